import os
from dataclasses import replace

import numpy as np
import pytest
from inference.battery import LOADINGS, fitted, scores
from joblib import cpu_count, parallel_config
from numpy.testing import assert_equal

from lvggm.inference.bootstrap import bootstrap
from lvggm.inference.stability import instability
from lvggm.inference.workers import run_numbered

FREE = {"groups": None, "edges": "auto", "latent_edges": "auto", "n_bootstrap": 10}


@pytest.fixture(scope="module")
def clear():
    graph, data = fitted(scores(2000), **FREE)
    return replace(graph, frequencies=bootstrap(graph, data, None, None)), data


def test_a_clear_answer_is_stable(clear):
    graph, _ = clear
    assert graph.frequencies.n_latent == {3: 1.0}
    assert (graph.frequencies.stays == 1).all()
    assert graph.frequencies.links[graph.link_pairs].min() > 0.8
    assert instability(graph) == []


def test_resamples_are_not_drawn_toward_the_main_fit(clear):
    wrong = {"A": ["a1", "a2", "a3", "c3"], "B": ["b1", "b2", "b3", "c1", "c2"]}
    graph, data = fitted(scores(2000), groups=wrong, edges=[("a1", "b1")])
    graph = replace(graph, settings=clear[0].settings)
    graph = replace(graph, frequencies=bootstrap(graph, data, None, None))
    assert graph.frequencies.stays.tolist() == [1] * 6 + [0] * 3
    number, members, edges = instability(graph)
    assert "found 2 in 0% of resamples, and 3 in 100%" in number
    assert "3 variables of 9" in members and "'c1', 'c2', 'c3'" in members
    assert "edges are unstable: 1 of 1" in edges


def test_a_weak_answer_is_called_unstable():
    graph, data = fitted(scores(80, loadings=LOADINGS * 0.7), **FREE)
    graph = replace(graph, frequencies=bootstrap(graph, data, None, None))
    assert sum(graph.frequencies.n_latent.values()) == pytest.approx(1)
    assert instability(graph)


def plain(frequencies):
    return vars(frequencies) | {"edges": frequencies.edges.toarray()}


@pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")
def test_other_processes_do_the_work_and_give_the_same_result(clear):
    graph, data = clear
    with parallel_config(max_nbytes=0):  # As a large table's, the arrays arrive read-only.
        assert_equal(plain(bootstrap(graph, data, 2, None)), plain(graph.frequencies))
    assert os.getpid() not in run_numbered(lambda _: os.getpid(), 4, 2)


def test_a_dask_cluster_does_the_work_and_gives_the_same_result(clear):
    distributed = pytest.importorskip("distributed")
    graph, data = clear
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
        parallel_config(backend="dask"),
    ):
        assert_equal(plain(bootstrap(graph, data, None, None)), plain(graph.frequencies))
        used = set(run_numbered(lambda _: os.getpid(), 4, None))
        assert used == set(client.run(os.getpid).values())


@pytest.mark.parametrize("backend", ["threading", "sequential"])
def test_every_piece_of_work_is_done_once(backend):
    with parallel_config(backend=backend):
        assert sorted(run_numbered(np.negative, 37, 2)) == list(range(-36, 1))
