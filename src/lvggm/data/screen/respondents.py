"""Rows that are no fresh answer: copies, one answer given throughout, and an id that repeats.

Short answer patterns repeat by chance, and honest people sit at a scale's end. But then there are
still more rows that miss by one answer, so each count is judged against those near misses.
"""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import check_rows, counted
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.screen.signatures import centred, spaced_rows
from lvggm.data.transform.variation import varied

LEAST_ITEMS = 5
# Fewer rows than this share, or this number, do not move a graph.
_SHARE, _LEAST_ROWS = 0.02, 3
_MOST_ROWS = 20_000
_ONE_THING = 0.35  # The items' mean correlation.


def item_columns(profile: Profile) -> Ints:
    """The columns that lie within the commonest answer scale."""
    lows, highs, varying = profile.low.tolist(), profile.high.tolist(), profile.varying
    spans = {j: (lows[j], highs[j]) for j in profile.scales if varying[j]}
    low, high = Counter(spans.values()).most_common(1)[0][0] if spans else (0, 0)
    # A column that spans under half the scale, such as sex, is something else.
    within = (j for j, (a, b) in spans.items() if low <= a and b <= high <= low + 2 * (b - a))
    return np.fromiter(within, np.int64)


def straight_lined(values: Floats, profile: Profile) -> Bools:
    """The rows that give one answer to all the items that they answer, and to at least five."""
    items = values[:, item_columns(profile)]
    if items.shape[1] < max(LEAST_ITEMS, values.shape[1] / 4):
        return np.zeros(len(values), dtype=bool)
    same = np.fmin.reduce(items, axis=1) == np.fmax.reduce(items, axis=1)
    same[same] = (~np.isnan(items[same])).sum(axis=1) >= LEAST_ITEMS
    return same


def count_straight_liners(values: Floats, profile: Profile) -> int:
    """Their number, if they are too many to be honest and enough to matter; else 0."""
    rows, excess = spaced_rows(values, 2000), 0
    same, enough = straight_lined(rows, profile), max(_LEAST_ROWS, _SHARE * len(rows))
    if same.sum() < enough:
        return 0
    items = rows[:, item_columns(profile)]
    answers, answered = np.fmax.reduce(items[same], axis=1), (~np.isnan(items)).sum(axis=1)
    # Honest rows pile up given two of these: a scale's end, a favourite answer, one common cause.
    rest, k = items[~same], items.shape[1]
    one_thing = (centred(rest).sum(axis=1) ** 2).sum() > k + _ONE_THING * k * (k - 1)
    for answer, count in zip(*np.unique(answers, return_counts=True), strict=True):
        at_end = answer in (np.nanmin(items), np.nanmax(items))
        if sum((at_end, one_thing, (rest == answer).sum() > answered[~same].sum() / 3)) > 1:
            continue
        off = answered - (items == answer).sum(axis=1)
        near = ((off > 0) & (off <= max(2, k // 5))).sum()
        excess += count if count > near + 2 * np.sqrt(near) + 1 else 0
    return int(straight_lined(values, profile).sum()) if excess >= enough else 0


def duplicated(values: Floats, *keys: Floats | Texts) -> Bools:
    """True for each later copy of a row. The `keys` must match too."""
    return pd.DataFrame(dict(enumerate([*values.T, *keys]))).duplicated().to_numpy()


def _hashes(values: Floats) -> NDArray[np.uint64]:
    """A number for each cell, such that only equal rows have equal sums."""
    bits = np.asarray(values, dtype=float).view(np.uint64)
    hashes = bits >> np.uint64(32)
    hashes += bits
    hashes *= np.arange(3, 2 * bits.shape[1] + 3, 2, dtype=np.uint64) ** np.uint64(41)
    return hashes


def near_misses(patterns: Floats) -> int:
    """About how many pairs of these distinct rows differ in one cell."""
    hashes = _hashes(patterns)
    without = np.sort(hashes.sum(axis=1, keepdims=True) - hashes, axis=0)
    return int((without[1:] == without[:-1]).sum())


def has_copies(values: Floats) -> bool:
    """Whether rows repeat more than answer patterns do by chance, and enough to matter."""
    rows = values[:_MOST_ROWS]
    sums, enough = _hashes(rows).sum(axis=1), max(_LEAST_ROWS, _SHARE * len(rows))
    if (np.diff(np.sort(sums)) == 0).sum() < enough:
        return False
    _, first, counts = np.unique(sums, return_index=True, return_counts=True)
    if len(counts) >= 20 and np.gcd.reduce(counts) > 1:
        return True
    if not np.ptp(np.nansum(rows, axis=1)) and not (rows % 1 > 0).any():
        return False  # Rankings repeat by chance, yet no two differ in one cell alone.
    # Empty and straight-lined rows are another matter.
    uneven = np.fmin.reduce(rows[first], axis=1) < np.fmax.reduce(rows[first], axis=1)
    extra = counts[uneven] - 1
    return bool(extra.sum() >= enough and (extra > 0).sum() > 2 * near_misses(rows[first]))


def group_numbers(cells: Floats | Texts) -> Ints:
    return np.unique(cells.astype(str) if cells.dtype == object else cells, return_inverse=True)[1]


def repeats(ids: Floats | Texts, values: Floats, columns: Bools, *, amount: bool) -> bool:
    """Whether an id's rows are alike enough to mislead, beyond chance and an `amount`'s trend."""
    ids = ids[:_MOST_ROWS]
    groups = group_numbers(ids)
    # All rows of some of the ids, wherever they lie. A blank is no id.
    every = 1 + min(len(ids) // 4000, groups.max() // 20)
    some = np.flatnonzero((groups % every == 0) & pd.notna(ids) & (ids != ""))
    n, k = len(some), len(np.unique(groups[some]))
    if k < 2 or n - k < max(_LEAST_ROWS, n / 10):
        return False
    scores, groups = centred(values[some][:, columns]), groups[some]
    if amount:
        trend = np.linalg.qr(np.vander(centred(ids[some, None].astype(float))[:, 0], 3))[0]
        scores = scores - trend @ (trend.T @ scores)
    between = (varied(scores, groups, "between") ** 2).sum(axis=0)
    shares = (1 - (1 - between) * (n - 1) / (n - k)).clip(0)  # Of each column's variance.
    chance = np.sqrt(2 * (k - 1) / (n - k) / n)
    # A correlation's variance grows by about this share.
    return bool(shares.mean() > 2 * chance and (n / k - 1) * shares.mean() ** 2 > 0.05)


def rows_to_keep(
    values: Floats, keys: list[Texts | Floats], kinds: tuple[str, ...], remarks: Remarks
) -> Bools:
    """A copy must match in its `keys` too, as long as chance explains the other equal rows."""
    kept = np.ones(len(values), dtype=bool)
    for kind in sorted(set(kinds), reverse=True):  # Straight lines copy each other, too.
        if kind == "duplicated":
            rows = duplicated(values, *keys)
            if keys and has_copies(values[kept & ~rows]):
                rows = duplicated(values)
        else:
            rows = straight_lined(values, Profile.of(values))
        remarks.note(f"Dropped {counted((rows & kept).sum(), f'{kind} row')} of {len(kept):,}.")
        kept &= ~rows
    check_rows(kept.sum(), " after --drop-rows")
    return kept
