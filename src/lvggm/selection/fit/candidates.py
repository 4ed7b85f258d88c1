"""Approximate score statistics of all absent edges and loadings."""

from collections.abc import Iterator

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.information import edge_statistics
from lvggm.selection import tuning
from lvggm.selection.fit.expansion import Expansion

_CHUNK_CELLS = 500_000
# A few candidates always go to the exact test, since the approximation may understate them.
_SPARE = 30


def _variances(expansion: Expansion) -> tuple[Floats, Floats]:
    """Each variable's fitted variance inside the span of the scores, and outside it."""
    regressions = expansion.model.regressions
    absorbed, residual = np.vecdot(expansion.absorbed, regressions), expansion.residual.diagonal()
    inside = np.vecdot(expansion.images, regressions) + absorbed
    return inside, np.maximum(residual - absorbed, 0.05 * residual)


def _edge_statistics(expansion: Expansion) -> Iterator[tuple[int, Floats]]:
    """Chunks of the upper triangle, each with its first row, which is its first column too."""
    criterion, regressions = expansion.criterion, expansion.model.regressions
    inside, outside = _variances(expansion)
    size = max(_CHUNK_CELLS // criterion.p, 1)
    for start in range(0, criterion.p, size):
        rows, rest = slice(start, start + size), regressions[start:].T
        statistics = edge_statistics(
            criterion.correlations.matrix, expansion.residual, expansion.images[rows] @ rest,
            expansion.absorbed[rows] @ rest, inside, outside, start,
        )  # fmt: skip
        counts = criterion.pair_counts
        statistics *= criterion.n if counts is None else counts[rows, start:]
        yield start, statistics


def absent_edges(expansion: Expansion) -> tuple[Ints, Ints]:
    criterion, p = expansion.criterion, expansion.criterion.p
    rows, cols = expansion.model.support.edges
    places, merits = [], []
    for start, chunk in _edge_statistics(expansion):
        present = (rows >= start) & (rows < start + len(chunk))
        chunk[rows[present] - start, cols[present] - start] = 0.0
        chunk /= criterion.edge_price * criterion.dispersion
        found = _promising(chunk.ravel(), p)
        places.append((start + found // (p - start)) * p + start + found % (p - start))
        merits.append(chunk.ravel()[found])
    first, second = np.divmod(np.concatenate(places)[_promising(np.concatenate(merits), p)], p)
    return first, second


def absent_loadings(expansion: Expansion) -> tuple[Ints, Ints]:
    """As variables and latent variables."""
    criterion, model = expansion.criterion, expansion.model
    inside, outside = _variances(expansion)
    members, scores = model.support.members, model.latents.explained.diagonal()
    # What a variable's present loadings already carry of a score is no news to it.
    known = members.any(axis=1, keepdims=True) * expansion.images**2 / (inside[:, None] + 1e-300)
    variances = outside[:, None] * np.maximum(scores - known, 0.05 * scores)
    statistics = criterion.weight * model.loading_slopes**2 / (4 * variances)
    merits = np.where(members, 0.0, statistics / criterion.scarcity[:, None])
    if model.support.anchors is not None:
        # Opposite loadings on two close latent variables would fit anything, and read as nothing.
        close = np.abs(model.latents.correlation) > tuning.CLOSE
        merits[model.support.anchors @ close] = 0.0
    found = _promising(merits.ravel() / criterion.loading_price, criterion.p)
    variables, latents = np.divmod(found, max(model.support.h, 1))
    return variables, latents


def _promising(merits: Floats, p: int) -> Ints:
    """The positions of the statistics that come near their price, the best p or so of them."""
    found = np.flatnonzero(merits > 0.5)
    count = min(max(len(found), _SPARE), _SPARE + p)
    if len(found) < count:
        found = np.flatnonzero(merits > 0.1)
    if len(found) > count:
        found = np.sort(found[np.argpartition(-merits[found], count)[:count]])
    return found
