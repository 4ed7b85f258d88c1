"""Graphs composed at random from groups and edges, so that no one shape is tuned for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import linalg

from lvggm._types import Floats, Ints
from lvggm._validation import check_count
from lvggm.errors import InputError
from lvggm.synthetic.factor_models import assemble, draw_latent_correlation
from lvggm.synthetic.topologies import chains, grid, hubs, random_tree, small_world
from lvggm.synthetic.truth import Truth

_SIZES = ((2, 6), (4, 12), (12, 40), (2, 40))  # Small, middling, large and very unequal groups.
_MOST_GROUPS = 40
_LEAST_EIGENVALUE = 0.02  # Of the correlations, observed and latent.
_FAINT_LINK = 0.1  # As a partial correlation between latent variables.
_MOST_ROWS = 10_000  # A draw that needs more is as good as unidentified.


def make_mixed(
    n_variables: int | Sequence[int] = (10, 400),
    *,
    no_group_share: float = 0.12,
    random_state: int | Generator = 0,
) -> Truth:
    """Groups, links, overlap and edges, beside variables that only edges join, all at random.

    Every draw is identified, and `rows_above_noise` gives the rows that show all of it. Variables
    have unit variance. Members are consecutive, and come first.

    Parameters
    ----------
    n_variables
        At least 10; or a pair (low, high), from which it is drawn log-uniformly.
    no_group_share
        The chance that the graph has no latent variable.
    """
    ends = [check_count("n_variables", end, 10) for end in np.ravel(n_variables).tolist()]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError(f"n_variables must be a number or (low, high), got {n_variables!r}.")
    if not 0 <= no_group_share <= 1:
        raise InputError(f"no_group_share must be from 0 to 1, got {no_group_share!r}.")
    rng = np.random.default_rng(random_state)
    p = _log_uniform(ends[0], ends[-1], rng)
    grouped = rng.random() >= no_group_share
    while True:
        sizes, latent = _groups(p, rng) if grouped else (np.zeros(0, np.int64), np.eye(0))
        truth = _compose(p, sizes, latent, rng) if sizes.sum() <= p else None
        if truth is not None and _weakest(truth) * _MOST_ROWS >= _clear(_MOST_ROWS, p):
            return truth


def rows_above_noise(truth: Truth) -> int:
    """The rows n at which every edge and loading has a Wald statistic of 4 (log n + 2 log p).

    That is four times its price in the extended BIC. It is at least 500, and 3 p.
    """
    p, weakest = len(truth.sparse), _weakest(truth)
    if weakest == 0:
        raise InputError("This model is not identified, so no number of rows shows all of it.")
    rows = max(500, 3 * p)
    while rows * weakest < _clear(rows, p):
        rows = int(_clear(rows, p) / weakest) + 1
    return rows


def _clear(rows: int, p: int) -> float:
    return float(4 * np.log(float(rows) * p**2))


def _weakest(truth: Truth) -> float:
    """The least Wald statistic that one row gives an edge or loading; 0 if not identified."""
    p, links = len(truth.sparse), truth.latent_precision
    complete = np.block([[truth.sparse, -truth.loadings], [-truth.loadings.T, links]])
    i, j = np.nonzero(np.triu(complete))
    i, j = i[(i != j) | (i < p)], j[(i != j) | (i < p)]  # B's diagonal only fixes a scale.
    # Entry (i, j) moves the observed precision by a bᵀ + b aᵀ, for columns i and j of this basis.
    basis = np.hstack([np.eye(p), truth.loadings @ np.linalg.inv(links)])
    gram = basis.T @ truth.covariance @ basis
    information = gram[i][:, i] * gram[j][:, j] + gram[i][:, j] * gram[j][:, i]
    root, failed = linalg.lapack.dpotrf(information)
    if failed or (root.diagonal() ** 2 < 1e-10 * information.diagonal()).any():
        return 0.0
    wald = complete[i, j] ** 2 / np.sum(linalg.lapack.dtrtri(root)[0] ** 2, axis=1)
    return float(wald[(i != j) & (i < p)].min(initial=np.inf))


def _log_uniform(low: int, high: int, rng: Generator) -> int:
    return max(low, int(np.exp(rng.uniform(np.log(low), np.log(high + 1)))))


def _groups(p: int, rng: Generator) -> tuple[Ints, Floats]:
    """The sizes of the groups, and their correlations."""
    room = p if rng.random() < 0.4 else p * rng.uniform(0.3, 0.9)
    low, high = _SIZES[rng.integers(len(_SIZES))]
    sizes = np.array([_log_uniform(low, high, rng) for _ in range(_MOST_GROUPS)])
    sizes = sizes[: max(1, np.count_nonzero(sizes.cumsum() <= room))]
    top = rng.uniform(0.2, 0.7)
    kinds = ((0.0, "all"), (top, "all"), ((max(top - 0.4, 0), top), "all"), ((0.2, 0.7), "tree"))
    correlation, links = kinds[int(rng.integers(len(kinds)))]
    latent = draw_latent_correlation(len(sizes), correlation, links, rng)
    # A latent variable with three neighbours is no sparser than a triangle among them.
    firm = (np.abs(np.linalg.inv(latent)) > 1e-10) & (latent >= 0.3)
    return np.maximum(sizes, 4 - (firm.sum(axis=1) - 1)), latent


def _pattern(p: int, sizes: Ints, rng: Generator) -> Floats:
    """Standardised loadings. Three members of each group, and half of it, are its alone."""
    h, labels = len(sizes), np.repeat(np.arange(len(sizes)), sizes)
    pattern = np.zeros((p, h))
    pattern[np.arange(len(labels)), labels] = rng.uniform(0.5, 0.85, len(labels))
    kind = rng.choice(["none", "scattered", "neighbours"], p=[0.5, 0.3, 0.2])
    share = rng.uniform(0.05, 0.2) if kind == "scattered" else rng.uniform(0.15, 1 / 3)
    for group in range(h if h > 1 and kind != "none" else 0):
        if kind == "scattered":
            count = rng.binomial(sizes[group], share)
        else:
            count = int(share * sizes[group : group + 2].min()) if group < h - 1 else 0
        count = max(0, min(count, sizes[group] - 3, sizes[group] // 2))
        shared = sizes[: group + 1].sum() - 1 - np.arange(count)
        step = rng.integers(1, h, count) if kind == "scattered" else 1
        pattern[shared, group] = rng.uniform(0.5, 0.6, count)
        pattern[shared, (group + step) % h] = rng.uniform(0.3, 0.4, count)
    return pattern


def _member_edges(kind: str, pattern: Floats, sizes: Ints, rng: Generator) -> Ints:
    members, length = int(sizes.sum()), int(rng.integers(3, 11))
    if kind == "tree":
        pairs = random_tree(len(pattern), rng, max_degree=3)
    elif kind == "within":
        starts = sizes.cumsum() - sizes
        pairs = np.vstack([s + chains(k, rng, length) for s, k in zip(starts, sizes, strict=True)])
    elif kind == "none":
        pairs = np.empty((0, 2), dtype=np.int64)
    else:
        pairs = chains(members, rng, 2 if kind == "pairs" else length)
        pairs = pairs[: int(len(pairs) * rng.uniform(0.2, 1)) + 1]
    # Inside a small group, edges and loadings can stand in for each other.
    small = pattern[:, sizes < 6] != 0
    return pairs[~(small[pairs[:, 0]] & small[pairs[:, 1]]).any(axis=1)]


def _further_edges(start: int, p: int, rng: Generator) -> Ints:
    """Up to three blocks, each of one shape or of none."""
    cuts = np.sort(rng.integers(start, p + 1, rng.integers(3) if p - start >= 20 else 0))
    blocks = [np.empty((0, 2), dtype=np.int64)]
    for first, size in zip([start, *cuts], np.diff([start, *cuts, p]).tolist(), strict=True):
        # A small ring or grid is so dense that a latent variable would describe it as briefly.
        kind = int(rng.integers(6 if size >= 10 else 4)) if size > 1 else 0
        if kind in (1, 2):
            blocks.append(first + (chains, hubs)[kind - 1](size, rng, int(rng.integers(5, 21))))
        elif kind:
            blocks.append(first + (random_tree, grid, small_world)[kind - 3](size, rng))
    return np.vstack(blocks)


def _compose(p: int, sizes: Ints, latent: Floats, rng: Generator) -> Truth | None:
    """One draw over these groups, or None if it is nearly singular."""
    pattern = _pattern(p, sizes, rng)
    kinds = ["none", "none", "pairs", "within", "across", "tree"] if len(sizes) else ["none"]
    kind = str(rng.choice(kinds))
    inner = _member_edges(kind, pattern, sizes, rng)
    outer = _further_edges(p if kind == "tree" else int(sizes.sum()), p, rng)
    negative, partial = rng.choice([0, 0.5, 1], p=[0.5, 0.35, 0.15]), np.zeros((p, p))
    for pairs, radius in ((inner, 0.6), (outer, 0.85)):
        # Weights of radius / √(d d') have that spectral radius, whatever the degrees d.
        most = radius / np.sqrt(np.bincount(pairs.ravel(), minlength=p)[pairs].prod(axis=1))
        weights = np.minimum(rng.uniform(0.2, 0.45, len(pairs)), most)
        weights[rng.random(len(pairs)) < negative] *= -1
        partial[pairs[:, 0], pairs[:, 1]] = partial[pairs[:, 1], pairs[:, 0]] = weights
    # Edges pass a cause on, so the direct effects give way to keep the total ones near their range.
    total = pattern / np.sqrt(1 - np.sum(pattern @ latent * pattern, axis=1))[:, None]
    direct = np.where(total > 0, np.maximum(total - partial @ total, 0.7 * total), 0.0)
    pattern = direct / np.sqrt(1 + np.sum(direct @ latent * direct, axis=1))[:, None]
    turned = np.flatnonzero(rng.random(p) < rng.choice([0, rng.uniform(0.1, 0.5)]))
    truth = assemble(pattern, latent, np.eye(p) - partial, turned)
    tidy = _without_faint_links(truth, latent) if len(sizes) else replace(truth, links=None)
    return tidy if tidy and linalg.eigvalsh(tidy.covariance)[0] > _LEAST_EIGENVALUE else None


def _without_faint_links(truth: Truth, latent: Floats) -> Truth | None:
    """Each path of edges links the groups at its ends, mostly too faintly ever to be seen."""
    links = truth.latent_precision
    passed = truth.loadings.T @ linalg.solve(truth.sparse, truth.loadings)
    root = np.sqrt((links - passed).diagonal())
    faint = np.abs(links) < _FAINT_LINK * np.outer(root, root)
    links = np.where(faint & (np.abs(np.linalg.inv(latent)) < 1e-10), 0.0, links)
    if linalg.eigvalsh((links - passed) / np.outer(root, root))[0] < _LEAST_EIGENVALUE:
        return None
    scale = np.sqrt(replace(truth, links=links).covariance.diagonal())
    return Truth(truth.sparse * np.outer(scale, scale), truth.loadings * scale[:, None], links)
