"""Polychoric, tetrachoric and polyserial correlations beside those of R's lavaan and psych."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import moments_of
from lvggm.synthetic import make_linked

_PEERS = {
    "lavaan": "lavaan::lavCor(x, ordered = names(x)[items], missing = 'pairwise')",
    "psych": "psych::polychoric(x, correct = 0, smooth = FALSE, progress = FALSE)$rho",
}
_SCRIPT = """
files <- commandArgs(TRUE)
x <- read.csv(files[1])
items <- sapply(x, function(column) length(unique(column)) < 10)
write.csv(unclass({call}), files[2], row.names = FALSE)
"""


def _in_r(call: str, values: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        script, table, result = (Path(scratch, name) for name in ("run.R", "in.csv", "out.csv"))
        script.write_text(_SCRIPT.format(call=call))
        pd.DataFrame(values).add_prefix("x").to_csv(table, index=False)
        subprocess.run(["Rscript", script, table, result], check=True, capture_output=True)
        return pd.read_csv(result).to_numpy()


def _answers(n_rows: int, steps: int, missing: float = 0.0, n_measured: int = 0) -> np.ndarray:
    rng = np.random.default_rng([n_rows, steps])
    latent = make_linked([4, 4, 4], correlation=0.3, random_state=rng).sample(n_rows, rng)
    cuts = np.linspace(-2, 2, steps + 1)[1:-1]
    values = 1.0 + np.searchsorted(cuts, latent + np.tile([-0.7, -0.2, 0.2, 0.7], 3))
    values[:, :n_measured] = latent[:, :n_measured]
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def agreement() -> Iterator[str]:
    yield f"| 12 columns | {' | '.join(_PEERS)} |\n| --- | --- | --- |"
    for label, values in (
        ("2000 rows of binary answers", _answers(2000, 2)),
        ("2000 rows of five-step answers", _answers(2000, 5)),
        ("the same with 10% missing", _answers(2000, 5, missing=0.1)),
        ("200 rows of seven-step answers, with many empty cells", _answers(200, 7)),
        ("2000 rows of 8 answers and 4 measurements", _answers(2000, 5, n_measured=4)),
    ):
        ours, cells = moments_of(values).correlation, []
        for peer, call in _PEERS.items():
            takes = peer == "lavaan" or not np.nanmax(values % 1)  # psych takes answers alone.
            cells.append(f"{np.abs(ours - _in_r(call, values)).max():.0e}" if takes else "")
        yield f"| {label} | {' | '.join(cells)} |"
