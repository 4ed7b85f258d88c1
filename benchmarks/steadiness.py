"""Whether the levels of a real table survive changes that should not matter."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.agreement import ari, labels, same_graph
from benchmarks.folder import Table, by_field, keyed
from benchmarks.page import cells, heading
from lvggm import LatentNetwork

_SEEDS = range(100, 105)
_ROWS_TO_SPLIT = 1000


def _disturbed(table: Table) -> Iterator[LatentNetwork]:
    rng, values = np.random.default_rng(_SEEDS[0]), table.values
    order = rng.permutation(table.p)
    yield table.fit(values.iloc[order, order] if table.is_matrix else values.iloc[:, order])
    noise = 1e-12 * rng.standard_normal(values.shape)
    yield table.fit(values + ((noise + noise.T) / 2 if table.is_matrix else noise))


def _verdict(model: LatentNetwork, other: LatentNetwork) -> str:
    if len(model.levels_) != len(other.levels_):
        return f"**{len(other.levels_)} levels, not {len(model.levels_)}**"
    changed = [
        f"**h = {one.n_latent_}: {ari(again, labels(one)):.2f}**"
        for one, again in zip(model.levels_, other.levels_, strict=True)
        if not same_graph(one, again) or (one is model) != (again is other)
    ]
    return ", ".join(changed) or "same"


def _halves(table: Table, seed: int) -> float:
    parts = np.array_split(np.random.default_rng(seed).permutation(table.n), 2)
    one, other = (table.fit(table.values.iloc[rows]) for rows in parts)
    return ari(one, labels(other))


def steadiness(folder: Path) -> Iterator[str]:
    yield heading("set", "shuffled columns", "noise", "halves, mean", "lowest")
    for field, members in by_field(keyed(folder)).items():
        means = []
        for table in members:
            verdicts = [_verdict(table.model, other) for other in _disturbed(table)]
            halves = "", ""
            if table.n >= _ROWS_TO_SPLIT and not table.is_matrix:
                scores = [_halves(table, seed) for seed in _SEEDS]
                means.append(np.mean(scores))
                halves = f"{means[-1]:.2f}", f"{min(scores):.2f}"
            yield cells(table.name, *verdicts, *halves)
        yield cells(f"*{field}*", "", "", f"{np.mean(means):.2f}" if means else "", "")
