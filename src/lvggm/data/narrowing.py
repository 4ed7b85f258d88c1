"""The step that sees all columns of a table, which may be sparse or too wide to fit."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data.checks import Texts
from lvggm.data.profile import column_ranges, varies
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import batch_slices
from lvggm.data.screen.memory import check_memory
from lvggm.data.slices import Rows, dense, drawn_rows, in_slices, is_sparse
from lvggm.data.standardiser import Standardiser
from lvggm.data.transform.counts import Counts, fit_counts
from lvggm.data.transform.transforms import fit_transform

LESS_VARIABLE = "less variable"
_RANKING_ROWS = 20_000  # Residuals are dense, so all rows of all genes would outlast the fit.


def narrow(
    values: Rows, names: Texts, transform: str | None, most_variable: int | Bools | None
) -> Standardiser:
    """What is known before the fit: how counts become residuals, and which columns to use.

    `most_variable` is a number of columns, or those that an earlier fit chose.
    """
    p = len(names)
    known = Standardiser(np.ones(p, dtype=bool), np.zeros(p), np.ones(p))
    if transform == Counts.name:
        known = replace(known, transform=fit_counts(values), transformed=known.used)
    if isinstance(most_variable, np.ndarray):
        chosen = most_variable
    elif most_variable is None or most_variable >= p:
        return known
    else:
        chosen, sizes = np.zeros(p, dtype=bool), np.full(p, -1.0)
        if (varying := varies(*ranges(values))).any():
            parts = _as_fitted(values, names, varying, transform, known.counts)
            sizes[varying] = _variances(parts)
        chosen[np.argsort(-sizes, kind="stable")[:most_variable]] = True
    return replace(known, used=chosen, left_out={LESS_VARIABLE: np.flatnonzero(~chosen).tolist()})


def describe_narrowing(known: Standardiser, transform: str | None, remarks: Remarks) -> None:
    if counts := known.counts:
        remarks.note(
            "Each count was replaced by its Pearson residual, given its row's depth and a "
            f"dispersion of {counts.dispersion:.2g}."
        )
    if not known.used.all():
        remarks.note(
            f"Of {len(known.used):,} columns, only the {known.used.sum():,} with the largest "
            f"variance{' after the transform' * bool(transform)} are fitted."
        )


def ranges(values: Rows) -> tuple[Floats, Floats]:
    """As `column_ranges`, of any table."""
    if not is_sparse(values):
        return column_ranges(values)
    (low, high), held = np.full((2, values.shape[1]), np.nan), np.zeros(values.shape[1])
    for part in in_slices(values):
        np.fmin.at(low, part.indices, cells := part.data.astype(float))
        np.fmax.at(high, part.indices, cells)
        held += np.bincount(part.indices, minlength=len(held))
    zeros = np.where(held < values.shape[0], 0.0, np.nan)
    return np.fmin(low, zeros), np.fmax(high, zeros)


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
