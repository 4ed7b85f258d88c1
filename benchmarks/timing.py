"""Clocks, and the row of a race."""

import time
from collections.abc import Callable
from typing import NamedTuple

_BUDGET_SECONDS = 2.0
#: For the environment of a child process.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Row(NamedTuple):
    """One comparison, in seconds."""

    work: str
    against: str
    ours: float
    theirs: float


def best_time(call: Callable[[], object], repeats: int = 15) -> float:
    """The shortest of several runs. Slow calls are repeated less; warm them up first."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < _BUDGET_SECONDS:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def fewest_iterations(reaches: Callable[[int], bool], first: int, most: int = 4000) -> int:
    """The least iteration budget that `reaches` the goal, by doubling and bisection."""
    low, high = 0, first
    while not reaches(high):
        low, high = high, 2 * high
        if high > most:
            raise RuntimeError(f"The solver did not reach the objective in {most} iterations.")
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high
