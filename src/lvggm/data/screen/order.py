"""Warnings about the order of the rows: dates, filled-in prices, series and batches."""

from shlex import quote

import numpy as np
import pandas as pd

from lvggm._types import Bools, Floats, Texts
from lvggm.data import roles
from lvggm.data.categories import MOST_CATEGORIES
from lvggm.data.checks import counted, listing, quoted
from lvggm.data.collection import ENOUGH_CLUSTERS
from lvggm.data.screen.context import Context
from lvggm.data.screen.respondents import group_numbers
from lvggm.data.screen.signatures import ENOUGH_ROWS, centred, serial_columns
from lvggm.data.transform.transforms import CHANGES
from lvggm.data.transform.variation import varied

_LEAST_RUN, _DATES, _YEAR = 10, 2000, 366 * 86400
_EPOCH = pd.Timestamp(0, unit="s", tz="UTC")
_DAYS = ("%Y %m %d", "%m %d %Y", "%d %m %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d")
_FORMS = (*_DAYS, *map(str.lower, _DAYS), "%Y %m", "%m %Y", "%b %Y", "%b %y")


def unsorted_dates(context: Context) -> str | None:
    """The warning, if the rows have dates of their own, and none rise or fall throughout."""
    warning = None
    for name, column in context.labels.items():
        readings = date_readings(name, column[:: 1 + len(column) // _DATES])
        if readings and len(pd.unique(column)) > 0.9 * len(column):
            if any(map(in_order, readings)):
                return None
            warning = (
                f"The dates in {name!r} are out of order, as happens when they are sorted as text, "
                "so a row's neighbours are not its neighbours in time. Sort the rows by date (in "
                "Python, with pd.to_datetime and sort_index)."
            )
    return warning


def in_order(dates: Floats) -> bool:
    steps = np.diff(dates[~np.isnan(dates)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def date_readings(name: str, cells: Floats | Texts) -> list[Floats]:
    """The dates as numbers or NaN, for each order of year, month and day that they allow."""
    if cells.dtype != object:
        known = np.sort((numbers := cells.astype(float))[cells == cells])
        dated = len(known) > 1 and roles.number_role(name, known, first=False) == "date"
        return [numbers] if dated else []
    parts = pd.Series(map(str, cells)).str.extract(r"^(.*?)(?:[T ,]+(\d\d?:\d\d.*))?$")
    days = parts[0].str.replace(r"(?<=[A-Za-z]{3})[A-Za-z]*\W*|\W+", " ", regex=True).str.strip()
    found = [pd.to_datetime(days, format=form, errors="coerce", utc=True) for form in _FORMS]
    if (most := max(dates.count() for dates in found)) < 0.9 * len(cells):
        return []
    clock = "1970-01-01 " + parts[1].fillna("0:00")
    times = pd.to_datetime(clock, format="mixed", errors="coerce", utc=True)
    seconds = ((dates - _EPOCH + (times - _EPOCH)).dt.total_seconds() for dates in found)
    readings = [dates.to_numpy() for dates in seconds if dates.count() == most]
    # Days that are read as years spread the dates over decades.
    spans = [np.nanmax(dates) - np.nanmin(dates) for dates in readings]
    return [dates for k, dates in enumerate(readings) if spans[k] <= 2 * min(spans) + _YEAR]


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
    elif context.covariates and typical < 0:
        return None  # Taking off a person's mean sets the person's few rows against each other.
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
            within = centred(scores - varied(scores, groups, "between"))
            # Taking out a mean makes neighbours differ by about this much.
            if np.median((within[1:] * within[:-1]).sum(axis=0)) + runs / len(rows) < 0.2:
                return name, cells
    return None


def for_groups(name: str, cells: Floats | Texts) -> str:
    """What to do about groups of rows. A few groups are too few to tell how much groups vary."""
    if group_numbers(cells).max() + 1 >= ENOUGH_CLUSTERS:
        return (
            f"pass --cluster {quote(str(name))} (in Python, fit(X, cluster={name!r})), with "
            "--variation within (variation='within') for the graph within these groups"
        )
    return f"pass --adjust {quote(str(name))} (in Python, adjust={name!r})"
