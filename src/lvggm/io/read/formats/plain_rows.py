"""Parsing regular rows of plain numbers, several times quicker than pandas and at any width."""

import numpy as np
from numpy.typing import NDArray

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.kernels.jit import kernel

Bytes = NDArray[np.uint8]

COMMON_MISSING = ["", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null", "."]

_MISSING = np.array([int.from_bytes(text.encode()) for text in COMMON_MISSING])
_POWERS = np.array([float(10**power) for power in range(200)])
_NEWLINE, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _E = b'\n "+-0e'


def parse_plain(
    block: str, separator: str, decimal: str, is_label: Bools
) -> tuple[Floats, dict[int, Texts]] | None:
    """As in a Grid. None if any row or cell needs more care. The block ends with a newline."""
    data = np.frombuffer(block.encode(), np.uint8)
    numbers = np.empty((len(is_label), np.count_nonzero(data == _NEWLINE)))
    words = np.empty(len(data) * is_label.any(), np.uint8)
    end = _scan(data, ord(separator), ord(decimal), is_label, _MISSING, _POWERS, numbers, words)
    if end < 0:
        return None
    cells = np.array(words[:end].tobytes().decode().split("\n")[:-1], dtype=object)
    cells[cells == ""] = None
    labels = np.flatnonzero(is_label).tolist()
    return numbers.T, {column: cells[k :: len(labels)] for k, column in enumerate(labels)}


@kernel("r1 i i b1 i1 f1 f2 u1")
def _scan(
    data: Bytes,
    separator: int,
    decimal: int,
    is_label: Bools,
    missing: Ints,
    powers: Floats,
    numbers: Floats,
    words: Bytes,
) -> int:
    """Fill `numbers` by column, and `words` with a line for each label. Their length, or -1."""
    width, n_rows = numbers.shape
    one = np.uint64(1)  # An unsigned index saves the check for a negative one.
    at, end = np.uint64(0), 0
    for row in range(n_rows):
        for column in range(width):
            start, value, first = at, np.nan, data[at]
            if is_label[column]:
                stop = _QUOTE if first == _QUOTE else separator
                at += np.uint64(first == _QUOTE)
                while data[at] != stop and data[at] != _NEWLINE:
                    words[end] = data[at]
                    at, end = at + one, end + 1
                if first == _SPACE or (first == _QUOTE and data[at] != _QUOTE):
                    return -1
                words[end] = _NEWLINE
                at, end = at + np.uint64(first == _QUOTE), end + 1
            else:
                at += np.uint64(first == _MINUS)
                whole = digits = power = 0
                for fraction in range(2):
                    while _ZERO <= data[at] <= _ZERO + 9:
                        if whole >= 10**17:
                            return -1
                        whole = 10 * whole + (data[at] - _ZERO)
                        at, digits, power = at + one, digits + 1, power - fraction
                    if fraction or data[at] != decimal:
                        break
                    at += one
                if digits and data[at] | 32 == _E:
                    sign, exponent = data[at + one], 0
                    at = mark = at + one + np.uint64(sign in (_PLUS, _MINUS))
                    while _ZERO <= data[at] <= _ZERO + 9 and exponent < len(powers):
                        at, exponent = at + one, 10 * exponent + (data[at] - _ZERO)
                    if at == mark:
                        return -1
                    power += -exponent if sign == _MINUS else exponent
                if abs(power) >= len(powers):
                    return -1
                if digits:  # Exact for 15 digits and powers to 22; else to the last two bits.
                    value = whole / powers[-power] if power <= 0 else whole * powers[power]
                    value *= 1 - 2 * (first == _MINUS)
                else:
                    at = start
                    while data[at] != separator and data[at] != _NEWLINE and whole < 2**32:
                        at, whole = at + one, 256 * whole + data[at]
                    known = False
                    for code in missing:
                        known |= code == whole
                    if not known:
                        return -1
            if data[at] != (separator if column < width - 1 else _NEWLINE):
                return -1
            if at == start and separator == _SPACE:
                return -1
            numbers[column, row] = value
            at += one
    return end
