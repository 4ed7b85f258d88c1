"""The weights and clusters of a user's rows, each given by a column's name or as an array."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Floats
from lvggm.data.checks import Texts
from lvggm.data.transform.covariates import read_covariates
from lvggm.errors import InputError
from lvggm.estimators import inputs
from lvggm.model.settings import Settings


def of_rows(
    X: Any, settings: Settings, sample_weight: Any, cluster: Any
) -> tuple[Settings, Floats | None, Floats | Texts | None, set[str]]:
    """Settings that name them, the weights, the clusters, and the columns of `X` that held them."""
    found = {
        setting: row_column(X, setting, given)
        for setting, given in (("sample_weight", sample_weight), ("cluster", cluster))
        if given is not None
    }
    (name, cells, _), (cluster, clusters, _) = (
        found.get(setting, (None, None, False)) for setting in ("sample_weight", "cluster")
    )
    try:
        weights = None if cells is None else cells.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The weights in {name!r} must be numbers: {error}.") from None
    taken = {name for name, _, inside in found.values() if inside}
    return replace(settings, weights=name, cluster=cluster), weights, clusters, taken


def has_column(X: Any, name: str | None) -> bool:
    """A level of a frame's index counts as a column."""
    return isinstance(X, pd.DataFrame) and name in {*map(str, [*X.columns, *X.index.names])}


def row_column(X: Any, setting: str, given: Any) -> tuple[str, Floats | Texts, bool]:
    """Its name, its cells, and whether it is one of the columns of `X`."""
    given = inputs.plain(given)
    if np.isscalar(given):
        name = str(given) if hasattr(X, "columns") else inputs.with_array_names(str(given))
        inside = not has_column(X, name) or name in map(str, X.columns)
        frame = X if inside else X.index.to_frame(index=False)
        cells = inputs.set_aside(frame, setting, (name,))[1][name]
    else:
        n_rows = len(X) if hasattr(X, "__len__") else len(np.asarray(X))
        if (shape := np.asarray(given).shape) != (n_rows,):
            raise InputError(
                f"{setting} must name a column or hold one value for each of the {n_rows:,} rows, "
                f"got shape {shape}."
            )
        cells = given if isinstance(given, pd.Series) else pd.Series(np.asarray(given))
        own = has_column(X, str(cells.name)) and cells.name in X.columns
        inside = own and np.array_equal(X[cells.name].astype(str), cells.astype(str))
        name = str(cells.name) if cells.name is not None and inside == own else setting
    return name, read_covariates({name: cells.infer_objects()}, len(cells))[name], inside
