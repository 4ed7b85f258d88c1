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
    """With fewer rows than columns, `gram` holds C as rootᵀ root + a multiple of I.

    `columns` gives some columns of the rows behind C, if any, with NaN for a missing cell.
    """

    def __init__(
        self,
        matrix: Matrix,
        root: Floats | None = None,
        columns: Callable[[Ints], Floats] | None = None,
    ) -> None:
        self.matrix, self.columns, self.p = matrix, columns, len(matrix)
        self.gram = matrix if isinstance(matrix, Gram) else None
        if root is not None:  # Of a matrix that is written out.
            self.gram = Gram(root, float(matrix.diagonal()[0] - root[:, 0] @ root[:, 0]))

    def times(self, columns: Floats) -> Floats:
        """C @ columns, in the way that is quickest for their number of zeros."""
        matrix, gram, filled = self.matrix, self.gram, np.count_nonzero(columns)
        if isinstance(matrix, Gram):
            if 10 * filled >= columns.size:
                return matrix @ columns
            tall = matrix.root.T
            return tall @ gather_products(tall, columns).T + matrix.floor * columns
        rows = self.p if gram is None else min(2 * len(gram.root), self.p)
        if 3 * filled < rows * columns.shape[1]:
            return np.ascontiguousarray(gather_products(matrix, columns).T)
        return (matrix if gram is None or rows == self.p else gram) @ columns

    def negated_inverse(self, weight: float) -> Matrix:
        """Minus the inverse of (1 - weight) C + weight I."""
        if self.gram is None:
            mixed = (1 - weight) * np.asarray(self.matrix)
            mixed.flat[:: self.p + 1] += weight
            with threaded_blas(self.p):
                inverse = linalg.inv(mixed.T, overwrite_a=True, check_finite=False).T
            return np.negative(inverse, out=inverse)
        # Woodbury's identity: the inverse is (I - explainedᵀ explained) / level.
        level, root = (1 - weight) * self.gram.floor + weight, np.sqrt(1 - weight) * self.gram.root
        factor = np.linalg.cholesky(root @ root.T + level * np.eye(len(root)))
        explained = linalg.solve_triangular(factor, root, lower=True)
        return Gram(np.asfortranarray(explained / np.sqrt(level)), -1 / level)

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The largest eigenvalues, descending, and their eigenvectors as columns."""
        if self.gram is not None:
            _, singular, axes = np.linalg.svd(self.gram.root, full_matrices=False)
            return singular**2 + self.gram.floor, axes.T
        wanted = (self.p - max(self.p // 3, min(self.p, 60)), self.p - 1)
        with threaded_blas(self.p):
            values, axes = linalg.eigh(self.matrix, subset_by_index=wanted, check_finite=False)
        return values[::-1], axes[:, ::-1]

    @cached_property
    def two_largest(self) -> Floats:
        """Of the eigenvalues."""
        return (leading_axes(self.matrix) if self.p > DENSE_UP_TO else self.spectrum)[0][:2]

    @cached_property
    def inflation(self) -> Floats:
        """The diagonal of C⁻¹: one over the variance that the other variables leave."""
        return -self.negated_inverse(0.0).diagonal()
