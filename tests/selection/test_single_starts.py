"""The starts that the study compares with the whole search."""

import numpy as np
from numpy.testing import assert_allclose
from selection.populations import blocks, exact

from experiments.refits import factor_start, grown_start


def test_single_starts_reach_the_precision_matrix_of_a_population():
    criterion, model = exact(blocks(5, 6), n=1e9, linked=False)
    corr, known = criterion.correlations.matrix, model.scaled_loadings[:, :1]
    for sparse, loadings in (
        factor_start(corr, 2),
        grown_start(corr, np.diag(model.diagonal), known),
    ):
        assert_allclose(sparse - loadings @ loadings.T, np.linalg.inv(corr), atol=0.01)
