"""Telling the user how the correlations were estimated."""

import numpy as np

from lvggm._types import Ints, Texts
from lvggm.data.checks import counted, listing, quoted
from lvggm.data.collection import ENOUGH_CLUSTERS, Collection
from lvggm.data.correlate.estimation import Fitted, Sample
from lvggm.data.correlate.gram import row_chunks
from lvggm.data.correlate.moments import Moments, shared_pairs
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme

# A repair that moves no correlation by more than this is a detail.
_SLIGHT_REPAIR = 0.1
_MOST_PAIRS = 5


def describe_estimates(sample: Sample, fitted: Fitted, names: Texts, remarks: Remarks) -> None:
    if sample.correlation == "rank":
        remarks.note("Each column was replaced by the normal scores of its ranks.")
    if sample.items:
        remarks.note(_polychoric_note(sample, fitted, names))
    if n_missing := int(np.isnan(sample.values).sum()):
        _describe_missing(sample, fitted, n_missing, names, remarks)
    if fitted.moved:
        say = remarks.note if fitted.moved < _SLIGHT_REPAIR else remarks.warn
        say(
            "The correlations were estimated pair by pair and did not quite fit together. They "
            f"were repaired; none moved by more than {fitted.moved:.2g}."
        )


def _polychoric_note(sample: Sample, fitted: Fitted, names: Texts) -> str:
    most = max(len(scale.levels) for scale in fitted.categories.values())
    kind, trait = ("tetrachoric", "binary") if most == 2 else ("polychoric", "ordinal")
    if most > 2:
        trait += f", with at most {most} values"
    if len(sample.items) == len(names):
        start = f"The columns are {trait}, so the correlations are {kind}"
    else:
        start = (
            f"Taken as {trait}: {quoted(names[list(sample.items)])}. Their correlations are "
            f"{kind}, and polyserial with other columns"
        )
    precision = (
        f" The {len(sample.values):,} rows give them the precision of about "
        f"{fitted.moments.n_samples:,.0f} continuous ones."
    )
    return (
        f"{start}: those of Gaussian variables behind the answers.{precision * sample.scheme.plain}"
    )


def describe_worth(
    worth: float, moments: Moments, scheme: Scheme, collection: Collection, remarks: Remarks
) -> None:
    units, traits = scheme.n_units, []
    if scheme.given_weights is not None and not scheme.counted:
        traits.append("have sampling weights")
    if scheme.clusters is not None and collection.clusters is None:
        traits.append(
            f"are a series, taken in {units:,} blocks of about {scheme.n_rows // units:,}"
        )
    elif scheme.clusters is not None:
        traits.append(f"come in {units:,} clusters")
    if not traits and worth >= moments.n_samples:
        return
    remarks.note(
        f"The rows {' and '.join(traits or ['have heavier tails than Gaussian ones'])}. They are "
        f"worth about {worth:,.0f} independent, complete Gaussian rows."
    )


def warn_of_few_units(scheme: Scheme, unit: str, remarks: Remarks, rows: str = "rows") -> None:
    """Blocks are equal, and as many as the series allows."""
    count, even = scheme.n_units, round(scheme.n_even_units)
    if scheme.alike or unit == "block" or even >= ENOUGH_CLUSTERS:
        return
    cause = f"The {rows} come in only {count} clusters"
    if even < count:
        cause = f"The {rows} count as only {counted(even, f'equal {unit}')}, since a few of the "
        cause += f"{count:,} outweigh the rest"
    remarks.warn(
        f"{cause}. What they are worth is then uncertain: expect false edges, intervals that are "
        "too narrow, and tests that reject too often."
    )


def _describe_missing(
    sample: Sample, fitted: Fitted, n_missing: int, names: Texts, remarks: Remarks
) -> None:
    values, moments = sample.values, fitted.moments
    if sample.items:
        method = "Each correlation comes from the rows that hold both of its columns."
    else:
        use = "EM estimated the covariance" if moments.root is None else "They were predicted"
        method = (
            f"{use} from all {len(values):,} rows; a pair of columns shares "
            f"n = {moments.n_samples:,.1f} of them on average."
        )
    share = n_missing / values.size
    remarks.note(f"Missing cells: {n_missing:,} of {values.size:,} ({share:.1%}). {method}")
    if share > 1 / 3:
        remarks.warn("Over a third of the cells are missing, so the graph is less certain.")
    # Two columns share at least all rows less the gaps of both.
    gaps = np.isnan(values).sum(axis=0)
    sparse = np.flatnonzero(len(values) - gaps - gaps.max() < 3)
    shared, count = shared_pairs(values[:, sparse]), 0
    apart: list[Ints] = []
    for rows in row_chunks(len(sparse)):
        found = np.argwhere(np.triu(shared[rows] < 3, rows.start + 1)) + np.array([rows.start, 0])
        apart, count = [*apart, *sparse[found[:_MOST_PAIRS]]][:_MOST_PAIRS], count + len(found)
    if count:
        pairs = listing(f"({quoted(names[pair])})" for pair in apart)
        pairs += f" and {counted(count - len(apart), 'more pair')}" * (count > len(apart))
        remarks.warn(
            f"Columns share fewer than 3 rows, so their relation is unknown: {pairs}. It was "
            "filled in from their relations to the other columns."
        )
