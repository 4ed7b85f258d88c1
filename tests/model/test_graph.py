import ast
import pickle
import tracemalloc
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from tables import graph_of, linked_truth

from lvggm import InputError
from lvggm.model import factorisation
from lvggm.model.conversion import without_links
from lvggm.model.naming import renamed
from lvggm.model.scoring import scores
from lvggm.model.tables import edge_table, facet_table, latent_table, variable_table
from lvggm.synthetic import make_linked


def random_graph(seed, sizes=(6, 5, 7, 4)):
    truth = make_linked(list(sizes), cross_share=0.2, edges=5, n_unrelated=2, random_state=seed)
    return graph_of(truth.sparse, truth.loadings, truth.latent_precision)


@pytest.fixture(params=["dense", "sparse"])
def either_factor(request, monkeypatch):
    monkeypatch.setattr(factorisation, "_COLUMNS_AT_ONCE", 7)
    if request.param == "sparse":
        monkeypatch.setattr(factorisation, "_DENSE_UP_TO", 0)


@pytest.mark.parametrize("seed", range(3))
def test_derived_values_are_those_of_the_inverted_complete_matrix(either_factor, seed):
    graph = random_graph(seed)
    joint = np.linalg.inv(
        np.block([[graph.links, -graph.loadings.T], [-graph.loadings, graph.sparse.toarray()]])
    )
    deviations = np.sqrt(joint.diagonal())
    correlation = joint / np.outer(deviations, deviations)
    assert_allclose(graph.covariance, joint[4:, 4:], atol=1e-12)
    assert_allclose(graph.variances, joint.diagonal()[4:])
    assert_allclose(graph.latent_correlation, correlation[:4, :4])
    regression = np.linalg.solve(correlation[:4, :4], correlation[:4, 4:]).T
    assert_allclose(graph.standardized_loadings, regression, atol=1e-12)
    assert graph.log_determinant == pytest.approx(-np.linalg.slogdet(joint[4:, 4:])[1])
    assert_allclose(pickle.loads(pickle.dumps(graph)).variances, graph.variances)


@pytest.mark.parametrize("block", [[[1, 2], [2, 1]], [[1, 1], [1, 1]], [[0, 1], [1, 0]]], ids=str)
def test_a_matrix_that_is_not_definite_is_refused(either_factor, block):
    with pytest.raises(np.linalg.LinAlgError):
        factorisation.Factorisation(csr_array(np.array(block, dtype=float)))


def test_tables_and_scores_of_a_wide_graph_make_no_further_square_matrix():
    p = 3000
    sparse, loadings = np.eye(p), np.zeros((p, 10))
    sparse[range(p - 1), range(1, p)] = sparse[range(1, p), range(p - 1)] = 0.1
    loadings[range(p), np.arange(p) % 10] = 0.03
    graph, rows = graph_of(sparse, loadings, np.eye(10)), np.ones((5, p))
    tracemalloc.start()
    sizes = len(edge_table(graph)), len(variable_table(graph)), scores(graph, rows, None).shape
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sizes == (p - 1, p, (5, 10))
    assert peak < sparse.nbytes / 2


def test_folding_the_links_keeps_the_distribution_and_the_zeros_between_unlinked_parts():
    truth = linked_truth()
    links = truth.latent_precision * [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    graph = graph_of(truth.sparse, truth.loadings, links)
    folded = without_links(graph)
    assert_allclose(
        folded.sparse - folded.loadings @ folded.loadings.T, graph.precision_among(graph.used)
    )
    assert np.count_nonzero(folded.loadings, axis=0).tolist() == [8, 8, 4]


@pytest.fixture
def two_levels():
    truth = linked_truth()
    fine = graph_of(truth.sparse, truth.loadings, truth.links, parents=np.array([0, 0, -1]))
    broad = truth.loadings[:, :2].sum(axis=1, keepdims=True) / 2
    return graph_of(truth.sparse, broad, np.eye(1), facets=fine)


def test_facets_name_their_broad_latent_variable_also_after_a_renaming(two_levels):
    assert latent_table(two_levels.facets)["parent"].fillna("").tolist() == ["L1", "L1", ""]
    named = renamed(two_levels, {"x2": "Mood", "F2": "Worry"})
    first = facet_table(named).groupby("facet", sort=False)["parent"].first().fillna("")
    assert first.to_dict() == {"F1": "Mood", "Worry": "Mood", "F3": ""}
    row = variable_table(named).set_index("variable").loc["x5"]
    assert (row["latent"], row["facet"]) == ("Mood", "Worry")


def test_a_facet_never_takes_a_name_that_the_user_gave(two_levels):
    named = replace(two_levels, given_names=("F1",))
    assert named.facets.latent_names.tolist() == ["_F1", "_F2", "_F3"]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a", "b"], "2 names for 1 latent variable"),
        ({"l1": "a"}, "Did you mean 'L1'"),
        ({"L1": "x3"}, "'x3' is taken"),
        ({"L1": "F2"}, "'F2' is taken"),
        ({"L1": " "}, "some text"),
        ({"x11": "a"}, "member of no latent variable"),
        ({"x0": "a", "x1": "b"}, "both 'a' and 'b'"),
    ],
    ids=str,
)
def test_a_bad_name_is_refused(two_levels, names, message):
    with pytest.raises(InputError, match=message):
        renamed(two_levels, names)


def test_the_modules_of_the_model_import_one_another_in_no_circle():
    """Imports inside functions, and those for type checkers, count too."""
    needs = {}
    for path in Path(factorisation.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        paths = [f"{node.module}.{alias.name}" for node in imports for alias in node.names]
        needs[path.stem] = {at.split(".")[2] for at in paths if at.startswith("lvggm.model.")}
    order = list(TopologicalSorter(needs).static_order())  # A circle raises CycleError.
    assert "graph" in needs["tables"] and order.index("graph") < order.index("tables")
