"""The cells below a header, whatever the file's format."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import counted, quoted
from lvggm.errors import InputError
from lvggm.io.read.cells import (
    Cells,
    any_number,
    clean_text,
    detect_decimal,
    is_missing,
    parse_number,
    without_marks,
)

_SAMPLE = 2000


@dataclass
class Grid:
    """A cell is in `numbers`, or in `texts` (None elsewhere in such a column), or is missing."""

    header: list[str] | None
    rows: Ints  # As a spreadsheet numbers them.
    numbers: Floats
    texts: dict[int, Texts]
    decimal: str | None
    questions: dict[str, str] = field(default_factory=dict)  # By name.
    embedded: frozenset[str] | None = None  # In a Qualtrics export, the names of non-questions.
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # Of names in several rows.
    value_labels: dict[int, dict[float, str]] = field(default_factory=dict)
    transposed: bool = False  # Then `rows` are the file's columns.
    spare: dict[int, str] = field(default_factory=dict)  # After a pivot, why a column is no item.
    origins: dict[int, Ints] = field(default_factory=dict)  # And the file's row of each text.

    @cached_property
    def names(self) -> list[str]:
        return column_names(self.header, self.numbers.shape[1])

    def keep(self, rows: Bools | slice) -> None:
        if isinstance(rows, slice) or not rows.all():
            self.rows, self.numbers = self.rows[rows], self.numbers[rows]
            self.texts = {column: cells[rows] for column, cells in self.texts.items()}
            self.origins = {column: cells[rows] for column, cells in self.origins.items()}

    def without_numbers(self, columns: Iterable[int]) -> Bools:
        """The rows that have no number in any of the columns."""
        empty = np.ones(len(self.rows), dtype=bool)
        for column in columns:
            empty &= np.isnan(self.numbers[:, column])
            if not empty.any():
                break
        return empty

    def drop_blank_rows(self) -> None:
        blank = self.without_numbers(range(self.numbers.shape[1]))
        for cells in self.texts.values():
            blank[blank] = [not (cell and cell.strip()) for cell in cells[blank]]
        self.keep(~blank)

    def as_texts(self, column: int, rows: slice = slice(None)) -> Texts:
        """The column's cells, numbers included, as text or None."""
        numbers = self.numbers[rows, column]
        cells = (
            self.texts[column][rows].copy() if column in self.texts else np.full(len(numbers), None)
        )
        filled = ~np.isnan(numbers)
        cells[filled] = [repr(number).removesuffix(".0") for number in numbers[filled].tolist()]
        return cells

    def as_rows(self, rows: slice = slice(None)) -> Cells:
        columns = (self.as_texts(column, rows) for column in range(len(self.names)))
        return [[cell or "" for cell in row] for row in zip(*columns, strict=True)]

    def cells(self, column: int) -> Texts | Floats:
        """The column as numbers if it has no text. Not a copy."""
        if column not in self.texts:
            return self.numbers[:, column]
        mixed = not np.isnan(self.numbers[:, column]).all()
        return self.as_texts(column) if mixed else self.texts[column]

    def place(self, position: int, column: int = -1) -> str:
        """Where a sample, or one cell of it, is in the file."""
        row = self.origins.get(column, self.rows)[position]
        return f"{'column' if self.transposed else 'row'} {row}"

    def refuse(self, position: int, column: int, problem: str) -> InputError:
        variable = f"{'row' if self.transposed else 'column'} {self.names[column]!r}"
        return InputError(f"{self.place(position, column).capitalize()}, {variable}: {problem}")

    def read_numbers(self, column: int, na_values: Sequence[str], *, required: bool) -> bool:
        """Move a column's texts to `numbers`. False if it is a column of text.

        A word among numbers is an error, and so is any word if the column is `required`.
        """
        values = self.numbers[:, column]
        if column in self.texts and not self._parse(column, na_values, required):
            return False
        for code in na_values:
            if (number := parse_number(code, self.decimal or ".")) is not None:
                values[values == number] = np.nan
        if (infinite := np.isinf(values)).any():
            raise self.refuse(int(infinite.argmax()), column, "the value is infinite.")
        return True

    def _parse(self, column: int, na_values: Sequence[str], required: bool) -> bool:
        values, cells = self.numbers[:, column], self.texts[column]
        if not required and np.isnan(values).all() and _only_words(cells):
            return False
        codes, distinct = pd.factorize(cells)
        self.decimal = self.decimal or detect_decimal(distinct, point_is_usual=True)
        parsed = np.full(len(distinct) + 1, np.nan)  # The last entry serves code -1, no text.
        is_word, has_percent = np.zeros((2, len(parsed)), dtype=bool)
        for code, cell in enumerate(distinct):
            if not is_missing(cell) and cell.strip() not in na_values:
                number = parse_number(cell, self.decimal or ".")
                parsed[code] = np.nan if number is None else number
                is_word[code], has_percent[code] = number is None, "%" in cell
        found = np.where(codes < 0, values, parsed[codes])
        words, seen = is_word[codes], found[~np.isnan(found)]
        if words.any():
            other = "." if self.decimal == "," else ","
            foreign = sum(parse_number(cell, other) is not None for cell in distinct[is_word[:-1]])
            # Many numbers beside a few spellings such as "<LOD" are still a numeric column.
            varied = len(np.unique(seen)) > 3 * is_word.sum()
            if required or varied or len(seen) >= words.sum() or 2 * foreign > is_word.sum():
                raise self._refuse_word(column, words, other)
            return False
        percent = has_percent[codes]
        if percent.any() and (plain := ~percent & (np.abs(found) > 0)).any():
            position = int((percent if percent.sum() < plain.sum() else plain).argmax())
            raise self.refuse(position, column, "only some cells of the column have a % sign.")
        values[:] = found
        del self.texts[column]
        return True

    def _refuse_word(self, column: int, words: Bools, other_mark: str) -> InputError:
        position = int(words.argmax())
        cell = clean_text(self.texts[column][position])[:60]
        more = f" ({counted(words.sum(), 'such cell')} in the column)" if words.sum() > 1 else ""
        advice = "Correct it, declare it missing (--na-values), or --exclude the column."
        if parse_number(cell, other_mark) is not None:
            advice = "Its decimal mark differs from the one in use; correct it, or set --decimal."
        elif cell.endswith("*") and any_number(without_marks(cell)) is not None:
            advice = "If the table holds correlations, pass --covariance and --n-samples N."
        elif words.sum() > 1:
            advice += " For answers in words, give their order with --answers."
        return self.refuse(position, column, f"{cell!r} is not a number{more}. {advice}")


def _only_words(cells: Texts) -> bool:
    """Whether cells from all over a long column are words; saves parsing a million labels."""
    sample = [cell for cell in cells[:: max(1, len(cells) // _SAMPLE)] if cell]
    sample = [cell for cell in sample if not is_missing(cell)]
    return len(sample) > _SAMPLE / 2 and all(
        parse_number(cell, mark) is None for cell in sample for mark in ".,"
    )


def column_names(header: list[str] | None, width: int) -> list[str]:
    given = [*(header or ()), *[""] * width][:width]
    return [name or f"column {column + 1}" for column, name in enumerate(given)]


def distinct_names(names: list[str], *, transposed: bool = False) -> Texts:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated and transposed:
        raise InputError(f"Several rows are named {quoted(repeated)}. Give each its own name.")
    if repeated:
        raise InputError(
            f"The header repeats {quoted(repeated)}. Give each column its own name, or set "
            "--header-row if the names are in another row."
        )
    return np.array(names, dtype=object)
