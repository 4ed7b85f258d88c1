"""The default fit of the real tables, with its facets, against an earlier commit's."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.folder import MOST_COLUMNS, Table, by_field, tables
from benchmarks.page import cells, figure, heading

_COMMIT = "6f36a97"
_ROOT = Path(__file__).parents[1]
# Both sides run this. The alarm ends a process even inside a compiled kernel.
_SCRIPT = """
import os, signal, sys, time, warnings
import pandas as pd
import lvggm
from lvggm.synthetic import make_model, make_nested

assert lvggm.__file__.startswith(os.environ["PYTHONPATH"]), "Another lvggm was imported."
warnings.simplefilter("ignore")
values, n, limit = pd.read_csv(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
nested = make_nested([[4, 4], [4, 4]]).sample(500)
for small in (make_model("model1").sample(2250), nested, nested.round().clip(-2, 2), nested[:12]):
    lvggm.LatentNetwork().fit(small).facets_  # Compiles the kernels.
times = []
while len(times) < 5 and sum(times) < 3:
    signal.setitimer(signal.ITIMER_REAL, limit)
    start, model = time.perf_counter(), lvggm.LatentNetwork()
    (model.fit_covariance(values, n) if n else model.fit(values)).facets_
    times.append(time.perf_counter() - start)
    signal.setitimer(signal.ITIMER_REAL, 0)
print(min(times), model.n_latent_)
"""


def _output(*command: object, **options: object) -> bytes | None:
    """None if the alarm ended it."""
    done = subprocess.run([*map(str, command)], capture_output=True, **options)
    if done.returncode == -signal.SIGALRM:
        return None
    if done.returncode:
        raise SystemExit(f"Could not compare with commit {_COMMIT}:\n{done.stderr.decode()}")
    return done.stdout


def _timed(table: Table, root: Path, limit: float = 0) -> tuple[float, int | None]:
    """The seconds and h of the sources under `root`; or the limit, if there is one, and None."""
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
    environment = os.environ | settings | {"PYTHONPATH": str(root / "src")}
    arguments = table.path, table.n if table.is_matrix else 0, limit
    if (text := _output(sys.executable, "-c", _SCRIPT, *arguments, env=environment)) is None:
        return limit, None
    seconds, h = text.split()
    return float(seconds), int(h)


def against_release(folder: Path, limit: float) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        archive = _output("git", "archive", _COMMIT, "src", cwd=_ROOT)
        _output("tar", "-x", input=archive, cwd=scratch)
        yield heading("field", "set", "p", "lvggm", f"commit {_COMMIT}", "ratio", "h", "its h")
        for field, members in by_field(t for t in tables(folder) if t.p <= MOST_COLUMNS).items():
            product, bounded = 1.0, False
            for table in members:
                (ours, h), (theirs, old) = _timed(table, _ROOT), _timed(table, Path(scratch), limit)
                over = "over " * (old is None)
                product, bounded = product * theirs / ours, bounded or old is None
                yield cells(
                    *(field, table.name, table.p, f"{figure(ours)} s", f"{over}{figure(theirs)} s"),
                    *(over + figure(theirs / ours), h, "" if over else old),
                )
            mean = "over " * bounded + figure(product ** (1 / len(members)))
            yield cells(field, "geometric mean", "", "", "", mean, "", "")
