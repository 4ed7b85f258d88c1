"""Pearson residuals of counts, at a depth that the columns' common causes do not move.

A row's total rises with each programme of genes, so dividing by it would give all other genes a
common cause. The depth is therefore a weighted total, in which a column counts for less the more
it varies and the more columns vary with it.
"""

from dataclasses import dataclass, replace

import numpy as np

from lvggm._types import Bools, Floats, Texts
from lvggm.data.checks import quoted
from lvggm.data.scheme import batch_slices
from lvggm.data.slices import Rows, dense, drawn_rows, in_slices, is_sparse
from lvggm.errors import InputError

_LEAST_DISPERSION = 0.01  # What technical noise alone gives (Lause et al., 2021).
_LEARNING_ROWS, _LEARNING_CELLS, _PARTNERS, _ROUNDS = 5000, 20_000_000, 1000, 4


@dataclass(frozen=True)
class Counts:
    """Each count less its expected value m, over the deviation of a negative binomial.

    Attributes
    ----------
    means : each column's m at a depth of 1.
    weights, power : a row's depth is its weighted total to this power.
    dispersion : the variance is m + dispersion m².
    limit : residuals are clipped here, so that no single cell makes a correlation.
    """

    means: Floats
    weights: Floats
    power: float = 1.0
    dispersion: float = _LEAST_DISPERSION
    limit: float = np.inf
    name = "counts"

    def depths(self, values: Rows) -> Floats:
        """NaN for a row without counts."""
        totals = np.concatenate([part @ self.weights for part in in_slices(values)])
        if len(gaps := np.flatnonzero(np.isnan(totals))):
            rows, shares = dense(values[gaps]), self.weights * self.means
            seen = (~np.isnan(rows) @ shares).clip(1e-300) / shares.sum()
            totals[gaps] = np.nan_to_num(rows) @ self.weights / seen
        return np.where(totals > 0, totals, np.nan) ** self.power

    def gains(self, values: Rows) -> Floats:
        """For the design: what a covariate does to a residual grows with the root of the depth."""
        return np.nan_to_num(np.sqrt(self.depths(values)) - 1)

    def apply(self, values: Rows, columns: Bools | None = None) -> Floats:
        """The residuals of these columns, at the depth that all columns give."""
        expected, deviations = self._moments(values, columns)
        residuals = np.subtract(dense(values, columns), expected, out=expected)
        residuals /= deviations
        return residuals.clip(-self.limit, self.limit, out=residuals)

    def log_jacobians(self, values: Rows, observed: Bools, columns: Bools | None = None) -> Floats:
        """What takes the log-density of a row's residuals to that of its counts, given depth."""
        jacobians = -np.log(self._moments(values, columns)[1]).sum(axis=1, where=observed)
        return np.where(observed.any(axis=1), jacobians, np.nan)

    def _moments(self, values: Rows, columns: Bools | None) -> tuple[Floats, Floats]:
        means = self.means if columns is None else self.means[columns]
        expected = np.outer(self.depths(values), means.clip(1e-300))
        return expected, np.sqrt(expected * (1 + self.dispersion * expected))


def check_counts(values: Rows, names: Texts) -> None:
    for part in in_slices(values):
        cells = part.data if is_sparse(part) else part
        if (unfit := (cells < 0) | (cells > np.floor(cells))).any():
            columns = np.unique(part.indices[unfit] if is_sparse(part) else unfit.nonzero()[1])
            raise InputError(
                f"The transform 'counts' needs whole numbers from 0 up, but found "
                f"{cells[unfit][0]:g} and the like in {quoted(names[columns], 3)}. Give it the raw "
                "counts, rounded if they are estimates. Normalised values need no transform."
            )


def fit_counts(values: Rows) -> Counts:
    n, p = values.shape
    rows = dense(values[drawn_rows(n, min(_LEARNING_ROWS, max(500, _LEARNING_CELLS // p)))])
    rows = rows[np.nansum(rows, axis=1) > 0]
    if len(rows) < 3 or (np.nansum(rows, axis=0) > 0).sum() < 3:
        raise InputError("The transform 'counts' needs at least 3 rows and 3 columns with counts.")
    seen = ~np.isnan(rows)
    counts = Counts(np.nansum(rows, axis=0) / seen.sum(axis=0).clip(1), np.ones(p))
    for turn in range(_ROUNDS):
        counts = _with_means(counts, rows)
        expected = np.outer(depths := counts.depths(rows), counts.means) * seen
        misses = np.nan_to_num(rows - expected, copy=False)
        own = np.vecdot(misses.T, misses.T) - expected.sum(axis=0)
        own /= np.vecdot(expected.T, expected.T).clip(1e-300)
        # Rare columns say little of the dispersion.
        typical = np.quantile(
            own, 0.5, weights=counts.means.clip(max=1) ** 2, method="inverted_cdf"
        )
        own, dispersion = own.clip(0), max(float(typical), _LEAST_DISPERSION)
        # A column that dominates the total seems steady, and must not gain weight by that.
        means = counts.means * depths.mean()
        weights = 1 / (1 + own.clip(dispersion) * means)
        if turn:  # At first, the error of the plain total would pass for company.
            misses /= np.sqrt(expected * (1 + own * expected)).clip(1e-300)
            weights /= _company(misses)
        weights /= weights @ means
        counts = replace(counts, weights=weights, dispersion=dispersion)
    counts = _with_means(counts, rows)
    power = _power(counts.depths(rows), counts.weights, counts.means, own)
    return _with_means(replace(counts, power=power, limit=float(np.sqrt(n))), values)


def _with_means(counts: Counts, values: Rows) -> Counts:
    totals, exposures = np.zeros((2, values.shape[1]))
    for part in in_slices(values):
        depths, sums = np.nan_to_num(counts.depths(part)), np.ones(part.shape[0]) @ part
        exposures += depths.sum()
        if np.isnan(sums).any():
            sums = np.nansum(part := dense(part), axis=0)
            exposures -= depths @ np.isnan(part)
        totals += sums
    return replace(counts, means=totals / exposures.clip(1e-300))


def _company(residuals: Floats) -> Floats:
    """One plus the sum of each column's clear correlations: a block counts as one column."""
    n, p = residuals.shape
    scores = (residuals / np.linalg.norm(residuals, axis=0).clip(1e-300)).astype(np.float32)
    partners, sums = drawn_rows(p, _PARTNERS), np.empty(p)
    others = scores[:, partners]
    for at in batch_slices(p, len(partners)):
        sizes = np.abs(scores[:, at].T @ others)
        clear = (sizes > 3 / np.sqrt(n)) & (np.arange(p)[at, None] != partners)
        sums[at] = sizes.sum(axis=1, where=clear)
    return 1 + sums * p / len(partners)


def _power(depths: Floats, weights: Floats, means: Floats, dispersions: Floats) -> float:
    """A depth that followed the total's noise would make the residuals sum to a constant.

    This power leaves them as much of the true depth as it takes of that noise, so that
    independent columns stay uncorrelated. It is 0 if the totals vary by chance alone.
    """
    precisions = 1 / (weights**2 @ means / depths + (weights * means) ** 2 @ dispersions)
    logs = np.log(depths) - np.average(np.log(depths), weights=precisions)
    return float(1 - 1 / np.sqrt(max(1.0, np.mean(logs**2 * precisions))))
