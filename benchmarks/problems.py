"""The test problems, and the neutral judge of every solver's answer."""

import numpy as np

from lvggm._types import Floats
from lvggm.synthetic import chains, consecutive_groups, make_model, make_truth


def grouped_chains(p: int) -> Floats:
    """The correlations of 12.5 p rows of p / 40 groups of 35, over chains of 8."""
    truth = make_truth(p, chains, consecutive_groups([35] * (p // 40)))
    return np.corrcoef(truth.sample(int(12.5 * p), 1).T)


def paper_model(name: str) -> tuple[Floats, int]:
    """A sample's covariance, and its number of rows."""
    n = 2000 if name == "large" else 2250
    return np.cov(make_model(name).sample(n, 1).T, bias=True), n


def objective(
    cov: Floats, sparse: Floats, low_rank: Floats, alpha: float, beta: float, loss: str
) -> float:
    """The objective with tr L as the gauge, after L is made positive semidefinite.

    The diagonal is free under the likelihood, as in GGLasso, and penalised under score matching.
    Ω equals the trace on any L that is given as k-sparse factors.
    """
    values, vectors = np.linalg.eigh(low_rank)
    values = np.maximum(values, 0.0)
    matrix = sparse - (vectors * values) @ vectors.T
    penalty = alpha * np.abs(sparse).sum() + beta * values.sum()
    if loss == "score_matching":
        return float(np.vdot(matrix, cov @ matrix) / 2 - np.trace(matrix) + penalty)
    spectrum = np.linalg.eigvalsh(matrix)
    if spectrum[0] <= 0:
        return np.inf
    penalty -= alpha * np.abs(sparse.diagonal()).sum()
    return float(np.vdot(matrix, cov) - np.log(spectrum).sum() + penalty)
