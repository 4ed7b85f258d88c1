"""Single starts as dense S and U, which the study compares with the whole search."""

import numpy as np

from lvggm._types import Floats
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.groups.factors import factor_analysis


def factor_start(correlation: Floats, count: int) -> tuple[Floats, Floats]:
    start = factor_analysis(Correlations(correlation), count)
    return np.diag(start.diagonal), start.loadings


def grown_start(correlation: Floats, sparse: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """One more latent variable, along the direction whose variance the model misses most."""
    root = np.linalg.cholesky(sparse - loadings @ loadings.T)
    ratios, axes = np.linalg.eigh(root.T @ correlation @ root)
    column = root @ axes[:, -1] * np.sqrt(max(1 - 1 / ratios[-1], 1e-3))
    return sparse, np.column_stack((loadings, column))
