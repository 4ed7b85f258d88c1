"""Weights, clusters and series: what the rows are worth, and what the user is told of it."""

import numpy as np
import pandas as pd
import pytest
from data_tables import draw, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from lvggm import InputError
from lvggm.data import collection
from lvggm.data.collection import Collection
from lvggm.data.correlate import worth
from lvggm.data.correlate.blocks_in_time import in_blocks
from lvggm.data.correlate.narration import warn_of_few_units
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme

CORRELATION = two_causes(4, 0.85)


@pytest.mark.parametrize(("hidden", "free"), [(0, 1), (0.2, 1), (0, 0.7)])
def test_equal_clusters_give_the_variance_of_the_mean_of_their_means(hidden, free):
    cells = draw(np.eye(1), 40)[:, 0]
    pool = Scheme(40, clusters=np.arange(40) % 8, hidden=hidden, free=free).pool()
    expected = cells.reshape(5, 8).mean(axis=0).var(ddof=1) / 8 / (1 - hidden)
    assert np.mean((pool @ (cells - cells.mean())) ** 2) / (40 * free) == pytest.approx(expected)


def test_counted_rows_pool_as_their_cases_do():
    cells, counts = np.array([-1.0, 0.5, 2.0]), np.array([5, 2, 2])
    scheme = Scheme(3, 1.0 * counts, counted=True)
    assert np.mean((scheme.pool() @ cells) ** 2) == pytest.approx(np.var(cells.repeat(counts)))
    assert scheme.n_cases == scheme.n_even_units == 9
    assert Scheme(3, 1.0 * counts).n_even_units == pytest.approx(81 / 33)


def test_draws_take_whole_clusters():
    clusters = np.arange(12_000) % 3000
    scheme = Scheme(12_000, clusters=clusters)
    for most, count in ((6000, 1500), (100, 1000), (20_000, 3000)):
        assert pd.Series(clusters[scheme.some_rows(most)]).value_counts().tolist() == [4] * count
    rows, drawn = scheme.redrawn(np.random.default_rng(0))
    assert np.bincount(drawn.clusters).tolist() == [4] * 3000
    assert not np.ptp(clusters[rows].reshape(-1, 4), axis=1).any()
    assert len(set(clusters[rows])) / 3000 == pytest.approx(1 - 1 / np.e, abs=0.03)


@pytest.mark.parametrize("share", [0, 0.1])
def test_copies_within_clusters_add_nothing(share):
    once = punch(1.0 * (draw(CORRELATION, 200) > 0), share)
    clusters = Collection(clusters=np.arange(600.0) // 3)
    data, remarks = prepare(once.repeat(3, axis=0), correlation="polychoric", collection=clusters)
    assert data.worth.n == pytest.approx(data.moments.n_samples / 3 * 199 / 200, rel=1e-3)
    assert_allclose(data.worth.pairs, data.moments.pair_counts / 3 * 199 / 200, rtol=1e-3)
    assert f"come in 200 clusters. They are worth about {data.worth.n:.0f} " in remarks.notes[-1]


@pytest.mark.parametrize("share", [0, 0.2])
def test_rows_of_two_spreads_lose_worth_by_their_kurtosis(share):
    spreads = np.resize([1, 1, 1, 2.0], 4000)
    data, remarks = prepare(punch(draw(CORRELATION, 4000) * spreads[:, None], share))
    kurtosis = np.mean(spreads**4) / np.mean(spreads**2) ** 2
    assert data.moments.n_samples / data.worth.n == pytest.approx(kurtosis, rel=0.08)
    assert "heavier tails than Gaussian ones" in remarks.notes[-1]


@pytest.mark.parametrize("share", [0, 0.2])
def test_gaussian_rows_keep_their_worth_or_that_of_their_weights(share):
    rows = punch(draw(CORRELATION, 3000), share)
    data, remarks = prepare(rows)
    assert data.worth.n == data.moments.n_samples and "worth" not in " ".join(remarks.notes)
    weighted, remarks = prepare(rows, collection=Collection(np.resize([1, 4.0], 3000), "sampling"))
    assert weighted.worth.n / data.worth.n == pytest.approx(2.5**2 / 8.5, rel=0.06)
    assert remarks.notes[-1].startswith("The rows have sampling weights.")


@pytest.mark.parametrize("memory", [0.8, 0.95])
def test_blocks_hide_the_share_of_a_variance_that_bartletts_formula_gives(memory):
    rows = lfilter([1], [1, -memory], draw(np.eye(20), 10_000), axis=0)
    scheme = in_blocks(Scheme(10_000), rows, remarks := Remarks())
    mean_lag = 2 * memory**2 / (1 - memory**4)
    assert scheme.hidden * 10_000 / scheme.n_units == pytest.approx(mean_lag, rel=0.08)
    assert 10_000 / scheme.n_units == pytest.approx(max(50, mean_lag / 0.05), rel=0.08)
    assert not remarks.warnings


def test_the_note_on_a_series_counts_its_blocks():
    remarks = prepare(draw(CORRELATION, 400), collection=Collection(serial=True))[1]
    assert "taken in 40 blocks of about 10." in remarks.notes[-1]


@pytest.mark.parametrize(
    ("scheme", "unit", "words"),
    [
        (Scheme(40, clusters=np.arange(40) // 2), "cluster", None),
        (Scheme(38, clusters=np.arange(38) // 2), "cluster", "come in only 19 clusters."),
        (Scheme(38, clusters=np.arange(38) // 2), "block", None),
        (Scheme(10), "row", None),
        (Scheme(31, np.append(30.0, np.ones(30))), "row", "4 equal rows, since a few of the 31 "),
    ],
)
def test_few_units_are_counted(scheme, unit, words):
    warn_of_few_units(scheme, unit, remarks := Remarks())
    assert words in remarks.warnings[0] if words else not remarks.warnings


def test_deviations_within_clusters_are_widened_and_a_lone_row_is_dropped():
    rows = draw(CORRELATION, 62)
    clusters = np.append(np.arange(60.0) // 3, [20, 21])
    data, remarks = prepare(rows, collection=Collection(clusters=clusters, variation="within"))
    triples = rows[:60].reshape(20, 3, 8)
    assert_allclose(data.moments.scale**2, triples.var(axis=1, ddof=1).mean(axis=0))
    assert data.kept.tolist() == list(range(60)) and data.scheme.n_fresh == 40
    assert "one of 22 clusters" in remarks.notes[0] and remarks.notes[0].endswith("cluster (2).")


def test_means_of_clusters_are_weighted_and_their_noise_is_told():
    clusters, weights = np.arange(200.0) // 4, np.random.default_rng(0).uniform(1, 3, (50, 4))
    rows = draw(CORRELATION, 200) + 0.7 * draw(np.eye(8), 50, 1).repeat(4, axis=0)
    given = Collection(weights.ravel(), "sampling", clusters, variation="between")
    (data, remarks), fours = prepare(rows, collection=given), rows.reshape(50, 4, 8)
    assert_allclose(data.rows, np.einsum("gi,gij->gj", weights, fours) / weights.sum(1)[:, None])
    assert_allclose(data.scheme.weights, weights.mean(axis=1) / weights.mean())
    noise = np.median(fours.var(axis=1, ddof=1).mean(axis=0) / 4 / fours.mean(axis=1).var(axis=0))
    assert remarks.warnings[0].startswith(f"About {noise:.0%} of the variance")
    assert "The 200 rows were replaced by the means of their 50 clusters." in remarks.notes


def repeated(counts, width=10):
    remarks = Remarks()
    return *Collection(np.array(counts, float)).repeated(len(counts), width, remarks), remarks


def test_counts_become_rows_and_are_told():
    rows, weights, remarks = repeated([2, 0, 3, np.nan, 1])
    assert rows.tolist() == [0, 0, 2, 2, 2, 4] and weights is None and not remarks.warnings
    assert "3 rows stand for 6." in remarks.notes[0] and remarks.notes[0].endswith("left out (2).")
    assert "nearly all are large" in repeated([20, 30, 40, 50])[2].warnings[0]
    assert not repeated([20, 30, 40, 50], width=4)[2].warnings  # Few patterns are all common.
    with pytest.raises(InputError, match=r"count only 2\.5 cases"):
        repeated([1, 1, 0.5])


def test_broken_or_vast_counts_are_shared_among_rows(monkeypatch):
    rows, weights, remarks = repeated([2.5, 1, 0.5])
    assert_allclose(np.bincount(rows, weights), [2.5, 1, 0.5])
    assert weights.max() <= 1 and "not whole numbers" in remarks.warnings[0]
    monkeypatch.setattr(collection, "_SHARING_ROWS", 100)
    rows, weights, _ = repeated([6e6, 4e6 - 1, 1])
    assert np.bincount(rows).tolist() == [60, 40, 1]
    assert_allclose(np.bincount(rows, weights), [6e6, 4e6 - 1, 1])


def test_each_dropped_row_is_counted_once():
    rows, weights, clusters = draw(CORRELATION, 100), np.ones(100), np.arange(100.0) % 25
    weights[:3], clusters[2:6], rows[5:7], rows[7, 0] = 0, np.nan, np.nan, np.nan
    notes = prepare(rows, collection=Collection(weights, "sampling", clusters))[1].notes
    assert notes[:3] == [
        "Dropped 3 rows with no weight, or a weight of 0; 97 remain.",
        "Dropped 3 rows lacking a cluster; 94 remain.",
        "Dropped 1 row with no value; 93 remain.",
    ]


@pytest.mark.parametrize("clusters", [None, np.arange(200)], ids=["rows", "clusters of one"])
def test_the_excess_is_the_variance_of_products_over_that_of_gaussian_ones(clusters):
    rows = draw(CORRELATION, 200) * np.resize([1, 1, 1, 2.0], (200, 1))
    z, pairs = (rows - rows.mean(axis=0)) / rows.std(axis=0), 1 - np.eye(8)
    variances, gaussian = np.var(z[:, :, None] * z[:, None], axis=0), 1 + np.corrcoef(z.T) ** 2
    ratios = (pairs * variances).sum(axis=1) / (pairs * gaussian).sum(axis=1)
    found = worth._excess(z, None, np.zeros(8, bool), Scheme(200, clusters=clusters))
    assert found.mean() == pytest.approx(ratios.mean() - 1, abs=0.01)
