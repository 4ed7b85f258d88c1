"""`data_covariance_` against the covariance of many simulated rows."""

import numpy as np
import pandas as pd
import pytest

from lvggm import DataWarning, LatentGraphicalModel, LatentNetwork
from lvggm.synthetic import make_linked, make_nested

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

TRUTH = make_linked([4, 4], loading=0.8, correlation=0.4)
MANY = TRUTH.sample(200_000, 1)
FEW, MANY = TRUTH.sample(6000, 2) / MANY.std(axis=0), MANY / MANY.std(axis=0)
UNITS = np.geomspace(0.01, 100, 8)


def skewed(z):
    return np.exp(0.7 * z * (-1) ** np.arange(8)) * UNITS


def binary(z):
    return 3.0 * (z > np.linspace(-1, 1, 8))


def answers(z):
    return np.array([1.0, 2, 3, 5, 9])[np.digitize(z, [-0.5, 0.3, 0.9, 1.5])]


def mixed(z):
    return np.where(np.arange(8) % 2, answers(z), z * UNITS)


def error(found, rows):
    """The root mean square, on the scale of correlations."""
    deviations = rows.std(axis=0)
    return np.sqrt(np.mean(((found - np.cov(rows.T)) / np.outer(deviations, deviations)) ** 2))


@pytest.mark.parametrize(
    ("correlation", "observed"),
    [
        ("pearson", lambda z: z * UNITS),
        ("rank", skewed),
        ("rank", binary),
        ("rank", answers),
        ("polychoric", binary),
        ("polychoric", answers),
        ("auto", mixed),
    ],
)
def test_it_is_the_covariance_of_new_rows_also_once_loaded(correlation, observed, tmp_path):
    net = LatentNetwork(correlation=correlation).fit(observed(FEW))
    found = net.data_covariance_
    assert error(found, observed(MANY)) < 0.035
    assert np.allclose(found, found.T, rtol=1e-12, atol=0)
    np.linalg.cholesky(found)
    net.save(tmp_path / "model.json")
    assert np.allclose(LatentNetwork.load(tmp_path / "model.json").data_covariance_, found)


def test_lognormal_columns_have_their_closed_form():
    net = LatentNetwork(correlation="rank").fit(skewed(FEW))
    gaussian = net.covariance_ / net.covariance_.diagonal().mean()
    expected = np.expm1(0.49 * gaussian) / np.expm1(0.49)
    deviations = np.sqrt(net.data_covariance_.diagonal())
    assert np.abs(net.data_covariance_ / np.outer(deviations, deviations) - expected).max() < 0.03
    assert np.abs(gaussian - expected).max() > 0.2  # Which rescaling would miss by.


@pytest.mark.parametrize("n", [40, 6000])  # With all values as knots, and with some.
@pytest.mark.parametrize("observed", [skewed, answers, lambda z: z.clip(0.3)])
def test_ranks_keep_each_columns_variance(observed, n):
    rows = observed(FEW[:n])
    found = LatentNetwork(correlation="rank").fit(rows).data_covariance_
    assert found.diagonal() == pytest.approx(rows.var(axis=0), rel=1e-9 if n == 40 else 0.01)


@pytest.mark.parametrize(
    ("correlation", "observed"),
    [("pearson", lambda z: z * UNITS), ("rank", skewed), ("polychoric", answers)],
)
def test_with_covariates_it_is_that_of_rows_at_their_mean(correlation, observed):
    age = np.random.default_rng(0).normal(size=len(FEW))
    rows = pd.DataFrame(observed(FEW + 0.7 * age[:, None])).add_prefix("x").assign(age=50 + age)
    net = LatentNetwork(correlation=correlation, adjust=["age"]).fit(rows)
    assert error(net.data_covariance_, observed(MANY)) < 0.035


def test_missing_cells_and_weights():
    rng = np.random.default_rng(0)
    rows = np.where(rng.random(FEW.shape) < 0.2, np.nan, skewed(FEW))
    net = LatentNetwork(correlation="rank").fit(rows)
    assert net.data_covariance_.diagonal() == pytest.approx(np.nanvar(rows, axis=0), rel=0.06)
    rows, weights = skewed(FEW), np.where(FEW[:, 0] > 0, 50.0, 10.0)
    net.set_params(weight_kind="sampling").fit(rows, sample_weight=weights)
    expected = np.cov(rows.T, aweights=weights).diagonal()
    assert net.data_covariance_.diagonal() == pytest.approx(expected, rel=0.03)


def test_it_is_of_the_transformed_rows():
    prices = np.exp(np.cumsum(0.01 * FEW, axis=0))
    model = LatentGraphicalModel(correlation="rank", transformation="log-returns").fit(prices)
    assert error(model.data_covariance_, 0.01 * MANY) < 0.035


def test_every_level_has_its_own():
    rows = np.exp(make_nested([[4, 4, 4], [4, 4, 4]]).sample(3000, 1) / 4)
    levels = LatentNetwork(correlation="rank").fit(rows).levels_
    errors = [error(level.data_covariance_, rows) for level in levels]
    assert errors[-1] < 0.02
    assert errors[-1] < errors[0] < 0.1


@pytest.mark.parametrize("correlation", ["pearson", "rank", "polychoric"])
def test_a_constant_a_copy_and_a_total_are_unknown(correlation):
    rows = answers(FEW[:1000])
    wider = np.column_stack((rows, np.full(1000, 7), rows[:, 0], rows[:, :4].sum(axis=1)))
    with pytest.warns(DataWarning, match="Left out"):
        net = LatentNetwork(correlation=correlation).fit(wider)
    found, without = net.data_covariance_, LatentNetwork(correlation=correlation).fit(rows)
    assert np.isnan(found[8:]).all() and np.isnan(found[:, 8:]).all()
    assert np.allclose(found[:8, :8], without.data_covariance_)
    assert np.allclose(net.covariance_.diagonal()[8:], 1)
