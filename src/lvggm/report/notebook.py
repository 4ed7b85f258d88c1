"""What a notebook shows of a fitted model, and what `report()` returns."""

import base64
import os
import tempfile
import warnings
import webbrowser
from html import escape
from pathlib import Path

from lvggm._atomic import atomic_path
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.diagram import graph_drawing
from lvggm.report.figures.palette import group_colour
from lvggm.report.figures.svg import to_svg
from lvggm.report.grouping import member_count, members
from lvggm.report.page.markup import escaped
from lvggm.report.verdict import answer
from lvggm.report.words import series, shortened

_MOST_LISTED = 12


def model_html(graph: Graph) -> str:
    """Text in the notebook's own colours and font. With no style sheet, nothing can leak."""
    first, *rest = answer(graph)
    rows = [_latent(graph, latent) for latent in range(min(graph.n_latent, _MOST_LISTED))]
    if graph.n_latent > _MOST_LISTED:
        rows.append(f"<div>and {graph.n_latent - _MOST_LISTED:,} more, in loading_table_</div>")
    warned = (f"<p><b>Warning:</b> {escaped(text)}</p>" for text in graph.remarks.warnings)
    # As an image, since viewers of untrusted notebooks strip inline SVG.
    picture = base64.b64encode(to_svg(graph_drawing(graph)).encode()).decode()
    return (
        # The two classes keep a notebook from reading dollar signs as mathematics.
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:52rem">'
        f"<p><b>{escaped(first)}</b> {escaped(' '.join(rest))}</p>"
        f"{''.join([*rows, *warned])}"
        f'<p><img alt="The graph" src="data:image/svg+xml;base64,{picture}" '
        'style="background:#fff;border-radius:8px;max-width:100%;margin-top:.6em"></p>'
        "<p><code>report()</code> shows all of the result, and how far to trust it.</p></div>"
    )


def _latent(graph: Graph, latent: int) -> str:
    names = series(map(shortened, shown_names(graph)[members(graph, latent)]))
    return (
        f'<div style="border-left:4px solid {group_colour(latent)};padding-left:.5em;margin:2px 0">'
        f"<b>{escaped(graph.latent_names[latent])}</b> ({member_count(graph, latent)}): "
        f"{escaped(names)}</div>"
    )


class Report:
    """The interactive report of a fit, which an estimator's `report` returns.

    As the last line of a notebook's cell it shows itself. It is one page that works offline, and
    it does not follow later changes of the estimator.
    """

    def __init__(self, page: str) -> None:
        self._page = page

    def __repr__(self) -> str:
        return '<lvggm report: .open() shows it in a browser, and .save("report.html") writes it>'

    def _repr_html_(self) -> str:
        # Without this base, the page's own links would load the notebook into the frame.
        page = self._page.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe title="lvggm report" sandbox="allow-scripts" srcdoc="{escape(page)}" '
            'style="width:100%;height:750px;border:0;background:#fff;resize:vertical"></iframe>'
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as an HTML file.

        Parameters
        ----------
        path : str or path
            The file. One that exists is replaced, but only once the new one is whole.
        """
        with atomic_path(path) as scratch:
            scratch.write_bytes(self._page.encode(errors="replace"))

    def open(self) -> None:
        """Show the report in the web browser, from a temporary file that only you can read."""
        path = Path(tempfile.mkdtemp(prefix="lvggm-")) / "report.html"
        self.save(path)
        if not webbrowser.open(path.as_uri()):
            warnings.warn(f"No browser could be started. The report is in {path}.", stacklevel=2)
