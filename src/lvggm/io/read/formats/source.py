"""Opening a table, by what its first bytes say it is."""

import bz2
import csv
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import Cells
from lvggm.io.read.decoding import text_blocks
from lvggm.io.read.formats.delimited import delimited_cells, read_delimited
from lvggm.io.read.formats.labelled import is_from_r, labelled_format, read_labelled
from lvggm.io.read.formats.single_cell import HDF5, MATRIX_MARKET, matrix_in, read_single_cell
from lvggm.io.read.formats.workbook import read_workbook, workbook_cells
from lvggm.io.read.grid import Grid
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.table import Table

_ZIP = b"PK\x03\x04"
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old xls or a password-protected workbook",
    b"ARROW1": "a Feather file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF": "a PDF",
    b"MATLAB ": "a MATLAB file",
}


def read_grid(path: str, options: ReadOptions, remarks: Remarks) -> Grid | Table:
    """The table in a file, or in standard input for ``-``, without blank rows.

    A matrix of cells and genes leaves nothing to detect, and is a `Table` at once.
    """
    path = str(matrix_in(Path(path))) if path != "-" and os.path.isdir(path) else path
    with _opened(path, options) as (stream, start, size):
        is_file = isinstance(stream, io.BufferedReader) and stream.seekable()
        if start.startswith(HDF5) and not is_file:
            stream = io.BytesIO(stream.read())  # HDF5 seeks.
        if start.startswith((HDF5, MATRIX_MARKET)):
            return read_single_cell(stream, start, Path(path), options, remarks)
        if start.startswith(_ZIP):
            grid = read_workbook(stream, options, remarks)
        elif labelled_format(start):
            grid = read_labelled(stream.read(), options, remarks)
        else:
            blocks = text_blocks(stream, start, options.encoding, remarks)
            grid = read_delimited(blocks, size, options, remarks)
    grid.drop_blank_rows()
    if len(grid.rows) == 0:
        raise InputError("The file has no data rows below its header.")
    return grid


def read_cells(path: str, options: ReadOptions, remarks: Remarks) -> tuple[Cells, bool]:
    """Every row as it is written, and whether spaces separate the cells."""
    with _opened(path, options) as (stream, start, _):
        if start.startswith((HDF5, MATRIX_MARKET)):
            raise InputError("--covariance reads no HDF5 or Matrix Market. Save the matrix as CSV.")
        if start.startswith(_ZIP):
            return workbook_cells(stream, options, remarks), False
        if labelled_format(start):
            grid = read_labelled(stream.read(), options, remarks)
            return [grid.names, *grid.as_rows()], False
        return delimited_cells(text_blocks(stream, start, options.encoding, remarks), options)


@contextmanager
def _opened(path: str, options: ReadOptions) -> Iterator[tuple[Any, bytes, int]]:
    """The unpacked content, its first bytes, and the file's size."""
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            stream, start = _unpacked(file)
            for signature, kind in _UNREAD.items():
                if start.startswith(signature) and start[:64].replace(b"\t", b",").count(b",") < 3:
                    raise InputError(f"The file is {kind}. Save the table as CSV, TSV or xlsx.")
            if options.sheet is not None and not (
                start.startswith((_ZIP, HDF5)) or is_from_r(start)
            ):
                raise InputError("--sheet needs a workbook, an h5ad or an R file; this is none.")
            yield stream, start, os.fstat(file.fileno()).st_size
    except csv.Error as error:
        raise InputError(f"The file is not a table, or a quote is not closed ({error}).") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', '') or error}."
        ) from None


def _unpacked(stream: Any) -> tuple[Any, bytes]:
    start = stream.peek(4096)[:4096]
    for signature, module in _PACKED.items():
        if re.match(signature, start):
            return _unpacked(module.open(stream))
    if not start.startswith(_ZIP):
        return stream, start
    content = io.BytesIO(stream.read())
    if not zipfile.is_zipfile(content):
        return content, start
    archive = zipfile.ZipFile(content)
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if any(name.endswith(".xml") for name in names):  # A workbook is an archive too.
        return content, start
    if len(names) != 1 or archive.getinfo(names[0]).flag_bits & 1:
        raise InputError(
            f"The file is an archive of {quoted(names)}. Unpack it, and pass one table."
        )
    return _unpacked(io.BufferedReader(archive.open(names[0])))  # type: ignore[type-var]
