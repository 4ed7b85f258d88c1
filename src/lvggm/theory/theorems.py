"""The hypotheses of Theorems 1 and 2."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lvggm._types import Floats
from lvggm.convex.matrix_checks import as_symmetric
from lvggm.errors import InputError

# Theorem 2 asks for k > C k0 with some C; its proof uses this one.
_PROOF_CONSTANT = 182


@dataclass(frozen=True)
class Hypotheses:
    """The quantities of Theorems 1 and 2, and which of their hypotheses hold.

    Attributes
    ----------
    k
        The size of the largest support in U.
    k0
        The most non-zeros in a row of S, the diagonal included, and at least 1.
    tau_lower, tau_upper
        The least and greatest k u_j² on the supports of the unit columns.
    alpha
        k0 sqrt(2 tau_upper / k).
    gamma_interval
        The admissible [low, high) for γ, or None if the paper gives none. For one factor it is
        Theorem 1's. For several it secures all conditions of Proposition 1 but L.3, and exists only
        if their supports are disjoint and of one size.
    gamma
        Theorem 2's γ, or NaN if its α is 1/3 or more, or if the supports overlap or differ in size.
        That theorem ties the flatness bounds by τ̲ + τ̄ = 2, so it uses τ̄ = max(tau_upper, 2 -
        tau_lower).
    theorem1, theorem2
        each hypothesis, and whether it holds.
    """

    k: int
    k0: int
    tau_lower: float
    tau_upper: float
    alpha: float
    gamma_interval: tuple[float, float] | None
    gamma: float
    theorem1: dict[str, bool]
    theorem2: dict[str, bool]


def checked_pair(sparse: ArrayLike, factors: ArrayLike) -> tuple[Floats, Floats]:
    """S, and the unit columns of U as rows."""
    matrix, columns = as_symmetric(sparse, "matrix S"), np.asarray(factors, dtype=float)
    if columns.ndim != 2 or len(columns) != len(matrix) or not columns.size:
        raise InputError(f"U must have shape ({len(matrix)}, r) with r >= 1, got {columns.shape}.")
    if not np.isfinite(columns).all() or not columns.any(axis=0).all():
        raise InputError("Every column of U must be finite and non-zero.")
    return matrix, (columns / np.linalg.norm(columns, axis=0)).T


def disjoint_and_equal(units: Floats) -> bool:
    supports = units != 0
    return bool(supports.sum(axis=0).max() == 1 and np.ptp(supports.sum(axis=1)) == 0)


def _interval(k: int, k0: int, tau: float) -> tuple[float, float] | None:
    alpha = k0 * math.sqrt(2 * tau / k)
    if alpha + alpha**2 / (2 * k0) >= 1 / 3:
        return None
    return tau / k / (1 - 3 * alpha), (1 - k0 * tau / k) / (k0 * (1 + alpha))


def hypotheses(sparse: ArrayLike, factors: ArrayLike) -> Hypotheses:
    """Check S (p x p) and U (p x r) against Theorem 1 (trace) and Theorem 2 (Ω)."""
    matrix, units = checked_pair(sparse, factors)
    k, k0 = int((units != 0).sum(axis=1).max()), max(int((matrix != 0).sum(axis=1).max()), 1)
    squares = k * units[units != 0] ** 2
    lower, upper = float(squares.min()), float(squares.max())
    tied = max(upper, 2 - lower)
    tied_alpha = k0 * math.sqrt(2 * tied / k)
    mu = 1 / (1 - 3 * tied_alpha) if tied_alpha < 1 / 3 else math.nan
    interval = _interval(k, k0, upper)  # τ̄ / k is the same whether k or p is the size.
    rank_one, disjoint = bool(np.linalg.matrix_rank(units) == 1), disjoint_and_equal(units)
    return Hypotheses(
        k=k,
        k0=k0,
        tau_lower=lower,
        tau_upper=upper,
        alpha=k0 * math.sqrt(2 * upper / k),
        gamma_interval=interval if rank_one or disjoint else None,
        gamma=mu * tied / k if rank_one or disjoint else math.nan,
        theorem1={
            "L has rank one": rank_one,
            "α + α² / (2 k0) < 1/3": interval is not None,
        },
        theorem2={
            "the supports are disjoint and of one size": disjoint,
            "k0 <= sqrt(k) / 7": 49 * k0**2 <= k,
            "16 μ τ̄² k0 / k < τ̲": 16 * mu * tied**2 * k0 / k < 2 - tied,
            f"k > {_PROOF_CONSTANT} k0": k > _PROOF_CONSTANT * k0,
        },
    )
