"""Polychoric and polyserial correlations, their precision, and their repair."""

import numpy as np
import pytest
from data_tables import answers, draw, mixed_table, moments_of, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from lvggm import InputError
from lvggm.data.correlate.influence import polychoric_influence
from lvggm.data.prepare import resample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# lavaan 0.6.14: lavCor(x, ordered = names(x)[1:4], missing = "pairwise"), by rows.
LAVAAN = {
    0.0: [0.31296, 0.74936, 0.28808, 0.35044, 0.56752, 0.21085, 0.18567, 0.25285, 0.37643, 0.60574],
    0.15: [
        0.31296,
        0.71025,
        0.36191,
        0.35044,
        0.55206,
        0.15861,
        0.18567,
        0.23148,
        0.40615,
        0.61456,
    ],
}


@pytest.mark.parametrize("share", LAVAAN)
def test_they_agree_with_lavaan_on_empty_cells_and_missing_answers(share):
    values = mixed_table()
    values[:, 2:4] = punch(values[:, 2:4], share)
    assert not ((values[:, 0] == 1) & (values[:, 1] == 2)).any()
    assert_allclose(moments_of(values).correlation[np.triu_indices(5, 1)], LAVAAN[share], atol=2e-5)


@pytest.mark.parametrize("rho", [-0.93, 0.0, 0.6, 0.98])
def test_the_estimate_maximises_the_likelihood(rho):
    z = draw(np.array([[1, rho], [rho, 1]]), 2000)
    values = np.column_stack((answers(z[:, 0], [-0.5, 0.8]), answers(z[:, 1], [-0.7, 0.1, 0.9])))
    table = stats.contingency.crosstab(*values.T).count
    cuts = [stats.norm.ppf(table.sum(axis).cumsum()[:-1] / 2000) for axis in (1, 0)]
    corners = np.stack(np.meshgrid(*(np.r_[-8, cut, 8] for cut in cuts), indexing="ij"), axis=-1)

    def deviance(guess):
        below = stats.multivariate_normal.cdf(corners, cov=[[1, guess], [guess, 1]])
        return -(table * np.log(np.diff(np.diff(below, axis=0), axis=1).clip(1e-30))).sum()

    best = optimize.minimize_scalar(deviance, bounds=(rho - 0.1, min(rho + 0.1, 0.995))).x
    assert moments_of(values).correlation[0, 1] == pytest.approx(best, abs=1e-4)


def test_a_table_in_perfect_order_stays_off_the_boundary():
    z = draw(np.eye(1), 200)[:, 0]
    values = np.column_stack((answers(z, [1.0]), answers(z, [-1, 0])))
    moments = moments_of(values, "polychoric")
    assert 0.5 < moments.correlation[0, 1] < 0.95
    assert moments.n_samples > 5


def mixed_answers(seed, n_rows=600, covariate=None):
    values = draw(two_causes(2, 0.75, 0.5), n_rows, seed)
    if covariate is not None:
        values += covariate[:, None] * [0.5, -0.5, 0.8, 1.0]
    for column, cuts in enumerate([[0.6], [-0.3], [-1, 0, 1]]):
        values[:, column] = answers(values[:, column], cuts)
    return punch(values, 0.1, seed + 1000)


@pytest.mark.parametrize("adjusted", [False, True])
def test_counts_and_influence_give_the_sampling_variance(adjusted):
    age = np.linspace(-1.5, 1.5, 600) if adjusted else None
    settings = {"correlation": "auto", "covariates": {"age": age} if adjusted else None}
    fits = [prepare(mixed_answers(s, 600, age), **settings)[0] for s in range(150)]
    truth, pairs = two_causes(2, 0.75, 0.5), np.triu_indices(4, 1)
    estimates = np.array([fit.moments.correlation[pairs] for fit in fits])
    counts = np.mean([fit.moments.pair_counts[pairs] for fit in fits], axis=0)
    sandwich = [(polychoric_influence(fit)(slice(None)) ** 2).sum(axis=0) for fit in fits[:10]]
    assert_allclose(estimates.mean(axis=0), truth[pairs], atol=0.02)
    stated = (1 - truth[pairs] ** 2) / np.sqrt(counts) / estimates.std(axis=0)
    # Under covariates the counts are approximate, and err toward caution.
    assert stated.min() > 0.88 and stated.max() < (1.25 if adjusted else 1.16)
    assert_allclose(np.sqrt(np.mean(sandwich, 0)[pairs]) / 600, estimates.std(axis=0), rtol=0.16)
    assert counts.min() < fits[0].moments.n_samples < counts.max() < 500


def test_influence_is_what_one_more_row_changes():
    values = punch(answers(draw(two_causes(2, 0.85), 20_000), [-0.3, 1.2]), 0.2)
    data = prepare(values, correlation="polychoric")[0]
    influence = polychoric_influence(data)(slice(0, 12))
    for row in range(12):
        moved = resample(data, np.append(np.arange(data.n_rows), row)).moments.correlation
        change = data.n_rows * (moved - data.moments.correlation)
        assert_allclose(influence[row], change, rtol=0.04, atol=0.03)


def test_units_order_and_rounding_noise_change_nothing():
    values = punch(answers(draw(two_causes(), 400)), 0.05)
    plain, order = moments_of(values), np.array([3, 0, 7, 1, 6, 2, 5, 4])
    other = moments_of((values / 10 - 3 + 1e-12 * draw(np.eye(8), 400, 1))[:, order])
    assert_allclose(other.correlation, plain.correlation[np.ix_(order, order)], atol=1e-9)
    assert other.n_samples == pytest.approx(plain.n_samples)


@pytest.mark.parametrize(
    ("steps", "n_rows", "asked", "kind", "said"),
    [
        (2, 300, "auto", "polychoric", "tetrachoric"),
        (7, 300, "auto", "polychoric", "at most 7 values, so the correlations are polychoric"),
        (8, 300, "auto", "pearson", ""),
        (11, 300, "polychoric", "polychoric", "at most 11"),
        (40, 300, "polychoric", "pearson", "No column has 12 values or fewer"),
        (2, 7, "auto", "pearson", "no more rows than columns"),
        (3, 25, "auto", "pearson", "under 35 rows"),
        (2, 60, "auto", "pearson", "the precision of only"),
        (2, 60, "polychoric", "polychoric", "tetrachoric"),
        (2, 8, "polychoric", "polychoric", "samples are few"),
        (5, 300, "pearson", "pearson", ""),
    ],
)
def test_the_kind_is_chosen_and_stated(steps, n_rows, asked, kind, said):
    cuts = stats.norm.ppf(np.arange(1, steps) / steps)
    data, remarks = prepare(answers(draw(np.eye(8), n_rows), cuts), correlation=asked)
    assert data.correlation == kind
    assert said in " ".join(remarks.notes + remarks.warnings)


def test_rankings_keep_pearson_correlations():
    data, remarks = prepare(stats.rankdata(draw(np.eye(6), 200), axis=1), correlation="auto")
    assert data.correlation == "pearson"
    assert "sum to a constant" in remarks.warnings[0]


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("weights", [[-1, 0, 0], [-1, -1, -1]])
def test_a_reversed_item_or_a_remainder_is_refused(weights, share):
    values = answers(draw(two_causes(), 400))
    values = punch(np.column_stack((values, values[:, :3] @ weights)), share)
    with pytest.raises(InputError, match=r"dependent: \('v0',.* 'v8'\)"):
        prepare(values, correlation="auto")


def test_a_repair_leaves_no_direction_without_variance():
    truth = two_causes(15, 0.8)
    values = (draw(truth, 200) > np.tile([-1.2, 0, 1.2], 10)).astype(float)
    data, remarks = prepare(values, correlation="polychoric")
    assert "were repaired" in " ".join(remarks.notes + remarks.warnings)
    # Clipping at zero would give a share near 0, and so a deviance without bound.
    assert linalg.eigvalsh(data.moments.correlation, truth)[0] > 0.03
    assert np.abs(data.moments.correlation - truth).mean() < 0.12


@pytest.mark.parametrize("ordinal", [False, True])
def test_pairs_that_no_row_shares_get_the_latent_variables_value(ordinal):
    truth = two_causes(6, 0.75, 0.0)
    values = draw(truth, 4000)
    values = answers(values) if ordinal else values
    values[:2000, [1, 2, 7]] = values[2000:, [4, 5, 11]] = np.nan
    moments = moments_of(values)
    apart = moments.pair_counts == 0
    assert apart.sum() == 18
    # A zero partial correlation would give 0.41 for (1, 4), where the truth is 0.56.
    assert_allclose(moments.correlation[apart], truth[apart], atol=0.06)
    assert np.linalg.eigvalsh(moments.correlation)[0] > 0.25


def test_a_pair_that_three_rows_share_is_not_believed():
    truth = two_causes(5, 0.75)
    values = answers(draw(truth, 2000))
    values[:1000, 0] = values[1003:, 1] = np.nan
    values[1000:1003, :2] = [[1, 5], [5, 1], [2, 4]]
    assert moments_of(values).correlation[0, 1] == pytest.approx(truth[0, 1], abs=0.2)


def test_a_resample_keeps_the_kind_and_drops_a_column_that_became_constant():
    values = mixed_table()
    data = prepare(values, correlation="auto")[0]
    assert_allclose(resample(data, np.arange(300)).moments.correlation, data.moments.correlation)
    rows = np.flatnonzero(values[:, 1] == 1)
    part = resample(data, rows)
    assert part.used.tolist() == [True, False, True, True, True]
    assert sorted(part.standardiser.categories) == [0, 2, 3]
    assert_allclose(part.moments.correlation, moments_of(values[rows]).correlation)
