"""The default fit as the table grows."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.page import cells, figure, heading
from benchmarks.timing import best_time
from lvggm import LatentNetwork
from lvggm.synthetic import make_linked

_SHAPES = ((100, 2000, 10), (1000, 2000, 10), (100, 20_000, 10), (300, 2000, 30))


def _allocated_mb(call: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def scaling() -> Iterator[str]:
    yield heading("variables", "rows", "causes found", "seconds", "MB")
    LatentNetwork().fit(make_linked([10] * 10).sample(2000))  # Loads the kernels.
    for p, n, h in _SHAPES:
        model = LatentNetwork()
        fit = partial(model.fit, make_linked([p // h] * h, random_state=100).sample(n, 100))
        megabytes, seconds = _allocated_mb(fit), best_time(fit)
        yield cells(p, n, f"{model.n_latent_} of {h}", figure(seconds), figure(megabytes))
