"""Reading a table that may be sparse, without a dense copy of all of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.profile import column_ranges
from lvggm.data.scheme import batch_slices

Rows = Any  # An array of floats, or SciPy's CSR array of any numbers.

# A sparse table up to this size is made dense. A larger one is checked on so many cells.
DENSE_CELLS = 40_000_000


def is_sparse(values: object) -> bool:
    return hasattr(type(values), "tocsr")  # Spares the import of scipy.sparse.


def dense(values: Rows, columns: Bools | None = None) -> Floats:
    if columns is not None and not columns.all():
        values = values[:, np.flatnonzero(columns)]
    return values.astype(float).toarray() if is_sparse(values) else values


def in_slices(values: Rows) -> Iterator[Rows]:
    return (values[at] for at in batch_slices(values.shape[0], values.shape[1], least=64))


def drawn_rows(n_rows: int, most: int) -> Ints:
    """All, or always the same draw. Even steps could keep time with the order of the rows."""
    return np.sort(np.random.default_rng(0).choice(n_rows, min(most, n_rows), replace=False))


def ranges(values: Rows) -> tuple[Floats, Floats]:
    """As `column_ranges`, of any table."""
    if not is_sparse(values):
        return column_ranges(values)
    (low, high), held = np.full((2, values.shape[1]), np.nan), np.zeros(values.shape[1])
    for part in in_slices(values):
        np.fmin.at(low, part.indices, cells := part.data.astype(float))
        np.fmax.at(high, part.indices, cells)
        held += np.bincount(part.indices, minlength=len(held))
    zeros = np.where(held < values.shape[0], 0.0, np.nan)
    return np.fmin(low, zeros), np.fmax(high, zeros)
