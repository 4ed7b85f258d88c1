"""From a covariance or correlation matrix to the moments that the search takes."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from lvggm._types import Floats, Texts
from lvggm.data.checks import check_width, quoted
from lvggm.data.cleaning import leave_out_constants
from lvggm.data.correlate import dependence
from lvggm.data.correlate.conditioning import condition, exceeds, least_eigenvalue, shrink
from lvggm.data.correlate.moments import Moments, split_covariance
from lvggm.data.prepared import Prepared
from lvggm.data.remarks import Remarks
from lvggm.data.screen.memory import check_memory
from lvggm.data.standardiser import Standardiser
from lvggm.errors import InputError

_ASYMMETRY = 1e-3


def prepare_matrix(
    covariance: Floats,
    n_samples: int,
    names: Texts,
    remarks: Remarks,
    *,
    repair: bool,
    strict: bool = True,
) -> Prepared:
    """An indefinite matrix is an error unless `repair`; dependent columns are one if `strict`."""
    check_width(len(names))
    check_memory(0, len(names))
    _check_diagonal(covariance, names)
    used = leave_out_constants(np.diag(covariance) > 0, names, remarks)
    covariance, names = covariance[np.ix_(used, used)], names[used]
    scale, correlation = split_covariance(covariance)
    asymmetry = np.abs(covariance - covariance.T) / scale / scale[:, None]
    if asymmetry.max() > _ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"The matrix is not symmetric: for {quoted(names[[i, j]])} it holds both "
            f"{covariance[i, j]:g} and {covariance[j, i]:g}. Correct the entry; if the "
            "triangles belong to two samples, keep one of them."
        )
    moments = Moments(np.zeros(len(names)), scale, correlation, n_samples)
    if not exceeds(correlation, -dependence.EXACT):
        moments = _repaired(moments, repair, remarks)
    moments = condition(moments, n_samples, names, remarks, strict=strict)
    scale = np.ones(len(used))
    scale[used] = moments.scale
    return Prepared(moments, Standardiser(used, np.zeros(len(used)), scale), n_samples)


def _check_diagonal(covariance: Floats, names: Texts) -> None:
    variances = np.diag(covariance)
    if (variances < 0).any():
        raise InputError(f"The matrix gives a negative variance to {quoted(names[variances < 0])}.")
    impossible = (variances == 0) & covariance.any(axis=0)
    if impossible.any():
        raise InputError(
            f"The matrix has 0 on the diagonal beside covariances for {quoted(names[impossible])}."
            " The diagonal must hold the variances, or 1 for correlations."
        )


def _repaired(moments: Moments, allowed: bool, remarks: Remarks) -> Moments:
    least = least_eigenvalue(moments.correlation)
    problem = (
        "The matrix is not positive semidefinite: as correlations, its smallest eigenvalue "
        f"is {least:.3g}."
    )
    if not allowed:
        raise InputError(
            f"{problem} Rounding and pairwise deletion cause this. Pass --repair (in Python, "
            "repair=True) to fit a valid matrix close to it."
        )
    values, vectors = linalg.eigh(moments.correlation)
    clipped = split_covariance((vectors * values.clip(0)) @ vectors.T)[1]
    # The negative eigenvalue measures the matrix's error: no eigenvalue below it can be trusted.
    repaired = shrink(replace(moments, matrix=clipped), 0.0, float(np.clip(-least, 0.01, 0.1)))
    change = np.abs(repaired.correlation - moments.correlation).max()
    remarks.warn(f"{problem} It was repaired; no correlation moved by more than {change:.2g}.")
    return repaired
