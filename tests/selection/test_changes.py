"""The proposals that add, cut, merge and turn latent variables, where the right one is evident."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from selection.populations import (
    blocks,
    criterion_for,
    edges_of,
    exact,
    fit,
    groups_of,
    population,
    precision,
    runs,
    start_precision,
)

from lvggm.selection.fit.starts import Start
from lvggm.selection.groups import growing, shrinking
from lvggm.selection.groups.changes import Changes, rotations


def missing(pattern, known=0, **settings):
    """The groups that are proposed to a model with only the first `known` causes."""
    criterion = criterion_for(population(pattern), **settings)
    model = fit(criterion, pattern[:, :known])
    return criterion, model, growing.missing_groups(criterion, model)


def test_a_missing_group_promises_its_gain_over_its_price_and_starts_near_its_fit():
    pattern = blocks(6, 8, loading=np.array([0.7, 0.2]))
    pattern[7] *= -1
    criterion, model, (group,) = missing(pattern, 1, n=40_000, dispersion=2.0)
    whole = fit(criterion, pattern)
    price = criterion.edge_price + 8 * criterion.loading_price
    # The promise is of second order in the residuals, and overstates the gain a little.
    assert group.promise == pytest.approx(
        1.15 * 20_000 * (model.loss - whole.loss) / price, rel=0.1
    )
    assert_allclose(
        group.loadings * np.sign(group.loadings[6]), whole.scaled_loadings[:, 1], atol=0.005
    )
    assert_allclose(start_precision(growing.grown(model, [group])), precision(whole), atol=0.01)


def test_of_groups_that_pay_the_one_that_gains_most_comes_first():
    pattern = blocks(16, 4, loading=np.array([0.4, 0.7]))
    criterion, model, (first, second) = missing(pattern)
    gains = [criterion.of(model) - criterion.of(fit(criterion, pattern[:, [k]])) for k in (0, 1)]
    assert gains[0] > gains[1] > 0 and first.promise < second.promise
    assert [np.flatnonzero(each.loadings).tolist() for each in (first, second)] == runs(16, 4)


def test_a_cause_is_found_under_the_edges_that_stand_in_for_it_and_replaces_them():
    pattern, others = blocks(5, 7)[:, :1], {(8, 9): 0.3}
    criterion = criterion_for(population(pattern, edges=others))
    clique = [(i, j) for i in range(5) for j in range(i + 1, 5)]
    model = fit(criterion, pattern[:, :0], [*clique, *others])
    start = growing.grown(model, growing.missing_groups(criterion, model)[:1])
    assert groups_of(start.loadings) == runs(5) and edges_of(start) == {(8, 9)}


def merged(sizes, between, **settings):
    """A population of three causes, and a model that has one for the last two."""
    pattern = blocks(*sizes)
    pattern[-1] *= -1
    latent = np.array([[1, 0, 0], [0, 1, between], [0, between, 1]])
    criterion = criterion_for(population(pattern, latent), **settings)
    joint = np.column_stack((pattern[:, 0], pattern[:, 1:].sum(axis=1)))
    return criterion, fit(criterion, joint), fit(criterion, pattern)


@pytest.mark.parametrize("sizes", [(6, 5, 5), (6, 3, 7), (3, 2, 2)])
def test_a_cut_parts_two_merged_causes(sizes):
    criterion, model, _ = merged(sizes, 0.7)
    best, *others = growing.cuts(criterion, model)
    assert best.promise > 1 and all(cut.promise < 1 for cut in others)
    assert groups_of(growing.halved(model, [best]).loadings) == runs(*sizes)
    assert_allclose(best.halves.sum(axis=1), model.scaled_loadings[:, 1])


def test_a_cut_promises_its_gain_beyond_that_of_noise():
    criterion, model, whole = merged((4, 6, 6), 0.99, n=200_000, dispersion=2.0)
    gain = (growing.cuts(criterion, model)[0].promise - 1) * criterion.edge_price + 2 * 12
    assert gain == pytest.approx(100_000 * (model.loss - whole.loss), rel=0.12)


def test_without_links_the_halves_share_the_members_between_them():
    criterion, column = criterion_for(np.eye(9), linked=False), np.r_[0, np.full(8, 0.5)]
    halves = growing._halves(criterion, column, np.array([[3, 3, 3, 2, 1, 0, 0, 0]]).T / 6)
    assert groups_of(halves) == [[1, 2, 3, 4, 5], [4, 5, 6, 7, 8]]
    assert_allclose((halves**2).sum(axis=1), column**2)


@pytest.mark.parametrize("least", [2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_that_of_two_means(seed, least):
    values = np.random.default_rng(seed).exponential(size=11)
    ordered = np.sort(values)

    def scatter(size):
        return size * ordered[:size].var() + (11 - size) * ordered[size:].var()

    size = min(range(least, 12 - least), key=scatter)
    assert growing._gap(values, least) == pytest.approx(ordered[size - 1 : size + 1].mean())


def test_a_group_is_cut_along_the_loadings_that_a_neighbour_has_in_it():
    pattern = blocks(5, 10, loading=0.6)
    pattern[5:13, 0] = np.repeat([0.4, 0.1], 4)
    criterion, model = exact(pattern, linked=False)
    found = {cut.latent: cut for cut in growing.hidden_cuts(criterion, model)}
    assert groups_of(found[1].halves) == [[5, 6, 7, 8], [9, 10, 11, 12, 13, 14]]
    assert [cut.promise for cut in found.values()] == pytest.approx([8 / 10, 8 / 13])
    assert not growing.hidden_cuts(*exact(blocks(6, 6), linked=False))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize(("between", "found"), [(0.0, False), (0.5, True), (0.85, False)])
def test_the_ends_of_an_edge_are_twins_if_linked_but_not_close(between, found, loaded, sign):
    pattern = blocks(5, 2)
    pattern[6] *= sign
    criterion = criterion_for(population(pattern, between))
    loadings = pattern.sum(axis=1, keepdims=True) if loaded else pattern[:, :1]
    model = fit(criterion, loadings, [(5, 6)])
    assert [pair.tolist() for pair in growing.twins(criterion, model)] == [[5, 6]] * found
    assert not growing.twins(replace(criterion, linked=False), model)


def test_twins_are_disjoint_and_the_strongest_come_first():
    edges = {(0, 1): 0.3, (1, 2): 0.6, (4, 5): 0.4}
    found = growing.twins(*exact(blocks(8, loading=0.25), edges=edges))
    assert [pair.tolist() for pair in found] == [[1, 2], [4, 5]]


@pytest.mark.parametrize("size", [0.6, -0.4])
def test_a_pair_starts_with_the_distribution_of_its_edge(size):
    pattern = blocks(4, 4)[:, :1]
    criterion, model = exact(pattern, edges={(4, 6): size, (5, 7): 0.3}, n=1e6)
    start = growing.paired(criterion, model, [np.array([4, 6])])
    assert groups_of(start.loadings) == [[0, 1, 2, 3], [4, 6]] and edges_of(start) == {(5, 7)}
    assert_allclose(start_precision(start), precision(model), atol=1e-4)


@pytest.mark.parametrize("linked", [True, False])
def test_a_lone_causes_merit_is_its_gain_over_its_price(linked):
    criterion, model = exact(blocks(30, loading=0.3), linked=linked, dispersion=2.0)
    signal = 30 * 0.09 / 0.91
    # With S held fixed.
    without = model.diagonal.sum() - np.log(model.diagonal).sum()
    assert without - model.loss == pytest.approx(signal - np.log1p(signal), rel=1e-3)
    price = criterion.edge_price + 30 * criterion.loading_price
    assert shrinking.merits(criterion, model) == pytest.approx(
        [500 * (without - model.loss) / price], rel=1e-3
    )


def test_near_copies_have_the_merit_of_what_a_merger_would_lose():
    criterion, model, whole = merged((6, 8, 8), 0.97, n=5000)
    merits = shrinking.merits(replace(criterion, linked=False), whole)
    lost = 5000 * (model.loss - whole.loss) / (criterion.edge_price + criterion.link_price)
    assert merits[1:] == pytest.approx([lost, lost], rel=0.3) and merits[0] > 10 * lost
    # Where links are allowed, the copies also pay for their likeness.
    ratios = shrinking.merits(criterion, whole) / merits
    assert ratios[0] == pytest.approx(1) and (ratios[1:] < 0.1).all()


def test_of_two_close_partners_only_the_weaker_goes():
    worth = np.array([0.5, 0.9, 0.2])
    close, apart = (merged((4, 4, 4), between)[2] for between in (0.8, 0.6))
    assert shrinking.weakest(close, worth, 1.0) == [2, 0]
    assert shrinking.weakest(apart, worth, 1.0) == [2, 0, 1]
    assert shrinking.weakest(apart, worth, 0.4) == [2]


@pytest.mark.parametrize("between", [0.2, 0.4, -0.8])
def test_a_correlated_partner_takes_the_members_and_anchors_of_a_removed_cause(between):
    pattern = blocks(4, 5, loading=np.array([0.6, 0.8]))
    criterion = criterion_for(population(pattern, between), 1e6)
    model = fit(criterion, pattern, anchors=pattern != 0)
    start, taken = shrinking.shrunk(model, [0]), abs(between) > 0.3
    assert_array_equal(start.anchors[:, 0], [taken] * 4 + [True] * 5)
    # A loading is the standardised one over the variable's noise, in a common unit.
    expected = np.r_[[taken * between * 0.6 / 0.64] * 4, [0.8 / 0.36] * 5]
    assert_allclose(start.loadings[:, 0] / start.loadings[-1], expected / expected[-1], atol=1e-4)
    assert_allclose(start.loadings[4:, 0], model.scaled_loadings[4:, 1])
    assert shrinking.shrunk(model, [0, 1]).loadings.shape == (9, 0)


def test_a_small_cause_dissolves_into_edges_with_the_same_distribution():
    _, model = exact(blocks(4, 5), edges={(0, 2): 0.2, (5, 6): 0.3}, linked=False)
    start = shrinking.shrunk(model, [0], into_edges=True)
    assert groups_of(start.loadings) == [[4, 5, 6, 7, 8]]
    assert_allclose(start_precision(start), precision(model), atol=1e-9)


def test_a_large_cause_dissolves_into_its_strongest_pairs():
    _, model = exact(np.linspace(0.3, 0.8, 8)[:, None])
    matrix, (rows, cols) = precision(model), np.triu_indices(8, 1)
    partials = matrix[rows, cols] ** 2 / (matrix[rows, rows] * matrix[cols, cols])
    strongest = np.argsort(-partials)[:16]
    found = edges_of(shrinking.shrunk(model, [0], into_edges=True))
    assert found == set(zip(rows[strongest], cols[strongest], strict=True))


@pytest.mark.parametrize("edges", [{}, {(0, 1): 0.4}])
def test_a_strong_cause_leads_edges_by_the_parameters_that_it_saves(edges):
    criterion, model = exact(blocks(3 + len(edges), 6, 21), edges=edges, linked=False, n=1e6)
    small = 6 - 1 - (4 + 1) if edges else 3 - (3 + 1)
    assert shrinking.leads_over_edges(criterion, model) == pytest.approx([small, 15 - 7, np.inf])


def test_a_weak_cause_leads_edges_by_the_misfit_that_they_would_leave():
    criterion, model = exact(blocks(6, loading=0.15), n=1000)
    # No pair would pay for an edge, so all of the dependence would be lost.
    lost = -1000 * np.log(np.linalg.det(criterion.correlations.matrix)) / criterion.edge_price
    assert shrinking.leads_over_edges(criterion, model)[0] + 7 == pytest.approx(lost, rel=0.12)


@pytest.mark.parametrize("linked", [True, False])
def test_a_rotation_is_proposed_only_if_it_gives_other_groups(linked):
    pattern = blocks(6, 6)
    criterion, model = exact(pattern, linked=linked)
    assert not list(rotations(criterion, model))
    mixed = fit(criterion, pattern @ np.array([[0.8, 0.6], [-0.6, 0.8]]))
    found = [groups_of(start.loadings) for start in rotations(criterion, mixed)]
    assert found == [runs(6, 6)] * (1 + linked)


def test_a_rotation_that_keeps_only_some_groups_is_proposed():
    pattern = blocks(6, 6, 6)
    criterion = criterion_for(population(pattern), linked=False)
    mixed = fit(criterion, pattern @ np.array([[1, 0, 0], [0, 0.8, 0.6], [0, -0.6, 0.8]]))
    assert [groups_of(start.loadings) for start in rotations(criterion, mixed)] == [runs(6, 6, 6)]


def proposed(changes, model, origin):
    return [groups_of(start.loadings) for name, start in changes.of(model) if name == origin]


def test_changes_come_together_then_singly_and_only_once_and_within_the_limit():
    pattern = blocks(8, 7, 6)
    criterion = criterion_for(population(pattern))
    model, (first, second, third) = fit(criterion, pattern[:, :1]), runs(8, 7, 6)
    changes = Changes(criterion, 3)
    expected = [[first, second, third], [first, second], [first, third]]
    assert proposed(changes, model, "more") == expected
    assert proposed(changes, model, "more") == []
    assert proposed(Changes(criterion, 2), model, "more") == expected[1:]
    assert proposed(Changes(criterion, 1), model, "more") == []


def test_a_true_model_is_offered_no_change_but_to_start_its_edges_afresh():
    criterion, model = exact(blocks(7, 8))
    assert [name for name, _ in Changes(criterion, 2).of(model)] == []
    criterion, model = exact(blocks(7, 8), edges={(0, 9): 0.2})
    ((name, start),) = Changes(criterion, 2).of(model)
    assert name == "edges afresh" and not edges_of(start) and edges_of(Start.of(model))


def test_a_wrong_number_of_causes_is_offered_its_remedy():
    criterion, model, _ = merged((7, 7, 7), 0.6)
    assert proposed(Changes(criterion, 3), model, "split")[0] == runs(7, 7, 7)
    criterion, _, whole = merged((7, 7, 7), 0.98)
    assert proposed(Changes(criterion, 3), whole, "fewer") == [runs(7, 14)]
    criterion, model = exact(blocks(3, 8))
    assert proposed(Changes(criterion, 2), model, "edges") == [runs(3, 8)[1:]]


@pytest.mark.parametrize(("outsider", "found"), [(0.05, False), (0.25, True), (0.45, False)])
def test_a_single_outsider_links_twins_unless_it_is_nearly_as_close(outsider, found):
    corr = np.eye(9)
    corr[0, 1] = corr[1, 0] = 0.6
    corr[1, 8] = corr[8, 1] = outsider
    criterion = criterion_for(corr)
    model = fit(criterion, np.zeros((9, 0)), [(0, 1)])
    assert len(growing.twins(criterion, model)) == found


def test_a_group_among_the_members_of_others_is_measured_in_partial_correlations():
    pattern = np.column_stack((blocks(4, 4, 4, 4, 4, loading=0.8), np.zeros(20)))
    pattern[::4, 5] = 0.2
    criterion, model, (group, *_) = missing(pattern, 5, n=1e5)
    matrix = precision(model)
    scale = np.sqrt(matrix.diagonal())
    missed = (matrix @ criterion.correlations.matrix @ matrix - matrix) / np.outer(scale, scale)
    axis = np.linalg.eigh(missed)[1][:, -1]
    assert_allclose(
        abs(group.loadings / scale) / np.linalg.norm(group.loadings / scale), abs(axis), atol=0.01
    )
    # What a regression of the pairs' residuals on the products of their loadings explains.
    pairs = np.triu_indices(20, 1)
    products = np.outer(axis, axis)[pairs]
    gain = 1e5 * (missed[pairs] @ products) ** 2 / (products @ products)
    price = criterion.edge_price + 20 * criterion.loading_price
    assert group.promise == pytest.approx(gain / price, rel=0.02)
