"""Products with a sparse S and sparse atoms, at a cost that follows their non-zeros.

S is given by its upper triangle (rows, cols, values). Atom a has the values
``values[starts[a]:starts[a + 1]]`` on the same slice of `members`.
"""

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import kernel


@kernel("i1 i1 f1 f2")
def scatter(rows: Ints, cols: Ints, values: Floats, out: Floats) -> None:
    """Write the entries of S into both triangles of `out`."""
    for entry in range(rows.size):
        out[rows[entry], cols[entry]] = out[cols[entry], rows[entry]] = values[entry]


@kernel("i1 i1 f1 f2 f2")
def sparse_times(rows: Ints, cols: Ints, values: Floats, matrix: Floats, out: Floats) -> None:
    """out = S @ matrix, where the first p entries of S are its diagonal."""
    p, width = matrix.shape
    for i in range(p):
        value = values[i]
        for t in range(width):
            out[i, t] = value * matrix[i, t]
    for entry in range(p, rows.size):
        value = values[entry]
        if value != 0.0:
            for i, j in ((rows[entry], cols[entry]), (cols[entry], rows[entry])):
                target, source = out[i], matrix[j]
                for t in range(width):
                    target[t] += value * source[t]


@kernel("i1 i1 f1 f2 f2")
def subtract_atoms_times(
    starts: Ints, members: Ints, values: Floats, matrix: Floats, out: Floats
) -> None:
    """out -= U Uᵀ @ matrix."""
    image = np.empty(matrix.shape[0])
    for atom in range(starts.size - 1):
        for t in range(image.size):
            image[t] = 0.0
        for entry in range(starts[atom], starts[atom + 1]):
            source, value = matrix[members[entry]], values[entry]
            for t in range(image.size):
                image[t] += value * source[t]
        for entry in range(starts[atom], starts[atom + 1]):
            target, value = out[members[entry]], values[entry]
            for t in range(image.size):
                target[t] -= value * image[t]


@kernel("f2 f2")
def symmetrise(matrix: Floats, offset: Floats) -> None:
    """matrix = (matrix + matrixᵀ) / 2 - offset, in place."""
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = 0.5 * (matrix[i, j] + matrix[j, i]) - offset[i, j]


@kernel("i1 i1 f1 f2 f1")
def pull_back_sparse(rows: Ints, cols: Ints, values: Floats, matrix: Floats, out: Floats) -> float:
    """Return <matrix, S>, and write its derivative in the entries of S to `out`."""
    total = 0.0
    for entry in range(rows.size):
        i, j = rows[entry], cols[entry]
        out[entry] = matrix[i, j] if i == j else 2.0 * matrix[i, j]
        total += out[entry] * values[entry]
    return total


@kernel("i1 i1 f1 f2 f1")
def pull_back_atoms(
    starts: Ints, members: Ints, values: Floats, matrix: Floats, out: Floats
) -> float:
    """Return <matrix, -U Uᵀ>, and write its derivative in the entries of U to `out`."""
    total = 0.0
    for atom in range(starts.size - 1):
        support = members[starts[atom] : starts[atom + 1]]
        own = values[starts[atom] : starts[atom + 1]]
        for entry in range(starts[atom], starts[atom + 1]):
            source = matrix[members[entry]]
            image = 0.0
            for t in range(support.size):
                image += source[np.uint64(support[t])] * own[t]  # Unsigned: no wrap-around test.
            out[entry] = -2.0 * image
            total -= image * values[entry]
    return total


@kernel("i1 i1 f2 f2 f1")
def pull_back_product(rows: Ints, cols: Ints, left: Floats, right: Floats, out: Floats) -> None:
    """Add the derivative of <left @ rightᵀ, S> in the entries of S to `out`."""
    for entry in range(rows.size):
        i, j = rows[entry], cols[entry]
        total = 0.0
        for a in range(left.shape[1]):
            total += left[i, a] * right[j, a] + left[j, a] * right[i, a]
        out[entry] += 0.5 * total if i == j else total
