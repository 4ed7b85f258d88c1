"""Means, standard deviations and correlations of rows, with or without missing cells."""

from dataclasses import dataclass

import numpy as np

from lvggm._threads import spread, threaded_blas
from lvggm._types import Floats
from lvggm.data.correlate.gram import DENSE_UP_TO, Gram, Matrix, of_root
from lvggm.data.correlate.missing import complete_columns, expectation_maximisation
from lvggm.data.scheme import batch_slices, part_of, scatter

# With fewer rows per variable than this, EM drifts toward a singular matrix unless it has a prior.
_SCARCE_ROWS = 4
_INVERTIBLE = 1e-7


@dataclass(frozen=True)
class Moments:
    """What the search knows of a table.

    Attributes
    ----------
    matrix : the correlations. Only `correlation` writes those of a wide table out.
    pair_counts : for each pair, how many complete Gaussian rows would estimate its correlation
        as precisely; 0 if no row shares it. None if that is `n_samples` for every pair.
    n_samples : the typical value of `pair_counts`.
    root : with no more rows than columns, an r x p array such that the correlation is
        rootᵀ root + shrinkage I.
    """

    mean: Floats
    scale: Floats
    matrix: Matrix
    n_samples: float
    pair_counts: Matrix | None = None
    shrinkage: float = 0.0
    converged: bool = True
    root: Floats | None = None

    @property
    def correlation(self) -> Floats:
        return np.asarray(self.matrix)


def row_slices(values: Floats) -> list[slice]:
    """Slices of rows that fit the processor's cache, so that no step copies a long table."""
    n, p = values.shape
    return batch_slices(n, p, max(256, p))


def split_covariance(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations, and an exactly symmetric correlation matrix."""
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / scale / scale[:, None]
    correlation = (correlation + correlation.T) / 2
    np.fill_diagonal(correlation, 1.0)
    return scale, correlation


def split_root(root: Floats) -> tuple[Floats, Floats, Matrix]:
    """Of a covariance rootᵀ root: standard deviations, the correlation's root, the correlation."""
    scale = np.linalg.norm(root, axis=0)
    root = np.asfortranarray(root / scale)
    return scale, root, of_root(root)


def shared_rows(values: Floats, weights: Floats | None = None) -> Floats:
    """For each pair of columns, the number of rows that hold both."""
    counts = np.zeros((values.shape[1], values.shape[1]))
    for rows in row_slices(values):
        seen = (~np.isnan(values[rows])).astype(np.float32)
        counts += scatter(seen, part_of(weights, rows))
    return counts


def shared_pairs(values: Floats) -> Matrix:
    """`shared_rows`, in the form that suits their size."""
    if values.shape[1] > max(DENSE_UP_TO, len(values)):
        return Gram(np.asfortranarray(~np.isnan(values), float))
    return shared_rows(values)


def _mean_over_pairs(counts: Matrix) -> float:
    p, own = len(counts), counts.diagonal().sum()
    return float(((counts @ np.ones(p)).sum() - own) / (p * (p - 1)) if p > 1 else own)


def estimate_moments(values: Floats, weights: Floats | None = None) -> Moments:
    """Maximum-likelihood moments. Every column varies, and every row has a value."""
    weights = None if weights is None else weights / weights.mean()
    if len(values) <= values.shape[1]:
        return _wide_moments(values, weights)
    mean = np.average(values, axis=0, weights=weights)
    if np.isnan(mean).any():
        return _moments_by_em(values, weights)

    def of_slice(rows: slice) -> Floats:
        return scatter(values[rows] - mean, part_of(weights, rows))

    slices = row_slices(values)
    # The parts are held together, so only narrow tables are spread over threads.
    narrow = values.shape[1] <= 100 and len(slices) > 8
    parts = spread(of_slice, slices, pays=True) if narrow else map(of_slice, slices)
    with threaded_blas(values.shape[1]):
        covariance = np.asarray(sum(parts)) / len(values)
    return Moments(mean, *split_covariance(covariance), n_samples=len(values))


def _moments_by_em(values: Floats, weights: Floats | None) -> Moments:
    p = values.shape[1]
    pair_counts = shared_rows(values)
    n_samples = _mean_over_pairs(pair_counts)
    observed = (column[~np.isnan(column)] for column in values.T)
    centre, unit = np.array([(cells.mean(), cells.std()) for cells in observed]).T
    parts = (
        ((values[rows] - centre) / unit, part_of(weights, rows)) for rows in row_slices(values)
    )
    # The prior weighs as much as one row.
    shrinkage = 1 / (len(values) + 1) if n_samples < _SCARCE_ROWS * p else 0.0
    mean, covariance, converged = expectation_maximisation(parts, p, max(shrinkage, _INVERTIBLE))
    scale, correlation = split_covariance(covariance)
    mean = centre + unit * mean
    return Moments(mean, unit * scale, correlation, n_samples, pair_counts, shrinkage, converged)


def _wide_moments(values: Floats, weights: Floats | None) -> Moments:
    """From the n x p table: nothing here factorises a p x p matrix."""
    n, n_samples, pair_counts = len(values), float(len(values)), None
    if np.isnan(values).any():
        pair_counts = shared_pairs(values)
        n_samples = _mean_over_pairs(pair_counts)
        centre, unit = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        values = centre + unit * complete_columns((values - centre) / unit)
    mean = np.average(values, axis=0, weights=weights)
    divisors = np.sqrt(n if weights is None else n / weights[:, None])
    scale, root, correlation = split_root((values - mean) / divisors)
    return Moments(mean, scale, correlation, n_samples, pair_counts, root=root)
