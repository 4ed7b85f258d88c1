"""Rows that are no fresh answer: copies of other rows, and one answer given throughout."""

from collections import Counter

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import Texts
from lvggm.data.profile import Profile

_LEAST_ITEMS = 5


def item_columns(profile: Profile) -> Ints:
    """The columns that lie within the commonest answer scale."""
    varying = profile.varying
    spans = {j: (profile.low[j], profile.high[j]) for j in profile.scales if varying[j]}
    if not spans:
        return np.zeros(0, np.int64)
    low, high = Counter(spans.values()).most_common(1)[0][0]
    # A column that spans half the scale or less, such as sex, is something else.
    within = (j for j, (a, b) in spans.items() if low <= a and b <= high < low + 2 * (b - a))
    return np.fromiter(within, np.int64)


def straight_lined(values: Floats, profile: Profile) -> Bools:
    """The rows that give one answer to all the items that they answer, and to at least five."""
    items = values[:, item_columns(profile)]
    if items.shape[1] < _LEAST_ITEMS:
        return np.zeros(len(values), dtype=bool)
    same = np.fmin.reduce(items, axis=1) == np.fmax.reduce(items, axis=1)
    same[same] = (~np.isnan(items[same])).sum(axis=1) >= _LEAST_ITEMS
    return same


def duplicated(values: Floats, ids: Floats | Texts | None = None) -> Bools:
    """True for each later copy of a row. Given `ids`, these must match too."""
    cells = np.where(np.isnan(values), np.inf, values + 0.0)  # One spelling of NaN and of zero.
    if ids is not None:
        cells = np.column_stack([cells, np.unique(ids.astype(str), return_inverse=True)[1]])
    rows = np.ascontiguousarray(cells).view(f"V{8 * cells.shape[1]}").ravel()
    later = np.ones(len(rows), dtype=bool)
    later[np.unique(rows, return_index=True)[1]] = False
    return later
