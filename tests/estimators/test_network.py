import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import exceptions
from sklearn.base import clone
from tables import GROUPS, linked_samples, linked_truth, with_holes

from lvggm import DataWarning, LatentGraphicalModel, LatentNetwork
from lvggm.estimators import pipeline
from lvggm.synthetic import make_nested

UNITS = np.linspace(0.5, 20, 12)
INTERVAL = ["std_error", "ci_low", "ci_high"]


@pytest.fixture(scope="module")
def frame():
    return linked_samples() * UNITS + 100


@pytest.fixture(scope="module")
def net(frame):
    return LatentNetwork().fit(frame).rename({"a1": "A", "b1": "B", "c1": "C"})


@pytest.fixture(scope="module")
def nested():
    truth = make_nested([[4, 4, 4], [4, 4, 4]], random_state=0)
    return truth, pd.DataFrame(truth.sample(3000, 1)).add_prefix("v")


def pairs(table):
    return {frozenset(pair) for pair in zip(table["source"], table["target"], strict=True)}


def test_recovers_members_edges_and_links(net):
    truth, order = linked_truth(), np.argsort(net.latent_names_)
    assert {name: sorted(members) for name, members in net.groups_.items()} == GROUPS
    assert net.latent_names_[net.labels_].tolist() == [*"AAAABBBBCCCC"]
    assert pairs(net.edge_table_) == {frozenset(["a1", "c1"])}
    assert pairs(net.latent_edge_table_) == {frozenset("AB"), frozenset("BC")}
    assert_allclose(net.standardized_loadings_[:, order], truth.standardized_loadings, atol=2e-3)
    assert_allclose(net.latent_correlation_[order][:, order], truth.latent_correlation, atol=2e-3)
    assert net.facets_ is None
    assert net.facet_table_.empty


def test_matrices_agree_with_one_another(net):
    low_rank = net.loadings_ @ np.linalg.inv(net.latent_precision_) @ net.loadings_.T
    assert_allclose(net.precision_, net.sparse_ - low_rank, atol=1e-12)
    assert_allclose(np.linalg.inv(net.complete_precision_)[3:, 3:], net.covariance_)


def test_each_table_has_intervals_around_its_own_estimate(net):
    for table, estimate in (
        (net.loading_table_, "standardized"),
        (net.edge_table_, "partial_correlation"),
        (net.latent_edge_table_, "correlation"),
    ):
        assert_allclose((table["ci_low"] + table["ci_high"]) / 2, table[estimate], atol=0.005)
        assert table["std_error"].between(0.005, 0.05).all()
    assert net.fit_measures_["df"] == 66 - 12 - 1 - 2
    assert net.fit_measures_["chi2"] < 0.01
    assert np.abs(net.residuals_).max() < 1e-3
    assert net.variance_explained_.sum() == pytest.approx(net.communalities_.mean())
    assert_array_equal(net.latent_table_["omega"], net.omega_)


def test_signed_weight_has_the_sign_of_the_association_on_every_kind_of_edge(net):
    edges = [edge for *_, edge in net.to_networkx().edges(data=True)]
    assert {edge["kind"] for edge in edges} == {"direct", "loading", "link"}
    for edge in edges:
        assert edge["signed_weight"] * edge["partial_correlation"] > 0
        assert abs(edge["signed_weight"]) == abs(edge["weight"])


def test_the_finer_level_is_a_fitted_network_under_the_broad_one(nested, tmp_path):
    truth, frame = nested
    net = LatentNetwork().fit(frame).rename({"v0": "first", "v12": "second"})
    finer = net.facets_
    assert (net.n_latent_, finer.n_latent_, finer.facets_) == (2, 6, None)
    assert_array_equal(finer.parents_[finer.labels_], net.labels_)
    assert sorted(finer.latent_table_["parent"]) == ["first"] * 3 + ["second"] * 3
    # On new rows, as edges can make the broad level fit its own rows as closely.
    fresh = pd.DataFrame(truth.sample(20_000, 3)).add_prefix("v")
    assert finer.score(fresh) > net.score(fresh)
    assert finer.fit_measures_["rmsea"] < 0.02 < net.fit_measures_["rmsea"] + 0.02
    net.save(tmp_path / "both.json")
    finer.save(tmp_path / "finer.json")
    for loaded in (
        LatentNetwork.load(tmp_path / "both.json").facets_,
        LatentNetwork.load(tmp_path / "finer.json"),
        pickle.loads(pickle.dumps(net)).facets_,
    ):
        pd.testing.assert_frame_equal(loaded.loading_table_, finer.loading_table_)
        assert_allclose(loaded.transform(frame), finer.transform(frame), atol=1e-12)
    again = net.refit(pd.DataFrame(truth.sample(1000, 2)).add_prefix("v"))
    assert_array_equal(again.facets_.loadings_ != 0, finer.loadings_ != 0)
    assert again.facets_.latent_table_["parent"].equals(finer.latent_table_["parent"])


def test_inference_waits_until_it_is_asked_for_and_sees_the_rows_as_they_were(frame, monkeypatch):
    rows = np.ascontiguousarray(frame.to_numpy() ** 3)
    expected, calls, assess = LatentNetwork(3).fit(rows).loading_table_, [], pipeline.assess
    monkeypatch.setattr(pipeline, "assess", lambda *a, **k: calls.append(1) or assess(*a, **k))
    net = LatentNetwork(3).fit(rows)
    net.transform(rows)
    assert not calls
    rows[::2] = 0.0
    pd.testing.assert_frame_equal(net.loading_table_, expected)
    assert net.fit_measures_["n"] == 2000
    assert len(calls) == 1


def test_a_failure_of_inference_leaves_the_fit(frame, monkeypatch):
    monkeypatch.setattr(pipeline, "assess", lambda *_, **__: 1 / 0)
    net = LatentNetwork().fit(frame)
    with pytest.warns(DataWarning, match="could not be computed"):
        assert net.fit_measures_ is None
    assert len(net.loading_table_) == 12
    assert "could not be computed" in net.summary()


def test_a_pickle_holds_the_intervals_and_no_rows(frame):
    stored = pickle.dumps(LatentNetwork().fit(frame))
    assert len(stored) < frame.to_numpy().nbytes / 4
    assert pickle.loads(stored).loading_table_[INTERVAL].notna().all(axis=None)


def test_fitting_again_forgets_the_earlier_tables_and_matrices(frame):
    net = LatentNetwork().fit(frame)
    assert (len(net.loading_table_), net.precision_.shape) == (12, (12, 12))
    net.fit(frame.iloc[:, :8])
    assert (len(net.loading_table_), net.precision_.shape) == (8, (8, 8))


def test_the_papers_model_opens_a_linked_one_as_the_same_distribution(net, frame, tmp_path):
    net.save(tmp_path / "model.json")
    with pytest.warns(DataWarning, match="folded into the loadings"):
        model = LatentGraphicalModel.load(tmp_path)
    assert "folded" in model.notes_[-1]
    assert_allclose(model.sparse_ - model.loadings_ @ model.loadings_.T, net.precision_, atol=1e-12)
    assert_array_equal(model.complete_precision_[:3, :3], np.eye(3))
    assert_allclose(model.transform(frame), (frame - model.location_) @ model.loadings_, atol=1e-9)
    assert model.score(frame) == pytest.approx(net.score(frame))
    assert clone(model).get_params().keys() == LatentGraphicalModel().get_params().keys()


@pytest.mark.filterwarnings("ignore::lvggm.ConvergenceWarning")
def test_a_filter_on_scikit_learns_convergence_warning_catches_ours(frame, monkeypatch):
    monkeypatch.setattr("lvggm.data.correlate.missing._MAX_ITERATIONS", 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", exceptions.ConvergenceWarning)
        with pytest.raises(exceptions.ConvergenceWarning, match="stopped before it converged"):
            LatentNetwork(0).fit(with_holes(frame, 0.2))


def test_the_summary_and_the_export_use_the_names(net):
    assert "A =~ " in net.to_lavaan(approximate=True)
    assert all(text in net.summary() for text in ("RMSEA", "a1"))
    assert net.to_lavaan() == net.to_lavaan(approximate=True)


def test_new_answers_in_another_coding_get_a_warning():
    answers = linked_samples().apply(lambda column: np.searchsorted([-1, 0, 1], column) + 1)
    net = LatentNetwork().fit(answers)
    answers.loc[0, "a1"] = 5
    with warnings.catch_warnings(action="error"):
        net.transform(answers)
    answers.loc[0, "a2"], answers["c1"] = 99, answers["c1"] - 1
    with pytest.warns(DataWarning, match="in 'a2', 'c1' lie off the scale"):
        net.transform(answers)
