"""How a covariance that EM estimated from incomplete rows varies from sample to sample.

Reweighting the units by random signs moves EM's fixed point by a matrix that has, to first order,
the estimate's own sampling covariance. Each such probe solves a linear system in the observed
information, by conjugate gradients, and the information is only ever applied to a p x p matrix.
Probes lie along the last axis.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.missing import complete_rows
from lvggm.data.scheme import Scheme, batch_slices, scatter

_CELLS_AT_ONCE = 1_000_000
_PROBES_AT_ONCE = 8, 64  # The fewest and the most.
_TOLERANCE = 5e-3  # Of the preconditioned residual, and so roughly of a standard error.
_MAX_ITERATIONS = 100


class _Gaps(NamedTuple):
    """Rows that miss equally many cells."""

    rows: Ints
    columns: Ints  # Rows by missing cells.
    covariances: Floats  # Of each row's missing cells, given the others.
    to_pairs: sparse.csr_array  # Adds the entries of such blocks into a flat p x p matrix.


def count_probes(missing: Bools) -> int:
    """The more is missing, the less of the probes' noise cancels against the filled rows'."""
    return int(np.clip(1000 * missing.mean(axis=0).max(), 32, 192))


def _both_sides(matrix: Floats, probes: Floats) -> Floats:
    """`matrix` X `matrix` for each probe X; both may have a further first axis."""
    halfway = matrix @ probes.reshape(*probes.shape[:-2], -1)
    return matrix[..., None, :, :] @ halfway.reshape(probes.shape)


class Incomplete:
    """Standardised rows with NaNs, and the covariance that EM found for them.

    A column of ones is appended, which makes the mean a part of the second moments.
    """

    def __init__(self, rows: Floats, covariance: Floats, scheme: Scheme) -> None:
        self._moments = linalg.block_diag(covariance, 1.0)
        precision = linalg.inv(self._moments)
        filled = np.column_stack([rows, np.ones(len(rows))])
        missing = np.isnan(filled)
        complete_rows(filled, precision)
        # An order of their own, so that the rows draw the same signs however they came sorted.
        order = np.argsort(np.vecdot(filled @ precision, filled), kind="stable")
        self._filled, missing = filled[order], missing[order]
        self.expected_rows, self._scheme = filled[:, :-1], scheme.at(order)
        weights = self._scheme.weights
        self._weights = np.ones((len(rows), 1)) if weights is None else weights[:, None]
        size = max(precision.size, np.count_nonzero(missing))
        self._at_once = int(np.clip(_CELLS_AT_ONCE // size, *_PROBES_AT_ONCE))
        self._n_probes = count_probes(missing)
        self._gaps = list(_gaps(missing, precision, self._at_once))
        columns = np.concatenate([gaps.columns.ravel() for gaps in self._gaps])
        owners = np.concatenate([gaps.rows.repeat(gaps.columns.shape[1]) for gaps in self._gaps])
        self._n_cells = len(columns)
        self._cells = [
            (column, cells, owners[cells])
            for column in np.unique(columns)
            for cells in [np.flatnonzero(columns == column)]
        ]
        unseen = self._unseen(self._weights)[..., 0] / len(rows)
        self._preconditioner = linalg.inv(self._moments - unseen)

    def probes(self) -> Iterator[tuple[Floats, Floats]]:
        """Batches of moves of the second moments, and of those of `expected_rows` beside them."""
        filled, rng = self._filled, np.random.default_rng(0)
        mean, pool = scatter(filled, self._scheme.weights) / len(filled), self._scheme.pool()
        count = self._scheme.n_units
        for _ in range(0, self._n_probes, self._at_once):
            signs = pool.T @ rng.choice([-1.0, 1.0], (count, self._at_once)) / np.sqrt(count)
            products = np.stack([filled.T * sign @ filled for sign in signs.T], axis=-1)
            total = signs.sum(axis=0)
            push = products + self._unseen(signs) - self._moments[..., None] * total
            moves = _both_sides(self._moments, self._solve(push))
            products -= mean[..., None] * total
            yield _by_probe(moves), _by_probe(products)

    def _unseen(self, weights: Floats) -> Floats:
        """Weighted sums of the missing cells' conditional covariances."""
        p, count = len(self._moments), weights.shape[1]
        total = np.zeros((p * p, count))
        for gaps in self._gaps:
            blocks = gaps.covariances[..., None] * weights[gaps.rows, None, None]
            total += gaps.to_pairs @ blocks.reshape(-1, count)
        return total.reshape(p, p, count)

    def _information(self, probes: Floats) -> Floats:
        """Σ X Σ less the mean of Q X z zᵀ + z zᵀ X Q + Q X Q, for filled rows z and their Q."""
        count = probes.shape[-1]
        pulls, lost = np.empty((self._n_cells, count)), np.zeros_like(probes)
        for column, cells, owners in self._cells:
            pulls[cells] = self._filled[owners] @ probes[column]
        start = 0
        for gaps in self._gaps:
            own = pulls[start : start + gaps.columns.size].reshape(*gaps.columns.shape, count)
            own[:] = gaps.covariances * self._weights[gaps.rows, None] @ own
            start += gaps.columns.size
        for column, cells, owners in self._cells:
            lost[column] = self._filled[owners].T @ pulls[cells]
        lost = lost + lost.transpose(1, 0, 2)
        for gaps in self._gaps:
            blocks = probes[gaps.columns[:, :, None], gaps.columns[:, None, :]]
            blocks = _both_sides(gaps.covariances * np.sqrt(self._weights[gaps.rows, None]), blocks)
            lost += (gaps.to_pairs @ blocks.reshape(-1, count)).reshape(lost.shape)
        return _both_sides(self._moments, probes) - lost / len(self._filled)

    def _solve(self, push: Floats) -> Floats:
        """Conjugate gradients for all probes at once. LinAlgError if the data leave it open."""
        solution, residual = np.zeros_like(push), push.copy()
        direction = _both_sides(self._preconditioner, residual)
        size = first_size = _inner(residual, direction)
        for _ in range(_MAX_ITERATIONS):
            image = self._information(direction)
            curvature = _inner(direction, image)
            if curvature.min() <= 0:
                break
            solution += size / curvature * direction
            residual -= size / curvature * image
            smoothed = _both_sides(self._preconditioner, residual)
            size, last_size = _inner(residual, smoothed), size
            if (size < _TOLERANCE**2 * first_size).all():
                return solution
            direction = smoothed + size / last_size * direction
        raise linalg.LinAlgError("The observed information is singular.")


def _gaps(missing: Bools, precision: Floats, n_probes: int) -> Iterator[_Gaps]:
    counts, p = missing.sum(axis=1), len(precision)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for at in batch_slices(len(alike), count**2 * n_probes):
            columns = np.nonzero(missing[alike[at]])[1].reshape(-1, count)
            pairs = (columns[:, :, None] * p + columns[:, None, :]).ravel()
            to_pairs = sparse.csr_array(
                (np.ones(len(pairs)), (pairs, np.arange(len(pairs)))), shape=(p * p, len(pairs))
            )
            blocks = precision.ravel()[pairs].reshape(-1, count, count)
            yield _Gaps(alike[at], columns, np.asarray(np.linalg.inv(blocks), float), to_pairs)


def _inner(left: Floats, right: Floats) -> Floats:
    return np.einsum("ijk,ijk->k", left, right)


def _by_probe(probes: Floats) -> Floats:
    return np.ascontiguousarray(probes.transpose(2, 0, 1))
