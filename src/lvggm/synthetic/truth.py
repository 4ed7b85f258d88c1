"""A known model, to draw samples from and to score a fit against."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lvggm._types import Floats, Ints


@dataclass(frozen=True)
class Truth:
    """The model whose complete precision matrix is ``[[B, -Uᵀ], [-U, S]]``.

    Attributes
    ----------
    sparse
        S, p x p.
    loadings
        U, p x h.
    links
        B, h x h with a unit diagonal. None is the identity, as in the paper's models.
    parents
        In a nested model the latent variables are facets, and this is the broad cause of each.
        None: there is one level.
    minor
        In a misspecified model, the p x m effects of minor causes, which are added to the observed
        variables and are no part of the graph.
    """

    sparse: Floats
    loadings: Floats
    links: Floats | None = None
    parents: Ints | None = None
    minor: Floats | None = None

    @property
    def latent_precision(self) -> Floats:
        """B."""
        return np.eye(self.loadings.shape[1]) if self.links is None else self.links

    @property
    def low_rank(self) -> Floats:
        """U B⁻¹ Uᵀ."""
        folded = self.loadings
        if self.links is not None:
            folded = linalg.solve_triangular(linalg.cholesky(self.links), folded.T, trans="T").T
        return folded @ folded.T

    @property
    def precision(self) -> Floats:
        """Of the observed variables: S - U B⁻¹ Uᵀ, unless there are minor causes."""
        precision = self.sparse - self.low_rank
        if self.minor is None:
            return precision
        weighted = precision @ self.minor
        inner = np.eye(self.minor.shape[1]) + self.minor.T @ weighted
        root = linalg.solve_triangular(linalg.cholesky(inner), weighted.T, trans="T")
        return precision - root.T @ root

    @property
    def covariance(self) -> Floats:
        """Of the observed variables."""
        inverse = linalg.inv(self.precision)
        return (inverse + inverse.T) / 2

    @property
    def latent_correlation(self) -> Floats:
        """The correlations of the latent variables, h x h."""
        _, covariance = self._regressions_and_latent_covariance()
        return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))

    @property
    def standardized_loadings(self) -> Floats:
        """S⁻¹ U, with every variable, latent or observed, at unit variance."""
        regressions, latent = self._regressions_and_latent_covariance()
        return regressions * np.sqrt(latent.diagonal() / self.covariance.diagonal()[:, None])

    @property
    def labels(self) -> Ints:
        """The latent variable of each variable's largest standardised loading, or -1."""
        regressions, latent = self._regressions_and_latent_covariance()
        sizes = np.where(self.loadings != 0, np.abs(regressions) * np.sqrt(latent.diagonal()), -2)
        return np.column_stack((np.full(len(sizes), -1), sizes)).argmax(axis=1) - 1

    @property
    def broad_labels(self) -> Ints:
        """The broad cause of each variable, or -1. With one level, these are `labels`."""
        return self.labels if self.parents is None else np.append(self.parents, -1)[self.labels]

    def sample(self, n_samples: int, random_state: int | np.random.Generator = 0) -> Floats:
        """Draw rows of the observed variables."""
        noise = np.random.default_rng(random_state).standard_normal((n_samples, len(self.sparse)))
        return linalg.solve_triangular(linalg.cholesky(self.precision), noise.T).T

    def _regressions_and_latent_covariance(self) -> tuple[Floats, Floats]:
        regressions = linalg.cho_solve(linalg.cho_factor(self.sparse), self.loadings)
        return regressions, np.linalg.inv(self.latent_precision - self.loadings.T @ regressions)
