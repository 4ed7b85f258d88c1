"""What the search says of its answer, and what it does when a step fails."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from selection.cases import (
    as_truth,
    correlation,
    count,
    factor_correlation,
    linked,
    unlinked,
    wrong_edges,
)
from tables import graph_of

from lvggm import DataWarning, LatentGraphicalModel, LatentNetwork
from lvggm.model.building import heywood_columns
from lvggm.selection import answer, search, select
from lvggm.selection.fit import moves
from lvggm.synthetic import make_linked, make_misspecified, make_nested

SEEDS = range(6000, 6003)
seeded = pytest.mark.parametrize("seed", SEEDS)


def ran_out(found):
    return any("limit of work" in note for note in found.notes)


@pytest.mark.parametrize("estimator", [LatentNetwork, LatentGraphicalModel])
@seeded
def test_a_heywood_note_names_its_column(estimator, seed):
    rng = np.random.default_rng(seed)
    corr = factor_correlation(np.insert(np.full(9, 0.6), column := rng.integers(10), 0.995))
    frame = pd.DataFrame(rng.multivariate_normal(np.zeros(10), corr, 2000)).add_prefix("v")
    frame.insert(0, "constant", 1.0)
    with pytest.warns(DataWarning):
        notes = estimator(n_latent=1).fit(frame).notes_
    assert any(f"left for 'v{column}' (a Heywood" in note for note in notes)


def heywood_notes(corr, **settings):
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(len(corr)), corr, 2000)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        net = LatentNetwork(**settings).fit(pd.DataFrame(rows).add_prefix("v"))
    return [note for note in net.notes_ if "Heywood" in note]


@pytest.mark.parametrize("holdout", [None, 0.5])
def test_all_heywood_cases_share_one_warning(holdout):
    corr = np.kron(np.eye(2), [[1, 0.5, 0.5], [0.5, 1, 0.15], [0.5, 0.15, 1]])
    groups = {"a": ["v0", "v1", "v2"], "b": ["v3", "v4", "v5"]}
    (note,) = heywood_notes(corr, groups=groups, edges="none", holdout=holdout)
    assert "for 'v0', 'v3' (a" in note


def test_a_precise_column_is_no_heywood_case():
    assert not heywood_notes(factor_correlation(np.full(5, 0.995)), n_latent=1)


def test_a_column_that_an_edge_pins_down_is_no_heywood_case():
    loadings = np.array([0.79, 0.6, 0.5, 0.5, 0.5])
    sparse = np.diag(1 - loadings**2)
    sparse[0, 1] = sparse[1, 0] = 0.999 * np.sqrt(sparse[0, 0] * sparse[1, 1])
    sparse = np.linalg.inv(sparse)
    weights = sparse @ loadings
    graph = graph_of(sparse, weights[:, None] / np.sqrt(1 + loadings @ weights))
    assert graph.standardized_loadings[0, 0] == pytest.approx(0.79)
    assert graph.partial_loadings[0, 0] ** 2 > 0.9 and not heywood_columns(graph).any()


@pytest.mark.parametrize("find", [linked, unlinked])
@pytest.mark.parametrize(("module", "limit"), [(search, "_WORK"), (moves, "_MAX_ROUNDS")])
@seeded
def test_a_search_out_of_work_ends_and_says_so(find, module, limit, seed, monkeypatch):
    truth = make_linked([6] * 3, correlation=0.0, edges=4, n_unrelated=4, random_state=seed)
    corr = correlation(truth, 2000, seed)
    assert not ran_out(find(corr, 2000))
    monkeypatch.setattr(module, limit, 0)
    found = find(corr, 2000)
    # The convex start alone may leave nothing more to gain.
    assert found.converged and (ran_out(found) or wrong_edges(found, truth) <= 1)


@pytest.mark.parametrize("find", [linked, unlinked])
@pytest.mark.parametrize("make", [make_linked, make_misspecified])
@seeded
def test_the_selection_table_holds_the_criterion(find, make, seed):
    corr = correlation(make([6] * 4, edges=2, random_state=seed), 3000, seed)
    found = find(corr, 3000)
    (row,) = (row for row in found.selection if row["selected"])
    precision = as_truth(found).precision
    loss = np.vdot(precision, corr) - np.linalg.slogdet(precision)[1]
    assert row["log_likelihood"] == pytest.approx(-1500 * (loss + 24 * np.log(2 * np.pi)), abs=0.5)
    assert row["n_latent"] == count(found)
    assert row["n_loadings"] == np.count_nonzero(found.loadings)
    assert row["n_edges"] == np.count_nonzero(np.triu(found.sparse.toarray(), 1))
    # The row stands as it was compared, before links were pruned: by a few prices at most.
    assert row["criterion"] == pytest.approx(found.criterion, abs=4 * np.log(3000 * 24**2))
    assert row["criterion"] == min(row["criterion"] for row in found.selection)
    assert {row["basis"] for row in found.selection} == {"extended BIC"}


@seeded
def test_an_exact_level_that_did_not_converge_replaces_none_that_did(seed, monkeypatch):
    truth = make_nested([[4, 5, 4], [5, 4], [4, 4, 4]], random_state=seed)
    corr, finished = correlation(truth, 3000, seed), answer.finished
    assert count(linked(corr, 3000).ladder.finest()) == 8
    monkeypatch.setattr(select, "gathers", lambda *_: False)
    assert count(linked(corr, 3000)) == 8

    def stalling(*given, **options):
        model = finished(*given, **options)
        return replace(model, converged=model.support.h < 8)

    monkeypatch.setattr(answer, "finished", stalling)
    found = linked(corr, 3000)
    assert found.converged and count(found) == 3
    assert all(level.converged for level in found.ladder.others())
