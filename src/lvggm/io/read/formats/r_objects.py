"""Finding a data frame or a matrix in the files that R's saveRDS and save write."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.grid import column_names, distinct_names


def r_frame(rdata: Any, content: bytes, wanted: str | None, remarks: Remarks) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes, such as tibbles, that need no care.
        objects = _objects(rdata, content)
    tables = [name for name, found in objects.items() if getattr(found, "ndim", 0) == 2]
    if wanted and wanted not in tables:
        named = f"The tables are {quoted(tables)}." if any(tables) else "Leave out --sheet."
        raise InputError(f"No data frame or matrix is named {wanted!r}. {named}")
    name = wanted or max(tables, key=lambda name: objects[name].size, default=None)
    if name is None:
        raise InputError(
            "The R file holds no data frame or matrix of numbers. Save one, or write a sparse "
            "matrix with Matrix::writeMM."
        )
    if not wanted and (others := [other for other in tables if other != name]):
        remarks.warn(
            f"Read the largest table, {name!r}, and not {quoted(others)}; --sheet chooses."
        )
    if isinstance(table := objects[name], pd.DataFrame):
        return table
    # A matrix with names is an xarray; one without may be masked.
    rows, columns = map(table.indexes.get, table.dims) if hasattr(table, "dims") else (None, None)
    columns = column_names(None if columns is None else list(columns), table.shape[1])
    return pd.DataFrame(np.ma.asarray(table, dtype=float).filled(np.nan), rows, columns)


def _objects(rdata: Any, content: bytes) -> dict[str, Any]:
    """By name. Of a workspace only the tables are converted, since a model may fail to."""
    usual = rdata.conversion.DEFAULT_CLASS_MAP

    def frame(columns: dict[str, Any], attributes: dict[str, Any]) -> pd.DataFrame:
        distinct_names(list(attributes["names"]))  # rdata would keep the last of a name.
        # scale() makes a column a matrix.
        flat = {
            name: np.ravel(cells) if getattr(cells, "shape", ())[1:] == (1,) else cells
            for name, cells in columns.items()
        }
        return usual["data.frame"](flat, attributes)

    classes = {name: usual[name] for name in ("factor", "ordered")} | {
        "data.frame": frame,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(1.0 * days, np.nan), unit="D"),
        "POSIXct": lambda time, _: pd.to_datetime(np.ma.filled(1.0 * time, np.nan), unit="s"),
    }
    workspace = content.startswith(b"RD")
    parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")

    def convert(node: Any) -> Any:
        return rdata.conversion.convert(replace(parsed, object=node), classes)

    def pairs(node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.tag is not None:
            yield convert(node.tag), node.value[0]
            node = node.value[1]

    if not workspace:
        found = convert(parsed.object)
        return found if isinstance(found, dict) else {"": found}
    return {
        name: convert(node)
        for name, node in pairs(parsed.object)
        if node.info.type.name in ("VEC", "REAL", "INT", "LGL")
        and {"dim", "row.names"} & dict(pairs(node.attributes)).keys()
    }
