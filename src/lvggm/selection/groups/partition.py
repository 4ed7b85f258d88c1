"""Groups that do not overlap, each with one latent variable: the form a researcher would name."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.gram import among
from lvggm.selection import tuning
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start
from lvggm.selection.groups import factors
from lvggm.selection.groups.causes import runs_of_edges


@dataclass(frozen=True)
class Partition:
    """`pattern` holds least-squares loadings, p x h, and `correlation` the latent correlations."""

    pattern: Floats
    correlation: Floats

    @classmethod
    def of(cls, correlations: Correlations, members: Bools) -> "Partition":
        """Principal-axis factoring of each group, which may also overlap the others."""
        pattern = np.zeros(members.shape)
        for latent, chosen in enumerate(members.T):
            pattern[chosen, latent] = factors.principal_axis(among(correlations.matrix, chosen))
        lengths = (pattern**2).sum(axis=0)
        correlation = pattern.T @ correlations.times(pattern) / np.outer(lengths, lengths)
        np.fill_diagonal(correlation, 1.0)
        return cls(pattern, correlation)

    @classmethod
    def labelled(cls, correlations: Correlations, labels: Ints) -> "Partition":
        """Labels that too few variables hold count as none, like -1."""
        members = labels[:, None] == np.arange(labels.max() + 1)
        return cls.of(correlations, members[:, members.sum(axis=0) >= 2])

    @property
    def h(self) -> int:
        return self.pattern.shape[1]

    @property
    def labels(self) -> Ints:
        return (
            np.column_stack((np.zeros(len(self.pattern)), np.abs(self.pattern))).argmax(axis=1) - 1
        )

    def start(self, *, anchored: bool = False) -> Start:
        noise = np.maximum(1 - (self.pattern**2).sum(axis=1), 0.1)[:, None]
        scale = np.sqrt(1 + (self.pattern**2 / noise).sum(axis=0))
        start = Start.without_edges(1 / noise[:, 0], self.pattern / noise / scale)
        return start._replace(anchors=self.pattern != 0) if anchored else start

    def supported(self, criterion: Criterion, caused: Bools | None = None) -> "Partition":
        """Without the members and groups that are not worth their price, or are edges.

        A group of variables that are known to be `caused` is not tested for that.
        """
        pattern, images = self.pattern, criterion.correlations.times(self.pattern)
        rest = (pattern * images).sum(axis=0) - 2 * pattern * images + pattern**2
        # Each variable's squared correlation with the rest of its group.
        shared = np.minimum((images - pattern) ** 2 / np.maximum(rest, 1e-12), 0.99)
        statistics = -criterion.n * np.log1p(-shared) / criterion.scarcity[:, None]
        kept = (
            (pattern != 0)
            & (statistics > criterion.loading_price)
            & (shared > (2 * tuning.FAINT) ** 2)
        )
        kept &= ~criterion.strays(statistics, pattern != 0)
        signals = kept * pattern**2 / (1 - pattern**2)
        gains = criterion.n * (np.log1p(signals).sum(axis=0) - np.log1p(signals.sum(axis=0)))
        # Among many variables, the luckiest few would gain the log of their choices and signs.
        sizes = kept.sum(axis=0)
        choices = -np.log(criterion.p + 1) - betaln(criterion.p - sizes + 1, sizes + 1)
        luck = 2 * (choices + np.log(2) * sizes)
        kept &= gains > criterion.edge_price + np.maximum(criterion.loading_price * sizes, luck)
        kept &= kept.sum(axis=0) >= criterion.least_members
        tested = np.flatnonzero((kept if caused is None else kept & ~caused[:, None]).any(axis=0))
        groups = [np.flatnonzero(kept[:, latent]) for latent in tested]
        kept[:, tested[runs_of_edges(criterion, groups)]] = False
        if kept.sum() == np.count_nonzero(pattern):
            return self
        return Partition.labelled(
            criterion.correlations, np.where(kept.any(axis=1), self.labels, -1)
        )

    def distinct(self, criterion: Criterion) -> "Partition":
        """With the latent variables merged that no researcher would tell apart."""
        partition = self
        while pairs := partition.alike(criterion):
            names = np.append(np.arange(partition.h), -1)
            names[[*pairs]] = [*pairs.values()]
            partition = Partition.labelled(criterion.correlations, names[partition.labels])
        return partition

    def alike(self, criterion: Criterion) -> dict[int, int]:
        """Disjoint, highly correlated pairs whose members hold no second axis above the noise.

        Less correlation will do if the whole table has just one.
        """
        sizes, matrix = np.abs(np.triu(self.correlation, 1)), criterion.correlations.matrix
        pairs: dict[int, int] = {}
        taken = np.zeros(self.h, bool)
        for place in np.argsort(-sizes, axis=None, kind="stable")[: (sizes >= tuning.CLOSE).sum()]:
            first, second = divmod(int(place), self.h)
            if taken[first] or taken[second]:
                continue
            if sizes[first, second] < min(tuning.ALIKE, 1 - 1.5 / math.sqrt(criterion.n)):
                return pairs or ({first: second} if factors.has_one_axis(criterion) else {})
            both = np.flatnonzero(self.pattern[:, [first, second]].any(axis=1))
            edge = (1 + math.sqrt(len(both) / criterion.n)) ** 2
            if factors.second_eigenvalue(among(matrix, both)) < edge:
                pairs[first], taken[[first, second]] = second, True
        return pairs


def rotated_partition(criterion: Criterion, count: int) -> Partition:
    """Each variable goes to its largest loading in an oblique rotation of `count` factors."""
    pattern = factors.oblique_pattern(
        criterion.correlations, factors.factor_analysis(criterion.correlations, count)
    )
    return Partition.labelled(criterion.correlations, np.abs(pattern).argmax(axis=1))
