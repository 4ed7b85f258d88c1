"""The loss tr(M C) - logdet M on one support, for M = S - U B⁻¹ Uᵀ and the best B.

No p x p matrix is formed: the work is a sparse factorisation of S and products with U.
"""

import math

import numpy as np

from lvggm._types import Floats
from lvggm.kernels.cholesky import eliminate, factorise, solve_in_place
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.definite import cholesky, invert, logdet
from lvggm.selection.fit.links import SomeLinks, all_links
from lvggm.selection.fit.support import Latents, Model, Support

# Sparse elimination gives way to LAPACK past this share of p³ operations, plus the cost of a call.
_SPARSE_SHARE, _CALL = 0.01, 5000


class SparsePart:
    """Factorisations of matrices S that share their edges."""

    def __init__(self, support: Support) -> None:
        self.support, p = support, support.p
        self.rows, self.cols = support.first[: support.split], support.second[: support.split]
        order, starts = np.empty(p, np.int64), np.empty(p + 1, np.int64)
        later = np.empty(p * p // 8 + _CALL, np.int64)
        budget = _SPARSE_SHARE * p**3 + _CALL
        self.plan = None
        if eliminate(self.rows, self.cols, budget, order, starts, later):
            self.plan = order, starts, later[: starts[-1]].copy()
            self.factor, self.inverse = np.empty(p + starts[-1]), np.empty((p, p))

    def factorise(self, x: Floats) -> float:
        """logdet S, or NaN if S is not positive definite. `inverse` then holds on the support."""
        if self.plan:
            return factorise(self.rows, self.cols, x, *self.plan, self.inverse, self.factor)
        factor = cholesky(self.support.sparse_matrix(x))
        if factor is None:
            return math.nan
        self.factor, self.inverse = factor, invert(factor)
        return logdet(factor)

    def solve(self, columns: Floats) -> Floats:
        """S⁻¹ @ columns."""
        if not self.plan:
            return self.inverse @ columns
        solved = np.array(columns, order="C")
        solve_in_place(*self.plan, self.factor, solved)
        return solved

    def whole_inverse(self) -> Floats:
        if self.plan:
            self.inverse[:] = 0.0
            np.fill_diagonal(self.inverse, 1.0)
            solve_in_place(*self.plan, self.factor, self.inverse)
        return self.inverse


class Likelihood:
    def __init__(
        self, criterion: Criterion, support: Support, near: Latents | None, tolerance: float
    ) -> None:
        self.criterion, self.support, self.tolerance = criterion, support, tolerance
        self.sparse = SparsePart(support)
        rows, cols = self.sparse.rows, self.sparse.cols
        self.observed = criterion.correlations.matrix[rows, cols]
        self.copies = np.where(rows == cols, 1.0, 2.0)
        self.links = None
        if support.links is not None and not support.links.all():
            self.links = SomeLinks(support.links, criterion.barrier, near)

    def at(self, x: Floats) -> Model | None:
        """None outside the domain."""
        criterion, support, sparse = self.criterion, self.support, self.sparse
        volume = sparse.factorise(x)
        if not math.isfinite(volume):
            return None
        loadings = support.loading_matrix(x)
        regressions, images = sparse.solve(loadings), criterion.correlations.times(loadings)
        scatter, overlap = loadings.T @ images, loadings.T @ regressions
        if self.links:
            latents = self.links.best(scatter, overlap, 1e-3 * self.tolerance)
        else:
            latents = all_links(scatter, overlap, criterion.barrier)
        if latents is None:
            return None
        pulled = regressions @ latents.overlap_slope
        fitted = sparse.inverse[sparse.rows, sparse.cols]
        fitted += np.vecdot(pulled[sparse.rows], regressions[sparse.cols])
        loading_slopes = 2 * (pulled - images @ latents.spread)
        slopes = np.concatenate(
            (self.copies * (self.observed - fitted), loading_slopes[support.loadings])
        )
        loss = float((self.copies * self.observed) @ x[: support.split]) - volume + latents.loss
        # A soft ceiling on the diagonal keeps a Heywood case finite, and touches no other fit.
        excess = np.maximum(x[: support.p] / criterion.ceilings - 1, 0.0)
        loss += float(excess @ excess) / criterion.n
        slopes[: support.p] += 2 * excess / (criterion.ceilings * criterion.n)
        return Model(support, x, loss, slopes, loading_slopes, regressions, latents)
