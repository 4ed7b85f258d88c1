"""The graphical lasso, tuned to a given number of edges."""

import numpy as np

import lvggm
from benchmarks.folder import Table

_NO_LATENTS = 1e9
_MOST_SOLVES = 12
_SLACK = 1.01


def lasso_edges(table: Table, count: int) -> set[frozenset[str]]:
    """From Pearson correlations. Of a few edges too many, the weakest are left out."""
    correlation = (table.values if table.is_matrix else table.values.corr()).to_numpy()
    correlation = np.nan_to_num(correlation / np.sqrt(np.outer(*[correlation.diagonal()] * 2)))
    np.fill_diagonal(correlation, 1.0)
    # From the sparse end, where solves are quick. No edge survives a penalty of 1.
    low, high, fit, sparse = 0.0, 1.0, None, None
    for _ in range(_MOST_SOLVES):
        alpha = (low + high) / 2 if low else high * 0.6
        options = {"loss": "likelihood", "penalize_diagonal": False, "warm_start": fit}
        fit = lvggm.solve(correlation, alpha, _NO_LATENTS, lvggm.Trace(), **options)
        found = np.count_nonzero(np.triu(fit.sparse, 1))
        if found < count:
            high = alpha
            continue
        low, sparse = alpha, fit.sparse
        if found <= _SLACK * count:
            break
    sparse = fit.sparse if sparse is None else sparse
    rows, columns = np.nonzero(np.triu(sparse, 1))
    sizes = np.abs(sparse[rows, columns]) / np.sqrt(sparse[rows, rows] * sparse[columns, columns])
    names = table.values.columns
    return {frozenset(names[[rows[at], columns[at]]]) for at in np.argsort(-sizes)[:count]}
