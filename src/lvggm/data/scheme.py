"""How the rows were collected: with weights, in clusters, or in time.

An estimate errs by the weighted mean of its rows' influences. A *unit* is a set of rows that errs
independently of the others: a row, a cluster, or a block of a series. Influences are summed by
unit before they are squared, and resamples are drawn by unit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lvggm._types import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BATCH_CELLS = 250_000  # Stays in the processor's cache.
_ENOUGH_UNITS = 1000

Influence = Callable[[Ints], Floats]


def batch_slices(n_rows: int, cells_in_row: int, least: int = 1) -> list[slice]:
    size = max(least, _BATCH_CELLS // max(cells_in_row, 1))
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]


@dataclass(frozen=True)
class Scheme:
    """Of `n_rows` rows, which are independent and of equal weight unless it says otherwise.

    Attributes
    ----------
    given_weights : positive, on any scale.
    counted : whether they count cases, which could not be written out as rows.
    clusters : each row's cluster or block, numbered from 0 without gaps.
    centred : whether each cluster's mean was taken off, which uses up one of its rows.
    hidden : the share of a variance that lies across the borders of blocks.
    free : the share of the cases that the covariates' effects leave.
    drawn_from : the number of rows behind the moments, if these are only a draw from them.
    """

    n_rows: int
    given_weights: Floats | None = None
    counted: bool = False
    clusters: Ints | None = None
    centred: bool = False
    hidden: float = 0.0
    free: float = 1.0
    drawn_from: int | None = None

    @property
    def plain(self) -> bool:
        return self.given_weights is None and self.clusters is None

    @property
    def alike(self) -> bool:
        """Whether the cases are independent and of equal weight, if not the rows."""
        return self.clusters is None and (self.given_weights is None or self.counted)

    @cached_property
    def weights(self) -> Floats | None:
        """With a mean of 1."""
        return None if (given := self.given_weights) is None else given / given.mean()

    @property
    def n_cases(self) -> int:
        counts = self.given_weights
        if self.counted and counts is not None:
            return round(counts.sum())
        return self.drawn_from or self.n_rows

    @property
    def n_units(self) -> int:
        return self.n_rows if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def n_even_units(self) -> float:
        """The number of equal units that would spread the weight as widely (Kish)."""
        if self.alike:
            return self.n_cases
        masses = self.weights if self.clusters is None else np.bincount(self.clusters, self.weights)
        assert masses is not None
        return float(masses.sum() ** 2 / (masses @ masses))

    @property
    def n_fresh(self) -> int:
        """The rows that the others do not determine."""
        return self.n_rows - self.n_units * self.centred

    def at(self, rows: Ints) -> "Scheme":
        clusters = None if self.clusters is None else renumbered(self.clusters[rows])
        weights = part_of(self.given_weights, rows)
        return replace(self, n_rows=len(rows), given_weights=weights, clusters=clusters)

    def rows_of(self, units: Ints) -> Ints:
        """In the table's order."""
        if self.clusters is None:
            return np.sort(units)
        return np.flatnonzero(np.isin(self.clusters, units))

    def redrawn(self, rng: np.random.Generator) -> tuple[Ints, "Scheme"]:
        """Units drawn with replacement. One that is drawn twice counts as two."""
        units = np.sort(rng.integers(self.n_units, size=self.n_units))
        if self.clusters is None:
            return units, self.at(units)
        owners, rows = self.pool()[units].tocoo().coords
        return rows, replace(self.at(rows), clusters=owners.astype(np.intp))

    def some_rows(self, most: int) -> Ints:
        """Whole units at random: about `most` rows, unless that leaves the units too few."""
        count = max(_ENOUGH_UNITS, most * self.n_units // self.n_rows)
        if count >= self.n_units:
            return np.arange(self.n_rows)
        return self.rows_of(np.random.default_rng(0).choice(self.n_units, count, replace=False))

    def pool(self) -> "csr_array":
        """Units by rows. Its sums of influences have the mean square that one case's would."""
        from scipy.sparse import csr_array

        n, rows = self.n_rows, np.arange(self.n_rows)
        factors, units = np.ones(n) if self.weights is None else self.weights, self.clusters
        if units is None:
            return csr_array((np.sqrt(factors) if self.counted else factors, (rows, rows)))
        # The estimate leans toward each cluster by its share of the weight, which hides as much.
        left = (1 - np.bincount(units, factors) / n).clip(1 / n) * (1 - self.hidden)
        # The sums show what the clusters' own effects use up, so it must not count again.
        factors = factors * np.sqrt(self.n_units * self.n_cases * self.free / left[units]) / n
        return csr_array((factors, (units, rows)))

    def pooled(self, influence: Influence, cells_in_row: int) -> Influence:
        """From a function that gives some rows' influences, one that gives some units'."""
        if self.plain:
            return influence
        from scipy.sparse import csr_array

        pool = self.pool()

        def of_units(units: Ints) -> Floats:
            part, total = pool[units], np.zeros((len(units), cells_in_row))
            for at in batch_slices(part.nnz, cells_in_row):
                size, moves = at.stop - at.start, influence(part.indices[at])
                starts = (part.indptr - at.start).clip(0, size)
                picks = csr_array((part.data[at], np.arange(size), starts))
                total += picks @ moves.reshape(size, -1)
            return total.reshape(len(units), *moves.shape[1:])

        return of_units


def renumbered(labels: Any) -> Ints:
    """In the order of their first rows, so that what the clusters are called does not matter."""
    import pandas as pd

    return pd.factorize(labels)[0]


def mean_and_deviation(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Of each column's observed cells."""
    if weights is None:
        return np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    totals = weights @ ~np.isnan(values)
    mean = weights @ np.nan_to_num(values) / totals
    return mean, np.sqrt(weights @ np.nan_to_num(values - mean) ** 2 / totals)


def scatter(rows: Any, weights: Floats | None) -> Floats:
    """The weighted sum of the rows' outer products."""
    rows = rows if weights is None else rows * np.sqrt(weights, dtype=rows.dtype)[:, None]
    return rows.T @ rows


def part_of(weights: Floats | None, rows: Any) -> Floats | None:
    return None if weights is None else weights[rows]
