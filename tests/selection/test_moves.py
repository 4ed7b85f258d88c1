"""Which edges, loadings and links enter and leave, against the refitted likelihood."""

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
)

from lvggm.selection import tuning
from lvggm.selection.fit import candidates, finishing, moves
from lvggm.selection.fit.expansion import Expansion
from lvggm.selection.fit.fitting import maximise
from lvggm.selection.fit.moves import improve

PATTERN = blocks(12, 12, 12, loading=0.6)
CHAIN = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]], bool)
COUNTS = np.full((36, 36), 500.0)


def with_and_without(part, **settings):
    """A population with one weak part, its true model, and the model that lacks the part."""
    pattern, bare = PATTERN.copy(), PATTERN.copy()
    between, edges, links = 0.3, {}, None
    if part == "edge":
        edges = {(3, 20): 0.08}
    elif part == "edge within":
        edges = {(14, 20): -0.08}
    elif part == "loading":
        pattern[14, 1], bare[14, 1] = 0.08, 0.0
    elif part == "cross-loading":
        pattern[14, 2] = 0.08
    else:
        between, links = np.array([[1, 0.4, 0.23], [0.4, 1, 0.4], [0.23, 0.4, 1]]), CHAIN
        settings["movable"] = frozenset({"links"})
    criterion = criterion_for(population(pattern, between, edges), **settings)
    whole = fit(criterion, pattern, edges, None if links is None else np.ones((3, 3), bool))
    return criterion, whole, fit(criterion, bare, links=links)


def graph(model):
    support = model.support
    return edges_of(support), groups_of(support.members), np.asarray(support.links).tolist()


def earning(share, criterion, whole, bare):
    """The criterion at which the part gains this share of its price."""
    gain = criterion.weight * (bare.loss - whole.loss)
    price = criterion.of(whole) - criterion.of(bare) + gain
    return replace(criterion, dispersion=gain / (share * price)), price


@pytest.mark.parametrize("counts", [None, COUNTS], ids=["complete", "missing"])
@pytest.mark.parametrize("part", ["edge", "edge within", "loading", "cross-loading", "link"])
def test_a_part_is_kept_just_if_it_earns_its_price(part, counts):
    plain, whole, bare = with_and_without(part, pair_counts=counts)
    for share, best, other in (1.3, whole, bare), (0.7, bare, whole):
        criterion, price = earning(share, plain, whole, bare)
        assert moves._Quadratic(criterion, best).propose(np.inf, set()) is None
        proposal = moves._Quadratic(criterion, other).propose(np.inf, set())
        assert proposal.gain == pytest.approx(0.3 * price, abs=0.12 * price)
        assert graph(improve(criterion, other)) == graph(best)


@pytest.mark.parametrize("part", ["edge", "cross-loading"])
def test_a_proposal_starts_near_its_own_optimum(part):
    criterion, whole, bare = with_and_without(part, n=1e4)
    proposal = moves._Quadratic(criterion, bare).propose(1, set())
    best = maximise(criterion, proposal.support, proposal.starts[0], final=True)
    assert best.loss == pytest.approx(whole.loss, abs=1e-6)
    assert_allclose(proposal.starts[0], best.x, atol=0.025)


@pytest.mark.parametrize(("part", "kind"), [("edge", "edges"), ("loading", "loadings")])
def test_only_the_movable_kind_of_part_moves(part, kind):
    plain, whole, bare = with_and_without(part)
    for share, model in (3, bare), (0.1, whole):
        criterion = earning(share, plain, whole, bare)[0]
        assert improve(replace(criterion, movable=criterion.movable - {kind}), model) is model


def test_a_barred_move_is_not_proposed_and_no_other_is_barred():
    criterion, _ = exact(PATTERN, 0.3, {(3, 20): 0.3, (3, 30): 0.2, (5, 20): 0.15})
    criterion = replace(criterion, n=1e4, movable=frozenset({"edges"}))
    quadratic = moves._Quadratic(criterion, fit(criterion, PATTERN))
    assert quadratic.propose(1, set()).openings == [(3, 20)]
    assert edges_of(quadratic.propose(1, {(3, 20)}).support) == {(3, 30)}


def test_a_hopeless_model_is_abandoned_and_one_out_of_work_says_so():
    criterion, whole, bare = with_and_without("edge", n=1e4)
    assert improve(criterion, bare, criterion.of(whole) - 1000) is bare
    assert graph(improve(criterion, bare, criterion.of(whole))) == graph(whole)
    assert improve(criterion, bare, effort=0).hurried and not improve(criterion, bare).hurried
    assert not improve(earning(1.3, criterion, whole, bare)[0], bare, effort=0).hurried


@pytest.mark.parametrize("part", ["edge", "edge within", "loading", "cross-loading"])
def test_a_candidates_merit_is_its_likelihood_ratio_over_its_price(part, monkeypatch):
    criterion, whole, bare = with_and_without(part, pair_counts=COUNTS, dispersion=1.5)
    seen, edge = [], part.startswith("edge")

    def best(merits, _):
        seen.append(merits.max())
        return merits.argmax(keepdims=True)

    monkeypatch.setattr(candidates, "_promising", best)
    absent = candidates.absent_edges if edge else candidates.absent_loadings
    first, second = (int(each[0]) for each in absent(Expansion(criterion, bare))[:2])
    assert (first, second) in edges_of(whole.support) if edge else whole.loadings[first, second]
    price = criterion.edge_price if edge else criterion.loading_price
    assert seen[0] == pytest.approx(500 / 1.5 * (bare.loss - whole.loss) / price, rel=0.1)


def test_an_absent_edge_has_the_slope_of_the_dense_loss():
    criterion, _, bare = with_and_without("edge", n=1e6)
    rows, cols, slopes = candidates.absent_edges(Expansion(criterion, bare))
    missed = criterion.correlations.matrix - np.linalg.inv(precision(bare))
    assert len(rows) and (rows < cols).all()
    assert_allclose(slopes, 2 * missed[rows, cols], atol=1e-9)


def test_the_best_candidates_are_taken_and_a_few_weak_ones_where_those_are_few():
    spare = candidates._SPARE
    assert_array_equal(candidates._promising(1.0 + np.arange(200), 10), range(190 - spare, 200))
    merits = np.r_[np.linspace(0.15, 0.4, 100), 0.6, 2.0]
    assert_array_equal(candidates._promising(merits, 10), range(102 - spare, 102))
    assert_array_equal(candidates._promising(np.array([0.01, 0.3, 0.0, 5.0]), 10), [1, 3])


def test_a_stray_member_leaves_unless_the_groups_are_fixed():
    pattern = blocks(10, 10)
    pattern[0, 0] = 0.1  # It gains 9, between the price of a loading and 0.8 of an edge's.
    criterion, model = exact(pattern)
    assert groups_of(finishing._without_strays(criterion, model).loadings)[0] == [*range(1, 10)]
    for kept in replace(criterion, group_size=10), replace(criterion, movable=frozenset()):
        assert finishing._without_strays(kept, model) is model
    anchored = fit(criterion, pattern, anchors=pattern > 0)
    assert finishing._without_strays(criterion, anchored) is anchored


@pytest.mark.parametrize("linked", [True, False])
def test_faint_loadings_leave_but_for_those_that_stand_in_for_links(linked):
    pattern = blocks(6, 6)
    pattern[0, 0], pattern[1, 1] = 0.6 * tuning.FAINT, 0.4 * tuning.FAINT
    pattern[2, 0] = 1.3 * tuning.FAINT
    criterion, model = exact(pattern, n=1e7, linked=linked)
    expected = pattern != 0
    expected[0, 0], expected[1, 1] = False, not linked
    assert_array_equal(finishing._without_faint(criterion, model).support.members, expected)


@pytest.mark.parametrize("dispersion", [1.0, 1e3])
def test_pruning_leaves_the_true_links_whatever_the_dispersion(dispersion):
    between = np.array([[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]])
    criterion, model = exact(blocks(5, 5, 5), between, dispersion=dispersion)
    found = finishing._pruned(criterion, model)
    assert_array_equal(found.support.links, CHAIN)
    assert groups_of(found.loadings) == runs(5, 5, 5)


@pytest.mark.parametrize(("prune", "links"), [(True, [[1, 0], [0, 1]]), (False, None)])
def test_two_unrelated_causes_lose_their_link_if_links_are_pruned(prune, links):
    criterion, model = exact(blocks(4, 4))
    found = finishing.finished(criterion, replace(model, hurried=True), prune=prune)
    assert graph(found) == (set(), runs(4, 4), links) and found.hurried and found.converged


def test_a_faint_anchor_leaves_and_no_other_loading_becomes_one():
    pattern = blocks(6, 6)
    anchors = pattern != 0
    pattern[0, 0], pattern[1, 1] = 0.6 * tuning.FAINT, 0.3
    criterion = criterion_for(population(pattern), 1e7)
    found = finishing._without_faint(criterion, fit(criterion, pattern, anchors=anchors))
    assert groups_of(found.support.anchors) == [[*range(1, 6)], [*range(6, 12)]]
    assert groups_of(found.loadings) == [[1, 2, 3, 4, 5], [1, *range(6, 12)]]
