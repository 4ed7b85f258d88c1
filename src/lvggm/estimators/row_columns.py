"""The weights and clusters of a user's rows, each given by a column's name or as an array."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Floats
from lvggm.errors import InputError
from lvggm.estimators import inputs
from lvggm.estimators.annotated import Annotated
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings


def of_rows(
    X: Any, settings: Settings, sample_weight: Any, cluster: Any
) -> tuple[Settings, Floats | None, Floats | None, set[str]]:
    """Settings that name them, the weights, the clusters, and the columns of `X` that held them."""
    weights = clusters = None
    taken, settings = set(), replace(settings, weights=None, cluster=None)
    if sample_weight is not None:
        name, cells, inside = _row_column(X, "sample_weight", sample_weight)
        numeric = cells.dtype.kind in "iuf"  # Dates must not pass for numbers.
        numbers = cells if numeric else pd.to_numeric(cells.astype(object), errors="coerce")
        if len(words := cells[numbers.isna() & cells.notna()]):
            raise InputError(f"The weights in {name!r} must be numbers, not {words.iloc[0]!r}.")
        weights = numbers.to_numpy(float, copy=True, na_value=np.nan)
        settings = replace(settings, weights=name)
        taken |= {name} if inside else set()
    if cluster is not None:
        name, cells, inside = _row_column(X, "cluster", cluster)
        codes = pd.factorize(cells)[0]
        clusters, settings = np.where(codes < 0, np.nan, codes), replace(settings, cluster=name)
        taken |= {name} if inside else set()
    return settings, weights, clusters, taken


def has_column(X: Any, name: str | None) -> bool:
    """A level of a frame's index counts as a column, and so does one of AnnData's `obs`."""
    if isinstance(X, Annotated):
        return name in {*map(str, [*X.columns, *X.obs.columns])}
    return isinstance(X, pd.DataFrame) and name in {*map(str, [*X.columns, *X.index.names])}


def as_fitted(X: Any, graph: Graph) -> Any:
    """An array that is as wide as the fitted one was with its other columns, under their names."""
    width = len(graph.names) + len(graph.other_columns)
    if hasattr(X, "columns") or not graph.other_columns or np.shape(X)[1:] != (width,):
        return X
    names = inputs.column_names(X, width)
    return inputs.with_names(X) if graph.other_columns <= {*names} else X


def _row_column(X: Any, setting: str, given: Any) -> tuple[str, pd.Series, bool]:
    """Its name, its cells, and whether `X` holds it, as a column or in its index."""
    if np.isscalar(given):
        name = str(given) if hasattr(X, "columns") else inputs.with_array_names(str(given))
        return name, inputs.set_aside(X, setting, (name,))[1][name], True
    n_rows = inputs.count_rows(X)
    if (shape := np.asarray(given).shape) != (n_rows,):
        raise InputError(
            f"{setting} must name a column or hold one value for each of the {n_rows:,} rows, "
            f"got shape {shape}."
        )
    cells = given if isinstance(given, pd.Series) else pd.Series(np.asarray(given))
    frame = X.obs if isinstance(X, Annotated) else X
    own = has_column(frame, str(cells.name)) and cells.name in frame.columns
    inside = own and frame[cells.name].astype(str).array.equals(cells.astype(str).array)
    return str(cells.name) if cells.name is not None and inside == own else setting, cells, inside
