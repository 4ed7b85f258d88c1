"""A graph's free parameters, their information, and the slopes of what is reported.

The parameters are the non-zeros of the complete precision K = [[B, -Uᵀ], [-U, S]], less B's unit
diagonal. Parameter (i, j) moves K along eᵢeⱼᵀ + eⱼeᵢᵀ. With A = [B⁻¹Uᵀ; I], a change D of the
correlations changes its score by (A D Aᵀ)ᵢⱼ, so no step needs a matrix over pairs of pairs.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Floats, Ints
from lvggm.model.graph import Graph

# Of the information with a unit diagonal: a smaller pivot is a direction that the data leave open.
_OPEN_DIRECTION = 1e-9


class Reported(NamedTuple):
    """Entries of one matrix, indexed over all columns, and their estimates."""

    rows: Ints
    columns: Ints
    estimate: Floats


def reported(graph: Graph) -> dict[str, Reported]:
    """What gets an interval, in the order of `Parameters.slopes`."""
    members, edges = np.nonzero(graph.loadings), graph.edge_pairs
    pairs = np.triu_indices(graph.n_latent, 1)
    return {
        "loadings": Reported(members[0], members[1], graph.standardized_loadings[members]),
        "edges": Reported(*edges, graph.partial_edges),
        "correlations": Reported(pairs[0], pairs[1], graph.latent_correlation[pairs]),
    }


def count_parameters(graph: Graph) -> int:
    pairs = len(graph.edge_pairs[0]) + len(graph.link_pairs[0])
    return int(graph.used.sum() + np.count_nonzero(graph.loadings) + pairs)


class Parameters:
    """Nodes are the latent variables and then the used columns; `first` <= `second` holds."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.h = graph, graph.n_latent
        used = graph.used
        loadings, sparse = graph.loadings[used], graph.sparse[used][:, used].toarray()
        self.complete = np.block([[graph.latent_precision, -loadings.T], [-loadings, sparse]])
        free = np.triu(self.complete != 0)
        free[range(self.h), range(self.h)] = False
        self.first, self.second = np.nonzero(free)
        self.weights = graph.score_weights[graph.used]
        self.precision = np.asarray(graph.precision_among(used))
        self.covariance = graph.covariance_among(used)

    def __len__(self) -> int:
        return len(self.first)

    def lift(self, matrix: Floats) -> Floats:
        """A `matrix` Aᵀ, for a symmetric matrix over the used columns."""
        side = matrix @ self.weights
        return np.block([[self.weights.T @ side, side.T], [side, matrix]])

    def _products(self, left: Floats, right: Floats) -> Floats:
        """leftᵢₖ rightⱼₗ + leftᵢₗ rightⱼₖ, for parameters (i, j) and (k, l)."""
        return self.bilinear(left[self.first], right[self.second])

    @cached_property
    def information(self) -> Floats:
        """Fisher's, for one Gaussian row."""
        lifted = self.lift(self.covariance)
        return self._products(lifted, lifted)

    def observed_information(self, correlation: Floats) -> Floats:
        """The likelihood's own curvature, which is not Fisher's where the model misfits."""
        misfit = self.lift(correlation - self.covariance)
        unexplained = np.zeros_like(misfit)
        unexplained[: self.h, : self.h] = np.linalg.inv(self.graph.latent_precision)
        curvature = self.information - self._products(unexplained, misfit)
        curvature -= self._products(misfit, unexplained)
        return curvature

    def open_directions(self) -> Ints:
        """One parameter for each direction in which the distribution does not change."""
        root = np.sqrt(self.information.diagonal())
        scaled = self.information / root / root[:, None]
        _, order, rank, _ = linalg.lapack.dpstrf(scaled.T, tol=_OPEN_DIRECTION, overwrite_a=True)
        return order[rank:] - 1

    def slopes(self) -> Floats:
        """The derivatives of the `reported` values (rows) by the parameters (columns)."""
        graph, h = self.graph, self.h
        node = h + np.cumsum(graph.used) - 1
        values = reported(graph)
        joint = linalg.inv(self.complete)
        deviation = np.sqrt(joint.diagonal())
        joint /= deviation[:, None]
        # How the logarithm of each node's standard deviation moves.
        stretch = -joint.take(self.first, axis=1) * joint.take(self.second, axis=1)

        variable, latent, estimate = values["loadings"]
        columns = np.flatnonzero(graph.used)
        given_latent = np.zeros((len(variable), len(joint)))
        given_latent[:, h:] = graph.factorisation.inverse(columns, columns)[node[variable] - h]
        effects = np.hstack([np.eye(h), graph.regressions[graph.used].T]) * deviation[:h, None]
        variable = node[variable]
        loadings = -self.bilinear(given_latent / deviation[variable, None], effects[latent])
        loadings += estimate[:, None] * (stretch[latent] - stretch[variable])

        one, other, estimate = values["correlations"]
        correlations = -self.bilinear(joint[one], joint[other])
        correlations -= estimate[:, None] * (stretch[one] + stretch[other])

        one, other, estimate = values["edges"]
        edges = self._partial_slopes(node[one], node[other], estimate)
        return np.vstack([loadings, edges, correlations])

    def bilinear(self, left: Floats, right: Floats) -> Floats:
        """The derivatives of leftᵀ K right, row by row."""
        slopes = left.take(self.first, axis=1) * right.take(self.second, axis=1)
        slopes += left.take(self.second, axis=1) * right.take(self.first, axis=1)
        return slopes

    def _partial_slopes(self, one: Ints, other: Ints, estimate: Floats) -> Floats:
        """Of the partial correlations -Kᵢⱼ / √(Kᵢᵢ Kⱼⱼ)."""
        size, diagonal = len(self.complete), self.complete.diagonal()
        keys, rows = self.first * size + self.second, np.arange(len(one))
        slopes = np.zeros((len(one), len(self)))
        at = np.searchsorted(keys, one * size + other)
        slopes[rows, at] = -1 / np.sqrt(diagonal[one] * diagonal[other])
        for end in (one, other):
            slopes[rows, np.searchsorted(keys, end * (size + 1))] = -estimate / diagonal[end]
        return slopes
