"""A fitted graph applied to rows, which may be sparse."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from lvggm._types import Bools, Floats
from lvggm.data.correlate.gram import DENSE_UP_TO
from lvggm.data.precision import Precision
from lvggm.data.scheme import batch_slices
from lvggm.data.slices import Rows, dense
from lvggm.data.transform.covariates import GAIN
from lvggm.data.transform.ranks import apply_knots
from lvggm.data.transform.transforms import Changes
from lvggm.model.graph import Graph


def scores(graph: Graph, values: Rows, covariates: pd.DataFrame | None) -> Floats:
    """The mean of the latent variables given each row's observed cells."""
    columns, steps = graph.standardiser.essentials()
    scores, weights = np.empty((values.shape[0], graph.n_latent)), graph.score_weights[columns]
    precision = cache(lambda: _precision(graph, columns))
    for rows, cells, known in _slices(graph, values, covariates, columns):
        scores[rows] = steps.expected_rows(cells, precision, known) @ weights
    return scores


def log_densities(graph: Graph, values: Rows, covariates: pd.DataFrame | None) -> Floats:
    """The log-density of each row's observed cells."""
    columns, steps = graph.standardiser.essentials()
    densities, precision, knots = np.empty(values.shape[0]), _precision(graph, columns), None
    if graph.densities_of_scores:
        knots, steps = steps.knots, replace(steps, knots=None)
    for rows, cells, known in _slices(graph, values, covariates, columns):
        cells = apply_knots(cells, knots) if knots else cells
        densities[rows] = steps.log_densities(cells, precision, known)
        if counts := graph.standardiser.counts:
            densities[rows] += counts.log_jacobians(values[rows], ~np.isnan(cells), columns)
    return densities


def _slices(
    graph: Graph, values: Rows, covariates: pd.DataFrame | None, columns: Bools
) -> Iterator[tuple[slice, Floats, pd.DataFrame | None]]:
    """Dense, and with counts as residuals. All at once if a row's cells depend on other rows."""
    known, width = graph.standardiser, int(columns.sum())
    whole = isinstance(known.transform, Changes) or known.variation != "total"
    if known.counts and covariates is not None and known.covariates:
        covariates = covariates.assign(**{GAIN: known.counts.gains(values)})
    read = known.counts.apply if known.counts else dense
    for rows in [slice(None)] if whole else batch_slices(values.shape[0], width, max(256, width)):
        sides = None if covariates is None else covariates.iloc[rows]
        yield rows, read(values[rows], columns), sides


def _precision(graph: Graph, columns: Bools) -> Precision:
    factored = graph.precision_among(columns)
    return factored if columns.sum() > DENSE_UP_TO else np.asarray(factored)
