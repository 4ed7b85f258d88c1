"""Races with other solvers of the convex problems, and with GGLasso's selection of penalties."""

from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np

from benchmarks import peers
from benchmarks.problems import grouped_chains, objective, paper_model
from benchmarks.timing import Row, best_time, fewest_iterations
from lvggm import LatentNetwork, Omega, Solution, Trace, solve
from lvggm._types import Floats
from lvggm.convex import algorithm1


class Race:
    """One problem, and the objective that every solver has to reach on it."""

    def __init__(
        self, cov: Floats, alpha: float, beta: float, loss: str, k: int | None, accuracy: float
    ) -> None:
        self.judge = partial(objective, cov, alpha=alpha, beta=beta, loss=loss)
        gauge = Omega(k) if k else Trace()
        self.solve = partial(
            solve, cov, alpha, beta, gauge, loss=loss, penalize_diagonal=loss != "likelihood"
        )
        self.largest_support = k or len(cov)
        minimum = self.judge(*self._pair(self.solve(tol=accuracy / 100)))
        self.goal = minimum + accuracy * abs(minimum)

    def _pair(self, fit: Solution) -> peers.Pair:
        if ((fit.factors != 0).sum(axis=0) > self.largest_support).any():
            raise RuntimeError("A factor has more than k non-zeros.")
        return fit.sparse, fit.low_rank

    def reached(self, pair: peers.Pair) -> bool:
        return self.judge(*pair) <= self.goal

    def time(self, run: Callable[[int], peers.Pair], first: int) -> float:
        """The whole call, with just enough iterations."""
        return best_time(partial(run, fewest_iterations(lambda n: self.reached(run(n)), first)))

    def time_proof(self) -> float:
        """Our seconds to a certified gap of 1e-6."""
        if not ((fit := self.solve()).certified and fit.converged):
            raise RuntimeError("The gap was not certified.")
        return best_time(self.solve)

    def clock(self, solver: str) -> float:
        """The solver's own clock at the goal, before its closing gap check: a median of seeds."""
        return float(np.median([self._clock(solver, seed) for seed in range(5)]))

    def _clock(self, solver: str, seed: int) -> float:
        run = partial(self.solve, solver=solver, random_state=seed, tol=1e-9)
        needed = fewest_iterations(lambda n: self.reached(self._pair(run(max_iter=n))), 2)
        return min(run(max_iter=needed).history[-1].seconds for _ in range(3))


def selection() -> Iterator[Row]:
    peers.gglasso(np.eye(3), 0.1, 0.1, 1)  # Compiles its kernels.
    for name in ("model1", "large"):
        cov, n = paper_model(name)
        (fit := partial(LatentNetwork().fit_covariance, cov, n))()
        theirs = best_time(partial(peers.gglasso_selection, cov, n))
        yield Row(f"`LatentNetwork`, p = {len(cov)}", "GGLasso's selection", best_time(fit), theirs)


def likelihood() -> Iterator[Row]:
    """The tiny penalties leave S dense and L of high rank."""
    for p, alpha, beta, note in ((480, 0.05, 0.6, ""), (160, 0.01, 0.1, ", tiny penalties")):
        cov, work = grouped_chains(p), f"ℓ1+trace, p = {p}{note}"
        race = Race(cov, alpha, beta, "likelihood", None, 1e-6)
        ours, steps = race.time_proof(), peers.gglasso_iterations(cov, alpha, beta, race.reached)
        yield Row(work, "GGLasso", ours, best_time(partial(peers.gglasso, cov, alpha, beta, steps)))
        yield Row(
            "the same", "regain", ours, race.time(partial(peers.regain, cov, alpha, beta), steps)
        )


def omega() -> Iterator[Row]:
    race = Race(paper_model("model1")[0], 0.1, 0.3, "score_matching", 15, 1e-4)
    ours = race.clock("fast")
    yield Row("ℓ1+Ω, p = 45", "our Algorithm 1", ours, race.clock("algorithm1"))
    with mock.patch.object(algorithm1, "_COLUMNS", 1000):
        yield Row("the same", "Algorithm 1 as printed", ours, race.clock("algorithm1"))
