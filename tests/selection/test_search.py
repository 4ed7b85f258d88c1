"""The search for the paper's model. The study measures its accuracy over more seeds."""

import numpy as np
import pytest
from selection.cases import correlation, factor_correlation, fitted, unlinked

from lvggm import InputError
from lvggm.convex.rotation import principal_atoms
from lvggm.metrics import edge_recovery, latent_recovery
from lvggm.model.building import heywood_columns
from lvggm.selection.groups import convex_start
from lvggm.synthetic import consecutive_groups, make_model, make_truth, random_tree

N = 2250


@pytest.mark.parametrize("name", ["model1", "model2", "model3", "large"])
def test_selection_recovers_the_flat_models(name):
    truth = make_model(name, random_state=500)
    found = unlinked(correlation(truth, N), N)
    assert found.loadings.shape == truth.loadings.shape
    assert edge_recovery(found.sparse.toarray(), truth.sparse).f1 >= 0.97
    assert latent_recovery(found.loadings, truth.loadings).f1 >= 0.96


def test_half_overlapping_groups_are_not_merged():
    scores = []
    for seed in range(1000, 1020):
        truth = make_truth(60, random_tree, consecutive_groups([15] * 4, 7), random_state=seed)
        found = unlinked(correlation(truth, 3000, seed), 3000)
        scores.append(latent_recovery(found.loadings, truth.loadings).f1)
    assert np.mean(scores) >= 0.95


def stars(p, rng):
    return np.array([(hub, hub + j) for hub in range(0, p, 10) for j in range(1, 9)])


def triangles(p, rng):
    return np.array([(i + a, i + b) for i in range(0, p, 3) for a, b in [(0, 1), (0, 2), (1, 2)]])


@pytest.mark.parametrize("graph", [None, random_tree, stars, triangles])
@pytest.mark.parametrize("seed", [500, 501])
def test_edges_do_not_become_latent_variables(graph, seed):
    truth = make_truth(30, graph, [], edge_weight=-0.2, random_state=seed)
    found = unlinked(correlation(truth, N, seed), N)
    assert found.loadings.shape[1] == 0
    assert abs(np.count_nonzero(found.sparse.toarray()) - np.count_nonzero(truth.sparse)) <= 2


def test_small_strong_groups_do_not_become_edges():
    truth = make_truth(15, None, consecutive_groups([5, 5, 5]), loading_norm=0.93)
    fits = [unlinked(correlation(truth, 500, seed), 500) for seed in range(10)]
    assert all(found.loadings.shape[1] == 3 for found in fits)
    assert np.mean([latent_recovery(found.loadings, truth.loadings).f1 for found in fits]) >= 0.95


def test_order_and_signs_of_columns_change_nothing():
    corr, rng = correlation(make_model("model3", "wishart", 500), N), np.random.default_rng(0)
    order, signs = rng.permutation(45), rng.choice([-1, 1], 45)
    plain = unlinked(corr, N)
    mixed = unlinked((corr * np.outer(signs, signs))[np.ix_(order, order)], N)
    np.testing.assert_allclose(
        np.abs(mixed.sparse.toarray()), np.abs(plain.sparse.toarray()[np.ix_(order, order)])
    )
    np.testing.assert_allclose(np.abs(mixed.loadings), np.abs(plain.loadings[order]))


@pytest.mark.parametrize("n_latent", [0, 1, 3, 6])
def test_fixed_number_is_kept(n_latent):
    found = unlinked(correlation(make_model("model1"), N), N, n_latent=n_latent)
    assert found.loadings.shape[1] == n_latent
    assert ((found.loadings != 0).sum(axis=0) >= 3).all()
    assert np.linalg.eigvalsh(found.sparse.toarray() - found.loadings @ found.loadings.T)[0] > 0
    assert any("more latent variables" in note for note in found.notes) == (n_latent == 1)


@pytest.mark.parametrize("k", [10, 15, 20])
def test_fixed_group_size_is_kept(k):
    truth = make_model("model1")
    found = unlinked(correlation(truth, N), N, n_latent=3, group_size=k)
    assert (found.loadings != 0).sum(axis=0).tolist() == [k] * 3
    assert latent_recovery(found.loadings, truth.loadings).f1 >= 2 * min(k, 15) / (k + 15) - 0.03


@pytest.mark.parametrize("column", [0, 4, 9])
def test_a_column_that_nearly_is_the_latent_variable_keeps_all_members_and_is_a_heywood_case(
    column,
):
    corr = factor_correlation(np.insert(np.full(9, 0.6), column, 0.995))
    found = unlinked(corr, 2000, n_latent=1)
    assert np.count_nonzero(found.loadings) == 10
    assert np.flatnonzero(heywood_columns(found)).tolist() == [column]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_latent": 4}, "identify at most 3"),
        ({"group_size": 2}, "at least 3"),
        ({"group_size": 7}, "exceeds"),
    ],
)
def test_impossible_settings(settings, message):
    with pytest.raises(InputError, match=message):
        unlinked(np.eye(6), 100, **settings)


@pytest.mark.parametrize("seed", range(1000, 1004))
def test_the_signs_that_lapack_chooses_do_not_move_the_convex_start(seed, monkeypatch):
    truth = make_truth(24, random_tree, consecutive_groups([14, 13], 3), random_state=seed)
    criterion, _ = fitted(truth, 600, seed=seed, links=False)
    usual = convex_start.trace_start(criterion, 5)
    monkeypatch.setattr(convex_start, "principal_atoms", lambda *given: -principal_atoms(*given))
    np.testing.assert_array_equal(convex_start.trace_start(criterion, 5).loadings, usual.loadings)
