"""Correlations that the rows leave unknown or inconsistent, mended from a factor model.

The neutral guide is not the identity, nor a zero partial correlation: beside a latent variable
both are evidence for an edge. It is a low-rank plus diagonal matrix, fitted to the pairs by
their precision.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from lvggm._types import Floats
from lvggm.data.correlate.conditioning import exceeds
from lvggm.data.correlate.dependence import chance_floor
from lvggm.data.correlate.moments import Moments, split_covariance

# A pair with under this share of the median pair's information is mostly noise.
_WEAK = 0.1
_MOST_COMMUNALITY = 0.95


def _pairs(matrix: Floats) -> Floats:
    return matrix[np.triu_indices(len(matrix), min(1, len(matrix) - 1))]


def _least_count(counts: Floats) -> float:
    pairs = _pairs(counts)
    return _WEAK * float(np.median(pairs[pairs > 0]))


def typical_count(counts: Floats) -> float:
    """The number of rows that gives shared pairs the mean variance that they have once mended."""
    pairs = _pairs(counts)
    if not pairs.any():
        return 0.0
    return float(1 / np.mean(1 / pairs[pairs > 0].clip(_least_count(counts))))


def complete_weak_pairs(moments: Moments) -> Moments:
    """Move each weak pair toward the factor model until it is no noisier than others may be.

    A pair that no row shares gets the model's value.
    """
    counts = moments.pair_counts
    if not isinstance(counts, np.ndarray) or counts.min() >= (least := _least_count(counts)):
        return moments
    guide = factor_model(moments.correlation, counts)
    doubt = 1 - np.sqrt(np.minimum(1, counts / least))
    return replace(moments, matrix=moments.correlation + doubt * (guide - moments.correlation))


def repair(moments: Moments, n_rows: int) -> Moments:
    """Mend pairwise estimates whose least eigenvalue is not a standard error above zero.

    Clipping at zero would leave directions of no variance, which a Gaussian likelihood takes
    for overwhelming evidence. Instead every direction gets at least the share of the factor
    model's variance that Gaussian rows would leave it by chance.
    """
    correlation, counts, n = moments.correlation, moments.pair_counts, moments.n_samples
    assert isinstance(counts, np.ndarray)
    # Only the error beyond that of complete Gaussian rows can make a matrix indefinite.
    variance = np.mean(_pairs(1 - correlation**2) ** 2) * max(0.0, 1 / n - 1 / n_rows)
    if exceeds(correlation, np.sqrt(2 * variance)):
        return moments
    guide = factor_model(correlation, counts)
    floor = max(chance_floor(n, len(guide)), min(0.5, 2 / n))
    shares, directions = linalg.eigh(correlation, guide)
    raised = guide @ directions * np.sqrt((floor - shares).clip(0))
    return replace(moments, matrix=split_covariance(correlation + raised @ raised.T)[1])


def factor_model(correlation: Floats, counts: Floats) -> Floats:
    """Weighted least squares, with factors added while the residuals hold more than noise."""
    p, n = len(counts), _pairs(counts).max()
    weights = counts / n
    np.fill_diagonal(weights, 0.0)
    noise = 2 * np.sqrt((weights > 0).sum(axis=1).max() / n)  # The edge of Wigner's semicircle.
    loadings = np.zeros((p, 0))
    while (room := max(1, p // 3) - loadings.shape[1]) > 0:
        sizes, directions = linalg.eigh(np.sqrt(weights) * (correlation - loadings @ loadings.T))
        # A few at a time, as the first factor of a group with holes leaves a false second one.
        count = min(int((sizes > noise).sum()), 1 + loadings.shape[1] // 2, room)
        if count == 0:
            break
        added = directions[:, -count:] * np.sqrt(sizes[-count:])
        loadings = _fit_loadings(np.hstack((loadings, added)), correlation, weights, 1 / n)
    loadings /= np.sqrt(np.maximum(1, (loadings**2).sum(axis=1) / _MOST_COMMUNALITY))[:, None]
    model = loadings @ loadings.T
    np.fill_diagonal(model, 1.0)
    return model


def _fit_loadings(start: Floats, correlation: Floats, weights: Floats, ridge: float) -> Floats:
    from scipy.optimize import minimize

    def loss(flat: Floats) -> tuple[float, Floats]:
        loadings = flat.reshape(start.shape)
        residual = loadings @ loadings.T - correlation
        pull = weights * residual
        excess = (residual.diagonal() + 1 - _MOST_COMMUNALITY).clip(0)
        value = (np.vdot(pull, residual) + excess @ excess) / 4 + ridge * (flat @ flat) / 2
        return value, (pull @ loadings + (excess + ridge)[:, None] * loadings).ravel()

    options = {"maxiter": 300, "ftol": 1e-12, "gtol": 1e-6}
    found = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(found.x).reshape(start.shape)
