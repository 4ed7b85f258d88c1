"""From clean, transformed rows to moments, by the kind of correlation that was chosen."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lvggm._types import Floats
from lvggm.data.categories import FEW_CATEGORIES, MOST_CATEGORIES, Categories, Tally
from lvggm.data.checks import check_rows
from lvggm.data.correlate.completion import complete_weak_pairs, repair
from lvggm.data.correlate.conditional import conditional_correlations, ordered_probit
from lvggm.data.correlate.dependence import EXACT
from lvggm.data.correlate.moments import Moments, estimate_moments, shared_rows
from lvggm.data.correlate.ordinal import ordinal_moments, pairwise_moments
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme, mean_and_deviation
from lvggm.data.screen.memory import check_memory
from lvggm.data.transform.covariates import regress, rows_left
from lvggm.data.transform.ranks import Knots, normal_scores

# Under this many effective rows, Pearson's correlations lead to the right groups more often.
_LEAST_ROWS_FOR_TABLES = 35
_NOT_POLYCHORIC = "The correlations are Pearson's, not polychoric, since {}."


@dataclass(frozen=True)
class Sample:
    """Columns that all vary, and how they are to be correlated.

    Attributes
    ----------
    correlation : "pearson", "rank" or "polychoric".
    items : the tallies, by position, of the columns that "polychoric" takes as ordinal.
    design : the coded covariates, n x q.
    """

    values: Floats
    scheme: Scheme
    correlation: str
    items: dict[int, Tally] = field(default_factory=dict)
    design: Floats | None = None

    def categories(self) -> dict[int, Categories]:
        """With the thresholds that give each answer its share of the weight."""
        found = {item: scale.categories() for item, scale in self.items.items()}
        if (weights := self.scheme.weights) is not None:
            for item, scale in found.items():
                column = self.values[:, item]
                shares: Any = np.bincount(scale.codes(column), weights * ~np.isnan(column))
                found[item] = Tally(scale.levels, shares).categories()
        return found


@dataclass(frozen=True)
class Fitted:
    """A sample's moments, and what was learned of its columns on the way.

    Attributes
    ----------
    rows : the values after normal scores and adjustment. An ordinal cell holds the mean of its
        Gaussian variable.
    effects : of the design on each column, q x p.
    moved : the largest change that a repair made to a correlation.
    """

    moments: Moments
    rows: Floats
    knots: list[Knots] | None = None
    categories: dict[int, Categories] = field(default_factory=dict)
    effects: Floats | None = None
    moved: float = 0.0


def choose_correlation(
    values: Floats, scheme: Scheme, scales: dict[int, Tally], asked: str, remarks: Remarks
) -> Sample:
    """Settle "auto", and which of the short `scales` are ordinal."""
    if asked in ("pearson", "rank"):
        return Sample(values, scheme, asked)
    most = FEW_CATEGORIES if asked == "auto" else MOST_CATEGORIES
    items = {column: scale for column, scale in scales.items() if len(scale.levels) <= most}
    if asked == "polychoric" and not items:
        remarks.warn(
            f"No column has {most} values or fewer, so the correlations are Pearson's, not "
            "polychoric."
        )
    elif asked == "auto" and items and (obstacle := _obstacle_to_polychorics(values)):
        remarks.note(_NOT_POLYCHORIC.format(obstacle))
        items = {}
    return Sample(values, scheme, "polychoric" if items else "pearson", items)


def _obstacle_to_polychorics(values: Floats) -> str | None:
    if len(values) <= values.shape[1]:
        return "there are no more rows than columns"
    if len(values) < _LEAST_ROWS_FOR_TABLES:
        return f"there are under {_LEAST_ROWS_FOR_TABLES} rows"
    totals = values.sum(axis=1)
    totals = totals[~np.isnan(totals)]
    if len(totals) > 10 and np.ptp(totals) < EXACT * np.nanmax(np.abs(values[:10])):
        return "the columns sum to a constant, as rankings do"
    return None


def fit_chosen(sample: Sample, asked: str, remarks: Remarks) -> tuple[Sample, Fitted]:
    """As `fit_sample`, but "auto" gives up polychoric correlations that prove too imprecise."""
    fitted = fit_sample(sample)
    n_effective = fitted.moments.n_samples
    if asked != "auto" or not sample.items or n_effective >= _LEAST_ROWS_FOR_TABLES:
        return sample, fitted
    cause = f"those would have the precision of only {int(n_effective)} continuous rows"
    remarks.note(_NOT_POLYCHORIC.format(cause))
    sample = replace(sample, correlation="pearson", items={})
    return sample, fit_sample(sample)


def fit_sample(sample: Sample) -> Fitted:
    fitted = _fit_ordinal(sample) if sample.items else _fit_continuous(sample)
    moments, moved = fitted.moments, 0.0
    if moments.pair_counts is not None:
        check_rows(moments.n_samples, " per pair of columns, as too many cells are missing")
    if sample.design is not None:
        moments = _spend_rows(moments, sample.design)
    if moments.pair_counts is not None and moments.root is None:
        completed = complete_weak_pairs(moments)
        if completed is not moments or sample.items:
            moments = repair(completed, len(sample.values))
            moved = float(np.abs(moments.correlation - completed.correlation).max())
    return replace(fitted, moments=moments, moved=moved)


def _spend_rows(moments: Moments, design: Floats) -> Moments:
    left = rows_left(design)
    check_rows(left, " beyond those that the covariates use up")
    counts = None if moments.pair_counts is None else moments.pair_counts * (left / len(design))
    return replace(moments, n_samples=moments.n_samples * left / len(design), pair_counts=counts)


def _fit_continuous(sample: Sample) -> Fitted:
    rows, weights, knots, effects = sample.values, sample.scheme.weights, None, None
    if sample.correlation == "rank":
        rows, knots = normal_scores(rows, weights)
    if sample.design is not None:
        effects = regress(rows, sample.design, weights)
        rows = rows - sample.design @ effects
    return Fitted(estimate_moments(rows, weights), rows, knots, effects=effects)


def _fit_ordinal(sample: Sample) -> Fitted:
    values, design, items = sample.values, sample.design, list(sample.items)
    check_memory(0, values.shape[1])  # Whole matrices, however few the rows.
    categories, weights = sample.categories(), sample.scheme.weights
    if design is None:
        rows = values.copy(order="F")
        for item, scale in categories.items():
            rows[:, item] = scale.means(values[:, item])
        return Fitted(ordinal_moments(values, categories, weights), rows, categories=categories)

    effects = regress(values, design, weights)
    rows = values - design @ effects
    mean, deviation = mean_and_deviation(rows, weights)
    mean[items], deviation[items] = 0.0, 1.0
    for item in items:
        column = values[:, item]
        probit = ordered_probit(column, design, categories[item], weights)
        categories[item], effects[:, item] = probit.categories, probit.effects
        rows[:, item] = categories[item].means(column, design @ effects[:, item])
    found = conditional_correlations(
        (rows - mean) / deviation, categories, design, effects, weights
    )
    shared = shared_rows(values)
    moments = pairwise_moments(mean, deviation, found.correlation, found.information, shared)
    return Fitted(moments, rows, categories=categories, effects=effects)
