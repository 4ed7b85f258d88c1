"""Finding rows and cells that by themselves decide Pearson correlations.

To be named, a row must lie beyond anything that Gaussian rows give by chance, and be large enough
to matter at this number of rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtri, stdtrit

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.moments import row_slices
from lvggm.data.screen.signatures import centred, spaced_rows

_CHANCE = 1e-3
_MIN_ROWS = 10
_ROWS_FOR_QUANTILES = 2000
_CANDIDATES = 30
# The share of a column's variance that its far cells must hold.
_SHARE_OF_COLUMN = 0.25
# The share of the variance in its own direction that a row must hold.
_SHARE_OF_DIRECTION = 0.05
# With less between Pearson's correlations and those of ranks, both give the same graph.
_MOVED = 0.15
_UPPER_QUARTILE_OF_SIZE = 1.1503  # Of a standard Gaussian variable.


class Dominance(NamedTuple):
    """The rows, worst first, each with its farthest column and distance in standard deviations."""

    rows: Ints
    columns: Ints
    distances: Floats
    n_columns: int  # Those whose variance comes from a few cells.


def _quantiles(values: Floats, share: float) -> Floats:
    """Of each column's observed cells; NaN for an empty column."""
    last = (~np.isnan(values)).sum(axis=0) - 1
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    sides = (np.floor(share * last).astype(int), np.ceil(share * last).astype(int))
    return (ordered[sides[0], columns] + ordered[sides[1], columns]) / 2


def _robust_scorer(some: Floats) -> Callable[[Floats], Floats]:
    """Of distances from the median, in a unit that far cells do not inflate. 0 where unknown."""
    median = _quantiles(some, 0.5)
    unit = _quantiles(np.abs(some - median), 0.75) / _UPPER_QUARTILE_OF_SIZE
    usable = (unit > 0) & ((~np.isnan(some)).sum(axis=0) >= _MIN_ROWS)

    def scores_of(rows: Floats) -> Floats:
        scores = rows - median
        scores /= np.where(usable, unit, np.inf)
        scores[np.isnan(scores)] = 0.0
        return scores.clip(-1e50, 1e50, out=scores)

    return scores_of


def find_dominance(values: Floats) -> Dominance:
    n, p = values.shape
    some = values[:: 1 + n // _ROWS_FOR_QUANTILES]
    scores_of = _robust_scorer(some)
    # Quantiles are about as precise as a variance from half as many rows.
    freedom = np.minimum((~np.isnan(values)).sum(axis=0), _ROWS_FOR_QUANTILES // 2).clip(4) / 2
    distinct, of_size = np.unique(freedom, return_inverse=True)
    bound = -stdtrit(distinct, _CHANCE / (2 * n * p))[of_size]
    sizes, totals, held, far = np.empty(n), np.zeros(p), np.zeros(p), np.zeros_like(values, bool)
    for at in row_slices(values):
        squares = scores_of(values[at]) ** 2
        sizes[at], totals = squares.sum(axis=1), totals + squares.sum(axis=0)
        if np.greater(squares, bound**2, out=far[at]).any():
            held += np.einsum("ij,ij->j", squares, far[at])
    dominated = held > _SHARE_OF_COLUMN * totals
    rows = np.argpartition(-sizes, min(_CANDIDATES, n - 1))[:_CANDIDATES]
    causes = _like_a_cause(scores_of(values[rows]), scores_of(some), n, np.median(freedom))
    rows = np.union1d(np.flatnonzero(far[:, dominated].any(axis=1)), rows[causes])
    distances = np.abs(scores_of(values[rows]))
    order = np.argsort(-distances.max(axis=1), kind="stable")
    farthest = distances.argmax(axis=1)[order]
    return Dominance(rows[order], farthest, distances[order, farthest], int(dominated.sum()))


def ranks_matter(values: Floats) -> bool:
    """Whether ranks would move some correlations far. The fit allows for milder tails by itself."""
    rows = spaced_rows(values, 10_000)[:, :: 1 + values.shape[1] // 200]
    plain, ranked = centred(rows), centred(pd.DataFrame(rows).rank().to_numpy())
    return bool(np.percentile(np.abs(plain.T @ plain - ranked.T @ ranked), 99) > _MOVED)


def _like_a_cause(scores: Floats, typical: Floats, n: int, freedom: float) -> Bools:
    """Which rows add an eigenvalue well above the noise, though no one cell need be far."""
    p, sizes = scores.shape[1], np.einsum("ij,ij->i", scores, scores)
    along = np.abs(typical @ scores.T)
    spread = _quantiles(along, 0.75) / _UPPER_QUARTILE_OF_SIZE
    # The squared distance in the row's own direction: for Gaussian rows at most a chi-square.
    distances = (sizes / np.where(spread > 0, spread, np.inf)) ** 2
    chance = p * fdtri(p, freedom, 1 - _CHANCE / n)
    # An eigenvalue leaves the noise once it is sqrt(p / n) above the others.
    return distances > max(chance, p + 2 * np.sqrt(n * p), _SHARE_OF_DIRECTION * n)
