"""`lvggm.solve`: checks the arguments, runs a solver, and reports on the result."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lvggm import errors
from lvggm._threads import serial_blas
from lvggm._types import Floats
from lvggm._validation import check_choice, check_count
from lvggm.convex.algorithm1 import solve_algorithm1
from lvggm.convex.atoms import squared_norms
from lvggm.convex.dense import cholesky
from lvggm.convex.factor_solver import solve_in_factor_form
from lvggm.convex.fast import solve_fast
from lvggm.convex.gap import Judge
from lvggm.convex.gauges import Gauge, Levels
from lvggm.convex.losses.gaussian import Likelihood
from lvggm.convex.losses.quadratic import Quadratic, ScoreMatching, Taylor
from lvggm.convex.matrix_checks import as_covariance, as_number, as_real, as_symmetric
from lvggm.convex.multipliers import solve_semidefinite
from lvggm.convex.oracle import ORACLES, Oracle
from lvggm.convex.penalties import as_penalty, check_same_labels, unpenalised_singular_block
from lvggm.convex.problem import Outcome, Problem, Solution
from lvggm.errors import InputError, UnboundedProblemError

_LOSSES: dict[str, Callable[[Floats], Quadratic | Likelihood]] = {
    "score_matching": ScoreMatching,
    "taylor": Taylor,
    "likelihood": Likelihood,
}
_SOLVERS = {"fast": (solve_fast, 300), "algorithm1": (solve_algorithm1, 2000)}


def solve(
    cov: ArrayLike,
    alpha: float | ArrayLike,
    beta: float,
    gauge: Gauge,
    *,
    loss: str = "score_matching",
    penalize_diagonal: bool = True,
    enforce_psd: bool = False,
    solver: str = "fast",
    oracle: str = "auto",
    warm_start: Solution | tuple[ArrayLike, ArrayLike] | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> Solution:
    """Minimise ``f(S - L) + alpha |S|_1 + beta gauge(L)``.

    Parameters
    ----------
    cov
        p x p covariance matrix C, used as it is.
    alpha
        The penalty on S. |S|_1 sums over all entries, so an edge counts twice. A symmetric p x p
        matrix gives each entry its own: zero for a known edge, infinity for a forbidden one.
    beta
        The penalty on L.
    gauge
        `Omega`, `WeightedOmega` or `Trace`.
    loss
        f(M), one of ``"score_matching"`` (tr(M C M)/2 - tr M), ``"taylor"`` (|C^½ M C^½ - I|²/2)
        and ``"likelihood"`` (tr(M C) - logdet M).
    penalize_diagonal
        Whether |S|_1 includes the diagonal. If not, that of `alpha` is ignored.
    enforce_psd
        Add the constraint S - L ⪰ 0, which the likelihood meets by itself.
    solver
        ``"fast"``, or the paper's ``"algorithm1"`` for the two quadratic losses.
    oracle
        ``"exact"`` enumerates all supports, ``"tpi"`` never does, and ``"auto"`` does when there
        are at most 5000.
    warm_start
        An earlier solution, or a pair (S, U).
    tol
        Stop when the duality gap is at most `tol` times the size of the objective.
    max_iter
        The most outer iterations; by default 300, or 2000 for Algorithm 1.
    random_state
        Seeds the oracle's starts.

    Raises
    ------
    InputError
        For an unusable argument, and as `UnboundedProblemError` if there is no minimum.

    Warns
    -----
    ConvergenceWarning
        If the gap is still too large after `max_iter` iterations.
    """
    check_choice("loss", loss, *_LOSSES)
    check_choice("solver", solver, *_SOLVERS)
    check_choice("oracle", oracle, *ORACLES)
    if solver == "algorithm1" and (loss == "likelihood" or enforce_psd):
        raise InputError(
            "Algorithm 1 needs a quadratic loss ('score_matching' or 'taylor') and no "
            "enforce_psd. Use solver='fast'."
        )
    run, default_iterations = _SOLVERS[solver]
    beta, tol = as_number(beta, "beta"), as_number(tol, "tol", positive=True)
    max_iter = check_count("max_iter", default_iterations if max_iter is None else max_iter, 1)
    with serial_blas():
        matrix, singular = as_covariance(cov)
        levels = Levels.of(gauge, len(matrix))
        penalty, diagonal_alpha = as_penalty(alpha, levels.p, penalize_diagonal)
        check_same_labels(cov, alpha)
        smooth = _LOSSES[loss](matrix)
        problem = Problem(smooth, levels, penalty, beta, diagonal_alpha)
        if singular and loss != "taylor":
            _check_penalised(problem, matrix)
        search = Oracle(levels, problem.costs, oracle, np.random.default_rng(random_state))
        if warm_start is not None:
            sparse, atoms = _warm(problem, warm_start)
        else:
            diagonal = smooth.best_diagonal(problem.diagonal_penalties)
            sparse = np.diag(diagonal if solver == "fast" else 0 * diagonal)
            atoms = np.empty((0, levels.p))
        if enforce_psd and loss != "likelihood":
            run = solve_semidefinite
        elif loss == "likelihood" and levels.is_trace:
            run = solve_in_factor_form
        solution = as_solution(problem, run(Judge(problem, search, tol, max_iter), sparse, atoms))
    if not solution.converged:
        warnings.warn(
            f"The solver did not converge in {len(solution.history) - 1} iterations: the duality "
            f"gap is {solution.gap:.3g} at objective {solution.objective:.6g}. "
            "Raise max_iter or tol.",
            errors.ConvergenceWarning,
            stacklevel=2,
        )
    return solution


def as_factors(atoms: Floats) -> Floats:
    """Atoms as columns: the heaviest first, each with a non-negative sum."""
    atoms = atoms[np.argsort(-squared_norms(atoms), kind="stable")]
    return np.ascontiguousarray(atoms.T * np.where(atoms.sum(axis=1) < 0, -1.0, 1.0)) + 0.0


def as_solution(problem: Problem, outcome: Outcome) -> Solution:
    sparse, atoms = outcome.sparse, outcome.atoms
    return Solution(
        sparse=sparse,
        factors=as_factors(atoms),
        objective=outcome.history[-1].objective,
        gap=outcome.history[-1].gap,
        certified=outcome.certified,
        converged=outcome.converged,
        positive_definite=isinstance(problem.loss, Likelihood)
        or cholesky(sparse - atoms.T @ atoms) is not None,
        history=tuple(outcome.history),
        _problem=problem,
    )


def _check_penalised(problem: Problem, cov: Floats) -> None:
    """Raise if zero penalties let S - L grow for nothing along the null space of `cov`."""
    free_atoms = problem.beta == 0 and problem.levels.sizes[-1] > 1
    if not np.any(problem.alpha) or (free_atoms and not np.any(problem.diagonal_penalties)):
        raise UnboundedProblemError(
            "The problem is unbounded below: the covariance is singular, and a zero penalty "
            "leaves S - L free. Use positive penalties."
        )
    if isinstance(problem.alpha, np.ndarray) and (
        block := unpenalised_singular_block(cov, problem.alpha)
    ):
        raise UnboundedProblemError(
            f"The problem is unbounded below: the covariance of variables {block} is singular, "
            "and alpha is zero on all of their entries. Give those a positive penalty."
        )


def _warm(problem: Problem, start: Solution | tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
    """A feasible point near `start`, which may come from another gauge or loss."""
    pair = (start.sparse, start.factors) if isinstance(start, Solution) else start
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError("warm_start must be an earlier solution or a pair (S, U).")
    p = problem.levels.p
    sparse, factors = as_symmetric(pair[0], "warm start's S"), as_real(pair[1], "warm start's U")
    if len(sparse) != p or factors.ndim != 2 or len(factors) != p:
        raise InputError(
            f"The warm start must be for {p} variables, but S has shape {sparse.shape} "
            f"and U has shape {factors.shape}."
        )
    if not np.isfinite(factors).all():
        raise InputError("The warm start's U must be finite.")
    sparse[np.broadcast_to(np.isinf(problem.alpha), sparse.shape)] = 0.0
    atoms = np.array(factors.T[factors.any(axis=0)], order="C")
    smallest = np.argsort(np.abs(atoms), axis=1)[:, : p - problem.levels.sizes[-1]]
    np.put_along_axis(atoms, smallest, 0.0, axis=1)
    if isinstance(problem.loss, Likelihood) and cholesky(sparse - atoms.T @ atoms) is None:
        lowest = np.linalg.eigvalsh(sparse - atoms.T @ atoms)[0]
        sparse += np.diag(0.1 * problem.loss.best_diagonal(0.0) - lowest)
    return sparse, atoms
