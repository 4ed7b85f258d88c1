import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import linked_samples, samples, with_holes

from lvggm import InputError, LatentGraphicalModel, LatentNetwork

VERSION_1 = Path(__file__).parent.parent / "fixtures" / "model_version_1.json"


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
@pytest.mark.parametrize("estimator", [LatentGraphicalModel, LatentNetwork])
@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({}, True),
        ({"n_latent": np.int64(0)}, False),
        ({"correlation": "rank", "n_bootstrap": 2}, False),
    ],
    ids=str,
)
def test_a_saved_model_loads_unchanged(tmp_path, estimator, settings, named):
    frame = with_holes(linked_samples(500), 0.02)
    data = frame if named else frame.to_numpy()
    model = estimator(**settings).fit(data)
    model.save(tmp_path / "model.json")
    loaded = estimator.load(tmp_path)
    assert loaded.get_params() == model.get_params()
    assert dir(loaded) == dir(model)
    for name in (name for name in dir(model) if name.endswith("_") and not name.startswith("_")):
        now, before = getattr(loaded, name), getattr(model, name)
        if name in ("levels_", "facets_"):  # Estimators have no equality, but their tables do.
            continue
        if isinstance(before, pd.DataFrame):
            pd.testing.assert_frame_equal(now, before, check_dtype=False)
        else:
            np.testing.assert_equal(now, before, err_msg=name)
    assert_allclose(loaded.transform(data), model.transform(data), atol=1e-12)
    assert loaded.score(data) == pytest.approx(model.score(data))


@pytest.mark.parametrize(
    ("model", "version"),
    [
        (LatentGraphicalModel(), 1),
        (LatentGraphicalModel(correlation="rank"), 2),
        (LatentGraphicalModel(adjust="a1"), 2),
        (LatentNetwork(), 2),
    ],
    ids=str,
)
def test_a_model_is_written_in_the_oldest_version_that_holds_it(tmp_path, model, version):
    model.fit(samples(300)).save(tmp_path / "model.json")
    document, old = (json.loads(f.read_text()) for f in (tmp_path / "model.json", VERSION_1))
    assert document["format_version"] == version
    assert old.keys() <= document.keys()
    assert (old.keys() == document.keys()) == (version == 1)


def test_format_version_1_still_opens():
    """Never regenerate the file: it stands for the models that users have saved."""
    model = LatentGraphicalModel.load(VERSION_1)
    rows = pd.DataFrame([[1, 2, 3, 4, 5, 1], [5, 4, np.nan, 2, 3, 3]], columns=[*"abcde", "größe"])
    assert (model.n_latent_, model.n_samples_, model.correlation) == (1, 1500, "rank")
    assert model.edge_table_[["source", "target", "frequency"]].to_numpy().tolist() == [
        ["a", "größe", 1.0]
    ]
    assert_allclose(model.transform(rows), [[0.1502476], [0.7910674]], atol=1e-6)
    assert model.score(rows) == pytest.approx(-9.8724767)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "format_version 3.*newer"),
        ({"format": "other"}, "not a saved model"),
        ({"scale": [1, 1]}, "'scale' must hold 6"),
        ({"location": [None] * 6}, "'location' must hold 6"),
        ({"variables": list(range(6))}, "'variables'"),
        ({"knots": None}, "'knots'"),
        ({"settings": {}}, "'n_latent' is missing"),
        ({"loadings": {"rows": [-1], "columns": [0], "values": [0.1]}}, "outside"),
        ({"loadings": {"rows": [0], "columns": [0], "values": [9]}}, "not positive definite"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=message):
        LatentGraphicalModel.load(tmp_path / "model.json")


@pytest.fixture(scope="module")
def linked_document(tmp_path_factory):
    path = tmp_path_factory.mktemp("linked") / "model.json"
    LatentNetwork().fit(linked_samples()).save(path)
    return json.loads(path.read_text())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": {"rows": [0, 1, 2], "columns": [0, 1, 2], "values": [0.1] * 3}}, "definite"),
        ({"latent_names": ["a", "b"]}, "'latent_names'"),
        ({"latent_names": ["a", "b", "a1"]}, "'a1' is taken"),
        ({"parents": [0, 0, 0]}, "'parents'"),
        ({"loadings": {"rows": [0, 0, 0], "columns": [0, 1, 2], "values": [0.1] * 3}}, "assessm"),
    ],
)
def test_a_damaged_linked_model_is_refused(tmp_path, linked_document, change, message):
    (tmp_path / "model.json").write_text(json.dumps(linked_document | change))
    with pytest.raises(InputError, match=message):
        LatentNetwork.load(tmp_path)


def test_no_value_in_the_place_of_another_gets_past_as_an_unexpected_error(
    tmp_path, linked_document
):
    refused = 0
    for key in linked_document:
        for value in (None, "text", -1, [[1]], {"a": 1}):
            (tmp_path / "model.json").write_text(json.dumps(linked_document | {key: value}))
            try:
                LatentNetwork.load(tmp_path).transform(linked_samples(5))
            except InputError:
                refused += 1
    assert refused > 4 * len(linked_document)


def test_a_truncated_model_is_refused(tmp_path):
    (tmp_path / "model.json").write_bytes(VERSION_1.read_bytes()[:300])
    with pytest.raises(InputError, match="not valid JSON"):
        LatentGraphicalModel.load(tmp_path)
