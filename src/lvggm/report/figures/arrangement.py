"""Where things go in the picture of the graph: a disc for each latent variable, and its members."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.marks import PRINT_WIDTH, USUAL, Look
from lvggm.report.grouping import facet_labels, groups, partial_edges
from lvggm.report.words import shortened, text_width

NAME_SIZE, HUB_SIZE, TAG_HEIGHT, HUB_HEIGHT = 10.0, 13.0, 19.0, 30.0
FACET_BAND = 26.0  # Between a hub and its ring of members, for the names of facets.

_MOST_TAGS, _MOST_ON_RING = 10, 100
_MOST_DISCS_ON_RING = 12
_MOST_PLACED_BY_EDGES = 500
# Wider than this, names would be under 6 points on a printed page, so the discs start closed.
_WIDEST_OPEN = 840.0


@dataclass(frozen=True)
class Disc:
    """`offsets` place the members around the centre, and everything inside shrinks by `scale`.

    Members are name tags on a circle ("tags"), dots on a circle with names pointing outward
    ("ring"), or name tags that fill the disc ("cloud").
    """

    latent: int  # -1 for the variables that load on none.
    members: Ints
    style: Literal["tags", "ring", "cloud"]
    offsets: Floats
    radius: float
    scale: float = 1.0
    colour: str = ""


@dataclass(frozen=True)
class Arrangement:
    discs: list[Disc]
    centres: Floats
    points: Floats  # Of each variable.
    closed: bool
    on_ring: bool


def tag_width(name: str) -> float:
    return max(TAG_HEIGHT, text_width(shortened(name), NAME_SIZE) + 10)


def hub_width(name: str) -> float:
    return max(HUB_HEIGHT, text_width(shortened(name, 24), 1.1 * HUB_SIZE) + 14)


def arrange(graph: Graph, look: Look = USUAL) -> Arrangement:
    discs = [_fill(graph, latent, members) for latent, members in groups(graph).items()]
    discs = [replace(disc, colour=look.colour(disc.latent)) for disc in discs]
    closeness = np.pad(np.abs(graph.latent_correlation).round(6), (0, len(discs) - graph.n_latent))
    on_ring = len(discs) <= _MOST_DISCS_ON_RING
    place = _on_ring if on_ring else _packed
    radii = np.array([disc.radius for disc in discs])
    centres = place(radii, closeness)
    extent = (centres + radii[:, None]).max(axis=0) - (centres - radii[:, None]).min(axis=0)
    pages = np.divide(look.size or PRINT_WIDTH, PRINT_WIDTH)
    closed = graph.n_latent > 0 and (extent > _WIDEST_OPEN * pages).any()
    if closed:
        sizes = np.array([len(disc.members) for disc in discs])
        radii = 40 + 45 * np.sqrt(sizes / sizes.max())
        centres = place(radii, closeness)
        discs = [
            replace(disc, radius=radius, scale=radius / disc.radius)
            for disc, radius in zip(discs, radii, strict=True)
        ]
    points = np.zeros((len(graph.names), 2))
    for disc, centre in zip(discs, centres, strict=True):
        points[disc.members] = centre + disc.scale * disc.offsets
    return Arrangement(discs, centres, points, bool(closed), on_ring)


def _directions(turns: Floats) -> Floats:
    """Clockwise from the top, with y pointing down."""
    return np.column_stack([np.sin(2 * np.pi * turns), -np.cos(2 * np.pi * turns)])


def _fill(graph: Graph, latent: int, members: Ints) -> Disc:
    count = len(members)
    widths = np.array([tag_width(name) for name in shown_names(graph)[members]])
    widest = widths.max(initial=0.0)
    hub = hub_width(graph.latent_names[latent]) if latent >= 0 else 0.0
    if latent < 0 or count > _MOST_ON_RING:
        offsets = _cloud(graph, members, widest, hub)
        radius = np.linalg.norm(offsets, axis=1).max() + widest / 2 + 14
        return Disc(latent, members, "cloud", offsets, radius)
    facets = facet_labels(graph)[members]
    # An empty place parts two facets.
    places = np.arange(count) + 0.6 * np.cumsum(np.diff(facets, prepend=facets[-1:]) != 0)
    around = places.max(initial=0.0) + 1
    directions = _directions((places - places[:1]) / around)
    band = FACET_BAND * (len(set(facets)) > 1)
    if count > _MOST_TAGS:
        ring = max(hub / 2 + max(42, 24 + band), 1.25 * NAME_SIZE * around / (2 * np.pi))
        return Disc(latent, members, "ring", ring * directions, ring + widest + 4)
    ring = band + _clearing_radius(directions, widths, hub)
    ends = np.abs(ring * directions) + np.outer(widths - TAG_HEIGHT, [0.5, 0])
    radius = np.linalg.norm(ends, axis=1).max(initial=hub / 2) + TAG_HEIGHT / 2 + 9
    return Disc(latent, members, "tags", ring * directions, radius)


def _clearing_radius(directions: Floats, widths: Floats, hub: float) -> float:
    """The least radius at which no tag touches another, and each is a spoke away from the hub."""
    points = np.vstack([directions, [0, 0]])
    sizes = np.column_stack([widths + 8, np.full(len(widths), TAG_HEIGHT + 8)])
    sizes = np.vstack([sizes, [hub + 40, HUB_HEIGHT + 40]])
    first, second = np.triu_indices(len(points), 1)
    apart = np.abs(points[first] - points[second]) + 1e-9
    return float(((sizes[first] + sizes[second]) / 2 / apart).min(axis=1).max(initial=0.0))


def _cloud(graph: Graph, members: Ints, widest: float, hub: float) -> Floats:
    """Places in a honeycomb, so that tags never overlap."""
    count = len(members)
    wanted = None if hub or count > _MOST_PLACED_BY_EDGES else _by_edges(graph, members)
    # Edges need room to be seen, and empty places to show the graph's shape.
    gap, n_places = (5, count) if wanted is None else (14, 2 * count)
    step = np.array([widest + gap, TAG_HEIGHT + gap])
    reach = np.sqrt(n_places * step.prod() / np.pi) + hub + step.max()
    across, down = (np.arange(-n, n + 1) for n in np.ceil(reach / step))
    columns, rows = (grid.ravel() for grid in np.meshgrid(across, down))
    places = np.column_stack([columns + rows % 2 / 2, rows]) * step
    if hub:
        places = places[(np.abs(places) > (step + np.array([hub, HUB_HEIGHT])) / 2).any(axis=1)]
    places = places[np.argsort(np.linalg.norm(places, axis=1), kind="stable")[:n_places]]
    if wanted is None:  # In turn around the centre, so that each facet is a wedge.
        return places[np.argsort(np.arctan2(-places[:, 0], places[:, 1]), kind="stable")]
    from scipy.optimize import linear_sum_assignment

    wanted *= np.linalg.norm(places) / np.sqrt(2) / np.linalg.norm(wanted)
    return places[linear_sum_assignment(-2 * wanted @ places.T + (places**2).sum(axis=1))[1]]


def _by_edges(graph: Graph, members: Ints) -> Floats | None:
    """Points whose distances imitate path lengths (stress majorisation); None with no edge."""
    first, second, values = partial_edges(graph)
    position = np.full(len(graph.names), -1)
    position[members] = np.arange(len(members))
    inside = (position[first] >= 0) & (position[second] >= 0)
    if not inside.any():
        return None
    from scipy.sparse.csgraph import shortest_path

    lengths = np.zeros((len(members), len(members)))
    lengths[position[first[inside]], position[second[inside]]] = np.abs(values[inside]) ** -0.5
    paths = shortest_path(lengths, directed=False) ** 0.6  # Curls long chains, to fill a disc.
    paths[np.isinf(paths)] = 1.1 * paths[np.isfinite(paths)].max()
    squares = paths**2 - (paths**2).mean(axis=0)
    spread, axes = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    points = axes[:, -2:] * np.sqrt(np.abs(spread[-2:]) / 2)
    points += 0.01 * _directions(np.arange(len(members)) / len(members))  # Parts twins.
    weights = np.divide(1, paths**2, out=np.zeros_like(paths), where=paths > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(members))
    for _ in range(40):
        distances = np.hypot(*(axis - axis[:, None] for axis in points.T))
        pull = weights * paths / np.maximum(distances, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _on_ring(radii: Floats, closeness: Floats) -> Floats:
    """Each disc follows the one that it correlates with most."""
    if len(radii) <= 2:
        return np.column_stack([(radii + 35) * [-1, 1][: len(radii)], np.zeros(len(radii))])
    order, rest = [0], list(range(1, len(radii)))
    while rest:
        order.append(rest.pop(int(closeness[order[-1], rest].argmax())))
    room = radii[order] + 0.3 * radii.mean()
    directions = np.empty((len(radii), 2))
    directions[order] = _directions((np.cumsum(room) - room / 2 - room[0] / 2) / room.sum())
    first, second = np.triu_indices(len(radii), 1)
    needed = radii[first] + radii[second] + 0.6 * radii.mean()
    return (
        directions * (needed / np.linalg.norm(directions[first] - directions[second], axis=1)).max()
    )


def _packed(radii: Floats, closeness: Floats) -> Floats:
    """Disc by disc, at the free place nearest to the centre and to those it correlates with."""
    room = radii + 0.33 * radii.mean()
    around = _directions(np.arange(18) / 18)
    centres = np.zeros((len(radii), 2))
    placed, rest = [0], list(range(1, len(radii)))
    while rest:
        new = rest.pop(int(closeness[np.ix_(rest, placed)].max(axis=1).argmax()))
        apart = room[placed] + room[new]
        places = (centres[placed, None] + apart[:, None, None] * around).reshape(-1, 2)
        distances = np.hypot(*(places[:, None, k] - centres[placed, k] for k in (0, 1)))
        weights = closeness[new, placed] ** 4 + 1e-9
        cost = distances @ weights / weights.sum() + 2 * np.linalg.norm(places, axis=1)
        centres[new] = places[
            np.where((distances > 0.999 * apart).all(axis=1), cost, np.inf).argmin()
        ]
        placed.append(new)
    return centres
