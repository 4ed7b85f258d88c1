"""Values from which a fit starts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lvggm._types import Bools, Floats, Ints
from lvggm.convex.rotation import keep_largest
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.fitting import maximise
from lvggm.selection.fit.support import Latents, Model, Support


class Start(NamedTuple):
    """S as its diagonal and its edges, and U, whose zeros are absent loadings."""

    diagonal: Floats
    edges: tuple[Ints, Ints]
    weights: Floats
    loadings: Floats
    anchors: Bools | None = None

    @classmethod
    def of(cls, model: Model) -> "Start":
        support = model.support
        weights = model.x[support.p : support.split]
        return cls(model.diagonal, support.edges, weights, model.loadings, support.anchors)

    @classmethod
    def without_edges(cls, diagonal: Floats, loadings: Floats) -> "Start":
        return cls(diagonal, (np.empty(0, np.int64), np.empty(0, np.int64)), np.empty(0), loadings)

    @classmethod
    def from_matrices(cls, matrix: Floats, loadings: Floats) -> "Start":
        rows, cols = np.nonzero(np.triu(matrix, 1))
        return cls(matrix.diagonal(), (rows, cols), matrix[rows, cols], loadings)

    def matrix(self) -> sparse.csr_array:
        (rows, cols), nodes = self.edges, np.arange(len(self.diagonal))
        places = np.concatenate((nodes, rows, cols)), np.concatenate((nodes, cols, rows))
        return sparse.csr_array(
            (np.concatenate((self.diagonal, self.weights, self.weights)), places)
        )


def fit_start(
    criterion: Criterion, start: Start, links: Bools | None = None, near: Latents | None = None
) -> Model:
    """With these `links`, or else all that the criterion allows."""
    loadings = start.loadings
    if criterion.group_size:
        kept = keep_largest((np.abs(loadings) + 1e-9).T, criterion.group_size).T != 0
        loadings = np.where(kept, np.where(loadings == 0, 1e-3, loadings), 0.0)
    if criterion.edges is not None and start.edges is not criterion.edges:
        start = start._replace(edges=criterion.edges, weights=np.zeros(len(criterion.edges[0])))
    if links is None and not criterion.linked:
        links = np.eye(loadings.shape[1], dtype=bool)
    support = Support.of(start.edges, loadings != 0, links, start.anchors)
    values = np.concatenate((start.diagonal, start.weights, loadings[support.loadings]))
    return maximise(criterion, support, values, near=near)
