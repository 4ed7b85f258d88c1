"""The `lvggm` command, from process start to exit, at default thread settings."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, best_time
from lvggm import LatentNetwork, read_table
from lvggm.synthetic import chains, consecutive_groups, make_model, make_truth


def _python(*arguments: object, **environment: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def _write(path: Path, rows: np.ndarray) -> Path:
    header = ",".join(f"x{i}" for i in range(rows.shape[1]))
    np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=header, comments="")
    return path


def _fastest(call: Callable[[], object]) -> float:
    return min(best_time(call, 1) for _ in range(3))


def command() -> Iterator[Row | str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, cache = Path(scratch), str(Path(scratch, "cache"))

        def fit(path: Path) -> None:
            _python("-m", "lvggm", "fit", path, "--out", folder / "out", NUMBA_CACHE_DIR=cache)

        small = _write(folder / "small.csv", make_model("model1").sample(2250))
        answers = make_truth(25, chains, consecutive_groups([5] * 5)).sample(2800)
        answers = (1.5 * answers / answers.std(axis=0) + 3.5).round().clip(1, 6)
        answers[np.random.default_rng(0).random(answers.shape) < 0.01] = np.nan
        survey = _write(folder / "survey.csv", answers)
        yield "| work | time |\n| --- | --- |"
        for work, seconds in (
            ("the first `lvggm fit`, with compilation", best_time(partial(fit, survey), 1)),
            ("the second, on another kind of table", best_time(partial(fit, small), 1)),
            ("`lvggm fit`, 2800 x 25 answers with gaps", best_time(partial(fit, survey))),
            ("`lvggm fit`, 2250 x 45", best_time(partial(fit, small))),
            ("`lvggm --help`", best_time(partial(_python, "-m", "lvggm", "--help"))),
        ):
            yield f"| {work} | {seconds:.2g} s |"
        yield ""

        rows = make_truth(50, chains, consecutive_groups([15] * 3)).sample(1_000_000)
        big, work = _write(folder / "big.csv", rows), "`lvggm fit`, 1,000,000 x 50"
        script = partial(_python, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", big)
        ours, reading = _fastest(partial(fit, big)), _fastest(partial(pd.read_csv, big))
        yield Row(work, "a script that reads it with pandas", ours, _fastest(script))
        ours = _fastest(lambda: LatentNetwork().fit(pd.read_csv(big)))
        yield Row("`read_csv`, then the estimator", "`read_csv` alone", ours, reading)

        rows[np.random.default_rng(0).random(rows.shape) < 0.01] = np.nan
        _write(big, rows)
        ours = _fastest(partial(fit, big))
        yield Row(f"{work}, 1% missing", "the script", ours, _fastest(script))
        yield from _wide(folder / "wide.csv")


def _wide(path: Path) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for shape, work, options in (
        ((100, 60_000), "20 columns of 100 x 60,000", {"columns": "x0:x19"}),
        ((300, 20_000), "300 x 20,000", {}),
        ((20_000, 300), "20,000 x 300, transposed", {"transpose": True}),
    ):
        _write(path, rng.normal(size=shape))
        ours = _fastest(partial(read_table, path, **options))
        yield Row(f"`read_table`, {work}", "`read_csv`", ours, _fastest(partial(pd.read_csv, path)))
