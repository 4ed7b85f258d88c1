"""The convex problem, its duality gap, and its solution."""

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.convex.gauges import Levels
from lvggm.convex.losses.interface import Loss
from lvggm.kernels.threshold import soft_threshold, soft_threshold_each


@dataclass(frozen=True)
class Problem:
    """minimise loss(S - U Uᵀ) + alpha |S|_1 + beta gauge(U Uᵀ).

    A number `alpha` prices the edges, and `diagonal_alpha` the diagonal. A matrix `alpha` prices
    every entry, with infinity for a forbidden edge; `diagonal_alpha` is then its least diagonal
    entry.
    """

    loss: Loss
    levels: Levels
    alpha: float | Floats
    beta: float
    diagonal_alpha: float
    started: float = field(default_factory=time.perf_counter)

    @property
    def diagonal_penalties(self) -> float | Floats:
        return self.alpha.diagonal() if isinstance(self.alpha, np.ndarray) else self.diagonal_alpha

    def entry_penalties(self, edges: Ints) -> Floats:
        """The ℓ1 weights of the diagonal of S and then of `edges`, each of which counts twice."""
        p, weights = self.levels.p, np.empty(self.levels.p + len(edges))
        weights[:p] = self.diagonal_penalties
        weights[p:] = 2 * (
            self.alpha.take(edges) if isinstance(self.alpha, np.ndarray) else self.alpha
        )
        return weights

    def penalty(self, entries: Floats, edges: Ints, atoms: Floats) -> float:
        """`entries` is the diagonal of S followed by its values on `edges`, none forbidden."""
        p, sizes = self.levels.p, np.abs(entries)
        if isinstance(self.alpha, np.ndarray):
            sparse = self.entry_penalties(edges) @ sizes
        else:
            sparse = self.diagonal_alpha * sizes[:p].sum() + 2 * self.alpha * sizes[p:].sum()
        return float(sparse) + self.beta * self.levels.cost(atoms)

    def with_free_edges(self) -> "Problem":
        """The same problem with no penalty off the diagonal of S."""
        per_entry = isinstance(self.alpha, np.ndarray)
        return replace(self, alpha=np.diag(self.diagonal_penalties) if per_entry else 0.0)

    def threshold(self, matrix: Floats, step: float, out: Floats) -> None:
        """Move each entry toward zero by `step` times its penalty. `out` may be `matrix`."""
        if isinstance(self.alpha, np.ndarray):
            soft_threshold_each(matrix, self.alpha, step, out)
        else:
            soft_threshold(matrix, step * self.alpha, step * self.diagonal_alpha, out)

    def price(self, change: Floats) -> float:
        """An upper bound on the penalty for adding `change` to S - L."""
        if not isinstance(self.alpha, np.ndarray):
            return self.alpha * float(np.abs(change).sum())
        prices, pairs = self.alpha, self.levels.weights[self.levels.sizes > 1]
        if len(pairs):  # Even a forbidden entry can be had from an atom on its two variables.
            halves = (self.alpha.diagonal() + self.beta * pairs[0]) / 2
            prices = np.minimum(prices, np.add.outer(halves, halves))
        return float(prices[change != 0] @ np.abs(change[change != 0]))

    @property
    def costs(self) -> Floats:
        """The dual bound on each level's top eigenvalue, for a matrix from `split_gradient`."""
        return self.beta * self.levels.weights + self.diagonal_alpha

    def weight_slopes(self, units: Floats, gradient: Floats) -> Floats:
        """How fast the objective falls as the weight of each unit atom grows."""
        return np.vecdot(units @ gradient, units) - self.beta * self.levels.weight_of(units)

    def split_gradient(self, gradient: Floats, excess: Floats, clipped: Floats) -> None:
        """Fill in G's excess over the ℓ1 bound, and the rest, moved up by ``diagonal_alpha`` I.

        After the move, zero is strictly feasible, so shrinking makes any point feasible.
        """
        self.threshold(gradient, 1.0, excess)
        np.subtract(gradient, excess, out=clipped)
        clipped.ravel()[:: len(clipped) + 1] += self.diagonal_alpha

    def lower_bound(self, clipped: Floats, polar: float, reach: float) -> tuple[float, bool]:
        """The dual value of `clipped`, whose largest ratio to `costs` is taken to be `polar`.

        `clipped` is overwritten by the dual point.
        """
        clipped /= max(polar, 1.0)
        clipped.ravel()[:: len(clipped) + 1] -= self.diagonal_alpha
        return self.loss.dual(clipped, reach)

    def allowance(self, objective: float, tol: float) -> float:
        """The largest gap that counts as converged."""
        return tol * max(abs(objective), self.loss.unit)


class Progress(NamedTuple):
    """One outer iteration. `seconds` is when its objective was reached; its gap is an estimate."""

    objective: float
    gap: float
    n_edges: int
    n_atoms: int
    seconds: float


class Outcome(NamedTuple):
    """What a solver hands back."""

    sparse: Floats
    atoms: Floats
    history: list[Progress]
    certified: bool
    converged: bool


@dataclass(frozen=True)
class Solution:
    """The result of `lvggm.solve`.

    Attributes
    ----------
    sparse
        S, p x p, with exact zeros.
    factors
        U, p x r, with exact zeros and the heaviest column first. L = U Uᵀ.
    objective
        The objective at (S, U).
    gap
        The objective minus a dual value.
    certified
        Whether `gap` is proven to bound the distance to the minimum. Otherwise it is an estimate,
        which rests on the heuristic oracle or on a singular quadratic loss.
    converged
        Whether `gap` met the tolerance.
    positive_definite
        Whether S - L is positive definite.
    history
        (objective, gap, n_edges, n_atoms, seconds) after each outer iteration.
    """

    sparse: Floats = field(repr=False)
    factors: Floats = field(repr=False)
    objective: float
    gap: float
    certified: bool
    converged: bool
    positive_definite: bool
    history: tuple[Progress, ...] = field(repr=False)
    _problem: Problem = field(repr=False, compare=False)

    @property
    def low_rank(self) -> Floats:
        """L."""
        return self.factors @ self.factors.T

    @property
    def precision(self) -> Floats:
        """S - L."""
        return self.sparse - self.low_rank
