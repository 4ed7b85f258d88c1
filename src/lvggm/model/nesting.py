"""How a table's levels relate. They are fitted separately, so they nest only roughly."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Ints
from lvggm.model.graph import Graph
from lvggm.model.tables import named


def parents(above: Graph, below: Graph) -> Ints:
    """For each latent variable below, the one above that holds most of its members, or -1."""
    own = below.labels[:, None] == np.arange(below.n_latent)
    weights = np.abs(below.standardized_loadings) * np.where(own, 1.0, 1e-3 * (below.loadings != 0))
    held = weights.T @ (above.labels[:, None] == np.arange(above.n_latent))
    return np.column_stack((np.zeros(len(held)), held)).argmax(axis=1) - 1


def level_table(graph: Graph) -> pd.DataFrame:
    """The evidence for each level, from coarse to fine. NaN marks what does not apply."""
    levels = graph.levels
    return pd.DataFrame(
        {"n_latent": level.n_latent, "default": level is graph} | _evidence(level, above)
        for above, level in zip([None, *levels], levels, strict=False)
    )


def _evidence(level: Graph, above: Graph | None) -> dict[str, Any]:
    placed, found = level.labels >= 0, level.assessment
    omega = pd.Series(found.omega if found else [], dtype=float)
    correlations = level.latent_correlation[np.triu_indices(level.n_latent, 1)]
    nested = []
    if above:
        both = placed & (above.labels >= 0)
        nested = parents(above, level)[level.labels[both]] == above.labels[both]
    return {
        "general": level.general,
        "n_placed": int(placed.sum()),
        "n_edges": len(level.edge_pairs[0]),
        "criterion": level.criterion,
        "variance_explained": found.variance_explained.sum() if found else np.nan,
        "omega_min": omega.min(),
        "omega_median": omega.median(),
        "single_loading": pd.Series(np.count_nonzero(level.loadings[placed], axis=1) == 1).mean(),
        "max_correlation": pd.Series(np.abs(correlations)).max(),
        "firmness": found.firmness if found else np.nan,
        "nesting": pd.Series(nested, dtype=float).mean(),
        **{k: found.fit_measures[k] if found else np.nan for k in ("rmsea", "cfi", "srmr")},
        "converged": level.converged,
    }


def membership_table(graph: Graph) -> pd.DataFrame:
    """Each variable's latent variable at each level."""
    table = {f"level_{at.n_latent}": named(at.latent_names, at.labels) for at in graph.levels}
    return pd.DataFrame({"variable": graph.names} | table)[graph.used]
