"""The levels of a network. The search is replaced by a ladder of given groups."""

import json
import pickle
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from lvggm import DataWarning, InputError, LatentGraphicalModel, LatentNetwork
from lvggm.cli import main
from lvggm.selection import select
from lvggm.synthetic import make_linked, make_nested

P = 24
AT = np.arange(P)
# Each variable's group. The facets come in an order that is not their parents', and level 5 has
# a pair, a variable in no group, and one that crosses to another group of the default level.
LABELS = {
    0: np.full(P, -1),
    1: AT * 0,
    2: AT // 12,
    4: AT // 6,
    5: np.array([4, 4, -1, 0, 0, 0, 0, *[1] * 5, *[2] * 6, *[3] * 6]),
    8: 7 - AT // 3,
}
SIZES = [1, 2, 4, 5, 8]


@cache
def table(n_rows=1500, seed=1):
    causes = np.array(
        [[1, 0.6, 0.3, 0.3], [0.6, 1, 0.3, 0.3], [0.3, 0.3, 1, 0.6], [0.3, 0.3, 0.6, 1]]
    )
    truth = make_nested([[3, 3]] * 4, facet_loading=0.85, correlation=causes, random_state=0)
    return pd.DataFrame(truth.sample(n_rows, seed)).add_prefix("v")


class GivenLadder:
    """Stands in for the search, and records the levels that it was asked to fit."""

    def __init__(self, search):
        self.search, self.default, self.sizes, self.fitted, self.changes = search, 4, SIZES, [], {}

    def __call__(self, correlation, n, request, **options):
        if request.members is not None:
            return self.search(correlation, n, request, **options)

        @cache
        def level(h):
            self.fitted.append(h)
            members, edges = LABELS[h][:, None] == np.arange(h), np.empty((0, 2), int)
            given = replace(request, n_latent=h, members=members, edges=edges, links="all")
            found = self.search(correlation, n, given, **options)
            return replace(found, general=h == 1, **self.changes.get(h, {}))

        sizes, default = self.sizes, self.default

        class Others:
            def finest(self):
                return level(sizes[-1]) if sizes[-1] > default else None

            def others(self):
                return [level(h) for h in sizes if h != default]

        return replace(level(default), ladder=None if request.rough else Others())


@pytest.fixture
def ladder(monkeypatch):
    given = GivenLadder(select.select_structure)
    monkeypatch.setattr(select, "select_structure", given)
    return given


@pytest.fixture
def net(ladder):
    return LatentNetwork().fit(table())


def sizes_of(net):
    return [level.n_latent_ for level in net.levels_]


def assert_same_levels(one, other):
    assert_frame_equal(one.level_table_, other.level_table_)
    for ours, theirs in zip(one.levels_, other.levels_, strict=True):
        assert_frame_equal(ours.loading_table_, theirs.loading_table_)
        assert_allclose(ours.transform(table()), theirs.transform(table()), atol=1e-12)


def test_a_level_is_fitted_when_it_is_first_asked_for(net, ladder):
    net.rename({"v0": "first"}).transform(table())
    again = net.refit(table(500, 2))
    assert len(net.loading_table_) == len(again.loading_table_) == P
    assert ladder.fitted == [4]
    facets = net.facets_
    assert len(net.facet_table_) == net.variable_table_["facet"].count() == P
    assert ladder.fitted == [4, 8]
    assert sizes_of(net) == sizes_of(again) == SIZES
    assert net.levels_[2] is net
    assert net.levels_[-1] is facets
    assert net.levels_[0] is net.levels_[0]
    assert sorted(ladder.fitted) == SIZES


def test_each_level_is_an_estimator_with_names_of_its_own(net, tmp_path):
    names = [level.latent_names_[0] for level in net.levels_]
    assert names == ["G1", "H2.1", "L1", "H5.1", "F1"]
    for level in net.levels_:
        assert adjusted_rand_score(level.labels_, LABELS[level.n_latent_]) == 1
        assert level.transform(table()).shape == (1500, level.n_latent_)
        assert level.latent_names_[0] in level.summary().to_html()
        assert ("other than the default" in level.summary().methods) == (level is not net)
        level.save(tmp_path / "model.json")
        assert_same_levels(LatentNetwork.load(tmp_path), level)
        assert_array_equal(level.refit(table(500, 2)).latent_table_["latent"], level.latent_names_)


def test_facets_are_listed_under_their_parents_and_their_notes_follow_them(ladder):
    ladder.changes = {8: {"notes": ("Latent variables 1 and 8 are alike in 3 rows.",)}}
    net = LatentNetwork().fit(table())
    with pytest.warns(DataWarning, match="Among the facets"):
        facets = net.facets_
    assert facets.parents_.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert_array_equal(facets.parents_[facets.labels_], net.labels_)
    first, last = facets.labels_[[-1, 0]] + 1
    assert net.notes_ == (f"Among the facets: {facets.notes_[0]}",)
    assert facets.notes_ == (f"Latent variables {first} and {last} are alike in 3 rows.",)
    assert facets.fit_measures_["rmsea"] < 0.02


def test_the_table_holds_the_evidence_for_each_level(ladder):
    ladder.changes = {2: {"converged": False}}
    net = LatentNetwork().fit(table())
    found = net.level_table_.set_index("n_latent")
    assert found.index.tolist() == SIZES
    assert [found[name].idxmax() for name in ("default", "general")] == [4, 1]
    assert found["converged"].tolist() == [True, False, True, True, True]
    assert "before it converged" in net.levels_[1].notes_[0]
    assert net.notes_ == ()
    assert found["n_placed"].tolist() == [P, P, P, P - 1, P]
    assert_allclose(found["nesting"], [np.nan, 1, 1, 22 / 23, 22 / 23])
    assert (found["single_loading"] == 1).all()
    assert found.loc[1, ["firmness", "max_correlation"]].isna().all()
    assert found["firmness"][5] < found["firmness"][4]
    for level, row in zip(net.levels_, found.itertuples(), strict=True):
        assert row.variance_explained == pytest.approx(level.variance_explained_.sum())
        assert (row.omega_min, row.rmsea) == (level.omega_.min(), level.fit_measures_["rmsea"])


@pytest.mark.parametrize("n_rows", [60, 150, 600])
def test_firmness_is_what_resampling_gives(n_rows):
    truth = make_linked([3, 4, 5, 8], correlation=0.7, reversed_share=0.3, random_state=0)
    rows, labels = truth.sample(n_rows, 1), truth.labels
    groups = {f"g{k}": np.flatnonzero(labels == k) for k in range(4)}
    with warnings.catch_warnings(action="ignore"):
        net = LatentNetwork(groups=groups, edges="none", latent_edges="all").fit(rows)
    signs, kept = np.sign(net.standardized_loadings_[range(20), labels]), []
    for drawn in np.random.default_rng(0).integers(n_rows, size=(150, n_rows)):
        keyed = rows[drawn] / rows[drawn].std(axis=0) * signs
        for i, own in enumerate(labels):
            sums = [keyed[:, members[members != i]].sum(axis=1) for members in groups.values()]
            kept.append(np.abs(np.corrcoef(keyed[:, i], sums)[0, 1:]).argmax() == own)
    assert net.level_table_["firmness"].item() == pytest.approx(np.mean(kept), abs=0.06)


def test_saving_and_pickling_keep_every_level_and_its_names(net, tmp_path):
    stored = pickle.dumps(clone(net).fit(table()))
    assert len(stored) < table().to_numpy().nbytes / 2
    assert_same_levels(pickle.loads(stored), net)
    net.rename({"G1": "all", "H5.2": "some", "F1": "few", "L1": "one"})
    net.levels_[1].rename(["left", "right"])
    net.save(tmp_path / "model.json")
    for again in (LatentNetwork.load(tmp_path), pickle.loads(pickle.dumps(net))):
        assert again.levels_[2] is again
        assert again.levels_[1].latent_names_.tolist() == ["left", "right"]
        assert_same_levels(again, net)
        assert again.summary() == net.summary()
    with pytest.raises(InputError, match="'all' is taken"):
        net.rename({"L2": "all"})
    with pytest.warns(DataWarning, match="folded"):
        assert LatentGraphicalModel.load(tmp_path).n_latent_ == 4


def test_a_file_whose_levels_repeat_is_damaged(net, tmp_path):
    net.save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"others": document["others"] * 2}))
    with pytest.raises(InputError, match="coarse to fine"):
        LatentNetwork.load(path)


def test_fitting_again_forgets_the_levels(net, ladder):
    assert len(net.level_table_) == 5
    ladder.sizes = [4]
    assert net.fit(table()).levels_ == [net]
    assert (net.facets_, len(net.level_table_)) == (None, 1)
    assert "--n-latent" not in net.summary()


def test_every_level_follows_the_holdout_the_groups_and_the_columns_left_out(ladder):
    frame = table().assign(site=np.resize(["a", "b"], 1500))
    frame.insert(3, "constant", 1.0)
    with pytest.warns(DataWarning, match="constant"):
        net = LatentNetwork(holdout=0.4).fit(frame, by="site")
    assert sizes_of(net) == SIZES
    assert net.level_table_["general"][0]
    for level in net.levels_:
        assert (level.n_samples_, level.fit_measures_["n"], level.labels_[3]) == (600, 600, -1)
        assert_array_equal(level.location_, net.location_)
        assert level.transform(frame).shape == (1500, level.n_latent_)
    assert_array_equal(net.facets_.parents_[net.facets_.labels_[4:]], net.labels_[4:])


@pytest.mark.parametrize(("default", "sizes"), [(0, [0, 2, 4]), (4, [2, 4]), (1, [1, 4])], ids=str)
def test_the_default_may_be_at_either_end(ladder, default, sizes):
    ladder.default, ladder.sizes = default, sizes
    net = LatentNetwork().fit(table())
    assert sizes_of(net) == sizes
    assert (net.facets_ is None) == (default == 4)
    assert "How the levels nest" in net.summary()
    assert 'id="levels"' in net.summary().to_html()


def test_a_failure_on_another_level_leaves_the_fit(ladder):
    ladder.sizes = [3, 4]
    net = LatentNetwork().fit(table())
    with pytest.warns(DataWarning, match="other levels could not be fitted"):
        assert net.levels_ == [net]


def test_the_summary_tells_of_the_levels(net):
    summary, share = net.summary(), net.level_table_["variance_explained"][0]
    words = " ".join(summary.split())
    assert f"general cause lies behind most of them, with {share:.0%} of the variance" in words
    assert "--n-latent 1, 2, 5 or 8" in words
    assert "G1 H2.2 L3 H5.4 F5 and F6" in words
    assert "conventional resolution" in summary.methods
    assert "Levels of 1, 2, 4, 5 and 8" in summary.methods


def test_the_report_does_not_claim_that_the_criterion_chose(ladder):
    row = {"n_edges": 0, "n_loadings": P, "basis": "extended BIC"}
    rows = [row | {"n_latent": h, "criterion": 9.0 - h, "selected": h == 4} for h in (4, 6)]
    ladder.changes = {4: {"selection": rows}}
    page = LatentNetwork().fit(table()).summary().to_html()
    assert "It does not choose the level" in page
    assert "by that criterion" not in page


def test_the_command_writes_the_levels(net, tmp_path, capsys):
    table().to_csv(source := tmp_path / "table.csv", index=False)
    out = tmp_path / "out"
    assert main(["fit", str(source), "--out", str(out), "--names", "G1=all", "--latex"]) == 0
    assert "How the levels nest" in capsys.readouterr().out
    written = pd.read_csv(out / "levels.csv")
    assert_frame_equal(written, net.level_table_, atol=1e-3)
    assert_frame_equal(written, LatentNetwork.load(out).level_table_)
    stored = json.loads((out / "summary.json").read_text())
    assert [level["n_latent"] for level in stored["levels"]] == SIZES
    assert "figures/levels.svg" in stored["files"]
    members = pd.read_csv(out / "memberships.csv", index_col="variable").fillna("")
    assert members.columns.tolist() == [f"level_{h}" for h in SIZES]
    assert members.loc["v2"].tolist() == ["all", "H2.1", "L1", "", "F2"]
    coarse = LatentNetwork.load(out).levels_[1]
    assert coarse.loading_table_["std_error"].isna().all()
    assert "no standard errors" in coarse.summary()
