"""Time and peak memory of the command on the widest table without a key."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.folder import MOST_COLUMNS, tables
from benchmarks.page import cells, figure, heading
from lvggm import LatentNetwork

# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def _measured(rows: pd.DataFrame) -> tuple[str, str, int]:
    with tempfile.TemporaryDirectory() as scratch:
        table, out = Path(scratch, "table.csv"), Path(scratch, "out")
        rows.to_csv(table, index=False)
        fit = [sys.executable, "-m", "lvggm", "fit", table, "--out", out]
        done = subprocess.run([sys.executable, "-c", _METER, *fit], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"lvggm fit failed on {rows.shape[1]} columns:\n{done.stderr}")
        h = LatentNetwork.load(out / "model.json").n_latent_
    seconds, peak = map(float, done.stdout.split())
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return f"{figure(seconds)} s", f"{megabytes:.0f} MB", h


def widest(folder: Path) -> Iterator[str]:
    if not (unkeyed := [t for t in tables(folder) if t.key is None and not t.is_matrix]):
        yield "The folder has no table without a key."
        return
    table = unkeyed[-1]
    _measured(table.most_variable(200))  # Compiles the kernels.
    yield heading("set", "rows", "columns", "time", "peak memory", "h")
    if table.p > MOST_COLUMNS:
        measures = _measured(table.most_variable(MOST_COLUMNS))
        yield cells(table.name, table.n, f"the {MOST_COLUMNS} most variable", *measures)
    yield cells(table.name, table.n, f"all {table.p}", *_measured(table.values))
