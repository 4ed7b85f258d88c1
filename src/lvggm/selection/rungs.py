"""The levels beside the default one. Each is fitted when it is first asked for."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from lvggm._threads import serial_blas
from lvggm.selection.answer import Answers
from lvggm.selection.fit.starts import Start
from lvggm.selection.groups.groupings import (
    MOST_LEVELS,
    Groupings,
    has_general_cause,
    representatives,
)
from lvggm.selection.groups.partition import Partition
from lvggm.selection.request import Structure
from lvggm.selection.search import Level, Progress, Search

# A fit that keeps a smaller share of its groups has failed.
_KEPT = 0.75


class Rungs:
    """`exact` is the level that holds, if one does: the default itself, or its facets."""

    def __init__(
        self, groupings: Groupings, default: Level, exact: Level | None, answers: Answers
    ) -> None:
        self.groupings, self.default, self.exact, self.answers = groupings, default, exact, answers
        self.chosen = default  # The level that the user gets first.
        self._fitted: dict[int, Level] = {}

    def finest(self) -> Structure | None:
        with serial_blas():
            level = self._finest or self.default
            finer = level.h > self.chosen.h and self.answers.converged(level)
            return self._answer(level) if finer else None

    def others(self) -> list[Structure]:
        with serial_blas():
            top = self._finest or self.default
            levels = {level.h: level for level in map(self._rung, self._between) if level}
            levels |= {level.h: level for level in (self.default, top) if level.h}
            levels.pop(self.chosen.h, None)
            if len(levels) == MOST_LEVELS and not self.is_general(self.chosen):
                # The level that was asked for takes a place too.
                rivals = levels.keys() - {top.h}
                del levels[min(rivals, key=lambda h: abs(math.log(h / self.chosen.h)))]
            found = [self._answer(level) for _, level in sorted(levels.items())]
            if self.chosen.h > 1 and (general := self._general):
                found.insert(0, replace(self._answer(general), general=True))
            most = math.inf if self.answers.converged(top) else self.chosen.h
            return [each for each in found if each.converged and each.loadings.shape[1] < most]

    def of_size(self, count: int, say: Progress) -> Level:
        """The ladder's level with so many latent variables, or else a new one."""
        if count == self.default.h:
            return self.default
        if count == 1 and self._general:
            return self._general
        if self._finest and count == self._finest.h:
            return self._finest
        for partition in reversed(self._between):
            near = _KEPT * partition.h <= count <= partition.h
            if near and (level := self._rung(partition)) and level.h == count:
                return level
        say(f"Search 3 of 4: moving to the {count} latent variables asked for")
        if self.default is not self.exact and (found := self.groupings.of_size(count)):
            search = Search(self.groupings.criterion, count, say, fixed=True)
            return search.begin(found[0].start(anchored=True), found[1])
        search = Search(self.default.criterion, count, say, fixed=True)
        search.offer(Start.of(self.default.model)._replace(anchors=None), self.default.found.origin)
        return search.fix(count)

    def is_general(self, level: Level) -> bool:
        return level.h == 1 and level is self._general

    def _rung(self, partition: Partition) -> Level | None:
        """None if the fit loses many of the groups, or so many as to pass another level."""
        level, default = self._level(partition), self.default
        low, high = 1, default.h
        if partition.h > default.h:
            low, high = default.h, (self._finest or default).h
        return level if low < level.h < high and level.h >= _KEPT * partition.h else None

    def _answer(self, level: Level) -> Structure:
        return self.answers.beside(level, self.chosen)

    def _level(self, partition: Partition) -> Level:
        if partition.h not in self._fitted:
            search = Search(self.groupings.criterion, partition.h, str)
            self._fitted[partition.h] = search.begin(partition.start(anchored=True), "communities")
        return self._fitted[partition.h]

    @cached_property
    def _finest(self) -> Level | None:
        default = self.default
        if self.exact:  # Its search has tried finer groups already.
            return None if self.exact is default else self.exact
        for partition in islice(self.groupings.finer(default.h), 2 * bool(default.h)):
            level = self._level(partition)
            whole = level.h > default.h and level.h >= _KEPT * partition.h
            if whole and self.answers.converged(level):
                return level
        return None

    @cached_property
    def _between(self) -> list[Partition]:
        """The coarser levels, and those between the default and the finest."""
        default, finest = self.default, self._finest
        options = self.groupings.coarser(default.model, exact=self.exact is default)
        if finest and not self.exact:
            finer = self.groupings.finer(default.h)
            options += [option for option in finer if option.h < finest.h]
        return representatives([each.model.labels for each in (default, finest) if each], options)

    @cached_property
    def _general(self) -> Level | None:
        if not has_general_cause(self.default.model):
            return None
        criterion = self.groupings.criterion
        whole = Partition.labelled(criterion.correlations, np.zeros(criterion.p, np.int64))
        level = self._level(whole.supported(criterion))
        return level if level.h else None
