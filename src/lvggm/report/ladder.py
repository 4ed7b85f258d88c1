"""The levels in words, as tables and as a picture."""

import numpy as np

from lvggm._types import Ints
from lvggm.model.graph import Graph
from lvggm.model.nesting import level_table, parents
from lvggm.model.tables import named
from lvggm.report.figures.marks import TICK_SIZE, USUAL, Axis, Box, Drawing, Label, Look, Mark
from lvggm.report.figures.palette import tint
from lvggm.report.tabulation import Listing, listing, numbers, shares, texts
from lvggm.report.words import series, shortened, text_width

_WIDTH, _ROW = 420.0, 20.0


def level_name(graph: Graph, level: Graph) -> str:
    roles = {"general": level.general, "default": level is graph, "facets": level is graph.facets}
    role = ", ".join(name for name, holds in roles.items() if holds)
    return f"{level.n_latent} ({role})" if role else str(level.n_latent)


def how_to_choose(graph: Graph) -> str:
    others = series(str(level.n_latent) for level in graph.levels if level is not graph)
    return (
        f"For another level, run again with --n-latent {others.replace(' and ', ' or ')}. In "
        "Python, give that as n_latent, or take the level from levels_."
    )


def brief_listings(graph: Graph, most: int) -> list[Listing]:
    return [level_listing(graph), nesting_listing(graph, most)] if len(graph.levels) > 1 else []


def level_listing(graph: Graph, *, whole: bool = False) -> Listing:
    """Unless `whole`, it is narrow enough for a terminal."""
    table = level_table(graph)
    return listing(
        "Levels",
        len(table),
        texts("Level", (level_name(graph, level) for level in graph.levels)),
        numbers("Placed", table["n_placed"], 0),
        numbers("Edges", table["n_edges"], 0),
        shares("Variance", table["variance_explained"]),
        numbers("Least omega", table["omega_min"]),
        numbers("Median omega", table["omega_median"]) if whole else None,
        shares("Clean", table["single_loading"]),
        numbers("Largest correlation", table["max_correlation"]) if whole else None,
        shares("Firm", table["firmness"]),
        shares("Nested", table["nesting"]),
        numbers("RMSEA", table["rmsea"], 3),
        numbers("CFI", table["cfi"], 3) if whole else None,
        numbers("SRMR", table["srmr"], 3) if whole or table["rmsea"].isna().all() else None,
        numbers("Extended BIC", table["criterion"], 0) if whole and graph.by_convention else None,
        texts("", ("not converged" * (not done) for done in table["converged"])),
    )


def nesting_listing(graph: Graph, most: int | None = None) -> Listing:
    """A row for each latent variable of the default level, with those above and under it."""
    finer = graph.levels[_place(graph) + 1 :]
    rows = [*_order(graph), *[-1] * any((parents(graph, at) < 0).any() for at in finer)]
    columns = []
    for level in graph.levels:
        if level.n_latent > graph.n_latent:
            held = parents(graph, level)
            cells = [series(level.latent_names[held == row], 3) for row in rows[:most]]
        else:
            held = np.arange(graph.n_latent) if level is graph else parents(level, graph)
            cells = list(named(level.latent_names, np.append(held, -1)[rows[:most]]))
        columns.append(texts(level_name(graph, level), (cell or "none" for cell in cells)))
    return listing("How the levels nest", len(rows), *columns)


def _place(graph: Graph) -> int:
    return sum(level.n_latent < graph.n_latent for level in graph.others)


def _order(graph: Graph) -> Ints:
    """The default level's latent variables, with those under one coarser one side by side."""
    above = [parents(at, graph) % (at.n_latent + 1) for at in graph.levels[: _place(graph)]]
    return np.lexsort([np.arange(graph.n_latent), *above[::-1]])


def levels_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    """A row for each level, in which a bar spans neighbouring members of a latent variable."""
    levels, place = graph.levels, _place(graph)
    if len(levels) < 2:
        return None
    keys = [level.labels % (level.n_latent + 1) for level in levels]
    first = np.append(np.argsort(_order(graph)), graph.n_latent)[graph.labels]
    order = np.lexsort([*keys[:place], *keys[:place:-1], first])
    order = order[graph.used[order]]
    marks: list[Mark] = []
    step, height = _WIDTH / len(order), _ROW * len(levels)  # A box needs axes in points.
    for row, level in enumerate(levels):
        labels, hues = level.labels[order], parents(graph, level)
        starts = np.flatnonzero(np.diff(labels, prepend=-2))
        for start, size in zip(starts, np.diff(starts, append=len(order)), strict=True):
            if (latent := labels[start]) < 0:
                continue
            at, width = np.array([(start + size / 2) * step, (row + 0.5) * _ROW]), size * step
            colour = look.colour(hues[latent] if row >= place else -1)
            fill = tint(colour, 0.55 if level is graph else 0.3)
            marks.append(Box(at, max(width - 1, width / 2), 0.7 * _ROW, fill))
            if text_width(name := shortened(level.latent_names[latent]), TICK_SIZE - 1) < width:
                marks.append(Label(at, name, TICK_SIZE - 1))
    names = [level_name(graph, level) for level in levels]
    x = Axis(0, _WIDTH, title="variables, by group")
    y = Axis(0, height, list(np.arange(_ROW / 2, height, _ROW)), names)
    return Drawing("How the levels nest", _WIDTH, height, x, y, marks)
