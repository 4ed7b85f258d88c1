"""The out-of-sample risk of the minimum-variance portfolio, beside shrinkage."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import ledoit_wolf

from benchmarks.folder import tables
from benchmarks.page import cells, heading
from lvggm.finance import LatentCovariance

_WINDOWS = (125, 250, 500)
_HELD, _BLOCK = 63, 21
# LatentCovariance was developed on the first half of this table, which is not scored.
_SEEN = "stocks452"
_OURS = "LatentCovariance"


def nonlinear_shrinkage(returns: np.ndarray) -> np.ndarray:
    """Quadratic-inverse shrinkage (QIS) of Ledoit and Wolf, 2022."""
    n, p = len(returns) - 1, returns.shape[1]
    values, vectors = np.linalg.eigh(np.cov(returns, rowvar=False))
    c, inverses = p / n, 1 / values[-min(n, p) :]
    width = min(c, 1 / c) ** 0.7 / p**0.35
    # The real part is their smoothed Stein shrinker, and the imaginary part its conjugate.
    stein = np.mean(inverses / (inverses * (1 - 1j * width) - inverses[:, None]), axis=1)
    if p <= n:
        shrunk = 1 / (inverses * np.abs(1 - c + c * stein) ** 2)
    else:
        null = np.full(p - n, 1 / ((c - 1) * inverses.mean()))
        shrunk = np.concatenate((null, 1 / (inverses * np.abs(stein) ** 2)))
    return (vectors * shrunk * values.sum() / shrunk.sum()) @ vectors.T


def _standardised(returns: np.ndarray) -> np.ndarray:
    """The graph is fitted to standardised columns, which helps the peers too."""
    deviations = returns.std(axis=0)
    return nonlinear_shrinkage(returns / deviations) * np.outer(deviations, deviations)


_PEERS = {
    "linear": lambda returns: ledoit_wolf(returns)[0],
    "nonlinear": nonlinear_shrinkage,
    "nonlinear, on correlations": _standardised,
}
_ESTIMATORS = {_OURS: lambda returns: LatentCovariance().fit(returns).covariance_} | _PEERS


def walk_forward(returns: np.ndarray, window: int) -> pd.DataFrame:
    """The daily returns of each estimate's portfolio."""
    periods = []
    for day in range(window, len(returns), _HELD):
        earned = {}
        for name, estimate in _ESTIMATORS.items():
            covariance = estimate(returns[day - window : day])
            weights = np.linalg.solve(covariance, np.ones(len(covariance)))
            earned[name] = returns[day : day + _HELD] @ weights / weights.sum()
        periods.append(pd.DataFrame(earned))
    return pd.concat(periods)


def risk_ratio(ours: np.ndarray, theirs: np.ndarray) -> tuple[float, float]:
    """Of the standard deviations, with a paired jackknife's error over blocks of days."""
    blocks = np.array_split(np.arange(len(ours)), len(ours) // _BLOCK)
    without = [np.delete(ours, days).std() / np.delete(theirs, days).std() for days in blocks]
    return ours.std() / theirs.std(), np.sqrt((len(blocks) - 1) * np.var(without))


def risks(folder: Path) -> Iterator[str]:
    yield heading("table", "window", *_PEERS)
    for table in tables(folder):
        for window in _WINDOWS if table.name in (_SEEN, "sp498") else ():
            first = table.n // 2 - window if table.name == _SEEN else 0
            days = walk_forward(table.values.to_numpy()[first:], window)
            shown = []
            for peer in _PEERS:
                ratio, error = risk_ratio(days[_OURS].to_numpy(), days[peer].to_numpy())
                text = f"{ratio:.2f} ± {error:.2f}"
                shown.append(f"**{text}**" if round(ratio, 2) > 1 else text)
            yield cells(table.name, window, *shown)
