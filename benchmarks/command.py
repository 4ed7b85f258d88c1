"""The `lvggm` command, from process start to exit, at default thread settings."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.page import cells, figure, heading
from benchmarks.timing import best_time
from lvggm.synthetic import chains, consecutive_groups, make_truth


def _python(*arguments: object, **environment: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def _write(path: Path, rows: np.ndarray) -> None:
    header = ",".join(f"x{i}" for i in range(rows.shape[1]))
    np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=header, comments="")


def command(n_rows: int = 1_000_000) -> Iterator[str]:
    rng = np.random.default_rng(0)
    answers = make_truth(25, chains, consecutive_groups([5] * 5)).sample(2800)
    answers = (1.5 * answers / answers.std(axis=0) + 3.5).round().clip(1, 6)
    answers[rng.random(answers.shape) < 0.01] = np.nan
    rows = make_truth(50, chains, consecutive_groups([15] * 3)).sample(n_rows)
    holed = np.where(rng.random(rows.shape) < 0.01, np.nan, rows)
    yield heading("table", "`lvggm fit`, s", "reading it with pandas, s")
    with tempfile.TemporaryDirectory() as scratch:
        table, out, cache = (Path(scratch, name) for name in ("table.csv", "out", "cache"))
        fit = partial(
            _python, "-m", "lvggm", "fit", table, "--out", out, NUMBA_CACHE_DIR=str(cache)
        )
        read = partial(_python, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", table)
        _write(table, answers)
        yield cells("2,800 × 25 answers, first run", figure(best_time(fit, 1)), "")
        yield cells("the same, later", figure(best_time(fit)), "")
        for label, values in ((f"{n_rows:,} × 50", rows), ("the same, 1% missing", holed)):
            _write(table, values)
            yield cells(label, figure(best_time(fit)), figure(best_time(read)))
