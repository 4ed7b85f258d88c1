"""The transform for counts, and the choice of the most variable columns."""

import json

import numpy as np
import pandas as pd
import pytest
from cell_tables import recovery, simulated_cells
from data_tables import draw, prepare, punch, two_causes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.data.transform.counts import fit_counts

SPARSE, LABELS = simulated_cells(1500, 90, 3, 10, depth=400, seed=1)
COUNTS = SPARSE.toarray().astype(float)


def network(**settings):
    return LatentNetwork(transformation="counts", **settings)


@pytest.mark.parametrize(
    ("n_rows", "depth", "dispersion"), [(3000, 150, 0.0), (3000, 2000, 0.3), (400, 1e5, 0.05)]
)
def test_programmes_are_found_and_other_genes_left_alone(n_rows, depth, dispersion):
    counts, labels = simulated_cells(n_rows, 150, 4, 12, depth=depth, dispersion=dispersion)
    net = network().fit(counts)
    ari, placed = recovery(net.labels_, labels)
    assert net.n_latent_ == 4 and ari > 0.9 and placed <= 0.05


def test_unrelated_genes_stay_uncorrelated_where_plain_totals_join_them():
    counts, labels = simulated_cells(3000, 200, 2, 30, depth=3000, dispersion=0.1)
    counts = counts.toarray().astype(float)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    plain = (counts - expected) / np.sqrt(expected + expected**2 / 10)
    learned = fit_counts(counts)

    def variance_of_sum(residuals):  # 1 for independent columns.
        return np.corrcoef(residuals[:, labels < 0].T).sum() / (labels < 0).sum()

    assert variance_of_sum(plain) > 5
    assert variance_of_sum(learned.apply(counts)) == pytest.approx(1, abs=0.25)
    assert learned.dispersion == pytest.approx(0.1, rel=0.3)


def test_equal_depths_are_not_corrected_for():
    counts = np.random.default_rng(0).poisson(5.0, (4000, 20)).astype(float)
    assert_allclose(
        prepare(counts, transform="counts")[0].moments.correlation,
        np.corrcoef(counts.T),
        atol=0.005,
    )


def test_missing_cells_do_not_move_the_depth_and_empty_rows_are_dropped():
    learned, holed = fit_counts(COUNTS), punch(COUNTS, 0.3)
    assert np.mean(learned.depths(holed) / learned.depths(COUNTS)) == pytest.approx(1, abs=0.01)
    assert_allclose(fit_counts(holed).means.sum(), learned.means.sum(), rtol=0.03)
    counts = COUNTS.copy()
    counts[7], counts[:, 50] = 0, 0
    data, remarks = prepare(counts, transform="counts")
    assert 7 not in data.kept and data.n_rows == 1499
    assert remarks.warnings == ["Left out as constant or empty: 'v50'."]


@pytest.mark.parametrize("values", [COUNTS - 1, np.log1p(COUNTS)])
def test_other_values_are_refused(values):
    with pytest.raises(InputError, match="whole numbers from 0 up"):
        network().fit(values)
    with pytest.raises(InputError, match="whole numbers from 0 up"):
        network(n_latent=0).fit(COUNTS).transform(values)


def test_the_advice_leads_to_the_transform_and_stops_there():
    assert "--transform counts" in " ".join(prepare(COUNTS)[1].warnings)
    assert not prepare(COUNTS, transform="counts")[1].warnings
    logs = np.log1p(1e4 * COUNTS / COUNTS.sum(axis=1, keepdims=True))
    assert "--na-values" not in " ".join(prepare(logs)[1].warnings)
    ranked = prepare(COUNTS, transform="counts", correlation="rank")[1]
    assert "rank by depth alone" in ranked.warnings[0]


def test_new_rows_are_scored_as_defined_also_after_saving(tmp_path):
    net = network(most_variable=40).fit(COUNTS[:1000])
    net.save(tmp_path / "model.json")
    new, known = COUNTS[1000:], net._graph.standardiser
    counts, used = known.transform, known.used
    expected = np.outer((new @ counts.weights) ** counts.power, counts.means)[:, used]
    deviations = np.sqrt(expected + counts.dispersion * expected**2)
    residuals = np.clip((new[:, used] - expected) / deviations, -(1000**0.5), 1000**0.5)
    gaussian = stats.multivariate_normal(net.location_[used], net.covariance_[np.ix_(used, used)])
    density = np.mean(gaussian.logpdf(residuals) - np.log(deviations).sum(axis=1))
    scores = (
        (residuals - gaussian.mean) @ net.loadings_[used] @ np.linalg.inv(net.latent_precision_)
    )
    for model in (net, LatentNetwork.load(tmp_path / "model.json")):
        assert model.score(new) == pytest.approx(density)
        assert_allclose(model.transform(new), scores, atol=1e-9)
        assert_allclose(model.transform(new[:1]), scores[:1], atol=1e-9)
        assert model._graph.standardiser.left_out == {"less variable": [*np.flatnonzero(~used)]}


@pytest.mark.parametrize(("key", "value"), [("weights", [1.0]), ("dispersion", -1)])
def test_a_damaged_file_is_refused(tmp_path, key, value):
    network(n_latent=0).fit(COUNTS).save(path := tmp_path / "model.json")
    stored = json.loads(path.read_text())
    stored["transform"][key] = value
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError):
        LatentNetwork.load(path)


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
def test_a_batch_is_adjusted_away_with_clusters_holdout_and_bootstrap(tmp_path):
    rng, frame = np.random.default_rng(0), pd.DataFrame(COUNTS).add_prefix("g")
    batch, lifted = np.arange(1500) % 2, frame.columns[-15:]
    frame[lifted] = rng.binomial(frame[lifted].astype(int), 0.3 + 0.7 * batch[:, None])
    assert network().fit(frame).n_latent_ == 4
    net = network(adjust=["batch"], holdout=0.3, n_bootstrap=2, most_variable=60)
    net.fit(frame.assign(batch=batch), cluster=np.arange(1500) // 10)
    assert net.n_latent_ == 3 and net.stability_[:30].mean() > 0.9
    net.save(tmp_path / "model.json")
    scores = LatentNetwork.load(tmp_path / "model.json").transform(frame.assign(batch=batch))
    assert_allclose(scores, net.transform(frame.assign(batch=batch)))


def test_groups_that_differ_by_chance_share_a_model_that_fits():
    table = network().fit(COUNTS[:, :45], by=np.arange(1500) % 2).invariance_table_
    assert table["rmsea"].max() < 0.015


def test_frequency_weights_equal_repeated_rows():
    times = np.arange(600) % 3
    settings = {"n_latent": 0, "edges": "none", "most_variable": 30}
    weighted = network(**settings).fit(COUNTS[:600], sample_weight=times)
    with pytest.warns(DataWarning, match="are copies"):
        repeated = network(**settings).fit(COUNTS[:600].repeat(times, axis=0))
    assert_allclose(weighted.covariance_, repeated.covariance_)


def test_counts_are_ranked_by_their_residuals():
    chosen = prepare(COUNTS, transform="counts", most_variable=30)[0].used
    by_raw_variance = np.argsort(-COUNTS.var(axis=0))[:30]
    assert (LABELS[chosen] >= 0).sum() >= 27 > (LABELS[by_raw_variance] >= 0).sum() + 5


@pytest.mark.parametrize("transform", [None, "diff", "clr"])
def test_other_columns_are_ranked_as_they_are_fitted(transform):
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(200, 30)) * rng.uniform(0.1, 1, 30) + rng.normal(size=30))
    values += np.outer(np.arange(200), rng.uniform(0, 0.05, 30))
    ratios = np.log(values) - np.log(values).mean(axis=1, keepdims=True)
    fitted = {None: values, "diff": np.diff(values, axis=0), "clr": ratios}[transform]
    data, remarks = prepare(values, transform=transform, most_variable=8)
    assert_array_equal(np.flatnonzero(data.used), np.sort(np.argsort(-fitted.var(axis=0))[:8]))
    assert "Of 30 variables, the 8" in remarks.notes[0]


def test_any_width_can_be_narrowed_without_a_list_of_names():
    values = np.zeros((50, 40_000))
    values[:, 100:108] = draw(two_causes(), 50)
    data, remarks = prepare(values, most_variable=8)
    assert_allclose(data.moments.correlation, np.corrcoef(values[:, 100:108].T))
    assert not remarks.warnings


def test_a_refit_keeps_the_columns_that_were_chosen():
    values = np.column_stack((draw(two_causes(), 400), draw(np.eye(4), 400, 1) / 10))
    net = LatentNetwork(most_variable=8).fit(values)
    again = net.refit(values * np.repeat([1, 100], [8, 4]))
    assert net.n_latent_ == 2
    assert_allclose(again.standardized_loadings_, net.standardized_loadings_, atol=1e-3)
    with pytest.raises(InputError, match="most variable columns needs the samples"):
        net.fit_covariance(np.cov(values.T), 400)


def test_stray_counts_of_rare_genes_come_last_and_are_warned_of():
    common = simulated_cells(100, 60, 2, 10, depth=1e5)[0].toarray()
    counts = np.hstack((common, np.random.default_rng(0).poisson(0.05, (100, 200))))
    data, remarks = prepare(counts, transform="counts", most_variable=40)
    assert data.used[:60].sum() == 40 and "under 20 counts in all came last" in remarks.notes[1]
    assert not remarks.warnings
    assert "--most-variable 60 or less" in prepare(counts, transform="counts")[1].warnings[0]


@pytest.mark.parametrize("depth", [30, 100])
def test_shallow_counts_are_not_taken_for_answers(depth):
    counts = simulated_cells(400, 150, 2, 10, depth=depth)[0].toarray().astype(float)
    remarks = prepare(counts[:, counts.any(axis=0)])[1]
    assert len(remarks.warnings) == 1 and "--transform counts" in remarks.warnings[0]


def test_a_row_without_counts_is_dropped_as_such():
    notes = prepare(np.vstack((COUNTS, np.zeros(90))), transform="counts")[1].notes
    assert "Dropped 1 row with no counts; 1,500 remain." in notes


@pytest.mark.parametrize("lone", ["a", "z"])
def test_a_level_of_one_cell_leaves_the_other_cells_alone(lone):
    batch = np.where(np.arange(1500) == 7, lone, np.tile(["b", "c"], 750))
    data = prepare(COUNTS, transform="counts", covariates={"batch": batch})[0]
    plain = prepare(COUNTS, transform="counts")[0]
    least = [np.linalg.eigvalsh(fit.moments.correlation)[0] for fit in (data, plain)]
    assert least[0] == pytest.approx(least[1], rel=0.05)


def test_new_counts_are_matched_by_name():
    frame = pd.DataFrame(COUNTS).add_prefix("g")
    net = network(most_variable=30, edges="none").fit(frame)
    assert_allclose(net.transform(frame.iloc[:, ::-1].assign(unseen=0)), net.transform(frame))
