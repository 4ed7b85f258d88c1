"""The steps of orthant-wise L-BFGS (Andrew and Gao, 2007) with a diagonal preconditioner.

The penalty is ``sum(l1 * |x| + l2 * x²)``.
"""

import numpy as np

from lvggm._types import Floats
from lvggm.kernels.jit import kernel


@kernel("f1 f1 f1 f1")
def add_penalty(x: Floats, l1: Floats, l2: Floats, gradient: Floats) -> float:
    """Return the penalty, and add the derivative of its smooth part to `gradient`."""
    total = 0.0
    for i in range(x.size):
        total += l1[i] * abs(x[i]) + l2[i] * x[i] * x[i]
        gradient[i] += 2.0 * l2[i] * x[i]
    return total


@kernel("f1 f1 f1 f1 f3 i f1 f1")
def search_direction(
    x: Floats,
    gradient: Floats,
    l1: Floats,
    scale: Floats,
    memory: Floats,
    stored: int,
    steepest: Floats,
    direction: Floats,
) -> float:
    """Fill the least subgradient and the L-BFGS direction; return the former's squared norm.

    `scale` is the inverse of the diagonal curvature, and the metric of that norm. Slot
    ``t % len(memory)`` of `memory` holds step t and its change of gradient.
    """
    n, slots = x.size, memory.shape[0]
    decrement = 0.0
    for i in range(n):
        # At zero the least subgradient is the soft-thresholded gradient.
        pull = -min(max(gradient[i], -l1[i]), l1[i])
        pull = l1[i] if x[i] > 0.0 else pull
        pull = -l1[i] if x[i] < 0.0 else pull
        steepest[i] = gradient[i] + pull
        direction[i] = -steepest[i]
        decrement += steepest[i] * steepest[i] * scale[i]
    notes = np.empty((2, slots))
    oldest, size = max(stored - slots, 0), 1.0
    for t in range(stored - 1, oldest - 1, -1):
        step, change = memory[t % slots, 0], memory[t % slots, 1]
        curvature, along = 0.0, 0.0
        for i in range(n):
            curvature += step[i] * change[i]
            along += step[i] * direction[i]
        along /= curvature
        notes[0, t % slots], notes[1, t % slots] = curvature, along
        for i in range(n):
            direction[i] -= along * change[i]
        if t == stored - 1:
            norm = 0.0
            for i in range(n):
                norm += change[i] * change[i] * scale[i]
            size = curvature / norm
    for i in range(n):
        direction[i] *= size * scale[i]
    for t in range(oldest, stored):
        step, change = memory[t % slots, 0], memory[t % slots, 1]
        along = 0.0
        for i in range(n):
            along += change[i] * direction[i]
        along = notes[1, t % slots] - along / notes[0, t % slots]
        for i in range(n):
            direction[i] += along * step[i]
    for i in range(n):
        held = (x[i] == 0.0) & (l1[i] > 0.0) & (direction[i] * steepest[i] >= 0.0)
        direction[i] = 0.0 if held else direction[i]
    return decrement


@kernel("f1 f1 f f1 f1 f1")
def take_step(
    x: Floats, direction: Floats, length: float, l1: Floats, steepest: Floats, out: Floats
) -> float:
    """Move along `direction`, stopping ℓ1 entries at zero; return the predicted change."""
    predicted = 0.0
    for i in range(x.size):
        moved = x[i] + length * direction[i]
        moved = 0.0 if (l1[i] > 0.0) & (moved * x[i] < 0.0) else moved
        out[i] = moved
        predicted += steepest[i] * (moved - x[i])
    return predicted


@kernel("f1 f1 f1 f1 f3 i")
def remember(
    x: Floats, moved: Floats, gradient: Floats, moved_gradient: Floats, memory: Floats, stored: int
) -> int:
    """Store a step if it saw positive curvature; return the number of steps stored so far."""
    curvature = 0.0
    for i in range(x.size):
        curvature += (moved[i] - x[i]) * (moved_gradient[i] - gradient[i])
    if not curvature > 0.0:
        return stored
    step, change = memory[stored % memory.shape[0], 0], memory[stored % memory.shape[0], 1]
    for i in range(x.size):
        step[i] = moved[i] - x[i]
        change[i] = 0.0 if step[i] == 0.0 else moved_gradient[i] - gradient[i]
    return stored + 1
