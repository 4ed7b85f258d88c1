"""The loss tr(M C) - logdet M on one support, for M = S - U B⁻¹ Uᵀ and the best B.

No p x p matrix is formed: the work is a sparse factorisation of S and products with U.
"""

import math

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.convex.dense import cholesky, invert, logdet
from lvggm.convex.elimination import Elimination
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.links import SomeLinks, all_links
from lvggm.selection.fit.support import Latents, Model, Support

# Up to so many variables, blocks of S⁻¹ are cut from the whole.
_WHOLE = 300


class SparsePart:
    """Factorisations of matrices S that share their edges."""

    def __init__(self, support: Support) -> None:
        self.support = support
        self.rows, self.cols = support.first[: support.split], support.second[: support.split]
        self.plan = Elimination.planned(support.p, self.rows, self.cols)
        self.whole: Floats | None = None  # S⁻¹

    def factorise(self, x: Floats) -> float:
        """logdet S, or NaN if S is not positive definite."""
        self.whole = None
        if self.plan:
            return self.plan.factorise(x)
        factor = cholesky(self.support.sparse_matrix(x))
        if factor is None:
            return math.nan
        self.whole = invert(factor)
        return logdet(factor)

    def solve(self, columns: Floats) -> Floats:
        """S⁻¹ @ columns."""
        if self.plan:
            return self.plan.solve(np.array(columns, order="C"))
        return self._whole() @ columns

    def inverse_entries(self) -> Floats:
        """S⁻¹ on the support."""
        return self.plan.inverse_entries() if self.plan else self._whole()[self.rows, self.cols]

    def inverse_among(self, variables: Ints) -> Floats:
        if self.plan and self.support.p > _WHOLE:
            return self.plan.inverse_among(variables)
        return self._whole()[variables][:, variables]

    def inverse_columns(self, start: int, stop: int) -> Floats:
        if self.plan and self.support.p > _WHOLE:
            return self.plan.solve(np.eye(self.support.p, stop - start, -start))
        return self._whole()[:, start:stop]

    def _whole(self) -> Floats:
        if self.whole is None:
            self.whole = self.solve(np.eye(self.support.p))
        return self.whole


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
        rows, cols = support.edges
        fitted = sparse.inverse_entries()
        fitted[: support.p] += np.vecdot(pulled, regressions)
        fitted[support.p :] += np.vecdot(pulled[rows], regressions[cols])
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
