"""From a chosen model to the final one: pruned, and with exact values."""

from dataclasses import replace

import numpy as np

from lvggm._types import Bools
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.fitting import maximise
from lvggm.selection.fit.links import link_statistics
from lvggm.selection.fit.moves import BRIEF, improve
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.fit.support import Model

# Pruning starts from the links that earn this share of their price, to save steps.
_LINK_START = 0.3


def finished(criterion: Criterion, model: Model, *, prune: bool, exact: bool = True) -> Model:
    hurried, whole = model.hurried, _without_strays(criterion, model)
    model = whole
    if prune and whole.support.links is None and whole.support.h > 1:
        model = _pruned(criterion, whole)
    model = _without_faint(criterion, model)
    if exact:
        model = _exact(criterion, model)
    if exact and not model.converged and model.support.links is not whole.support.links:
        unpruned = _exact(criterion, _without_faint(criterion, whole))
        model = unpruned if unpruned.converged else model
    return replace(model, hurried=hurried)


def _exact(criterion: Criterion, model: Model) -> Model:
    while True:
        model = maximise(criterion, model.support, model.x, near=model.latents, final=True)
        if (start := without_usurpers(model)) is None:
            return model
        model = fit_start(criterion, start, model.support.links, model.latents)


def without_usurpers(model: Model) -> Start | None:
    """Without the cross-loadings that have outgrown their variable's anchor. None if none has."""
    anchors = model.support.anchors
    if anchors is None:
        return None
    largest = model.labels[:, None] == np.arange(model.support.h)
    usurpers = largest & ~anchors & anchors.any(axis=1, keepdims=True)
    return Start.of(model)._replace(loadings=model.loadings * ~usurpers) if usurpers.any() else None


def _without_strays(criterion: Criterion, model: Model) -> Model:
    members, anchors = model.support.members, model.support.anchors
    if "loadings" not in criterion.movable or criterion.group_size or not model.support.h:
        return model
    strays = members & criterion.strays(criterion.loading_statistics(model), members)
    strays &= (members & ~strays).sum(axis=0) >= criterion.least_members
    if anchors is not None or not strays.any():
        return model
    start = Start.of(model)._replace(loadings=model.loadings * ~strays)
    smaller = fit_start(criterion, start, model.support.links, model.latents)
    return improve(
        replace(criterion, movable=criterion.movable - {"loadings"}), smaller, effort=BRIEF
    )


def _without_faint(criterion: Criterion, model: Model) -> Model:
    """Only after the search, in which enough rows would buy edges in their place."""
    while "loadings" in criterion.movable and not criterion.group_size:
        clear, support = model.above(tuning.FAINT), model.support
        # Without links, faint cross-loadings carry the correlations of the causes.
        faint = support.members & ~(clear if criterion.linked else clear.any(axis=1, keepdims=True))
        faint &= (support.members & ~faint).sum(axis=0) >= criterion.least_members
        if not faint.any():
            break
        anchors = None if support.anchors is None else support.anchors & ~faint
        start = Start.of(model)._replace(loadings=model.loadings * ~faint, anchors=anchors)
        model = fit_start(criterion, start, support.links, model.latents)
    return model


def _pruned(criterion: Criterion, model: Model) -> Model:
    """Links are few and readers quote them, so the dispersion does not raise their price."""
    plain = replace(criterion, dispersion=1.0, movable=frozenset({"links"}))
    links: Bools = plain.n * link_statistics(model.latents) > _LINK_START * plain.link_price
    np.fill_diagonal(links, True)
    support = replace(model.support, links=links)
    model = improve(plain, maximise(plain, support, model.x, near=model.latents))
    if support.anchors is not None or criterion.dispersion > 1:
        return model
    return improve(replace(criterion, movable=criterion.movable | {"links"}), model)
