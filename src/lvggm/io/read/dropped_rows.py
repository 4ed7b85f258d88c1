"""The rows that --drop-rows leaves out."""

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data.checks import Texts, check_rows, counted
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.screen.respondents import duplicated, has_copies, straight_lined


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
