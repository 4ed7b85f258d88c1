"""Cells that list the options ticked in a multiple-choice question, such as 1,3."""

import re
from collections.abc import Collection, Iterable

from lvggm.io.read.cells import is_missing

_LIST = re.compile(r"\d\d?(?:(?: ?[,;|] ?| )\d\d?)*")
_DECIMAL = re.compile(r"\d+(,\d+)?")
_FEWEST_CELLS = 20


def _lists(cells: Iterable[str | None]) -> dict[str, list[int]]:
    """The codes in each distinct cell. Empty unless all are lists, and one has several codes."""
    lists = {}
    for cell in cells:
        if cell and cell not in lists and not is_missing(cell) and cell.strip() != "-99":
            if not _LIST.fullmatch(cell.strip()):
                return {}
            codes = lists[cell] = [int(code) for code in re.findall(r"\d+", cell)]
            if len(set(codes)) < len(codes):
                return {}
    return lists if any(len(codes) > 1 for codes in lists.values()) else {}


def may_be_choices(cells: Collection[str | None]) -> bool:
    """Whether a column's first cells leave it open, and so say nothing of the decimal mark."""
    return "," in "".join(filter(None, cells)) and bool(_lists(cells))


def listed_choices(cells: Iterable[str | None], decimal: str | None) -> str | None:
    """One such cell, if the column holds lists. `decimal` is the mark that is in use, if any."""
    if not (lists := _lists(cells)):
        return None
    several = {cell: codes for cell, codes in lists.items() if len(codes) > 1}
    if certain := [cell for cell in several if not _DECIMAL.fullmatch(cell.strip())]:
        return certain[0]
    # Options count from 1, ascend in a cell, and occur in either place. Decimals do none of this.
    codes = {code for listed in lists.values() for code in listed}
    seconds = {second for _, second in several.values()}
    counted = 0 not in codes and sum(code <= len(codes) + 1 for code in codes) >= 0.8 * len(codes)
    shared = seconds != {5} and seconds & {listed[0] for listed in lists.values()}
    ascending = decimal is None and all(first < second for first, second in several.values())
    listed = (ascending or decimal == ".") and counted and shared
    return (
        next(iter(several)) if listed and sum(c in lists for c in cells) >= _FEWEST_CELLS else None
    )
