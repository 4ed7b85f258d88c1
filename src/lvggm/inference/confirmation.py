"""Estimating a graph on rows that had no part in finding it."""

from dataclasses import replace

import numpy as np

from lvggm._threads import serial_blas
from lvggm._types import Ints
from lvggm.data.checks import MIN_ROWS
from lvggm.data.prepare import Prepared
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.inference.parameters import Parameters, count_parameters
from lvggm.inference.sampling import MAX_PARAMETERS
from lvggm.model.building import build_graph, find_structure, fixed_settings
from lvggm.model.graph import Graph

_TRACE = 1e-12
_KEPT = (
    "given_names",
    "descriptions",
    "parents",
    "broad_names",
    "prefix",
    "general",
    "by_convention",
)


def split_rows(
    n_rows: int, share: float, random_state: int, units: str = "rows"
) -> tuple[Ints, Ints]:
    """Row numbers to search on, and the `share` that is held out; each in the table's order."""
    n_held = round(share * n_rows)
    if min(n_held, n_rows - n_held) < MIN_ROWS:
        raise InputError(
            f"holdout = {share:g} splits the {units} into {n_rows - n_held:,} to search on and "
            f"{n_held:,} to confirm on, but each part needs at least {MIN_ROWS}."
        )
    order = np.random.default_rng(random_state).permutation(n_rows)
    return np.sort(order[n_held:]), np.sort(order[:n_held])


def freely_linked(graph: Graph) -> Graph:
    """With a trace of a link wherever a refit should leave a latent correlation free.

    A search drops links that are too weak to see, not ones that it has shown to be absent, so all
    pairs are freed. Where the user chose the links, or the model would not be identified, only
    the pairs that correlate anyway are; and failing that, none.
    """
    links, everywhere = graph.latent_precision, graph.settings.latent_edges == "auto"
    for freed in (everywhere | (graph.latent_covariance != 0), graph.latent_covariance != 0):
        free = replace(graph, links=np.where(links == 0, _TRACE * freed, links))
        if count_parameters(free) > MAX_PARAMETERS or not len(Parameters(free).open_directions()):
            return free
    return graph


def refit(graph: Graph, data: Prepared, *, free_links: bool = False) -> Graph:
    """The same members, edges, links and names on every level, with values from `data`."""

    def again(level: Graph) -> Graph:
        return refit_level(freely_linked(level) if free_links else level, data)

    def pending(facets: bool) -> list[Graph]:
        found = graph.with_levels(facets_only=facets)
        levels = [found.facets] if facets else found.others
        return [again(level) for level in levels if level]

    return replace(again(graph), pending=pending)


def refit_level(graph: Graph, data: Prepared) -> Graph:
    """As `refit`, without the other levels."""
    with serial_blas():
        found = find_structure(data, graph.names, fixed_settings(graph))
    # A latent variable's sign is arbitrary, so each is turned the way it was first found.
    signs = np.where(np.vecdot(found.loadings.T, graph.regressions.T) < 0, -1.0, 1.0)
    found = replace(
        found,
        loadings=found.loadings * signs + 0.0,  # Adding 0 turns -0 into 0.
        links=found.links * np.outer(signs, signs) + 0.0,
        selection=graph.selection,
        criterion=graph.criterion,  # It belongs with the selection table, which is the search's.
    )
    remarks = Remarks(warnings=list(found.notes))
    refitted = build_graph(found, data, graph.names, graph.settings, remarks)
    return replace(refitted, **{name: getattr(graph, name) for name in _KEPT})
