"""A fitted graph, and the values that follow from its matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from lvggm import __version__
from lvggm._types import Bools, Floats, Ints, Texts
from lvggm.data.correlate.gram import row_chunks
from lvggm.data.precision import Factored
from lvggm.data.remarks import Remarks
from lvggm.data.standardiser import Standardiser
from lvggm.model.factorisation import Factorisation
from lvggm.model.settings import Settings

if TYPE_CHECKING:
    from lvggm.inference.annotations import Annotations
    from lvggm.inference.results import Assessment, Comparison

_SHARED = ("standardiser", "settings", "descriptions", "n_search_rows", "version")


@dataclass(frozen=True)
class Frequencies:
    """Shares of the fitted resamples. A saved model of version 1 lacks the last three.

    Attributes
    ----------
    edges, loadings, links : that selected each entry of S, U and B.
    n_latent : that had each number of latent variables.
    stays : in which each variable kept its latent variable, or kept having none.
    """

    edges: csr_array
    loadings: Floats
    n_fitted: int
    n_degenerate: int
    links: Floats | None = None
    n_latent: dict[int, float] | None = None
    stays: Floats | None = None

    def of_edges(self, rows: Ints, columns: Ints) -> Floats:
        # Earlier releases pickled a dense matrix.
        return csr_array(self.edges)[rows, columns] if len(rows) else np.empty(0)


@dataclass(frozen=True)
class Graph:
    """`sparse` and `loadings` are in standardised units; `scale` leads to the data's.

    Only `covariance` and `covariance_among` make a p x p matrix.
    """

    names: Texts
    standardiser: Standardiser
    sparse: csr_array
    loadings: Floats
    n_samples: int
    effective_n_samples: float
    shrinkage: float
    criterion: float
    converged: bool
    selection: list[dict[str, Any]]
    settings: Settings
    remarks: Remarks
    frequencies: Frequencies | None = None
    links: Floats | None = None  # B; None in the paper's model, where it is the identity.
    facets: "Graph | None" = None
    parents: Ints | None = None  # On the finer level: each facet's broad latent variable, or -1.
    given_names: tuple[str, ...] | None = None  # The user's, for the latent variables.
    descriptions: dict[str, str] = field(default_factory=dict)  # Such as question text.
    correlation_kind: str = "pearson"  # What "auto" came to.
    assessment: "Assessment | None" = None
    comparison: "Comparison | None" = None
    n_search_rows: int | None = None  # Where it was found, if `n_samples` rows were held out.
    broad_names: tuple[str, ...] = ()  # What `parents` refers to.
    # A saved rank model of version 1 keeps its densities: those of the normal scores.
    densities_of_scores: bool = False
    others: "tuple[Graph, ...]" = ()  # The levels besides this one and its facets.
    # Fits the levels that are still missing: given True the facets, and given False the others.
    pending: "Callable[[bool], list[Graph]] | None" = None
    n_units: int | None = None  # The clusters or blocks of the `n_samples` rows.
    least_loading: float = 0.0  # That the search kept. Earlier releases had no such floor.
    general: bool = False  # Its one latent variable lies behind most of the default level's.
    prefix: str = ""  # Of the latent variables' names, on a level among `others`.
    by_convention: bool = False  # Read from communities, and not chosen by the lowest score.
    annotations: "Annotations | None" = None  # From labels, known sets and traits.
    version: str = __version__  # Of the lvggm that fitted it.

    def __post_init__(self) -> None:
        """The other levels follow whatever the levels share."""
        if isinstance(self.sparse, np.ndarray):  # As in the pickles of earlier releases.
            object.__setattr__(self, "sparse", csr_array(self.sparse))
        if self.facets or self.others:
            shared = {name: getattr(self, name) for name in _SHARED}
            shared["broad_names"] = tuple(self.latent_names)
            object.__setattr__(self, "facets", self.facets and replace(self.facets, **shared))
            object.__setattr__(self, "others", tuple(replace(at, **shared) for at in self.others))

    @property
    def levels(self) -> "list[Graph]":
        """Those fitted so far, from coarse to fine, with this one among them."""
        levels = sorted([*self.others, self], key=lambda level: level.n_latent)
        return [*levels, self.facets] if self.facets else levels

    def with_levels(self, *, facets_only: bool = False) -> "Graph":
        """With the pending levels fitted."""
        if self.pending is None:
            return self
        facets = self.facets or next(iter(self.pending(True)), None)
        if facets_only:
            return replace(self, facets=facets)
        return replace(self, facets=facets, others=tuple(self.pending(False)), pending=None)

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached values, which may be large or, as a sparse factor, unpicklable."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled fewer fields, and the very first its cached values too."""
        known = {name: state[name] for name in self.__dataclass_fields__ if name in state}
        known.setdefault("version", "0.1.0")
        if "standardiser" not in state:
            parts = [state[name] for name in ("used", "location", "scale", "knots")]
            known["standardiser"] = Standardiser(*parts)
            known["correlation_kind"] = state["settings"].correlation
            known["densities_of_scores"] = bool(state["knots"])
        self.__dict__.update(vars(Graph(**known)))

    @property
    def used(self) -> Bools:
        return self.standardiser.used

    @property
    def location(self) -> Floats:
        return self.standardiser.location

    @property
    def scale(self) -> Floats:
        return self.standardiser.scale

    @property
    def other_columns(self) -> set[str]:
        """The input's columns that are not variables: covariates, groups, weights and clusters."""
        settings = self.settings
        named = filter(None, (*settings.adjust, settings.by, settings.weights, settings.cluster))
        return set(named) - set(self.names)

    @property
    def n_latent(self) -> int:
        return self.loadings.shape[1]

    @cached_property
    def latent_names(self) -> Texts:
        """The user's, or L1, L2, ... (F1, ... for facets) after `_` if a column has such a name."""
        if self.given_names is not None:
            return np.array(self.given_names, dtype=object)
        letter = self.prefix or ("L" if self.parents is None else "F")
        names = [f"{letter}{number + 1}" for number in range(self.n_latent)]
        while not set(names).isdisjoint([*self.names, *self.broad_names]):
            names = [f"_{name}" for name in names]
        return np.array(names, dtype=object)

    def precision_among(self, columns: Bools) -> Factored:
        """Of the standardised variables. The columns must include all that are used."""
        parts = self.sparse[columns][:, columns], self.score_weights[columns]
        return Factored(*parts, self.loadings[columns], self.log_determinant)

    @cached_property
    def latent_precision(self) -> Floats:
        return np.eye(self.n_latent) if self.links is None else self.links

    @cached_property
    def score_weights(self) -> Floats:
        """U B⁻¹, which takes a standardised row to the mean of the latent variables."""
        return np.asarray(np.linalg.solve(self.latent_precision, self.loadings.T).T, dtype=float)

    @cached_property
    def regressions(self) -> Floats:
        """S⁻¹ U, which takes the latent variables to the mean of a standardised row."""
        return self.factorisation.solve(self.loadings)

    @cached_property
    def factorisation(self) -> Factorisation:
        """Of S."""
        return Factorisation(self.sparse)

    @cached_property
    def log_determinant(self) -> float:
        """Of the precision. Raises LinAlgError if the model is not positive definite."""
        given, marginal = (
            2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()
            for matrix in (self.latent_precision, self.latent_covariance)
        )
        return float(self.factorisation.log_determinant - marginal - given)

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of `covariance`."""
        common = np.vecdot(self.regressions @ self.latent_covariance, self.regressions)
        return self.factorisation.inverse_diagonal() + common

    @cached_property
    def latent_covariance(self) -> Floats:
        inverse = np.linalg.inv(self.latent_precision - self.loadings.T @ self.regressions)
        return (inverse + inverse.T) / 2

    @cached_property
    def latent_correlation(self) -> Floats:
        deviations = np.sqrt(self.latent_covariance.diagonal())
        return self.latent_covariance / np.outer(deviations, deviations)

    @cached_property
    def standardized_loadings(self) -> Floats:
        """`regressions` with every variable, latent or observed, at unit variance in the model."""
        latent = np.sqrt(self.latent_covariance.diagonal())
        return self.regressions * latent / np.sqrt(self.variances)[:, None]

    @cached_property
    def labels(self) -> Ints:
        """The latent variable of each variable's largest standardised loading, or -1."""
        sizes = np.where(self.loadings != 0, np.abs(self.standardized_loadings), -1.0)
        return np.column_stack((np.full(len(sizes), -0.5), sizes)).argmax(axis=1) - 1

    @cached_property
    def covariance(self) -> Floats:
        """Of the standardised variables."""
        return self.covariance_among(np.ones(len(self.names), bool))

    def covariance_among(self, columns: Bools) -> Floats:
        """By Woodbury's identity."""
        root = self.regressions[columns] @ np.linalg.cholesky(self.latent_covariance)
        covariance, every = root @ root.T, np.flatnonzero(columns)
        for rows in row_chunks(len(root)):
            # Half to the columns and half to the rows, so that the sum is symmetric.
            half = self.factorisation.inverse(every[rows], every) / 2
            covariance[rows] += half
            covariance[:, rows] += half.T
        return covariance

    @cached_property
    def partial_loadings(self) -> Floats:
        return self.loadings / np.sqrt(self.sparse.diagonal())[:, None]

    @cached_property
    def partial_edges(self) -> Floats:
        """At `edge_pairs`, the partial correlations given all other variables."""
        root, (rows, columns) = np.sqrt(self.sparse.diagonal()), self.edge_pairs
        return -self.edge_weights / (root[rows] * root[columns])

    @cached_property
    def partial_links(self) -> Floats:
        """B has a unit diagonal, so these are its other entries, negated."""
        return np.eye(self.n_latent) - self.latent_precision

    @cached_property
    def edge_pairs(self) -> tuple[Ints, Ints]:
        return _upper_entries(self.sparse)

    @cached_property
    def edge_weights(self) -> Floats:
        """The entries of S at `edge_pairs`."""
        entries = self.sparse.tocoo()
        return entries.data[(entries.row < entries.col) & (entries.data != 0)]

    @cached_property
    def link_pairs(self) -> tuple[Ints, Ints]:
        return _upper_entries(self.latent_precision)

    @cached_property
    def loading_pairs(self) -> tuple[Ints, Ints]:
        """The rows and columns of the loadings: by latent variable, strongest first."""
        i, k = np.nonzero(self.loadings)
        strengths = self.partial_loadings if self.links is None else self.standardized_loadings
        order = np.lexsort((by_strength(strengths[i, k]), k))
        return i[order], k[order]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """Each latent variable's members, strongest first."""
        rows, latents = self.loading_pairs
        return {name: [*self.names[rows[latents == k]]] for k, name in enumerate(self.latent_names)}


def by_strength(values: Floats) -> Floats:
    """A key to sort by. It is rounded, so that equal values keep their order on every machine."""
    return -np.abs(values).round(9)


def _upper_entries(matrix: Floats | csr_array) -> tuple[Ints, Ints]:
    rows, columns = (at.astype(np.int64) for at in matrix.nonzero())
    return rows[rows < columns], columns[rows < columns]
