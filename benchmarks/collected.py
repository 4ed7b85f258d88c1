"""False edges, coverage and error rates where rows are weighted, dependent or heavy-tailed."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from benchmarks.inference import Population, outcome, rates
from benchmarks.page import cells, heading, sampling
from lvggm import LatentNetwork

DRAWS = 240
POPULATION = Population(3, 5, 0.8)
_H, _WIDTH = 3, 18
_ROOT = np.linalg.cholesky(POPULATION.correlations())[_H:]

# Standard shocks, the latent variables' first; and the arguments of `fit` that describe them.
Shocks = Callable[[np.random.Generator], tuple[np.ndarray, dict[str, np.ndarray]]]


def tails(n: int, freedom: int) -> Shocks:
    return lambda rng: (
        rng.standard_normal((n, _WIDTH)) / np.sqrt(rng.chisquare(freedom, (n, 1)) / (freedom - 2)),
        {},
    )


def surveyed(n: int) -> Shocks:
    """Who is high on the first latent variable is up to ten times as likely to be drawn."""

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        shocks = rng.standard_normal((4 * n, _WIDTH))
        chance = 0.1 + 0.9 * expit(2 * shocks[:, 0] + 2 * rng.standard_normal(4 * n) - 1)
        drawn = np.flatnonzero(rng.random(4 * n) < chance)[:n]
        return shocks[drawn], {"sample_weight": 1 / chance[drawn]}

    return draw


def clustered(count: int, size: int, share: float, spread: float = 0) -> Shocks:
    """With this share of the variance between clusters, whose log sizes have this `spread`."""

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        sizes = np.ceil(size * rng.lognormal(-(spread**2) / 2, spread, count)).astype(int)
        labels = np.repeat(np.arange(count), sizes)
        between, within = (rng.standard_normal((n, _WIDTH)) for n in (count, len(labels)))
        return np.sqrt(share) * between[labels] + np.sqrt(1 - share) * within, {"cluster": labels}

    return draw


def series(n: int, memory: float) -> Shocks:
    """With this correlation between one row and the next."""

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        shocks = rng.standard_normal((n + 200, _WIDTH))
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[200:], {}

    return draw


class Kind(NamedTuple):
    shocks: Shocks
    options: dict[str, Any] = {}  # noqa: RUF012  (never changed)
    missing: float = 0.0

    def draw(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
        shocks, arguments = self.shocks(rng)
        rows = shocks @ _ROOT.T
        rows[rng.random(rows.shape) < self.missing] = np.nan
        return pd.DataFrame(rows, columns=POPULATION.names), arguments


KINDS = {
    "250 heavy-tailed rows": Kind(tails(250, 5)),
    "1,000 weighted rows, 15% missing": Kind(surveyed(1000), {"weight_kind": "sampling"}, 0.15),
    "40 people, 30 days": Kind(clustered(40, 30, 0.4)),
    "50 unequal schools": Kind(clustered(50, 20, 0.2, 0.8)),
    "1,000 steps, autocorrelation 0.8": Kind(series(1000, 0.8), {"serial": True}),
}


def _false_edges(net: LatentNetwork) -> int:
    true = {frozenset(pair) for pair in POPULATION.fixed()["edges"]}
    names = np.array(POPULATION.names)
    return len({frozenset(pair) for pair in names[np.argwhere(np.triu(net.sparse_, 1))]} - true)


def _searched(kind: Kind, rng: np.random.Generator) -> tuple[int, int]:
    """The false edges of a fit that is told how the rows were collected, and of one that is not."""
    table, arguments = kind.draw(rng)
    told = LatentNetwork(**kind.options).fit(table, **arguments)
    if arguments or kind.options:
        blind = LatentNetwork().fit(table)
    else:  # A matrix shows no tails.
        blind = LatentNetwork().fit_covariance(table.cov(), len(table))
    return _false_edges(told), _false_edges(blind)


def error_rates(draws: int = DRAWS) -> Iterator[str]:
    yield heading("data", "false edges", "if not told", "coverage", "χ² rejects", "groups differ")
    truth, searches, pairs = POPULATION.true_values(), draws // 10, draws // 3
    for number, (name, kind) in enumerate(KINDS.items()):
        rng = np.random.default_rng([4, number])
        net = LatentNetwork(**POPULATION.fixed(), **kind.options)
        samples = (kind.draw(rng) for _ in range(draws))
        found = [outcome(net.fit(table, **arguments), truth) for table, arguments in samples]
        alarms = np.mean([_groups_differ(net, kind, rng) for _ in range(pairs)])
        edges = np.mean([_searched(kind, rng) for _ in range(searches)], axis=0)
        yield cells(name, *(f"{mean:.1f}" for mean in edges), *rates(found), f"{alarms:.0%}")
    yield (
        f"\nCoverage and χ² rest on {sampling(draws)}, groups on {sampling(pairs)}, and edges "
        f"on {searches}."
    )


def _groups_differ(net: LatentNetwork, kind: Kind, rng: np.random.Generator) -> bool:
    """Whether any value is said to differ between two draws from one population."""
    (first, ones), (second, others) = kind.draw(rng), kind.draw(rng)
    if "cluster" in others:
        others["cluster"] = -1 - others["cluster"]
    arguments = {name: np.append(ones[name], others[name]) for name in ones}
    groups = np.repeat([1, 2], [len(first), len(second)])
    net.fit(pd.concat([first, second]), by=groups, **arguments)
    return bool(net.difference_table_.differs.any())
