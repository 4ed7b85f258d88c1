"""Constraints on M = S - L by the method of multipliers, with the fast solver inside.

The minimum of an augmented Lagrangian is a lower bound on the constrained minimum. A feasible
point near its minimiser gives an upper bound, and so a duality gap.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.convex.fast import solve_fast
from lvggm.convex.gap import Judge
from lvggm.convex.losses.interface import Loss, Price
from lvggm.convex.losses.quadratic import Quadratic
from lvggm.convex.pattern import Pattern, upper_nonzeros
from lvggm.convex.problem import Outcome

_INNER_ITERATIONS = 20
_MAX_STIFFENING = 1e4


class _Augmented(Loss):
    """A loss plus the augmented Lagrangian term of a constraint. `at` sets `next_multiplier`."""

    def __init__(self, p: int, stiffness: float) -> None:
        self.stiffness = stiffness
        self.multiplier = self.next_multiplier = np.zeros((p, p))

    @abstractmethod
    def feasible(self, sparse: Floats, low_rank: Floats) -> tuple[Floats, float]:
        """A nearby S that meets the constraint, and the plain loss there."""

    @property
    def move(self) -> float:
        """How far the multiplier is about to move, which measures infeasibility."""
        return float(np.linalg.norm(self.next_multiplier - self.multiplier))


class _Semidefinite(_Augmented):
    """A quadratic loss subject to M ⪰ 0."""

    def __init__(self, base: Quadratic) -> None:
        super().__init__(len(base.left), float(base.eigenvalues.mean()))
        self.base, self.unit = base, base.unit

    def at(self, matrix: Floats) -> tuple[float, Floats]:
        values, vectors = np.linalg.eigh(self.multiplier - self.stiffness * matrix)
        values = np.maximum(values, 0.0)
        self.next_multiplier = (vectors * values) @ vectors.T
        term = (values @ values - np.vdot(self.multiplier, self.multiplier)) / (2 * self.stiffness)
        value, gradient = self.base.at(matrix)
        return value + float(term), gradient - self.next_multiplier

    def feasible(self, sparse: Floats, low_rank: Floats) -> tuple[Floats, float]:
        lowest = np.linalg.eigvalsh(sparse - low_rank)[0]
        sparse = sparse - min(lowest, 0.0) * np.eye(len(sparse))
        return sparse, self.base.at(sparse - low_rank)[0]

    def metric(self, gradient: Floats) -> tuple[Floats, Floats]:
        return self.base.metric(gradient)

    def dual(self, point: Floats, reach: float) -> tuple[float, bool]:
        value, exact = self.base.dual(point + self.next_multiplier, reach)
        return value - self.move**2 / (2 * self.stiffness), exact

    def check_bounded(
        self, pattern: Pattern, x: Floats, penalty: float, price: Price, psd: bool = True
    ) -> None:
        self.base.check_bounded(pattern, x, penalty, price, psd)


class Equality(_Augmented):
    """No loss, subject to M = target."""

    unit = 0.0

    def __init__(self, target: Floats) -> None:
        super().__init__(len(target), 4.0 / (float(np.linalg.norm(target, 2)) or 1.0))
        self.target, self.identity = target, np.eye(len(target))

    def at(self, matrix: Floats) -> tuple[float, Floats]:
        residual = matrix - self.target
        self.next_multiplier = self.multiplier + self.stiffness * residual
        value = 0.5 * float(np.vdot(self.multiplier + self.next_multiplier, residual))
        return value, self.next_multiplier

    def feasible(self, sparse: Floats, low_rank: Floats) -> tuple[Floats, float]:
        return self.target + low_rank, 0.0

    def metric(self, gradient: Floats) -> tuple[Floats, Floats]:
        return self.stiffness * self.identity, self.identity

    def dual(self, point: Floats, reach: float) -> tuple[float, bool]:
        distance = float(np.linalg.norm(point - self.multiplier))
        return -float(np.vdot(point, self.target)) - distance**2 / (2 * self.stiffness), True


def solve_constrained(judge: Judge, sparse: Floats, atoms: Floats) -> Outcome:
    """Solve a problem whose loss is augmented. The history holds feasible objectives."""
    problem, loss, tol, history = judge.problem, judge.problem.loss, judge.tol, judge.history
    assert isinstance(loss, _Augmented)
    inner_tol, violation, stiffest = 1e-2, np.inf, _MAX_STIFFENING * loss.stiffness
    while True:
        within = Judge(problem, judge.oracle, max(inner_tol, tol / 4), _INNER_ITERATIONS)
        inner = solve_fast(within, sparse, atoms)
        sparse, atoms, reached = inner.sparse, inner.atoms, inner.history[-1]
        feasible, value = loss.feasible(sparse, atoms.T @ atoms)
        edges = upper_nonzeros(feasible)
        entries = np.concatenate((feasible.diagonal(), feasible.take(edges)))
        objective = value + problem.penalty(entries, edges, atoms)
        gap = max(objective - reached.objective + reached.gap, 0.0)
        history.append(reached._replace(objective=objective, gap=gap))
        converged = gap <= problem.allowance(objective, tol)
        if converged or judge.exhausted:
            return Outcome(sparse, atoms, history, inner.certified, converged)
        inner_tol = min(inner_tol / 2, 0.1 * gap / (problem.allowance(objective, 1.0) or 1.0))
        previous, violation = violation, loss.move / loss.stiffness
        loss.multiplier = loss.next_multiplier
        if inner.converged and violation > 0.3 * previous:
            loss.stiffness = min(3 * loss.stiffness, stiffest)


def solve_semidefinite(judge: Judge, sparse: Floats, atoms: Floats) -> Outcome:
    """Solve a quadratic problem subject to S - L ⪰ 0."""
    assert isinstance(judge.problem.loss, Quadratic)
    loss = _Semidefinite(judge.problem.loss)
    judge = replace(judge, problem=replace(judge.problem, loss=loss))
    found = solve_constrained(judge, sparse, atoms)
    return found._replace(sparse=loss.feasible(found.sparse, found.atoms.T @ found.atoms)[0])
