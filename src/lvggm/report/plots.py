"""The estimators' `plot`."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from lvggm._validation import check_choice
from lvggm.errors import InputError
from lvggm.model.graph import Graph
from lvggm.report.figures.canvas import draw, figure_options
from lvggm.report.figures.charts import FIGURES, matrix_drawing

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


def plot(graph: Graph, kind: str, ax: Axes | None) -> Axes:
    check_choice("kind", kind, *_KINDS)
    drawing = _KINDS[kind](graph)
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
        ax = plt.subplots(**(figure_options(drawing) if drawing else {}))[1]
    if drawing:
        draw(drawing, ax)
    else:
        ax.text(0.5, 0.5, _NOTHING_TO_SHOW[kind], ha="center", transform=ax.transAxes)
        ax.set_axis_off()
    return ax
