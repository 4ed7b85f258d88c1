"""`describe`: the tests of known sets and traits, against SciPy and under the null."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.sparse import csr_array

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.inference.enrichment import hypergeometric_tail
from lvggm.inference.trait_tests import _related
from lvggm.model.settings import Settings
from lvggm.synthetic import make_linked, make_nested

N = 240
NAMES = [f"g{column}" for column in range(18)]
GROUPS = {"A": NAMES[:6], "B": NAMES[6:12], "C": NAMES[12:]}


@pytest.fixture
def X():
    rows = make_linked([6, 6, 6], correlation=0.2).sample(N, 1000)
    return pd.DataFrame(rows, [f"s{row}" for row in range(N)], NAMES)


@pytest.fixture
def rng():
    return np.random.default_rng(1000)


def fitted(X, adjust=None, **collected):
    return LatentNetwork(groups=GROUPS, edges="none", adjust=adjust).fit(X, **collected)


@pytest.mark.parametrize("total", [12, 20_000])
def test_the_hypergeometric_tail_is_scipys(total, rng):
    drawn, marked = rng.integers(1, total + 1, (2, 100))
    overlap = rng.integers(np.maximum(0, drawn + marked - total), np.minimum(drawn, marked) + 1)
    expected = stats.hypergeom.sf(overlap - 1, total, marked, drawn)
    found = hypergeometric_tail(overlap, drawn, marked, total)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-300)


def test_enrichment_is_corrected_for_every_pair_among_the_fitted_columns(X):
    sets = {"a": [*NAMES[:5], "g0", "absent"], "b": NAMES[4:12], "c": ["g3", "g17"], "no": ["x"]}
    table = fitted(X).describe(sets=sets).enrichment_table_.set_index(["latent", "set"])
    pairs = pd.MultiIndex.from_product([[*GROUPS], [*"abc"]])
    held = {name: {*members} & {*NAMES} for name, members in sets.items()}
    p = [stats.hypergeom.sf(len(held[s] & {*GROUPS[g]}) - 1, 18, len(held[s]), 6) for g, s in pairs]
    expected = pd.Series(stats.false_discovery_control(p), pairs)
    assert list(table.index) == [("A", "a"), ("B", "b"), ("C", "c")]
    np.testing.assert_allclose(table["p_adjusted"], expected[table.index])
    assert table.iloc[0, :4].tolist() == [6, 5, 5, 3.0]
    assert sorted(table["members"].iloc[0].split("; ")) == NAMES[:5]


def test_sets_come_in_any_form(X):
    net, key = fitted(X), pd.Series([*"aaaaaabbbbbbcccccc"], NAMES)
    forms = (key, key.to_dict(), key.reset_index(), {k: {*v.index} for k, v in key.groupby(key)})
    for sets in forms:
        assert net.describe(sets=sets).enrichment_table_["set"].tolist() == [*"abc"]


def test_traits_are_joined_by_index_and_tested_as_scipy_does(X, rng):
    traits = pd.DataFrame(
        {
            "age": (X["g0"] + rng.normal(size=N)).mask(rng.random(N) < 0.2),
            "ill": X["g7"] > 0,
            "site": rng.choice(["x", "y", "z", None], N),
        }
    )
    net = fitted(X).describe(traits=traits.sample(frac=1, random_state=0), X=X)
    scores, table = pd.DataFrame(net.transform(X), X.index, [*GROUPS]), net.trait_table_
    assert table["category"].tolist() == ["", "True", "x", "y", "z"] * 3
    for row in table.itertuples():
        cells = traits[row.trait].dropna()
        cells = 1.0 * (cells.astype(str) == row.category) if row.category else cells
        r, p = stats.pearsonr(cells, scores.loc[cells.index, row.latent])
        assert (row.n, row.correlation, row.p_value) == pytest.approx(
            (len(cells), r, p), abs=0, rel=1e-8
        )
    np.testing.assert_allclose(table["p_adjusted"], stats.false_discovery_control(table["p_value"]))


def test_every_kind_of_index_is_joined_on(X):
    net, counted = fitted(X), X.reset_index(drop=True)
    expected = net.describe(traits="g0", X=X).trait_table_
    shuffled, from_one = counted.sample(frac=1, random_state=0), X.set_axis(range(1, N + 1))
    days = pd.date_range("2020-01-01", periods=N)
    pairs = pd.MultiIndex.from_product([range(N // 2), [*"ab"]])
    for rows, traits in (
        (shuffled, counted["g0"]),
        (counted, shuffled["g0"]),
        (from_one, counted["g0"]),
        (from_one, from_one["g0"][::-1]),
        (X.set_axis(days), X["g0"].set_axis(days.strftime("%Y-%m-%d"))[::-1]),
        (X.set_axis(pairs), X["g0"].set_axis(pairs)[::-1]),
        (X, X["g0"][::-1].rename_axis("sample").reset_index()),
    ):
        pd.testing.assert_frame_equal(net.describe(traits=traits, X=rows).trait_table_, expected)


def test_as_many_rows_that_are_other_rows_are_not_matched_by_order(X):
    X = X.reset_index(drop=True)
    with pytest.warns(DataWarning, match="lack 10 of 230 rows"):
        table = fitted(X).describe(traits=X["g0"][10:], X=X[:-10]).trait_table_
    assert table["n"][0] == 220
    assert table["correlation"][0] > 0.5


def test_later_labels_add_to_earlier_ones(X):
    net = fitted(X).describe(labels={"g0": "TP53"}).describe(labels={"g1": "MYC"}, sets=GROUPS)
    assert {"TP53", "MYC"} <= {*net.enrichment_table_["members"][0].split("; ")}


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
def test_cells_take_their_traits_from_obs(X, rng):
    anndata = pytest.importorskip("anndata")
    counts = rng.poisson(5 * np.exp(np.column_stack((X / X.std() / 2, np.zeros((N, 30))))))
    obs = pd.DataFrame({"dose.mg": X["g0"], "batch": rng.choice([*"ab"], N)})
    cells = anndata.AnnData(csr_array(counts), obs)
    net = LatentNetwork(transformation="counts", most_variable=18, edges="none", adjust=["batch"])
    table = net.fit(cells).describe(traits="dose.mg", X=cells).trait_table_
    assert table["p_adjusted"].min() < 1e-10
    pd.testing.assert_frame_equal(
        net.describe(traits=obs["dose.mg"][::-1], X=cells).trait_table_, table
    )
    for words in ("clipped", "the 18 of largest variance after the transform", "root of the depth"):
        assert words in net.summary().methods


def test_covariates_are_removed_from_the_traits(X, rng):
    X["age"] = X["g0"] + rng.normal(size=N)
    net = fitted(X, adjust=["age"])
    weight = X["age"] + rng.normal(size=N)
    table = net.describe(traits=["weight", "age"], X=X.assign(weight=weight)).trait_table_
    design = np.column_stack((weight, X["age"], np.ones(N)))
    slopes, squares, *_ = np.linalg.lstsq(design, net.transform(X))
    t = slopes[0] / np.sqrt(squares / (N - 3) * np.linalg.inv(design.T @ design)[0, 0])
    np.testing.assert_allclose(table["p_value"][::2], 2 * stats.t.sf(np.abs(t), N - 3), rtol=1e-6)
    assert table["p_value"][1::2].isna().all()
    assert "No p-value for age: the fit adjusted for it." in net.summary()


def test_frequency_weights_are_repeated_rows(X, rng):
    X["w"], trait = rng.integers(0, 4, N), pd.Series(rng.normal(size=N), X.index)
    weighted = fitted(X, sample_weight="w").describe(traits=trait, X=X).trait_table_
    rows = X.loc[X.index.repeat(X["w"]), NAMES]
    with pytest.warns(DataWarning):
        repeated = fitted(rows).describe(traits=trait, X=rows).trait_table_
    pd.testing.assert_frame_equal(weighted, repeated, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
def test_six_donors_are_six_samples(X):
    donors = np.arange(N) % 6
    net, ill = fitted(X, cluster=donors), donors < 3
    with pytest.raises(InputError, match="Pass sample_weight and cluster"):
        net.describe(traits=ill, X=X)
    table = net.describe(traits=ill, X=X, cluster=donors).trait_table_
    means = pd.DataFrame(net.transform(X)).groupby(donors).mean()
    np.testing.assert_allclose(table["p_value"], stats.ttest_ind(means[:3], means[3:]).pvalue)
    assert table["n"].tolist() == [6] * 3
    assert "t-tests on the clusters' means" in net.summary().methods


@pytest.mark.parametrize("kind", ["clusters", "blocks", "weights"])
def test_dependent_rows_keep_the_error_rate_and_find_a_real_relation(kind, rng):
    n, p_values = 600, []
    settings = {
        "clusters": Settings(cluster="c"),
        "blocks": Settings(serial=True),
        "weights": Settings(weights="w", weight_kind="sampling"),
    }[kind]
    for _ in range(25):
        cells, weights, clusters = rng.normal(size=(n, 42)), np.ones(n), np.arange(n)
        if kind == "clusters":
            clusters //= 20
            cells += rng.normal(size=(30, 42))[clusters]
        elif kind == "blocks":
            cells = lfilter([1], [1, -0.7], cells, axis=0)
        else:
            weights = np.exp(rng.normal(size=n))
        cells[:, 1] += cells[:, 0]
        *_, p, tests = _related(
            settings, cells[:, :1], cells[:, 1:], cells[:, :0], weights, clusters
        )
        p_values.append(p[:, 0])
    found = np.array(p_values) < 0.05
    assert tests[0, 0] == kind
    assert found[:, 0].all()
    assert 0.02 < found[:, 1:].mean() < 0.07


def test_a_random_walk_gets_no_p_value(rng):
    walks, n = rng.normal(size=(400, 2)).cumsum(axis=0), 400
    cells = walks[:, :1], walks[:, 1:], walks[:, :0], np.ones(n), np.arange(n)
    assert np.isnan(_related(Settings(serial=True), *cells)[2]).all()


def test_every_level_keeps_its_tables_through_renaming_and_saving(tmp_path):
    X = make_nested([[4, 4], [4, 4], [4, 4]]).sample(1500, 1000)
    net = LatentNetwork().fit(X).describe(sets={"first": ["x0", "x1", "x2", "x3"]})
    net.describe(labels={"x0": "TP53"}, traits={"t": X[:, 0], "s": X[:, 9] > 0}, X=X)
    net.rename({"x0": "Repair"}).save(tmp_path / "model.json")
    assert len(net.levels_) > 1
    assert "Repair" in net.trait_table_["latent"].tolist()
    assert "TP53" in net.levels_[-1].enrichment_table_["members"][0]
    for copy in (LatentNetwork.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(net))):
        for level, same in zip(net.levels_, copy.levels_, strict=True):
            assert len(level.trait_table_) == 2 * level.n_latent_
            pd.testing.assert_frame_equal(level.trait_table_, same.trait_table_)
            pd.testing.assert_frame_equal(level.enrichment_table_, same.enrichment_table_)
    assert net.refit(X).trait_table_ is None
    stored = json.loads((tmp_path / "model.json").read_text())
    stored["annotations"]["traits"]["latent"][0] = 99
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="damaged"):
        LatentNetwork.load(tmp_path / "model.json")


def test_a_graph_without_latent_variables_says_so(X, tmp_path):
    net = LatentNetwork(0).fit(X).describe(sets=GROUPS, traits="g0", X=X)
    assert net.trait_table_.empty
    assert net.enrichment_table_.empty
    net.save(tmp_path / "model.json")
    page = LatentNetwork.load(tmp_path / "model.json").summary().to_html()
    assert page.count("There is no latent variable to test") == 2


def test_what_cannot_be_described_is_refused(X):
    net = fitted(X)
    for given, cause in (
        ({"traits": X["g0"]}, "Pass them as X"),
        ({"traits": [1.0, 2.0], "X": X}, "2 rows and the table 240"),
        ({"traits": "agee", "X": X}, "not among the columns"),
        ({"traits": "g0", "X": X, "cluster": np.arange(N)}, "only if, the fit took"),
        ({"traits": np.ones(N), "X": X}, "No trait is left"),
        ({"sets": {"a": ["x"]}}, "match no column"),
        ({"labels": NAMES}, "Expected a mapping"),
    ):
        with pytest.raises(InputError, match=cause):
            net.describe(**given)
    with pytest.raises(InputError, match="holds no traits"):
        net.plot("traits")
