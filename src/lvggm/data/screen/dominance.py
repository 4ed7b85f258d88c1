"""Finding rows and cells that by themselves decide Pearson correlations.

To be named, a row must lie beyond anything that Gaussian rows give by chance, and be large enough
to matter at this number of rows.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtri, stdtrit

from lvggm._types import Floats, Ints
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


def _robust_scores(values: Floats) -> Floats:
    """Distances from the median, in a unit that far cells do not inflate. 0 where unknown."""
    some = values[:: 1 + len(values) // _ROWS_FOR_QUANTILES]
    median = _quantiles(some, 0.5)
    unit = _quantiles(np.abs(some - median), 0.75) / _UPPER_QUARTILE_OF_SIZE
    usable = (unit > 0) & ((~np.isnan(some)).sum(axis=0) >= _MIN_ROWS)
    scores = values - median
    scores /= np.where(usable, unit, np.inf)
    scores[np.isnan(scores)] = 0.0
    return scores.clip(-1e50, 1e50, out=scores)


def find_dominance(values: Floats) -> Dominance:
    scores = _robust_scores(values)
    n, p = scores.shape
    # Quantiles are about as precise as a variance from half as many rows.
    freedom = np.minimum((~np.isnan(values)).sum(axis=0), _ROWS_FOR_QUANTILES // 2).clip(4) / 2
    sizes, of_size = np.unique(freedom, return_inverse=True)
    bound = -stdtrit(sizes, _CHANCE / (2 * n * p))[of_size]
    rows, columns = np.nonzero((scores > bound) | (scores < -bound))
    held = np.bincount(columns, scores[rows, columns] ** 2, p)
    dominated = held > _SHARE_OF_COLUMN * np.einsum("ij,ij->j", scores, scores)
    rows = np.union1d(rows[dominated[columns]], _rows_like_a_cause(scores, np.median(freedom)))
    distances = np.abs(scores[rows])
    order = np.argsort(-distances.max(axis=1), kind="stable")
    farthest = distances.argmax(axis=1)[order]
    return Dominance(rows[order], farthest, distances[order, farthest], int(dominated.sum()))


def ranks_matter(values: Floats) -> bool:
    """Whether ranks would move some correlations far. The fit allows for milder tails by itself."""
    rows = spaced_rows(values, 10_000)[:, :: 1 + values.shape[1] // 200]
    plain, ranked = centred(rows), centred(pd.DataFrame(rows).rank().to_numpy())
    return bool(np.percentile(np.abs(plain.T @ plain - ranked.T @ ranked), 99) > _MOVED)


def _rows_like_a_cause(scores: Floats, freedom: float) -> Ints:
    """Rows that add an eigenvalue well above the noise, though no one cell need be far."""
    n, p = scores.shape
    sizes = np.einsum("ij,ij->i", scores, scores)
    rows = np.argpartition(-sizes, min(_CANDIDATES, n - 1))[:_CANDIDATES]
    along = np.abs(scores[:: 1 + n // _ROWS_FOR_QUANTILES] @ scores[rows].T)
    spread = _quantiles(along, 0.75) / _UPPER_QUARTILE_OF_SIZE
    # The squared distance in the row's own direction: for Gaussian rows at most a chi-square.
    distances = (sizes[rows] / np.where(spread > 0, spread, np.inf)) ** 2
    chance = p * fdtri(p, freedom, 1 - _CHANCE / n)
    # An eigenvalue leaves the noise once it is sqrt(p / n) above the others.
    return rows[distances > max(chance, p + 2 * np.sqrt(n * p), _SHARE_OF_DIRECTION * n)]
