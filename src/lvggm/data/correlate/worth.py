"""What each correlation is worth, once heavy tails, weights and dependent rows are allowed for.

A pair's *excess* is how far the variance that the rows' influences show exceeds that of
independent Gaussian rows. One pair's is too noisy to use, so it is modelled as a product of its
two columns' shares, which is exact if the columns' clusters or memories differ only in strength.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from lvggm._threads import threaded_blas
from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import MIN_ROWS
from lvggm.data.correlate.gram import DENSE_UP_TO, Matrix, leading_axes
from lvggm.data.correlate.moments import Moments
from lvggm.data.scheme import Scheme, batch_slices, mean_and_deviation

_PARTNERS = 48  # The columns with which each column's excess is measured.
_MOST_ROWS, _ROWS_FOR_TAILS = 50_000, 4000
# Independent rows count as Gaussian up to this mean excess, and three standard errors beyond.
_SLIGHT = 0.1
_ONE_COLUMN, _MOST_LEVERAGE = 0.99, 0.9


class Worth(NamedTuple):
    """As `Moments.n_samples` and `pair_counts`.

    Residuals are worth `margin` times as much. It is None if the rows kept their worth.
    """

    n: float
    pairs: Matrix | None
    margin: float | None = None


def worth_of(moments: Moments, rows: Floats, ordinal: Bools, scheme: Scheme) -> Worth:
    """`rows` are those behind the moments, as `Fitted` has them."""
    n, p = rows.shape
    alike, excesses = scheme.alike, []
    if p > 1 and not (alike and ordinal.all()):  # `moments` has counted what answers lose.
        chosen = scheme.some_rows(min(_MOST_ROWS, max(_ROWS_FOR_TAILS, n // 10 if alike else n)))
        part = rows if len(chosen) == n else rows[chosen]
        with threaded_blas(p):
            excesses = _excesses(moments, part, ordinal, scheme.at(chosen))
        if alike:
            slight = _SLIGHT + 3 * np.sqrt(8 / len(part)) / min(p, _PARTNERS)
            excesses = [excess for excess in excesses if excess.mean() > slight]
    shares = [excess.clip(1e-9) for excess in excesses]
    counts, cases = moments.pair_counts, scheme.n_cases / (scheme.drawn_from or n)
    means = [1 + float(x.mean()) for x in shares] or [1.0]
    factor = cases / max(means)
    pairs = counts if counts is None or factor == 1 else counts * factor
    # With many columns all pairs get one inflation, which spares a p x p matrix.
    if shares and (isinstance(counts, np.ndarray) or p <= DENSE_UP_TO):
        inflation = 1 + np.max([np.outer(x, x / x.mean()) for x in shares], axis=0)
        pairs = (moments.n_samples if counts is None else np.asarray(counts)) * cases / inflation
    return Worth(
        max(MIN_ROWS, moments.n_samples * factor), pairs, max(means) / means[0] if shares else None
    )


def _excesses(moments: Moments, rows: Floats, ordinal: Bools, scheme: Scheme) -> list[Floats]:
    """Each column's, in what the common causes leave of it, and for dependence in all of it.

    Edges rest on the residuals. A cause with heavy tails leaves them alone, as a market's crash
    does. But causes that few clusters share pass for related, and so for cross-loadings.
    """
    missing = np.isnan(rows)
    seen = 1.0 - missing if missing.any() else None
    mean, deviation = mean_and_deviation(rows, scheme.weights)
    standard = (rows - mean) / np.where(deviation > 0, deviation, 1.0)
    standard[missing] = 0.0
    axes = _common_axes(moments)
    scores = standard @ axes
    residuals = standard - scores @ axes.T
    # A far row turns the axes toward itself, which hides as much of its residual as its leverage.
    sizes = np.square(scores) * (1.0 if scheme.weights is None else scheme.weights[:, None])
    leverages = sizes @ (1 / sizes.sum(axis=0).clip(1e-300))
    residuals /= (1 - leverages.clip(max=_MOST_LEVERAGE))[:, None]
    residuals[missing] = 0.0
    found = [_excess(residuals, seen, ordinal, scheme)]
    if not scheme.alike:
        # One dominant weight draws the estimate onto its row, so Kish's excess is the least.
        kish = 0.0 if scheme.counted or scheme.weights is None else scheme.weights.var()
        found.append(_excess(standard, seen, np.ones_like(ordinal), scheme).clip(kish))
    return found


def _common_axes(moments: Moments) -> Floats:
    """As columns, the principal axes that stand above the noise of independent columns."""
    root, p = moments.root, len(moments.matrix)
    above = (1 + np.sqrt(p / moments.n_samples)) ** 2, np.inf
    if root is None and p > DENSE_UP_TO:
        sizes, axes = leading_axes(moments.matrix)
        return axes[:, sizes > above[0]]
    if root is None:
        return linalg.eigh(moments.correlation, subset_by_value=above, check_finite=False)[1]
    sizes, axes = np.linalg.eigh(root @ root.T)
    return root.T @ axes[:, sizes > above[0]] / np.sqrt(sizes[sizes > above[0]])


def _excess(z: Floats, seen: Floats | None, tailless: Bools, scheme: Scheme) -> Floats:
    """Of centred columns with 0 where not `seen`. The tails of the `tailless` do not count.

    A row's influence is taken as ab - r, for standardised cells a and b whose correlation is r.
    The exact one would let a far row explain itself away.
    """
    (n, p), squares = z.shape, np.square(z)
    weights = np.ones(n) if scheme.weights is None else scheme.weights
    # Evenly over the columns' tails, so that the columns' order does not matter.
    tails = np.einsum("ij,ij->j", squares, squares)
    partners = np.argsort(tails)[np.linspace(0, p - 1, min(p, _PARTNERS)).round().astype(int)]
    other, other_squares = z[:, partners], squares[:, partners]
    held = np.ones((n, 1)) if seen is None else seen
    other_held = held if seen is None else seen[:, partners]

    def total(first: Floats, second: Floats) -> Floats:
        return first.T @ (second if scheme.weights is None else second * weights[:, None])

    shared = total(held, other_held).clip(1e-9)
    variances = total(squares, other_held) * total(held, other_squares) / shared**2
    mean = total(z, other) / shared
    expected = shared * (variances + mean**2)
    if tailless.any():
        own = total(squares, other_squares) - shared * mean**2
        expected = np.where(tailless[:, None] | tailless[partners], own, expected)
    # A pair that is as good as one column shows that column's tails, and no correlation's.
    scales = np.where(mean**2 < _ONE_COLUMN * variances, 1 / variances.clip(1e-300), 0.0)
    expected = np.vecdot(expected, scales)
    scales /= np.where(expected > 0, expected, np.inf)[:, None]

    def influence(at: Ints) -> Floats:
        both = held[at, :, None] * other_held[at, None, :]
        return z[at, :, None] * other[at, None, :] - both * mean

    # Units by columns: what each unit adds to the column's variance, over the expected one.
    if scheme.clusters is None:
        parts = squares * (other_squares @ scales.T) - z * (other @ (2 * scales * mean).T)
        centring = scales * mean**2
        parts += centring.sum(axis=1) if seen is None else seen * (other_held @ centring.T)
        parts *= (weights if scheme.counted else np.square(weights))[:, None]
    else:
        of_units, units = scheme.pooled(influence, mean.size), np.arange(scheme.n_units)
        batches = (of_units(units[at]) for at in batch_slices(len(units), mean.size))
        parts = (
            np.vstack([np.vecdot(np.square(moves), scales) for moves in batches]) * n / len(units)
        )
    excess = np.where(expected > 0, parts.sum(axis=0) - 1, 0.0)
    # Columns differ by chance too, the more so as few units carry the variance.
    chance = parts.var(axis=1).sum()
    kept = 1 - chance / max(excess.var(), chance, 1e-300)
    return excess.mean() + kept * (excess - excess.mean())
