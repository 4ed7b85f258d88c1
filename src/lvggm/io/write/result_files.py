"""Writing a fit's tables, graph and summary."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm import __version__
from lvggm._types import Floats
from lvggm.data.remarks import Remarks
from lvggm.inference.annotations import related_traits, set_table
from lvggm.inference.lavaan import lavaan_syntax
from lvggm.inference.measures import ADEQUACY
from lvggm.io.read.table import Table
from lvggm.io.write.csv_files import write_scores, write_table
from lvggm.io.write.graph_file import graph_text
from lvggm.io.write.model_file import finite, save_model, to_json
from lvggm.io.write.provenance import SUMMARY, files_under
from lvggm.model import nesting, scoring, tables
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings

SUMMARY_VERSION = 1

# Each file's table, or None where the graph has none.
Tables = dict[str, Callable[[Graph], pd.DataFrame | None]]

_TABLES: Tables = {
    "edges.csv": tables.edge_table,
    "loadings.csv": tables.loading_table,
    "selection.csv": lambda graph: pd.DataFrame(finite(graph.selection)),
}
_LINKED_TABLES: Tables = {
    "links.csv": tables.link_table,
    "facets.csv": tables.facet_table,
    "levels.csv": nesting.level_table,
    "memberships.csv": nesting.membership_table,
    "latent_variables.csv": lambda graph: _both_levels(graph, tables.latent_table),
    "latent_correlations.csv": lambda graph: _both_levels(graph, tables.latent_correlation_table),
    "variables.csv": tables.variable_table,
    "fit.csv": lambda graph: _both_levels(graph, tables.fit_table),
    "residuals.csv": tables.residual_table,
    "misfits.csv": tables.misfit_table,
}
_GROUP_TABLES: Tables = {
    "differences.csv": lambda graph: graph.comparison and graph.comparison.table,
    "group_fit.csv": lambda graph: graph.comparison and graph.comparison.fit,
    "invariance.csv": lambda graph: graph.comparison and graph.comparison.invariance,
    "latent_means.csv": lambda graph: graph.comparison and graph.comparison.means,
}
# Scripts may read the other columns of a table of both levels by their position.
_LAST_COLUMNS = ("alpha", "ave", "htmt", *ADEQUACY)
_XMLNS = "http://graphml.graphdrawing.org/xmlns"
_GRAPHML = {
    "xmlns": _XMLNS,
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": f"{_XMLNS} {_XMLNS}/1.0/graphml.xsd",
}
_GRAPHML_TYPES = {float: "double", int: "long", bool: "boolean"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def result_names(settings: Settings, *, matrix: bool) -> list[str]:
    """Every file that `write_results` and `write_summary` may write under these settings."""
    names = [*_tables_for(settings), "graph.graphml", "model.json", SUMMARY]
    if settings.linked:
        names += ["graph.toml", "model.lav"]
    if not matrix:
        names += ["scores.csv", "facet_scores.csv"] if settings.linked else ["scores.csv"]
    return names


def _tables_for(settings: Settings) -> Tables:
    linked = _LINKED_TABLES if settings.linked else {}
    return _TABLES | linked | (_GROUP_TABLES if settings.by else {})


def _both_levels(graph: Graph, table_of: Callable[[Graph], pd.DataFrame | None]) -> pd.DataFrame:
    levels = {"broad": graph, "facet": graph.facets}
    parts = {name: table_of(level) for name, level in levels.items() if level}
    table = pd.concat(parts, names=["level", None]).reset_index("level")
    return table[sorted(table, key=lambda name: name in _LAST_COLUMNS)]


def summarise(graph: Graph, table: Table, source: str, reading: Remarks) -> dict[str, Any]:
    """The content of summary.json, but for its list of files."""
    frequencies, facets, comparison = graph.frequencies, graph.facets, graph.comparison
    return {
        "format_version": SUMMARY_VERSION,
        "lvggm_version": __version__,
        "input": Path(source).name,
        "input_kind": "matrix" if table.positions is None else "samples",
        "model": "network" if graph.settings.linked else "paper",
        "correlation": graph.correlation_kind,
        "n_samples": graph.n_samples,
        "effective_n_samples": graph.effective_n_samples,
        "n_search_rows": graph.n_search_rows,
        "n_variables": int(graph.used.sum()),
        **_level(graph),
        "variables": list(graph.names[graph.used]),
        "facets": facets and _level(facets) | {"parents": _parents(facets)},
        "levels": finite(nesting.level_table(graph).to_dict("records")),
        "left_out": table.left_out | _unused(graph),
        "shrinkage": graph.shrinkage,
        "settings": vars(graph.settings),
        "bootstrap": frequencies
        and {
            "n_fitted": frequencies.n_fitted,
            "n_degenerate": frequencies.n_degenerate,
            "n_latent": frequencies.n_latent,
        },
        "comparison": comparison
        and {"n_differences": int(comparison.table["differs"].sum()), "notes": comparison.notes},
        "notes": reading.notes + graph.remarks.notes,
        "warnings": reading.warnings + graph.remarks.warnings,
    }


def _level(graph: Graph) -> dict[str, Any]:
    assessment = graph.assessment
    return {
        "n_latent": graph.n_latent,
        "n_edges": len(graph.edge_pairs[0]),
        "n_loadings": len(graph.loading_pairs[0]),
        "n_links": len(graph.link_pairs[0]),
        "groups": graph.groups,
        "latent_correlation": graph.latent_correlation.tolist(),
        "criterion": graph.criterion,
        "converged": graph.converged,
        "fit_measures": assessment and finite(assessment.fit_measures),
        "inference_notes": assessment.notes if assessment else [],
    }


def _parents(facets: Graph) -> dict[str, str | None]:
    table = tables.latent_table(facets)
    return finite(dict(zip(table["latent"], table["parent"], strict=True)))


def _unused(graph: Graph) -> dict[str, str]:
    """The columns that were read but not fitted."""
    reasons = {j: why for why, at in (graph.standardiser.left_out or {}).items() for j in at}
    unused = np.flatnonzero(~graph.used).tolist()
    return {graph.names[column]: reasons.get(column, "constant") for column in unused}


def scores_of(graph: Graph, table: Table) -> Floats:
    sides = dict([table.clusters] if table.clusters else []) | table.covariates
    return scoring.scores(graph, table.values, pd.DataFrame(sides))


def written_scores(graph: Graph, table: Table) -> dict[int, Floats]:
    """For the levels that have a file of scores, by their number of latent variables."""
    levels = () if table.positions is None else (graph, graph.facets)
    return {level.n_latent: scores_of(level, table) for level in levels if level}


def write_results(folder: Path, graph: Graph, table: Table, scores: dict[int, Floats]) -> None:
    for name, table_of in _tables_for(graph.settings).items():
        if (content := table_of(graph)) is not None:
            write_table(folder / name, content)
    for name, level in (("scores.csv", graph), ("facet_scores.csv", graph.facets)):
        if level and scores:
            write_scores(folder / name, table, level.latent_names, scores[level.n_latent])
    for name, table_of in (("enrichment.csv", set_table), ("traits.csv", related_traits)):
        if table_of(graph) is not None:
            write_table(folder / name, _both_levels(graph, table_of))
    _write_graphml(folder / "graph.graphml", graph)
    save_model(graph, folder / "model.json", named=True)
    if graph.settings.linked:
        (folder / "graph.toml").write_text(graph_text(graph), "utf-8", newline="\n")
        (folder / "model.lav").write_text(lavaan_syntax(graph), "utf-8", newline="\n")


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """It lists the folder's files, so it is written last."""
    document = summary | {"files": [*files_under(folder), SUMMARY]}
    (folder / SUMMARY).write_text(to_json(document, indent=2), "ascii", newline="\n")


def _write_graphml(path: Path, graph: Graph) -> None:
    """As networkx writes it, whose import takes longer than most fits."""
    nodes, keys = tables.node_records(graph), dict[tuple[str, str, str], str]()
    place = {name: at for at, name in enumerate(nodes)}.__getitem__
    edges = [(sorted(ends, key=place), data) for *ends, data in tables.edge_records(graph)]
    edges.sort(key=lambda edge: place(edge[0][0]))
    items = [("node", {"id": name}, data) for name, data in nodes.items()]
    items += [("edge", {"source": a, "target": b}, data) for (a, b), data in edges]
    root = ET.Element("graphml", _GRAPHML)
    body = ET.SubElement(root, "graph", edgedefault="undirected")
    for tag, identity, data in items:
        element = ET.SubElement(body, tag, identity)
        for name, value in data.items():
            # Keys are numbered, as nodes and edges share names and the schema wants unique ids.
            key = tag, name, _GRAPHML_TYPES.get(type(value), "string")
            ET.SubElement(element, "data", key=keys.setdefault(key, f"d{len(keys)}")).text = str(
                value
            )
    for (tag, name, kind), key_id in keys.items():
        root.insert(
            0, ET.Element("key", {"id": key_id, "for": tag, "attr.name": name, "attr.type": kind})
        )
    ET.indent(root)
    lines = "\n".join(ET.tostring(root).decode().splitlines())
    text = f"<?xml version='1.0' encoding='utf-8'?>\n{_NOT_IN_XML.sub(' ', lines)}\n"
    path.write_text(text, "utf-8", newline="\n")
