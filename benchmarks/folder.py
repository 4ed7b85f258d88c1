"""A folder of real tables, laid out as docs/real.md describes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from lvggm import LatentNetwork

#: A wider table is cut to its most variable columns, or left out, where a whole fit takes too long.
MOST_COLUMNS = 1000
_ENDINGS = (".csv", ".csv.gz", ".cor.csv")


class LayoutError(Exception):
    """The folder cannot be scored."""


def read(path: Path, *columns: str) -> pd.DataFrame | None:
    """An optional file with at least these columns, which hold names."""
    if not path.exists():
        return None
    table = pd.read_csv(path, converters=dict.fromkeys(columns, str))
    if lacking := [column for column in columns if column not in table]:
        raise LayoutError(f"{path} lacks the columns {lacking}.")
    return table


@dataclass(frozen=True)
class Table:
    """One set: its samples or its correlation matrix, and what is known of it."""

    name: str
    path: Path

    @property
    def is_matrix(self) -> bool:
        return self.path.name.endswith(".cor.csv")

    @cached_property
    def values(self) -> pd.DataFrame:
        return pd.read_csv(self.path)

    @property
    def p(self) -> int:
        return self.values.shape[1]

    @cached_property
    def n(self) -> int:
        if not self.is_matrix:
            return len(self.values)
        if (n := self._listed("n")) is None:
            raise LayoutError(f"{self.path} is a matrix, so sets.csv must give its n.")
        return int(n)

    @cached_property
    def field(self) -> str:
        return str(self._listed("field") or "other")

    @property
    def credit(self) -> str:
        return str(self._listed("credit") or "")

    @cached_property
    def key(self) -> pd.DataFrame | None:
        """The ``group`` of each variable that has one."""
        key = self._about_columns("key", ["variable"], "group")
        return None if key is None else key[key.group != ""].set_index("variable")

    @cached_property
    def known_edges(self) -> set[frozenset[str]]:
        pairs = self._about_columns("edges", ["a", "b"])
        return set() if pairs is None else set(map(frozenset, pairs[["a", "b"]].to_numpy()))

    @cached_property
    def known_causes(self) -> dict[str, pd.Series]:
        causes = {}
        for path in () if self.is_matrix else sorted(self.path.parent.glob(f"{self.name}.*.csv")):
            column = pd.read_csv(path, skip_blank_lines=False).squeeze("columns")
            if column.ndim == 1 and pd.api.types.is_numeric_dtype(column):
                if len(column) != self.n:
                    raise LayoutError(f"{path} has {len(column)} rows, but the table has {self.n}.")
                causes[path.name.split(".")[1]] = column
        return causes

    @cached_property
    def model(self) -> LatentNetwork:
        """The default fit, which all sections share."""
        return self.fit(self.values)

    def fit(self, values: pd.DataFrame, **options: Any) -> LatentNetwork:
        """Fit `values`, which are of the same kind as this table's."""
        model = LatentNetwork(**options)
        return model.fit_covariance(values, self.n) if self.is_matrix else model.fit(values)

    def most_variable(self, count: int) -> pd.DataFrame:
        by_variance = self.values.var().sort_values(ascending=False, kind="stable")
        return self.values[by_variance.index[:count]]

    def _listed(self, column: str) -> Any:
        """This set's cell of sets.csv, or None."""
        sets = read(self.path.with_name("sets.csv"), "set")
        if sets is None or column not in sets:
            return None
        return sets.set_index("set")[column].dropna().get(self.name)

    def _about_columns(self, kind: str, naming: list[str], *others: str) -> pd.DataFrame | None:
        path = self.path.with_name(f"{self.name}.{kind}.csv")
        table = read(path, *naming, *others)
        if table is not None and (unknown := set(table[naming].stack()) - set(self.values)):
            raise LayoutError(f"{path} names {sorted(unknown)}, which {self.path.name} lacks.")
        return table


@cache
def tables(folder: Path) -> list[Table]:
    """Narrowest first."""
    found = []
    for path in sorted(folder.iterdir()):
        name = path.name.partition(".")[0]
        if name not in ("", "sets", "peers") and path.name.removeprefix(name) in _ENDINGS:
            found.append(Table(name, path))
    if not found:
        raise LayoutError(f"{folder} holds no NAME.csv, NAME.csv.gz or NAME.cor.csv.")
    return sorted(found, key=lambda table: table.p)


def keyed(folder: Path) -> list[Table]:
    return [table for table in tables(folder) if table.key is not None]


def by_field(sets: Iterable[Table]) -> dict[str, list[Table]]:
    """The field with the most tables first."""
    fields: dict[str, list[Table]] = {}
    for table in sets:
        fields.setdefault(table.field, []).append(table)
    return dict(sorted(fields.items(), key=lambda item: (-len(item[1]), item[0])))
