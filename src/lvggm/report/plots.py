"""The estimators' `plot`."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex, to_rgba

from lvggm._validation import check_choice
from lvggm.data.checks import counted
from lvggm.errors import InputError
from lvggm.inference.annotations import Annotations, shown_names
from lvggm.model.graph import Graph
from lvggm.model.naming import positions, renamed
from lvggm.report.figures.canvas import POINTS_AN_INCH, draw, figure_options
from lvggm.report.figures.charts import FIGURES, matrix_drawing
from lvggm.report.figures.marks import Look
from lvggm.report.figures.palette import tint

_LARGEST = 200  # Inches. More were meant as pixels, and would fill the memory.
_KINDS = FIGURES | {"matrix": matrix_drawing}
_NOTHING_TO_SHOW = {
    "loadings": "The model has no latent variable.",
    "facets": "The model has no facets.",
    "levels": "The model has one level.",
    "correlations": "The model has fewer than two latent variables.",
    "selection": "The graph was given, not chosen.",
    "stability": "The model has no latent variable.",
    "traits": "No latent variable could be related to a trait.",
}


def plot(
    graph: Graph,
    kind: str,
    ax: Axes | None,
    size: Any = None,
    labels: Any = None,
    colors: Any = None,
) -> Axes:
    check_choice("kind", kind, *_KINDS)
    if size is not None and ax is not None:
        raise InputError("size is that of a new figure, so give either size or ax.")
    look = Look(_points(size), _colours(graph, colors))
    drawing = _KINDS[kind](_labelled(graph, labels), look)
    if drawing is None and kind == "residuals":
        raise InputError(
            "This model holds no matrix of residuals: it is too wide, or was saved without one."
        )
    if drawing is None and kind == "stability" and graph.n_latent:
        raise InputError("Stability comes from resampling. Fit with n_bootstrap=100, say.")
    if drawing is None and kind == "means":
        raise InputError("This model holds no latent means. Fit with by=..., and read any warning.")
    if kind == "traits" and (graph.annotations is None or graph.annotations.traits is None):
        raise InputError("This model holds no traits. Call describe(traits=..., X=...) first.")
    if ax is None:
        options = figure_options(drawing) if drawing else {}
        if size is not None:
            options["figsize"] = tuple(size)
        ax = plt.subplots(**options)[1]
    if drawing:
        draw(drawing, ax)
    else:
        ax.text(0.5, 0.5, _NOTHING_TO_SHOW[kind], ha="center", transform=ax.transAxes)
        ax.set_axis_off()
    return ax


def _points(size: Any) -> tuple[float, float] | None:
    if size is None:
        return None
    sides = list(size) if np.iterable(size) else []
    if len(sides) != 2 or not all(isinstance(s, Real) and 0 < float(s) <= _LARGEST for s in sides):
        raise InputError(
            f"size must be (width, height) in inches, above 0 and at most {_LARGEST}, got {size!r}."
        )
    return POINTS_AN_INCH * sides[0], POINTS_AN_INCH * sides[1]


def _colours(graph: Graph, colors: Any) -> dict[int, str]:
    if colors is None:
        return {}
    latents: Sequence[int]
    if hasattr(colors, "items"):
        names, colors = [str(name) for name, _ in colors.items()], [c for _, c in colors.items()]
        latents = positions("colors", names, graph.latent_names, "latent variables")
    elif isinstance(colors, str) or not np.iterable(colors):
        raise InputError(f"colors must be a list, or map latent variables to colours: {colors!r}.")
    else:
        latents = range(graph.n_latent)
    given = dict(zip(latents, colors, strict=False))
    if len(given) < len(latents):
        wanted = counted(graph.n_latent, "latent variable")
        raise InputError(f"colors has {counted(len(given), 'colour')} for {wanted}.")
    for colour in given.values():
        if not is_color_like(colour):
            raise InputError(f"colors holds {colour!r}, which is not a Matplotlib colour.")
    return {latent: tint(to_hex(colour), to_rgba(colour)[3]) for latent, colour in given.items()}


def _labelled(graph: Graph, labels: Any) -> Graph:
    """A copy that shows other names."""
    if labels is None or labels is True:
        return graph
    if labels is False:
        labels = dict.fromkeys(graph.names, "")
    if not hasattr(labels, "items"):
        raise InputError(f"labels must be False, or map names to text, got {labels!r}.")
    texts = {str(name): text for name, text in labels.items()}
    latents = [name for level in graph.levels for name in level.latent_names]
    positions("labels", texts, [*graph.names, *latents], "variables or latent variables")
    for name, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"labels must give text, but has {text!r} for {name!r}.")
    shown = np.array([*map(texts.get, graph.names, shown_names(graph))], dtype=object)
    graph = renamed(graph, {name: texts[name] for name in latents if name in texts})

    def showing(level: Graph) -> Graph:
        return replace(level, annotations=replace(level.annotations or Annotations(), names=shown))

    return replace(showing(graph), facets=graph.facets and showing(graph.facets))
