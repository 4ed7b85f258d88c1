import numpy as np
import pytest
from inference.battery import GROUPS, fitted, scores
from numpy.testing import assert_allclose
from tables import graph_of, with_holes

from lvggm.data.correlate.missing import complete_rows
from lvggm.data.scheme import Scheme
from lvggm.inference.incomplete import Incomplete
from lvggm.inference.parameters import Parameters, reported
from lvggm.inference.sandwich import matrix_batch, product_batches

STEP = 1e-5


@pytest.fixture(scope="module")
def fit():
    """Edges within and between groups, a second loading, and a link that is absent."""
    graph, data = fitted(
        scores(shared=0.3),
        groups=GROUPS | {"C": [*GROUPS["C"], "a1"]},
        edges=[("a2", "b2"), ("b1", "b2")],
        latent_edges=[("A", "B"), ("B", "C")],
    )
    return Parameters(graph), data


def differences(model, function):
    """Central differences of a function of the graph, by each parameter."""

    def moved(i, j, step):
        complete, h = model.complete.copy(), model.h
        complete[i, j] += step
        complete[j, i] += step
        return function(graph_of(complete[h:, h:], -complete[h:, :h], complete[:h, :h]))

    pairs = zip(model.first, model.second, strict=True)
    return np.array([moved(i, j, STEP) - moved(i, j, -STEP) for i, j in pairs]).T / (2 * STEP)


def test_slopes_match_finite_differences(fit):
    def values(graph):
        return np.concatenate([entries.estimate for entries in reported(graph).values()])

    assert_allclose(fit[0].slopes(), differences(fit[0], values), atol=1e-6)


def test_the_observed_information_is_the_slope_of_the_score(fit):
    model, correlation = fit[0], fit[1].moments.correlation

    def score(graph):
        return Parameters(graph).lift(correlation - graph.covariance)[model.first, model.second]

    assert_allclose(model.observed_information(correlation), differences(model, score), atol=1e-6)


def test_influences_in_full_give_what_the_rows_give(fit):
    model, rows = fit[0], fit[1].rows - fit[1].moments.mean
    products = rows[:, :, None] * rows[:, None, :]
    (expected,) = product_batches(model, rows)
    for ours, theirs in zip(
        matrix_batch(model, products - products.mean(0)), expected, strict=True
    ):
        assert_allclose(ours, theirs, atol=1e-10)


def weighted_em(rows, weights):
    mean, covariance = np.zeros(rows.shape[1]), np.eye(rows.shape[1])
    for _ in range(60):
        precision, filled = np.linalg.inv(covariance), rows - mean
        complete_rows(filled, precision)
        step = weights @ filled
        covariance = (filled.T * weights) @ filled - np.outer(step, step)
        for weight, gap in zip(weights, np.isnan(rows), strict=True):
            covariance[np.ix_(gap, gap)] += weight * np.linalg.inv(precision[np.ix_(gap, gap)])
        mean = mean + step
    return mean, covariance


def test_a_probe_is_how_em_moves_when_the_rows_are_reweighted():
    rows = with_holes(scores(60, tails=6).iloc[:, :4], 0.15).to_numpy(copy=True)
    rows[rows[:, 0] > 0.8, 2:] = np.nan
    n = len(rows)
    mean, covariance = weighted_em(rows, np.full(n, 1 / n))
    filled = rows - mean
    complete_rows(filled, np.linalg.inv(covariance))
    rows = rows[np.argsort(np.vecdot(filled @ np.linalg.inv(covariance), filled))]
    moves, _ = next(Incomplete(rows - mean, covariance, Scheme(n)).probes())
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (n, len(moves)))[:, 0]
    weights = 1 / n + STEP * (signs - signs.mean()) / np.sqrt(n)
    assert_allclose(
        moves[0, :-1, :-1], (weighted_em(rows, weights)[1] - covariance) / STEP, atol=0.03
    )
