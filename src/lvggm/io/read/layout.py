"""Finding the header and the first data row among the first rows of a file."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile, zip_longest

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data.checks import MAX_VARIABLES, check_width
from lvggm.data.remarks import Remarks
from lvggm.data.roles import names_rows
from lvggm.errors import InputError
from lvggm.io.read.cells import Cells, any_number, clean_text, excerpt, is_missing, without_html
from lvggm.io.read.column_choice import chosen_columns
from lvggm.io.read.footers import next_table
from lvggm.io.read.grid import column_names
from lvggm.io.read.numeric_names import could_be_ids, names_are_numbers
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.printed.entries import refuse_triangle
from lvggm.io.read.stacked_names import Levels, stack
from lvggm.io.read.survey import platforms
from lvggm.io.read.survey.choices import may_be_choices
from lvggm.io.read.transposed import has_genes_in_rows

HEAD_ROWS = 200
HEAD_CELLS = 50_000
_ROOM_FOR_IDS = 3
_RECURRING_ROWS = 3  # A word in so many rows is an answer: header rows share one at most twice.
_MOST_HEADER_ROWS = 10
_MOST_LEVELS = 3


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    start: int  # The number of rows above the data.
    numeric: Bools  # By column, judged on the first rows.
    questions: dict[str, str] = field(default_factory=dict)
    embedded: frozenset[str] | None = None  # As in a Grid.
    levels: Levels = field(default_factory=dict)
    end: int | None = None  # Of the first rows, those that belong to the table.

    def voting(self, body: Cells) -> tuple[list[str], set[int]]:
        """The cells that tell the decimal mark, and the columns whose commas may part choices."""
        columns = zip(zip_longest(*body, fillvalue=""), self.numeric, strict=False)
        numeric = {column: list(cells) for column, (cells, used) in enumerate(columns) if used}
        lists = {column for column, cells in numeric.items() if may_be_choices(cells)}
        return [cell for c, cells in numeric.items() if c not in lists for cell in cells], lists


@dataclass(frozen=True)
class _Head:
    """The first rows, with each cell classed as a value, a possible name, or neither."""

    cells: Cells
    numbers: Floats
    values: Bools
    words: Bools
    numeric: Bools  # By column.
    measured: Bools  # The columns that hold values: numbers, or answers in words.

    def is_wordy(self, row: int) -> bool:
        width = self.measured.sum()
        return bool(self.words[row, self.measured].sum() >= max(width / 2, min(2, width)))

    def clean(self, row: int) -> list[str]:
        return [clean_text(cell) for cell in self.cells[row]]


def find_layout(cells: Cells, options: ReadOptions, remarks: Remarks) -> Layout:
    """Also refuses a table that is too wide, before the rest is read."""
    cells = _first_table(cells, options.header_row or 0, options.na_values)
    filled = [row for row, record in enumerate(cells) if any(cell.strip() for cell in record)]
    if not filled:
        raise InputError("The file is empty.")
    refuse_triangle(cells)
    above = max(0, (options.header_row or 0) - _MOST_HEADER_ROWS)  # May hold other tables.
    head = _classify([[]] * above + cells[above:], options.na_values)
    if options.header_row is None and _numbers_above_row_names(cells, filled):
        layout = _with_header(head, 0, filled[0], filled[0] + 1, remarks)
    elif options.header_row is None:
        layout = _surveymonkey(head, filled) or _detect(head, filled, remarks)
    elif options.header_row == 0:
        layout = Layout(None, 0, head.numeric)
    elif (header := options.header_row - 1) not in filled:
        raise InputError(f"--header-row names row {options.header_row}, which is empty.")
    else:
        start = header + 1
        while start < len(cells) and head.is_wordy(start) and not head.values[start].any():
            start += 1
        layout = _surveymonkey(head, filled[filled.index(header) :]) or _with_header(
            head, header, header, start, remarks
        )
    turned = options.transpose or has_genes_in_rows(layout.header)
    if head.numeric.sum() > MAX_VARIABLES and not (turned or options.narrowed):
        chosen, _ = chosen_columns(column_names(layout.header, len(head.numeric)), options)
        n_variables = int(head.numeric[chosen].sum())
        if n_variables > MAX_VARIABLES + _ROOM_FOR_IDS:
            check_width(n_variables)
    return replace(layout, end=len(cells))


def _first_table(cells: Cells, start: int, na_values: tuple[str, ...]) -> Cells:
    """Rows below a further header must not shape the layout. A short block is a preamble."""
    for row in range(start + _MOST_HEADER_ROWS, len(cells)):
        below = cells[row : row + _MOST_HEADER_ROWS]
        if not any(cells[row]) and next_table(below, na_values) is not None:
            above = cells[row - _MOST_HEADER_ROWS : row]
            if count_value_rows(above) == len(above) and min(map(len, above)) > 2:
                return cells[:row]
    return cells


def count_value_rows(cells: Cells) -> int:
    """The rows with several numbers, or several answers in words."""
    if not any(cells):
        return 0
    head = _classify(cells, ())
    return int((head.values[:, head.measured].sum(axis=1) > 1).sum())


def _classify(cells: Cells, na_values: tuple[str, ...]) -> _Head:
    numbers = np.full((len(cells), max(map(len, cells))), np.nan)
    words, answers = np.zeros((2, *numbers.shape), dtype=bool)
    rows_with = Counter(cell for record in cells for cell in set(record))
    for row, record in enumerate(cells):
        for column, cell in enumerate(record):
            if (number := any_number(cell)) is not None:
                numbers[row, column] = number
            elif not is_missing(cell) and cell.strip() not in na_values:
                words[row, column] = True
                answers[row, column] = rows_with[cell] >= _RECURRING_ROWS
    values = ~np.isnan(numbers)
    numeric = values.sum(axis=0) >= np.maximum(words.sum(axis=0), 1)
    answered = ~numeric & (2 * (values | answers).sum(axis=0) > (values | words).sum(axis=0))
    if answered.sum() <= numeric.sum():
        return _Head(cells, numbers, values, words, numeric, numeric)
    answers &= answered
    return _Head(cells, numbers, values | answers, words & ~answers, numeric, numeric | answered)


def _numbers_above_row_names(cells: Cells, filled: list[int]) -> bool:
    """R's write.table puts nothing above the row names, so its header is one cell short."""
    first, *rest = (cells[row] for row in filled)
    if len(rest) < 2 or any(len(record) != len(first) + 1 for record in rest):
        return False
    distinct = len(set(first)) == len(first) and len({record[0] for record in rest}) == len(rest)
    numbers = len(first) > 1 and all(any_number(cell) is not None for cell in first)
    return distinct and numbers and any(record[-1] for record in rest)


def _surveymonkey(head: _Head, filled: list[int]) -> Layout | None:
    for upper, lower in pairwise(filled[:_MOST_HEADER_ROWS]):
        if head.values[upper, head.measured].any():
            break
        if found := platforms.surveymonkey_header(head.clean(upper), head.clean(lower)):
            return Layout(found[0], lower + 1, head.numeric, _by_name(*found))
    return None


def _detect(head: _Head, filled: list[int], remarks: Remarks) -> Layout:
    if not head.measured.any():
        header = max(filled[:_MOST_HEADER_ROWS], key=lambda row: head.words[row].sum())
        return Layout(head.clean(header), header + 1, head.numeric)
    counts = head.values[:, head.measured].sum(axis=1)
    words = head.words[:, head.measured]
    full = int(np.argmax(2 * counts > counts.max()))
    wordy = [row for row in range(full) if head.is_wordy(row)]
    if not wordy:
        cells = list(filter(None, head.clean(full)))  # Perhaps waves, below merged names.
        merged = full and words[full - 1].sum() > 1 and len(set(cells)) < len(cells)
        stacked = _stacked(head, full - 1, full) if merged else None
        return stacked or _without_wordy_row(head, full, remarks)

    # Group names above the header repeat, and so do units below it.
    def distinct(row: int) -> int:
        pairs = zip(head.cells[row], head.measured, strict=False)
        return len({cell for cell, used in pairs if used} - {""})

    top = wordy[-1]
    while top - 1 in filled:
        top -= 1
    wordy = [row for row in wordy if row >= top]
    header = max(wordy, key=lambda row: (distinct(row), not _is_prose(head.clean(row))))
    for place, row in enumerate(filled[:_MOST_HEADER_ROWS]):
        if place >= 2 and platforms.import_ids(head.cells[row]):
            header = filled[place - 2]
    start = header + 1
    for row in (row for row in filled if header < row < full):
        if counts[row] or not words[row].any():
            break
        start = row + 1
    return _stacked(head, header, start) or _with_header(head, 0, header, start, remarks)


def _stacked(head: _Head, header: int, start: int) -> Layout | None:
    """Where the header's names repeat, the rows beside it may tell the columns apart."""
    index: list[str] = []
    top = head.clean(header)
    repeats = len(set(top[1:]) - {""}) <= 0.7 * head.measured.sum()
    for row in range(header + 1, min(header + _MOST_LEVELS + 1, len(head.cells) - 1)):
        # pandas names the index in a row of its own, below all levels. "Patient 3" is no such name.
        cells = list(takewhile(bool, head.clean(row)))
        alone = 0 < 2 * len(cells) < len(top) and not any(head.clean(row)[len(cells) :])
        if alone and names_rows(cells[0]) and not any(map(str.isdigit, cells[0])):
            index, start = cells, row
        if index or (head.values[row].any() and not repeats):
            break
    if not index and start == header + 1 < len(head.cells) - 1:
        # A level of numbers, such as waves, has nothing above the rows' labels.
        corner, *below = ("".join(row[:1]) for row in head.cells[start : start + 3])
        labelled = any(below) and (names_rows(top[0]) or not head.measured[0])
        start += labelled and not corner and not (head.numbers[start] % 1 > 0).any()
    rows = [cells for cells in map(head.clean, range(header, start)) if any(cells)]
    for row in range(header - 1, max(-1, header + len(rows) - _MOST_LEVELS - 1), -1):
        if sum(map(bool, head.clean(row))) < 2:
            break
        rows.insert(0, head.clean(row))
    n_labels = len(index) or int(head.measured.argmax())
    distinct = set(top[n_labels:]) - {""}
    if len(rows) < 2 or not (index or len(distinct) <= 0.7 * head.measured.sum()):
        return None
    names, levels = stack(rows, n_labels)
    if len(distinct) == len(names) - n_labels:
        names, levels = top, {}
    names[: len(index)] = index
    if len(set(filter(None, names))) < max(sum(map(bool, names)), len(distinct) + 1):
        return None
    return Layout(names, start + bool(index), head.numeric, levels=levels)


def _without_wordy_row(head: _Head, full: int, remarks: Remarks) -> Layout:
    """Row `full`, the first with most of its values, is a header of numbers or a sample."""
    numbers = head.numbers[full:, head.numeric]
    numbered = ~np.isnan(head.numbers[full:, head.measured & ~head.numeric])
    above_words = numbered[0].any() and not numbered[1:].any()
    if above_words or head.words[full, head.numeric].any():
        return _with_header(head, 0, full, full + 1, remarks)
    labels = (
        []
        if head.numeric[0]
        else [record[0].strip() for record in head.cells[full:] if any(record)]
    )
    if numbers.size and names_are_numbers(numbers[0], numbers[1:], labels):
        remarks.note(f"Row {full + 1} was read as the header; --header-row 0 makes it a sample.")
        return _with_header(head, 0, full, full + 1, remarks)
    clear = head.values[:, head.measured].any(axis=1) & ~head.words[:, head.numeric].any(axis=1)
    start = int(np.argmax(clear))
    _note_skipped(head, range(start), remarks)
    if numbers.shape[1] > 2 and could_be_ids(numbers[0]):
        remarks.warn(
            f"No header was found, and row {full + 1} was used as a sample. If its numbers name "
            f"the columns, pass --header-row {full + 1}; if not, --header-row 0."
        )
    else:
        remarks.note("No header was found; --header-row names one.")
    return Layout(None, start, head.numeric)


def _with_header(head: _Head, top: int, header: int, start: int, remarks: Remarks) -> Layout:
    """The other rows from `top` to `start` may hold question text or Qualtrics' ids."""
    names = head.clean(header)
    if split := platforms.limesurvey_header(names):
        names = split[0]
    layout = Layout(names, start, head.numeric, _by_name(*split) if split else {})
    skipped = []
    rows = [row for row in range(top, start) if any(head.clean(row))]
    for row in (row for row in rows if row != header):
        cells = head.clean(row)
        if ids := platforms.import_ids(cells):
            layout = replace(layout, embedded=platforms.embedded_columns(names, ids))
        elif (
            abs(rows.index(row) - rows.index(header)) == 1
            and head.is_wordy(row)
            and _describes(cells, names)
        ):
            layout = replace(layout, questions=_by_name(names, cells))
            remarks.note(f"Row {row + 1} was read as the text of the questions.")
        else:
            skipped.append(row)
    _note_skipped(head, skipped, remarks)
    return layout


def _is_prose(cells: list[str]) -> bool:
    return 2 * sum(cell.count(" ") > 1 for cell in cells) > len(cells)


def _describes(cells: list[str], names: list[str]) -> bool:
    """Whether a row is question text, and not units or the names of groups."""
    phrases = [cell for cell in cells if " " in cell]
    longer = len("".join(cells)) > len("".join(names))
    return longer and len(set(phrases)) > max(1, len(phrases) / 2)


def _by_name(names: list[str], questions: list[str]) -> dict[str, str]:
    return {
        name: without_html(text)
        for name, text in zip(names, questions, strict=False)
        if text not in ("", name)
    }


def _note_skipped(head: _Head, rows: range | list[int], remarks: Remarks) -> None:
    for row in rows:
        if text := excerpt(head.cells[row]):
            remarks.note(f"Row {row + 1} is neither header nor data, and was skipped: {text!r}")
