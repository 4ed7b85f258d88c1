"""The graph as a covariance estimator for skfolio's optimisers. Needs the extra ``finance``."""

from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import validate_data

from lvggm.errors import InputError
from lvggm.estimators.inputs import received
from lvggm.estimators.network import LatentNetwork

try:
    from skfolio.moments import BaseCovariance
except ModuleNotFoundError as error:
    raise ImportError("lvggm.finance needs skfolio: pip install skfolio") from error

__all__ = ["LatentCovariance"]


class LatentCovariance(BaseCovariance):
    """The sample covariance of returns, shrunk toward that of a `LatentNetwork`.

    A sparse graph leaves out many small exposures, which add up in a portfolio. The sample has
    them, among much noise. So the graph serves as a prior, worth one day for each asset.

    Parameters
    ----------
    network : LatentNetwork, optional
        Its settings are used. It must take the returns as they are, and all of them.
    shrinkage : "auto" or float
        The graph's weight, above 0 and at most 1. ``"auto"`` is p / (n + p): n days, p assets.
    nearest
        As in skfolio's `BaseCovariance`: whether to repair an estimate that is not definite.
    higham
        Whether to repair it by Higham's method.
    higham_max_iteration
        The most steps of that method.

    Attributes
    ----------
    covariance_ : ndarray
        The estimate. An asset that the network left out has NaN, so optimisers give it no weight.
    location_ : ndarray
        The mean returns.
    network_ : LatentNetwork
        The fitted network.
    shrinkage_ : float
        The weight that the graph got.
    n_features_in_ : int
        The number of assets.
    feature_names_in_ : ndarray
        Their names, if `X` had any.
    """

    def __init__(
        self,
        network: LatentNetwork | None = None,
        shrinkage: float | str = "auto",
        nearest: bool = True,
        higham: bool = False,
        higham_max_iteration: int = 100,
    ) -> None:
        super().__init__(nearest=nearest, higham=higham, higham_max_iteration=higham_max_iteration)
        self.network = network
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate the covariance.

        Parameters
        ----------
        X : DataFrame or array
            Returns, a row for each day and a column for each asset, with no missing cell.
        y : None
            Ignored.
        """
        network = LatentNetwork() if self.network is None else clone(self.network)
        for name in ("transformation", "adjust", "most_variable"):
            if getattr(network, name, None) is not None:
                raise InputError(f"The network must fit the returns as given: leave out {name}.")
        weight = self.shrinkage
        if weight != "auto" and not (isinstance(weight, Real) and 0 < float(weight) <= 1):
            raise InputError(f'shrinkage must be "auto", or above 0 and at most 1: got {weight!r}.')
        returns = validate_data(self, *received([], X=X), dtype=float)
        self.network_ = network.fit(X)
        target = self.network_.data_covariance_
        n, p = len(returns), np.isfinite(target.diagonal()).sum()
        self.shrinkage_ = float(p / (n + p) if weight == "auto" else weight)
        self.location_ = returns.mean(axis=0)
        sample = np.cov(returns, rowvar=False, bias=True)
        self._set_covariance(self.shrinkage_ * target + (1 - self.shrinkage_) * sample)
        return self
