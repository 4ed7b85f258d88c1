"""Two threads against one."""

from collections.abc import Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.agreement import same_graph
from benchmarks.timing import Row, best_time
from benchmarks.wide import planted_modules
from lvggm import LatentNetwork
from lvggm.synthetic import make_misspecified


def threads() -> Iterator[Row]:
    for name, rows in (
        ("misspecified", make_misspecified([100] * 20, random_state=100).sample(5000, 100)),
        ("planted modules", planted_modules(300, 2000, 100)[0]),
        ("planted modules", planted_modules(300, 10_000, 100)[0]),
    ):
        fits, seconds = [], []
        LatentNetwork().fit(rows[:, :150])  # Loads the kernels.
        for count in (2, 1):
            fits.append(LatentNetwork())
            with threadpool_limits(count):
                seconds.append(best_time(partial(fits[-1].fit, rows)))
        note = "the same graph" if same_graph(*fits) else "**another graph**"
        work = f"{name}, p = {rows.shape[1]}, n = {len(rows)}, two threads"
        yield Row(work, "one thread", *seconds, note=note)
