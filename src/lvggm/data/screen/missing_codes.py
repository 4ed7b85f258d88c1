"""Finding numbers that stand for a missing value, such as 9, 98 with 99, or -777.

Size alone does not tell a code from the end of a tail. A code lies beyond a gap that the rest of
its column makes implausible, and it either looks like a code or repeats.
"""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.data.categories import MOST_CATEGORIES, Tally, tally
from lvggm.data.profile import Profile
from lvggm.data.screen.signatures import centred, spaced_rows

_CODE = re.compile(r"-[1-9]|[7-9]|-?(9+\d|([1-9])\2+|([6-9])\3\3+[\d.]*|99+\.9+|9+\.99+)")
# In one column, and of those, the ones that do not look like codes.
_MOST_CODES, _MOST_ODD_CODES = 16, 2
_MANY_VALUES = 30
_REPEATS = 3
# The cells that a gap should hold for it to be no accident; fewer if other columns have it too.
_CLEAR_GAP, _SHARED_GAP = 9.0, 3.0
# The same for a column of many values, whose tail is judged from its outermost cells.
_TAIL_CELLS, _BEFORE_REPEATS, _BEFORE_ONE = 10, 5.0, 20.0
# Zeros in this share of the cells of most columns are amounts too small to be counted.
_SPARSE = 0.15
# The correlation between two items' being at their end, above which a block was skipped.
_SAME_ROWS = 0.8


def _looks_like_code(value: float) -> bool:
    return _CODE.fullmatch(f"{value:.10g}") is not None


def find_codes(values: Floats, profile: Profile) -> dict[int, list[float]]:
    """Each column's suspected codes, by position."""
    suspect, scales = np.zeros(values.shape[1], dtype=bool), profile.scales
    for ends in (profile.low, profile.high):
        suspect |= (ends % 1 == 0) & ((values == ends).sum(axis=0) >= _REPEATS)
        suspect |= [_looks_like_code(end) for end in ends.tolist()]
    tallies = {j: scales.get(j) or tally(values[:, j]) for j in np.flatnonzero(suspect).tolist()}
    short = (found.levels for found in tallies.values() if len(found.levels) <= _MANY_VALUES)
    uses = Counter(level for levels in short for level in levels.round(6).tolist())
    # A value in a fifth of the columns belongs to the table's answer scale.
    common = {level for level, count in uses.items() if count > values.shape[1] / 5}
    found = {column: _codes_of(counted, common) for column, counted in tallies.items()}
    zeros = [tallies[j].counts[0] for j in tallies if j not in scales and profile.low[j] == 0]
    if len(zeros) > values.shape[1] / 2 and sum(zeros) > _SPARSE * len(values) * len(zeros):
        found = {column: [code for code in codes if code] for column, codes in found.items()}
    return {column: codes for column, codes in found.items() if codes}


def find_skipped(values: Floats, profile: Profile) -> dict[int, list[float]]:
    """Codes at a scale's end that several items have in the same rows, as a skipped block does."""
    items = np.array([j for j, scale in profile.scales.items() if len(scale.levels) > 2], int)
    rows, found = spaced_rows(values, 500)[:, items], dict[int, list[float]]()
    for ends in (profile.low[items], profile.high[items]):
        at_end = (rows == ends).astype(np.float32)
        both = at_end.T @ at_end
        counts = np.diag(both)
        shared = both - np.outer(counts, counts) / len(rows)
        spread = np.sqrt(np.diag(shared).clip(1e-9))
        least = np.tanh(np.arctanh(_SAME_ROWS) + 2 / np.sqrt(len(rows)))
        tied = (shared > least * np.outer(spread, spread)) & (ends == ends[:, None])
        tied &= (both >= _TAIL_CELLS) & (counts <= len(rows) - _TAIL_CELLS)
        for j in np.flatnonzero(tied.sum(axis=1) > 2):
            # Items that are nearly one question agree at their ends too, but also elsewhere.
            others = centred(rows[at_end[:, j] == 0][:, tied[j]])
            agreement = (others.T @ others)[np.triu_indices(tied[j].sum(), 1)].mean()
            if agreement < np.median((shared[j] / spread / spread[j])[tied[j]]) - 0.15:
                found.setdefault(int(items[j]), []).append(float(ends[j]))
    return found if len(found) > 2 else {}


def _codes_of(column: Tally, common: set[float]) -> list[float]:
    codes: list[float] = []
    # Codes at one end stretch the column, and may hide those at the other until they are gone.
    for sign in (1, -1, 1):
        levels, counts = sign * column.levels[::sign], column.counts[::sign]
        for split in _suspects(levels, counts, sign):
            inner, outer = (
                Tally(levels[:split], counts[:split]),
                Tally(levels[split:], counts[split:]),
            )
            if _is_apart(inner, outer, sign, common):
                codes += (sign * outer.levels).tolist()
                column = Tally(sign * inner.levels[::sign], inner.counts[::sign])
                break
        if sign < 0 and not codes:
            break
    return sorted(codes)


def _suspects(levels: Floats, counts: Ints, sign: int) -> Iterator[int]:
    """The positions near the top at which the codes may begin, innermost first."""
    start = max(1, len(levels) - _MOST_CODES)
    outermost = zip(levels[start:].tolist(), counts[start:].tolist(), strict=True)
    for split, (level, count) in enumerate(outermost, start):
        # The next whole number is no code, unless it is -1 below an amount.
        next_step = level - levels[split - 1] == 1 and sign * level != -1
        if not next_step and (count >= _REPEATS or _looks_like_code(sign * level)):
            yield split


def _is_apart(inner: Tally, outer: Tally, sign: int, common: set[float]) -> bool:
    """Whether the `outer` values are codes. All are times `sign`, so that they are the greatest."""
    coded = np.array([_looks_like_code(level) for level in (sign * outer.levels).tolist()])
    if len(inner.levels) == 1:
        return bool(coded.all() and outer.counts.max() >= _REPEATS and outer.levels[0] > 50)
    step = float(np.sort(np.diff(inner.levels))[len(inner.levels) // 2 - 1])
    if not coded.all():
        piled = (~coded).sum() <= _MOST_ODD_CODES and outer.counts[0] >= _REPEATS
        return bool(
            piled
            and inner.counts.sum() >= _TAIL_CELLS
            and _is_far(inner, outer.levels[0], step, sign)
        )
    if len(inner.levels) <= min(MOST_CATEGORIES, inner.counts.sum() / _REPEATS):
        return _is_off_scale(inner, outer, step, sign, common)
    return _is_beyond_tail(inner, outer, step, sign)


def _is_far(inner: Tally, value: float, step: float, sign: int) -> bool:
    """Far enough for any repeated value to be a code. A zero among measurements need be less so."""
    levels = inner.levels
    if all(map(_looks_like_code, (sign * levels).tolist())):
        return False  # It is the other way round.
    reach = np.ptp(levels) / (3 if value == 0 and len(levels) > _MANY_VALUES else 1)
    return bool(value - levels[-1] > max(reach, 5 * step))


def _is_off_scale(inner: Tally, outer: Tally, step: float, sign: int, common: set[float]) -> bool:
    """For a column of few values."""
    edge = inner.levels[-1]
    n_steps = round(min((outer.levels[0] - edge) / step, 50))
    mirror = -inner.levels[0]
    if n_steps == 2 and edge < 0 and (mirror in outer.levels or sign * mirror in common):
        return False  # A scale with no middle, such as -2, -1, 1, 2.
    # Over the gap, the counts should pass smoothly from those at one side to the other.
    expected = np.geomspace(inner.counts[-1], outer.counts[0], n_steps + 1)[1:-1].sum()
    ends = (sign * np.append(inner.levels[-2:], edge + step)).round(6).tolist()
    shared = common.issuperset(ends[:2]) and ends[2] not in common
    enough = _SHARED_GAP if shared else _CLEAR_GAP
    # Between single cells, a gap is no more than a thin tail.
    solid = outer.counts.max() >= _REPEATS or inner.counts[-1] >= enough
    return bool(solid and expected > enough)


def _is_beyond_tail(inner: Tally, outer: Tally, step: float, sign: int) -> bool:
    """For a column of many values."""
    levels, from_top, code = inner.levels, inner.counts[::-1].cumsum(), sign * outer.levels[0]
    gap, median = (
        outer.levels[0] - levels[-1],
        levels[::-1][np.argmax(2 * from_top >= from_top[-1])],
    )
    near, far = levels[-1] - median, median - levels[0]
    depth = min(int(np.searchsorted(from_top, _TAIL_CELLS)), len(levels) - 1)
    density = from_top[depth] / (levels[-1] - levels[-1 - depth] + step)
    expected, pile = (gap - step) * density, outer.counts.max()
    if pile >= _REPEATS:
        # An amount is skewed away from zero, and has no negative values.
        amount = code < 0 <= sign * levels[-1] and far > max(3 * near, 100)
        if amount or (expected > _BEFORE_REPEATS and pile >= _REPEATS + int(5 * density * step)):
            return True
    elif near > 3 * far and (levels % 1 == 0).all():
        # A long tail of whole numbers reaches 99 or 111 by itself.
        return bool(expected > _BEFORE_ONE and (code < 0 or "999" in f"{code:.10g}"))
    return bool(expected > _BEFORE_ONE and abs(code) >= 9 and gap > (near + far) / 2)
