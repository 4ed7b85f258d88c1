"""What the user says about a file. Whatever is None is detected."""

from dataclasses import dataclass

from lvggm.errors import InputError

DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}
ROW_KINDS = ("duplicated", "straight-lined")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    header_row: int | None = None  # Counted from 1; 0 for no header.
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    matrix: bool = False
    transpose: bool = False
    answers: tuple[tuple[str, ...], ...] = ()  # Scales: answers in order, or "TEXT=NUMBER".
    adjust: tuple[str, ...] = ()  # Covariates, which are read but not fitted.
    by: str | None = None  # The column that puts the rows in groups.
    weights: str | None = None
    cluster: str | None = None
    long: tuple[str, ...] | None = None  # Ids, item and value; empty for those recognised.
    drop_rows: tuple[str, ...] = ()  # Of `ROW_KINDS`.
    narrowed: bool = False  # The fit keeps only the most variable columns, so any width will do.


def separator_named(text: str) -> str:
    separator = _SEPARATORS.get(text, text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f"separator must be one character, 'tab' or 'space', got {text!r}.")
    return separator
