"""Maximum likelihood on a fixed support: L-BFGS, preconditioned by the Fisher information."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.convex.dense import damped_cholesky, solve_factored
from lvggm.errors import InputError
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.expansion import BLOCK, Expansion
from lvggm.selection.fit.likelihood import Likelihood
from lvggm.selection.fit.support import Latents, Model, Support

# What may be left of the deviance, for each 100 parameters.
_SEARCH_TOLERANCE, _FINAL_TOLERANCE = 0.1, 1e-7
# So many parameters share one block of the information in the search, and in the final fit.
_WIDE, _WIDEST = 1200, 3500
# The final fit computes the information at most so often, and less where that costs more.
_MOST_EXPANSIONS, _LEAST_EXPANSIONS, _FINAL_WORK = 200, 12, 1e11
_STEPS = _MEMORY = 12
_MAX_HALVINGS = 25
# A trial may be unidentified. Undamped, rounding would steer it along its flat directions.
_DAMPING = 1e-3


class IndistinctError(InputError):
    """No values on a support give U independent columns."""


def maximise(
    criterion: Criterion,
    support: Support,
    *starts: Floats,
    near: Latents | None = None,
    final: bool = False,
    slack: float = 0.0,
) -> Model:
    """Fit from the best of `starts`. `near` is the latent block of a similar model.

    Unless the fit is `final`, it may end `slack` short of the least criterion.
    """
    size = len(starts[0])
    hundreds = max(size / 100, 1)
    allowed = criterion.dispersion * max(_SEARCH_TOLERANCE * hundreds, slack)
    width, expansions = _WIDE, int(size <= _WIDE)
    if final:  # With thousands of parameters, the last digits come slowly and matter little.
        allowed, width = _FINAL_TOLERANCE * min(hundreds, 50) ** 3, _WIDEST
        expansions = int(np.clip(_FINAL_WORK / size**3, _LEAST_EXPANSIONS, _MOST_EXPANSIONS))
    likelihood = Likelihood(criterion, support, near, 2 * allowed / criterion.n)
    model, damping = _best_start(likelihood, starts), 0.0 if final else _DAMPING
    steps = _STEPS + min(size // 40, 100)
    model = _descend(likelihood, model, BLOCK, steps, damping)
    # Wide blocks are worth their cost only where one holds everything.
    width, steps = (width, _STEPS * (1 + final)) if size <= width else (2 * BLOCK, steps)
    # Strong causes couple all parameters, which small blocks cannot show.
    for _ in range(expansions):
        previous = model
        if not model.converged:
            model = _descend(likelihood, model, width, steps, damping)
        if model is previous:
            break
    return model


def refit_links(criterion: Criterion, model: Model, support: Support) -> Model:
    """With the links of `support`. S and U stay as they are, which costs far less."""
    likelihood = Likelihood(criterion, support, model.latents, 2 * _SEARCH_TOLERANCE / criterion.n)
    return _best_start(likelihood, (model.x,))


def _best_start(likelihood: Likelihood, starts: tuple[Floats, ...]) -> Model:
    """If no start is valid, the last, with its edges shrunk and equal columns of U parted."""
    models = [model for start in starts if (model := likelihood.at(start))]
    if models:
        return min(models, key=lambda model: model.loss)
    support, x = likelihood.support, starts[-1].copy()
    x[: support.p] = np.maximum(x[: support.p], 1.0)
    nudge = 1e-3 * np.cos(np.arange(len(x) - support.split) ** 2.0)
    for _ in range(60):
        x[support.p : support.split] *= 0.7
        x[support.split :] += nudge
        if model := likelihood.at(x):
            return model
    raise IndistinctError(
        "Some latent variables have too few members of their own to be told apart. "
        "Ask for fewer of them."
    )


def _preconditioner(
    likelihood: Likelihood, model: Model, width: int, damping: float
) -> Callable[[Floats], Floats]:
    """Roughly the inverse of the information: a sum over its overlapping blocks."""
    support, expansion = model.support, Expansion(likelihood.criterion, model, likelihood.sparse)
    blocks = [block.positions for block in expansion.blocks(support.first, support.second, width)]
    factors = []
    for index in blocks:
        table = expansion.information(support.first[index], support.second[index])
        table.flat[:: len(table) + 1] *= 1 + damping
        factors.append(damped_cholesky(table))
    shares = 1 / np.sqrt(np.bincount(np.concatenate(blocks)))

    def solve(slopes: Floats) -> Floats:
        step, slopes = np.zeros(len(slopes)), shares * slopes
        for index, factor in zip(blocks, factors, strict=True):
            step[index] += solve_factored(factor, slopes[index])
        return shares * step

    return solve


def _descend(likelihood: Likelihood, model: Model, width: int, steps: int, damping: float) -> Model:
    support, tolerance = model.support, likelihood.tolerance
    precondition = _preconditioner(likelihood, model, width, damping)
    # Each step, its change of the slopes, and that change preconditioned.
    history: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MEMORY)
    pull, scale = precondition(model.slopes), 1.0
    for _ in range(steps):
        weights, rest, step = [], model.slopes.copy(), pull.copy()
        for moved, change, pulled in reversed(history):
            weights.append(moved @ rest)
            rest -= weights[-1] * change
            step -= weights[-1] * pulled
        step *= -scale
        for (moved, change, _), weight in zip(history, reversed(weights), strict=True):
            step -= (weight + change @ step) * moved
        decrement = -float(step @ model.slopes)
        if decrement <= tolerance * scale:
            return replace(model, converged=True)
        # A diagonal entry may at most double or halve, as far as the expansion can be trusted.
        relative = step[: support.p] / model.diagonal
        length = 1 / max(1.0, relative.max(), -2 * relative.min())
        for _ in range(_MAX_HALVINGS):
            trial = likelihood.at(model.x + length * step)
            if trial and trial.loss < model.loss - 1e-4 * length * decrement:
                break
            length /= 3
        else:  # Rounding hides what is left, if that is little.
            return replace(model, converged=True) if decrement < 1e3 * tolerance else model
        before, pull = pull, precondition(trial.slopes)
        moved, change = trial.x - model.x, trial.slopes - model.slopes
        if (curvature := moved @ change) > 0:
            root = np.sqrt(curvature)
            history.append((moved / root, change / root, (pull - before) / root))
            # Blocks overshoot where they pull the same way.
            scale = 1 / max(float(history[-1][1] @ history[-1][2]), 1.0)
        model = trial
    return model
