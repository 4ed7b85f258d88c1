"""What the search may do to a model's latent variables, and in which order it tries."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from lvggm._types import Floats
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start
from lvggm.selection.fit.support import Model
from lvggm.selection.groups import factors, growing, shrinking

# How many changes of each kind are tried one at a time, before the search gives up.
_SINGLES = 3
# Columns of loadings with a larger cosine are the same group.
_SAME_GROUP = 0.995


class _Kind(NamedTuple):
    """Changes of one kind, the most promising first, each with the variables that it concerns."""

    origin: str
    start: Callable[[list], Start]
    options: Sequence
    variables: Sequence[Floats]
    together: int  # So many of them are first tried at once.


class Changes:
    """No change is proposed twice for the same variables, so a search soon runs out of them."""

    def __init__(self, criterion: Criterion, limit: int) -> None:
        self.criterion, self.limit = criterion, limit
        self._tried: set[tuple[str, frozenset[bytes]]] = set()

    def of(self, model: Model) -> Iterator[tuple[str, Start]]:
        """Many changes at once, then single ones, then new loadings or edges throughout."""
        kinds = []
        for kind in self._kinds(model):
            kinds.append(kind)
            if kind.together and self._is_new(kind.origin, kind.variables[: kind.together]):
                yield kind.origin, kind.start(list(kind.options[: kind.together]))
        for origin, start, options, variables, _ in kinds:
            pairs = zip(options, variables, strict=True)
            new = (option for option, concerned in pairs if self._is_new(origin, [concerned]))
            for option in islice(new, _SINGLES):
                yield origin, start([option])
        for turned in rotations(self.criterion, model):
            yield "rotated", turned
        if model.support.h and len(model.support.edges[0]):  # Edges may stand in for a loading.
            yield "edges afresh", Start.without_edges(model.diagonal, model.scaled_loadings)

    def _is_new(self, origin: str, variables: Sequence[Floats]) -> bool:
        count = len(self._tried)
        self._tried.add((origin, frozenset((each != 0).tobytes() for each in variables)))
        return len(self._tried) > count

    def _kinds(self, model: Model) -> Iterator[_Kind]:
        """None is computed before it is needed."""
        criterion, columns, room = self.criterion, model.loadings.T, self.limit - model.support.h
        if model.support.h:
            leads = shrinking.leads_over_edges(criterion, model)
            chosen = np.argsort(leads, kind="stable")[: (leads < 1 / tuning.PROMISE).sum()].tolist()
            dissolved = partial(shrinking.shrunk, model, into_edges=True)
            yield _Kind("edges", dissolved, chosen, list(columns[chosen]), int((leads < 0).sum()))
            merits = shrinking.merits(criterion, model)
            chosen = shrinking.weakest(model, merits, 1 / tuning.PROMISE)
            useless, merged = int((merits[chosen] < 1).sum()), partial(shrinking.shrunk, model)
            yield _Kind("fewer", merged, chosen, list(columns[chosen]), useless)
        if room <= 0:
            return
        cuts = [cut for cut in growing.cuts(criterion, model) if cut.promise > tuning.PROMISE]
        clear, halved = sum(cut.promise > 1 for cut in cuts), partial(growing.halved, model)
        yield _Kind("split", halved, cuts, [columns[cut.latent] for cut in cuts], min(clear, room))
        groups = growing.missing_groups(criterion, model)
        groups = [group for group in groups if group.promise > tuning.PROMISE]
        found, grown = [group.loadings for group in groups], partial(growing.grown, model)
        yield _Kind("more", grown, groups, found, min(len(groups), room))
        if not criterion.linked:
            cuts = growing.hidden_cuts(criterion, model)
            yield _Kind("parted", halved, cuts, [columns[cut.latent] for cut in cuts], 0)
        twins = growing.twins(criterion, model)
        ends = [np.bincount(twin, minlength=criterion.p).astype(float) for twin in twins]
        paired = partial(growing.paired, criterion, model)
        yield _Kind("pair", paired, twins, ends, min(len(twins), room))


def rotations(criterion: Criterion, model: Model) -> Iterator[Start]:
    """All loadings freed and turned toward few, unless that gives the same groups again."""
    if model.support.h < 2:
        return
    dense, before = factors.freed(criterion, Start.of(model)), model.loadings
    for oblique in (False, True)[: 1 + criterion.linked]:
        start = factors.thinned(criterion, dense, oblique=oblique)
        norms = np.outer(np.linalg.norm(start.loadings, axis=0), np.linalg.norm(before, axis=0))
        if not (np.abs(start.loadings.T @ before) > _SAME_GROUP * norms).any(axis=1).all():
            yield start
