"""One graph fitted to several groups of rows, and tests of which of its values differ."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from lvggm._types import Floats, Ints
from lvggm.data.checks import counted, quoted
from lvggm.data.prepare import Prepared
from lvggm.errors import InputError
from lvggm.inference.assessment import assess
from lvggm.inference.confirmation import freely_linked, refit_level
from lvggm.inference.invariance.sequence import Group, Invariance, invariance
from lvggm.inference.parts import LEAST_ANSWERS, only
from lvggm.inference.results import Assessment, Comparison, Intervals
from lvggm.inference.sampling import MATERIAL_SHIFT, sampling
from lvggm.model.graph import Graph

LEVEL = 0.05
_MORE_SKIPPED = 0.05
_FIT_COLUMNS = ("n", "chi2", "df", "rmsea", "cfi", "tli", "srmr")


def compare_groups(graph: Graph, pooled: Prepared, parts: dict[str, Prepared]) -> Comparison:
    """Refit the `pooled` rows' graph to each group, and test it for differences."""
    continuous = pooled.correlation != "polychoric"  # Spares a sandwich that cannot say "normal".
    light_tails = continuous and sampling(replace(graph), pooled).method == "normal"
    graph, groups, notes = freely_linked(graph), {}, []
    untested = {}
    for name, data in parts.items():
        try:
            groups[name] = _, fitted, assessment = _fitted(graph, data)
        except InputError as refusal:
            untested[name] = str(refusal)
            continue
        if assessment.method == "withheld":
            untested[name] = assessment.notes[0]
        elif not fitted.converged:
            notes.append(f"The fit of the group {name!r} did not converge: doubt its differences.")
    if untested:
        (first, reason), *others = untested.items()
        rest = f" Also not tested: {quoted(dict(others))}." * bool(others)
        notes.insert(0, f"The group {first!r} is not tested. {reason}{rest}")
    assessments = {name: group.assessment for name, group in groups.items()}
    table = _structure_tests(graph, list(parts), assessments)
    freed = [False] * len(table)
    if measured := _invariance(graph, groups, light_tails, len(table), notes):
        freed = [*measured.items["freed"], *freed]
        table = pd.concat([measured.items, table][: 1 + bool(len(table))]).reindex(columns=[*table])
    adjusted = holm(table["p_value"].to_numpy(float))
    table = table.copy().assign(p_adjusted=adjusted, differs=adjusted < LEVEL, freed=freed)
    fit = pd.DataFrame(
        [
            (name, *(found.fit_measures[key] for key in _FIT_COLUMNS), found.method)
            for name, found in assessments.items()
        ],
        columns=["group", *_FIT_COLUMNS, "method"],
    )
    method = (
        f"Holm's correction over {counted(np.isfinite(adjusted).sum(), 'test')} holds the chance "
        f"of any false difference in loadings, intercepts, edges or links to about {LEVEL:.0%}."
    )
    if merged := _with_merged_answers(graph, parts):
        method += (
            f" To compare the groups, an answer that some group gave under {LEAST_ANSWERS} times "
            f"was merged with its neighbour in {quoted(graph.names[merged])}."
        )
    units = sum(part.scheme.n_units for part in parts.values())
    if graph.settings.cluster and units > pooled.scheme.n_units:
        method += (
            " Some clusters have rows in several groups. The tests take the groups as independent, "
            "which tends to make them miss a difference within clusters."
        )
    table = table.sort_values("p_value", kind="stable", ignore_index=True)
    found = (measured.models, measured.means) if measured else ()
    return Comparison(table, fit, (*notes, method), *found)


def _fitted(graph: Graph, data: Prepared) -> Group:
    fitted = refit_level(graph, data)
    return Group(data, fitted, assess(fitted, data))


def _tested(groups: dict[str, Group]) -> dict[str, Group]:
    return {name: at for name, at in groups.items() if at.assessment.method != "withheld"}


def _invariance(
    graph: Graph, groups: dict[str, Group], light_tails: bool, n_others: int, notes: list[str]
) -> Invariance | None:
    """Among the groups that have standard errors, in the columns they share. It adds to `notes`."""
    if not graph.n_latent:
        return None
    try:
        shared = np.all([graph.used, *(at.data.used for at in _tested(groups).values())], axis=0)
        if (shared != graph.used).any():
            groups = {k: _fitted(graph, only(at.data, shared)) for k, at in _tested(groups).items()}
        if len(groups := _tested(groups)) < 2:
            raise InputError("Fewer than two groups are left to compare.")
        found = invariance(graph, groups, _normal(groups.values(), light_tails), LEVEL, n_others)
    except (InputError, np.linalg.LinAlgError) as obstacle:
        reason = obstacle if isinstance(obstacle, InputError) else "The model is not identified."
        notes.append(f"Measurement invariance and latent means are withheld. {reason}")
        return None
    notes += found.warnings + _skipped_unequally(graph, [at.data for at in groups.values()])
    return found


def _skipped_unequally(graph: Graph, parts: list[Prepared]) -> list[str]:
    """Thresholds come from the answers that were given, unlike the means of continuous columns."""
    shares = np.array([np.isnan(part.rows).mean(axis=0) for part in parts if part.rows is not None])
    mean, least = shares.mean(axis=0), min(part.n_rows for part in parts)
    apart = np.ptp(shares, axis=0) > _MORE_SKIPPED + 4 * np.sqrt(mean * (1 - mean) / least)
    note = (
        f"Some groups skip {quoted(names := graph.names[parts[0].used][apart & parts[0].ordinal])} "
        "far more often than others. If skipping depends on other answers, that can pose as a "
        "difference between the groups. Pearson's correlations allow for it: compare with those."
    )
    return [note] * bool(len(names))


def _normal(groups: Collection[Group], light_tails: bool) -> bool:
    """Whether normal theory serves. Of many Gaussian groups, some fail its check by chance."""
    if any(group.data.design is not None for group in groups):
        return False
    fits = pd.DataFrame([group.assessment.fit_measures for group in groups])
    slight = abs((fits.scaling - 1) @ fits.df) <= MATERIAL_SHIFT * np.sqrt(2 * fits.df.sum())
    return all(group.assessment.method == "normal" for group in groups) or (light_tails and slight)


def _with_merged_answers(graph: Graph, parts: dict[str, Prepared]) -> list[int]:
    scales = [part.standardiser.categories for part in parts.values()]
    return [
        column
        for column, scale in graph.standardiser.categories.items()
        if all(len(at[column].levels) < len(scale.levels) for at in scales if column in at)
    ]


def _structure_tests(graph: Graph, groups: list[str], found: dict[str, Assessment]) -> pd.DataFrame:
    edges, links = (list(zip(*ends, strict=True)) for ends in (graph.edge_pairs, graph.link_pairs))
    names = [("edge", *graph.names[[i, j]]) for i, j in edges]
    names += [("link", *graph.latent_names[[k, m]]) for k, m in links]
    values = np.full((3, len(names), len(groups)), np.nan)
    for name, own in found.items():
        n = own.fit_measures["n"]
        parts = _values_at(own.edges, edges, n), _values_at(own.correlations, links, n)
        values[:, :, groups.index(name)] = np.hstack(parts)
    statistic, df, p_value = _welch(*values)
    table = pd.DataFrame(names, columns=["kind", "source", "target"])
    columns = [f"{what}_{name}" for what in ("estimate", "std_error") for name in groups]
    table = table.join(pd.DataFrame(np.hstack([*values[:2]]), columns=columns))
    return table.assign(statistic=statistic, df=df, p_value=p_value)


def _values_at(held: Intervals, pairs: list[tuple[int, int]], n: float) -> Floats:
    """Estimates, errors and their degrees of freedom. NaN where the group lost a column."""
    values = np.array([held.estimate, held.std_error, np.nan_to_num(held.freedom, nan=n)])
    values, place = np.column_stack([values, np.full(3, np.nan)]), held.places()
    return values[:, [place.get(pair, -1) for pair in pairs]]


def _welch(estimate: Floats, error: Floats, freedom: Floats) -> tuple[Floats, Ints, Floats]:
    """Welch's F test of equal values, row by row, among the groups that have a standard error.

    It is made on Fisher's z scale, where an error hardly depends on the estimate, unless one
    is too near 1 for that.
    """
    known = np.isfinite(error)
    estimate, df = np.where(known, estimate, 0.0), known.sum(axis=1) - 1
    inside = np.abs(estimate).max(axis=1) < 0.99
    error = np.where(inside[:, None], error / (1 - np.square(estimate).clip(max=0.99)), error)
    estimate[inside] = np.arctanh(estimate[inside])
    weights = np.where(known, error**-2.0, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):  # Fewer than two groups give NaN.
        shares = weights / weights.sum(axis=1, keepdims=True)
        apart = estimate - np.vecdot(shares, estimate)[:, None]
        doubt = np.where(known, np.square(1 - shares) / freedom, 0.0).sum(axis=1) / (df * (df + 2))
        statistic = np.vecdot(weights, np.square(apart)) / df / (1 + 2 * (df - 1) * doubt)
        return statistic, df.clip(0), special.fdtrc(df, 1 / (3 * doubt), statistic)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
