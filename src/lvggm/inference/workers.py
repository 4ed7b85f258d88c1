"""Independent pieces of work, through the joblib backend that is active."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import LokyBackend, get_active_backend

Result = TypeVar("Result")

# A batch carries the data, so it holds several pieces; but few enough to even out the workers.
_BATCHES_PER_WORKER = 8


def run_numbered(work: Callable[[int], Result], total: int, n_jobs: int | None) -> Iterable[Result]:
    """`work` of 0 to `total` - 1."""
    backend, _ = get_active_backend()
    workers = min(effective_n_jobs(n_jobs), total)
    form = "generator" if getattr(backend, "supports_return_generator", False) else "list"
    with ExitStack() as local:
        if isinstance(backend, LokyBackend):  # joblib's default: processes on this machine.
            workers = min(workers, cpu_count())
            local.enter_context(parallel_config(backend="loky", inner_max_num_threads=1))
        size = max(1, total // (workers * _BATCHES_PER_WORKER))
        parallel = Parallel(workers, return_as=form, batch_size=size)
    return parallel(map(delayed(work), range(total)))
