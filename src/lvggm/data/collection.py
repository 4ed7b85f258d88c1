"""What the user says of the rows, checked and turned into a `Scheme`."""

from dataclasses import dataclass

import numpy as np

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import MIN_ROWS, check_rows, counted
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme, renumbered
from lvggm.errors import InputError

WEIGHT_KINDS = ("frequency", "sampling")
# The fewest that tell how clusters vary at all, and reliably.
LEAST_CLUSTERS, ENOUGH_CLUSTERS = 5, 20
# Counts are written out as rows up to this many cells. Past it, so many rows share them.
_MOST_CELLS, _SHARING_ROWS = 50e6, 100_000
_NO_TALLY = 20
AS_SAMPLING = "pass --weight-kind sampling (in Python, weight_kind='sampling')"


@dataclass(frozen=True)
class Collection:
    """A weight and a cluster's label for each row of the table as given. Either may be missing."""

    weights: Floats | None = None
    weight_kind: str = "frequency"
    clusters: Floats | Texts | None = None
    serial: bool = False
    variation: str = "total"
    cluster_name: str | None = None

    @property
    def counts(self) -> bool:
        return self.weights is not None and self.weight_kind == "frequency"

    def check(self, in_time: bool, correlation: str) -> None:
        """`in_time` says that a transform takes the rows for a series."""
        if self.variation != "total" and self.clusters is None:
            raise InputError(
                f"The variation {self.variation} clusters needs their column: pass --cluster (in "
                "Python, cluster=)."
            )
        if self.variation != "total" and correlation == "polychoric":
            raise InputError(
                "Means and deviations of answers have no polychoric correlations. For those within "
                "clusters, pass the clusters' column to --adjust (in Python, adjust=) instead."
            )
        if self.weights is None:
            return
        if (unfit := np.isinf(self.weights) | (self.weights < 0)).any():
            raise InputError(
                f"Weights must be finite and not negative, but one is {self.weights[unfit][0]:g}. "
                "If that means unknown, pass it to --na-values (in Python, replace it with NaN)."
            )
        if not (self.weights > 0).any():
            raise InputError("Every weight is zero or missing, so no row is left to fit.")
        if self.counts and (in_time or self.serial):
            raise InputError(
                "Frequency weights count repeats of a row, which have no place in time. To give "
                f"some dates more weight than others, {AS_SAMPLING}."
            )

    def repeated(self, n_rows: int, width: int, remarks: Remarks) -> tuple[Ints, Floats | None]:
        """The positions of the rows, each as often as it counts; and the weights that are left."""
        if self.weights is None or not self.counts:
            return np.arange(n_rows), self.weights
        counts = np.nan_to_num(self.weights)
        whole = np.allclose(counts, counts.round(), rtol=1e-12, atol=0)
        counts = counts.round() if whole else counts
        total, used = counts.sum(), np.count_nonzero(counts)
        if total < MIN_ROWS:
            raise InputError(
                f"The weights count only {total:.3g} cases. If they are a survey's, {AS_SAMPLING}."
            )
        rest = f" A row with no weight, or 0, is left out ({n_rows - used:,})." * bool(
            used < n_rows
        )
        remarks.note(f"The weights count cases: {used:,} rows stand for {total:,.0f}.{rest}")
        # A tally has rare patterns, unless the columns allow only a few.
        vast = np.log2(4 * used) < width and np.percentile(counts[counts > 0], 10) >= _NO_TALLY
        if vast or not whole:
            doubt = "nearly all are large" if whole else "are not whole numbers"
            remarks.warn(
                f"The weights are taken as counts of cases, but {doubt}. If they are a survey's, "
                f"{AS_SAMPLING}: as counts they make the answer seem surer than it is."
            )
        each = total / _SHARING_ROWS if total * width > _MOST_CELLS else 1
        copies = np.ceil(counts / max(each, 1)).astype(np.intp)
        rows = np.repeat(np.arange(n_rows), copies)
        shares = counts[rows] / copies[rows]
        return rows, None if (shares == 1).all() else shares

    def lacking(self, rows: Ints, changes: bool) -> dict[str, Bools]:
        """Those of these rows that cannot be used, by the reason."""
        found = {}
        if self.weights is not None:
            found["with no weight, or a weight of 0"] = ~(self.weights[rows] > 0)
        if self.clusters is not None:
            found["lacking a cluster"] = renumbered(self.clusters[rows]) < 0
            if changes:
                moved = self.clusters[rows] != self.clusters[rows - 1]
                found["following another cluster's (sort by cluster, then by time)"] = moved
        return found

    def scheme(self, rows: Ints, weights: Floats | None) -> Scheme:
        clusters = None if self.clusters is None else renumbered(self.clusters[rows])
        scheme = Scheme(len(rows), weights, self.counts and weights is not None, clusters)
        if clusters is not None and scheme.n_units < LEAST_CLUSTERS:
            raise InputError(
                f"The rows fall into {counted(scheme.n_units, 'cluster')}, but it takes "
                f"{LEAST_CLUSTERS} to tell how clusters vary. To remove the differences between so "
                "few, pass their column to --adjust (in Python, adjust=) instead."
            )
        if self.variation != "total" and scheme.n_units == len(rows):
            raise InputError("Each cluster has one row, so nothing varies within clusters.")
        return scheme


def usable_rows(
    values: Floats, lacking: dict[str, Bools], drop_incomplete: bool, remarks: Remarks
) -> Bools:
    """The rows that are `lacking` nothing, and have a value or, on request, every value."""
    kept = np.ones(len(values), dtype=bool)
    if np.isnan(values.sum()):
        gaps = np.isnan(values).sum(axis=1)
        kind = "with missing cells" if drop_incomplete else "with no value"
        lacking = lacking | {kind: gaps >= (1 if drop_incomplete else values.shape[1])}
    for kind, rows in lacking.items():
        if count := int((rows & kept).sum()):
            kept[rows] = False
            check_rows(kept.sum(), f" after dropping the rows {kind}")
            remarks.note(f"Dropped {counted(count, 'row')} {kind}; {kept.sum():,} remain.")
    return kept
