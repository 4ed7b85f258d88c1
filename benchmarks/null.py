"""Real tables with each column shuffled on its own, in which any latent variable is false."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.folder import MOST_COLUMNS, Table, by_field, tables
from benchmarks.page import cells, heading
from lvggm import InputError

FEW_ROWS = 64
_SEEDS = range(100, 105)


def shuffled(table: Table, n_rows: int | None, seed: int) -> pd.DataFrame:
    """Each column keeps its ties, tails and gaps. None keeps all rows."""
    values = table.most_variable(MOST_COLUMNS) if table.p > MOST_COLUMNS else table.values
    mixed = np.random.default_rng(seed).permuted(values.to_numpy(float), axis=0)
    return pd.DataFrame(mixed[:n_rows], columns=values.columns)


def _false_causes(table: Table, n_rows: int | None) -> list[bool]:
    """One for each shuffle that is not refused, as a few rows with two equal columns are."""
    found = []
    for seed in _SEEDS:
        try:
            found.append(table.fit(shuffled(table, n_rows, seed)).n_latent_ > 0)
        except InputError:
            continue
    return found


def _share(found: list[bool]) -> str:
    return f"{sum(found)} of {len(found)} ({np.mean(found):.0%})" if found else ""


def false_causes(folder: Path) -> Iterator[str]:
    yield heading("field", "tables", "all rows", f"{FEW_ROWS} rows", "where")
    sets = [table for table in tables(folder) if not table.is_matrix]
    whole, few = {}, {}
    for field, members in (*by_field(sets).items(), ("all", sets)):
        for table in members:
            if table not in whole:
                whole[table] = _false_causes(table, None)
                few[table] = _false_causes(table, FEW_ROWS) if table.n > FEW_ROWS else []
        shares = (_share([each for t in members for each in part[t]]) for part in (whole, few))
        where = [t.name for t in members if field != "all" and any(whole[t] + few[t])]
        yield cells(field, len(members), *shares, ", ".join(where))
