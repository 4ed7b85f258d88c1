"""The fully corrective step: a working-set method for the weights of the atoms."""

import math

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import inner, kernel

# Keeps the factor defined when atoms are linearly dependent.
_RIDGE = 1e-12


@inner
def _append(hessian: Floats, factor: Floats, active: Ints, count: int, atom: int) -> None:
    """Grow the Cholesky factor of the working set by one atom."""
    active[count] = atom
    for i in range(count + 1):
        total = hessian[atom, active[i]]
        for j in range(i):
            total -= factor[count, j] * factor[i, j]
        if i < count:
            factor[count, i] = total / factor[i, i]
        else:
            factor[count, i] = math.sqrt(max(total, 0.0) + _RIDGE * hessian[atom, atom] + 1e-200)


@inner
def _remove(factor: Floats, active: Ints, count: int, place: int) -> None:
    """Delete one row of the factor and restore its triangle by Givens rotations."""
    for i in range(place, count - 1):
        active[i] = active[i + 1]
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(place, count - 1):
        length = math.hypot(factor[j, j], factor[j, j + 1])
        cos, sin = factor[j, j] / length, factor[j, j + 1] / length
        for i in range(j, count - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cos * left + sin * right, cos * right - sin * left


@inner
def _slope(hessian: Floats, linear: Floats, weights: Floats, atom: int) -> float:
    total = linear[atom]
    for j in range(weights.size):
        total -= hessian[atom, j] * weights[j]
    return total


@kernel("f2 f1 f1 f2 i1 i")
def nonnegative_qp(
    hessian: Floats, linear: Floats, weights: Floats, factor: Floats, active: Ints, count: int
) -> int:
    """Minimise cᵀ H c / 2 - bᵀ c over c >= 0, starting from `weights`, in place.

    ``active[:count]`` is the working set and `factor` its Cholesky factor. Both are updated and
    the new count is returned, so the next call starts warm. With ``count = 0`` the working set
    is built from the positive weights. The matrices may be larger than the problem.
    """
    size = weights.size
    step = np.empty(size)
    if count == 0:
        for atom in range(size):
            if weights[atom] > 0.0:
                _append(hessian, factor, active, count, atom)
                count += 1
    for _ in range(10 * size + 10):
        for i in range(count):
            total = _slope(hessian, linear, weights, active[i])
            for j in range(i):
                total -= factor[i, j] * step[j]
            step[i] = total / factor[i, i]
        for i in range(count - 1, -1, -1):
            solved = step[i] / factor[i, i]
            step[i] = solved
            for j in range(i):
                step[j] -= factor[i, j] * solved
        length, blocking = 1.0, -1
        for i in range(count):
            if weights[active[i]] + length * step[i] < 0.0:
                length, blocking = -weights[active[i]] / step[i], i
        for i in range(count):
            weights[active[i]] = max(weights[active[i]] + length * step[i], 1e-300)
        if blocking >= 0:
            weights[active[blocking]] = 0.0
            _remove(factor, active, count, blocking + 0)
            count -= 1
            continue
        entering, steepest = -1, 0.0
        for atom in range(size):
            if weights[atom] == 0.0:
                slope = _slope(hessian, linear, weights, atom)
                if slope > steepest and slope > 1e-11 * abs(linear[atom]):
                    entering, steepest = atom, slope
        if entering < 0:
            break
        _append(hessian, factor, active, count, entering + 0)
        count += 1
    return count
