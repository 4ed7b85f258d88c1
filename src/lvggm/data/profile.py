"""Each column's range, categories and gaps, computed once and passed on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.categories import Tally, short_scales


def column_ranges(values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value of each column; NaN for an empty one."""
    return (
        np.fmin.reduce(values, axis=0, initial=np.nan),
        np.fmax.reduce(values, axis=0, initial=np.nan),
    )


def varies(low: Floats, high: Floats) -> Bools:
    """Whether a range is wider than rounding error."""
    return high - low > 4 * np.finfo(float).eps * np.maximum(np.abs(low), np.abs(high))


@dataclass(frozen=True)
class Profile:
    """`scales` are the tallies, by position, of the columns with few enough values for answers."""

    low: Floats
    high: Floats
    n_missing: Ints
    scales: dict[int, Tally]

    @classmethod
    def of(cls, values: Floats) -> Self:
        complete = not np.isnan(values.sum())
        gaps = np.zeros(values.shape[1], np.int64) if complete else np.isnan(values).sum(axis=0)
        return cls(*column_ranges(values), gaps, short_scales(values))

    @property
    def varying(self) -> Bools:
        return varies(self.low, self.high)

    def only(self, columns: Bools) -> "Profile":
        kept = np.flatnonzero(columns).tolist()
        scales = {new: self.scales[old] for new, old in enumerate(kept) if old in self.scales}
        return Profile(self.low[columns], self.high[columns], self.n_missing[columns], scales)
