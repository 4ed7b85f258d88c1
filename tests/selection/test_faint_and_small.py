"""Causes that are too faint to matter, and causes that are small beside the others."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score

from lvggm import LatentNetwork
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.groups.groupings import Groupings


def correlation(pattern):
    matrix = pattern @ pattern.T
    np.fill_diagonal(matrix, 1.0)
    return matrix


@pytest.mark.parametrize("n", [20_000, 200_000])
def test_a_faint_cause_of_many_variables_is_none(n):
    pattern = np.zeros((130, 4))
    pattern[range(30), np.arange(30) // 10], pattern[30:, 3] = 0.6, 0.07
    net = LatentNetwork().fit_covariance(correlation(pattern), n)
    assert net.n_latent_ == 3
    assert_array_equal(net.labels_ >= 0, np.arange(130) < 30)


@pytest.mark.parametrize("n", [50_000, 5_000_000])
def test_a_faint_loading_makes_no_member_and_no_edges(n):
    pattern = np.zeros((22, 2))
    pattern[range(20), np.arange(20) // 10], pattern[20:, 0] = 0.7, [0.03, 0.15]
    net = LatentNetwork().fit_covariance(correlation(pattern), n)
    assert net.labels_[20] == -1 and net.labels_[21] == net.labels_[0]
    assert net.edge_table_.empty
    assert "and a member one of 0.05." in net.summary().methods


@pytest.mark.parametrize(("between", "count"), [(0.0, 3), (0.7, 2)])
def test_a_community_is_parted_if_its_causes_hardly_correlate(between, count):
    pattern, groups = np.zeros((60, 3)), np.repeat([0, 1, 2], [40, 12, 8])
    pattern[range(60), groups] = 0.7
    pattern[52:] = 0.7 * np.array([0, between, np.sqrt(1 - between**2)])
    groupings = Groupings(Criterion(Correlations(correlation(pattern)), 500, linked=True))
    parted = groupings._parted(np.minimum(groups, 1))
    assert adjusted_rand_score(parted, np.minimum(groups, count - 1)) == 1
