"""Solving with S, which for thousands of variables must not be treated as dense."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from lvggm._types import Floats

# Up to here a dense factor costs less than importing the sparse solver.
_DENSE_UP_TO = 500
_COLUMNS_AT_ONCE = 256


class Factorisation:
    """Of a symmetric matrix with few non-zeros. Raises LinAlgError unless it is definite."""

    def __init__(self, matrix: csr_array) -> None:
        self._size, self._matrix = matrix.shape[0], matrix
        if self._size <= _DENSE_UP_TO:
            factor = linalg.cho_factor(matrix.toarray())
            self.solve = lambda right: linalg.cho_solve(factor, right)
            pivots = factor[0].diagonal() ** 2
        else:
            from scipy.sparse.linalg import splu

            try:  # Pivots on the diagonal alone make this Cholesky's factorisation.
                lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            except RuntimeError as error:
                raise np.linalg.LinAlgError(str(error)) from None
            self.solve, pivots = lu.solve, lu.U.diagonal()
            if (pivots <= 0).any() or (lu.perm_r != lu.perm_c).any():
                raise np.linalg.LinAlgError("The matrix is not positive definite.")
        self.log_determinant = float(np.log(pivots).sum())

    def inverse_diagonal(self) -> Floats:
        """Variables that no path of edges joins can share one right-hand side."""
        places = np.arange(self._size)
        if self._size > _DENSE_UP_TO:
            from scipy.sparse.csgraph import connected_components

            parts = connected_components(self._matrix, directed=False)[1]
            order = np.argsort(parts, kind="stable")
            places[order] = np.arange(self._size) - np.searchsorted(parts[order], parts[order])
        diagonal = np.zeros(self._size)
        for chunk in np.array_split(
            np.arange(places.max() + 1), 1 + places.max() // _COLUMNS_AT_ONCE
        ):
            picks = 1.0 * (places[:, None] == chunk)
            diagonal += np.vecdot(picks, self.solve(picks))
        return diagonal

    def inverse_columns(self) -> Iterator[tuple[int, Floats]]:
        """The inverse in blocks of columns, each with the number of its first."""
        for start in range(0, self._size, _COLUMNS_AT_ONCE):
            width = min(_COLUMNS_AT_ONCE, self._size - start)
            yield start, self.solve(np.eye(self._size, width, -start))
