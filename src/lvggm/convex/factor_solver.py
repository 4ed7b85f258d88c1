"""The fast solver for the likelihood with the trace, which descends in the `factor_form`."""

from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.convex.alignment import aligned_gap, can_align
from lvggm.convex.descent import descend
from lvggm.convex.factor_form import FactorForm
from lvggm.convex.fast import next_edges, solve_fast
from lvggm.convex.gap import Iterate, Judge
from lvggm.convex.losses.gaussian import Likelihood
from lvggm.convex.pattern import upper_nonzeros
from lvggm.convex.problem import Outcome, Progress
from lvggm.convex.sparse_part import DensePart
from lvggm.convex.spectral import DeflatingOracle

_SPARE_EIGENVECTORS = 8
# An eigenvector just short of the bound may still improve a weak factor.
_NEARLY = 0.8
# Needless edges cost a sparse factorisation dear, and a dense or small one nothing.
_DENSE_EDGE_GROWTH, _SMALL = 4, 250
# Each round shrinks the squared subgradient by this factor before the working sets change.
_REDUCTION = 1e-2
_STEPS_PER_ROUND = 20
_SHORT_ROUNDS = 5
# An aligned dual point usually meets the tolerance once the plain gap is within this factor of it.
_ALIGN_WITHIN = 60


def solve_in_factor_form(judge: Judge, sparse: Floats, atoms: Floats) -> Outcome:
    problem, oracle = judge.problem, judge.oracle
    loss, p = problem.loss, problem.levels.p
    assert isinstance(loss, Likelihood)
    beta = problem.beta * float(problem.levels.weights[0])
    deflating = DeflatingOracle(problem.levels, problem.costs, "auto", oracle.rng)
    judge = replace(judge, oracle=deflating, least_stake=1.0)
    form = FactorForm(loss, beta, upper_nonzeros(sparse))
    entries = sparse[form.pattern.rows, form.pattern.cols]
    span = np.linalg.solve(sparse, atoms.T).astype(float) if len(atoms) else atoms.T
    starts = max(2 * _SPARE_EIGENVECTORS, p // 30)
    gradient = np.empty((p, p))
    while True:
        value, factors = form.expand(entries, span, gradient)
        iterate = Iterate(form.pattern, entries, factors.atoms, value, gradient)
        verdict = judge.assess(iterate, factors.atoms, starts)
        last, within = judge.history[-1], _ALIGN_WITHIN if can_align(iterate) else 1
        if verdict.allowance < last.gap < within * verdict.allowance:
            gap = aligned_gap(problem, iterate, last.objective, verdict.allowance)
            if gap <= verdict.allowance:
                judge.history[-1] = last._replace(gap=gap)
                verdict = verdict._replace(certified=True, converged=True)
        if verdict.converged or judge.exhausted:
            return judge.outcome(form.pattern.sparse(entries), factors.atoms, verdict)

        columns, found = factors.columns, verdict.candidates
        variances = loss.cov.diagonal() - gradient.diagonal() - np.vecdot(columns, columns)
        span = form.sparse.solve(found.vectors[found.ratios > _NEARLY].T)
        factors = form.best_factors(span, known=factors)
        gained = len(factors.atoms) - columns.shape[1]
        starts = 2 * starts if gained > 0.8 * starts else max(_SPARE_EIGENVECTORS, gained // 2 + 2)

        if gained <= 0 and _has_stalled(judge.history, verdict.allowance):
            # S itself is badly conditioned, as when edges must take over from a strong factor.
            # That exchange follows a straight line in (S, L), and a narrow curve in (S, F).
            judge.oracle = oracle
            return solve_fast(judge, form.pattern.sparse(entries), factors.atoms)

        growth = _DENSE_EDGE_GROWTH if p < _SMALL or isinstance(form.sparse, DensePart) else 1
        edges, entries = next_edges(form.pattern, entries, verdict.excess, growth)
        form = FactorForm(loss, beta, edges)
        x = np.concatenate((entries, factors.columns.ravel()))
        l1, l2 = np.zeros((2, x.size))
        l1[: len(entries)] = problem.entry_penalties(edges)
        curvature = form.curvature(entries, variances, factors.strengths)
        rounds = len(judge.history)
        goal = verdict.allowance * (within if last.gap > within * verdict.allowance else 1)
        reduction = _reduction(rounds, goal / last.gap)
        steps = _STEPS_PER_ROUND * rounds
        x = descend(form, x, l1, l2, curvature, max_steps=steps, reduction=reduction, magnitude=p).x
        entries, span = form.unpack(x)


def _has_stalled(history: list[Progress], allowance: float) -> bool:
    gap = history[-1].gap
    return len(history) > _SHORT_ROUNDS and gap > max(history[-3].gap / 2, 100 * allowance)


def _reduction(rounds: int, gap_share: float) -> float:
    """By what factor to shrink the squared subgradient, if the gap must shrink to `gap_share`."""
    closing = 0.2 * gap_share**2  # The gap is of first order in the subgradient.
    reduction = min(closing, 0.1) if closing > 0.1 * _REDUCTION else _REDUCTION
    # Short rounds pay while the working sets change. After that, each restart only loses ground.
    return max(reduction * 0.4 ** max(rounds - _SHORT_ROUNDS, 0), 1e-6)
