"""The model whose latent variables may be linked, with all that can be said of its fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lvggm._types import Floats, Ints, Texts
from lvggm.data.remarks import Remarks
from lvggm.estimators import inputs, pipeline, row_columns
from lvggm.estimators.base import Estimator, warn
from lvggm.inference.annotations import described, related_traits, set_table
from lvggm.inference.lavaan import lavaan_syntax
from lvggm.model import tables
from lvggm.model.graph import Graph
from lvggm.model.naming import renamed
from lvggm.model.nesting import level_table

if TYPE_CHECKING:
    from lvggm.report.digest import Summary


class LatentNetwork(Estimator):
    """A network of observed and latent variables, chosen from the data.

    Each of h latent variables has some of the p columns as its *members*. Columns may also be
    joined by direct *edges*, and latent variables by *links*. With the loadings U, the edges S and
    the links B, the precision (inverse covariance) matrix of the columns is S − U B⁻¹ Uᵀ.

    It is a scikit-learn transformer, so it also has ``fit_transform``, ``set_output``,
    ``get_params`` and ``set_params``. As the last line of a notebook's cell, a fitted one shows its
    answer and its graph. `to_frame` gives any matrix or vector with its labels.

    Fit measures, intervals, the other levels and the p × p matrices are computed on first use. The
    estimator holds a copy of the rows until every level has its intervals; a pickle or a saved
    model holds the results and no rows.

    Parameters
    ----------
    n_latent : int or "auto"
        The number of latent variables. That of another level in `level_table_` gives that level.
    groups : mapping, optional
        Fixes the latent variables: each one's name and its members, at least two. A column may be
        in several groups or in none. There is then one level. With ``edges="none"`` and
        ``latent_edges="all"`` the model is a confirmatory factor analysis.
    edges : "auto", "none", pairs of columns, or an earlier fit's `edge_table_`
        Search for direct edges, or have exactly these.
    latent_edges : "auto", "all", "none", pairs of names, or a `latent_edge_table_`
        The same for links. Pairs and tables need `groups`, whose names they use.
    group_size : int, optional
        Give every latent variable exactly this many members.
    max_latent : int, optional
        The most latent variables that ``"auto"`` may choose.
    correlation : {"auto", "pearson", "rank", "polychoric"}
        ``"rank"`` fits each column's normal scores, for skewed data, and ``"polychoric"`` the
        Gaussian variables behind ordered answers. ``"auto"`` is polychoric for items with few
        categories, and otherwise Pearson's.
    missing : {"em", "drop"}
        Use the rows with missing cells, or complete rows only.
    adjust : names of columns, optional
        Covariates, numeric or categorical, whose effect is removed. They are not variables of the
        graph, but `transform` and `score` need their columns.
    transformation : {None, "counts", "clr", "diff", "log-returns"}
        ``"counts"`` for genes at varying depth; centred log-ratios for shares; differences or log
        returns for series.
    most_variable : int, optional
        Fit only so many columns, those that vary most.
    weight_kind : {"frequency", "sampling"}
        Whether `sample_weight` counts repeats of a row, or corrects for how rows were drawn.
    serial : bool
        Whether the rows are in time order, and may depend on their neighbours.
    variation : {"total", "within", "between"}
        With `cluster`: fit the rows as they are, their deviations from their cluster's mean, or
        those means.
    holdout : float, optional
        Find the graph without this share of the rows, and estimate it on them alone.
    n_bootstrap : int
        Refit this many resamples, to learn how stable the answer is.
    n_jobs : int, optional
        Processes for the bootstrap: one by default, and -1 for all cores. The result does not
        depend on it.
    random_state : int, RandomState or None
        Seeds the resamples and the held-out rows. The search itself is not random.

    Attributes
    ----------
    n_features_in_ : int
        The number of variables, p.
    feature_names_in_ : ndarray
        Their names, if `X` had any. Covariates are not among them.
    """

    _linked = True
    # For estimators that were pickled before these parameters existed.
    weight_kind, serial, variation = "frequency", False, "total"
    most_variable: int | None = None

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
        self._keep(locals())

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        by: Any = None,
    ) -> Self:
        """Find the graph behind a table.

        Unusable data or settings raise a ValueError, mostly `InputError`. A fit that goes ahead
        may give a `DataWarning` or a `ConvergenceWarning`.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or AnnData
            Samples, one a row. NaN marks a missing cell. Every column is fitted, ids too, and text
            or dates are an error; an ordered Categorical counts as answers in its order. A column
            that is constant, empty or a copy is left out with a warning, but keeps its place in the
            matrices. An array's columns are named x0, x1, ..., and a parameter may give them by
            number.
        y : None
            Ignored.
        sample_weight : a column's name, or a number for each row, optional
            The rows' weights, of the kind that `weight_kind` says.
        cluster : a column's name, or a label for each row, optional
            Rows of one cluster, such as a person or a school, may depend on one another.
        by : a column's name, or a label for each row, optional
            Groups to compare. One graph is found after removing each group's means, its measurement
            invariance is tested, and the latent means are compared. Scores keep the differences
            between the groups' means.
        """
        X, sample_weight, cluster, by = inputs.received(
            notes := list[str](), X=X, sample_weight=sample_weight, cluster=cluster, by=by
        )
        settings, labels = self._settings(X), None
        settings, weights, clusters, taken = row_columns.of_rows(
            X, settings, sample_weight, cluster
        )
        if by is not None:
            X, name, labels = inputs.group_labels(X, by, settings.adjust)
            settings = replace(settings, by=name)
        if unfitted := tuple(taken - {*settings.adjust, settings.by}):
            X = inputs.set_aside(X, "The fit", unfitted)[0]
        source = replace(self._samples(X, settings.adjust), notes=notes)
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
        """A new estimator with this graph and its names, on every level, estimated on other data.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or AnnData
            Samples; or, with `n_samples`, their covariance or correlation matrix.
        n_samples : int, optional
            The number of rows behind a matrix.
        sample_weight, cluster
            As for `fit`. By default they come from the columns that this fit took them from.
        """
        graph, again = self._gathered(), clone(self)  # With its `set_output`.
        X, *asked = inputs.received(
            notes := list[str](), X=X, sample_weight=sample_weight, cluster=cluster
        )
        X = row_columns.as_fitted(X, graph)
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
        source = replace(source, names=graph.names, weights=weights, clusters=clusters, notes=notes)
        graph, data = pipeline.fit_again(graph, source, like)
        again.set_params(**self._with_settings(graph.settings).get_params())._adopt(graph, data)
        warn(graph.remarks.warnings, stacklevel=2)
        return again

    def rename(self, names: Mapping[str, str] | Iterable[str]) -> Self:
        """Name the latent variables, in place.

        Parameters
        ----------
        names : list or mapping
            A name for each in order, or for some, as in ``{"L1": "Anxiety"}``. A key is a present
            name on any level (L1, F2), or a variable, which stands for its latent variable.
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
        """Add labels, known sets and traits, in place and on every level. What is not given stays.

        Parameters
        ----------
        labels : mapping, Series, DataFrame or path, optional
            A label for each column. Short ones replace the names in figures and lists.
        sets : mapping, Series, DataFrame or path, optional
            Each known set's columns, or each column's set, for `enrichment_table_`.
        traits : DataFrame, Series, mapping, array, or names of columns of `X`, optional
            What is known of the rows of `X`, for `trait_table_`.
        X : DataFrame, array, sparse matrix or AnnData, optional
            The rows whose scores are related to `traits`.
        sample_weight, cluster
            As for `fit`. By default they come from the columns that the fit took them from.
        """
        from lvggm.io.read.side_files import read_labels, read_sets
        from lvggm.io.read.side_frames import traits_of

        graph, remarks = self._fitted(), Remarks()
        labels, sets, traits, X = inputs.received(
            remarks.notes, labels=labels, sets=sets, traits=traits, X=X
        )
        collected = inputs.received(remarks.notes, sample_weight=sample_weight, cluster=cluster)
        if labels is not None:
            labels = read_labels(labels, graph.names, remarks)
        if sets is not None:
            known = graph.descriptions | (labels or {})
            sets = read_sets(sets, graph.names, known, remarks)
        if traits is not None:
            X, traits = traits_of(graph, X, traits, tuple(collected), remarks)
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
        """A model that contains this one, in the syntax of R's lavaan.

        Parameters
        ----------
        approximate : bool
            Has no effect.
        """
        return lavaan_syntax(self._fitted())

    @cached_property
    def latent_names_(self) -> Texts:
        """The latent variables' names, which `rename` changes."""
        return self._fitted().latent_names.copy()

    @cached_property
    def groups_(self) -> dict[str, list[str]]:
        """Each latent variable's members, strongest first."""
        return {name: [*members] for name, members in self._fitted().groups.items()}

    @cached_property
    def labels_(self) -> Ints:
        """The latent variable of each column's largest standardised loading, from 0; or -1."""
        return self._fitted().labels.copy()

    @cached_property
    def standardized_loadings_(self) -> Floats:
        """The loadings of factor analysis, p × h: S⁻¹U with every variable at unit variance.

        An edge carries a little of a latent variable to columns that are not its members.
        """
        return self._fitted().standardized_loadings.copy()

    @cached_property
    def latent_correlation_(self) -> Floats:
        """The correlations of the latent variables, h × h."""
        return self._fitted().latent_correlation.copy()

    @cached_property
    def latent_precision_(self) -> Floats:
        """B, h × h, with a unit diagonal: exactly 0 where two latent variables have no link."""
        return self._fitted().latent_precision.copy()

    @cached_property
    def latent_table_(self) -> pd.DataFrame:
        """A row for each latent variable.

        - ``latent``, ``n_members``: its name and size; and on `facets_`, its ``parent``.
        - ``variance_explained``, ``omega``, ``alpha``: as the attributes of these names.
        - ``ave``: average variance extracted, its main members' mean squared correlation with it.
        - ``htmt``: the heterotrait-monotrait ratio with the nearest other latent variable.
        """
        return tables.latent_table(self._assessed())

    @cached_property
    def latent_edge_table_(self) -> pd.DataFrame:
        """A row for each link, strongest first.

        - ``source``, ``target``, ``correlation``: the two latent variables, and their correlation.
        - ``std_error``, ``ci_low``, ``ci_high``: its standard error and 95% interval, which take
          the graph as given.
        - ``weight``, ``partial_correlation``: Bₖₗ and −Bₖₗ, which holds the observed variables
          fixed too, and so is small.
        - ``frequency``: after a bootstrap, the share of resamples that selected it.
        """
        return tables.link_table(self._assessed())

    @cached_property
    def variable_table_(self) -> pd.DataFrame:
        """A row for each fitted ``variable``, with its ``latent`` variable and ``communality``.

        Where there are any, also its ``facet``, ``stability`` and ``description``. That is the
        label from `describe`, or the question in ``X.attrs["questions"]``, where `read_table`
        puts it.
        """
        return tables.variable_table(self._with_facets(assessed=True))

    @property
    def levels_(self) -> list[Self]:
        """Readings of the table from coarse to fine, as fitted networks, with this one among them.

        There are up to four, and above them a *general* level if one cause lies behind most of the
        others. Their latent variables are G1 on that level; L1, L2, ... on the default one; F1,
        F2, ... on `facets_`, in the order of their parents; and H12.1, H12.2, ... on any other, say
        with 12.

        Levels are fitted separately, so they nest only roughly. Each has its own `notes_` and
        `converged_`, and the facets' warnings also reach the default level. `holdout` and `refit`
        apply to all, the bootstrap and `by` to the default alone. Another level's `levels_` holds
        only itself.

        `fit` fits the default level alone. `facets_`, `facet_table_`, `variable_table_`, `plot` and
        `to_networkx` add the finest; this list, `level_table_`, `summary`, `report`, `save` and
        pickling add all.
        """
        levels = sorted([*self._others_, self], key=lambda level: level.n_latent_)
        return [*levels, self.facets_] if self.facets_ else levels

    @cached_property
    def level_table_(self) -> pd.DataFrame:
        """A row for each of `levels_`. NaN marks what does not apply, or is withheld.

        - ``n_latent``, ``default``, ``general``: h; whether it is this level; or the general one.
        - ``n_placed``, ``n_edges``: the variables that are members of a latent variable, and the
          direct edges.
        - ``criterion``: the extended BIC, at the same prices on every level. Finer levels often
          score lower.
        - ``variance_explained``: the share of all variance that is due to its latent variables.
        - ``omega_min``, ``omega_median``: their reliability.
        - ``single_loading``: the share of placed variables with one loading.
        - ``max_correlation``: the largest correlation of two latent variables, without its sign.
        - ``firmness``: the mean chance that, in a resample, a member would correlate more with the
          sum of the rest of its group than with the nearest other group's sum, by Gaussian sampling
          error. It takes the groups as given, so it tends to be higher than `stability_`.
        - ``nesting``: of the variables placed on this level and the one above, the share that fall
          under their latent variable's parent there.
        - ``rmsea``, ``cfi``, ``srmr``, ``converged``: its fit. A coarse level makes up for missing
          causes with edges, so read these beside ``n_edges``.
        """
        return level_table(self._whole())

    @cached_property
    def facets_(self) -> Self | None:
        """The finest of `levels_`, or None if none is finer than this one."""
        facets = self._fit_levels(facets_only=True).facets
        return self._level(facets) if facets else None

    @cached_property
    def facet_table_(self) -> pd.DataFrame:
        """The `loading_table_` of `facets_`, by ``facet`` and ``parent``; no rows without any."""
        if self.facets_:
            self.facets_._assessed()
        return tables.facet_table(self._with_facets(assessed=True))

    @cached_property
    def parents_(self) -> Ints | None:
        """The default level's latent variable that holds most of each facet's members.

        It is counted from 0, with -1 for none. None except on `facets_`.
        """
        return self._fitted().parents

    @property
    def fit_measures_(self) -> dict[str, float] | None:
        """How well the model fits, by lavaan's definitions. NaN marks a measure that is withheld.

        - ``chi2``, ``df``, ``p_value``: the test against free correlations, on ``n`` rows.
        - ``rmsea``, ``rmsea_low``, ``rmsea_high``: the RMSEA and its 90% interval.
        - ``cfi``, ``tli``: against independent variables, whose test is ``baseline_chi2`` on
          ``baseline_df``.
        - ``srmr``: the root mean square of the residual correlations.
        - ``scaling``: what divides the chi-square if the data are not Gaussian. The keys that end
          in ``_unscaled`` have the values without it.
        - ``kmo``, ``bartlett_chi2``, ``bartlett_p_value``: sampling adequacy, and Bartlett's test.

        Like the other measures, it is None if they could not be computed, or were not saved.
        """
        return self._measure("fit_measures")

    @property
    def residuals_(self) -> Floats | None:
        """The data's correlations less the model's, p × p; None above 1,000 columns."""
        return self._measure("residuals")

    @cached_property
    def misfit_table_(self) -> pd.DataFrame:
        """The absent edges, loadings and links that would improve the fit most.

        - ``kind``, ``source``, ``target``: which it is.
        - ``modification_index``: about how far the chi-square would fall if it were added.
        - ``partial_correlation``: about the one that it would get.
        """
        return tables.misfit_table(self._assessed())

    @property
    def communalities_(self) -> Floats | None:
        """The share of each column's variance that is due to latent variables."""
        return self._measure("communalities")

    @property
    def variance_explained_(self) -> Floats | None:
        """Each latent variable's share of all variance. They sum to the mean communality."""
        return self._measure("variance_explained")

    @property
    def omega_(self) -> Floats | None:
        """For each latent variable, the reliability of its main members' sum: McDonald's omega.

        Main members are those that load most on it. In the sum, the negative ones are reversed.
        """
        return self._measure("omega")

    @property
    def alpha_(self) -> Floats | None:
        """Cronbach's alpha of the same sums as `omega_`."""
        return self._measure("alpha")

    @property
    def inference_notes_(self) -> tuple[str, ...] | None:
        """How the intervals and fit measures were made, or why they are withheld as NaN."""
        return self._measure("notes")

    @cached_property
    def stability_(self) -> Floats | None:
        """The share of resamples in which each column kept its latent variable, or None."""
        return getattr(self._fitted().frequencies, "stays", None)

    @cached_property
    def n_latent_frequency_(self) -> dict[int, float] | None:
        """The share of resamples with each number of latent variables; None without a bootstrap."""
        return getattr(self._fitted().frequencies, "n_latent", None)

    @cached_property
    def latent_edge_frequency_(self) -> Floats | None:
        """The share of resamples that selected each link, h × h; None without a bootstrap."""
        return getattr(self._fitted().frequencies, "links", None)

    @cached_property
    def invariance_table_(self) -> pd.DataFrame | None:
        """The tests of measurement invariance; None without ``fit(X, by=...)``, or if withheld.

        The rows are the ``configural``, ``metric`` and ``scalar`` models. Each has its fit
        measures, and against the row above ``chi2_change``, ``df_change``, ``p_value``,
        ``cfi_change`` and ``rmsea_change``.
        """
        table = self._compared("invariance")
        return None if table is None else table.set_index("model")

    @cached_property
    def latent_mean_table_(self) -> pd.DataFrame | None:
        """A row for each ``group`` and ``latent`` variable; None like `invariance_table_`.

        The first group has mean 0 and variance 1. ``mean`` and ``variance``, with their standard
        errors and intervals, come from the scalar model. The columns that start with ``partial_``
        come from the model that frees the differing items: publish these if any was freed.
        """
        return self._compared("means")

    @cached_property
    def difference_table_(self) -> pd.DataFrame | None:
        """A test of each value across the groups, smallest p-value first; None without `by`.

        - ``kind``, ``source``, ``target``: the loading, intercept, threshold, edge or link.
        - ``estimate_GROUP``, ``std_error_GROUP``: its value in each group.
        - ``statistic``, ``df``, ``p_value``: the F test.
        - ``p_adjusted``, ``differs``: after Holm's correction, and whether that is under 0.05.
        - ``freed``: whether the partial model lets it differ.
        """
        return self._compared("table")

    @cached_property
    def group_fit_table_(self) -> pd.DataFrame | None:
        """The graph's fit measures in each ``group``; None without `by`."""
        return self._compared("fit")

    @cached_property
    def enrichment_table_(self) -> pd.DataFrame | None:
        """Each latent variable's best known set, and others with a ``p_value`` up to 0.05.

        None before ``describe(sets=...)``. Of the ``latent`` variable's ``n_members``, ``overlap``
        are among the ``set_size`` fitted columns of the ``set``: ``fold`` times as many as
        expected. ``members`` lists them. ``p_adjusted`` is Benjamini and Hochberg's.
        """
        return set_table(self._fitted())

    @cached_property
    def trait_table_(self) -> pd.DataFrame | None:
        """Each ``latent`` score's ``correlation`` with each ``trait``, over ``n`` cases.

        None before ``describe(traits=...)``. A ``category`` is compared with the rest. ``test``
        says where ``p_value`` comes from, and ``p_adjusted`` is Benjamini and Hochberg's.
        """
        return related_traits(self._fitted())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds every level with its assessment, and so none of the rows."""
        if self.__sklearn_is_fitted__():
            self._whole()
        return super().__getstate__()

    def _measure(self, name: str) -> Any:
        return getattr(self._assessed().assessment, name, None)

    def _compared(self, name: str) -> pd.DataFrame | None:
        table = getattr(self._fitted().comparison, name, None)
        return None if table is None else table.copy()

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
