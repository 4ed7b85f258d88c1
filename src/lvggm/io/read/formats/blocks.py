"""Parsing the rows of delimited text, block by block and on several threads."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from lvggm._threads import serial_blas, spread, thread_budget
from lvggm._types import Floats, Texts
from lvggm.errors import InputError
from lvggm.io.read.cells import any_number
from lvggm.io.read.footers import next_table
from lvggm.io.read.formats.plain_rows import COMMON_MISSING, parse_plain

Parsed = tuple[Floats, dict[int, Texts]]  # As in a Grid.

_COPIED_ROWS = 1000


class _BadRow(Exception):
    """Holds the row's position in its block, and what is wrong with it."""


class _NextTable(Exception):
    """Holds the position in its block of a header of another width, and the rows before it."""


def records(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


@dataclass(frozen=True)
class BlockParser:
    separator: str
    decimal: str
    width: int
    labels: frozenset[int]  # Columns to keep exactly as they are written.
    na_values: tuple[str, ...] = ()
    large: bool = False  # Then the compiled parser repays its loading.

    def __call__(self, block: str) -> Parsed | _BadRow | _NextTable:
        if self.large:
            is_label = np.isin(np.arange(self.width), list(self.labels))
            if parsed := parse_plain(block, self.separator, self.decimal, is_label):
                return parsed
        try:
            frame = self._quickly(block)
            return _split(self._parse(self._rectangular(block)) if frame is None else frame)
        except (_BadRow, _NextTable) as error:
            return error

    def _parse(self, block: str) -> pd.DataFrame:
        columns = range(self.width)
        by_column = {i: [""] if i in self.labels else COMMON_MISSING for i in columns}
        return pd.read_csv(
            io.BytesIO(block.encode()),
            sep=self.separator,
            decimal=self.decimal,
            header=None,
            names=columns,
            dtype=dict.fromkeys(self.labels, object),
            na_values=by_column if self.labels else COMMON_MISSING,  # One list is quicker.
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )

    def _quickly(self, block: str) -> pd.DataFrame | None:
        """The block, if every line is a row of the right width. pandas pads short rows unasked."""
        first = block[: block.index("\n")]
        try:
            if len(next(records(iter([first]), self.separator))) != self.width:
                return None
            frame = self._parse(block)
        except (pd.errors.ParserError, csv.Error):
            return None
        if '"' in block and len(frame) != block.count("\n"):
            return None
        padded = frame[self.width - 1].isna().any() and (
            self.separator == " " or block.count(self.separator) != len(frame) * (self.width - 1)
        )
        return None if padded else frame

    def _rectangular(self, block: str) -> str:
        """The block with every row checked, and brought to the same width."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, quoting=csv.QUOTE_ALL)
        position, gap, size = 0, None, 0
        try:
            for record in records(io.StringIO(block), self.separator):
                if not any(record):
                    gap, size = position, text.tell()
                self._check(record, position)
                writer.writerow((record + [""] * self.width)[: self.width])
                position += 1
        except csv.Error:
            raise _BadRow(position, "opens a quote that is not closed.") from None
        except _BadRow:
            if gap is not None:
                rest = islice(records(io.StringIO(block), self.separator), gap, position + 2)
                if (found := next_table(list(rest), self.na_values)) is not None:
                    raise _NextTable(gap + found, text.getvalue()[:size]) from None
            raise
        return text.getvalue()

    def _holds_rows(self, cell: str) -> bool:
        """Whether a cell with line breaks is really the rows between two stray quotes."""
        lines = [line.split(self.separator) for line in cell.split("\n")]
        rows_fit = {len(line) for line in lines[1:-1]} == {self.width}
        ends_fit = len(lines) == 2 and sum(map(len, lines)) == self.width + 1
        numbers = (any_number(field) is not None for line in lines for field in line)
        return (rows_fit or ends_fit) and any(numbers)

    def _check(self, record: list[str], position: int) -> None:
        if any("\n" in cell and self._holds_rows(cell) for cell in record):
            raise _BadRow(position, "opens a quote that is not closed in that row.")
        if len(record) == self.width:
            return
        filled = [cell for cell in record if cell.strip()]
        if len(record) > self.width:
            fits = not any(cell.strip() for cell in record[self.width :])
        else:
            remark = len(filled) == 1 and any_number(filled[0]) is None
            fits = remark or not filled
        if not fits:
            raise _BadRow(
                position,
                f"has {len(record)} fields where the table has {self.width}. Look for a missing "
                f"or unquoted {self.separator!r}, or a file that was cut short.",
            )


def _split(frame: pd.DataFrame) -> Parsed:
    numbers, texts = np.full(frame.shape, np.nan, order="F"), {}
    numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes])
    numbers[:, numeric] = frame.loc[:, numeric].to_numpy(dtype=float)
    for column, cells in frame.loc[:, ~numeric].items():
        if pd.api.types.infer_dtype(cells) != "string":  # Booleans, or very long integers.
            cells = cells.map(str, na_action="ignore")
        texts[column] = cells.to_numpy(dtype=object, na_value=None)
    return numbers, texts


def _place(table: Floats, part: tuple[slice, Floats]) -> None:
    """Copy rows into the column-major table, few enough at a time to stay in the cache."""
    target, rows = table[part[0]], part[1]
    for start in range(0, len(rows), _COPIED_ROWS):
        target[start : start + _COPIED_ROWS] = rows[start : start + _COPIED_ROWS]


def parse_blocks(
    blocks: Iterator[str], parser: BlockParser, start: int, growth: float
) -> tuple[Parsed, int]:
    """The blocks as one table, of about `growth` times the first block's rows.

    Also the row where a table of another width begins, or 0.
    """
    numbers = np.empty((0, parser.width), order="F")
    pieces: list[tuple[int, int, Texts]] = []
    n_rows = stop = 0
    with serial_blas():
        while not stop and (batch := list(islice(blocks, 2 * thread_budget()))):
            copies = []
            for result in spread(parser, batch, pays=True):
                if stop:
                    break
                if isinstance(result, _NextTable):
                    stop = start + n_rows + result.args[0] + 1
                    result = parser(result.args[1] + "\n")
                    assert isinstance(result, tuple)
                if isinstance(result, _BadRow):
                    position, problem = result.args
                    raise InputError(f"Row {start + n_rows + position + 1} {problem}")
                end = n_rows + len(result[0])
                if end > len(numbers):
                    room = int(end * (2 if n_rows else max(1, 1.1 * growth)))
                    filled, numbers = numbers[:n_rows], np.empty((room, parser.width), order="F")
                    numbers[:n_rows] = filled
                copies.append((slice(n_rows, end), result[0]))
                pieces += [(column, n_rows, cells) for column, cells in result[1].items()]
                n_rows = end
            spread(partial(_place, numbers), copies, pays=True)
    texts = {column: np.full(n_rows, None) for column in sorted({piece[0] for piece in pieces})}
    for column, first, cells in pieces:
        texts[column][first : first + len(cells)] = cells
    return (numbers[:n_rows], texts), stop
