"""Solving with S, which for thousands of variables must not be treated as dense."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from lvggm._types import Floats, Ints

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

    @cached_property
    def _parts(self) -> Ints:
        """S⁻¹ is zero between variables that no path of edges joins."""
        if self._size <= _DENSE_UP_TO:
            return np.zeros(self._size, np.int64)
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self._matrix, directed=False)[1])

    def _places(self, rows: Ints) -> Ints:
        """Each one's number within its part. Those of one number share a right-hand side."""
        parts, places = self._parts[rows], np.empty(len(rows), np.int64)
        order = np.argsort(parts, kind="stable")
        places[order] = np.arange(len(rows)) - np.searchsorted(parts[order], parts[order])
        return places

    def inverse(self, rows: Ints, columns: Ints) -> Floats:
        """A block of the inverse."""
        places = self._places(rows)
        picks = np.zeros((self._size, places.max() + 1))
        picks[rows, places] = 1.0
        joined = self._parts[rows, None] == self._parts[columns]
        return np.where(joined, self.solve(picks)[columns].T[places], 0.0)

    def inverse_diagonal(self) -> Floats:
        places, diagonal = self._places(np.arange(self._size)), np.zeros(self._size)
        for start in range(0, places.max() + 1, _COLUMNS_AT_ONCE):
            picks = 1.0 * (places[:, None] == np.arange(start, places.max() + 1)[:_COLUMNS_AT_ONCE])
            diagonal += np.vecdot(picks, self.solve(picks))
        return diagonal
