"""What users stored with commit 6f36a97 opens, and gives the values that it gave then."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from compatibility.stored_values import assert_same_numbers, assert_same_tables
from numpy.testing import assert_allclose
from sklearn.base import clone

from lvggm import LatentGraphicalModel, LatentNetwork, __version__
from lvggm.cli import main

STORED = Path(__file__).parent / "commit_6f36a97"
EXPECTED = json.loads((STORED / "expected.json").read_text())
TABLE = pd.read_csv(STORED / "table.csv")
ROWS = TABLE.head(4).round().clip(-1, 1)
MODELS = ("facets", "bootstrap", "by", "holdout", "polychoric", "modularity", "folder")


@pytest.fixture
def objects():
    return pickle.loads((STORED / "objects.pickle").read_bytes())


def saved(name):
    return LatentNetwork.load(STORED / (name if name == "folder" else f"{name}.json"))


def assert_same_values(model, expected):
    assert_same_numbers(model, expected["numbers"], ROWS[model.feature_names_in_])
    assert_same_tables(model, expected["tables"])
    assert list(model.notes_) == expected["notes"]
    if "facets" not in expected:
        return
    assert model.fit_measures_ == pytest.approx(expected["fit_measures"], nan_ok=True)
    if expected["facets"]:
        assert_same_values(model.facets_, expected["facets"])
    assert model.levels_ == ([model, model.facets_] if expected["facets"] else [model])
    assert model.level_table_["n_latent"].tolist() == [level.n_latent_ for level in model.levels_]
    assert "RMSEA" in model.summary().to_html()


@pytest.mark.parametrize("name", MODELS)
def test_saved_networks_open_and_can_be_saved_again(tmp_path, name):
    model = saved(name)
    assert_same_values(model, EXPECTED[name])
    model.save(tmp_path / "again.json")
    assert_same_values(LatentNetwork.load(tmp_path / "again.json"), EXPECTED[name])


@pytest.mark.parametrize("name", ["facets", "by", "modularity", "paper"])
def test_pickled_estimators_open_whole(tmp_path, objects, name):
    model = objects[name]
    assert_same_values(model, EXPECTED[name])
    assert_same_values(pickle.loads(pickle.dumps(model)), EXPECTED[name])
    model.save(tmp_path / "model.json")
    assert_same_values(type(model).load(tmp_path), EXPECTED[name])


def test_a_pickled_network_can_be_renamed_and_refitted_on_both_levels(objects):
    net = objects["untouched"].rename({"L1": "Mood", "F2": "Worry"})
    assert net.facet_table_["std_error"].notna().all()
    again = net.refit(TABLE.head(300))
    assert again.facets_.latent_table_.loc[1, ["latent", "parent"]].tolist() == ["Worry", "Mood"]


def test_other_pickled_objects_open(objects):
    for name, estimator in (
        ("unfitted", LatentNetwork(3, edges="none", holdout=0.3)),
        ("unfitted_paper", LatentGraphicalModel(3, transformation="diff")),
    ):
        assert clone(objects[name]).get_params() == estimator.get_params()
    assert objects["unfitted"].set_params(n_latent=2).fit(TABLE).n_latent_ == 2
    assert_allclose(objects["truth"].sample(500, 1), TABLE, atol=0.051)
    assert np.bincount(objects["truth"].broad_labels).tolist() == [8, 8]


def test_the_report_tells_how_the_stored_model_was_chosen():
    summary = saved("modularity").summary()
    assert "chosen from the data by modularity" in summary.methods
    assert "is a convention" not in summary.to_html()
    assert "conventional" not in saved("holdout").summary().methods


def test_the_folders_graph_can_be_fitted_again(tmp_path):
    arguments = ["fit", str(STORED / "table.csv"), "--out", str(tmp_path), "-q", "--graph"]
    for graph in ("folder/graph.toml", "folder"):
        assert main([*arguments, str(STORED / graph)]) == 0
        assert_allclose(
            LatentNetwork.load(tmp_path).loadings_, saved("folder").loadings_, atol=2e-3
        )


def test_a_run_replaces_the_folder_and_keeps_its_files_columns_and_keys(tmp_path):
    old, new = STORED / "folder", shutil.copytree(STORED / "folder", tmp_path / "out")
    assert main(["fit", str(STORED / "table.csv"), "--out", str(new), "-q"]) == 0
    then, now = (json.loads((folder / "summary.json").read_text()) for folder in (old, new))
    assert then["format_version"] == now["format_version"]
    assert then.keys() <= now.keys()
    for part in ("settings", "fit_measures", "facets", "files"):
        assert set(then[part]) <= set(now[part])
    for file in old.glob("*.csv"):
        columns = pd.read_csv(file).columns.tolist()
        assert pd.read_csv(new / file.name).columns.tolist()[: len(columns)] == columns


def test_the_methods_text_names_the_version_that_fitted_the_model(tmp_path, objects):
    for old in (saved("facets"), objects["facets"]):
        old.save(tmp_path / "model.json")
        for model in (old, old.facets_, LatentNetwork.load(tmp_path)):
            assert "with lvggm 0.1.0 " in model.summary().methods
        assert f"with lvggm {__version__} " in old.refit(TABLE).summary().methods


def test_a_fit_still_stores_its_cheap_attributes(objects):
    then = {name for name in vars(objects["untouched"]) if name.endswith("_")}
    assert len(then) > 15
    assert then - vars(LatentNetwork().fit(TABLE)).keys() == {"facets_", "edge_frequency_"}
