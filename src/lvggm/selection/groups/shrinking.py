"""Starts with fewer latent variables than a model has."""

from collections.abc import Iterable

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start
from lvggm.selection.fit.support import Model
from lvggm.selection.groups.causes import are_hubs

# No few edges can stand in for a larger group.
_LARGEST_IMITATION = 20


def _partners(model: Model) -> tuple[Ints, Floats]:
    """Each latent variable's most correlated other, and their squared correlation."""
    covariance = model.latents.covariance
    shared = covariance**2 / np.outer(covariance.diagonal(), covariance.diagonal())
    np.fill_diagonal(shared, 0.0)
    return shared.argmax(axis=1), shared.max(axis=1)


def merits(criterion: Criterion, model: Model) -> Floats:
    """Roughly what each latent variable gains, over its price."""
    partners, shared = _partners(model)
    signals = (model.latents.overlap * model.latents.covariance).diagonal()
    # Merged into its partner, only the contrast between the two is lost.
    contrast = (1 - shared) * signals * signals[partners] / (signals + signals[partners])
    sizes = model.support.members.sum(axis=0)
    inverse = model.latents.inverse_correlation
    price = criterion.edge_price * (
        1 + criterion.linked * tuning.VIF * ((inverse**2).sum(axis=0) / inverse.diagonal() - 1)
    )
    alone = (signals - np.log1p(signals)) / (price + criterion.loading_price * sizes)
    merged = (contrast - np.log1p(contrast)) / (price + criterion.link_price)
    return criterion.weight * (np.minimum(alone, merged) if len(signals) > 1 else alone)


def shrunk(model: Model, weakest: Iterable[int], *, into_edges: bool = False) -> Start:
    """Without these latent variables. A partner takes their members, beside edges if asked."""
    start, covariance = Start.of(model), model.latents.covariance
    partners, shared = _partners(model)
    scale = np.sqrt(model.latents.spread.diagonal())
    block, overlap = model.latents.block, model.latents.overlap
    anchors = None if start.anchors is None else start.anchors.copy()
    loadings, gone = start.loadings, np.zeros(model.support.h, bool)
    for latent in weakest:
        partner = partners[latent]
        kept = 1.0
        if into_edges:
            start = _with_pairs(start, loadings[:, latent] / np.sqrt(block[latent, latent]))
            kept -= overlap[latent, latent] / block[latent, latent]
        if shared[latent] > (0.02 if into_edges else 0.1) and not gone[partner]:
            slope = covariance[latent, partner] / covariance[partner, partner]
            loadings[:, partner] += kept * slope * loadings[:, latent]
            if anchors is not None:
                anchors[:, partner] |= anchors[:, latent]
        gone[latent] = True
    anchors = None if anchors is None else anchors[:, ~gone]
    return start._replace(loadings=(loadings * scale)[:, ~gone], anchors=anchors)


def _with_pairs(start: Start, column: Floats) -> Start:
    """S less the outer product of `column`, on its diagonal and on two pairs for each member."""
    group, p = np.flatnonzero(column), len(column)
    rows, cols = (group[ends] for ends in np.triu_indices(len(group), 1))
    sizes = column**2 / (start.diagonal - column**2)
    strongest = np.argsort(-sizes[rows] * sizes[cols], kind="stable")[: 2 * len(group)]
    present = start.edges[0] * p + start.edges[1]
    places = np.union1d(present, (rows * p + cols)[strongest])
    rows, cols = np.divmod(places, p)
    weights = -column[rows] * column[cols]
    weights[np.searchsorted(places, present)] += start.weights
    return Start(start.diagonal - column**2, (rows, cols), weights, start.loadings)


def weakest(model: Model, worth: Floats, below: float) -> list[int]:
    """The latent variables whose worth is below a bound; of two close partners only the weaker."""
    partners, shared = _partners(model)
    chosen: list[int] = []
    for latent in np.argsort(worth, kind="stable")[: (worth < below).sum()]:
        if shared[latent] < 0.5 or partners[latent] not in chosen:
            chosen.append(int(latent))
    return chosen


def leads_over_edges(criterion: Criterion, model: Model) -> Floats:
    """Roughly how far the criterion would rise, in edge prices, if edges replaced each latent."""
    support, loadings, block = model.support, model.loadings, model.latents.block
    sparse, scores = Start.of(model).matrix(), model.latents.explained.diagonal()
    leads, unit = np.full(support.h, np.inf), criterion.weight / criterion.edge_price
    few = (support.members.sum(axis=0) <= _LARGEST_IMITATION) | are_hubs(model)
    for latent in np.flatnonzero(few):
        group = np.flatnonzero(support.members[:, latent])
        passed = loadings[group, latent, None] / block[latent, latent]
        before = sparse[group][:, group].toarray()
        pairs = before - passed * loadings[group, latent]
        scale = 1 / np.maximum(pairs.diagonal(), 1e-3 * before.diagonal())[:, None]
        # Each new entry costs its misfit, or the price of an edge if that is less.
        edges = np.minimum(unit * pairs**2 * scale * scale.T, 1) - (before != 0)
        others = unit * (loadings[group] - passed * block[latent]) ** 2 * scores * scale
        leads[latent] = (
            np.triu(edges, 1).sum() + np.minimum(others, 1).sum() - support.members[group].sum() - 1
        )
    return leads
