"""Where a model misses the data, and which further edge, loading or link would mend it."""

import numpy as np
from scipy import linalg

from lvggm._types import Floats
from lvggm.data.correlate.gram import Matrix, row_chunks
from lvggm.inference.parameters import Parameters
from lvggm.inference.results import Mend
from lvggm.model.graph import Graph

_LARGEST = 20
_MAX_COLUMNS = 1000
_CANDIDATES = 500  # Of each kind, picked by their plain scores.


def residuals(
    graph: Graph, correlation: Matrix
) -> tuple[float, Floats | None, tuple[tuple[int, int, float], ...]]:
    """SRMR, and the residuals as `Assessment` holds them. A wide table allows only chunks."""
    columns, width, p = np.flatnonzero(graph.used), len(graph.used), len(correlation)
    scale, inverse = 1 / np.sqrt(graph.variances[columns]), graph.factorisation.inverse
    loadings = graph.standardized_loadings[columns]
    images = loadings @ graph.latent_correlation
    matrix = np.full((width, width), np.nan) if width <= _MAX_COLUMNS else None
    squares, least, candidates = 0.0, 0.0, []
    for rows in row_chunks(p):
        start, ahead = rows.start, columns[rows.start :]
        block = correlation[rows, start:] - images[rows] @ loadings[start:].T
        block -= inverse(columns[rows], ahead) * scale[start:] * scale[rows, None]
        if matrix is not None:
            matrix[np.ix_(columns[rows], ahead)] = block
            matrix[np.ix_(ahead, columns[rows])] = block.T
        squares += float(block.diagonal() @ block.diagonal())
        lower = np.tril_indices(len(block))
        block[lower] = 0.0
        squares += float(np.vdot(block, block))
        sizes = np.abs(block)
        sizes[lower] = -1.0
        places = np.flatnonzero(sizes >= least)
        if len(places) > _LARGEST:
            places = places[np.argpartition(sizes.flat[places], -_LARGEST)[-_LARGEST:]]
            least = sizes.flat[places].min()
        for i, j in zip(*np.divmod(places, p - start), strict=True):
            candidates.append((int(ahead[i]), int(ahead[j]), float(block[i, j])))
    return (
        np.sqrt(2 * squares / (p * (p + 1))),
        None if matrix is None else (matrix + matrix.T) / 2,
        tuple(sorted(candidates, key=lambda entry: (-abs(entry[2]), entry))[:_LARGEST]),
    )


def mends(model: Parameters, correlation: Floats, n: float) -> tuple[Mend, ...]:
    """The largest modification indices: score tests of the entries that the model holds at 0."""
    h, absent = model.h, np.triu(model.complete == 0)
    scores, lifted = model.lift(correlation - model.covariance), model.lift(model.covariance)
    one, other = np.nonzero(absent)
    alone = lifted[one, one] * lifted[other, other] + np.square(lifted[one, other])
    order = np.argsort(-np.square(scores[one, other]) / alone)
    kinds = (one >= h).astype(int) + (other >= h)
    tried = np.concatenate([order[kinds[order] == kind][:_CANDIDATES] for kind in range(3)])
    one, other, alone = one[tried], other[tried], alone[tried]
    root = linalg.cholesky(model.information, lower=True)
    absorbed = linalg.solve_triangular(
        root, model.bilinear(lifted[one], lifted[other]).T, lower=True
    )
    left = alone - np.square(absorbed).sum(axis=0)
    steps = scores[one, other] / np.where(left > 1e-7 * alone, left, np.inf)  # Or not identified.
    drops, diagonal = n * steps * scores[one, other], model.complete.diagonal()
    partials = np.clip(steps / np.sqrt(diagonal[one] * diagonal[other]), -1, 1)
    nodes = np.append(np.arange(h), h + np.flatnonzero(model.graph.used)).tolist()
    return tuple(
        Mend(nodes[one[at]], nodes[other[at]], float(drops[at]), float(partials[at]))
        for at in np.lexsort((other, one, -drops.round(6)))[:_LARGEST]
        if drops[at] > 1e-6
    )
