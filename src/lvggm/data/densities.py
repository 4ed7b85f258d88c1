"""Gaussian log-densities of standardised rows whose cells are points, intervals or missing."""

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data.categories import Categories, truncated
from lvggm.data.correlate.missing import complete_rows
from lvggm.data.precision import Precision, log_determinant

_LOG_2PI = np.log(2 * np.pi)
_SWEEPS = 6


def gaussian_log_densities(
    rows: Floats, observed: Bools, precision: Precision, unknown: Floats | None = None
) -> Floats:
    """Of each row's observed cells, with any multiple of the direction `unknown` integrated out.

    The missing cells of `rows` are filled in.
    """
    missing = np.isnan(rows)
    doubled = complete_rows(rows, precision) + log_determinant(precision)
    pull = rows @ precision
    doubled -= np.einsum("ij,ij->i", pull, rows) + _LOG_2PI * observed.sum(axis=1)
    if unknown is not None:
        ways = np.where(missing, np.nan, unknown)
        complete_rows(ways, precision)
        stiffness = np.einsum("ij,ij->i", ways @ precision, ways)
        stiffness[~observed.any(axis=1)] = np.nan
        doubled += np.einsum("ij,ij->i", pull, ways) ** 2 / stiffness + _LOG_2PI - np.log(stiffness)
    return doubled / 2


def interval_log_densities(low: Floats, high: Floats, precision: Floats) -> Floats:
    """A close lower bound on the log-probability of each row's box, by mean field.

    A cell with equal ends is a point, and counts by its density.
    """
    points, deviations = low == high, 1 / np.sqrt(precision.diagonal())
    means = np.asfortranarray(np.clip(0.0, low, high))
    entropies = np.zeros(means.shape, order="F")
    for _ in range(_SWEEPS):
        for column in np.flatnonzero(~points.all(axis=0)):
            rows, deviation = ~points[:, column], deviations[column]
            centre = (means[:, column] - means @ precision[column] * deviation**2)[rows]
            ends = ((end[rows, column] - centre) / deviation for end in (low, high))
            log_mass, offset = truncated(*ends)
            means[rows, column] = centre + deviation * offset
            # Less the energy of the cell's own variance, which cancels in this form.
            entropies[rows, column] = log_mass + np.log(deviation) + (_LOG_2PI + offset**2) / 2
    constant = np.linalg.slogdet(precision)[1] - len(precision) * _LOG_2PI
    return (constant - np.einsum("ij,ij->i", means @ precision, means)) / 2 + entropies.sum(axis=1)


def log_cell_widths(scale: Categories, column: Floats) -> Floats:
    """Each answer's share of its scale reaches halfway to its neighbours."""
    return np.log(np.gradient(scale.levels))[scale.codes(column)]
