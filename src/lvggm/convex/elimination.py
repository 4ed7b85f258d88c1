"""Sparse factorisations of the matrices S that share a pattern."""

from typing import Self

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.cholesky import eliminate, factorise, place_followers, solve_in_place

# Sparse elimination gives way to LAPACK past this share of p³ operations, plus the cost of a call.
_SPARSE_SHARE, _CALL = 0.01, 5000


class Elimination:
    """See `kernels.cholesky` for the arrays. Every method concerns the S last factorised."""

    def __init__(self, rows: Ints, cols: Ints, order: Ints, starts: Ints, later: Ints) -> None:
        p = len(order)
        self.order, self.steps = order, np.argsort(order)
        pairs = np.sort(np.repeat(np.arange(p) * p, np.diff(starts)) + self.steps[later])
        one, other = self.steps[rows[p:]], self.steps[cols[p:]]
        found = np.searchsorted(pairs, np.minimum(one, other) * p + np.maximum(one, other))
        self.slots = np.concatenate((self.steps[rows[:p]], p + found))
        self.pattern: tuple[Ints, Ints] = starts, pairs % p
        self.factor, self.inverse = np.empty((2, p + len(pairs)))

    @classmethod
    def planned(cls, p: int, rows: Ints, cols: Ints) -> Self | None:
        """For entries of which the first p are the diagonal. None if LAPACK would be quicker."""
        order, starts = np.empty(p, np.int64), np.empty(p + 1, np.int64)
        later = np.empty(min(p * p // 8, 1000 * len(rows)) + _CALL, np.int64)
        if eliminate(rows, cols, _SPARSE_SHARE * p**3 + _CALL, order, starts, later):
            return cls(rows, cols, order, starts, later[: starts[-1]])
        return None

    def factorise(self, entries: Floats) -> float:
        """Return logdet S, or NaN if S is not positive definite."""
        return factorise(entries, self.slots, *self.pattern, self.factor, self.inverse)

    def inverse_entries(self) -> Floats:
        """S⁻¹ at the entries of S."""
        return self.inverse[self.slots]

    def solve(self, block: Floats) -> Floats:
        """S⁻¹ @ block, in place."""
        solve_in_place(self.order, *self.pattern, self.factor, block)
        return block

    def inverse_among(self, variables: Ints) -> Floats:
        """A block of S⁻¹, at the cost of the steps that these distinct variables lead to."""
        places, size = np.full(len(self.order), -1), len(variables)
        places[self.steps[variables]] = np.arange(size)
        block = np.eye(place_followers(places, size, *self.pattern), size)
        solve_in_place(places, *self.pattern, self.factor, block)
        return block[:size]
