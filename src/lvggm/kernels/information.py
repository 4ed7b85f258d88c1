"""Fisher information and score statistics of the entries of a precision matrix."""

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import kernel


@kernel("f2 i1 i1 f1 i1 i1 f1")
def information(
    gram: Floats, a: Ints, b: Ints, weights: Floats, c: Ints, d: Ints, others: Floats
) -> Floats:
    """The information between directions ``weights (a bᵀ + b aᵀ)`` and ``others (c dᵀ + d cᵀ)``.

    a, b, c and d number vectors, whose covariances `gram` holds.
    """
    out = np.empty((a.size, c.size))
    for s in range(a.size):
        first, second, own = gram[a[s]], gram[b[s]], 2.0 * weights[s]
        for t in range(c.size):
            i, j = np.uint64(c[t]), np.uint64(d[t])  # Unsigned: no wrap-around test.
            out[s, t] = own * others[t] * (first[i] * second[j] + first[j] * second[i])
    return out


@kernel("f2 f2 f1 f1")
def edge_statistics(missed: Floats, shared: Floats, inside: Floats, outside: Floats) -> Floats:
    """Squared residual covariances over their variances in one sample, right of the diagonal.

    The rows of `missed` are its first columns. `shared` is the fitted covariance in the span of
    the latent scores, and `inside` and `outside` split each variance in the same way. What the
    loadings can absorb is left out.
    """
    out = np.zeros(missed.shape)
    for i in range(missed.shape[0]):
        for j in range(i + 1, missed.shape[1]):
            apart = max(1.0 - shared[i, j] ** 2 / (inside[i] * inside[j] + 1e-300), 0.0)
            mixed = outside[i] * inside[j] + inside[i] * outside[j]
            out[i, j] = missed[i, j] ** 2 / (outside[i] * outside[j] + apart * mixed)
    return out


@kernel("f2 f2")
def gather_products(matrix: Floats, columns: Floats) -> Floats:
    """columnsᵀ @ matrix, at a cost that follows the non-zeros."""
    out = np.zeros((columns.shape[1], matrix.shape[1]))
    for i in range(columns.shape[0]):
        source = matrix[i]
        for k in range(columns.shape[1]):
            value, target = columns[i, k], out[k]
            if value != 0.0:
                for j in range(source.size):
                    target[j] += value * source[j]
    return out
