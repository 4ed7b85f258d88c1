"""Small tables with a known graph, and the search's answer on them."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.request import Request
from lvggm.selection.select import select_structure
from lvggm.synthetic import Truth


def correlation(truth, n, seed=1):
    return np.corrcoef(truth.sample(n, seed).T)


def unlinked(corr, n, **settings):
    return select_structure(corr, n, Request(**settings))


def linked(corr, n, **settings):
    return select_structure(corr, n, Request(linked=True, **settings))


def as_truth(found):
    return Truth(found.sparse.toarray(), found.loadings, found.links)


def count(found):
    return found.loadings.shape[1]


def sizes(found):
    """The number of latent variables on each other level, from coarse to fine."""
    return [count(level) for level in found.ladder.others()]


def wrong_edges(found, truth):
    return np.count_nonzero(np.triu((found.sparse.toarray() != 0) != (truth.sparse != 0)))


def fitted(truth, n, *, seed=None, links=True):
    """The criterion, and the fit on the true support: to a sample, or else to the population."""
    corr = truth.covariance if seed is None else correlation(truth, n, seed)
    criterion = Criterion(Correlations(corr), n, linked=links)
    return criterion, fit_start(criterion, Start.from_matrices(truth.sparse, truth.loadings))


def agreement(found, labels):
    return adjusted_rand_score(as_truth(found).labels, labels)


def factor_correlation(pattern, latent=None):
    pattern = np.asarray(pattern, dtype=float).reshape(len(pattern), -1)
    matrix = pattern @ (np.eye(pattern.shape[1]) if latent is None else latent) @ pattern.T
    np.fill_diagonal(matrix, 1.0)
    return matrix
