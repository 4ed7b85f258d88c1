"""Adding entries by score statistic and dropping them by Wald statistic, in batches.

A quadratic model of the loss proposes each batch, and the refitted model's criterion judges it.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.convex.dense import damped_cholesky, invert
from lvggm.kernels.stepwise import stepwise
from lvggm.selection.fit.candidates import absent_edges, absent_loadings
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.expansion import BLOCK, Block, Expansion
from lvggm.selection.fit.fitting import IndistinctError, maximise, refit_links
from lvggm.selection.fit.links import link_information, link_weights
from lvggm.selection.fit.support import Model, Support

# A round costs about the square of the parameters, so a large model gets fewer.
_WORK, _MIN_ROUNDS, _MAX_ROUNDS, _MAX_REFUSALS = 1.2e7, 4, 40, 3
# All further moves are taken to gain at most this many times what the next batch promises.
_OUTLOOK = 3
# A batch is fitted to within this share of the gain that it promises.
_SLACK = 0.002
#: The effort that shows where a start leads, or mends a small change.
BRIEF = 0.2
_NONE = np.empty(0)


class _Proposal(NamedTuple):
    support: Support
    starts: tuple[Floats, ...]
    gain: float
    longest: int  # The most moves that one block made.
    openings: list[tuple[int, int]]  # The pair of nodes of each block's first move.


def improve(
    criterion: Criterion, model: Model, rival: float = math.inf, effort: float = 1.0
) -> Model:
    """Make batches of moves while they lower the criterion and it might yet reach `rival`."""
    value, refusals, limit = criterion.of(model), 0, math.inf
    barred: set[tuple[int, int]] = set()
    quadratic = _Quadratic(criterion, model)
    for turn in count():
        if (proposal := quadratic.propose(limit, barred)) is None:
            break
        if limit == math.inf and _OUTLOOK * proposal.gain + criterion.edge_price < value - rival:
            break
        if turn >= effort * min(max(_WORK / len(model.x) ** 2, _MIN_ROUNDS), _MAX_ROUNDS):
            return replace(model, hurried=proposal.gain > criterion.edge_price)
        trial = _fitted(criterion, model, proposal)
        if (reached := criterion.of(trial)) < value - 0.01:
            limit = 4 * limit if proposal.longest == limit else math.inf
            model, value, quadratic = trial, reached, _Quadratic(criterion, trial)
        elif proposal.longest > 1:
            limit = max(proposal.longest // 4, 1)
        elif (refusals := refusals + 1) < _MAX_REFUSALS:
            barred.update(proposal.openings)
        else:
            break
    return model


def _fitted(criterion: Criterion, model: Model, proposal: _Proposal) -> Model:
    support, slack = proposal.support, _SLACK * proposal.gain
    try:
        if criterion.movable == {"links"}:
            return refit_links(criterion, model, support)
        return maximise(criterion, support, *proposal.starts, near=model.latents, slack=slack)
    except IndistinctError:
        return model  # Refused, like any batch that gains nothing.


class _Table(NamedTuple):
    """One block's information, swept on its present parameters. See `kernels.stepwise`."""

    block: Block
    swept: Floats
    response: Floats
    floors: Floats


class _Quadratic:
    """The model's parameters, the most promising others, and then the links, as pairs of nodes."""

    def __init__(self, criterion: Criterion, model: Model) -> None:
        self.criterion, self.model = criterion, model
        support, p = model.support, criterion.p
        self.first, self.second, self.slopes = support.first, support.second, model.slopes
        self.values, self.present = model.x, np.ones(len(model.x), bool)
        self.tables: list[_Table] = []
        if criterion.movable - {"links"}:
            self._add_edges_and_loadings()
        if "links" in criterion.movable and support.h > 1:
            self._add_links()
        first, second = self.first, self.second
        self.loading = loading = (first < p) & (second >= p)
        edge, link = second < p, first >= p
        self.prices, self.extras = np.full(len(first), criterion.link_price), np.zeros(len(first))
        self.prices[edge] = criterion.edge_prices(first[edge], second[edge])
        scarcity = criterion.scarcity[first[loading]]
        self.prices[loading] = criterion.loading_price * scarcity
        self.extras[loading] = (criterion.cross_loading_price - criterion.loading_price) * scarcity
        self.stuck = first == second
        for kind, chosen in (("edges", edge), ("loadings", loading), ("links", link)):
            self.stuck |= chosen & (kind not in criterion.movable)
        if support.anchors is not None:
            self.stuck[loading] |= support.anchors[first[loading], second[loading] - p]

    def _extend(self, first: Ints, second: Ints, slopes: Floats, values: Floats = _NONE) -> None:
        """More parameters. The leading ones, which have `values`, are present."""
        self.first, self.second = np.append(self.first, first), np.append(self.second, second)
        self.slopes = np.append(self.slopes, slopes)
        self.values = np.concatenate((self.values, values, np.zeros(len(first) - len(values))))
        self.present = np.append(self.present, np.arange(len(first)) < len(values))

    def _add_table(self, block: Block, table: Floats) -> None:
        """The block's first m parameters are present."""
        slopes, values = self.slopes[block.positions], self.values[block.positions]
        m, floors = self.present[block.positions].sum(), 1e-5 * np.abs(table.diagonal()) + 1e-300
        inverse = invert(damped_cholesky(table[:m, :m]))
        regression = inverse @ table[:m, m:]
        response = np.concatenate(
            (values[:m] - inverse @ slopes[:m], slopes[:m] @ regression - slopes[m:])
        )
        table[m:, m:] -= table[m:, :m] @ regression
        table[:m, :m], table[:m, m:], table[m:, :m] = -inverse, regression, regression.T
        self.tables.append(_Table(block, table, response, floors))

    def _add_edges_and_loadings(self) -> None:
        criterion, model = self.criterion, self.model
        expansion = Expansion(criterion, model)
        if "edges" in criterion.movable:
            self._extend(*absent_edges(expansion))
        if "loadings" in criterion.movable:
            variables, latents = absent_loadings(expansion)
            self._extend(variables, criterion.p + latents, model.loading_slopes[variables, latents])
        for block in expansion.blocks(self.first, self.second):
            index = block.positions
            self._add_table(block, expansion.information(self.first[index], self.second[index]))

    def _add_links(self) -> None:
        criterion, model, links = self.criterion, self.model, self.model.support.links
        assert links is not None
        latents, loadings = model.latents, model.loadings
        weights = loadings @ latents.spread
        gradient = weights.T @ criterion.correlations.times(weights) - latents.explained
        scale = latents.explained.diagonal()
        merits = np.triu(~links) * gradient**2 / np.outer(scale, scale)
        best = np.argsort(-merits, axis=None, kind="stable")[: BLOCK + len(links)]
        absent = np.unravel_index(best[merits.ravel()[best] > 0], links.shape)
        rows, cols = map(np.append, np.nonzero(np.triu(links)), absent)
        index = len(self.first) + np.arange(len(rows))
        self._extend(
            criterion.p + rows,
            criterion.p + cols,
            2 * link_weights(rows, cols) * gradient[rows, cols],
            latents.block[np.triu(links)],
        )
        table = link_information(latents.spread, latents.covariance, rows, cols, criterion.barrier)
        self._add_table(Block(index, np.ones(len(rows), bool)), table)

    def propose(self, limit: float, barred: set[tuple[int, int]]) -> _Proposal | None:
        """The best support at most `limit` moves away in each block."""
        criterion, support = self.criterion, self.model.support
        stuck = self.stuck.copy()
        for first, second in barred:
            stuck |= (self.first == first) & (self.second == second)
        owners = np.where(self.loading, self.second - criterion.p, -1)
        sizes, counts = support.members.sum(axis=0), support.members.sum(axis=1)
        present, change = self.present.copy(), np.zeros(len(self.first))
        unit, gain, longest, openings = 2 / criterion.weight, 0.0, 0, []
        for (index, owned), swept, before, floors in self.tables:
            chosen, response = self.present[index], before.copy()
            moves, opening, gained = stepwise(
                swept, response, chosen, unit * self.prices[index], unit * self.extras[index],
                floors, stuck[index] | ~owned, self.first[index], owners[index], counts, sizes,
                criterion.least_members, criterion.group_size is not None,
                int(min(limit, 2 * len(index))),
            )  # fmt: skip
            if moves:
                change[index] += response * chosen - before * self.present[index]
                present[index[owned]] = chosen[owned]
                gain, longest = gain + gained / unit, max(longest, moves)
                openings.append((self.first[index[opening]], self.second[index[opening]]))
        if not longest:
            return None
        return _Proposal(*self._pack(present, change), gain, longest, openings)

    def _pack(self, present: Bools, change: Floats) -> tuple[Support, tuple[Floats, ...]]:
        old, p = self.model.support, self.criterion.p
        order = np.append(
            np.flatnonzero(present & (self.second < p)), np.flatnonzero(present & self.loading)
        )
        links, linking = old.links, self.first >= p
        if linking.any():
            links = np.zeros((old.h, old.h), bool)
            links[self.first[linking] - p, self.second[linking] - p] = present[linking]
            links |= links.T
        support = Support(p, old.h, self.first[order], self.second[order], links, old.anchors)
        values, change = self.values[order], change[order]
        return support, (values + change, values + 0.3 * change)
