"""The best latent block B for given S and U.

With T = Uᵀ C U and Q = Uᵀ S⁻¹ U, the latent variables add -tr(B⁻¹ T) - logdet(I - B⁻¹ Q) to the
loss. Removing B from the outer problem removes its worst conditioning, which comes from strong
or highly correlated causes. A faint barrier, -logdet(B⁻¹ Q), keeps a useless cause finite.
"""

import math

import numpy as np
from scipy.linalg import lapack

from lvggm._types import Bools, Floats, Ints
from lvggm.convex.dense import cholesky, damped_cholesky, invert, logdet, solve_factored
from lvggm.kernels.information import information
from lvggm.selection.fit.support import Latents

_MAX_STEPS = 60
# The variance inflation from which columns of U count as dependent: B would lose all its digits.
_DEPENDENT = 1e6


def all_links(scatter: Floats, overlap: Floats, barrier: float) -> Latents | None:
    """In closed form, from the eigenvalues of T relative to Q. None if Q is singular."""
    if not len(overlap):
        return Latents(0.0, overlap, overlap, overlap, overlap)
    ratios, axes, failed = lapack.dsygv(scatter, overlap)
    if failed or not ratios[0] > 0:
        return None
    if (np.vecdot(axes, axes) * overlap.diagonal()).max() > _DEPENDENT:
        return None
    # Each eigenvalue of B⁻¹ Q solves a quadratic equation.
    excess = ratios - 1 - barrier
    root = np.sqrt(excess**2 + 4 * barrier * ratios)
    shares = np.where(
        excess > 0, (root + excess) / (2 * ratios), 2 * barrier / (root + abs(excess))
    )
    loss = -float((shares * ratios + np.log1p(-shares) + barrier * np.log(shares)).sum())
    variances = shares / (1 - shares)
    spread, covariance, slope = (
        (axes * values) @ axes.T for values in (shares, variances, variances - barrier)
    )
    return Latents(loss, spread, covariance, overlap, slope)


class SomeLinks:
    """Fisher scoring on the free entries of B, from where the last call ended."""

    def __init__(self, links: Bools, barrier: float, near: Latents | None) -> None:
        self.links, self.barrier = links, barrier
        self.rows, self.cols = np.array(np.nonzero(np.triu(links)))  # Contiguous, for the kernel.
        self.weights = link_weights(self.rows, self.cols)
        self.factor: Floats | None = None
        self.marginal = None if near is None else np.linalg.inv(near.covariance)

    def best(self, scatter: Floats, overlap: Floats, tolerance: float) -> Latents | None:
        factor = cholesky(overlap)
        if factor is None or (overlap.diagonal() / factor.diagonal() ** 2).max() > _DEPENDENT:
            return None
        block, (loss, spread, covariance) = self._start(scatter, overlap)
        for turn in range(_MAX_STEPS):
            gradient = spread @ scatter @ spread + (1 + self.barrier) * spread - covariance
            slopes = 2 * self.weights * gradient[self.rows, self.cols]
            # With many links the information costs most, so it serves several steps.
            if self.factor is None or (turn + 1) % (1 + min(len(self.rows) // 50, 5)) == 0:
                hessian = link_information(spread, covariance, self.rows, self.cols, self.barrier)
                self.factor = damped_cholesky(hessian)
            step = solve_factored(self.factor, -slopes)
            if -(step @ slopes) < tolerance:
                break
            change = np.zeros_like(block)
            change[self.rows, self.cols] = change[self.cols, self.rows] = step
            for length in 0.5 ** np.arange(12):
                trial = self._evaluate(block + length * change, scatter, overlap)
                if trial[0] < loss + 0.2 * length * (step @ slopes):
                    break
            else:
                break
            block, (loss, spread, covariance) = block + length * change, trial
        self.marginal = block - overlap
        loss -= self.barrier * logdet(factor)
        return Latents(
            loss, spread, covariance, overlap, covariance - self.barrier * invert(factor)
        )

    def _start(
        self, scatter: Floats, overlap: Floats
    ) -> tuple[Floats, tuple[float, Floats, Floats]]:
        if self.marginal is None:
            own = overlap.diagonal()
            self.marginal = np.diag(own / np.maximum(scatter.diagonal() / own - 1, 0.1))
        block = (self.marginal + overlap) * self.links
        boost = 0.1 * np.diag(self.marginal.diagonal())
        while (found := self._evaluate(block, scatter, overlap))[0] == math.inf:
            block, boost = block + boost, 2 * boost
        return block, found

    def _evaluate(
        self, block: Floats, scatter: Floats, overlap: Floats
    ) -> tuple[float, Floats, Floats]:
        marginal, conditional = cholesky(block - overlap), cholesky(block)
        if marginal is None or conditional is None:
            return math.inf, block, block
        spread = invert(conditional)
        volume = (1 + self.barrier) * logdet(conditional) - logdet(marginal)
        return volume - float(np.vdot(spread, scatter)), spread, invert(marginal)


def link_weights(rows: Ints, cols: Ints) -> Floats:
    return np.where(rows == cols, 0.5, 1.0)


def link_information(
    spread: Floats, covariance: Floats, rows: Ints, cols: Ints, barrier: float
) -> Floats:
    """The information of these entries of B, with S and U held fixed."""
    pairs = rows, cols, link_weights(rows, cols)
    return information(covariance - spread + math.sqrt(barrier) * spread, *pairs, *pairs)


def link_statistics(latents: Latents) -> Floats:
    """Each link's Wald statistic for one sample, when all are free. The diagonal is zero."""
    block, inverse = latents.block, np.linalg.pinv(latents.explained, hermitian=True)
    statistics = block**2 / (np.outer(inverse.diagonal(), inverse.diagonal()) + inverse**2)
    np.fill_diagonal(statistics, 0.0)
    return statistics
