"""The time of the default fit beside WGCNA's, on the keyed tables of genes and metabolites."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.folder import keyed
from benchmarks.page import cells, figure, heading
from benchmarks.r_peers import run_r
from benchmarks.timing import best_time


def against_wgcna(folder: Path) -> Iterator[str]:
    yield heading("table", "lvggm, s", "WGCNA, s", "without `gc`, s")
    for table in keyed(folder):
        if table.field in ("genes", "metabolites"):
            table.fit(table.values.iloc[:, :100])  # Loads the kernels.
            ours = best_time(partial(table.fit, table.values))
            yield cells(table.name, *map(figure, (ours, *run_r("wgcna.R", table.values))))
