"""One group's parameters: the moments that they imply, their likelihood and its slopes.

Columns are ν + Λη + ε, where η has mean α and covariance Φ, and ε has precision S. Λ's entries on
members are parameters; the others follow from the edges, as SΛ is 0 there. The data are
standardised, by a `centre` and a `unit`: known for a continuous column, and parameters for an
ordinal one, whose thresholds are standardised with it.
"""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from lvggm._types import Bools, Floats, Ints
from lvggm.inference.invariance.observed import Observed
from lvggm.model.graph import Graph


class Layout:
    """Where each kind of parameter stands in a group's vector. Columns are the `used` ones."""

    def __init__(self, graph: Graph, used: Bools, owners: Ints) -> None:
        self.p, self.h, self.owners = int(used.sum()), graph.n_latent, owners
        self.members = np.nonzero(graph.loadings[used])
        self.edges = np.nonzero(np.triu(graph.sparse[used][:, used].toarray()))
        self.links = np.nonzero(np.triu(graph.latent_precision))
        pairs = (len(ends[0]) for ends in (self.members, self.edges, self.links))
        sizes = [*pairs, self.h, self.p, self.p, self.p, len(owners)]
        self.size = sum(sizes)
        kinds = np.split(np.arange(self.size), np.cumsum(sizes)[:-1])
        self.loadings, self.sparse, self.covariances, self.means, self.intercepts = kinds[:5]
        self.centres, self.log_units, self.thresholds = kinds[5:]
        self.diagonal = self.sparse[np.equal(*self.edges)]
        self.variances = self.covariances[np.equal(*self.links)]
        self.is_member = np.isin(np.arange(self.p), self.members[0])
        self.n_cuts = np.bincount(owners, minlength=self.p) * self.is_member  # Those that are tied.

    def mask(self, *kinds: Ints) -> Bools:
        return np.isin(np.arange(self.size), np.concatenate(kinds))


def _symmetric(size: int, entries: tuple[Ints, ...], values: Floats) -> Floats:
    matrix = np.zeros((size, size))
    matrix[entries] = matrix.T[entries] = values
    return matrix


class Implied:
    """The model at one point. Raises LinAlgError if its covariance is not positive definite."""

    def __init__(self, layout: Layout, point: Floats, seen: Observed) -> None:
        self._layout, self._point, self._seen = layout, point, seen
        p, (rows, latents) = layout.p, layout.members
        sparse = _symmetric(p, layout.edges, point[layout.sparse])
        self._errors = errors = linalg.cho_solve(linalg.cho_factor(sparse), np.eye(p))
        self.latent = _symmetric(layout.h, layout.links, point[layout.covariances])
        self._reach = np.empty((p, len(rows)))  # How each member's loading moves Λ's column.
        for own in (latents == k for k in range(layout.h)):
            of_members = errors[rows[own]]
            self._reach[:, own] = np.linalg.solve(of_members[:, rows[own]], of_members).T
        self.loadings = self._reach * point[layout.loadings] @ np.eye(layout.h)[latents]

        self._units = units = np.exp(point[layout.log_units])
        centres = point[layout.centres]
        mean = point[layout.intercepts] + self.loadings @ point[layout.means]
        self._mean = np.append((mean - centres) / units, 1.0)
        covariance = self.loadings @ self.latent @ self.loadings.T + errors
        covariance = covariance / units / units[:, None]
        self._moments = linalg.block_diag(covariance, 0.0) + np.outer(self._mean, self._mean)
        root = linalg.cho_factor(self._moments)
        self._precision = linalg.cho_solve(root, np.eye(p + 1))
        self._cuts = (point[layout.thresholds] - centres[layout.owners]) / units[layout.owners]
        self._off = seen.thresholds - self._cuts
        ratio = 2 * np.log(root[0].diagonal()).sum() - seen.log_determinant
        ratio += np.vdot(self._precision, seen.moments) - p - 1
        self.chi2 = float(seen.n * (ratio + self._off @ seen.weights @ self._off))
        squares = np.square(np.triu(seen.moments[:p, :p] - covariance)).sum()
        self.srmr = np.sqrt((squares + np.square(self._mean[:p]).sum()) / (p * (p + 3) / 2))

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """Columns a and b: a parameter moves the moments along a bᵀ + b aᵀ. S has two terms."""
        layout, p = self._layout, self._layout.p
        (i, j), (k, m) = layout.edges, layout.links
        plain = np.eye(p + 1, p)
        scaled = plain / self._units
        loadings, errors, mean = scaled @ self.loadings, scaled @ self._errors, self._mean[:, None]
        with_latent = loadings @ self.latent + mean * self._point[layout.means]
        with_columns = with_latent @ self.loadings.T + errors / 2
        terms = [
            (scaled @ self._reach, with_latent[:, layout.members[1]]),
            (-errors[:, i], with_columns[:, j]),
            (loadings[:, k], loadings[:, m] / (1 + (k == m))),
            (loadings, mean),
            (scaled, mean),
            (-scaled, mean),
            (-plain, self._moments[:, :p]),
            (-errors[:, j], with_columns[:, i]),
        ]
        left, right = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        return np.hstack(left), np.hstack(right)

    def _by_parameter(self, by_term: Floats) -> Floats:
        """Along the last axis."""
        layout = self._layout
        count = layout.size - len(layout.owners)
        total = np.zeros((*by_term.shape[:-1], layout.size))
        total[..., :count] = by_term[..., :count]
        total[..., layout.sparse] += by_term[..., count:] + total[..., layout.loadings] @ self._held
        total[..., layout.diagonal] /= 2
        return total

    @cached_property
    def _held(self) -> Floats:
        """What undoes the move of the members' loadings that comes with each entry of S."""
        (rows, latents), (i, j) = self._layout.members, self._layout.edges
        errors, loadings = self._errors[rows], self.loadings.T[latents]
        return errors[:, i] * loadings[:, j] + errors[:, j] * loadings[:, i]

    @cached_property
    def _cut_slopes(self) -> csr_array:
        layout, owners = self._layout, self._layout.owners
        values = np.concatenate([1 / self._units[owners], -1 / self._units[owners], -self._cuts])
        places = np.concatenate(
            [layout.thresholds, layout.centres[owners], layout.log_units[owners]]
        )
        each = np.tile(np.arange(len(owners)), 3)
        return csr_array((values, (each, places)), shape=(len(owners), layout.size))

    @cached_property
    def _pulls(self) -> tuple[Floats, Floats, csr_array]:
        (left, right), weights = self._terms, self._seen.weights
        return self._precision @ left, self._precision @ right, weights @ self._cut_slopes

    def _scores(self, moves: Floats, cut_moves: Floats) -> Floats:
        left, right, cuts = (pull.astype(moves.dtype, copy=False) for pull in self._pulls)
        halfway = (moves.reshape(-1, len(left)) @ left).reshape(len(moves), *left.shape)
        return self._by_parameter(np.einsum("bit,it->bt", halfway, right)) + cut_moves @ cuts

    def score(self) -> Floats:
        """The slope of the group's log-likelihood."""
        misfit = self._seen.moments - self._moments
        return self._seen.n * self._scores(misfit[None], self._off[None])[0]

    def information(self, damping: float = 0.0) -> Floats:
        """Fisher's, with a share of what seeing the errors ε would tell of S."""
        (left, right), (pulled_left, pulled_right, cuts) = self._terms, self._pulls
        across = left.T @ pulled_right
        terms = (left.T @ pulled_left) * (right.T @ pulled_right) + across * across.T
        total = self._by_parameter(self._by_parameter(terms).T) + self._cut_slopes.T @ cuts
        if damping:
            (i, j), at, errors = self._layout.edges, self._layout.sparse, self._errors
            of_errors = errors[i][:, i] * errors[j][:, j] + errors[i][:, j] * errors[j][:, i]
            total[np.ix_(at, at)] += damping * of_errors / np.outer(1 + (i == j), 1 + (i == j))
        return self._seen.n * total

    def score_covariance(self) -> Floats:
        """Read from the rows. For complete Gaussian rows it is the information."""
        total = np.zeros((self._layout.size,) * 2)
        for weight, moves, cut_moves in self._seen.influences():
            scores = self._scores(moves, cut_moves)
            total += weight * (scores.T @ scores)
        return self._seen.n * total
