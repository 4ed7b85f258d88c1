"""Finding the columns that were computed as a sum or a mean of others.

Regression proposes the parts of the best explained columns. A column is a total if its parts give
it up to rounding, and add up in it: a part that is solved for makes the others cancel. Of three
columns such as pre, post and gain, each gives the other two, and the last is the computed one.
"""

import numpy as np
from scipy import linalg
from scipy.special import chdtri

from lvggm._types import Bools, Floats, Ints
from lvggm.data.categories import MOST_CATEGORIES, tally
from lvggm.data.screen.signatures import centred, spaced_rows

_MOST_COLUMNS, _SPARE_ROWS, _TELLING_ROWS, _MOST_FAILURES = 1000, 5, 10, 6
# The share of a total's variance that rounding may hold; more for a mean in whole steps.
_FINE, _COARSE = 0.05, 0.25
# A column that correlates so with one other is its neighbour on a curve, unless it is exact.
_TWIN, _EXACT = 0.985, 1e-8


@np.errstate(over="ignore", invalid="ignore")  # Vast values are refused later, by name.
def find_totals(values: Floats, among: Bools) -> dict[int, Ints]:
    """The parts of each total, by position. Needs more rows than columns."""
    totals: dict[int, Ints] = {}
    columns = np.flatnonzero(among)
    if not 3 <= len(columns) <= min(_MOST_COLUMNS, len(values) - _SPARE_ROWS):
        return totals
    rows = spaced_rows(values, 200 + 4 * len(columns))
    patience = min(_MOST_FAILURES, 1 + 400 // len(columns))  # A try costs p³.
    while True:  # A grand total may show only once the subtotals are gone.
        rest, failures = columns, 0
        for column in columns[_suspects(_fullest(rows[:, columns]))].tolist():
            if column in totals:
                continue
            rest = rest[rest != column]
            # Too few rows may hold all its items, but enough its subtotals.
            subtotals = np.array([k for k, parts in totals.items() if column not in parts], int)
            found = _relation(values, column, rest, free=True)
            if found := found or _relation(values, column, subtotals, free=False):
                totals[found[0]] = found[1]
                rest = np.setdiff1d(np.append(rest, column), found[0])
            elif (failures := failures + 1) > patience + len(totals):
                break
        if totals.keys().isdisjoint(columns):
            return dict(sorted(totals.items()))
        columns = np.setdiff1d(columns, list(totals))


def _fullest(rows: Floats) -> Floats:
    """The complete rows, and as many of the next best as a regression needs."""
    gaps = np.isnan(rows).sum(axis=1)
    return rows[gaps <= np.sort(gaps)[: 30 + 3 * rows.shape[1]].max(initial=0)]


def _suspects(rows: Floats) -> Ints:
    """The columns that the others nearly determine, the best explained first."""
    rows = spaced_rows(rows, 100 + rows.shape[1])
    (n, p), seen, scores = rows.shape, ~np.isnan(rows), centred(rows).astype(np.float32)
    # The ridge puts exact and rounded relations on one footing, with a total ahead of its parts.
    precision = linalg.inv(scores.T @ scores + np.eye(p, dtype=np.float32) / 50, check_finite=False)
    guesses = (scores - scores @ (precision / np.diag(precision))) * seen
    agreement = np.einsum("ij,ij->j", guesses, scores) ** 2
    left = 1 - agreement / np.einsum("ij,ij->j", guesses, guesses).clip(1e-30)
    # Rounding to whole numbers adds a variance of 1 / 12, and a range is about 5 deviations.
    whole, span = ~(rows[:30] % 1 > 0).any(axis=0), np.fmax.reduce(rows) - np.fmin.reduce(rows)
    allowed = np.where(whole, np.minimum(_FINE + 4 / np.fmax(span, 1) ** 2, _COARSE), _FINE)
    gaps, order = 1 - seen.mean(axis=0), np.argsort(left)
    return order[(left < (allowed + 2 * gaps.mean()) * (1 - p / n) + gaps / 2 + 0.005)[order]]


def _relation(values: Floats, column: int, others: Ints, *, free: bool) -> tuple[int, Ints] | None:
    """The computed column and its parts, if some `others` give this one. `free`: any may go."""
    rows = spaced_rows(values, 2000 + 4 * len(others))[:, [column, *others]]
    rows = rows[~np.isnan(rows[:, 0])]
    full = _fullest(rows)
    total, items, spare = full[:, 0], full[:, 1:], len(full) - len(others) - 1
    if len(others) < 2 or spare < _SPARE_ROWS or len(np.unique(total)) < 3:
        return None
    # Rare answers coincide by themselves.
    if (total != np.median(total)).sum() < min(_TELLING_ROWS, len(total) / 2):
        return None
    scores, target = centred(items), centred(total[:, None])[:, 0]
    inverse = np.linalg.inv(scores.T @ scores + 1e-8 * np.eye(len(others)))
    slopes = inverse @ (links := target @ scores)
    left = ((target - scores @ slopes) ** 2).sum()
    evidence = np.abs(slopes) / np.sqrt(np.diag(inverse) * max(left, 1e-8) / spare)
    closest, clear = np.abs(links).max(), evidence > 3
    exact, twin = left < min(_EXACT, (1 - closest) / 1e4), closest > _TWIN
    if not clear.any() or left > _COARSE or (twin and not exact):
        return None
    # The slopes in the columns' own units.
    spans = np.fmax.reduce(items) - np.fmin.reduce(items)
    weights = slopes * np.ptp(scores, axis=0) / np.where(spans > 0, spans, np.inf)
    weights *= np.ptp(total) / np.ptp(target)
    if (np.abs(weights[clear] + 1) < 0.05).all():
        return None  # Shares of a constant.
    adds, parts = slopes[clear] @ slopes[clear] <= (1 if twin else 1.25), others[clear]
    three = free and exact and len(parts) == 2 and np.allclose(np.abs(weights[clear]), 1, atol=0.01)
    if three and not (adds and column < parts.min()):
        *first, last = sorted([column, *parts.tolist()])
        return last, np.array(first)
    if not adds:
        return None
    alike = (np.abs(weights) > np.median(np.abs(weights[clear])) / 2) & (evidence > 1.5)
    total, items = rows[:, 0], rows[:, 1:]
    if alike.sum() > 1 and _is_score(total, items[:, alike], weights[alike], spare):
        return column, others[alike]
    whole = ~np.isnan(items[:, clear]).any(axis=1)
    weighted = clear.sum() > 1 and _gives(items[whole][:, clear], total[whole], spare)
    return (column, parts) if weighted else None


def _is_score(total: Floats, items: Floats, weights: Floats, spare: int) -> bool:
    """Whether this is the mean or the sum of the answered items, some of them reversed."""
    items = np.where(weights < 0, np.nanmin(items) + np.nanmax(items) - items, items)
    answered = (~np.isnan(items)).sum(axis=1)
    total, sums = total[answered > 0], np.nansum(items[answered > 0], axis=1, keepdims=True)
    means = sums / answered[answered > 0, None]
    # A mean in whole steps is a poor function of its items, so it must be just that in many rows.
    stepped = len(weights) > 2 and 3 < len(np.unique(total)) <= MOST_CATEGORIES and spare >= 50
    if stepped and np.abs(total - means[:, 0]).max() <= _step(total) / 2 + 1e-9:
        return True
    whole = answered[answered > 0] == len(weights)
    ways = ((means, total), (sums, total), (sums[whole], total[whole]))
    # Whole numbers are answers or counts, and exact, unless they are large.
    step = _step(sums[:, 0])
    slack = step * (step < 1 or sums.std() > 100)
    return any(_gives(parts, wanted, spare, slack) for parts, wanted in ways)


def _gives(parts: Floats, total: Floats, spare: int, slack: float = 0.0) -> bool:
    """Whether the parts, in steps of `slack`, give the total up to rounding and beyond chance."""
    spare = min(spare, len(total) - parts.shape[1] - 1)
    if spare < _SPARE_ROWS or not np.ptp(total):
        return False
    shifted = parts - parts.mean(axis=0)
    weights = np.linalg.lstsq(shifted, total - total.mean())[0]
    errors = total - total.mean() - shifted @ weights
    if errors @ errors / chdtri(spare, 1 - 1e-6) > _FINE * total.var():
        return False
    own = _step(total) * (len(tally(total).levels) > MOST_CATEGORIES)  # Categories are exact.
    whole = (np.abs(weights - weights.round()) < 0.05 * np.abs(weights).clip(max=1)).all()
    own *= not (whole and np.allclose(sums := parts @ weights.round(), sums.round()))  # And sums.
    step = np.linalg.norm([own, 3e-5 * total.std(), *(slack * weights)])
    variance = errors @ errors / (len(total) - parts.shape[1])
    return bool(variance < step**2 / 6 and np.abs(errors).max() <= 1.1 * step)


def _step(column: Floats) -> float:
    """The last decimal place that the column uses; 0 if it is not rounded."""
    levels = tally(column).levels
    steps = (10.0**-digits for digits in range(7))
    return next((s for s in steps if np.abs(levels / s - (levels / s).round()).max() < 1e-3), 0.0)
