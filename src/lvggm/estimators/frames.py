"""An estimator's matrices and vectors, with the names of their rows and columns."""

from typing import Any

import pandas as pd

from lvggm._validation import check_choice
from lvggm.errors import InputError
from lvggm.model.graph import Graph

# The attributes, by what their rows and columns stand for.
_AXES = {
    ("variable", "latent"): "loadings standardized_loadings loading_frequency",
    ("latent", "latent"): "latent_correlation latent_precision latent_edge_frequency",
    ("variable",) * 2: "sparse precision covariance data_covariance residuals edge_frequency",
    ("both", "both"): "complete_precision",
    ("variable",): "location labels communalities stability",
    ("latent",): "variance_explained omega alpha parents",
}


def labelled(estimator: Any, graph: Graph, name: str) -> pd.DataFrame | pd.Series:
    kind = type(estimator)
    axes = {n: on for on, names in _AXES.items() for n in names.split() if hasattr(kind, f"{n}_")}
    name = name.removesuffix("_") if isinstance(name, str) else name
    check_choice("name", name, *sorted(axes))
    if (values := getattr(estimator, f"{name}_")) is None:
        advice = f"help({kind.__name__}.{name}_) says when it has a value."
        if name == "stability" or name.endswith("frequency"):
            advice = "It comes from resampling: fit with n_bootstrap=100, say."
        raise InputError(f"{name}_ is None for this model. {advice}")
    variables, latents = [*graph.names], [*graph.latent_names]
    names = {"variable": variables, "latent": latents, "both": latents + variables}
    rows, *columns = (pd.Index(names[axis]) for axis in axes[name])
    if columns:
        return pd.DataFrame(values, rows, columns[0], copy=True)
    return pd.Series(values, rows, name=name, copy=True)
