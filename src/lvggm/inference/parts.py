"""Splitting a table into groups of rows whose columns stay on one scale."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Bools, Floats, Ints
from lvggm.data.categories import Categories
from lvggm.data.checks import MIN_ROWS, quoted
from lvggm.data.prepare import Prepared, resample
from lvggm.data.transform.ranks import normal_scores
from lvggm.errors import InputError
from lvggm.inference.sampling import least_rows

MAX_GROUPS = 50
LEAST_ANSWERS = 5


def split_groups(labels: Any) -> dict[str, Ints]:
    """The row numbers of each group, in the labels' order. A row without a label is in none."""
    codes, levels = pd.factorize(pd.Series(labels).infer_objects(), sort=True)
    names = [f"{x:.0f}" if isinstance(x, float) and x.is_integer() else str(x) for x in levels]
    if not 2 <= len(names) <= MAX_GROUPS:
        raise InputError(
            f"A comparison needs 2 to {MAX_GROUPS} groups, but the rows fall into {len(names):,}."
        )
    if len(set(names)) < len(names):
        raise InputError(f"Some groups differ only in the type of their label: {quoted(names)}.")
    groups = {name: np.flatnonzero(codes == code) for code, name in enumerate(names)}
    if small := [name for name, rows in groups.items() if len(rows) < MIN_ROWS]:
        raise InputError(
            f"Each group needs at least {MIN_ROWS} rows. Merge or leave out {quoted(small)}."
        )
    return groups


def group_parts(whole: Prepared, groups: dict[str, Ints]) -> dict[str, Prepared]:
    """With the ranks, the answers and the covariates' origin that all groups share."""
    sample = whole.sample
    assert sample is not None
    if sample.correlation == "rank":
        sample = replace(
            sample,
            values=normal_scores(sample.values, sample.scheme.weights)[0],
            correlation="pearson",
        )
    least, values = least_rows(sample.values.shape[1]), sample.values.copy(order="F")
    tested = [rows for rows in groups.values() if len(rows) >= least] or list(groups.values())
    for item, scale in sample.items.items():
        values[:, item] = _merged(values[:, item], scale.categories(), tested)
    design = sample.design
    if design is not None:
        # What is constant in each group, as the groups' own effect is, cannot be adjusted for.
        design = design[:, np.any([np.ptp(design[rows], axis=0) for rows in groups.values()], 0)]
        design = design - _common_origin(design, tested) if design.size else None
    shared = replace(whole, sample=replace(sample, values=values, design=design))
    return {name: resample(shared, rows) for name, rows in groups.items()}


def only(data: Prepared, columns: Bools) -> Prepared:
    assert data.sample is not None
    values = np.where(columns[data.used], data.sample.values, np.nan)
    return resample(
        replace(data, sample=replace(data.sample, values=values)), np.arange(len(values))
    )


def _merged(column: Floats, scale: Categories, groups: list[Ints]) -> Floats:
    """An answer that is rare in some group joins its neighbour, as long as two are left."""
    codes, seen = scale.codes(column), ~np.isnan(column)
    counts = [np.bincount(codes[rows], seen[rows], len(scale.levels)) for rows in groups]
    below, taken = np.cumsum(counts, axis=1).T, np.zeros(len(groups))
    cuts: list[int] = []
    smaller_side = np.minimum(below, below[-1] - below).min(axis=1)[:-1]
    for cut in np.flatnonzero(smaller_side >= LEAST_ANSWERS):
        if (below[cut] - taken).min() >= LEAST_ANSWERS:
            cuts, taken = [*cuts, int(cut)], below[cut]
    return np.where(seen, np.searchsorted(cuts or [smaller_side.argmax()], codes), np.nan)


def _common_origin(design: Floats, groups: list[Ints]) -> Floats:
    """The mean of the rows whose covariates every group can predict at: not a site of one alone."""
    common = np.ones(len(design), dtype=bool)
    for rows in groups:
        centred = design - design[rows].mean(axis=0)
        sizes, axes = np.linalg.eigh(centred[rows].T @ centred[rows])
        common &= np.abs(centred @ axes[:, sizes <= 1e-10 * sizes.max()]).sum(axis=1) < 1e-6
    return design[common if common.any() else slice(None)].mean(axis=0)
