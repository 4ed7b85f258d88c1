"""A model's precision matrix, held as its sparse and low-rank parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lvggm._types import Floats, Ints


@dataclass(frozen=True)
class Factored:
    """S - weights loadingsᵀ, with what is needed to apply it to rows."""

    sparse: Any  # SciPy's CSR array.
    weights: Floats
    loadings: Floats
    log_determinant: float

    __array_ufunc__ = None  # So that `rows @ precision` comes here.

    def __rmatmul__(self, rows: Floats) -> Floats:
        return rows @ self.sparse - rows @ self.weights @ self.loadings.T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        matrix, entries = self.weights @ -self.loadings.T, self.sparse.tocoo()
        matrix[entries.coords] += entries.data
        return matrix


Precision = Floats | Factored


def blocks(precision: Precision, sets: Ints) -> Floats:
    """The block of each row of `sets`."""
    if not isinstance(precision, Factored):
        return precision[sets[:, :, None], sets[:, None, :]]
    sparse = np.array([precision.sparse[at][:, at].toarray() for at in sets])
    return sparse - precision.weights[sets] @ precision.loadings[sets].mT


def log_determinant(precision: Precision) -> float:
    if isinstance(precision, Factored):
        return precision.log_determinant
    return float(np.linalg.slogdet(precision)[1])
