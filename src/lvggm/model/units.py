"""The model's covariance in the units of the data.

Under rank and polychoric correlations a column is a step function of a Gaussian variable. By
Mehler's formula, two such columns have the covariance Σₖ aₖ bₖ rᵏ, where a and b are the functions'
Hermite coefficients and r is the Gaussians' correlation. Each term is a positive semidefinite
matrix and the first is definite, so the series can be cut anywhere.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from lvggm._types import Floats, Ints
from lvggm.data.correlate.conditional import hermite_series
from lvggm.data.standardiser import Standardiser
from lvggm.data.transform.ranks import Knots
from lvggm.model.graph import Graph

_TERMS = 24


def data_covariance(graph: Graph) -> Floats:
    """At the covariates' means. The model knows nothing of a column left out, which gets NaN."""
    known, covariance = graph.standardiser, graph.covariance
    if known.knots or known.categories:
        deviations = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(deviations, deviations)
        series, variances = expansions(known, np.arange(len(deviations)), deviations, _TERMS)
        for j, knots in enumerate(known.knots or ()):
            if graph.used[j]:
                about = graph.location[j], graph.scale[j], graph.n_samples
                series[:, j], variances[j] = _of_ranks(knots, *about)
        covariance = np.zeros(correlation.shape)
        for term in series[::-1]:
            covariance += np.outer(term, term)
            covariance *= correlation
        np.fill_diagonal(covariance, variances)
    else:
        covariance = covariance * np.outer(graph.scale, graph.scale)
    covariance[~graph.used] = covariance[:, ~graph.used] = np.nan
    return covariance


def expansions(
    known: Standardiser, columns: Ints, deviations: Floats, n_terms: int
) -> tuple[Floats, Floats]:
    """The coefficients and variances of ordinal or linear columns, from the Gaussians' spread."""
    scales, series = known.categories, np.zeros((n_terms, len(columns)))
    series[0] = known.scale[columns] * deviations
    variances = np.square(series[0])
    most = max((len(scale.thresholds) for scale in scales.values()), default=0)
    jumps, cuts = np.zeros((2, most, len(columns)))
    for at, column in enumerate(columns):
        if scale := scales.get(column):
            steps = slice(len(scale.thresholds)), at
            jumps[steps], cuts[steps], series[0, at] = np.diff(scale.levels), scale.thresholds, 0
            shares = np.diff(ndtr(scale.edges()))
            variances[at] = shares @ np.square(scale.levels - shares @ scale.levels)
    return series + hermite_series(jumps, cuts, n_terms), variances


def _of_ranks(knots: Knots, location: float, scale: float, n: int) -> tuple[Floats, float]:
    """A column's coefficients, and its variance."""
    middles = (ndtr(knots.scores) * (n + 1) - 0.5).clip(0.01, n - 0.01) / n
    # Where knots were thinned out, each direction gives the lost values to the knot ahead.
    upward, downward = _shares_below(middles, n), 1 - _shares_below(1 - middles[::-1], n)[::-1]
    cuts = ndtri((upward + downward) / 2)
    mean, spread = _moments(cuts, knots.scores)
    cuts = (mean + cuts * np.sqrt(spread[0]) - location) / scale  # Covariates leave less spread.
    (of_scores, shared), (_, variance) = _moments(cuts, knots.scores, knots.values)[1]
    # The scores' correlation has the ties in it already, so only the bend about them is expanded.
    bend = knots.values - knots.scores * shared / of_scores
    series = hermite_series(np.diff(bend), cuts, _TERMS)
    series[0] = shared / np.sqrt(of_scores)
    return series, variance


def _shares_below(middles: Floats, n: int) -> Floats:
    """The share of rows up to each value but the last, from the middle of each value's share."""
    shares = [0.0]
    limits = np.maximum(middles[:-1], middles[1:] - 0.5 / n)  # The next value has a row at least.
    for middle, limit in zip(middles[:-1].tolist(), limits.tolist(), strict=True):
        shares.append(min(2 * middle - shares[-1], limit))
    return np.array(shares[1:])


def _moments(cuts: Floats, *steps: Floats) -> tuple[Floats, Floats]:
    """The means and covariances of step functions of one standard Gaussian."""
    shares = np.diff(ndtr(cuts), prepend=0.0, append=1.0).clip(1e-16)
    means = np.array(steps) @ shares
    centred = steps - means[:, None]
    return means, (centred * shares) @ centred.T
