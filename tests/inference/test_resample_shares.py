"""What the bootstrap counts, given resamples whose graphs are known, and what it warns of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from data_tables import draw, prepare
from inference.battery import prepared
from numpy.testing import assert_allclose
from scipy import stats
from tables import graph_of

from lvggm import InputError
from lvggm.inference import bootstrap
from lvggm.inference.confirmation import split_rows
from lvggm.inference.stability import instability
from lvggm.model.graph import Frequencies
from lvggm.model.settings import Settings

FIRST, SECOND = [0, 1, 2], [3, 4, 5]


def graph(*groups, edges=(), links=(), p=8):
    sparse, loadings, between = 2 * np.eye(p), np.zeros((p, len(groups))), np.eye(len(groups))
    for k, members in enumerate(groups):
        loadings[members, k] = 0.5
    for matrix, pairs in ((sparse, edges), (between, links)):
        for i, j in pairs:
            matrix[i, j] = matrix[j, i] = -0.1
    return graph_of(sparse, loadings, between)


def frequencies(monkeypatch, main, data, found, progress=None):
    """The search finds these graphs in turn, and fails at None. Also gives the data that it saw."""
    remaining, seen = iter(found), []

    def search(drawn, *_, **__):
        seen.append(drawn)
        if (result := next(remaining)) is None:
            raise InputError("No fit.")
        return result

    monkeypatch.setattr(bootstrap, "find_structure", search)
    monkeypatch.setattr(bootstrap, "build_graph", lambda result, *_: result)
    main = replace(main, settings=Settings(n_bootstrap=len(found)))
    return bootstrap.bootstrap(main, data, None, progress), seen


def test_each_part_is_counted_among_the_resamples_that_fit(monkeypatch):
    main = graph(FIRST, SECOND, edges=[(0, 3)], links=[(0, 1)])
    found = [
        main,
        None,
        graph(SECOND, [0, 1], edges=[(0, 3), (6, 7)], links=[(0, 1)]),
        graph([6, 7], FIRST, SECOND, links=[(0, 1)]),
        graph([*FIRST, 3], [6, 7], edges=[(0, 3)], links=[(0, 1)]),
    ]
    data, said = prepare(draw(np.eye(8), 100))[0], []
    shares, _ = frequencies(monkeypatch, main, data, found, said.append)
    assert (shares.n_fitted, shares.n_degenerate, shares.n_latent) == (4, 1, {2: 0.75, 3: 0.25})
    assert_allclose(4 * shares.edges.toarray()[[0, 3, 6, 1], [3, 0, 7, 2]], [3, 3, 1, 0])
    assert_allclose(4 * shares.loadings.T, [[4, 4, 3, 1, 0, 0, 0, 0], [0, 0, 0, 3, 3, 3, 0, 0]])
    assert_allclose(4 * shares.stays, [4, 4, 3, 3, 3, 3, 2, 2])
    assert_allclose(shares.links, [[0, 0.5], [0.5, 0]])
    assert said == [f"Bootstrap: {done} of 5 resamples" for done in range(1, 6)]
    assert frequencies(monkeypatch, main, data, [None, None])[0] is None


def test_a_resample_that_loses_a_column_or_its_rank_is_degenerate(monkeypatch):
    main, rare = graph(FIRST), draw(np.eye(8), 100)
    rare[:, 7] = np.arange(100) == 0
    twins = np.column_stack((rare[:, :7], rare[:, 0] + 5 * rare[:, 7]))
    for rows in (rare, twins):  # Both need their first row.
        shares, seen = frequencies(monkeypatch, main, prepare(rows)[0], [main] * 20)
        assert 0 < shares.n_degenerate == sum(0 not in drawn.kept for drawn in seen) < 20


def test_a_matrix_is_redrawn_as_its_gaussian_rows_would_be(monkeypatch):
    covariance, n, main = np.array([[1, 0.6], [0.6, 1]]), 6, graph(p=2)
    data = prepared(pd.DataFrame(covariance, columns=["x0", "x1"]), n_samples=n)
    seen = frequencies(monkeypatch, main, data, [main] * 600)[1]
    variances = np.array([drawn.moments.scale**2 for drawn in seen])
    for column in variances.T:
        assert stats.kstest(column * (n - 1), stats.chi2(n - 1).cdf).pvalue > 1e-3
    products = np.sqrt(variances.prod(axis=1)) * [drawn.moments.correlation[0, 1] for drawn in seen]
    assert products.mean() == pytest.approx(0.6, abs=0.07)


def warned(n_latent=None, stays=1.0, edges=1.0, link=1.0):
    main = graph(FIRST, SECOND, edges=[(0, 3), (1, 4), (2, 5), (6, 7)], links=[(0, 1)])
    of_edges = np.zeros((8, 8))
    of_edges[main.edge_pairs] = edges
    shares = Frequencies(
        of_edges, main.loadings, 100, 0, np.full((2, 2), link), n_latent, np.ones(8) * stays
    )
    return instability(replace(main, frequencies=shares))


def test_the_warnings_begin_at_their_stated_shares_and_name_the_worst_first():
    assert warned({2: 0.7, 3: 0.3}, 0.7, [0.1, 0.5, 0.5, 0.5], 0.5) == []
    (number,) = warned({0: 0.01, 1: 0.05, 2: 0.69, 3: 0.15, 4: 0.1})
    assert number.endswith("found 2 in 69% of resamples, and 3 in 15%, 4 in 10%, 1 in 5%.")
    (members,) = warned(stays=[1, 0.69, 1, 0.2, 1, 1, 0.5, 1])
    assert "3 variables of 8" in members and members.endswith("'x3', 'x6', 'x1'.")
    edges, links = warned(edges=[0.49, 1, 0.1, 1], link=0.49)
    assert "edges are unstable: 2 of 4 " in edges and "links are unstable: 1 of 1 " in links


def test_a_holdout_that_leaves_too_little_tells_both_counts():
    assert [len(part) for part in split_rows(10, 0.7, 0)] == [3, 7]
    with pytest.raises(InputError, match="into 2 to search on and 8 to confirm on"):
        split_rows(10, 0.8, 0)
