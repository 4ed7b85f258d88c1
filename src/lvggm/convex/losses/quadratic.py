"""Quadratic losses: f(M) = tr(M A M B) / 2 - <linear, M> + constant."""

from functools import cached_property

import numpy as np

from lvggm._types import Floats
from lvggm.convex.dense import is_clearly_definite
from lvggm.convex.losses.interface import Loss, Price, Restriction
from lvggm.convex.pattern import Pattern
from lvggm.errors import UnboundedProblemError
from lvggm.kernels.products import sparse_times, subtract_atoms_times, symmetrise

# A BLAS product runs about this many times faster per operation than the sparse kernels.
_BLAS_ADVANTAGE = 5


class Quadratic(Loss):
    """B is A if `two_sided`, and the identity otherwise."""

    def __init__(self, left: Floats, linear: Floats, constant: float, *, two_sided: bool) -> None:
        self.left, self.linear, self.constant, self.two_sided = left, linear, constant, two_sided
        self.right = left if two_sided else np.eye(len(left))

    def restrict(self, pattern: Pattern) -> Restriction:
        return _QuadraticRestriction(self, pattern)

    def best_diagonal(self, alpha: float | Floats) -> Floats:
        """A cold start for the diagonal of S, given its penalty."""
        pull = np.maximum(self.linear.diagonal() - alpha, 0.0)
        return pull / (self.left * self.right).sum(axis=1)

    def metric(self, gradient: Floats) -> tuple[Floats, Floats]:
        return self.left, self.right

    def finish_gradient(self, product: Floats) -> Floats:
        """G from the product M A, which is overwritten."""
        gradient = self.left @ product if self.two_sided else product
        symmetrise(gradient, self.linear)
        return gradient

    def gradient(self, matrix: Floats) -> Floats:
        return self.finish_gradient(matrix @ self.left)

    def at(self, matrix: Floats) -> tuple[float, Floats]:
        gradient = self.gradient(matrix)
        return 0.5 * float(np.vdot(matrix, gradient - self.linear)) + self.constant, gradient

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self.left)
        values[values < len(values) * np.finfo(float).eps * values[-1]] = 0.0
        return values, vectors

    @cached_property
    def eigenvalues(self) -> Floats:
        """The Hessian's eigenvalue for each pair of eigenvectors of A."""
        values = self._spectrum[0]
        return np.outer(values, values) if self.two_sided else 0.5 * np.add.outer(values, values)

    def dual(self, point: Floats, reach: float) -> tuple[float, bool]:
        values, vectors = self._spectrum
        squares = (vectors.T @ (point + self.linear) @ vectors) ** 2
        if values[0] > 0:
            return self.constant - 0.5 * float((squares / self.eigenvalues).sum()), True
        flat = self.eigenvalues == 0
        curved = float((squares[~flat] / self.eigenvalues[~flat]).sum())
        return self.constant - 0.5 * curved - reach * float(np.sqrt(squares[flat].sum())), False


class Taylor(Quadratic):
    """|C^½ M C^½ - I|² / 2."""

    def __init__(self, cov: Floats) -> None:
        super().__init__(cov, cov, len(cov) / 2, two_sided=True)


class ScoreMatching(Quadratic):
    """tr(M C M) / 2 - tr(M)."""

    unit = 0.0  # The objective scales with 1 / C and is negative, so the gap is purely relative.

    def __init__(self, cov: Floats) -> None:
        super().__init__(cov, np.eye(len(cov)), 0.0, two_sided=False)

    @cached_property
    def _clearly_definite(self) -> bool:
        return is_clearly_definite(self.left)

    def check_bounded(
        self, pattern: Pattern, x: Floats, penalty: float, price: Price, psd: bool = False
    ) -> None:
        """Along any D with C D = 0 the loss falls by tr(D): too much if D costs less."""
        if self._clearly_definite:
            return
        values, vectors = self._spectrum
        null = vectors[:, values == 0]
        matrix, projector = pattern.matrix(x), null @ null.T
        ray = projector @ matrix @ projector
        if psd:
            ray -= min(np.linalg.eigvalsh(ray)[0], 0.0) * projector
        # Each ray's price is at most that of the iterate plus that of making up the rest in S.
        falls = np.array([null.shape[1], np.trace(ray)])
        prices = np.array([price(projector), penalty + price(ray - matrix)])
        if (falls > prices * (1 + 1e-9)).any():
            raise UnboundedProblemError(
                "Score matching is unbounded below at this alpha, because the covariance "
                f"is singular (rank {len(values) - null.shape[1]} of {len(values)}). "
                "Raise the penalties, or use loss='likelihood'."
            )


class _QuadraticRestriction(Restriction):
    loss: Quadratic

    def __init__(self, loss: Quadratic, pattern: Pattern) -> None:
        self.loss, self.pattern = loss, pattern
        p, r = pattern.p, pattern.n_atoms
        self.gradient = np.empty((p, p))
        self.scratch = np.empty(pattern.size)
        self.sparse_atoms = _BLAS_ADVANTAGE * pattern.slots.size < r * p
        structured = 2 * _BLAS_ADVANTAGE * pattern.split + 2 * min(
            r * p, _BLAS_ADVANTAGE * pattern.slots.size
        )
        self.dense = structured > p * p + r * p / 2

    def _product(self, x: Floats) -> Floats:
        """M A."""
        pattern, left, product = self.pattern, self.loss.left, self.gradient
        if self.dense:
            return np.matmul(pattern.matrix(x), left, out=product)
        sparse_times(pattern.rows, pattern.cols, x, left, product)
        if self.sparse_atoms:
            subtract_atoms_times(pattern.starts, pattern.members, x[pattern.split :], left, product)
        elif pattern.n_atoms:
            atoms = pattern.atoms(x)
            product -= atoms.T @ (atoms @ left)
        return product

    def evaluate(self, x: Floats, out: Floats) -> float:
        loss, pattern = self.loss, self.pattern
        self.gradient = loss.finish_gradient(self._product(x))
        if isinstance(loss, ScoreMatching):
            values = x[pattern.split :]
            linear = float(x[: pattern.p].sum() - values @ values)
        else:
            linear = pattern.pull_back(loss.linear, x, self.scratch)
        return 0.5 * (pattern.pull_back(self.gradient, x, out) - linear) + loss.constant

    def expand(self, x: Floats) -> tuple[float, Floats]:
        value = self.evaluate(x, np.empty(x.size))
        return value, self.gradient.copy()
