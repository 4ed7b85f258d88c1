"""What each correlation is worth, once heavy tails, weights and dependent rows are allowed for.

A pair's *excess* is how far the variance that the rows' influences show exceeds that of
independent Gaussian rows. One pair's is too noisy to use, so it is modelled as a product of its
two columns' shares, which is exact if the columns' clusters or memories differ only in strength.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import MIN_ROWS
from lvggm.data.correlate.completion import typical_count
from lvggm.data.correlate.moments import Moments
from lvggm.data.scheme import Scheme, batch_slices, mean_and_deviation

_PARTNERS = 48  # The columns with which each column's excess is measured.
_MOST_ROWS, _ROWS_FOR_TAILS = 50_000, 4000
_MOST_PRICED = 1000  # With more columns all pairs get one worth, which spares a p x p matrix.
# Independent rows count as Gaussian up to this mean excess, and three standard errors beyond.
_SLIGHT = 0.1


class Worth(NamedTuple):
    """As `Moments.n_samples` and `Moments.pair_counts`."""

    n: float
    pairs: Floats | None


def worth_of(moments: Moments, rows: Floats, ordinal: Bools, scheme: Scheme) -> Worth:
    """`rows` are those behind the moments, as `Fitted` has them."""
    n, p = rows.shape
    alike = scheme.clusters is None and (scheme.weights is None or scheme.counted)
    excesses = []
    if p > 1 and not (alike and ordinal.all()):  # Answers have no tails.
        chosen = scheme.some_rows(min(_MOST_ROWS, max(_ROWS_FOR_TAILS, n // 10 if alike else n)))
        part = rows if len(chosen) == n else rows[chosen]
        excesses = _excesses(moments, part, ordinal, scheme.at(chosen))
        if alike:
            slight = _SLIGHT + 3 * np.sqrt(8 / len(part)) / min(p, _PARTNERS)
            excesses = [excess for excess in excesses if excess.mean() > slight]
    excesses = [excess.clip(1e-9) for excess in excesses]
    counts, cases = moments.pair_counts, scheme.n_cases / n
    if not excesses or (counts is None and p > _MOST_PRICED):
        factor = cases / (1 + max((excess.mean() for excess in excesses), default=0.0))
        pairs = counts if counts is None or factor == 1 else counts * factor
        return Worth(max(MIN_ROWS, moments.n_samples * factor), pairs)
    factors = cases / (1 + np.max([np.outer(x, x / x.mean()) for x in excesses], axis=0))
    pairs = factors * (moments.n_samples if counts is None else counts)
    typical = moments.n_samples * typical_count(pairs) / typical_count(pairs / factors)
    return Worth(max(MIN_ROWS, typical), pairs)


def _excesses(moments: Moments, rows: Floats, ordinal: Bools, scheme: Scheme) -> list[Floats]:
    """Each column's, for its correlations and for its partial correlations.

    Loadings and links rest on the first and edges on the second. They differ where the latent
    variables alone, or the columns' own errors alone, have the tails or the dependence.
    """
    missing = np.isnan(rows)
    seen = 1.0 - missing if missing.any() else None
    mean, deviation = mean_and_deviation(rows, scheme.weights)
    standard = (rows - mean) / np.where(deviation > 0, deviation, 1.0)
    views = [standard if seen is None else np.nan_to_num(standard)]
    if moments.root is None:
        # The ridge keeps the residuals from fitting away the very rows that matter.
        ridged = moments.correlation + np.eye(len(mean)) * len(mean) / moments.n_samples
        residuals = views[0] @ linalg.inv(ridged, overwrite_a=True, check_finite=False)
        views.append(residuals if seen is None else residuals * seen)
    return [_excess(view, seen, ordinal, scheme) for view in views]


def _excess(z: Floats, seen: Floats | None, ordinal: Bools, scheme: Scheme) -> Floats:
    """Of centred columns, with 0 in the cells that are not `seen`.

    A row's influence on the correlation r of standardised a and b is ab - r (a² + b²) / 2.
    """
    (n, p), squares = z.shape, np.square(z)
    weights = np.ones(n) if scheme.weights is None else scheme.weights
    # Evenly over the columns' tails, so that the columns' order does not matter.
    tails = np.einsum("ij,ij->j", squares, squares)
    partners = np.argsort(tails)[np.linspace(0, p - 1, min(p, _PARTNERS)).round().astype(int)]
    other, other_squares = z[:, partners], squares[:, partners]
    held = np.ones((n, 1)) if seen is None else seen
    other_held = held if seen is None else seen[:, partners]

    def total(first: Floats, second: Floats, by: Floats = weights) -> Floats:
        return first.T @ (second if scheme.weights is None else second * by[:, None])

    shared = total(held, other_held).clip(1e-9)
    a, b = (
        np.where(sums > 0, shared / sums.clip(1e-300), 0.0)
        for sums in (total(squares, other_held), total(held, other_squares))
    )
    ab = np.sqrt(a * b)
    r = total(z, other) / shared * ab
    a, b = a * r / 2, b * r / 2

    def by_row(by: Floats) -> Floats:
        """The weighted sum of the influences' squares."""
        sums = (ab**2 + 2 * a * b) * total(squares, other_squares, by)
        sums -= (
            2 * ab * (a * total(squares * z, other, by) + b * total(z, other_squares * other, by))
        )
        sums += a**2 * total(np.square(squares), other_held, by)
        return sums + b**2 * total(held, np.square(other_squares), by)

    def influence(at: Ints) -> Floats:
        moves = z[at, :, None] * other[at, None, :] * ab
        moves -= squares[at, :, None] * other_held[at, None, :] * a
        return moves - held[at, :, None] * other_squares[at, None, :] * b

    if scheme.clusters is None:
        found = by_row(weights if scheme.counted else np.square(weights))
    else:
        of_units, units = scheme.pooled(influence, r.size), np.arange(scheme.n_units)
        batches = (of_units(units[at]) for at in batch_slices(len(units), r.size))
        found = sum(np.square(moves).sum(axis=0) for moves in batches) * n / len(units)
    expected = shared * np.square(1 - r**2)
    if ordinal.any():  # `Moments` has counted what the coarseness of answers costs.
        expected = np.where(ordinal[:, None] | ordinal[partners], by_row(weights), expected)
    informative = (np.abs(r) < 0.999) & (ab > 0)
    found, expected = (np.sum(x, axis=1, where=informative) for x in (found, expected))
    return np.where(expected > 0, found / expected.clip(1e-300) - 1, 0.0)
