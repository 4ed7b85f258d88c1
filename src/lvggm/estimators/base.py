"""What the two estimators share."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from lvggm._types import Floats, Texts
from lvggm._validation import check_count, check_jobs
from lvggm.data.checks import MIN_ROWS, check_width, quoted
from lvggm.data.prepare import Prepared
from lvggm.data.slices import Rows, dense, is_sparse
from lvggm.data.transform.counts import check_counts
from lvggm.errors import ConvergenceWarning, DataWarning, InputError
from lvggm.estimators import frames, inputs, pipeline, row_columns
from lvggm.estimators.annotated import Annotated, write_annotations
from lvggm.model import scoring, tables
from lvggm.model.conversion import FOLDED, with_links, without_links
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes

    from lvggm.report.notebook import Report

# Computed by `fit`, for programs that find an estimator's results through `vars`.
_CHEAP = {
    *("n_latent_", "loadings_", "location_", "n_samples_", "shrinkage_", "converged_", "notes_"),
    *("latent_names_", "groups_", "labels_", "parents_", "standardized_loadings_"),
    *("latent_precision_", "latent_correlation_", "stability_", "loading_frequency_"),
    *("n_latent_frequency_", "latent_edge_frequency_", "difference_table_", "group_fit_table_"),
    *("invariance_table_", "latent_mean_table_"),
}


class Estimator(TransformerMixin, BaseEstimator):
    """Fits a `Graph` through the pipeline, and shows it in the data's units.

    Costly attributes are computed on first use: for a transcriptome, a p x p matrix takes 400 MB.
    """

    _linked: bool
    _graph: Graph
    _data: Prepared | None = None  # A network holds them until every level has been assessed.
    n_jobs: int | None
    random_state: int | np.random.RandomState | None

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Find the graph behind a table.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or AnnData
            Samples, one a row, as for `LatentNetwork.fit`. NaN marks a missing cell.
        y : None
            Ignored.
        """
        (X,) = inputs.received(notes := list[str](), X=X)
        settings = self._settings(X)
        return self._fit(replace(self._samples(X, settings.adjust), notes=notes), settings)

    def fit_covariance(
        self, covariance: ArrayLike, n_samples: float, *, repair: bool = False
    ) -> Self:
        """Find the graph behind a covariance or correlation matrix. The means are taken as 0.

        Parameters
        ----------
        covariance : DataFrame or array
            The matrix.
        n_samples : int
            The number of rows that it was computed from.
        repair : bool
            Accept and repair an indefinite matrix, which is otherwise an error.
        """
        (covariance,) = inputs.received([], X=covariance)
        settings = self._settings(covariance)
        return self._fit(self._matrix(covariance, n_samples, repair), settings)

    def transform(self, X: ArrayLike) -> Floats:
        """Latent scores, n × h: the mean of the latent variables given each row's observed cells.

        They do not have unit variance: standardise them for z-scores.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or AnnData
            Rows with the fitted columns, and the covariates of `adjust`.
        """
        return scoring.scores(self._fitted(), *self._new_rows(X))

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The mean log-likelihood of the rows' observed cells. Higher is better.

        It is in the units of `X` under every `correlation` and `transformation`, so it can compare
        these settings on new rows. It ignores the columns that the fit left out.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or AnnData
            As for `transform`.
        y : None
            Ignored.
        """
        return float(np.nanmean(scoring.log_densities(self._fitted(), *self._new_rows(X))))

    def annotate(self, adata: Any, key: str = "lvggm", *, layer: str | None = None) -> None:
        """Write members, loadings and scores into an AnnData object.

        ``var[key]`` gets each gene's latent variable and ``var[key + "_loading"]`` its loading,
        ``varm[key + "_loadings"]`` all loadings, ``obsm["X_" + key]`` the scores, and ``uns[key]``
        the settings and the latent variables' names and correlations.

        Parameters
        ----------
        adata : AnnData
            It must have the fitted genes, in any order.
        key : str
            The name under which the results are written.
        layer : str, optional
            Score this layer in place of ``X``.
        """
        graph = self._fitted()
        if not hasattr(adata, "var_names"):
            raise InputError(f"annotate needs an AnnData object, got {type(adata).__name__}.")
        cells = Annotated.of(adata, layer)
        if not hasattr(self, "feature_names_in_"):  # Fitted to a bare matrix, so by position.
            rows, genes = cells.matrix, np.arange(adata.n_vars)
        else:
            rows, genes = cells, cells.columns.astype(str).get_indexer(graph.names)
        write_annotations(adata, key, graph, genes, scoring.scores(graph, *self._new_rows(rows)))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Texts:
        """The latent variables' names, which are the columns of `transform`.

        By default they are L1, L2, ..., with ``_`` in front if a column has such a name.

        Parameters
        ----------
        input_features : list of str, optional
            Only checked against the fitted columns.
        """
        graph = self._fitted()
        if input_features is not None:
            given = np.asarray(input_features, dtype=object)
            given = given[[str(name) not in graph.other_columns for name in given]]
            if not np.array_equal(given, getattr(self, "feature_names_in_", given)):
                raise InputError("input_features is not equal to feature_names_in_.")
            if len(given) != len(graph.names):
                raise InputError(f"input_features should have length equal to {len(graph.names)}.")
        return graph.latent_names.copy()

    def to_frame(self, name: str) -> pd.DataFrame | pd.Series:
        """A copy of a matrix as a DataFrame, or of a vector as a Series, labelled with the names.

        Parameters
        ----------
        name : str
            The attribute, with or without its final underscore: ``"loadings"``, ``"precision"``,
            ``"standardized_loadings"``, ``"latent_correlation"``, ``"communalities"`` and so on.
        """
        return frames.labelled(self, self._fitted(), name)

    def to_networkx(self) -> "networkx.Graph":
        """The graph of observed and latent variables, for NetworkX.

        A node's ``kind`` is ``observed`` or ``latent``, and an edge's ``direct``, ``loading`` or
        ``link``. Both carry the columns of their tables. An edge's ``signed_weight`` has the sign
        of the association. Its ``weight`` is the same on a loading, and otherwise has the opposite
        sign, as in a precision matrix. Both are in the data's units: to draw by strength, use
        ``partial_correlation``, which has none.
        """
        return tables.to_networkx(self._with_facets(assessed=True))

    def plot(
        self,
        kind: str = "graph",
        ax: "Axes | None" = None,
        *,
        size: tuple[float, float] | None = None,
        labels: Mapping[Any, str] | bool | None = None,
        colors: Mapping[str, Any] | Iterable[Any] | None = None,
    ) -> "Axes":
        """Draw one figure, and return its Matplotlib axes. The model is not changed.

        Parameters
        ----------
        kind : str
            - ``"graph"``: the latent variables with their members, the edges and the links.
            - ``"loadings"``, ``"facets"``: standardised loadings, of this level or the finest.
            - ``"levels"``: how the levels nest.
            - ``"correlations"``: those of the latent variables.
            - ``"residuals"``: the correlations that the model leaves unexplained.
            - ``"matrix"``: the partial correlations of all variables, latent ones first.
            - ``"selection"``: the criterion of the models that were tried.
            - ``"stability"``: how often each variable kept its group, with `n_bootstrap`.
            - ``"means"``: the groups' latent means, after ``fit(X, by=...)``.
            - ``"traits"``: the scores' correlations with traits, after `describe`.
        ax : Axes, optional
            Draw on these axes, and not in a new figure.
        size : (width, height), optional
            Of the new figure, in inches. Where names do not fit, variables are shown by group, so
            a larger figure names more of them.
        labels : mapping or False, optional
            The text to show for some variables or latent variables, by their names; beyond about
            20 characters it is shortened. False hides the variables' names.
        colors : sequence or mapping, optional
            A Matplotlib colour for each latent variable in order, or for some by their names. Used
            by ``"graph"``, ``"levels"``, ``"stability"`` and ``"means"``; in heat maps, colour
            shows the value.
        """
        from lvggm.report.plots import plot

        graph = self._fitted()
        named = {*map(str, labels.keys())} if isinstance(labels, Mapping | pd.Series) else set()
        whole = kind == "levels" or named - {*graph.names, *graph.latent_names}
        graph = self._whole() if whole else self._with_facets(kind == "residuals")
        return plot(graph, kind, ax, size, labels, colors)

    def report(self) -> "Report":
        """The whole interactive report. A notebook shows it; it also has ``open`` and ``save``."""
        from lvggm.report.notebook import Report
        from lvggm.report.page.document import render_page

        return Report(render_page(self._whole()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as versioned JSON, with all its results and none of the rows.

        Parameters
        ----------
        path : str or path
            The file. That of a rank model does hold some values from each column.
        """
        from lvggm.io.write.model_file import save_model

        save_model(self._whole(), path, named=hasattr(self, "feature_names_in_"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved model. No code in the file is run.

        Each estimator also opens the other's files. `LatentNetwork` then has the same model, with
        no links, fit measures or intervals. `LatentGraphicalModel` has the same distribution on one
        level, with the links folded into the loadings as U B^(−1/2), and warns.

        Parameters
        ----------
        path : str or path
            A file from `save`, or the output folder of ``lvggm fit``. A damaged file, or one of a
            newer format, raises `InputError`.
        """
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
    def n_latent_(self) -> int:
        """The number of latent variables, h."""
        return self._fitted().n_latent

    @cached_property
    def loading_table_(self) -> pd.DataFrame:
        """A row for each member of each latent variable, strongest first.

        - ``latent``, ``variable``: their names.
        - ``standardized``: the loading to report (`LatentNetwork` only).
        - ``std_error``, ``ci_low``, ``ci_high``: its standard error and 95% interval, which take
          the graph as given (`LatentNetwork` only).
        - ``loading``: Uᵢₖ, which is no factor loading; positive if the variable rises with the
          latent score.
        - ``partial_correlation``: Uᵢₖ / √Sᵢᵢ, given all other variables.
        - ``frequency``: after a bootstrap, the share of resamples that selected it.
        - ``parent``: on `LatentNetwork.facets_`, the default level's latent variable above it.
        """
        return tables.loading_table(self._assessed())

    @cached_property
    def edge_table_(self) -> pd.DataFrame:
        """A row for each direct edge, strongest first.

        - ``source``, ``target``: the two variables.
        - ``partial_correlation``: −Sᵢⱼ / √(Sᵢᵢ Sⱼⱼ), given all other variables, latent ones too.
        - ``std_error``, ``ci_low``, ``ci_high``: its standard error and 95% interval, which take
          the graph as given (`LatentNetwork` only).
        - ``weight``: Sᵢⱼ, whose sign is the opposite.
        - ``frequency``: after a bootstrap, the share of resamples that selected it.
        """
        return tables.edge_table(self._assessed())

    @cached_property
    def selection_table_(self) -> pd.DataFrame:
        """The models that the search passed through; often just one.

        - ``n_latent``, ``n_edges``, ``n_loadings``: the model's size.
        - ``criterion``, ``log_likelihood``: the extended BIC and the log-likelihood, of the
          standardised data. The lowest criterion decides in `LatentGraphicalModel`. A network's
          chosen row need not have it, and the others stand as far behind that row as they did
          before links were dropped.
        - ``basis``: ``extended BIC``. An older saved model may have ``modularity``, and
          ``criterion`` is then minus the modularity.
        - ``start``, ``converged``, ``selected``: where its search began, whether that converged,
          and whether it was chosen.
        """
        return pd.DataFrame(self._fitted().selection)

    @cached_property
    def sparse_(self) -> Floats:
        """S, p × p: the variables' precision given the latent ones; exactly 0 where no edge is."""
        graph = self._fitted()
        return dense(graph.sparse) / np.outer(graph.scale, graph.scale)

    @cached_property
    def loadings_(self) -> Floats:
        """U, p × h: exactly 0 except for each latent variable's members.

        It is a block of `complete_precision_`. The loadings of factor analysis are
        `LatentNetwork.standardized_loadings_`.
        """
        graph = self._fitted()
        return graph.loadings / graph.scale[:, None]

    @cached_property
    def complete_precision_(self) -> Floats:
        """The precision matrix of all h + p variables, latent first: ``[[B, −Uᵀ], [−U, S]]``.

        Like its blocks, `precision_` and `covariance_`, it is in the data's units after any
        `transformation`; for rank and polychoric correlations, in those of normal scores. A column
        that was left out has unit variance and no edge.
        """
        latent, between = self._fitted().latent_precision, 0.0 - self.loadings_
        return np.block([[latent, between.T], [between, self.sparse_]])

    @cached_property
    def precision_(self) -> Floats:
        """S − U B⁻¹ Uᵀ, p × p: the inverse covariance matrix of the observed variables."""
        graph = self._fitted()
        return self.sparse_ - self.loadings_ @ (graph.score_weights / graph.scale[:, None]).T

    @cached_property
    def covariance_(self) -> Floats:
        """The inverse of `precision_`, p × p. See also `data_covariance_`."""
        graph = self._fitted()
        return graph.covariance * np.outer(graph.scale, graph.scale)

    @cached_property
    def data_covariance_(self) -> Floats:
        """The model's covariance in the data's own units under every `correlation`, p × p.

        After a `transformation` it is that of the residuals or returns, and with `adjust` that of
        rows whose covariates are at their means. A column that was left out has NaN, and the rest
        is positive definite. Under ``"rank"`` it is a little low for skewed columns with many ties.
        """
        from lvggm.model.units import data_covariance

        return data_covariance(self._fitted())

    @cached_property
    def location_(self) -> Floats:
        """The columns' means, in the units of `covariance_`; zeros after `fit_covariance`."""
        return self._fitted().location.copy()

    @cached_property
    def edge_frequency_(self) -> Floats | None:
        """The share of resamples that selected each edge, p × p; None without a bootstrap."""
        frequencies = self._fitted().frequencies
        return dense(frequencies.edges) if frequencies else None

    @cached_property
    def loading_frequency_(self) -> Floats | None:
        """The share of resamples that selected each loading, p × h; None without a bootstrap."""
        return getattr(self._fitted().frequencies, "loadings", None)

    @cached_property
    def n_samples_(self) -> int:
        """The number of cases behind the estimates: rows, each as often as its frequency weight.

        It counts only the held-out rows under `holdout`, and clusters if their means are fitted.
        """
        return self._fitted().n_samples

    @cached_property
    def shrinkage_(self) -> float:
        """How far a singular correlation matrix was moved toward the identity; usually 0."""
        return self._fitted().shrinkage

    @cached_property
    def converged_(self) -> bool:
        """Whether the estimate of the correlations and the search both converged."""
        return self._fitted().converged

    @cached_property
    def notes_(self) -> tuple[str, ...]:
        """What was done to the input, and the text of each warning."""
        remarks = self._fitted().remarks
        return (*remarks.notes, *remarks.warnings)

    def __dir__(self) -> Iterable[str]:
        """scikit-learn's reads every attribute, so that the Tab key would compute them all."""
        return object.__dir__(self)

    def _get_fitted_attr_html(self, doc_link: str = "") -> dict[str, Any]:
        """None for a Pipeline's diagram, which would also compute them all."""
        return {}

    @property
    def __custom_documentations__(self) -> dict[str, str | None]:
        """For IPython's ``net.loadings_?``, which would otherwise describe NumPy's arrays."""
        found = inspect.getmembers(type(self), lambda member: isinstance(member, cached_property))
        return {name: inspect.getdoc(member) for name, member in found}

    def _repr_html_inner(self) -> str:
        if not self.__sklearn_is_fitted__():
            return super()._repr_html_inner()
        from lvggm.report.notebook import model_html

        return model_html(self._gathered())

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        # scikit-learn hides `_repr_html_` under ``set_config(display="text")``.
        html = {"text/html": self._repr_html_()} if hasattr(self, "_repr_html_") else {}
        return {"text/plain": repr(self)} | html

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_graph")

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's ``locals()`` as they are, as scikit-learn requires."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    def _fitted(self) -> Graph:
        check_is_fitted(self)
        return self._graph

    def _gathered(self) -> Graph:
        """With all that has been worked out so far, on any level."""
        return self._fitted()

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
        (X,) = inputs.received(notes := list[str](), X=X)
        warn(notes, stacklevel=3)
        settings, X = graph.settings, row_columns.as_fitted(X, graph)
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
        self._graph, self._data = graph, data if self._linked else None
        self.n_features_in_ = len(graph.names)
        for name in _CHEAP & {*dir(self)}:
            getattr(self, name)
        return self


def warn(messages: Iterable[str], stacklevel: int) -> None:
    """`stacklevel` is as the caller would give it to `warnings.warn`."""
    for message in messages:
        category = ConvergenceWarning if pipeline.NOT_CONVERGED in message else DataWarning
        warnings.warn(message, category, stacklevel=stacklevel + 1)
