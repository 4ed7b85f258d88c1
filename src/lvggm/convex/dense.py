"""Positive definite matrices, through LAPACK directly: many are so small that checks dominate."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from lvggm._types import Floats


def cholesky(matrix: Floats, *, overwrite: bool = False) -> Floats | None:
    """The lower Cholesky factor of a symmetric matrix, or None if it is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=overwrite)
    return None if failed or not math.isfinite(factor[-1, -1]) else factor


def damped_cholesky(matrix: Floats) -> Floats:
    """The factor of an information matrix, with its diagonal raised as little as it needs."""
    if (factor := cholesky(matrix)) is not None:
        return factor
    diagonal = np.abs(matrix.diagonal())
    for damping in 10.0 ** np.arange(-8, 3, 2):
        raised = matrix + np.diag(damping * (diagonal + 1e-6 * diagonal.max()))
        if (factor := cholesky(raised)) is not None:
            return factor
    raise np.linalg.LinAlgError("The information matrix is not finite.")


def is_clearly_definite(matrix: Floats) -> bool:
    """Whether no variable is, to rounding error, a combination of the others."""
    factor = cholesky(matrix)
    return factor is not None and bool((factor.diagonal() ** 2 > 1e-7 * matrix.diagonal()).all())


def logdet(factor: Floats) -> float:
    return 2.0 * float(np.log(factor.diagonal()).sum())


def invert(factor: Floats) -> Floats:
    """The inverse of the matrix with this Cholesky factor."""
    inverse = lapack.dtrtri(factor, lower=True)[0]
    return inverse.T @ inverse


def invert_overwriting(factor: Floats) -> Floats:
    """As `invert`, with half the operations, for a factor that is not needed again."""
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(lower, lower.T, order="C")
    inverse.ravel()[:: len(inverse) + 1] *= 0.5
    return inverse


def solve_factored(factor: Floats, right: Floats) -> Floats:
    """For one vector, where LAPACK's routine for many is several times slower."""
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=True), lower=True, trans=1)


def whitener(gram: Floats) -> Floats:
    """Rows W with W gram Wᵀ = I, as many as there are clearly independent vectors in `gram`."""
    if not len(gram):
        return gram
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    factor, order, rank, _ = lapack.dpstrf(gram / lengths / lengths[:, None], tol=1e-8, lower=True)
    rows, kept = np.zeros((rank, len(gram))), order[:rank] - 1
    rows[np.arange(rank), kept] = 1 / lengths[kept]
    return blas.dtrsm(1.0, factor[:rank, :rank], rows, lower=True) if rank else rows
