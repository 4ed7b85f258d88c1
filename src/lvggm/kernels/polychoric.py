"""Two-step maximum likelihood for the correlation behind ordered answers (Olsson 1979).

Answers are codes 0, 1, ... in the rows of a p x n array; `MISSING` marks no answer. `cuts` are a
column's finite thresholds. The probability of a cell is its value under independence plus an
integral over the angle asin(rho), which each Newton step extends from the last one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lvggm._types import Floats, Ints
from lvggm.kernels.jit import inlined, inner, kernel

Codes = NDArray[np.uint8]

MISSING = 15
_WIDTH = MISSING + 1
_LIMIT = 0.999
_TOLERANCE = 1e-6
_MAX_STEPS = 60
_LEAST_PROBABILITY = 1e-14
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@inner
def _below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@inner
def _density(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@inner
def _shares(cuts: Floats) -> Floats:
    shares = np.zeros(len(cuts) + 1)
    shares[-1] = 1.0
    for k in range(len(cuts)):
        below = _below(cuts[k])
        shares[k] += below
        shares[k + 1] -= below
    return shares


@inner
def _add_corners(cells: Floats, a: Floats, b: Floats, rho: float, weight: float) -> None:
    """Add `weight` times each cell's derivative in the angle."""
    factor = -0.5 / (1 - rho * rho)
    for k in range(len(a)):
        for m in range(len(b)):
            distance = a[k] * a[k] + b[m] * b[m] - 2 * rho * a[k] * b[m]
            corner = weight / (2 * math.pi) * math.exp(factor * distance)
            cells[k, m] += corner
            cells[k + 1, m + 1] += corner
            cells[k + 1, m] -= corner
            cells[k, m + 1] -= corner


@inner
def _move(cells: Floats, slopes: Floats, a: Floats, b: Floats, start: float, end: float) -> None:
    """Take the cells' probabilities from rho = `start` to `end`, and set their slopes there."""
    angle, goal = math.asin(start), math.asin(end)
    while angle != goal:
        reach = min(0.25, math.cos(angle) / 3)  # The integrand steepens toward rho = ±1.
        stop = min(max(goal, angle - reach), angle + reach)
        half = (stop - angle) / 2
        for node in range(len(_NODES)):
            rho = math.sin(angle + half * (1 + _NODES[node]))
            _add_corners(cells, a, b, rho, half * _WEIGHTS[node])
        angle = stop
    slopes.fill(0.0)
    _add_corners(slopes, a, b, end, 1 / math.sqrt(1 - end * end))


@inner
def _independent(a: Floats, b: Floats) -> Floats:
    first, second = _shares(a), _shares(b)
    cells = np.empty((len(first), len(second)))
    for k in range(len(first)):
        for m in range(len(second)):
            cells[k, m] = first[k] * second[m]
    return cells


@inner
def _step(search: Floats, rho: float, score: float, information: float) -> float:
    """The next rho: a secant step inside a bracket. `search` is low, high, last rho, last score."""
    search[0 if score > 0 else 1] = rho
    secant = (search[3] - score) / (rho - search[2])
    search[2], search[3] = rho, score
    guess = rho + score / (secant if secant > 0 else information)
    return guess if search[0] <= guess <= search[1] else (search[0] + search[1]) / 2


@inner
def _keep_off_boundary(table: Floats, expected: Floats) -> None:
    """Where all rows are in one order, so that rho would be ±1, give empty cells half a row."""
    rising, falling, empty = True, True, 0.0
    left, right = table.shape[1], -1  # The span of the filled cells in earlier rows.
    for k in range(table.shape[0]):
        earlier_left, earlier_right = left, right
        for m in range(table.shape[1]):
            if table[k, m] == 0:
                empty += expected[k, m]
            else:
                rising, falling = rising and m >= earlier_right, falling and m <= earlier_left
                left, right = min(left, m), max(right, m)
    if not rising and not falling:
        return
    # A 2 x 2 table keeps its margins, as in lavaan.
    keep_margins = table.size == 4 and rising != falling
    for k in range(table.shape[0]):
        for m in range(table.shape[1]):
            if keep_margins:
                table[k, m] = max(0.0, table[k, m] + (0.5 if (k != m) == rising else -0.5))
            elif table[k, m] == 0:
                table[k, m] = 0.5 * expected[k, m] / empty


@inlined
def _fit_table(table: Floats, n: float, a: Floats, b: Floats) -> tuple[float, float]:
    """The most likely rho, and the information on it in one row."""
    cells, slopes = _independent(a, b), np.empty(table.shape)
    _keep_off_boundary(table, cells)
    search = np.array([-_LIMIT, _LIMIT, np.nan, np.nan])
    rho = guess = information = 0.0
    for _ in range(_MAX_STEPS):
        _move(cells, slopes, a, b, rho, guess)
        rho, score, information = guess, 0.0, 0.0
        for k in range(table.shape[0]):
            for m in range(table.shape[1]):
                ratio = slopes[k, m] / max(cells[k, m], _LEAST_PROBABILITY)
                if cells[k, m] < _LEAST_PROBABILITY and table[k, m] > 0:
                    score -= table[k, m] * rho / (1 - rho * rho) ** 2  # Too rare to compute.
                else:
                    score += table[k, m] * ratio
                information += slopes[k, m] * ratio
        guess = _step(search, rho, score / n, information)
        if abs(guess - rho) < _TOLERANCE:
            break
    return guess, information


@kernel("u2 f2 i1 f1 f2 f2")
def polychorics(
    codes: Codes, cuts: Floats, n_cuts: Ints, weights: Floats, rho: Floats, information: Floats
) -> None:
    """Fill in each pair's correlation and its total information. Unshared pairs are not set."""
    tally = np.empty(_WIDTH * _WIDTH)
    for i in range(len(codes)):
        for j in range(i):
            tally.fill(0.0)
            for row in range(codes.shape[1]):
                tally[np.uint8(codes[i, row] * _WIDTH + codes[j, row])] += weights[row]
            table, n = np.empty((n_cuts[i] + 1, n_cuts[j] + 1)), 0.0
            for k in range(table.shape[0]):
                for m in range(table.shape[1]):
                    table[k, m] = tally[k * _WIDTH + m]
                    n += table[k, m]  # Numba's `sum` is slow to compile, and to load.
            if n > 0:
                rho[i, j], each = _fit_table(table, n, cuts[i, : n_cuts[i]], cuts[j, : n_cuts[j]])
                rho[j, i] = rho[i, j]
                information[i, j] = information[j, i] = n * each


@kernel("f2 i1 f2 f4 f4")
def cell_tables(cuts: Floats, n_cuts: Ints, rho: Floats, cells: Floats, slopes: Floats) -> None:
    """Fill in the probabilities of every pair's cells, p x p x K x K, and their slopes in rho."""
    for i in range(len(cuts)):
        for j in range(i):
            a, b = cuts[i, : n_cuts[i]], cuts[j, : n_cuts[j]]
            table = _independent(a, b)
            slope = np.empty(table.shape)
            _move(table, slope, a, b, 0.0, min(max(rho[i, j], -_LIMIT), _LIMIT))
            for k in range(table.shape[0]):
                for m in range(table.shape[1]):
                    cells[i, j, k, m] = cells[j, i, m, k] = table[k, m]
                    slopes[i, j, k, m] = slopes[j, i, m, k] = slope[k, m]


@inner
def _serial_score(z: float, code: int, cuts: Floats, rho: float) -> float:
    """The slope in rho of the log-probability of an answer, given the other column's value."""
    spread = math.sqrt(1 - rho * rho)
    high = (cuts[code] - rho * z) / spread if code < len(cuts) else np.inf
    low = (cuts[code - 1] - rho * z) / spread if code > 0 else -np.inf
    mass = _below(-low) - _below(-high) if low > 0 else _below(high) - _below(low)
    if mass < 1e-300:  # Mills's ratio, far out in a tail.
        edge = low if low > 0 else high
        return -edge * (rho * edge - z * spread) / spread**2
    slope = 0.0
    if code < len(cuts):
        slope += _density(high) * (rho * cuts[code] - z)
    if code > 0:
        slope -= _density(low) * (rho * cuts[code - 1] - z)
    return slope / (mass * spread**3)


@kernel("f1 u1 f1 f1 f")
def polyserial(
    z: Floats, codes: Codes, cuts: Floats, weights: Floats, guess: float
) -> tuple[float, float]:
    """The correlation of a standardised column with an ordinal one, and its total information."""
    search, information = np.array([-_LIMIT, _LIMIT, np.nan, np.nan]), 0.0
    for _ in range(_MAX_STEPS):
        rho, score, information = guess, 0.0, 0.0
        for row in range(len(z)):
            if codes[row] != MISSING and not math.isnan(z[row]):
                one = _serial_score(z[row], codes[row], cuts, rho)
                score += weights[row] * one
                information += weights[row] * one * one
        guess = _step(search, rho, score, information)
        if abs(guess - rho) < 10 * _TOLERANCE:
            break
    return guess, information
