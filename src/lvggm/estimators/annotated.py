"""Sparse tables and AnnData objects as input, and results written back as annotations."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm._types import Floats
from lvggm.data.slices import Rows, in_slices, is_sparse
from lvggm.errors import InputError
from lvggm.model.graph import Graph


@dataclass(frozen=True)
class Annotated:
    """A matrix that may be sparse, with names for its columns and a frame about its rows."""

    matrix: Rows
    columns: pd.Index
    obs: pd.DataFrame
    ndim = 2

    @classmethod
    def of(cls, adata: Any, layer: str | None = None) -> "Annotated":
        from scipy import sparse

        if layer is not None and layer not in adata.layers:
            raise InputError(f"The AnnData object has no layer {layer!r}.")
        if (matrix := adata.X if layer is None else adata.layers[layer]) is None:
            raise InputError("The AnnData object has no X.")
        if hasattr(matrix, "to_memory"):  # Sparse, and backed by a file.
            matrix = matrix.to_memory()
        elif not (is_sparse(matrix) or isinstance(matrix, np.ndarray)):
            matrix = sparse.vstack([sparse.csr_array(np.asarray(at)) for at in in_slices(matrix)])
        return cls(as_csr(matrix), adata.var_names, adata.obs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    @property
    def index(self) -> pd.Index:
        return self.obs.index

    def only(self, columns: Any) -> "Annotated":
        if np.array_equal(columns, np.arange(self.shape[1])):
            return self
        return replace(self, matrix=self.matrix[:, columns], columns=self.columns[columns])


def as_csr(X: Any) -> Any:
    """A sparse matrix, or a frame of sparse columns, as a CSR array. Anything else as it is."""
    framed = isinstance(X, pd.DataFrame) and X.size and all(map(_skips_zeros, X.dtypes))
    if not (framed or is_sparse(X)):
        return X
    from scipy import sparse

    # A frame's own conversion holds two more copies on the way.
    if framed:
        columns = [cells.array for _, cells in X.items()]
        starts = np.cumsum([0, *(column.npoints for column in columns)])
        cells = np.concatenate([column.sp_values for column in columns])
        rows = np.concatenate([column.sp_index.to_int_index().indices for column in columns])
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        X = sparse.csc_array((cells, rows, starts), X.shape)
    if not (matrix := sparse.csr_array(X)).has_canonical_format:
        (matrix := matrix.copy()).sum_duplicates()
    return matrix


def _skips_zeros(dtype: Any) -> bool:
    return isinstance(dtype, pd.SparseDtype) and dtype.kind in "biuf" and dtype.fill_value == 0


def write_annotations(adata: Any, key: str, graph: Graph, genes: Any, scores: Floats) -> None:
    """`genes` has the position in `adata` of each of the graph's variables."""
    labels, loadings = np.full(adata.n_vars, -1), np.zeros((adata.n_vars, graph.n_latent))
    labels[genes] = graph.labels
    loadings[genes] = np.where(graph.loadings != 0, graph.standardized_loadings, 0.0)
    # Object arrays, since anndata cannot write the text type of pandas 3.
    names = pd.Index(graph.latent_names, dtype=object)
    adata.var[key] = pd.Categorical.from_codes(labels, names)
    padded = np.column_stack((loadings, np.full(adata.n_vars, np.nan)))
    adata.var[f"{key}_loading"] = padded[range(adata.n_vars), labels]
    adata.varm[f"{key}_loadings"], adata.obsm[f"X_{key}"] = loadings, scores
    settings = asdict(graph.settings) | {"adjust": [*graph.settings.adjust] or None}
    plain = {k: v for k, v in settings.items() if isinstance(v, str | int | float | list)}
    adata.uns[key] = {
        "params": plain,
        "names": names.to_numpy(),
        "correlation": graph.latent_correlation.copy(),
    }
