"""Groupings of one table from coarse to fine: its communities at rising resolutions."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lvggm._types import Ints
from lvggm.convex.dense import cholesky
from lvggm.data.correlate.gram import DENSE_UP_TO
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import fit_start
from lvggm.selection.fit.support import Model
from lvggm.selection.groups.causes import assess, unsound
from lvggm.selection.groups.communities import Communities, partial_weights
from lvggm.selection.groups.factors import principal_axis
from lvggm.selection.groups.partition import Partition, rotated_partition

MOST_LEVELS = 4
# The resolutions rise by this factor, and reach so many steps to either side of the default.
_STEP, _COARSER, _FINER = 1.13, 5, 10
# For each row. The correlations of more latent variables are too nearly singular to fit.
_MOST_CAUSES = 2 / 3


class Groupings:
    def __init__(self, criterion: Criterion) -> None:
        self.criterion = criterion
        self._labels: dict[float, Ints] = {}
        self._tested: dict[bytes, Partition] = {}

    @cached_property
    def _communities(self) -> Communities:
        return Communities(partial_weights(self.criterion))

    def at(self, step: int) -> Partition:
        """The communities that pass as causes, so many steps above the default resolution."""
        return self._at(self._resolution * _STEP**step, step)

    @cached_property
    def _resolution(self) -> float:
        """Modularity is relative to the whole table. Variables of no cause should not count."""
        placed = self._at(tuning.RESOLUTION, 0).labels >= 0
        share = self._communities.degrees[placed].sum()
        return tuning.RESOLUTION / max(share, 1 / 4) if 0 < share < 1 / _STEP else tuning.RESOLUTION

    def _at(self, resolution: float, step: int) -> Partition:
        if resolution not in self._labels:
            self._labels[resolution] = self._communities.best(resolution, pairs=step > 0)
        labels = self._labels[resolution]
        if (key := labels.tobytes()) not in self._tested:
            caused = self.at(0).labels >= 0 if step > 0 else None
            if step >= 0 and self.criterion.p > DENSE_UP_TO:
                labels = self._parted(labels)
            partition = Partition.labelled(self.criterion.correlations, labels)
            self._tested[key] = partition.distinct(self.criterion).supported(self.criterion, caused)
        return self._tested[key]

    def _parted(self, labels: Ints) -> Ints:
        """With the communities cut that hold several causes which hardly correlate.

        In a wide table, noise joins small groups however unrelated they are.
        """
        from scipy.sparse.csgraph import connected_components  # Slow to import.

        criterion, pieces = self.criterion, np.zeros_like(labels)
        for label in range(labels.max() + 1):
            among = self._communities.weights[at := np.flatnonzero(labels == label)][:, at]
            pieces[at] = pieces.max() + 1 + Communities(among).best(1.0, pairs=False)
        everyone = np.ones(criterion.p, bool)
        causes = Partition.labelled(criterion.correlations, pieces).supported(criterion, everyone)
        homes, own = labels[np.abs(causes.pattern).argmax(axis=0)], causes.labels
        related = (np.abs(causes.correlation) > tuning.CONTRAST) & (homes[:, None] == homes)
        families = connected_components(related, directed=False)[1]
        counts = np.bincount(
            homes[np.unique(families, return_index=True)[1]], minlength=len(labels)
        )
        parts = np.append(labels.max() + 1 + families, -1)[own]
        room = criterion.n * _MOST_CAUSES - np.count_nonzero(counts)
        cut = (counts > 1) & (np.cumsum(np.maximum(counts - 1, 0)) <= room)
        return np.where(cut[labels], parts, labels)

    def smaller(self, count: int) -> Iterator[Partition]:
        """With over `count` groups. Communities merge small ones, the more in a large table."""
        for option in map(self.at, (2, _FINER - 2)):
            if option.h > count:
                count = option.h
                yield option

    def coarser(self, model: Model, *, exact: bool) -> list[Partition]:
        """Those whose groups could be causes of this model's latent variables."""
        options = (self.at(step) for step in range(-1, -_COARSER - 1, -1))
        return [
            option
            for option in options
            if 1 < option.h < model.support.h and gathers(model, option.labels, exact=exact)
        ]

    def finer(self, count: int) -> Iterator[Partition]:
        """Those with more than `count` groups that are worth their price, from the finest down.

        They end where the groups crumble, or are too many for their correlations to be estimated.
        """
        options: list[Partition] = []
        for option in map(self.at, range(1, _FINER + 1)):
            crumbs = np.count_nonzero(option.pattern) < tuning.FINEST * option.h
            if option.h > count + 1 and (crumbs or cholesky(option.correlation) is None):
                break
            options += [option] * (option.h > count)
        for option in sorted(options, key=lambda option: -option.h):
            if self._bare_value(option) < self._default_value:
                yield option

    def _bare_value(self, partition: Partition) -> float:
        return assess(self.criterion, fit_start(self.criterion, partition.start()))

    @cached_property
    def _default_value(self) -> float:
        return self._bare_value(self.at(0))

    def of_size(self, count: int) -> tuple[Partition, str] | None:
        """The sounder, or else likelier, of two partitions into `count` groups, if there is one."""
        criterion = self.criterion
        options = [(rotated_partition(criterion, count), "factor analysis")]
        if (labels := self._communities.exactly(count)) is not None:
            options.append((Partition.labelled(criterion.correlations, labels), "communities"))

        def rank(option: tuple[Partition, str]) -> tuple[int, float]:
            model = fit_start(criterion, option[0].start())
            return int(unsound(criterion, model).sum()), model.loss

        return min((option for option in options if option[0].h == count), key=rank, default=None)


def representatives(given: list[Ints], options: list[Partition]) -> list[Partition]:
    """The options that fill up the ladder, so that each of the others is much like some level."""
    labels = [*given, *(option.labels for option in options)]
    likeness = np.array([[_agreement(one, other) for one in labels] for other in labels])
    counts, chosen = [each.max() + 1 for each in labels], list(range(len(given)))
    while len(chosen) < MOST_LEVELS:
        taken = {counts[place] for place in chosen}
        if not (left := [place for place, count in enumerate(counts) if count not in taken]):
            break
        covered = np.maximum(likeness[left], likeness[chosen].max(axis=0))[:, len(given) :]
        chosen.append(left[covered.sum(axis=1).round(9).argmax()])
    return [options[place - len(given)] for place in chosen[len(given) :]]


def _crossed(one: Ints, other: Ints) -> Ints:
    """How many variables have each pair of labels. The first row and column are for -1."""
    counts = np.zeros((one.max() + 2, other.max() + 2), np.int64)
    np.add.at(counts, (one + 1, other + 1), 1)
    return counts


def _agreement(one: Ints, other: Ints) -> float:
    """Of the pairs that either grouping joins, about the share that both do (Dice's index)."""
    counts = _crossed(one, other)
    both, first, second = (
        (sizes * (sizes - 1)).sum()
        for sizes in (counts[1:, 1:], counts[1:].sum(axis=1), counts[:, 1:].sum(axis=0))
    )
    return float(2 * both / max(first + second, 1))


def gathers(fine: Model, labels: Ints, *, exact: bool = True) -> bool:
    """Whether broader groups are causes of these latent variables, which do not merely correlate.

    If the model is `exact`, those under one group must correlate clearly more with each other than
    with any other; and one such family could be chance, unless it is close. If not, the model is
    itself a convention, and it is enough that some correlate clearly.
    """
    above = _crossed(fine.labels, labels)[1:].argmax(axis=1)
    sizes, within, apart = np.abs(fine.latents.correlation[: len(above), : len(above)]), [], []
    for group in np.unique(above[above > 0]):
        family = above == group
        if (count := family.sum()) > 1:
            within.append((sizes[np.ix_(family, family)].sum() - count) / (count * (count - 1)))
            apart.append(sizes[np.ix_(family, ~family)].mean(axis=0).max(initial=0.0))
    if not within:
        return False
    if not exact:
        return bool(max(within) > tuning.CONTRAST)
    contrast = (np.mean(within) - np.mean(apart)) / (1 - np.mean(apart))
    return bool(contrast > tuning.CONTRAST and (len(within) > 1 or np.mean(within) > tuning.CLOSE))


def has_general_cause(model: Model) -> bool:
    """Whether one cause explains most of the variance of most latent variables."""
    if model.support.h < 3:  # Any two have a common cause.
        return False
    return bool(np.median(principal_axis(model.latents.correlation) ** 2) > 0.5)
