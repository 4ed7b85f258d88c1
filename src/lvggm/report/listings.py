"""The report's tables, worded and rounded once for the page, the terminal and LaTeX."""

from collections.abc import Iterable, Sequence

import numpy as np

from lvggm._types import Ints
from lvggm.data.checks import counted
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.model.tables import edge_table, latent_table, link_table, misfit_table, named
from lvggm.report import comparison, findings, ladder
from lvggm.report.choice import choice
from lvggm.report.grouping import main_members, members
from lvggm.report.tabulation import (
    NO_ROWS,
    Column,
    Listing,
    estimates,
    interval,
    intervals,
    listing,
    numbers,
    shares,
    texts,
)
from lvggm.report.words import FIT_LIMITS, decimal, p_value, series

_MOST_RESIDUALS = 10
_TEST = ["Chi-square", "Degrees of freedom", "p-value"]
_MEASURES = [*_TEST, "RMSEA", "RMSEA, 90% interval", "CFI", "TLI", "SRMR"]
_OF_SUMS = ("Omega", "Alpha", "AVE", "HTMT")


def _described(graph: Graph, heading: str, names: Iterable[str]) -> Column:
    """Names, each with its question if it has one."""
    cells = [f"{n}: {graph.descriptions[n]}" if graph.descriptions.get(n) else n for n in names]
    return texts(heading, cells, wraps=bool(graph.descriptions))


def latent_listing(graph: Graph, latents: Ints | None = None) -> Listing:
    """One row for each latent variable, or each facet."""
    latents = np.arange(graph.n_latent) if latents is None else latents
    known = latent_table(graph).iloc[latents]
    main = [main_members(graph, latent) for latent in latents]
    crossed = sum(map(len, main)) < known["n_members"].sum()
    kind = "Latent variable" if graph.parents is None else "Facet"
    strongest = (series(shown_names(graph)[variables], 6) for variables in main)
    return listing(
        f"{kind}s",
        len(latents),
        texts(kind, known["latent"]),
        numbers("Members", known["n_members"], 0),
        numbers("Main", map(len, main), 0) if crossed else None,
        shares("Variance", known.get("variance_explained", ())),
        *(numbers(name, known.get(name.lower(), ())) for name in _OF_SUMS),
        texts("Strongest main members", strongest, wraps=True),
    )


def facet_listing(graph: Graph) -> Listing:
    """All facets, under their latent variables."""
    if graph.facets is None or graph.facets.parents is None:
        return NO_ROWS
    parents = graph.facets.parents
    order = np.argsort(np.where(parents < 0, graph.n_latent, parents), kind="stable")
    under = texts("Under", named(graph.latent_names, parents[order]))
    return listing("Facets", len(order), under, *latent_listing(graph.facets, order).columns)


def loading_listing(graph: Graph, latents: Sequence[int], most: int | None = None) -> Listing:
    """The `most` strongest members of each of the latent variables."""
    loaded = [members(graph, latent) for latent in latents]
    i = np.concatenate([np.empty(0, np.intp), *(variables[:most] for variables in loaded)])
    k = np.repeat(latents, [len(variables[:most]) for variables in loaded]).astype(np.intp)
    assessed, found, facets = graph.assessment, graph.frequencies, graph.facets
    elsewhere = np.where(graph.labels[i] == k, -1, graph.labels[i])
    heading = "Question" if shown_names(graph) is graph.names else "Label"
    return listing(
        "Standardised loadings",
        sum(map(len, loaded)),
        texts("Latent", graph.latent_names[k]) if len(latents) > 1 else None,
        texts("Variable", graph.names[i]),
        texts(heading, (graph.descriptions.get(n, "") for n in graph.names[i]), wraps=True),
        estimates("Loading", graph.standardized_loadings[i, k]),
        intervals(assessed.loadings.at(i, k)) if assessed else None,
        shares("Explained", assessed.communalities[i]) if assessed else None,
        shares("Resamples", found.loadings[i, k]) if found else None,
        texts("Facet", named(facets.latent_names, facets.labels[i])) if facets else None,
        texts("Mainly in", named(graph.latent_names, elsewhere)),
    )


def link_listing(graph: Graph, most: int | None = None) -> Listing:
    whole = link_table(graph)
    table = whole[:most]
    return listing(
        "Links between latent variables",
        len(whole),
        texts("Between", table["source"]),
        texts("and", table["target"]),
        estimates("Correlation", table["correlation"]),
        intervals(table),
        numbers("Given all else", table["partial_correlation"], 3),
        shares("Resamples", table.get("frequency", ())),
    )


def edge_listing(graph: Graph, most: int) -> Listing:
    whole = edge_table(graph)
    table = whole[:most]
    return listing(
        "Direct edges",
        len(whole),
        _described(graph, "Between", table["source"]),
        _described(graph, "and", table["target"]),
        estimates("Partial correlation", table["partial_correlation"]),
        intervals(table),
        shares("Resamples", table.get("frequency", ())),
    )


def fit_listing(graph: Graph) -> Listing:
    levels = {"Value": graph.assessment}
    if graph.facets and graph.facets.assessment:
        levels = {"Broad model": graph.assessment, "Facets": graph.facets.assessment}
    columns = [_fit_column(name, found.fit_measures) for name, found in levels.items() if found]
    if not columns:
        return NO_ROWS
    limits = {
        name.upper(): f"{good} or {'more' if good > fair else 'less'}"
        for name, (good, fair) in FIT_LIMITS.items()
    }
    advice = texts("Close fit", map(limits.get, _MEASURES))
    return listing("Fit", len(_MEASURES), texts("Measure", _MEASURES), *columns, advice)


def _fit_column(heading: str, measures: dict[str, float]) -> Column:
    cells = [
        decimal(measures["chi2"], 1),
        decimal(measures["df"], 0),
        p_value(measures["p_value"]),
        decimal(measures["rmsea"], 3),
        interval(measures["rmsea_low"], measures["rmsea_high"], 3),
        *(decimal(measures[name], 3) for name in ("cfi", "tli", "srmr")),
    ]
    if measures["df"] <= 0:  # Such a model matches any data, whatever its indices say.
        cells[2:7] = [""] * 5
    if abs(measures["scaling"] - 1) > 1e-9:
        heading += " (robust)"
    return Column(heading, [cell or "not given" for cell in cells], numeric=True)


def residual_listing(graph: Graph) -> Listing:
    largest = graph.assessment.largest_residuals[:_MOST_RESIDUALS] if graph.assessment else ()
    i, j, values = np.reshape(largest, (-1, 3)).T
    return listing(
        "Largest residual correlations",
        len(values),
        _described(graph, "Between", graph.names[i.astype(np.intp)]),
        _described(graph, "and", graph.names[j.astype(np.intp)]),
        estimates("Residual", values),
    )


def misfit_listing(graph: Graph) -> Listing:
    table = misfit_table(graph).head(_MOST_RESIDUALS)
    shown = dict(zip(graph.names, shown_names(graph), strict=True))
    return listing(
        "Additions that would improve the fit most",
        len(table),
        texts("Kind", table["kind"]),
        texts("Between", (shown.get(name, name) for name in table["source"])),
        texts("and", (shown.get(name, name) for name in table["target"])),
        numbers("Chi-square falls by about", table["modification_index"], 1),
        numbers("Partial correlation", table["partial_correlation"]),
    )


def adequacy_words(graph: Graph) -> list[str]:
    measures = graph.assessment.fit_measures if graph.assessment else {}
    if not np.isfinite(measures.get("kmo", np.nan)):
        return []
    p = p_value(measures["bartlett_p_value"])
    return [
        f"Sampling adequacy (KMO) is {decimal(measures['kmo'])}; factor analysts ask for 0.6 or "
        "more. Bartlett's test that no two variables correlate gives a chi-square of "
        f"{decimal(measures['bartlett_chi2'], 1)} on "
        f"{counted(int(measures['baseline_df']), 'degree')} of freedom, "
        f"p {p if '<' in p else f'= {p}'}."
    ]


def count_listing(graph: Graph) -> Listing:
    found = sorted((graph.frequencies.n_latent or {}).items()) if graph.frequencies else []
    return listing(
        "Number of latent variables in the resamples",
        len(found),
        numbers("Latent variables", (count for count, _ in found), 0),
        shares("Resamples", (share for _, share in found)),
        texts("", ("this model" * (count == graph.n_latent) for count, _ in found)),
    )


def wanderer_listing(graph: Graph, most: int) -> Listing:
    """The variables that left their group in some resample, least steady first."""
    if graph.frequencies is None or (stays := graph.frequencies.stays) is None:
        return NO_ROWS
    moved = np.flatnonzero(stays < 1)
    i = moved[np.argsort(stays[moved], kind="stable")][:most]
    return listing(
        "Variables that changed group in the resamples",
        len(moved),
        _described(graph, "Variable", graph.names[i]),
        texts("Latent variable", named(graph.latent_names, graph.labels[i])),
        shares("Stays", stays[i]),
    )


def selection_listing(graph: Graph) -> Listing:
    found = choice(graph)
    rows = found.rows
    scores = [numbers("Modularity", found.scores, 4)]
    if not found.by_modularity:  # Groupings are compared before they get edges.
        scores = [
            numbers("Extended BIC", found.scores, 1),
            numbers("Loadings", (row["n_loadings"] for row in rows), 0),
            numbers("Edges", (row["n_edges"] for row in rows), 0),
        ]
    return listing(
        "Models tried",
        len(rows),
        numbers("Latent variables", (row["n_latent"] for row in rows), 0),
        *scores,
        texts("", ("chosen" * bool(chosen) for chosen in found.chosen)),
    )


def all_listings(graph: Graph, most_members: int, most: int) -> list[Listing]:
    """In the order that a reader asks, without the empty ones."""
    found = [
        fit_listing(graph),
        latent_listing(graph),
        loading_listing(graph, range(graph.n_latent), most_members),
        findings.set_listing(graph, most),
        findings.trait_listing(graph, most),
        *ladder.brief_listings(graph, most),
        facet_listing(graph),
        link_listing(graph, most),
        edge_listing(graph, most),
        residual_listing(graph),
        misfit_listing(graph),
        count_listing(graph),
        wanderer_listing(graph, most),
        *comparison.group_listings(graph, most),
    ]
    return [table for table in found if table.n_rows]
