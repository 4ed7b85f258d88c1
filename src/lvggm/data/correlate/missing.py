"""Gaussian rows with missing cells: conditional means, likelihood and EM.

With precision K, the missing cells m of a centred row have covariance (K_mm)⁻¹ and mean
-(K_mm)⁻¹ K_mo x_o. Rows with equally many missing cells are handled as one batch.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Bools, Floats, Ints
from lvggm.data.precision import Precision, blocks
from lvggm.data.scheme import part_of, scatter

_BATCH_CELLS = 500_000
_TOLERANCE = 5e-4  # In standard errors of a correlation.
_MAX_ITERATIONS = 1000
_COLUMN_SWEEPS = 3


class _Batch(NamedTuple):
    rows: Ints
    patterns: Ints  # The distinct sets of missing columns, one a row.
    pattern_of_row: Ints


def _batches(missing: Bools) -> Iterator[_Batch]:
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        size = max(1, _BATCH_CELLS // max(count**2, missing.shape[1]))
        for start in range(0, len(alike), size):
            rows = alike[start : start + size]
            columns = np.nonzero(missing[rows])[1].reshape(len(rows), count)
            keys = np.ascontiguousarray(columns).view(f"V{columns.itemsize * count}").ravel()
            _, first, pattern_of_row = np.unique(keys, return_index=True, return_inverse=True)
            yield _Batch(rows, columns[first], pattern_of_row)


def _fill(centred: Floats, batch: _Batch, precision: Precision) -> Floats:
    """Put conditional means into the batch's rows; return each pattern's conditional covariance."""
    covariances = np.asarray(np.linalg.inv(blocks(precision, batch.patterns)), dtype=float)
    cells = np.arange(len(centred))[:, None], batch.patterns[batch.pattern_of_row]
    centred[cells] = 0.0
    pull = (centred @ precision)[cells]
    centred[cells] = -np.einsum("rij,rj->ri", covariances[batch.pattern_of_row], pull)
    return covariances


def complete_rows(centred: Floats, precision: Precision) -> Floats:
    """Replace NaNs by conditional means, in place.

    Returns each row's log-determinant of the conditional covariance: 0 for a complete row.
    """
    log_determinants = np.zeros(len(centred))
    for batch in _batches(np.isnan(centred)):
        rows = centred[batch.rows]
        covariances = _fill(rows, batch, precision)
        centred[batch.rows] = rows
        log_determinants[batch.rows] = np.linalg.slogdet(covariances)[1][batch.pattern_of_row]
    return log_determinants


def complete_columns(standard: Floats) -> Floats:
    """A wide standardised table with each missing cell predicted from the rest of its column.

    The columns are taken as draws from one law over the rows, whose n x n covariance the many
    columns estimate well. The p x p covariance that EM would need is singular.
    """
    n, p = standard.shape
    filled = np.nan_to_num(standard.T)
    # The constant lets a column's mean differ from that of its observed cells.
    prior = 1 + np.eye(n) * n / (n + p)
    for _ in range(_COLUMN_SWEEPS):
        precision = linalg.inv(filled.T @ filled / (n + p) + prior)
        filled = standard.T.copy()
        complete_rows(filled, precision)
    return filled.T


def expectation_maximisation(
    parts: Iterable[tuple[Floats, Floats | None]], p: int, ridge: float
) -> tuple[Floats, Floats, bool]:
    """The most likely mean and covariance, and whether they were reached.

    `parts` are slices of standardised rows, each with any weights. Complete rows are summed once
    and not kept. The identity is mixed in at weight `ridge`.
    """
    n, n_whole, whole_sum, whole_scatter = 0, 0.0, np.zeros(p), np.zeros((p, p))
    batches: list[tuple[_Batch, Floats, Floats | None]] = []
    for part, weights in parts:
        missing = np.isnan(part)
        whole = ~missing.any(axis=1)
        rows, shares = part[whole], part_of(weights, whole)
        n += len(part)
        n_whole += len(rows) if shares is None else shares.sum()
        whole_sum += rows.sum(axis=0) if shares is None else shares @ rows
        whole_scatter += scatter(rows, shares)
        batches += [(b, part[b.rows], part_of(weights, b.rows)) for b in _batches(missing)]
    mean, covariance = np.zeros(p), np.eye(p)
    for _ in range(_MAX_ITERATIONS):
        precision = linalg.inv(covariance)
        total = whole_sum - n_whole * mean
        squares = whole_scatter - np.outer(whole_sum, mean) - np.outer(mean, total)
        for batch, rows, shares in batches:
            centred = rows - mean
            spread = _fill(centred, batch, precision)
            spread *= np.bincount(batch.pattern_of_row, shares)[:, None, None]
            total += centred.sum(axis=0) if shares is None else shares @ centred
            squares += scatter(centred, shares)
            cells = batch.patterns[:, :, None] * p + batch.patterns[:, None, :]
            squares += np.bincount(cells.ravel(), spread.ravel(), p * p).reshape(p, p)
        step = total / n
        updated = (1 - ridge) * ((squares + squares.T) / (2 * n) - np.outer(step, step))
        updated += ridge * np.eye(p)
        change = max(np.abs(updated - covariance).max(), np.abs(step).max())
        mean, covariance = mean + step, updated
        if change < _TOLERANCE / np.sqrt(n):
            return mean, covariance, True
    return mean, covariance, False
