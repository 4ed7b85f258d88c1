"""The command's time and peak memory on the widest table without a key, and on planted modules."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.folder import tables
from benchmarks.page import cells, figure, heading
from lvggm import LatentNetwork

_PLANTED = 300, 20_000
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def planted_modules(n: int, p: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and each column's module or -1. The 30 modules hold 60% of the columns.

    Their sizes differ 40-fold, their causes correlate at 0.09, and loadings are 0.4 to 0.85.
    """
    rng, shares = np.random.default_rng(seed), np.geomspace(1, 40, 30)
    sizes = (0.6 * p * shares / shares.sum()).astype(int) + 5
    labels = np.append(np.arange(30).repeat(sizes), np.full(p - sizes.sum(), -1))
    causes = 0.954 * rng.standard_normal((n, 30)) + 0.3 * rng.standard_normal((n, 1))
    loadings = rng.uniform(0.4, 0.85, p) * rng.choice([-1, 1], p) * (labels >= 0)
    noise = rng.standard_normal((n, p)) * np.sqrt(1 - loadings**2)
    return causes[:, labels] * loadings + noise, labels


def _measured(rows: pd.DataFrame) -> tuple[str, str, LatentNetwork]:
    with tempfile.TemporaryDirectory() as scratch:
        table, out = Path(scratch, "table.csv"), Path(scratch, "out")
        rows.to_csv(table, index=False, float_format="%.6g")
        fit = [sys.executable, "-m", "lvggm", "fit", table, "--out", out]
        done = subprocess.run([sys.executable, "-c", _METER, *fit], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"lvggm fit failed on {rows.shape[1]} columns:\n{done.stderr}")
        model = LatentNetwork.load(out / "model.json")
    seconds, peak = map(float, done.stdout.split())
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return f"{figure(seconds)} s", f"{megabytes:.0f} MB", model


def widest(folder: Path) -> Iterator[str]:
    _measured(pd.DataFrame(planted_modules(100, 500, 0)[0]).add_prefix("g"))  # Compiles.
    yield heading("set", "rows", "columns", "time", "peak memory", "h", "ARI")
    for table in [t for t in tables(folder) if t.key is None and not t.is_matrix][-1:]:
        *measures, model = _measured(table.values)
        yield cells(table.name, table.n, table.p, *measures, model.n_latent_, "")
    rows, labels = planted_modules(*_PLANTED, seed=0)
    *measures, model = _measured(pd.DataFrame(rows).add_prefix("g"))
    agreement = f"{adjusted_rand_score(labels, model.labels_):.3f}"
    yield cells("30 planted modules", *rows.shape, *measures, model.n_latent_, agreement)
