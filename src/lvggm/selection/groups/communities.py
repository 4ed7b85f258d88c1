"""Communities of variables, from which the broad level starts.

A latent variable leaves a clique among the partial correlations of its members. Shrinking C
toward I first keeps a facet or a pair of near copies from hiding the larger clique around it.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, vstack

from lvggm._threads import THREADS_FROM, spread
from lvggm._types import Floats, Ints
from lvggm.data.correlate.gram import row_chunks, row_squares
from lvggm.data.scheme import renumbered
from lvggm.kernels.modularity import move_nodes, pool
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion

_SWEEP_ORDERS = 6
# Each variable keeps its share of so many weights, but at least so many of its own.
_MOST_WEIGHTS, _LEAST_NEIGHBOURS = 1_000_000, 64
# Finer communities come from raising the resolution by this factor, up to so many times.
_FINER_FACTOR, _FINER_STEPS = 1.4, 6


def partial_weights(criterion: Criterion) -> csr_array:
    """The absolute partial correlations, less their noise; in a wide table only the strongest."""
    p = criterion.p
    ridge = tuning.RIDGE * (1 + p / criterion.n)
    shrinkage = ridge / (1 + ridge)
    inverse, nodes = criterion.correlations.negated_inverse(shrinkage), np.arange(p)
    scale = 1 / np.sqrt(-inverse.diagonal())
    # The standard error of a typical entry, from M C M = (M - a M²) / (1 - a).
    left = np.mean(1 - shrinkage * row_squares(inverse) * scale**2)
    # Noise on many pairs would otherwise count as weight, and cut the communities small.
    noise = max(float(left), 0.0) / np.sqrt(criterion.n) * min(p / criterion.n, 1.0)
    most = max(_MOST_WEIGHTS // p, _LEAST_NEIGHBOURS)

    def of_chunk(chunk: slice) -> csr_array:
        weights = np.abs(inverse[chunk]) * scale * scale[chunk, None] - noise
        weights[nodes[chunk] - chunk.start, nodes[chunk]] = 0.0
        kept = weights > 0
        if most < p:
            kept &= weights >= np.partition(weights, -most, axis=1)[:, -most, None]
        starts, found = np.append(0, kept.sum(axis=1).cumsum()), np.flatnonzero(kept)
        return csr_array(
            (weights.ravel()[found], (found % p).astype(np.int32), starts.astype(np.int32)),
            shape=weights.shape,
        )

    parts = spread(of_chunk, row_chunks(p), pays=p >= THREADS_FROM)
    weights = vstack(parts, format="csr") if len(parts) > 1 else parts[0]
    return weights.maximum(weights.T) if most < p else weights


class Communities:
    def __init__(self, weights: csr_array) -> None:
        """The weights are scaled, in place, to a sum of 1."""
        weights.data /= weights.data.sum()
        p, self.weights = weights.shape[0], weights
        self.degrees = weights @ np.ones(p)
        others = weights.indices.astype(np.int32, copy=False)
        self._graph = weights.indptr.astype(np.int64), others, weights.data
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
        found = spread(louvain, self.orders, pays=len(self.degrees) >= THREADS_FROM)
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
                move_nodes(*self._graph, degrees, self.orders[0], labels, 3)
                return labels
        return None

    def _louvain(self, order: Ints, resolution: float) -> Ints:
        labels, degrees = np.arange(len(order)), self.degrees * np.sqrt(resolution)
        while True:
            move_nodes(*self._graph, degrees, order, labels, 0)
            labels = renumbered(labels)
            between, totals = self._merged(labels)
            merged = np.arange(count := len(totals))
            np.fill_diagonal(between, 0.0)
            others = np.tile(merged.astype(np.int32), count)
            graph = np.arange(count + 1, dtype=np.int64) * count, others, between.ravel()
            if not move_nodes(*graph, totals * np.sqrt(resolution), merged.copy(), merged, 0):
                return labels
            labels = merged[labels]

    def _merged(self, labels: Ints) -> tuple[Floats, Floats]:
        """The weights between communities, and their degrees."""
        between = np.zeros((labels.max() + 1,) * 2)
        pool(*self._graph, labels, between)
        return between, np.bincount(labels, self.degrees).astype(float)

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
        return renumbered(names[labels])

    def _merge_to(self, labels: Ints, count: int) -> Ints:
        while labels.max() + 1 > count:
            between, totals = self._merged(labels)
            gains = between - tuning.RESOLUTION * np.outer(totals, totals)
            np.fill_diagonal(gains, -np.inf)
            first, second = np.unravel_index(gains.argmax(), gains.shape)
            labels = renumbered(np.where(labels == first, second, labels))
        return labels
