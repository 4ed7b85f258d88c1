"""What the pass over a table or a matrix hands on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.estimation import Sample
from lvggm.data.correlate.moments import Moments
from lvggm.data.correlate.worth import Worth, worth_of
from lvggm.data.scheme import Scheme
from lvggm.data.standardiser import Standardiser
from lvggm.data.transform.covariates import rows_left


@dataclass(frozen=True)
class Prepared:
    """`standardiser` covers all columns; the rest covers those that are `used`.

    Attributes
    ----------
    sample : the transformed rows, from which resamples are drawn. None for a matrix, like `rows`
        and `kept`.
    rows : those rows after normal scores and adjustment, with NaN for a missing cell. An
        ordinal cell holds the mean of its Gaussian variable.
    kept : the position of each row in the table that was given.
    """

    moments: Moments
    standardiser: Standardiser
    n_rows: int
    sample: Sample | None = None
    rows: Floats | None = None
    kept: Ints | None = None

    @property
    def used(self) -> Bools:
        return self.standardiser.used

    @property
    def correlation(self) -> str:
        """The kind that was used: never "auto"."""
        return self.sample.correlation if self.sample else "pearson"

    @property
    def design(self) -> Floats | None:
        return self.sample.design if self.sample else None

    @cached_property
    def scheme(self) -> Scheme:
        if self.sample is None:
            return Scheme(self.n_rows)
        spent = 0 if self.design is None else self.n_rows - rows_left(self.design)
        return replace(self.sample.scheme, free=1 - spent / self.sample.scheme.n_cases)

    @property
    def n_free(self) -> int:
        """The cases that the covariates' effects leave."""
        return round(self.scheme.n_cases * self.scheme.free)

    @cached_property
    def worth(self) -> Worth:
        """What `moments` says of its precision, corrected for the rows' scheme and tails."""
        if self.rows is None:
            return Worth(self.moments.n_samples, self.moments.pair_counts)
        return worth_of(self.moments, self.rows, self.ordinal, self.scheme)

    @property
    def ordinal(self) -> Bools:
        return np.isin(np.flatnonzero(self.used), list(self.standardiser.categories))
