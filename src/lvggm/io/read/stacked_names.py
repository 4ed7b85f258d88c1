"""Columns that are named in several rows, as pandas writes a MultiIndex."""

from dataclasses import replace
from itertools import accumulate
from shlex import quote

from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.io.read.options import ReadOptions

Levels = dict[str, tuple[str, ...]]  # By a column's name, its part in each row.

_CLOSES = ("adj close", "close")


def stack(rows: list[list[str]], n_labels: int) -> tuple[list[str], Levels]:
    """The joined names, and their parts. The first `n_labels` columns have one name each."""
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    names = [next(filter(None, cells[::-1]), "") for cells in zip(*rows, strict=True)]
    # A merged cell is written once, above the first of its columns.
    spread = [accumulate(row[n_labels:], _filled) for row in rows]
    levels = {}
    for column, parts in enumerate(zip(*spread[:-1], rows[-1][n_labels:], strict=True), n_labels):
        if parts[-1]:
            names[column] = " ".join(filter(None, parts))
            levels[names[column]] = parts
    return names, levels


def _filled(last: str, cell: str) -> str:
    return cell or last


def by_level(levels: Levels, options: ReadOptions) -> ReadOptions:
    """In --columns and --exclude, a part such as Close stands for all columns that have it."""

    def expanded(requests: tuple[str, ...]) -> tuple[str, ...]:
        whole = {*levels, *(part for parts in levels.values() for part in parts)}
        lists = ([text] if text in whole or not levels else text.split(",") for text in requests)
        texts = (text for listed in lists for text in listed)
        found = ([n for n in levels if text.strip() in levels[n]] or [text] for text in texts)
        return tuple(name for names in found for name in names)

    return replace(options, columns=expanded(options.columns), exclude=expanded(options.exclude))


def shortened(levels: Levels, used: list[str], remarks: Remarks) -> list[str]:
    """The names without the parts that all of them share. Says how to choose closing prices."""
    rows = [
        dict.fromkeys(row) for row in zip(*(levels[n] for n in used if n in levels), strict=True)
    ]
    telling = [k for k, row in enumerate(rows) if len(row) > 1]
    kinds = {part.lower(): (part, k) for k in telling for part in rows[k]}
    if len(telling) > 1 and (close := next(filter(None, map(kinds.get, _CLOSES)), None)):
        remarks.warn(
            f"The columns are named in several rows, and {quoted(rows[close[1]], most=6)} are "
            f"fitted together. To fit one kind alone, pass --columns {quote(close[0])}."
        )
    return [
        " ".join(filter(None, (levels[name][k] for k in telling)))
        if telling and name in levels
        else name
        for name in used
    ]
