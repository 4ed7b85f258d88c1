"""Reading xlsx and ods workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np

from lvggm.data.checks import Texts, quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import Cells, detect_decimal
from lvggm.io.read.formats.labelled import extra_module
from lvggm.io.read.formats.sheets import choose_sheet, codebook_questions
from lvggm.io.read.grid import Grid
from lvggm.io.read.layout import HEAD_CELLS, HEAD_ROWS, find_layout
from lvggm.io.read.options import ReadOptions

Row = tuple[Any, ...]

_SHEET_ROWS = 50
_CODEBOOK_ROWS = 10_000


@contextmanager
def _opened(stream: BinaryIO, *, values: bool = True) -> Iterator[Any]:
    """The workbook, with each formula's stored value or with the formula itself."""
    kind = "xlsx"
    stream.seek(0)
    try:
        if (
            b"opendocument" in stream.read(100)
            or "content.xml" in zipfile.ZipFile(stream).namelist()
        ):
            kind = "ods"
            yield _open_document(stream)
            return
        import openpyxl  # Slow to import.

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=values)) as book:
                yield book
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl.
        raise InputError(
            f"The file is not a readable {kind} workbook ({error}). Save it as xlsx or CSV."
        ) from error


def _open_document(stream: BinaryIO) -> Any:
    """An ods workbook, with as much of openpyxl's interface as is used here."""
    calamine = extra_module("python_calamine", "stats", "an ods workbook")
    stream.seek(0)
    book = calamine.CalamineWorkbook.from_filelike(stream)

    def plain(cell: Any) -> Any:
        whole = isinstance(cell, float) and cell.is_integer()
        return int(cell) if whole else None if cell == "" else cell

    def sheet(about: Any) -> SimpleNamespace:
        rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        return SimpleNamespace(
            title=about.name,
            sheet_state="visible" if about.visible == calamine.SheetVisibleEnum.Visible else "",
            reset_dimensions=lambda: None,
            iter_rows=lambda values_only: (tuple(map(plain, row)) for row in rows),
        )

    return SimpleNamespace(worksheets=list(map(sheet, book.sheets_metadata)))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table.
    return sheet.iter_rows(values_only=True)


def _as_text(rows: list[Row]) -> Cells:
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _head(rows: Iterator[Row], most: int) -> list[Row]:
    head = list(islice(rows, 4))
    width = max(map(len, head), default=1) or 1
    return head + list(islice(rows, min(most, HEAD_CELLS // width)))


def _choose_sheet(book: Any, wanted: str | None, remarks: Remarks) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"No sheet is named {wanted!r}. The sheets are {quoted(sheets)}.")
        return sheets[wanted]
    if len(sheets) == 1:
        return book.worksheets[0]
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    heads = {s.title: _as_text(_head(_rows(s), _SHEET_ROWS)) for s in visible or book.worksheets}
    return sheets[choose_sheet(heads, remarks)]


def _questions(book: Any, data: Any, head: Cells) -> dict[str, str]:
    """Question text from the first other sheet that is a codebook."""
    for sheet in book.worksheets:
        if sheet is not data and codebook_questions(
            _as_text(_head(_rows(sheet), _SHEET_ROWS)), head
        ):
            return codebook_questions(_as_text(list(islice(_rows(sheet), _CODEBOOK_ROWS))), head)
    return {}


def workbook_cells(stream: BinaryIO, options: ReadOptions, remarks: Remarks) -> Cells:
    with _opened(stream) as book:
        sheet = _choose_sheet(book, options.sheet, remarks)
        rows = list(_rows(sheet))
    _refuse_uncomputed(stream, sheet.title, rows, 0)
    return _as_text(rows)


def read_workbook(stream: BinaryIO, options: ReadOptions, remarks: Remarks) -> Grid:
    with _opened(stream) as book:
        sheet = _choose_sheet(book, options.sheet, remarks)
        rows = _rows(sheet)
        head = _head(rows, HEAD_ROWS + (options.header_row or 0))
        layout = find_layout(_as_text(head), options, remarks)
        body = list(chain(head[layout.start :], rows))
        questions = _questions(book, sheet, [layout.header or []]) | layout.questions
    width = max(map(len, [*body, layout.header or ()]))
    numbers = np.full((len(body), width), np.nan, order="F")
    texts: dict[int, Texts] = {}
    for position, row in enumerate(body):
        for column, cell in enumerate(row):
            if type(cell) in (int, float):
                numbers[position, column] = cell
            elif cell is not None:
                if column not in texts:
                    texts[column] = np.full(len(body), None)
                texts[column][position] = str(cell).removesuffix(" 00:00:00")
    if any(None in row for row in body):
        _refuse_uncomputed(stream, sheet.title, body, layout.start)
    first = head[layout.start : layout.end]
    cells, _ = layout.voting([[c if isinstance(c, str) else "" for c in row] for row in first])
    decimal = options.decimal or detect_decimal(cells, point_is_usual=True)
    header = layout.header and layout.header + [""] * (width - len(layout.header))
    places = np.arange(len(body)) + layout.start + 1
    grid = Grid(header, places, numbers, texts, decimal, questions, embedded=layout.embedded)
    grid.levels = layout.levels
    return grid


def _refuse_uncomputed(stream: BinaryIO, title: str, body: list[Row], start: int) -> None:
    """Formulas that a script wrote have no stored value, and would pass for missing cells."""
    first = None
    with _opened(stream, values=False) as book:
        sheet = next(sheet for sheet in book.worksheets if sheet.title == title)
        for position, row in enumerate(islice(_rows(sheet), start, None)):
            for written, value in zip(row, body[position], strict=False):
                if isinstance(written, str) and written.startswith("=") and written != value:
                    if value is not None:
                        return
                    # A formula that gives "" also reads as None.
                    if '""' not in written:
                        first = first or (start + position + 1, written)
    if first:
        raise InputError(
            f"Row {first[0]} holds the formula {first[1]!r} without its value. Open the workbook "
            "in a spreadsheet program and save it."
        )
