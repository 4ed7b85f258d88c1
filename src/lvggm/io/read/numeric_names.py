"""Telling a header of numbers, such as taxon ids, years or wavelengths, from a first sample."""

import re

import numpy as np

from lvggm._types import Floats
from lvggm.data.roles import names_rows

_FEWEST_ROWS = 8
_FEWEST_COLUMNS = 4


def names_are_numbers(first: Floats, rest: Floats, labels: list[str]) -> bool:
    """`labels` is the column of text that identifies the rows, from `first` down, or empty."""
    if np.isnan(first[0]):  # The corner above row numbers.
        first, rest, labels = first[1:], rest[:, 1:], labels or _as_labels(rest[:, 0])
    if len(first) < 2 or len(rest) == 0 or not np.isfinite(first).all():
        return False
    with np.errstate(invalid="ignore"):
        return _is_axis(first, rest) or (
            len(set(first)) == len(first)
            and (_has_corner(labels) or (could_be_ids(first) and _stands_apart(first, rest)))
        )


def could_be_ids(row: Floats) -> bool:
    return bool((np.floor(row) == row).all()) and len(set(row)) == len(row)


def _as_labels(numbers: Floats) -> list[str]:
    return ["", *("" if np.isnan(number) else str(number) for number in numbers)]


def _has_corner(labels: list[str]) -> bool:
    """Whether the first label is unlike the others: empty, or a word for them such as "sample"."""
    if len(labels) < 3 or not all(labels[1:]) or len(set(labels)) < len(labels):
        return False
    numbered = [bool(re.search(r"\d", label)) for label in labels]
    return not labels[0] or (not numbered[0] and (names_rows(labels[0]) or all(numbered[1:])))


def _is_axis(first: Floats, rest: Floats) -> bool:
    """Whether the row counts up or down, as the samples do not."""
    whole = could_be_ids(first)
    for sign in (1, -1):
        steps, others = sign * np.diff(first), sign * np.diff(rest)
        counting = sign == 1 and first[0] in (0, 1) and (steps == 1).all()
        telling = counting or len(first) >= 8 or (whole and sign == 1 and first[0] >= 1000)
        if telling and (steps > 0).all() and (others > 0).all(axis=1).mean() < 0.1:
            return True
    return False


def _stands_apart(first: Floats, rest: Floats) -> bool:
    """Whether distinct whole numbers differ from the samples in kind, in size or in variety."""
    if (rest % 1 > 0).sum() > 0.5 * (np.abs(rest) > 0).sum():
        return True
    if len(rest) < _FEWEST_ROWS or len(first) < _FEWEST_COLUMNS:
        return False
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    outside = (first > high + (high - low)) | (first < low - (high - low))
    variety = max(len(np.unique(row)) for row in rest)
    return bool(outside.mean() > 0.5 or len(first) > 1.5 * variety)
