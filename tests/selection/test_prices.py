"""What each part of a graph costs, counted part by part, and how its misfit is measured."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2
from selection.populations import blocks, criterion_for, exact, fit, population, precision

from lvggm.data.correlate.gram import Gram
from lvggm.selection import tuning
from lvggm.selection.fit.residuals import Misfit, misfit
from lvggm.selection.groups.causes import are_hubs, assess


def pair_counts(p):
    seen = (np.random.default_rng(0).random((1000, p)) < np.linspace(0.4, 1, p)).astype(float)
    return seen, seen.T @ seen


def test_a_variable_is_as_scarce_as_the_rows_that_it_shares_with_its_partners():
    seen, counts = pair_counts(6)
    expected = [1000 / np.delete(row, i).mean() for i, row in enumerate(counts)]
    for form in counts, Gram(seen):
        assert_allclose(criterion_for(np.eye(6), pair_counts=form).scarcity, expected)
    apart = np.array([[900, 500, 0], [500, 900, 250], [0, 250, 900.0]])
    assert_allclose(criterion_for(np.eye(3), pair_counts=apart).scarcity, [2, 1000 / 375, 4])


@pytest.mark.parametrize("linked", [True, False])
def test_the_criterion_is_the_sum_of_its_parts_where_cells_are_missing(linked):
    pattern = blocks(20, 2, 14, loading=0.6)
    pattern[0, 2] = 0.3
    counts, edges = pair_counts(36)[1], {(1, 30): 0.2, (3, 4): 0.2}
    criterion, model = exact(pattern, 0.3, edges, linked=linked, pair_counts=counts, dispersion=2)
    members = model.support.members
    paid = sum(1000 / counts[edge] for edge in edges) + 3
    for group in members.T:
        # A variable's price is spread over its loadings.
        each = np.where(members.sum(axis=1) == 2, (0.5 + 1) / 2 if linked else 0.5, 0.5)
        paid += max((each * criterion.scarcity)[group].sum(), min(group.sum(), tuning.FEW))
    assert criterion.of(model) == pytest.approx(500 * model.loss + paid * np.log(1000 * 36**2))


def test_dispersion_never_prices_out_a_salient_edge():
    pattern = np.zeros((10, 0))
    corr = population(pattern, edges={(0, 1): tuning.SALIENT})
    criterion = criterion_for(corr, 20_000).dispersed(1e6)
    gain = criterion.weight * -np.log(np.linalg.det(corr))
    assert gain == pytest.approx(criterion.edge_price, rel=0.02)
    assert criterion.dispersed(1.7).dispersion == 1.7
    assert criterion_for(corr, 50).dispersed(3.0).dispersion == 1


def test_a_weak_loadings_statistic_is_near_its_likelihood_ratio():
    pattern = blocks(12, 12)
    pattern[0, 0] = 0.1
    criterion, model = exact(pattern, 0.3, dispersion=2.0)
    ratio = 500 * (fit(criterion, pattern * (pattern > 0.1)).loss - model.loss)
    assert criterion.loading_statistics(model)[0, 0] == pytest.approx(ratio, rel=0.05)
    scarce = replace(criterion, pair_counts=np.full((24, 24), 250.0))
    assert scarce.loading_statistics(model)[0, 0] == pytest.approx(ratio / 4, rel=0.05)


def test_a_loading_costs_more_among_strong_ones_but_from_half_an_edge_to_one():
    criterion, model = exact(blocks(6, 6))
    typical = criterion.loading_statistics(model)[0, 0] / criterion.edge_price
    for wanted, share in (0.1, 0.5), (0.8, 0.8), (5.0, 1.0):
        scaled = replace(criterion, dispersion=typical * tuning.STRONG / wanted)
        assert scaled.priced(model).loading_share == pytest.approx(share, rel=1e-3)
    assert criterion.priced(fit(criterion, np.zeros((12, 0)))).loading_share == 0.5


def test_a_stray_is_faint_beside_its_group_and_earns_less_than_an_edge():
    criterion = criterion_for(np.eye(8))
    strong, weak = [0.7, 0.9, *[50] * 6], [0.3 * tuning.STRAY, 1.2 * tuning.STRAY, 1, *[9] * 5]
    statistics = criterion.edge_price * np.array([strong, weak, [0.6] * 8]).T
    found = criterion.strays(statistics, np.ones((8, 3), bool))
    assert np.argwhere(found).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize("between", [0.0, 0.5, 0.8, 0.95])
@pytest.mark.parametrize(("edges", "clear"), [({}, 1), ({(0, 8): 0.2}, 0), ({(7, 8): 0.2}, 1)])
def test_latent_variables_pay_for_their_likeness_and_small_clear_ones_save(between, edges, clear):
    criterion, model = exact(blocks(5, 6), between, edges, n=1e5)
    price, inflation = criterion.edge_price, 1 / (1 - between**2)
    likeness = 4 * 11 * between**2 + 2 * price * min(max(inflation - 2, 0), 3)
    expected = 2 + tuning.VIF * likeness - clear * tuning.CLEAR * price
    assert assess(criterion, model) - criterion.of(model) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("first", "hub"), [(0.75, False), (0.85, True)])
def test_the_members_of_a_hub_pay_as_edges(first, hub):
    pattern = blocks(6, 7, loading=0.4)
    pattern[0, 0] = first  # Its signal is 1.3 or 2.6, beside 0.95 of all others.
    criterion, model = exact(pattern, linked=False)
    assert are_hubs(model).tolist() == [hub, False]
    extra = assess(criterion, model) - criterion.of(model)
    assert extra == pytest.approx(hub * 6 * criterion.edge_price / 2)


@pytest.mark.parametrize(("counts", "margin"), [(None, None), (pair_counts(10)[1], 1.5)])
def test_the_typical_misfit_is_the_median_squared_residual_over_that_of_chance(counts, margin):
    pattern = blocks(5, 5)
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(10), population(pattern), 300)
    corr = np.corrcoef(rows.T)
    plain = criterion_for(corr)
    model = fit(plain, pattern)
    m = precision(model)
    missed = m @ (corr - np.linalg.inv(m)) @ m
    squares = [
        (1000 if counts is None else counts[i, j])
        * missed[i, j] ** 2
        / (m[i, i] * m[j, j] + m[i, j] ** 2)
        for i, j in combinations(range(10), 2)
    ]
    error = 1 / (2 * chi2.pdf(chi2.median(1), 1) * np.sqrt(45))  # Of a median.
    found = misfit(replace(plain, pair_counts=counts, margin=margin), model)
    expected = (margin or 1) * np.median(squares) / (chi2.median(1) + error)
    assert found.typical == pytest.approx(expected, rel=2e-3)
    assert found.overall == pytest.approx((margin or 1) * misfit(plain, model).overall)


@pytest.mark.parametrize(("p", "measured"), [(2, False), (3, True)])
def test_two_variables_show_no_misfit(p, measured):
    criterion = criterion_for(population(blocks(p)))
    assert (misfit(criterion, fit(criterion, np.zeros((p, 0)))) != Misfit(1, 1)) == measured
