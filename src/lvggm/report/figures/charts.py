"""The figures with axes. Each function returns None if the fit holds nothing for it to show."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from lvggm._types import Bools, Floats, Ints
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.choice import choice
from lvggm.report.comparison import group_name, latent_means, reference_group
from lvggm.report.figures.diagram import graph_drawing
from lvggm.report.figures.marks import (
    TICK_SIZE,
    USUAL,
    Axis,
    Cells,
    Drawing,
    Label,
    Line,
    Look,
    Mark,
    Series,
)
from lvggm.report.figures.palette import NEGATIVE, NEUTRAL, POSITIVE, RULE, ink_on
from lvggm.report.findings import passing, trait_names
from lvggm.report.grouping import grouped_order, groups, partial_edges
from lvggm.report.ladder import levels_drawing
from lvggm.report.words import decimal, percent, shortened, text_width

_MOST_WIDTH, _MOST_HEIGHT = 390.0, 560.0
_LEAST_ROW = TICK_SIZE + 0.5  # Rows any closer are named by group.
_NUMBERED_CELL = 23.0, 10.0  # The least width and height that hold a number.
_MOST_PIXELS = 600
_INDIRECT = 0.1  # From this size, a loading through edges is given a number.
_NO_GROUP = "none"


def _named_axis(names: Sequence[str], length: float) -> Axis:
    every = int(np.ceil(len(names) * _LEAST_ROW / length))
    labels = [shortened(name) for name in names[::every]]
    return Axis(-0.5, len(names) - 0.5, range(0, len(names), every), labels)


def _variable_axis(graph: Graph, length: float) -> tuple[Axis, Floats]:
    """Variables by name, or by group if names collide or are hidden; and where groups meet."""
    names = list(shown_names(graph)[grouped_order(graph)])
    sizes = {latent: len(members) for latent, members in groups(graph).items() if len(members)}
    ends = np.cumsum(list(sizes.values())) - 0.5
    if (any(names) and len(names) * _LEAST_ROW <= length) or len(sizes) < 2:
        return _named_axis(names, length), ends[:-1]
    ticks: list[float] = []
    labels = []
    for (latent, size), end in zip(sizes.items(), ends, strict=True):
        if not ticks or (end - size / 2 - ticks[-1]) * length / len(names) >= _LEAST_ROW:
            ticks.append(end - size / 2)
            name = shortened(graph.latent_names[latent]) if latent >= 0 else _NO_GROUP
            labels.append(f"{name} ({size})")
    return Axis(-0.5, len(names) - 0.5, ticks, labels, "variables, by group"), ends[:-1]


def _across(axis: Axis, width: float) -> Axis:
    """For the bottom of a figure, where labels are turned if they would touch."""
    widest = max((text_width(label, TICK_SIZE) for label in axis.labels), default=0)
    gap = np.diff(axis.ticks).min(initial=len(axis.ticks) + axis.end) / (axis.end - axis.start)
    return replace(axis, upright=bool(widest + 2 > gap * width))


def _rule(start: tuple[float, float], end: tuple[float, float]) -> Line:
    return Line(np.array([start, end]), RULE, 0.5)


def pooled(matrix: Floats) -> Floats:
    """At most _MOST_PIXELS a side; each pixel keeps its block's strongest entry."""
    for axis, length in enumerate(matrix.shape):
        if length > _MOST_PIXELS:
            starts = np.arange(_MOST_PIXELS) * length // _MOST_PIXELS
            high, low = (pick.reduceat(matrix, starts, axis) for pick in (np.maximum, np.minimum))
            matrix = np.where(high >= -low, high, low)
    return matrix


def _heat_map(
    description: str,
    cells: Cells,
    size: tuple[float, float],
    axes: tuple[Axis, Axis],
    dividers: tuple[Iterable[float], Iterable[float]] = ((), ()),
    bracketed: Bools | None = None,
    starred: Bools | None = None,
) -> Drawing:
    (x, y), values = axes, cells.values
    marks: list[Mark] = [replace(cells, values=pooled(values))]
    marks += [_rule((at, y.start), (at, y.end)) for at in dividers[0]]
    marks += [_rule((x.start, at), (x.end, at)) for at in dividers[1]]
    stars = np.zeros(values.shape, dtype=bool) if starred is None else starred
    if not (np.divide(size, values.shape[::-1]) >= _NUMBERED_CELL).all():
        for i, j in np.argwhere(stars):  # A star sits high in its line.
            marks.append(Label(np.array([j, i + 0.2]), "*", 9, ink_on(values[i, j] / cells.limit)))
    else:
        for i, j in np.argwhere(values):
            at, value = np.array([j, i]), values[i, j]
            if bracketed is None or not bracketed[i, j]:
                number = decimal(value) + "*" * int(stars[i, j])
                marks.append(Label(at, number, 7.5, ink_on(value / cells.limit)))
            elif abs(value) >= _INDIRECT:
                marks.append(Label(at, f"({decimal(value)})", 6.5, ink_on(value / cells.limit)))
                x = replace(x, title="brackets: via edges only")
    return Drawing(description, *size, _across(x, size[0]), y, marks)


def _side(wanted: float, least: float, look: Look) -> float:
    """Of a square heat map."""
    side = min(_MOST_WIDTH, max(least, wanted))
    return min(look.frame(side, side))


def _dots(x: Floats, y: Floats, radius: float, latents: Ints, look: Look) -> list[Series]:
    """In one colour, unless the user gave the latent variables theirs."""
    colours = np.array([look.colour(latent) if look.colours else POSITIVE for latent in latents])
    return [Series(x[colours == c], y[colours == c], c, radius) for c in dict.fromkeys(colours)]


def _limit(values: Floats, least: float) -> float:
    return max(least, float(np.ceil(20 * np.abs(values).max(initial=0.0)) / 20))


def loadings_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    if graph.n_latent == 0:
        return None
    order = grouped_order(graph)
    values = graph.standardized_loadings[order]
    width = min(_MOST_WIDTH, max(90.0, 44.0 * graph.n_latent))
    height = min(_MOST_HEIGHT, max(90.0, 13.0 * len(values)))
    if height < _LEAST_ROW * len(values):
        height = _MOST_WIDTH
    width, height = look.frame(width, height)
    rows, dividers = _variable_axis(graph, height)
    axes = _named_axis(list(graph.latent_names), width), rows
    cells = Cells(values, _limit(values, 1.0), "standardised loading")
    indirect = graph.loadings[order] == 0
    return _heat_map("Loadings", cells, (width, height), axes, ((), dividers), indirect)


def correlations_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    if graph.n_latent < 2:
        return None
    side = _side(34.0 * graph.n_latent, 110.0, look)
    axis = _named_axis(list(graph.latent_names), side)
    cells = Cells(graph.latent_correlation * (1 - np.eye(graph.n_latent)), 1.0, "correlation")
    return _heat_map("Correlations of the latent variables", cells, (side, side), (axis, axis))


def residuals_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    if graph.assessment is None or graph.assessment.residuals is None:
        return None
    order = grouped_order(graph)
    values = np.nan_to_num(graph.assessment.residuals[np.ix_(order, order)])
    np.fill_diagonal(values, 0.0)
    side = _side(12.0 * len(order), 110.0, look)
    axis, dividers = _variable_axis(graph, side)
    # A floor under the scale keeps the residuals of a good fit pale.
    cells = Cells(values, _limit(values, 0.2), "residual correlation")
    return _heat_map("Residual correlations", cells, (side, side), (axis, axis), (dividers,) * 2)


def matrix_drawing(graph: Graph, look: Look = USUAL) -> Drawing:
    """Partial correlations of the complete graph, latent variables first."""
    order, h = grouped_order(graph), graph.n_latent
    place = np.zeros(len(graph.names), dtype=np.intp)
    place[order] = h + np.arange(len(order))
    values = np.zeros((h + len(order),) * 2)
    first, second, edges = partial_edges(graph)
    values[place[first], place[second]] = values[place[second], place[first]] = edges
    values[h:, :h] = graph.partial_loadings[order]
    values[:h] = np.hstack([graph.partial_links, graph.partial_loadings[order].T])
    side = _side(12.0 * len(values), 200.0, look)
    axis, dividers = _variable_axis(graph, side * len(order) / len(values))
    if any(shown_names(graph)) and len(values) * _LEAST_ROW <= side:
        axis = _named_axis([*graph.latent_names, *shown_names(graph)[order]], side)
    else:
        ticks = [(h - 1) / 2, *(h + tick for tick in axis.ticks)][h == 0 :]
        axis = Axis(-0.5, len(values) - 0.5, ticks, ["latent", *axis.labels][h == 0 :])
    cells = Cells(values, _limit(values, 0.05), "partial correlation")
    dividers = h + np.r_[-0.5, dividers]
    return _heat_map("The complete graph", cells, (side, side), (axis, axis), (dividers,) * 2)


def _number_axis(low: float, high: float, least_step: float, most: int, title: str) -> Axis:
    """With at most about `most` ticks, 1, 2 or 5 times a power of ten apart."""
    margin = max(0.6 * least_step, 0.08 * (high - low))
    low, high = low - margin, high + margin
    rough = max(least_step, (high - low) / most)
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= rough][0]
    ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    digits = max(0, -int(np.floor(np.log10(step))))
    return Axis(low, high, list(ticks), [decimal(tick, digits) for tick in ticks], title)


def selection_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    found = choice(graph)
    if not found.rows:
        return None
    counts = np.array([row["n_latent"] for row in found.rows])
    scores, chosen = found.scores, found.chosen
    least_step, better = (0.001, "higher") if found.by_modularity else (1.0, "lower")
    x = _number_axis(counts[0], counts[-1], 1.0, 14, "latent variables")
    title = f"{found.measure} ({better} is better)"
    y = _number_axis(scores.min(), scores.max(), least_step, 6, title)
    width, height = look.frame(300, 170.0)
    marks: list[Mark] = [
        Series(counts, scores, POSITIVE, 2.5, joined=not graph.by_convention),
        Series(counts[chosen], scores[chosen], NEGATIVE, 5),
    ]
    for count, score in zip(counts[chosen], scores[chosen], strict=True):
        lift = 12 * (y.end - y.start) / height * (1 if score < scores.mean() else -1)
        marks.append(Label(np.array([count, score + lift]), "chosen", TICK_SIZE, NEGATIVE))
    upward = replace(y, start=y.end, end=y.start)
    return Drawing(f"The {found.measure} of the models tried", width, height, x, upward, marks)


def stability_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    if graph.frequencies is None or graph.frequencies.stays is None or graph.n_latent == 0:
        return None
    order = grouped_order(graph)
    stays = graph.frequencies.stays[order]
    width, height = look.frame(min(_MOST_WIDTH + 50, max(160.0, 14.0 * len(stays))), 150)
    x, dividers = _variable_axis(graph, width)
    ticks = [0, 0.25, 0.5, 0.75, 1]
    y = Axis(1.05, -0.05, ticks, list(map(percent, ticks)), "stays with its latent variable")
    marks: list[Mark] = [_rule((at, y.start), (at, y.end)) for at in dividers]
    radius = float(np.clip(0.4 * width / len(stays), 1, 3))
    marks += _dots(np.arange(len(stays), dtype=float), stays, radius, graph.labels[order], look)
    return Drawing("Stability of each variable", width, height, _across(x, width), y, marks)


def means_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    if (means := latent_means(graph)) is None or means["partial_mean"].isna().all():
        return None
    most = int(_MOST_HEIGHT / (_LEAST_ROW + 1))
    shown = means.loc[means["partial_mean"].dropna().abs().nlargest(most).index.sort_values()]
    shown = shown.iloc[np.argsort(shown.index % graph.n_latent, kind="stable")]
    names = [
        f"{shortened(row.latent)}, {shortened(group_name(row.group))}"
        + " (not comparable)" * (not row.comparable)
        for row in shown.itertuples()
    ]
    values = shown[["partial_ci_low", "partial_ci_high", "partial_mean", "mean"]].to_numpy().T
    title = f"mean, in standard deviations of {shortened(reference_group(graph))}"
    x = _number_axis(min(0, np.nanmin(values)), max(0, np.nanmax(values)), 0.05, 7, title)
    rest = f"the {most} largest" * (len(means) > most)
    y = Axis(-0.6, len(names) - 0.4, range(len(names)), names, rest)
    at, known = np.arange(len(names), dtype=float), np.isfinite(values[3])
    dots = _dots(values[2], at, 3, shown.index.to_numpy() % graph.n_latent, look)
    marks: list[Mark] = [_rule((0, y.start), (0, y.end))]
    for series in dots:
        for row in series.y.astype(int):
            ends = np.column_stack([values[:2, row], [row, row]])
            marks.append(Line(ends, series.colour, 1.2))
    marks += [Series(values[3, known], at[known], NEUTRAL, 2), *dots]
    width, height = look.frame(240, min(_MOST_HEIGHT, 20.0 + 16 * len(names)))
    return Drawing("Latent means of the groups", width, height, x, y, marks)


def traits_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    """Latent variables by traits. Of too many to name, those with the strongest relations."""
    if graph.annotations is None or (table := graph.annotations.traits) is None:
        return None
    if table["correlation"].isna().all():
        return None
    values = table["correlation"].to_numpy().reshape(graph.n_latent, -1)
    stars, values = passing(table).to_numpy().reshape(values.shape), np.nan_to_num(values)
    strength = stars + np.abs(values)
    rows, columns = (
        np.sort(np.argsort(-strength.max(axis), kind="stable")[: int(room / _LEAST_ROW)])
        for axis, room in ((1, _MOST_HEIGHT), (0, _MOST_WIDTH))
    )
    title = "* false discovery rate ≤ 5%" + "; only the strongest" * (
        len(rows) * len(columns) < values.size
    )
    columns = columns[values[:, columns].any(axis=0)]
    width = min(_MOST_WIDTH, max(130.0, 40.0 * len(columns)))
    width, height = look.frame(width, min(_MOST_HEIGHT, max(90.0, 16.0 * len(rows))))
    names = trait_names(table.iloc[columns], 20)
    x = Axis(-0.5, len(names) - 0.5, range(len(names)), names, title)
    axes, shown = (x, _named_axis(list(graph.latent_names[rows]), height)), np.ix_(rows, columns)
    cells = Cells(values[shown], _limit(values, 0.5), "correlation")
    return _heat_map("Latent scores and traits", cells, (width, height), axes, starred=stars[shown])


def facets_drawing(graph: Graph, look: Look = USUAL) -> Drawing | None:
    return None if graph.facets is None else loadings_drawing(graph.facets, look)


# The figures of the report, by the names of their files.
FIGURES: dict[str, Callable[[Graph, Look], Drawing | None]] = {
    "graph": graph_drawing,
    "loadings": loadings_drawing,
    "facets": facets_drawing,
    "levels": levels_drawing,
    "correlations": correlations_drawing,
    "residuals": residuals_drawing,
    "stability": stability_drawing,
    "selection": selection_drawing,
    "means": means_drawing,
    "traits": traits_drawing,
}


def draw_figures(graph: Graph) -> dict[str, Drawing]:
    return {name: drawing for name, make in FIGURES.items() if (drawing := make(graph, USUAL))}
