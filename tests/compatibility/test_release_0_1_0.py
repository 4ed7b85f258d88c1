"""What users stored with release 0.1.0 opens, and gives the values that it gave then."""

import inspect
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from compatibility.stored_values import assert_same_numbers, assert_same_tables
from numpy.testing import assert_allclose
from sklearn.base import clone

import lvggm
from lvggm import LatentGraphicalModel, LatentNetwork
from lvggm.cli import main

STORED = Path(__file__).parent / "release_0_1_0"
EXPECTED = json.loads((STORED / "expected.json").read_text())
TABLE = pd.read_csv(STORED / "table.csv")
MODELS = ("pearson", "rank", "array", "matrix")


@pytest.fixture(scope="module")
def objects():
    return pickle.loads((STORED / "objects.pickle").read_bytes())


def assert_same_values(model, expected):
    named = hasattr(model, "feature_names_in_")
    rows = TABLE.head(12)[model.feature_names_in_] if named else TABLE.head(12).to_numpy()
    assert_same_numbers(model, expected["numbers"], rows)
    sorted_otherwise = ["loading_table_"] if isinstance(model, LatentNetwork) else []
    assert_same_tables(model, expected["tables"], sorted_otherwise)
    assert list(model.notes_) == expected["notes"]


@pytest.mark.parametrize("estimator", [LatentGraphicalModel, LatentNetwork])
@pytest.mark.parametrize("name", [*MODELS, "folder"])
def test_saved_models_open_and_can_be_saved_again(tmp_path, estimator, name):
    model = estimator.load(STORED / (name if name == "folder" else f"{name}.json"))
    assert_same_values(model, EXPECTED[name])
    model.save(tmp_path / "again.json")
    assert_same_values(estimator.load(tmp_path / "again.json"), EXPECTED[name])


@pytest.mark.parametrize("name", MODELS)
def test_pickled_estimators_open_whole(tmp_path, objects, name):
    model = objects[name]
    assert type(model) is LatentGraphicalModel
    assert_same_values(model, EXPECTED[name])
    assert_same_values(pickle.loads(pickle.dumps(model)), EXPECTED[name])
    model.save(tmp_path / "model.json")
    assert_same_values(LatentGraphicalModel.load(tmp_path), EXPECTED[name])
    n_edges = len(model.edge_table_) + len(model.loading_table_)
    assert model.to_networkx().number_of_edges() == n_edges


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
def test_pickled_estimators_can_be_fitted_again(objects):
    assert clone(objects["unfitted"]).get_params() == (
        LatentGraphicalModel(3, correlation="rank").get_params()
    )
    model = pickle.loads((STORED / "objects.pickle").read_bytes())["array"]
    assert model.fit(TABLE.iloc[:, :5]).precision_.shape == (5, 5)


@pytest.mark.parametrize("loss", ["score_matching", "taylor", "likelihood"])
def test_pickled_solutions_open_and_can_be_consolidated(objects, loss):
    solution, expected = objects[loss], EXPECTED[loss]
    assert type(solution) is lvggm.Solution
    assert_allclose(solution.precision, expected["precision"], atol=1e-12)
    assert solution.history[-1].n_edges == np.count_nonzero(np.triu(solution.sparse, 1))
    assert lvggm.consolidate(solution, 2).objective == pytest.approx(expected["consolidated"], 1e-5)


def test_other_pickled_results_open(objects):
    gauges = lvggm.Omega(5), lvggm.WeightedOmega({3: 1, 5: 1.2}), lvggm.Trace()
    assert objects["gauges"] == gauges
    truth, parts = objects["truth"], objects["decomposition"]
    assert truth.sample(3, 0).shape == (3, 10)
    assert_allclose(parts.sparse + parts.factors @ parts.factors.T, truth.precision, atol=1e-4)
    assert (objects["recovery"].f1, objects["hypotheses"].k) == (1, 5)
    assert objects["certificate"].holds == all(objects["certificate"].conditions.values())


def test_a_pickle_opens_before_lvggm_is_imported():
    script = "import pickle; print(pickle.loads(b'clvggm.fitting.settings\\nSettings\\n.'))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "lvggm.model.settings.Settings" in run.stdout


@pytest.mark.parametrize("options", [[], ["--model", "paper"]], ids=str)
def test_a_run_replaces_an_old_folder_and_keeps_its_files_columns_and_keys(tmp_path, options):
    old, new = STORED / "folder", shutil.copytree(STORED / "folder", tmp_path / "out")
    assert main(["fit", str(STORED / "table.csv"), "--out", str(new), "-q", *options]) == 0
    then, now = (json.loads((folder / "summary.json").read_text()) for folder in (old, new))
    assert then.keys() <= now.keys()
    assert then["settings"].keys() <= now["settings"].keys()
    assert set(then["files"]) <= set(now["files"])
    for key in ("format_version", "input", "n_samples", "variables", "left_out", "n_latent"):
        assert now[key] == then[key]
    for file in old.glob("*.csv"):
        columns = pd.read_csv(file).columns.tolist()
        assert pd.read_csv(new / file.name).columns.tolist()[: len(columns)] == columns


def test_the_papers_model_keeps_its_defaults():
    released = {
        "n_latent": "auto",
        "group_size": None,
        "max_latent": None,
        "correlation": "pearson",
        "missing": "em",
        "n_bootstrap": 0,
        "n_jobs": None,
        "random_state": 0,
    }
    assert released.items() <= LatentGraphicalModel().get_params().items()
    assert next(iter(inspect.signature(LatentGraphicalModel).parameters)) == "n_latent"
