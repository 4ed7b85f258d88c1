"""A table as a reader sees it: columns of text."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lvggm._types import Floats
from lvggm.report.words import decimal, p_value, percent, plain


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool = False
    wraps: bool = False  # Long text, such as questions.
    bars: Floats | None = None  # From -1 to 1, for the page to draw beside the cells.


@dataclass(frozen=True)
class Listing:
    title: str
    columns: list[Column]
    n_rows: int  # Of which `columns` may hold only the first.

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def n_omitted(self) -> int:
        return self.n_rows - len(self.rows)


NO_ROWS = Listing("", [], 0)


def listing(title: str, n_rows: int, *columns: Column | None) -> Listing:
    """Without the columns that have nothing in them."""
    return Listing(title, [column for column in columns if column and any(column.cells)], n_rows)


def texts(heading: str, cells: Iterable[object], *, wraps: bool = False) -> Column:
    return Column(heading, ["" if cell is None else plain(cell) for cell in cells], wraps=wraps)


def numbers(heading: str, values: Iterable[float], digits: int = 2) -> Column:
    return Column(heading, [decimal(value, digits) for value in values], numeric=True)


def shares(heading: str, values: Iterable[float]) -> Column:
    return Column(heading, list(map(percent, values)), numeric=True)


def p_values(heading: str, values: Iterable[float]) -> Column:
    return Column(heading, list(map(p_value, values)), numeric=True)


def estimates(heading: str, values: Floats | pd.Series) -> Column:
    return Column(heading, list(map(decimal, values)), numeric=True, bars=np.asarray(values))


def interval(low: float, high: float, digits: int = 2) -> str:
    return f"[{decimal(low, digits)}, {decimal(high, digits)}]" if np.isfinite(low + high) else ""


def intervals(table: pd.DataFrame | dict[str, Floats], prefix: str = "") -> Column:
    cells = map(interval, table.get(f"{prefix}ci_low", ()), table.get(f"{prefix}ci_high", ()))
    return Column("95% interval", list(cells), numeric=True)
