"""The noiseless problem: split a matrix exactly into S + L."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lvggm import errors
from lvggm._threads import serial_blas
from lvggm._types import Floats
from lvggm._validation import check_count
from lvggm.convex.gap import Judge
from lvggm.convex.gauges import Gauge, Levels
from lvggm.convex.matrix_checks import as_number, as_symmetric
from lvggm.convex.multipliers import Equality, solve_constrained
from lvggm.convex.oracle import Oracle
from lvggm.convex.problem import Problem
from lvggm.convex.solving import as_factors


@dataclass(frozen=True)
class Decomposition:
    """M = sparse + factors @ factors.T, up to `residual` in the relative Frobenius norm.

    `objective` and `gap` are those of the exactly feasible pair (M - L, L). The other fields are
    as in `lvggm.Solution`.
    """

    sparse: Floats = field(repr=False)
    factors: Floats = field(repr=False)
    objective: float
    gap: float
    residual: float
    certified: bool
    converged: bool


def decompose(
    matrix: ArrayLike,
    gamma: float,
    gauge: Gauge,
    *,
    tol: float = 1e-6,
    max_iter: int = 60,
    random_state: int | np.random.Generator | None = 0,
) -> Decomposition:
    """Minimise ``gamma |S|_1 + gauge(L)`` subject to ``matrix = S + L``.

    Stops when the duality gap is at most `tol` times the objective, and warns with
    `lvggm.ConvergenceWarning` if `max_iter` multiplier updates do not get there.
    """
    target, gamma = as_symmetric(matrix, "matrix M"), as_number(gamma, "gamma", positive=True)
    tol, p = as_number(tol, "tol", positive=True), len(target)
    with serial_blas():
        problem = Problem(Equality(-target), Levels.of(gauge, p), gamma, 1.0, gamma)
        oracle = Oracle(problem.levels, problem.costs, "auto", np.random.default_rng(random_state))
        judge = Judge(problem, oracle, tol, check_count("max_iter", max_iter, 1))
        outcome = solve_constrained(judge, np.zeros((p, p)), np.empty((0, p)))
    reached, factors = outcome.history[-1], as_factors(outcome.atoms)
    if not outcome.converged:
        warnings.warn(
            f"The decomposition did not converge: the duality gap is {reached.gap:.3g} at "
            f"objective {reached.objective:.6g}. Raise max_iter or tol.",
            errors.ConvergenceWarning,
            stacklevel=2,
        )
    missed = np.linalg.norm(target + outcome.sparse - factors @ factors.T)
    return Decomposition(
        sparse=0.0 - outcome.sparse,
        factors=factors,
        objective=reached.objective,
        gap=reached.gap,
        residual=float(missed / (np.linalg.norm(target) or 1.0)),
        certified=outcome.certified,
        converged=outcome.converged,
    )
