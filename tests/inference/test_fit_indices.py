"""Fit measures, errors and reliability of small models, against their definitions."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from data_tables import draw, prepare, punch, two_causes
from inference.battery import GROUPS, NAMES, fitted, prepared, scores
from numpy.testing import assert_allclose
from scipy import stats
from tables import graph_of

from lvggm.data.collection import Collection
from lvggm.inference.assessment import assess
from lvggm.inference.confirmation import freely_linked
from lvggm.inference.measures import Statistic, measures_of


def without_latents(data, correlation=None):
    """The assessment of the model with these correlations; by default, of none."""
    p = len(data.used)
    precision = np.eye(p) if correlation is None else np.linalg.inv(correlation)
    return assess(graph_of(precision, np.zeros((p, 0))), data)


def of_matrix(correlation, n):
    return prepared(pd.DataFrame(correlation).add_prefix("x"), n_samples=n)


def one_cause_each(correlation, loadings):
    """The graph of uncorrelated causes with these loadings, and a matrix that may misfit it."""
    sparse = np.diag(1 / (1 - (loadings**2).sum(axis=1)))
    pulls = sparse @ loadings
    graph = graph_of(sparse, pulls / np.sqrt(1 + np.vecdot(loadings.T, pulls.T)))
    return graph, of_matrix(correlation, 400)


@pytest.mark.parametrize("df", [1, 2, 24])
@pytest.mark.parametrize("scaling", [1.0, 1.5])
def test_the_indices_follow_their_robust_and_their_plain_formulas(df, scaling):
    found = measures_of(Statistic(90, scaling * df, df, 97), Statistic(900, 45, 36, 950), 400, 0.1)
    for suffix, excess, baseline in (("", 90 - scaling * df, 855), ("_unscaled", 97 - df, 914)):
        assert found[f"rmsea{suffix}"] == pytest.approx(np.sqrt(excess / df / 400))
        assert found[f"cfi{suffix}"] == pytest.approx(1 - excess / baseline)
        assert found[f"tli{suffix}"] == pytest.approx(1 - excess / df * 36 / baseline)
    assert [found["chi2"], found["baseline_chi2"]] == pytest.approx([90 / scaling, 720])
    shifts = np.square([found["rmsea_low"], found["rmsea_high"]]) * 400 * df / scaling
    assert_allclose(stats.ncx2.cdf(90 / scaling, df, shifts), [0.95, 0.05], atol=1e-6)


@pytest.mark.parametrize(
    ("chi2", "baseline", "expected"),
    [
        (5, 120, [0, 1, 1.1]),
        (10.5, 20.8, [np.sqrt(0.05 / 100), 0.375, -0.25]),
        (50, 30, [0.2, 0, -7]),
        (50, 15, [0.2, 0, np.nan]),
    ],
)
def test_the_indices_of_models_that_beat_chance_or_lose_to_the_baseline(chi2, baseline, expected):
    found = measures_of(
        Statistic(chi2, 10, 10, chi2), Statistic(baseline, 20, 20, baseline), 100, 0
    )
    assert_allclose([found[key] for key in ("rmsea", "cfi", "tli")], expected, atol=1e-12)


def test_a_saturated_model_has_an_interval_of_nothing():
    found = measures_of(Statistic(0, 0, 0, 0), Statistic(0, 0, 0, 0), 100, 0)
    keys = "rmsea_low", "rmsea_high", "baseline_chi2", "tli", "scaling"
    assert [found[key] for key in keys] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(("chi2", "df"), [(1.2e5, 1.19e5), (1.2e5, 1.2e5), (1.2e5, 500)])
def test_the_interval_of_a_vast_chi_square(chi2, df):
    found = measures_of(Statistic(chi2, df, df, chi2), Statistic(1e7, df, df, 1e7), 1, 0)
    for key, below in (("rmsea_low", 0.95), ("rmsea_high", 0.05)):
        if stats.chi2.cdf(chi2, df) < below:
            assert found[key] == 0
        else:
            assert stats.ncx2.cdf(chi2, df, found[key] ** 2 * df) == pytest.approx(below, abs=5e-4)


@pytest.mark.parametrize("r", [0.05, 0.3])
def test_the_adequacy_of_two_variables(r):
    found = without_latents(of_matrix([[1, r], [r, 1]], 60)).fit_measures
    chi2 = -(59 - 9 / 6) * np.log(1 - r**2)
    assert found["kmo"] == pytest.approx(0.5)
    assert found["bartlett_chi2"] == pytest.approx(chi2)
    assert found["bartlett_p_value"] == pytest.approx(stats.chi2.sf(chi2, 1))
    assert found["chi2"] == pytest.approx(-60 * np.log(1 - r**2))


def test_a_p_value_is_withheld_just_where_few_rows_could_decide_it():
    n, p, df = 50, 20, 190
    drawn = stats.wishart(n - 1, np.eye(p) / (n - 1)).rvs(1500, random_state=0)
    ratios = n * (np.trace(drawn, axis1=1, axis2=2) - np.linalg.slogdet(drawn)[1] - p)
    inflation = ratios.mean() / (df + p)
    low, high = stats.chi2.isf(0.05, df), inflation * stats.chi2.isf(0.01, df)

    def p_value(chi2, n):
        correlation = np.eye(p)
        correlation[range(p), np.arange(p) ^ 1] = np.sqrt(1 - np.exp(-chi2 / n / (p // 2)))
        return without_latents(of_matrix(correlation, n)).fit_measures["p_value"]

    for chi2 in (0.99 * low, 1.01 * high):
        assert p_value(chi2, n) == pytest.approx(stats.chi2.sf(chi2, df))
    assert np.isnan([p_value(1.01 * low, n), p_value(0.99 * high, n)]).all()
    assert p_value(1.0001 * low, 400) == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize("kind", ["tails", "weights", "clusters"])
def test_the_error_of_a_correlation_is_the_delta_methods(kind):
    rng, n = np.random.default_rng(0), 300
    rows = draw([[1, 0.5], [0.5, 1]], n) / np.sqrt(rng.chisquare(5, (n, 1)))
    weights = rng.uniform(0.2, 3, n) if kind == "weights" else np.ones(n)
    units = np.arange(n) // 10 if kind == "clusters" else np.arange(n)
    collection, reason = {
        "tails": (Collection(), "are not Gaussian"),
        "weights": (Collection(weights, "sampling"), "have weights"),
        "clusters": (Collection(clusters=1.0 * units), "depend on one another"),
    }[kind]
    data, weights = prepare(rows, collection=collection)[0], weights / weights.sum()
    a, b = ((x - weights @ x) / np.sqrt(np.cov(x, aweights=weights, ddof=0)) for x in rows.T)
    r = weights @ (a * b)
    moves = np.bincount(units, weights * (a * b - r * (a**2 + b**2) / 2))
    count = 29 if kind == "clusters" else n
    error = np.sqrt(moves @ moves * len(moves) / count)
    freedom = 2 * count / max(2, stats.kurtosis(moves, fisher=False) - 1)  # Satterthwaite's.

    found = without_latents(data, [[1, r], [r, 1]])
    assert found.notes[0].endswith(f"scaled, as the rows {reason}.")
    assert_allclose([found.edges.std_error, found.edges.freedom], [[error], [freedom]], rtol=1e-4)
    limits = np.ravel([found.edges.ci_low, found.edges.ci_high])
    assert_allclose(limits, stats.t.interval(0.95, freedom, r, error), rtol=1e-4)
    assert found.fit_measures["scaling"] == 1


def test_both_chi_squares_of_independence_are_scaled_by_the_variance_of_products():
    rng = np.random.default_rng(0)
    rows = stats.zscore(rng.standard_normal((300, 4)) / np.sqrt(rng.chisquare(6, (300, 1))))
    scaling = np.mean([np.var(rows[:, i] * rows[:, j]) for i in range(4) for j in range(i)])
    ratio = -300 * np.log(np.linalg.det(np.corrcoef(rows.T)))
    found = without_latents(prepare(rows)[0]).fit_measures
    assert [found["chi2"], found["baseline_chi2"]] == pytest.approx([ratio / scaling] * 2)


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_interval_stops_at_1_for_a_correlation_but_not_for_a_loading(sign):
    sizes = np.array([0.99, 0.5, 0.5, 0.5, 0.5, 0.5])
    correlation = np.kron([[1, 0.95 * sign], [0.95 * sign, 1]], np.ones((3, 3)))
    exact = correlation * np.outer(sizes, sizes) + np.diag(1 - sizes**2)
    groups = {name: GROUPS[name] for name in "AB"}
    found = assess(*fitted(pd.DataFrame(exact, columns=NAMES[:6]), n_samples=60, groups=groups))
    link = found.correlations
    assert np.abs([link.ci_low, link.ci_high]).max() == 1 < 0.95 + 1.96 * link.std_error[0]
    assert found.loadings.ci_high[0] > 1


def test_a_model_that_gives_the_pairwise_estimates_has_no_misfit_though_they_were_repaired():
    patterns = np.array([*product([0.0, 1.0], repeat=5)])
    # Four items that nearly sum to a constant, and one that is independent of them.
    rows = patterns.repeat(np.array([0, 9, 20, 9, 0])[patterns[:, :4].sum(1).astype(int)], axis=0)
    tetrachorics = np.cos(np.pi * np.mean(rows[:, :, None] != rows[:, None], axis=0))
    data = prepare(rows, correlation="polychoric")[0]
    found = without_latents(data, tetrachorics.round(12)).fit_measures
    assert found["chi2_unscaled"] > 10 and found["chi2"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("kind", ["weights", "clusters"])
def test_copies_in_a_cluster_or_without_weight_leave_the_errors_of_incomplete_rows(kind):
    rows = punch(draw([[1, 0.6], [0.6, 1]], 300), 0.2)
    rows = rows[~np.isnan(rows).all(axis=1)]
    n = len(rows)
    collection = {
        "weights": Collection(np.repeat([1, 1e-9], n), "sampling"),
        "clusters": Collection(clusters=np.arange(2.0 * n) % n),
    }[kind]
    once, twice = (
        without_latents(data, data.moments.correlation).edges.std_error
        for data, _ in (prepare(rows), prepare(np.tile(rows, (2, 1)), collection=collection))
    )
    assert twice == pytest.approx(once, rel=0.06)


def test_another_level_borrows_the_scaling_and_has_no_errors():
    rows = scores(tails=5)
    first, (graph, data) = assess(*fitted(rows)), fitted(rows, groups={"A": NAMES})
    found, own = assess(graph, data, like=first), assess(graph, data)
    for key in ("scaling", "baseline_chi2", "kmo"):
        assert found.fit_measures[key] == pytest.approx(first.fit_measures[key])
    chi2 = own.fit_measures["chi2_unscaled"] / first.fit_measures["scaling"]
    assert found.fit_measures["chi2"] == pytest.approx(chi2)
    assert np.isnan(found.loadings.std_error).all() and "n_latent = 1." in found.notes[0]


def test_heavy_tails_shrink_the_modification_indices_as_the_chi_square():
    rows = scores(tails=5)
    robust, plain = assess(*fitted(rows)), assess(*fitted(rows.cov(), n_samples=400))
    drops = [[mend.drop for mend in found.mends] for found in (plain, robust)]
    assert_allclose(np.divide(*drops), robust.fit_measures["scaling"], rtol=0.01)


@pytest.mark.parametrize(("p", "needed"), [(4, 50), (30, 60)])
def test_errors_need_50_rows_and_two_for_each_variable(p, needed):
    assert without_latents(of_matrix(np.eye(p), needed)).method == "normal"
    note = without_latents(of_matrix(np.eye(p), needed - 1)).notes[0]
    assert f"{p} variables need at least {needed} rows, and there are {needed - 1}." in note


def test_weights_and_clusters_count_by_their_worth():
    rows = draw(np.eye(3), 100)
    weights = np.repeat([9.0, 1.0], [10, 90])  # Worth 180² / 900 rows.
    uneven = np.repeat([0.0, 1, 2, 3, 4], [50, 20, 10, 10, 10])  # Worth 100² / 3200 clusters.
    for collection, words in (
        (Collection(weights, "sampling"), "these have the worth of 36."),
        (Collection(clusters=uneven), "5 equal clusters, not 3."),
        (Collection(clusters=np.arange(100.0) % 5), "are sandwich estimates"),
        (Collection(clusters=np.arange(100.0) % 55, variation="within"), "the worth of 45."),
    ):
        assert words in without_latents(prepare(rows, collection=collection)[0]).notes[0]


@pytest.mark.parametrize(("shared", "method"), [(9, "withheld"), (10, "sandwich")])
def test_errors_need_ten_rows_for_each_pair(shared, method):
    rows = draw(np.eye(3), 100)
    rows[:45, 1] = rows[45 + shared :, 2] = np.nan
    assert without_latents(prepare(rows)[0]).method == method


def test_firmness_is_the_share_of_samples_in_which_a_member_stays():
    sizes, signs = np.array([0.8, 0.7, 0.6, 0.5, 0.8, 0.7, 0.6]), np.array([1, -1, 1, 1, 1, 1, -1])
    own = np.repeat([0, 1], [4, 3])
    keys = np.eye(2)[own] * signs[:, None]
    loadings = keys * sizes[:, None]
    correlation = loadings @ [[1, -0.87], [-0.87, 1]] @ loadings.T + np.diag(1 - sizes**2)
    drawn, stays = stats.wishart(399, correlation).rvs(6000, random_state=0), []
    deviations = np.sqrt(drawn.diagonal(axis1=1, axis2=2))
    drawn /= deviations[:, None] * deviations[:, :, None]
    for i, k in enumerate(own):
        rest, rival = keys[:, k] * (np.arange(7) != i), keys[:, 1 - k]
        a, b = (np.abs(drawn[:, i] @ w) / np.sqrt(drawn @ w @ w) for w in (rest, rival))
        stays.append(a > b)
    found = assess(*one_cause_each(correlation, loadings))
    assert 0.6 < np.mean(stays) < 0.9
    assert found.firmness == pytest.approx(np.mean(stays), abs=0.006)


def test_htmt_and_alpha_of_groups_of_unequal_size():
    correlation = np.corrcoef(draw(two_causes(3), 100).T)
    loadings = 0.7 * np.eye(3)[[0, 0, 0, 1, 1, 2]]
    found, sizes = assess(*one_cause_each(correlation, loadings)), np.abs(correlation)
    within = sizes[[0, 0, 1], [1, 2, 2]].mean(), sizes[3, 4]
    between = sizes[:3, 3:5].mean() / np.sqrt(np.prod(within))
    assert_allclose(found.htmt, [between, np.nan, np.nan])
    spearman_brown = [k * r / (1 + (k - 1) * r) for k, r in zip((3, 2), within, strict=True)]
    assert_allclose(found.alpha, [*spearman_brown, np.nan])


@pytest.mark.parametrize(
    ("r", "expected"),
    [(0.15, ["Alpha is below"]), (0.23, []), (0.27, []), (0.33, ["which understates"])],
)
def test_a_note_tells_when_alpha_and_omega_are_apart(r, expected):
    found = assess(*one_cause_each(r + (1 - r) * np.eye(4), np.full((4, 1), 0.5)))
    notes = [note for note in found.notes if "omega" in note]
    assert len(notes) == len(expected)
    assert all(words in note for words, note in zip(expected, notes, strict=True))


def test_alpha_of_weighted_answers_is_that_of_their_weighted_covariance():
    rows = np.digitize(draw(two_causes()[:4, :4], 300), [-1, 0, 1]).astype(float)
    weights = np.random.default_rng(0).uniform(0.2, 3, 300)
    data = prepare(rows, correlation="polychoric", collection=Collection(weights, "sampling"))[0]
    covariance = np.cov(rows.T, aweights=weights)
    graph = one_cause_each(np.eye(4), np.full((4, 1), 0.7))[0]
    assert assess(graph, data).alpha == pytest.approx(
        4 / 3 * (1 - covariance.trace() / covariance.sum())
    )


@pytest.mark.parametrize("kind", ["pearson", "polychoric"])
@pytest.mark.parametrize("adjusted", [False, True])
def test_the_origin_and_unit_of_a_measurement_change_no_figure(kind, adjusted):
    rows = draw(two_causes(2), 300)
    rows[:, :2] = np.digitize(rows[:, :2], [-0.5, 0.5])
    rows, covariates = punch(rows, 0.05), {"z": draw(np.eye(1), 300, 1)[:, 0]} if adjusted else None
    one_edge = np.eye(4)
    one_edge[1, 2] = one_edge[2, 1] = 0.15
    plain, moved = (
        without_latents(prepare(cells, correlation=kind, covariates=covariates)[0], one_edge)
        for cells in (rows, rows * [1, 1, 7, 0.1] + [0, 0, 50, -3])
    )
    assert plain.method == "sandwich"
    assert moved.edges.std_error == pytest.approx(plain.edges.std_error, rel=1e-4)
    assert moved.fit_measures == pytest.approx(plain.fit_measures, rel=1e-4)


def test_copies_in_a_cluster_do_not_bring_back_a_p_value_that_few_rows_withhold():
    rows = draw(0.09 + 0.91 * np.eye(20), 60)
    copies = prepare(rows.repeat(4, axis=0), collection=Collection(clusters=np.arange(240.0) // 4))
    for data, _ in prepare(rows), copies:
        found = without_latents(data)
        assert stats.chi2.sf(found.fit_measures["chi2"], 190) < 0.05
        assert np.isnan(found.fit_measures["p_value"])
        assert "p-value is withheld" in " ".join(found.notes)


def test_the_baseline_of_incomplete_rows_is_scaled_by_the_share_that_pairs_have():
    rows = punch(draw(np.eye(5), 1000), 0.3)
    found = without_latents(prepare(rows)[0]).fit_measures
    shares = [np.isfinite(rows[:, i] + rows[:, j]).mean() for i in range(5) for j in range(i)]
    expected = found["chi2_unscaled"] / np.mean(np.reciprocal(shares))
    assert found["baseline_chi2"] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("general", "free"), [(False, 3), (True, 0)])
def test_a_refit_frees_the_links_unless_that_leaves_the_model_open(general, free):
    # Any share of a correlated group's cause could move into the general one.
    loadings = np.eye(3).repeat(4, axis=0) * np.linspace(0.3, 0.6, 12)[:, None]
    if general:
        loadings = np.column_stack((loadings, np.resize([0.6, 0.3, 0.5], 12)))
    sparse = np.diag(1 / (1 - (loadings**2).sum(axis=1)))
    largest = np.linalg.eigvalsh(np.eye(3 + general) + loadings.T @ sparse @ loadings)[-1]
    graph = graph_of(sparse, sparse @ loadings / np.sqrt(largest), np.eye(3 + general))
    assert np.count_nonzero(np.triu(freely_linked(graph).links, 1)) == free
