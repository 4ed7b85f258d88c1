"""The model whose latent variables may be linked, with all that can be said of its fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lvggm.data.prepare import Prepared
from lvggm.data.remarks import Remarks
from lvggm.estimators import inputs, pipeline, row_columns
from lvggm.estimators.base import Estimator, warn
from lvggm.inference.annotations import described, related_traits, set_table
from lvggm.inference.lavaan import lavaan_syntax
from lvggm.model.graph import Graph
from lvggm.model.naming import renamed
from lvggm.model.nesting import level_table
from lvggm.model.tables import misfit_table

if TYPE_CHECKING:
    from lvggm.report.digest import Summary


def _table(name: str) -> Any:
    """An attribute that is the graph's table of this name, with its intervals."""
    return cached_property(lambda self: getattr(self._assessed(), name).copy())


def _measure(name: str) -> Any:
    """An attribute that is this field of the assessment, or None without one."""
    return property(lambda self: getattr(self._assessed().assessment, name, None))


class LatentNetwork(Estimator):
    """A network of observed and latent variables, chosen from the data.

    Variables may be joined by direct edges, load on latent variables, and latent variables may
    be joined by links. With S, U and B holding the three, the precision matrix of the observed
    variables is S - U B⁻¹ Uᵀ.

    Parameters
    ----------
    n_latent : int or "auto"
        The number of latent variables. That of another level in `level_table_` gives that level.
    groups : mapping, optional
        Fix the latent variables: each one's name, and its members' names (or an array's columns).
    edges : "auto", "none" or pairs of variables
        Search for direct edges, or have these and no others.
    latent_edges : "auto", "all", "none" or pairs of the names in `groups`
        The same for links.
    group_size : int, optional
        Give every latent variable exactly this many members.
    max_latent : int, optional
        The most latent variables that ``"auto"`` may choose.
    correlation : "auto", "pearson", "rank" or "polychoric"
        ``"auto"`` is polychoric for items with few categories, and otherwise Pearson's.
    missing : "em" or "drop"
        Use rows with NaNs, or drop them.
    adjust : names of columns, optional
        Covariates, numeric or categorical, whose effect is removed. They are not variables.
    transformation : "counts", "clr", "diff" or "log-returns", optional
        For counts of genes at varying depth; centred log-ratios for shares; differences or log
        returns for series.
    most_variable : int, optional
        Fit only so many columns, those that vary most.
    weight_kind : "frequency" or "sampling"
        Whether `sample_weight` counts repeats of a row, or corrects for how rows were drawn.
    serial : bool
        The rows are in time order, and may depend on their neighbours.
    variation : "total", "within" or "between"
        With `cluster`: fit the rows as they are, their deviations from their cluster's mean, or
        those means.
    holdout : float, optional
        Find the graph without this share of the rows, and estimate it on them alone.
    n_bootstrap : int
        Refit this many resamples, to learn how stable the answer is.
    n_jobs : int, optional
        Processes for the bootstrap; -1 uses all cores. The result does not depend on it.
    random_state : int, RandomState or None
        Seeds the resamples and the held-out rows. The search itself is not random.

    Attributes
    ----------
    n_latent_, latent_names_, groups_
        How many latent variables there are, their names, and each one's members.
    labels_ : ndarray
        The column of each variable's largest standardised loading, or -1.
    sparse_, loadings_, latent_precision_ : ndarray
        S, U and B, in the data's units and with exact zeros.
    standardized_loadings_, latent_correlation_ : ndarray
    levels_ : list of LatentNetwork
        From coarse to fine, with this one among them. The others are fitted on first use.
    level_table_ : DataFrame
        A row for each level, with the evidence for it.
    facets_ : LatentNetwork or None
        The finest level, if it is finer than this one. Its `parents_` holds each facet's latent
        variable on this level, or -1.
    edge_table_, loading_table_, latent_edge_table_ : DataFrame
        With standard errors and 95% intervals, which are computed on first use.
    latent_table_, variable_table_, facet_table_, selection_table_ : DataFrame
    fit_measures_ : dict
        chi2, df, p_value, rmsea with its interval, cfi, tli, srmr, kmo and others.
    misfit_table_ : DataFrame
        The absent edges, loadings and links that would improve the fit most.
    residuals_, communalities_, variance_explained_ : ndarray
    omega_, alpha_ : ndarray
        The reliability of the sum of each latent variable's columns, and its Cronbach's alpha.
    inference_notes_ : tuple of str
        How the intervals and fit measures were made, or why they are withheld.
    stability_, n_latent_frequency_, latent_edge_frequency_
        From the bootstrap, or None.
    invariance_table_, latent_mean_table_, difference_table_, group_fit_table_ : DataFrame or None
        From ``fit(X, by=...)``.
    enrichment_table_, trait_table_ : DataFrame or None
        From `describe`.

    It also has every attribute of `LatentGraphicalModel`.
    """

    _linked = True
    _data: Prepared | None = None  # Held until every level has been assessed.
    # For estimators that were pickled before these parameters existed.
    weight_kind, serial, variation = "frequency", False, "total"
    most_variable: int | None = None

    latent_edge_table_ = _table("link_table")
    latent_table_ = _table("latent_table")
    fit_measures_ = _measure("fit_measures")
    residuals_ = _measure("residuals")
    communalities_ = _measure("communalities")
    variance_explained_ = _measure("variance_explained")
    omega_ = _measure("omega")
    alpha_ = _measure("alpha")
    inference_notes_ = _measure("notes")

    def __init__(
        self,
        n_latent: int | str = "auto",
        *,
        groups: Mapping[str, Iterable[Any]] | None = None,
        edges: str | Iterable[tuple[Any, Any]] = "auto",
        latent_edges: str | Iterable[tuple[str, str]] = "auto",
        group_size: int | None = None,
        max_latent: int | None = None,
        correlation: str = "auto",
        missing: str = "em",
        adjust: Iterable[Any] | None = None,
        transformation: str | None = None,
        most_variable: int | None = None,
        weight_kind: str = "frequency",
        serial: bool = False,
        variation: str = "total",
        holdout: float | None = None,
        n_bootstrap: int = 0,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_latent = n_latent
        self.groups = groups
        self.edges = edges
        self.latent_edges = latent_edges
        self.group_size = group_size
        self.max_latent = max_latent
        self.correlation = correlation
        self.missing = missing
        self.adjust = adjust
        self.transformation = transformation
        self.most_variable = most_variable
        self.weight_kind = weight_kind
        self.serial = serial
        self.variation = variation
        self.holdout = holdout
        self.n_bootstrap = n_bootstrap
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        by: Any = None,
    ) -> Self:
        """Fit samples, one a row. NaN marks a missing cell.

        The other three are each a column's name, or a value for each row. Rows of one `cluster`,
        such as a person or a school, may depend on one another. The groups of `by` share one graph,
        which is tested for measurement invariance, and their latent means are compared.
        """
        settings, labels = self._settings(X := inputs.plain(X)), None
        settings, weights, clusters, taken = row_columns.of_rows(
            X, settings, sample_weight, cluster
        )
        if by is not None:
            X, name, labels = inputs.group_labels(X, by, settings.adjust)
            settings = replace(settings, by=name)
        if unfitted := tuple(taken - {*settings.adjust, settings.by}):
            X = inputs.set_aside(X, "The fit", unfitted)[0]
        source = self._samples(X, settings.adjust)
        return self._fit(
            replace(source, groups=labels, weights=weights, clusters=clusters), settings
        )

    def refit(
        self,
        X: ArrayLike,
        n_samples: float | None = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
    ) -> Self:
        """A new estimator: this one's members, edges, links and names, estimated on other data.

        `X` holds samples, or with `n_samples` a covariance or correlation matrix. Weights and
        clusters come from the columns that this fit took them from, unless they are given.
        """
        graph, again = self._gathered(), clone(self)  # With its `set_output`.
        X, asked = row_columns.as_fitted(inputs.plain(X), graph), [sample_weight, cluster]
        for at, name in enumerate((graph.settings.weights, graph.settings.cluster)):
            if name and asked[at] is None and row_columns.has_column(X, name):
                asked[at] = name
            elif name and asked[at] is None:
                warn([f"The first fit allowed for {name!r}, which these data lack."], stacklevel=2)
        like, weights, clusters, _ = row_columns.of_rows(X, graph.settings, *asked)
        X = inputs.in_order(X, graph.names, graph.settings.adjust, matrix=n_samples is not None)
        if n_samples is None:
            source = again._samples(X, graph.settings.adjust)
        else:
            source = again._matrix(X, n_samples, repair=False)
        source = replace(source, names=graph.names, weights=weights, clusters=clusters)
        graph, data = pipeline.fit_again(graph, source, like)
        again.set_params(**self._with_settings(graph.settings).get_params())._adopt(graph, data)
        warn(graph.remarks.warnings, stacklevel=2)
        return again

    def rename(self, names: Mapping[str, str] | Iterable[str]) -> Self:
        """Name the latent variables in place: all in order, or some as ``{"L1": "Anxiety"}``.

        A key may also be on another level, or be a variable, which stands for its latent variable.
        """
        graph = self._fitted()
        if isinstance(names, Mapping) and {*map(str, names)} - {*graph.latent_names, *graph.names}:
            self._fit_levels()
        return self._adopt(renamed(self._gathered(), names), self._data)

    def describe(
        self,
        labels: Any = None,
        sets: Any = None,
        traits: Any = None,
        X: Any = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
    ) -> Self:
        """Add what else is known, in place and on every level. What is not given stays.

        `labels` gives each column a label, and `sets` gives each known set its columns, or each
        column its set: as a mapping, Series, frame or path. `traits` are those of the rows of `X`:
        a frame, Series, mapping or array, or names of its columns. Weights and clusters come from
        the columns that the fit took them from, unless they are given.
        """
        from lvggm.io.read.side_files import read_labels, read_sets
        from lvggm.io.read.side_frames import traits_of

        graph, remarks = self._fitted(), Remarks()
        if labels is not None:
            labels = read_labels(inputs.plain(labels), graph.names, remarks)
        if sets is not None:
            known = graph.descriptions | (labels or {})
            sets = read_sets(inputs.plain(sets), graph.names, known, remarks)
        if traits is not None:
            X, traits = traits_of(graph, X, traits, (sample_weight, cluster), remarks)
        self._fit_levels()
        graph = described(
            self._gathered(),
            labels,
            sets,
            traits,
            lambda at: np.asarray(self._level(at).transform(X)),
        )
        self._adopt(graph, self._data)
        self.notes_ += (*remarks.notes, *remarks.warnings)
        warn(remarks.warnings, stacklevel=2)
        return self

    def summary(self) -> "Summary":
        """The result as text to read. It also has ``methods``, ``to_latex`` and ``to_html``."""
        from lvggm.report.digest import Summary

        return Summary(self._whole())

    def to_lavaan(self, *, approximate: bool = False) -> str:
        """A model in lavaan's syntax that contains this one. `approximate` has no effect."""
        return lavaan_syntax(self._fitted())

    @cached_property
    def facets_(self) -> Self | None:
        facets = self._fit_levels(facets_only=True).facets
        return self._level(facets) if facets else None

    @property
    def levels_(self) -> list[Self]:
        levels = sorted([*self._others_, self], key=lambda level: level.n_latent_)
        return [*levels, self.facets_] if self.facets_ else levels

    @cached_property
    def level_table_(self) -> pd.DataFrame:
        return level_table(self._whole())

    @cached_property
    def misfit_table_(self) -> pd.DataFrame:
        return misfit_table(self._assessed())

    @cached_property
    def facet_table_(self) -> pd.DataFrame:
        if self.facets_:
            self.facets_._assessed()
        return self._with_facets(assessed=True).facet_table.copy()

    @cached_property
    def variable_table_(self) -> pd.DataFrame:
        return self._with_facets(assessed=True).variable_table.copy()

    @cached_property
    def enrichment_table_(self) -> pd.DataFrame | None:
        return set_table(self._fitted())

    @cached_property
    def trait_table_(self) -> pd.DataFrame | None:
        return related_traits(self._fitted())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds every level with its assessment, and so none of the rows."""
        if self.__sklearn_is_fitted__():
            self._whole()
        return super().__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1.0 may lack these tables."""
        later = ("invariance_table_", "latent_mean_table_") * ("_graph" in state)
        super().__setstate__(dict.fromkeys(later) | state)

    @cached_property
    def _others_(self) -> list[Self]:
        return [self._level(graph) for graph in self._fit_levels().others]

    def _level(self, graph: Graph) -> Self:
        level = clone(self)
        if hasattr(self, "feature_names_in_"):
            level.feature_names_in_ = self.feature_names_in_
        return level._adopt(graph, self._data)

    def _fit_levels(self, *, facets_only: bool = False) -> Graph:
        graph = self._fitted()
        if graph.pending:
            self._advance(pipeline.with_levels(graph, facets_only=facets_only))
        return self._graph

    def _assessed(self) -> Graph:
        graph = self._fitted()
        if self._data is not None:
            self._advance(pipeline.assessed(graph, self._data))
            if not graph.pending and len(graph.levels) == 1:
                self._data = None
        return self._graph

    def _advance(self, graph: Graph) -> None:
        """Take the same graph with more worked out, and pass on the warnings that this gave."""
        new = graph.remarks.warnings[len(self._graph.remarks.warnings) :]
        self._graph, self.notes_ = graph, (*self.notes_, *new)
        warn(new, stacklevel=4)

    def _with_facets(self, assessed: bool) -> Graph:
        super()._with_facets(assessed)
        return self._gathered() if self.facets_ else self._graph

    def _whole(self) -> Graph:
        for level in self.levels_:
            level._assessed()
        self._data = None
        return self._gathered()

    def _gathered(self) -> Graph:
        """With the names and assessments of those levels that have an estimator by now."""
        graph, made = self._fitted(), vars(self)
        if made.get("facets_"):
            graph = replace(graph, facets=made["facets_"]._graph)
        if made.get("_others_"):
            graph = replace(graph, others=tuple(level._graph for level in self._others_))
        return graph

    def _adopt(self, graph: Graph, data: Prepared | None = None) -> Self:
        super()._adopt(graph)
        frequencies, comparison = graph.frequencies, graph.comparison
        self._data = data
        self.latent_names_ = graph.latent_names.copy()
        self.groups_ = {name: [*members] for name, members in graph.groups.items()}
        self.labels_ = graph.labels.copy()
        self.latent_precision_ = graph.latent_precision.copy()
        self.latent_correlation_ = graph.latent_correlation.copy()
        self.standardized_loadings_ = graph.standardized_loadings.copy()
        self.parents_ = graph.parents
        self.stability_ = frequencies and frequencies.stays
        self.n_latent_frequency_ = frequencies and frequencies.n_latent
        self.latent_edge_frequency_ = frequencies and frequencies.links
        self.difference_table_ = comparison and comparison.table.copy()
        self.group_fit_table_ = comparison and comparison.fit.copy()
        self.invariance_table_ = self.latent_mean_table_ = None
        if comparison and comparison.invariance is not None and comparison.means is not None:
            self.invariance_table_ = comparison.invariance.set_index("model")
            self.latent_mean_table_ = comparison.means.copy()
        return self
