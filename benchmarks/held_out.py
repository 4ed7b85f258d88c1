"""The likelihood of rows that the fit has not seen, beside scikit-learn's estimators."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import GraphicalLassoCV
from sklearn.decomposition import FactorAnalysis
from sklearn.model_selection import cross_val_score, train_test_split

from benchmarks.agreement import finest
from benchmarks.folder import by_field, keyed
from benchmarks.page import cells, heading
from lvggm import LatentNetwork

_WIDEST_FOR_LASSO = 150  # GraphicalLassoCV's time grows as p³ or faster.
_FEWEST_ROWS = 40
_FACTORS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 30, 38, 48, 60)


def _factor_analysis(train: pd.DataFrame) -> FactorAnalysis:
    """More factors are tried until two counts in a row gain nothing in cross-validation."""
    scores: list[float] = []
    for h in _FACTORS:
        if h >= train.shape[1] or (scores and np.argmax(scores) < len(scores) - 2):
            break
        scores.append(cross_val_score(FactorAnalysis(h), train.to_numpy(), cv=3).mean())
    return FactorAnalysis(_FACTORS[np.argmax(scores)]).fit(train)


def _lasso_score(train: pd.DataFrame, test: pd.DataFrame) -> float | str:
    if train.shape[1] > _WIDEST_FOR_LASSO:
        return "left out"
    try:
        return GraphicalLassoCV().fit(train).score(test)
    except FloatingPointError:
        return "failed"


def _compared(name: str, rows: pd.DataFrame) -> str:
    train, test = train_test_split(rows, test_size=0.25, random_state=100)
    varying = train.columns[train.nunique() > 1]
    train, test = train[varying], test[varying]
    mean, deviation = train.mean(), train.std()
    # lvggm gets the values as they are, and its densities are moved to the peers' units.
    pearson, default = (
        finest(model.fit(train)).score(test) + np.log(deviation).sum()
        for model in (LatentNetwork(correlation="pearson"), LatentNetwork())
    )
    train, test = (train - mean) / deviation, (test - mean) / deviation
    factors, lasso = _factor_analysis(train), _lasso_score(train, test)
    best = by_factors = factors.score(test)
    if not isinstance(lasso, str):
        best, lasso = max(best, lasso), f"{lasso:.2f}"
    gains = (f"{(ours - best) / abs(best):+.1%}" for ours in (pearson, default))
    return cells(
        *(name, len(rows), lasso, f"{by_factors:.2f} ({factors.n_components})"),
        *(f"{pearson:.2f}", f"{default:.2f}"),
        *(f"**{gain}**" if gain.startswith("-") else gain for gain in gains),
    )


def likelihood(folder: Path) -> Iterator[str]:
    yield heading(
        *("set", "complete rows", "GraphicalLassoCV", "FactorAnalysis (h)"),
        *("lvggm, Pearson", "lvggm, default", "gain, Pearson", "gain, default"),
    )
    for table in chain(*by_field(keyed(folder)).values()):
        if not table.is_matrix:
            rows = table.values.dropna()
            if len(rows) >= _FEWEST_ROWS:
                yield _compared(table.name, rows)
            else:
                yield cells(table.name, f"{len(rows)}, too few", *[""] * 6)
