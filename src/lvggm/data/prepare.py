"""The one pass from rows to what the search takes: screen, transform, moments, condition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data import cleaning
from lvggm.data.categories import tally
from lvggm.data.checks import check_rows, check_width, refuse_matrix
from lvggm.data.collection import Collection, usable_rows
from lvggm.data.correlate import dependence
from lvggm.data.correlate.blocks_in_time import in_blocks
from lvggm.data.correlate.conditioning import condition
from lvggm.data.correlate.estimation import (
    Fitted,
    Sample,
    choose_correlation,
    fit_chosen,
    fit_sample,
)
from lvggm.data.correlate.narration import describe_estimates, describe_worth
from lvggm.data.covariance import prepare_matrix
from lvggm.data.narrowing import narrow
from lvggm.data.prepared import Prepared
from lvggm.data.profile import Profile, column_ranges, varies
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme, part_of
from lvggm.data.screen import screening
from lvggm.data.screen.context import Context
from lvggm.data.screen.memory import check_memory
from lvggm.data.slices import DENSE_CELLS, Rows, dense, is_sparse
from lvggm.data.standardiser import Standardiser
from lvggm.data.streaming import can_stream, fit_streamed
from lvggm.data.transform.counts import Counts, check_counts
from lvggm.data.transform.covariates import (
    Columns,
    code_covariates,
    design_to_fit,
    read_covariates,
    refuse_explained,
    warn_of_small_levels,
)
from lvggm.data.transform.ranks import Knots
from lvggm.data.transform.transforms import CHANGES, LogRatios, fit_transform
from lvggm.data.transform.variation import of_clusters

__all__ = ["Prepared", "prepare_matrix", "prepare_rows", "resample"]

_INDEPENDENT = Collection()


def prepare_rows(
    values: Rows,
    names: Texts,
    remarks: Remarks,
    *,
    correlation: str = "pearson",
    missing: str = "em",
    transform: str | None = None,
    covariates: Columns | None = None,
    collection: Collection = _INDEPENDENT,
    row_names: Sequence[object] | Ints | Texts | None = None,
    labels: dict[str, Floats | Texts] | None = None,
    most_variable: int | Bools | None = None,
    resampled: bool = False,
    grouped: bool = False,
) -> Prepared:
    """Prepare finite values, with NaN for a missing cell. `row_names` and `labels` serve warnings.

    A long sparse table is read in slices, unless it is to be `resampled` or other settings need
    all its rows. `grouped` says that groups of the rows will be fitted apart.
    """
    changes = transform in CHANGES
    collection.check(changes, correlation)
    n, p = values.shape
    width = most_variable.sum() if isinstance(most_variable, np.ndarray) else most_variable
    check_width(width := min(p, int(width or p)))
    check_rows(n)
    if n * p <= DENSE_CELLS:
        values = dense(values)
    if not is_sparse(values):
        check_memory(n, width)
        refuse_matrix(values)
    columns = read_covariates(covariates, n)
    row_names = np.arange(n) + 1 if row_names is None else np.asarray(row_names)
    context = Context(
        row_names,
        labels or {},
        columns,
        transform,
        correlation,
        weighted=collection.weights is not None,
        clustered=collection.clusters is not None,
        serial=collection.serial,
    )
    if transform == Counts.name:
        check_counts(values, names)
    deciding = values
    if collection.weights is not None and not changes and (transform == Counts.name or width < p):
        rows = collection.repeated(n, p, Remarks())[0]
        deciding = values[rows[collection.weights[rows] > 0]]
    known = narrow(deciding, names, transform, most_variable, remarks)
    n_held = max(DENSE_CELLS // width, 2 * width)
    if is_sparse(values) and can_stream(values, width, n_held, context, resampled):
        sample, fitted, known, kept = fit_streamed(values, names, known, n_held, context, remarks)
        prepared = _conditioned(sample, fitted, known, kept, names[known.used], remarks)
        describe_worth(prepared.worth.n, prepared.moments, sample.scheme, collection, remarks)
        return prepared

    table, chosen = values, known.used
    values = raw = dense(table, chosen)
    if collection.weights is not None and not changes and not (has := collection.weights > 0).all():
        values = np.where(has[:, None], values, np.nan)  # Such rows must decide nothing.
    profile = Profile.of(values)
    known = cleaning.distinct_columns(values, profile.varying, names[chosen], known, remarks)
    known = replace(known, variation=collection.variation, cluster=collection.cluster_name)
    used = known.used
    if counts := known.counts:
        profile = Profile.of(values := counts.apply(table, used))
    else:
        known.location[chosen] = np.nan_to_num(profile.low)
        values, profile = dense(values, used[chosen]), profile.only(used[chosen])
    if correlation != "rank":
        cleaning.refuse_extremes(profile, names[used])
    explained = np.full(p, counts is not None)
    if counts:
        screening.screen_counts(raw, values, names[used], context, remarks)
    else:
        explained[used] = screening.screen_table(values, profile, names[used], context, remarks)

    # Within a group, gains would take out all that is left of the depth, which `power` needs.
    given, gains = values, counts.gains(table) if counts and columns and not grouped else None
    values, kept, design, scheme, known = _rows_to_fit(
        values, names[used], known, context, gains, collection, missing == "drop", remarks
    )
    if values is not given:
        profile = Profile.of(values)
        varying = cleaning.leave_out_constants(profile.varying, names[used], remarks)
        values, known = dense(values, varying), known.narrowed(varying)
        profile = profile.only(varying)

    names = names[known.used]
    scales = profile.scales if collection.variation == "total" and not counts else {}
    sample = choose_correlation(values, scheme, scales, correlation, remarks)
    if design is not None:
        refuse_explained(values, design, names)
    sample, fitted = fit_chosen(replace(sample, design=design), correlation, remarks)
    if collection.serial and collection.clusters is None:
        sample = replace(sample, scheme=in_blocks(scheme, fitted.rows, remarks))
    describe_estimates(sample, fitted, names, remarks)
    if sample.items and design is not None:
        warn_of_small_levels(design, remarks)
    blurred = sample.correlation != "pearson" or fitted.moments.pair_counts is not None
    if blurred and not scheme.centred:
        dependence.refuse_hidden_dependence(values, fitted.moments, names)
    once = np.flatnonzero(np.diff(kept, prepend=-1)) if collection.counts else slice(None)
    screening.screen_rows(
        fitted.rows[once], profile, names, kept[once], explained[known.used], context, remarks
    )
    prepared = _conditioned(sample, fitted, known, kept, names, remarks)
    describe_worth(prepared.worth.n, prepared.moments, sample.scheme, collection, remarks)
    return prepared


def _rows_to_fit(
    values: Floats,
    names: Texts,
    known: Standardiser,
    context: Context,
    gains: Floats | None,
    collection: Collection,
    drop_incomplete: bool,
    remarks: Remarks,
) -> tuple[Floats, Ints, Floats | None, Scheme, Standardiser]:
    """Repeated, transformed and split, with their positions in the table as given and design."""
    kept, weights = collection.repeated(len(values), values.shape[1], remarks)
    if collection.counts:
        check_memory(len(kept), values.shape[1])
        values = values.T.take(kept, axis=1).T
    if context.transform is not None and not known.counts:
        learned = fit_transform(context.transform, values, names, remarks)
        values = learned.apply(values)
        known = replace(known, transform=learned, transformed=known.used)
    if changes := context.transform in CHANGES:
        values, kept, weights = values[1:], kept[1:], part_of(weights, slice(1, None))
        check_rows(len(kept), " after taking the changes")
    lacking = collection.lacking(kept, changes) | context.lacking(kept, values)
    if not (usable := usable_rows(values, lacking, drop_incomplete, remarks)).all():
        values, kept, weights = values[usable], kept[usable], part_of(weights, usable)
    columns = {name: cells[kept] for name, cells in context.covariates.items()}
    covariates = code_covariates(columns, values, weights, remarks, collection.cluster_name)
    design = design_to_fit(covariates, columns, part_of(gains, kept))
    scheme = collection.scheme(kept, weights)
    if (variation := collection.variation) != "total":
        values, design, scheme, rows = of_clusters(values, design, scheme, variation, remarks)
        kept = kept[rows]
    return values, kept, design, scheme, replace(known, covariates=covariates)


def resample(prepared: Prepared, rows: Ints, scheme: Scheme | None = None) -> Prepared:
    """Prepare some of the prepared rows afresh, in the same way but with no screening."""
    scheme = scheme or prepared.scheme.at(rows)
    sample = prepared.sample
    assert sample is not None and prepared.kept is not None  # A matrix has no rows to draw.
    check_rows(len(rows))
    values, silence = sample.values.T.take(rows, axis=1).T, Remarks()  # Columns stay contiguous.
    names = np.arange(values.shape[1]).astype(object)
    varying = cleaning.leave_out_constants(varies(*column_ranges(values)), names, silence)
    values = dense(values, varying)
    if not (usable := usable_rows(values, {}, False, silence)).all():
        values, rows, scheme = values[usable], rows[usable], scheme.at(np.flatnonzero(usable))
    items = {j: tally(values[:, j]) for j in np.flatnonzero(prepared.ordinal[varying]).tolist()}
    kind = "pearson" if sample.items and not items else sample.correlation
    drawn = Sample(values, scheme, kind, items, part_of(sample.design, rows))
    known, kept = prepared.standardiser.narrowed(varying), prepared.kept[rows]
    return _conditioned(
        drawn, fit_sample(drawn), known, kept, names[varying], silence, strict=False
    )


def _conditioned(
    sample: Sample,
    fitted: Fitted,
    known: Standardiser,
    kept: Ints,
    names: Texts,
    remarks: Remarks,
    *,
    strict: bool = True,
) -> Prepared:
    """Condition the moments, and spread what was learned over all columns."""
    n_distinct = min(dependence.distinct_rows(sample.values), sample.scheme.n_fresh)
    n_distinct = sample.scheme.drawn_from or n_distinct
    log_ratios = isinstance(known.transform, LogRatios)
    moments = condition(
        fitted.moments, n_distinct, names, remarks, strict=strict, log_ratios=log_ratios
    )
    p, places = len(known.used), np.flatnonzero(known.used).tolist()
    location, scale, knots, effects = known.location.copy(), np.ones(p), None, None
    if fitted.knots is not None:
        location[:] = 0.0
        knots = [Knots(np.zeros(1), np.zeros(1))] * p
        for place, knot in zip(places, fitted.knots, strict=True):
            knots[place] = knot
    if fitted.effects is not None:
        effects = np.zeros((len(fitted.effects), p))
        effects[:, places] = fitted.effects
    location[places], scale[places] = moments.mean, moments.scale
    categories = {places[item]: found for item, found in fitted.categories.items()}
    standardiser = replace(
        known, location=location, scale=scale, knots=knots, categories=categories, effects=effects
    )
    return Prepared(moments, standardiser, len(kept), sample, fitted.rows, kept)
