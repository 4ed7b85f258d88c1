"""Real tables with each column shuffled on its own, in which any latent variable is false."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.folder import MOST_COLUMNS, Table, tables
from lvggm import InputError

_FEW_ROWS = 64
_SEEDS = range(100, 103)


def shuffled(table: Table, n_rows: int | None, seed: int) -> pd.DataFrame:
    """Each column keeps its ties, tails and gaps. None keeps all rows."""
    values = table.most_variable(MOST_COLUMNS) if table.p > MOST_COLUMNS else table.values
    mixed = np.random.default_rng(seed).permuted(values.to_numpy(float), axis=0)
    return pd.DataFrame(mixed[:n_rows], columns=values.columns)


def row_counts(table: Table) -> list[int | None]:
    return [None, _FEW_ROWS] if table.n > _FEW_ROWS else [None]


def false_causes(folder: Path) -> Iterator[str]:
    sets, fits, where = [table for table in tables(folder) if not table.is_matrix], 0, []
    for table in sets:
        for n_rows, seed in product(row_counts(table), _SEEDS):
            with suppress(InputError):  # In a few rows, two columns can be equal.
                where += [table.name] * (table.fit(shuffled(table, n_rows, seed)).n_latent_ > 0)
                fits += 1
    named = f" ({', '.join(dict.fromkeys(where))})" if where else ""
    yield (
        f"Of {fits} fits of {len(sets)} shuffled tables, with all rows and with {_FEW_ROWS}, "
        f"{len(where)} have a latent variable{named}."
    )
