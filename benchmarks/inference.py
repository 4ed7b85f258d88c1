"""Coverage of the intervals, and error rates of the tests."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.page import cells, heading, sampling
from lvggm import LatentNetwork

DRAWS = 400
_SHIFT, _WIDER = 0.4, 1.25

Draw = Callable[..., np.ndarray]  # Of a generator, a root of the covariance, rows and a shift.


class Population:
    """Latent variables in a chain of links, with equally many members and an edge between each."""

    def __init__(self, h: int = 3, size: int = 4, strength: float = 0.75) -> None:
        p = h * size
        self.names = [f"x{i}" for i in range(p)]
        self.latent = [f"f{k}" for k in range(h)]
        graded = np.linspace(1.0, 0.6, size)[:, None]
        loadings = np.kron(np.eye(h), graded * np.sqrt(strength) / np.linalg.norm(graded))
        loadings[size - 1] *= -1
        self.complete = np.block([[np.eye(h), -loadings.T], [-loadings, np.eye(p)]])
        for k in range(h - 1):
            self.join(k, k + 1, 0.09)
            self.join(h + k * size + 2, h + (k + 1) * size + 3, 0.15 * (-1) ** k)
        self.h = h

    def join(self, i: int, j: int, partial: float) -> None:
        self.complete[i, j] = self.complete[j, i] = -partial

    def correlations(self) -> np.ndarray:
        """Of the latent and observed variables together."""
        joint = np.linalg.inv(self.complete)
        return joint / np.sqrt(np.outer(joint.diagonal(), joint.diagonal()))

    def fixed(self) -> dict[str, Any]:
        h, names, latent = self.h, np.array(self.names), np.array(self.latent)
        joined = np.triu(self.complete, 1) != 0
        return {
            "groups": {name: list(names[joined[k, h:]]) for k, name in enumerate(self.latent)},
            "edges": names[np.argwhere(joined[h:, h:])].tolist(),
            "latent_edges": latent[np.argwhere(joined[:h, :h])].tolist(),
        }

    def true_values(self) -> dict[str, pd.DataFrame]:
        h, joint = self.h, self.correlations()
        loadings = joint[h:, :h] @ np.linalg.inv(joint[:h, :h])
        return {
            "loadings": pd.DataFrame(loadings.T, self.latent, self.names),
            "edges": pd.DataFrame(-self.complete[h:, h:], self.names, self.names),
            "links": pd.DataFrame(joint[:h, :h], self.latent, self.latent),
        }

    def sample(self, draw: Draw, n: int, rng: np.random.Generator) -> pd.DataFrame:
        root = np.linalg.cholesky(self.correlations())[self.h :]
        return pd.DataFrame(draw(rng, root, n), columns=self.names)


def gaussian(rng: np.random.Generator, root: np.ndarray, n: int, shift: Any = 0) -> np.ndarray:
    return rng.standard_normal((n, root.shape[1])) @ root.T + shift


def student(rng: np.random.Generator, root: np.ndarray, n: int, shift: Any = 0) -> np.ndarray:
    return gaussian(rng, root, n) / np.sqrt(rng.chisquare(5, (n, 1)) / 3) + shift


def likert(rng: np.random.Generator, root: np.ndarray, n: int, shift: Any = 0) -> np.ndarray:
    return np.digitize(gaussian(rng, root, n, shift), ndtri([0.05, 0.15, 0.35, 0.7])) + 1.0


def binary(rng: np.random.Generator, root: np.ndarray, n: int, shift: Any = 0) -> np.ndarray:
    return (gaussian(rng, root, n, shift) > np.resize([-0.8, 0.0, 0.8], len(root))).astype(float)


def holed(draw: Draw, share: float = 0.2) -> Draw:
    return lambda rng, root, n, *shift: np.where(
        rng.random((n, len(root))) < share, np.nan, draw(rng, root, n, *shift)
    )


class Kind(NamedTuple):
    draw: Draw
    n: int
    population: Population = Population()


KINDS = {
    "Gaussian": Kind(gaussian, 200),
    "heavy tails, 20% missing": Kind(holed(student), 500),
    "five skewed answers": Kind(likert, 500),
    "binary": Kind(binary, 1000),
    "40 binary items": Kind(binary, 400, Population(5, 8, 0.82)),
}
_GROUPS = {"Gaussian": (100, 300, 600), "binary": (500, 500)}


def _covered(table: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The share of intervals that hold the true value, or NaN if they were withheld."""
    values = np.array([truth.at[row, column] for row, column, *_ in table.to_numpy()])
    inside = (table.ci_low <= values) & (values <= table.ci_high)
    return inside[table.std_error.notna()].mean()


def outcome(net: LatentNetwork, truth: dict[str, pd.DataFrame]) -> dict[str, float]:
    """Of one fit of the true graph."""
    tables = net.loading_table_, net.edge_table_, net.latent_edge_table_
    shares = {kind: _covered(table, truth[kind]) for kind, table in zip(truth, tables, strict=True)}
    return shares | {"p_value": net.fit_measures_["p_value"]}


def rates(outcomes: list[dict[str, float]]) -> tuple[str, str]:
    """The coverage of the kind of value that is covered least, and how often the test rejects."""
    found = pd.DataFrame(outcomes)
    p_values = found.pop("p_value")
    rejected = f"{(p_values.dropna() < 0.05).mean():.1%}"
    if p_values.hasnans:
        rejected += f" ({p_values.isna().mean():.0%} withheld)"
    return f"{found.mean().min():.1%}", rejected


def coverage(draws: int = DRAWS) -> Iterator[str]:
    yield heading("data", "rows", "coverage", "χ² rejects")
    for number, (name, (draw, n, population)) in enumerate(KINDS.items()):
        rng, truth = np.random.default_rng([1, number]), population.true_values()
        net = LatentNetwork(**population.fixed())
        found = [outcome(net.fit(population.sample(draw, n, rng)), truth) for _ in range(draws)]
        yield cells(name, f"{n:,}", *rates(found))
    yield f"\nEach row has {sampling(draws)}."


def differences(draws: int = DRAWS // 2) -> Iterator[str]:
    alarms = "metric rejected", "scalar rejected", "any value differs", "means covered"
    yield heading("data", "rows", *alarms, "finds the item", "finds the edge")
    same, other, few = Population(), Population(), draws // 5
    other.join(other.h + 2, other.h + 7, -0.15)
    for number, (name, sizes) in enumerate(_GROUPS.items()):
        rng, found, hits = np.random.default_rng([2, number]), [], []
        for _ in range(draws):
            net = _compared(same, name, sizes, rng)
            if net.invariance_table_ is not None:
                means = net.latent_mean_table_.query("group != '0'").dropna(subset="ci_low")
                covered = ((means.ci_low < _SHIFT) & (means.ci_high > _SHIFT)).mean()
                rejected = net.invariance_table_.p_value[1:] < 0.05
                found.append([*rejected, net.difference_table_.differs.any(), covered])
        for first, bias, which in (
            (same, 0.5, "differs and kind == 'intercept' and target == 'x1'"),
            (other, 0.0, "differs and kind == 'edge' and source == 'x2'"),
        ):
            fits = (_compared(first, name, sizes, rng, bias) for _ in range(few))
            hits.append(np.mean([len(net.difference_table_.query(which)) > 0 for net in fits]))
        shares = [f"{share:.1%}" for share in np.mean(found, axis=0)]
        yield cells(name, "+".join(map(str, sizes)), *shares, *(f"{hit:.0%}" for hit in hits))
    yield f"\nEach row has {sampling(draws)}; the last two columns have {few} each."


def _compared(
    first: Population, kind: str, sizes: tuple[int, ...], rng: np.random.Generator, bias: float = 0
) -> LatentNetwork:
    """Past the first group the latent variables are higher and wider, and x1 has the `bias`."""
    parts = []
    for number, n in enumerate(sizes):
        population, later = Population() if number else first, float(number > 0)
        h, root = population.h, np.linalg.cholesky(population.correlations())
        shift = later * (root[h:, :h] @ np.linalg.solve(root[:h, :h], np.full(h, _SHIFT)))
        shift[1] += later * bias
        root[:, :h] *= _WIDER**later
        rows = KINDS[kind].draw(rng, root[h:], n, shift)
        parts.append(pd.DataFrame(rows, columns=first.names).assign(group=number))
    return LatentNetwork(**first.fixed()).fit(pd.concat(parts), by="group")
