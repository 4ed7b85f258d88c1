"""Reading files whose columns have names and types: SPSS, Stata, SAS, R and Parquet."""

import codecs
import io
import re
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from lvggm._types import Texts
from lvggm.data.from_r import with_gaps
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import clean_text
from lvggm.io.read.formats.r_objects import r_frame
from lvggm.io.read.grid import Grid
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.stacked_names import stack

_R_START = rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
# How a file starts, what it is called, and pyreadstat's function for it.
_FORMATS = (
    (rb"\$FL[23]@\(#\)", "an SPSS file", "read_sav"),
    (rb".{0,200}SPSS PORT FILE", "an SPSS portable file", "read_por"),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "a Stata file", "read_dta"),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", "read_xport"),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet file", None),
    (_R_START, "an R file", None),
)
_ABOUT_TEXT = "requested encoding|unsupported character set"  # In ReadStat's messages.


def labelled_format(start: bytes) -> tuple[str, str | None] | None:
    return next((found[1:] for found in _FORMATS if re.match(found[0], start, re.DOTALL)), None)


def is_from_r(start: bytes) -> bool:
    return bool(re.match(_R_START, start))


def read_labelled(content: bytes, options: ReadOptions, remarks: Remarks) -> Grid:
    found, stream = labelled_format(content), io.BytesIO(content)
    assert found
    kind, function = found
    try:
        if is_from_r(content):
            rdata = extra_module("rdata", "stats", kind)
            frame = r_frame(rdata, content, options.sheet, remarks)
            return _read_r(with_gaps(frame, "the file", remarks.notes))
        if function is None:
            parquet = extra_module("pyarrow.parquet", "parquet", kind)
            return _typed_grid(parquet.read_table(stream).to_pandas())
        read = getattr(extra_module("pyreadstat", "stats", kind), function)
        # A portable file carries its own table of characters.
        encoding = None if function == "read_por" else options.encoding
        return _read_statistical(read, stream, encoding, remarks)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        if options.encoding and "unsupported character set" in str(error):
            raise InputError(f"Unknown encoding {options.encoding!r}.") from None
        if function and (isinstance(error, UnicodeError) or re.search(_ABOUT_TEXT, str(error))):
            raise InputError(
                f"The file's text is not valid {options.encoding or 'in its stated encoding'}; "
                "set --encoding, as to cp1252, cp1251 or utf-8."
            ) from error
        cause = str(error) or "it is damaged, or cut short"
        raise InputError(f"The file starts as {kind}, but cannot be read ({cause}).") from error


def extra_module(module: str, extra: str, kind: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"The file is {kind}, and reading it needs {module.partition('.')[0]}. Install it from "
            f"lvggm's source folder: pip install '.[{extra}]'"
        ) from None


def _read_r(frame: pd.DataFrame) -> Grid:
    """Levels are always text in R. Where they spell numbers, those are the values."""
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names="rownames", allow_duplicates=True)
    labels = {}
    for column, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype):
            levels = pd.to_numeric(dtype.categories, errors="coerce")
            if levels.notna().all() and levels.is_unique:
                frame.isetitem(column, frame.iloc[:, column].cat.rename_categories(levels))
                labels[column] = dict(zip(levels.astype(float), dtype.categories, strict=True))
    grid = _typed_grid(frame)
    grid.value_labels = labels | grid.value_labels  # So that a factor is adjusted for by level.
    return grid


def _typed_grid(frame: pd.DataFrame) -> Grid:
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    labels = {}
    for column, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and _are_amounts(dtype):
            frame.isetitem(column, frame.iloc[:, column].astype(float))
        elif isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
            codes = frame.iloc[:, column].cat.codes
            frame.isetitem(column, (codes + 1).where(codes >= 0))
            labels[column] = {code + 1.0: str(text) for code, text in enumerate(dtype.categories)}
    grid = _grid(frame)
    grid.value_labels = labels
    if frame.columns.nlevels > 1:
        rows = [[clean_text(str(part)) for part in row] for row in zip(*frame.columns, strict=True)]
        grid.header, grid.levels = stack(rows, 0)
    return grid


def _are_amounts(dtype: pd.CategoricalDtype) -> bool:
    """Numbers are themselves, unless the categories put them in another order."""
    levels = dtype.categories
    return levels.dtype.kind in "iuf" and (levels.is_monotonic_increasing or not dtype.ordered)


def _decoding(encoding: str | None) -> tuple[dict[str, str], Callable[[str], str]]:
    """pyreadstat's arguments, and what turns the strings that it then gives into the right ones.

    It decodes with iconv, whose names differ from Python's and between systems. So it is asked
    for Latin-1, which keeps the bytes. Only a name that Python lacks is left to it.
    """
    if not encoding:
        return {}, str
    try:
        "a".encode(encoding)
    except (LookupError, UnicodeError):
        return {"encoding": encoding}, str
    decoder = codecs.getincrementaldecoder(encoding)

    def decode(text: str) -> str:
        # Incremental, since a field of fixed width may end in the middle of a character.
        return decoder().decode(text.encode("latin-1"))

    return {"encoding": "ISO-8859-1"}, decode


def _read_statistical(read: Any, stream: BinaryIO, encoding: str | None, remarks: Remarks) -> Grid:
    """pyreadstat makes the values that the file declares missing, .a to .z among them, NaN."""
    arguments, decode = _decoding(encoding)
    frame, about = read(stream, **arguments)
    grid = _grid(frame, decode)
    for column, name in enumerate(frame.columns):
        question = clean_text(decode(about.column_names_to_labels.get(name) or ""))
        if question not in ("", decode(name)):
            grid.questions[grid.names[column]] = question
        labels = about.variable_value_labels.get(name, {})
        coded = {
            float(code): clean_text(decode(text))
            for code, text in labels.items()
            if not isinstance(code, str)
        }
        if coded and column not in grid.texts:
            grid.value_labels[column] = coded
    remarks.note("Values that the file declares missing were read as missing.")
    return grid


def _grid(frame: pd.DataFrame, decode: Callable[[str], str] = str) -> Grid:
    numbers = np.full(frame.shape, np.nan, order="F")
    texts: dict[int, Texts] = {}
    for column, (_, cells) in enumerate(frame.items()):
        if cells.dtype.kind in "iu" and (cells.abs() > 2**53).any():
            cells = cells.astype(object)  # Ids that a float would round.
        if cells.dtype.kind in "iuf":
            numbers[:, column] = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            written = [decode(str(cell)).removesuffix(" 00:00:00") or None for cell in cells]
            texts[column] = np.array(written, dtype=object)
            texts[column][cells.isna().to_numpy()] = None
    names = [clean_text(decode(str(name))) for name in frame.columns]
    return Grid(names, np.arange(len(frame)) + 1, numbers, texts, None)
