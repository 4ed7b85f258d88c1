"""Data that is degenerate, incomplete or not what it seems."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tables import samples, truth, with_holes

from lvggm import DataWarning, InputError, LatentGraphicalModel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fit_with_warning(data, match, **settings):
    with pytest.warns(DataWarning) as caught:
        model = LatentGraphicalModel(**settings).fit(data)
    assert any(match in str(warning.message) for warning in caught)
    assert any(match in note for note in model.notes_)
    assert np.linalg.eigvalsh(model.precision_)[0] > 0
    return model


def has_true_edges(model):
    return np.array_equal(model.sparse_[:12, :12] != 0, truth().sparse != 0)


@pytest.mark.parametrize("value", [0.1, np.nan])
def test_a_constant_or_empty_column_is_left_out(value):
    frame = samples().assign(flat=value)
    model = fit_with_warning(frame, "'flat'")
    plain = LatentGraphicalModel().fit(samples())
    assert has_true_edges(model)
    assert "flat" not in model.to_networkx()
    assert model.score(frame.assign(flat=7.0)) == pytest.approx(plain.score(samples()))


@pytest.mark.parametrize("correlation", ["pearson", "rank"])
@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("3 * a2 + 1", r"\('a2', 'extra'\)"),
        ("1 - a1 - a2", r"\('a1', 'a2', 'extra'\)"),
    ],
)
def test_dependent_columns_are_named(formula, named, share, correlation):
    frame = with_holes(samples(300).eval(f"extra = {formula}"), share)
    with pytest.raises(InputError, match=f"dependent: {named}"):
        LatentGraphicalModel(correlation=correlation).fit(frame)


def test_separate_dependences_are_named_apart():
    with pytest.raises(InputError, match=r"\('a1', 'c'\), \('b1', 'd'\)"):
        LatentGraphicalModel().fit(samples(100).eval("c = 2 * a1\nd = -b1"))


def test_a_total_of_all_columns_is_no_constant_sum():
    frame = samples(100)
    model = fit_with_warning(frame.assign(total=frame.sum(axis=1)), "columns: 'total' (of")
    assert model.shrinkage_ == 0


def test_a_rounded_copy_in_other_units_is_named_in_a_warning():
    frame = samples().eval("twin = 3 * a1").round(2)
    assert fit_with_warning(frame, "('a1', 'twin')").shrinkage_ > 0


@pytest.mark.parametrize(
    ("rows", "digits", "share"), [(2000, 15, 0), (2000, 1, 0), (8, 3, 0), (500, 15, 0.05)]
)
def test_a_constant_sum_is_fitted_with_a_warning(rows, digits, share):
    frame = samples(rows)
    frame = with_holes(frame.sub(frame.mean(axis=1), axis=0).round(digits), share)
    model = fit_with_warning(frame, "sum to a constant")
    assert model.shrinkage_ > 0
    assert len(model.edge_table_) < 20  # Of 66 pairs, which the constraint links one and all.


@pytest.mark.parametrize("shape", [(10, 120), (3, 8), (20, 20), (21, 20)])
def test_few_rows_give_a_positive_definite_fit(shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    model = fit_with_warning(noise, "shrunk")
    assert 0 < model.shrinkage_ <= 0.5 + 1e-9
    assert np.isfinite(model.score(noise))


def test_repeated_rows_are_not_taken_for_dependent_columns():
    assert fit_with_warning(pd.concat([samples(8)] * 3), "8 samples are few").shrinkage_ > 0


def test_identical_columns_are_named_when_rows_are_few():
    fit_with_warning(samples(8).eval("twin = 2 * a3"), "('a3', 'twin')")


def test_missing_cells_are_used_or_dropped():
    frame = with_holes(samples(3000), 0.05)
    model = LatentGraphicalModel().fit(frame)
    assert has_true_edges(model)
    assert model.n_samples_ == 3000
    assert f"Missing cells: {frame.isna().sum().sum():,}" in model.notes_[0]
    dropped = LatentGraphicalModel(missing="drop").fit(frame)
    assert dropped.n_samples_ == len(frame.dropna())
    assert_allclose(dropped.sparse_, LatentGraphicalModel().fit(frame.dropna()).sparse_, rtol=1e-4)


def test_columns_never_seen_together_are_named():
    frame = samples(600)
    frame.loc[:299, "a1"] = frame.loc[300:, "b2"] = np.nan
    fit_with_warning(frame, "('a1', 'b2')")


def test_pandas_missing_values_are_missing():
    frame = with_holes(samples(300), 0.05)
    nullable = LatentGraphicalModel(0).fit(frame.astype("Float64").astype({"a1": object}))
    assert_allclose(nullable.sparse_, LatentGraphicalModel(0).fit(frame).sparse_, rtol=1e-4)


def test_rank_correlation_ignores_increasing_transformations():
    frame = samples()
    skewed = LatentGraphicalModel(correlation="rank").fit(np.exp(3 * frame))
    assert has_true_edges(skewed)
    assert_array_equal(skewed.sparse_, LatentGraphicalModel(correlation="rank").fit(frame).sparse_)
    fresh = samples(500, seed=5)
    linear = LatentGraphicalModel().fit(frame).transform(fresh)
    assert np.abs(skewed.transform(np.exp(3 * fresh)) - linear).mean() < 0.06


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda frame: frame.head(1), "1 sample"),
        (lambda frame: frame * 0, "Every column is constant"),
        (lambda frame: frame.corr(), "fit_covariance"),
        (lambda frame: frame.cov().round(2), "fit_covariance"),
        (lambda frame: frame.assign(name="Ann"), "'name' holds 'Ann' in row 0"),
        (lambda frame: frame.assign(day=pd.date_range("2024", periods=50)), "'day' holds"),
        (lambda frame: frame.assign(a2=np.inf), "infinity in 'a2'"),
        (lambda frame: frame.assign(a2=frame.a2 * 1e200), "Rescale 'a2'"),
        (lambda frame: frame.rename(columns={"a2": "a1"}), "repeated: 'a1'"),
        (lambda frame: np.zeros((3, 40_000)), "limit of 30000.*most variable"),
    ],
)
def test_unusable_data_gets_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        LatentGraphicalModel().fit(make(samples(50)))


def test_square_samples_are_not_taken_for_a_matrix():
    assert fit_with_warning(samples(12) + 1000, "12 samples are few").n_samples_ == 12


INDEFINITE = np.array([[1, 0.9, 0.9], [0.9, 1, 0.6], [0.9, 0.6, 1]])


def test_an_indefinite_matrix_is_repaired_only_on_request():
    eigenvalue = f"{np.linalg.eigvalsh(INDEFINITE)[0]:.3g}"
    with pytest.raises(InputError, match=f"{eigenvalue}.*repair"):
        LatentGraphicalModel().fit_covariance(INDEFINITE, 500)
    with pytest.warns(DataWarning):
        model = LatentGraphicalModel().fit_covariance(INDEFINITE, 500, repair=True)
    assert eigenvalue in model.notes_[0]
    assert np.linalg.eigvalsh(model.precision_)[0] > 0
    assert_allclose(model.covariance_, INDEFINITE, atol=0.03)


@pytest.mark.parametrize(
    ("matrix", "n_samples", "message"),
    [
        ([[1, 0.5], [0.2, 1]], 50, "not symmetric.*0.5 and 0.2"),
        ([[1, 0.5], [0.5, -1]], 50, "negative variance to 'x1'"),
        ([[0, 0.5], [0.5, 0]], 50, "0 on the diagonal"),
        ([[1, 1], [1, 1]], 50, "dependent"),
        ([[1, np.nan], [np.nan, 1]], 50, "missing entries"),
        (np.ones((2, 3)), 50, "square"),
        (np.eye(2), 1, "n_samples"),
        (np.eye(2), 20.5, "n_samples"),
    ],
)
def test_an_unusable_matrix_gets_its_cause(matrix, n_samples, message):
    with pytest.raises(InputError, match=message):
        LatentGraphicalModel().fit_covariance(matrix, n_samples)
