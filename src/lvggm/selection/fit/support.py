"""The free entries of the complete precision matrix, and a model fitted on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm._types import Bools, Floats, Ints


@dataclass(frozen=True)
class Support:
    """Parameters as pairs of nodes, where node p + k is latent variable k.

    The diagonal of S comes first, then the edges, then the loadings. B is no part of the vector
    of values, because the likelihood is maximised over it at every step; `links` marks its free
    entries, the diagonal included, and None frees them all. `anchors` marks loadings that stay.
    """

    p: int
    h: int
    first: Ints
    second: Ints
    links: Bools | None
    anchors: Bools | None = None

    @classmethod
    def of(
        cls,
        edges: tuple[Ints, Ints],
        members: Bools,
        links: Bools | None,
        anchors: Bools | None = None,
    ) -> "Support":
        p, h = members.shape
        variables, latents = np.nonzero(members)
        first = np.concatenate((np.arange(p), edges[0], variables))
        second = np.concatenate((np.arange(p), edges[1], p + latents))
        return cls(p, h, first, second, links, anchors)

    @cached_property
    def split(self) -> int:
        """Where the loadings begin."""
        return int(np.count_nonzero(self.second < self.p))

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        return self.first[self.p : self.split], self.second[self.p : self.split]

    @cached_property
    def loadings(self) -> tuple[Ints, Ints]:
        """The variable and the latent variable of each loading."""
        return self.first[self.split :], self.second[self.split :] - self.p

    @cached_property
    def members(self) -> Bools:
        members = np.zeros((self.p, self.h), bool)
        members[self.loadings] = True
        return members

    def loading_matrix(self, x: Floats) -> Floats:
        matrix = np.zeros((self.p, self.h))
        matrix[self.loadings] = x[self.split :]
        return matrix

    def sparse_matrix(self, x: Floats) -> Floats:
        matrix, rows, cols = np.zeros((self.p, self.p)), self.first, self.second
        rows, cols = rows[: self.split], cols[: self.split]
        matrix[rows, cols] = matrix[cols, rows] = x[: self.split]
        return matrix


class Latents(NamedTuple):
    """The latent block at its best for given S and U. Each matrix is h x h."""

    loss: float  # What the latent variables add to the loss of S alone.
    spread: Floats  # B⁻¹, their covariance given the observed variables.
    covariance: Floats  # (B - Q)⁻¹, their marginal covariance.
    overlap: Floats  # Q = Uᵀ S⁻¹ U.
    overlap_slope: Floats  # The derivative of the loss in Q.

    @property
    def block(self) -> Floats:
        """B."""
        return np.asarray(np.linalg.inv(self.spread), dtype=float)

    @property
    def explained(self) -> Floats:
        """The covariance of the scores, which are their means given the observed variables."""
        return self.covariance - self.spread

    @property
    def correlation(self) -> Floats:
        deviations = np.sqrt(self.covariance.diagonal())
        return self.covariance / np.outer(deviations, deviations)

    @property
    def inverse_correlation(self) -> Floats:
        return np.asarray(np.linalg.inv(self.correlation), dtype=float)


@dataclass(frozen=True)
class Model:
    """Values on a support, with the loss tr(M C) - logdet M and its derivatives there."""

    support: Support
    x: Floats
    loss: float
    slopes: Floats
    loading_slopes: Floats  # p x h, for absent loadings too.
    regressions: Floats  # S⁻¹ U.
    latents: Latents
    converged: bool = False
    hurried: bool = False  # The search for its entries ran out of work.

    @property
    def loadings(self) -> Floats:
        return self.support.loading_matrix(self.x)

    @property
    def scaled_loadings(self) -> Floats:
        """U for a unit diagonal in B⁻¹."""
        return self.loadings * np.sqrt(self.latents.spread.diagonal())

    @property
    def diagonal(self) -> Floats:
        return self.x[: self.support.p]

    @property
    def strengths(self) -> Floats:
        """Each loading's signal over its variable's noise, free of the latent variable's scale."""
        deviations = np.sqrt(self.latents.covariance.diagonal())
        return self.loadings * deviations / np.sqrt(self.diagonal)[:, None]

    def above(self, least: float) -> Bools:
        """The loadings of this size, in strength or with what edges pass on to their variable."""
        whole = self.regressions * np.sqrt(self.latents.covariance.diagonal())
        return self.support.members & (np.maximum(abs(self.strengths), abs(whole)) >= least)

    @property
    def labels(self) -> Ints:
        """The latent variable of each variable's largest standardised loading, or -1."""
        sizes = np.abs(self.regressions) * np.sqrt(self.latents.covariance.diagonal())
        sizes = np.where(self.support.members, sizes, -1.0)
        return np.column_stack((np.full(len(sizes), -0.5), sizes)).argmax(axis=1) - 1
