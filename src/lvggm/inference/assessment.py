"""Everything that is said about one fitted level: fit, intervals, residuals and reliability."""

import numpy as np
from scipy import special

from lvggm._threads import serial_blas
from lvggm.data.prepare import Prepared
from lvggm.inference.measures import ADEQUACY, adequacy, fit_measures
from lvggm.inference.misfit import mends, residuals
from lvggm.inference.parameters import reported
from lvggm.inference.reliability import htmt, reliabilities, sum_keys
from lvggm.inference.results import Assessment, Intervals
from lvggm.inference.sampling import Sampling, borrowed, sampling
from lvggm.model.graph import Graph

_UPPER_QUANTILE = 0.975

_GIVEN = "Standard errors, intervals and fit measures take the graph as given."
_FLATTERED = f"{_GIVEN} It was found in the same rows, so they flatter it."


def assess(
    graph: Graph, data: Prepared, *, confirmed: bool = False, like: Assessment | None = None
) -> Assessment:
    """`graph` is the fit to `data`; `confirmed` says that its shape was not found there.

    Given another level's assessment as `like`, it spares the standard errors and the residuals.
    """
    with serial_blas():
        scaled = like and like.method != "withheld" and like.fit_measures
        errors = borrowed(graph, data, scaled) if scaled else sampling(graph, data)
        srmr, misfits, largest = residuals(graph, data.moments.matrix)
        measures, notes = fit_measures(graph, data, srmr, errors)
        measures |= {key: like.fit_measures[key] for key in ADEQUACY} if like else adequacy(data)
        omega, alpha, on_sums = reliabilities(graph, data)
        distinctness = htmt(graph, data.moments.matrix)
        worth = data.n_free / errors.scaling
        found = mends(errors.model, data.moments.correlation, worth) if errors.model else ()
    structure, own = graph.standardized_loadings @ graph.latent_correlation, sum_keys(graph) != 0
    shares = graph.standardized_loadings * structure
    sizes = np.where(own.any(axis=0), own.sum(axis=0), np.nan)
    return Assessment(
        method=errors.method,
        fit_measures=measures,
        notes=(errors.note, *notes, *on_sums, _GIVEN if confirmed else _FLATTERED),
        **_intervals(graph, errors),
        communalities=np.where(graph.used, shares.sum(axis=1), np.nan),
        variance_explained=shares[graph.used].mean(axis=0),
        omega=omega,
        residuals=None if like else misfits,
        largest_residuals=largest,
        firmness=_firmness(graph, data),
        alpha=alpha,
        ave=np.square(structure).sum(axis=0, where=own) / sizes,
        htmt=distinctness,
        mends=found,
    )


def _intervals(graph: Graph, errors: Sampling) -> dict[str, Intervals]:
    values, intervals, start = reported(graph), {}, 0
    count = sum(len(entries.estimate) for entries in values.values())
    std_errors, freedom = np.full(count, errors.std_errors), np.full(count, errors.freedom)
    normal, student = special.ndtri(_UPPER_QUANTILE), special.stdtrit(freedom, _UPPER_QUANTILE)
    reach = np.where(np.isnan(freedom), normal, student) * std_errors
    for kind, (rows, columns, estimate) in values.items():
        at = slice(start, start := start + len(estimate))
        # A standardised loading can exceed 1 where latent variables correlate.
        limit = np.inf if kind == "loadings" else 1.0
        low, high = np.clip([estimate - reach[at], estimate + reach[at]], -limit, limit)
        intervals[kind] = Intervals(rows, columns, estimate, std_errors[at], low, high, freedom[at])
    return intervals


def _firmness(graph: Graph, data: Prepared) -> float:
    """How often, in resamples, a member would correlate most with the rest of its own group.

    Its rivals are the sums of the other groups. The difference of two correlations that share a
    variable is taken as Gaussian, with Pearson and Filon's variance.
    """
    keys = sum_keys(graph)[graph.used]
    keys = keys[:, keys.any(axis=0)]
    if keys.shape[1] < 2:
        return np.nan
    i, k = np.nonzero(keys)
    with_sums = data.moments.matrix @ keys
    among_sums, with_sums = keys.T @ with_sums, with_sums[i] * keys[i, k, None]
    with_rest, deviations = with_sums[range(len(i)), k, None] - 1, np.sqrt(among_sums.diagonal())
    rest = np.sqrt(np.maximum(among_sums[k, k, None] - 2 * with_rest - 1, 1e-12))
    a, b = with_rest / rest, np.abs(with_sums) / deviations
    c = np.sign(with_sums) * (among_sums[k] - with_sums) / rest / deviations
    covariance = c * (1 - a**2 - b**2) - a * b * (1 - a**2 - b**2 - c**2) / 2
    variance = np.maximum((1 - a**2) ** 2 + (1 - b**2) ** 2 - 2 * covariance, 1e-12)
    leads = np.where(keys[i] == 0, (a - b) * np.sqrt(data.worth.n / variance), np.inf)
    return float(special.ndtr(leads.min(axis=1)).mean())
