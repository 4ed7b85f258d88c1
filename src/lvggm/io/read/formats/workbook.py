"""Reading xlsx and ods workbooks."""

import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from lvggm._types import Texts
from lvggm.data.checks import quoted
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


class _Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[Row]]


@contextmanager
def _opened(stream: BinaryIO, *, values: bool = True) -> Iterator[dict[str, _Sheet]]:
    """The sheets by title, with each formula's stored value or with the formula itself."""
    kind = "xlsx"
    stream.seek(0)
    try:
        if (
            b"opendocument" in stream.read(100)
            or "content.xml" in zipfile.ZipFile(stream).namelist()
        ):
            kind = "ods"
            yield _ods_sheets(stream)
            return
        import openpyxl  # Slow to import.

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=values)) as book:
                yield {sheet.title: _xlsx_sheet(sheet) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl.
        raise InputError(
            f"The file is not a readable {kind} workbook ({error}). Save it as xlsx or CSV."
        ) from error


def _xlsx_sheet(sheet: Any) -> _Sheet:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table.
    return _Sheet(sheet.sheet_state == "visible", lambda: sheet.iter_rows(values_only=True))


def _ods_sheets(stream: BinaryIO) -> dict[str, _Sheet]:
    calamine = extra_module("python_calamine", "stats", "an ods workbook")
    stream.seek(0)
    book = calamine.CalamineWorkbook.from_filelike(stream)

    def plain(cell: Any) -> Any:
        whole = isinstance(cell, float) and cell.is_integer()
        return int(cell) if whole else None if cell == "" else cell

    def sheet(about: Any) -> _Sheet:
        rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        visible = about.visible == calamine.SheetVisibleEnum.Visible
        return _Sheet(visible, lambda: (tuple(map(plain, row)) for row in rows))

    return {about.name: sheet(about) for about in book.sheets_metadata}


def _as_text(rows: Iterable[Row]) -> Cells:
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _head(rows: Iterator[Row], most: int) -> list[Row]:
    head = list(islice(rows, 4))
    width = max(map(len, head), default=1) or 1
    return head + list(islice(rows, min(most, HEAD_CELLS // width)))


def _title(sheets: dict[str, _Sheet], wanted: str | None, remarks: Remarks) -> str:
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"No sheet is named {wanted!r}. The sheets are {quoted(sheets)}.")
        return wanted
    if len(sheets) == 1:
        return next(iter(sheets))
    visible = [title for title, sheet in sheets.items() if sheet.visible] or list(sheets)
    return choose_sheet({title: _top(sheets[title]) for title in visible}, remarks)


def _top(sheet: _Sheet) -> Cells:
    return _as_text(_head(sheet.rows(), _SHEET_ROWS))


def _questions(others: Iterable[_Sheet], head: Cells) -> dict[str, str]:
    """Question text from the first other sheet that is a codebook."""
    for sheet in others:
        if codebook_questions(_top(sheet), head):
            return codebook_questions(_as_text(islice(sheet.rows(), _CODEBOOK_ROWS)), head)
    return {}


def workbook_cells(stream: BinaryIO, options: ReadOptions, remarks: Remarks) -> Cells:
    with _opened(stream) as sheets:
        title = _title(sheets, options.sheet, remarks)
        rows = list(sheets[title].rows())
    _refuse_uncomputed(stream, title, rows, 0)
    return _as_text(rows)


def read_workbook(stream: BinaryIO, options: ReadOptions, remarks: Remarks) -> Grid:
    with _opened(stream) as sheets:
        title = _title(sheets, options.sheet, remarks)
        rows = sheets.pop(title).rows()
        head = _head(rows, HEAD_ROWS + (options.header_row or 0))
        layout = find_layout(_as_text(head), options, remarks)
        body = list(chain(head[layout.start :], rows))
        questions = _questions(sheets.values(), [layout.header or []]) | layout.questions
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
        _refuse_uncomputed(stream, title, body, layout.start)
    first = head[layout.start : layout.end]
    cells, _ = layout.voting([[c if isinstance(c, str) else "" for c in row] for row in first])
    decimal = options.decimal or detect_decimal(cells, point_is_usual=True)
    header = layout.header and layout.header + [""] * (width - len(layout.header))
    places = np.arange(len(body)) + layout.start + 1
    return Grid(header, places, numbers, texts, decimal, questions, layout.embedded, layout.levels)


def _refuse_uncomputed(stream: BinaryIO, title: str, body: list[Row], start: int) -> None:
    """Formulas that a script wrote have no stored value, and would pass for missing cells."""
    first = None
    with _opened(stream, values=False) as sheets:
        for position, row in enumerate(islice(sheets[title].rows(), start, None)):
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
