"""A graph's edges, loadings, links and variables, one a row.

A column that needs a bootstrap or an assessment is there when the graph has one.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lvggm._types import Floats, Ints, Texts
from lvggm.model.graph import Graph, by_strength

if TYPE_CHECKING:
    import networkx


def edge_table(graph: Graph) -> pd.DataFrame:
    """Strongest first."""
    i, j = graph.edge_pairs
    partial = graph.partial_edges
    table = {
        "source": graph.names[i],
        "target": graph.names[j],
        "weight": graph.edge_weights / graph.scale[i] / graph.scale[j],
        "partial_correlation": partial,
    }
    if graph.frequencies:
        table["frequency"] = graph.frequencies.of_edges(i, j)
    if graph.assessment:
        table |= graph.assessment.edges.at(i, j)
    return _strongest_first(table, partial)


def loading_table(graph: Graph) -> pd.DataFrame:
    i, k = graph.loading_pairs
    table = {
        "latent": graph.latent_names[k],
        "variable": graph.names[i],
        "loading": graph.loadings[i, k] / graph.scale[i],
        "partial_correlation": graph.partial_loadings[i, k],
    }
    if graph.frequencies:
        table["frequency"] = graph.frequencies.loadings[i, k]
    if graph.links is not None:
        table["standardized"] = graph.standardized_loadings[i, k]
    if graph.assessment:
        table |= graph.assessment.loadings.at(i, k)
    if graph.parents is not None:
        table["parent"] = named(graph.broad_names, graph.parents)[k]
    return pd.DataFrame(table)


def link_table(graph: Graph) -> pd.DataFrame:
    k, m = graph.link_pairs
    table = {
        "source": graph.latent_names[k],
        "target": graph.latent_names[m],
        "weight": graph.latent_precision[k, m],
        "partial_correlation": graph.partial_links[k, m],
        "correlation": graph.latent_correlation[k, m],
    }
    if graph.frequencies and graph.frequencies.links is not None:
        table["frequency"] = graph.frequencies.links[k, m]
    if graph.assessment:
        table |= graph.assessment.correlations.at(k, m)
    return _strongest_first(table, graph.latent_correlation[k, m])


def latent_correlation_table(graph: Graph) -> pd.DataFrame:
    """Every pair of latent variables, since two may correlate through a third with no link."""
    k, m = np.triu_indices(graph.n_latent, 1)
    table = {
        "source": graph.latent_names[k],
        "target": graph.latent_names[m],
        "correlation": graph.latent_correlation[k, m],
        "linked": graph.latent_precision[k, m] != 0,
    }
    if graph.assessment:
        table |= graph.assessment.correlations.at(k, m)
        if graph.assessment.htmt is not None:
            table["htmt"] = graph.assessment.htmt
    return pd.DataFrame(table)


def facet_table(graph: Graph) -> pd.DataFrame:
    """The finer level's loadings; no rows if there is none."""
    table = loading_table(graph.facets) if graph.facets else loading_table(graph).head(0)
    others = [name for name in table if name not in ("latent", "parent")]
    return table.reindex(columns=["latent", "parent", *others]).rename(columns={"latent": "facet"})


def latent_table(graph: Graph) -> pd.DataFrame:
    table: dict[str, Any] = {"latent": graph.latent_names}
    if graph.parents is not None:
        table["parent"] = named(graph.broad_names, graph.parents)
    table["n_members"] = np.count_nonzero(graph.loadings, axis=0)
    if found := graph.assessment:
        table |= {"variance_explained": found.variance_explained, "omega": found.omega}
        if found.htmt is not None:
            nearest = np.full(graph.n_latent, np.nan)
            for ends in np.triu_indices(graph.n_latent, 1):
                np.fmax.at(nearest, ends, found.htmt)
            table |= {"alpha": found.alpha, "ave": found.ave, "htmt": nearest}
    return pd.DataFrame(table)


def variable_table(graph: Graph) -> pd.DataFrame:
    table: dict[str, Any] = {"variable": graph.names}
    if graph.descriptions:
        table["description"] = [graph.descriptions.get(name) for name in graph.names]
    table["latent"] = named(graph.latent_names, graph.labels)
    if graph.facets:
        table["facet"] = named(graph.facets.latent_names, graph.facets.labels)
    if graph.assessment:
        table["communality"] = graph.assessment.communalities
    if graph.frequencies and graph.frequencies.stays is not None:
        table["stability"] = graph.frequencies.stays
    return pd.DataFrame(table)[graph.used].reset_index(drop=True)


def fit_table(graph: Graph) -> pd.DataFrame:
    found = graph.assessment
    return pd.DataFrame([found.fit_measures | {"method": found.method}] if found else [])


def residual_table(graph: Graph) -> pd.DataFrame | None:
    """Every pair of variables, largest first; of a very wide table, only the largest."""
    if graph.assessment is None:
        return None
    if (residuals := graph.assessment.residuals) is None:
        i, j, values = map(np.array, zip(*graph.assessment.largest_residuals, strict=True))
    else:
        i, j = np.nonzero(np.triu(~np.isnan(residuals), 1))
        values = residuals[i, j]
    table = {"source": graph.names[i], "target": graph.names[j], "residual": values}
    return _strongest_first(table, values)


def misfit_table(graph: Graph) -> pd.DataFrame:
    """The absent edges, loadings and links that would lower the chi-square most."""
    h, names = graph.n_latent, [*graph.latent_names, *graph.names]
    rows = [
        ("link" if j < h else "loading" if i < h else "edge", names[i], names[j], *values)
        for i, j, *values in (graph.assessment.mends if graph.assessment else ())
    ]
    columns = ["kind", "source", "target", "modification_index", "partial_correlation"]
    return pd.DataFrame(rows, columns=columns)


def named(names: Texts | tuple[str, ...], numbers: Ints) -> Texts:
    """None for -1."""
    return np.array([*names, None], dtype=object)[numbers]


def _strongest_first(columns: dict[str, Any], strengths: Floats) -> pd.DataFrame:
    order = np.argsort(by_strength(strengths), kind="stable")
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def to_networkx(graph: Graph) -> "networkx.Graph":
    import networkx

    network = networkx.Graph()
    network.add_nodes_from(node_records(graph).items())
    network.add_edges_from(edge_records(graph))
    return network


def node_records(graph: Graph) -> dict[str, dict[str, Any]]:
    tables = (("observed", "variable", variable_table), ("latent", "latent", latent_table))
    return {
        node.pop(key): {"kind": kind, **node}
        for kind, key, table_of in tables
        for node in _records(table_of(graph))
    }


def edge_records(graph: Graph) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """`weight` has the sign of its table's column; `signed_weight` has the association's."""
    as_edge = {"latent": "source", "variable": "target", "loading": "weight"}
    for kind, sign, table in (
        ("direct", -1, edge_table(graph)),
        ("loading", 1, loading_table(graph).rename(columns=as_edge)),
        ("link", -1, link_table(graph)),
    ):
        for edge in _records(table.assign(signed_weight=sign * table["weight"])):
            yield edge.pop("source"), edge.pop("target"), {"kind": kind, **edge}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Without empty cells, for which graph formats have no value."""
    rows = table.to_dict("records")
    return [{key: cell for key, cell in row.items() if not pd.isna(cell)} for row in rows]
