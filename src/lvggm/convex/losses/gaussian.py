"""The Gaussian loss tr(M C) - logdet M."""

import math

import numpy as np
from scipy.linalg import blas

from lvggm._types import Floats, Ints
from lvggm.convex.dense import cholesky, invert_overwriting, logdet
from lvggm.convex.elimination import Elimination
from lvggm.convex.losses.interface import Loss, Restriction
from lvggm.convex.pattern import Pattern
from lvggm.kernels.cholesky import woodbury


class Likelihood(Loss):
    def __init__(self, cov: Floats) -> None:
        self.cov = cov

    def restrict(self, pattern: Pattern) -> Restriction:
        few = 4 * pattern.n_atoms <= pattern.p
        if few and (plan := Elimination.planned(pattern.p, pattern.rows, pattern.cols)):
            return _Woodbury(self, pattern, plan)
        return Restriction(self, pattern)

    def at(self, matrix: Floats) -> tuple[float, Floats]:
        linear = float(np.vdot(matrix, self.cov))
        factor = cholesky(matrix, overwrite=True)
        if factor is None:
            return math.inf, self.cov
        return linear - logdet(factor), self.cov - invert_overwriting(factor)

    def best_diagonal(self, alpha: float | Floats) -> Floats:
        """A cold start for the diagonal of S, given its penalty."""
        return 1.0 / (self.cov.diagonal() + alpha)

    def metric(self, gradient: Floats) -> tuple[Floats, Floats]:
        fitted = self.cov - gradient
        return fitted, fitted

    def dual(self, point: Floats, reach: float) -> tuple[float, bool]:
        factor = cholesky(self.cov - point, overwrite=True)
        return (-math.inf if factor is None else len(point) + logdet(factor)), True


class _Woodbury(Restriction):
    """Works through a sparse factorisation of S, at a cost that follows the non-zeros."""

    def __init__(self, loss: Likelihood, pattern: Pattern, plan: Elimination) -> None:
        self.cov, self.pattern, self.plan = loss.cov, pattern, plan
        self.solved, self.images = np.empty((2, pattern.p, pattern.n_atoms))
        self.indices = pattern.rows, pattern.cols, pattern.members, pattern.owners
        self.steps: tuple[Ints, Ints, Ints, Ints] = plan.order, plan.slots, *plan.pattern
        self.workspace = plan.factor, plan.inverse, self.solved, self.images

    def evaluate(self, x: Floats, out: Floats) -> float:
        linear = self.pattern.pull_back(self.cov, x, out)
        volume = woodbury(*self.indices, x, *self.steps, *self.workspace, out)
        return math.inf if math.isnan(volume) else linear - volume

    def expand(self, x: Floats) -> tuple[float, Floats]:
        value = self.evaluate(x, np.empty(x.size))
        if value == math.inf:
            return value, self.cov
        gradient = np.zeros_like(self.cov)
        np.fill_diagonal(gradient, -1.0)
        self.plan.solve(gradient)
        gradient += self.cov
        if self.pattern.n_atoms:
            blas.dgemm(
                -1.0, self.images.T, self.solved.T, 1.0, gradient.T, trans_a=1, overwrite_c=1
            )
        return value, gradient
