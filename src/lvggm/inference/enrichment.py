"""Whether a latent variable's main members fall into a known set more often than by chance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import gammaln

from lvggm._types import Floats, Ints, Texts
from lvggm.model.graph import Graph

FALSE_DISCOVERY_RATE = 0.05
SET_COLUMNS: dict[str, Any] = {
    "latent": int,
    "set": str,
    **dict.fromkeys(("n_members", "set_size", "overlap"), int),
    **dict.fromkeys(("fold", "p_value", "p_adjusted"), float),
    "members": object,
}
_NEGLIGIBLE = 40.0  # In logarithms, below the sum so far.


def benjamini_hochberg(p_values: Floats, n_tests: int) -> Floats:
    """Tests beyond those given have a p-value of 1. NaN is no test, and stays."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    scaled = p_values[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted[order] = np.fmin.accumulate(scaled[::-1])[::-1].clip(max=1)
    return adjusted


def hypergeometric_tail(overlap: Ints, drawn: Ints, marked: Ints, total: int) -> Floats:
    """The chance of this overlap or more. scipy.stats is slow to import, and to compute it."""
    log_factorial = gammaln(np.arange(total + 1) + 1.0)

    def log_choose(n: Ints | int, k: Ints) -> Floats:
        return log_factorial[n] - log_factorial[k] - log_factorial[n - k]

    sums, at, k = np.full(len(overlap), -np.inf), np.arange(len(overlap)), overlap
    while len(at):
        term = log_choose(marked[at], k) + log_choose(total - marked[at], drawn[at] - k)
        sums[at] = np.logaddexp(sums[at], term)
        more = (k < np.minimum(drawn[at], marked[at])) & (term > sums[at] - _NEGLIGIBLE)
        at, k = at[more], k[more] + 1
    return np.exp(sums - log_choose(total, drawn)).clip(max=1)


def set_matrix(graph: Graph, sets: Mapping[str, Sequence[str]]) -> tuple[Texts, csr_array]:
    """The sets that hold a fitted column, and which columns each holds."""
    place = {graph.names[at]: at for at in np.flatnonzero(graph.used).tolist()}
    held = {name: {place[m] for m in members if m in place} for name, members in sets.items()}
    held = {name: columns for name, columns in held.items() if columns}
    columns = np.array([at for columns in held.values() for at in columns], dtype=np.intp)
    starts, shape = np.cumsum([0, *map(len, held.values())]), (len(held), len(graph.names))
    return np.array([*held], object), csr_array((np.ones_like(columns), columns, starts), shape)


def enrichment(graph: Graph, names: Texts, sets: csr_array) -> pd.DataFrame:
    """Each latent variable's best set, and its others with a plain p-value of 0.05 or less."""
    labels, total = graph.labels, int(graph.used.sum())
    placed, shape = np.flatnonzero(labels >= 0), (len(labels), graph.n_latent)
    shared = (sets @ csr_array((np.ones_like(placed), (placed, labels[placed])), shape)).tocoo()
    (which, latent), sizes = shared.coords, np.bincount(labels[placed])
    drawn, marked = sizes[latent], np.diff(sets.indptr)[which]
    p_values = hypergeometric_tail(shared.data, drawn, marked, total)
    adjusted = benjamini_hochberg(p_values, len(names) * int((sizes > 0).sum()))
    fold = shared.data * total / drawn / marked
    cells = (latent, which, drawn, marked, shared.data, fold, p_values, adjusted)
    table = pd.DataFrame(dict(zip(SET_COLUMNS, cells, strict=False)))
    table = table.iloc[np.lexsort((which, -fold, p_values, latent))]
    table = table[(table["p_value"] <= FALSE_DISCOVERY_RATE) | ~table["latent"].duplicated()]
    members = []
    for k, row in zip(table["latent"], table["set"], strict=True):
        columns = sets.indices[sets.indptr[row] : sets.indptr[row + 1]]
        own = np.sort(columns[labels[columns] == k])
        members.append(own[np.argsort(-np.abs(graph.standardized_loadings[own, k]))].tolist())
    table = table.assign(set=names[table["set"]], members=members)
    return table.astype(SET_COLUMNS).reset_index(drop=True)
