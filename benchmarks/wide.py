"""The command's time and peak memory on a simulated transcriptome."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.page import figure
from lvggm import LatentNetwork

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


def _measured(rows: np.ndarray) -> tuple[str, str, LatentNetwork]:
    with tempfile.TemporaryDirectory() as scratch:
        table, out = Path(scratch, "table.csv"), Path(scratch, "out")
        pd.DataFrame(rows).add_prefix("g").to_csv(table, index=False, float_format="%.6g")
        fit = [sys.executable, "-m", "lvggm", "fit", table, "--out", out]
        done = subprocess.run([sys.executable, "-c", _METER, *fit], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"lvggm fit failed on {rows.shape[1]} columns:\n{done.stderr}")
        model = LatentNetwork.load(out / "model.json")
    seconds, peak = map(float, done.stdout.split())
    gigabytes = peak / 1e9 * (1 if sys.platform == "darwin" else 1024)
    return f"{figure(seconds)} s", f"{gigabytes:.1f} GB", model


def planted(n: int = 300, p: int = 20_000) -> Iterator[str]:
    _measured(planted_modules(100, 500, 0)[0])  # Compiles.
    rows, labels = planted_modules(n, p, seed=0)
    seconds, memory, model = _measured(rows)
    yield (
        f"On all cores, `lvggm fit` takes {seconds} and {memory} for {n} samples of {p:,} "
        f"simulated genes, with all levels and the report. It finds {model.n_latent_} modules "
        f"where 30 were planted (ARI {adjusted_rand_score(labels, model.labels_):.3f})."
    )
