"""The default level of a model with links, and the ladder around it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from selection.cases import agreement, correlation, count, linked, sizes
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from lvggm import LatentNetwork
from lvggm.metrics import edge_recovery, latent_recovery, link_recovery
from lvggm.synthetic import (
    make_linked,
    make_misspecified,
    make_model,
    make_nested,
    make_truth,
    random_tree,
)

SEEDS = range(3000, 3005)


@pytest.fixture(scope="module")
def nested():
    truth = make_nested([[4, 5, 4], [5, 4], [4, 4, 4]], random_state=1000)
    return truth, correlation(truth, 3000)


def test_textbook_models_get_their_number_of_causes_and_of_loadings():
    right = found_loadings = true_loadings = 0
    for seed in range(2000, 2040):
        rng = np.random.default_rng(seed)
        truth = make_linked(rng.integers(3, 9, rng.integers(2, 7)), random_state=rng)
        n = int(rng.integers(500, 1001))
        found = linked(correlation(truth, n, rng), n)
        right += count(found) == count(truth) and found.ladder.finest() is None
        found_loadings += np.count_nonzero(found.loadings)
        true_loadings += np.count_nonzero(truth.loadings)
    assert right >= 37
    assert found_loadings == pytest.approx(true_loadings, rel=0.02)


@pytest.mark.parametrize("name", ["model1", "model2", "model3", "large"])
def test_the_papers_models_have_one_level_and_no_links(name):
    truth = make_model(name, random_state=500)
    found = linked(correlation(truth, 2250), 2250)
    assert count(found) == count(truth) and sizes(found) == []
    assert edge_recovery(found.sparse.toarray(), truth.sparse).f1 >= 0.97
    assert latent_recovery(found.loadings, truth.loadings).f1 >= 0.96
    assert np.count_nonzero(np.triu(found.links, 1)) <= 1


def test_all_links_are_given_where_the_data_want_none():
    found = linked(correlation(make_model("model1", random_state=500), 2250), 2250, links="all")
    assert count(found) == 3 and found.links.all()


@pytest.mark.parametrize("generator", ["flat", "signed", "wishart"])
@pytest.mark.parametrize("graph", [None, random_tree])
def test_a_graph_of_edges_has_no_cause(graph, generator):
    truth = make_truth(30, graph, [], generator, random_state=500)
    assert count(linked(correlation(truth, 2250), 2250)) == 0


def test_links_edges_and_cross_loadings_are_told_apart():
    truth = make_linked(
        [6] * 5, correlation=(0.3, 0.5), links="tree", cross_share=0.1, edges=3, random_state=1000
    )
    found = linked(correlation(truth, 20_000), 20_000)
    assert edge_recovery(found.sparse.toarray(), truth.sparse).f1 == 1
    assert latent_recovery(found.loadings, truth.loadings).f1 == 1
    assert link_recovery(found.links, found.loadings, truth.links, truth.loadings).f1 >= 0.8


def test_facets_fall_under_their_causes(nested):
    truth, _ = nested
    net = LatentNetwork().fit(truth.sample(3000, 1))
    facets = net.facets_
    assert adjusted_rand_score(net.labels_, truth.broad_labels) == 1
    assert adjusted_rand_score(facets.labels_, truth.labels) == 1
    assert_array_equal(facets.parents_[facets.labels_], net.labels_)
    assert (np.diff(facets.parents_) >= 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_with_one_level_gets_one(seed):
    truth = make_linked([5, 6, 4, 7, 5], correlation=(0.1, 0.4), random_state=seed)
    found = linked(correlation(truth, 1500, seed), 1500)
    assert agreement(found, truth.labels) == 1
    assert sizes(found) == [] and found.ladder.finest() is None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_nested_table_gets_two_levels(seed):
    truth = make_nested([[4, 5, 4], [5, 4], [4, 4, 4]], random_state=seed)
    found = linked(correlation(truth, 3000, seed), 3000)
    assert (count(found), sizes(found)) == (3, [8])
    assert agreement(found, truth.broad_labels) == 1
    assert agreement(found.ladder.finest(), truth.labels) == 1
    assert found.ladder.finest() is found.ladder.others()[-1]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_general_cause_tops_the_ladder(seed):
    truth = make_linked([6] * 5, correlation=0.65, random_state=seed)
    found = linked(correlation(truth, 1500, seed), 1500)
    assert (count(found), sizes(found)) == (5, [1])
    top = found.ladder.others()[0]
    assert top.general and not found.general and (top.loadings > 0).all()


def many_levels(seed):
    """The correlations of 16 facets in pairs, fours and eights, among minor causes."""
    apart = np.bitwise_xor.outer(np.arange(16), np.arange(16))
    latent = np.array([1, 0.75, 0.6, 0.48, 0.38])[np.frexp(apart)[1]]
    truth = make_misspecified(
        [5] * 16, loading=(0.7, 0.85), correlation=latent, minor_share=0.08, random_state=seed
    )
    return correlation(truth, 3000, seed)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_ladder_is_short_and_each_of_its_levels_can_be_asked_for(seed):
    corr = many_levels(seed)
    found = linked(corr, 3000)
    others = found.ladder.others()
    assert 2 <= len(others) <= 4 and sum(not level.general for level in others) <= 3
    assert sizes(found) == sorted(set(sizes(found)) - {count(found)})
    for level in others:
        asked = linked(corr, 3000, n_latent=count(level))
        assert level.converged
        assert_array_equal(asked.loadings, level.loadings)
        assert_array_equal(asked.sparse.toarray(), level.sparse.toarray())
        assert count(found) in sizes(asked) and len(sizes(asked)) <= 4


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_number_between_the_levels_takes_a_place_on_the_ladder(seed):
    corr = many_levels(seed)
    found = linked(corr, 3000)
    asked = min(set(range(3, 16)) - {count(found), *sizes(found)})
    others = linked(corr, 3000, n_latent=asked).ladder.others()
    assert sum(not level.general for level in others) <= 3
    assert asked not in map(count, others)


@pytest.mark.parametrize("n", [1000, 100_000])
def test_more_rows_do_not_buy_minor_causes(n):
    truth = make_misspecified([6] * 4, minor_share=0.15, random_state=1000)
    found = linked(correlation(truth, n), n)
    assert agreement(found, truth.labels) == 1
    assert np.count_nonzero(found.loadings) <= 1.2 * 24


@pytest.mark.parametrize("seed", range(1000, 1005))
def test_unrelated_columns_form_no_group(seed):
    truth = make_linked([8, 8], loading=0.75, correlation=0.0, n_unrelated=24, random_state=seed)
    found = linked(correlation(truth, 300, seed), 300)
    assert count(found) == 2 and np.count_nonzero(found.loadings[16:]) <= 2


@pytest.mark.parametrize("asked", [0, 1, 2, 3, 5, 8, 10])
def test_the_number_asked_for_is_given_and_is_the_tables_choice(nested, asked):
    truth, corr = nested
    found = linked(corr, 3000, n_latent=asked)
    assert count(found) == asked
    assert [row["n_latent"] for row in found.selection if row["selected"]] == [asked]
    assert not (finest := found.ladder and found.ladder.finest()) or count(finest) > asked
    if labels := {3: list(truth.broad_labels), 8: list(truth.labels)}.get(asked):
        assert agreement(found, labels) == 1


def test_asking_for_the_number_found_changes_nothing(nested):
    free = linked(nested[1], 3000)
    assert_array_equal(linked(nested[1], 3000, n_latent=count(free)).loadings, free.loadings)


@pytest.mark.parametrize(("most", "expected"), [(0, 0), (2, 2), (4, 3)])
def test_a_limit_holds_for_the_answer_and_its_table(nested, most, expected):
    found = linked(nested[1], 3000, max_latent=most)
    assert count(found) == expected
    assert max(row["n_latent"] for row in found.selection) <= most
    assert min(found.selection, key=lambda row: row["criterion"])["selected"]


def test_most_members_load_positively_however_strong_the_others_are():
    loadings = np.array([0.9, 0.9, -0.5, -0.5, -0.5])
    found = linked(np.outer(loadings, loadings) + np.diag(1 - loadings**2), 1000)
    assert_array_equal(np.sign(found.loadings[:, 0]), -np.sign(loadings))


@pytest.mark.parametrize(
    "options",
    [{"minor_share": 0.3}, {"minor_share": 0.03, "loading": (0.9, 0.98), "correlation": 0.85}],
    ids=["minor causes", "a very strong common cause"],
)
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_order_signs_and_rounding_change_no_graph(seed, options):
    rng = np.random.default_rng(seed)
    corr = correlation(make_misspecified([6] * 5, **options, random_state=rng), 1500, rng)
    order, signs = rng.permutation(30), rng.choice([-1, 1], 30)
    noise = np.triu(1e-12 * rng.standard_normal((30, 30)), 1)
    changed = ((corr + noise + noise.T) * np.outer(signs, signs))[np.ix_(order, order)]
    plain, mixed = linked(corr, 1500), linked(changed, 1500)
    assert_allclose(
        np.abs(mixed.sparse.toarray()),
        np.abs(plain.sparse.toarray()[np.ix_(order, order)]),
        rtol=1e-4,
    )
    assert_allclose(np.abs(mixed.loadings), np.abs(plain.loadings[order]), rtol=1e-4)


def test_the_same_result_at_any_thread_count():
    truth = make_nested([[15, 15]] * 8, random_state=1000)
    corr, results = correlation(truth, 2000), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found = linked(corr, 2000)
            results.append((found, found.ladder.finest()))
    for one, other in zip(*results, strict=True):
        assert_array_equal(one.loadings, other.loadings)
        assert_array_equal(one.sparse.toarray(), other.sparse.toarray())
    assert agreement(results[0][1], truth.labels) == 1
