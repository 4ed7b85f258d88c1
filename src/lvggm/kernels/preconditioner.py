"""The information of a block of parameters."""

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import kernel


@kernel("f2 f2 i1 i1 f1 f1")
def block_information(
    gram: Floats, spanned: Floats, left: Ints, right: Ints, weights: Floats, along: Floats
) -> Floats:
    """The information of pairs of nodes under the covariances `gram`, less that under `spanned`.

    Pairs with the same right node gain the product of their `along`.
    """
    table = np.empty((left.size, left.size))
    for s in range(left.size):
        one, two, three, four = gram[left[s]], gram[right[s]], spanned[left[s]], spanned[right[s]]
        for t in range(s + 1):
            i, j = np.uint64(left[t]), np.uint64(right[t])  # Unsigned: no wrap-around test.
            whole = one[i] * two[j] + one[j] * two[i]
            taken = three[i] * four[j] + three[j] * four[i]
            value = 2.0 * weights[s] * weights[t] * (whole - taken)
            if right[s] == right[t]:
                value += along[s] * along[t]
            if s == t:
                value += 2e-9 * weights[s] ** 2 * whole  # Outweighs the subtraction's rounding.
            table[s, t] = table[t, s] = value
    return table
