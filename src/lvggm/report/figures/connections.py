"""The lines in the picture of the graph: links, loadings and edges."""

from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.arrangement import Arrangement
from lvggm.report.figures.marks import Box, Label, Line, Mark, Part, curve
from lvggm.report.figures.palette import QUIET, WHITE, sign_colour
from lvggm.report.grouping import member_loadings, partial_edges, strongest_first
from lvggm.report.words import decimal

MOST_LINES = 3000  # Of each kind. The tables hold the rest.

_MOST_CROSSING = 60  # More lines than this between open discs are a tangle.
_MOST_NUMBERED_LINKS = 15
_STEPS = 81  # Points at which a link is checked for what lies near it.
_WIDE_LINK = 0.25  # Given their members too, even close latent variables have a small link.


def loadings_and_edges(graph: Graph, layout: Arrangement) -> tuple[list[Part], float]:
    """The lines, and the strength below which they start hidden.

    A variable's main loading is never hidden for being weak.
    """
    first, second, edges = partial_edges(graph, MOST_LINES)
    loadings = member_loadings(graph)
    variables, latents = np.nonzero(loadings)
    own = graph.labels[variables] == latents
    cross = np.flatnonzero(~own)
    cross = cross[strongest_first(loadings[variables[cross], latents[cross]])[:MOST_LINES]]
    between = edges[graph.labels[first] != graph.labels[second]]
    crossing = np.r_[between, loadings[variables[cross], latents[cross]]]
    weakest = max(
        _cut(crossing, _MOST_CROSSING // 3 if layout.closed else _MOST_CROSSING),
        _cut(edges, 2 * int(graph.used.sum())),
    )
    spokes = [
        _loading(graph, layout, i, k, loadings[i, k], weakest)
        for i, k in np.column_stack([variables, latents])[np.r_[cross, np.flatnonzero(own)]]
        if graph.labels[i] != k or layout.discs[k].style != "cloud"
    ]
    curves = [
        _edge(graph, layout, i, j, value, weakest)
        for i, j, value in zip(first[::-1], second[::-1], edges[::-1], strict=True)
    ]
    return [*spokes, *curves], weakest


def _cut(values: Floats, most: int, steps: int = 100) -> float:
    """The least multiple of 1 / `steps` that at most `most` of the values reach in size."""
    if len(values) <= most:
        return 0.0
    return min(1.0, np.floor(steps * np.sort(np.abs(values))[-most - 1] + 1) / steps)


def _line(points: list[Floats], value: float, width: float, opacity: float) -> Line:
    return Line(np.array(points), sign_colour(value), width, value < 0, opacity)


def _loading(
    graph: Graph, layout: Arrangement, variable: int, latent: int, value: float, weakest: float
) -> Part:
    disc, home = layout.discs[latent], graph.labels[variable]
    ends = [layout.centres[latent], layout.points[variable]]
    name = shown_names(graph)[variable]
    title = f"Loading of {name} on {graph.latent_names[latent]}: {decimal(value)}"
    data = {"a": variable, "from": home, "to": latent, "strength": abs(value)}
    size = min(1.0, abs(value))
    if home == latent:
        width = disc.scale * (0.3 + size * (3 if disc.style == "tags" else 1.3))
        line = _line(ends, value, width, 0.75 if disc.style == "tags" else 0.45)
        return Part("line loading", [line], title, data, hidden=layout.closed)
    line = _line(ends, value, 0.3 + 1.6 * size, 0.35)
    return Part("line cross between", [line], title, data, hidden=abs(value) < weakest)


def _edge(graph: Graph, layout: Arrangement, i: int, j: int, value: float, weakest: float) -> Part:
    start, end = layout.points[i], layout.points[j]
    one, other = graph.labels[i], graph.labels[j]
    disc, middle = layout.discs[one], (start + end) / 2
    aside = np.array([[0, 1], [-1, 0]]) @ (end - start)
    outward = middle - layout.centres[one]
    if one == other and disc.style == "ring":  # Inward, since names are outside.
        length = np.linalg.norm(end - start) / np.linalg.norm(start - layout.centres[one])
        control = middle - min(0.6, 0.15 + 0.5 * float(length)) * outward
    else:
        bend = 0.35 if one == other and disc.style == "tags" else 0.1
        control = middle + bend * aside * (1 if aside @ outward >= 0 else -1)
    width = (0.4 + 3.5 * abs(value)) * (disc.scale if one == other else 0.8)
    title = f"Edge between {shown_names(graph)[i]} and {shown_names(graph)[j]}: {decimal(value)}"
    data = {"a": i, "b": j, "from": one, "to": other, "strength": abs(value)}
    # Between closed discs an edge shows no ends, and must not pass for a link.
    opacity = 0.85 if one == other else 0.25 if layout.closed else 0.45
    line = _line([start, control, end], value, width, opacity)
    hidden = abs(value) < weakest or (layout.closed and one == other)
    return Part("line edge" if one == other else "line edge between", [line], title, data, hidden)


def links(graph: Graph, layout: Arrangement) -> tuple[list[Part], list[Part], float]:
    """The bands, their numbers, and the strength below which they start hidden.

    A band shows the link itself, a partial correlation. Its number is the plain correlation, which
    readers quote.
    """
    values = graph.partial_links[graph.link_pairs]
    weakest = _weakest_link(graph, values)
    order = strongest_first(values)[:MOST_LINES]
    pairs, values = np.column_stack(graph.link_pairs)[order], values[order]
    radii = np.array([disc.radius for disc in layout.discs])
    unit = radii.mean() / 70
    routes = [
        _route(layout.centres, radii, *pair) if layout.on_ring else layout.centres[pair]
        for pair in pairs
    ]
    bands, plain = [], [decimal(value) for value in graph.latent_correlation[*pairs.T]]
    widest = max(_WIDE_LINK, np.abs(values).max(initial=0.0))
    for (one, other), value, r, route in zip(pairs, values, plain, routes, strict=True):
        names = graph.latent_names[[one, other]]
        title = (
            f"Link between {names[0]} and {names[1]}: {decimal(value, 3)} given all else, r = {r}"
        )
        data = {"from": one, "to": other, "strength": abs(value)}
        line = _line(list(route), value, unit * (1 + 9 * np.sqrt(abs(value) / widest)), 0.3)
        bands.append(Part("line link", [line], title, data, abs(value) < weakest))
    n_shown = sum(not band.hidden for band in bands)
    if not layout.on_ring or n_shown > _MOST_NUMBERED_LINKS:
        return bands, [], weakest
    numbers, paths = [], np.array([curve(route, _STEPS) for route in routes[:n_shown]])
    for index, (band, r) in enumerate(zip(bands[:n_shown], plain, strict=False)):
        others = np.delete(paths, index, axis=0).reshape(-1, 2)
        spot = _free_spot(paths[index], layout.centres, radii, others, 21 * unit)
        tag: list[Mark] = [
            Box(spot, 36 * unit, 12 * unit, WHITE),
            Label(spot, f"r {r}", 9 * unit, QUIET),
        ]
        numbers.append(replace(band, marks=tag))
    return bands, numbers, weakest


def _weakest_link(graph: Graph, values: Floats) -> float:
    """Few enough to number; but more, within reason, if a linked disc would look unlinked."""
    strongest = np.abs(graph.partial_links).max(axis=0, initial=0)
    keeping_all = np.floor(1000 * strongest[strongest > 0].min(initial=1.0)) / 1000
    few, many = (_cut(values, _MOST_NUMBERED_LINKS + more, 1000) for more in (0, graph.n_latent))
    return float(np.clip(keeping_all, many, few))


def _clearance(path: Floats, centres: Floats, radii: Floats) -> Floats:
    """From each point of a path to the nearest disc's rim."""
    return (np.linalg.norm(path[:, None] - centres, axis=2) - radii).min(axis=1, initial=np.inf)


def _route(centres: Floats, radii: Floats, one: int, other: int) -> Floats:
    """The least bent curve that passes under no third disc, if there is one."""
    start, end = centres[one], centres[other]
    middle, third = (start + end) / 2, np.delete(np.arange(len(radii)), [one, other])
    for pull in (0, 0.3, 0.6, 0.9):
        points = np.array([start, (1 - pull) * middle, end])
        room = _clearance(curve(points, _STEPS), centres[third], radii[third])
        if room.min() > 0.2 * radii.mean():
            return points
    return np.array([start, middle, end])


def _free_spot(path: Floats, centres: Floats, radii: Floats, others: Floats, room: float) -> Floats:
    """The point of a link that is farthest from the discs, among those clear of other links."""
    to_discs = _clearance(path, centres, radii)
    to_links = _clearance(path, others, np.zeros(len(others)))
    return path[(np.minimum(np.minimum(to_discs, to_links), room) + 0.01 * to_discs).argmax()]
