"""A start that no local optimum can trap: the ℓ1+trace fit, with penalties at the noise level."""

import math
from dataclasses import replace

import numpy as np

from lvggm.convex.factor_solver import solve_in_factor_form
from lvggm.convex.gap import Judge
from lvggm.convex.gauges import Levels, Trace
from lvggm.convex.losses.gaussian import Likelihood
from lvggm.convex.oracle import Oracle
from lvggm.convex.problem import Problem
from lvggm.convex.rotation import principal_atoms
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.groups import factors

# A start needs the edges and the leading directions, not the last digits.
_TOLERANCE, _ROUNDS = 1e-3, 5


def trace_start(criterion: Criterion, most: int) -> Start:
    """With at most `most` latent variables, freed of the penalties, rotated and thinned."""
    p, n = criterion.p, criterion.n
    if not most:
        return factors.start(criterion, 0)
    levels, noise = Levels.of(Trace(), p), math.sqrt(p / n)
    alpha, beta = 2 * math.sqrt(math.log(p) / n), noise * (2 + noise)
    problem = Problem(
        Likelihood(np.asarray(criterion.correlations.matrix)), levels, alpha, beta, 0.0
    )
    oracle = Oracle(levels, problem.costs, "auto", np.random.default_rng(0))
    judge = Judge(problem, oracle, _TOLERANCE, _ROUNDS)
    fit = solve_in_factor_form(judge, np.eye(p), np.empty((0, p)))
    axes = factors.oriented(principal_atoms(fit.atoms, most).T)
    start = Start.from_matrices(fit.sparse, axes + 1e-9)
    if not start.loadings.size:
        return start
    model = fit_start(replace(criterion, linked=False, group_size=None), start)
    dense = Start.of(model)._replace(loadings=model.scaled_loadings)
    return factors.thinned(criterion, dense, oblique=False)
