"""A wide table's correlations, or counts of pairs, held as rows instead of a p x p matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lvggm._threads import threaded_blas
from lvggm._types import Bools, Floats, Ints
from lvggm.data.scheme import batch_slices

#: Up to so many columns the whole matrix is quicker, and takes at most 8 MB.
DENSE_UP_TO = 1000
_LEAST_ROWS = 96
_AXES, _AXIS_STEPS = 100, 4


@dataclass(frozen=True)
class Gram:
    """rootᵀ root + floor I, to be indexed and multiplied like an array."""

    root: Floats  # In Fortran's order, since columns are picked.
    floor: float = 0.0

    __array_ufunc__ = None  # So that `array @ gram` comes here, and arithmetic is refused.

    def __len__(self) -> int:
        return self.root.shape[1]

    def __getitem__(self, key: Any) -> Floats:
        """Rows; a block, by slices or `np.ix_`; or the entries at two arrays."""
        first, second = key if isinstance(key, tuple) else (key, slice(None))
        rows, cols = (np.arange(len(self))[at].ravel() for at in (first, second))
        if np.ndim(first) == np.ndim(second) == 1:
            return np.vecdot(self.root.T[rows], self.root.T[cols]) + self.floor * (rows == cols)
        right = self.root[:, second if isinstance(second, slice) else cols]
        block = self.root.T[rows] @ right
        places = np.full(len(self), -1)
        places[cols] = np.arange(len(cols))
        own = np.flatnonzero(places[rows] >= 0)
        block[own, places[rows[own]]] += self.floor
        return block[0] if isinstance(first, int | np.integer) else block

    def diagonal(self) -> Floats:
        return np.vecdot(self.root.T, self.root.T) + self.floor

    def __mul__(self, factor: float) -> "Gram":
        return Gram(self.root * np.sqrt(factor), self.floor * factor)

    def __matmul__(self, right: Floats) -> Floats:
        return self.root.T @ (self.root @ right) + self.floor * right

    def __rmatmul__(self, left: Floats) -> Floats:
        return (self @ left.T).T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self[:]


Matrix = Floats | Gram


def of_root(root: Floats, floor: float = 0.0, share: float = 1.0) -> Matrix:
    """The correlations rootᵀ root + floor I, in the form that suits their size."""
    if root.shape[1] > max(share * DENSE_UP_TO, len(root)):
        return Gram(np.asfortranarray(root), floor)
    matrix = root.T @ root
    np.fill_diagonal(matrix, 1.0)
    return matrix


def among(matrix: Matrix, chosen: Ints | Bools) -> Matrix:
    """The correlations of some variables. Being used just once, fewer are worth writing out."""
    if isinstance(matrix, Gram):
        return of_root(matrix.root[:, chosen], matrix.floor, 0.2)
    return matrix[np.ix_(chosen, chosen)]


def row_squares(matrix: Matrix) -> Floats:
    """Each row's sum of squares."""
    if not isinstance(matrix, Gram):
        return np.vecdot(matrix, matrix)
    root, floor = matrix.root, matrix.floor
    return np.vecdot(root.T @ (root @ root.T) + 2 * floor * root.T, root.T) + floor**2


def leading_axes(matrix: Matrix) -> tuple[Floats, Floats]:
    """The largest eigenvalues of a large matrix, descending, and their vectors as columns.

    Subspace iteration finds those above the noise well, and understates the others.
    """
    with threaded_blas(len(matrix)):
        images = matrix @ np.cos(np.outer(np.arange(len(matrix)) ** 2.0, np.arange(1, _AXES + 1)))
        for _ in range(_AXIS_STEPS):
            basis = np.linalg.qr(images)[0]
            images = matrix @ basis
    values, turn = np.linalg.eigh(basis.T @ images)
    return values[::-1], basis @ turn[:, ::-1]


def row_chunks(p: int) -> list[slice]:
    """Of a p x p matrix: small enough for the cache, and high enough for a quick product."""
    return batch_slices(p, p, _LEAST_ROWS)
