"""Keeping only what varies within clusters, or only what varies between them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.data.checks import check_rows
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme

VARIATIONS = ("total", "within", "between")
_NOISY = 0.2


class Means(NamedTuple):
    """Clusters by columns: the observed cells' mean or NaN, and how many cells it is worth."""

    means: Floats
    counts: Floats

    def within(self, values: Floats, clusters: Ints) -> Floats:
        """Each column's variance within the clusters."""
        squares = np.nansum(np.square(values - self.means[clusters]), axis=0)
        return squares / (self.counts - 1).clip(0).sum(axis=0).clip(1)


def cluster_means(values: Floats, clusters: Ints, weights: Floats | None = None) -> Means:
    means, counts = np.zeros((2, clusters.max() + 1, values.shape[1]))
    for j, column in enumerate(values.T):
        seen = ~np.isnan(column) * (1.0 if weights is None else weights)
        sums, mass, squares = (
            np.bincount(clusters, seen * x) for x in (np.nan_to_num(column), 1.0, seen)
        )
        means[:, j] = sums / np.where(mass > 0, mass, np.nan)
        counts[:, j] = mass**2 / squares.clip(1e-300)
    return Means(means, counts)


def varied(values: Floats, clusters: Ints, variation: str, weights: Floats | None = None) -> Floats:
    """Each cell's cluster mean, or its deviation from that mean.

    A deviation is widened to the variance that it would have about the true mean. A cluster's only
    cell has none, and becomes missing.
    """
    means, counts = cluster_means(values, clusters, weights)
    if variation == "between":
        return means[clusters]
    deviations = values - means[clusters]
    deviations[np.abs(deviations) < 1e-12 * np.abs(values)] = 0.0  # Or it would seem to vary.
    return deviations * np.sqrt(counts / np.where(counts > 1 + 1e-6, counts - 1, np.nan))[clusters]


def of_clusters(
    values: Floats, design: Floats | None, scheme: Scheme, variation: str, remarks: Remarks
) -> tuple[Floats, Floats | None, Scheme, Ints]:
    """The rows to fit, with their design, scheme and positions. A cluster's mean is one row."""
    clusters, weights = scheme.clusters, scheme.weights
    assert clusters is not None
    cells, count = varied(values, clusters, variation, weights), f"{scheme.n_units:,} clusters"
    if variation == "within":
        rows = np.flatnonzero(~np.isnan(cells).all(axis=1))
        note = f"Each cell was replaced by its deviation from its mean in one of {count}."
        if lost := len(cells) - len(rows):
            note += f" That leaves nothing of a row that is alone in its cluster ({lost:,})."
        remarks.note(note)
        check_rows(len(rows), " that share a cluster with another")
        scheme = replace(scheme.at(rows), centred=True)
    else:
        rows, noise = np.unique(clusters, return_index=True)[1], _noise_of_means(values, clusters)
        remarks.note(f"The {len(values):,} rows were replaced by the means of their {count}.")
        if noise > _NOISY:
            remarks.warn(
                f"About {noise:.0%} of the variance of the clusters' means is variation within "
                "clusters that did not average out, so the graph is partly the one within them."
            )
        if weights is not None and not scheme.counted:
            scheme = Scheme(len(rows), np.bincount(clusters, weights) / np.bincount(clusters))
        else:
            scheme = Scheme(len(rows))
    design = None if design is None else varied(design, clusters, variation, weights)[rows]
    return cells[rows], design, scheme, rows


def _noise_of_means(values: Floats, clusters: Ints) -> float:
    """The share of the means' variance that is variation within clusters, in the median column."""
    means, counts = found = cluster_means(values, clusters)
    noise = found.within(values, clusters) * np.mean(1 / counts.clip(1), axis=0, where=counts > 0)
    return float(np.median(noise / np.maximum(np.nanvar(means, axis=0), noise).clip(1e-300)))
