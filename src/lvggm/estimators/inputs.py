"""Telling the variables of a user's array or DataFrame from its covariates and groups."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Floats, Texts
from lvggm.data.checks import quoted
from lvggm.data.from_r import with_gaps
from lvggm.data.screen.long_format import frame_advice
from lvggm.data.slices import Rows, dense, is_sparse
from lvggm.errors import InputError
from lvggm.estimators.annotated import Annotated, as_csr
from lvggm.model.naming import positions


def plain(X: Any) -> Any:
    """A polars or Arrow table as a pandas frame, and a masked array with NaN under its mask.

    AnnData becomes `Annotated`, and a sparse matrix CSR. Anything else is returned as it is.
    """
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, X.data)
    library = type(X).__module__.partition(".")[0]
    if hasattr(X, "var_names") and hasattr(X, "obs"):
        return Annotated.of(X)
    if library in ("scipy", "anndata"):
        return as_csr(X)
    if library == "pyarrow" and hasattr(X, "to_pandas"):
        return X.to_pandas(**{"date_as_object": False} if hasattr(X, "schema") else {})
    if library != "polars":
        return X
    if hasattr(X, "collect"):
        X = X.collect()
    if hasattr(X, "columns"):
        return pd.DataFrame({cells.name: plain(cells) for cells in X.get_columns()})
    # By way of NumPy, since polars' own to_pandas needs pyarrow.
    ordered = type(X.dtype).__name__ == "Enum"
    dtype = pd.CategoricalDtype(list(X.dtype.categories), ordered=True) if ordered else None
    return pd.Series(X.to_numpy(), dtype=dtype, name=X.name)


def received(notes: list[str], **given: Any) -> list[Any]:
    """Each argument as `plain` gives it, and with R's integer NA as a missing cell."""

    def restored(value: Any, name: str) -> Any:
        if not isinstance(value, Annotated):
            return with_gaps(value, name, notes)
        obs = with_gaps(value.obs, f"{name}.obs", notes)
        return replace(value, matrix=with_gaps(value.matrix, name, notes), obs=obs)

    return [restored(plain(value), name) for name, value in given.items()]


def count_rows(X: Any) -> int:
    return X.shape[0] if hasattr(X, "shape") else len(np.asarray(X))


def column_names(X: Any, count: int) -> Texts:
    """A DataFrame's own, as text; x0, x1, ... for an array."""
    default = (f"x{column}" for column in range(count))
    return np.array([str(name) for name in getattr(X, "columns", default)], dtype=object)


def index_labels(index: Any) -> dict[str, Floats | Texts]:
    """The levels of a frame's index that have a name or hold dates, by that name or as "date"."""
    if not isinstance(index, pd.Index):
        return {}
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    return {
        str(level.name or "date"): level.to_numpy(float, na_value=np.nan)
        if level.dtype.kind in "iuf"
        else level.astype(object).to_numpy(na_value=None)
        for level in levels
        if level.name or level.dtype.kind == "M"
    }


def with_names(X: Any) -> Any:
    """An array, dense or sparse, under the names x0, x1, ..."""
    names = column_names(X, np.shape(X)[1])
    if is_sparse(X):
        return Annotated(X, pd.Index(names), pd.DataFrame(index=range(X.shape[0])))
    return pd.DataFrame(X, columns=names)


def with_array_names(value: Any) -> Any:
    """A setting in which each column of an array is named: 3 becomes "x3"."""
    if isinstance(value, dict):
        return {name: with_array_names(members) for name, members in value.items()}
    if isinstance(value, tuple):
        return tuple(map(with_array_names, value))
    return f"x{value}" if isinstance(value, str) and value.isdecimal() else value


def set_aside(X: Any, setting: str, names: tuple[str, ...]) -> tuple[Any, pd.DataFrame]:
    """`X` without the named columns, and those columns or index levels. `setting` named them."""
    if isinstance(X := with_names(X) if is_sparse(X) else X, Annotated):
        obs = X.obs.rename(columns=str)
        own = [name for name in names if name not in obs.columns]
        known = [*map(str, X.columns), *obs.columns.difference(X.columns)]
        taken = positions(setting, own, known, "columns")
        cells = dict(zip(own, dense(X.matrix[:, taken]).T, strict=True))
        return X.only(np.delete(np.arange(X.shape[1]), taken)), obs.assign(**cells)[list(names)]
    if not isinstance(X, pd.DataFrame):
        if np.ndim(X) != 2:
            raise InputError(f"Expected a table with one sample a row, got shape {np.shape(X)}.")
        X = with_names(X)
    _refuse_repeats(X)
    own = _not_in_index(X, names)
    levels = {name: X.index.get_level_values(name).array for name in names if name not in own}
    taken = positions(setting, own, map(str, X.columns), "columns")
    aside = X.iloc[:, taken].set_axis(own, axis=1).assign(**levels)[list(names)]
    return X.drop(columns=X.columns[taken]), aside.infer_objects()


def _not_in_index(X: pd.DataFrame, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if name in X.columns or name not in X.index.names]


def group_labels(X: Any, by: Any, covariates: tuple[str, ...]) -> tuple[Any, str, Any]:
    """`X` without the column `by` unless it is a covariate, that column's name, and its cells."""
    if np.ndim(by) == 0:
        name = str(by) if hasattr(X, "columns") else with_array_names(str(by))
        rest, column = set_aside(X, "by", (name,))
        return X if name in covariates else rest, name, _labels(column[name])
    if np.shape(by) != (n_rows := count_rows(X),):
        raise InputError(
            f"by must name a column or hold one label for each of the {n_rows:,} rows, got shape "
            f"{np.shape(by)}."
        )
    name = str(getattr(by, "name", None) or "group")
    if isinstance(X, pd.DataFrame) and isinstance(by, pd.Series) and name in map(str, X.columns):
        return group_labels(X, name, covariates)[0], name, _labels(by)
    return X, name, _labels(pd.Series(by))


def _labels(cells: pd.Series) -> Texts | pd.Categorical:
    """Categories keep their order, whose first is the group that the others are measured from."""
    return cells.array if cells.dtype == "category" else cells.to_numpy(dtype=object)


def in_order(X: Any, variables: Texts, covariates: tuple[str, ...], *, matrix: bool) -> Any:
    """A fitted model's columns of other data: by name from a DataFrame, else as they stand."""
    if isinstance(X, Annotated):
        _refuse_repeats(X)
        own = [name for name in covariates if name not in map(str, X.obs.columns)]
        return X.only(positions("The model", [*variables, *own], map(str, X.columns), "columns"))
    if not isinstance(X, pd.DataFrame):
        if np.shape(X)[1:] != (width := len(variables) + len(covariates),):
            raise InputError(f"Expected the model's {width} columns, got shape {np.shape(X)}.")
        return X
    _refuse_repeats(X)
    own = _not_in_index(X, covariates)
    taken = positions("The model", [*variables, *own], map(str, X.columns), "columns")
    if not matrix:
        return X.iloc[:, taken]
    chosen = X.columns[taken]
    return X.loc[chosen, chosen] if set(X.index) == set(X.columns) else X.iloc[taken, taken]


def numbers_of(frame: pd.DataFrame | Annotated) -> Rows:
    """The frame's cells, or an error that names the one in the way."""
    _refuse_repeats(frame)
    if isinstance(frame, Annotated):
        return frame.matrix
    if is_sparse(matrix := as_csr(frame)):
        return matrix
    kinds = np.array([dtype.kind for dtype in frame.dtypes], dtype=str)
    if (kinds == "c").any():
        raise InputError(f"Complex data not supported: {quoted(frame.columns[kinds == 'c'])}.")
    if len(others := np.flatnonzero(~np.isin(kinds, [*"biuf"]))):
        frame = frame.copy(deep=False)
    for name in frame.columns[others]:
        if isinstance(frame[name].dtype, pd.CategoricalDtype) and frame[name].cat.ordered:
            levels = pd.to_numeric(frame[name].cat.categories.astype(object), errors="coerce")
            if levels.hasnans or not levels.is_monotonic_increasing:
                frame[name] = (frame[name].cat.codes + 1).where(frame[name].notna())
                continue
        cells = frame[name].astype(object)
        numbers = pd.to_numeric(cells, errors="coerce")
        words = cells[numbers.isna() & cells.notna()]
        if len(words):
            raise InputError(
                _long_advice(frame)
                or f"Column {name!r} holds {words.iloc[0]!r} in row {words.index[0]}, which is not "
                "a number. Correct the cell, or pass numeric columns only: "
                "X.select_dtypes('number'). lvggm.read_table turns a file's answers in words into "
                "numbers."
            )
        frame[name] = numbers
    return frame.to_numpy(np.float64, na_value=np.nan)


def _long_advice(frame: pd.DataFrame) -> str | None:
    columns = {str(name): cells.to_numpy() for name, cells in frame.items()}
    try:
        return frame_advice(index_labels(frame.index), columns)
    except TypeError:  # Cells such as lists cannot be compared.
        return None


def _refuse_repeats(frame: pd.DataFrame | Annotated) -> None:
    counts = Counter(map(str, frame.columns.tolist()))
    if repeated := [name for name, count in counts.items() if count > 1]:
        remedy = " Call var_names_make_unique()." * isinstance(frame, Annotated)
        raise InputError(f"Column names must differ; repeated: {quoted(repeated)}.{remedy}")
