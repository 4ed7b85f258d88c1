"""The default solver: quasi-Newton descent on working sets of edges and of sparse factors.

Moving the columns of U within their supports rotates a factor in a few steps, where column
generation needs an atom for each turn. The oracle is called only to find new supports.
"""

from typing import Any

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.convex.atoms import best_weights, merge, novel, squared_norms, weight_hessian
from lvggm.convex.descent import Descent, descend
from lvggm.convex.gap import Iterate, Judge
from lvggm.convex.losses.interface import Restriction
from lvggm.convex.pattern import Pattern, upper_nonzeros
from lvggm.convex.problem import Outcome, Problem

_TPI_STARTS = 24
_SPARE_EIGENVECTORS = 8
_NEW_ATOMS = 40
# Each round shrinks the squared subgradient by this factor before the working sets change.
_REDUCTION = 1e-2


def solve_fast(judge: Judge, sparse: Floats, atoms: Floats) -> Outcome:
    """Run rounds from (S, atoms) until `judge`, which may have seen earlier ones, ends them."""
    problem = judge.problem
    levels, p = problem.levels, problem.levels.p
    pattern = _pattern(problem, upper_nonzeros(sparse), atoms)
    x = pattern.pack(sparse[pattern.rows, pattern.cols], atoms)
    loss = problem.loss.restrict(pattern)
    starts = max(4, p // 30) if levels.is_trace else _TPI_STARTS
    tidying = 0
    while True:
        value, gradient = loss.expand(x)
        atoms = merge(pattern.atoms(x))
        verdict = judge.assess(Iterate(pattern, x, atoms, value, gradient), atoms, starts)
        if judge.exhausted:
            break

        found, weights = verdict.candidates, squared_norms(atoms)
        units = atoms / np.sqrt(weights)[:, None]
        violators = found.vectors[(found.ratios > 1) & (not verdict.converged)]
        new = novel(violators, units, levels, max(_NEW_ATOMS, len(atoms) // 2))
        units, weights = np.vstack((units, new)), np.concatenate((weights, np.zeros(len(new))))
        metric = problem.loss.metric(gradient)
        hessian = weight_hessian(units, units, *metric)
        target = best_weights(hessian, problem.weight_slopes(units, gradient), weights)
        # A vanishing atom hardly shows in the gap, but would count in the rank.
        if verdict.converged and (target.all() or (tidying := tidying + 1) > 2):
            break
        if levels.is_trace:
            starts = 2 * starts if len(new) > starts // 2 else max(_SPARE_EIGENVECTORS, starts // 4)

        objective, gap = judge.history[-1][:2]
        edges, entries = next_edges(pattern, x[: pattern.split], verdict.excess)
        pattern, loss, x = _reweigh(problem, edges, entries, units, weights, target, objective)
        reduction = _REDUCTION
        if not len(new) and entries[p:].all() and not verdict.converged:  # Settled: finish.
            reduction = max(min(reduction, 0.1 * (verdict.allowance / gap) ** 2), 1e-10)
        steps = 100 + 5 * len(judge.history)
        x = descend_penalised(
            problem, pattern, loss, x, metric, reduction=reduction, max_steps=steps
        ).x
    return judge.outcome(pattern.sparse(x), atoms, verdict)


def descend_penalised(
    problem: Problem,
    pattern: Pattern,
    loss: Restriction,
    x: Floats,
    metric: tuple[Floats, Floats],
    **limits: Any,
) -> Descent:
    """Descend on the convex problem's objective within `pattern`. `limits` go to `descend`."""
    l1, l2 = np.zeros((2, pattern.size))
    l1[: pattern.split] = problem.entry_penalties(pattern.edges)
    prices = problem.beta * problem.levels.weight_of(pattern.supports.astype(float))
    l2[pattern.split :] = prices[pattern.owners]
    curvature = pattern.curvature(x, *metric)
    curvature[pattern.split :] += 2 * (l2[pattern.split :] + problem.diagonal_alpha)
    return descend(loss, x, l1, l2, curvature, magnitude=problem.loss.unit * pattern.p, **limits)


def _pattern(problem: Problem, edges: Ints, atoms: Floats) -> Pattern:
    return Pattern(edges, np.ones(atoms.shape, bool) if problem.levels.is_trace else atoms != 0)


def next_edges(
    pattern: Pattern, entries: Floats, excess: Floats, growth: int = 1
) -> tuple[Ints, Floats]:
    """Keep the non-zero edges and admit the worst violators, at zero."""
    p = pattern.p
    kept = entries[p:] != 0
    excess.ravel()[pattern.edges[kept]] = 0.0
    entering = upper_nonzeros(excess)
    room = growth * max(p, int(kept.sum()))
    if len(entering) > room:
        entering = entering[np.argpartition(-np.abs(excess.ravel()[entering]), room)[:room]]
    edges = np.concatenate((pattern.edges[kept], entering))
    return edges, np.concatenate((entries[:p], entries[p:][kept], np.zeros(len(entering))))


def _reweigh(
    problem: Problem,
    edges: Ints,
    entries: Floats,
    units: Floats,
    weights: Floats,
    target: Floats,
    objective: float,
) -> tuple[Pattern, Restriction, Floats]:
    """Move the weights to `target`, or as far toward it as lowers the true objective."""
    for length in (*0.5 ** np.arange(20), 0.0):
        mixed = weights + length * (target - weights)
        atoms = units[mixed > 0] * np.sqrt(mixed[mixed > 0])[:, None]
        pattern = _pattern(problem, edges, atoms)
        loss, x = problem.loss.restrict(pattern), pattern.pack(entries, atoms)
        reached = loss.evaluate(x, np.empty(x.size)) + problem.penalty(entries, edges, atoms)
        if reached <= objective + 1e-14 * (abs(objective) + problem.loss.unit * pattern.p):
            break
    return pattern, loss, x
