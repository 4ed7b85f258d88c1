"""Warnings about values that would mislead the model, each with its cause and its remedy."""

from numbers import Integral

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import Texts, counted, listing, quoted
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.screen import signatures
from lvggm.data.screen.context import Context
from lvggm.data.screen.dominance import find_dominance
from lvggm.data.screen.missing_codes import find_codes

_MOST_NAMED = 5


def screen_table(
    values: Floats, profile: Profile, names: Texts, context: Context, remarks: Remarks
) -> Bools:
    """Judge the table as it was given. Marks the columns whose far values it explains."""
    codes = find_codes(values, profile)
    explained = np.zeros(len(names), dtype=bool)
    if codes:
        _warn_of_codes(codes, names, remarks)
        # The rest is judged as it would be once the remedy is taken.
        coded = np.isin(values, np.concatenate(list(codes.values())))
        explained |= coded.any(axis=0)
        values = np.where(coded, np.nan, values)
        profile = Profile.of(values)
    if off := signatures.off_common_scale(profile):
        (low, high), apart = off
        columns = (f"{names[j]!r} ({least:g} to {most:g})" for j, (least, most) in apart.items())
        remarks.warn(
            f"Most columns are answers from {low:g} to {high:g}, but these are not: "
            f"{listing(columns)}. They are fitted like the others. If they describe the "
            "respondents, pass them to --adjust or --exclude (in Python, adjust= or drop them). "
            "If a value beyond the scale means no answer, pass it to --na-values."
        )
    if len(profile.scales) > len(names) / 2:
        return explained
    if signatures.follows_one_profile(values) and not signatures.serial_columns(values)[0].any():
        explained[:] = True
        if not _seems_transposed(remarks):
            remarks.warn(
                "The variables may be in rows: every column repeats the same pattern of high and "
                "low rows, as samples do. If so, pass --transpose (in Python, X.T)."
            )
    elif context.transform is None and (depths := signatures.varying_depth(values)):
        explained[:] = True
        remarks.warn(
            "The table looks like raw counts of varying depth: row totals run from "
            f"{depths[0]:,.0f} to {depths[1]:,.0f}, which can make all columns rise and fall "
            "together. If only the shares matter, fit log-ratios: pass --transform clr (in "
            "Python, transformation='clr')."
        )
    return explained


def _seems_transposed(remarks: Remarks) -> bool:
    """A reader may have told already, from the names."""
    return any("--transpose" in warning for warning in remarks.warnings)


def _warn_of_codes(codes: dict[int, list[float]], names: Texts, remarks: Remarks) -> None:
    holders: dict[str, list[str]] = {}
    for column, found in codes.items():
        for code in found:
            holders.setdefault(f"{round(code, 6):.15g}", []).append(names[column])
    spellings = sorted(holders, key=float)
    alike: dict[str, list[str]] = {}
    for spelling in spellings[:20]:
        alike.setdefault(quoted(holders[spelling], _MOST_NAMED), []).append(spelling)
    places = "; ".join(f"{', '.join(found)} in {columns}" for columns, found in alike.items())
    remarks.warn(
        f"Values outside their column's scale look like codes for a missing value: {places}. They "
        f"count as numbers. If they are codes, pass --na-values {' '.join(spellings[:20])} (in "
        "Python, replace them with NaN)."
    )


def screen_rows(
    rows: Floats,
    profile: Profile,
    names: Texts,
    kept: Ints,
    explained: Bools,
    context: Context,
    remarks: Remarks,
) -> None:
    """Judge the rows as they are fitted. `kept` has their positions in the table as given."""
    if not (context.serial or context.clustered):
        _screen_order(rows, names, context.transform, remarks)
    if context.correlation != "rank":
        sized = ~explained
        sized[list(profile.scales)] = False  # No answer on a short scale lies far out.
        rows = rows if sized.all() else rows[:, sized]
        _screen_extremes(rows, names[sized], context.row_names[kept], remarks)


def _screen_order(rows: Floats, names: Texts, transform: str | None, remarks: Remarks) -> None:
    """Judge the order of the rows as they are fitted."""
    serial, lagged = signatures.serial_columns(rows)
    if not serial.any() or _seems_transposed(remarks):
        return
    remedy = (
        "For a time series, pass --transform diff or log-returns (in Python, transformation=). "
        "For rows grouped by site or person, pass that column to --adjust. If the rows are the "
        "variables, pass --transpose."
    )
    if transform in ("diff", "log-returns"):
        remedy = "This holds after the transform: rows that are further apart in time may help."
        if np.median(lagged[serial]) < 0:
            remedy = "Changes alternate so when the rows were no series: try without the transform."
    remarks.warn(
        f"The rows are serially dependent: in {counted(int(serial.sum()), 'column')} of "
        f"{len(names):,} ({quoted(names[serial], _MOST_NAMED)}), a row correlates with the next by "
        f"about {np.median(lagged[serial]):.2f}. The fit takes rows as independent, so it may find "
        f"false edges and latent variables. {remedy}"
    )


def _screen_extremes(rows: Floats, names: Texts, row_names: Ints | Texts, remarks: Remarks) -> None:
    """Judge the rows of columns that enter the correlations by their size."""
    if not len(names):
        return
    found = find_dominance(rows)
    if not len(found.rows):
        return
    worst = (
        f"{_row(row_names[row])} ({distance:,.0f} robust SDs out in {names[column]!r})"
        for row, column, distance in list(zip(*found[:3], strict=True))[:_MOST_NAMED]
    )
    rank = "pass --correlation rank (in Python, correlation='rank')"
    if len(found.rows) > 2 * _MOST_NAMED and found.n_columns > 1:
        remarks.warn(
            f"Long tails: a few cells dominate the correlations of {found.n_columns:,} columns. "
            f"The farthest are {', '.join(worst)}. To limit their weight, {rank}."
        )
        return
    rest = len(found.rows) - _MOST_NAMED
    more = f", and {counted(rest, 'other row')}" if rest > 0 else ""
    remarks.warn(
        f"Outliers dominate the correlations: {', '.join(worst)}{more}. Correct or remove them if "
        f"they are errors; otherwise {rank}."
    )


def _row(name: object) -> str:
    return f"row {name}" if isinstance(name, Integral) else f"row {str(name)!r}"
