"""What `summary()` returns."""

from typing import Any, Self

from lvggm.model.graph import Graph
from lvggm.report.latex import latex_tables
from lvggm.report.methods_text import methods_text
from lvggm.report.page.document import notebook_html, render_page
from lvggm.report.terminal import full_text


class Summary(str):
    """A fit in words and tables, which `LatentNetwork.summary` returns.

    It is a string: the answer, how far to trust it, any warnings, and the main tables. As the last
    line of a notebook's cell it is formatted.
    """

    _graph: Graph

    def __new__(cls, graph: Graph) -> Self:
        summary = super().__new__(cls, full_text(graph))
        summary._graph = graph
        return summary

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._graph,)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return notebook_html(self._graph)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section, and its references."""
        return methods_text(self._graph)

    def to_latex(self) -> str:
        """The tables in LaTeX: to compile, or to input where booktabs and longtable are loaded."""
        return latex_tables(self._graph)

    def to_html(self) -> str:
        """The whole report, as one page that works offline."""
        return render_page(self._graph)
