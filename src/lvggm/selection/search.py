"""The search over latent variables: each trial changes a few, and is refitted and judged."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.finishing import without_usurpers
from lvggm.selection.fit.fitting import IndistinctError
from lvggm.selection.fit.moves import BRIEF, improve
from lvggm.selection.fit.residuals import misfit
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.fit.support import Model
from lvggm.selection.groups import factors, growing, shrinking
from lvggm.selection.groups.causes import assess, unsound
from lvggm.selection.groups.changes import Changes, rotations

# A smaller fall of the criterion is no reason to search on.
_NEGLIGIBLE = 0.5
# A trial counts as the square of its parameters, which is roughly its cost, but as at least 500².
_WORK, _LEAST_WORK = 5e7, 500**2
# A search for a model that holds gives up unless two steps take a quarter off its misfit.
_PACE = 0.75

Progress = Callable[[str], object]


class Found(NamedTuple):
    model: Model
    value: float
    origin: str


class Level(NamedTuple):
    """One answer, with the criterion that it was fitted to and the models that it beat."""

    criterion: Criterion
    found: Found
    rivals: dict[int, Found]

    @property
    def model(self) -> Model:
        return self.found.model

    @property
    def h(self) -> int:
        return self.model.support.h


def most_latents(p: int) -> int:
    """Ledermann's bound: more factors would have more parameters than the covariance."""
    return int((2 * p + 1 - math.sqrt(8 * p + 1)) / 2 + 1e-9)


def calibrate(criterion: Criterion, model: Model) -> tuple[Criterion, Model]:
    """Improve the model at its own dispersion, and again at plain prices if it comes to hold."""
    criterion = criterion.dispersed(misfit(criterion, model).dispersion)
    model = improve(criterion, model)
    if criterion.dispersion > 1 and misfit(criterion, model).holds:
        criterion = criterion.dispersed(1.0)
        model = improve(criterion, model)
    return criterion, model


class Search:
    """The best model so far for each number of latent variables, up to `limit`.

    Unsound latent variables are removed from every trial, unless their number is `fixed`.
    """

    def __init__(
        self, criterion: Criterion, limit: int, progress: Progress, *, fixed: bool = False
    ) -> None:
        self.criterion, self.limit, self.progress, self.fixed = criterion, limit, progress, fixed
        self.best: dict[int, Found] = {}
        self._work = 0

    @property
    def leader(self) -> Found:
        return min(self.best.values(), key=lambda found: (found.value, found.model.support.h))

    def level(self, found: Found | None = None) -> Level:
        found = found or self.leader
        if self._work > _WORK:
            found = found._replace(model=replace(found.model, hurried=True))
        return Level(self.criterion, found, dict(self.best))

    def begin(self, start: Start, origin: str) -> Level:
        """The first model, which sets the dispersion."""
        model = self._sound(fit_start(self.criterion, start))
        self.criterion, model = calibrate(self.criterion, model)
        self._keep(model, origin)
        return self.level()

    def offer(self, start: Start, origin: str, *, effort: float = 1.0) -> Model:
        """A further model, which is abandoned if it falls far behind."""
        rival = self.leader.value if self.best and not self.fixed else math.inf
        model = improve(self.criterion, fit_start(self.criterion, start), rival, effort)
        return self._keep(model, origin, rival)

    def descend(self, *, to_hold: bool = False) -> Found:
        """Take the first change that lowers the criterion, again and again."""
        changes, excesses = Changes(self.criterion, self.limit), []
        while self._step(changes.of(self.leader.model)):
            if to_hold:
                overall = misfit(self.criterion, self.leader.model).overall
                excesses.append(overall - tuning.MODEL_HOLDS)
                if len(excesses) > 2 and excesses[-1] > max(_PACE * excesses[-3], 0.0):
                    break
        return self.leader

    def fix(self, count: int) -> Level:
        """The best model with `count` latent variables, starting from the leader."""
        criterion, model, self.fixed = self.criterion, self.leader.model, True
        if model.support.h == count:
            return self.level()
        self.offer(factors.start(criterion, count), "factor analysis" if count else "edges alone")
        while count and (h := model.support.h) != count:
            self.progress(f"Search 3 of 4: moving from {h} latent variables to {count}")
            if h < count:
                self.offer(
                    growing.grown(model, growing.missing_groups(criterion, model)[:1]), "more"
                )
                if cuts := growing.cuts(criterion, model)[:1]:
                    self.offer(growing.halved(model, cuts), "split")
            else:
                weakest = [int(shrinking.merits(criterion, model).argmin())]
                self.offer(shrinking.shrunk(model, weakest), "fewer")
            model = self.best[h + (1 if h < count else -1)].model
        return self.rotate(count)

    def rotate(self, count: int) -> Level:
        """The best model with `count` latent variables, turned while that pays."""
        while True:
            before = self.best[count]
            for start in rotations(self.criterion, before.model):
                self.offer(start, "rotated")
            if self.best[count].value > before.value - _NEGLIGIBLE:
                return self.level(self.best[count])

    def _step(self, trials: Iterator[tuple[str, Start]]) -> bool:
        leader = self.leader
        h = leader.model.support.h
        self.progress(f"Search 3 of 4: trying graphs near the best so far ({h} latent variables)")
        for origin, start in trials:
            self._work += max(len(leader.model.x) ** 2, _LEAST_WORK)
            if self._work > _WORK:
                return False
            try:
                model = self.offer(start, origin)
                if origin in ("split", "more") and not self.criterion.linked:
                    # Overlapping groups are rarely proposed right, and only a rotation parts them.
                    for turned in rotations(self.criterion, model):
                        self.offer(turned, origin)
            except (IndistinctError, np.linalg.LinAlgError):  # A degenerate trial only loses.
                continue
            if self.leader.value < leader.value - _NEGLIGIBLE:
                return True
        return False

    def _sound(self, model: Model) -> Model:
        hurried = model.hurried
        while True:
            faulty, anchors = unsound(self.criterion, model), model.support.anchors
            crossed = np.zeros_like(model.support.members)
            if anchors is not None:  # Before a community goes, the cross-loadings that undo it do.
                near = anchors[:, faulty].any(axis=1, keepdims=True) | faulty
                crossed = near & ~anchors & model.support.members
            if crossed.any():
                start = Start.of(model)._replace(loadings=model.loadings * ~crossed)
            elif faulty.any() and not self.fixed:
                start = shrinking.shrunk(model, np.flatnonzero(faulty))
            elif (mended := without_usurpers(model)) is not None:
                start = mended
            else:
                return model
            model = replace(fit_start(self.criterion, start), hurried=hurried)

    def _keep(self, model: Model, origin: str, rival: float = math.inf) -> Model:
        if (sound := self._sound(model)) is not model:
            # Edges may stand in for what was removed. Loadings would only bring it back.
            edges = replace(self.criterion, movable=self.criterion.movable - {"loadings"})
            model = self._sound(improve(edges, sound, rival, BRIEF))
        h, value = model.support.h, assess(self.criterion, model)
        if h not in self.best or value <= self.best[h].value:
            self.best[h] = Found(model, value, origin)
        return model
