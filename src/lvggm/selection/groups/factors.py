"""Starts from factor analysis: dense loadings, rotated and thinned."""

import math

import numpy as np
from scipy import linalg

from lvggm._types import Floats
from lvggm.convex.rotation import keep_largest, sparsest_rotation, varimax
from lvggm.data.correlate.gram import Gram, Matrix, row_squares
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start

_FACTOR_STEPS, _AXIS_STEPS = 8, 10
# Keeps Kaiser's normalisation from blowing up a variable that shares nothing.
_LEAST_COMMUNALITY = 0.01


def count_above_noise(criterion: Criterion) -> int:
    """The eigenvalues above those of independent variables, as in parallel analysis."""
    edge = (1 + math.sqrt(criterion.p / criterion.n)) ** 2
    return int((criterion.correlations.spectrum[0] > edge).sum())


def has_one_axis(criterion: Criterion) -> bool:
    """Whether the second eigenvalue is below 1 (Kaiser's rule), or within what the first leaves."""
    (first, second), p = criterion.correlations.two_largest, criterion.p
    return bool(second < max(1.0, (p - first) / (p - 1) * (1 + math.sqrt(p / criterion.n)) ** 2))


def oriented(axes: Floats) -> Floats:
    """With each column's largest entry positive: LAPACK's signs depend on the processor."""
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])


def second_eigenvalue(block: Matrix) -> float:
    if isinstance(block, Gram):
        return second_eigenvalue(block.root @ block.root.T) + block.floor
    return float(np.linalg.eigvalsh(block)[-2])


def principal_axis(block: Matrix) -> Floats:
    """The least-squares loadings of one factor, for a matrix with a unit diagonal."""
    centre = row_squares(block).argmax()
    axis = block[centre] + 1e-3
    axis[centre] = 0.0
    axis[centre] = np.abs(axis).max()
    shared = axis**2 if isinstance(block, Gram) else np.abs(block - np.eye(len(block))).max(axis=1)
    shared += 1e-3
    for _ in range(_AXIS_STEPS):
        image = block @ axis + (shared - 1) * axis
        loadings = image / math.sqrt(abs(image @ axis) + 1e-300)
        axis, shared = loadings, np.minimum(loadings**2, 0.95)
    return np.where(np.abs(axis) < 1e-3, 1e-3, axis.clip(-0.97, 0.97))


def factor_analysis(correlations: Correlations, count: int) -> Start:
    """A few steps from the principal axes toward the maximum-likelihood factors, with B = I."""
    values, axes = correlations.spectrum
    if count > len(values):
        values, axes = (part[..., ::-1] for part in np.linalg.eigh(np.asarray(correlations.matrix)))
    values, axes = values[:count], axes[:, :count]
    pattern = axes * np.sqrt(np.maximum(values - 0.5, 0.05))
    for _ in range(_FACTOR_STEPS):
        noise = np.maximum(1 - (pattern**2).sum(axis=1), 1 / correlations.inflation / 2)
        scale = 1 / np.sqrt(np.maximum(noise, 0.02))[:, None]
        basis = np.linalg.qr(scale * correlations.times(scale**2 * pattern))[0]
        ratios, turn = np.linalg.eigh(basis.T @ (scale * correlations.times(scale * basis)))
        ratios = np.maximum(ratios, 1.05)
        pattern = basis @ turn * np.sqrt(ratios - 1) / scale
    return Start.without_edges(scale[:, 0] ** 2, pattern * scale**2 / np.sqrt(ratios))


def freed(criterion: Criterion, start: Start) -> Start:
    """The model's S with all loadings free and B = I: a few power steps from its own."""
    matrix, loadings = start.matrix(), start.loadings
    for _ in range(_FACTOR_STEPS // 2):
        regressions = criterion.correlations.times(loadings)
        loadings = matrix @ regressions
        scatter = loadings.T @ criterion.correlations.times(loadings)
        overlap = loadings.T @ regressions
        ratios, axes = linalg.eigh(scatter, overlap + 1e-10 * np.diag(overlap.diagonal()))
        loadings = loadings @ axes
    return start._replace(loadings=loadings * np.sqrt(1 - 1 / np.maximum(ratios, 1.05)))


def thinned(criterion: Criterion, dense: Start, *, oblique: bool) -> Start:
    """Rotate a start with B = I toward few loadings, and keep those that are worth their price."""
    dense = dense._replace(loadings=oriented(dense.loadings))
    loadings, times = dense.loadings, criterion.correlations.times
    # A loading's Wald statistic is about n u² (uᵀ C u) / S_ii.
    worth = criterion.loading_price * criterion.scarcity * dense.diagonal / criterion.weight

    def variances(columns: Floats) -> Floats:
        return (times(columns) * columns).sum(axis=0) + 1e-12

    if oblique:
        loadings = oblique_pattern(criterion.correlations, dense) * dense.diagonal[:, None]
        loadings /= np.sqrt(1 + (loadings * loadings / dense.diagonal[:, None]).sum(axis=0))
    else:
        loadings = sparsest_rotation(loadings.T, np.sqrt(worth / np.median(variances(loadings)))).T
    merits = loadings**2 * variances(loadings) / worth[:, None]
    sizes = criterion.group_size or np.maximum((merits > 1).sum(axis=0), criterion.least_members)
    return dense._replace(loadings=np.where(keep_largest(merits.T, sizes).T != 0, loadings, 0.0))


def oblique_pattern(correlations: Correlations, dense: Start) -> Floats:
    """Standardised loadings of a start with B = I, turned by promax. Edges are ignored."""
    # Along these axes the latent variables are uncorrelated.
    variances, axes = np.linalg.eigh(dense.loadings.T @ correlations.times(dense.loadings))
    pattern = (
        dense.loadings @ axes * np.sqrt(1 + np.maximum(variances, 0.0)) / dense.diagonal[:, None]
    )
    lengths = np.sqrt(_LEAST_COMMUNALITY + (pattern**2).sum(axis=1))[:, None]
    turned = varimax((pattern / lengths).T).T
    turn = np.linalg.lstsq(turned, turned**3, rcond=None)[0]
    turn /= np.linalg.norm(turn, axis=0) + 1e-300
    if np.linalg.cond(turn) < 1e6:
        turned = turned @ turn * np.linalg.norm(np.linalg.inv(turn), axis=1)
    return turned * lengths


def start(criterion: Criterion, count: int) -> Start:
    """`count` factors, thinned."""
    if not count:
        return Start.without_edges(np.ones(criterion.p), np.empty((criterion.p, 0)))
    dense = factor_analysis(criterion.correlations, count)
    return thinned(criterion, dense, oblique=criterion.linked)
