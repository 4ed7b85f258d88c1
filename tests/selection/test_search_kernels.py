import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from selection.cases import correlation

from lvggm.kernels.information import information
from lvggm.kernels.stepwise import stepwise
from lvggm.selection import tuning
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.groups.communities import Communities, partial_weights
from lvggm.synthetic import make_linked

seeds = pytest.mark.parametrize("seed", range(4))


def criterion_of(truth, n, seed=1):
    return Criterion(Correlations(correlation(truth, n, seed)), n, linked=True)


def test_information_is_the_hessian_of_logdet():
    root, basis = np.random.default_rng(0).standard_normal((5, 9)), np.eye(5)
    cov = root @ root.T
    pairs = np.array([0, 1, 1, 3]), np.array([0, 2, 4, 4]), np.array([0.5, 1, -1, 1])
    halves = [c * np.outer(basis[i], basis[j]) for i, j, c in zip(*pairs, strict=True)]
    moves = [half + half.T for half in halves]
    expected = [[np.trace(cov @ a @ cov @ b) for b in moves] for a in moves]
    assert_allclose(information(cov, *pairs, *pairs), expected)


@seeds
def test_stepwise_ends_where_no_single_move_helps(seed):
    rng = np.random.default_rng(seed)
    design = rng.standard_normal((40, 10)) + 0.7 * rng.standard_normal((40, 1))
    target = design[:, :4] @ [1, -1, 0.5, 0.3] + rng.standard_normal(40)
    active, response, zeros = np.zeros(10, bool), target @ design, np.zeros(10)
    no_groups = np.arange(10), np.full(10, -1), np.zeros(10, np.int64), np.empty(0, np.int64)
    *_, gained = stepwise(
        design.T @ design, response, active, zeros + 3, zeros, zeros, zeros > 0, *no_groups,
        0, False, 99,
    )  # fmt: skip

    def fit(chosen):
        values = np.linalg.lstsq(design[:, chosen], target)[0]
        return values, ((design[:, chosen] @ values - target) ** 2).sum() + 3 * chosen.sum()

    assert_allclose(response[active], fit(active)[0])
    assert gained == pytest.approx(target @ target - fit(active)[1])
    assert all(fit(active ^ flip)[1] >= fit(active)[1] for flip in np.eye(10, dtype=bool))


@seeds
def test_communities_have_the_modularity_of_networkx_and_no_less_than_its_louvain(seed):
    criterion = criterion_of(make_linked([6, 8, 5, 7], random_state=seed), 300, seed)
    communities = Communities(partial_weights(criterion))
    graph, labels = (
        nx.from_scipy_sparse_array(communities.weights),
        communities.best(tuning.RESOLUTION),
    )
    groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    theirs = nx.community.louvain_communities(graph, resolution=tuning.RESOLUTION, seed=0)
    ours, theirs = (
        nx.community.modularity(graph, each, resolution=tuning.RESOLUTION)
        for each in (groups, theirs)
    )
    assert communities.modularity(labels, tuning.RESOLUTION) == pytest.approx(ours)
    assert ours >= theirs - 1e-12
