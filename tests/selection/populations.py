"""Factor models without sampling error, fits on a chosen graph, and their dense algebra."""

import numpy as np

from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.fitting import maximise
from lvggm.selection.fit.support import Support


def blocks(*sizes, loading=0.7):
    """Standardised loadings of consecutive groups."""
    return np.repeat(np.eye(len(sizes)) * loading, sizes, axis=0)


def population(pattern, between=0.0, edges=None):
    """`between` correlates the causes. `edges` are partial correlations, given the causes."""
    latent = np.where(np.eye(pattern.shape[1]), 1.0, between)
    noise = np.sqrt(1 - ((pattern @ latent) * pattern).sum(axis=1, keepdims=True))
    sparse, signals = np.eye(len(pattern)), pattern / noise
    for (i, j), size in (edges or {}).items():
        sparse[i, j] = sparse[j, i] = -size
    spread = np.linalg.inv(sparse)
    covariance = spread + spread @ signals @ latent @ signals.T @ spread
    return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


def criterion_for(corr, n=1000, linked=True, **settings):
    return Criterion(Correlations(corr), n, linked, **settings)


def fit(criterion, pattern, edges=(), links=None, anchors=None):
    """The exact fit with these edges, and the loadings that `pattern` has."""
    if not criterion.linked:
        links = np.eye(pattern.shape[1], dtype=bool)
    ends = np.array(list(edges), np.int64).reshape(-1, 2).T.copy()
    support = Support.of(tuple(ends), pattern != 0, links, anchors)
    start = np.r_[np.full(criterion.p, 2.0), np.zeros(len(edges)), pattern[support.loadings]]
    return maximise(criterion, support, start, final=True)


def exact(pattern, between=0.0, edges=None, **settings):
    """The criterion of a population, and its true model."""
    criterion = criterion_for(population(pattern, between, edges), **settings)
    return criterion, fit(criterion, pattern, edges or ())


def precision(model):
    low_rank = model.loadings @ np.linalg.solve(model.latents.block, model.loadings.T)
    return model.support.sparse_matrix(model.x) - low_rank


def start_precision(start):
    """With B = I."""
    return start.matrix().toarray() - start.loadings @ start.loadings.T


def edges_of(graph):
    return {(int(i), int(j)) for i, j in zip(*graph.edges, strict=True)}


def groups_of(loadings):
    return sorted(np.flatnonzero(column).tolist() for column in loadings.T)


def runs(*sizes):
    return groups_of(blocks(*sizes))
