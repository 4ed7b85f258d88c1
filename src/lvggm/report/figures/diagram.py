"""The picture of the graph. The page opens and closes its discs; print shows it as it starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.data.checks import counted
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.arrangement import (
    HUB_HEIGHT,
    HUB_SIZE,
    NAME_SIZE,
    TAG_HEIGHT,
    Arrangement,
    Disc,
    arrange,
    hub_width,
    tag_width,
)
from lvggm.report.figures.connections import links, loadings_and_edges
from lvggm.report.figures.marks import (
    PRINT_WIDTH,
    USUAL,
    Axis,
    Box,
    Drawing,
    Label,
    Line,
    Look,
    Mark,
    Part,
)
from lvggm.report.figures.palette import QUIET, WHITE, sign_colour, tint
from lvggm.report.grouping import facet_labels, member_count, strongest_first
from lvggm.report.words import decimal, shortened, text_width

NO_LATENT = "No latent variable"

_LEAST_WIDTH = 420.0


def graph_drawing(graph: Graph, look: Look = USUAL) -> Drawing:
    layout = arrange(graph, look)
    bands, numbers, weakest_link = links(graph, layout)
    lines, weakest = loadings_and_edges(graph, layout)
    placed = list(zip(layout.discs, layout.centres, strict=True))
    backs = [_back(graph, disc, centre) for disc, centre in placed] if graph.n_latent else []
    insides = [_inside(graph, disc, centre, layout) for disc, centre in placed]
    lids = [_lid(graph, disc, centre, layout.closed) for disc, centre in placed if graph.n_latent]
    radii = np.array([[disc.radius + 8] for disc in layout.discs])
    low, high = (layout.centres - radii).min(axis=0), (layout.centres + radii).max(axis=0)
    spare = np.array([max(0.0, _LEAST_WIDTH - (high - low)[0]) / 2, 0])
    low, high = low - spare, high + spare
    unit = max(1.0, (high - low)[0] / PRINT_WIDTH)
    key = _key(np.array([low[0], high[1]]) + unit * 8, unit, weakest, weakest_link, bool(bands))
    high[1] += (28 if bands else 16) * unit
    marks = [*bands, *backs, *lines, *numbers, *insides, *lids, key]
    x, y = Axis(low[0], high[0]), Axis(low[1], high[1])
    width, height = high - low
    return Drawing("The graph", width, height, x, y, marks, framed=False)


def _name(graph: Graph, disc: Disc) -> str:
    return graph.latent_names[disc.latent] if disc.latent >= 0 else NO_LATENT


def _back(graph: Graph, disc: Disc, centre: Floats) -> Part:
    colour, across = disc.colour, 2 * disc.radius
    box = Box(centre, across, across, tint(colour, 0.1), tint(colour, 0.45), min(1.0, disc.scale))
    return Part("back", [box], _name(graph, disc), {"disc": disc.latent})


def _lid(graph: Graph, disc: Disc, centre: Floats, closed: bool) -> Part:
    """What a closed disc shows: its name, its size and its strongest members."""
    colour, across = disc.colour, 2 * disc.radius
    name, leading = _name(graph, disc), disc.members
    count = counted(len(leading), "variable")
    if disc.latent >= 0:
        count = member_count(graph, disc.latent)
        leading = leading[strongest_first(graph.standardized_loadings[leading, disc.latent])]
    rows = [(name, -0.5, 0.28), (count, -0.2, 0.18)]
    rows += zip(shown_names(graph)[leading], (0.12, 0.34, 0.56), (0.17,) * 3, strict=False)
    marks: list[Mark] = [Box(centre, across, across, tint(colour, 0.22), colour, 1.5)]
    for row, (text, drop, size) in enumerate(rows):
        text = text if row == 1 else shortened(text, 18)
        size = disc.radius * min(size, 1.45 / max(1.0, text_width(text, 1.05)))
        label = Label(centre + np.array([0, drop * disc.radius]), text, size, bold=row == 0)
        marks.append(replace(label, colour=QUIET) if row == 1 else label)
    return Part("lid", marks, f"{name}: {count}", {"disc": disc.latent}, hidden=not closed)


def _inside(graph: Graph, disc: Disc, centre: Floats, layout: Arrangement) -> Part:
    marks: list[Mark | Part] = [*_facets(graph, disc, centre)]
    marks += [_member(graph, disc, k, layout.points[i]) for k, i in enumerate(disc.members)]
    if disc.latent >= 0:
        name, colour, scale = _name(graph, disc), disc.colour, disc.scale
        size = scale * hub_width(name), scale * HUB_HEIGHT
        hub: list[Mark] = [
            Box(centre, *size, tint(colour, 0.4), colour, 1.5 * scale),
            Label(centre, shortened(name, 24), scale * HUB_SIZE, bold=True),
        ]
        marks.append(Part("hub", hub, name))
    return Part("inside", marks, data={"disc": disc.latent}, hidden=layout.closed)


def _member(graph: Graph, disc: Disc, place: int, at: Floats) -> Part:
    variable, colour, scale = disc.members[place], disc.colour, disc.scale
    name = shown_names(graph)[variable]
    label = Label(at, shortened(name), scale * NAME_SIZE)
    if disc.style == "ring":
        outward = disc.offsets[place] / np.linalg.norm(disc.offsets[place])
        box = Box(at, 7 * scale, 7 * scale, colour, WHITE, scale / 2)
        left = outward[0] < 0
        angle = np.degrees(np.arctan2(outward[1], outward[0])) + 180 * left
        start = at + 7 * scale * outward
        label = replace(label, at=start, angle=angle, anchor="end" if left else "start")
    else:
        box = Box(at, scale * tag_width(name), scale * TAG_HEIGHT, WHITE, colour, scale)
    own = graph.names[variable]  # Under a label, the search must still find the name.
    question = graph.descriptions.get(own) if name == own else own
    title = f"{name}: {question}" if question else name
    if disc.style == "cloud" and disc.latent >= 0:  # There is no line to carry the value.
        loading = decimal(graph.standardized_loadings[variable, disc.latent])
        title += f"{' ·' if question else ':'} loading {loading}"
    return Part("variable", [box, label], title, {"variable": variable, "disc": disc.latent})


def _facets(graph: Graph, disc: Disc, centre: Floats) -> Iterator[Part]:
    """Each facet as a band through its members, with its name."""
    facets = facet_labels(graph)[disc.members]
    if graph.facets is None or disc.style == "cloud" or len(set(facets)) < 2:
        return
    for facet in np.unique(facets[facets >= 0]):
        offsets = disc.offsets[facets == facet]
        if len(offsets) < 2:
            continue
        middle = (offsets[len(offsets) // 2] + offsets[(len(offsets) - 1) // 2]) / 2
        inward = 17 if disc.style == "ring" else 28
        reach = (np.linalg.norm(offsets[0]) - inward) / max(1.0, float(np.linalg.norm(middle)))
        at, name = centre + disc.scale * reach * middle, graph.facets.latent_names[facet]
        text, size = shortened(name, 10), 0.8 * NAME_SIZE * disc.scale
        fill = tint(disc.colour, 0.3)
        box = Box(at, text_width(text, size) + 0.8 * size, 1.5 * size, fill)
        width = disc.scale * (9 if disc.style == "ring" else 5)
        band = Line(centre + disc.scale * _arc(offsets), disc.colour, width, opacity=0.3)
        yield Part("facet", [band, box, Label(at, text, size)], f"Facet {name}")


def _arc(offsets: Floats) -> Floats:
    """Along the circle, from a little before the first of the points to a little after the last."""
    angles, radius = np.unwrap(np.arctan2(*offsets.T[::-1])), np.linalg.norm(offsets[0])
    along = np.linspace(angles[0] - 5 / radius, angles[-1] + 5 / radius, 24)
    return radius * np.column_stack([np.cos(along), np.sin(along)])


def _key(corner: Floats, unit: float, weakest: float, weakest_link: float, linked: bool) -> Part:
    """Only print needs it: the page has its own, which follows the reader's choices."""

    def at(x: float, y: float = 0.0) -> Floats:
        return corner + unit * np.array([x, y])

    marks: list[Mark] = []
    for x, sign, text in ((0, 1, "positive"), (70, -1, "negative")):
        marks.append(Line(np.array([at(x), at(x + 20)]), sign_colour(sign), 1.5 * unit, sign < 0))
        marks.append(Label(at(x + 24), text, 8 * unit, QUIET, "start"))
    note = "Wider is stronger."
    note += f" Left out: edges, second loadings under {decimal(weakest)}." * bool(weakest)
    marks.append(Label(at(145), note, 8 * unit, QUIET, "start"))
    if linked:
        note = "Bands: links, given all else. r: the plain correlation."
        note += f" Left out: links under {decimal(weakest_link, 3)}." * bool(weakest_link)
        marks.append(Label(at(0, 12), note, 8 * unit, QUIET, "start"))
    return Part("key", marks, data={"edges": weakest, "links": weakest_link})
