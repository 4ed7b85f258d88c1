"""The tests that a latent variable must pass: it is no run of edges, and it stands on its own."""

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.data.correlate.gram import among
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.support import Model
from lvggm.selection.groups.factors import principal_axis

#: From this variance inflation, a latent variable is a mere blend of the others.
REDUNDANT = 200.0
# Evidence of so many times a latent variable's price does not come from one row.
_AMPLE = 20
# In standard errors.
_CLEARLY = 3.0


def runs_of_edges(criterion: Criterion, groups: list[Ints]) -> list[bool]:
    """A tree that luck could explain counts only in a table that has a clear run of edges."""
    verdicts = [_as_edges(criterion, group) for group in groups]
    has_clear_run = any(clearly for clearly, _ in verdicts)
    return [has_clear_run and perhaps for _, perhaps in verdicts]


def _as_edges(criterion: Criterion, group: Ints) -> tuple[bool, bool]:
    """Whether a tree, or a few clear edges, hold all of a group's dependence: clearly, and perhaps.

    Its closest outsiders join it: a small group shows its cause only through them, and a piece of
    a ring shows its gaps only given them.
    """
    matrix, n, size = criterion.correlations.matrix, criterion.n, len(group)
    if 4 * size >= n:  # Too few rows to measure its dependence.
        return False, False
    pulls = (matrix[group] ** 2).sum(axis=0)
    pulls[group] = -1.0
    near = np.append(group, np.argsort(-pulls, kind="stable")[: min(size, criterion.p - size)])
    block = matrix[np.ix_(near, near)]
    whole, tree = _dependence(block[: size + 1, : size + 1])
    noise = -np.log1p(-np.arange(size) / n).sum()
    tree_leads = False
    if whole - tree - noise < max(tuning.BEYOND_TREE * whole, _CLEARLY * np.sqrt(2 * noise / n)):
        # Few rows can refute no tree, so it must also fit as well as a cause does.
        own = block[: max(size, 3), : max(size, 3)]
        loadings = principal_axis(own)
        fitted = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
        loss = np.linalg.slogdet(fitted)[1] + np.trace(np.linalg.solve(fitted, own))
        # The cause has one parameter more. But the tree is the luckiest of k^(k - 2), unless it is
        # plainly a star, and luck counts the more the fewer the rows, up to a sixth of it all.
        tree = _dependence(own)[1]
        luck = (size - 2) * np.log(size) * (1 + 1 / criterion.salience) / n
        star = np.abs(loadings).max() > tuning.ALIKE and criterion.salience > 0.5
        if len(own) - loss < tree + 1 / n - (0.0 if star else min(luck, tree / 6)):
            return True, True
        tree_leads = bool(len(own) - loss < tree + 1 / n)
    has_gaps = _has_gaps(criterion, block, size)
    return has_gaps, has_gaps or tree_leads


def _dependence(block: Floats) -> tuple[float, float]:
    """-logdet, and how much of it the best tree explains (Chow and Liu, 1968)."""
    costs = np.log1p(-np.minimum(block**2, 1 - 1e-12))
    nearest, outside, tree = costs[0].copy(), np.arange(len(block)) > 0, 0.0
    for _ in range(len(block) - 1):  # Prim's method: SciPy's overhead would dominate here.
        node = np.where(outside, nearest, np.inf).argmin()
        tree, outside[node] = tree - nearest[node], False
        np.minimum(nearest, costs[node], out=nearest)
    return float(-np.linalg.slogdet(block)[1]), float(tree)


def _has_gaps(criterion: Criterion, block: Floats, size: int) -> bool:
    """Whether each pair of the first `size` variables is clearly an edge or, as many are, nothing.

    A cause leaves a partial correlation with the sign of the marginal one in every pair.
    """
    precision, pairs = np.linalg.inv(block), np.triu_indices(size, 1)
    scale = np.sqrt(precision.diagonal() / np.sqrt(criterion.n - len(block)))
    scores = -precision[pairs] / (scale[pairs[0]] * scale[pairs[1]]) * np.sign(block[pairs])
    absent = scores**2 < criterion.edge_price
    gaps = scores[absent]
    # Fewer edges would not join the group, and more than a grid has are no simpler than a cause.
    if len(gaps) < size or not size - 1 <= len(scores) - len(gaps) <= 2 * size:
        return False
    if np.abs(block[pairs][absent]).mean() > tuning.CLOSE**2:  # Along a ring, correlations fade.
        return False
    lean, excess = gaps.sum(), (gaps**2 - 1).sum() / np.sqrt(2)
    return bool(max(lean, excess) < _CLEARLY * np.sqrt(len(gaps)))


def are_hubs(model: Model) -> Bools:
    """Latent variables that take two thirds of their signal from one column."""
    signals = model.strengths**2
    return 3 * signals.max(axis=0) > 2 * signals.sum(axis=0)


def assess(criterion: Criterion, model: Model) -> float:
    """The criterion, with the prices that only a change of the latent variables can move."""
    value, support = criterion.of(model), model.support
    spokes = float(support.members[:, are_hubs(model)].sum())  # They pay as the edges they are.
    value += spokes * (criterion.edge_price - criterion.loading_price)
    if not criterion.linked:
        return value
    if support.links is None:  # Not yet pruned: each pays twice what noise would gain it.
        value += support.h * (support.h - 1)
    # Noise alone would cut a cause into near copies, and gains the more the more members it sorts.
    inflations, sizes = model.latents.inverse_correlation.diagonal(), support.members.sum(axis=0)
    sorting = 4 * sizes @ (1 - 1 / inflations)
    copies = criterion.edge_price * (inflations.clip(2, 5) - 2).sum()
    # Three members have the distribution of a triangle. If no edge is near, the tie is theirs.
    clear = ~support.members[np.concatenate(support.edges)].any(axis=0) & (sizes <= tuning.FEW)
    saved = tuning.CLEAR * criterion.edge_price * clear.sum()
    return value + float(tuning.VIF * (sorting + copies) - saved)


def unsound(criterion: Criterion, model: Model) -> Bools:
    """Latent variables that lack members of their own, cancel others, or rest on a single row.

    If there is none, the one that is most nearly a blend of the others, if it is one.
    """
    latents = model.latents
    labels = np.where(model.above(2 * tuning.FAINT).any(axis=1), model.labels, -1)
    own = np.bincount(labels + 1, minlength=model.support.h + 1)[1:]
    shares = model.regressions * (model.regressions @ latents.covariance)
    cancels = 2 * shares.sum(axis=0) <= np.maximum(shares, 0.0).sum(axis=0)
    faulty = (own < 2) | cancels | _rest_on_one_row(criterion, model)
    inflations = latents.inverse_correlation.diagonal()
    if not faulty.any() and inflations.max(initial=0.0) > REDUNDANT:
        faulty[inflations.argmax()] = True
    return faulty


def _rest_on_one_row(criterion: Criterion, model: Model) -> Bools:
    """Among many skewed columns, some have their outliers in the same row by chance."""
    found, correlations = np.zeros(model.support.h, bool), criterion.correlations
    if correlations.columns is None:
        return found
    for latent, column in enumerate(model.regressions.T):
        if len(group := np.flatnonzero(model.labels == latent)) < 2:
            continue
        signs = np.sign(column[group])
        excess = max(signs @ among(correlations.matrix, group) @ signs / len(group) - 1, 0)
        price = criterion.edge_price * (1 + len(group) / 2) / criterion.n
        if excess - np.log1p(excess) > _AMPLE * price:
            continue
        cells = _standardised(correlations.columns(group) * signs)
        products = _pair_products(cells)
        share = min(products.max() / max(products.sum(), 1e-12), 1.0)
        if share > 2 * np.log(len(cells)) / len(cells) + tuning.ONE_ROW:
            # A crisis can outweigh all other rows of a real cause, so they get their own scale.
            others = _pair_products(_standardised(np.delete(cells, products.argmax(), axis=0)))
            rest = excess * max(others.sum(), 0.0) / max(products.sum(), 1e-12)
            found[latent] = rest - np.log1p(rest) < price
    return found


def _standardised(cells: Floats) -> Floats:
    """Missing cells, and a constant column, become 0."""
    return np.nan_to_num((cells - np.nanmean(cells, axis=0)) / (np.nanstd(cells, axis=0) + 1e-12))


def _pair_products(cells: Floats) -> Floats:
    """Each row's part in the sum of all correlations."""
    return cells.sum(axis=1) ** 2 - (cells**2).sum(axis=1)
