"""Stepwise selection on a quadratic model of the likelihood."""

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.kernels.jit import inner, kernel


@inner
def _sweep(table: Floats, response: Floats, active: Bools, pivot: int, column: Floats) -> None:
    """Move one parameter in or out, by the symmetric sweep operator."""
    inverse = 1.0 / table[pivot, pivot]
    sign = -inverse if active[pivot] else inverse
    own = response[pivot]
    for i in range(column.size):
        column[i] = table[pivot, i]
    for i in range(column.size):
        row, factor = table[i], column[i] * inverse
        for j in range(column.size):
            row[j] -= factor * column[j]
        response[i] -= factor * own
    for i in range(column.size):
        table[i, pivot] = table[pivot, i] = column[i] * sign
    table[pivot, pivot], response[pivot] = -inverse, own * sign
    active[pivot] = not active[pivot]


@kernel("f2 f1 b1 f1 f1 f1 b1 i1 i1 i1 i1 i b i")
def stepwise(
    swept: Floats,
    response: Floats,
    active: Bools,
    prices: Floats,
    extras: Floats,
    floors: Floats,
    stuck: Bools,
    variables: Ints,
    owners: Ints,
    counts: Ints,
    sizes: Ints,
    least: int,
    fixed_size: bool,
    max_moves: int,
) -> tuple[int, int, float]:
    """Make the best move, repeatedly; return their number, the first's parameter, and the gain.

    `swept` is the information swept on the active parameters, and `response` their estimates
    beside the others' scores. So response² / |diagonal| is a Wald or a score statistic, to be
    set against `prices`. A parameter enters only if its diagonal is above its floor.

    A loading joins one of `variables` to one of `owners`; other parameters have the owner -1.
    It costs its `extras` more if the variable has another. `counts` and `sizes` hold the loadings
    of each variable and latent variable. A loading may replace the variable's weakest or, with
    `fixed_size`, the group's, which is then its only way in. Groups keep `least` members.
    """
    table, column = swept, np.empty(response.size)
    keys = owners if fixed_size else variables
    weakest = np.empty(max(counts.size, sizes.size), np.int64)
    first, gained = -1, 0.0
    for moves in range(max_moves):
        top, entering, leaving = 1e-9, -1, -1
        for i in range(response.size):
            column[i] = response[i] ** 2 / (abs(table[i, i]) + 1e-300)
            if owners[i] >= 0:
                weakest[keys[i]] = -1
        for i in range(response.size):
            if stuck[i] or not active[i]:
                continue
            gain = prices[i] - column[i]
            if owners[i] >= 0:
                if sizes[owners[i]] <= least and not fixed_size:
                    continue
                if weakest[keys[i]] < 0 or column[i] < column[weakest[keys[i]]]:
                    weakest[keys[i]] = i
                gain = -1.0 if fixed_size else gain + extras[i] * (counts[variables[i]] > 1)
            if gain > top:
                top, entering, leaving = gain, -1, i
        for i in range(response.size):
            if stuck[i] or active[i] or table[i, i] <= floors[i]:
                continue
            gain = column[i] - prices[i]
            if owners[i] >= 0:
                gain = -1.0 if fixed_size else gain - extras[i] * (counts[variables[i]] > 0)
                j = weakest[keys[i]]
                if j >= 0:
                    ratio = table[j, i] / table[i, i]
                    kept = response[j] - ratio * response[i]
                    swap = column[i] - kept * kept / abs(table[j, j] - ratio * table[j, i])
                    if swap > top and swap > gain:
                        top, entering, leaving = swap, i, j
            if gain > top:
                top, entering, leaving = gain, i, -1
        if entering < 0 and leaving < 0:
            return moves, first, gained
        if moves == 0:
            table, first = swept.copy(), entering if entering >= 0 else leaving
        gained += top
        for pivot in (entering, leaving):
            if pivot >= 0:
                if owners[pivot] >= 0:
                    sizes[owners[pivot]] += -1 if active[pivot] else 1
                    counts[variables[pivot]] += -1 if active[pivot] else 1
                _sweep(table, response, active, pivot + 0, column)
    return max_moves, first, gained
