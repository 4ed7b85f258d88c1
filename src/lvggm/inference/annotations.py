"""What is known beside the table: the columns' labels and sets, and the rows' traits."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lvggm._types import Floats, Texts
from lvggm.inference.enrichment import SET_COLUMNS, enrichment, set_matrix
from lvggm.inference.trait_tests import TRAIT_COLUMNS, Traits, trait_table
from lvggm.model.graph import Graph

_LONGEST_SYMBOL = 24  # Labels that are mostly longer are sentences, which no picture can hold.


@dataclass(frozen=True)
class Annotations:
    """Of one level. The tables hold latent variables and members by position, so names may change.

    Attributes
    ----------
    names : what a reader sees in place of the columns' names.
    n_sets : the sets that were tested, of which `enrichment` holds only the better.
    """

    names: Texts | None = None
    n_sets: int = 0
    enrichment: pd.DataFrame | None = None
    traits: pd.DataFrame | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            key: value.to_dict("list") if isinstance(value, pd.DataFrame) else value
            for key, value in vars(self).items()
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        tables = {
            key: pd.DataFrame(stored[key], dtype=object)[list(columns)].astype(columns)
            for key, columns in (("enrichment", SET_COLUMNS), ("traits", TRAIT_COLUMNS))
            if stored[key] is not None
        }
        names = stored["names"] and np.array(list(map(str, stored["names"])), dtype=object)
        return cls(names, int(stored["n_sets"]), **tables)


def described(
    graph: Graph,
    labels: Mapping[str, str] | None,
    sets: Mapping[str, Sequence[str]] | None,
    traits: Traits | None,
    scores_of: Callable[[Graph], Floats],
) -> Graph:
    """With what is given worked out for every level. The rest stays as it was."""
    shared: dict[str, Any] = {}
    if labels is not None:
        labels = {name: labels[name] for name in graph.names if name in labels}
        graph = replace(graph, descriptions=graph.descriptions | labels)
        shared["names"] = _in_place_of(graph.names, graph.descriptions)
    if sets is not None:
        set_names, matrix = set_matrix(graph, sets)
        shared["n_sets"] = len(set_names)

    def annotated(level: Graph) -> Graph:
        found = dict(shared)
        if sets is not None:
            found["enrichment"] = enrichment(level, set_names, matrix)
        if traits is not None:
            found["traits"] = trait_table(level, scores_of(level), traits)
        return replace(level, annotations=replace(level.annotations or Annotations(), **found))

    facets, others = graph.facets and annotated(graph.facets), map(annotated, graph.others)
    return replace(annotated(graph), facets=facets, others=tuple(others))


def _in_place_of(names: Texts, labels: Mapping[str, str]) -> Texts:
    if not labels or np.median(list(map(len, labels.values()))) > _LONGEST_SYMBOL:
        return names.copy()
    shown = [labels.get(name, name) for name in names]
    counts, pairs = Counter(shown), zip(names, shown, strict=True)
    return np.array([s if counts[s] == 1 or s == n else f"{s} ({n})" for n, s in pairs], object)


def shown_names(graph: Graph) -> Texts:
    """Each column's label, or its name if it has none that is short."""
    known = graph.annotations
    return graph.names if known is None or known.names is None else known.names


def set_table(graph: Graph) -> pd.DataFrame | None:
    if graph.annotations is None or (table := graph.annotations.enrichment) is None:
        return None
    names = shown_names(graph)
    members = ["; ".join(names[columns]) for columns in table["members"]]
    return table.assign(latent=graph.latent_names[table["latent"]], members=members)


def related_traits(graph: Graph) -> pd.DataFrame | None:
    if graph.annotations is None or (table := graph.annotations.traits) is None:
        return None
    return table.assign(latent=graph.latent_names[table["latent"]])
