"""Sampling variances read from the rows, whatever their distribution.

A row's influence is a symmetric p x p matrix D: the estimated correlations err by the mean of D
over the rows. Under weights or clusters, units take the place of rows. They pass in batches, and
only their scores and two sums of squares are kept.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Floats
from lvggm.data.scheme import Influence, batch_slices, scatter
from lvggm.inference.parameters import Parameters

_MIN_SCORE_ROWS = 256  # Fewer make the products with the parameters' matrices slow.


class Batch(NamedTuple):
    """Some rows' influences, as the model sees them."""

    scores: Floats  # Rows by parameters.
    distance: float  # The sum of tr(M D M D) / 2, for the model's precision M.
    squares: float  # The sum of D² over the pairs.


class Spread(NamedTuple):
    """Means over the rows. Divided by n, `variances` are those of the reported values."""

    variances: Floats
    fourth_moments: Floats
    score_variances: Floats
    misfit: float  # The chi-square that chance alone gives the model.
    baseline_misfit: float  # And the model of independent variables.


def product_batches(model: Parameters, rows: Floats) -> Iterator[Batch]:
    """For the covariance of centred `rows`, where D is a row's outer product less the mean one."""
    mean = rows.T @ rows / len(rows)
    mean_scores = model.lift(mean)[model.first, model.second]
    whitened = model.precision @ mean
    mean_distance = np.vdot(whitened, whitened.T)
    mean_squares = np.square(mean).sum() - np.square(mean.diagonal()).sum()
    for part in (rows[at] for at in batch_slices(len(rows), len(model), _MIN_SCORE_ROWS)):
        nodes = np.hstack([part @ model.weights, part])
        scores = nodes.take(model.first, axis=1) * nodes.take(model.second, axis=1) - mean_scores
        distance = np.square(np.vecdot(part @ model.precision, part)) - mean_distance
        squared = np.square(part)
        squares = np.square(squared.sum(axis=1)) - np.vecdot(squared, squared) - mean_squares
        yield Batch(scores, distance.sum() / 2, squares.sum() / 2)


def product_influence(rows: Floats, weights: Floats | None) -> Influence:
    """The same D in full, so that it can be pooled."""
    mean = scatter(rows, weights) / len(rows)
    return lambda at: rows[at, :, None] * rows[at, None, :] - mean


def matrix_batch(model: Parameters, influences: Floats) -> Batch:
    """For influences given in full, as rows x p x p, in single or double precision."""
    h, (size, p, _) = model.h, influences.shape
    weights = model.weights.astype(influences.dtype)
    stacked = influences.reshape(-1, p)
    side = (stacked @ weights).reshape(size, p, h)
    latent_rows = np.concatenate([weights.T @ side, side], axis=1)
    n_latent = np.searchsorted(model.first, h)
    first, second = model.first, model.second
    scores = np.hstack(
        [
            latent_rows[:, second[:n_latent], first[:n_latent]],
            influences[:, first[n_latent:] - h, second[n_latent:] - h],
        ],
        dtype=float,
    )
    whitened = (stacked @ model.precision.astype(influences.dtype)).reshape(size, p, p)
    distance = np.einsum("bij,bji->bi", whitened, whitened).sum(dtype=float)
    diagonal = influences.diagonal(axis1=1, axis2=2)
    squares = np.vecdot(stacked, stacked).sum(dtype=float) - np.square(diagonal).sum(dtype=float)
    return Batch(scores, distance / 2, squares / 2)


def influence_batches(model: Parameters, influence: Influence, n_rows: int) -> Iterator[Batch]:
    """For a function that gives some rows' influences in full. Single precision is ample."""
    for batch in (np.r_[at] for at in batch_slices(n_rows, len(model), _MIN_SCORE_ROWS)):
        parts = (batch[at] for at in batch_slices(len(batch), model.precision.size))
        scores, distances, squares = zip(
            *(matrix_batch(model, influence(at).astype(np.float32, copy=False)) for at in parts),
            strict=True,
        )
        yield Batch(np.vstack(scores), sum(distances), sum(squares))


class Sandwich:
    """Turns batches into a `Spread`, for a model that is identified."""

    def __init__(self, model: Parameters, correlation: Floats) -> None:
        self.model, slopes = model, model.slopes()
        self._root = linalg.cholesky(model.information, lower=True)
        whitened = linalg.solve_triangular(self._root, slopes.T, lower=True)
        self.normal_variances = np.square(whitened).sum(axis=0)
        try:
            root = linalg.cholesky(model.observed_information(correlation), lower=True)
        except linalg.LinAlgError:  # Not at a maximum, so only Fisher's information is left.
            root = self._root
        self._pull = linalg.cho_solve((root, True), slopes.T)
        # Latent variables that no path joins are uncorrelated by assumption, not by estimate.
        assumed = ~slopes.any(axis=1)
        self.normal_variances[assumed] = self._pull[:, assumed] = np.nan

    def spread(self, batches: Iterable[Batch]) -> Spread:
        second, fourth = np.zeros((2, self._pull.shape[1]))
        score_squares = np.zeros(len(self._root))
        n, misfit, baseline = 0, 0.0, 0.0
        for scores, distance, squares in batches:
            moves = np.square(scores @ self._pull)
            second += moves.sum(axis=0)
            fourth += np.square(moves).sum(axis=0)
            score_squares += np.square(scores).sum(axis=0)
            absorbed = linalg.solve_triangular(self._root, scores.T, lower=True, check_finite=False)
            misfit += distance - np.square(absorbed).sum()
            baseline += squares
            n += len(scores)
        return Spread(second / n, fourth / n, score_squares / n, misfit / n, baseline / n)
