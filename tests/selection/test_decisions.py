"""How the search, the ladder and the answer choose among models that are given to them."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from selection.populations import (
    blocks,
    criterion_for,
    edges_of,
    exact,
    fit,
    groups_of,
    population,
    runs,
)

from lvggm.errors import InputError
from lvggm.selection import search, select, tuning
from lvggm.selection.answer import Answers
from lvggm.selection.fit.residuals import Misfit
from lvggm.selection.fit.starts import Start
from lvggm.selection.frame import Frame
from lvggm.selection.groups.causes import assess
from lvggm.selection.request import Request, Structure
from lvggm.selection.rungs import Rungs
from lvggm.selection.search import Found, Level, Search, most_latents


def level_of(criterion, model, rivals=None):
    return Level(criterion, Found(model, assess(criterion, model), "given"), rivals or {})


def test_the_most_latent_variables_leave_no_negative_degrees_of_freedom():
    for p in range(1, 60):
        allowed = [h for h in range(p) if p * h + p - h * (h - 1) / 2 <= p * (p + 1) / 2]
        assert most_latents(p) == max(allowed)


@pytest.mark.parametrize(
    ("p", "n", "linked", "limit"),
    [
        (30, 999, True, 15),
        (30, 999, False, 10),
        (4, 999, True, 1),
        (30, 12, True, 5),
        (9, 1, True, 0),
    ],
)
def test_each_latent_variable_needs_its_members_and_two_rows(p, n, linked, limit):
    assert select._limit(criterion_for(np.eye(p), n, linked)) == limit


def test_the_extreme_requests_are_allowed_and_the_next_are_not():
    for name, allowed, refused in ("n_latent", 3, 4), ("n_latent", 0, -1), ("group_size", 3, 2):
        select._check(Request(**{name: allowed}), 6)
        with pytest.raises(InputError, match=name):
            select._check(Request(**{name: refused}), 6)


def searching(criterion, pattern, limit=5):
    found = Search(criterion, limit, str)
    found.offer(Start.of(fit(criterion, pattern)), "given")
    return found


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize("known", [1, 3])
def test_a_descent_adds_the_missing_causes_and_no_others(known, linked):
    pattern = blocks(8, 7, 6)
    found = searching(criterion_for(population(pattern), linked=linked), pattern[:, :known])
    model = found.descend().model
    assert groups_of(model.loadings) == runs(8, 7, 6) and not edges_of(model.support)
    assert not found.level().model.hurried


@pytest.mark.parametrize(("known", "count"), [(1, 3), (3, 2), (3, 1), (2, 0)])
def test_a_fixed_number_keeps_the_strongest_causes(known, count):
    pattern = blocks(7, 6, 5, loading=np.array([0.8, 0.65, 0.5]))
    criterion = criterion_for(population(pattern), movable=frozenset({"loadings"}))
    level = searching(criterion, pattern[:, :known]).fix(count)
    assert groups_of(level.model.loadings) == runs(7, 6, 5)[:count]


@pytest.mark.parametrize(
    ("excesses", "steps"),
    [
        ([8, 7, 6.5, 1, 0], 3),
        ([8, 7, 5.5, 5.4, 0], 4),
        ([8, 8, 4, 4, 2, 2], 6),
        ([-0.1, -0.1, -0.05, -0.05], 4),
    ],
)
def test_a_search_for_a_model_that_holds_ends_when_two_steps_gain_too_little(
    excesses, steps, monkeypatch
):
    found, left = searching(criterion_for(np.eye(3)), np.zeros((3, 0))), list(excesses)
    monkeypatch.setattr(found, "_step", lambda _: bool(left))
    monkeypatch.setattr(search, "misfit", lambda *_: Misfit(1, tuning.MODEL_HOLDS + left.pop(0)))
    found.descend(to_hold=True)
    assert len(excesses) - len(left) == steps


@pytest.mark.parametrize(("after", "dispersion"), [(Misfit(1, 1), 1), (Misfit(2, 2), 2.5)])
def test_prices_are_plain_again_if_the_model_comes_to_hold(after, dispersion, monkeypatch):
    misfits = iter([Misfit(2.5, 3), after])
    monkeypatch.setattr(search, "misfit", lambda *_: next(misfits))
    assert search.calibrate(*exact(blocks(5), n=1e4))[0].dispersion == dispersion


def test_the_distance_of_a_wrong_model_does_not_grow_with_the_rows():
    pattern = blocks(6, 6)
    corr = population(pattern, 0.6)
    model = fit(criterion_for(corr), pattern.sum(axis=1, keepdims=True))
    few, many = (criterion_for(corr, n) for n in (2e4, 2e6))
    # But for the price of an edge, in which the standard number of rows is measured.
    found = [(select._distance(each, model).overall - 1) / each.edge_price for each in (few, many)]
    assert found[0] == pytest.approx(found[1], rel=0.01) and found[0] > 1


@pytest.mark.parametrize(
    ("p", "typical", "overall", "margin", "within"),
    [
        (20, 1.0, 7.9, None, True),
        (20, 1.0, 8.1, None, False),
        (29, 3.9, 3.9, None, True),
        (29, 1.0, 4.1, None, False),
        (116, 1.4, 2.0, None, True),
        (116, 1.5, 2.0, None, False),
        (116, 1.2, 2.0, 1.0, True),
        (116, 1.3, 2.0, 1.0, False),
    ],
)
def test_a_wide_table_must_be_nearer_to_holding(p, typical, overall, margin, within, monkeypatch):
    monkeypatch.setattr(tuning, "REACH", 58.0)
    monkeypatch.setattr(select, "_distance", lambda *_, **__: Misfit(typical, overall))
    assert select._within_reach(criterion_for(np.eye(p), margin=margin), None) == within


def test_the_plain_bic_counts_edges_loadings_and_links():
    criterion, model = exact(blocks(4, 5, 3), 0.3, {(0, 6): 0.3, (1, 9): 0.2}, dispersion=2.0)
    expected = 500 * model.loss + 2 * np.log(1000 * 12**2) + 12 * np.log(1000) + 2 * 3
    assert select._bic(criterion, level_of(criterion, model)) == pytest.approx(expected)


def test_a_simple_level_holds_with_few_edges_and_distinct_causes_of_over_three():
    def simple(sizes, between=0.3, edges=0):
        edges = {(i, 4 + i): 0.2 for i in range(edges)}
        return select._is_simple(level_of(*exact(blocks(*sizes), between, edges)))

    assert simple((4, 3)) and simple((4, 4), 0.7, 2)
    assert not simple((3, 3)) and not simple((4, 4), -0.8) and not simple((4, 4), edges=3)
    criterion = criterion_for(population(blocks(4, 4), 0.3))
    assert not select._is_simple(level_of(criterion, fit(criterion, blocks(8))))


def test_only_a_level_that_holds_and_is_no_clique_replaces_the_communities():
    pattern = blocks(6, 6)
    criterion, model = exact(pattern, 0.5)
    true, single = level_of(criterion, model), level_of(criterion, fit(criterion, blocks(12)))
    assert select._replaces(true, single) and not select._replaces(single, true)
    assert select._replaces(true, true)
    criterion, model = exact(pattern)
    pairs = [(i, j) for i in range(6) for j in range(i + 1, 6)]
    clique = Level(criterion, Found(fit(criterion, pattern[:, 1:], pairs), -1e9, "given"), {})
    assert not select._replaces(clique, level_of(criterion, model))


@pytest.mark.parametrize(("overall", "factor"), [(0.9, 1), (1.1, 3)])
@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize(
    ("sizes", "edges", "undone"),
    [
        ((3, 3, 3), [], 1),
        ((3,), [(3, 4), (4, 5), (5, 6), (6, 7), (7, 8)], 2),
        ((), [(0, 1), (1, 2), (3, 4)], 2),
    ],
    ids=["a cut", "six members into edges", "two causes into edges"],
)
def test_a_level_must_lead_by_more_the_more_it_undoes(
    sizes, edges, undone, share, overall, factor, monkeypatch
):
    criterion = criterion_for(population(blocks(3, 3, 3), 0.3), 300)
    first = level_of(criterion, fit(criterion, blocks(3, 6)))
    model = fit(criterion, blocks(*sizes, 9 - sum(sizes))[:, :-1], edges)
    monkeypatch.setattr(select, "misfit", lambda *_: Misfit(1, overall))
    monkeypatch.setattr(select, "_is_simple", lambda _: False)
    lead = share * tuning.LAG * undone * factor * criterion.edge_price / criterion.salience
    level = Level(criterion, Found(model, first.found.value - lead, "given"), {})
    assert select._replaces(level, first) == (share > 1)


def ladder(default, *, finer=(), coarser=(), kept=None, stalled=(), general=False):
    """Rungs whose partitions have these sizes, and whose fits keep as many groups unless `kept`."""

    def sized(h):
        labels = np.arange(120) * h // 120
        return SimpleNamespace(h=h, labels=labels, model=SimpleNamespace(labels=labels))

    def beside(level, _):
        return Structure(None, np.zeros((0, level.h)), None, 0.0, level.h not in stalled, (), [])

    groupings = SimpleNamespace(
        finer=lambda _: map(sized, finer), coarser=lambda *_, **__: [*map(sized, coarser)]
    )
    answers = SimpleNamespace(converged=lambda level: level.h not in stalled, beside=beside)
    rungs = Rungs(groupings, sized(default), None, answers)
    rungs._fitted = {h: sized((kept or {}).get(h, h)) for h in (*finer, *coarser)}
    rungs._general = sized(1) if general else None
    return rungs


def sizes_of(rungs):
    return [each.loadings.shape[1] for each in rungs.others()]


@pytest.mark.parametrize(
    ("settings", "finest"),
    [
        ({"finer": [12, 8]}, 12),
        ({"finer": [12, 8], "kept": {12: 9}}, 9),
        ({"finer": [12, 8], "kept": {12: 8}}, 8),
        ({"finer": [12, 7], "kept": {12: 8}}, 7),
        ({"finer": [12, 8], "stalled": [12]}, 8),
        ({"finer": [12, 10, 8], "stalled": [12, 10]}, None),
        ({"finer": [6, 5], "kept": {6: 4}}, 5),
        ({"finer": [5], "kept": {5: 4}}, None),
    ],
)
def test_the_finest_level_converged_is_finer_and_keeps_most_of_its_groups(settings, finest):
    found = ladder(4, **settings).finest()
    assert (found and found.loadings.shape[1]) == finest


@pytest.mark.parametrize(
    ("settings", "others"),
    [
        ({}, [3, 10, 12]),
        ({"general": True}, [1, 3, 10, 12]),
        ({"stalled": [3]}, [10, 12]),
        ({"kept": {3: 2}}, [10, 12]),
        ({"kept": {10: 7}}, [3, 12]),
        ({"kept": {10: 8}}, [3, 8, 12]),
        ({"kept": {12: 9}}, [3, 9]),
    ],
)
def test_the_other_levels_are_those_that_converged_and_keep_their_place(settings, others):
    assert sizes_of(ladder(6, finer=[12, 10], coarser=[3], **settings)) == others


def test_a_level_that_is_asked_for_comes_from_the_ladder_or_displaces_its_nearest():
    rungs = ladder(6, finer=[20, 12], coarser=[2], kept={12: 10}, general=True)
    for count in 1, 2, 6, 10, 20:
        assert rungs.of_size(count, str).h == count
    for count, others in (3, [1, 6, 10, 20]), (4, [1, 2, 10, 20]), (19, [1, 2, 6, 20]):
        rungs.chosen = SimpleNamespace(h=count)
        assert sizes_of(rungs) == others
    rungs.chosen = rungs.of_size(1, str)
    assert sizes_of(rungs) == [2, 6, 10, 20]
    rungs.chosen = rungs.of_size(20, str)
    assert rungs.finest() is None


def answer(level, **request):
    p = level.criterion.p
    frame, names = Frame(np.arange(p)[::-1], np.ones(p)), tuple(f"v{i}" for i in range(p))
    return Answers(frame, Request(linked=True, links="all", names=names, **request)).of(level)


def test_the_cause_that_explains_most_comes_first_and_is_signed_by_its_members():
    # The second cause explains the most variance, although the first has the most signal.
    pattern = blocks(3, 8, 4, loading=np.array([0.95, 0.65, 0.5]))
    pattern[3:9] *= -1
    pattern[11:, 2] = 0.4, 0.4, -0.7, -0.7
    criterion, model = exact(pattern, 0.3)
    found = answer(level_of(criterion, model))
    expected = np.sign(pattern[::-1][:, [1, 0, 2]]) * [-1, 1, -1]
    assert np.sign(found.loadings).tolist() == expected.tolist()
    matrix = found.sparse.toarray() - found.loadings @ np.linalg.solve(
        found.links, found.loadings.T
    )
    assert_allclose(np.linalg.inv(matrix), criterion.correlations.matrix[::-1, ::-1], atol=1e-3)


@pytest.mark.parametrize(
    ("lead", "asked", "noted"), [(1.1, 1, True), (0.9, 1, False), (9, None, False)]
)
def test_a_note_says_if_more_causes_than_were_asked_for_lead_by_an_edge(lead, asked, noted):
    criterion, model = exact(blocks(5))
    value = assess(criterion, model)
    behind = {0: -1e3, 2: -lead * criterion.edge_price, 3: 50}
    rivals = {h: Found(model, value + gap, "rival") for h, gap in behind.items()}
    found = answer(level_of(criterion, model, rivals), n_latent=asked)
    assert ["support more latent variables than the 1" in note for note in found.notes] == [
        True
    ] * noted
    gaps = {row["n_latent"]: row["criterion"] - found.criterion for row in found.selection}
    assert gaps == pytest.approx({1: 0} if asked else {1: 0, **behind}, abs=1e-6)


def test_rivals_keep_their_distance_when_the_chosen_model_is_finished():
    criterion, model = exact(blocks(5))
    rivals = {h: Found(model, 100.0 + h, "rival") for h in (0, 2, 3)}
    found = answer(Level(criterion, Found(model, 90.0, "given"), rivals), max_latent=2)
    gaps = [row["criterion"] - found.criterion for row in found.selection]
    assert gaps == pytest.approx([10, 0, 12])


def test_notes_name_doubtful_causes_by_their_place_and_leading_column():
    pattern = blocks(4, 6, 3, loading=np.array([0.8, 0.8, 0.5]))
    pattern[[1, 8]] *= 1.1
    criterion, model = exact(pattern, np.array([[1, 0.999, 0], [0.999, 1, 0], [0, 0, 1]]), n=1e6)
    (note,) = answer(level_of(criterion, model)).notes
    assert "cannot tell latent variables 1, 2 (led by 'v4', 'v11') from" in note
    pattern = np.column_stack((blocks(6, 6), np.zeros(12)))
    pattern[[0, 1, 6, 7], 2] = 0.3, 0.4, 0.3, 0.3
    level = level_of(*exact(pattern, n=1e5))
    (note,) = answer(level, n_latent=3).notes
    assert note.startswith("Do not interpret latent variable 3 (led by 'v10'):")
    assert not answer(level).notes


def test_a_dense_model_is_infinitely_far_and_one_that_holds_gets_the_benefit(monkeypatch):
    criterion = criterion_for(np.eye(30), 100)
    sparse, dense = (SimpleNamespace(x=np.ones(30 * each)) for each in (3, 15))
    monkeypatch.setattr(select, "misfit", lambda *_: Misfit(1.05, 1.1))
    assert select._distance(criterion, dense) == (np.inf, np.inf)
    assert select._distance(criterion, sparse) == pytest.approx((1.05, 1.1))
    typical, overall = select._distance(criterion, sparse, lenient=False)
    assert overall - 1 == pytest.approx(2 * (typical - 1)) and overall > 2


@pytest.mark.parametrize(
    ("sizes", "between", "default", "finest"),
    [([6] * 3, 0.3, 3, None), ([5] * 6, 0.1 + np.kron(np.eye(3), np.full((2, 2), 0.55)), 3, 6)],
    ids=["flat", "nested"],
)
def test_a_graph_that_holds_is_the_default_unless_it_only_has_the_facets(
    sizes, between, default, finest
):
    found = select.select_structure(population(blocks(*sizes), between), 2000, Request(linked=True))
    assert found.loadings.shape[1] == default and found.ladder.exact.h == len(sizes)
    facets = found.ladder.finest()
    assert (facets and facets.loadings.shape[1]) == finest


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize(("most", "count"), [(0, 0), (1, 1), (4, 2)])
def test_a_limit_takes_causes_away_and_adds_none(most, count, linked):
    found = select.select_structure(population(blocks(6, 5)), 500, Request(linked, max_latent=most))
    assert found.loadings.shape[1] == count


def test_a_given_graph_is_fitted_in_the_users_order_and_nothing_else():
    pattern = blocks(4, 4, 4) * np.linspace(0.7, 1.2, 12)[:, None]
    between = np.array([[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]])
    corr = population(pattern, between, {(1, 9): 0.2, (2, 3): -0.2})
    edges, links = np.array([[9, 1], [2, 3], [1, 9], [0, 5]]), between == 0.5
    request = Request(linked=True, members=pattern != 0, edges=edges, links=links)
    found = select.select_structure(corr, 1000, request)
    assert np.argwhere(np.triu(found.sparse.toarray(), 1)).tolist() == [[0, 5], [1, 9], [2, 3]]
    assert np.array_equal(found.loadings != 0, pattern != 0)
    assert np.array_equal(found.links != 0, between >= 0.5)


@pytest.mark.parametrize(("count", "replaces"), [(12, True), (13, False)])
def test_one_community_with_over_two_edges_a_member_keeps_them_all(count, replaces, monkeypatch):
    pattern = blocks(6, 6)
    criterion, model = exact(pattern)
    pairs = [(i, j) for i in range(6) for j in range(i + 1, 6)][:count]
    monkeypatch.setattr(select, "misfit", lambda *_: Misfit(1, 1))
    monkeypatch.setattr(select, "_is_simple", lambda _: False)
    level = Level(criterion, Found(fit(criterion, pattern[:, 1:], pairs), -1e9, "given"), {})
    assert select._replaces(level, level_of(criterion, model)) == replaces
