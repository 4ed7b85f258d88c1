"""The tests that a latent variable, a model and a level must pass."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse.csgraph import minimum_spanning_tree
from selection.cases import correlation, factor_correlation, fitted

from lvggm import DataWarning, LatentNetwork
from lvggm.selection import tuning
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.residuals import misfit
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.groups import causes
from lvggm.selection.groups.causes import runs_of_edges, unsound
from lvggm.selection.groups.groupings import gathers, has_general_cause
from lvggm.selection.search import Search
from lvggm.synthetic import Truth, make_linked, make_misspecified

SEEDS = range(5000, 5005)
seeded = pytest.mark.parametrize("seed", SEEDS)


def criterion_of(corr, n):
    return Criterion(Correlations(corr), n, linked=True)


def is_a_run_of_edges(criterion, group):
    return runs_of_edges(criterion, [group])[0]


@seeded
def test_true_causes_are_sound(seed):
    truth = make_linked([2, 4, 7], correlation=0.4, random_state=seed)
    assert not unsound(*fitted(truth, 1000, seed=seed)).any()


@seeded
def test_a_latent_variable_needs_members_of_its_own(seed):
    pattern = np.zeros((12, 3))
    pattern[:6, 0] = pattern[6:, 1] = 0.7
    pattern[[0, 1, 6, 7], 2] = 0.35
    rows = np.random.default_rng(seed).multivariate_normal(
        np.zeros(12), factor_correlation(pattern), 5000
    )
    criterion = criterion_of(np.corrcoef(rows.T), 5000)
    model = fit_start(criterion, Start.without_edges(np.full(12, 2.0), pattern))
    assert unsound(criterion, model).tolist() == [False, False, True]


@pytest.mark.parametrize(("against", "faulty"), [(-0.05, False), (-0.6, True)])
def test_a_latent_variable_may_not_cancel_another(against, faulty):
    pattern = np.zeros((12, 2))
    pattern[:10, 0], pattern[10:, 1] = 0.8, 0.6
    pattern[:6] = 1.2 if faulty else 0.9, against
    corr = factor_correlation(pattern, np.array([[1, 0.8], [0.8, 1]]))
    criterion = criterion_of(corr, 5000)
    model = fit_start(criterion, Start.without_edges(np.full(12, 2.0), pattern))
    assert unsound(criterion, model).tolist() == [False, faulty]


@pytest.mark.parametrize(("similarity", "faulty"), [(0.95, 0), (0.999, 1)])
def test_of_two_copies_one_is_unsound(similarity, faulty):
    truth = make_linked([6, 6], loading=0.9, correlation=similarity)
    assert unsound(*fitted(truth, 100_000)).sum() == faulty


@seeded
def test_outliers_that_share_a_row_are_no_cause(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((100, 40))
    rows[rng.integers(100), :8] += 12
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert LatentNetwork().fit(rows).n_latent_ == 0
        # The correlations alone do show a cause.
        assert LatentNetwork().fit_covariance(np.cov(rows.T), 100).n_latent_ == 1


@seeded
def test_a_cause_outlasts_a_crisis_that_outweighs_all_other_rows(seed):
    rows = make_linked([6, 6], loading=0.6, correlation=0.0).sample(200, seed)
    rows[0, :6] += 40
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert LatentNetwork().fit(rows).n_latent_ == 2


@seeded
def test_direct_loadings_of_either_sign_do_not_make_a_cause_one_row(seed):
    # Each pair's edge outweighs the second member's negative loading.
    sparse = block_diag(*[[[1.0, -0.8], [-0.8, 1.0]]] * 4)
    truth = Truth(sparse, np.tile([[0.35], [-0.12]], (4, 1)))
    rows = truth.sample(1000, seed)
    criterion = Criterion(
        Correlations(np.corrcoef(rows.T), columns=lambda k: rows[:, k]), 1000, True
    )
    scale = rows.std(axis=0)[:, None]
    model = fit_start(
        criterion, Start.from_matrices(sparse * scale * scale.T, truth.loadings * scale)
    )
    assert (model.loadings < 0).any() and not unsound(criterion, model).any()


@seeded
def test_skewed_columns_that_are_unrelated_have_no_cause(seed):
    rows = np.exp(1.5 * np.random.default_rng(seed).standard_normal((64, 150)))
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert LatentNetwork().fit(rows).n_latent_ == 0


@seeded
def test_a_real_cause_outlasts_an_outlying_row(seed):
    rows = make_linked([8], loading=0.75, n_unrelated=32).sample(200, seed)
    rows[0, :8] += 10
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert LatentNetwork().fit(rows).n_latent_ == 1


@seeded
def test_a_group_with_a_cause_is_no_run_of_edges(seed):
    truth = make_linked([4, 8], loading=(0.6, 0.8), n_unrelated=8, random_state=seed)
    criterion = criterion_of(correlation(truth, 1000, seed), 1000)
    assert not is_a_run_of_edges(criterion, np.arange(4))
    assert not is_a_run_of_edges(criterion, np.arange(4, 12))


@pytest.mark.parametrize("weights", [[0.4], [0.22, 0.22]], ids=["chain", "ring"])
@seeded
def test_a_piece_of_a_ring_is_a_run_of_edges(weights, seed):
    half = sum(weight * np.roll(np.eye(30), step + 1, 0) for step, weight in enumerate(weights))
    truth = Truth(np.eye(30) - half - half.T, np.zeros((30, 0)))
    assert is_a_run_of_edges(criterion_of(correlation(truth, 3000, seed), 3000), np.arange(8))


@seeded
def test_the_best_tree_is_the_minimum_spanning_tree(seed):
    rng = np.random.default_rng(seed)
    block = np.corrcoef(rng.standard_normal((9, 30)) + rng.standard_normal(30))
    tree = -minimum_spanning_tree(np.triu(np.log1p(-(np.triu(block, 1) ** 2)))).sum()
    assert causes._dependence(block) == pytest.approx((-np.log(np.linalg.det(block)), tree))


@pytest.mark.parametrize("links", [True, False])
@seeded
def test_the_overall_misfit_is_the_chi_square_of_dense_algebra(links, seed):
    truth = make_misspecified([5, 4, 6], edges=3, random_state=seed)
    criterion, model = fitted(truth, 800, seed=seed, links=links)
    loadings, sparse = model.loadings, model.support.sparse_matrix(model.x)
    precision = sparse - loadings @ np.linalg.solve(model.latents.block, loadings.T)
    gap = precision @ criterion.correlations.matrix - np.eye(15)
    freedom = 15 * 16 / 2 - (15 + 3 + 15 + 3 * links)
    expected = 800 * np.trace(gap @ gap) / 2 / (freedom + 2 * np.sqrt(2 * freedom))
    assert misfit(criterion, model).overall == pytest.approx(expected)


@seeded
def test_a_true_model_holds_unless_minor_causes_or_too_few_rows_forbid_it(seed):
    criterion, model = fitted(make_linked([6] * 4, random_state=seed), 3000, seed=seed)
    assert misfit(criterion, model).holds and misfit(criterion, model).dispersion == 1
    assert not misfit(replace(criterion, n=24), model).holds
    found = misfit(*fitted(make_misspecified([6] * 4, random_state=seed), 3000, seed=seed))
    assert not found.holds and found.dispersion > tuning.MODEL_HOLDS


def facets(latent):
    return fitted(make_linked([4] * len(latent), correlation=latent), 5000)[1]


def two_families(first, second, apart):
    latent = apart + block_diag(*(np.full((2, 2), each - apart) for each in (first, second)))
    np.fill_diagonal(latent, 1.0)
    return facets(latent)


@pytest.mark.parametrize(
    ("correlations", "above", "exact", "roughly"),
    [
        ((0.65, 0.65, 0.2), [0, 0, 1, 1], True, True),
        ((0.65, 0.65, 0.2), [0, 1, 0, 1], False, False),
        ((0.65, 0.65, 0.2), [0, 1, 2, 3], False, False),
        ((0.65, 0.65, 0.2), [-1, -1, -1, -1], False, False),
        ((0.55, 0.55, 0.5), [0, 0, 1, 1], False, True),
        ((0.65, 0.2, 0.2), [0, 0, 1, 2], False, True),
        ((0.85, 0.2, 0.2), [0, 0, 1, 2], True, True),
    ],
)
def test_broader_groups_gather_the_latent_variables_that_belong_together(
    correlations, above, exact, roughly
):
    model, labels = two_families(*correlations), np.repeat(above, 4)
    assert gathers(model, labels) == exact
    assert gathers(model, labels, exact=False) == roughly


def test_a_general_cause_explains_most_of_most_latent_variables():
    def caused(*weights):
        return has_general_cause(facets(factor_correlation(weights)))

    assert caused(0.8, 0.8, 0.8) and caused(0.8, -0.8, 0.8, -0.8, 0.1)
    assert not caused(0.6, 0.6, 0.6, 0.6)
    assert not caused(0.9, 0.9, 0.1, 0.1, 0.1)
    assert not caused(0.9, 0.9)


@seeded
def test_a_community_loses_the_cross_loadings_that_undo_it_and_stays(seed):
    pattern = np.zeros((13, 2))
    pattern[:10, 0], pattern[10:, 1] = 0.8, 0.7
    pattern[:5] = 1.2, -0.6
    corr = factor_correlation(pattern, np.array([[1, 0.8], [0.8, 1]]))
    rows = np.random.default_rng(seed).multivariate_normal(np.zeros(13), corr, 5000)
    criterion = criterion_of(np.corrcoef(rows.T), 5000)
    start = Start.without_edges(np.full(13, 2.0), pattern)._replace(anchors=pattern > 0)
    assert unsound(criterion, fit_start(criterion, start)).any()
    model = Search(criterion, 2, str)._sound(fit_start(criterion, start))
    assert np.array_equal(model.support.members, pattern > 0)
