"""The saved model: versioned JSON, with sparse matrices as lists of entries.

A model that version 1 can hold is written as version 1, so that release 0.1.0 opens it too.
"""

import json
import os
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from lvggm._atomic import atomic_path
from lvggm._types import Floats
from lvggm.model.graph import Frequencies, Graph
from lvggm.model.settings import Settings

FORMAT = "lvggm-model"
VERSIONS = (1, 2)
# Version 2 gained these too, so a model may lack them.
LATER_SETTINGS = ("weights", "cluster", "weight_kind", "serial", "variation", "most_variable")
VERSION_1_SETTINGS = (
    "n_latent",
    "group_size",
    "max_latent",
    "correlation",
    "missing",
    "n_bootstrap",
    "random_state",
)
# Each with the value that it has in a model of version 1.
ADDED_IN_VERSION_2: dict[str, Any] = {
    "categories": [],
    "transform": None,
    "transformed": None,
    "covariates": [],
    "effects": None,
    "descriptions": {},
    "n_search_rows": None,
    "comparison": None,
    "links": None,
    "latent_names": None,
    "parents": None,
    "broad_names": [],
    "assessment": None,
    "facets": None,
}
# Version 2 gained these. A reader that does not know them still gets the default level and facets.
OPTIONAL: dict[str, Any] = {
    "others": [],
    "least_loading": 0.0,
    "general": False,
    "prefix": "",
    "by_convention": False,
    "annotations": None,
}


def to_json(document: dict[str, Any], indent: int | None = None) -> str:
    """Strict JSON in ASCII, which no change of encoding can harm."""
    return json.dumps(document, indent=indent, allow_nan=False, default=_plain) + "\n"


def _plain(value: np.ndarray | np.generic) -> Any:
    return value.tolist()


def finite(value: Any) -> Any:
    """With None for each number that is not finite, as JSON requires, in lists and dicts too."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    if isinstance(value, list | np.ndarray):
        return [finite(entry) for entry in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def save_model(graph: Graph, path: str | os.PathLike[str], *, named: bool) -> None:
    """`named` says whether the variables' names came with the data."""
    document = {
        "format": FORMAT,
        "format_version": VERSIONS[-1],
        "lvggm_version": graph.version,
        "settings": asdict(graph.settings),
        "variables": graph.names,
        "named": named,
        "descriptions": graph.descriptions,
        "correlation": graph.correlation_kind,
        "densities_of_scores": graph.densities_of_scores,
        **graph.standardiser.to_dict(),
        "n_samples": graph.n_samples,
        "effective_n_samples": graph.effective_n_samples,
        "n_search_rows": graph.n_search_rows,
        "n_units": graph.n_units,
        "shrinkage": graph.shrinkage,
        **_level(graph),
        "comparison": graph.comparison and graph.comparison.to_dict(),
    }
    with atomic_path(path) as scratch:
        scratch.write_text(to_json(_as_version_1(document) or document), "ascii", newline="\n")


def _as_version_1(document: dict[str, Any]) -> dict[str, Any] | None:
    """None if that would lose anything."""
    settings = {name: document["settings"][name] for name in VERSION_1_SETTINGS}
    if (
        settings["correlation"] != ("rank" if document["densities_of_scores"] else "pearson")
        or asdict(Settings(**settings)) != document["settings"]
        or any(document[key] for key in ADDED_IN_VERSION_2 | OPTIONAL)
    ):
        return None
    dropped = {*ADDED_IN_VERSION_2, *OPTIONAL, "correlation", "densities_of_scores", "n_units"}
    dropped.add("left_out")
    kept = {key: value for key, value in document.items() if key not in dropped}
    return kept | {"format_version": 1, "settings": settings}


def _level(graph: Graph) -> dict[str, Any]:
    return {
        "n_latent": graph.n_latent,
        "latent_names": graph.given_names,
        "parents": None if graph.parents is None else graph.parents.tolist(),
        "broad_names": graph.broad_names,
        "sparse": _entries(graph.sparse, upper=True),
        "loadings": _entries(graph.loadings),
        "links": None if graph.links is None else _entries(graph.links, upper=True),
        "criterion": graph.criterion,
        "converged": graph.converged,
        "selection": finite(graph.selection),
        **vars(graph.remarks),
        "bootstrap": graph.frequencies and _frequencies(graph.frequencies),
        "assessment": graph.assessment and graph.assessment.to_dict(),
        "facets": graph.facets and _level(graph.facets),
        "others": [_level(level) for level in graph.others],
        "least_loading": graph.least_loading,
        "general": graph.general,
        "prefix": graph.prefix,
        "by_convention": graph.by_convention,
        "annotations": graph.annotations and finite(graph.annotations.to_dict()),
    }


def _frequencies(frequencies: Frequencies) -> dict[str, Any]:
    links = frequencies.links
    return {
        "edges": _entries(frequencies.edges, upper=True),
        "loadings": _entries(frequencies.loadings),
        "n_fitted": frequencies.n_fitted,
        "n_degenerate": frequencies.n_degenerate,
        "links": None if links is None else _entries(links, upper=True),
        "n_latent": frequencies.n_latent,
        "stays": finite(frequencies.stays),
    }


def _entries(matrix: Floats | csr_array, *, upper: bool = False) -> dict[str, Any]:
    entries = coo_array(matrix)
    kept = (entries.data != 0) & (entries.row <= entries.col if upper else True)
    return {"rows": entries.row[kept], "columns": entries.col[kept], "values": entries.data[kept]}
