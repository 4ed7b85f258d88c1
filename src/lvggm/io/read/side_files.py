"""Labels and known sets for a table's columns, and traits for its rows: from files or objects."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Ints
from lvggm.data import roles
from lvggm.data.checks import counted, quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read import footers
from lvggm.io.read.cells import Cells, clean_text, is_missing
from lvggm.io.read.formats.source import read_cells, read_grid
from lvggm.io.read.grid import Grid, distinct_names
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.samples import _covariate

Finder = Callable[[str], list[str]]

_DETECTED = ReadOptions()
_LABEL_HEADING = re.compile("symbol|label|name", re.IGNORECASE)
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
    """The columns that a word stands for: by name, by label, or by either in another case."""

    def loose(word: str) -> str:
        return _VERSION.sub(r"\1", word.casefold())

    exact, near = defaultdict(list), defaultdict(list)
    for name in names:
        for word in {_text(name), labels.get(name, "")} - {""}:
            exact[word].append(name)
            near[loose(word)].append(name)
    return cache(lambda word: exact.get(word) or near.get(loose(word), []))


def _matches(rows: Cells, find: Finder) -> Counter[int]:
    """How many cells of each of the file's columns stand for one of the table's."""
    return Counter(at for row in rows for at, cell in enumerate(row) if find(cell))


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
    """From the column that holds most of the names, and the other that is headed like a label."""
    rows, find = _rows(given, options, remarks), _finder(names, {})
    key = max((found := _matches(rows, find)), key=lambda at: (found[at], -at), default=0)
    rows = [row for row in rows if len(row) > key]
    _check("labels", (row[key] for row in rows), find, names, remarks)
    first = next(at for at, row in enumerate(rows) if find(row[key]))
    headings = enumerate(rows[first - 1] if first else ())
    filled = {at for row in rows if find(row[key]) for at, cell in enumerate(row) if cell} - {key}
    if not filled:
        raise InputError("The labels need two columns: each variable's name, and its label.")
    headed = (at for at, heading in headings if at in filled and _LABEL_HEADING.search(heading))
    at = next(headed, min(filled, key=lambda at: (at < key, at)))
    pairs = [(row[key], row[at]) for row in rows if len(row) > at and not is_missing(row[at])]
    return {name: label for word, label in reversed(pairs) for name in find(word)}


def read_sets(
    given: Any,
    names: Any,
    labels: Mapping[str, str],
    remarks: Remarks,
    options: ReadOptions = _DETECTED,
) -> dict[str, list[str]]:
    """Each set's columns, whether they are written by name or by label."""
    find = _finder(names, labels)
    gmt = isinstance(given, str | os.PathLike) and ".gmt" in Path(given).name.lower()
    if isinstance(given, Mapping | pd.Series):
        listed = pd.Series([*dict(given).values()] if isinstance(given, Mapping) else given.array)
        keys = np.array([*given.keys()], dtype=object)[(listed := listed.explode()).index]
        given = pd.Series(listed.array, keys)
    rows = _rows(given, replace(options, separator="\t") if gmt else options, remarks)
    found = _matches(rows, find)
    key = max(found, key=lambda at: (found[at], -at), default=0)
    if gmt or (found.total() > 2 * found[key] and 10 * found[0] < found[key]):
        pairs = [(row[0], word) for row in rows for word in row[2 - (not gmt) :]]
    else:
        columns = list(zip_longest(*rows, fillvalue=""))
        others = [cells for at, cells in enumerate(columns) if 2 * found[at] < found[key]]
        if not others and len(columns) > 1 and not any(map(find, rows[0])):  # A set in each column.
            pairs = [(cells[0], word) for cells in columns for word in cells[1:]]
        else:  # A set's name recurs, unlike a label or a row's number.
            others = [cells for at, cells in enumerate(columns) if at != key and any(cells)]
            if not others:
                raise InputError("The sets need a GMT file, or two columns: variable and set.")
            named = (c for c in others if 1 < len({*c[1:]} - {""}) <= 0.7 * sum(map(bool, c)))
            pairs = list(zip(next(named, others[0]), columns[key], strict=True))
    pairs = [(name, word) for name, word in pairs if not is_missing(name)]
    _check("sets", (word for _, word in pairs), find, names, remarks)
    sets: dict[str, list[str]] = defaultdict(list)
    for name, word in pairs:
        sets[name] += find(word)
    return sets


def _grid(given: Any, options: ReadOptions, remarks: Remarks) -> Grid:
    if not isinstance(grid := read_grid(os.fspath(given), options, remarks), Grid):
        raise InputError("It holds cells and genes, not traits. Name the traits' columns instead.")
    return grid


def read_traits(
    given: Any,
    ids: Mapping[str, Any],
    positions: Ints,
    remarks: Remarks,
    options: ReadOptions = _DETECTED,
) -> pd.DataFrame:
    """A row for each of the table's, which has these `ids` and these `positions` in its file."""
    with _about(given, remarks) as own:
        grid = _grid(given, options, own)
        if grid.header is None and grid.rows[0] > 1:  # Too few numbers lie below it to tell.
            own.notes.clear()
            grid = _grid(given, replace(options, header_row=grid.rows[0] - 1), own)
        footers.drop_footnotes(grid, own)
        footers.drop_labelled_summaries(grid, own)
        frame = pd.DataFrame({at: _covariate(grid, at, options) for at in range(len(grid.names))})
        for at in frame.select_dtypes(exclude="number"):
            frame[at] = frame[at].map(cache(clean_text), na_action="ignore")
        distinct_names(grid.names)
        lone = grid.header is None and len(grid.names) == 1
        frame = frame.set_axis([Path(given).stem] if lone else grid.names, axis=1).dropna(
            axis=1, how="all"
        )
        if frame.shape[1] == 1 and np.ptp(grid.rows) + 1 == len(positions):  # Blank cells.
            frame = frame.set_axis(grid.rows - grid.rows[0]).reindex(range(len(positions)))
        return joined(frame, ids, positions, own)


def _keys(cells: Any) -> pd.Series:
    """Spreadsheets drop an id's leading zeros."""
    codes, distinct = pd.factorize(pd.Series(cells).astype(object))
    texts = (text.lstrip("0") or "0" if text.isdecimal() else text for text in map(_text, distinct))
    return pd.Series(np.array([*(text or None for text in texts), None], dtype=object)[codes])


def _is_id(name: str, cells: pd.Series) -> bool:
    if cells.dtype.kind in "iuf":
        # Without such a heading, even steps may be doses.
        role = roles.number_role(
            "" if name == "column 1" else name, cells.to_numpy(float), first=False
        )
        return role in ("id", "row number") and (name == "column 1" or roles.names_a_key(name))
    return cells.dropna().is_unique


def joined(
    frame: pd.DataFrame, ids: Mapping[str, Any], positions: Ints, remarks: Remarks
) -> pd.DataFrame:
    """As `read_traits`. The frame's ids are in its first column, or in one that is so headed."""
    frame = frame.reset_index(drop=True)
    headed = [name for name in frame if name in ids or roles.names_rows(name)]
    own = [
        n for n in dict.fromkeys([*headed, *frame.columns[:1]]) if n in ids or _is_id(n, frame[n])
    ]
    keys = {name: _keys(frame[name]) for name in own}
    theirs = {name: _keys(cells) for name, cells in ids.items()}
    shared = {
        (a, b): keys[a].drop_duplicates().dropna().isin(theirs[b]).sum()
        for a in keys
        for b in theirs
    }
    if any(shared.values()):
        # Row numbers match any whole numbers, so the headings come before the count.
        spent = [n for n in own if _is_id(n, frame[n])]
        name, other = max(
            filter(shared.get, shared),
            key=lambda at: (at[0] in spent, at[0] == at[1], at[0] in headed, shared[at]),
        )
        spent += [name] * (name not in spent and not keys[name].equals(theirs[other]))
        return _by_id(frame.drop(columns=spent), keys[name], theirs[other], remarks)
    for name, other in shared:
        raise InputError(
            f"The traits' ids, such as {quoted(keys[name][:3])}, match none of the rows', such as "
            f"{quoted(theirs[other][:3])}. Correct them, or remove them to match by order."
        )
    if len(frame) not in (len(positions), positions[-1]):
        raise InputError(
            f"The traits have {counted(len(frame), 'row')} and the table {len(positions):,}, so "
            "they cannot be matched by order. Give both a column of the same ids."
        )
    doubt = f", since the table has no ids like those in {quoted(own)}" * bool(own)
    (remarks.warn if own else remarks.note)(f"The traits were matched to the rows by order{doubt}.")
    frame = frame if len(frame) == len(positions) else frame.iloc[positions - 1]
    return frame.drop(columns=own).reset_index(drop=True)


def _by_id(
    frame: pd.DataFrame, own: pd.Series, wanted: pd.Series, remarks: Remarks
) -> pd.DataFrame:
    if own.equals(wanted):  # Also where an id repeats, with other traits each time.
        return frame
    repeats = pd.concat([own, frame], axis=1, ignore_index=True).duplicated()
    frame = frame.set_axis(own)[(own.isin(wanted.dropna()) & ~repeats).to_numpy()]
    if len(twice := frame.index[frame.index.duplicated()].unique()):
        raise InputError(f"The traits have rows that differ for the same id: {quoted(twice)}.")
    if len(lost := wanted[~wanted.isin(frame.index)]):
        (remarks.warn if 2 * len(lost) > len(wanted) else remarks.note)(
            f"The traits lack {len(lost):,} of {len(wanted):,} rows: {quoted(lost.unique(), 4)}."
        )
    return frame.reindex(wanted).reset_index(drop=True)


def side_by_side(parts: list[pd.DataFrame]) -> pd.DataFrame:
    traits = pd.concat(parts, axis=1)
    if len(twice := traits.columns[traits.columns.duplicated()]):
        raise InputError(f"Several traits are named {quoted(twice)}. Give each its own name.")
    return traits
