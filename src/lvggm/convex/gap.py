"""Deciding whether an iterate is optimal, and finding what would improve it."""

import math
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats
from lvggm.convex.oracle import Candidates, Oracle
from lvggm.convex.pattern import Pattern
from lvggm.convex.problem import Outcome, Problem, Progress


class Iterate(NamedTuple):
    """A point with its loss and gradient. `atoms` has the L of `x`, perhaps more cheaply."""

    pattern: Pattern
    x: Floats
    atoms: Floats
    value: float
    gradient: Floats


class Verdict(NamedTuple):
    """`candidates` are the oracle's atoms.

    `excess` is the gradient's excess over the ℓ1 bound, and lasts until the next verdict.
    """

    excess: Floats
    candidates: Candidates
    allowance: float
    certified: bool
    converged: bool


@dataclass
class Judge:
    """What a solver is given. It computes each outer iterate's duality gap, and keeps the history.

    A positive `least_stake` spares a start that pays no penalty the thorough search.
    """

    problem: Problem
    oracle: Oracle
    tol: float
    max_iter: int
    least_stake: float = 0.0
    history: list[Progress] = field(default_factory=list)

    @cached_property
    def _scratch(self) -> Floats:
        """Fresh p x p arrays at each round would cost more in page faults than in arithmetic."""
        return np.empty((2, self.problem.levels.p, self.problem.levels.p))

    @property
    def exhausted(self) -> bool:
        return len(self.history) > self.max_iter

    def assess(self, iterate: Iterate, warm: Floats, starts: int) -> Verdict:
        """Search from `warm` and `starts` others; thoroughly if that would end the solve."""
        problem, (pattern, x, atoms, value, gradient) = self.problem, iterate
        entries = x[: pattern.split]
        penalty = problem.penalty(entries, pattern.edges, atoms)
        problem.loss.check_bounded(pattern, x, penalty, problem.price)
        objective, seconds = value + penalty, time.perf_counter() - problem.started
        allowance = problem.allowance(objective, self.tol)
        excess, clipped = self._scratch
        problem.split_gradient(gradient, excess, clipped)

        # Shrinking the dual point by a fraction costs about that fraction of `stake`.
        stake = penalty + problem.diagonal_alpha * abs(float(x[: pattern.p].sum()))
        stake = max(stake, self.least_stake)
        enough = 1 + min(allowance / stake, 0.01) if stake else 1.0
        found = self.oracle.quick(clipped, warm, starts, enough)
        closing = len(self.history) == self.max_iter or (found.polar - 1) * stake <= allowance
        if closing and not found.proven:
            slack = min(0.1 * allowance / stake, 0.01) if stake else 0.0
            found = self.oracle.thorough(clipped, atoms, found, slack)
        if closing or self.oracle.free:
            reach = float(np.linalg.norm(entries) * math.sqrt(2) + np.vdot(atoms, atoms))
            dual, exact = problem.lower_bound(clipped, found.polar, reach)
            gap, certified = max(objective - dual, 0.0), exact and found.proven
        else:  # Far from the optimum an estimate will do, and saves a factorisation.
            gap, certified = (1 - 1 / found.polar) * stake + allowance, False
        n_edges = int(np.count_nonzero(entries[pattern.p :]))
        self.history.append(Progress(objective, gap, n_edges, len(atoms), seconds))
        return Verdict(excess, found, allowance, certified, gap <= allowance)

    def outcome(self, sparse: Floats, atoms: Floats, verdict: Verdict) -> Outcome:
        return Outcome(sparse, atoms, self.history, verdict.certified, verdict.converged)
