"""How often each part of the answer comes up when the fit is repeated on resamples."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from lvggm._threads import serial_blas
from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.prepare import Prepared, prepare_matrix, resample
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.inference.workers import run_numbered
from lvggm.metrics import match_latents
from lvggm.model.building import Progress, build_graph, find_structure
from lvggm.model.graph import Frequencies, Graph
from lvggm.model.settings import Settings


class _Selected(NamedTuple):
    edges: tuple[Ints, Ints]
    loadings: Floats
    links: Bools
    labels: Ints
    sound: bool  # It lost no column, and is singular only if the data are.


def bootstrap(
    graph: Graph, data: Prepared, n_jobs: int | None, progress: Progress | None
) -> Frequencies | None:
    """Resample units, or draw Gaussian rows if `data` is a matrix. None if no resample fits.

    A resample is searched from scratch, and never sees `graph`, so nothing pulls it toward that.
    """
    total, h = graph.settings.n_bootstrap, graph.n_latent
    edges, loadings = csr_array(graph.sparse.shape), np.zeros(graph.loadings.shape)
    links, stays = np.zeros((h, h)), np.where(graph.used, 0.0, np.nan)
    sizes: Counter[int] = Counter()
    n_sound = 0
    work = partial(_search_resample, data, graph.names, graph.settings)
    for done, selected in enumerate(run_numbered(work, total, n_jobs), 1):
        if progress:
            progress(f"Bootstrap: {done} of {total} resamples")
        if selected is None:
            continue
        sizes[len(selected.links)] += 1
        n_sound += selected.sound
        edges += csr_array((np.ones(len(selected.edges[0])), selected.edges), edges.shape)
        theirs, ours = _matched(selected.loadings, graph.loadings)
        loadings[:, ours] += selected.loadings[:, theirs] != 0
        links[np.ix_(ours, ours)] += selected.links[np.ix_(theirs, theirs)]
        # The last place serves the label -1, and h stands for a latent variable that we lack.
        our_label = np.append(np.full(len(selected.links), h), -1)
        our_label[theirs] = ours
        stays += our_label[selected.labels] == graph.labels
    if (n_fitted := sizes.total()) == 0:
        return None
    edges.data /= n_fitted
    return Frequencies(
        edges + edges.T,
        loadings / n_fitted,
        n_fitted,
        total - n_sound,
        links=links / n_fitted,
        n_latent={size: count / n_fitted for size, count in sorted(sizes.items())},
        stays=stays / n_fitted,
    )


def _matched(theirs: Floats, ours: Floats) -> tuple[Ints, Ints]:
    """Pairs of latent variables, which have at least a member in common."""
    one, other = match_latents(theirs, ours)
    overlap = ((theirs[:, one] != 0) & (ours[:, other] != 0)).any(axis=0)
    return one[overlap], other[overlap]


def _search_resample(
    data: Prepared, names: Texts, settings: Settings, number: int
) -> _Selected | None:
    """The broad level of one resample; None if it cannot be fitted."""
    rng = np.random.default_rng([settings.random_state, number])
    try:
        with serial_blas():
            if data.rows is None:
                drawn = _redraw_matrix(data, names, rng)
            else:
                drawn = resample(data, *data.scheme.redrawn(rng))
            found = find_structure(drawn, names, settings, rough=True)
            graph = build_graph(found, drawn, names, settings, Remarks())
            labels = graph.labels
    except (InputError, np.linalg.LinAlgError):
        return None
    newly_singular = drawn.moments.shrinkage > 0 and data.moments.shrinkage == 0
    sound = bool(drawn.used.sum() == data.used.sum() and not newly_singular)
    return _Selected(graph.edge_pairs, graph.loadings, graph.partial_links != 0, labels, sound)


def _redraw_matrix(data: Prepared, names: Texts, rng: np.random.Generator) -> Prepared:
    """The correlations of n Gaussian rows, drawn without the rows (Bartlett's decomposition)."""
    p, freedom = len(data.moments.correlation), data.n_rows - 1
    rank = min(p, freedom)
    triangle = np.tril(rng.standard_normal((p, rank)), -1)
    triangle[range(rank), range(rank)] = np.sqrt(rng.chisquare(freedom - np.arange(rank)))
    factor = np.zeros((len(names), rank))
    factor[data.used] = linalg.cholesky(data.moments.correlation, lower=True) @ triangle
    covariance = factor @ factor.T / freedom
    return prepare_matrix(covariance, data.n_rows, names, Remarks(), repair=True, strict=False)
