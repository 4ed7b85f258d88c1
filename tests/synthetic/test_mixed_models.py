from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lvggm import InputError
from lvggm.synthetic import Truth, make_linked, make_mixed, rows_above_noise
from lvggm.synthetic.topologies import grid, hubs, small_world


@pytest.fixture(scope="module")
def truths():
    return [make_mixed(random_state=seed) for seed in range(150)]


def sizes_of(truth):
    return np.bincount(truth.labels + 1, minlength=truth.loadings.shape[1] + 1)[1:]


def edges_of(truth):
    return np.triu(truth.sparse, 1) != 0


def test_every_draw_is_a_well_conditioned_model_with_clear_parts(truths):
    for truth in truths:
        assert_allclose(truth.covariance.diagonal(), 1)
        assert np.linalg.eigvalsh(truth.covariance)[0] > 0.02
        assert (np.linalg.eigvalsh(truth.latent_correlation) > 0.01).all()
        assert (truth.latent_precision.diagonal() == 1).all()
        root = np.sqrt(truth.sparse.diagonal())
        partial = np.abs(truth.sparse / np.outer(root, root))[edges_of(truth)]
        assert ((partial > 0.1) & (partial < 0.451)).all()
        assert (np.abs(truth.standardized_loadings[truth.loadings != 0]) > 0.2).all()
        assert max(500, 3 * len(root)) <= rows_above_noise(truth) <= 10_000


def test_no_group_could_be_stated_as_briefly_by_edges(truths):
    for truth in truths:
        members = truth.loadings != 0
        own = members[members.sum(axis=1) == 1].sum(axis=0)
        links = np.count_nonzero(truth.latent_precision, axis=0) - 1
        assert (own >= np.minimum(sizes_of(truth), 3)).all() and (own >= 2).all()
        assert (members.sum(axis=0) + links >= 4).all()
        for group in members.T[members.sum(axis=0) < 6]:
            assert not edges_of(truth)[np.ix_(group, group)].any()


def test_the_draws_cover_the_shapes(truths):
    sizes = [sizes_of(truth) for truth in truths]
    widths = [len(truth.sparse) for truth in truths]
    assert 10 <= min(widths) < 13 and 350 < max(widths) <= 400
    assert 0.05 < np.mean([len(each) == 0 for each in sizes]) < 0.2 and max(map(len, sizes)) == 40
    assert min(np.concatenate(sizes)) == 2 and max(np.concatenate(sizes)) >= 38
    features = [
        lambda t: (np.count_nonzero(t.loadings, axis=1) > 1).any(),
        lambda t: edges_of(t)[np.ix_(t.labels >= 0, t.labels >= 0)].any(),
        lambda t: t.loadings.any() and edges_of(t)[t.labels < 0].any(),
        lambda t: (np.triu(t.latent_correlation, 1) > 0.4).any(),
        lambda t: (t.loadings < 0).any(),
    ]
    for feature in features:
        assert 0.15 < np.mean([feature(truth) for truth in truths]) < 0.85


def test_a_seed_and_the_arguments_fix_the_draw():
    one, other = (make_mixed(37, random_state=seed) for seed in (5, np.random.default_rng(5)))
    assert_array_equal(one.precision, other.precision)
    assert one.sample(3).shape == (3, 37)
    for seed in range(30):
        assert make_mixed(10, no_group_share=0, random_state=seed).loadings.any()
        assert make_mixed(10, no_group_share=1, random_state=seed).loadings.shape == (10, 0)


def test_the_rows_follow_the_textbook_variance_of_an_edge():
    rows = rows_above_noise(Truth(np.array([[1, 0.1], [0.1, 1]]), np.empty((2, 0))))
    assert rows * 0.1**2 / (1 + 0.1**2) == pytest.approx(4 * np.log(rows * 2**2), rel=1e-3)


def test_a_weaker_loading_needs_more_rows_and_an_unidentified_one_is_refused():
    truth = make_linked([6], loading=0.7)
    weak = replace(truth, loadings=truth.loadings * np.c_[[0.1, 1, 1, 1, 1, 1]])
    assert rows_above_noise(truth) == 500 < rows_above_noise(weak)
    with pytest.raises(InputError, match="not identified"):
        rows_above_noise(make_linked([2]))


@pytest.mark.parametrize(
    ("topology", "expected"),
    [
        (grid, nx.grid_2d_graph(4, 5)),
        (hubs, nx.disjoint_union(nx.star_graph(9), nx.star_graph(9))),
        (lambda p, rng: small_world(p, rng, rewired=0), nx.circulant_graph(20, [1, 2])),
    ],
)
def test_topologies(topology, expected):
    assert nx.is_isomorphic(nx.Graph(topology(20, np.random.default_rng(0)).tolist()), expected)


@pytest.mark.parametrize(
    "options",
    [{"n_variables": size} for size in (9, 12.5, (30, 20), (10, 20, 30))] + [{"no_group_share": 2}],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        make_mixed(**options)
