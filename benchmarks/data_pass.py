"""What the choice of correlations and transforms does for the graph."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.agreement import edges
from benchmarks.page import cells, heading
from lvggm import LatentNetwork
from lvggm.synthetic import make_linked


def _graded(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    n_latent = int(rng.integers(1, 5))
    values = make_linked([6] * n_latent, correlation=(0, 0.4), random_state=rng).sample(2000, rng)
    return (values > np.tile(np.linspace(-1.5, 1.5, 6), n_latent)).astype(float), n_latent


def _booklets(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    n_latent = int(rng.integers(1, 5))
    values = make_linked([6] * n_latent, correlation=(0, 0.4), random_state=rng).sample(900, rng)
    place = np.arange(values.shape[1]) % 3
    values[:450, place == 1] = values[450:, place == 2] = np.nan
    return values, n_latent


def _counts(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    amounts = rng.lognormal(rng.normal(0, 1.5, 40), rng.uniform(0.3, 1.2, 40), (300, 40))
    rates = rng.lognormal(6.5, 1, (300, 1)) * amounts / amounts.sum(axis=1, keepdims=True)
    return rng.poisson(rates).astype(float), 0


def _outcome(make: Callable, settings: dict[str, str], draws: int) -> tuple[str, str]:
    tables = (make(np.random.default_rng([1, draw])) for draw in range(draws))
    fits = [(LatentNetwork(**settings).fit(values), h) for values, h in tables]
    right = sum(net.n_latent_ == h for net, h in fits)
    return f"{right} of {draws}", f"{np.mean([len(edges(net)) for net, _ in fits]):.1f}"


def recovery(draws: int = 40) -> Iterator[str]:
    yield heading("table", "setting", "right number of causes", "false edges")
    for label, make, settings in (
        ("binary items, easy to hard", _graded, {}),
        ("the same", _graded, {"correlation": "pearson"}),
        ("two booklets, sharing a third of the columns", _booklets, {}),
        ("counts of 40 independent taxa", _counts, {}),
        ("the same", _counts, {"transformation": "clr"}),
    ):
        setting = ", ".join(f'`{key}="{value}"`' for key, value in settings.items()) or "default"
        yield cells(label, setting, *_outcome(make, settings, draws))
