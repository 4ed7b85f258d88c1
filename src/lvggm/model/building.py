"""The structure search on prepared data: from names to its masks, and back to all columns."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.checks import quoted
from lvggm.data.prepare import Prepared
from lvggm.data.remarks import Remarks
from lvggm.data.screen.memory import check_memory
from lvggm.errors import InputError
from lvggm.model.factorisation import Factorisation
from lvggm.model.graph import Graph
from lvggm.model.naming import positions
from lvggm.model.nesting import parents
from lvggm.model.settings import Pairs, Settings
from lvggm.selection import tuning
from lvggm.selection.request import Ladder, Request, Structure

Progress = Callable[[str], None]

_MENTION = re.compile(r"[Ll]atent variables? \d+(?:(?:, | and )\d+)*")
# See `heywood_columns`. The first is a little above where the fit's soft ceiling holds one.
_PINNED, _NO_VARIANCE = 0.1, 0.02


def find_structure(
    data: Prepared,
    names: Texts,
    settings: Settings,
    progress: Progress | None = None,
    *,
    rough: bool = False,
) -> Structure:
    """The search's result over all columns. One that was left out has no edge and no loading."""
    asked = replace(request(settings, names, data.used), rough=rough)
    # Imported late, so that bad input is refused, and a saved model opened, without Numba.
    from lvggm.selection.select import select_structure

    moments = data.moments
    if not settings.linked:  # Its convex start holds whole matrices, however few the rows.
        check_memory(0, len(moments.matrix))
    found = select_structure(
        moments.matrix,
        data.worth.n,
        asked,
        pair_counts=data.worth.pairs,
        progress=progress,
        root=moments.root,
        rows=data.rows,
        margin=data.worth.margin,
    )
    found = _over_all_columns(found, data.used)
    if rough or settings.holdout:  # These are not the values that will be reported.
        return found
    return replace(found, notes=(*_heywood_notes(names[heywood_columns(found)]), *found.notes))


def heywood_columns(found: Structure | Graph) -> Bools:
    """The columns that the latent variables leave next to no unique variance.

    That is under a tenth of what the other columns leave unexplained, which bounds it from above;
    or under 2% of its variance, if edges help to pin it down. A column that is merely precise, as
    its neighbours confirm, is no such case.
    """
    sparse, loadings = found.sparse, found.loadings
    links: Floats = np.eye(loadings.shape[1]) if found.links is None else found.links
    precisions = sparse.diagonal() - np.vecdot(np.linalg.solve(links, loadings.T).T, loadings)
    cases: Bools = precisions < _PINNED * sparse.diagonal()
    if len(at := np.flatnonzero(cases)):
        factorisation = Factorisation(sparse)
        regressions, unique = factorisation.solve(loadings), factorisation.inverse_diagonal()[at]
        pulled = np.linalg.solve(links - loadings.T @ regressions, regressions[at].T).T
        variances = unique + np.vecdot(pulled, regressions[at])
        cases[at] = unique < np.maximum(_PINNED / precisions[at], _NO_VARIANCE * variances)
    return cases


def _heywood_notes(columns: Texts) -> list[str]:
    note = (
        f"Next to no unique variance is left for {quoted(columns)} (a Heywood case). Latent "
        "variables merely copy such a column, so their other loadings may be its edges."
    )
    return [note] if len(columns) else []


def _over_all_columns(found: Structure, used: Bools) -> Structure:
    if used.all():
        return found
    loadings, entries = np.zeros((len(used), found.loadings.shape[1])), found.sparse.tocoo()
    loadings[used] = found.loadings
    places = (np.append(np.flatnonzero(used)[at], np.flatnonzero(~used)) for at in entries.coords)
    sparse = csr_array((np.append(entries.data, np.ones((~used).sum())), tuple(places)))
    return replace(found, sparse=sparse, loadings=loadings)


def build_graph(
    found: Structure, data: Prepared, names: Texts, settings: Settings, remarks: Remarks
) -> Graph:
    """A structure over all columns, with the data and settings that it was fitted to."""
    moments = data.moments
    graph = Graph(
        names=names,
        standardiser=data.standardiser,
        sparse=found.sparse,
        loadings=found.loadings,
        n_samples=data.scheme.n_cases,
        effective_n_samples=float(data.worth.n),
        shrinkage=float(moments.shrinkage),
        criterion=float(found.criterion),
        converged=bool(found.converged and moments.converged),
        selection=list(found.selection),
        settings=settings,
        remarks=remarks,
        links=found.links if settings.linked else None,
        given_names=None if settings.groups is None else tuple(settings.groups),
        correlation_kind=data.correlation,
        n_units=None if data.scheme.clusters is None else data.scheme.n_units,
        least_loading=tuning.FAINT if settings.linked else 0.0,
        general=found.general,
        by_convention=settings.linked and settings.groups is None,
    )
    if found.ladder is None or not settings.linked:
        return graph
    return replace(graph, pending=partial(_levels, found.ladder, graph, data))


def _levels(ladder: Ladder, default: Graph, data: Prepared, facets: bool) -> list[Graph]:
    """As `Graph.pending`. A finer level lists its latent variables under the default level's."""
    finest = [found] if (found := ladder.finest()) else []
    levels = []
    for found in finest if facets else ladder.others()[: -1 if finest else None]:
        found = _over_all_columns(found, data.used)
        cases = heywood_columns(found)
        if facets:  # Their warnings join the default level's, which need no repeating.
            cases &= ~heywood_columns(default)
        remarks = Remarks(warnings=[*_heywood_notes(default.names[cases]), *found.notes])
        level = build_graph(found, data, default.names, default.settings, remarks)
        if level.n_latent > default.n_latent:
            above = parents(default, level)
            order = np.argsort(above % (default.n_latent + 1), kind="stable")
            level = replace(_reordered(level, order), parents=above[order] if facets else None)
        prefix = "" if facets else "G" if level.general else f"H{level.n_latent}."
        levels.append(replace(level, prefix=prefix))
    return levels


def _reordered(graph: Graph, order: Ints) -> Graph:
    """The search's notes count the latent variables from 1, so they are renumbered too."""
    place = {str(old + 1): str(new + 1) for new, old in enumerate(order)}

    def renumbered(mention: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: place.get(number[0], number[0]), mention[0])

    notes = [_MENTION.sub(renumbered, note) for note in graph.remarks.warnings]
    loadings, links = graph.loadings[:, order], graph.latent_precision[np.ix_(order, order)]
    return replace(graph, loadings=loadings, links=links, remarks=Remarks(warnings=notes))


def request(settings: Settings, names: Texts, used: Bools) -> Request:
    """What the settings ask of the search, with masks over the used columns."""
    n_latent = None if isinstance(settings.n_latent, str) else int(settings.n_latent)
    members = edges = None
    links: Bools | str | None = None
    if settings.groups is not None:
        members = _members(settings.groups, names, used)
        n_latent = members.shape[1]
    if settings.edges != "auto":
        pairs = () if isinstance(settings.edges, str) else settings.edges
        ends = _ends("edges", pairs, names, "variables")
        edges = (np.cumsum(used) - 1)[ends[used[ends].all(axis=1)]]
    if isinstance(settings.latent_edges, str):
        links = None if settings.latent_edges == "auto" else settings.latent_edges
    elif settings.groups is None:
        links = "none"
    else:
        ends = _ends("latent_edges", settings.latent_edges, list(settings.groups), "groups")
        links = np.zeros((len(settings.groups),) * 2, dtype=bool)
        links[*ends.T] = links[*ends.T[::-1]] = True
    return Request(
        linked=settings.linked,
        n_latent=n_latent,
        max_latent=settings.max_latent,
        group_size=settings.group_size,
        members=members,
        edges=edges,
        links=links,
        names=tuple(names[used]),
    )


def fixed_settings(graph: Graph) -> Settings:
    """Settings that ask for this graph's members, edges and links, and no others."""
    latent = graph.latent_names
    return replace(
        graph.settings,
        n_latent="auto",
        max_latent=None,
        group_size=None,
        holdout=None,
        groups={
            name: tuple(graph.names[members != 0])
            for name, members in zip(latent, graph.loadings.T, strict=True)
        },
        edges=tuple(zip(*(graph.names[ends] for ends in graph.edge_pairs), strict=True)),
        latent_edges=tuple(zip(*(latent[ends] for ends in graph.link_pairs), strict=True)),
    )


def _members(groups: dict[str, tuple[str, ...]], names: Texts, used: Bools) -> Bools:
    if taken := [name for name in groups if name in names]:
        raise InputError(f"A group cannot have the name of a variable: {quoted(taken)}.")
    members = np.zeros((len(names), len(groups)), dtype=bool)
    for column, (name, listed) in zip(members.T, groups.items(), strict=True):
        column[positions(f"The group {name!r}", listed, names, "variables")] = True
        if np.count_nonzero(column & used) < 2:
            raise InputError(
                f"The group {name!r} has fewer than 2 members without "
                f"{quoted(names[column & ~used])}, which had to be left out."
            )
    return members[used]


def _ends(setting: str, pairs: Pairs, names: Texts | list[str], among: str) -> Ints:
    ends = positions(setting, (name for pair in pairs for name in pair), names, among)
    return np.array(ends, np.int64).reshape(-1, 2)
