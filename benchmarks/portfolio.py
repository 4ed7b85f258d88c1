"""The out-of-sample risk of the minimum-variance portfolio, beside shrinkage and factor models."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import ledoit_wolf

from benchmarks.page import cells, heading
from lvggm.finance import LatentCovariance

_WINDOWS = (125, 250, 500)
_HELD, _BLOCK, _YEAR = 63, 21, 252
# LatentCovariance was developed on the first half of this table.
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


def principal_factors(standardised: np.ndarray) -> np.ndarray:
    """The components above the Marchenko-Pastur edge of noise, and a diagonal."""
    n, p = standardised.shape
    values, vectors = np.linalg.eigh(np.corrcoef(standardised, rowvar=False))
    covariance = (vectors * values * (values > (1 + np.sqrt(p / n)) ** 2)) @ vectors.T
    np.fill_diagonal(covariance, 1.0)
    return covariance


def estimates(returns: np.ndarray) -> dict[str, np.ndarray]:
    ours, deviations = LatentCovariance().fit(returns), returns.std(axis=0)
    # The graph is fitted to standardised columns, which helps the peers too.
    standardised, units = returns / deviations, np.outer(deviations, deviations)
    return {
        _OURS: ours.covariance_,
        "linear": ledoit_wolf(returns)[0],
        "nonlinear": nonlinear_shrinkage(returns),
        "linear, standardised": ledoit_wolf(standardised)[0] * units,
        "nonlinear, standardised": nonlinear_shrinkage(standardised) * units,
        "PCA": principal_factors(standardised) * units,
        "graph alone": ours.network_.data_covariance_,
    }


def walk_forward(returns: np.ndarray, window: int) -> pd.DataFrame:
    """The daily returns of each estimate's portfolio, indexed by day."""
    periods = []
    for day in range(window, len(returns), _HELD):
        earned = {}
        for name, covariance in estimates(returns[day - window : day]).items():
            weights = np.linalg.solve(covariance, np.ones(len(covariance)))
            earned[name] = returns[day : day + _HELD] @ weights / weights.sum()
        periods.append(pd.DataFrame(earned))
    return pd.concat(periods).set_axis(range(window, len(returns)))


def risk_ratio(ours: np.ndarray, theirs: np.ndarray) -> tuple[float, float]:
    """Of the standard deviations, with a paired jackknife's error over blocks of days."""
    blocks = np.array_split(np.arange(len(ours)), len(ours) // _BLOCK)
    without = [np.delete(ours, days).std() / np.delete(theirs, days).std() for days in blocks]
    return ours.std() / theirs.std(), np.sqrt((len(blocks) - 1) * np.var(without))


def risks(folder: Path) -> Iterator[str]:
    rows = []
    for name in (_SEEN, "sp498"):
        for path in folder.glob(f"{name}.csv*"):
            returns = pd.read_csv(path).to_numpy()
            earned = {window: walk_forward(returns, window) for window in _WINDOWS}
            rows += [(name, window, days) for window, days in earned.items()]
            if name == _SEEN:
                half = len(returns) // 2
                rows += [("its second half", n, days.loc[half:]) for n, days in earned.items()]
    if not rows:
        yield "The folder has no table of returns."
        return
    peers = rows[0][2].columns.drop(_OURS)
    yield heading("table", "window", "risk", *peers)
    for name, window, days in rows:
        ours = days[_OURS].to_numpy()
        ratios = ("{:.3f} ± {:.3f}".format(*risk_ratio(ours, days[k].to_numpy())) for k in peers)
        marked = (f"**{ratio}**" if ratio >= "1" else ratio for ratio in ratios)
        yield cells(name, window, f"{ours.std() * np.sqrt(_YEAR):#.3g}", *marked)
