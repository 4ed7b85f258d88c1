"""The files of the command's report."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from lvggm.io.write.provenance import SUMMARY, files_under
from lvggm.model.graph import Graph
from lvggm.report.figures.charts import FIGURES, draw_figures
from lvggm.report.figures.marks import Drawing
from lvggm.report.figures.svg import to_svg
from lvggm.report.latex import latex_tables
from lvggm.report.methods_text import methods_text
from lvggm.report.page.document import render_page


def report_file_names(figures: Sequence[str] = ("svg",), latex: bool = False) -> list[str]:
    """Every path that `report_files` may return."""
    pictures = [f"figures/{name}.{suffix}" for name in FIGURES for suffix in figures]
    return ["report.html", "methods.txt", *pictures, *["tables.tex"] * latex]


def report_files(
    graph: Graph,
    summary: dict[str, Any],
    figures: Sequence[str] = ("svg",),
    latex: bool = False,
    folder: Path | None = None,
) -> dict[str, bytes]:
    """Contents by relative path. `figures` lists the formats: "svg", "pdf" or "png".

    The page links to these files, and to the run's others, which `folder` must hold by now.
    """
    drawings = draw_figures(graph)
    files = {
        f"figures/{name}.{suffix}": _figure_file(drawing, suffix)
        for name, drawing in drawings.items()
        for suffix in figures
    }
    texts = {"methods.txt": methods_text(graph)}
    if latex:
        texts["tables.tex"] = latex_tables(graph)
    written = dict.fromkeys(["report.html", *texts, *files], False)
    if folder:
        written |= {path: _has_no_rows(folder / path) for path in files_under(folder)}
        written[SUMMARY] = False  # It is written last.
    texts["report.html"] = render_page(graph, summary, drawings, written)
    return files | {path: text.encode(errors="replace") for path, text in texts.items()}


def _has_no_rows(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix == ".csv" and not any(islice(file, 1, 2))


def _figure_file(drawing: Drawing, suffix: str) -> bytes:
    if suffix == "svg":
        return to_svg(drawing).encode()
    from lvggm.report.figures.canvas import to_file  # matplotlib is slow to import.

    return to_file(drawing, suffix)
