"""Communities of variables, from which the broad level starts.

A latent variable leaves a clique among the partial correlations of its members. Shrinking C
toward I first keeps a facet or a pair of near copies from hiding the larger clique around it.
"""

from functools import partial

import numpy as np

from lvggm._threads import spread
from lvggm._types import Floats, Ints
from lvggm.kernels.modularity import move_nodes, pool_rows
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion

_SWEEP_ORDERS = 6
_THREADS_FROM = 1000
# Finer communities come from raising the resolution by this factor, up to so many times.
_FINER_FACTOR, _FINER_STEPS = 1.4, 6


class Communities:
    def __init__(self, criterion: Criterion) -> None:
        p = criterion.p
        ridge = tuning.RIDGE * (1 + p / criterion.n)
        shrinkage = ridge / (1 + ridge)
        weights = criterion.correlations.shrunk_inverse(shrinkage)
        scale = 1 / np.sqrt(weights.diagonal())
        # The standard error of a typical entry, from M C M = (M - a M²) / (1 - a).
        left = np.mean(1 - shrinkage * np.vecdot(weights, weights) * scale**2)
        error = max(float(left), 0.0) / np.sqrt(criterion.n)
        weights *= scale
        weights *= scale[:, None]
        np.abs(weights, out=weights)
        # Noise on many pairs would otherwise count as weight, and cut the communities small.
        weights -= error * min(p / criterion.n, 1.0)
        np.maximum(weights, 0.0, out=weights)
        np.fill_diagonal(weights, 0.0)
        weights /= weights.sum() + 1e-300
        self.weights, self.degrees = weights, weights.sum(axis=1)
        self.orders = [
            np.argsort(np.cos(np.arange(p) ** 2.0 * turn), kind="stable")
            for turn in range(_SWEEP_ORDERS)
        ]

    def modularity(self, labels: Ints, resolution: float) -> float:
        between, totals = self._merged(labels)
        return float(between.trace() - resolution * totals @ totals)

    def best(self, resolution: float, *, pairs: bool = True) -> Ints:
        """The best of the Louvain method's results from several orders of the variables."""
        louvain = partial(self._louvain, resolution=resolution)
        found = spread(louvain, self.orders, pays=len(self.degrees) >= _THREADS_FROM)
        best = max(found, key=lambda labels: round(self.modularity(labels, resolution), 10))
        # Unless `pairs` are sought, one beside larger groups is more likely an edge.
        pairs = pairs or bool(np.median(np.bincount(best)[best]) <= 3)
        return self._absorb_small(best, 2 if pairs else 3)

    def exactly(self, count: int) -> Ints | None:
        """`count` communities, merged from finer ones. None if there are too few."""
        for step in range(_FINER_STEPS):
            labels = self.best(tuning.RESOLUTION * _FINER_FACTOR**step)
            if labels.max() + 1 >= count:
                labels = self._merge_to(labels, count)
                degrees = self.degrees * np.sqrt(tuning.RESOLUTION)
                move_nodes(self.weights, degrees, self.orders[0], labels, 3)
                return labels
        return None

    def _louvain(self, order: Ints, resolution: float) -> Ints:
        labels, degrees = np.arange(len(order)), self.degrees * np.sqrt(resolution)
        while True:
            move_nodes(self.weights, degrees, order, labels, 0)
            labels = _numbered(labels)
            between, totals = self._merged(labels)
            merged = np.arange(len(totals))
            if not move_nodes(between, totals * np.sqrt(resolution), merged.copy(), merged, 0):
                return labels
            labels = merged[labels]

    def _merged(self, labels: Ints) -> tuple[Floats, Floats]:
        """The weights between communities, and their degrees."""
        rows = np.ascontiguousarray(pool_rows(self.weights, labels).T)
        return pool_rows(rows, labels), np.bincount(labels, self.degrees).astype(float)

    def _absorb_small(self, labels: Ints, least: int) -> Ints:
        """A community too small for a latent variable joins the one that it is closest to."""
        between, totals = self._merged(labels)
        sizes, names = np.bincount(labels).astype(float), np.arange(len(totals))
        while sizes.min() < min(least, len(labels)):
            small = sizes.argmin()
            sizes[small], size = np.inf, sizes[small]
            large = np.where(sizes < np.inf, between[small] / (totals + 1e-300), -1.0).argmax()
            between[large] += between[small]
            between[:, large] += between[:, small]
            totals[large] += totals[small]
            sizes[large] += size
            names[names == small] = large
        return _numbered(names[labels])

    def _merge_to(self, labels: Ints, count: int) -> Ints:
        while labels.max() + 1 > count:
            between, totals = self._merged(labels)
            gains = between - tuning.RESOLUTION * np.outer(totals, totals)
            np.fill_diagonal(gains, -np.inf)
            first, second = np.unravel_index(gains.argmax(), gains.shape)
            labels = _numbered(np.where(labels == first, second, labels))
        return labels


def _numbered(labels: Ints) -> Ints:
    """From 0, in the order of their first members."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[inverse]
