"""False edges, coverage and error rates where rows are weighted, dependent or heavy-tailed."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, ndtri

from benchmarks.inference import Population, covered, gaussian
from benchmarks.page import cells, heading
from lvggm import LatentNetwork

DRAWS = 400
POPULATION = Population(3, 5, 0.8)
_H, _WIDTH = 3, 18

# Standard shocks, the latent variables' first; and the arguments of `fit` that describe them.
Shocks = Callable[[np.random.Generator], tuple[np.ndarray, dict[str, np.ndarray]]]


def _by_shock(latent: float, errors: float) -> np.ndarray:
    return np.where(np.arange(_WIDTH) < _H, latent, errors)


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


def clustered(count: int, size: int, latent: float, errors: float, spread: float = 0) -> Shocks:
    """With these shares of the variance between clusters, whose log sizes have this `spread`."""

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        sizes = np.ceil(size * rng.lognormal(-(spread**2) / 2, spread, count)).astype(int)
        labels, shares = np.repeat(np.arange(count), sizes), _by_shock(latent, errors)
        between, within = (rng.standard_normal((n, _WIDTH)) for n in (count, len(labels)))
        return np.sqrt(shares) * between[labels] + np.sqrt(1 - shares) * within, {"cluster": labels}

    return draw


def series(n: int, latent: float, errors: float) -> Shocks:
    """With these correlations between one row and the next."""

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        shocks = zip(_by_shock(latent, errors), rng.standard_normal((_WIDTH, n + 200)), strict=True)
        return np.transpose([lfilter([np.sqrt(1 - a**2)], [1, -a], x)[200:] for a, x in shocks]), {}

    return draw


class Kind(NamedTuple):
    shocks: Shocks
    options: dict[str, Any] = {}  # noqa: RUF012  (never changed)
    answers: bool = False
    missing: float = 0.0

    def measured(self, rows: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
        if self.answers:
            rows = np.digitize(rows, ndtri([0.05, 0.2, 0.45, 0.8])) + 1.0
        rows = np.where(rng.random(rows.shape) < self.missing, np.nan, rows)
        return pd.DataFrame(rows, columns=POPULATION.names)

    def draw(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
        shocks, arguments = self.shocks(rng)
        return self.measured(shocks @ _root().T, rng), arguments


def _root() -> np.ndarray:
    return np.linalg.cholesky(POPULATION.correlations())[_H:]


_SAMPLING, _SERIAL = {"weight_kind": "sampling"}, {"serial": True}
_DIARY = clustered(40, 30, 0.4, 0.4)
KINDS = {
    "250 rows, heavy tails (t, 5 df)": Kind(tails(250, 5)),
    "1,000 rows with sampling weights": Kind(surveyed(1000), _SAMPLING),
    "the same, 15% missing": Kind(surveyed(1000), _SAMPLING, missing=0.15),
    "the same, as 5 answers": Kind(surveyed(1000), _SAMPLING, True, 0.15),
    "40 people on 30 days": Kind(_DIARY),
    "those, 15% missing": Kind(_DIARY, missing=0.15),
    "those, as 5 answers": Kind(_DIARY, answers=True, missing=0.15),
    "40 people, within": Kind(_DIARY, {"variation": "within"}),
    "40 people, only the errors alike": Kind(clustered(40, 30, 0.0, 0.4)),
    "200 families of 3": Kind(clustered(200, 3, 0.5, 0.5)),
    "50 schools of unequal size": Kind(clustered(50, 20, 0.2, 0.2, 0.8)),
    "15 sites of 50": Kind(clustered(15, 50, 0.2, 0.2)),
    "a series of 500, autocorrelation 0.5": Kind(series(500, 0.5, 0.5), _SERIAL),
    "a series of 1,000, autocorrelation 0.8": Kind(series(1000, 0.8, 0.8), _SERIAL),
    "that series as 5 answers, 15% missing": Kind(series(1000, 0.8, 0.8), _SERIAL, True, 0.15),
}


def _false_edges(net: LatentNetwork) -> int:
    true = {frozenset(pair) for pair in POPULATION.fixed()["edges"]}
    names = np.array(POPULATION.names)
    return len({frozenset(pair) for pair in names[np.argwhere(np.triu(net.sparse_, 1))]} - true)


def searches(draws: int = DRAWS // 2) -> Iterator[str]:
    false, right = "false edges", "h right"
    yield heading("data", "worth", false, f"{false}, not told", right, f"{right}, independent")
    for number, (name, kind) in enumerate(KINDS.items()):
        rng, told, others = np.random.default_rng([3, number]), [], []
        for draw in range(draws):
            table, arguments = kind.draw(rng)
            net = LatentNetwork(**kind.options).fit(table, **arguments)
            worth = round(net._graph.effective_n_samples)
            told.append([worth, _false_edges(net), net.n_latent_ == _H])
            if draw % 2:
                continue
            if arguments or kind.options:
                blind = LatentNetwork().fit(table)
            else:  # A matrix shows no tails.
                blind = LatentNetwork().fit_covariance(table.cov(), len(table))
            twin = LatentNetwork().fit(gaussian(rng, _root(), worth))
            others.append([_false_edges(blind), twin.n_latent_ == _H])
        (worth, edges, found), (blind_edges, twin_found) = np.mean(told, 0), np.mean(others, 0)
        shown = f"{edges:.2f}", f"{blind_edges:.2f}", f"{found:.0%}", f"{twin_found:.0%}"
        yield cells(name, f"{worth:,.0f}", *shown)


def intervals(draws: int = DRAWS) -> Iterator[str]:
    yield heading("data", "loadings", "edges", "links", "χ² rejects", "groups differ")
    truth = POPULATION.true_values()
    for number, (name, kind) in enumerate(KINDS.items()):
        rng, found = np.random.default_rng([4, number]), []
        net = LatentNetwork(**POPULATION.fixed(), **kind.options)
        for _ in range(draws):
            table, arguments = kind.draw(rng)
            net.fit(table, **arguments)
            tables = net.loading_table_, net.edge_table_, net.latent_edge_table_
            shares = [covered(*pair).mean() for pair in zip(tables, truth.values(), strict=True)]
            rejected = net.fit_measures_["p_value"] < 0.05
            found.append([*shares, rejected])
        alarms = np.mean([_groups_differ(net, kind, rng) for _ in range(draws // 4)])
        yield cells(name, *(f"{share:.1%}" for share in np.mean(found, axis=0)), f"{alarms:.0%}")


def _groups_differ(net: LatentNetwork, kind: Kind, rng: np.random.Generator) -> bool:
    """Whether any value is said to differ between two draws from one population."""
    (first, ones), (second, others) = kind.draw(rng), kind.draw(rng)
    if "cluster" in others:
        others["cluster"] = -1 - others["cluster"]
    arguments = {name: np.append(ones[name], others[name]) for name in ones}
    groups = np.repeat([1, 2], [len(first), len(second)])
    net.fit(pd.concat([first, second]), by=groups, **arguments)
    return bool(net.difference_table_.differs.any())
