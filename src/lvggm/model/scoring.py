"""A fitted graph applied to rows."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lvggm._types import Floats
from lvggm.data.correlate.moments import row_slices
from lvggm.data.transform.ranks import apply_knots

if TYPE_CHECKING:
    from lvggm.model.graph import Graph


def scores(graph: "Graph", values: Floats, covariates: pd.DataFrame | None) -> Floats:
    scores = np.empty((len(values), graph.n_latent))
    # In slices, which spares a copy of a long table, unless a row's score depends on others.
    whole = graph.standardiser.transform or graph.standardiser.variation != "total"
    for rows in [slice(None)] if whole else row_slices(values):
        known = None if covariates is None else covariates.iloc[rows]
        expected = graph.standardiser.expected_rows(values[rows], lambda: graph.precision, known)
        scores[rows] = expected @ graph.score_weights
    return scores


def log_densities(graph: "Graph", values: Floats, covariates: pd.DataFrame | None) -> Floats:
    standardiser = graph.standardiser
    if graph.densities_of_scores and standardiser.knots:
        values = apply_knots(values, standardiser.knots)
        standardiser = replace(standardiser, knots=None)
    return standardiser.log_densities(values, graph.precision, covariates)
