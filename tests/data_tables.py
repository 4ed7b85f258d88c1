"""Tables and short-cuts for the tests of the pass through data/."""

import numpy as np

from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks


def two_causes(size=4, loading=0.7, link=0.3):
    """The correlations of two groups of variables."""
    correlation = np.kron([[1, link], [link, 1]], np.full((size, size), loading**2))
    np.fill_diagonal(correlation, 1.0)
    return correlation


def draw(correlation, n_rows, seed=0):
    noise = np.random.RandomState(seed).standard_normal((n_rows, len(correlation)))
    return noise @ np.linalg.cholesky(correlation).T


def answers(values, cuts=(-1.2, -0.4, 0.4, 1.2)):
    return 1.0 + np.searchsorted(cuts, values)


def punch(values, share, seed=0):
    return np.where(np.random.RandomState(seed).rand(*values.shape) < share, np.nan, values)


def prepare(values, **settings):
    """The prepared table, its columns named v0, v1, ..., and the remarks."""
    remarks, names = Remarks(), np.array([f"v{j}" for j in range(values.shape[1])], dtype=object)
    return prepare_rows(values, names, remarks, **settings), remarks


def moments_of(values, correlation="auto"):
    return prepare(values, correlation=correlation)[0].moments


def mixed_table(seed=3):
    """Two binary items that leave a cell empty, two longer ones and a measurement."""
    values = draw(two_causes(3, 0.8, 0.5)[:5, :5], 300, seed)
    for column, cuts in enumerate([[-1.4], [1.3], [-1, 0, 1.5], [-2, -1, -0.3, 0.5, 1.9]]):
        values[:, column] = answers(values[:, column], cuts)
    values[:, 4] = (50 + 10 * values[:, 4]).round(1)
    return values
