"""Starts with more latent variables than a model has: further groups, or groups cut in two."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.convex.rotation import keep_largest
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.residuals import Residuals
from lvggm.selection.fit.starts import Start
from lvggm.selection.fit.support import Model
from lvggm.selection.groups.factors import oriented

_BROAD_SEEDS, _BROAD_STEPS, _HUB_SEEDS, _SPARSE_STEPS = 6, 15, 40, 6
# Without links, members this near a cut, in the eigenvector's standard deviations, stay in both.
_SHARED = 0.5


class Group(NamedTuple):
    """Loadings that a further latent variable could have, and its gain over its price."""

    loadings: Floats
    promise: float


class Cut(NamedTuple):
    """Two columns of loadings in place of one, and 1 plus their gain over noise, in prices."""

    latent: int
    halves: Floats
    promise: float


def missing_groups(criterion: Criterion, model: Model) -> list[Group]:
    """Disjoint groups that stand out in the residual partial correlations, the best first.

    Edges may have soaked up a latent variable, so each counts as a residual, up to a cap.
    Thresholded power iteration starts from the leading eigenvectors, and from the variables with
    the most edges.
    """
    start, p, times = Start.of(model), criterion.p, criterion.correlations.times
    matrix, weights = start.matrix(), start.loadings @ model.latents.spread
    own = start.diagonal - np.vecdot(weights, start.loadings)
    scale = np.sqrt(np.maximum(own, 1e-3 * start.diagonal))[:, None]
    rows, cols = start.edges
    cap = np.sqrt(criterion.loading_price / criterion.weight)
    partials = np.clip(-start.weights / (scale[rows, 0] * scale[cols, 0]), -cap, cap)
    edges = start._replace(diagonal=np.zeros(p), weights=partials).matrix()

    def precision(columns: Floats) -> Floats:
        return matrix @ columns - weights @ (start.loadings.T @ columns)

    def residual(vectors: Floats) -> Floats:
        first = precision(vectors / scale)
        return (precision(times(first)) - first) / scale + edges @ vectors

    degrees = np.bincount(np.append(rows, cols), minlength=p)
    hubs = np.argsort(-degrees, kind="stable")[: min((degrees > 1).sum(), _HUB_SEEDS)]
    stars = edges[hubs].toarray().T
    stars[hubs, np.arange(len(hubs))] = cap
    vectors = np.hstack((_leading_axes(residual, p), _unit(stars)))

    thresholds = criterion.loading_price * criterion.scarcity[:, None] / criterion.weight
    for step in range(_SPARSE_STEPS):
        images = residual(vectors)
        sizes = (images**2 > min(0.25 * (step + 1), 1.0) * thresholds).sum(axis=0)
        images += 0.3 * np.abs((images * vectors).sum(axis=0)) * vectors
        vectors = _unit(keep_largest(images.T, np.maximum(sizes, 3)).T)
    values = np.maximum((residual(vectors) * vectors).sum(axis=0), 1e-3)
    pairs = np.maximum(1 - (vectors**4).sum(axis=0), 0.1)
    members = vectors != 0
    prices = criterion.edge_price + criterion.loading_price * members.sum(axis=0)
    promises = criterion.weight * values**2 / (2 * pairs) / prices
    merits = (promises - 1) * prices if promises.max() > 1 else promises
    groups: list[Group] = []
    taken = np.zeros(p, bool)
    for k in np.argsort(-merits, kind="stable"):
        if not groups or (promises[k] > tuning.PROMISE and taken[members[:, k]].mean() < 0.25):
            length = np.sqrt(values[k] / (1 + values[k]) / pairs[k])
            groups.append(Group(vectors[:, k] * scale[:, 0] * length, float(promises[k])))
            taken |= members[:, k]
    return groups


def _leading_axes(times: Callable[[Floats], Floats], p: int) -> Floats:
    """Roughly the leading eigenvectors of a symmetric operator, from a fixed start."""
    vectors = np.cos(np.outer(np.arange(1, p + 1) ** 2.0, 1 + np.arange(min(_BROAD_SEEDS, p))))
    for _ in range(_BROAD_STEPS):
        images = times(vectors)
        # The shift favours the largest eigenvalue over the most negative one.
        vectors = np.linalg.qr(images + 0.7 * np.linalg.norm(images, axis=0) * vectors)[0]
    return vectors


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)


def grown(model: Model, groups: list[Group]) -> Start:
    """With these groups in place of the edges that they explain."""
    start, added = Start.of(model), np.column_stack([group.loadings for group in groups])
    rows, cols = start.edges
    kept = np.vecdot(added[rows], added[cols]) * start.weights >= 0
    return Start(
        start.diagonal + (added**2).sum(axis=1),
        (rows[kept], cols[kept]),
        start.weights[kept],
        np.hstack((model.scaled_loadings, added)),
    )


def cuts(criterion: Criterion, model: Model) -> list[Cut]:
    """Each group cut along the leading eigenvector of its members' residuals, the best first."""
    residuals, found = Residuals(criterion, model), []
    for latent, column in enumerate(model.scaled_loadings.T):
        group = np.flatnonzero(column)
        if len(group) < 2 * criterion.least_members:
            continue
        fitted, missed = residuals.among(group)
        scale = 1 / np.sqrt(fitted.diagonal())
        values, axes = np.linalg.eigh(missed * np.outer(scale, scale))
        # Noise alone gives the best contrast a gain of two for each member.
        gain = criterion.weight * values[-1] ** 2 / 2 - 2 * len(group)
        if (halves := _halves(criterion, column, axes[:, -1:])) is not None:
            found.append(Cut(latent, halves, 1 + float(gain) / criterion.edge_price))
    return sorted(found, key=lambda cut: -cut.promise)


def hidden_cuts(criterion: Criterion, model: Model) -> list[Cut]:
    """Two merged groups leave no residuals if their neighbours' loadings take up the contrast.

    So a group is cut along those, the one that shares the most members first.
    """
    loadings, found = model.scaled_loadings, []
    for latent, column in enumerate(loadings.T):
        others = np.delete(loadings[column != 0], latent, axis=1)
        if (shared := others.any(axis=1).sum()) < 2 * criterion.least_members:
            continue
        own = column[column != 0, None]
        contrast = np.linalg.svd(others - own @ (own.T @ others) / (own.T @ own), False)[0][:, :1]
        if (halves := _halves(criterion, column, contrast)) is not None:
            found.append(Cut(latent, halves, shared / len(others)))
    return sorted(found, key=lambda cut: -cut.promise)


def _halves(criterion: Criterion, column: Floats, axis: Floats) -> Floats | None:
    """Without links, two latent variables can only correlate through members that they share."""
    group, shared = np.flatnonzero(column), 0.0 if criterion.linked else _SHARED
    lean = oriented(axis)[:, 0] * np.sign(column[group]) * np.sqrt(len(group))
    middle = _gap(lean, criterion.least_members)
    sides = np.array([lean > middle - shared, lean <= middle + shared])
    halves = np.zeros((2, criterion.p))
    halves[:, group] = sides * column[group] / np.sqrt(sides.sum(axis=0))
    return halves.T if sides.sum(axis=1).min() >= criterion.least_members else None


def _gap(values: Floats, least: int) -> float:
    """Where two-means cuts these values, with enough of them for a group on either side."""
    ordered = np.sort(values)
    sizes = np.arange(least, len(values) - least + 1)
    between = np.cumsum(ordered - ordered.mean())[sizes - 1] ** 2 / (sizes * (len(values) - sizes))
    size = sizes[between.argmax()]
    return float(ordered[size - 1] + ordered[size]) / 2


def halved(model: Model, chosen: list[Cut]) -> Start:
    kept = np.delete(model.scaled_loadings, [cut.latent for cut in chosen], axis=1)
    return Start.of(model)._replace(loadings=np.hstack((kept, *(cut.halves for cut in chosen))))


def twins(criterion: Criterion, model: Model) -> list[Ints]:
    """Disjoint edges whose ends, as a latent variable, would be linked but not close to others."""
    support = model.support
    rows, cols = support.edges
    if not criterion.linked or not len(rows):
        return []
    common = np.vecdot(model.regressions[rows] @ model.latents.covariance, model.regressions[cols])
    shares = common / criterion.correlations.matrix[rows, cols]
    # Ends with no loading yet may be linked too, if no other variable is nearly as close to them.
    sizes = np.abs(criterion.correlations.matrix[np.append(rows, cols)])
    others = np.partition(sizes, -3, axis=1)[:, -3].reshape(2, -1).max(axis=0)
    couple = others < tuning.CLOSE**2 * np.abs(criterion.correlations.matrix[rows, cols])
    linked = (shares > 0.02) | (couple & (others**2 * criterion.n > criterion.edge_price))
    found = np.flatnonzero(linked & (shares < tuning.CLOSE**2))
    pairs, taken = [], np.zeros(support.p, bool)
    strengths = np.abs(criterion.correlations.matrix[rows, cols] - common)[found]
    for ends in np.column_stack((rows, cols))[found[np.argsort(-strengths, kind="stable")]]:
        if not taken[ends].any():
            pairs.append(ends)
            taken[ends] = True
    return pairs


def paired(criterion: Criterion, model: Model, pairs: list[Ints]) -> Start:
    """With the ends of each of these edges as the members of a latent variable of their own."""
    start = Start.of(model)
    (rows, cols), diagonal = start.edges, start.diagonal.copy()
    loadings = np.pad(model.scaled_loadings, ((0, 0), (0, len(pairs))))
    for latent, ends in enumerate(pairs, model.support.h):
        shared = criterion.correlations.matrix[ends[0], ends[1]]
        size = min(abs(shared), 0.95)
        loadings[ends], diagonal[ends] = 0.0, 1 / (1 - size)
        loadings[ends, latent] = np.sqrt(size / (1 - size**2)) * np.array([1, np.sign(shared)])
    loadings, kept = (
        loadings[:, np.count_nonzero(loadings, axis=0) > 1],
        ~np.isin(rows * criterion.p + cols, np.dot(pairs, (criterion.p, 1))),
    )
    return Start(diagonal, (rows[kept], cols[kept]), start.weights[kept], loadings)
