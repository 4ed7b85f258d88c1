"""Factors, communities and partitions of tables whose groups are known."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from selection.populations import (
    blocks,
    criterion_for,
    edges_of,
    exact,
    groups_of,
    population,
    precision,
    runs,
    start_precision,
)

from lvggm.data.correlate.gram import Gram
from lvggm.selection import tuning
from lvggm.selection.fit.starts import Start
from lvggm.selection.groups import causes, communities, factors, groupings
from lvggm.selection.groups.communities import Communities, partial_weights
from lvggm.selection.groups.convex_start import trace_start
from lvggm.selection.groups.groupings import Groupings, representatives
from lvggm.selection.groups.partition import Partition, rotated_partition


def labels_of(*sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def chain(size, step):
    return step ** abs(np.subtract.outer(range(size), range(size)))


def partition(pattern, between=0.0, **settings):
    criterion = criterion_for(population(pattern, between), **settings)
    return criterion, Partition.of(criterion.correlations, pattern != 0)


@pytest.mark.parametrize(
    "loadings",
    [[0.3] * 2, [0.8, -0.8], [0.2] * 3, [0.7, 0.6, 0.5], [0.9, -0.8, 0.7, 0.3, -0.2], [0.1] * 8],
)
def test_the_principal_axis_of_one_factor_is_its_loadings(loadings):
    found = factors.principal_axis(population(np.array(loadings)[:, None]))
    assert_allclose(found * np.sign(found[0]), loadings, rtol=0.015)


def test_a_wide_blocks_axis_and_second_eigenvalue_are_those_of_its_matrix():
    root = np.random.default_rng(0).standard_normal((6, 20)) + np.arange(6)[:, None] / 2
    gram = Gram(np.sqrt(0.8) * root / np.linalg.norm(root, axis=0), 0.2)
    assert factors.second_eigenvalue(gram) == pytest.approx(np.linalg.eigvalsh(gram[:])[-2])
    assert_allclose(factors.principal_axis(gram), factors.principal_axis(gram[:]), atol=1e-3)


@pytest.mark.parametrize(("share", "count"), [(0.98, 1), (1.02, 2)])
def test_axes_count_from_the_edge_of_marchenko_and_pasturs_law(share, count):
    def two_pairs(second):
        return criterion_for(population(np.zeros((10, 0)), 0, {(0, 1): 0.9, (2, 3): second}), 250)

    edge = 1.2**2  # (1 + √(p / n))²
    assert factors.count_above_noise(two_pairs(share * edge - 1)) == count
    left = (10 - 1.9) / 9  # What the first axis leaves to each other.
    assert factors.has_one_axis(two_pairs(share * left * edge - 1)) == (count == 1)


def test_a_second_eigenvalue_below_one_is_no_axis_however_many_the_rows():
    # It is 0.51 + 5 * 0.49 * (1 - between).
    for between, one in (0.82, True), (0.78, False):
        assert factors.has_one_axis(criterion_for(population(blocks(5, 5), between), 1e6)) == one


def test_an_axis_is_oriented_by_its_largest_entry():
    assert factors.oriented(np.array([[1, 3], [-2, -1.0]])).tolist() == [[-1, 3], [2, -1]]


@pytest.fixture(scope="module")
def oblique():
    pattern = blocks(6, 5, 7) * np.linspace(0.8, 1.15, 18)[:, None]
    return pattern, *exact(pattern, 0.4, n=2000)


def test_factor_analysis_reproduces_a_population_and_promax_its_pattern(oblique):
    pattern, criterion, model = oblique
    dense = factors.factor_analysis(criterion.correlations, 3)
    assert_allclose(start_precision(dense), precision(model), atol=0.01)
    found = abs(factors.oblique_pattern(criterion.correlations, dense))
    assert_allclose(found[:, found[[0, 6, 11]].argmax(axis=1)], pattern, atol=0.02)
    assert groups_of(factors.start(criterion, 3).loadings) == runs(6, 5, 7)
    assert groups_of(rotated_partition(criterion, 3).pattern) == runs(6, 5, 7)


def test_freed_loadings_carry_the_links(oblique):
    _, criterion, model = oblique
    freed = factors.freed(criterion, Start.of(model))
    assert_allclose(start_precision(freed), precision(model), atol=1e-3)


@pytest.mark.parametrize("oblique", [False, True])
def test_thinning_keeps_the_loadings_that_earn_their_price(oblique):
    pattern = blocks(10, 10)
    pattern[0, 0] = 0.1
    plain, model = exact(pattern, linked=False, pair_counts=np.full((20, 20), 2000.0), n=4000)
    dense = Start.of(model)._replace(loadings=model.scaled_loadings @ [[0.8, 0.6], [-0.6, 0.8]])
    # The weak member is worth a correlation with its group's best score, in the rows it has.
    signal = 9 * 0.49 / 0.51
    statistic = -2000 * np.log1p(-0.01 * signal / (1 + signal))
    for share, first in (1.2, 0), (0.8, 1):
        criterion = replace(plain, dispersion=statistic / plain.loading_price / share)
        found = factors.thinned(criterion, dense, oblique=oblique).loadings
        assert groups_of(found) == [[*range(first, 10)], [*range(10, 20)]]
        assert_allclose(
            abs(found).sum(axis=1)[1:], model.scaled_loadings.sum(axis=1)[1:], rtol=0.01
        )


def test_the_convex_start_has_the_groups_and_edges_of_a_population():
    corr = population(blocks(8, 8, 4)[:, :2], edges={(17, 18): 0.4})
    criterion = criterion_for(corr, 2000, linked=False)
    start = trace_start(criterion, 5)
    assert groups_of(start.loadings) == runs(8, 8) and edges_of(start) == {(17, 18)}
    assert trace_start(criterion, 1).loadings.shape == (20, 1)


def test_a_partition_has_the_loadings_and_correlations_of_its_population(oblique):
    pattern, criterion, _ = oblique
    found = Partition.labelled(criterion.correlations, 2 * labels_of(6, 5, 7))
    assert_allclose(found.pattern, pattern, atol=2e-3)
    assert_allclose(found.correlation, np.where(np.eye(3), 1, 0.4), atol=2e-3)
    alone = Partition.labelled(criterion.correlations, np.r_[-1, 0, 1, 1, [2] * 14])
    assert alone.labels.tolist() == [-1, -1, 0, 0, *[1] * 14]


def test_a_partition_of_unrelated_causes_starts_at_their_distribution():
    criterion, found = partition(blocks(4, 6) * np.linspace(0.7, 1.2, 10)[:, None])
    covariance = np.linalg.inv(start_precision(found.start()))
    assert_allclose(covariance, criterion.correlations.matrix, atol=5e-3)
    assert found.start().anchors is None
    assert groups_of(found.start(anchored=True).anchors) == runs(4, 6)


@pytest.mark.parametrize(("share", "kept"), [(0.9, False), (1.1, True)])
@pytest.mark.parametrize("scarcity", [1, 2])
def test_a_member_stays_if_it_earns_its_price(share, kept, scarcity):
    pattern = blocks(30, loading=0.4)
    pattern[0] = 0.3
    criterion, found = partition(pattern, pair_counts=np.full((30, 30), 400 / scarcity), n=400)
    corr = criterion.correlations.matrix
    ratio = 400 / scarcity * np.log(np.linalg.inv(corr)[0, 0])  # Of a regression on the others.
    criterion = replace(criterion, loading_share=ratio / criterion.edge_price / share)
    assert (found.supported(criterion).labels[:2] == 0).tolist() == [kept, True]


@pytest.mark.parametrize(("share", "h"), [(0.9, 0), (1.1, 1)])
@pytest.mark.parametrize(("unrelated", "loading_share"), [(0, 0.5), (200, 0.2)])
def test_a_group_must_earn_its_price_and_more_than_the_luckiest_of_its_size(
    share, h, unrelated, loading_share
):
    p = 6 + unrelated
    criterion, found = partition(blocks(6, unrelated, loading=0.5)[:, :1])
    choices = np.prod(np.arange(p - 5, p + 1) / np.arange(1, 7)) * 2**6
    gain, n = -np.linalg.slogdet(criterion.correlations.matrix)[1], 100
    for _ in range(10):
        price = np.log(n * p**2)
        n = share * (price + max(6 * loading_share * price, 2 * np.log(choices))) / gain
    criterion = replace(criterion, n=n, loading_share=loading_share)
    assert found.supported(criterion, np.ones(p, bool)).h == h


def test_a_chain_is_no_group_unless_its_variables_are_known_to_be_caused():
    criterion = criterion_for(block_diag(chain(6, 0.6), population(blocks(5))), 2000)
    found = Partition.labelled(criterion.correlations, labels_of(6, 5))
    assert found.supported(criterion).labels.tolist() == [-1] * 6 + [0] * 5
    assert found.supported(criterion, np.ones(11, bool)) is found


def test_a_ring_has_gaps_and_a_cause_or_a_dense_graph_has_none():
    def gaps(*steps, size=10):
        half = sum(np.roll(np.eye(size), step, 0) for step in steps) * 0.4 / len(steps)
        covariance = np.linalg.inv(np.eye(size) - half - half.T)
        return has_gaps(covariance / covariance[0, 0])

    def has_gaps(corr):
        return causes._has_gaps(criterion_for(corr, 5000), corr, len(corr))

    assert gaps(1) and gaps(1, 2) and not gaps(1, 2, 3) and not gaps(1, size=4)
    assert not has_gaps(population(blocks(10)))
    # Beside a chain, a weak cause leaves every other pair leaning its way.
    assert has_gaps(chain(10, 0.4)) and not has_gaps(0.92 * chain(10, 0.4) + 0.08)


def test_a_rows_pair_products_sum_to_the_correlations():
    rows = np.random.default_rng(0).standard_normal((30, 4)) * [1, 2, 3, 4] + 5
    products = causes._pair_products(causes._standardised(rows))
    assert products.mean() == pytest.approx(np.corrcoef(rows.T).sum() - 4)


@pytest.mark.parametrize(
    ("between", "n", "merged"),
    [(0.95, 1000, True), (0.88, 1000, False), (0.88, 100, True), (0.7, 10, False)],
)
def test_causes_merge_if_they_are_alike_or_within_sampling_error_of_it(between, n, merged):
    latent = block_diag(1, [[1, between], [between, 1]])
    criterion, found = partition(blocks(5, 4, 4), latent, n=n)
    assert groups_of(found.distinct(criterion).pattern) == (runs(5, 8) if merged else runs(5, 4, 4))


def test_causes_merge_by_the_second_axis_of_their_members_or_of_the_table():
    # Forty members of each leave a second eigenvalue of 1.49, which noise reaches in 1,600 rows.
    for n, h in (1400, 1), (1900, 2):
        criterion, found = partition(blocks(40, 40), 0.95, n=n)
        assert found.distinct(criterion).h == h
    criterion, found = partition(blocks(4, 4), 0.85)
    assert found.distinct(criterion).h == 1
    criterion, found = partition(blocks(4, 4, 4), 0.97)
    assert len(found.alike(criterion)) == 1 and found.distinct(criterion).h == 1


@pytest.mark.parametrize("n", [20, 400])
def test_weights_are_the_shrunk_partial_correlations_less_their_noise(n, monkeypatch):
    corr = np.corrcoef(np.random.default_rng(0).standard_normal((30, 40)))
    ridge = tuning.RIDGE * (1 + 30 / n)
    inverse = np.linalg.inv((corr + ridge * np.eye(30)) / (1 + ridge))
    scale = np.sqrt(inverse.diagonal())
    error = np.mean((inverse @ corr @ inverse).diagonal() / scale**2) / (1 + ridge) / np.sqrt(n)
    expected = np.maximum(abs(inverse) / np.outer(scale, scale) - error * min(30 / n, 1), 0)
    np.fill_diagonal(expected, 0)
    assert_allclose(partial_weights(criterion_for(corr, n)).toarray(), expected, atol=1e-12)
    monkeypatch.setattr(communities, "_MOST_WEIGHTS", 90)
    monkeypatch.setattr(communities, "_LEAST_NEIGHBOURS", 2)
    strongest = expected >= np.sort(expected, axis=1)[:, [-3]]
    expected *= strongest | strongest.T
    assert_allclose(partial_weights(criterion_for(corr, n)).toarray(), expected, atol=1e-12)


def cliques(sizes, between):
    labels = labels_of(*sizes)
    weights = np.where(np.eye(len(sizes)), 1.0, between)[np.ix_(labels, labels)]
    return Communities(csr_array(weights - np.eye(len(labels))))


def test_communities_are_merged_or_parted_to_the_number_asked_for():
    between = np.full((4, 4), 0.01)
    between[0, 1] = between[1, 0] = 0.3
    between[2, 3] = between[3, 2] = 0.6
    found = cliques([5] * 4, between)
    assert_array_equal(found.best(1.0), labels_of(10, 10))
    for sizes in [20], [10, 10], [5, 5, 10], [5] * 4:
        assert_array_equal(found.exactly(len(sizes)), labels_of(*sizes))
        assert_array_equal(found._merge_to(labels_of(*[5] * 4), len(sizes)), labels_of(*sizes))
    assert found.exactly(11) is None


def test_a_small_community_joins_the_one_that_is_closest_for_its_size():
    between = np.array([[1, 0, 0.01], [0, 1, 0.012], [0.01, 0.012, 1]])
    found = cliques([10, 4, 2], between)
    assert_array_equal(found.best(1.0), labels_of(10, 4, 2))
    assert_array_equal(found.best(1.0, pairs=False), labels_of(10, 6))
    assert_array_equal(cliques([2, 2, 3], 0.01).best(1.0, pairs=False), labels_of(2, 2, 3))
    assert_array_equal(cliques([3, 6], 0.01).best(1.0, pairs=False), labels_of(3, 6))
    # Two that are too small are enough together.
    between = np.array([[1, 0.001, 0.001], [0.001, 1, 0.1], [0.001, 0.1, 1]])
    labels = labels_of(6, 2, 2)
    assert_array_equal(cliques([6, 2, 2], between)._absorb_small(labels, 3), labels_of(6, 4))


@pytest.mark.parametrize("seed", range(3))
def test_agreement_is_dices_index_of_the_joined_pairs(seed):
    one, other = np.random.default_rng(seed).integers(-1, 3, (2, 20))
    first, second = (
        {(i, j) for i, j in combinations(range(20), 2) if labels[i] == labels[j] >= 0}
        for labels in (one, other)
    )
    expected = 2 * len(first & second) / (len(first) + len(second))
    assert groupings._agreement(one, other) == pytest.approx(expected)


def test_the_ladder_is_filled_with_the_options_that_stand_for_most_others():
    def options(*all_sizes):
        return [Partition(blocks(*sizes), np.eye(len(sizes))) for sizes in all_sizes]

    given = [labels_of(24), labels_of(*[2] * 12), labels_of(23, 1)]
    offered = options([12, 6, 6], [5, 4, 3, 4, 4, 4], [4] * 5 + [2, 2], [4] * 4 + [2] * 4, [12, 12])
    assert [each.h for each in representatives(given, offered)] == [7]
    assert [each.h for each in representatives(given[:2], offered[-1:] * 2)] == [2]


@pytest.fixture(scope="module")
def nested():
    latent = 0.1 + np.kron(np.eye(3), np.full((2, 2), 0.55))
    criterion, model = exact(blocks(*[5] * 6), latent, n=2000)
    return Groupings(criterion), model


def test_a_nested_table_has_its_causes_by_default_and_its_facets_when_finer(nested):
    found, model = nested
    assert groups_of(found.at(0).pattern) == runs(10, 10, 10)
    assert groups_of(next(found.finer(3)).pattern) == runs(*[5] * 6)
    assert not list(found.finer(6)) and not list(found.smaller(6))
    assert [each.h for each in found.smaller(3)] == [6]
    assert {each.h for each in found.coarser(model, exact=True)} == {3}
    for sizes in [10] * 3, [5] * 6:
        assert groups_of(found.of_size(len(sizes))[0].pattern) == runs(*sizes)


def test_an_unrelated_member_does_not_hide_an_axis_whose_signs_cancel():
    loadings = np.array([0.0, 0.6, 0.6, -0.6, -0.6])
    found = factors.principal_axis(population(loadings[:, None]))
    assert_allclose(found * np.sign(found[1]), loadings, atol=2e-3)


@pytest.mark.parametrize("n", [60, 300, 1e5])
@pytest.mark.parametrize("size", [3, 4, 8])
@pytest.mark.parametrize("loading", [0.5, 0.8])
def test_a_cause_is_never_a_run_of_edges_even_beside_one(loading, size, n):
    corr = block_diag(population(blocks(size, loading=loading)), chain(8, 0.6))
    found = causes.runs_of_edges(criterion_for(corr, n), [np.arange(size), size + np.arange(8)])
    assert found == [False, True]


def test_a_tree_that_luck_could_explain_counts_only_beside_a_clear_run():
    corr, short, long = block_diag(chain(4, 0.9), chain(8, 0.6)), np.arange(4), np.arange(4, 12)
    few, many = criterion_for(corr, 40), criterion_for(corr, 2000)
    assert causes.runs_of_edges(many, [short]) == [True]
    assert causes.runs_of_edges(few, [short]) == [False]
    assert causes.runs_of_edges(few, [short, long]) == [True, True]
    assert causes.runs_of_edges(criterion_for(corr, 32), [long]) == [False]


@pytest.mark.parametrize(
    ("centre", "n", "edges"), [(0.9999, 500, True), (0.9999, 40, False), (0.85, 500, False)]
)
def test_a_star_is_edges_if_the_rows_show_that_its_centre_is_the_cause(centre, n, edges):
    corr = population(np.array([[centre, *[0.6] * 5, 0.0]]).T)
    assert causes.runs_of_edges(criterion_for(corr, n), [np.arange(6)]) == [edges]


@pytest.mark.parametrize(("length", "counted"), [(3, True), (40, False)])
def test_variables_of_no_cause_do_not_lower_the_resolution(length, counted):
    corr = block_diag(population(blocks(8, 8), 0.3), chain(length, 0.5))
    criterion = criterion_for(corr, 2000)
    found, weights = Groupings(criterion), partial_weights(criterion).toarray()
    share = 1.0 if counted else weights[:16].sum() / weights.sum()
    assert found._resolution * share == pytest.approx(tuning.RESOLUTION)
    assert groups_of(found.at(0).pattern) == runs(8, 8)


def test_a_finer_level_must_lower_the_criterion_and_may_not_crumble():
    def finer(facets, between):
        latent = np.kron(np.eye(2), np.full((len(facets),) * 2, between))
        found = Groupings(criterion_for(population(blocks(*facets * 2), latent), 500))
        broad, fine = (
            Partition.labelled(found.criterion.correlations, labels_of(*sizes * 2))
            for sizes in ([sum(facets)], facets)
        )
        found.at = lambda step: fine if step > 0 else broad
        return {each.h for each in found.finer(2)}

    assert finer([4, 4], 0.6) == {4}
    assert finer([4, 4], 0.98) == finer([4, 3], 0.6) == set()


@pytest.mark.parametrize(("n", "sizes"), [(600, (6, 6, 6, 6)), (5, (6, 6, 12)), (3, (12, 12))])
def test_communities_are_parted_only_while_the_rows_leave_room(n, sizes, monkeypatch):
    monkeypatch.setattr(Partition, "supported", lambda self, *_: self)
    found = Groupings(criterion_for(population(blocks(6, 6, 6, 6)), n))
    parted = found._parted(labels_of(12, 12))
    assert groups_of(parted[:, None] == np.unique(parted)) == runs(*sizes)
