"""Causes and edges in one table, and groups that are many or small."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from selection.cases import agreement, correlation, count, linked, unlinked, wrong_edges

from lvggm import LatentGraphicalModel, LatentNetwork
from lvggm.metrics import edge_recovery, latent_recovery
from lvggm.synthetic import (
    Truth,
    chains,
    consecutive_groups,
    make_linked,
    make_misspecified,
    make_mixed,
    make_model,
    make_nested,
    make_truth,
    random_tree,
    rows_above_noise,
)
from lvggm.synthetic.topologies import grid, hubs, small_world

SEEDS = range(4000, 4004)


def chain(p, rng):
    return chains(p, rng, p)


def edges_alone(p, shape, rng):
    """S, with partial correlations of 0.4 where the degrees allow so much."""
    pairs, sparse = shape(p, rng), np.eye(p)
    degrees = np.bincount(pairs.ravel())[pairs].prod(axis=1)
    weights = np.minimum(0.4, 0.85 / np.sqrt(degrees))
    sparse[pairs[:, 0], pairs[:, 1]] = sparse[pairs[:, 1], pairs[:, 0]] = -weights
    return sparse


@pytest.mark.parametrize("shape", [chain, random_tree, hubs, grid, small_world])
def test_three_groups_beside_edges_stay_three(shape):
    wrong = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        groups = make_linked([5] * 3, correlation=0.3, random_state=rng)
        sparse = block_diag(groups.sparse, edges_alone(15, shape, rng))
        truth = Truth(sparse, np.pad(groups.loadings, ((0, 15), (0, 0))), groups.links)
        found = linked(correlation(truth, 2000, rng), 2000)
        assert count(found) == 3 and agreement(found, truth.labels) > 0.9, seed
        wrong.append(wrong_edges(found, truth) / 30)
    assert np.mean(wrong) <= 0.05


@pytest.mark.parametrize("estimator", [LatentNetwork, LatentGraphicalModel])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_world_has_no_cause(estimator, seed):
    rng = np.random.default_rng(seed)
    truth = Truth(edges_alone(40, small_world, rng), np.zeros((40, 0)))
    model = estimator().fit(truth.sample(2000, rng))
    assert model.n_latent_ == 0
    assert edge_recovery(model.sparse_, truth.sparse).f1 >= 0.97


def test_graphs_composed_at_random_are_found():
    scores = []
    for seed in range(4000, 4100):
        rng = np.random.default_rng(seed)
        truth = make_mixed((10, 50), random_state=rng)
        n = rows_above_noise(truth)
        found = linked(correlation(truth, n, rng), n)
        assert found.converged, seed
        wrong = wrong_edges(found, truth) / len(truth.sparse)
        scores.append((count(found) == count(truth), agreement(found, truth.labels), wrong))
    right, agreed, wrong = np.mean(scores, axis=0)
    assert right >= 0.85 and agreed >= 0.92 and wrong <= 0.05


@pytest.mark.parametrize("h", [25, 26])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_many_groups_of_four_are_found_on_either_side_of_a_hundred_variables(h, seed):
    truth = make_linked([4] * h, correlation=0.3, random_state=seed)
    found = linked(correlation(truth, 2000, seed), 2000)
    assert count(found) == h and agreement(found, truth.labels) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_two_members_suffice_where_links_identify_them(seed):
    truth = make_linked([2] * 5, loading=(0.7, 0.85), correlation=(0.3, 0.5), random_state=seed)
    found = linked(correlation(truth, 2000, seed), 2000)
    assert count(found) == 5 and agreement(found, truth.labels) == 1


@pytest.mark.parametrize("search", [linked, unlinked])
def test_chains_among_the_members_of_two_groups_are_edges(search):
    scores = []
    for seed in range(4000, 4010):
        truth = make_truth(16, chains, consecutive_groups([8, 8]), random_state=seed)
        found = search(correlation(truth, 1000, seed), 1000)
        edges = edge_recovery(found.sparse.toarray(), truth.sparse)
        scores.append((edges.f1, latent_recovery(found.loadings, truth.loadings).f1))
    assert np.mean(scores, axis=0).min() >= 0.9


@pytest.mark.parametrize("search", [linked, unlinked])
def test_a_group_size_finds_the_scales_of_a_table_that_no_graph_fits(search):
    scores = []
    for seed in range(4000, 4010):
        truth = make_misspecified(
            [5] * 5, correlation=(0, 0.3), minor_share=0.15, random_state=seed
        )
        found = search(correlation(truth, 2500, seed), 2500, group_size=5)
        assert set((found.loadings != 0).sum(axis=0)) == {5}
        scores.append(agreement(found, truth.labels))
    assert np.mean(scores) >= 0.93


@pytest.mark.parametrize("n", [2250, 9000, 200_000])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_more_rows_do_not_lose_weak_groups_on_a_tree(n, seed):
    truth = make_model("model1", random_state=seed)
    found = linked(correlation(truth, n, seed), n)
    assert count(found) == 3 and agreement(found, truth.labels) > 0.9


def test_with_few_rows_the_members_of_a_facet_do_not_turn_into_edges():
    scores = []
    for seed in range(4000, 4010):
        truth = make_nested([[4] * 3] * 3, random_state=seed)
        found = linked(correlation(truth, 250, seed), 250)
        scores.append(agreement(found.ladder.finest() or found, truth.labels))
    assert np.mean(scores) >= 0.88


@pytest.mark.parametrize(
    ("sizes", "n", "loading", "similarity"),
    [
        ([20], 200, 0.6, 0.0),
        ([40], 300, 0.6, 0.0),
        ([4] * 3, 100, 0.65, 0.3),
        ([5] * 3, 60, 0.65, 0.3),
        ([2] * 5, 800, 0.8, 0.3),
    ],
)
def test_plain_scales_are_neither_cut_nor_taken_for_edges(sizes, n, loading, similarity):
    truth = make_linked(sizes, loading=loading, correlation=similarity)
    found = [count(linked(correlation(truth, n, seed), n)) for seed in range(6000, 6010)]
    assert found.count(len(sizes)) >= 8


@pytest.mark.parametrize(
    ("sizes", "n", "similarity", "least"), [([4] * 3, 300, 0.0, 0.95), ([6] * 5, 200, 0.5, 0.83)]
)
def test_weak_scales_are_neither_merged_nor_taken_for_edges(sizes, n, similarity, least):
    scores = []
    for seed in range(6000, 6030):
        truth = make_linked(sizes, loading=(0.35, 0.6), correlation=similarity, random_state=seed)
        scores.append(agreement(linked(correlation(truth, n, seed), n), truth.labels))
    assert np.mean(scores) >= least


def test_no_clique_of_edges_replaces_a_cause_however_many_the_rows():
    labels = np.repeat(np.arange(6), 6)
    for seed in SEEDS:
        own = np.random.default_rng(seed).uniform(0.35, 0.55, 36)
        corr = 0.25 + np.outer(own, own) * (labels[:, None] == labels)
        np.fill_diagonal(corr, 1.0)
        assert agreement(linked(corr, 100_000), labels) > 0.85, seed


def test_weak_groups_keep_their_low_price_where_the_communities_are_only_pairs():
    found = []
    for seed in (1027, 1038, 1045):  # Draws in which they are.
        truth = make_model("large", "signed", seed)
        found.append(
            count(linked(correlation(truth, 2000, np.random.default_rng([seed, 1])), 2000))
        )
    assert min(found) >= 3
