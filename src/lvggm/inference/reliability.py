"""How well the sum of a latent variable's columns measures it, and how distinct the sums are."""

import numpy as np
import pandas as pd

from lvggm._threads import THREADS_FROM, spread
from lvggm._types import Floats, Ints
from lvggm.data.checks import quoted
from lvggm.data.correlate.gram import DENSE_UP_TO, Gram, Matrix, among, row_chunks
from lvggm.data.correlate.moments import shared_rows
from lvggm.data.prepare import Prepared
from lvggm.data.scheme import mean_and_deviation, scatter
from lvggm.data.transform.covariates import regress
from lvggm.model.graph import Graph
from lvggm.model.units import expansions

_TERMS = 100  # The series' tail is then under 0.001 at a correlation of 0.97.
# Nobody adds up columns as they stand if one's standard deviation is this many times another's.
_OTHER_UNITS = 10
_APART = 0.05


def sum_keys(graph: Graph) -> Floats:
    """The sign with which each variable enters the sum of the latent variable that labels it."""
    labelled = graph.labels[:, None] == np.arange(graph.n_latent)
    return np.sign(graph.standardized_loadings) * labelled


def reliabilities(graph: Graph, data: Prepared) -> tuple[Floats, Floats, list[str]]:
    """Omega and Cronbach's alpha of each latent variable's sum, and notes on them."""
    omega, alpha = np.full((2, graph.n_latent), np.nan)
    rescaled, edged = np.zeros((2, graph.n_latent), dtype=bool)
    for k, keys in enumerate(sum_keys(graph).T):
        if not len(columns := np.flatnonzero(keys)):
            continue
        weights, covariance = keys[columns], _observed_covariance(data, columns)
        deviations = np.sqrt(covariance.diagonal())
        rescaled[k] = deviations.max() > _OTHER_UNITS * deviations.min()
        if rescaled[k]:
            weights = weights / deviations
        omega[k], edged[k] = _omega(graph, data, columns, weights)
        if len(columns) > 1 and (variance := weights @ covariance @ weights) > 0:
            own = np.square(weights * deviations).sum()
            alpha[k] = len(columns) / (len(columns) - 1) * (1 - own / variance)
    above, below = alpha - omega > _APART, omega - alpha > _APART
    notes = [
        text.format(quoted(graph.latent_names[which]))
        for which, text in (
            (
                rescaled,
                "Omega and alpha of {} are those of the sum of standardised columns, as the "
                "columns' spreads differ more than tenfold.",
            ),
            (
                above & edged,
                "Alpha is above omega for {}. Members share more there than the latent variables "
                "explain, through edges, as items of one facet or wording do. Alpha counts that "
                "as true score, and omega as error.",
            ),
            (
                above & ~edged,
                "Alpha is above omega for {}. Omega rests on the model, which understates how "
                "closely the members go together.",
            ),
            (
                below,
                "Alpha is below omega for {}. Alpha assumes that members measure one thing "
                "equally strongly, with unrelated errors, and omega does not.",
            ),
        )
        if which.any()
    ]
    return omega, alpha, notes


def _observed_covariance(data: Prepared, columns: Ints) -> Matrix:
    """Of the answers themselves, adjusted, from the rows that hold each pair."""
    at = (np.cumsum(data.used) - 1)[columns]
    moments, scale = data.moments, data.moments.scale[at]
    if moments.root is not None and len(at) > DENSE_UP_TO:
        return Gram(moments.root[:, at] * scale)
    exact = data.correlation != "polychoric" and moments.pair_counts is None
    if data.rows is None or data.sample is None or (exact and not moments.shrinkage):
        return among(moments.matrix, at) * np.outer(scale, scale)
    weights = data.scheme.weights
    values = (data.sample.values if data.sample.items else data.rows)[:, at]
    if data.sample.items and data.design is not None:
        values = values - data.design @ regress(values, data.design, weights)
    if weights is None:
        return pd.DataFrame(values).cov().to_numpy()
    centred = np.nan_to_num(values - mean_and_deviation(values, weights)[0])
    shared = shared_rows(values, weights)
    return scatter(centred, weights) / np.where(shared > 0, shared, np.nan)


def _omega(graph: Graph, data: Prepared, columns: Ints, weights: Floats) -> tuple[float, bool]:
    """The model's correlation of a sum with a parallel one, and whether edges lower it.

    The parallel sum has the same latent variables and fresh errors (Green and Yang, 2009). By
    Mehler's formula, two answers' covariance is a power series in their Gaussians' correlation.
    """
    deviations, signs = np.sqrt(graph.variances[columns]), np.sign(weights)
    loadings = graph.standardized_loadings[columns]
    images = loadings @ graph.latent_correlation
    unique = 1 - np.vecdot(images, loadings)

    def of_errors(standard: Floats) -> float:
        """What the errors add to the variance of this sum of standardised columns."""
        right = np.zeros(len(graph.used))
        right[columns] = standard / deviations
        return float(right @ graph.factorisation.solve(right))

    edged = bool(of_errors(signs) > (1 + 1e-9) * unique.sum())
    if not data.standardiser.categories:
        standard = weights * data.standardiser.scale[columns] * deviations
        shared = float((standard @ images) @ (standard @ loadings))
        return shared / (shared + of_errors(standard)), edged
    errors = graph.factorisation.inverse(columns, columns) / np.outer(deviations, deviations)
    common = images @ loadings.T
    series, variances = expansions(data.standardiser, columns, deviations, _TERMS)
    np.fill_diagonal(errors, -common.diagonal())
    true, between = (_covariance(series * weights, rho) for rho in (common, common + errors))
    return true / (between + float(np.square(weights) @ variances)), edged


def _covariance(series: Floats, correlation: Floats) -> float:
    total, power = 0.0, np.ones_like(correlation)
    for term in series:
        power *= correlation
        total += term @ power @ term
    return total


def htmt(graph: Graph, correlation: Matrix) -> Floats:
    """For each pair of groups, the mean absolute correlation between them over that within."""
    own = graph.labels[graph.used, None] == np.arange(graph.n_latent)
    placed = np.flatnonzero(own.any(axis=1))
    correlation, own = among(correlation, placed), 1.0 * own[placed]

    def of_chunk(rows: slice) -> Floats:
        return own[rows].T @ np.abs(correlation[rows]) @ own

    parts = spread(of_chunk, row_chunks(len(placed)), pays=len(placed) >= THREADS_FROM)
    sums = sum(parts, np.zeros((graph.n_latent,) * 2))
    sizes = np.where(own.sum(axis=0) > 1, own.sum(axis=0), np.nan)
    within = np.sqrt((sums.diagonal() - sizes).clip(1e-12) / (sizes * (sizes - 1))) * sizes
    return (sums / np.outer(within, within))[np.triu_indices(graph.n_latent, 1)]
