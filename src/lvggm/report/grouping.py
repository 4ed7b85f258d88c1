"""The order in which every figure and table lists the variables."""

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.data.checks import counted
from lvggm.model.graph import Graph


def member_loadings(graph: Graph) -> Floats:
    """Standardised, and without those that reach a variable only through its edges."""
    return np.where(graph.loadings != 0, graph.standardized_loadings, 0.0)


def facet_labels(graph: Graph) -> Ints:
    return graph.facets.labels if graph.facets else np.full(len(graph.names), -1)


def groups(graph: Graph) -> dict[int, Ints]:
    """The variables that load most on each latent variable, facet by facet; last, under -1, any
    that load on none."""
    order = np.argsort(facet_labels(graph), kind="stable")
    order = order[graph.used[order]]
    labels = graph.labels[order]
    found = {latent: order[labels == latent] for latent in range(graph.n_latent)}
    return found | ({-1: order[labels < 0]} if (labels < 0).any() else {})


def grouped_order(graph: Graph) -> Ints:
    return np.concatenate(list(groups(graph).values()))


def strongest_first(values: Floats) -> Ints:
    """Rounded, so that the last bits of a fit do not reorder equal values."""
    return np.argsort(-np.abs(values).round(9), kind="stable")


def members(graph: Graph, latent: int) -> Ints:
    """Its variables, strongest first; after them, those that load more on another one.

    Between latent variables that correlate highly, a second loading can be the largest of all.
    """
    loaded = np.flatnonzero(graph.loadings[:, latent])
    loaded = loaded[strongest_first(graph.standardized_loadings[loaded, latent])]
    return loaded[np.argsort(graph.labels[loaded] != latent, kind="stable")]


def main_members(graph: Graph, latent: int) -> Ints:
    """The members that load most on it, strongest first."""
    loaded = members(graph, latent)
    return loaded[graph.labels[loaded] == latent]


def member_count(graph: Graph, latent: int) -> str:
    """Both counts where they differ, since a disc holds only the main members."""
    every, main = len(members(graph, latent)), len(main_members(graph, latent))
    return counted(every, "member") + f", {main:,} main" * (main < every)


def partial_edges(graph: Graph, most: int | None = None) -> tuple[Ints, Ints, Floats]:
    """The two ends and the partial correlation of each edge, strongest first."""
    (first, second), values = graph.edge_pairs, graph.partial_edges
    order = strongest_first(values)[:most]
    return first[order], second[order], values[order]
