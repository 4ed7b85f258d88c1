"""What the data chose and what the user gave, as the table, the plot and the words tell it."""

from typing import Any, NamedTuple

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.model.graph import Graph


class Choice(NamedTuple):
    """The rows of the selection table by their number of latent variables, and each one's score."""

    rows: list[dict[str, Any]]
    scores: Floats
    chosen: Bools
    by_modularity: bool  # Then a higher score is better.

    @property
    def measure(self) -> str:
        return "modularity" if self.by_modularity else "extended BIC"


def choice(graph: Graph) -> Choice:
    rows = [row for row in graph.selection if np.isfinite(row["criterion"])]
    rows.sort(key=lambda row: row["n_latent"])
    # Release 0.1.0 wrote no basis. The table negates a modularity, so that its lowest is best.
    by_modularity = any(row.get("basis") == "modularity" for row in rows)
    scores = np.array([row["criterion"] for row in rows]) * (-1 if by_modularity else 1)
    return Choice(rows, scores, np.array([row["selected"] for row in rows], bool), by_modularity)


def was_chosen(graph: Graph) -> bool:
    """Whether the data decided the number of latent variables."""
    settings = graph.settings
    return settings.n_latent == "auto" and settings.groups is None and settings.max_latent != 0


def is_other_level(graph: Graph) -> bool:
    return bool(graph.prefix) or graph.parents is not None


def searched_parts(graph: Graph) -> dict[str, bool]:
    """The kinds of line that the model can have, and whether the data selected each."""
    settings, h = graph.settings, graph.n_latent
    parts = {"loadings": settings.groups is None} if h or was_chosen(graph) else {}
    parts["direct edges"] = settings.edges == "auto"
    if settings.linked and h > 1 and not keeps_all_links(graph):
        parts["links"] = settings.latent_edges == "auto"
    return parts


def is_given(graph: Graph) -> bool:
    return not any(searched_parts(graph).values())


def keeps_all_links(graph: Graph) -> bool:
    """As a holdout does with links that nobody gave."""
    h, free = graph.n_latent, graph.settings.latent_edges == "auto"
    return bool(graph.n_search_rows and free and 0 < 2 * len(graph.link_pairs[0]) == h * (h - 1))


def from_matrix(graph: Graph) -> bool:
    """A matrix leaves no means, where a table's are hardly ever all exactly 0."""
    known = graph.standardiser
    of_rows = known.location.any() or known.covariates or graph.correlation_kind != "pearson"
    notes = graph.assessment.notes if graph.assessment else ()
    return not (of_rows or any("as the rows " in note for note in notes))
