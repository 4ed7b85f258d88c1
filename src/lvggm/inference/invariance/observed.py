"""What one group's rows say of its moments and thresholds, and how each row moves them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from lvggm._types import Floats, Ints
from lvggm.data.correlate.conditional import ordered_probit
from lvggm.data.correlate.influence import polychoric_influence
from lvggm.data.prepare import Prepared
from lvggm.data.scheme import Influence, batch_slices, scatter
from lvggm.data.transform.covariates import gram_inverse
from lvggm.inference.incomplete import Incomplete
from lvggm.inference.sampling import sandwich_rows
from lvggm.inference.sandwich import product_influence

_LEAST_VARIANCE = 0.02  # Under covariates, noise could make a threshold look exact.


class Observed:
    """Columns are standardised, and a column of ones makes their means a part of `moments`.

    Attributes
    ----------
    freedom : of a variance that is read from its clusters.
    thresholds, owners : of all ordinal columns in a row, and the column of each.
    weights : the precision that one row adds to the thresholds, given the mean and the variance
        of the Gaussian variables behind them, which `moments` accounts for.
    """

    def __init__(self, data: Prepared) -> None:
        assert data.sample is not None
        self.data, self.n = data, data.n_free
        self.freedom = np.inf if data.scheme.clusters is None else data.scheme.n_even_units - 1
        self.moments = linalg.block_diag(data.moments.correlation, 1.0)
        self.log_determinant = np.linalg.slogdet(self.moments)[1]
        self.mean = data.moments.mean
        self.scale = data.moments.scale * np.sqrt(data.scheme.n_cases / self.n) ** ~data.ordinal
        design = np.empty((data.n_rows, 0)) if data.design is None else data.design
        given = data.scheme.weights
        shares = np.ones(len(design)) if given is None else given
        centred = design - (centre := shares @ design / len(design))
        inverse = gram_inverse(centred * np.sqrt(shares)[:, None])
        # Each row's weight in the mean at covariates of 0, if the rows can tell that mean.
        self._in_mean = 1 - len(design) * centred @ (inverse @ centre)
        self.has_means = np.allclose(shares * self._in_mean @ design / len(design), 0.0, atol=1e-6)

        scales = zip(data.sample.items, data.standardiser.categories.values(), strict=True)
        thresholds, owners, weights, pulls = [], [], [np.empty((0, 0))], [design[:, :0]]
        for item, scale in scales:
            (_, cuts), _, pull = ordered_probit(data.sample.values[:, item], design, scale, given)
            variance = scatter(pull, given) / len(pull)
            sizes, axes = np.linalg.eigh(variance - 1 - np.outer(cuts, cuts) / 2)
            weights.append(axes / sizes.clip(_LEAST_VARIANCE) @ axes.T)
            pulls.append(pull)
            thresholds += [*cuts]
            owners += [item] * len(cuts)
        self.thresholds, self.owners = np.array(thresholds), np.array(owners, dtype=np.intp)
        self.weights, self._pulls = csr_array(linalg.block_diag(*weights)), np.hstack(pulls)

    @cached_property
    def _of_pairs(self) -> Influence:
        return polychoric_influence(self.data)

    @cached_property
    def _filled(self) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """The filled rows, and probes of what filling leaves out. Every model reads the same."""
        _, rows, scheme = sandwich_rows(self.data)
        incomplete = Incomplete(rows, self.data.moments.correlation, scheme)
        return incomplete.expected_rows, list(incomplete.probes())

    def influences(self) -> Iterator[tuple[float, Floats, Floats]]:
        """Batches of moves of `moments` and of `thresholds`, each with a weight.

        The weighted sum of their squares, over `n`, is the sampling variance.
        """
        data, p = self.data, len(self.mean)
        correlation, (chosen, rows, scheme) = data.moments.correlation, sandwich_rows(data)
        if len(self.owners):
            worth = ~data.ordinal / np.average(~np.isnan(rows), 0, scheme.weights)
            halves, rows = np.nan_to_num(rows**2 - 1) * worth / 2, np.nan_to_num(rows) * worth
        elif np.isnan(rows.sum()):
            rows, probes = self._filled
            count = sum(len(exact) for exact, _ in probes)
            for exact, rough in probes:
                yield 1 / count, exact, np.empty((len(exact), 0))
                yield -1 / count, rough, np.empty((len(exact), 0))
        # Adjusting uses up rows for the covariances, but not for the means.
        spared = np.sqrt(self.n / data.scheme.n_cases)
        in_mean = spared * self._in_mean[chosen, None]
        of_products = product_influence(rows, scheme.weights)

        def of_moments(at: Ints) -> Floats:
            moves: Any = np.zeros((len(at), p + 1, p + 1), np.float32)
            if len(self.owners):
                stretch = halves[at, :, None] + halves[at, None, :]
                moves[:, :p, :p] = self._of_pairs(chosen[at]) + correlation * stretch
            else:
                moves[:, :p, :p] = of_products(at)
            moves[:, p, :p] = moves[:, :p, p] = rows[at] * in_mean[at]
            return moves

        of_units, units = scheme.pooled(of_moments, (p + 1) ** 2), np.arange(scheme.n_units)
        pulls = scheme.pool() @ (spared * self._pulls[chosen])
        for at in batch_slices(len(units), p * p // 4, 200):
            yield 1 / len(units), of_units(units[at]), pulls[at]
