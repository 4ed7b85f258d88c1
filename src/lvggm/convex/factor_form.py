"""The likelihood with a trace penalty, in the variables of factor analysis.

Write (S - L)⁻¹ = S⁻¹ + F Fᵀ for a p x r matrix F. Then L = S F K⁻¹ Fᵀ S with K = I + Fᵀ S F, and

    f(S - L) + beta tr L = f(S) + logdet K - tr(K⁻¹ Fᵀ S (C - beta I) S F).

A factor that multiplies the variance in its direction by λ leaves S - L an eigenvalue near 1/λ.
In (S, U) that gives the problem a condition number of about λ², and in (S, F) it hardly shows.
Also, for a given S, the best F within any subspace solves a small eigenproblem.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from lvggm._types import Floats, Ints
from lvggm.convex.dense import cholesky, invert_overwriting, logdet, whitener
from lvggm.convex.elimination import Elimination
from lvggm.convex.losses.gaussian import Likelihood
from lvggm.convex.pattern import Pattern
from lvggm.convex.sparse_part import DensePart, EliminatedPart


class Factors(NamedTuple):
    """Columns F with Fᵀ S F = diag(strengths - 1), and the atoms of the same L.

    `pulls` is (C - beta I) S F, the one product that costs p² r.
    """

    columns: Floats
    pulls: Floats
    strengths: Floats
    atoms: Floats


class FactorForm:
    """The smooth part of the objective. x holds the diagonal and `edges` of S, and then F."""

    def __init__(self, loss: Likelihood, beta: float, edges: Ints) -> None:
        self.cov, self.beta = loss.cov, beta
        self.pattern = Pattern(edges, np.empty((0, len(loss.cov)), bool))
        plan = Elimination.planned(self.pattern.p, self.pattern.rows, self.pattern.cols)
        self.sparse = EliminatedPart(self.pattern, plan) if plan else DensePart(self.pattern)
        self._linear = np.empty(self.pattern.split)  # The derivative of tr(S C).
        self.pattern.pull_back(loss.cov, np.zeros(self.pattern.split), self._linear)
        self._last_pull, self._last_logdet = (np.empty(0), np.empty(0)), (np.empty(0), math.nan)

    def unpack(self, x: Floats) -> tuple[Floats, Floats]:
        """Views of the entries of S, and of F."""
        split, p = self.pattern.split, self.pattern.p
        return x[:split], x[split:].reshape(p, (x.size - split) // p)

    def evaluate(self, x: Floats, out: Floats) -> float:
        """Return the value, infinite outside its domain, and write its derivative to `out`."""
        (entries, columns), (slopes, column_slopes) = self.unpack(x), self.unpack(out)
        if math.isnan(volume := self._factorise(entries)):
            return math.inf
        value = float(self._linear @ entries) - volume
        if not columns.size:
            slopes[:] = self._linear + self.sparse.slopes(columns, columns)
            return value
        images = self.sparse.times(columns)
        core = columns.T @ images
        core.ravel()[:: len(core) + 1] += 1.0
        if (factor := cholesky(core, overwrite=True)) is None:
            return math.inf
        value += logdet(factor)
        inverse = invert_overwriting(factor)
        weighted = images @ inverse
        pulls = self._pull(images) @ inverse
        residual = columns @ (inverse + weighted.T @ pulls) - pulls
        np.multiply(self.sparse.times(residual), 2.0, out=column_slopes)
        np.add(self._linear, self.sparse.slopes(residual - pulls, columns), out=slopes)
        return value - float(np.vdot(images, pulls))

    def best_factors(self, span: Floats, known: Factors | None = None) -> Factors:
        """The best F for the S last factorised, among combinations of `span` and of `known`."""
        images = self.sparse.times(span)
        pulls = self._pull(images)
        if known is not None:
            span, pulls = np.hstack((known.columns, span)), np.hstack((known.pulls, pulls))
            images = np.hstack((known.atoms.T * np.sqrt(known.strengths), images))
        basis = whitener(span.T @ images)
        strengths, turn = np.linalg.eigh(basis @ (images.T @ pulls) @ basis.T)
        kept = strengths > 1 + 1e-9
        strengths = strengths[kept]
        mix = basis.T @ turn[:, kept] * np.sqrt(strengths - 1)
        return Factors(span @ mix, pulls @ mix, strengths, (mix / np.sqrt(strengths)).T @ images.T)

    def expand(self, entries: Floats, span: Floats, gradient: Floats) -> tuple[float, Factors]:
        """The loss at S and its best factors in `span`. Fills in G, on all p x p entries."""
        value = float(self._linear @ entries) - self._factorise(entries)
        factors = self.best_factors(span)
        self.sparse.inverse(gradient)
        np.subtract(self.cov, gradient, out=gradient)
        if (strengths := factors.strengths).size:
            value -= float(np.sum(strengths - 1 - np.log(strengths)))
            value -= self.beta * float(np.vdot(factors.atoms, factors.atoms))
            rows = factors.columns.T
            blas.dgemm(-1.0, rows, rows, 1.0, gradient.T, trans_a=1, overwrite_c=1)
        return value, factors

    def curvature(self, entries: Floats, variances: Floats, strengths: Floats) -> Floats:
        """Roughly the diagonal of the Hessian in x. `variances` is the diagonal of S⁻¹."""
        pattern, diagonal = self.pattern, entries[: self.pattern.p, None]
        in_sparse = 2 * variances[pattern.rows] * variances[pattern.cols]
        in_sparse[: pattern.p] *= 0.5
        # Under a small beta, S can imitate a weak factor. Damping F leaves such moves to S.
        price = np.maximum(self.beta * diagonal, np.sqrt(self.beta * diagonal))
        in_factors = 2 * diagonal * (strengths - 1 + price) / strengths
        return np.concatenate((in_sparse, in_factors.ravel()))

    def _factorise(self, entries: Floats) -> float:
        """logdet S. Descent ends on the factorisation that `expand` needs next."""
        if not np.array_equal(entries, self._last_logdet[0]):
            entries = entries.copy()
            self._last_logdet = entries, self.sparse.factorise(entries)
        return self._last_logdet[1]

    def _pull(self, tall: Floats) -> Floats:
        """(C - beta I) @ tall. Descent ends on the product that `expand` needs next."""
        if not np.array_equal(tall, self._last_pull[0]):
            product = (tall.T @ self.cov).T  # BLAS is quicker with the narrow matrix on the left.
            self._last_pull = tall, np.subtract(product, self.beta * tall, order="C")
        return self._last_pull[1]
