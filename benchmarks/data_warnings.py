"""How often the warnings about values appear, on clean tables and on spoiled ones."""

from collections.abc import Callable, Iterator

import numpy as np

from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.synthetic import make_linked

#: Values, or values and the name of their last column.
Table = np.ndarray | tuple[np.ndarray, str]
Maker = Callable[[np.random.Generator], Table]

#: Words that only the warning of that kind holds.
WARNINGS = {
    "codes": "codes for a missing value",
    "outliers": "dominate",
    "series": "serially",
    "counts": "varying depth",
    "scale": "Most columns are answers",
    "transposed": "may be in rows",
    "changes": "They wander",
    "skipped": "skipped block",
    "totals": "total or mean",
    "copies": "are copies of",
    "straight": "one answer to every item",
    "id": "repeats, and",
    "weight": "weight, but",
    "bystanders": "describe the respondents",
}


def gaussian(rng: np.random.Generator, least_rows: int = 30) -> np.ndarray:
    """Up to 3000 rows of 6 to 64 columns, behind which are 2 to 8 correlated causes."""
    truth = make_linked(
        rng.integers(3, 9, rng.integers(2, 9)), loading=(0.4, 0.9), random_state=rng
    )
    return truth.sample(int(np.exp(rng.uniform(np.log(least_rows), np.log(3000)))), rng)


def measured(rng: np.random.Generator) -> np.ndarray:
    values = gaussian(rng)
    units = np.exp(rng.uniform(0, 3.5, values.shape[1]))
    return ((values + rng.uniform(0, 5, values.shape[1])) * units).round(rng.integers(3))


def answers(rng: np.random.Generator, steps: int, least_rows: int = 30) -> np.ndarray:
    """On a scale from 1, with items of differing difficulty."""
    values = gaussian(rng, least_rows)
    values += rng.uniform(-1, 1, values.shape[1])
    cuts = (np.arange(steps - 1) - steps / 2 + 1) * rng.uniform(2.5, 5) / steps
    return 1.0 + np.searchsorted(cuts, values)


def likert(rng: np.random.Generator) -> np.ndarray:
    steps = rng.choice([2, 3, 4, 5, 5, 6, 7, 7, 9, 11])
    values = answers(rng, steps) - rng.choice([0, 0, 1, (steps + 1) // 2])
    return np.where(rng.random(values.shape) < rng.choice([0, 0.05]), np.nan, values)


def skewed_answers(rng: np.random.Generator) -> np.ndarray:
    """So lopsided that many items lack the answers at one end."""
    values = gaussian(rng)
    values += rng.uniform(-1, 1, values.shape[1]) + rng.uniform(-1, 1)
    return 1.0 + np.searchsorted(np.linspace(-1.6, 1.6, rng.integers(3, 7)), values)


def wide(rng: np.random.Generator) -> np.ndarray:
    truth = make_linked(rng.integers(20, 60, 4), random_state=rng)
    return truth.sample(int(rng.integers(10, 60)), rng).round(2)


def _with_codes(values: np.ndarray, codes: list[list[int]], rng: np.random.Generator) -> np.ndarray:
    cells = rng.random(values.shape) < np.exp(rng.uniform(np.log(0.005), np.log(0.4)))
    values[cells] = rng.choice(codes[rng.integers(len(codes))], cells.sum())
    return values


def coded_answers(rng: np.random.Generator) -> np.ndarray:
    codes = [[9], [-1], [88], [98, 99], [-77], [888888], [-9, -8, -7], [-99, 99], [255]]
    return _with_codes(answers(rng, rng.choice([2, 4, 5, 7]), 100), codes, rng)


def coded_measurements(rng: np.random.Generator) -> np.ndarray:
    codes = [[-9], [99], [998, 999], [-77], [888888], [-32768]]
    return _with_codes((45 + 10 * gaussian(rng, 100)).round(rng.integers(3)), codes, rng)


def outlying_row(rng: np.random.Generator) -> np.ndarray:
    values = gaussian(rng, 100)
    values[rng.integers(len(values))] *= np.sqrt(len(values))
    return values


def outlying_cell(rng: np.random.Generator) -> np.ndarray:
    values = gaussian(rng, 100)
    values[rng.integers(len(values)), 0] = np.sqrt(len(values))
    return values


def series(rng: np.random.Generator) -> np.ndarray:
    values, memory = gaussian(rng, 100), rng.uniform(0.5, 1)
    for row in range(1, len(values)):
        values[row] += memory * values[row - 1]
    return values


def counts(rng: np.random.Generator) -> np.ndarray:
    logs = gaussian(rng, 100) * rng.uniform(0.3, 1)
    shares = np.exp(logs + rng.normal(0, 1.2, logs.shape[1]))
    depths = np.exp(rng.normal(rng.uniform(6, 10), rng.uniform(0.4, 1.2), (len(logs), 1)))
    return rng.poisson(depths * shares / shares.sum(axis=1, keepdims=True)).astype(float)


def with_age(rng: np.random.Generator) -> np.ndarray:
    values = answers(rng, rng.choice([4, 5, 7]), 100)
    return np.column_stack((values, rng.integers(18, 70, len(values))))


def genes_in_rows(rng: np.random.Generator) -> np.ndarray:
    values = wide(rng)
    return (values * rng.uniform(0.2, 0.7) + rng.normal(8, 2.5, values.shape[1])).T


def short_patterns(rng: np.random.Generator) -> np.ndarray:
    """Few, closely related items, on which many rows agree and many sit at the floor."""
    values = gaussian(rng)[:, : rng.integers(5, 11)]
    values += rng.uniform(0, 2) * rng.standard_normal((len(values), 1))
    return np.searchsorted(np.linspace(0, 2, rng.integers(1, 5)), values / values.std()) + 0.0


def walks(rng: np.random.Generator) -> np.ndarray:
    return gaussian(rng, 100).cumsum(axis=0)


def skipped_block(rng: np.random.Generator) -> np.ndarray:
    values = answers(rng, 5, 100)
    values[rng.random(len(values)) < rng.uniform(0.15, 0.6), : rng.integers(3, 7)] = rng.choice(
        [0, 6]
    )
    return values


def with_mean(rng: np.random.Generator) -> np.ndarray:
    values = answers(rng, rng.choice([4, 5, 7]), 100)
    items = values[:, : rng.integers(3, values.shape[1] + 1)]
    items[:, 1:][rng.random(items[:, 1:].shape) < 0.03] = np.nan
    return np.column_stack((values, np.nanmean(items, axis=1).round(rng.integers(1, 4))))


def copied_rows(rng: np.random.Generator) -> np.ndarray:
    values = answers(rng, rng.choice([5, 7]), 100)
    return np.vstack((values, values[rng.random(len(values)) < rng.uniform(0.1, 1)]))


def straight_liners(rng: np.random.Generator) -> np.ndarray:
    values = answers(rng, 5, 100)
    rows = rng.random(len(values)) < rng.uniform(0.05, 0.2)
    values[rows] = rng.choice([1, 3, 5], (rows.sum(), 1))
    return values


def diary(rng: np.random.Generator) -> Table:
    values = gaussian(rng, 100)
    ids = rng.permutation(len(values)) // rng.integers(3, 21)
    return np.column_stack((values + rng.uniform(0.6, 1.2) * values[ids], ids)), "id"


def with_weight(rng: np.random.Generator) -> Table:
    values = answers(rng, 5, 100)
    weights = rng.lognormal(rng.choice([0, 7]), rng.uniform(0.4, 1), len(values))
    return np.column_stack((values, weights)), "weight"


def scores_with_age(rng: np.random.Generator) -> Table:
    values = 100 + 15 * gaussian(rng, 100)
    values += 8 * rng.standard_normal((len(values), 1))
    return np.column_stack((values, rng.integers(18, 70, len(values)))), "age"


def warnings_on(table: Table) -> set[str]:
    values, last = table if isinstance(table, tuple) else (table, "x")
    names = np.array([*(f"x{j}" for j in range(values.shape[1] - 1)), last], dtype=object)
    remarks = Remarks()
    try:
        prepare_rows(values, names, remarks, correlation="auto")
    except InputError as refusal:
        remarks.warn(str(refusal))
    return {kind for kind, words in WARNINGS.items() if words in " ".join(remarks.warnings)}


_CLEAN = (gaussian, measured, wide, likert, skewed_answers, short_patterns)
_SPOILED = {
    coded_answers: "codes",
    coded_measurements: "codes",
    outlying_row: "outliers",
    outlying_cell: "outliers",
    series: "series",
    counts: "counts",
    with_age: "scale",
    genes_in_rows: "transposed",
    walks: "changes",
    skipped_block: "skipped",
    with_mean: "totals",
    copied_rows: "copies",
    straight_liners: "straight",
    diary: "id",
    with_weight: "weight",
    scores_with_age: "bystanders",
}


def _draws(make: Maker, count: int) -> list[set[str]]:
    return [warnings_on(make(np.random.default_rng([1, draw]))) for draw in range(count)]


def rates(clean: int = 300, spoiled: int = 50) -> Iterator[str]:
    alarms = [np.mean([*map(bool, _draws(make, clean))]) for make in _CLEAN]
    hits = [
        np.mean([kind in found for found in _draws(make, spoiled)])
        for make, kind in _SPOILED.items()
    ]
    yield (
        f"Over {len(alarms)} kinds of clean table, with {clean} draws each, {np.mean(alarms):.1%} "
        f"get a warning, and {max(alarms):.1%} of the worst kind. Each of {len(hits)} faults, "
        f"planted in {spoiled} tables, gets its warning; the lowest share is {min(hits):.0%}."
    )
