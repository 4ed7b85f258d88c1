"""Proposition 1: a dual matrix that proves a pair (S, L) to be the unique optimum."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lvggm._threads import serial_blas
from lvggm._types import Floats
from lvggm.convex.matrix_checks import as_number
from lvggm.errors import InputError
from lvggm.theory.block_bound import other_blocks
from lvggm.theory.theorems import checked_pair, disjoint_and_equal

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Certificate:
    """The dual matrix Q of Proposition 1, and its conditions T, S.1, S.2, L.1, L.2 and L.3.

    Attributes
    ----------
    values
        The figure behind each condition. T: the largest cosine between the tangent spaces. S.1,
        L.1: the error in the equality. S.2: the largest free entry over γ. L.2, L.3: the largest
        eigenvalue, or for L.3 the bound that settled it. All but the errors must be < 1.
    exact
        Whether L.3 was decided. If not, a search found no violation but could prove nothing.
    """

    matrix: Floats = field(repr=False)
    conditions: dict[str, bool]
    values: dict[str, float]
    exact: bool

    @property
    def holds(self) -> bool:
        """Whether (S, L) is proven to be the unique optimum."""
        return self.exact and all(self.conditions.values())


def certificate(sparse: ArrayLike, factors: ArrayLike, gamma: float) -> Certificate:
    """Build the paper's Q in the span of the tangent spaces, and check Proposition 1.

    The conditions are sufficient: where this Q fails, another might exist.
    """
    (matrix, units), gamma = checked_pair(sparse, factors), as_number(gamma, "gamma", positive=True)
    if not disjoint_and_equal(units):
        raise InputError("Proposition 1 needs columns of U with disjoint supports of one size.")
    dual, on = gamma * np.sign(matrix), matrix != 0
    per_block = []
    for unit in units:
        block, u = np.ix_(unit != 0, unit != 0), unit[unit != 0]
        dual[block], cosine = _block_certificate(dual[block], u)
        normal = np.eye(len(u)) - np.outer(u, u)
        largest = np.linalg.eigvalsh(normal @ dual[block] @ normal)[-1]
        per_block.append((cosine, np.abs(dual[block] @ u - u).max(), largest))
    cosine, error, largest = np.max(per_block, axis=0)
    with serial_blas():
        others, exact = other_blocks(dual, units, 1 - _TOLERANCE)
    values = {
        "T": float(cosine),
        "S.1": float(np.abs(dual - gamma * np.sign(matrix))[on].max(initial=0.0)),
        "S.2": float(np.abs(dual[~on]).max(initial=0.0)) / gamma,
        "L.1": float(error),
        "L.2": float(largest),
        "L.3": others,
    }
    conditions = {
        name: value < (_TOLERANCE if name in ("S.1", "L.1") else 1 - _TOLERANCE)
        for name, value in values.items()
    }
    return Certificate(dual, conditions, values, exact)


def _block_certificate(fixed: Floats, u: Floats) -> tuple[Floats, float]:
    """Q = `fixed` on S's support and u vᵀ + v uᵀ off it, with Q u = u; and the tangents' cosine."""
    free = fixed == 0
    system = np.diag(free @ u**2) + free * np.outer(u, u)  # v -> (Q - fixed) u
    v = np.linalg.lstsq(system, u - fixed @ u)[0]
    # Over v, vᵀ system v / vᵀ (I + u uᵀ) v is the squared sine between u vᵀ + v uᵀ and T_0.
    whiten = np.eye(len(u)) + (math.sqrt(0.5) - 1) * np.outer(u, u)
    sine = np.linalg.eigvalsh(whiten @ system @ whiten)[0]
    return fixed + free * (np.outer(u, v) + np.outer(v, u)), math.sqrt(min(max(1 - sine, 0), 1))
