"""`LatentCovariance` in skfolio, and the benchmark's peers."""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.covariance import ledoit_wolf

import lvggm
from lvggm import DataWarning, InputError, LatentNetwork

pytest.importorskip("skfolio")

from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

from lvggm.finance import LatentCovariance

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

ROOT = Path(__file__).parents[1]


def market(n, p):
    """Returns with a market, four sectors and slight further exposures; and their covariance."""
    rng = np.random.default_rng(0)
    sectors = 0.8 * np.eye(4)[np.arange(p) % 4]
    exposures = np.column_stack((rng.normal(1, 0.3, p), sectors, rng.normal(0, 0.15, (p, 3))))
    root = np.hstack((exposures, np.diag(rng.uniform(0.7, 2, p)))) / 100
    days = pd.bdate_range("2020", periods=n)
    returns = pd.DataFrame(rng.normal(size=(n, p + 8)) @ root.T, days).add_prefix("s")
    return returns, root @ root.T


def least_variance(covariance):
    weights = np.linalg.solve(covariance, np.ones(len(covariance)))
    return weights / weights.sum()


def optimiser(**settings):
    prior = EmpiricalPrior(covariance_estimator=LatentCovariance(**settings))
    return MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None)


@pytest.fixture
def portfolio(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return import_module("benchmarks.portfolio")


def test_the_optimiser_gets_the_weighted_mean_of_graph_and_sample():
    returns, _ = market(60, 20)
    graph = LatentNetwork(correlation="rank").fit(returns).data_covariance_
    model = optimiser(network=LatentNetwork(correlation="rank")).fit(returns)
    expected = least_variance(graph / 4 + 3 / 4 * returns.cov(ddof=0))
    assert model.weights_ == pytest.approx(expected, abs=1e-4)

    changed = clone(model).set_params(
        prior_estimator__covariance_estimator__shrinkage=1,
        prior_estimator__covariance_estimator__network__correlation="pearson",
    )
    expected = least_variance(LatentNetwork().fit(returns).covariance_)
    assert changed.fit(returns).weights_ == pytest.approx(expected, abs=1e-4)
    given = model.get_params()["prior_estimator__covariance_estimator__network"]
    assert given.correlation == "rank" and not hasattr(given, "n_latent_")


def test_walking_forward_agrees_with_the_benchmark(portfolio):
    returns, _ = market(100 + 2 * 63, 20)
    held = cross_val_predict(optimiser(), returns, cv=WalkForward(train_size=100, test_size=63))
    expected = portfolio.walk_forward(returns.to_numpy(), 100)["LatentCovariance"]
    assert held.returns == pytest.approx(expected.to_numpy(), abs=1e-5)


def test_with_fewer_days_than_assets_the_true_risk_is_below_shrinkages(portfolio):
    returns, truth = market(80, 120)
    rows = returns.to_numpy()
    found = LatentCovariance().fit(returns).covariance_
    peers = ledoit_wolf(rows)[0], portfolio.nonlinear_shrinkage(rows)
    ours, *theirs = (w @ truth @ w for w in map(least_variance, (found, *peers)))
    assert ours < 0.95 * min(theirs)


def test_assets_that_were_left_out_get_no_weight():
    returns, _ = market(100, 12)
    wider = returns.assign(halted=0.0, twin=returns.s0, fund=returns.mean(axis=1))
    with pytest.warns(DataWarning, match="Left out"):
        weights = optimiser().fit(wider).weights_
    assert weights == pytest.approx([*optimiser().fit(returns).weights_, 0, 0, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        *(({"shrinkage": weight}, "shrinkage") for weight in (0, 1.5, np.nan, "half", None)),
        ({"network": LatentNetwork(transformation="log-returns")}, "transformation"),
        ({"network": LatentNetwork(adjust=["s0"])}, "adjust"),
    ],
)
def test_unusable_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        LatentCovariance(**settings).fit(market(30, 8)[0])


def test_missing_returns_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        LatentCovariance().fit(market(30, 8)[0].shift())


def test_without_skfolio_the_extra_is_named_and_the_rest_can_be_inspected(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio.moments", None)
    monkeypatch.delitem(sys.modules, "lvggm.finance")
    monkeypatch.delattr(lvggm, "finance")
    with pytest.raises(ImportError, match="pip install skfolio"):
        _ = lvggm.finance
    assert all(getattr(lvggm, name) for name in dir(lvggm))


@pytest.mark.parametrize("n", [100, 600])
def test_nonlinear_shrinkage_nears_the_best_eigenvalues(portfolio, n):
    variances = np.repeat([1.0, 3, 10], [40, 80, 80])
    rows = np.random.default_rng(0).normal(size=(n, 200)) * np.sqrt(variances)
    sample = np.cov(rows.T)
    vectors = np.linalg.eigh(sample)[1]
    best = (vectors * (variances @ vectors**2)) @ vectors.T
    gap = np.sum((portfolio.nonlinear_shrinkage(rows) - best) ** 2)
    assert gap < 0.03 * np.sum((sample - best) ** 2)


def test_the_ratios_error_is_its_spread_over_draws(portfolio):
    common, own = np.random.default_rng(0).normal(size=(2, 200, 420))
    ratios, errors = np.transpose([*map(portfolio.risk_ratio, common, common + own / 2)])
    assert ratios.mean() == pytest.approx(1.25**-0.5, abs=0.005)
    assert errors.mean() == pytest.approx(ratios.std(), rel=0.15)
