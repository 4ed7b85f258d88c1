"""Sparse LDLᵀ of S, with the entries of S⁻¹ on its pattern (Takahashi's recurrence).

SciPy has neither a sparse Cholesky factorisation nor selected inversion. Step t eliminates
variable ``order[t]``, whose remaining neighbours go, in rising order, in the steps
``later[starts[t]:starts[t + 1]]``. A matrix on that pattern is stored as its p diagonal entries by
step, and then those of `later`. `slots` gives the place there of each entry of S.
"""

import math

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import inner, kernel


@kernel("i1 i1 f i1 i1 i1")
def eliminate(
    rows: Ints, cols: Ints, budget: float, order: Ints, starts: Ints, later: Ints
) -> bool:
    """Plan a minimum-degree elimination. False if it outgrows `later` or `budget` operations.

    Here `later` gets variables, not yet steps.
    """
    p = order.size
    joined = np.zeros((p, p // 8 + 1), np.uint8)  # A bit for each pair.
    degree = np.zeros(p, np.int32)
    for entry in range(p, rows.size):
        for i, j in ((rows[entry], cols[entry]), (cols[entry], rows[entry])):
            joined[i, j >> 3] |= 1 << (j & 7)
            degree[i] += 1
    starts[0] = end = least = node = 0
    for t in range(p):
        # No variable has a lower degree than `least`, and none before `node` has that.
        while degree[node] != least:
            node += 1
            if node == p:
                least, node = least + 1, 0
        budget -= least * least
        if budget < 0 or end + least > later.size:
            return False
        order[t], degree[node] = node, p
        starts[t + 1], byte = end + least, 0
        while end < starts[t + 1]:
            if joined[node, byte]:
                for i in range(8 * byte, 8 * byte + 8):
                    if joined[node, byte] >> (i & 7) & 1:
                        joined[i, node >> 3] ^= 1 << (node & 7)
                        degree[i] -= 1
                        later[end] = i
                        end += 1
            byte += 1
        for a in range(starts[t], end):
            i = later[a]
            for b in range(starts[t], end):
                j = later[b]
                if a != b and not joined[i, j >> 3] >> (j & 7) & 1:
                    joined[i, j >> 3] |= 1 << (j & 7)
                    degree[i] += 1
            if degree[i] < least or (degree[i] == least and i < node):
                least, node = degree[i], i
    return True


@kernel("f1 i1 i1 i1 f1 f1")
def factorise(
    values: Floats, slots: Ints, starts: Ints, later: Ints, factor: Floats, inverse: Floats
) -> float:
    """Return logdet S, or NaN if S is not positive definite.

    `factor` gets the pivots and the multipliers, and `inverse` gets S⁻¹ on the pattern.
    """
    p = starts.size - 1
    lower, beside = factor[p:], inverse[p:]
    for a in range(factor.size):
        factor[a] = inverse[a] = 0.0
    for entry in range(slots.size):
        factor[slots[entry]] = values[entry]
    logdet = 0.0
    for t in range(p):
        if not factor[t] > 0.0:
            return np.nan
        logdet += math.log(factor[t])
        for a in range(starts[t], starts[t + 1]):
            multiplier, c = lower[a] / factor[t], starts[later[a]]
            factor[later[a]] -= multiplier * lower[a]
            lower[a] = multiplier
            for b in range(a + 1, starts[t + 1]):
                while later[c] != later[b]:  # Neighbours are joined, so the entry is there.
                    c += 1
                lower[c] -= multiplier * lower[b]
    for t in range(p - 1, -1, -1):
        own = 1.0 / factor[t]
        for a in range(starts[t], starts[t + 1]):
            total, c = beside[a] - lower[a] * inverse[later[a]], starts[later[a]]
            for b in range(a + 1, starts[t + 1]):
                while later[c] != later[b]:
                    c += 1
                total -= lower[b] * beside[c]
                beside[b] -= lower[a] * beside[c]
            beside[a] = total
            own -= lower[a] * total
        inverse[t] = own
    return logdet


@kernel("i1 i1 i1 f1 f2")
def solve_in_place(places: Ints, starts: Ints, later: Ints, factor: Floats, block: Floats) -> None:
    """block = S⁻¹ @ block, where the variable of step t has the row ``places[t]``.

    A step with the place -1 is left out, which needs all steps that lead to it left out too.
    """
    p, width = places.size, block.shape[1]
    for t in range(p):
        if places[t] >= 0:
            source = block[places[t]]
            for a in range(starts[t], starts[t + 1]):
                target, multiplier = block[places[later[a]]], factor[p + a]
                for j in range(width):
                    target[j] -= multiplier * source[j]
    for t in range(p - 1, -1, -1):
        if places[t] >= 0:
            target, inverse = block[places[t]], 1.0 / factor[t]
            for j in range(width):
                target[j] *= inverse
            for a in range(starts[t], starts[t + 1]):
                source, multiplier = block[places[later[a]]], factor[p + a]
                for j in range(width):
                    target[j] -= multiplier * source[j]


@kernel("i1 i i1 i1")
def place_followers(places: Ints, count: int, starts: Ints, later: Ints) -> int:
    """Give the next places to the steps that those with a place lead to. Return the new count."""
    for t in range(places.size):
        if places[t] >= 0 and starts[t] < starts[t + 1] and places[later[starts[t]]] < 0:
            places[later[starts[t]]] = count
            count += 1
    return count


@inner
def _invert(matrix: Floats) -> float:
    """Gauss-Jordan in place; return logdet, or NaN if the matrix is not positive definite."""
    logdet = 0.0
    for a in range(matrix.shape[0]):
        source, pivot = matrix[a], matrix[a, a]
        if not pivot > 0.0:
            return np.nan
        logdet += math.log(pivot)
        source[a] = 1.0
        for j in range(source.size):
            source[j] /= pivot
        for b in range(matrix.shape[0]):
            if b != a:
                target, multiplier = matrix[b], matrix[b, a]
                target[a] = 0.0
                for j in range(source.size):
                    target[j] -= multiplier * source[j]
    return logdet


@kernel("i1 i1 i1 i1 f1 i1 i1 i1 i1 f1 f1 f2 f2 f1")
def woodbury(
    rows: Ints,
    cols: Ints,
    members: Ints,
    owners: Ints,
    x: Floats,
    order: Ints,
    slots: Ints,
    starts: Ints,
    later: Ints,
    factor: Floats,
    inverse: Floats,
    solved: Floats,
    images: Floats,
    out: Floats,
) -> float:
    """Return logdet M, or NaN outside its domain, and subtract its derivative from `out`.

    With X = S⁻¹ U and K = I - Uᵀ X, det M = det S det K and M⁻¹ = S⁻¹ + X K⁻¹ Xᵀ. `solved` gets
    X, and `images` gets X K⁻¹ = M⁻¹ U. Loading t is ``U[members[t], owners[t]]``.
    """
    logdet = factorise(x, slots, starts, later, factor, inverse)
    if math.isnan(logdet):
        return logdet
    (p, r), values, slopes = solved.shape, x[rows.size :], out[rows.size :]
    core = np.zeros((r, r))
    for i in range(p):
        for a in range(r):
            solved[i, a] = images[i, a] = 0.0
    for t in range(members.size):
        solved[members[t], owners[t]] = values[t]
    solve_in_place(order, starts, later, factor, solved)
    for t in range(members.size):
        target, source, value = core[owners[t]], solved[members[t]], values[t]
        for a in range(r):
            target[a] -= value * source[a]
    for a in range(r):
        core[a, a] += 1.0
    logdet += _invert(core)
    for i in range(p):
        target = images[i]
        for b in range(r):
            source, value = core[b], solved[i, b]
            for a in range(r):
                target[a] += value * source[a]
    for entry in range(rows.size):
        i, j = rows[entry], cols[entry]
        total = inverse[slots[entry]]
        for a in range(r):
            total += images[i, a] * solved[j, a]
        out[entry] -= total if i == j else 2.0 * total
    for t in range(members.size):
        slopes[t] += 2.0 * images[members[t], owners[t]]
    return logdet
