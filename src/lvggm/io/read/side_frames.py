"""The traits of the rows that a user holds in Python."""

import os
from typing import Any

import numpy as np
import pandas as pd

from lvggm.data import roles
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.estimators import inputs, row_columns
from lvggm.inference.trait_tests import Traits, coded
from lvggm.io.read.side_files import joined, read_traits, side_by_side
from lvggm.model.graph import Graph


def traits_of(
    graph: Graph, X: Any, traits: Any, collected: tuple[Any, Any], remarks: Remarks
) -> tuple[Any, Traits]:
    """`X` as `transform` takes it, and its traits. `collected` may give weights and clusters."""
    if X is None:
        raise InputError("Traits belong to rows, which the model does not keep. Pass them as X.")
    X, traits = row_columns.as_fitted(inputs.plain(X), graph), inputs.plain(traits)
    settings, n_rows = graph.settings, X.shape[0] if hasattr(X, "shape") else len(X)
    rows = (
        X if isinstance(X, pd.DataFrame) else getattr(X, "obs", pd.DataFrame(index=range(n_rows)))
    )
    asked = [
        name if given is None and name and row_columns.has_column(rows, name) else given
        for name, given in zip((settings.weights, settings.cluster), collected, strict=True)
    ]
    if any(
        a is not None and not n
        for a, n in zip(asked, (settings.weights, settings.cluster), strict=True)
    ):
        raise InputError(
            "The tests take weights or clusters only if the fit did. Pass them to fit."
        )
    _, weights, clusters, _ = row_columns.of_rows(rows, settings, *asked)
    ids = dict(_columns(rows, (asked[1],))) if isinstance(asked[1], str) else {}
    listed = isinstance(traits, list | tuple | pd.Index) and 0 < len(traits) != n_rows
    listed = listed and all(isinstance(given, str | os.PathLike) for given in traits)
    parts = [_of_rows(given, rows, ids, remarks) for given in (traits if listed else [traits])]
    covariates = _columns(rows, settings.adjust) if settings.adjust else {}
    if rows is X and {*graph.names} <= {*map(str, X.columns)}:
        X = X.loc[:, X.columns.map(str).isin([*graph.names, *graph.other_columns])]
    return X, Traits(coded(side_by_side(parts), remarks), covariates, weights, clusters)


def _of_rows(given: Any, rows: pd.DataFrame, ids: dict[Any, Any], remarks: Remarks) -> pd.DataFrame:
    if isinstance(given, str) and (row_columns.has_column(rows, given) or "." not in given):
        return _columns(rows, (given,))
    index, positions = rows.index, np.arange(len(rows)) + 1
    key = {str(index.name or "row id"): index}
    known = ids if _counts(index) else key | ids
    if isinstance(given, str | os.PathLike):
        return read_traits(given, known, positions, remarks)
    frame = pd.DataFrame(given)
    frame = frame.rename(columns=lambda name: "trait" if [*frame] == [0] else str(name))
    # An index that only counts holds ids if the other was drawn from it, by sorting or filtering.
    own = frame.index
    if _counts(own) != _counts(index) and isinstance(given, pd.DataFrame | pd.Series):
        whole, part = (own, index) if _counts(own) else (index, own)
        if part.isin(whole).all() and not any(map(roles.names_an_id, frame)):
            return joined(frame.assign(**dict.fromkeys(key, own)), key, positions, remarks)
    if not _counts(own):
        frame[str(own.name) if own.name in ids else next(iter(key))] = own
    return joined(frame, known, positions, remarks)


def _counts(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _columns(rows: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    return inputs.set_aside(rows, "describe", names)[1].reset_index(drop=True)
