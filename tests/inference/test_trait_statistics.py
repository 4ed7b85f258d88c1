"""Each test of a trait or a set, against least squares, SciPy or a sandwich written out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tables import graph_of

from lvggm.data.remarks import Remarks
from lvggm.inference.annotations import described, set_table, shown_names
from lvggm.inference.trait_tests import Traits, coded, trait_table
from lvggm.model.settings import Settings

N = 60
CLUSTERS = np.repeat(np.arange(12), [3, 5, 7] * 4)
X, NOISE, WEIGHTS = np.random.default_rng(0).uniform(0.2, 3, (3, N))
Y = X / 3 + NOISE + CLUSTERS % 2


def related(x=X, y=Y, weights=None, clusters=None, **settings):
    settings |= {"cluster": "c"} if clusters is not None else {}
    settings |= {"weights": "w", "weight_kind": "sampling"} if weights is not None else {}
    graph = graph_of(np.eye(3), np.full((3, 1), 0.4), settings=Settings(**settings))
    traits = Traits(coded(pd.DataFrame({"x": x}), Remarks()), {}, weights, clusters)
    return trait_table(graph, y[:, None], traits).iloc[0]


def score_test(x, y, weights, units):
    """The weighted correlation, and a t-test that the units' sums of products have a mean of 0."""
    x, y = (a - np.average(a, weights=weights) for a in (x, y))
    sums, covariance = (
        pd.Series(weights * x * y).groupby(units).sum(),
        np.cov(x, y, aweights=weights),
    )
    df = len(sums) - 2
    t = stats.ttest_1samp(sums, 0).statistic * np.sqrt(df / (df + 1))
    return covariance[0, 1] / np.sqrt(covariance.diagonal().prod()), 2 * stats.t.sf(abs(t), df)


def means(values, weights):
    return np.bincount(CLUSTERS, weights * values) / np.bincount(CLUSTERS, weights)


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize("variation", ["total", "within"])
def test_clusters_get_a_score_test(variation, weights):
    found = related(weights=weights, clusters=CLUSTERS, variation=variation)
    weights = np.ones(N) if weights is None else weights
    x, y = (a - (variation == "within") * means(a, weights)[CLUSTERS] for a in (X, Y))
    assert (found.test, found.n) == ("clusters", N)
    assert_allclose([found.correlation, found.p_value], score_test(x, y, weights, CLUSTERS))


def test_weighted_rows_get_a_score_test_and_a_weight_of_0_is_no_row():
    found = related(weights=np.append(0, WEIGHTS[1:]))
    expected = score_test(X[1:], Y[1:], WEIGHTS[1:], np.arange(N - 1))
    assert (found.test, found.n) == ("weights", N - 1)
    assert_allclose([found.correlation, found.p_value], expected)


def test_between_clusters_their_means_are_tested():
    found, ones = related(clusters=CLUSTERS, variation="between"), np.ones(N)
    assert (found.test, found.n) == ("cluster means", 12)
    assert_allclose(
        [found.correlation, found.p_value], stats.pearsonr(means(X, ones), means(Y, ones))
    )
    found = related(weights=WEIGHTS, clusters=CLUSTERS, variation="between")
    expected = score_test(means(X, WEIGHTS), means(Y, WEIGHTS), means(WEIGHTS, ones), np.arange(12))
    assert_allclose([found.correlation, found.p_value], expected)


def test_three_rows_and_five_clusters_are_the_fewest():
    def first(count):
        return np.where(np.arange(N) < count, X, np.nan)

    assert related(first(3)).p_value == pytest.approx(stats.pearsonr(X[:3], Y[:3]).pvalue)
    assert related(first(2)).test == "none: too few rows"
    assert related(clusters=np.arange(N) % 5).test == "clusters"
    few = related(clusters=np.arange(N) % 4)
    assert few.test == "none: too few clusters" and np.isnan(few.p_value)


def test_a_trait_without_variation_gets_its_reason():
    unscored = related(1.0 * (np.arange(N) == 0), np.append(0, Y[1:]))
    assert (unscored.test, unscored.n) == ("none: it does not vary", N - 1)
    whole = related(0.1 * CLUSTERS, clusters=CLUSTERS, variation="within")
    assert whole.test == "none: the fit adjusted for it"
    assert np.isnan([whole.correlation, whole.p_value, whole.p_adjusted]).all()


def test_categories_of_three_rows_are_coded_and_of_two_kinds_the_second():
    traits = {"site": [*"aaabbbcc", None], "sex": [*"mfmfmfmfm"], "id": [*"abcdefghi"], "one": 1.0}
    found = coded(pd.DataFrame(traits), remarks := Remarks())
    assert {name: [*columns] for name, columns in found.items()} == {"site": [*"ab"], "sex": ["m"]}
    assert_allclose(found["site"]["b"], [0, 0, 0, 1, 1, 1, 0, 0, np.nan])
    assert remarks.warnings[0].startswith("Not tested as traits: 'id', 'one'.")


def two_groups(p=20):
    loadings = np.zeros((p, 2))
    loadings[:4, 0], loadings[4:9, 1] = [0.2, -0.5, 0.3, 0.4], 0.3
    return graph_of(np.eye(p), loadings)


def test_sets_come_by_their_p_values_with_their_strongest_members_first():
    sets = {"loose": [0, 1, 2, 10, 11], "chance": [0, 4, 5, 15], "exact": [0, 1, 2, 3]}
    named = {name: [f"x{j}" for j in members] for name, members in sets.items()}
    table = set_table(described(two_groups(), None, named, None, None))
    assert table["set"].tolist() == ["exact", "loose", "chance"]
    assert table["members"][:2].tolist() == ["x1; x3; x2; x0", "x1; x2; x0"]
    assert_allclose(table["fold"], [5, 3, 2])
    tails = stats.hypergeom.sf([3, 2, 1], 20, [4, 5, 4], [4, 4, 5])
    assert_allclose(table["p_value"], tails)
    assert_allclose(table["p_adjusted"], tails * 6 / [1, 2, 3])


def test_labels_stand_for_names_unless_they_are_sentences_or_ambiguous():
    def shown(labels):
        return shown_names(described(two_groups(), labels, None, None, None))[:5].tolist()

    labels = {"x0": "A", "x1": "B", "x2": "B", "x3": "x4"}
    assert shown(labels) == ["A", "B (x1)", "B (x2)", "x4 (x3)", "x4"]
    assert shown({"x0": "I often feel blue in the morning"})[0] == "x0"
