"""Whether the levels of a real table survive changes that should not matter."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.agreement import ari, labels, same_graph
from benchmarks.folder import Table, by_field, keyed
from benchmarks.page import cells, heading

_SEEDS = range(100, 102)
_ROWS_TO_SPLIT = 1000


def _unmoved(table: Table) -> bool:
    """Whether every level survives another order of the columns, and noise in the last digits."""
    rng = np.random.default_rng(_SEEDS[0])
    order, noise = rng.permutation(table.p), 1e-12 * rng.standard_normal(table.values.shape)
    if table.is_matrix:
        other = table.fit((table.values + (noise + noise.T) / 2).iloc[order, order])
    else:
        other = table.fit((table.values + noise).iloc[:, order])
    ours, theirs = ([fit, *fit.levels_] for fit in (table.model, other))
    return len(ours) == len(theirs) and all(map(same_graph, ours, theirs))


def _halves(table: Table, seed: int) -> float:
    parts = np.array_split(np.random.default_rng(seed).permutation(table.n), 2)
    one, other = (table.fit(table.values.iloc[rows]) for rows in parts)
    return ari(one, labels(other))


def steadiness(folder: Path) -> Iterator[str]:
    yield heading("field", "same graph", "tables halved", "mean ARI", "lowest")
    for field, members in by_field(keyed(folder)).items():
        long = [table for table in members if table.n >= _ROWS_TO_SPLIT and not table.is_matrix]
        scores = [_halves(table, seed) for table in long for seed in _SEEDS]
        halves = (f"{summary(scores):.2f}" if long else "" for summary in (np.mean, min))
        yield cells(field, f"{sum(map(_unmoved, members))} of {len(members)}", len(long), *halves)
