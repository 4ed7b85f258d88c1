"""What the two estimators have in common."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks
from tables import linked_samples, with_holes

from lvggm import InputError, LatentGraphicalModel, LatentNetwork, read_table
from lvggm.report.digest import Summary
from lvggm.report.notebook import Report
from lvggm.synthetic import make_nested

FRAME = linked_samples() * np.linspace(0.5, 20, 12) + 100


@pytest.fixture(scope="module", params=[LatentGraphicalModel, LatentNetwork])
def model(request):
    return request.param(3, n_bootstrap=2).fit(FRAME)


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning", "ignore:Skipping check")
def test_passes_the_scikit_learn_checks(model):
    kind = type(model)
    estimator_checks.check_estimator(kind())
    for check in (
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
    ):
        check(kind.__name__, kind())


@pytest.mark.parametrize("share", [0, 0.3])
def test_scores_and_likelihood_match_gaussian_conditioning(model, share):
    rows, joint = with_holes(FRAME.head(40), share), np.linalg.inv(model.complete_precision_)
    scores, densities = [], []
    for row in rows.to_numpy() - model.location_:
        seen = np.flatnonzero(~np.isnan(row))
        block = joint[np.ix_(seen + 3, seen + 3)]
        scores.append(joint[:3, seen + 3] @ np.linalg.solve(block, row[seen]))
        densities.append(multivariate_normal(cov=block).logpdf(row[seen]))
    assert_allclose(model.transform(rows), scores, atol=1e-9)
    assert model.score(rows) == pytest.approx(np.mean(densities))


def test_every_array_of_numbers_has_a_labelled_copy(model):
    labels = {12: [*FRAME], 3: ["L1", "L2", "L3"], 15: ["L1", "L2", "L3", *FRAME]}
    arrays = {name: getattr(model, name) for name in public(model)}
    arrays = {k: v for k, v in arrays.items() if isinstance(v, np.ndarray) and v.dtype != object}
    assert len(arrays) >= 9
    for name, values in arrays.items():
        frame = model.to_frame(name)
        assert isinstance(frame, pd.DataFrame if values.ndim == 2 else pd.Series)
        assert [axis.tolist() for axis in frame.axes] == [labels[n] for n in values.shape]
        assert_array_equal(frame, values)
        assert not np.shares_memory(frame, values)
        assert frame.equals(model.to_frame(name.removesuffix("_")))


def test_a_frame_follows_the_names_or_says_why_there_is_none():
    with pytest.raises(NotFittedError):
        LatentNetwork().to_frame("loadings")
    net = LatentNetwork().fit(FRAME).rename({"a1": "A"})
    assert net.to_frame("standardized_loadings").loc["a2"].abs().idxmax() == "A"
    for name, message in (
        ("loading", "'alpha' or .*'loadings' or "),
        (["loadings"], "'alpha' or "),
        ("edge_frequency", "n_bootstrap"),
        ("parents_", r"help\(LatentNetwork.parents_\)"),
    ):
        with pytest.raises(InputError, match=message):
            net.to_frame(name)
    with pytest.raises(InputError, match=r"be 'complete_precision' or .*'sparse', got 'omega'"):
        LatentGraphicalModel(0).fit(FRAME).to_frame("omega")


def entries(docstring):
    """The names that the sections of a NumPy-style docstring list and describe."""
    heads = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n    \S", docstring, re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self"}


def undocumented(thing):
    kind = type(thing)
    listed = entries(inspect.getdoc(kind))
    for name in set(public(thing)) - listed:
        member = getattr(kind, name, None)
        if hasattr(str, name) or getattr(member, "__module__", "").startswith(("sklearn", "skfo")):
            continue
        if member is None or not member.__doc__:
            yield name
        elif inspect.isroutine(member) and callable(member):
            yield from parameters(member) - entries(inspect.getdoc(member))


def test_every_public_name_and_parameter_is_documented(model):
    assert [*undocumented(model)] == []
    assert parameters(type(model)) <= entries(inspect.getdoc(type(model)))


def test_so_are_those_of_the_results_and_the_reader():
    assert [*undocumented(Report("")), *undocumented(str.__new__(Summary))] == []
    assert parameters(read_table) <= entries(inspect.getdoc(read_table))


def test_so_are_those_of_the_covariance_estimator():
    pytest.importorskip("skfolio")
    from lvggm.finance import LatentCovariance

    assert {*undocumented(LatentCovariance().fit(FRAME))} <= {"assume_centered"}  # skfolio's.


def test_a_tables_docstring_names_its_columns(model):
    tables = {name: getattr(model, name) for name in public(model) if name.endswith("_table_")}
    tables.pop("facet_table_", None)  # It refers to the loadings' columns.
    for name, table in tables.items():
        named = re.findall(r"``(\w+)``", getattr(type(model), name).__doc__)
        assert table is None or set(table) <= set(named), name


def test_a_plots_labels_may_name_a_level_that_is_not_fitted_yet():
    rows = make_nested([[4, 4, 4], [4, 4, 4]], random_state=0).sample(3000, 1)
    net = LatentNetwork(6).fit(rows)
    ax = net.plot(ax=Figure().add_subplot(), labels={"H2.1": "Broad", "x0": "First"})
    assert "First" in [text.get_text() for text in ax.texts]
