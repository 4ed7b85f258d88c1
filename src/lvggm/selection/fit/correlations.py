"""The correlation matrix C, and the few operations that the search needs from it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from lvggm._threads import threaded_blas
from lvggm._types import Floats, Ints
from lvggm.data.correlate.gram import DENSE_UP_TO, Gram, Matrix, leading_axes
from lvggm.kernels.information import gather_products


class Correlations:
    """With fewer rows than columns, `root` gives C = rootᵀ root + a multiple of I.

    `columns` gives some columns of the rows behind C, if any, with NaN for a missing cell.
    """

    def __init__(
        self,
        matrix: Matrix,
        root: Floats | None = None,
        columns: Callable[[Ints], Floats] | None = None,
    ) -> None:
        self.matrix, self.root, self.columns, self.p = matrix, root, columns, len(matrix)
        self.floor = 0.0 if root is None else float(matrix.diagonal()[0] - root[:, 0] @ root[:, 0])

    def times(self, columns: Floats) -> Floats:
        """C @ columns."""
        if isinstance(self.matrix, Gram):
            tall, few = self.matrix.root.T, 10 * np.count_nonzero(columns) < columns.size
            inner = gather_products(tall, columns).T if few else tall.T @ columns
            return tall @ inner + self.matrix.floor * columns
        rows = self.p if self.root is None else min(2 * len(self.root), self.p)
        if 3 * np.count_nonzero(columns) < rows * columns.shape[1]:
            return np.ascontiguousarray(gather_products(self.matrix, columns).T)
        if self.root is not None and rows < self.p:
            return self.root.T @ (self.root @ columns) + self.floor * columns
        return self.matrix @ columns

    def negated_inverse(self, weight: float) -> Matrix:
        """Minus the inverse of (1 - weight) C + weight I."""
        if self.root is None:
            mixed = (1 - weight) * np.asarray(self.matrix)
            mixed.flat[:: self.p + 1] += weight
            with threaded_blas(self.p):
                inverse = linalg.inv(mixed.T, overwrite_a=True, check_finite=False).T
            return np.negative(inverse, out=inverse)
        level, explained = self._explained(weight)
        return Gram(np.asfortranarray(explained / np.sqrt(level)), -1 / level)

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The largest eigenvalues, descending, and their eigenvectors as columns."""
        if self.root is not None:
            _, singular, axes = np.linalg.svd(self.root, full_matrices=False)
            return singular**2 + self.floor, axes.T
        wanted = (self.p - max(self.p // 3, min(self.p, 60)), self.p - 1)
        with threaded_blas(self.p):
            values, axes = linalg.eigh(self.matrix, subset_by_index=wanted, check_finite=False)
        return values[::-1], axes[:, ::-1]

    @cached_property
    def two_largest(self) -> Floats:
        """Of the eigenvalues."""
        return (leading_axes(self.matrix) if self.p > DENSE_UP_TO else self.spectrum)[0][:2]

    @cached_property
    def logdet(self) -> float:
        if self.root is None:
            return float(np.linalg.slogdet(self.matrix)[1])
        values = self.spectrum[0]
        return float(np.log(values).sum() + (self.p - len(values)) * np.log(self.floor))

    @cached_property
    def inflation(self) -> Floats:
        """The diagonal of C⁻¹: one over the variance that the other variables leave."""
        if self.root is None:
            return -self.negated_inverse(0.0).diagonal()
        level, explained = self._explained(0.0)
        return (1 - (explained**2).sum(axis=0)) / level

    def _explained(self, weight: float) -> tuple[float, Floats]:
        """Woodbury's identity: the shrunk inverse is (I - Eᵀ E) / level."""
        assert self.root is not None
        level, root = (1 - weight) * self.floor + weight, np.sqrt(1 - weight) * self.root
        factor = np.linalg.cholesky(root @ root.T + level * np.eye(len(root)))
        return level, linalg.solve_triangular(factor, root, lower=True)
