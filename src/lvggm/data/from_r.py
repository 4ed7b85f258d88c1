"""Missing cells as R hands them to Python: as the least integer, or as a signalling NaN.

A logical NA arrives as True or False, and that of a vector of texts as "NA". Neither can be told
from a real cell.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lvggm.data.checks import counted
from lvggm.data.slices import is_sparse

_NA, _NA_64 = -(2**31), -(2**63)
# Up to this size an integer is exact as a double, and its bits make no ordinary double.
_SMALL = 2**50
_QUIET = 2**51  # The bit that R's NA of doubles lacks, so that arithmetic on it warns.
_GLANCE, _MANY_COLUMNS = 200, 50


def with_gaps(given: Any, what: str, notes: list[str]) -> Any:
    """`given` itself, or a copy in which each such cell is missing. The note calls it `what`."""
    restored = _restored(given, counts := Counter[str]())
    if counts["gaps"]:
        notes.append(
            f"Taken as missing in {what}: {counted(counts['gaps'], 'cell')} with the number that "
            f"stands for R's integer NA ({_NA}, or bit64's)."
        )
    if counts["bits"]:  # A guess, so it is never silent.
        notes.append(
            f"Read as R's bit64 integers in {what}: {counted(counts['bits'], 'cell')} under "
            "1e-308, which is how reticulate hands these over. Round any real ones to 0."
        )
    return restored


def _restored(given: Any, counts: Counter[str]) -> Any:
    if isinstance(given, pd.DataFrame):
        return _of_frame(given, counts)
    if isinstance(given, pd.MultiIndex):
        found = _of_frame(levels := given.to_frame(index=False, allow_duplicates=True), counts)
        return given if found is levels else pd.MultiIndex.from_frame(found, names=given.names)
    if isinstance(given, pd.Series | pd.Index):
        if (found := _of_column(cells := given.array, counts)) is cells:
            return given
        if isinstance(given, pd.Index):
            return pd.Index(found, name=given.name)
        return pd.Series(found, given.index, name=given.name)
    if isinstance(given, pd.api.extensions.ExtensionArray):
        return _of_column(given, counts)
    if isinstance(given, Mapping):
        found = {name: _restored(cells, counts) for name, cells in given.items()}
        return given if all(found[name] is given[name] for name in found) else found
    if is_sparse(given) and (cells := _of_array(given.data, counts)) is not given.data:
        return type(given)((cells.astype(float), given.indices, given.indptr), given.shape)
    if isinstance(given, list | tuple | int):
        try:
            array = np.asarray(given)
        except ValueError:  # Rows of unequal length are refused later.
            return given
        return given if (cells := _of_array(array, counts)) is array else cells.tolist()
    return _of_array(given, counts) if isinstance(given, np.ndarray) else given


def _of_frame(frame: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    index = _restored(frame.index, counts)
    restored, alike = frame if index is frame.index else frame.set_axis(index), defaultdict(list)
    for at, dtype in enumerate(frame.dtypes):
        alike[dtype if isinstance(dtype, np.dtype) else "other"].append(at)
    for dtype, places in alike.items():
        # One pass over the cells is quicker than a wide frame's columns, one by one.
        many = isinstance(dtype, np.dtype) and len(places) > _MANY_COLUMNS
        if many and not _may_hold(frame.iloc[:, places].to_numpy()):
            continue
        for at in places:
            if (found := _of_column(cells := frame.iloc[:, at].array, counts)) is not cells:
                restored = frame.copy(deep=False) if restored is frame else restored
                restored.isetitem(at, found)
    return restored


def _of_column(cells: Any, counts: Counter[str]) -> Any:
    if isinstance(cells, pd.Categorical):
        if not (codes := [code for code in (_NA, _NA_64) if code in cells.categories]):
            return cells
        counts["gaps"] += int(cells.isin(codes).sum())
        return cells.remove_categories(codes)
    held = cells.sp_values if isinstance(cells, pd.arrays.SparseArray) else cells
    numeric = cells.dtype.kind in "if" or cells.dtype.name == "object"
    if not (numeric and _may_hold(np.asarray(held))):
        return cells
    if (found := _of_array(array := np.asarray(cells), counts)) is array:
        return cells
    return found if held is cells else pd.arrays.SparseArray(found, fill_value=0.0)


def _gaps(cells: Any) -> Any:
    if cells.dtype == object:  # pd.NA cannot be compared.
        column = pd.Series(cells.ravel(), dtype=object)
        return column.isin([_NA, _NA_64]).to_numpy().reshape(cells.shape)
    return (cells == _NA) | (cells == _NA_64)


def _may_hold(cells: Any) -> bool:
    """A quick test, which nearly every table fails."""
    if cells.dtype.kind not in "if" or cells.dtype.itemsize < 4:
        return cells.dtype == object
    if np.isnan(least := cells.min(initial=0)):
        if cells.dtype == np.float64 and not (cells[np.isnan(cells)].view(np.int64) & _QUIET).all():
            return True
        least = np.fmin.reduce(cells, axis=None)
    if least <= _NA and _gaps(cells).any():
        return True
    start = np.abs(np.atleast_1d(cells)[:_GLANCE])
    return bool(((start > 0) & (start < np.finfo(float).tiny)).any())


def _of_array(given: Any, counts: Counter[str]) -> Any:
    if not _may_hold(cells := given):
        return given
    # reticulate hands over bit64's integers as the doubles that have the same bits.
    if given.dtype == np.float64:
        bits = given.view(np.int64)
        if ((bits == _NA_64) | ((bits > -_SMALL) & (bits < _SMALL))).all():
            cells = bits
            counts["bits"] += cells.size
        elif np.isnan(given).any():
            cells = np.where(np.isnan(given), np.nan, given)
    if not (gaps := _gaps(cells)).any():
        return cells
    counts["gaps"] += int(gaps.sum())
    if cells.dtype.kind == "i" and cells.max() > _SMALL:
        cells = cells.astype(object)  # Long ids must stay distinct.
    return np.where(gaps, np.nan, cells)
