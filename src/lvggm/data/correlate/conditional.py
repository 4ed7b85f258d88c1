"""Polychoric and polyserial correlations given covariates.

A covariate shifts the Gaussian variable behind an ordinal column, so an ordered probit finds its
effect, and each row has thresholds of its own. A cell's residual is the mean of the variable's
error within the cell's interval. By Mehler's formula the covariance of two columns' residuals is
a power series in the errors' correlation, whose coefficients are plain matrix products. Solving
it is consistent and nearly as precise as maximum likelihood, which would need a bivariate
integral for every row of every pair.
"""

import math
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats
from lvggm.data.categories import Categories, truncated
from lvggm.data.correlate.moments import row_slices, shared_rows
from lvggm.data.scheme import scatter

_TERMS = 16
_MAX_STEPS = 50
# A faint prior keeps an effect finite where all rows of a level give one answer.
_RIDGE = 0.1
_LIMIT = 0.99


class Conditional(NamedTuple):
    """`slopes` are those of the residuals' correlation in `correlation`."""

    correlation: Floats
    slopes: Floats
    information: Floats


class Probit(NamedTuple):
    """The thresholds' error is the weighted mean of `influence` over the rows."""

    categories: Categories
    effects: Floats
    influence: Floats


def ordered_probit(
    column: Floats, design: Floats, start: Categories, weights: Floats | None = None
) -> Probit:
    """The most likely thresholds and effects, by Newton's method from the plain thresholds."""
    seen, n_cuts = ~np.isnan(column), len(start.thresholds)
    codes, design = start.codes(column[seen]), design[seen]
    shares = np.ones(len(codes)) if weights is None else weights[seen]
    picks = np.eye(n_cuts + 2)[:, 1:-1]
    of_low, of_high = np.hstack((picks[codes], -design)), np.hstack((picks[codes + 1], -design))
    ridge = np.append(np.zeros(n_cuts), np.full(design.shape[1], _RIDGE))
    point = np.append(start.thresholds, np.zeros(design.shape[1]))
    for _ in range(_MAX_STEPS):
        low, high = of_low @ point, of_high @ point
        ends = np.where(codes == 0, -np.inf, low), np.where(codes == n_cuts, np.inf, high)
        log_mass = truncated(*ends)[0]
        at_low, at_high = (_density(end, log_mass) for end in ends)
        scores = at_high[:, None] * of_high - at_low[:, None] * of_low
        curvature = scatter(scores, shares) + np.diag(ridge)
        curvature += (of_high.T * (shares * high * at_high)) @ of_high
        curvature -= (of_low.T * (shares * low * at_low)) @ of_low
        step = np.linalg.solve(curvature, shares @ scores - ridge * point)
        step /= max(1.0, np.abs(step).max())
        while (np.diff((point + step)[:n_cuts]) <= 0).any():
            step /= 2
        point += step
        if np.abs(step).max() < 1e-5:
            break
    influence = np.zeros((len(column), n_cuts))
    influence[seen] = scores @ np.linalg.inv(curvature)[:, :n_cuts] * len(column)
    return Probit(Categories(start.levels, point[:n_cuts]), point[n_cuts:], influence)


def _density(z: Floats, log_divisor: Floats | float = 0.0) -> Floats:
    return np.exp(-(z**2) / 2 - log_divisor) / np.sqrt(2 * np.pi)


def _hermite_coefficients(scale: Categories, shift: Floats) -> Floats:
    """Of each row's residual as a step function of the error: terms x rows."""
    edges = scale.edges()[:, None] - shift
    jumps = np.diff(truncated(edges[:-1], edges[1:])[1], axis=0)
    return hermite_series(jumps, edges[1:-1], _TERMS)


def hermite_series(jumps: Floats, cuts: Floats, n_terms: int) -> Floats:
    """Of a step function of a standard Gaussian, whose steps lie along the first axis."""
    coefficients = np.empty((n_terms, *cuts.shape[1:]))
    before, polynomial = np.zeros(cuts.shape), jumps * _density(cuts)
    for order in range(1, n_terms + 1):
        coefficients[order - 1] = np.add.reduce(polynomial) / math.sqrt(order)
        following = (cuts * polynomial - math.sqrt(order - 1) * before) / math.sqrt(order)
        before, polynomial = polynomial, following
    return coefficients


def conditional_correlations(
    residuals: Floats,
    categories: dict[int, Categories],
    design: Floats,
    effects: Floats,
    weights: Floats | None = None,
) -> Conditional:
    """From the residuals of ordinal columns, and the standardised ones of the others."""
    p = residuals.shape[1]
    series, (products, squares, variances) = np.zeros((_TERMS, p, p)), np.zeros((3, p, p))
    for rows in row_slices(residuals):
        seen, part = (~np.isnan(residuals[rows])).astype(float), np.nan_to_num(residuals[rows])
        roots = np.ones((1, 1)) if weights is None else np.sqrt(weights[rows, None])
        terms = np.zeros((_TERMS, p, len(part)))
        terms[0] = 1.0
        for column, scale in categories.items():
            terms[:, column] = _hermite_coefficients(scale, design[rows] @ effects[:, column])
        terms *= seen.T * roots.T
        series += terms @ terms.transpose(0, 2, 1)
        part *= roots
        products += part.T @ part
        squares += (part**2).T @ seen
        variances += terms[0] @ (seen * roots)
    plain = products / np.sqrt(squares * squares.T).clip(1e-300)
    series /= np.sqrt(variances * variances.T).clip(1e-300)

    rho = np.zeros((p, p))
    for _ in range(_MAX_STEPS):
        value, slopes = np.zeros((2, p, p))
        for term in series[::-1]:
            slopes = slopes * rho + value + term
            value = (value + term) * rho
        slopes = slopes.clip(1e-3)
        previous, rho = rho, (rho + ((plain - value) / slopes).clip(-0.2, 0.2)).clip(-1, 1)
        if np.abs(rho - previous).max() < 1e-9:
            break
    rho = ((rho + rho.T) / 2).clip(-_LIMIT, _LIMIT)
    np.fill_diagonal(rho, 1.0)
    information = shared_rows(residuals) * (slopes / (1 - plain**2).clip(1e-9)) ** 2
    return Conditional(rho, slopes, (information + information.T) / 2)
