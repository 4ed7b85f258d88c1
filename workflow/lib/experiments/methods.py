"""The methods that a scenario can name. Those of one draw share their convex fits."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import pandas as pd

from experiments import peers
from experiments.estimate import Estimate, Knowledge
from experiments.penalties import NO_LATENTS, effective_rank, match_edges, match_truth
from experiments.refits import factor_start, grown_start, refine
from experiments.samples import Sample
from experiments.scenarios import Draw
from lvggm import LatentGraphicalModel, LatentNetwork
from lvggm._types import Floats
from lvggm.convex.consolidate import consolidate, consolidate_atoms, truncate
from lvggm.convex.gauges import Gauge, Levels, Trace
from lvggm.convex.problem import Solution
from lvggm.convex.rotation import principal_atoms, varimax
from lvggm.convex.solving import as_factors, solve
from lvggm.data.checks import quoted
from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.selection.request import Structure

Fitted = TypeVar("Fitted", LatentGraphicalModel, LatentNetwork)


class Methods:
    """Each public method fits the sample under its name in the scenario schema."""

    def __init__(self, draw: Draw, sample: Sample, remarks: Remarks) -> None:
        prepared = prepare_rows(sample.rows, sample.names, remarks)
        if not prepared.used.all():
            raise InputError(
                f"Remove the constant columns: {quoted(sample.names[~prepared.used])}."
            )
        self._draw, self._sample, self._moments = draw, sample, prepared.moments
        self._scale = self._moments.scale
        self._units = np.outer(self._scale, self._scale)
        self._covariance = self._moments.correlation * self._units
        self._known = Knowledge.of(draw, sample.truth, len(self._scale))

    def omega_raw(self) -> Estimate:
        return Estimate.of(self._omega_optimum)

    def omega(self) -> Estimate:
        return Estimate.of(self._consolidated)

    def trace_eigen(self) -> Estimate:
        fit = self._trace_optimum
        eigenvectors = principal_atoms(fit.factors.T, effective_rank(fit.factors))
        return replace(Estimate.of(fit), loadings=as_factors(eigenvectors))

    def trace_varimax(self) -> Estimate:
        return self._rotated(Estimate.of(self._trace_optimum))

    def trace_exchange(self) -> Estimate:
        """Ω's own consolidation, but from the trace fit. It shows what Ω's optimum adds."""
        fit, problem = self._trace_optimum, self._omega_optimum._problem
        best = consolidate_atoms(problem, fit.sparse, fit.factors.T, self._known.n_latent)
        converged = fit.converged and best.converged
        penalties = float(problem.alpha), problem.beta
        return Estimate(best.sparse, as_factors(best.atoms), converged, *penalties)

    def refit_omega(self) -> Estimate:
        return self._refit_from(self._consolidated.sparse, self._consolidated.factors)

    def refit_trace(self) -> Estimate:
        fit = self._trace_optimum
        leading = principal_atoms(fit.factors.T, self._known.n_latent)
        return self._refit_from(fit.sparse, leading.T, rotate=True)

    def refit_factor(self) -> Estimate:
        h = self._known.n_latent
        start = factor_start(self._moments.correlation, h) if h else self._empty_start
        return self._in_data_units(self._refine(*start, rotate=True))

    def refit_grown(self) -> Estimate:
        model = self._refine(*self._empty_start)
        for _ in range(self._known.n_latent):
            start = grown_start(self._moments.correlation, model.sparse.toarray(), model.loadings)
            model = self._refine(*start, rotate=True)
        return self._in_data_units(model)

    def automatic(self) -> Estimate:
        model = self._fit(LatentGraphicalModel)
        return Estimate(model.sparse_, model.loadings_, model.converged_)

    def network(self) -> Estimate:
        return Estimate.of_network(self._fit(LatentNetwork))

    def glasso(self) -> Estimate:
        solver = partial(
            solve,
            self._moments.correlation,
            gauge=Trace(),
            loss="likelihood",
            penalize_diagonal=False,
        )
        alpha = self._draw["alpha"] or match_edges(solver, self._known.n_edges, NO_LATENTS)[0]
        fit = solver(alpha, NO_LATENTS, tol=self._draw["tol"])
        return replace(Estimate.of(fit), sparse=fit.sparse / self._units, beta=np.nan)

    def factor_analysis(self) -> Estimate:
        return self._rotated(peers.factor_analysis(self._covariance, self._known.n_latent))

    def gglasso(self) -> Estimate:
        correlation, n_samples = self._moments.correlation, round(self._moments.n_samples)
        return self._rescaled(peers.gglasso(correlation, n_samples))

    def gglasso_fixed(self) -> Estimate:
        alpha, beta = self._draw["alpha"], self._draw["beta"]
        return self._rescaled(peers.gglasso_fixed(self._moments.correlation, alpha, beta))

    def ceiling(self) -> Estimate:
        truth = self._sample.truth
        assert truth is not None  # The scenario's checks see to it.
        return self._refit_from(truth.sparse, truth.loadings, truth.links)

    @cached_property
    def _omega_optimum(self) -> Solution:
        return self._convex(self._known.gauge)

    @cached_property
    def _trace_optimum(self) -> Solution:
        return self._convex(Trace())

    @cached_property
    def _consolidated(self) -> Solution:
        return consolidate(self._omega_optimum, self._known.n_latent)

    @property
    def _empty_start(self) -> tuple[Floats, Floats]:
        p = len(self._scale)
        return np.eye(p), np.empty((p, 0))

    def _fit(self, estimator: type[Fitted]) -> Fitted:
        """As a user would: from the table, with the defaults."""
        h = self._draw["n_latent"]
        table = pd.DataFrame(self._sample.rows, columns=self._sample.names)
        return estimator(n_latent="auto" if h is None else h).fit(table)

    def _rescaled(self, fit: Estimate) -> Estimate:
        """From standardised units to the data's."""
        return replace(
            fit, sparse=fit.sparse / self._units, loadings=fit.loadings / self._scale[:, None]
        )

    def _convex(self, gauge: Gauge) -> Solution:
        """A cold solve, at the scenario's penalties or else at those of the paper's search."""
        solver = partial(solve, self._covariance, gauge=gauge, loss=self._draw["loss"])
        alpha, beta = self._draw["alpha"], self._draw["beta"]
        if alpha is None:
            alpha, beta = match_truth(solver, self._known.n_edges, self._known.n_latent)
        return solver(alpha, beta, tol=self._draw["tol"])

    def _rotated(self, estimate: Estimate) -> Estimate:
        """The h leading eigenvectors of L, rotated by varimax and cut to Ω's group sizes."""
        atoms = varimax(principal_atoms(estimate.loadings.T, self._known.n_latent))
        atoms = truncate(atoms, Levels.of(self._known.gauge, len(self._scale)))
        return replace(estimate, loadings=as_factors(atoms), objective=np.nan, gap=np.nan)

    def _refine(
        self, sparse: Floats, loadings: Floats, links: Floats | None = None, *, rotate: bool = False
    ) -> Structure:
        """From a start in standardised units."""
        correlation, n_samples = self._moments.correlation, self._moments.n_samples
        return refine(correlation, n_samples, sparse, loadings, links, rotate=rotate)

    def _refit_from(
        self, sparse: Floats, loadings: Floats, links: Floats | None = None, *, rotate: bool = False
    ) -> Estimate:
        start = sparse * self._units, loadings * self._scale[:, None]
        return self._in_data_units(self._refine(*start, links, rotate=rotate))

    def _in_data_units(self, model: Structure) -> Estimate:
        fit = Estimate(model.sparse.toarray(), model.loadings, model.converged, links=model.links)
        return self._rescaled(fit)
