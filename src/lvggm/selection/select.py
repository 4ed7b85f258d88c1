"""The entrance to the search: from a correlation matrix and a request to a structure."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lvggm._threads import serial_blas
from lvggm._types import Floats, Ints
from lvggm._validation import check_count
from lvggm.errors import InputError
from lvggm.selection import tuning
from lvggm.selection.comparison import assess
from lvggm.selection.correlations import Correlations
from lvggm.selection.criterion import Criterion
from lvggm.selection.finishing import finished, selection_table
from lvggm.selection.frame import Frame
from lvggm.selection.level import Level, parents
from lvggm.selection.levels import two_levels
from lvggm.selection.partition import Partition
from lvggm.selection.request import Request, Structure
from lvggm.selection.search import Search, calibrate, most_latents
from lvggm.selection.starts import Start, count_above_noise, fit_start

# A latent variable this much like a column, or like the other latent variables, gets a note.
_COPY, _COLLINEAR = 0.9, 0.995


def select_structure(
    correlation: Floats,
    n_samples: float,
    request: Request,
    pair_counts: Floats | None = None,
    progress: Callable[[str], None] | None = None,
    root: Floats | None = None,
) -> Structure:
    """The graph for a positive definite correlation matrix. `root` is as in `Correlations`."""
    _check(request, len(correlation))
    say, frame = progress or (lambda message: None), Frame.canonical(correlation)
    with serial_blas():
        criterion = _criterion(
            frame, frame.correlations(correlation, root), n_samples, request, pair_counts
        )
        if request.members is not None:
            broad, fine = _given_level(criterion, frame, request), None
        else:
            broad, fine = _chosen_levels(criterion, request, say)
        say("Search 4 of 4: fitting the chosen graph")
        prune = request.links is None
        broad = finished(broad, prune=prune, exact=not request.rough)
        structure, order = _structure(frame, broad, request)
        if request.rough or request.members is not None or not request.linked:
            return structure
        return replace(structure, ladder=_Ladder(frame, broad, fine, prune))


class _Ladder:
    def __init__(self, frame, broad, fine, prune):
        self.frame, self.broad, self.fine, self.prune, self.done = frame, broad, fine, prune, {}

    def _fitted(self, key, make):
        if key not in self.done:
            with serial_blas():
                level = finished(make(), prune=self.prune)
                self.done[key] = _structure(self.frame, level, Request(linked=True))[0]
        return self.done[key]

    def finest(self):
        return self.fine and self._fitted("fine", lambda: self.fine)

    def others(self):
        from lvggm.selection.anchored import level_of_size

        found, criterion = [], replace(self.broad.criterion, linked=True)
        if self.broad.h >= 4:
            one = self._fitted(1, lambda: level_of_size(criterion, 1))
            found += [replace(one, general=True), self._fitted(2, lambda: level_of_size(criterion, 2))]
        return found + [self.finest()] * bool(self.fine)


def refine(
    correlation: Floats,
    n_samples: float,
    sparse: Floats,
    loadings: Floats,
    links: Floats | None = None,
    *,
    rotate: bool = False,
) -> Structure:
    """The local search alone, from a given S and U, for the study's comparison of starts.

    `links` allows links, and `rotate` first thins a dense U.
    """
    p, request = len(correlation), Request(linked=links is not None)
    frame = Frame(np.arange(p), np.ones(p))
    with serial_blas():
        criterion = Criterion(Correlations(correlation), n_samples, request.linked)
        found = Search(criterion, p, lambda message: None).refine(
            Start.from_matrices(sparse, loadings), rotate=rotate
        )
        level = finished(Level(criterion, found.model, found.origin), prune=True)
        return _structure(frame, level, request)[0]


def _check(request: Request, p: int) -> None:
    count, most = request.n_latent if request.members is None else None, most_latents(p)
    if count is not None and check_count("n_latent", count, 0) > most:
        raise InputError(f"n_latent = {count} is too many: {p} variables identify at most {most}.")
    size = request.group_size
    if size is not None and check_count("group_size", size, tuning.MIN_GROUP) > p:
        raise InputError(f"group_size = {size} exceeds the {p} variables.")


def _criterion(
    frame: Frame, correlations: Correlations, n: float, request: Request, pair_counts: Floats | None
) -> Criterion:
    edges = None
    if request.edges is not None:
        rows, cols = np.nonzero(np.triu(frame.pairs(request.edges), 1))
        edges = rows, cols
    free = {"edges": request.edges is None, "loadings": request.members is None}
    return Criterion(
        correlations,
        n,
        linked=request.linked and not (isinstance(request.links, str) and request.links == "none"),
        pair_counts=None if pair_counts is None else frame.pairs(pair_counts).astype(float),
        group_size=request.group_size if request.members is None else None,
        movable=frozenset(kind for kind, movable in free.items() if movable),
        edges=edges,
    )


def _given_level(criterion: Criterion, frame: Frame, request: Request) -> Level:
    assert request.members is not None
    members, links = request.members[frame.order], None
    if isinstance(request.links, np.ndarray):
        links = request.links | np.eye(members.shape[1], dtype=bool)
    model = fit_start(criterion, Partition.of(criterion.correlations, members).start(), links)
    if criterion.movable:
        criterion, model = calibrate(criterion, model)
    return Level(criterion, model, "given")


def _chosen_levels(
    criterion: Criterion, request: Request, progress: Callable[[str], None]
) -> tuple[Level, Level | None]:
    p, count = criterion.p, request.n_latent
    limit = min(most_latents(p), max(p // tuning.MIN_GROUP, 1), max(int(criterion.n) // 2 - 1, 0))
    most = limit if request.max_latent is None else min(limit, request.max_latent)
    if request.linked and not request.group_size and (most if count is None else count):
        broad, fine, _ = two_levels(criterion, count, most, limit, progress)
        if request.links == "all" and not broad.criterion.linked:
            linked = replace(broad.criterion, linked=True)
            broad = replace(broad, criterion=linked, model=fit_start(linked, Start.of(broad.model)))
        return broad, fine
    return _searched_level(criterion, count, most, limit, progress), None


def _searched_level(
    criterion: Criterion, count: int | None, most: int, limit: int, progress: Callable[[str], None]
) -> Level:
    """Limits on the number and size of groups come last: too early, they trap the search."""
    progress("Search 1 of 4: solving the convex problem")
    wanted = most if count is None else count
    reach = min(max(wanted, count_above_noise(criterion)) + 1, limit) if wanted else 0
    search = Search(replace(criterion, group_size=None), reach, progress)
    search.begin()
    progress("Search 2 of 4: comparing it with edges alone")
    found = search.descend()
    if criterion.group_size:
        search = Search(criterion, reach, progress)
        found = search.choose([(fit_start(criterion, Start.of(found.model)), found.origin)])
    if count is None:
        count = min(found.model.support.h, most)
    return Level.found(search, search.fix(count))


def _structure(
    frame: Frame, level: Level, request: Request, above: Ints | None = None
) -> tuple[Structure, Ints]:
    """With the order in which it lists the model's latent variables.

    Unless the user named them, the strongest comes first, and facets follow their causes. Each is
    scaled to a unit diagonal in B, and signed so that its loadings are mostly positive.
    """
    model, links = level.model, level.model.support.links
    block = model.latents.block
    strengths = frame.rows(model.strengths)
    scale = _signs(strengths, model.labels[np.argsort(frame.order)]) / np.sqrt(block.diagonal())
    order = np.arange(level.h)
    if request.members is None:
        explained = (strengths**2 / (1 + (strengths**2).sum(axis=1, keepdims=True))).sum(axis=0)
        order = np.lexsort((-explained, order * 0 if above is None else above % (level.h + 1)))
    block = (block + block.T) / 2 * np.outer(scale, scale)
    block = (block if links is None else np.where(links, block, 0.0))[np.ix_(order, order)]
    np.fill_diagonal(block, 1.0)
    structure = Structure(
        frame.sparse(model),
        (frame.rows(model.loadings) * scale)[:, order] + 0.0,
        block,
        assess(level.criterion, model),
        model.converged,
        _notes(level, order, request),
        selection_table(level, most=_most_rivals(request)),
    )
    return structure, order


def _signs(strengths: Floats, labels: Ints) -> Floats:
    """So that most of a latent variable's own members load positively; in a tie, the strongest."""
    own = labels[:, None] == np.arange(strengths.shape[1])
    votes = (np.sign(strengths) * own).sum(axis=0)
    return np.where(np.where(votes == 0, strengths.sum(axis=0), votes) < 0, -1.0, 1.0)


def _most_rivals(request: Request) -> float:
    """The largest number of latent variables that the chosen one competed with."""
    if request.rough or request.n_latent is not None:
        return -1
    return math.inf if request.max_latent is None else request.max_latent


def _notes(level: Level, order: Ints, request: Request) -> tuple[str, ...]:
    model, notes = level.model, []
    shares = model.loadings**2 * model.latents.spread.diagonal() / model.diagonal[:, None]
    for position in np.flatnonzero(shares.max(axis=0)[order] > _COPY):
        notes.append(
            f"Latent variable {position + 1} is almost a copy of one column (a Heywood case), "
            "so read its loadings as edges of that column."
        )
    redundant = np.flatnonzero(
        model.latents.inverse_correlation.diagonal()[order] > 1 / (1 - _COLLINEAR)
    )
    if len(redundant):
        notes.append(
            f"The data cannot tell latent variable{'s' * (len(redundant) > 1)} "
            f"{', '.join(str(position + 1) for position in redundant)} from the others: "
            "fewer latent variables would fit as well."
        )
    more = [found.value for h, found in level.rivals.items() if h > level.h]
    asked = request.n_latent is not None
    if asked and more and min(more) < level.rivals[level.h].value - level.criterion.edge_price:
        notes.append(
            f"The data support more latent variables than the {level.h} asked for, so some "
            "edges and loadings may stand in for them."
        )
    return tuple(notes)
