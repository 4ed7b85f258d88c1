"""The default fit of real tables against the usual recipes in R."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.cases import moments_of
from benchmarks.folder import Table, keyed
from benchmarks.page import cells, figure, heading
from benchmarks.timing import ONE_THREAD, best_time
from lvggm import LatentNetwork

# A small, a middling and a large questionnaire. On hundreds of variables R takes minutes.
_SETS = ("bfi25", "icar59", "spi135")
_PEERS = ("qgraph", "psych")


def run_r(script: str, values: pd.DataFrame, *arguments: object) -> list[float]:
    """The numbers on the last line that a script of this folder prints for the table."""
    if not shutil.which("Rscript"):
        raise SystemExit("This needs Rscript, with the packages that docs/benchmarks.md names.")
    with tempfile.TemporaryDirectory() as scratch:
        values.to_csv(table := Path(scratch, "table.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name(script), table, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if done.returncode:
        raise SystemExit(f"{script} failed:\n{done.stderr}")
    return [*map(float, done.stdout.splitlines()[-1].split())]


def _race(table: Table) -> Iterator[str]:
    kind = table.model._graph.correlation_kind
    matrix = pd.DataFrame(moments_of(table.values.to_numpy(float)).correlation)
    theirs = run_r("r_peers.R", matrix, table.n, *_PEERS)
    ours = best_time(partial(LatentNetwork().fit_covariance, matrix, table.n, repair=True))
    yield cells(table.name, "matrix", *map(figure, (ours, *theirs)))
    (first,) = run_r("r_peers.R", table.values, table.n, kind)
    ours = best_time(partial(table.fit, table.values))
    yield cells(table.name, "rows", figure(ours), *(figure(first + each) for each in theirs))


def against_r(folder: Path) -> Iterator[str]:
    yield heading("table", "from", *(f"{name}, s" for name in ("lvggm", *_PEERS)))
    for table in keyed(folder):
        if table.name in _SETS:
            yield from _race(table)
