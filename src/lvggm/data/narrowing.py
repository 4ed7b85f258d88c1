"""The step that sees all columns of a table, which may be sparse or too wide to fit."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lvggm._types import Bools, Floats, Texts
from lvggm.data.profile import varies
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import batch_slices
from lvggm.data.screen.memory import check_memory
from lvggm.data.slices import Rows, dense, drawn_rows, in_slices, is_sparse, ranges
from lvggm.data.standardiser import Standardiser
from lvggm.data.transform.counts import Counts, fit_counts
from lvggm.data.transform.transforms import fit_transform

LESS_VARIABLE = "less variable"
# One stray count gives a rare column a large variance, and two that meet a large correlation.
_FEW_COUNTS, _MANY_RARE = 20, 10
_RANKING_ROWS = 20_000  # Residuals are dense, so all rows of all genes would outlast the fit.


def narrow(
    values: Rows, names: Texts, transform: str | None, most: int | Bools | None, remarks: Remarks
) -> Standardiser:
    """What is known before the fit: how counts become residuals, and which columns to use.

    `most` is a number of the most variable columns, or those that an earlier fit chose.
    """
    p = len(names)
    chosen, counts, totals = np.ones(p, dtype=bool), None, np.full(p, np.inf)
    if transform == Counts.name:
        counts = fit_counts(values)
        totals = np.rint(counts.means * np.nansum(counts.depths(values)))
        remarks.note(
            "Each count was replaced by its Pearson residual, given its row's depth and a "
            f"dispersion of {counts.dispersion:.2g}."
        )
    rare = totals < _FEW_COUNTS
    if isinstance(most, np.ndarray):
        chosen = most
    elif most is not None and most < p:
        sizes = np.full(p, -1.0)
        if (varying := varies(*ranges(values))).any():
            sizes[varying] = _variances(_as_fitted(values, names, varying, transform, counts))
        chosen[np.lexsort((-sizes, rare))[most:]] = False
    if passed := np.flatnonzero(~chosen).tolist():
        remarks.note(
            f"Of {p:,} variables, the {chosen.sum():,} with the largest variance"
            f"{' after the transform' * bool(transform)} were chosen."
            + f" Those with under {_FEW_COUNTS} counts in all came last."
            * bool(rare[passed].any())
        )
    if (n_rare := np.sum(chosen & rare & (totals > 0))) >= _MANY_RARE:
        remarks.warn(
            f"{n_rare:,} variables have under {_FEW_COUNTS} counts in all. Where such counts meet "
            "by chance, they make false edges. To leave them out, pass --most-variable "
            f"{np.sum(~rare)} or less (most_variable in Python)."
        )
    known = Standardiser(
        chosen, np.zeros(p), np.ones(p), left_out={LESS_VARIABLE: passed} if passed else None
    )
    return replace(known, transform=counts, transformed=np.ones(p, bool)) if counts else known


def _as_fitted(
    values: Rows, names: Texts, columns: Bools, transform: str | None, counts: Counts | None
) -> Iterable[Floats]:
    if counts:
        rows = drawn_rows(values.shape[0], _RANKING_ROWS)
        return (
            counts.apply(values[rows[at]], columns) for at in batch_slices(len(rows), len(names))
        )
    if transform is None:
        return (dense(part, columns) for part in in_slices(values))
    if is_sparse(values):
        check_memory(*values.shape)
    cells = dense(values, columns)
    return in_slices(fit_transform(transform, cells, names[columns], Remarks()).apply(cells))


@np.errstate(over="ignore", invalid="ignore")  # Vast values are refused later, by name.
def _variances(parts: Iterable[Floats]) -> Floats:
    origin, sums = np.array(np.nan), np.array(0.0)
    for part in parts:
        origin = np.where(np.isnan(origin), np.fmax.reduce(part), origin)  # Keeps the digits.
        seen, part = ~np.isnan(part), np.nan_to_num(part - origin, copy=False)
        sums = sums + np.array([seen.sum(axis=0), part.sum(axis=0), np.vecdot(part.T, part.T)])
    mean, square = sums[1:] / sums[0].clip(1)
    return np.nan_to_num(square - mean**2, nan=np.inf)
