"""What the two estimators share."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from lvggm._types import Floats
from lvggm._validation import check_count, check_jobs
from lvggm.data.checks import MIN_ROWS, Texts, check_width, quoted
from lvggm.data.prepare import Prepared
from lvggm.data.slices import Rows, dense, is_sparse
from lvggm.data.transform.counts import check_counts
from lvggm.errors import ConvergenceWarning, DataWarning, InputError
from lvggm.estimators import inputs, pipeline, row_columns
from lvggm.estimators.annotated import Annotated, write_annotations
from lvggm.model.conversion import FOLDED, with_links, without_links
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes


class Estimator(TransformerMixin, BaseEstimator):
    """Fits a `Graph` through the pipeline, and shows it in the data's units.

    The p x p attributes are computed on first use: for a transcriptome, each takes 400 MB.
    """

    _linked: bool
    _graph: Graph
    n_jobs: int | None
    random_state: int | np.random.RandomState | None

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit samples, one a row. NaN marks a missing cell."""
        settings = self._settings(X := inputs.plain(X))
        return self._fit(self._samples(X, settings.adjust), settings)

    def fit_covariance(
        self, covariance: ArrayLike, n_samples: float, *, repair: bool = False
    ) -> Self:
        """Fit a covariance or correlation matrix of `n_samples` rows.

        An indefinite matrix is an error unless `repair` is set.
        """
        settings = self._settings(covariance := inputs.plain(covariance))
        return self._fit(self._matrix(covariance, n_samples, repair), settings)

    def transform(self, X: ArrayLike) -> Floats:
        """Latent scores, n x h: the mean of the latent variables given each row's cells."""
        return self._fitted().scores(*self._new_rows(X))

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The mean log-likelihood of the rows' observed cells, in the units of `X`."""
        return float(np.nanmean(self._fitted().log_densities(*self._new_rows(X))))

    def annotate(self, adata: Any, key: str = "lvggm", *, layer: str | None = None) -> None:
        """Write the result into an AnnData object that has the fitted genes, in any order.

        ``var[key]`` gets each gene's latent variable and ``var[key + "_loading"]`` its loading,
        ``varm[key + "_loadings"]`` all loadings, ``obsm["X_" + key]`` the scores of `X` or of a
        `layer`, and ``uns[key]`` the settings and the latent variables' names and correlations.
        """
        graph = self._fitted()
        if not hasattr(adata, "var_names"):
            raise InputError(f"annotate needs an AnnData object, got {type(adata).__name__}.")
        cells = Annotated.of(adata, layer)
        if not hasattr(self, "feature_names_in_"):  # Fitted to a bare matrix, so by position.
            scores, genes = graph.scores(*self._new_rows(cells.matrix)), np.arange(adata.n_vars)
        else:
            scores = graph.scores(*self._new_rows(cells))
            genes = cells.columns.astype(str).get_indexer(graph.names)
        write_annotations(adata, key, graph, genes, scores)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Texts:
        """The names of the latent variables: L1, L2, ... unless they were named."""
        graph = self._fitted()
        if input_features is not None:
            given = np.asarray(input_features, dtype=object)
            given = given[[str(name) not in graph.other_columns for name in given]]
            if not np.array_equal(given, getattr(self, "feature_names_in_", given)):
                raise InputError("input_features is not equal to feature_names_in_.")
            if len(given) != len(graph.names):
                raise InputError(f"input_features should have length equal to {len(graph.names)}.")
        return graph.latent_names.copy()

    def to_networkx(self) -> "networkx.Graph":
        """The complete graph. Nodes and edges have a ``kind``, and the columns of their tables."""
        return self._with_facets(assessed=True).to_networkx()

    def plot(self, kind: str = "graph", ax: "Axes | None" = None) -> "Axes":
        """Draw one figure, and return its axes.

        `kind` is ``"graph"``, ``"matrix"``, ``"loadings"``, ``"selection"``, ``"correlations"``,
        ``"residuals"``, ``"stability"``, ``"facets"``, ``"levels"``, ``"means"`` or
        ``"traits"``.
        """
        from lvggm.report.plots import plot

        graph = self._whole() if kind == "levels" else self._with_facets(kind == "residuals")
        return plot(graph, kind, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as versioned JSON."""
        from lvggm.io.write.model_file import save_model

        save_model(self._whole(), path, named=hasattr(self, "feature_names_in_"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a model written by `save` or by ``lvggm fit``. No code in the file is run."""
        from lvggm.io.write.model_loading import load_model

        graph, named = load_model(path)
        if graph.settings.linked != cls._linked:
            graph = with_links(graph) if cls._linked else without_links(graph)
            if FOLDED in graph.remarks.warnings:
                warnings.warn(FOLDED, DataWarning, stacklevel=2)
        model = cls._with_settings(graph.settings)
        if named:
            model.feature_names_in_ = graph.names.copy()
        return model._adopt(graph)

    @cached_property
    def sparse_(self) -> Floats:
        graph = self._fitted()
        return dense(graph.sparse) / np.outer(graph.scale, graph.scale)

    @cached_property
    def precision_(self) -> Floats:
        graph = self._fitted()
        return self.sparse_ - self.loadings_ @ (graph.score_weights / graph.scale[:, None]).T

    @cached_property
    def covariance_(self) -> Floats:
        graph = self._fitted()
        return graph.covariance * np.outer(graph.scale, graph.scale)

    @cached_property
    def data_covariance_(self) -> Floats:
        from lvggm.model.units import data_covariance

        return data_covariance(self._fitted())

    @cached_property
    def complete_precision_(self) -> Floats:
        latent, between = self._fitted().latent_precision, 0.0 - self.loadings_
        return np.block([[latent, between.T], [between, self.sparse_]])

    @cached_property
    def edge_frequency_(self) -> Floats | None:
        frequencies = self._fitted().frequencies
        return dense(frequencies.edges) if frequencies else None

    @cached_property
    def edge_table_(self) -> pd.DataFrame:
        return self._assessed().edge_table.copy()

    @cached_property
    def loading_table_(self) -> pd.DataFrame:
        return self._assessed().loading_table.copy()

    @cached_property
    def selection_table_(self) -> pd.DataFrame:
        return pd.DataFrame(self._fitted().selection)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_graph")

    def _fitted(self) -> Graph:
        check_is_fitted(self)
        return self._graph

    def _assessed(self) -> Graph:
        """With the fit measures and intervals of this level, if the estimator has any."""
        return self._fitted()

    def _with_facets(self, assessed: bool) -> Graph:
        return self._assessed() if assessed else self._fitted()

    def _whole(self) -> Graph:
        """With every level, and the fit measures and intervals of each."""
        return self._assessed()

    @classmethod
    def _with_settings(cls, settings: Settings) -> Self:
        chosen = {name: getattr(settings, name, None) for name in cls._get_param_names()}
        return cls(**chosen | {"adjust": settings.adjust or None})

    def _settings(self, X: object) -> Settings:
        self._forget()  # A failed refit must not pass for a fitted model.
        chosen = self.get_params(deep=False)
        check_jobs(chosen.pop("n_jobs"))
        if self.random_state is None or isinstance(self.random_state, np.random.RandomState):
            chosen["random_state"] = check_random_state(self.random_state).randint(2**31 - 1)
        settings = Settings(linked=self._linked, **chosen)
        if hasattr(X, "columns"):
            return settings
        naming = ("groups", "edges", "adjust")
        return replace(
            settings, **{k: inputs.with_array_names(getattr(settings, k)) for k in naming}
        )

    def _samples(self, X: Any, adjust: tuple[str, ...]) -> pipeline.Source:
        questions, index = getattr(X, "attrs", {}).get("questions", {}), getattr(X, "index", None)
        X, covariates = inputs.set_aside(X, "adjust", adjust) if adjust else (X, None)
        values = self._values(X, reset=True)
        return pipeline.Source(
            values,
            inputs.column_names(X, values.shape[1]),
            covariates=covariates,
            row_names=index.to_numpy()
            if isinstance(index, pd.Index)
            else np.arange(values.shape[0]),
            labels=inputs.index_labels(index),
            descriptions={str(name): str(text) for name, text in questions.items()},
        )

    def _matrix(self, covariance: Any, n_samples: Any, repair: bool) -> pipeline.Source:
        labelled = isinstance(covariance, pd.DataFrame) and covariance.index.is_unique
        if labelled and set(covariance.index) == set(covariance.columns):
            covariance = covariance.loc[covariance.columns]
        matrix = dense(self._values(covariance, reset=True))
        names = inputs.column_names(covariance, matrix.shape[1])
        if np.isnan(matrix).any():
            worst = names[np.isnan(matrix).sum(axis=0).argmax()]
            raise InputError(f"The matrix has missing entries, most of them for {worst!r}.")
        count = check_count("n_samples", n_samples, MIN_ROWS)
        return pipeline.Source(matrix, names, count, repair)

    def _new_rows(self, X: Any) -> tuple[Rows, pd.DataFrame | None]:
        graph, covariates, clusters = self._fitted(), None, None
        settings, X = graph.settings, row_columns.as_fitted(inputs.plain(X), graph)
        if graph.standardiser.reads_clusters and row_columns.has_column(X, settings.cluster):
            clusters = row_columns.of_rows(X, settings, None, settings.cluster)[2]
        if settings.adjust:
            X, covariates = inputs.set_aside(X, "The model's adjust", settings.adjust)
        if clusters is not None and settings.cluster not in settings.adjust:
            covariates = pd.DataFrame(covariates).assign(**{str(settings.cluster): clusters})
        named = {*map(str, getattr(X, "columns", ()))} >= {*graph.names}
        of_genes = isinstance(X, Annotated) or (named and graph.standardiser.counts)
        by_name = named and (settings.groups is not None or settings.most_variable)
        if by_name or (of_genes and hasattr(self, "feature_names_in_")):  # As `refit` takes them.
            X = inputs.in_order(X, graph.names, (), matrix=False)
        elif others := graph.other_columns - {*settings.adjust}:
            width = np.shape(X)[-1] if np.ndim(X) == 2 else 0
            present = others.intersection(inputs.column_names(X, width))
            if width > len(graph.names) and present:
                X = inputs.set_aside(X, "The model", tuple(present))[0]
        values = self._values(X, reset=False)
        if graph.standardiser.counts:
            check_counts(values, graph.names)
        if off := graph.standardiser.off_their_scales(values):
            message = (
                f"Values in {quoted(graph.names[off])} lie off the scale of answers that was "
                "fitted, and count as its nearest end. Code the new rows as the old ones were."
            )
            warn([message], stacklevel=3)
        return values, covariates

    def _values(self, X: Any, *, reset: bool) -> Rows:
        if reset and getattr(X, "ndim", None) == 2 and not getattr(self, "most_variable", None):
            check_width(np.shape(X)[1])
        # A network holds the rows until its intervals are asked for, so they must be its own.
        options = {"dtype": np.float64, "ensure_all_finite": False, "copy": reset and self._linked}
        framed = isinstance(X, pd.DataFrame | Annotated)
        cells = inputs.numbers_of(X) if framed else X
        if is_sparse(cells):  # Only dense parts of it are held, so it need not be copied.
            options |= {"accept_sparse": "csr", "dtype": "numeric", "copy": False}
        if framed:
            # scikit-learn's check of a frame's columns, one by one, can take longer than the fit.
            heading = pd.DataFrame(np.empty((0, X.shape[1])), columns=X.columns)
            validate_data(self, heading, reset=reset, skip_check_array=True)
            values = check_array(cells, estimator=self, input_name="X", **options)
        else:
            values = validate_data(self, X, reset=reset, **options)
        if is_sparse(values):
            infinite = np.unique(values.indices[np.isinf(values.data)])
        else:
            infinite = np.flatnonzero(np.isinf(values).any(axis=0))
        if len(infinite):
            names = inputs.column_names(X, values.shape[1])
            raise InputError(f"Found infinity in {quoted(names[infinite])}.")
        return values

    def _fit(self, source: pipeline.Source, settings: Settings) -> Self:
        graph, data = pipeline.fit(source, settings, check_jobs(self.n_jobs))
        self._adopt(graph, data)
        warn(graph.remarks.warnings, stacklevel=3)
        return self

    def _forget(self) -> None:
        """All that the fit set, but what scikit-learn records of the columns."""
        for name in list(vars(self)):
            if name in ("_graph", "_data") or (name.endswith("_") and not name.endswith("_in_")):
                delattr(self, name)

    def _adopt(self, graph: Graph, data: Prepared | None = None) -> Self:
        self._forget()
        self._graph = graph
        self.n_features_in_ = len(graph.names)
        self.n_latent_ = graph.n_latent
        self.loadings_ = graph.loadings / graph.scale[:, None]
        self.location_ = graph.location.copy()
        self.loading_frequency_ = graph.frequencies and graph.frequencies.loadings
        self.n_samples_ = graph.n_samples
        self.shrinkage_ = graph.shrinkage
        self.converged_ = graph.converged
        self.notes_ = (*graph.remarks.notes, *graph.remarks.warnings)
        return self


def warn(messages: Iterable[str], stacklevel: int) -> None:
    """`stacklevel` is as the caller would give it to `warnings.warn`."""
    for message in messages:
        category = ConvergenceWarning if pipeline.NOT_CONVERGED in message else DataWarning
        warnings.warn(message, category, stacklevel=stacklevel + 1)
