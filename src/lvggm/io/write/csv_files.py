"""CSV files in which text stays text, also when a spreadsheet opens them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Floats, Ints, Texts
from lvggm.io.read.table import Table

_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?!\d+(?:\.\d+)?$))")
_NEEDS_CARE = re.compile(r'[-+=@,"\r\n]')
_ROWS_AT_ONCE = 20_000


def as_text(cell: str) -> str:
    """With an apostrophe in front of what a spreadsheet would run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _field(cell: str) -> str:
    if not _NEEDS_CARE.search(cell):
        return cell
    cell = as_text(cell)
    return '"' + cell.replace('"', '""') + '"' if re.search('[,"\r\n]', cell) else cell


def write_table(path: Path, table: pd.DataFrame) -> None:
    table = table.apply(_column_as_text) if len(table) else table
    table.to_csv(path, index=False, header=list(map(as_text, table)), lineterminator="\n")


def _column_as_text(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "O":
        return column
    return column.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)


def _label_fields(labels: Texts | Floats) -> list[Any]:
    if labels.dtype == object:
        cells = [cell.strip() if cell else "" for cell in labels]
        return list(map(_field, cells)) if _NEEDS_CARE.search("".join(cells)) else cells
    if (np.abs(labels) < 2**53).all() and not (labels % 1).any():
        return labels.astype(np.int64).tolist()
    return ["" if np.isnan(number) else f"{number:.15g}" for number in labels]


def write_scores(path: Path, table: Table, latent_names: Texts, scores: Floats) -> None:
    assert table.positions is not None
    header = ["row", *("row (latent)" if name == "row" else name for name in latent_names)]
    if table.label:
        name = table.label[0]
        header.insert(1, f"{name} (input)" if name in header else name)
    with path.open("wb") as file:
        file.write((",".join(map(_field, header)) + "\n").encode())
        for start in range(0, len(scores), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            text = _lines(table.positions[rows], scores[rows], ",%s" if table.label else "")
            if table.label:
                text %= tuple(_label_fields(table.label[1][rows]))
            file.write(text.encode())


def _lines(positions: Ints, scores: Floats, gap: str) -> str:
    """Each row's position, the `gap`, and its scores to six decimals.

    Digits come from arithmetic on whole columns, several times quicker than by formatting.
    """
    if not (np.abs(scores) < 1e9).all():
        line = "%d%s" + ",%.6f" * scores.shape[1] + "\n"
        return "".join(line % (p, gap, *row) for p, row in zip(positions, scores, strict=True))
    parts = [*_digits(positions, 1), *gap.encode()]
    for column in scores.T:
        digits = _digits(np.rint(np.abs(column) * 1e6).astype(np.int64), 7)
        parts += [ord(","), np.signbit(column) * ord("-"), *digits[:-6], ord("."), *digits[-6:]]
    characters = np.full((len(parts) + 1, len(scores)), ord("\n"), np.uint8)
    for place, part in enumerate(parts):
        characters[place] = part
    return characters.T.tobytes().translate(None, b"\0").decode()


def _digits(numbers: Ints, least: int) -> list[Any]:
    """The character at each decimal place, or 0 before a number's start."""
    places: list[Any] = []
    while len(places) < least or numbers.any():
        rest = numbers // 10
        digit = numbers - 10 * rest + ord("0")
        places.insert(0, digit if len(places) < least else digit * (numbers > 0))
        numbers = rest
    return places
