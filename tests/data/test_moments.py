"""EM and normal scores against independent computations."""

import numpy as np
import pytest
from data_tables import moments_of
from numpy.testing import assert_allclose
from scipy import optimize, stats
from tables import samples, with_holes

from lvggm.data.correlate.moments import estimate_moments
from lvggm.data.transform.ranks import apply_knots, normal_scores


def test_long_tables_give_numpys_moments():
    values = np.random.default_rng(0).standard_normal((300_000, 8)).cumsum(axis=1) + 1e6
    moments = estimate_moments(values)
    assert_allclose(moments.correlation, np.corrcoef(values.T), atol=1e-9)
    assert_allclose(moments.scale, values.std(axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_em_reaches_the_maximum_of_the_observed_likelihood(seed):
    values = with_holes(samples(150, seed).iloc[:, :3], 0.25, seed).dropna(how="all").to_numpy()
    seen = ~np.isnan(values)

    def unpack(parameters):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = parameters[3:]
        return parameters[:3], root @ root.T

    def deviance(parameters):
        mean, covariance = unpack(parameters)
        total = 0.0
        for pattern in np.unique(seen, axis=0):
            law = stats.multivariate_normal(mean[pattern], covariance[np.ix_(pattern, pattern)])
            total -= law.logpdf(values[(seen == pattern).all(axis=1)][:, pattern]).sum()
        return total

    mean, covariance = unpack(optimize.minimize(deviance, [0, 0, 0, 1, 0, 1, 0, 0, 1]).x)
    moments = estimate_moments(values)
    assert_allclose(moments.mean, mean, atol=1e-3)
    assert_allclose(
        moments.correlation * np.outer(moments.scale, moments.scale), covariance, atol=1e-3
    )
    assert_allclose(moments.pair_counts, seen.T.astype(int) @ seen)


def test_em_gives_the_same_on_a_table_cut_into_slices():
    values = with_holes(samples(100), 0.1).to_numpy()
    short, long = estimate_moments(values), estimate_moments(np.tile(values, (500, 1)))
    assert_allclose(long.correlation, short.correlation, atol=1e-3)


def test_the_pass_counts_the_rows_that_each_pair_shares():
    values = samples(400).to_numpy(copy=True)
    values[40:, 0] = values[:10, 1] = np.nan
    moments = moments_of(values)
    assert moments.pair_counts[0, 1:3].tolist() == [30, 40]
    assert moments.n_samples == pytest.approx((30 + 10 * 40 + 10 * 390 + 45 * 400) / 66)


def test_em_is_unbiased_where_dropping_rows_is_not():
    values = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20_000)
    values[values[:, 0] > 0, 1] = np.nan
    assert moments_of(values).correlation[0, 1] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("digits", [0, 8])
def test_normal_scores_and_their_knots(digits):
    values = with_holes(np.exp(samples(3000)).round(digits), 0.1).to_numpy()
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    scores, knots = normal_scores(values)
    assert_allclose(scores, stats.norm.ppf(ranks / (1 + (~np.isnan(values)).sum(axis=0))))
    assert_allclose(apply_knots(values, knots), scores, atol=0.03)
