"""Labels and known sets for a table's columns, and traits for its rows: from files or objects."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Ints
from lvggm.data import roles
from lvggm.data.checks import counted, quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import Cells, clean_text, is_missing
from lvggm.io.read.formats.source import read_cells, read_grid
from lvggm.io.read.grid import Grid, distinct_names
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.samples import covariate

Finder = Callable[[str], list[str]]
Columns = Mapping[str, Any]  # Something for each column, by name.

_DETECTED = ReadOptions()
_LABEL_HEADING = re.compile("symbol|label|name", re.IGNORECASE)
_SET_HEADING = re.compile("set|group|sector|pathway|network|module|term", re.IGNORECASE)
_VERSION = re.compile(r"(ens[a-z]+\d+)\.\d+$")  # Of an Ensembl id.


@contextmanager
def _about(path: Any, remarks: Remarks) -> Iterator[Remarks]:
    """What is said of a side file must not seem to be about the table."""
    try:
        yield (own := Remarks())
    except InputError as error:
        message = str(error).replace("--exclude the", "delete the")
        raise InputError(message if f"read {path}" in message else f"{path}: {message}") from None
    remarks.notes += [f"{Path(path).name}: {note}" for note in own.notes]
    remarks.warnings += [f"{Path(path).name}: {warning}" for warning in own.warnings]


def _text(cell: Any) -> str:
    """One spelling for 7, 7.0 and '7', and nothing for a missing cell."""
    if isinstance(cell, str):
        return clean_text(cell)
    return "" if pd.isna(cell) is True else str(cell).removesuffix(".0")


def _rows(given: Any, options: ReadOptions, remarks: Remarks) -> Cells:
    if isinstance(given, str | os.PathLike):
        with _about(given, remarks) as own:
            rows: Any = read_cells(os.fspath(given), options, own)[0]
    elif isinstance(given, pd.DataFrame):
        frame = given if isinstance(given.index, pd.RangeIndex) else given.reset_index()
        rows = [frame.columns, *frame.to_numpy(object)]
    elif isinstance(given, Mapping | pd.Series):
        rows = given.items()
    else:
        raise InputError(f"Expected a mapping, Series, frame or path, got {type(given).__name__}.")
    text = cache(_text)
    return [cells for row in rows if any(cells := [text(cell) for cell in row])]


def _finder(names: Iterable[str], labels: Mapping[str, str]) -> Finder:
    """The columns that a word stands for: by name, else by label, else in another case."""

    def loose(word: str) -> str:
        return _VERSION.sub(r"\1", word.casefold())

    exact, near = {_text(name): [name] for name in names}, defaultdict(list)
    for name in names:
        for word in {loose(_text(name)), loose(labels.get(name, ""))} - {""}:
            near[word].append(name)
    return cache(lambda word: exact.get(word) or near.get(loose(word), []))


def _pairs(rows: Cells, find: Finder, heading: re.Pattern[str]) -> list[tuple[str, str]]:
    """From the column that holds most of the names, and another: so headed, or else the next."""
    found = Counter(at for row in rows for at, cell in enumerate(row) if find(cell))
    key = max(found, key=lambda at: (found[at], -at), default=0)
    known = [at for at, row in enumerate(rows) if len(row) > key and find(row[key])]
    filled = {at for row in known for at, cell in enumerate(rows[row]) if cell} - {key}
    if not known:
        return [(row[0], row[0]) for row in rows]
    if not filled or (heading is _SET_HEADING and found.total() > 2 * found[key]):
        raise InputError("Give two columns, variable and label or set; or sets in a .gmt file.")
    headings = enumerate(rows[known[0] - 1] if known[0] else ())
    headed = (at for at, text in headings if at in filled and heading.search(text))
    at = next(headed, min(filled, key=lambda at: (at < key, at)))
    return [(r[key], r[at]) for r in rows if len(r) > max(at, key) and not is_missing(r[at])]


def _check(what: str, words: Iterable[str], find: Finder, names: Any, remarks: Remarks) -> None:
    """A file may cover a whole genome, or a few columns; but one side must be mostly known."""
    words = [word for word in dict.fromkeys(words) if word]
    unknown, n_known = [w for w in words if not find(w)], len({n for w in words for n in find(w)})
    hint = f"They name {quoted(unknown, 4) or 'nothing'}; the columns are {quoted(names, 4)}."
    if not n_known:
        raise InputError(f"The {what} match no column. {hint}")
    share = f"The {what} cover {n_known:,} of the {len(names):,} columns."
    if 2 * n_known < len(names) and 2 * len(unknown) > len(words):
        remarks.warn(f"{share} {hint}")
    else:
        remarks.note(share)


def read_labels(
    given: Any, names: Any, remarks: Remarks, options: ReadOptions = _DETECTED
) -> dict[str, str]:
    """The first label of each column that has one."""
    find = _finder(names, {})
    pairs = _pairs(_rows(given, options, remarks), find, _LABEL_HEADING)
    _check("labels", (word for word, _ in pairs), find, names, remarks)
    return {name: label for word, label in reversed(pairs) for name in find(word)}


def read_sets(
    given: Any, names: Any, labels: Columns, remarks: Remarks, options: ReadOptions = _DETECTED
) -> dict[str, list[str]]:
    """Each set's columns, whether they are written by name or by label."""
    find = _finder(names, labels)
    if isinstance(given, Mapping) and not all(map(pd.api.types.is_scalar, given.values())):
        listed = pd.Series(given, dtype=object).explode()
        pairs = [(_text(word), str(name)) for name, word in listed.items()]
    elif isinstance(given, str | os.PathLike) and ".gmt" in Path(given).name.lower():
        rows = _rows(given, replace(options, separator="\t"), remarks)
        pairs = [(word, row[0]) for row in rows for word in row[2:]]
    else:
        pairs = _pairs(_rows(given, options, remarks), find, _SET_HEADING)
        if 2 * sum(bool(find(name)) for word, name in pairs if word != name) > len(pairs):
            remarks.warn("Most sets are named as columns are. Is each row a variable and its set?")
    _check("sets", (word for word, _ in pairs), find, names, remarks)
    sets: dict[str, list[str]] = defaultdict(list)
    for word, name in pairs:
        sets[name] += find(word)
    return sets


def read_traits(
    path: str, ids: Columns, positions: Ints, remarks: Remarks, options: ReadOptions = _DETECTED
) -> pd.DataFrame:
    """A row for each of the table's, which has these `ids` and these `positions` in its file."""
    with _about(path, remarks) as own:
        grid = read_grid(path, replace(options, header_row=1), own)
        if not isinstance(grid, Grid):
            raise InputError("It holds cells and genes. Name the traits' columns instead.")
        names = enumerate(distinct_names(grid.names))
        frame = pd.DataFrame({name: covariate(grid, at, options) for at, name in names})
        if grid.rows[-1] - 1 == len(positions):  # Rows without any value keep their place.
            frame = frame.set_axis(grid.rows).reindex(range(2, len(positions) + 2))
        return joined(frame.dropna(axis=1, how="all"), ids, positions, own)


def _keys(cells: Any) -> pd.Series:
    """Spreadsheets drop an id's leading zeros, and a date's midnight."""
    codes, distinct = pd.factorize(pd.Series([*cells], dtype=object))
    texts = (_text(cell).removesuffix(" 00:00:00") for cell in distinct)
    keys = (text.lstrip("0") or "0" if text.isdecimal() else text or None for text in texts)
    return pd.Series(np.array([*keys, None], dtype=object)[codes])


def _is_id(name: str, cells: pd.Series) -> bool:
    if cells.dtype.kind not in "iuf":
        return cells.dropna().is_unique
    blank = name == "column 1"  # Without a key's heading, even steps may be doses.
    role = roles.number_role("" if blank else name, cells.to_numpy(float), first=False)
    return role in ("id", "row number") and (blank or roles.names_a_key(name))


def joined(frame: pd.DataFrame, ids: Columns, positions: Ints, remarks: Remarks) -> pd.DataFrame:
    """As `read_traits`. The frame's ids are in its first column, or in one that is so headed."""
    headed = [name for name in frame if name in ids or roles.names_rows(name)]
    first = dict.fromkeys([*headed, *frame.columns[:1]])
    own = [n for n in first if _is_id(n, frame[n]) or (n in ids and frame[n].is_unique)]
    # Row numbers match any whole numbers, so the headings come before the count.
    ranks = {
        (a, b): (a == b, a in headed, _keys(frame[a]).isin(_keys(ids[b]).dropna()).sum())
        for a in own or [name for name in frame if name in ids]
        for b in ids
    }
    if ranks:
        name, other = max(ranks, key=lambda at: (ranks[at][2] > 0, ranks[at]))
        return by_id(frame.drop(columns=own), frame[name], ids[other], remarks)
    if len(frame) not in (len(positions), positions[-1]):
        raise InputError(
            f"The traits have {counted(len(frame), 'row')} and the table {len(positions):,}, so "
            "they cannot be matched by order. Give both a header and a column of the same ids."
        )
    doubt = f", since the table has no ids like those in {quoted(own)}" * bool(own)
    (remarks.warn if own else remarks.note)(f"The traits were matched to the rows by order{doubt}.")
    frame = frame if len(frame) == len(positions) else frame.iloc[positions - 1]
    return frame.drop(columns=own).reset_index(drop=True)


def by_id(frame: pd.DataFrame, own: Any, wanted: Any, remarks: Remarks) -> pd.DataFrame:
    """The rows of `frame`, whose ids are `own`, for the ids `wanted`."""
    frame, own, wanted = frame.reset_index(drop=True), _keys(own), _keys(wanted)
    if own.equals(wanted):  # Also where an id repeats, with other traits each time.
        return frame
    repeats = pd.concat([own, frame], axis=1, ignore_index=True).duplicated()
    frame = frame.set_axis(own)[(own.isin(wanted.dropna()) & ~repeats).to_numpy()]
    if not len(frame):
        raise InputError(
            f"The traits' ids, such as {quoted(own[:3])}, match none of the rows', such as "
            f"{quoted(wanted[:3])}. Correct them, or remove them to match by order."
        )
    if len(twice := frame.index[frame.index.duplicated()].unique()):
        raise InputError(f"The traits have rows that differ for the same id: {quoted(twice)}.")
    if len(lost := wanted[~wanted.isin(frame.index)]):
        remarks.warn(
            f"The traits lack {len(lost):,} of {len(wanted):,} rows: {quoted(lost.unique(), 4)}."
        )
    return frame.reindex(wanted).reset_index(drop=True)
