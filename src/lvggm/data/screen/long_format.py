"""Noticing long format: an id, an item and a value in each row.

In such a table a few columns identify each row, they are crossed, and little else varies within
an id. A panel or an experiment has such columns too, but many measurements beside them.
"""

import re
import shlex
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.data import roles

# From the best name to the worst.
_VALUE_NAMES = (
    r"adj(usted)?( ?close)?",
    r"close|closing( price)?|price|prc|px last",
    r"(obs )?values?|val|resp|response|answer|wert|antwort",
    r"score|rating|ret|returns?|correct|accuracy|result|counts?|expression|abundance|intensity",
)
# These come with a value, and are no further measurements.
_BESIDE = re.compile(
    r"open|high|low|close|vol|volume|vwap|dividends|stock splits|rt|duration|se|"
    r"(response|reaction) time|position|order|trial|weight"
)
MOST_COLUMNS, _MOST_VARYING, _MOST_IDS = 60, 14, 3
_PROBES, _LEAST_IDS, _LEAST_ITEMS, _MOST_ROWS = 48, 8, 3, 20_000
_LEAST_FILLED, _MOST_REPEATS = 0.3, 0.02


class Long(NamedTuple):
    ids: tuple[str, ...]
    item: str
    value: str

    @property
    def flag(self) -> str:
        return shlex.join(["--long", *self.ids, self.item, self.value])

    def advice(self, in_python: str) -> str:
        return (
            f"The table seems to be in long format, with one {self.value!r} in each row, for one "
            f"{' and '.join(map(repr, self.ids))} and one {self.item!r}. To fit each {self.item!r} "
            f"as a variable, pass {self.flag} ({in_python})."
        )


def frame_advice(labels: Mapping[str, Any], columns: Mapping[str, Any]) -> str | None:
    long = find_long({**labels, **columns})
    return long and long.advice(
        f"in Python, X{'.reset_index()' if labels else ''}.pivot(index={list(long.ids)}, "
        f"columns={long.item!r}, values={long.value!r})"
    )


def find_long(columns: Mapping[str, Any]) -> Long | None:
    """`columns` holds an array by name. Only the rows of a few ids are looked at."""
    if not 3 <= len(columns) <= MOST_COLUMNS or len(next(iter(columns.values()))) < 3 * _LEAST_IDS:
        return None
    keys = [name for name, cells in columns.items() if _could_be_key(name, cells)]
    # Any whole numbers may be an id, but only at the left of a table that is narrow or has items.
    likely = len(columns) <= 5 or any(map(roles.names_items, keys))
    leading = list(columns)[: _MOST_IDS * likely]
    units = [n for n in keys if roles.names_a_key(n) or _is_text(columns[n]) or n in leading]
    units = sorted(units, key=lambda name: not roles.names_a_key(name))[: _MOST_IDS + 1]
    found = [long for unit in units for long in _readings(columns, unit, keys)]

    def merit(long: Long) -> tuple[float, ...]:
        return (
            roles.names_items(long.item),
            not roles.names_units(long.item),
            -len(long.ids),
            not roles.are_dates(columns[long.item]),
            -len(pd.unique(columns[long.item])),
        )

    return max(found, key=merit, default=None)


def _is_text(cells: Any) -> bool:
    return cells.dtype.kind not in "biuf"


def _could_be_key(name: str, cells: Any) -> bool:
    if _is_text(cells) or roles.names_a_time(name):
        return True
    start = cells[:200].astype(float)
    return bool((start == np.floor(start)).mean() > 0.95)


def _value_rank(name: str) -> int:
    """0 for a name that says nothing."""
    plain = roles.plain_name(name)
    return max(
        (k for k, p in enumerate(_VALUE_NAMES[::-1], 1) if re.fullmatch(p, plain)), default=0
    )


def _readings(columns: Mapping[str, Any], unit: str, keys: list[str]) -> Iterator[Long]:
    """The ways to read the table as long, with `unit` among its ids."""
    cells = columns[unit]
    probes = pd.unique(cells[np.random.default_rng(0).integers(len(cells), size=_PROBES)])
    if len(probes) < _LEAST_IDS or _value_rank(unit):
        return
    # In most tables with a repeated id, its first rows settle the matter.
    mates = np.flatnonzero(pd.factorize(cells[:500])[0] == 0)[:20]
    if sum(len(pd.unique(other[mates])) > 1 for other in columns.values()) > _MOST_VARYING:
        return
    rows = np.flatnonzero(pd.Series(cells, dtype=cells.dtype, copy=False).isin(probes))[:_MOST_ROWS]
    if len(rows) < 2 * len(probes):
        return
    codes = {name: pd.factorize(cells[rows])[0] + 1 for name, cells in columns.items()}

    @cache
    def count(*names: str) -> int:
        """How many combinations of these columns' values occur."""
        return len(pd.unique(sum(codes[n] * (len(rows) + 1) ** k for k, n in enumerate(names))))

    varying = [name for name in columns if count(unit, name) > count(unit)]
    if len(varying) > _MOST_VARYING:
        return
    crossed = [name for name in varying if name in keys and not _value_rank(name)]
    for item in (name for name in crossed if count(name) >= _LEAST_ITEMS):
        named = roles.names_items(item)
        labels = [
            n
            for n in crossed
            if n != item and (named or roles.names_a_key(n) or _is_text(columns[n]))
        ]
        choices = [(unit, *more) for k in range(_MOST_IDS) for more in combinations(labels, k)]
        fitting = (
            ids
            for ids in choices
            if count(*ids, item) >= (1 - _MOST_REPEATS) * len(rows)
            and len(rows) >= count(*ids) * max(2, 0 if named else _LEAST_FILLED * count(item))
        )
        ids = next(fitting, (unit,) if named and roles.names_a_key(unit) else ())
        if not ids:
            continue
        measured = [
            name
            for name in varying
            if count(*ids, name) > count(*ids)
            and count(item, name) > count(item)
            and not _is_label(name, columns[name])
        ]
        main = [name for name in measured if not _BESIDE.fullmatch(roles.plain_name(name))]
        value = max(
            measured,
            key=lambda name: (_value_rank(name), not _is_text(columns[name]), name in main),
            default=None,
        )
        if value is None:
            continue
        told = bool(_value_rank(value))
        worded = _is_text(columns[item]) and not roles.names_a_time(item)
        # Repeated pairs, and a value in words, need names that say what the columns are.
        doubtful = count(*ids, item) < (1 - _MOST_REPEATS) * len(rows) and not told
        doubtful |= _is_text(columns[value]) and not (told or named)
        if len({*main, value}) <= 1 + (named or worded) + told and not doubtful:
            yield Long(tuple(name for name in columns if name in ids), item, value)


def _is_label(name: str, cells: Any) -> bool:
    if _value_rank(name):
        return False
    if _is_text(cells):
        return roles.names_an_id(name) or roles.are_dates(cells)
    return roles.number_role(name, cells[:200].astype(float), first=False) is not None
