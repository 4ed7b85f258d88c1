"""The loss to second order around a model, with B profiled out.

Edges and loadings are one kind of parameter: a pair of nodes of the complete graph, whose Fisher
information is that of an ordinary graphical model on the variables and the latent scores.
Once B is profiled out, little but neighbouring parameters remain coupled. So the information is
kept in overlapping blocks, and time and memory grow linearly with the number of parameters.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Bools, Floats, Ints
from lvggm.convex.dense import damped_cholesky
from lvggm.kernels.information import information
from lvggm.kernels.preconditioner import block_information
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.likelihood import SparsePart
from lvggm.selection.fit.links import link_information, link_weights
from lvggm.selection.fit.support import Model

# Up to so many parameters are kept whole, and more are cut into blocks of about `BLOCK`.
_ONE_BLOCK, BLOCK = 300, 120


class Block(NamedTuple):
    """Positions of parameters, in order. Those not `owned` belong to the owners' neighbours."""

    positions: Ints
    owned: Bools


class Expansion:
    def __init__(
        self, criterion: Criterion, model: Model, sparse: SparsePart | None = None
    ) -> None:
        self.criterion, self.model = criterion, model
        support, latents = model.support, model.latents
        self.sparse = sparse or SparsePart(support)
        self.sparse.factorise(model.x)
        self.images = model.regressions @ latents.covariance  # Of variables with scores.
        self.absorbed = np.linalg.solve(latents.overlap, model.regressions.T).T.astype(float, "C")
        self.explained, self.capped = latents.explained, model.diagonal > criterion.ceilings
        # The loss does not change with a latent variable's scale: add curvature that way.
        loadings = model.loadings
        weighted = loadings / model.diagonal[:, None]
        lengths = (weighted * loadings).sum(axis=0)
        self.gauges = weighted * np.sqrt(2 * latents.explained.diagonal() / lengths)
        self.links = None
        if support.links is not None and not support.links.all():
            rows, cols = np.array(np.nonzero(np.triu(support.links)))  # Contiguous, for the kernel.
            own = link_information(
                latents.spread, latents.covariance, rows, cols, criterion.barrier
            )
            self.links = rows, cols, damped_cholesky(own)

    @cached_property
    def variances(self) -> tuple[Floats, Floats]:
        """Each variable's fitted variance inside the span of the scores, and outside it."""
        regressions = self.model.regressions
        absorbed = np.vecdot(self.absorbed, regressions)
        residual = self.sparse.inverse_entries()[: len(absorbed)]
        inside = np.vecdot(self.images, regressions) + absorbed
        return inside, np.maximum(residual - absorbed, 0.05 * residual)

    def blocks(self, first: Ints, second: Ints, width: int = BLOCK) -> list[Block]:
        """Cut these parameters, the model's own and then any others, by latent variable."""
        p, size = self.criterion.p, len(self.model.x)
        if len(first) <= max(_ONE_BLOCK, width):
            return [Block(np.arange(len(first)), np.ones(len(first), bool))]
        homes = np.column_stack((np.zeros(p), np.abs(self.model.strengths))).argmax(axis=1)
        order = np.argsort(homes, kind="stable")
        places = np.empty(p, np.int64)
        places[order] = (np.cumsum(np.bincount(first, minlength=p)[order]) - 1) // width
        edge = (second < p) & (first != second)
        # A block also holds the own parameters of each variable that one of its edges reaches.
        count, nodal = len(first), np.flatnonzero(~edge[:size])
        nodal = nodal[np.argsort(first[nodal], kind="stable")]
        starts = np.searchsorted(first[nodal], np.arange(p + 1))
        begins, sizes = starts[second[edge]], np.diff(starts)[second[edge]]
        reached = nodal[
            np.repeat(begins - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        ]
        keys = places[first] * count
        keys = np.union1d(keys + np.arange(count), np.repeat(keys[edge], sizes) + reached)
        block, index = np.divmod(keys, count)
        cuts = np.flatnonzero(np.diff(block)) + 1
        return [*map(Block, np.split(index, cuts), np.split(places[first[index]] == block, cuts))]

    def information(self, first: Ints, second: Ints) -> Floats:
        """The Hessian of the loss in these parameters, in Fisher's form."""
        model, criterion, p = self.model, self.criterion, self.criterion.p
        nodes = np.unique(np.append(first, second[second < p]))
        size, loading = len(nodes), second >= p
        left = np.searchsorted(nodes, first)
        right = np.where(loading, second - p + size, np.searchsorted(nodes, second))
        weights = np.where(loading, -1.0, link_weights(first, second))
        along = np.zeros(len(first))
        along[loading] = self.gauges[first[loading], second[loading] - p]
        # The covariances of the nodes and the scores, and their part in the span of the scores.
        images, regressions = self.images[nodes], model.regressions[nodes].T
        gram = np.empty((size + model.support.h,) * 2)
        gram[:size, :size], gram[size:, size:] = images @ regressions, self.explained
        gram[:size, size:], gram[size:, :size] = images, images.T
        spanned = np.zeros(gram.shape) if self.links else gram.copy()
        gram[:size, :size] += self.sparse.inverse_among(nodes)
        if not self.links:
            spanned[:size, :size] += self.absorbed[nodes] @ regressions
        table = block_information(gram, spanned, left, right, weights, along)
        if self.links:
            rows, cols, factor = self.links
            links = rows + size, cols + size, link_weights(rows, cols)
            mixed = information(gram, *links, left, right, weights)
            mixed = linalg.solve_triangular(factor, mixed, lower=True, check_finite=False)
            table -= mixed.T @ mixed
        if self.capped.any():
            capped = (first == second) & self.capped[first]
            table.flat[:: len(first) + 1] += (
                capped * 2 / (criterion.n * criterion.ceilings[first] ** 2)
            )
        return table
