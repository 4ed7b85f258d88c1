"""The same distribution as the other kind of model, for opening its saved file."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from lvggm.data.remarks import Remarks
from lvggm.model.graph import Graph

FOLDED = (
    "The saved model has links between its latent variables. They were folded into the loadings: "
    "the distribution is the same, but members and scores differ. LatentNetwork.load keeps them."
)


def with_links(graph: Graph) -> Graph:
    """The paper's model is the linked model that was allowed no link."""
    settings = replace(graph.settings, linked=True, latent_edges="none")
    return replace(graph, links=np.eye(graph.n_latent), settings=settings)


def without_links(graph: Graph) -> Graph:
    """With loadings U B^(-1/2): of all with the same U B⁻¹ Uᵀ, the nearest to U B⁻¹."""
    links, loadings, remarks = graph.latent_precision, graph.loadings, graph.remarks
    if len(graph.link_pairs[0]):
        values, vectors = np.linalg.eigh(links)
        part = connected_components(links != 0)[1]
        joined = part[:, None] == part  # Elsewhere the root is zero but for rounding.
        loadings = loadings @ (joined * ((vectors / np.sqrt(values)) @ vectors.T)) + 0.0
        remarks = Remarks(remarks.notes, [*remarks.warnings, FOLDED])
    linked_only = {"groups": None, "edges": "auto", "latent_edges": "auto", "holdout": None}
    return replace(
        graph,
        loadings=loadings,
        remarks=remarks,
        settings=replace(graph.settings, linked=False, **linked_only),  # type: ignore[arg-type]
        links=None,
        facets=None,
        others=(),
        parents=None,
        given_names=tuple(graph.latent_names),
        assessment=None,
        comparison=None,
        annotations=None,
    )
