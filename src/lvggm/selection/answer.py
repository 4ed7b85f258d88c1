"""From a chosen level to what the search returns: finished, in the user's order, with notes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import quoted
from lvggm.selection.fit.finishing import finished
from lvggm.selection.fit.support import Model
from lvggm.selection.frame import Frame
from lvggm.selection.groups.causes import REDUNDANT, assess, unsound
from lvggm.selection.request import Request, Structure
from lvggm.selection.search import Found, Level


class Answers:
    """Each level is finished once."""

    def __init__(self, frame: Frame, request: Request) -> None:
        self.frame, self.request = frame, request
        self._finished: list[tuple[Level, Model]] = []
        self._others: dict[int, Structure] = {}

    def of(self, level: Level) -> Structure:
        return _structure(self.frame, level, self._model(level), self.request)

    def beside(self, level: Level, chosen: Level) -> Structure:
        """Another level of the ladder, with its criterion at the prices of the `chosen` one."""
        if level.h not in self._others:
            model, free = self._model(level), replace(self.request, n_latent=None, max_latent=None)
            found = _structure(self.frame, level, model, free)
            self._others[level.h] = replace(found, criterion=assess(chosen.criterion, model))
        return self._others[level.h]

    def converged(self, level: Level) -> bool:
        return self._model(level).converged

    def _model(self, level: Level) -> Model:
        for known, model in self._finished:
            if known is level:
                return model
        prune, exact = self.request.links is None, not self.request.rough
        model = finished(level.criterion, level.model, prune=prune, exact=exact)
        self._finished.append((level, model))
        return model


def _structure(frame: Frame, level: Level, model: Model, request: Request) -> Structure:
    """Unless the user named them, the strongest latent variable comes first.

    Each is scaled to a unit diagonal in B, and signed so that its loadings are mostly positive.
    """
    block, links = model.latents.block, model.support.links
    strengths = frame.rows(model.strengths)
    scale = _signs(strengths, model.labels[np.argsort(frame.order)]) / np.sqrt(block.diagonal())
    order = np.arange(level.h)
    if request.members is None:
        explained = (strengths**2 / (1 + (strengths**2).sum(axis=1, keepdims=True))).sum(axis=0)
        order = np.argsort(-explained, kind="stable")
    block = (block + block.T) / 2 * np.outer(scale, scale)
    block = (block if links is None else np.where(links, block, 0.0))[np.ix_(order, order)]
    np.fill_diagonal(block, 1.0)
    return Structure(
        frame.sparse(model),
        (frame.rows(model.loadings) * scale)[:, order] + 0.0,
        block,
        assess(level.criterion, model),
        model.converged,
        _notes(frame, level, model, order, request),
        _selection_table(level, model, request),
    )


def _selection_table(level: Level, chosen: Model, request: Request) -> list[dict[str, Any]]:
    """A row for the level, and for each other number of latent variables that it competed with."""
    most = math.inf if request.max_latent is None else request.max_latent
    if request.rough or request.n_latent is not None:
        most = -1
    n, p = level.criterion.n, level.criterion.p
    # Rivals stay as far behind as they were before any links were pruned.
    shift = assess(level.criterion, chosen) - level.found.value
    rows: dict[int, Found] = {h: found for h, found in level.rivals.items() if h <= most}
    rows[level.h] = level.found._replace(model=chosen)
    return [
        {
            "n_latent": h,
            "criterion": float(value + shift),
            "log_likelihood": -n * (model.loss + p * math.log(2 * math.pi)) / 2,
            "n_edges": len(model.support.edges[0]),
            "n_loadings": len(model.support.loadings[0]),
            "start": origin,
            "converged": model.converged,
            "selected": h == level.h,
            "basis": "extended BIC",
        }
        for h, (model, value, origin) in sorted(rows.items())
    ]


def _signs(strengths: Floats, labels: Ints) -> Floats:
    """So that most of a latent variable's own members load positively; in a tie, the strongest."""
    own = labels[:, None] == np.arange(strengths.shape[1])
    votes = (np.sign(strengths) * own).sum(axis=0)
    return np.where(np.where(votes == 0, strengths.sum(axis=0), votes) < 0, -1.0, 1.0)


def _notes(
    frame: Frame, level: Level, model: Model, order: Ints, request: Request
) -> tuple[str, ...]:
    def called(flagged: Bools) -> str:
        """Also by their leading columns, since each level names them its own way."""
        positions = np.flatnonzero(flagged[order])
        leading = frame.order[np.abs(model.strengths[:, order[positions]]).argmax(axis=0)]
        led = f" (led by {quoted(request.names[i] for i in leading)})" if request.names else ""
        return f"variable{'s' * (len(positions) > 1)} {', '.join(map(str, positions + 1))}{led}"

    notes, asked = [], request.n_latent is not None
    if (redundant := model.latents.inverse_correlation.diagonal() > REDUNDANT).any():
        notes.append(
            f"The data cannot tell latent {called(redundant)} from the others: "
            "fewer latent variables would fit as well."
        )
    elif asked and request.members is None and (faulty := unsound(level.criterion, model)).any():
        notes.append(
            f"Do not interpret latent {called(faulty)}: such a one lacks members of its own, "
            "cancels another or rests on one row. Ask for fewer."
        )
    more = [found.value for h, found in level.rivals.items() if h > level.h]
    if asked and more and min(more) < level.found.value - level.criterion.edge_price:
        notes.append(
            f"The data support more latent variables than the {level.h} asked for, so some "
            "edges and loadings may stand in for them."
        )
    if model.hurried:
        notes.append(
            "The search reached its limit of work while it was still gaining, so the weakest edges "
            "and loadings are uncertain."
        )
    return tuple(notes)
