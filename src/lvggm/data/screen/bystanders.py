"""Columns that describe the rows and are not meant to be fitted: weights, age, sex, timings."""

import re

import numpy as np

from lvggm._types import Floats, Texts
from lvggm.data.profile import Profile
from lvggm.data.screen.respondents import LEAST_ITEMS, duplicated, item_columns, near_misses
from lvggm.data.screen.signatures import centred, spaced_rows

_WEIGHT = re.compile(r"(weight|wgh?t|wt|gewicht|poids|peso)s?[\W_\d]*$|^wt\w{3}|^[sp]?w$", re.I)
_BODY = re.compile(r"body|birth|rel|over|loss|gain|change", re.IGNORECASE)
_COUNT = re.compile(r"n|counts?|(freq(uency)?|f?weight|f?wt)s?", re.IGNORECASE)
_PERSONAL = re.compile(r"(\b|_)(age(y.*|mo.*|gr.*)?|sex|gender)(\b|_)|^(fe)?male$", re.IGNORECASE)
_TIMING = re.compile(r"duration|elapse|(\b|_)(time|secs?|seconds|minutes)(\b|_)", re.IGNORECASE)
# Body weights vary by a quarter of their mean at most.
_UNEVEN = 0.35


def find_weight(values: Floats, profile: Profile, names: Texts) -> tuple[int, str] | None:
    """The position and the kind of a column that looks like the rows' weights."""
    p, scales = len(names), profile.scales
    beside_answers = len(scales) >= max(2, p / 2)
    for j in np.flatnonzero((profile.low >= 0) & (profile.n_missing < len(values) / 2)).tolist():
        name = str(names[j])
        named, counts = not _BODY.search(name) and _WEIGHT.search(name), _COUNT.fullmatch(name)
        alone = len(scales) - (j in scales) == p - 1 and (j not in scales or profile.high[j] % 1)
        if not (named or counts or alone):
            continue
        rows = spaced_rows(values, 5000)
        rows = rows[~np.isnan(rows[:, j])]
        column, others = rows[:, j], np.delete(rows, j, axis=1)
        if len(rows) < 8 or p < 3:
            continue
        whole, mean = not (column % 1).any(), column.mean()
        uneven = column.std() > _UNEVEN * mean
        tallied = whole and beside_answers and (counts or (uneven and column.min() <= 1))
        # A table of counts lists each pattern once, though many are next to each other, or rare.
        rare = counts and counts[1] and column.min() == 1 and np.median(column) <= 2
        if (
            tallied
            and not duplicated(others).any()
            and (rare or 2 * near_misses(others) >= len(rows))
        ):
            return j, "frequency"
        normalised = not whole and column.min() > 0 and abs(mean - 1) < (0.05 if named else 0.002)
        if normalised and (named or alone):
            return j, "sampling"
        if named and uneven and not (whole and j in scales):
            unrelated = np.abs(centred(column[:, None]).T @ centred(others)).max() < 0.3
            if (beside_answers and len(scales) >= LEAST_ITEMS) or (unrelated and len(named[0]) > 2):
                return j, "frequency" if whole and column.min() == 1 else "sampling"
    return None


def find_bystanders(values: Floats, profile: Profile, names: Texts) -> list[int]:
    """Age, sex and timings, if the other columns are answers or a battery of tests."""
    levels = {j: len(scale.levels) for j, scale in profile.scales.items()}
    found = [
        j
        for j, name in enumerate(map(str, names))
        # Items ask about sex and time too.
        if (_PERSONAL.search(name) and (levels.get(j, 0) <= 3 or name.isalpha()))
        or (j not in levels and _TIMING.search(name))
    ]
    rest = np.setdiff1d(np.arange(len(names)), found).tolist() if found else []
    if len(rest) < max(LEAST_ITEMS, len(found)):
        return []
    if np.isin(rest, item_columns(profile)).mean() > 0.8:
        return found
    binary = [j for j in rest if levels.get(j) == 2]
    tests = np.setdiff1d(rest, binary)[:200]
    battery = len(tests) > max(LEAST_ITEMS, 2 * len(binary))
    return [*found, *binary] if battery and _are_tests(spaced_rows(values, 1000)[:, tests]) else []


def _are_tests(rows: Floats) -> bool:
    """Scores are about symmetric, each agrees with another, and none opposes another."""
    scores, n = centred(rows), len(rows)
    links = scores.T @ scores - np.eye(scores.shape[1])
    return bool(
        np.median(np.abs((scores**3).sum(axis=0))) * np.sqrt(n) < 0.6
        and np.mean(links.max(axis=0) > 0.3) > 0.75
        and np.mean(links < -2 / np.sqrt(n)) < 0.05
    )
