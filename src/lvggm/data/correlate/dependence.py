"""Finding columns that determine one another, and naming them."""

from itertools import combinations

import numpy as np
from scipy import linalg

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import listing, quoted
from lvggm.data.correlate.moments import Moments, estimate_moments, row_slices
from lvggm.data.profile import column_ranges, varies
from lvggm.errors import InputError

EXACT = 1e-9
_ROUNDED_SUM = 0.01
_SUSPECT = 0.05
_TELLING_ROWS = 10


def chance_floor(n_samples: float, n_variables: int) -> float:
    """About the least eigenvalue that independent columns give (Marchenko–Pastur)."""
    return float(max(0.0, 1 - np.sqrt(n_variables / n_samples)) ** 2)


def _mixing_weights(count: int) -> Floats:
    """Fixed, irregular weights, under which different rows or columns have different sums."""
    return 2 + np.sin(np.arange(count) ** 2.0)


def distinct_rows(values: Floats) -> int:
    """The number of rows, without repeats where those could leave fewer rows than columns."""
    n, p = values.shape
    if 10 < p < n < 10 * p:
        cells = np.where(np.isnan(values), 0.0, values)
        cells *= _mixing_weights(p) / np.abs(cells).max(axis=0).clip(1e-300)
        return len(np.unique(cells.sum(axis=1)))
    return n


def weak_directions(correlation: Floats, below: float) -> Floats:
    """Eigenvectors, as columns, whose eigenvalue is at most `below`."""
    return linalg.eigh(correlation, subset_by_value=(-np.inf, below))[1]


def _groups(directions: Floats, cutoff: float) -> list[Ints]:
    """The sets of columns that the directions tie together."""
    from scipy.sparse.csgraph import connected_components

    weight = np.linalg.norm(directions, axis=1)
    involved = np.flatnonzero(weight > cutoff * weight.max())
    rows = directions[involved] / weight[involved, None]
    count, group = connected_components(np.abs(rows @ rows.T) > 0.1, directed=False)
    return [involved[group == label] for label in range(count)]


def name_groups(directions: Floats, names: Texts, cutoff: float) -> str:
    """As in ``('a', 'b'), ('c', 'd')``."""
    return listing((f"({quoted(names[group], 30)})" for group in _groups(directions, cutoff)), 5)


def _null_directions(correlation: Floats, n_rows: float) -> Floats:
    floor = chance_floor(n_rows, len(correlation))
    return weak_directions(correlation, EXACT * min(1, 100 * floor))


def _is_one_sum(null: Floats) -> bool:
    return null.shape[1] == 1 and bool((null[:, 0] * np.sign(null[0, 0]) > 1e-6).all())


def refuse_dependence(correlation: Floats, n_rows: float, names: Texts) -> Floats | None:
    """Stop at an exact linear relation, unless it is one positive sum of all columns.

    Returns the direction of that sum, if there is one. Needs more rows than columns.
    """
    null = _null_directions(correlation, n_rows)
    if null.shape[1] == 0:
        return None
    if _is_one_sum(null):
        return np.abs(null[:, 0])
    raise _dependent(null, names)


def _dependent(null: Floats, names: Texts) -> InputError:
    return InputError(
        f"Columns are linearly dependent: {name_groups(null, names, 1e-4)}. One is a duplicate "
        "or a combination of the others, such as a total beside its items. Leave one of each "
        "group out (--exclude)."
    )


def _suspects(values: Floats, correlation: Floats) -> list[Ints]:
    """Sets of columns that may be dependent."""
    whole = ~np.isnan(values).any(axis=1)
    if whole.all():
        return [np.arange(values.shape[1])]
    weakest = [weak_directions(correlation, _SUSPECT)[:, :3]]
    rows = values[whole]
    if len(rows) > 2 * values.shape[1] and varies(*column_ranges(rows)).all():
        weakest.insert(0, weak_directions(estimate_moments(rows).correlation, EXACT)[:, :3])
    ways = np.abs(np.hstack(weakest).T)
    return [np.flatnonzero(way > 0.05 * way.max()) for way in ways]


def refuse_hidden_dependence(values: Floats, moments: Moments, names: Texts) -> None:
    """Stop at an exact relation that ranks, thresholds or EM blur, tested on complete rows."""
    if moments.root is not None:
        return
    for columns in _suspects(values, moments.correlation):
        rows = _complete(values, columns)
        if distinct_rows(rows) < len(columns) + 3 or not varies(*column_ranges(rows)).all():
            continue
        null = _null_directions(estimate_moments(rows).correlation, len(rows))
        if not null.size or (_is_one_sum(null) and len(columns) >= len(names) / 2):
            continue
        if any(_holds_beyond_chance(_complete(values, columns[g])) for g in _groups(null, 1e-4)):
            raise _dependent(null, names[columns])


def _complete(values: Floats, columns: Ints) -> Floats:
    rows = values[:, columns]
    return rows[~np.isnan(rows).any(axis=1)]


def _holds_beyond_chance(rows: Floats) -> bool:
    """A relation among few rows may fail in the others, and rare answers coincide by themselves."""
    unusual = (rows != np.median(rows, axis=0)).any(axis=1).sum()
    if unusual < min(_TELLING_ROWS, len(rows) / 2):
        return False
    return _null_directions(estimate_moments(rows).correlation, len(rows)).size > 0


def rounded_constant_sum(moments: Moments) -> Floats | None:
    """The direction of the plain sum of all columns, if that sum is constant up to rounding."""
    direction = moments.scale / moments.scale.max()
    direction /= np.linalg.norm(direction)
    p, variance = len(direction), direction @ moments.matrix @ direction
    # A handful of rows can come near a constant sum by chance.
    small = variance < (_ROUNDED_SUM if moments.n_samples >= 10 else _ROUNDED_SUM**2)
    # A few columns in large units must not pass for all of them.
    shared = np.median(direction**2) > max(variance, EXACT) / p
    return direction if p >= 3 and small and shared else None


def name_duplicates(moments: Moments, names: Texts) -> str:
    """The pairs of columns that are equal up to units, or ''."""
    # Such columns lie together along any direction, so only neighbours there are compared.
    matrix, weights = moments.matrix, _mixing_weights(len(names))
    images = matrix @ weights
    sizes = np.abs(images) / np.sqrt(abs(weights @ images) + 1e-300)
    order, pairs = np.argsort(sizes, kind="stable"), []
    for step in range(1, len(names)):
        near = np.flatnonzero(sizes[order[step:]] - sizes[order[:-step]] < np.sqrt(2 * EXACT))
        ends = np.sort([order[near], order[near + step]], axis=0)
        pairs += ends.T[np.abs(matrix[ends[0], ends[1]]) > 1 - EXACT].tolist()
        if not len(near) or len(pairs) > 1000:
            break
    return listing((f"({quoted(names[pair])})" for pair in sorted(pairs)[:1000]), 5)


def find_copies(values: Floats, among: Bools) -> dict[int, int]:
    """Each column that repeats an earlier one cell for cell, with that earlier column."""
    # Equal columns have equal sums under any weights, so only neighbours by sum are compared.
    weights = _mixing_weights(len(values))
    sums, sizes = np.zeros((2, values.shape[1]))
    for rows in row_slices(values):
        cells = np.where(np.isnan(values[rows]), 0.0, values[rows])
        sums += weights[rows] @ cells
        sizes += weights[rows] @ np.abs(cells, out=cells)
    order = np.flatnonzero(among)[np.argsort(sums[among])]
    apart = np.diff(sums[order]) > EXACT * sizes[order[1:]]
    copies: dict[int, int] = {}
    for alike in np.split(order, 1 + np.flatnonzero(apart)):
        for first, second in combinations(sorted(alike.tolist()), 2):
            known = first in copies or second in copies
            if not known and _same(values[:, first], values[:, second]):
                copies[second] = first
    return dict(sorted(copies.items()))


def _same(first: Floats, second: Floats) -> bool:
    tolerance = EXACT * np.nanstd(first)
    return np.allclose(first, second, rtol=0, atol=tolerance, equal_nan=True)
