"""Pearson's correlations of a sparse table that is too long to be made dense."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lvggm._threads import threaded_blas
from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data import cleaning
from lvggm.data.collection import usable_rows
from lvggm.data.correlate.estimation import Fitted, Sample
from lvggm.data.correlate.moments import Moments, split_covariance
from lvggm.data.profile import Profile
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme, batch_slices, part_of
from lvggm.data.screen import screening
from lvggm.data.screen.context import Context
from lvggm.data.screen.memory import check_memory
from lvggm.data.screen.signatures import ENOUGH_ROWS
from lvggm.data.slices import Rows, dense, drawn_rows, in_slices, ranges
from lvggm.data.standardiser import Standardiser
from lvggm.data.transform import covariates as adjusting
from lvggm.errors import InputError

_SLICE_ROWS = 2000  # Enough for the products to outweigh adding up p x p matrices.
_FEW_COLUMNS = 50


def can_stream(table: Rows, width: int, n_held: int, context: Context, resampled: bool) -> bool:
    """Whether slices are needed and enough. Either way, there must be memory for the fit."""
    n = table.shape[0]
    obstacles = {
        "A bootstrap, a holdout or a comparison of groups": resampled,
        "Allowing for weights, clusters or time order": (
            context.weighted or context.clustered or context.serial
        ),
        f"The correlation {context.correlation!r}": context.correlation in ("rank", "polychoric"),
        f"The transform {context.transform!r}": context.transform not in (None, "counts"),
        "A table with missing cells": np.isnan(table.data.sum()),
    }
    if n <= n_held or not any(obstacles.values()):
        check_memory(n if n <= n_held else 2 * n_held, width)
        return n > n_held
    try:
        check_memory(2 * n, width)  # The table itself is yet to be made.
    except InputError as error:
        obstacle = next(filter(obstacles.get, obstacles))
        raise InputError(f"{obstacle} needs a dense copy of all {n:,} rows. {error}") from None
    return False


def fit_streamed(
    table: Rows, names: Texts, known: Standardiser, n_held: int, context: Context, remarks: Remarks
) -> tuple[Sample, Fitted, Standardiser, Ints]:
    """Correlations of all rows, and the `n_held` that are ever dense, with their positions."""
    counts, chosen, rng = known.counts, known.used, np.random.default_rng(0)
    profile = Profile(*ranges(table), np.zeros(len(names), np.int64), {})
    # Copies, and no other columns, agree in random sums of the rows.
    sums = sum(rng.normal(size=(3, part.shape[0])) @ part for part in in_slices(table))
    varying = profile.varying[chosen]
    known = cleaning.distinct_columns(dense(sums, chosen), varying, names[chosen], known, remarks)
    names = names[known.used]
    cleaning.refuse_extremes(profile.only(known.used), names)

    def read(rows: Ints | slice, columns: Bools = known.used) -> Floats:
        return counts.apply(table[rows], columns) if counts else dense(table[rows], columns)

    # A few columns of all rows show which have no counts, and which covariates are codes.
    few = known.used & (np.cumsum(known.used) % (1 + len(names) // _FEW_COLUMNS) == 0)
    glance = np.vstack([read(at, few) for at in batch_slices(table.shape[0], _FEW_COLUMNS)])
    kept = np.flatnonzero(usable_rows(glance, context.lacking(slice(None), glance), False, remarks))
    columns = {name: cells[kept] for name, cells in context.covariates.items()}
    covariates = adjusting.code_covariates(columns, glance[kept], None, remarks, None)
    gains = counts.gains(table)[kept] if counts and covariates else None
    design = adjusting.design_to_fit(covariates, columns, gains)

    held = drawn_rows(len(kept), n_held)
    values = np.empty((len(held), len(names)))
    for at in batch_slices(*values.shape):
        values[at] = read(kept[held[at]])
    scheme = Scheme(len(held), drawn_from=len(kept))
    sample = Sample(values, scheme, "pearson", design=part_of(design, held))
    if sample.design is not None:
        adjusting.refuse_explained(values, sample.design, names)
    fitted = _moments(read, kept, design, sample)
    remarks.note(
        f"The correlations are Pearson's, of all {len(kept):,} rows. The checks of the values, the "
        f"tails behind the standard errors, and alpha come from {len(held):,} drawn at random."
    )
    kept = kept[held]
    context = replace(context, labels={name: at[kept] for name, at in context.labels.items()})
    if counts:
        raw = dense(table[kept[:ENOUGH_ROWS]], known.used)
        screening.screen_counts(raw, values, names, context, remarks)
    else:  # A rare column may be constant in the draw.
        seen = (profile := Profile.of(values)).varying
        screening.screen_table(values[:, seen], profile.only(seen), names[seen], context, remarks)
    return sample, fitted, replace(known, covariates=covariates), kept


def _moments(
    read: Callable[[Ints], Floats], rows: Ints, design: Floats | None, sample: Sample
) -> Fitted:
    """The moments of all these `rows`, with their design. `sample` holds some of them."""
    (n,), p, origin = rows.shape, sample.values.shape[1], sample.values.mean(axis=0)
    sides = np.ones((n, 1)) if design is None else np.column_stack((np.ones(n), design))
    covariance, cross = np.zeros((p, p)), np.zeros((sides.shape[1], p))
    for at in batch_slices(n, p, _SLICE_ROWS):
        part = read(rows[at]) - origin
        with threaded_blas(p):
            covariance += part.T @ part
        cross += sides[at].T @ part
    mean, adjusted, effects = cross[0] / n, sample.values, None
    covariance -= np.outer(mean, cross[0])
    if design is not None and sample.design is not None:
        centre = design.mean(axis=0)
        cross = cross[1:] - np.outer(centre, cross[0])
        effects = adjusting.gram_inverse(design - centre) @ cross
        covariance -= cross.T @ effects
        mean -= centre @ effects
        adjusted, n = adjusted - sample.design @ effects, adjusting.rows_left(design)
    moments = Moments(origin + mean, *split_covariance(covariance / len(rows)), n_samples=n)
    return Fitted(moments, adjusted, effects=effects)
