"""Each row's influence on polychoric and polyserial correlations, for sandwich errors."""

from functools import partial

import numpy as np
from scipy.special import ndtr

from lvggm._types import Floats, Ints
from lvggm.data.categories import Categories
from lvggm.data.correlate.conditional import conditional_correlations
from lvggm.data.correlate.moments import shared_rows
from lvggm.data.correlate.ordinal import pack_answers
from lvggm.data.prepared import Prepared
from lvggm.data.scheme import Influence, mean_and_deviation, scatter


def polychoric_influence(prepared: Prepared) -> Influence:
    """Called on b rows, it gives b x p x p: the estimates' error is their weighted mean.

    That is exact for pairs of ordinal columns, the error of their thresholds included.
    Polyserial pairs, and all pairs under covariates, get the influence of the correlation of
    their residuals, rescaled. That is close unless an item is both rare and highly correlated.
    """
    sample, rows = prepared.sample, prepared.rows
    assert sample is not None and rows is not None
    items, n, p = np.array(list(sample.items)), *rows.shape
    weights = sample.scheme.weights
    shared, of_answers = shared_rows(rows, weights), None
    if sample.design is None:
        among_items = np.ix_(items, items)
        rho = prepared.moments.correlation[among_items]
        of_answers = _of_answers(sample.values, sample.categories(), rho, shared[among_items])
        if len(items) == p:
            return of_answers

    mean, deviations = mean_and_deviation(rows, weights)
    standard = (rows - mean) / deviations
    deviations[~prepared.ordinal] = 1.0
    if sample.design is None:
        # An item's residual correlates with its Gaussian variable by its own deviation.
        slopes = np.outer(deviations, deviations)
    else:
        known = prepared.standardiser
        assert known.effects is not None
        categories = dict(zip(sample.items, known.categories.values(), strict=True))
        effects = known.effects[:, known.used]
        slopes = conditional_correlations(
            standard * deviations, categories, sample.design, effects, weights
        )[1]
    factors = n / shared.clip(1) / slopes
    np.fill_diagonal(factors, 0.0)
    plain = scatter(np.nan_to_num(standard), weights) / shared.clip(1)

    def of_rows(at: Ints) -> Floats:
        z = standard[at]
        first, second = z[:, :, None], z[:, None, :]
        influence = np.nan_to_num(first * second - plain * (first**2 + second**2) / 2)
        influence *= factors
        if of_answers:
            influence[:, items[:, None], items] = of_answers(at)
        return influence

    return of_rows


def _of_answers(
    values: Floats, categories: dict[int, Categories], rho: Floats, shared: Floats
) -> Influence:
    """Looks up each pair's influence by the codes of its two answers. The last code is missing."""
    from lvggm.kernels.polychoric import cell_tables

    codes, cuts, n_cuts = pack_answers(values, categories)
    (k, n), width = codes.shape, cuts.shape[1] + 1
    cells, slopes = np.zeros((2, k, k, width, width))
    cell_tables(cuts, n_cuts, rho, cells, slopes)
    scores = slopes / cells.clip(1e-14)
    information = (scores * slopes).sum(axis=(2, 3)).clip(1e-14)[:, :, None, None]

    # A threshold moves with the share of answers below it, and carries a strip of each cell on
    # one side over to the other, which shifts the pair's score.
    real = np.arange(width - 1) < n_cuts[:, None]
    uppers = np.column_stack((np.where(real, cuts, np.inf), np.full(k, np.inf)))
    r = rho.clip(-0.999, 0.999)[:, :, None, None]
    given_cut = ndtr((uppers[None, :, None, :] - r * cuts[:, None, :, None]) / np.sqrt(1 - r**2))
    strips = np.diff(given_cut, axis=3, prepend=0.0)
    shifts = (np.diff(scores, axis=2) * strips).sum(axis=3) * real[:, None, :]
    below = np.arange(width) <= np.arange(width - 1)[:, None]
    by_answer = shifts @ (below - ndtr(cuts)[:, :, None]) * (n / shared.diagonal())[:, None, None]

    tables = np.zeros((k, k, width + 1, width + 1))
    tables[:, :, :width, :] = by_answer[:, :, :, None]
    tables += tables.transpose(1, 0, 3, 2)
    tables[:, :, :width, :width] += scores * (n / shared.clip(1))[:, :, None, None]
    tables *= ((shared > 0) & ~np.eye(k, dtype=bool))[:, :, None, None] / information
    return partial(_look_up, np.minimum(codes.T, width).astype(np.int64), tables.astype(np.float32))


def _look_up(codes: Ints, tables: Floats, rows: Ints) -> Floats:
    k, _, width, _ = tables.shape
    first = np.arange(k) * k * width**2 + codes[rows] * width
    second = np.arange(k) * width**2 + codes[rows]
    return tables.take(first[:, :, None] + second[:, None, :])
