"""The local moves of the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).

Node i is joined to ``others[starts[i]:starts[i + 1]]``, by those entries of `weights`.
"""

import numpy as np
from numpy.typing import NDArray

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import kernel


@kernel("i1 h1 f1 i1 f2")
def pool(
    starts: Ints, others: NDArray[np.int32], weights: Floats, labels: Ints, pooled: Floats
) -> None:
    """Add up the weights between communities."""
    for i in range(labels.size):
        target = pooled[labels[i]]
        for a in range(starts[i], starts[i + 1]):
            target[np.uint64(labels[np.uint64(others[a])])] += weights[a]


@kernel("i1 h1 f1 f1 i1 i1 i")
def move_nodes(
    starts: Ints,
    others: NDArray[np.int32],
    weights: Floats,
    degrees: Floats,
    order: Ints,
    labels: Ints,
    least: int,
) -> bool:
    """Move nodes between communities while the modularity rises. True if any moved.

    Joining i and j gains their weight less ``degrees[i] * degrees[j]``. No community is opened,
    and none falls below `least` members.
    """
    p = labels.size
    totals, pulls = np.zeros(p), np.zeros(p)
    sizes, near = np.zeros(p, np.int64), np.zeros(p, np.int64)
    for i in range(p):
        totals[labels[i]] += degrees[i]
        sizes[labels[i]] += 1
    # A node is looked at again only once the others' moves could have used up its lead.
    leads, drift = np.zeros(p), 0.0
    moved, calm = False, 0
    while True:
        for i in order:
            if calm == p:
                return moved
            calm += 1
            home = best = labels[i]
            if sizes[home] <= least or leads[i] > degrees[i] * drift:
                continue
            count = 0
            for a in range(starts[i], starts[i + 1]):
                k = np.uint64(labels[np.uint64(others[a])])  # Unsigned: no wrap-around test.
                if pulls[k] == 0.0:
                    near[count] = k
                    count += 1
                pulls[k] += weights[a]
            top = pulls[home] - degrees[i] * (totals[home] - degrees[i])
            second = 0.0
            for a in range(count):
                other = near[a]
                gain, pulls[other] = pulls[other] - degrees[i] * totals[other], 0.0
                if other != home:
                    second = max(second, min(gain, top))
                    if gain > top + 1e-13:
                        best, top = other, gain
            if best != home:
                drift += degrees[i]
                for a in range(starts[i], starts[i + 1]):
                    leads[np.uint64(others[a])] -= weights[a]
                totals[home] -= degrees[i]
                totals[best] += degrees[i]
                sizes[home] -= 1
                sizes[best] += 1
                labels[i], moved, calm = best, True, 0
            leads[i] = (top - second) / 2 + degrees[i] * drift
