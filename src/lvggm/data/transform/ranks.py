"""Normal scores: each value becomes the Gaussian quantile of its rank in its column."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lvggm._types import Floats
from lvggm.data.scheme import part_of

_MAX_KNOTS = 256


class Knots(NamedTuple):
    """Points of one column's increasing map from values to normal scores."""

    values: Floats
    scores: Floats


def normal_scores(values: Floats, weights: Floats | None = None) -> tuple[Floats, list[Knots]]:
    """Scores Φ⁻¹(rank / (n + 1)), with mean ranks for ties. NaNs stay."""
    scores = np.full(values.shape, np.nan, order="F")
    knots = []
    for column, target in zip(values.T, scores.T, strict=True):
        seen = ~np.isnan(column)
        levels, level_of = np.unique(column[seen], return_inverse=True)
        counts = np.bincount(level_of, part_of(weights, seen))
        level_scores = ndtri((np.cumsum(counts) - (counts - 1) / 2) / (counts.sum() + 1))
        target[seen] = level_scores[level_of]
        knots.append(_thinned(Knots(levels, level_scores)))
    return scores, knots


def _thinned(knots: Knots) -> Knots:
    if len(knots.values) <= _MAX_KNOTS:
        return knots
    # Both neighbours of each grid point, so that no interval spans more than one step of scores.
    grid = np.linspace(knots.scores[0], knots.scores[-1], _MAX_KNOTS)
    above = np.searchsorted(knots.scores, grid)
    kept = np.unique(np.concatenate([above, above - 1]).clip(0, len(knots.values) - 1))
    return Knots(knots.values[kept], knots.scores[kept])


def apply_knots(values: Floats, knots: list[Knots]) -> Floats:
    """Scores of new rows. A value outside a column's range gets the score of the nearer end."""
    scores = [np.interp(column, *knot) for column, knot in zip(values.T, knots, strict=True)]
    return np.where(np.isnan(values), np.nan, np.column_stack(scores))


def smooth_scores(values: Floats, knots: list[Knots]) -> tuple[Floats, Floats]:
    """Scores under a coarser map that rises over the whole line, and the logs of its slopes.

    Slopes between neighbouring ranks are mostly noise, which would make a poor density.
    """
    scores, log_slopes = np.zeros((2, *values.shape))
    for position, knot in enumerate(knots):
        if len(knot.values) > 1:
            scores[:, position], log_slopes[:, position] = _smooth(values[:, position], knot)
    return scores, log_slopes


def _smooth(column: Floats, knots: Knots) -> tuple[Floats, Floats]:
    # Longer columns reach higher scores, and can afford more pieces.
    grid = np.linspace(
        knots.scores[0], knots.scores[-1], 1 + max(1, int(np.ptp(knots.scores) * 1.3))
    )
    kept = np.unique(np.abs(knots.scores - grid[:, None]).argmin(axis=1))
    points, heights = knots.values[kept], knots.scores[kept]
    logs = np.log(np.diff(heights) / np.diff(points))
    # A value that is tied with a knot takes the mean of the slopes on its two sides.
    left = logs[np.searchsorted(points[1:-1], column, "left")]
    log_slopes = (left + logs[np.searchsorted(points[1:-1], column, "right")]) / 2
    # Past the ends the scores grow as a logarithm, so that one far value is not impossible.
    beyond = column - column.clip(points[0], points[-1])
    growth = np.log1p(np.abs(beyond) * np.exp(log_slopes))
    return np.interp(column, points, heights) + np.sign(beyond) * growth, log_slopes - growth
