"""Opening a saved model of any version, and checking that its parts fit together."""

import json
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, triu

from lvggm import __version__
from lvggm._types import Floats
from lvggm.data.checks import check_width
from lvggm.data.remarks import Remarks
from lvggm.data.standardiser import Standardiser
from lvggm.errors import InputError
from lvggm.inference.annotations import Annotations, related_traits, set_table, shown_names
from lvggm.inference.results import Assessment, Comparison
from lvggm.io.write.model_file import (
    ADDED_IN_VERSION_2,
    FORMAT,
    LATER_SETTINGS,
    OPTIONAL,
    VERSION_1_SETTINGS,
    VERSIONS,
)
from lvggm.model import tables
from lvggm.model.graph import Frequencies, Graph
from lvggm.model.naming import check_names
from lvggm.model.settings import Settings


def load_model(path: str | os.PathLike[str]) -> tuple[Graph, bool]:
    """The graph, and whether its names came with the data."""
    file = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    if Path(path).is_dir() and not file.exists():
        raise FileNotFoundError(f"{path} holds no model.json, so it is no folder of results.")
    try:
        document = json.loads(file.read_bytes(), parse_float=_whole_or_float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not a saved model: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{file} is not a saved model: its format is not {FORMAT!r}.")
    if (version := document.get("format_version")) not in VERSIONS:
        raise InputError(
            f"{file} has format_version {version!r}, and lvggm {__version__} reads "
            f"up to {VERSIONS[-1]}. It is damaged, or needs a newer lvggm."
        )
    damaged = f"The saved model {file} (format_version {version}) is damaged"
    try:
        graph = _graph(_from_version_1(document) if version == 1 else document)
        return graph, _typed(document, "named", bool)
    except KeyError as error:
        raise InputError(f"{damaged}: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{damaged}: {error}") from None


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    settings = vars(Settings()) | {name: document["settings"][name] for name in VERSION_1_SETTINGS}
    migrated = {
        "settings": settings,
        "correlation": settings["correlation"],
        "densities_of_scores": settings["correlation"] == "rank",
    }
    return document | ADDED_IN_VERSION_2 | migrated


def _graph(document: dict[str, Any]) -> Graph:
    names = _typed(document, "variables", list, str)
    p = len(names)
    check_width(sum(_typed(document, "used", list, bool)))
    _numbers(document, "location", p), _numbers(document, "scale", p)
    standardiser = Standardiser.from_dict(document)
    stored = {name: getattr(Settings, name) for name in LATER_SETTINGS} | document["settings"]
    settings = Settings(**{field.name: stored[field.name] for field in fields(Settings)})
    standardiser = replace(standardiser, variation=settings.variation, cluster=settings.cluster)
    if bool(standardiser.knots) != (document["correlation"] == "rank"):
        raise ValueError("'knots' go with rank correlation, and with no other.")
    search_rows, comparison = document["n_search_rows"], document["comparison"]
    shared = {
        "version": _typed(document, "lvggm_version", str),
        "names": np.array(names, dtype=object),
        "standardiser": standardiser,
        "n_samples": _typed(document, "n_samples", int),
        "effective_n_samples": float(_numbers(document, "effective_n_samples")),
        "shrinkage": float(_numbers(document, "shrinkage")),
        "settings": settings,
        "descriptions": _typed(document, "descriptions", dict),
        "correlation_kind": _typed(document, "correlation", str),
        "n_search_rows": search_rows and _typed(document, "n_search_rows", int),
        "n_units": document.get("n_units") and _typed(document, "n_units", int),
        "densities_of_scores": _typed(document, "densities_of_scores", bool),
        "comparison": comparison and Comparison.from_dict(comparison),
    }
    return _level(document, shared)


def _level(section: dict[str, Any], shared: dict[str, Any]) -> Graph:
    section, theirs = OPTIONAL | section, shared | {"comparison": None}
    p, h = len(shared["names"]), _typed(section, "n_latent", int)
    if not 0 <= h <= p:
        raise ValueError(f"'n_latent' must be between 0 and {p}.")
    parents, broad_names = None, _typed(section, "broad_names", list, str)
    if section["parents"] is not None:
        parents = np.array(_typed(section, "parents", list, int), dtype=np.int64)
        if len(parents) != h or not ((parents >= -1) & (parents < len(broad_names))).all():
            raise ValueError("'parents' does not fit the latent variables.")
    names = section["latent_names"] and tuple(_typed(section, "latent_names", list, str))
    graph = Graph(
        sparse=_symmetric(section, "sparse", p),
        loadings=_matrix(section, "loadings", (p, h)).toarray(),
        links=_symmetric(section, "links", h).toarray() if shared["settings"].linked else None,
        criterion=float(_numbers(section, "criterion")),
        converged=_typed(section, "converged", bool),
        selection=_typed(section, "selection", list, dict),
        remarks=Remarks(*(_typed(section, key, list, str) for key in ("notes", "warnings"))),
        frequencies=section["bootstrap"] and _frequencies(section["bootstrap"], p, h),
        facets=section["facets"] and _level(section["facets"], theirs),
        others=tuple(_level(level, theirs) for level in _typed(section, "others", list, dict)),
        least_loading=float(_numbers(section, "least_loading")),
        general=_typed(section, "general", bool),
        prefix=_typed(section, "prefix", str),
        by_convention=_typed(section, "by_convention", bool),
        parents=parents,
        broad_names=tuple(broad_names),
        given_names=names or None,
        assessment=section["assessment"] and Assessment.from_dict(section["assessment"]),
        annotations=section["annotations"] and Annotations.from_dict(section["annotations"]),
        **shared,
    )
    _check_level(graph)
    return graph


def _check_level(graph: Graph) -> None:
    if len(graph.latent_names) != graph.n_latent:
        raise ValueError("'latent_names' does not fit the latent variables.")
    check_names(graph.latent_names, graph)
    if graph.facets and not np.all(graph.facets.parents < graph.n_latent):  # type: ignore[operator]
        raise ValueError("'parents' does not fit the latent variables.")
    if np.any(np.diff([level.n_latent for level in graph.levels]) <= 0):
        raise ValueError("its levels do not run from coarse to fine.")
    try:
        _ = graph.log_determinant
    except np.linalg.LinAlgError:
        raise ValueError("its precision matrix is not positive definite.") from None
    try:
        _ = tables.edge_table(graph), tables.loading_table(graph), tables.link_table(graph)
        _ = tables.latent_table(graph), tables.variable_table(graph)
    except (KeyError, ValueError, IndexError):
        raise ValueError("'assessment' does not fit the graph.") from None
    if len(shown_names(graph)) != len(graph.names):
        raise ValueError("'annotations' does not fit the variables.")
    _ = set_table(graph), related_traits(graph)


def _frequencies(section: dict[str, Any], p: int, h: int) -> Frequencies:
    links, shares, stays = (section.get(key) for key in ("links", "n_latent", "stays"))
    return Frequencies(
        _symmetric(section, "edges", p),
        _matrix(section, "loadings", (p, h)).toarray(),
        _typed(section, "n_fitted", int),
        _typed(section, "n_degenerate", int),
        links=links and _symmetric(section, "links", h).toarray(),
        n_latent=shares and {int(count): float(share) for count, share in shares.items()},
        stays=stays and np.array(stays, dtype=float).reshape(p),
    )


def _whole_or_float(text: str) -> float:
    """Tools that rewrite JSON do not tell 3 from 3.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _typed(section: dict[str, Any], key: str, kind: type, of: type | None = None) -> Any:
    value = section[key]
    if not isinstance(value, kind) or (of and not all(isinstance(v, of) for v in section[key])):
        raise ValueError(f"{key!r} has the wrong type.")
    return value


def _numbers(section: dict[str, Any], key: str, *shape: int) -> Floats:
    array = np.asarray(section[key])
    if array.dtype.kind not in "if" or array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{key!r} must hold {np.prod(shape, dtype=int)} finite number(s).")
    return array.astype(float)


def _matrix(section: dict[str, Any], key: str, shape: tuple[int, int]) -> csr_array:
    entries = section[key]
    rows, columns = (_typed(entries, axis, list, int) for axis in ("rows", "columns"))
    values = _numbers(entries, "values", len(rows))
    inside = all(
        0 <= at < size for ats, size in zip((rows, columns), shape, strict=True) for at in ats
    )
    if len(rows) != len(columns) or not inside:
        raise ValueError(f"{key!r} has entries outside its {shape[0]} x {shape[1]} matrix.")
    if len({*zip(rows, columns, strict=True)}) < len(rows):
        raise ValueError(f"{key!r} gives an entry twice.")
    return csr_array((values, (rows, columns)), shape=shape)


def _symmetric(section: dict[str, Any], key: str, size: int) -> csr_array:
    matrix = _matrix(section, key, (size, size))
    rows, columns = matrix.nonzero()
    if (rows > columns).any():
        raise ValueError(f"{key!r} has entries below the diagonal.")
    return matrix + triu(matrix, 1).T
