"""Leaving out the columns that hold nothing to fit."""

from dataclasses import replace

import numpy as np

from lvggm._types import Bools, Floats, Texts
from lvggm.data.checks import listing, quoted
from lvggm.data.correlate.dependence import find_copies
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.screen.totals import find_totals
from lvggm.data.standardiser import Standardiser
from lvggm.errors import InputError

# Past this, squares and their inverses leave the range of a double.
_EXTREME = 1e140


def leave_out_constants(varying: Bools, names: Texts, remarks: Remarks) -> Bools:
    if not varying.any():
        raise InputError(f"Every column is constant or empty: {quoted(names)}.")
    if not varying.all():
        remarks.warn(f"Left out as constant or empty: {quoted(names[~varying], 100)}.")
    return varying


def distinct_columns(
    values: Floats, varying: Bools, names: Texts, known: Standardiser, remarks: Remarks
) -> Standardiser:
    """Of the columns in use, which the others describe, keep those that are no copy or total."""
    used = leave_out_constants(varying.copy(), names, remarks)
    if copies := find_copies(values, used):
        pairs = (f"{names[copy]!r} (of {names[first]!r})" for copy, first in copies.items())
        remarks.warn(f"Left out as an exact copy of another column: {listing(pairs, 30)}.")
        used[list(copies)] = False
    if totals := find_totals(values, used):
        sums = (f"{names[total]!r} (of {quoted(names[of], 3)})" for total, of in totals.items())
        remarks.warn(f"Left out as a total or mean of other columns: {listing(sums, 100)}.")
        used[list(totals)] = False
    places, reasons = np.flatnonzero(known.used), {"copy": [*copies], "total": [*totals]}
    left_out = {reason: places[at].tolist() for reason, at in reasons.items() if at}
    return replace(known.narrowed(used), left_out=(known.left_out or {}) | left_out or None)


def refuse_extremes(profile: Profile, names: Texts) -> None:
    low, high = profile.low, profile.high
    extreme = (np.fmax(-low, high) > _EXTREME) | (high - low < 1 / _EXTREME)
    if extreme.any():
        raise InputError(f"Rescale {quoted(names[extreme])}: the values are too large or small.")
