"""A dual point for the trace whose gap is of second order in the iterate's error.

The gradient is a dual point only after clipping and shrinking, and its gap is then of first order:
proving a tolerance takes the descent that would reach its square. The first-order terms vanish for
a Z with Z = -alpha sign(S) on the support of S and Z U = beta U, so we move the gradient there.
"""

import math

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.convex.dense import whitener
from lvggm.convex.gap import Iterate
from lvggm.convex.oracle import is_below
from lvggm.convex.pattern import upper_nonzeros
from lvggm.convex.problem import Problem
from lvggm.kernels.products import pull_back_product, sparse_times

# A second pass holds the entries that the first pushed past their bound.
_PASSES, _STEPS, _RESIDUAL = 2, 30, 3e-2
# On fewer variables, further descent is cheaper.
_LEAST_VARIABLES = 100
# The two conditions conflict once they fix more than this share of Z's entries.
_MOST_FIXED = 0.7


def can_align(iterate: Iterate) -> bool:
    p, rank = iterate.pattern.p, len(iterate.atoms)
    fixed = iterate.pattern.split + rank * (p - rank / 2)
    return p >= _LEAST_VARIABLES and fixed < _MOST_FIXED * p * p / 2


def aligned_gap(problem: Problem, iterate: Iterate, objective: float, allowance: float) -> float:
    """A proven duality gap if that is within `allowance`, and otherwise infinity."""
    pattern, p = iterate.pattern, problem.levels.p
    entries, atoms = iterate.x[: pattern.split], iterate.atoms
    basis = np.ascontiguousarray((whitener(atoms @ atoms.T) @ atoms).T)
    cost = float(problem.costs[0])
    held = pattern.edges[entries[p:] != 0]
    signs = -np.sign(np.concatenate((entries[:p], entries[p:][entries[p:] != 0])))
    point, (excess, clipped) = iterate.gradient.copy(), np.empty((2, p, p))
    problem.threshold(point, 1.0, excess)
    for _ in range(_PASSES):
        excess.ravel()[held] = 0.0
        passing = upper_nonzeros(excess)
        held, signs = np.append(held, passing), np.append(signs, np.sign(excess.take(passing)))
        targets = signs * problem.entry_penalties(held)
        _align(point, basis, cost - problem.diagonal_alpha, held, targets)
        problem.split_gradient(point, excess, clipped)
    stake = objective - iterate.value + problem.diagonal_alpha * float(entries[:p].sum())
    polar = 1 + 0.2 * allowance / max(stake, 1.0)
    if not is_below(clipped, polar * cost):
        return math.inf
    gap = max(objective - problem.lower_bound(clipped, polar, 0.0)[0], 0.0)
    return gap if gap <= allowance else math.inf


def _align(point: Floats, basis: Floats, beta: float, edges: Ints, targets: Floats) -> None:
    """Make the least change for which point @ basis = beta basis and the entries meet `targets`.

    Those cover the diagonal and then `edges`, each of which counts twice.
    """
    p = len(point)
    rows, cols = (np.concatenate((np.arange(p), part)) for part in np.divmod(edges, p))
    copies, images = np.where(rows == cols, 1.0, 2.0), np.empty(basis.shape)

    def tangent(images: Floats) -> Floats:
        """V such that V basisᵀ + basis Vᵀ has these images, and is zero outside the basis."""
        return images - basis @ (basis.T @ images / 2)

    def outside(change: Floats) -> Floats:
        """The held entries of a change to them, once its action on the basis is removed."""
        sparse_times(rows, cols, change, basis, images)
        out = copies * change
        pull_back_product(rows, cols, -2 * tangent(images), basis, out)
        return out

    from scipy.sparse.linalg import LinearOperator, cg  # Most runs never get here.

    misfit, wanted = tangent(point @ basis - beta * basis), targets - copies * point[rows, cols]
    pull_back_product(rows, cols, 2 * misfit, basis, wanted)
    room = np.maximum(1 - np.vecdot(basis, basis), 0.01)
    shape, scale = (len(rows), len(rows)), copies * room[rows] * room[cols]
    change, _ = cg(
        LinearOperator(shape, outside, dtype=float),
        wanted,
        rtol=_RESIDUAL,
        maxiter=_STEPS,
        M=LinearOperator(shape, lambda residual: residual / scale, dtype=float),
    )
    sparse_times(rows, cols, change, basis, images)
    half = (misfit + tangent(images)) @ basis.T
    point -= half + half.T
    point[rows, cols] = point[cols, rows] = targets / copies
