"""Transforms and covariates, and what a fit replays on new rows."""

import json

import numpy as np
import pandas as pd
import pytest
from data_tables import answers, draw, mixed_table, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy import stats

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.data.standardiser import Standardiser

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SITE = np.array(["north", "south", "east"], dtype=object)[np.arange(600) % 3]
AGE = np.random.RandomState(5).uniform(20, 70, 600)
COVARIATES = {"site": SITE, "age": AGE}
DESIGN = np.column_stack((np.ones(600), SITE == "south", SITE == "east", AGE))


def confounded():
    return draw(two_causes(), 600) + (DESIGN @ [-1.5, 1, -1, 0.03])[:, None]


def densities(data, values, covariates=None):
    precision = np.linalg.inv(data.moments.correlation)
    return data.standardiser.log_densities(values, precision, covariates)


def counts(n_rows, n_columns, log_depth, seed=0):
    """Of independent columns that differ in mean and spread."""
    rng = np.random.RandomState(seed)
    amounts = rng.lognormal(
        rng.normal(0, 2, n_columns), np.linspace(0.3, 1.3, n_columns), (n_rows, n_columns)
    )
    depths = rng.lognormal(log_depth, 1, (n_rows, 1))
    return rng.poisson(depths * amounts / amounts.sum(axis=1, keepdims=True)).astype(float)


def test_adjusting_gives_the_correlations_of_least_squares_residuals():
    values = confounded()
    residuals = values - DESIGN @ np.linalg.lstsq(DESIGN, values)[0]
    data, remarks = prepare(values, covariates=COVARIATES)
    assert_allclose(data.moments.correlation, np.corrcoef(residuals.T), atol=1e-8)
    assert data.moments.n_samples == pytest.approx(597)
    assert remarks.notes == ["Adjusted for 'site' (3 levels), 'age' (linear)."]
    rows = data.standardiser.expected_rows(values[:5], None, pd.DataFrame(COVARIATES)[:5])
    assert_allclose(rows, (residuals / residuals.std(axis=0))[:5], atol=1e-7)


def test_numbered_sites_are_levels():
    named = prepare(confounded(), covariates={"site": SITE})[0]
    numbered = prepare(confounded(), covariates={"site": np.arange(600) % 3})[0]
    assert_allclose(numbered.moments.correlation, named.moments.correlation, atol=1e-8)


@pytest.mark.parametrize("correlation", ["polychoric", "rank"])
def test_adjusting_works_on_answers_with_missing_cells(correlation):
    values = punch(answers(confounded()), 0.1)
    data = prepare(values, correlation=correlation, covariates=COVARIATES)[0]
    error = data.moments.correlation - np.corrcoef(draw(two_causes(), 600).T)
    assert np.abs(error).mean() < (0.025 if correlation == "polychoric" else 0.05)


def test_rows_without_their_covariate_are_dropped():
    site = np.where(np.arange(600) < 7, None, SITE)
    data, remarks = prepare(confounded(), covariates={"site": site})
    assert data.kept[0] == 7
    assert "Dropped 7 rows lacking the covariate 'site'" in remarks.notes[0]


def test_new_rows_need_their_covariates():
    values = confounded()
    known = prepare(values, covariates={"site": SITE})[0].standardiser
    with pytest.raises(InputError, match="adjusted for 'site'"):
        known.expected_rows(values, None)
    with pytest.warns(DataWarning, match="'west'"):
        rows = known.expected_rows(values[:1], None, {"site": ["west"]})
    assert_allclose(rows[0] * known.scale, values[0] - values.mean(axis=0))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariates": {"id": np.arange(600).astype(str)}}, "'id' has 600 levels"),
        ({"covariates": {"age": AGE[:5]}}, "has 5 rows"),
        ({"covariates": {"twin": 2 * confounded()[:, 3]}}, "determine 'v3'"),
        ({"transform": "clr"}, "'v0'.* can be negative"),
        ({"transform": "log-returns"}, "positive values, but 'v0'"),
    ],
)
def test_what_cannot_be_done_gets_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        prepare(confounded(), **settings)


@pytest.mark.parametrize("transform", ["diff", "log-returns"])
def test_a_series_gives_its_changes(transform):
    changes = draw(two_causes(), 300) / 50
    series = changes.cumsum(axis=0) if transform == "diff" else np.exp(changes.cumsum(axis=0))
    (data, remarks), plain = prepare(series, transform=transform), prepare(changes[1:])[0]
    assert not remarks.warnings
    assert_allclose(data.moments.correlation, plain.moments.correlation, atol=1e-9)
    rows = data.standardiser.expected_rows(series, None)
    assert_allclose(rows[1:], plain.standardiser.expected_rows(changes[1:], None), atol=1e-9)
    jacobians = 0 if transform == "diff" else -np.log(series[1:]).sum(axis=1)
    found = densities(data, series)
    assert_allclose(found[1:], densities(plain, changes[1:]) + jacobians)
    assert np.isnan(found[0]) and not rows[0].any()


def test_log_ratios_of_positive_values_are_the_plain_ones():
    logs = draw(two_causes(), 300)
    data, remarks = prepare(np.exp(logs), transform="clr")
    assert_allclose(data.rows, logs - logs.mean(axis=1, keepdims=True), atol=1e-12)
    assert not remarks.warnings


@pytest.mark.parametrize(("n_columns", "log_depth"), [(8, 14), (50, 6.5)])
def test_log_ratios_of_independent_counts_are_uncorrelated(n_columns, log_depth):
    """Neither the constant sum, which few columns feel, nor the zeros of shallow rows show."""
    values = counts(800, n_columns, log_depth)
    correlation = prepare(values, transform="clr")[0].moments.correlation
    assert np.linalg.eigvalsh(correlation)[-1] < 1.2 * (1 + np.sqrt(n_columns / 800)) ** 2
    assert np.abs(correlation - np.eye(n_columns)).max() < 0.2
    shares = prepare(values / values.sum(axis=1, keepdims=True), transform="clr")[0]
    assert_allclose(shares.moments.correlation, correlation, atol=1e-6)


def test_a_sample_with_no_counts_is_dropped():
    values = counts(50, 6, 8)
    values[4] = 0
    assert 4 not in prepare(values, transform="clr")[0].kept


def test_the_density_of_log_ratios_is_that_of_the_counts():
    logs = draw(np.eye(5), 20_000) + np.arange(5)
    data = prepare(np.exp(logs), transform="clr")[0]
    truth = stats.lognorm.logpdf(np.exp(logs), 1, scale=np.exp(np.arange(5))).sum(axis=1)
    assert np.abs(densities(data, np.exp(logs)) - truth).mean() < 0.04


def test_the_rank_density_integrates_to_one():
    data = prepare(np.exp(draw(np.eye(1), 500)), correlation="rank")[0]
    grid = np.sinh(np.linspace(-8, 9, 100_001))
    assert np.trapezoid(np.exp(densities(data, grid[:, None])), grid) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("unit", [0.1, 10])
@pytest.mark.parametrize(("shape", "best"), [(np.exp, "rank"), (np.positive, "pearson")])
def test_held_out_densities_choose_the_kind_whatever_the_units(shape, best, unit):
    train, test = (unit * shape(draw(two_causes(), 1000, seed)) for seed in (0, 1))
    score = {
        kind: densities(prepare(train, correlation=kind)[0], test).mean()
        for kind in ("pearson", "rank")
    }
    assert max(score, key=score.get) == best
    assert score["rank"] > score["pearson"] - 0.15


def test_the_probabilities_of_all_answers_sum_to_one():
    data = prepare(answers(draw(two_causes(2), 2000), [-0.5, 0.7]) / 10, correlation="auto")[0]
    every = (1 + np.indices((3,) * 4).reshape(4, -1).T) / 10
    assert 0.95 < np.exp(densities(data, every)).sum() / 10**4 <= 1
    alone = np.array([[0.1, np.nan, np.nan, np.nan]])
    assert np.exp(densities(data, alone))[0] / 10 == pytest.approx(stats.norm.cdf(-0.5), rel=0.35)


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (np.tile(mixed_table(), (2, 1)), {"correlation": "auto", "covariates": COVARIATES}),
        (punch(confounded(), 0.1), {"correlation": "rank", "transform": "diff"}),
        (punch(counts(600, 7, 6), 0.05), {"transform": "clr", "covariates": {"n": AGE // 20}}),
    ],
)
def test_it_survives_json_and_refuses_damage(values, settings):
    values = np.column_stack((np.ones(600), values))
    data, covariates = prepare(values, **settings)[0], settings.get("covariates")
    stored = json.loads(json.dumps(data.standardiser.to_dict(), allow_nan=False))
    precision = np.eye(values.shape[1])
    precision[1:, 1:] = np.linalg.inv(data.moments.correlation)
    for method in (Standardiser.expected_rows, Standardiser.log_densities):
        before = method(data.standardiser, values, precision, covariates)
        assert np.isfinite(before[1:]).all()
        assert_allclose(
            method(Standardiser.from_dict(stored), values, precision, covariates), before
        )
    for key in ("used", "scale", "location"):
        with pytest.raises(ValueError, match="must hold"):
            Standardiser.from_dict(stored | {key: stored[key][1:]})


def test_an_unknown_transformation_gets_the_choices():
    with pytest.raises(InputError, match="'clr' or 'diff' or 'log-returns'"):
        LatentNetwork(transformation="log").fit(confounded())
