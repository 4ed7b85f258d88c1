"""Correlations, covariates and transforms, as both estimators offer them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from tables import NAMES, samples

from lvggm import DataWarning, InputError, LatentGraphicalModel, LatentNetwork

both = pytest.mark.parametrize("estimator", [LatentGraphicalModel, LatentNetwork])


def answers():
    return samples().apply(np.digitize, bins=[-1.5, -0.3, 0.6, 2.0]) + 1


def with_covariates():
    rng = np.random.default_rng(0)
    age, site = rng.normal(40, 10, 2000), rng.choice([*"xyz"], 2000)
    frame = samples().add(0.1 * age + 2 * (site == "y"), axis=0)
    frame.insert(3, "age", age)
    return frame.assign(site=site)


def test_the_network_chooses_polychorics_for_items_and_the_papers_model_does_not():
    assert "olychoric" in " ".join(LatentNetwork().fit(answers()).notes_)
    assert "olychoric" not in " ".join(LatentGraphicalModel().fit(answers()).notes_)


def test_ordered_categories_are_answers():
    words = ["never", "rarely", "sometimes", "often", "always"]
    frame = answers().apply(lambda cells: pd.Categorical.from_codes(cells - 1, words, ordered=True))
    expected = LatentNetwork(2).fit(answers())
    assert_allclose(LatentNetwork(2).fit(frame).precision_, expected.precision_)


@both
def test_covariates_are_removed_wherever_they_stand(estimator):
    frame = with_covariates()
    model, clean = estimator(adjust=["site", "age"]).fit(frame), estimator().fit(samples())
    assert model.feature_names_in_.tolist() == NAMES
    assert_allclose(model.precision_, clean.precision_, atol=0.02)
    assert_allclose(model.transform(frame[["site", *NAMES, "age"]]), model.transform(frame))
    assert abs(np.corrcoef(model.transform(frame)[:, 0], frame["age"])[0, 1]) < 1e-6
    with pytest.raises(InputError, match="'age': not among the columns"):
        model.transform(frame.drop(columns="age"))
    steps = make_pipeline(FunctionTransformer(feature_names_out="one-to-one"), model).fit(frame)
    assert steps.get_feature_names_out().tolist() == ["L1", "L2"]


def test_an_arrays_covariates_are_given_by_number():
    frame = with_covariates().drop(columns="site")
    by_name, rows = LatentNetwork(2, adjust="age").fit(frame), frame.to_numpy()
    assert_allclose(LatentNetwork(2, adjust=[3]).fit_transform(rows), by_name.transform(frame))


@both
@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
@pytest.mark.parametrize(
    ("settings", "table"),
    [
        ({"correlation": "polychoric"}, answers),
        ({"adjust": ["age", "site"]}, with_covariates),
        ({"transformation": "diff"}, lambda: samples().cumsum()),
        ({"transformation": "log-returns"}, lambda: np.exp(samples().cumsum() / 100)),
        ({"transformation": "clr"}, lambda: np.exp(samples() + 2).round()),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_saved_model_prepares_new_rows_as_the_fit_did(tmp_path, estimator, settings, table):
    frame = table()
    model = estimator(2, **settings).fit(frame)
    model.save(tmp_path / "model.json")
    loaded = estimator.load(tmp_path)
    assert_allclose(loaded.transform(frame), model.transform(frame), atol=1e-12)
    assert loaded.score(frame[:100]) == pytest.approx(model.score(frame[:100]))
    if settings.get("transformation") != "clr":
        true_scores = LatentGraphicalModel(2).fit_transform(samples())
        agreement = np.corrcoef(loaded.transform(frame).T, true_scores.T)[:2, 2:]
        assert np.abs(agreement).max(axis=1).min() > 0.9


@both
@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
def test_scores_compare_across_correlations_whatever_the_units(estimator):
    def advantage_of_ranks(frame):
        rank, pearson = (
            estimator(2, correlation=kind).fit(frame[:1500]).score(frame[1500:])
            for kind in ("rank", "pearson")
        )
        return rank - pearson

    gaussian = advantage_of_ranks(samples() * 10)
    assert gaussian == pytest.approx(advantage_of_ranks(samples() / 10), abs=1e-6)
    assert -0.3 < gaussian < 0.02
    assert advantage_of_ranks(np.exp(samples())) > 3


@both
def test_a_missing_value_code_is_warned_of(estimator):
    frame = answers()
    frame.loc[::40, "a2"] = -99
    with pytest.warns(DataWarning, match="-99"):
        estimator(2).fit(frame)


@pytest.mark.parametrize(
    "settings",
    [{"correlation": "polychoric"}, {"adjust": "a1"}, {"transformation": "diff"}, {"holdout": 0.5}],
    ids=str,
)
def test_what_needs_rows_is_refused_for_a_matrix(settings):
    with pytest.raises(InputError, match="needs the samples"):
        LatentNetwork(**settings).fit_covariance(samples().cov(), 2000)
