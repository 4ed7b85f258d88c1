"""Telling from its values that a table is a series, raw counts, transposed, or mixed."""

import numpy as np
from scipy.special import ndtr, ndtri

from lvggm._types import Bools, Floats
from lvggm.data.categories import MOST_CATEGORIES, Tally
from lvggm.data.profile import Profile

Span = tuple[float, float]

_CHANCE = 1e-3
_COLUMNS_OF_SCALE, _MANY_ANSWERS, _MISSED_ANSWERS = 5, 40, 10
# The first rows tell a table's kind as well as all of them.
ENOUGH_ROWS = 5000
# At this autocorrelation, independent columns' correlations vary a quarter more than they should.
_SERIAL, _NEARLY_A_WALK = 0.35, 0.8


def spaced_rows(values: Floats, about: int) -> Floats:
    """Evenly spaced rows: all of them, or at least `about` and under twice as many."""
    return values[:: max(1, len(values) // about)]


def centred(values: Floats) -> Floats:
    """Columns of mean 0 and length 1, with 0 for a missing cell."""
    missing, scores = np.isnan(values), values.copy(order="K")
    np.copyto(scores, 0.0, where=missing)
    scores -= scores.sum(axis=0) / (len(values) - missing.sum(axis=0)).clip(1)
    np.copyto(scores, 0.0, where=missing)
    scores /= np.sqrt(np.einsum("ij,ij->j", scores, scores)).clip(1e-300)
    return scores


def serial_columns(values: Floats) -> tuple[Bools, Floats]:
    """The columns in which rows follow their neighbours, if enough to mislead; and by how much."""
    scores = centred(values[:ENOUGH_ROWS])
    n, p = scores.shape
    lagged = np.einsum("ij,ij->j", scores[1:], scores[:-1])
    if np.abs(lagged).max() <= _SERIAL:
        return np.zeros(p, dtype=bool), lagged
    # Two neighbouring far cells are no series: the signs must follow one another too.
    signs = np.sign(scores)
    signs = centred(np.where(signs == 0, np.nan, signs))
    evidence = np.sign(lagged) * np.einsum("ij,ij->j", signs[1:], signs[:-1]) * np.sqrt(n)
    serial = (np.abs(lagged) > _SERIAL) & (evidence > -ndtri(_CHANCE))
    if serial.sum() >= max(2, p / 3):
        return serial, lagged
    # One sorted column is harmless: it takes two to make a false correlation.
    walks = (lagged > _NEARLY_A_WALK) & (evidence > -ndtri(_CHANCE / p))
    return walks & (walks.sum() >= max(2, p / 100)), lagged


def count_upwards(low: Floats, high: Floats) -> bool:
    """Whether the columns start at 0 and end at nearly every small number, as no scales do."""
    return bool(np.mean(low == 0) > 0.9 and np.isin(range(1, 15), high).sum() >= 10)


def varying_depth(values: Floats) -> Span | None:
    """The least and greatest row total, if the table is counts that rise and fall with it."""
    counts = np.nan_to_num(values[:ENOUGH_ROWS])
    if min(counts.shape) < 5 or counts.min() < 0 or (counts % 1).any():
        return None
    # Answers, scores and ratings stop at a ceiling. Counts have long tails.
    low, high = counts.min(axis=0), counts.max(axis=0)
    if np.percentile(high, 90) <= 2 * MOST_CATEGORIES and not count_upwards(low, high):
        return None
    counts = counts[counts.any(axis=1)]
    skewness = (centred(values[:ENOUGH_ROWS]) ** 3).sum(axis=0) * np.sqrt(len(counts))
    if np.median(skewness) < 0.5 or np.mean(high == high.max()) > 0.3:
        return None
    shallow, deep = np.percentile(counts.sum(axis=1), [10, 90])
    # Among mostly zeros, two halves of the columns measure the depth too poorly to agree.
    sparse = np.mean(counts == 0) > 0.5 and deep > 2 * shallow
    if not sparse and not _halves_agree(counts):
        return None
    totals = np.nansum(values, axis=1)
    return float(totals[totals > 0].min()), float(totals.max())


def _halves_agree(counts: Floats) -> bool:
    """Whether the totals of two halves of the columns share a variation of over 15%."""
    order = np.argsort(counts.sum(axis=0))
    shared = np.cov([np.log1p(counts[:, order[start::2]].sum(axis=1)) for start in (0, 1)])
    least = max(0.2, -ndtri(_CHANCE) / np.sqrt(len(counts)))
    return bool(shared[0, 1] > max(0.15**2, least * np.sqrt(shared[0, 0] * shared[1, 1])))


def follows_one_profile(values: Floats) -> bool:
    """Whether all columns repeat the rows' own levels, as samples do when variables are in rows."""
    values = values[:ENOUGH_ROWS]
    values = values[:, (~np.isnan(values)).sum(axis=0) > len(values) / 2]
    if min(values.shape) < 6:
        return False
    scores = centred(values)
    profile = scores.mean(axis=1)
    if np.percentile(profile @ scores, 25) <= np.sqrt(0.85) * np.linalg.norm(profile):
        return False
    # Samples of one kind are in the same units; variables that agree this well seldom are.
    means, deviations = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    low, high = np.percentile(deviations, [25, 75])
    return bool(means.std() < 0.5 * low and high < 2 * low)


def off_common_scale(profile: Profile) -> tuple[Span, list[int]] | None:
    """The answer scale that most columns share, if any, and the columns that do not."""
    scales = profile.scales
    lows, highs = (ends.round(6).tolist() for ends in (profile.low, profile.high))
    ranges = list(zip(lows, highs, strict=True))
    holders: dict[Span, list[Tally]] = {}
    for column, scale in scales.items():
        holders.setdefault(ranges[column], []).append(scale)
    # A range that several columns have is a scale too, of a second questionnaire.
    accepted = {span: found for span, found in holders.items() if len(found) >= _COLUMNS_OF_SCALE}
    if not accepted:
        return None
    apart = [
        column
        for column, span in enumerate(ranges)
        if span not in accepted
        and not (column in scales and any(_fits(scales[column], on) for on in accepted.values()))
    ]
    commonest = max(accepted, key=lambda span: len(accepted[span]))
    return (commonest, apart) if len(apart) <= len(ranges) / 3 else None


def _fits(column: Tally, on_scale: list[Tally]) -> bool:
    """Whether a column may share the others' scale, and differ in range by chance alone."""
    many = max(_MANY_ANSWERS, column.counts.sum() / 8)
    for end, sign in ((0, -1), (-1, 1)):
        excess = (sign * (column.levels - on_scale[0].levels[end])).round(6)
        if excess[end] < 0 and column.counts[end] >= many and _stops_short(column, end, on_scale):
            return False
        firm_end = np.median([other.counts[end] for other in on_scale]) >= _MANY_ANSWERS / 2
        if excess[end] > 0 and (firm_end or column.counts[excess > 0].sum() >= many):
            return False
    return True


def _stops_short(column: Tally, end: int, on_scale: list[Tally]) -> bool:
    """Whether answers would lie past the column's `end` if its steps were the scale's widest."""
    steps = [np.diff(other.categories().thresholds).max(initial=0.0) for other in on_scale]
    total = column.counts.sum()
    beyond = total * ndtr(ndtri(column.counts[end] / total) - np.median(steps))
    return bool(beyond > _MISSED_ANSWERS)
