"""The whole search, from a correlation matrix and a request to a structure."""

import math
from dataclasses import replace

import numpy as np

from lvggm._threads import serial_blas
from lvggm._types import Floats
from lvggm._validation import check_count
from lvggm.data.correlate.gram import Matrix
from lvggm.errors import InputError
from lvggm.selection import tuning
from lvggm.selection.answer import Answers
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.moves import BRIEF
from lvggm.selection.fit.residuals import Misfit, misfit
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.fit.support import Model
from lvggm.selection.frame import Frame
from lvggm.selection.groups import factors
from lvggm.selection.groups.causes import assess
from lvggm.selection.groups.convex_start import trace_start
from lvggm.selection.groups.groupings import Groupings, gathers
from lvggm.selection.groups.partition import Partition
from lvggm.selection.request import Request, Structure
from lvggm.selection.rungs import Rungs
from lvggm.selection.search import Found, Level, Progress, Search, calibrate, most_latents

# A search for a model that holds is not begun from this misfit, and not continued from the next.
_HOPELESS, _HOPE = 4.0, 1.3
# Up to so many variables, a single wrong latent variable can leave this misfit.
_SMALL, _SMALL_HOPE = 20, 2.0
# Misfit grows with the rows, so those are measured at this `salience`: about 2,000 rows.
_STANDARD = 3.0
# With so many parameters for each variable, a model has bought its fit and is no sparse graph.
_DENSE = 10
# With more variables, the convex fit would take longer than all the rest.
_CONVEX = 1000


def select_structure(
    correlation: Matrix,
    n_samples: float,
    request: Request,
    pair_counts: Matrix | None = None,
    progress: Progress | None = None,
    root: Floats | None = None,
    rows: Floats | None = None,
    margin: float | None = None,
) -> Structure:
    """The graph for a positive definite correlation matrix. See `Correlations` and `Criterion`."""
    _check(request, len(correlation))
    say, least = progress or str, None if root is None else 1 - float(root[:, 0] @ root[:, 0])
    with serial_blas():
        frame = Frame.canonical(correlation, least)
        if request.members is not None:
            frame = replace(frame, grid=0.0)
        correlations = frame.correlations(correlation, root, rows)
        criterion = _criterion(frame, correlations, n_samples, request, pair_counts)
        criterion = replace(criterion, margin=margin and round(margin, 6))
        answers, rungs = Answers(frame, request), None
        if request.members is not None:
            level = _given_level(criterion, frame, request)
        elif not request.linked or 0 in (request.n_latent, request.max_latent):
            level = _unlinked_level(criterion, request, say)
        else:
            rungs = _network(criterion, answers, say)
            level = rungs.chosen = _as_asked(rungs, request, say)
        say("Search 4 of 4: fitting the chosen graph")
        alone = request.rough or request.group_size
        general = rungs is not None and rungs.is_general(level)
        return replace(answers.of(level), ladder=None if alone else rungs, general=general)


def _network(criterion: Criterion, answers: Answers, say: Progress) -> Rungs:
    """The communities, unless a graph holds whose latent variables are not just their facets."""
    say("Search 1 of 4: grouping the variables")
    groupings, search = Groupings(criterion), Search(criterion, _limit(criterion), say)
    first = search.begin(groupings.at(0).start(anchored=True), "communities")
    say("Search 2 of 4: looking for a graph that fits to within sampling error")
    exact = _exact_level(groupings, first, say, may_unlink=answers.request.links is None)
    if exact is None or (not answers.converged(exact) and answers.converged(first)):
        return Rungs(groupings, first, None, answers)
    nested = exact.criterion.linked and exact.h > first.h > 0
    nested = nested and gathers(exact.model, first.model.labels)
    return Rungs(groupings, first if nested else exact, exact, answers)


def _exact_level(
    groupings: Groupings, first: Level, say: Progress, *, may_unlink: bool
) -> Level | None:
    """What the criterion alone leads to, if that holds.

    No sparse graph of a real table is exactly true, and there the criterion would trade the groups
    for narrow latent variables and dense edges that nobody would name. So the search ends as soon
    as it is plain that nothing will hold.
    """
    criterion = groupings.criterion
    limit, plain = _limit(criterion), misfit(criterion, first.model).dispersion == 1
    if first.h and not _within_reach(criterion, first.model):
        return None
    if first.h == 1 and not plain and factors.has_one_axis(criterion):
        return None  # There are no other groups to find.
    hope = _SMALL_HOPE if criterion.p <= _SMALL else min(_HOPE, 1 + tuning.REACH / criterion.p)
    hope = hope if first.h else math.inf
    unlinked = Search(replace(criterion, linked=False), limit, say)
    # Where the communities are far off, the convex fit must lead the way.
    if not plain and criterion.p <= _CONVEX and _convex_distance(unlinked) > hope:
        return None
    search = Search(
        criterion.priced(unlinked.leader.model if unlinked.best else first.model), limit, say
    )
    search.offer(Start.of(first.model)._replace(anchors=None), "communities", effort=BRIEF)
    for partition in groupings.smaller(first.h):
        search.offer(partition.start(), "communities", effort=BRIEF)
    grouped = search.level()
    if first.h > 1 and factors.has_one_axis(criterion):
        search.offer(factors.start(criterion, 1), "factor analysis")
    if not unlinked.best:
        left = _distance(criterion, search.leader.model).overall
        # With nothing left to explain, the convex fit is worth trying only where it is cheap.
        if criterion.p <= (_CONVEX if left > 1 else _CONVEX / 8):
            left = min(left, _convex_distance(unlinked))
        if left > hope:
            return None
    explained = misfit(criterion, grouped.model).overall <= 1
    # With few rows, cheap cross-loadings would stand in for real links.
    level = _descended(search, unlinked, may_unlink and not explained and criterion.salience > 1)
    if explained and grouped.h > first.h and not _replaces(level, grouped):
        level = grouped
    return level if not first.h or _replaces(level, first) else None


def _convex_distance(unlinked: Search) -> float:
    start = trace_start(unlinked.criterion, unlinked.limit)
    model = unlinked.offer(start, "rotated trace", effort=BRIEF)
    return _distance(unlinked.criterion, model).overall


def _descended(search: Search, unlinked: Search, may_unlink: bool) -> Level:
    """Weak groups that overlap pay only without links, where cross-loadings are cheap."""
    shares = [search.criterion.loading_share]
    if unlinked.best:  # The communities may have missed the weak groups altogether.
        shares.append(unlinked.criterion.priced(unlinked.leader.model).loading_share)
    prices = unlinked.criterion if min(shares) < 1 else search.criterion

    def unlinked_leads() -> bool:
        value = assess(replace(prices, linked=False), unlinked.leader.model)
        return value < assess(replace(prices, linked=True), search.leader.model)

    if unlinked.best:
        search.offer(Start.of(unlinked.leader.model), "rotated trace")
    if may_unlink := may_unlink and bool(unlinked.best) and unlinked_leads():
        search.offer(Start.of(unlinked.descend(to_hold=True).model), "rotated trace")
    if search.leader.model.hurried:
        search.offer(Start.of(search.leader.model), search.leader.origin)
    search.descend(to_hold=True)
    return (unlinked if may_unlink and unlinked_leads() else search).level()


def _replaces(level: Level, first: Level) -> bool:
    """With few rows, edges would seem to hold in place of a real cause too, so they must lead."""
    criterion, left = level.criterion, misfit(level.criterion, level.model)
    edges, labels = np.array(level.model.support.edges), first.model.labels
    inside = labels[edges[0]][labels[edges[0]] == labels[edges[1]]]
    counts, sizes = (np.bincount(each + 1, minlength=first.h + 1)[1:] for each in (inside, labels))
    cliques = counts > sizes * np.maximum(2, (sizes - 1) / 3)  # Causes in disguise.
    if not left.holds or cliques.any():
        return False
    lost, added = first.h - level.h, edges.shape[1] - len(first.model.support.edges[0])
    if lost > 0 and _is_simple(first) and _bic(criterion, first) < _bic(criterion, level):
        return False
    released = np.flatnonzero((labels >= 0) & (level.model.labels < 0))
    undone = max(min(lost, added), np.isin(released, edges).sum() / 3, -lost)
    margin = tuning.LAG * undone * (1 if left.overall <= 1 else 3)  # More if it only just holds.
    before = assess(replace(criterion, linked=first.criterion.linked), first.model)
    lead = (before - level.found.value) / criterion.edge_price
    return undone <= 0 or lead * criterion.salience >= margin


def _is_simple(level: Level) -> bool:
    """Whether it holds with few edges, and with distinct causes that are more than triangles."""
    model, h = level.model, level.h
    closest = np.abs(model.latents.correlation - np.eye(h)).max()
    plain = model.support.members.sum() > 3 * h and len(model.support.edges[0]) <= h
    return plain and closest < tuning.CLOSE and misfit(level.criterion, model).holds


def _bic(criterion: Criterion, level: Level) -> float:
    """The criterion without what groups pay for being picked from many, as communities are not."""
    support, links = level.model.support, level.h * (level.h - 1)
    edges = len(support.edges[0]) * criterion.edge_price
    loadings = len(support.loadings[0]) * math.log(criterion.n)
    return criterion.weight * level.model.loss + edges + loadings + links


def _distance(criterion: Criterion, model: Model, *, lenient: bool = True) -> Misfit:
    """The misfit that a standard number of rows would show, or less if the model holds."""
    if len(model.x) > _DENSE * criterion.p:
        return Misfit(math.inf, math.inf)
    found, factor = misfit(criterion, model), _STANDARD / criterion.salience
    factor = min(factor, 1.0) if found.holds and lenient else factor
    return Misfit(*(1 + factor * (ratio - 1) for ratio in found))


def _within_reach(criterion: Criterion, model: Model) -> bool:
    """Whether other latent variables could mend a model. In a small table, each one weighs more."""
    # A lowered n has used up the allowance. Both would let a wide real table into a long search.
    found = _distance(criterion, model, lenient=(lenient := criterion.margin is None))
    near = (
        found.typical <= (tuning.MODEL_HOLDS if lenient else 1) + (tuning.REACH / criterion.p) ** 2
    )
    return near and max(found) <= _HOPELESS * (2 if criterion.p <= _SMALL else 1)


def _as_asked(rungs: Rungs, request: Request, say: Progress) -> Level:
    level, count, size = rungs.default, request.n_latent, request.group_size
    if count is None and request.max_latent is not None and level.h > request.max_latent:
        count = request.max_latent
    if count is not None:
        level = rungs.of_size(count, say)
    return _with_group_size(level, size, say) if size else level


def _with_group_size(level: Level, size: int, say: Progress) -> Level:
    """A limit on the groups comes last: too early, it traps the search."""
    search = Search(replace(level.criterion, group_size=size), level.h, say, fixed=True)
    search.offer(Start.of(level.model)._replace(anchors=None), level.found.origin)
    return search.rotate(level.h)


def _unlinked_level(criterion: Criterion, request: Request, say: Progress) -> Level:
    """The criterion alone chooses: at plain prices if the result holds, or else dispersed."""
    say("Search 1 of 4: solving the convex problem")
    count, limit = request.n_latent, _limit(criterion)
    most = limit if request.max_latent is None else min(limit, request.max_latent)
    wanted = most if count is None else count
    reach = min(max(wanted, factors.count_above_noise(criterion)) + 1, limit) if wanted else 0
    search, start = Search(criterion, reach, say), trace_start(criterion, reach)
    say("Search 2 of 4: comparing it with edges alone")
    if holds := _within_reach(criterion, search.offer(start, "rotated trace")):
        search.offer(factors.start(criterion, 0), "edges alone")
        search.descend(to_hold=True)
        holds = any(misfit(criterion, found.model).holds for found in search.best.values())
    if not holds:
        plain, search = search.leader, Search(criterion, reach, say)
        search.begin(start, "rotated trace")
        search.offer(Start.of(plain.model), plain.origin)
        search.offer(factors.start(criterion, 0), "edges alone")
        search.descend()
    level = search.fix(min(search.leader.model.support.h, most) if count is None else count)
    return _with_group_size(level, request.group_size, say) if request.group_size else level


def _limit(criterion: Criterion) -> int:
    p, by_rows = criterion.p, max(int(criterion.n) // 2 - 1, 0)
    return min(most_latents(p), max(p // criterion.least_members, 1), by_rows)


def _check(request: Request, p: int) -> None:
    count, most = request.n_latent if request.members is None else None, most_latents(p)
    if count is not None and check_count("n_latent", count, 0) > most:
        raise InputError(f"n_latent = {count} is too many: {p} variables identify at most {most}.")
    size = request.group_size
    if size is not None and check_count("group_size", size, 3) > p:
        raise InputError(f"group_size = {size} exceeds the {p} variables.")


def _criterion(
    frame: Frame, correlations: Correlations, n: float, request: Request, pair_counts: Matrix | None
) -> Criterion:
    edges = None
    if request.edges is not None:
        ends = np.sort(np.argsort(frame.order)[request.edges], axis=1)
        rows, cols = np.unique(ends, axis=0).T.copy()
        edges = rows, cols
    free = {"edges": request.edges is None, "loadings": request.members is None}
    return Criterion(
        correlations,
        round(n, 6),
        linked=request.linked and not (isinstance(request.links, str) and request.links == "none"),
        pair_counts=None if pair_counts is None else frame.counts(pair_counts),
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
    return Level(criterion, Found(model, assess(criterion, model), "given"), {})
