"""Totals, footnotes and further tables below a table of samples."""

import re
from itertools import pairwise

import numpy as np

from lvggm._types import Floats
from lvggm.data.remarks import Remarks
from lvggm.io.read.cells import Cells, any_number, clean_text, is_missing
from lvggm.io.read.grid import Grid

_SUMMARY = re.compile(
    r"((grand|column|overall) )?(totals?|sum|mean|average|avg|summe|gesamt|somme|totale?):?", re.I
)
# These may be a name or a state, and count only below a row of the first kind.
_STATISTIC = re.compile(r"(median|sd|std|st\.? ?dev|variance|min|max|count|n|se)\.?:?", re.I)
_LOOKED_AT = 20
_TITLE_ROWS, _MOST_GAPS = 8, 200


def _cells(grid: Grid, position: int) -> list[str]:
    return [text for cells in grid.texts.values() if (text := clean_text(cells[position] or ""))]


def next_table(
    rows: Cells, na_values: tuple[str, ...], header: list[str] | None = None
) -> int | None:
    """Which of the rows below a blank one heads another table: words above numbers, or a copy."""
    rows = [["" if cell.strip() in na_values else cell for cell in row] for row in rows]
    for position, (row, below) in enumerate(pairwise(rows)):
        words = [cell for cell in map(clean_text, row) if not is_missing(cell)]
        if len(words) > 1 and words == [name for name in header or () if name]:
            return position
        if any(any_number(cell) is not None for cell in words):
            return None
        under = [
            any_number(cell) is not None
            for name, cell in zip(row, below, strict=False)
            if not is_missing(name)
        ]
        if sum(under) > max(1, len(under) / 2):
            return position
    return None


def drop_further_tables(grid: Grid, na_values: tuple[str, ...], remarks: Remarks) -> None:
    for gap in np.flatnonzero(np.diff(grid.rows) > 1)[: _MOST_GAPS if grid.texts else 0] + 1:
        if np.isnan(grid.numbers[gap]).all():
            rows = grid.as_rows(slice(gap, gap + _TITLE_ROWS))
            if (found := next_table(rows, na_values, grid.header)) is not None:
                warn_of_next_table(grid.rows[gap + found], remarks)
                grid.keep(slice(gap))
                return


def warn_of_next_table(row: int, remarks: Remarks) -> None:
    remarks.warn(
        f"The file holds several tables, and only one was read. The next has its header in row "
        f"{row}; --header-row {row} reads that one."
    )


def drop_footnotes(grid: Grid, remarks: Remarks) -> None:
    """Drop last rows that hold one piece of text and nothing else."""
    while len(grid.rows) > 1 and grid.numbers.shape[1] > 1 and np.isnan(grid.numbers[-1]).all():
        cells = _cells(grid, -1)
        if len(cells) != 1 or is_missing(cells[0]) or any_number(cells[0]) is not None:
            return
        remarks.note(f"Row {grid.rows[-1]} is a footnote, and was skipped: {cells[0][:50]!r}")
        grid.keep(slice(-1))


def drop_labelled_summaries(grid: Grid, remarks: Remarks) -> None:
    """Drop last rows that are labelled Total, Mean and the like."""
    found = None
    for position in range(len(grid.rows) - 1, max(1, len(grid.rows) - _LOOKED_AT), -1):
        words = [cell for cell in _cells(grid, position) if any_number(cell) is None]
        label = words[0] if words else ""
        # "average" may also be an answer, but then other rows give it too.
        if _SUMMARY.fullmatch(label) and not any(
            (cells[:position] == label).any() for cells in grid.texts.values()
        ):
            found = position, label
        elif not _STATISTIC.fullmatch(label):
            break
    if found:
        position, label = found
        remarks.note(f"Skipped the summary from {grid.place(position)} on ({label!r}).")
        grid.keep(slice(position))


def ends_with_totals(values: Floats) -> bool:
    """Whether the last row is the sum of those above it, up to rounding."""
    if len(values) < 5:
        return False
    matches = 0
    for column in values.T:
        if not np.isnan(column[-1]):
            rest = column[:-1]
            if abs(np.nansum(rest) - column[-1]) > 1e-3 * abs(column[-1]):
                return False
            matches += bool(np.count_nonzero(rest) > 1 and column[-1] != 0)
    return matches > 1


def warn_of_subtotals(grid: Grid, remarks: Remarks) -> None:
    for column, cells in list(grid.texts.items())[:2]:
        labels = {"Total", "TOTAL", "total", "Subtotal", "Grand Total"}
        if found := labels.intersection(cells):
            label = min(found)
            remarks.warn(
                f"{grid.place((cells == label).argmax()).capitalize()} says {label!r} under "
                f"{grid.names[column]!r} and was used as a sample. Remove it if it sums others."
            )
