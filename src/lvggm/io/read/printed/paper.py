"""The parts of a matrix as papers print it: title, headings, rows and notes."""

import re

from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import Cells, clean_text, excerpt
from lvggm.io.read.printed.entries import (
    LOOKED_AT,
    counts_up,
    has_entry,
    is_entry,
    is_word,
    whole_numbers,
)
from lvggm.io.read.printed.row_names import Body, join_corner, join_names, split_names
from lvggm.io.read.printed.square import Square, find_square

_TITLE = re.compile(r"\s*(supplementary )?table \w?\d", re.I)
_NOTE = re.compile(r"(notes?|source)\b\s*[.:]|[*†‡]|n\s*=", re.I)


def find_printed(cells: Cells, spaced: bool, header_row: int | None, remarks: Remarks) -> Square:
    """`spaced` says that spaces separate the cells, and so the words of a name."""
    rows = {place + 1: record for place, record in enumerate(cells) if any(map(str.strip, record))}
    if not rows:
        raise InputError("The file is empty.")
    if header_row and header_row not in rows:
        raise InputError(f"--header-row names row {header_row}, which is empty.")
    margin = min(next(i for i, cell in enumerate(r) if cell.strip()) for r in rows.values())
    rows = {place: [cell.strip() for cell in record[margin:]] for place, record in rows.items()}
    if sum("X" in record[1:] for record in rows.values()) > 2:  # Crosses on the diagonal.
        rows = {
            p: [r[0], *("-" if cell == "X" else cell for cell in r[1:])] for p, r in rows.items()
        }
    header = _find_header(rows) if header_row is None else header_row
    with_entries = (p for p, r in rows.items() if has_entry(r) and not _TITLE.match(" ".join(r)))
    first = header + 1 if header else next(with_entries, 1)
    notes = (p for p, r in rows.items() if p > first and _NOTE.match(" ".join(filter(None, r))))
    end = next(notes, len(cells) + 1)
    around = [place for place in rows if place != header and not first <= place < end]
    for place in around:
        remarks.note(f"Row {place} is a title or a note, and was skipped: {excerpt(rows[place])!r}")
    body = {place: record for place, record in rows.items() if first <= place < end}
    if not body:
        raise InputError("The file has no data rows below its header.")
    headings = [clean_text(cell) for cell in rows[header]] if header else None
    if spaced:
        body = join_names(body)
        headings = headings and join_corner(headings)
    caption = " ".join(cell for place in around for cell in rows[place])
    headings, named = split_names(headings, body)
    return find_square(headings or [""] * len(named[0].cells), named, caption, remarks)


def _find_header(rows: Body) -> int:
    """The last full row of names or numbers above the entries, or 0."""
    top = dict(list(rows.items())[:LOOKED_AT])
    widest = max(
        (sum(map(bool, record)) for record in top.values() if has_entry(record)), default=0
    )
    header = 0
    for place, record in top.items():
        filled = [cell for cell in record[1:] if cell]
        if _TITLE.match(" ".join(record)) or not filled:
            continue
        wide = 2 * (len(filled) + 1) >= widest
        if _holds_numbered_headings(rows, place, below_words=bool(header)) and wide:
            return place
        if 2 * sum(map(is_word, filled)) > len(filled) and not is_entry(record[0]):
            header = place if wide else header
        elif has_entry(record):
            break
    return header


def _holds_numbered_headings(rows: Body, place: int, *, below_words: bool) -> bool:
    """Whether a row's numbers count the columns, repeat the rows' names, or are ids."""
    record = rows[place]
    below = [other for at, other in rows.items() if at > place]
    for skip in (0, 1):  # A row of a matrix equals its column.
        if record[skip + 1 :] == [other[skip] for other in below if len(other) > skip]:
            return not skip and not is_entry(record[0]) and all(map(is_entry, record[1:]))
    numbers = whole_numbers(record)
    if len(set(numbers)) < max(2, sum(map(is_entry, record))):
        return False
    return counts_up(numbers) or (not below_words and _has_fractions(below))


def _has_fractions(rows: Cells) -> bool:
    cells = [cell for record in rows[:LOOKED_AT] for cell in record[1:LOOKED_AT] if cell]
    return 2 * sum("." in cell or "," in cell for cell in cells) > len(cells)
