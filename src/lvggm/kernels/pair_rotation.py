"""Rotating factors toward few large entries, one pair at a time."""

import math

from lvggm._types import Floats
from lvggm.kernels.jit import inner, kernel


@inner
def _capped_squares(first: Floats, second: Floats, angle: float) -> float:
    cos, sin, total = math.cos(angle), math.sin(angle), 0.0
    for i in range(first.size):
        a, b = (cos * first[i] + sin * second[i]) ** 2, (cos * second[i] - sin * first[i]) ** 2
        total += (a if a < 1.0 else 1.0) + (b if b < 1.0 else 1.0)
    return total


@kernel("f2 i")
def rotate_pairs(rows: Floats, max_sweeps: int) -> None:
    """Lower sum(min(entry², 1)) in place. Each pair's angle is searched on a shrinking grid."""
    for _ in range(max_sweeps):
        gained = 0.0
        for a in range(rows.shape[0]):
            for b in range(a):
                first, second = rows[a], rows[b]
                start = lowest = _capped_squares(first, second, 0.0)
                angle, spacing, reach = 0.0, math.pi / 64, 16
                for _ in range(3):
                    centre = angle
                    for tick in range(-reach, reach + 1):
                        value = _capped_squares(first, second, centre + tick * spacing)
                        if value < lowest - 1e-9:
                            lowest, angle = value, centre + tick * spacing
                    spacing, reach = spacing / 4, 3
                gained += start - lowest
                cos, sin = math.cos(angle), math.sin(angle)
                for i in range(first.size):
                    x, y = first[i], second[i]
                    first[i], second[i] = cos * x + sin * y, cos * y - sin * x
        if gained < 0.01:
            break
