"""The paper's model, whose latent variables have no links."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lvggm.estimators.base import Estimator


class LatentGraphicalModel(Estimator):
    """The Gaussian graphical model of Vinyes and Obozinski, whose latent variables have no links.

    The precision matrix of the observed variables is S − U Uᵀ, so that B = I, and the scores are
    Uᵀ(x − mean). Where causes correlate, it needs further loadings or latent variables to say so:
    prefer `LatentNetwork`, which also has levels, names, standardised loadings, fit measures and
    intervals, and allows for weights, clusters and groups.

    Parameters
    ----------
    n_latent : int or "auto"
        The number of latent variables.
    correlation : {"pearson", "rank", "polychoric", "auto"}
        As for `LatentNetwork`, but for the default.
    group_size, max_latent, n_jobs : int, optional
        As for `LatentNetwork`.
    missing : {"em", "drop"}
        As for `LatentNetwork`.
    adjust, transformation : optional
        As for `LatentNetwork`.
    n_bootstrap, random_state : int
        As for `LatentNetwork`.

    Attributes
    ----------
    n_features_in_ : int
        The number of variables, p.
    feature_names_in_ : ndarray
        Their names, if `X` had any. Covariates are not among them.
    """

    _linked = False
    # For estimators that were pickled before these parameters existed.
    adjust: Iterable[Any] | None = None
    transformation: str | None = None

    def __init__(
        self,
        n_latent: int | str = "auto",
        *,
        group_size: int | None = None,
        max_latent: int | None = None,
        correlation: str = "pearson",
        missing: str = "em",
        adjust: Iterable[Any] | None = None,
        transformation: str | None = None,
        n_bootstrap: int = 0,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self._keep(locals())
