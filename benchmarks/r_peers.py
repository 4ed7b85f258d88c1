"""The default fit of real tables against the usual recipes in R."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import pandas as pd

from benchmarks.cases import moments_of
from benchmarks.folder import Table, keyed
from benchmarks.page import cells, figure, heading
from benchmarks.timing import best_time
from lvggm import LatentNetwork

_LIMIT_SECONDS = 60
_FEWEST_VARIABLES = 25
_PEERS = ("qgraph", "psych")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Amount(NamedTuple):
    value: float
    over: bool = False  # A call was stopped, so that the value is a lower bound.

    def __str__(self) -> str:
        return "over " * self.over + figure(self.value)


def _in_r(call: str, values: pd.DataFrame, n: int) -> Amount | None:
    """The call's seconds, or None if it fails on this table. R's start-up is not counted."""
    with tempfile.TemporaryDirectory() as scratch:
        table, log = Path(scratch, "table.csv"), Path(scratch, "log")
        values.to_csv(table, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), call, table, str(n)]
        environment = os.environ | ONE_THREAD | {"TMPDIR": scratch}
        with (
            log.open("w") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=environment) as r,
        ):
            if r.stdout.readline().strip() != b"ready":
                raise SystemExit(f"R could not start {call}:\n{log.read_text()}")
            try:
                return None if r.wait(_LIMIT_SECONDS) else Amount(float(r.stdout.read()))
            except subprocess.TimeoutExpired:
                r.kill()
                return Amount(_LIMIT_SECONDS, over=True)


def _race(table: Table) -> dict[str, tuple[float, list[Amount | None]]]:
    """Our seconds and each peer's, by what they start from."""
    kind, matrix = table.model._graph.correlation_kind, table.values
    if not table.is_matrix:
        matrix = pd.DataFrame(moments_of(table.values).correlation)
    theirs = [_in_r(peer, matrix, table.n) for peer in _PEERS]
    fit = partial(LatentNetwork().fit_covariance, matrix, table.n, repair=True)
    races = {"matrix": (best_time(fit), theirs)}
    if not table.is_matrix:
        first = _in_r(kind, table.values, table.n)
        whole = [
            first and t and Amount(first.value + t.value, first.over or t.over) for t in theirs
        ]
        races[f"rows, {kind}"] = best_time(partial(table.fit, table.values)), whole
    return races


def against_r(folder: Path) -> Iterator[str]:
    if not shutil.which("Rscript"):
        raise SystemExit("This needs Rscript, with qgraph, igraph, lavaan, psych and GPArotation.")
    yield heading(
        *("set", "from", "lvggm, s"),
        *(f"{peer}, {what}" for what in ("s", "ratio") for peer in _PEERS),
    )
    ratios: dict[str, list[list[Amount | None]]] = {}
    for table in keyed(folder):
        for start, (ours, theirs) in _race(table).items() if table.p >= _FEWEST_VARIABLES else ():
            found = [each and Amount(each.value / ours, each.over) for each in theirs]
            ratios.setdefault(start.partition(",")[0], []).append(found)
            yield cells(table.name, start, figure(ours), *(t or "failed" for t in theirs + found))
    for start, rows in ratios.items():
        means = (_mean([each for each in peer if each]) for peer in zip(*rows, strict=True))
        yield cells("geometric mean", start, "", "", "", *means)


def _mean(ratios: list[Amount]) -> Amount | str:
    if not ratios:
        return ""
    return Amount(geometric_mean(r.value for r in ratios), any(r.over for r in ratios))
