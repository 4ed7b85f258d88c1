"""What replaces a cell: residuals, log-ratios, scores and effects, against their definitions."""

import numpy as np
import pandas as pd
import pytest
from data_tables import answers, draw, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.sparse import csr_array

from lvggm import DataWarning, InputError
from lvggm.data.categories import Categories, tally, truncated
from lvggm.data.correlate.conditional import ordered_probit
from lvggm.data.correlate.influence import polychoric_influence
from lvggm.data.densities import interval_log_densities
from lvggm.data.narrowing import narrow
from lvggm.data.remarks import Remarks
from lvggm.data.transform.counts import Counts, fit_counts
from lvggm.data.transform.covariates import design_matrix, leverages, read_covariates, regress
from lvggm.data.transform.ranks import apply_knots, normal_scores, smooth_scores
from lvggm.data.transform.transforms import fit_transform


def names(p):
    return np.array([f"v{j}" for j in range(p)], object)


def test_a_count_becomes_its_negative_binomial_residual():
    counts = Counts(np.array([2.0, 6, 4]), np.array([0.1, 0.1, 0.05]), 0.5, 0.25, limit=2.0)
    rows = np.array([[10.0, 20, 20], [8, np.nan, 16], [90, 0, 0], [0, 0, 0]])
    depths = np.array([2, 2, 3, np.nan])  # The second row has 40% of the weight, and 1.6 of 4.
    law = stats.nbinom(4, 4 / (4 + np.outer(depths, counts.means)))
    assert_allclose(counts.apply(rows), ((rows - law.mean()) / law.std()).clip(-2, 2), atol=1e-12)
    assert_allclose(counts.gains(rows), np.sqrt([2, 2, 3, 1]) - 1)
    seen = ~np.isnan(rows * depths[:, None])
    assert_allclose(counts.log_jacobians(rows, seen)[:3], -np.log(law.std()).sum(1, where=seen)[:3])


@pytest.mark.parametrize("share", [0, 0.2])
def test_the_means_depths_and_dispersion_of_counts_are_recovered(share):
    rng = np.random.default_rng(0)
    expected = np.outer(depths := rng.lognormal(0, 0.5, 400), np.geomspace(2, 40, 100))
    rows = punch(rng.negative_binomial(5, 5 / (5 + expected)), share)
    counts = fit_counts(rows)
    assert counts.dispersion == pytest.approx(0.2, rel=0.12) and counts.limit == 20
    assert np.corrcoef(counts.depths(rows), depths)[0, 1] > 0.98
    fitted = np.outer(counts.depths(rows), counts.means) * ~np.isnan(rows)
    assert_allclose(fitted.sum(axis=0), np.nansum(rows, axis=0), rtol=1e-3)


def test_a_zero_stands_for_half_its_expected_count_given_that_it_is_zero():
    rows, remarks = np.array([[0.0, 1, 9], [4, 6, 10], [20, 20, 10]]), Remarks()
    transform = fit_transform("clr", rows, names(3), remarks)
    prior = 10 * np.mean([0, 0.2, 0.4])  # The row's total, times its column's mean share.
    logs = np.log([prior / (1 + prior) / 2, 1, 9])
    assert_allclose(transform.apply(rows)[0], logs - logs.mean())
    assert_allclose(transform.apply(rows / 100), transform.apply(rows))
    assert "A zero (11.1% of the cells)" in remarks.notes[0]


def test_a_missing_cell_does_not_move_the_other_log_ratios():
    rows = np.outer([1.0, 2, 5], [1, 10, 100, 1000])
    transform = fit_transform("clr", rows, names(4), Remarks())
    whole = transform.apply(rows)
    rows[1, 3] = np.nan
    assert_allclose(transform.apply(rows)[1, :3], whole[1, :3])


def test_weighted_ranks_are_those_of_repeated_rows():
    column, counts = np.array([3.0, 1, 2, 2, 9]), np.array([2, 1, 4, 1, 3])
    expected = stats.norm.ppf(stats.rankdata(column.repeat(counts)) / 12)
    assert_allclose(normal_scores(column[:, None], counts)[0][:, 0].repeat(counts), expected)


def test_the_smooth_scores_follow_the_ranks_and_have_the_slopes_that_they_state():
    values = np.exp(draw(np.eye(1), 2000) / 2)
    scores, knots = normal_scores(values)
    assert_allclose(apply_knots(values, knots), scores, atol=np.ptp(scores) / 255)
    assert np.abs(smooth_scores(values, knots)[0] - scores).mean() < 0.06
    grid = np.linspace(-5, 20, 200)[:, None]
    above, below = (smooth_scores(grid + step, knots)[0] for step in (1e-6, -1e-6))
    assert_allclose(np.exp(smooth_scores(grid, knots)[1]), (above - below) / 2e-6, rtol=1e-5)


def test_intervals_far_in_either_tail_have_scipys_mass_and_mean():
    low, high = np.array([[-np.inf, -1, 0.5, 30, -31], [0.3, 2, np.inf, 31, -30]])
    log_mass, mean = truncated(low, high)
    assert_allclose(mean, stats.truncnorm.mean(low, high))
    assert_allclose(log_mass, stats.norm.logpdf(mean) - stats.truncnorm.logpdf(mean, low, high))


def test_one_interval_beside_points_has_its_exact_density():
    covariance = np.array([[2.0, 0.8], [0.8, 1.5]])
    low, high = np.array([[[0.7, -0.5], [-1, -np.inf]], [[0.7, 1.0], [-1, np.inf]]])
    given = stats.norm(0.4 * low[:, 0], np.sqrt(1.5 - 0.32))
    mass = given.cdf(high[:, 1]) - given.cdf(low[:, 1])
    assert_allclose(
        interval_log_densities(low, high, np.linalg.inv(covariance)),
        stats.norm.logpdf(low[:, 0], scale=np.sqrt(2)) + np.log(mass),
    )


def test_a_cell_goes_to_the_nearest_answer():
    scale = Categories(np.array([1.0, 2, 6]), np.array([-0.5, 1]))
    assert scale.codes(np.array([0, 1.4, 1.6, 3.9, 4.1, 9])).tolist() == [0, 0, 1, 1, 2, 2]
    assert tally(np.array([0.1 + 0.2, 0.3, np.nan, 0.31, 7])).counts.tolist() == [2, 1, 1]


def test_the_ordered_probit_is_the_most_likely_and_knows_each_rows_influence():
    design, weights = draw(np.eye(2), 300), np.resize([0.5, 1.5], 300)
    codes = np.digitize(design @ [0.8, -0.4] + draw(np.eye(1), 300, 1)[:, 0], [-0.7, 0.5])
    column = np.where(np.arange(300) < 280, codes, np.nan)

    def loss(point):
        ends, shift = np.array([-np.inf, *point[:2], np.inf]), design @ point[2:]
        mass = stats.norm.cdf(ends[codes + 1] - shift) - stats.norm.cdf(ends[codes] - shift)
        return -(weights * np.log(mass.clip(1e-300)))[:280].sum()

    start = tally(column).categories()
    found = ordered_probit(column, design, start, weights)
    best = optimize.minimize(loss, [-1, 1, 0, 0]).x
    assert_allclose([*found.categories.thresholds, *found.effects], best, atol=2e-3)
    for row in (0, 1, 2, 290):
        moved = ordered_probit(column, design, start, weights + 0.01 * (np.arange(300) == row))
        change = moved.categories.thresholds - found.categories.thresholds
        assert_allclose(found.influence[row], change * 300 / 0.01, rtol=2e-3, atol=1e-3)


def test_a_covariate_without_effect_leaves_ordinal_correlations_and_their_errors():
    rows = punch(draw(two_causes(2, 0.65), 1500), 0.1)
    rows[:, :2] = np.where(np.isnan(rows[:, :2]), np.nan, answers(rows[:, :2], [-0.6, 0.5]))
    plain, adjusted = (
        prepare(rows, correlation="polychoric", covariates=given)[0]
        for given in (None, {"z": draw(np.eye(1), 1500, 1)[:, 0]})
    )
    assert_allclose(adjusted.moments.correlation, plain.moments.correlation, atol=0.01)
    assert_allclose(adjusted.moments.pair_counts, plain.moments.pair_counts, rtol=0.12)
    pairs = np.triu_indices(4, 1)
    for data in (plain, adjusted):
        influence = polychoric_influence(data)(np.arange(data.n_rows))
        expected = (1 - plain.moments.correlation**2) ** 2 / plain.moments.pair_counts
        assert_allclose(influence.var(axis=0)[pairs] / data.n_rows, expected[pairs], rtol=0.15)


def test_effects_and_leverages_are_those_of_least_squares():
    design, values = draw(two_causes(1), 30) + 3, punch(draw(np.eye(3), 30, 1), 0.1)
    weights, full = np.linspace(0.2, 2, 30), np.column_stack((design, np.ones(30)))
    for effects, column in zip(regress(values, design, weights).T, values.T, strict=True):
        roots = np.sqrt(weights) * ~np.isnan(column)
        expected = np.linalg.lstsq(full * roots[:, None], np.nan_to_num(column) * roots)[0]
        assert_allclose(effects, expected[:2], atol=1e-9)
    assert_allclose(leverages(design) + 1 / 30, np.diag(full @ np.linalg.pinv(full)))


def test_new_levels_get_the_mean_effect_and_new_doses_one_between():
    given = {"site": np.resize([*"aabc"], 120), "dose": np.resize([0, 10, 40], 120)}
    covariates = prepare(draw(np.eye(3), 120), covariates=given)[0].standardiser.covariates
    new = read_covariates({"site": ["a", "c", "z", None], "dose": [0, 25, 99, np.nan]}, 4)
    with pytest.warns(DataWarning, match="did not see: 'z'"):
        design = design_matrix(covariates, new)
    assert_allclose(design[:, :2] + 1 / 4, [[0, 0], [0, 1], [1 / 4] * 2, [1 / 4] * 2])
    assert_allclose(design[:, 2:] + 1 / 3, [[0, 0], [1 / 2] * 2, [0, 1], [1 / 3] * 2], atol=1e-12)


@pytest.mark.parametrize(
    ("count", "effect", "coding"),
    [
        (20, lambda x: x / 10, "20 levels"),
        (21, lambda x: x / 10, "linear"),
        (40, lambda x: x, "linear"),
        (40, lambda x: np.sin(x / 20), "linear"),
        (40, lambda x: 0.6 * np.sin(x**2), "40 levels"),
    ],
)
def test_whole_numbers_are_levels_if_they_are_few_or_their_effect_is_rough(count, effect, coding):
    cells = np.resize(np.resize([1.0, 1, 4], count).cumsum(), 400)
    rows = draw(np.eye(6), 400) + effect(cells)[:, None]
    assert f"Adjusted for 'z' ({coding})." in prepare(rows, covariates={"z": cells})[1].notes


def test_covariates_use_up_rows_and_dates_count_in_days():
    rows, sites = draw(np.eye(3), 40), np.resize([*"abcd"], 40)
    assert prepare(rows, covariates={"site": sites, "twin": sites})[0].moments.n_samples == 37
    with pytest.raises(InputError, match="31 levels in 40 rows"):
        prepare(rows, covariates={"site": (np.arange(40) % 31).astype(str)})
    dates = pd.to_datetime(["1970-01-02 00:00", "1970-01-03 12:00"])
    assert read_covariates({"day": dates}, 2)["day"].tolist() == [1, 2.5]


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_the_most_variable_columns_are_those_of_numpys_variance(form):
    rng, remarks = np.random.default_rng(0), Remarks()
    rows = punch(rng.poisson(rng.uniform(0.2, 3, 30), (40, 30)) + 1e9 * (np.arange(30) % 2), 0.2)
    used = narrow(form(rows), names(30), None, 12, remarks).used
    assert {*np.flatnonzero(used)} == {*np.nanvar(rows, axis=0).argsort()[-12:]}
    assert remarks.notes == ["Of 30 variables, the 12 with the largest variance were chosen."]


def test_rare_columns_are_counted_without_the_empty_ones():
    rows = np.random.default_rng(0).poisson(5.0, (60, 30)).astype(float)
    rows[:, :13] = np.arange(60)[:, None] < [0, 0, 1, *[19] * 9, 20]
    narrow(rows, names(30), "counts", None, remarks := Remarks())
    assert remarks.warnings[0].startswith("10 variables have under 20 counts")
    assert "--most-variable 18 or less" in remarks.warnings[0]
