"""The information of a block of parameters."""

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import kernel


@kernel
def block_information(
    residual: Floats,
    regressions: Floats,
    images: Floats,
    absorbed: Floats,
    explained: Floats,
    gauges: Floats,
    first: Ints,
    second: Ints,
    all_links: bool,
) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    """The information of pairs of nodes, for the arrays of `selection.fit.expansion.Expansion`.

    With `all_links`, what B can absorb is taken out. Also returns the covariances of the nodes,
    which end with the h scores, and each pair's two places in them and its weight.
    """
    (p, h), count = regressions.shape, first.size
    places, nodes, size = np.full(p, -1), np.empty(2 * count, np.int64), 0
    for s in range(count):
        for node in (first[s], second[s]):
            if node < p and places[node] < 0:
                places[node], nodes[size] = size, node
                size += 1
    gram, spanned = np.empty((size + h, size + h)), np.empty((size + h, size + h))
    for a in range(size):
        i = nodes[a]
        for b in range(a + 1):
            j, common, inside = nodes[b], 0.0, 0.0
            for k in range(h):
                common += images[i, k] * regressions[j, k]
                inside += absorbed[i, k] * regressions[j, k]
            gram[a, b] = gram[b, a] = residual[i, j] + common
            spanned[a, b] = spanned[b, a] = inside + common
        for k in range(h):
            gram[a, size + k] = gram[size + k, a] = images[i, k]
            spanned[a, size + k] = spanned[size + k, a] = images[i, k]
    for k in range(h):
        for m in range(h):
            gram[size + k, size + m] = spanned[size + k, size + m] = explained[k, m]
    left, right = np.empty(count, np.int64), np.empty(count, np.int64)
    weights, along = np.ones(count), np.zeros(count)
    for s in range(count):
        left[s] = places[first[s]]
        if second[s] >= p:
            right[s], weights[s] = second[s] - p + size, -1.0
            along[s] = gauges[first[s], second[s] - p]
        else:
            right[s], weights[s] = places[second[s]], 0.5 if first[s] == second[s] else 1.0
    table, share = np.empty((count, count)), 1.0 if all_links else 0.0
    for s in range(count):
        one, two, three, four = gram[left[s]], gram[right[s]], spanned[left[s]], spanned[right[s]]
        for t in range(s + 1):
            i, j = np.uint64(left[t]), np.uint64(right[t])  # Unsigned: no wrap-around test.
            whole = one[i] * two[j] + one[j] * two[i]
            taken = three[i] * four[j] + three[j] * four[i]
            value = 2.0 * weights[s] * weights[t] * (whole - share * taken)
            if right[s] == right[t]:
                value += along[s] * along[t]
            if s == t:
                value += 2e-9 * weights[s] ** 2 * whole  # Outweighs the subtraction's rounding.
            table[s, t] = table[t, s] = value
    return table, gram, left, right, weights
