"""The likelihood of rows that the fit has not seen, beside scikit-learn's estimators."""

from collections.abc import Iterator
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

_WIDEST_FOR_LASSO = 64  # GraphicalLassoCV's time grows as p³ or faster.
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


def _lasso_score(train: pd.DataFrame, test: pd.DataFrame) -> float:
    if train.shape[1] > _WIDEST_FOR_LASSO:
        return -np.inf
    try:
        return GraphicalLassoCV().fit(train).score(test)
    except FloatingPointError:
        return -np.inf


def scores(rows: pd.DataFrame) -> tuple[float, float, float]:
    """Of lvggm, factor analysis and the graphical lasso, in standardised units."""
    train, test = train_test_split(rows, test_size=0.25, random_state=100)
    varying = train.columns[train.nunique() > 1]
    train, test = train[varying], test[varying]
    mean, deviation = train.mean(), train.std()
    # lvggm gets the values as they are, and its densities are moved to the peers' units.
    ours = finest(LatentNetwork(correlation="pearson").fit(train)).score(test)
    ours += np.log(deviation).sum()
    train, test = (train - mean) / deviation, (test - mean) / deviation
    return ours, _factor_analysis(train).score(test), _lasso_score(train, test)


def _gain(rows: pd.DataFrame) -> float:
    ours, *theirs = scores(rows)
    return (ours - max(theirs)) / abs(max(theirs))


def likelihood(folder: Path) -> Iterator[str]:
    yield heading("field", "lvggm ahead", "median gain", "lowest")
    for field, members in by_field(keyed(folder)).items():
        complete = (table.values.dropna() for table in members if not table.is_matrix)
        if gains := [_gain(rows) for rows in complete if len(rows) >= _FEWEST_ROWS]:
            ahead = f"{sum(gain > 0 for gain in gains)} of {len(gains)}"
            yield cells(field, ahead, f"{np.median(gains):+.1%}", f"{min(gains):+.1%}")
