"""The command's reader, for Python."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from lvggm._validation import check_choice, check_count
from lvggm.data.remarks import Remarks
from lvggm.errors import DataWarning
from lvggm.io.read.matrix import read_matrix
from lvggm.io.read.options import DECIMALS, ROW_KINDS, ReadOptions, separator_named
from lvggm.io.read.samples import read_samples

Names = str | Iterable[str]
Scale = Sequence[str] | Mapping[str, float | None]


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Names = (),
    exclude: Names = (),
    keep: Names = (),
    na_values: str | float | Iterable[str | float] = (),
    answers: Scale | Sequence[Scale] = (),
    covariance: bool = False,
    transpose: bool = False,
    long: bool | Names = False,
    drop_rows: Names = (),
    header_row: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a file as ``lvggm fit`` does, into a frame that an estimator can fit.

    The layout is detected unless given. Doubts about the file are raised as `DataWarning`.

    Parameters
    ----------
    path : str or path
        Text, a workbook, or a file of SPSS, Stata, SAS, R, Parquet, AnnData or 10x.
    columns : str or list of str
        Use only these: names, ``"FIRST:LAST"``, or patterns such as ``"q*"``.
    exclude : str or list of str
        Leave these out.
    keep : str or list of str
        Covariates, groups, weights or ids, which follow the variables as numbers or text. For
        cells and genes, columns of ``obs``.
    na_values : str, number or list
        Further spellings of a missing value, such as -999.
    answers : list, mapping, or list of these
        A scale's answers from low to high, or a mapping from answer to number; or several scales.
    covariance : bool
        The file is a covariance or correlation matrix.
    transpose : bool
        The file has variables in rows.
    long : bool or list of str
        The ids, the item and the value of a file in long format, or True for those recognised.
    drop_rows : str or list of str
        Leave out the rows that are ``"duplicated"``, ``"straight-lined"``, or both.
    header_row : int, optional
        The row of the column names, from 1; 0 for none.
    sheet : str, optional
        The sheet of a workbook, the layer of an .h5ad file, or the object in an .RData file.
    separator : str, optional
        One character, ``"tab"`` or ``"space"``.
    decimal : "point" or "comma", optional
        The decimal mark.
    encoding : str, optional
        Such as ``"cp1251"`` or ``"shift_jis"``.

    Returns
    -------
    DataFrame
        Its index is the column that identifies the rows, if there is one. Its ``attrs`` hold
        ``"questions"``, ``"answers"`` and ``"left_out"`` by column name, and ``"notes"`` on what
        was done. A large matrix of cells and genes gives sparse columns.
    """
    if decimal is not None:
        check_choice("decimal", decimal, *DECIMALS)
    for kind in (kinds := _texts(drop_rows)):
        check_choice("drop_rows", kind, *ROW_KINDS)
    options = ReadOptions(
        columns=_texts(columns),
        exclude=_texts(exclude),
        na_values=_texts(na_values),
        header_row=None if header_row is None else check_count("header_row", header_row, 0),
        separator=None if separator is None else separator_named(separator),
        decimal=DECIMALS.get(decimal or ""),
        encoding=encoding,
        sheet=sheet,
        matrix=covariance,
        transpose=transpose,
        long=() if long is True else _texts(() if long is False else long) or None,
        drop_rows=kinds,
        answers=_scales(answers),
        adjust=_texts(keep),
        narrowed=not covariance,  # The estimator may keep only the most variable columns.
    )
    remarks = Remarks()
    table = (read_matrix if covariance else read_samples)(os.fspath(path), options, remarks)
    for warning in remarks.warnings:
        warnings.warn(warning, DataWarning, stacklevel=2)
    names = list(table.names)
    if isinstance(table.values, np.ndarray):
        frame = pd.DataFrame(table.values, names if covariance else None, names, copy=False)
    else:  # DataFrame.sparse.from_spmatrix would make the zeros of floats missing.
        stored, column = table.values.tocsc(), pd.arrays.SparseArray.from_spmatrix
        frame = pd.DataFrame({n: column(stored[:, [c]]) for c, n in enumerate(names)}, copy=False)
    for name, cells in table.covariates.items():
        frame[name] = cells
    if table.label:
        index = pd.Index(table.label[1], name=table.label[0])
        whole = index.dtype.kind == "f" and ((index % 1 == 0) & (abs(index) < 2**53)).all()
        frame.index = index.astype("int64") if whole else index
    frame.attrs = {
        "questions": table.questions,
        "answers": table.answers,
        "left_out": {name: why for name, why in table.left_out.items() if why != "covariate"},
        "notes": remarks.notes,
    }
    return frame


def _texts(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def _scales(answers: Scale | Sequence[Scale]) -> tuple[tuple[str, ...], ...]:
    if isinstance(answers, Mapping):
        return (tuple(f"{text}={number}" for text, number in answers.items()),)
    if all(isinstance(answer, str | int) for answer in answers):
        return (_texts(answers),) if len(answers) else ()
    return tuple(scale for given in answers for scale in _scales(given))
