"""The extended BIC that every move must lower."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.gram import Gram, Matrix
from lvggm.selection import tuning
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.support import Model

# In units of deviance: see `links`.
_BARRIER = 0.01
# How many times the diagonal of C⁻¹ that of S may reach before it is held back.
_HEYWOOD_CEILING = 12.0


@dataclass(frozen=True)
class Criterion:
    """The deviance over the dispersion, plus a price for each part of the graph.

    Attributes
    ----------
    linked : whether latent variables may have links.
    pair_counts : the rows that each correlation is worth. A statistic that rests on fewer than n
        is inflated by the ratio, so its price rises by the same ratio.
    margin : how many times more than that the residuals are worth, by which a misfit is judged.
        None unless n was lowered for tails, weights or dependence.
    dispersion : how many times larger the residuals are than sampling error explains.
    loading_share : the price of a variable's first loading, over that of an edge.
    movable : which of "edges", "loadings" and "links" the search may add and drop.
    edges : the edges of every model, where the user has fixed them.
    """

    correlations: Correlations
    n: float
    linked: bool
    pair_counts: Matrix | None = None
    margin: float | None = None
    group_size: int | None = None
    dispersion: float = 1.0
    loading_share: float = 0.5
    movable: frozenset[str] = frozenset({"edges", "loadings"})
    edges: tuple[Ints, Ints] | None = None

    @property
    def p(self) -> int:
        return self.correlations.p

    @property
    def least_members(self) -> int:
        """Two members identify a latent variable only through its links."""
        return 2 if self.linked else 3

    @property
    def weight(self) -> float:
        """What one unit of loss counts."""
        return self.n / self.dispersion

    @property
    def barrier(self) -> float:
        return _BARRIER / self.n

    @cached_property
    def ceilings(self) -> Floats:
        return _HEYWOOD_CEILING * self.correlations.inflation

    @cached_property
    def edge_price(self) -> float:
        return math.log(self.n) + 2 * math.log(self.p)

    @property
    def loading_price(self) -> float:
        return self.loading_share * self.edge_price

    @property
    def cross_loading_price(self) -> float:
        """Of a variable's further loadings, which without links must also carry correlations."""
        return self.edge_price if self.linked else self.loading_price

    @property
    def link_price(self) -> float:
        return math.log(self.n)

    @cached_property
    def scarcity(self) -> Floats:
        """The factor on the price of each variable's loadings."""
        if self.pair_counts is None:
            return np.ones(self.p)
        if isinstance(counts := self.pair_counts, Gram):
            return self.n * (self.p - 1) / (counts @ np.ones(self.p) - counts.diagonal()).clip(1e-6)
        shared = np.where(np.eye(self.p, dtype=bool), 0.0, counts)
        return (
            self.n * np.maximum((shared > 0).sum(axis=1), 1) / np.maximum(shared.sum(axis=1), 1e-6)
        )

    @property
    def salience(self) -> float:
        """How many times a salient partial correlation pays for its edge."""
        return self.n * tuning.SALIENT**2 / self.edge_price

    def dispersed(self, measured: float) -> "Criterion":
        return replace(self, dispersion=min(measured, max(self.salience, 1.0)))

    def loading_statistics(self, model: Model) -> Floats:
        """Roughly each loading's Wald statistic."""
        statistics = self.weight * model.loadings**2 * model.latents.explained.diagonal()
        return statistics / (model.diagonal * self.scarcity)[:, None]

    def priced(self, model: Model) -> "Criterion":
        """A loading is cheap only so that weak groups can be found. Among strong ones it is not."""
        statistics = self.loading_statistics(model)[model.support.members]
        usual = np.median(statistics) / self.edge_price if len(statistics) else 0.0
        return replace(self, loading_share=float(np.clip(tuning.STRONG * usual, 0.5, 1.0)))

    def strays(self, statistics: Floats, members: Bools) -> Bools:
        """Loadings that are faint beside the rest of their group, which would collect noise."""
        ordered = np.sort(np.where(members, statistics, np.inf), axis=0)
        usual = ordered[members.sum(axis=0) // 4, np.arange(members.shape[1])]
        return statistics < np.minimum(tuning.STRAY * usual, 0.8 * self.edge_price)

    def edge_prices(self, rows: Ints, cols: Ints) -> Floats:
        if self.pair_counts is None:
            return np.full(len(rows), self.edge_price)
        return self.edge_price * self.n / np.maximum(self.pair_counts[rows, cols], 1e-6)

    def of(self, model: Model) -> float:
        """Without what `groups.causes.assess` adds, which no single move changes."""
        support = model.support
        (variables, latents), further = support.loadings, self.cross_loading_price
        counts = np.bincount(variables, minlength=self.p)[variables]
        loadings = further - (further - self.loading_price) / counts
        sizes = np.bincount(latents, minlength=support.h)
        groups = np.bincount(latents, loadings * self.scarcity[variables], support.h)
        # A few loadings could be edges, so they never come cheaper.
        groups = np.maximum(groups, np.minimum(sizes, tuning.FEW) * self.edge_price)
        price = self.edge_prices(*support.edges).sum() + groups.sum()
        if support.links is not None:
            price += self.link_price * (support.links.sum() - support.h) / 2
        return self.weight * model.loss + float(price) + support.h * self.edge_price
