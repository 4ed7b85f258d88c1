import networkx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from tables import NAMES, samples, truth

from lvggm import InputError, LatentGraphicalModel

UNITS = np.linspace(0.5, 20, 12)


@pytest.fixture(scope="module")
def frame():
    return samples() * UNITS + 100


@pytest.fixture(scope="module")
def model(frame):
    return LatentGraphicalModel().fit(frame)


def test_recovers_the_graph_in_the_units_of_the_data(model):
    assert_array_equal(model.sparse_ != 0, truth().sparse != 0)
    assert_allclose(model.sparse_ * np.outer(UNITS, UNITS), truth().sparse, atol=0.005)
    loadings = model.loadings_ * UNITS[:, None]
    assert_allclose(loadings[:, np.argsort(-loadings[0])], truth().loadings, atol=0.005)
    assert (model.n_latent_, model.n_samples_, model.shrinkage_, model.notes_) == (2, 2000, 0, ())


def test_matrices_agree_with_one_another(model):
    assert_allclose(model.precision_, model.sparse_ - model.loadings_ @ model.loadings_.T)
    assert_allclose(model.covariance_ @ model.precision_, np.eye(12), atol=1e-9)
    assert_allclose(np.linalg.inv(model.complete_precision_)[2:, 2:], model.covariance_)


def test_tables_hold_the_partial_correlations_of_the_complete_model(model):
    nodes = ["L1", "L2", *NAMES]
    complete = pd.DataFrame(model.complete_precision_, nodes, nodes)

    def partial(a, b):
        return -complete.at[a, b] / np.sqrt(complete.at[a, a] * complete.at[b, b])

    assert len(model.edge_table_) == 3
    for source, target, weight, correlation in model.edge_table_.to_numpy():
        assert_allclose(
            [weight, correlation], [complete.at[source, target], partial(source, target)]
        )
    assert len(model.loading_table_) == np.count_nonzero(model.loadings_)
    for latent, name, loading, correlation in model.loading_table_.to_numpy():
        assert_allclose([loading, correlation], [-complete.at[latent, name], partial(latent, name)])
    assert model.selection_table_.query("selected")["n_latent"].tolist() == [2]


@pytest.mark.parametrize("seed", range(3))
def test_units_and_order_of_columns_do_not_matter(model, frame, seed):
    rng = np.random.default_rng(seed)
    order, units = rng.permutation(12), rng.permutation(np.logspace(-6, 6, 12))
    other = LatentGraphicalModel().fit((frame * units).iloc[:, order])
    back = np.argsort(order)
    assert_allclose(other.sparse_[np.ix_(back, back)] * np.outer(units, units), model.sparse_, 1e-3)
    assert_allclose(other.loadings_[back] * units[:, None], model.loadings_, 1e-3)


def test_a_covariance_gives_the_fit_of_its_samples(model, frame):
    shuffled_rows = frame.cov(ddof=0).iloc[::-1]
    other = LatentGraphicalModel().fit_covariance(shuffled_rows, len(frame))
    assert_allclose(other.sparse_, model.sparse_, rtol=1e-4)
    assert_allclose(other.transform(frame - frame.mean()), model.transform(frame), atol=1e-3)
    assert other.feature_names_in_.tolist() == NAMES


def test_the_number_and_size_of_groups_can_be_fixed(frame):
    fixed = LatentGraphicalModel(2, group_size=5).fit(frame)
    assert np.count_nonzero(fixed.loadings_, axis=0).tolist() == [5, 5]
    assert LatentGraphicalModel(max_latent=1).fit(frame).n_latent_ == 1
    assert LatentGraphicalModel(0).fit(frame).transform(frame).shape == (2000, 0)


def test_cross_validation_prefers_the_true_number(frame):
    search = GridSearchCV(LatentGraphicalModel(), {"n_latent": [0, 2]}, cv=2).fit(frame)
    assert search.best_params_ == {"n_latent": 2}


def test_latent_names_avoid_column_names(frame):
    renamed = frame.rename(columns={"a1": "L1"})
    model = LatentGraphicalModel().set_output(transform="pandas")
    assert model.fit_transform(renamed).columns.tolist() == ["_L1", "_L2"]
    assert len(model.to_networkx()) == 14


def test_networkx_graph_holds_both_kinds_of_edge(model):
    network = model.to_networkx()
    assert networkx.get_node_attributes(network, "kind") == {
        **dict.fromkeys(NAMES, "observed"),
        "L1": "latent",
        "L2": "latent",
    }
    assert network["a1"]["b1"]["weight"] == pytest.approx(model.sparse_[0, 6])
    assert network.degree["L1"] == np.count_nonzero(model.loadings_[:, 0])


@pytest.mark.parametrize(
    "setting",
    [
        {"n_latent": -1},
        {"n_latent": 1.5},
        {"n_latent": "many"},
        {"n_latent": True},
        {"group_size": 0},
        {"max_latent": -1},
        {"correlation": "kendall"},
        {"missing": "mean"},
        {"n_bootstrap": -1},
        {"n_jobs": 0},
        {"random_state": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(frame, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        LatentGraphicalModel(**setting).fit(frame)


def test_a_failed_refit_leaves_no_model(frame):
    model = LatentGraphicalModel(0).fit(frame)
    with pytest.raises(InputError):
        model.fit(frame.iloc[:1, :5])
    with pytest.raises(NotFittedError):
        model.transform(frame.iloc[:, :5])
