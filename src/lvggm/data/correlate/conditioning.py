"""Making a singular or nearly singular correlation matrix fit to be searched, and saying so."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from lvggm._threads import threaded_blas
from lvggm._types import Floats, Texts
from lvggm.data.correlate import dependence
from lvggm.data.correlate.gram import Gram
from lvggm.data.correlate.moments import Moments, split_root
from lvggm.data.remarks import Remarks

_NEAR = 1e-3


def least_eigenvalue(correlation: Floats) -> float:
    return float(linalg.eigvalsh(correlation, subset_by_index=(0, 0))[0])


def exceeds(correlation: Floats, floor: float) -> bool:
    """Whether every eigenvalue is above `floor`: much cheaper than finding the least."""
    lowered = correlation.copy().T
    np.fill_diagonal(lowered, 1 - floor)
    with threaded_blas(len(lowered)):
        return bool(linalg.lapack.dpotrf(lowered, overwrite_a=True, clean=False)[1] == 0)


def _least_up_to(moments: Moments, enough: float) -> float:
    if moments.root is not None:
        return 0.0
    return enough if exceeds(moments.correlation, enough) else least_eigenvalue(moments.correlation)


def condition(
    moments: Moments,
    n_distinct: float,
    names: Texts,
    remarks: Remarks,
    *,
    strict: bool,
    log_ratios: bool = False,
) -> Moments:
    """Moments with a safely positive definite correlation; ordinary data come back unchanged.

    An exact linear relation is an error if `strict`, and is shrunk away otherwise. The constant
    sum of `log_ratios` needs no warning. The correlation that is passed in may be overwritten.
    """
    p, n = len(names), min(moments.n_samples, n_distinct)
    near = _NEAR * dependence.chance_floor(n, p)
    # At 2 / n, no model gains more by fitting the rows exactly than its parameters cost.
    floor = min(0.5, 2 / n) if n < 2 * p else near
    enough = max(floor, near, dependence.EXACT)
    least, total = _least_up_to(moments, enough), None
    if strict and n > p and least < dependence.EXACT:
        total = dependence.refuse_dependence(moments.correlation, n, names)
    elif strict and n <= p and (pairs := dependence.name_duplicates(moments, names)):
        remarks.warn(f"Columns are identical up to units: {pairs}. Their edges mean little.")
    plain_total = dependence.rounded_constant_sum(moments)
    total = plain_total if total is None else total
    if total is not None:
        if not log_ratios:
            remarks.warn(
                "The columns sum to a constant in every row, as shares and log-ratios do. The sum "
                "was given the variance that independent columns would give it. The constraint "
                "can still add negative edges or a latent variable."
            )
        zero = abs(moments.mean.sum()) < 0.1 * np.linalg.norm(moments.scale)
        moments = _free_sum(moments, total, centred=zero and plain_total is not None)
        least = _least_up_to(moments, enough)

    if strict and n > p and least < near:
        weak = dependence.weak_directions(moments.correlation, near)
        remarks.warn(
            f"Columns are almost linearly dependent: {dependence.name_groups(weak, names, 0.05)}. "
            "If one is a rounded copy or total of the others, leave it out."
        )
    moments = shrink(moments, least, floor)
    limits = []
    if n <= p:
        samples = "samples" if moments.pair_counts is None else "effective samples"
        limits.append(
            f"{n:,.0f} {samples} are few for {p:,} variables: expect an incomplete graph."
        )
    if moments.shrinkage:
        limits.append(
            "The correlation matrix is singular or nearly so, and was shrunk toward the identity "
            f"by {moments.shrinkage:.2g}."
        )
    if limits:
        remarks.warn(" ".join(limits))
    if total is not None and not moments.shrinkage:
        return replace(moments, shrinkage=1 / (p + 1))
    return moments


def shrink(moments: Moments, least: float, floor: float) -> Moments:
    """Mix in just enough of the identity to raise the `least` eigenvalue to `floor`, in place."""
    if least >= floor:
        return moments
    kept = (1 - floor) / (1 - least)
    shrinkage, matrix = 1 - (1 - moments.shrinkage) * kept, moments.matrix
    root = None if moments.root is None else np.sqrt(kept) * moments.root
    if isinstance(matrix, Gram):
        assert root is not None
        matrix = Gram(root, shrinkage)
    else:
        matrix *= kept
        np.fill_diagonal(matrix, 1.0)
    return replace(moments, matrix=matrix, shrinkage=shrinkage, root=root)


def _free_sum(moments: Moments, total: Floats, *, centred: bool) -> Moments:
    """Give a constant sum, in the direction `total`, the variance of independent columns."""
    root, scale = moments.root, moments.scale
    if root is None:
        values, vectors = linalg.eigh(moments.correlation)
        root = (vectors * np.sqrt(values.clip(0))).T
    if centred:
        scale, root, correlation = split_root(_uncentred(root * scale, scale**2))
    else:
        _, root, correlation = split_root(np.vstack((root, total)))
    kept_root = None if moments.root is None else root
    return replace(moments, scale=scale, matrix=correlation, root=kept_root)


def _uncentred(root: Floats, variances: Floats) -> Floats:
    """The root of the covariance that columns had before each row's mean was taken off.

    If they were independent, a mean weighted by their precisions is independent of all their
    differences. So the rows are centred on that mean, and its variance is added back.
    """
    p = len(variances)
    before = np.maximum(variances - variances.mean() / (p - 1), variances / 10) * p / (p - 2)
    of_mean = 1 / (1 / before).sum()
    return np.vstack((root - (root @ (of_mean / before))[:, None], np.full(p, np.sqrt(of_mean))))
