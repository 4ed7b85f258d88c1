"""The traits of the rows that a user holds in Python."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.data import roles
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.estimators import inputs, row_columns
from lvggm.inference.trait_tests import Traits, coded
from lvggm.io.read.side_files import by_id, joined
from lvggm.model.graph import Graph


def traits_of(
    graph: Graph, X: Any, traits: Any, collected: tuple[Any, Any], remarks: Remarks
) -> tuple[Any, Traits]:
    """`X` as `transform` takes it, and its traits. `collected` may give weights and clusters."""
    if X is None:
        raise InputError("Traits belong to rows, which the model does not keep. Pass them as X.")
    X, settings = row_columns.as_fitted(inputs.plain(X), graph), graph.settings
    asked = []
    for name, given in zip((settings.weights, settings.cluster), collected, strict=True):
        asked.append(name if given is None and row_columns.has_column(X, name) else given)
        if (asked[-1] is None) != (name is None):
            raise InputError("Pass sample_weight and cluster if, and only if, the fit took them.")
    _, weights, clusters, _ = row_columns.of_rows(X, settings, *asked)
    columns = coded(_of_rows(inputs.plain(traits), X, remarks), remarks)
    covariates = inputs.set_aside(X, "adjust", settings.adjust)[1] if settings.adjust else {}
    if isinstance(X, pd.DataFrame) and {*graph.names} <= {*map(str, X.columns)}:
        X = X.loc[:, X.columns.map(str).isin([*graph.names, *graph.other_columns])]
    return X, Traits(columns, covariates, weights, clusters)


def _of_rows(given: Any, X: Any, remarks: Remarks) -> pd.DataFrame:
    given, n_rows = [given] if isinstance(given, str) else given, inputs.count_rows(X)
    listed = isinstance(given, list | tuple | pd.Index) and len(given) != n_rows
    if listed and all(isinstance(name, str) for name in given):
        return inputs.set_aside(X, "traits", tuple(given))[1]
    frame, ids = pd.DataFrame(given), {}
    frame = frame.rename(columns=lambda name: "trait" if [*frame] == [0] else str(name))
    if isinstance(index := getattr(X, "index", None), pd.Index):
        # An index that only counts holds ids if X's was drawn from it, by sorting or filtering.
        drawn = isinstance(given, pd.DataFrame | pd.Series) and index.isin(frame.index).all()
        drawn = drawn and not _counts(index) and not any(map(roles.names_an_id, frame))
        if drawn or not _counts(frame.index):
            return by_id(frame, frame.index, index, remarks)
        ids = {} if _counts(index) else {str(index.name): index}
    return joined(frame, ids, np.arange(n_rows) + 1, remarks)


def _counts(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))
