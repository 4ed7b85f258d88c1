"""Positive definite matrices, through LAPACK directly: most are so small that checks dominate."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from lvggm._types import Floats


def cholesky(matrix: Floats) -> Floats | None:
    """The lower factor, or None if the matrix is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    return None if failed or not math.isfinite(factor[-1, -1]) else factor


def logdet(factor: Floats) -> float:
    return 2 * float(np.log(factor.diagonal()).sum())


def invert(factor: Floats) -> Floats:
    """The inverse of the matrix with this Cholesky factor."""
    inverse = lapack.dtrtri(factor, lower=True)[0]
    return inverse.T @ inverse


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


def solve_factored(factor: Floats, right: Floats) -> Floats:
    """For one vector, where LAPACK's routine for many is several times slower."""
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=True), lower=True, trans=1)
