"""Approximate score statistics of all absent edges and loadings."""

import numpy as np

from lvggm._threads import THREADS_FROM, spread
from lvggm._types import Floats, Ints
from lvggm.data.correlate.gram import row_chunks
from lvggm.kernels.information import edge_statistics
from lvggm.selection import tuning
from lvggm.selection.fit.expansion import Expansion

# A few candidates always go to the exact test, since the approximation may understate them.
_SPARE = 30


def absent_edges(expansion: Expansion) -> tuple[Ints, Ints, Floats]:
    """With the slope of the loss in each. The upper triangle is taken in chunks of rows."""
    criterion, model, p = expansion.criterion, expansion.model, expansion.criterion.p
    (rows, cols), regressions = model.support.edges, model.regressions
    (inside, outside), counts = expansion.variances, criterion.pair_counts
    spanned = expansion.images + expansion.absorbed

    def of_chunk(chunk: slice) -> tuple[Ints, Ints, Floats, Floats]:
        start, rest = chunk.start, regressions[chunk.start :].T
        missed = expansion.images[chunk] @ rest
        missed += expansion.sparse.inverse_columns(start, chunk.stop)[start:].T
        np.subtract(criterion.correlations.matrix[chunk, start:], missed, out=missed)
        merits = edge_statistics(missed, spanned[chunk] @ rest, inside[start:], outside[start:])
        present = (rows >= start) & (rows < chunk.stop)
        merits[rows[present] - start, cols[present] - start] = 0.0
        worth = criterion.n if counts is None else counts[chunk, start:]
        merits *= worth / (criterion.edge_price * criterion.dispersion)
        found = np.divmod(_promising(merits.ravel(), p), p - start)
        return start + found[0], start + found[1], merits[found], missed[found]

    parts = spread(of_chunk, row_chunks(p), pays=p >= THREADS_FROM)
    first, second, merits, missed = map(np.concatenate, zip(*parts, strict=True))
    best = _promising(merits, p)
    first, second = first[best], second[best]
    barrier = regressions[first] @ (model.latents.covariance - model.latents.overlap_slope)
    return first, second, 2 * (missed[best] + np.vecdot(barrier, regressions[second]))


def absent_loadings(expansion: Expansion) -> tuple[Ints, Ints]:
    """As variables and latent variables."""
    criterion, model = expansion.criterion, expansion.model
    inside, outside = expansion.variances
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
