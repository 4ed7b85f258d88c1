"""Tables of genes and metabolites: time and accuracy beside WGCNA."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.agreement import each_alone
from benchmarks.folder import Table, tables
from benchmarks.page import cells, figure, heading
from benchmarks.r_peers import ONE_THREAD
from benchmarks.timing import best_time


def _wgcna(table: Table) -> tuple[list[float], int, np.ndarray]:
    """Its seconds as shipped and without `gc`, its power, and each column's module or -1."""
    with tempfile.TemporaryDirectory() as scratch:
        table.values.to_csv(path := Path(scratch, "table.csv"), index=False)
        command = ["Rscript", Path(__file__).resolve().with_suffix(".R"), path]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if done.returncode:
        raise SystemExit(f"WGCNA failed on {table.name}:\n{done.stderr}")
    shipped, bare, power, *modules = done.stdout.splitlines()[-1].split()
    return [float(shipped), float(bare)], int(power), np.array(modules, int) - 1


def _agreement(table: Table, labels: np.ndarray) -> float:
    if table.key is None:
        return np.nan
    found = pd.Series(each_alone(labels), table.values.columns)[table.key.index]
    return adjusted_rand_score(table.key.group, found)


def _with_levels(table: Table, fits: list) -> None:
    fits[:] = [model := table.fit(table.values), *model.levels_]


def against_wgcna(folder: Path) -> Iterator[str]:
    if not shutil.which("Rscript"):
        raise SystemExit("This needs Rscript, with WGCNA.")
    yield heading(
        *(
            "set",
            "rows × columns",
            "power",
            "WGCNA, s",
            "without gc, s",
            "lvggm, s",
            "with all levels, s",
        ),
        *("ARI: WGCNA", "default level", "best level"),
    )
    times, scores = [], []
    for table in tables(folder):
        if table.field not in ("genes", "metabolites"):
            continue
        (theirs, power, modules), fits = _wgcna(table), []
        table.fit(table.values.iloc[:, :200])  # Loads the kernels.
        ours = partial(table.fit, table.values), partial(_with_levels, table, fits)
        times.append([*theirs, *map(best_time, ours)])
        levels = [_agreement(table, level.labels_) for level in fits]
        scores.append([_agreement(table, modules), levels[0], max(levels)])
        yield cells(
            table.name,
            f"{table.n} × {table.p}",
            power,
            *map(figure, times[-1]),
            *("" if np.isnan(score) else f"{score:.2f}" for score in scores[-1]),
        )
    means = (figure(geometric_mean(column)) for column in zip(*times, strict=True))
    yield cells(
        "mean (geometric for times)", "", "", *means, *(f"{s:.2f}" for s in np.nanmean(scores, 0))
    )
