"""Correlations of the Gaussian variables behind ordinal columns, and how precise they are.

They are polychoric between two ordinal columns (tetrachoric if both are binary), and polyserial
between an ordinal and a continuous one. Each comes from the rows that hold both columns.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.data.categories import Categories
from lvggm.data.checks import MIN_ROWS
from lvggm.data.correlate.completion import typical_count
from lvggm.data.correlate.moments import Moments, estimate_moments, shared_rows
from lvggm.data.scheme import part_of


def pack_answers(values: Floats, categories: dict[int, Categories]) -> tuple[Any, Floats, Ints]:
    """The ordinal columns as the kernels take them: codes, thresholds, and how many of those."""
    from lvggm.kernels.polychoric import MISSING

    n_cuts = np.array([len(scale.thresholds) for scale in categories.values()])
    codes = np.empty((len(categories), len(values)), np.uint8)
    cuts = np.zeros((len(categories), n_cuts.max()))
    for item, (position, scale) in enumerate(categories.items()):
        column = values[:, position]
        codes[item] = np.where(np.isnan(column), MISSING, scale.codes(column))
        cuts[item, : n_cuts[item]] = scale.thresholds
    return codes, cuts, n_cuts


def ordinal_moments(
    values: Floats, categories: dict[int, Categories], weights: Floats | None = None
) -> Moments:
    """Pairwise estimates, which need not form a positive definite matrix."""
    from lvggm.kernels.polychoric import polychorics, polyserial  # Numba is slow to import.

    p, items = values.shape[1], list(categories)
    shared = shared_rows(values)
    correlation, information = np.eye(p), np.zeros((p, p))
    mean, scale, converged = np.zeros(p), np.ones(p), True

    codes, cuts, n_cuts = pack_answers(values, categories)
    shares = np.ones(len(values)) if weights is None else weights
    among_items = np.eye(len(items)), np.zeros((len(items), len(items)))
    polychorics(codes, cuts, n_cuts, shares, *among_items)
    correlation[np.ix_(items, items)], information[np.ix_(items, items)] = among_items

    others = np.setdiff1d(np.arange(p), items)
    if len(others):
        continuous = values[:, others]
        filled = ~np.isnan(continuous).all(axis=1)
        plain = estimate_moments(continuous[filled], part_of(weights, filled))
        mean[others], scale[others], converged = plain.mean, plain.scale, plain.converged
        correlation[np.ix_(others, others)] = plain.correlation
        information[np.ix_(others, others)] = np.inf
        standard = np.ascontiguousarray(((continuous - plain.mean) / plain.scale).T)
        for item, i in enumerate(items):
            means = np.nan_to_num(categories[i].means(values[:, i]))
            reliability = means @ means / shared[i, i]
            guesses = np.nan_to_num(standard) @ means / reliability / shared[i, others].clip(1)
            for j, z, guess in zip(others, standard, guesses.clip(-0.9, 0.9), strict=True):
                if shared[i, j]:
                    found = polyserial(z, codes[item], categories[i].thresholds, shares, guess)
                    correlation[i, j], information[i, j] = found
                    correlation[j, i], information[j, i] = found
    moments = pairwise_moments(mean, scale, correlation, information, shared)
    return replace(moments, converged=converged)


def pairwise_moments(
    mean: Floats, scale: Floats, correlation: Floats, information: Floats, shared: Floats
) -> Moments:
    """Count each pair's information in Gaussian rows, one of which holds 1 / (1 - rho²)²."""
    counts = np.minimum(shared, information * np.maximum(1 - correlation**2, 1e-9) ** 2)
    np.fill_diagonal(counts, shared.diagonal())
    n_samples = max(typical_count(counts), min(MIN_ROWS, typical_count(shared)))
    return Moments(mean, scale, correlation, n_samples, counts)
