"""Factor models, as real tables hold them: correlated causes, facets, and minor causes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from lvggm._types import Floats, Ints
from lvggm._validation import check_choice, check_count
from lvggm.errors import InputError
from lvggm.synthetic.topologies import Topology, random_tree
from lvggm.synthetic.truth import Truth

# A number, or the two ends of a range that is drawn from uniformly.
Range = float | Sequence[float]

_LEAST_EIGENVALUE = 0.1  # Of drawn latent correlations, as a share of what equal ones would have.
_MOST_EXPLAINED = 0.9  # The share of a variable's variance that two loadings may explain.
_ROUNDING = 1e-10  # A smaller entry of B is a zero that inversion has blurred.


def make_linked(
    sizes: Sequence[int],
    *,
    loading: Range = (0.5, 0.8),
    correlation: Range | Floats = (0.0, 0.6),
    links: str = "all",
    cross_share: float = 0.0,
    cross_loading: Range = (0.25, 0.4),
    reversed_share: float = 0.0,
    edges: int | Topology = 0,
    edge_weight: Range = (0.2, 0.3),
    n_unrelated: int = 0,
    random_state: int | np.random.Generator = 0,
) -> Truth:
    """A textbook factor model, whose causes correlate and whose variables have unit variance.

    A pair of numbers is a range, from which each value is drawn uniformly.

    Parameters
    ----------
    sizes
        The number of members of each latent variable. Members are consecutive.
    loading
        A member's standardised loading.
    correlation
        Between two latent variables; or their whole correlation matrix.
    links
        "all", or "tree": only neighbours in a random tree have their correlation drawn, and the
        other pairs are independent given the rest. A cross-loading, or an edge between members of
        two latent variables, also links them.
    cross_share
        The share of members with a second loading.
    cross_loading
        Its size.
    reversed_share
        The share of variables whose sign is turned, as a reverse-keyed item's is.
    edges
        A number of edges, no two of which touch; or a function such as `random_tree`. An edge
        passes a cause's effect on, so the standardised loadings of its ends move.
    edge_weight
        An edge's partial correlation, before signs are turned.
    n_unrelated
        Further variables, placed last, that are members of nothing.
    """
    rng = np.random.default_rng(random_state)
    sizes = [check_count("Each size", size, 1) for size in sizes]
    if not sizes:
        raise InputError("sizes must name at least one group.")
    latent = draw_latent_correlation(len(sizes), correlation, links, rng)
    pattern = _pattern(sizes, latent, loading, cross_share, cross_loading, rng)
    pattern = np.pad(pattern, ((0, check_count("n_unrelated", n_unrelated, 0)), (0, 0)))
    unit = _unit_precision(len(pattern), edges, edge_weight, rng)
    turned = _some(len(pattern), "reversed_share", reversed_share, rng)
    return assemble(pattern, latent, unit, turned)


def assemble(pattern: Floats, latent: Floats, unit: Floats, turned: Ints) -> Truth:
    """The model with this loading pattern, latent correlation and S at a unit diagonal.

    Variables have unit variance, and those in `turned` have their sign reversed.
    """
    p = len(pattern)
    unique = 1 - np.sum(pattern @ latent * pattern, axis=1)
    loadings = pattern / unique[:, None]
    sparse = unit / np.sqrt(np.outer(unique, unique))

    regressions, variances = pattern, np.ones(p)
    if np.count_nonzero(unit) > p:
        residual = linalg.inv(sparse)
        regressions = residual @ loadings
        variances = np.sum(regressions @ latent * regressions, axis=1) + residual.diagonal()
    block = (linalg.inv(latent) if latent.size else latent) + loadings.T @ regressions
    root = np.sqrt(block.diagonal())
    block = (block + block.T) / 2 / np.outer(root, root)
    block[np.abs(block) < _ROUNDING] = 0.0
    np.fill_diagonal(block, 1.0)

    scale = np.sqrt(variances)
    scale[turned] *= -1
    # Adding zero turns -0.0 into 0.0.
    return Truth(
        sparse * np.outer(scale, scale) + 0.0, loadings * scale[:, None] / root + 0.0, block
    )


def make_nested(
    sizes: Sequence[Sequence[int]],
    *,
    facet_loading: Range = (0.7, 0.85),
    correlation: Range | Floats = (0.0, 0.3),
    links: str = "all",
    random_state: int | np.random.Generator = 0,
    **options: Any,
) -> Truth:
    """A factor model whose latent variables are facets, each under one broad cause.

    The result's `labels` give each variable's facet, and `broad_labels` its broad cause.

    Parameters
    ----------
    sizes
        For each broad cause, the number of members of each facet, as in ``[[5, 5], [4, 6]]``.
    facet_loading
        The correlation of a facet with its broad cause.
    correlation
        Of the broad causes, as in `make_linked`.
    links
        Likewise.
    options
        The other arguments of `make_linked`.
    """
    if len(sizes) == 0 or not all(np.ndim(facets) == 1 and len(facets) for facets in sizes):
        raise InputError(f"sizes must hold a list of facet sizes for each cause, got {sizes!r}.")
    rng = np.random.default_rng(random_state)
    parents = np.repeat(np.arange(len(sizes)), [len(facets) for facets in sizes])
    broad = draw_latent_correlation(len(sizes), correlation, links, rng)
    weights = _draw("facet_loading", facet_loading, len(parents), rng)
    latent = broad[np.ix_(parents, parents)] * np.outer(weights, weights)
    np.fill_diagonal(latent, 1.0)
    members = [size for facets in sizes for size in facets]
    truth = make_linked(members, correlation=latent, random_state=rng, **options)
    return replace(truth, parents=parents)


def make_misspecified(
    sizes: Sequence[int],
    *,
    minor_share: float = 0.1,
    n_minor: int = 50,
    decay: float = 0.95,
    random_state: int | np.random.Generator = 0,
    **options: Any,
) -> Truth:
    """A linked model plus many weak causes of all variables, so that no sparse graph is exact.

    Parameters
    ----------
    minor_share
        The share of each variable's variance that the minor causes explain. The standardised
        loadings shrink by the square root of the rest.
    n_minor
        The number of minor causes.
    decay
        The size of each one's Gaussian effects, relative to the one before.
    sizes
        As in `make_linked`.
    options
        Its other arguments.
    """
    if not 0 <= minor_share < 1:
        raise InputError(f"minor_share must be at least 0 and below 1, got {minor_share!r}.")
    if not 0 < decay <= 1:
        raise InputError(f"decay must be above 0 and at most 1, got {decay!r}.")
    strengths = decay ** np.arange(check_count("n_minor", n_minor, 1))
    rng = np.random.default_rng(random_state)
    major = make_linked(sizes, random_state=rng, **options)
    minor = rng.standard_normal((len(major.sparse), len(strengths))) * strengths
    minor *= np.sqrt(minor_share) / np.linalg.norm(minor, axis=1, keepdims=True)
    rest = 1 - minor_share
    return replace(
        major, sparse=major.sparse / rest, loadings=major.loadings / np.sqrt(rest), minor=minor
    )


def _draw(name: str, value: Range | Floats, count: int, rng: np.random.Generator) -> Floats:
    """Correlations from a range."""
    ends = np.atleast_1d(np.asarray(value, dtype=float))
    if ends.shape not in ((1,), (2,)) or not -1 < ends[0] <= ends[-1] < 1:
        raise InputError(
            f"{name} must be a number, or a pair (low, high), between -1 and 1, got {value!r}."
        )
    return rng.uniform(ends[0], ends[-1], count)


def _some(count: int, name: str, share: float, rng: np.random.Generator) -> Ints:
    if not 0 <= share <= 1:
        raise InputError(f"{name} must be from 0 to 1, got {share!r}.")
    return rng.permutation(count)[: round(share * count)]


def draw_latent_correlation(
    h: int, correlation: Range | Floats, links: str, rng: np.random.Generator
) -> Floats:
    """The correlations of h latent variables, from the arguments of `make_linked`."""
    check_choice("links", links, "all", "tree")
    if np.ndim(correlation) == 2:
        matrix = np.asarray(correlation, dtype=float)
        if matrix.shape != (h, h) or not np.allclose(
            [matrix - matrix.T, np.diag(matrix.diagonal() - 1)], 0
        ):
            raise InputError(f"correlation must be {h} x {h} and symmetric, with a unit diagonal.")
    elif links == "tree":
        # Along a tree correlations multiply, and a node's parent arrives before it.
        matrix = np.eye(h)
        values = _draw("correlation", correlation, h - 1, rng)
        for (parent, node), value in zip(random_tree(h, rng), values, strict=True):
            matrix[node] = matrix[:, node] = value * matrix[parent]
            matrix[node, node] = 1.0
    else:
        matrix = _draw_all_pairs(h, correlation, rng)
    if linalg.eigvalsh(matrix)[0] <= _ROUNDING:
        raise InputError(f"No {h} latent variables can have this correlation.")
    return matrix


def _draw_all_pairs(h: int, correlation: Range | Floats, rng: np.random.Generator) -> Floats:
    """Many independent draws make no correlation matrix, so they are pulled to their mean."""
    values = _draw("correlation", correlation, h * (h - 1) // 2, rng)
    equal = np.full((h, h), values.mean() if h > 1 else 0.0)
    np.fill_diagonal(equal, 1.0)
    scatter = np.zeros((h, h))
    scatter[np.triu_indices(h, 1)] = values - equal[0, -1]
    scatter += scatter.T
    room = (1 - _LEAST_EIGENVALUE) * linalg.eigvalsh(equal)[0]
    needed = -linalg.eigvalsh(scatter)[0]
    return equal + scatter * (room / needed if needed > room > 0 else 1.0)


def _pattern(
    sizes: list[int],
    latent: Floats,
    loading: Range,
    cross_share: float,
    cross_loading: Range,
    rng: np.random.Generator,
) -> Floats:
    """The standardised loadings of the members."""
    h, p = len(sizes), sum(sizes)
    labels = np.repeat(np.arange(h), sizes)
    pattern = np.zeros((p, h))
    pattern[np.arange(p), labels] = _draw("loading", loading, p, rng)
    crossed = _some(p, "cross_share", cross_share, rng)
    if len(crossed):
        if h == 1:
            raise InputError("Cross-loadings need at least two latent variables.")
        second = (labels[crossed] + rng.integers(1, h, len(crossed))) % h
        pattern[crossed, second] = _draw("cross_loading", cross_loading, len(crossed), rng)
        explained = np.sum(pattern[crossed] @ latent * pattern[crossed], axis=1)
        pattern[crossed] /= np.sqrt(np.maximum(explained / _MOST_EXPLAINED, 1))[:, None]
    return pattern


def _unit_precision(
    p: int, edges: int | Topology, edge_weight: Range, rng: np.random.Generator
) -> Floats:
    """S, scaled to a unit diagonal."""
    if callable(edges):
        pairs = edges(p, rng)
    elif (edges := check_count("edges", edges, 0, "a function or ")) > p // 2:
        raise InputError(f"{p} variables have room for {p // 2} separate edges, got {edges}.")
    else:
        pairs = rng.permutation(p)[: 2 * edges].reshape(-1, 2)
    unit = np.eye(p)
    weights = _draw("edge_weight", edge_weight, len(pairs), rng)
    unit[pairs[:, 0], pairs[:, 1]] = unit[pairs[:, 1], pairs[:, 0]] = -weights
    if callable(edges) and linalg.lapack.dpotrf(unit)[1]:
        raise InputError("These edges are not positive definite: lower edge_weight.")
    return unit
