"""One thread policy: BLAS runs on one thread, and lvggm spreads independent work itself.

Each piece of work then does the same arithmetic at any thread count, and the two BLAS pools of
the NumPy and SciPy wheels never spin against each other.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the pools are listed)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

#: From so many variables, the parts of a fit are long enough to be worth a thread.
THREADS_FROM = 1000

_LIMIT_VARIABLES = ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")

_lock = threading.Lock()
_restore = ExitStack()
_worker = threading.local()
_users = 0
_budget = 1


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def _allowed_threads() -> int:
    """The threads that BLAS may use, which is how users and joblib's workers state a limit."""
    # Another package may bring a BLAS that is built for one thread, which says nothing of limits.
    blas = _pools().select(user_api="blas").lib_controllers
    if threaded := [pool for pool in blas if getattr(pool, "threading_layer", "") != "disabled"]:
        return max(pool.num_threads or 1 for pool in threaded)
    # threadpoolctl cannot see Apple's Accelerate, so look for the same limits elsewhere.
    from joblib import cpu_count  # Knows of affinity masks and of containers' quotas.

    limits = [cpu_count()]
    # `threadpool_limits` still leaves its mark on an OpenMP runtime, such as scikit-learn's.
    limits += [pool.num_threads for pool in _pools().select(user_api="openmp").lib_controllers]
    for name in _LIMIT_VARIABLES:
        outermost = os.environ.get(name, "").split(",")[0].strip()
        if outermost.isdecimal():
            limits.append(int(outermost))
    return min(limit for limit in limits if limit)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS at one thread. The threads it was allowed become the budget of `spread`."""
    global _users, _budget
    with _lock:
        if _users == 0:
            _budget = _allowed_threads()
            _restore.enter_context(_pools().select(user_api="blas").limit(limits=1))
        _users += 1
    _worker.users = _own_users() + 1
    try:
        yield
    finally:
        _worker.users -= 1
        with _lock:
            _users -= 1
            if _users == 0:
                _restore.close()
                _budget = 1


def _own_users() -> int:
    return getattr(_worker, "users", 0)


def thread_budget() -> int:
    """Threads that the caller may use: one inside a worker or outside `serial_blas`."""
    return 1 if getattr(_worker, "busy", False) else _budget


@contextmanager
def threaded_blas(size: int) -> Iterator[None]:
    """Give BLAS the budget back for one operation on a large matrix, which cannot be spread.

    Only for results that are rounded or compared: their last digits may depend on the threads.
    """
    alone = size >= THREADS_FROM and thread_budget() > 1 and _users == _own_users()
    with _pools().select(user_api="blas").limit(limits=_budget) if alone else nullcontext():
        yield


def spread(work: Callable[[Item], Result], items: Sequence[Item], *, pays: bool) -> list[Result]:
    """Map `work` over `items` in order, on several threads if that `pays`."""
    threads = min(thread_budget(), len(items))
    if not pays or threads < 2:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
