"""Truncated power iteration (Yuan and Zhang, 2013): sparse leading eigenvectors."""

import math

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import inner, kernel


@inner
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@inner
def _select(scores: Floats, order: Ints, first: int, k: int) -> None:
    """Quickselect on order[first:], so that order[:k] indexes the k largest scores."""
    low, high = first, order.size - 1
    while low < high:
        pivot = scores[order[k - 1]]
        i, j = low, high
        while i <= j:
            while scores[order[i]] > pivot:
                i += 1
            while scores[order[j]] < pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i += 1
                j -= 1
        if j < k - 1:
            low = i
        if k - 1 < i:
            high = j


@inner
def _multiply(matrix: Floats, vector: Floats, order: Ints, k: int, out: Floats) -> None:
    """out = matrix @ vector for a vector that lives on order[:k], four rows at a time."""
    for j in range(out.size):
        out[j] = 0.0
    for t in range(0, k - 3, 4):
        a, b, c, d = order[t], order[t + 1], order[t + 2], order[t + 3]
        va, vb, vc, vd = vector[a], vector[b], vector[c], vector[d]
        for j in range(out.size):
            out[j] += va * matrix[a, j] + vb * matrix[b, j] + vc * matrix[c, j] + vd * matrix[d, j]
    for t in range(k - k % 4, k):
        a = order[t]
        va = vector[a]
        for j in range(out.size):
            out[j] += va * matrix[a, j]


@inner
def _truncate(source: Floats, order: Ints, k: int, out: Floats) -> None:
    """out = source on order[:k], scaled to unit length."""
    norm = 1e-300
    for t in range(k):
        norm += source[order[t]] ** 2
    for j in range(out.size):
        out[j] = 0.0
    scale = 1.0 / math.sqrt(norm)
    for t in range(k):
        out[order[t]] = source[order[t]] * scale


@inner
def _ascend(matrix: Floats, work: Floats, order: Ints, k: int, value: float, carry: float) -> float:
    """One conjugate-gradient step on the Rayleigh quotient, within the support."""
    vector, image, direction, turned = work[0], work[1], work[2], work[3]
    for t in range(k):
        i = order[t]
        direction[i] = image[i] - value * vector[i] + carry * direction[i]
    along = _dot(direction, vector)
    for j in range(vector.size):
        direction[j] -= along * vector[j]
    length = math.sqrt(_dot(direction, direction)) + 1e-150
    _multiply(matrix, direction, order, k, turned)
    cross, far = _dot(direction, image) / length, _dot(direction, turned) / length**2
    angle = 0.5 * math.atan2(2.0 * cross, value - far)
    cos, sin = math.cos(angle), math.sin(angle) / length
    for j in range(vector.size):
        vector[j] = cos * vector[j] + sin * direction[j]
        image[j] = cos * image[j] + sin * turned[j]
    return _dot(vector, image)


@inner
def _best_size(
    scores: Floats, order: Ints, norm: float, shift: float, sizes: Ints, costs: Floats
) -> int:
    """The level whose truncation promises most, by the Cauchy-Schwarz bound on its value."""
    best, best_ratio, energy, taken = 0, -np.inf, 0.0, 0
    for level in range(sizes.size):
        _select(scores, order, taken + 0, sizes[level])
        for t in range(taken, sizes[level]):
            energy += scores[order[t]]
        taken = sizes[level]
        ratio = (energy / norm - shift) / costs[level]
        if ratio > best_ratio:
            best, best_ratio = level, ratio
    return best


@kernel("f2 f2 i1 i1 f1 i f")
def truncated_power(
    matrix: Floats,
    vectors: Floats,
    levels: Ints,
    sizes: Ints,
    costs: Floats,
    max_steps: int,
    tolerance: float,
) -> Floats:
    """Climb uᵀ A u / cost(k) from each row of `vectors`, in place, and return those ratios.

    Row s starts with ``sizes[levels[s]]`` non-zeros. A is indefinite, so the power step needs a
    shift. It starts as the one that centres the diagonal, which lets supports move freely, and
    grows whenever a step fails to climb. On a settled support conjugate gradients take over.
    """
    p = matrix.shape[0]
    work = np.empty((8, p))
    vector, image, direction = work[0], work[1], work[2]
    shifted, scores, proposal, proposal_image = work[4], work[5], work[6], work[7]
    order, proposed = np.empty(p, np.int64), np.empty(p, np.int64)
    ratios = np.empty(vectors.shape[0])
    centre = 0.0
    for j in range(p):
        centre -= matrix[j, j] / p
    for start in range(vectors.shape[0]):
        level, shift, value, last_residual = levels[start], centre, -np.inf, np.inf
        target, resize = level, False
        for j in range(p):
            order[j] = j
            shifted[j] = vectors[start, j]
        moves = True
        for step in range(max_steps):
            if moves or resize:
                for j in range(p):
                    scores[j] = shifted[j] ** 2
                    proposed[j] = order[j]
                if resize:
                    target = _best_size(scores, proposed, value + shift, shift, sizes, costs)
                    if target == level:
                        break
                else:
                    _select(scores, proposed, 0 * step, sizes[target])
                _truncate(shifted, proposed, sizes[target], proposal)
                _multiply(matrix, proposal, proposed, sizes[target], proposal_image)
                reached = _dot(proposal, proposal_image)
                if reached / costs[target] > value / costs[level]:
                    level, value, last_residual = target, reached, np.inf
                    for j in range(p):
                        vector[j], image[j], order[j] = proposal[j], proposal_image[j], proposed[j]
                        direction[j] = 0.0
                else:
                    target = level
                    shift += 0.5 * (abs(value + shift) + math.sqrt(_dot(image, image)))
                    if resize:
                        break
                    moves = False
            k = sizes[level]
            residual = 0.0
            for t in range(k):
                residual += (image[order[t]] - value * vector[order[t]]) ** 2
            settled = residual <= tolerance * costs[level] ** 2
            if not moves and not settled:
                value = _ascend(matrix, work, order, k, value, residual / last_residual)
                last_residual = residual
            for j in range(p):
                shifted[j] = image[j] + shift * vector[j]
            weakest, strongest = np.inf, 0.0
            for t in range(k):
                weakest = min(weakest, abs(shifted[order[t]]))
            for t in range(k, p):
                strongest = max(strongest, abs(shifted[order[t]]))
            moves = strongest > weakest
            resize = settled and not moves
            if resize and (sizes.size == 1 or value + shift <= 0.0):
                break
        for j in range(p):
            vectors[start, j] = vector[j]
        ratios[start] = value / costs[level]
    return ratios
