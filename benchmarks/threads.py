"""Two threads against one."""

from collections.abc import Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.agreement import same_graph
from benchmarks.timing import best_time
from benchmarks.wide import planted_modules
from lvggm import LatentNetwork


def _gain(p: int) -> str:
    rows, fits, seconds = planted_modules(300, p, 100)[0], [], []
    LatentNetwork().fit(rows[:, :150])  # Loads the kernels.
    for count in (1, 2):
        fits.append(LatentNetwork())
        with threadpool_limits(count):
            seconds.append(best_time(partial(fits[-1].fit, rows)))
    note = "" if same_graph(*fits) else " (**with another graph**)"
    return f"{seconds[0] / seconds[1]:.1f} times as quick on {p:,} variables{note}"


def threads(widths: tuple[int, ...] = (2000, 10_000)) -> Iterator[str]:
    yield f"With 300 rows, a second thread makes a fit {', and '.join(map(_gain, widths))}."
