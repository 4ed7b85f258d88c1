"""Pearson's correlations of a sparse table that is too long to be made dense."""

from collections.abc import Callable

import numpy as np

from lvggm._threads import threaded_blas
from lvggm._types import Floats, Ints
from lvggm.data.correlate.estimation import Fitted, Sample
from lvggm.data.correlate.moments import Moments, split_covariance
from lvggm.data.scheme import batch_slices
from lvggm.data.transform.covariates import gram_inverse, rows_left

_SLICE_ROWS = 2000  # Enough for the products to outweigh adding up p x p matrices.


def fit_streamed(
    read: Callable[[Ints], Floats], rows: Ints, design: Floats | None, sample: Sample
) -> Fitted:
    """The moments of all these `rows`, with their design. `sample` holds some of them."""
    (n,), p, origin = rows.shape, sample.values.shape[1], sample.values.mean(axis=0)
    sides = np.ones((n, 1)) if design is None else np.column_stack((np.ones(n), design))
    covariance, cross = np.zeros((p, p)), np.zeros((sides.shape[1], p))
    for at in batch_slices(n, p, _SLICE_ROWS):
        part = read(rows[at]) - origin
        with threaded_blas(p):
            covariance += part.T @ part
        cross += sides[at].T @ part
    mean, adjusted, effects = cross[0] / n, sample.values, None
    covariance -= np.outer(mean, cross[0])
    if design is not None and sample.design is not None:
        centre = design.mean(axis=0)
        cross = cross[1:] - np.outer(centre, cross[0])
        effects = gram_inverse(design - centre) @ cross
        covariance -= cross.T @ effects
        mean -= centre @ effects
        adjusted, n = adjusted - sample.design @ effects, rows_left(design)
    moments = Moments(origin + mean, *split_covariance(covariance / len(rows)), n_samples=n)
    return Fitted(moments, adjusted, effects=effects)
