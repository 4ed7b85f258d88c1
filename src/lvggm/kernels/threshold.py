"""Soft-thresholding, the proximal operator of the ℓ1 penalty."""

from lvggm._types import Floats
from lvggm.kernels.jit import kernel


@kernel("f2 f f f2")
def soft_threshold(matrix: Floats, off_diagonal: float, diagonal: float, out: Floats) -> None:
    """Move each entry toward zero by its threshold, and stop at zero. `out` may be `matrix`."""
    for i in range(matrix.shape[0]):
        own = matrix[i, i]
        for j in range(matrix.shape[1]):
            entry = matrix[i, j]
            out[i, j] = entry - min(max(entry, -off_diagonal), off_diagonal)
        out[i, i] = own - min(max(own, -diagonal), diagonal)


@kernel("f2 f2 f f2")
def soft_threshold_each(matrix: Floats, thresholds: Floats, step: float, out: Floats) -> None:
    """As `soft_threshold`, by `step` times each entry's own threshold, which may be infinite."""
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            entry, threshold = matrix[i, j], step * thresholds[i, j]
            out[i, j] = entry - min(max(entry, -threshold), threshold)
