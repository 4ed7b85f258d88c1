"""What a model leaves unexplained, in the units of its precision matrix M."""

from typing import NamedTuple

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.selection import tuning
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start
from lvggm.selection.fit.support import Model

_DISPERSION_VARIABLES = 200
_CHI2_MEDIAN = 0.455
# The relative standard error of the median of q chi-squared values is this over √q.
_MEDIAN_ERROR = 2.33


class Residuals:
    def __init__(self, criterion: Criterion, model: Model) -> None:
        self.times, self.loadings = criterion.correlations.times, model.loadings
        self.images = self.times(self.loadings)
        self.weights = self.loadings @ model.latents.spread
        self.sparse = Start.of(model).matrix()

    def among(self, chosen: Ints) -> tuple[Floats, Floats]:
        """These variables' blocks of M, and of M C M - M."""
        sparse, weights = self.sparse[chosen].toarray(), self.weights[chosen]
        fitted = sparse - weights @ self.loadings.T
        half = self.times(sparse.T).T - weights @ self.images.T
        whole = (self.sparse @ half.T).T - half @ self.loadings @ self.weights.T
        return fitted[:, chosen], (whole - fitted)[:, chosen]


class Misfit(NamedTuple):
    """Squared residuals over what sampling error gives, less a margin for chance.

    `typical` is their median as partial correlations, which a few missing parts do not move; many
    small causes, as real tables have, do. `overall` is the chi-square over its degrees of freedom,
    and is infinite with no more rows than columns, where no model can be shown to hold.
    """

    typical: float = 1.0
    overall: float = 1.0

    @property
    def dispersion(self) -> float:
        return self.typical if self.typical > tuning.MODEL_HOLDS else 1.0

    @property
    def holds(self) -> bool:
        return self.overall <= tuning.MODEL_HOLDS


def misfit(criterion: Criterion, model: Model) -> Misfit:
    p, h = criterion.p, model.support.h
    chosen = np.arange(0, p, 1 + p // _DISPERSION_VARIABLES)
    if len(chosen) < 3:
        return Misfit()
    residuals, matrix = Residuals(criterion, model), criterion.correlations.matrix
    fitted, missed = residuals.among(chosen)
    rows = criterion.pair_counts
    counts = criterion.n if rows is None else rows[np.ix_(chosen, chosen)]
    statistics = counts * missed**2 / (np.outer(fitted.diagonal(), fitted.diagonal()) + fitted**2)
    margin = criterion.margin or 1.0
    values = margin * statistics[np.triu_indices(len(chosen), 1)]
    typical = np.median(values) / _CHI2_MEDIAN / (1 + _MEDIAN_ERROR / np.sqrt(len(values)))
    if criterion.n <= p:
        return Misfit(float(typical), np.inf)
    gap = residuals.sparse @ np.asarray(matrix) - residuals.weights @ residuals.images.T
    gap.flat[:: p + 1] -= 1
    freedom = max(p * (p + 1) / 2 - len(model.x) - criterion.linked * h * (h - 1) / 2, 1)
    overall = criterion.n * np.einsum("ij,ji", gap, gap) / 2 / (freedom + 2 * np.sqrt(2 * freedom))
    return Misfit(float(typical), float(margin * overall))
