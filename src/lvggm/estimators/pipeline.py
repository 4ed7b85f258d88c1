"""From a table to a graph: prepare, search, resample, confirm, compare and assess."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._threads import serial_blas
from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import counted, quoted
from lvggm.data.collection import AS_SAMPLING, Collection
from lvggm.data.correlate.narration import warn_of_few_units
from lvggm.data.narrowing import LESS_VARIABLE
from lvggm.data.prepare import Prepared, prepare_matrix, prepare_rows, resample
from lvggm.data.remarks import Remarks
from lvggm.data.slices import Rows, dense
from lvggm.errors import InputError
from lvggm.inference.assessment import assess
from lvggm.inference.confirmation import refit, split_rows
from lvggm.inference.groups import compare_groups
from lvggm.inference.parts import group_parts, split_groups
from lvggm.inference.results import Assessment
from lvggm.inference.stability import instability
from lvggm.model.building import Progress, build_graph, find_structure, fixed_settings
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings

NOT_CONVERGED = "The fit stopped before it converged, so weak edges and loadings are uncertain."
_NOT_ASSESSED = "Fit measures and intervals could not be computed"


@dataclass(frozen=True)
class Source:
    """Samples as rows, with NaN for a missing cell; or a matrix, if `n_samples` is given."""

    values: Rows
    names: Texts
    n_samples: int | None = None
    repair: bool = False
    covariates: pd.DataFrame | None = None
    groups: Texts | pd.Categorical | None = None  # Each row's label under `Settings.by`.
    weights: Floats | None = None
    clusters: Floats | Texts | None = None
    row_names: Any = None
    labels: dict[str, Floats | Texts] = field(default_factory=dict)  # Ids and dates, by name.
    descriptions: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # On how the cells were read.


def fit(
    source: Source,
    settings: Settings,
    n_jobs: int | None = None,
    progress: Progress | None = None,
    remarks: Remarks | None = None,
) -> tuple[Graph, Prepared]:
    """The graph, and the data that its values come from, which `assessed` needs.

    `remarks` are those made so far. They stay out of the graph, and are not made again.
    """
    earlier = remarks or Remarks()
    remarks = Remarks([*earlier.notes], [*earlier.warnings])
    with serial_blas():
        whole = searched = data = _prepare(source, settings, remarks)
        rows = np.arange(whole.n_rows)
        if whole.scheme.counted and (settings.holdout or settings.n_bootstrap):
            raise InputError(
                "A bootstrap or holdout draws single cases, but these frequency weights are too "
                f"large to write out, or not whole. If they are a survey's, {AS_SAMPLING}."
            )
        if settings.holdout:
            scheme, units = whole.scheme, f"{settings.unit}s"
            halves = split_rows(scheme.n_units, settings.holdout, settings.random_state, units)
            search_rows, rows = map(scheme.rows_of, halves)
            searched, data = resample(whole, search_rows), resample(whole, rows)
            _warn_of_small_parts(whole, min(searched.n_rows, data.n_rows), remarks)
            parts = {"the rows that were searched": searched, "the held-out rows": data}
            _warn_of_lost_columns(whole, parts, source.names, remarks)
        warn_of_few_units(
            data.scheme, settings.unit, remarks, "held-out " * (data is not whole) + "rows"
        )
        groups = _groups(source, whole, rows, settings)
        found = find_structure(searched, source.names, settings, progress)
    remarks.notes[: len(earlier.notes)] = remarks.warnings[: len(earlier.warnings)] = []
    remarks.warnings.extend(found.notes)
    graph = build_graph(found, searched, source.names, settings, remarks)
    graph = _with_frequencies(graph, searched, n_jobs, progress)
    if settings.holdout:
        graph = _confirmed(graph, data)
    if groups:
        (progress or str)(f"Comparing {len(groups)} groups")
        parts = group_parts(whole, groups)
        named = {f"the group {name!r}": part for name, part in parts.items()}
        _warn_of_lost_columns(whole, named, source.names, graph.remarks)
        graph = _compared(graph, data, parts, source)
    return _finished(graph, source), data


def fit_again(graph: Graph, source: Source, like: Settings) -> tuple[Graph, Prepared]:
    """As `fit`, with the members, edges, links and names of `graph` on all its levels.

    The weights and clusters are named as in `like`.
    """
    kind = graph.correlation_kind if source.n_samples is None else "pearson"
    settings = replace(fixed_settings(graph), correlation=kind, n_bootstrap=0, by=None)
    settings = replace(settings, weights=like.weights, cluster=like.cluster)
    if source.n_samples is not None:
        settings = replace(settings, serial=False, variation="total", most_variable=None)
    remarks, passed = Remarks(), (graph.standardiser.left_out or {}).get(LESS_VARIABLE)
    chosen = ~np.isin(range(len(graph.names)), passed) if passed else None
    with serial_blas():
        data = _prepare(source, settings, remarks, chosen)
    warn_of_few_units(data.scheme, settings.unit, remarks)
    again = _refitted(replace(graph, settings=settings), data, remarks)
    return _finished(again, source), data


def with_levels(graph: Graph, *, facets_only: bool = False) -> Graph:
    """With the pending levels and the facets' warnings, or with a warning of why it has none."""
    try:
        with serial_blas():
            found = graph.with_levels(facets_only=facets_only)
    except Exception as error:  # Whatever went wrong, the default level is worth keeping.
        warning = f"The other levels could not be fitted: {error!r}."
        return _warned(replace(graph, pending=None), [warning])
    for level in found.levels:
        _warn_unless_converged(level)
    return _with_facets_warnings(found)


def assessed(graph: Graph, data: Prepared, like: Assessment | None = None) -> Graph:
    """One level with its fit measures and intervals, or with a warning of why it has none."""
    if graph.assessment or any(text.startswith(_NOT_ASSESSED) for text in graph.remarks.warnings):
        return graph
    confirmed = graph.n_search_rows is not None or graph.settings.fixes_the_graph
    try:
        # On a copy, so that the p x p matrices which it caches are freed afterwards.
        found = assess(replace(graph), data, confirmed=confirmed, like=like)
    except Exception as error:  # Whatever went wrong, the graph is worth keeping.
        return _warned(graph, [f"{_NOT_ASSESSED}: {error!r}."])
    return replace(graph, assessment=found)


def assessed_for_report(graph: Graph, data: Prepared) -> Graph:
    """Every level, with intervals only where the command shows them."""
    graph = assessed(graph, data)
    others = tuple(assessed(level, data, like=graph.assessment) for level in graph.others)
    facets = graph.facets and assessed(graph.facets, data)
    return _with_facets_warnings(replace(graph, facets=facets, others=others))


def _with_facets_warnings(graph: Graph) -> Graph:
    theirs = graph.facets.remarks.warnings if graph.facets else []
    new = [warning for warning in theirs if warning not in graph.remarks.warnings]
    return _warned(graph, [f"Among the facets: {warning}" for warning in new])


def _warned(graph: Graph, warnings: list[str]) -> Graph:
    if not (new := [text for text in warnings if text not in graph.remarks.warnings]):
        return graph
    return replace(graph, remarks=Remarks(graph.remarks.notes, graph.remarks.warnings + new))


def _warn_unless_converged(graph: Graph) -> None:
    if not graph.converged and NOT_CONVERGED not in graph.remarks.warnings:
        graph.remarks.warn(NOT_CONVERGED)


def _prepare(
    source: Source, settings: Settings, remarks: Remarks, chosen: Bools | None = None
) -> Prepared:
    """`chosen` are the most variable columns of an earlier fit."""
    remarks.notes += source.notes
    if source.n_samples is not None:
        _check_matrix(source, settings)
        return prepare_matrix(
            dense(source.values), int(source.n_samples), source.names, remarks, repair=source.repair
        )
    covariates = source.covariates
    if source.groups is not None and settings.by not in settings.adjust:
        # A difference between the groups' means would pose as a latent variable.
        covariates = pd.DataFrame() if covariates is None else covariates.reset_index(drop=True)
        covariates = covariates.assign(**{str(settings.by): pd.Categorical(source.groups)})
    return prepare_rows(
        source.values,
        source.names,
        remarks,
        correlation=settings.correlation,
        missing=settings.missing,
        transform=settings.transformation,
        covariates=covariates,
        collection=Collection(
            source.weights,
            settings.weight_kind,
            source.clusters,
            settings.serial,
            settings.variation,
            settings.cluster,
        ),
        row_names=source.row_names,
        labels=source.labels,
        most_variable=settings.most_variable if chosen is None else chosen,
        resampled=bool(settings.holdout or settings.n_bootstrap or settings.by),
        grouped=source.groups is not None,
    )


def _check_matrix(source: Source, settings: Settings) -> None:
    if source.values.shape[0] != source.values.shape[1]:
        raise InputError(f"A covariance matrix must be square, got shape {source.values.shape}.")
    for asked, what in (
        (settings.correlation == "rank", "Rank correlation"),
        (settings.correlation == "polychoric", "Polychoric correlation"),
        (settings.adjust, "Adjusting for covariates"),
        (settings.transformation, "A transform"),
        (settings.most_variable, "Choosing the most variable columns"),
        (settings.holdout, "Holding out rows"),
        (settings.by, "Comparing groups"),
        (settings.weights, "Weighting"),
        (settings.cluster or settings.variation != "total", "Allowing for clusters"),
        (settings.serial, "Allowing for serial dependence"),
    ):
        if asked:
            raise InputError(f"{what} needs the samples, not a covariance matrix.")


def _warn_of_small_parts(whole: Prepared, n_smaller: int, remarks: Remarks) -> None:
    if n_smaller <= (p := int(whole.used.sum())) < whole.n_rows:
        remarks.warn(
            f"The holdout leaves one part with {n_smaller:,} rows, which are few for {p:,} "
            "variables. Split the rows more evenly, or use them all and ask for a bootstrap."
        )


def _warn_of_lost_columns(
    whole: Prepared, parts: dict[str, Prepared], names: Texts, remarks: Remarks
) -> None:
    for where, part in parts.items():
        if (lost := whole.used & ~part.used).any():
            remarks.warn(f"Constant or empty in {where}, so left out there: {quoted(names[lost])}.")


def _groups(source: Source, whole: Prepared, rows: Ints, settings: Settings) -> dict[str, Ints]:
    """Each group's part of `rows`, which index the prepared rows."""
    if source.groups is None:
        return {}
    between = settings.variation == "between"
    if between and pd.Series(source.groups).groupby(source.clusters).nunique().max() > 1:
        raise InputError(f"Means of clusters have no group, as {settings.by!r} varies within them.")
    return {name: rows[at] for name, at in split_groups(source.groups[whole.kept][rows]).items()}


def _with_frequencies(
    graph: Graph, data: Prepared, n_jobs: int | None, progress: Progress | None
) -> Graph:
    total = graph.settings.n_bootstrap
    if total == 0:
        return graph
    from lvggm.inference.bootstrap import bootstrap  # joblib is slow to import.

    frequencies = bootstrap(graph, data, n_jobs, progress)
    if frequencies is None:
        graph.remarks.warn("No bootstrap resample could be fitted, so there are no frequencies.")
    elif frequencies.n_degenerate:
        graph.remarks.warn(
            f"{frequencies.n_degenerate} of {total} bootstrap resamples were degenerate (a "
            f"constant column or a singular matrix). Frequencies are over the "
            f"{frequencies.n_fitted} that could be fitted."
        )
    graph = replace(graph, frequencies=frequencies)
    graph.remarks.warnings.extend(instability(graph))
    return graph


def _refitted(graph: Graph, data: Prepared, remarks: Remarks, free_links: bool = False) -> Graph:
    again = refit(graph, data, free_links=free_links)
    remarks.warnings.extend(
        [text for text in again.remarks.warnings if text not in remarks.warnings]
    )
    return replace(again, remarks=remarks)


def _confirmed(graph: Graph, held: Prepared) -> Graph:
    how = "given, and so had no use for" if graph.settings.fixes_the_graph else "found in"
    whole = f", as whole {graph.settings.unit}s" * bool(graph.n_units)
    graph.remarks.note(
        f"The graph was {how} {counted(graph.n_samples, 'row')} drawn at random{whole}. Its "
        f"values, intervals and fit come from the other {held.n_rows:,}."
    )
    again = _refitted(graph, held, graph.remarks, graph.settings.latent_edges == "auto")
    if len(again.link_pairs[0]) > len(graph.link_pairs[0]):
        graph.remarks.note(
            "Links that the search left out were put back, since too weak to see is not absent. "
            "Read each link's interval."
        )
    return replace(again, frequencies=graph.frequencies, n_search_rows=graph.n_samples)


def _compared(graph: Graph, data: Prepared, parts: dict[str, Prepared], source: Source) -> Graph:
    """With the tests, and with scores that keep the differences between the groups' means."""
    with serial_blas():
        comparison = compare_groups(graph, data, parts)
        overall = _prepare(replace(source, groups=None), graph.settings, Remarks()).standardiser
    graph.remarks.warnings.extend(comparison.notes[:-1])
    return replace(graph, comparison=comparison, standardiser=replace(overall, used=graph.used))


def _finished(graph: Graph, source: Source) -> Graph:
    _warn_unless_converged(graph)
    known = graph.descriptions | source.descriptions
    return replace(graph, descriptions={name: known[name] for name in graph.names if name in known})
