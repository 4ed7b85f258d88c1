"""The loss to second order around a model, with B profiled out.

Edges and loadings are one kind of parameter: a pair of nodes of the complete graph, whose Fisher
information is that of an ordinary graphical model on the variables and the latent scores.
Once B is profiled out, little but neighbouring parameters remain coupled. So the information is
kept in overlapping blocks, and time and memory grow linearly with the number of parameters.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Bools, Floats, Ints
from lvggm.kernels.information import information
from lvggm.kernels.preconditioner import block_information
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.definite import damped_cholesky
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
        sparse = sparse or SparsePart(support)
        sparse.factorise(model.x)
        self.residual = sparse.whole_inverse()  # S⁻¹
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
            rows, cols = np.nonzero(np.triu(support.links))
            own = link_information(
                latents.spread, latents.covariance, rows, cols, criterion.barrier
            )
            self.links = rows, cols, damped_cholesky(own)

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
        nodal = ~edge & (np.arange(len(first)) < size)
        blocks = []
        for place in np.unique(places):
            owned = places[first] == place
            near = np.zeros(p, bool)
            near[second[owned & edge]] = True
            index = np.flatnonzero(owned | (nodal & near[first]))
            blocks.append(Block(index, owned[index]))
        return blocks

    def information(self, first: Ints, second: Ints) -> Floats:
        """The Hessian of the loss in these parameters, in Fisher's form."""
        model, criterion = self.model, self.criterion
        table, gram, left, right, weights = block_information(
            self.residual, model.regressions, self.images, self.absorbed, self.explained,
            self.gauges, first, second, self.links is None,
        )  # fmt: skip
        if self.links:
            (rows, cols, factor), size = self.links, len(gram) - model.support.h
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
