"""Turning a file in long format into a column for each item."""

import numpy as np
import pandas as pd

from lvggm._types import Floats, Ints, Texts
from lvggm.data import roles
from lvggm.data.checks import check_width, counted, quoted
from lvggm.data.remarks import Remarks
from lvggm.data.screen.long_format import MOST_COLUMNS, Long, find_long
from lvggm.data.screen.order import date_readings, in_order
from lvggm.errors import InputError
from lvggm.io.read.cells import clean_text
from lvggm.io.read.column_choice import one_column
from lvggm.io.read.grid import Grid
from lvggm.io.read.options import ReadOptions

VARYING = "varies within an id"
_MOST_CELLS, _MOST_GROWTH = 10**8, 100


def recognise_long(grid: Grid) -> Long | None:
    if len(grid.names) > MOST_COLUMNS:
        return None
    return find_long({name: grid.cells(column) for column, name in enumerate(grid.names)})


def long_advice(grid: Grid, long: Long) -> str:
    return f"{long.advice('in read_table, long=True')} {_doubt(grid, long)}".strip()


def _doubt(grid: Grid, long: Long) -> str:
    """The other way to read the columns that were recognised, if their names leave one."""
    untimed = [name for name in long.ids if not is_time(grid, grid.names.index(name))]
    if len(untimed) > 1:
        extra = min(untimed[::-1], key=roles.names_units)
        return (
            f"Each {extra!r} makes a sample of its own. If it is part of an item's name instead, "
            f"join it to {long.item!r} in the file."
        )
    if untimed == [*long.ids] and not (roles.names_items(long.item) or roles.names_units(*untimed)):
        return (
            f"Each {long.item!r} is taken for a variable, and each {untimed[0]!r} for a sample. "
            f"For the reverse, pass {Long((long.item,), untimed[0], long.value).flag}."
        )
    return ""


def is_time(grid: Grid, column: int) -> bool:
    written = column in grid.texts and roles.are_dates(grid.cells(column))
    return written or roles.names_a_time(grid.names[column])


def pivot(grid: Grid, options: ReadOptions, remarks: Remarks) -> Grid:
    """A row for each id. The file's other columns come first, and are `spare`."""
    *ids, item, value = keys = _named_columns(grid, options)
    names = grid.names
    long = Long(tuple(names[column] for column in ids), names[item], names[value])
    if not options.long and (doubt := _doubt(grid, long)):
        remarks.warn(doubt)
    labelled = np.all([_spellings(grid, column)[0] >= 0 for column in (*ids, item)], axis=0)
    if not labelled.any():
        raise InputError(f"No row has a cell in each of {quoted(names[c] for c in keys[:-1])}.")
    if not labelled.all():
        remarks.warn(
            f"Skipped {counted((~labelled).sum(), 'row')} without an id or an item, such as "
            f"{grid.place(int(labelled.argmin()))}."
        )
    grid.keep(labelled)
    row = _row_of_each(grid, ids, remarks)
    place, items = _place_of_each(grid, item, row)
    if not options.narrowed:
        check_width(len(items), "Check the order of the names in --long.")
    shape = (row.max() + 1, len(items))
    if shape[0] * shape[1] > max(_MOST_CELLS, _MOST_GROWTH * len(row)):
        raise InputError(f"{long.flag} gives a table that is over 99% empty. Check the order.")
    _refuse_repeats(grid, row * len(items) + place, keys, options, remarks)
    source = np.full(shape, -1)  # For each cell, the position of its row in the file.
    source[row, place] = np.arange(len(row))

    others = [c for c in range(len(names)) if c not in (item, value)]
    numbers = np.full((shape[0], len(others) + len(items)), np.nan, order="F")
    header = [*(names[c] + " (column)" * (names[c] in items) for c in others), *items]
    firsts = np.unique(row, return_index=True)[1]
    wide = Grid(header, grid.rows[firsts], numbers, {}, grid.decimal)
    taken = [(c, firsts if c in ids else _constant(grid.cells(c), row, firsts)) for c in others]
    for new, (old, positions) in enumerate(taken + [(value, cells) for cells in source.T]):
        if old != value:
            role = "not chosen" if old not in ids else "date" if is_time(grid, old) else "id"
            wide.spare[new] = VARYING if positions is None else role
        if positions is not None:
            numbers[:, new] = np.where(positions < 0, np.nan, grid.numbers[positions, old])
            if old in grid.texts:
                wide.texts[new] = grid.texts[old][positions]
                wide.texts[new][positions < 0] = None
                wide.origins[new] = grid.rows[positions]
            if old in grid.value_labels:
                wide.value_labels[new] = grid.value_labels[old]
    remarks.note(
        f"The table was pivoted ({long.flag}): {counted(len(row), 'row')} became "
        f"{counted(shape[0], 'sample')} of {counted(len(items), 'variable')}."
    )
    return wide


def _named_columns(grid: Grid, options: ReadOptions) -> list[int]:
    if options.transpose:
        raise InputError("--long and --transpose do not go together.")
    given = list(options.long or ())
    if len(given) == 1 and given[0] not in grid.names:
        given = given[0].split(",")
    if not given and (long := recognise_long(grid)):
        given = [*long.ids, long.item, long.value]
    columns = [column for name in given for column in one_column(grid.names, "--long", name)]
    if len(set(columns)) < max(3, len(columns)):
        problem = f"got {quoted(given)}" if given else "they were not recognised"
        raise InputError(
            f"--long takes three or more different columns, as ID [ID ...] ITEM VALUE; {problem}. "
            f"The columns are {quoted(grid.names)}."
        )
    return columns


def _spellings(grid: Grid, column: int) -> tuple[Ints, Texts | Floats]:
    """Each row's code, -1 if it is blank, and the distinct cells in order of appearance."""
    codes, distinct = pd.factorize(grid.cells(column), sort=column not in grid.texts)
    if column not in grid.texts:
        return codes, distinct
    cleaned = np.array([*(clean_text(cell) or None for cell in distinct), None], dtype=object)
    merged, distinct = pd.factorize(cleaned)
    return merged[codes], distinct


def _row_of_each(grid: Grid, ids: list[int], remarks: Remarks) -> Ints:
    """Rows go by id, and within an id by time. Numbers and dates are sorted."""
    ranks = []
    for column in ids:
        codes, distinct = _spellings(grid, column)
        if (timed := is_time(grid, column)) and column in grid.texts:
            codes = _in_time(grid.names[column], distinct, remarks).argsort().argsort()[codes]
        ranks.append((timed, codes))
    frame = pd.DataFrame(dict(enumerate(codes for _, codes in sorted(ranks, key=lambda r: r[0]))))
    return frame.groupby(list(frame)).ngroup().to_numpy()


def _in_time(name: str, written: Texts | Floats, remarks: Remarks) -> Floats | Ints:
    """Numbers that sort as the dates do."""
    readings, cells = date_readings(name, written), pd.Series(written, dtype=object)
    if not (readings or roles.are_dates(written)):
        # Such as "week 2" and "week 10", or words, which keep the file's order.
        padded = cells.str.replace(r"\d+", lambda match: match[0].zfill(9), regex=True)
        return padded.rank().to_numpy() if cells.str.contains(r"\d").all() else cells.index.values
    times = max(readings, key=in_order, default=np.full(len(cells), np.nan))
    if np.isnan(times).any():
        remarks.warn(
            f"{cells[np.isnan(times).argmax()]!r} in column {name!r} was not understood as a date, "
            "so the rows keep the file's order. Write dates as 2024-01-31."
        )
        return cells.index.to_numpy()
    if not (in_order(times) or all(in_order(other[times.argsort()]) for other in readings)):
        remarks.warn(
            f"The dates in column {name!r} read in several ways: {cells[0]!r} was taken for "
            f"{pd.Timestamp(times[0], unit='s'):%Y-%m-%d}. Write them in that form."
        )
    return times


def _place_of_each(grid: Grid, item: int, row: Ints) -> tuple[Ints, list[str]]:
    """Each row's column, and their names. The fullest id gives the order, as others have gaps."""
    codes, distinct = _spellings(grid, item)
    if item not in grid.texts:
        labels = grid.value_labels.get(item, {})
        return codes, [labels.get(number, f"{number:.15g}") for number in distinct]
    order = pd.unique(np.append(codes[row == np.bincount(row).argmax()], range(len(distinct))))
    return order.argsort()[codes], list(distinct[order])


def _refuse_repeats(
    grid: Grid, pairs: Ints, keys: list[int], options: ReadOptions, remarks: Remarks
) -> None:
    repeats = pd.Index(pairs).duplicated()
    if not repeats.any():
        return
    differing = repeats & ~pd.DataFrame({0: pairs, 1: grid.cells(keys[-1])}).duplicated().to_numpy()
    if not differing.any() and "duplicated" in options.drop_rows:
        remarks.note(f"Dropped {counted(repeats.sum(), 'duplicated row')} before the pivot.")
        return
    second = int((differing if differing.any() else repeats).argmax())
    first, at = int((pairs == pairs[second]).argmax()), slice(second, second + 1)
    pair = ", ".join(f"{grid.names[c]} {grid.as_texts(c, at)[0]!r}" for c in keys[:-1])
    remedy = (
        "If a further column, such as a wave or a day, tells them apart, name it too: "
        "--long ID ID ITEM VALUE."
        if differing.any()
        else "Their values agree, so --drop-rows duplicated keeps one of each."
    )
    raise InputError(
        f"Rows {grid.rows[first]} and {grid.rows[second]} repeat {pair} "
        f"({counted(repeats.sum(), 'such repeat')} in all). {remedy}"
    )


def _constant(cells: Texts | Floats, row: Ints, firsts: Ints) -> Ints | None:
    """Where each id has its one value, which may be written once. None if an id has several."""
    codes, positions = pd.factorize(cells)[0], firsts.copy()
    filled = np.flatnonzero(codes >= 0)
    positions[row[filled]] = filled
    return positions if (codes[positions[row[filled]]] == codes[filled]).all() else None
