"""Weights, clusters, time order and heavy tails, from the correlations to the comparison."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r import run_r
from scipy.signal import lfilter

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.cli import main
from lvggm.data import collection
from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme
from lvggm.selection import select

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

GROUPS = {stem.upper(): [f"{stem}{i}" for i in range(4)] for stem in "abc"}
NAMES = [name for members in GROUPS.values() for name in members]
GIVEN = {"groups": GROUPS, "edges": "none", "latent_edges": "all"}


def items(shocks):
    """From 15 standard shocks a row: three related latent variables with four members each."""
    latent = shocks[:, :3] @ np.linalg.cholesky(0.3 + 0.7 * np.eye(3)).T
    return pd.DataFrame(0.7 * latent.repeat(4, axis=1) + 0.71 * shocks[:, 3:], columns=NAMES)


def independent(n, rng):
    return items(rng.standard_normal((n, 15)))


def diary(rng, people=40, days=30, share=0.4):
    ids = rng.permutation(np.arange(people).repeat(days))
    between, within = rng.standard_normal((people, 15)), rng.standard_normal((len(ids), 15))
    return items(np.sqrt(share) * between[ids] + np.sqrt(1 - share) * within).assign(id=ids)


def series(n, memory, rng):
    shocks = rng.standard_normal((n + 100, 15)) * np.sqrt(1 - memory**2)
    return items(lfilter([1], [1, -memory], shocks, axis=0)[100:])


def heavy(n, rng):
    return independent(n, rng) / np.sqrt(rng.chisquare(5, (n, 1)))


def of_kind(kind, n, rng):
    """A table, and the settings that it needs."""
    table, options = independent(n, rng), {}
    for column in NAMES[: {"answers": 12, "mixed": 6}.get(kind.split()[0], 0)]:
        table[column] = np.digitize(table[column], [-0.8, 0.0, 0.9]) + 1.0
    if "missing" in kind:
        table = table.mask(rng.random(table.shape) < 0.1)
    if "adjusted" in kind:
        table, options = table.assign(age=rng.normal(size=n)), {"adjust": "age"}
    return table, options | ({"correlation": "rank"} if kind == "rank" else {})


KINDS = ["plain", "plain missing", "plain adjusted", "rank", "answers missing", "mixed"]
KINDS += ["mixed adjusted missing"]


def repeated(table, counts):
    return table.loc[table.index.repeat(counts)]


@pytest.mark.parametrize("kind", KINDS)
def test_frequency_weights_are_repeated_rows_exactly(kind):
    rng = np.random.default_rng(0)
    (table, options), counts = of_kind(kind, 300, rng), rng.integers(0, 4, 300)
    table["sex"] = rng.integers(2, size=300)
    more = {"holdout": 0.5, "n_bootstrap": 2} if kind == "plain" else {}
    weighted = LatentNetwork(**options, **more).fit(
        table.assign(n=counts), sample_weight="n", by="sex"
    )
    long = LatentNetwork(**options, **more).fit(repeated(table, counts), by="sex")
    assert weighted.n_samples_ == long.n_samples_
    for name in ("loading_table_", "edge_table_", "latent_table_", "difference_table_"):
        pd.testing.assert_frame_equal(getattr(weighted, name), getattr(long, name), rtol=1e-7)
    assert weighted.fit_measures_ == pytest.approx(long.fit_measures_, nan_ok=True)


@pytest.mark.parametrize("kind", KINDS)
def test_sampling_weights_give_the_estimates_of_repeated_rows_on_any_scale(kind):
    rng = np.random.default_rng(1)
    (table, options), counts = of_kind(kind, 400, rng), rng.integers(0, 5, 400)
    net = LatentNetwork(**GIVEN, **options, weight_kind="sampling")
    long = LatentNetwork(**GIVEN, **options).fit(repeated(table, counts))
    net.fit(table, sample_weight=1e6 * counts)
    # Normal scores depend a little on the number of rows.
    tolerance = 0.02 if kind == "rank" else 5e-4
    for name in ("standardized_loadings_", "location_", "omega_", "alpha_"):
        assert_allclose(getattr(net, name), getattr(long, name), atol=tolerance, err_msg=name)
    # Kish's design effect, as the weights have nothing to do with the values.
    inflation = np.mean(net.loading_table_.std_error**2) / np.mean(long.loading_table_.std_error**2)
    assert inflation == pytest.approx(counts @ counts / counts.sum(), rel=0.15)


@pytest.mark.parametrize("kind", ["plain missing", "answers", "plain adjusted"])
def test_counts_too_large_to_write_out_give_what_the_rows_would(kind, monkeypatch):
    rng = np.random.default_rng(2)
    (table, options), counts = of_kind(kind, 300, rng), rng.integers(5, 30, 300)
    long = LatentNetwork(**GIVEN, **options).fit(table, sample_weight=counts)
    monkeypatch.setattr(collection, "_MOST_CELLS", 1000)
    monkeypatch.setattr(collection, "_SHARING_ROWS", 500)
    net = LatentNetwork(**GIVEN, **options).fit(table, sample_weight=counts)
    assert net._data.n_rows < 1000 < net.n_samples_ == counts.sum()
    assert net._data.worth.n == pytest.approx(long._data.worth.n, rel=0.02)
    assert_allclose(net.standardized_loadings_, long.standardized_loadings_, atol=1e-3)
    assert_allclose(net.loading_table_.std_error, long.loading_table_.std_error, rtol=0.12)
    assert net.fit_measures_["chi2"] == pytest.approx(long.fit_measures_["chi2"], rel=0.05)
    with pytest.raises(InputError, match="draws single cases"):
        LatentNetwork(holdout=0.5, **options).fit(table, sample_weight=counts)


@pytest.mark.parametrize("kind", KINDS)
def test_copies_of_a_row_in_one_cluster_add_nothing(kind):
    rng = np.random.default_rng(3)
    table, options = of_kind(kind, 400, rng)
    table = table.assign(sex=rng.integers(2, size=400)).rename_axis("person")
    once = LatentNetwork(**GIVEN, **options).fit(table, by="sex")
    net = LatentNetwork(**GIVEN, **options).fit(repeated(table, 3), cluster="person", by="sex")
    assert net._graph.effective_n_samples == pytest.approx(once._graph.effective_n_samples, rel=0.1)
    for name in ("loading_table_", "latent_mean_table_"):
        ratios = getattr(net, name).std_error / getattr(once, name).std_error
        assert ratios.mean() == pytest.approx(1, abs=0.05)
    assert net.fit_measures_["chi2"] == pytest.approx(once.fit_measures_["chi2"], rel=0.06)
    assert_allclose(net.invariance_table_.chi2, once.invariance_table_.chi2, rtol=0.06)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [('sampling.weights = "w"', {"sample_weight": "w"}), ('cluster = "id"', {"cluster": "id"})],
)
def test_estimates_errors_and_chi_square_agree_with_lavaan(theirs, ours, tmp_path):
    rng = np.random.default_rng(4)
    table = diary(rng, 150, 6)
    table["w"] = np.exp(0.4 * table.a0 + 0.5 * rng.standard_normal(len(table)))
    table.to_csv(tmp_path / "table.csv", index=False)
    net = LatentNetwork(**GIVEN, weight_kind="sampling").fit(
        table[[*NAMES, *ours.values()]], **ours
    )
    assert f"Set {theirs.replace(' =', ' to')}" in net.to_lavaan()
    (tmp_path / "model.lav").write_text(net.to_lavaan())
    run_r(
        f"""fit <- lavaan::cfa(readLines("model.lav"), read.csv("table.csv"), {theirs})
        write.csv(subset(lavaan::standardizedSolution(fit), op == "=~"), "loadings.csv")
        write.csv(t(lavaan::fitMeasures(fit)), "fit.csv")""",
        tmp_path,
    )
    expected = pd.read_csv(tmp_path / "loadings.csv").set_index("rhs").loc[NAMES]
    found = net.loading_table_.set_index("variable").loc[NAMES]
    assert_allclose(found.standardized, expected["est.std"], atol=1e-4)
    assert_allclose(found.std_error, expected.se, rtol=2e-3)
    fit = pd.read_csv(tmp_path / "fit.csv").iloc[0]
    assert net.fit_measures_["chi2_unscaled"] == pytest.approx(fit.chisq, rel=1e-4)
    # lavaan's scaling is Yuan and Bentler's here.
    assert net.fit_measures_["chi2"] == pytest.approx(fit["chisq.scaled"], rel=0.05)


def worth(table, **how):
    names = np.array(NAMES, dtype=object)
    rows = collection.Collection(**how)
    return prepare_rows(table[NAMES].to_numpy(), names, Remarks(), collection=rows).worth


def test_the_worth_of_rows_follows_the_textbook_formulas():
    rng = np.random.default_rng(5)
    table, weights = diary(rng, 400, 10, 0.5), rng.lognormal(0, 0.6, 4000)
    assert worth(table, clusters=table.id.to_numpy(float)).n == pytest.approx(4000 / 3.25, rel=0.1)
    assert worth(series(4000, 0.6, rng), serial=True).n == pytest.approx(
        4000 * 0.64 / 1.36, rel=0.1
    )
    table, kish = independent(4000, rng), weights.sum() ** 2 / (weights @ weights)
    assert worth(table, weights=weights, weight_kind="sampling").n == pytest.approx(kish, rel=0.1)
    assert worth(table * np.sqrt(weights)[:, None]).n == pytest.approx(kish, rel=0.1)


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_gaussian_rows_keep_their_worth(missing):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        table = independent(n := int(rng.integers(60, 1000)), rng)
        net = LatentNetwork(**GIVEN).fit(table.mask(rng.random((n, 12)) < missing))
        assert net._data.worth.n == net._data.moments.n_samples


def test_only_the_columns_that_share_clusters_lose_worth():
    rng = np.random.default_rng(6)
    table = diary(rng, 100, 20, 0.0)
    table[NAMES[:4]] += rng.standard_normal((100, 4))[table.id]
    pairs = worth(table, clusters=table.id.to_numpy(float)).pairs
    assert pairs[:4, :4].max() < 2000 / 4 < 2000 / 1.3 < pairs[4:, 4:].min()


@pytest.mark.parametrize(
    ("draw", "options", "arguments"),
    [
        (diary, {}, {"cluster": "id"}),
        (lambda rng: series(800, 0.8, rng), {"serial": True}, {}),
        (lambda rng: heavy(250, rng), {}, {}),
    ],
    ids=["clusters", "series", "tails"],
)
def test_the_search_finds_few_false_edges(draw, options, arguments):
    tables = [draw(np.random.default_rng(seed)) for seed in range(12)]
    told = [LatentNetwork(**options).fit(table, **arguments) for table in tables]
    blind = [LatentNetwork().fit_covariance(table[NAMES].cov(), len(table)) for table in tables]
    assert np.mean([len(net.edge_table_) for net in told]) <= 0.5
    assert np.mean([len(net.edge_table_) for net in blind]) > 1
    assert sum(net.n_latent_ == 3 for net in told) >= 11


def test_resamples_and_held_out_rows_are_whole_clusters():
    scheme = Scheme(10, np.arange(1.0, 11), clusters=np.array([0, 1, 2, 0, 1, 2, 3, 3, 3, 4]))
    for seed in range(5):
        rows, drawn = scheme.redrawn(np.random.default_rng(seed))
        assert drawn.n_units == 5
        assert_allclose(drawn.given_weights, rows + 1)
        for unit in range(5):
            own = rows[drawn.clusters == unit]
            assert (
                own.tolist() == np.flatnonzero(scheme.clusters == scheme.clusters[own[0]]).tolist()
            )
    table = diary(np.random.default_rng(7))
    net = LatentNetwork(holdout=0.25, n_bootstrap=3).fit(table, cluster="id")
    assert table.id.iloc[net._data.kept].value_counts().tolist() == [30] * 10
    assert "drawn as whole clusters" in net.summary().methods
    held = LatentNetwork(holdout=0.5, serial=True).fit(series(900, 0.6, np.random.default_rng(7)))
    assert np.mean(np.diff(held._data.kept) == 1) > 0.9


def test_within_and_between_recover_different_graphs(tmp_path):
    rng = np.random.default_rng(8)
    ids, crossed = np.arange(300).repeat(25), [f"{stem}{i}" for i in range(4) for stem in "abc"]
    table = independent(len(ids), rng) + independent(300, rng)[crossed].to_numpy()[ids]
    table["id"] = [f"p{number}" for number in ids]
    means = table.groupby("id").transform("mean")
    for variation, order, expected in (
        ("within", NAMES, (table[NAMES] - means) * np.sqrt(25 / 24)),
        ("between", [NAMES[crossed.index(name)] for name in NAMES], means),
    ):
        net = LatentNetwork(variation=variation).fit(table, cluster="id")
        assert (
            sorted(map(sorted, net.groups_.values())) == np.sort(np.reshape(order, (3, 4))).tolist()
        )
        assert_allclose(net.covariance_.diagonal(), expected.var(ddof=0), rtol=0.01)
        weights = net._graph.score_weights / net._graph.scale[:, None]
        net.save(tmp_path / "model.json")
        for again in (net, LatentNetwork.load(tmp_path), pickle.loads(pickle.dumps(net))):
            assert_allclose(again.transform(table), (expected - net.location_) @ weights, atol=1e-9)
        with pytest.raises(InputError, match="need their column 'id'"):
            net.transform(table[NAMES])


def test_means_of_few_rows_are_said_to_be_noisy():
    with pytest.warns(DataWarning, match=r"About [34]\d% of the variance of the clusters' means"):
        LatentNetwork(variation="between").fit(
            diary(np.random.default_rng(9), 200, 3), cluster="id"
        )


def test_a_person_effect_is_not_counted_twice():
    table = diary(np.random.default_rng(10), 150, 3)
    adjusted = LatentNetwork(**GIVEN, adjust="id").fit(table)
    for net in (LatentNetwork(**GIVEN, adjust="id"), LatentNetwork(**GIVEN, variation="within")):
        ratios = (
            net.fit(table, cluster="id").loading_table_.std_error
            / adjusted.loading_table_.std_error
        )
        assert ratios.mean() == pytest.approx(1, abs=0.06)
        assert net._graph.effective_n_samples == pytest.approx(300, rel=0.1)


def test_numbered_people_get_an_effect_each_and_ages_a_line():
    rng = np.random.default_rng(11)
    table = diary(rng).rename(columns={"id": "who"})
    table["age"] = rng.integers(18, 70, len(table))
    table[NAMES] += 0.3 * table[["age"]].to_numpy()
    net = LatentNetwork(adjust=["who", "age"]).fit(table)
    assert "Adjusted for 'who' (40 levels), 'age' (linear)." in net.notes_
    pairs = diary(rng, 300, 2).rename(columns={"id": "who"})[80:]
    notes = LatentNetwork(adjust="who").fit(pairs.sort_values("who")).notes_
    assert notes[0] == f"Adjusted for 'who' ({pairs.who.nunique()} levels)."
    assert not any("--serial" in note for note in notes)
    faint = diary(rng, 40, 10, 0.01).rename(columns={"id": "subject"})
    assert "(40 levels)" in LatentNetwork(adjust="subject").fit(faint).notes_[0]


def test_names_arrays_and_the_index_are_one_and_later_calls_take_the_whole_frame():
    rng = np.random.default_rng(12)
    table = diary(rng, 60, 5).assign(w=rng.lognormal(0, 0.5, 300))
    net = LatentNetwork(weight_kind="sampling").fit(table, sample_weight="w", cluster="id")
    for rows, weights, clusters in (
        (table[NAMES], table.w.tolist(), table.id.map("p{}".format).to_numpy()),
        (table, table.w, table.id),
        (table.set_index("id"), "w", "id"),
    ):
        same = LatentNetwork(weight_kind="sampling").fit(
            rows, sample_weight=weights, cluster=clusters
        )
        pd.testing.assert_frame_equal(same.loading_table_, net.loading_table_)
    assert_allclose(net.transform(table), net.transform(table[NAMES]))
    assert_allclose(net.refit(table).loading_table_.std_error, net.loading_table_.std_error, 1e-3)
    with pytest.warns(DataWarning, match="allowed for 'id', which these data lack"):
        net.refit(table.drop(columns="id"))
    derived = LatentNetwork(weight_kind="sampling").fit(table[NAMES], sample_weight=table.a0.abs())
    assert derived.n_features_in_ == 12


def test_changes_do_not_cross_from_one_cluster_to_the_next():
    steps = independent(400, np.random.default_rng(13))
    ids = np.arange(20).repeat(20)
    levels = (steps.groupby(ids).cumsum() + 100 * ids[:, None]).assign(id=ids)
    net = LatentNetwork(**GIVEN, transformation="diff").fit(levels, cluster="id")
    expected = LatentNetwork(**GIVEN).fit(steps[np.arange(400) % 20 > 0])
    assert_allclose(net.covariance_, expected.covariance_, atol=1e-6)
    later = np.arange(400) % 20 > 0
    assert_allclose(net.transform(levels)[later], expected.transform(steps[later]), atol=1e-4)
    assert not net.transform(levels)[~later].any()
    assert net.score(levels) == pytest.approx(expected.score(steps[later]))
    net.set_params(variation="within").fit(levels, cluster="id")
    steps = steps.assign(id=ids)[later]
    expected.set_params(variation="within").fit(steps, cluster="id")
    assert_allclose(net.transform(levels)[later], expected.transform(steps), atol=1e-4)


def test_cluster_means_use_up_rows():
    rng = np.random.default_rng(17)
    wide = LatentNetwork(variation="within").fit(
        rng.normal(size=(60, 40)), cluster=np.arange(60) // 2
    )
    assert wide.shrinkage_ > 0
    net = LatentNetwork(**GIVEN, variation="within").fit(diary(rng, 30, 2), cluster="id")
    assert "the worth of 30." in net.inference_notes_[0]


def test_a_few_dominant_clusters_or_weights_count_as_few():
    rng = np.random.default_rng(18)
    table, ids = independent(1000, rng), np.append(np.zeros(500), 1 + np.arange(500) // 10)
    with pytest.warns(DataWarning, match="only 4 equal clusters, since a few of the 51 outweigh"):
        net = LatentNetwork(**GIVEN).fit(table, cluster=ids)
    assert np.isnan(net.fit_measures_["p_value"])
    with pytest.warns(DataWarning, match="held-out rows come in only 6 clusters"):
        LatentNetwork(holdout=0.25).fit(table[:960], cluster=np.arange(960) % 24)
    for largest in (30, 300, 1000):
        weights = np.append(largest, np.ones(999))
        kish = weights.sum() ** 2 / (weights @ weights)
        assert worth(table, weights=weights, weight_kind="sampling").n <= kish + 1e-6


@pytest.mark.parametrize("variation", ["total", "within", "between"])
@pytest.mark.parametrize("weight", [0.0, 1e-9])
def test_rows_of_no_weight_decide_nothing(variation, weight):
    table = diary(np.random.default_rng(19), 80, 10).sort_values("id").assign(w=1.0)
    spoiled = table.groupby("id").head(3).assign(w=weight)
    spoiled[NAMES] += 999 if weight == 0 else spoiled[["id"]].to_numpy() % 7
    both, alone = (
        LatentNetwork(**GIVEN, weight_kind="sampling", variation=variation).fit(
            rows, sample_weight="w", cluster="id"
        )
        for rows in (pd.concat([table, spoiled]), table)
    )
    assert_allclose(both.covariance_, alone.covariance_, atol=1e-4)
    assert not any("--na-values" in note for note in both.notes_)


def test_an_arrays_column_and_vast_ids_can_be_clusters():
    table = diary(np.random.default_rng(20), 60, 5)
    net = LatentNetwork(variation="within").fit(table.assign(id=table.id + 10**17), cluster="id")
    bare = LatentNetwork(variation="within")
    assert_allclose(bare.fit_transform(table.to_numpy(), cluster=12), net.transform(table))
    assert_allclose(bare.refit(table.to_numpy()).covariance_, net.covariance_, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({}, {"sample_weight": -np.ones(100)}, "not negative, but one is -1"),
        ({}, {"sample_weight": np.zeros(100)}, "Every weight is zero"),
        ({}, {"sample_weight": np.ones(99)}, "one value for each of the 100 rows"),
        ({}, {"sample_weight": ["heavy"] * 100}, "must be numbers"),
        ({}, {"sample_weight": pd.date_range("2020", periods=100)}, "must be numbers"),
        ({}, {"sample_weight": np.full(100, 0.01)}, "only 1 cases.*sampling"),
        ({}, {"cluster": "school"}, "'school'"),
        ({}, {"cluster": np.arange(100) % 3}, "3 clusters.*--adjust"),
        ({"serial": True}, {"sample_weight": np.ones(100)}, "no place in time"),
        ({"serial": "yes"}, {}, "True or False"),
        ({"weight_kind": "analytic"}, {}, "weight_kind"),
        ({"variation": "within"}, {}, "--cluster"),
        ({"variation": "within"}, {"cluster": np.arange(100)}, "one row"),
        ({"variation": "between"}, {"cluster": np.arange(100) // 2, "by": [0, 1] * 50}, "varies"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(options, arguments, message):
    with pytest.raises(InputError, match=message):
        LatentNetwork(**options).fit(independent(100, np.random.default_rng(14)), **arguments)


def test_the_advice_on_fractional_counts_and_on_wandering_series_helps():
    rng = np.random.default_rng(15)
    table, weights = independent(500, rng), rng.lognormal(3, 0.7, 500)
    with pytest.warns(DataWarning, match="not whole numbers.*weight_kind='sampling'"):
        counted = LatentNetwork().fit(table, sample_weight=weights)
    sampled = LatentNetwork(weight_kind="sampling").fit(table, sample_weight=weights)
    assert sampled.fit_measures_["p_value"] > 0.01 > counted.fit_measures_["p_value"]
    with pytest.warns(DataWarning, match="nearly all are large.*weight_kind='sampling'"):
        LatentNetwork(**GIVEN).fit(table, sample_weight=rng.integers(20, 60, 500))
    with pytest.warns(DataWarning, match="few independent stretches"):
        levels = LatentNetwork(serial=True).fit(table.cumsum())
    changes = LatentNetwork(serial=True, transformation="diff").fit(table.cumsum())
    assert sorted(map(sorted, changes.groups_.values())) == [*GROUPS.values()]
    assert sorted(map(sorted, levels.groups_.values())) != [*GROUPS.values()]


@pytest.mark.parametrize(
    ("flags", "options", "arguments"),
    [
        ("--cluster id --variation within --exclude w", {"variation": "within"}, {"cluster": "id"}),
        (
            "--cluster id --weights w --weight-kind sampling",
            {"weight_kind": "sampling"},
            {"cluster": "id", "sample_weight": "w"},
        ),
        ("--serial --exclude id w", {"serial": True}, {}),
    ],
)
def test_the_command_gives_what_python_does(flags, options, arguments, tmp_path):
    rng = np.random.default_rng(16)
    table = diary(rng, 50, 6).assign(w=rng.lognormal(0, 0.5, 300)).round(4)
    table.to_csv(file := tmp_path / "table.csv", index=False)
    assert main(["fit", str(file), "-o", str(tmp_path / "out"), "--figures", *flags.split()]) == 0
    rows = table[[*NAMES, *arguments.values()]]
    net, saved = (
        LatentNetwork(**options).fit(rows, **arguments),
        LatentNetwork.load(tmp_path / "out"),
    )
    pd.testing.assert_frame_equal(saved.loading_table_, net.loading_table_)
    assert saved.summary().methods == net.summary().methods
    scores = pd.read_csv(tmp_path / "out" / "scores.csv")[net.latent_names_]
    assert_allclose(scores, net.transform(rows), atol=1e-4)


def test_heavy_tails_do_not_let_a_wide_misfitting_table_into_the_free_search(monkeypatch):
    rng, reached = np.random.default_rng(21), []
    sectors, industries = (rng.normal(size=(500, h)).repeat(240 // h, axis=1) for h in (6, 24))
    returns = 0.8 * sectors + 0.4 * industries + rng.normal(size=(500, 240))
    returns /= np.sqrt(rng.chisquare(9, (500, 1)))

    def spy(groupings, first, *_, **__):
        for criterion in (groupings.criterion, replace(groupings.criterion, margin=None)):
            reached.append(select._within_reach(criterion, first.model))

    monkeypatch.setattr(select, "_exact_level", spy)
    assert LatentNetwork().fit(returns).n_latent_ == 6
    assert reached == [False, True]
