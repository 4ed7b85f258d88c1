"""How the latent scores go with the rows' traits, given how the rows were collected."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import stdtr

from lvggm._types import Floats, Ints, Texts
from lvggm.data.checks import quoted
from lvggm.data.collection import LEAST_CLUSTERS
from lvggm.data.correlate.blocks_in_time import in_blocks
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme, renumbered
from lvggm.data.transform.covariates import design_matrix, read_covariates, regress, rows_left
from lvggm.data.transform.variation import cluster_means
from lvggm.errors import InputError
from lvggm.inference.enrichment import benjamini_hochberg
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings

TRAIT_COLUMNS: dict[str, Any] = {
    "latent": int,
    **dict.fromkeys(("trait", "category"), str),
    "n": int,
    **dict.fromkeys(("correlation", "p_value", "p_adjusted"), float),
    "test": str,
}
# What `test` may say, and the same for a methods section. Anything else is a reason for none.
TESTS = {
    "rows": "t-tests",
    "cluster means": "t-tests on the clusters' means for traits of whole clusters",
    "clusters": "score tests with a sandwich variance over the clusters",
    "blocks": "score tests with a sandwich variance over blocks of consecutive rows",
    "weights": "score tests with a sandwich variance that allows for the weights",
}
_LEAST_ROWS, _MOST_CATEGORIES = 3, 100
_NOTHING_LEFT = 1e-9  # Of a trait's variance.
_LEAST_BLOCKS = 10


@dataclass(frozen=True)
class Traits:
    """Each trait's columns, as `coded` gives them, and what else is known of the same rows."""

    columns: dict[str, pd.DataFrame]
    covariates: Any = field(default_factory=dict)
    weights: Floats | None = None
    clusters: Floats | Texts | None = None


def coded(traits: pd.DataFrame, remarks: Remarks) -> dict[str, pd.DataFrame]:
    """Numbers as they are, and each category as 1 against 0 for the rest; of two, the second."""
    if len(twice := traits.columns[traits.columns.duplicated()]):
        raise InputError(f"Several traits are named {quoted(twice)}. Give each its own name.")
    found: dict[str, pd.DataFrame] = {}
    for name, cells in read_covariates(traits, len(traits)).items():
        if cells.dtype != object:
            found |= {name: pd.DataFrame({"": cells})} if pd.Series(cells).nunique() > 1 else {}
            continue
        codes, kinds = pd.factorize(pd.Series(cells).map(str, na_action="ignore"), sort=True)
        common = np.flatnonzero(np.bincount(codes[codes >= 0]) >= _LEAST_ROWS)
        if 0 < len(chosen := common[int(len(kinds) <= 2) :]) <= _MOST_CATEGORIES:
            marks = np.where(codes[:, None] < 0, np.nan, codes[:, None] == chosen)
            found[name] = pd.DataFrame(marks, columns=kinds[chosen])
    unfit = quoted(name for name in traits if name not in found)
    need = f"numbers that vary, or 2 to {_MOST_CATEGORIES} categories of {_LEAST_ROWS} rows or more"
    if not found:
        raise InputError(f"No trait is left to test among {unfit}: it takes {need}.")
    if len(found) < traits.shape[1]:
        remarks.warn(f"Not tested as traits: {unfit}. It takes {need}.")
    return found


def trait_table(graph: Graph, scores: Floats, traits: Traits) -> pd.DataFrame:
    """A row for each latent variable and each trait or category."""
    n, known = len(scores), graph.standardiser.covariates
    design = design_matrix(known, read_covariates(traits.covariates, n)) if known else scores[:, :0]
    weights = np.ones(n) if traits.weights is None else traits.weights
    clusters = np.arange(n) if traits.clusters is None else renumbered(traits.clusters)
    # A row with nothing to score, such as the first of a series, has zeros.
    usable = scores.any(axis=1) & (weights > 0) & (clusters >= 0)
    parts = [pd.DataFrame(columns=list(TRAIT_COLUMNS))] * (graph.n_latent == 0)
    for name, columns in traits.columns.items() if graph.n_latent else ():
        x = columns.to_numpy()
        rows = np.flatnonzero(usable & ~np.isnan(x[:, 0]))
        cells = x[rows], scores[rows], design[rows], weights[rows], renumbered(clusters[rows])
        count, r, p_values, test = _related(graph.settings, *cells)
        pairs = pd.MultiIndex.from_product([range(graph.n_latent), columns])
        found = {"trait": name, "n": count, "correlation": r.ravel(), "p_value": p_values.ravel()}
        found["test"] = np.broadcast_to(test, r.shape).ravel()
        parts.append(pd.DataFrame(found, pairs).reset_index(names=["latent", "category"]))
    table = pd.concat(parts).sort_values("latent", kind="stable", ignore_index=True)
    p_values = table["p_value"].to_numpy(float)
    table["p_adjusted"] = benjamini_hochberg(p_values, np.isfinite(p_values).sum())
    return table[list(TRAIT_COLUMNS)].astype(TRAIT_COLUMNS)


def _related(
    settings: Settings, x: Floats, y: Floats, design: Floats, weights: Floats, clusters: Ints
) -> tuple[int, Floats, Floats, Any]:
    """The count of cases, and scores `y` by columns `x`: correlations, p-values and tests."""
    none, n_units = np.full((y.shape[1], x.shape[1]), np.nan), clusters.max(initial=-1) + 1
    if len(x) < _LEAST_ROWS:
        return len(x), none, none, "none: too few rows"
    sampled = bool(settings.weights) and settings.weight_kind == "sampling"
    test = "blocks" if settings.serial else "weights" if sampled else "rows"
    spread, constant = x.var(axis=0), np.ptp(x, axis=0) == 0
    if settings.cluster:
        test, first = "clusters", np.unique(clusters, return_index=True)[1]
        if settings.variation == "within":
            x, y, design = (
                a - cluster_means(a, clusters, weights)[0][clusters] for a in (x, y, design)
            )
        elif settings.variation == "between" or (x == x[first][clusters]).all():
            # Far more powerful than the sandwich where clusters are few, and exact.
            x, y, design = (cluster_means(a, clusters, weights)[0] for a in (x, y, design))
            means = np.bincount(clusters, weights) / np.bincount(clusters)
            weights, clusters = means if sampled else np.ones(n_units), np.arange(n_units)
            test = "clusters" if sampled else "cluster means"
    count = len(x) if sampled else round(weights.sum())
    free = count - 2 - (len(x) - rows_left(design) if design.size else 0)
    x, y = (a - design @ regress(a, design, weights) if design.size else a for a in (x, y))
    x, y = (a - np.average(a, axis=0, weights=weights) for a in (x, y))
    products, squares = (y.T * weights) @ x, weights @ x**2
    gone = constant | (squares <= _NOTHING_LEFT * spread * weights.sum())
    with np.errstate(divide="ignore", invalid="ignore"):
        r = products / np.sqrt(np.outer(weights @ y**2, squares))
        r = np.where(gone, np.nan, r.clip(-1, 1))
        tests = np.full(r.shape, test, dtype=object)
        p_values = _two_sided(r * np.sqrt(free / (1 - r**2)), free)
        for k in range(len(r)) if test not in ("rows", "cluster means") else ():
            units = _blocks(y[:, k]) if test == "blocks" else Scheme(len(x), clusters=clusters)
            if units is None:
                p_values[k], tests[k] = np.nan, "none: the scores stay alike for too long"
            else:
                p_values[k] = _sandwich(x, weights * y[:, k], units, free / (count - 2))
    if free < 1 or (settings.cluster and n_units < LEAST_CLUSTERS):
        p_values, tests[:] = none, f"none: too few {'rows' if free < 1 else 'clusters'}"
    tests[:, gone] = "none: the fit adjusted for it"
    tests[:, constant] = "none: it does not vary"
    return count, r, np.where(gone, np.nan, p_values), tests


def _blocks(score: Floats) -> Scheme | None:
    """Longer than the fit's, as a trait may be more persistent than any column."""
    found = in_blocks(Scheme(len(score)), score[:, None], doubts := Remarks())
    count = min(len(score), max(_LEAST_BLOCKS, found.n_units // 2))
    blocks, hidden = np.arange(len(score)) * count // len(score), 2 * found.hidden * count
    scheme = Scheme(len(score), clusters=blocks, hidden=hidden / found.n_units)
    return None if doubts.warnings else scheme


def _sandwich(x: Floats, weighted: Floats, units: Scheme, free: float) -> Floats:
    """Whether the units' sums of products have a mean of 0. Two estimates use up two units."""
    sums = csr_array((weighted, (units.clusters, np.arange(len(x))))) @ x
    df = len(sums) - 2
    t = sums.mean(axis=0) * np.sqrt(df * free * (1 - units.hidden)) / sums.std(axis=0)
    return _two_sided(t, df)


def _two_sided(t: Floats, df: int) -> Floats:
    return 2 * stdtr(df, -np.abs(t))
