"""The other solvers, each as (S, L) after a given effort."""

import contextlib
import io
from collections.abc import Callable
from unittest import mock

import numpy as np
from gglasso.problem import glasso_problem
from gglasso.solver import single_admm_solver
from regain.covariance.latent_graphical_lasso_ import latent_graphical_lasso

from lvggm._types import Floats

Pair = tuple[Floats, Floats]
_NEVER = 1e-15


def gglasso(cov: Floats, alpha: float, beta: float, iterations: int) -> Pair:
    with contextlib.redirect_stdout(io.StringIO()):
        found, _ = single_admm_solver.ADMM_SGL(
            cov,
            alpha,
            np.eye(len(cov)),
            max_iter=iterations,
            tol=_NEVER,
            rtol=_NEVER,
            latent=True,
            mu1=beta,
        )
    return found["Theta"], found["L"]


class _Reached(Exception):
    pass


def gglasso_iterations(
    cov: Floats, alpha: float, beta: float, reached: Callable[[Pair], bool], most: int = 4000
) -> int:
    """The first iteration whose answer has `reached` the goal, found by watching one run."""
    criterion, iterations = single_admm_solver.ADMM_stopping_criterion, 0

    def watch(*state: Floats) -> object:
        nonlocal iterations
        iterations += 1
        if reached((state[2], state[3])):
            raise _Reached
        return criterion(*state)

    with mock.patch.object(single_admm_solver, criterion.__name__, watch):
        try:
            gglasso(cov, alpha, beta, most)
        except _Reached:
            return iterations
    raise RuntimeError(f"GGLasso did not reach the objective in {most} iterations.")


def gglasso_selection(cov: Floats, n: int) -> Pair:
    with contextlib.redirect_stdout(io.StringIO()):
        problem = glasso_problem(cov, n, latent=True)
        problem.model_selection()
    return problem.solution.precision_, problem.solution.lowrank_


def regain(cov: Floats, alpha: float, beta: float, iterations: int) -> Pair:
    off_diagonal = alpha * (1 - np.eye(len(cov)))  # A plain alpha would shrink the diagonal too.
    sparse, low_rank, *_ = latent_graphical_lasso(
        cov,
        off_diagonal,
        beta,
        max_iter=iterations,
        tol=_NEVER,
        rtol=_NEVER,
        compute_objective=False,
    )
    return sparse, low_rank
