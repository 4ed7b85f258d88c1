"""A drawing on matplotlib's axes, for `plot()` and for PDF and PNG files."""

import io
import warnings
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure

from lvggm._types import Floats
from lvggm.report.figures.marks import (
    TICK_SIZE,
    TITLE_SIZE,
    Box,
    Cells,
    Drawing,
    Label,
    Line,
    Series,
    curve,
)
from lvggm.report.figures.palette import RULE, shades
from lvggm.report.words import plain

POINTS_AN_INCH = 72
_NO_GLYPH = (
    "matplotlib's font lacks letters of some names, so PDF and PNG figures show boxes for them. "
    "Use the SVG figures, or set font.family in matplotlibrc."
)
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_TURNS = (np.arange(96) + 0.5) * 2 * np.pi / 96
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


def figure_options(drawing: Drawing) -> dict[str, Any]:
    """For a matplotlib figure that shows the drawing at its printed size."""
    size = drawing.print_scale() * np.array(drawing.size())
    return {"figsize": tuple(size / POINTS_AN_INCH), "layout": "constrained"}


def to_file(drawing: Drawing, suffix: str) -> bytes:
    """A PDF with embedded TrueType fonts, as journals ask, or a PNG at 300 dots an inch."""
    file = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure = Figure(**figure_options(drawing))
        draw(drawing, figure.add_subplot())
        undated = {"CreationDate": None} if suffix == "pdf" else None
        figure.savefig(file, format=suffix, dpi=300, metadata=undated)
    # matplotlib warns once for each letter that its font lacks.
    for message in {_NO_GLYPH if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        warnings.warn(message, stacklevel=2)
    return file.getvalue()


def draw(drawing: Drawing, ax: Axes) -> None:
    scale = 1.0 if drawing.framed else _fitting_scale(drawing, ax)
    ax.set(xlim=(drawing.x.start, drawing.x.end), ylim=(drawing.y.end, drawing.y.start))
    runs = groupby(drawing.printed(0.0 if drawing.framed else scale), type)
    for layer, (kind, marks) in enumerate(runs, 1):
        _PAINTERS[kind](ax, list(marks), scale, layer)
    if not drawing.framed:
        ax.set_aspect("equal")
        ax.set_axis_off()
        return
    for side, axis in ((ax.xaxis, drawing.x), (ax.yaxis, drawing.y)):
        turn = 90 if axis.upright else 0
        side.set_ticks(axis.ticks, axis.labels, fontsize=TICK_SIZE, rotation=turn, **_AS_TEXT)
        side.set_label_text(axis.title, fontsize=TITLE_SIZE, **_AS_TEXT)
    ax.tick_params(color=RULE)
    ax.spines[:].set_color(RULE)


def _fitting_scale(drawing: Drawing, ax: Axes) -> float:
    """Points on the axes for each of the drawing's, so that text keeps its size among the marks."""
    figure = ax.get_figure(root=False)
    assert figure is not None
    room = figure.bbox if len(figure.axes) == 1 and figure.get_layout_engine() else ax.bbox
    dots = min(room.width / drawing.width, room.height / drawing.height)
    return 0.97 * dots * POINTS_AN_INCH / figure.dpi


def _lines(ax: Axes, lines: list[Line], scale: float, layer: int) -> None:
    collection = LineCollection(
        [curve(line.points, 24) if len(line.points) == 3 else line.points for line in lines],
        colors=[to_rgba(line.colour, line.opacity) for line in lines],
        linewidths=[scale * line.width for line in lines],
        linestyles=["dashed" if line.dashed else "solid" for line in lines],
        zorder=layer,
    )
    ax.add_collection(collection)


def _outline(box: Box) -> Floats:
    """Four quarter circles, moved apart."""
    radius = min(box.width, box.height) / 2
    apart = np.array([box.width, box.height]) / 2 - radius
    return box.at + radius * _CIRCLE + np.sign(_CIRCLE) * apart


def _boxes(ax: Axes, boxes: list[Box], scale: float, layer: int) -> None:
    collection = PolyCollection(
        [_outline(box) for box in boxes],
        facecolors=[box.fill for box in boxes],
        edgecolors=[box.outline for box in boxes],
        linewidths=[scale * box.outline_width for box in boxes],
        zorder=layer,
    )
    ax.add_collection(collection)


def _labels(ax: Axes, labels: list[Label], scale: float, layer: int) -> None:
    for label in labels:
        ax.text(
            label.at[0],
            label.at[1],
            plain(label.text),
            fontsize=scale * label.size,
            color=label.colour,
            fontweight="bold" if label.bold else "normal",
            ha=_ALIGNMENT[label.anchor],
            va="center_baseline",
            rotation=-label.angle,
            rotation_mode="anchor",
            in_layout=False,
            zorder=layer,
            **_AS_TEXT,
        )


def _series(ax: Axes, every: list[Series], scale: float, layer: int) -> None:
    for series in every:
        style = "o-" if series.joined else "o"
        size = 2 * scale * series.radius
        ax.plot(series.x, series.y, style, color=series.colour, ms=size, mew=0, lw=1, zorder=layer)


def _cells(ax: Axes, every: list[Cells], scale: float, layer: int) -> None:
    colours = ListedColormap(shades(np.linspace(-1, 1, 255)) / 255)
    for cells in every:
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        image = ax.imshow(
            cells.values,
            colours,
            vmin=-cells.limit,
            vmax=cells.limit,
            extent=(left, right, bottom, top),
            aspect="auto",
            interpolation="none",
        )
        key = ax.figure.colorbar(image, ax=ax, shrink=0.6, ticks=[-cells.limit, 0, cells.limit])
        key.set_label(cells.meaning, fontsize=scale * TICK_SIZE)
        key.ax.tick_params(labelsize=scale * TICK_SIZE)


_PAINTERS: dict[type, Any] = {
    Line: _lines,
    Box: _boxes,
    Label: _labels,
    Series: _series,
    Cells: _cells,
}
