"""A positive definite S on a fixed pattern, by sparse elimination or else by LAPACK.

The two classes have the same methods, and each concerns the S last given to `factorise`.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack

from lvggm._types import Floats
from lvggm.convex.dense import cholesky, logdet
from lvggm.convex.elimination import Elimination
from lvggm.convex.pattern import Pattern
from lvggm.kernels.products import pull_back_product, scatter, sparse_times


class EliminatedPart:
    def __init__(self, pattern: Pattern, plan: Elimination) -> None:
        self.rows, self.cols, self._plan = pattern.rows, pattern.cols, plan
        self._copies = np.where(self.rows == self.cols, 1.0, 2.0)

    def factorise(self, entries: Floats) -> float:
        """Return logdet S, or NaN if S is not positive definite."""
        self._entries = entries
        return self._plan.factorise(entries)

    def times(self, tall: Floats) -> Floats:
        """S @ tall."""
        out = np.empty(tall.shape)
        sparse_times(self.rows, self.cols, self._entries, np.ascontiguousarray(tall), out)
        return out

    def solve(self, tall: Floats) -> Floats:
        """S⁻¹ @ tall."""
        return self._plan.solve(np.array(tall, order="C"))

    def inverse(self, out: Floats) -> None:
        """Write all of S⁻¹."""
        out.fill(0.0)
        np.fill_diagonal(out, 1.0)
        self._plan.solve(out)

    def slopes(self, left: Floats, right: Floats) -> Floats:
        """The derivative of <left @ rightᵀ, S> - logdet S."""
        out = -self._copies * self._plan.inverse_entries()
        pull_back_product(self.rows, self.cols, left, right, out)
        return out


class DensePart:
    """Only the upper triangle of `work` holds S⁻¹; the lower is zero."""

    def __init__(self, pattern: Pattern) -> None:
        self.rows, self.cols = pattern.rows, pattern.cols
        self._copies = np.where(self.rows == self.cols, 1.0, 2.0)
        self.work, self._matrix = np.zeros((2, pattern.p, pattern.p))
        self._places = self.rows * pattern.p + self.cols

    def factorise(self, entries: Floats) -> float:
        scatter(self.rows, self.cols, entries, self._matrix)
        np.copyto(self.work, self._matrix)
        if (factor := cholesky(self.work, overwrite=True)) is None:
            return math.nan
        volume = logdet(factor)
        lapack.dpotri(factor, lower=True, overwrite_c=True)
        return volume

    def times(self, tall: Floats) -> Floats:
        return self._matrix @ tall

    def solve(self, tall: Floats) -> Floats:
        return self.work @ tall + self.work.T @ tall - self.work.diagonal()[:, None] * tall

    def inverse(self, out: Floats) -> None:
        np.add(self.work, self.work.T, out=out)
        np.fill_diagonal(out, self.work.diagonal())

    def slopes(self, left: Floats, right: Floats) -> Floats:
        out = -self.work.take(self._places)
        if left.size:
            out += blas.dsyr2k(0.5, left.T, right.T, trans=1, lower=1).T.take(self._places)
        return self._copies * out
