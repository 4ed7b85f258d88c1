"""The problems that the ablation solves, prepared once so that only the search is repeated."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks import mixed, null
from benchmarks.agreement import each_alone
from benchmarks.folder import MOST_COLUMNS, Table, keyed, tables
from lvggm import InputError, metrics
from lvggm.data.correlate.moments import Moments
from lvggm.data.prepare import Prepared, prepare_matrix, prepare_rows
from lvggm.data.remarks import Remarks
from lvggm.selection.request import Request, Structure
from lvggm.selection.select import select_structure
from lvggm.synthetic import MODELS, Truth, make_model


@dataclass(frozen=True)
class Case:
    """A mixed graph, one of the paper's models, a shuffled table or a real one.

    `key` gives the group of each column that was used, by position.
    """

    kind: str
    data: Prepared
    linked: bool = True
    truth: Truth | None = None
    key: pd.Series | None = None
    field: str = ""

    def scores(self) -> dict[str, float]:
        """Search with the constants as they stand."""
        data = self.data.moments
        found = select_structure(
            data.correlation,
            data.n_samples,
            Request(linked=self.linked),
            pair_counts=data.pair_counts,
            root=data.root,
            rows=self.data.rows,
        )
        if self.kind == "null":
            return {"null": float(found.loadings.shape[1] > 0)}
        if self.kind == "paper":
            return {"loading F1": metrics.latent_recovery(found.loadings, self.truth.loadings).f1}
        levels = [found, *(found.ladder.others() if found.ladder else ())]
        if self.kind == "mixed":
            return mixed.scores(self.truth, _graph(found), sum(not each.general for each in levels))
        indices = [
            adjusted_rand_score(self.key, each_alone(_graph(level).labels)[self.key.index])
            for level in levels
        ]
        return {"default": indices[0], "best": max(indices)}


def _graph(found: Structure) -> Truth:
    links = found.links if found.loadings.size else None
    return Truth(found.sparse.toarray(), found.loadings, links)


def _prepared(values: pd.DataFrame | np.ndarray, matrix_of: int | None = None) -> Prepared:
    """As the default fit prepares them."""
    values = pd.DataFrame(values)
    cells, names = values.to_numpy(float), values.columns.astype(str).to_numpy(object)
    if matrix_of:
        return prepare_matrix(cells, matrix_of, names, Remarks(), repair=False)
    return prepare_rows(cells, names, Remarks(), correlation="auto")


def moments_of(values: pd.DataFrame | np.ndarray) -> Moments:
    return _prepared(values).moments


def synthetic_cases(draws: int, first_seed: int, largest: int) -> Iterator[Case]:
    for seed in range(first_seed, first_seed + draws):
        truth, rows = mixed.draw(seed, min(largest, 400))
        yield Case("mixed", _prepared(rows), truth=truth)
    for name in MODELS:
        truth = make_model(name, "flat", first_seed)
        if len(truth.sparse) <= largest:
            rng = np.random.default_rng([first_seed, 1])
            data = _prepared(truth.sample(2000 if name == "large" else 2250, rng))
            yield from (Case("paper", data, linked, truth) for linked in (True, False))


def real_cases(folder: Path, seed: int, largest: int) -> Iterator[Case]:
    yield from (_real_case(table) for table in keyed(folder) if table.p <= largest)
    for table in tables(folder):
        if not table.is_matrix and min(table.p, MOST_COLUMNS) <= largest:
            for n_rows in null.row_counts(table):
                with suppress(InputError):  # In a few rows, two columns can be equal.
                    yield Case("null", _prepared(null.shuffled(table, n_rows, seed)))


def _real_case(table: Table) -> Case:
    data = _prepared(table.values, table.n if table.is_matrix else None)
    key = table.key.group.reindex(table.values.columns[data.used]).reset_index(drop=True)
    return Case("real", data, key=key.dropna(), field=table.field)
