"""Warnings about the order of the rows: dates, filled-in prices, series and batches."""

import re

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data import roles
from lvggm.data.categories import MOST_CATEGORIES
from lvggm.data.checks import Texts, counted, listing, quoted
from lvggm.data.screen.context import Context
from lvggm.data.screen.respondents import group_means, group_numbers
from lvggm.data.screen.signatures import ENOUGH_ROWS, centred, serial_columns

CHANGES = ("diff", "log-returns")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_LEAST_RUN, _MANY_GROUPS, _DATES = 10, 20, 500


def unsorted_dates(context: Context) -> str | None:
    """The warning, if the rows have dates of their own, and none rise or fall throughout."""
    warning = None
    for name, column in context.labels.items():
        cells = column[:_DATES]
        readings = date_readings(name, cells)
        if readings and len(set(cells.tolist())) > 0.9 * len(cells):
            if any((steps >= 0).all() or (steps <= 0).all() for steps in map(np.diff, readings)):
                return None
            warning = (
                f"The dates in {name!r} are out of order, as happens when they are sorted as text, "
                "so a row's neighbours are not its neighbours in time. Sort the rows by date (in "
                "Python, with pd.to_datetime and sort_index)."
            )
    return warning


def date_readings(name: str, cells: Floats | Texts) -> list[Floats]:
    """The dates as numbers, for each order of year, month and day that they allow."""
    if cells.dtype != object:
        known = np.sort(numbers := cells[cells == cells].astype(float))
        dated = len(known) > 1 and roles.number_role(name, known, first=False) == "date"
        return [numbers] if dated else []
    found = [re.findall(r"\d+|[a-z]+", str(cell).lower())[:3] for cell in cells]
    fields = np.array([[*map(_number, date)] for date in found if len(date) == 3]).reshape(-1, 3)
    if len(fields) < 0.9 * len(cells) or not fields[:, 1].all():
        return []
    readings = [
        372.0 * np.where(year < 100, 1950 + (year + 50) % 100, year) + 31 * month + day
        for year, month, day in (fields.T[order] for order in ([0, 1, 2], [2, 0, 1], [2, 1, 0]))
        if month.min() > 0 and month.max() <= 12 and day.min() > 0 and day.max() <= 31
    ]
    # Days that are read as years spread the dates over decades.
    return [dates for dates in readings if np.ptp(dates) <= 2 * min(map(np.ptp, readings))]


def _number(field: str) -> int:
    """That of a month, if this is its name; 0 for any other word."""
    return int(field[:9]) if field.isdigit() else f" {_MONTHS} ".find(f" {field[:3]} ") // 4 + 1


def filled_series(values: Floats, names: Texts) -> str | None:
    """The warning, if series that otherwise move stand still at their start or their end."""
    runs = []
    for rows, end in ((values, "first"), (values[::-1], "last")):
        for j in np.flatnonzero((rows[1:_LEAST_RUN] == rows[0]).all(axis=0)):
            run = int(np.argmax(rows[:, j] != rows[0, j]))
            still = (np.diff(rows[run - 1 :, j]) == 0).mean()
            if run >= max(_LEAST_RUN, len(rows) / 30) and still < 0.3:
                runs.append(f"{names[j]!r} (the {end} {run:,} rows)")
    if not runs:
        return None
    return (
        f"Series stand still, as prices do that were filled in before a listing or after it: "
        f"{listing(runs, 5)}. Their changes count as zeros, which weakens their correlations and "
        "ties such series together. Leave those cells empty (in Python, NaN)."
    )


def serial_warning(rows: Floats, names: Texts, context: Context, positive: bool) -> str | None:
    """The warning, if rows follow their neighbours in a way that the fit does not allow for."""
    serial, lagged = serial_columns(rows)
    if not serial.any():
        return None
    rows, typical = rows[:ENOUGH_ROWS], np.median(lagged[serial])
    if context.transform not in CHANGES and (dates := unsorted_dates(context)):
        return dates
    if context.transform in CHANGES and typical < 0:
        remedy = "Changes alternate so when the rows were no series: try without the transform."
    elif batch := _batch(rows, names, serial, context):
        remedy = f"Rows that share a value of {batch[0]!r} lie together: {for_groups(*batch)}."
    elif context.transform is None and _wander(rows[:, serial], lagged[serial]):
        change = CHANGES[positive]
        remedy = (
            f"They wander as prices or levels do, so fit their changes: pass --transform {change} "
            f"(in Python, transformation={change!r})."
        )
    elif context.serial:
        return None
    else:
        remedy = (
            "If they are in time order, or replicates and batches lie together, pass --serial (in "
            "Python, serial=True)."
        )
    return (
        f"The rows are serially dependent: in {counted(int(serial.sum()), 'column')} of "
        f"{len(names):,} ({quoted(names[serial], 5)}), a row correlates with the next by about "
        f"{typical:.2f}, which can give false edges and latent variables. {remedy}"
    )


def _wander(rows: Floats, lagged: Floats) -> bool:
    """Whether most columns keep moving, by changes that add up, and return to no mean."""
    moving, changes = (rows[1:] != rows[:-1]).mean(axis=0) > 0.5, centred(np.diff(rows, axis=0))
    moving &= np.einsum("ij,ij->j", changes[1:], changes[:-1]) > -0.3
    # For a random walk, n (1 - r) is under 20 in 99 cases of 100 (Dickey and Fuller).
    return bool(np.mean((lagged > np.clip(1 - 20 / len(rows), 0.7, 0.97)) & moving) > 0.5)


def _batch(
    rows: Floats, names: Texts, serial: Bools, context: Context
) -> tuple[str, Floats | Texts] | None:
    """A column, fitted or not, within whose groups the rows no longer follow each other."""
    steady = (rows[1:] == rows[:-1]).mean(axis=0) > 0.5
    # A fitted column of many values is an amount by which the rows were sorted.
    few = (j for j in np.flatnonzero(steady)[:10] if len(np.unique(rows[:, j])) <= MOST_CATEGORIES)
    fitted = {names[j]: rows[:, j] for j in few}
    scores = centred(rows[:, serial & ~steady])
    for name, cells in (context.labels | fitted).items():
        groups = group_numbers(cells[: len(rows)])
        runs = 1 + np.count_nonzero(np.diff(groups))
        if scores.size and runs <= min(len(rows) / 2, 2 * groups.max() + 2):
            within = centred(scores - group_means(scores, groups))
            # Taking out a mean makes neighbours differ by about this much.
            if np.median((within[1:] * within[:-1]).sum(axis=0)) + runs / len(rows) < 0.2:
                return name, cells
    return None


def for_groups(name: str, cells: Floats | Texts) -> str:
    """What to do about groups of rows. A few groups are too few to tell how much groups vary."""
    if group_numbers(cells).max() + 1 >= _MANY_GROUPS:
        return (
            f"pass --cluster {name} (in Python, cluster={name!r}), with --variation within for the "
            "graph within these groups"
        )
    return f"pass --adjust {name} (in Python, adjust={name!r})"
