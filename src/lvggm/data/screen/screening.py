"""Warnings about values that would mislead the model, each with its cause and its remedy."""

from dataclasses import replace
from numbers import Integral
from shlex import quote

import numpy as np

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import counted, listing, quoted
from lvggm.data.correlate.dependence import EXACT
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.roles import names_an_id, names_units
from lvggm.data.screen import order, respondents, signatures
from lvggm.data.screen.bystanders import find_bystanders, find_weight
from lvggm.data.screen.context import Context
from lvggm.data.screen.dominance import find_dominance, ranks_matter
from lvggm.data.screen.long_format import frame_advice
from lvggm.data.screen.missing_codes import find_codes, find_skipped
from lvggm.data.transform.transforms import CHANGES
from lvggm.errors import InputError

_MOST_NAMED = 5
_FEW_ZEROS = 0.1
_OFF_SCALE = "Values outside their column's scale look like codes for a missing value"
_SKIPPED = "Values that fill the same rows of several items look like codes for a skipped block"


def screen_table(
    values: Floats, profile: Profile, names: Texts, context: Context, remarks: Remarks
) -> Bools:
    """Judge the table as it was given. Marks the columns whose far values it explains."""
    explained = np.zeros(len(names), dtype=bool)
    if _said(remarks, "--long"):
        return ~explained
    if long := frame_advice(context.labels, dict(zip(map(str, names), values.T, strict=True))):
        remarks.warn(long)
        return ~explained
    sparse_counts = signatures.count_upwards(profile.low, profile.high)
    if context.transform is None and sparse_counts and _warn_of_depth(values, remarks):
        return ~explained  # Their few values are no answers, and no codes.
    for find, start in ((find_codes, _OFF_SCALE), (find_skipped, _SKIPPED)):
        if codes := find(values, profile):
            _warn_of_codes(start, codes, values, names, remarks)
            # The rest is judged as it would be once the remedy is taken.
            values = values.copy(order="K")
            for column, found in codes.items():
                values[np.isin(values[:, column], found), column] = np.nan
            explained[list(codes)] = True
            profile = Profile.of(values)
    named = _screen_respondents(values, profile, names, context, remarks)
    _screen_scale(values, profile, names, named, remarks)
    explained |= named
    if context.transform in CHANGES or context.serial:
        for warning in (order.unsorted_dates(context), order.filled_series(values, names)):
            if warning:
                remarks.warn(warning)
                explained[:] = True
    if len(profile.scales) > len(names) / 2:
        return explained
    if signatures.follows_one_profile(values) and not signatures.serial_columns(values)[0].any():
        explained[:] = True
        _warn_of_transposition(remarks)
    elif context.transform is None:
        explained |= _warn_of_depth(values, remarks)
    return explained


def screen_counts(
    counts: Floats, residuals: Floats, names: Texts, context: Context, remarks: Remarks
) -> None:
    """As `screen_table`. Counts have no codes or scales, and their far cells are clipped."""
    _screen_respondents(residuals, Profile.of(residuals), names, context, remarks)
    if signatures.follows_one_profile(counts):
        _warn_of_transposition(remarks)
    if context.correlation == "rank" and (zeros := np.mean(counts == 0)) > _FEW_ZEROS:
        remarks.warn(
            f"{zeros:.0%} of the counts are zeros, whose residuals rank by depth alone. That can "
            "make depth a latent variable: use Pearson's correlations."
        )


def _warn_of_depth(values: Floats, remarks: Remarks) -> bool:
    if depths := signatures.varying_depth(values):
        remarks.warn(
            "The table looks like raw counts of varying depth: row totals run from "
            f"{depths[0]:,.0f} to {depths[1]:,.0f}, which can make all columns rise and fall "
            "together. For genes, pass --transform counts (in Python, transformation='counts'). "
            "For taxa and other shares of a whole, fit log-ratios: pass --transform clr."
        )
    return depths is not None


def _warn_of_transposition(remarks: Remarks) -> None:
    if not _said(remarks, "--transpose"):
        remarks.warn(
            "The variables may be in rows: every column repeats the same pattern of high and "
            "low rows, as samples do. If so, pass --transpose (in Python, X.T)."
        )


def _said(remarks: Remarks, *words: str) -> bool:
    """Whether a reader or an earlier check has told already: one cause gets one warning."""
    return any(word in warning for warning in remarks.warnings for word in words)


def _screen_respondents(
    values: Floats, profile: Profile, names: Texts, context: Context, remarks: Remarks
) -> Bools:
    """Judge whether each row is one fresh answer. Marks a fitted weight or id that it names."""
    named = np.zeros(len(names), dtype=bool)
    if not context.weighted and (weight := find_weight(values, profile, names)):
        name, kind = names[weight[0]], weight[1]
        named[weight[0]] = True
        remarks.warn(
            f"{name!r} looks like a {kind} weight, but is fitted as a variable. If it is one, pass "
            f"--weights {quote(str(name))} --weight-kind {kind} (in Python, "
            f"weight_kind={kind!r} and fit(X, sample_weight={name!r}))."
        )
    if count := respondents.count_straight_liners(values, profile):
        remarks.warn(
            f"{count:,} of {len(values):,} rows give one answer to every item, which makes all "
            "items correlate and can mix the groups. To leave these straight-liners out, pass "
            "--drop-rows straight-lined (in Python, X[X.nunique(axis=1) > 1], judged on the items)."
        )
    rest = values[~respondents.straight_lined(values, profile)] if count else values
    if not (context.weighted or named.any()) and respondents.has_copies(rest):
        remarks.warn(
            f"{respondents.duplicated(rest).sum():,} of {len(values):,} rows are copies of an "
            "earlier row, far more than chance gives. Each counts as fresh evidence, which can "
            "give false edges. Pass --drop-rows duplicated (in Python, X.drop_duplicates())."
        )
        return named
    items = respondents.item_columns(profile)
    fitted = {
        name: values[:, j]
        for j, name in enumerate(map(str, names))
        if names_units(name) and not (values[:200, j] % 1 > 0).any()
        if names_an_id(name) or j not in items or len(items) < respondents.LEAST_ITEMS
    }
    for name, cells in (context.labels | fitted).items():
        if context.clustered or name in context.covariates or not names_units(name):
            continue
        amount = cells.dtype != object and not names_an_id(name)  # As are years of school.
        if respondents.repeats(cells, values, names != name, amount=amount):
            remarks.warn(
                f"The id {name!r} repeats, and its rows resemble each other. Each counts as fresh "
                f"evidence, which can give false edges: {order.for_groups(name, cells)}."
            )
            return named | (names == name)
    return named


def _screen_scale(
    values: Floats, profile: Profile, names: Texts, named: Bools, remarks: Remarks
) -> None:
    """State the answer scale, and point out the columns that are no answers or scores."""
    scale, apart = signatures.off_common_scale(profile) or (None, [])
    start = "These columns describe the respondents, it seems, and are no answers or test scores"
    if scale and apart:
        start = f"Most columns are answers from {scale[0]:g} to {scale[1]:g}, but these are not"
    code = " If a value beyond the scale means no answer, pass it to --na-values."
    if apart := [
        j for j in sorted({*apart, *find_bystanders(values, profile, names)}) if not named[j]
    ]:
        columns = (f"{names[j]!r} ({profile.low[j]:g} to {profile.high[j]:g})" for j in apart)
        remarks.warn(
            f"{start}: {listing(columns)}. They are fitted like the others. Unless that is meant, "
            "pass them to --adjust or --exclude (in Python, adjust= or drop them)."
            + code
            * (scale is not None and any(j in profile.scales for j in apart))
        )
    elif scale and scale[1] - scale[0] > 1 and not _said(remarks, "--na-values"):
        remarks.note(
            f"The answers run from {scale[0]:g} to {scale[1]:g}. If either end means no answer or "
            '"don\'t know", pass it to --na-values.'
        )


def _warn_of_codes(
    start: str, codes: dict[int, list[float]], values: Floats, names: Texts, remarks: Remarks
) -> None:
    holders: dict[str, list[str]] = {}
    for column, found in codes.items():
        for code in found:
            holders.setdefault(f"{round(code, 6):.15g}", []).append(names[column])
    spellings = sorted(holders, key=float)
    alike: dict[str, list[str]] = {}
    for spelling in spellings[:20]:
        alike.setdefault(quoted(holders[spelling], _MOST_NAMED), []).append(spelling)
    places = "; ".join(f"{', '.join(found)} in {columns}" for columns, found in alike.items())
    warning = (
        f"{start}: {places}. They count as numbers. If they are codes, pass --na-values "
        f"{' '.join(spellings[:20])} (in Python, replace them with NaN)."
    )
    holds = np.isin(values, np.concatenate([*codes.values()])).any(axis=0)
    if true := [names[j] for j in np.flatnonzero(holds) if j not in codes]:
        warning += (
            f" That flag also blanks such values in {quoted(true, _MOST_NAMED)}: if they are true "
            "there, empty the coded cells in the file instead."
        )
    # A vast code in the same rows makes columns equal, and a later refusal would blame that.
    scores = signatures.centred(signatures.spaced_rows(values, 5000)[:, list(codes)[:500]])
    if np.triu(scores.T @ scores, 1).max() > 1 - 2 * EXACT:
        raise InputError(f"{warning} As they stand, they drown all other values of these columns.")
    remarks.warn(warning)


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
    told = ("--transpose", "--long", "repeats, and", "are copies of", "out of order")
    if not (context.clustered or _said(remarks, *told)):
        labels = {name: cells[kept] for name, cells in context.labels.items()}
        positive = bool((profile.low > 0).all())
        if warning := order.serial_warning(rows, names, replace(context, labels=labels), positive):
            remarks.warn(warning)
    if context.correlation != "rank":
        sized = ~explained
        sized[list(profile.scales)] = False  # No answer on a short scale lies far out.
        rows = rows if sized.all() else rows[:, sized]
        _screen_extremes(rows, names[sized], context.row_names[kept], remarks)


def _screen_extremes(rows: Floats, names: Texts, row_names: Ints | Texts, remarks: Remarks) -> None:
    """Judge the rows of columns that enter the correlations by their size."""
    if not len(names):
        return
    found = find_dominance(rows)
    tails = len(found.rows) > 2 * _MOST_NAMED and found.n_columns > 1
    if not len(found.rows) or (tails and not ranks_matter(rows)):
        return
    worst = (
        f"{_row(row_names[row])} ({distance:,.0f} robust SDs out in {names[column]!r})"
        for row, column, distance in list(zip(*found[:3], strict=True))[:_MOST_NAMED]
    )
    rank = "pass --correlation rank (in Python, correlation='rank')"
    if tails:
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
