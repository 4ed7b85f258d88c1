"""The sparse factorisation against LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lvggm.convex.elimination import Elimination


def entries(matrix):
    nodes, (rows, cols) = np.arange(len(matrix)), np.nonzero(np.triu(matrix, 1))
    return np.append(nodes, rows), np.append(nodes, cols)


@pytest.mark.parametrize("density", [0.0, 0.01, 0.03, 0.05])
def test_determinant_solutions_and_parts_of_the_inverse(density):
    rng, p = np.random.default_rng(0), 70
    matrix = np.triu(rng.standard_normal((p, p)) * (rng.random((p, p)) < density), 1)
    matrix += matrix.T
    matrix += np.diag(0.2 - np.linalg.eigvalsh(matrix)[0] + rng.random(p))
    at, inverse, some = entries(matrix), np.linalg.inv(matrix), rng.permutation(p)[:9]
    plan = Elimination.planned(p, *at)
    assert plan.factorise(matrix[at]) == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert_allclose(plan.inverse_entries(), inverse[at])
    assert_allclose(plan.solve(np.eye(p)), inverse, atol=1e-12)
    assert_allclose(plan.inverse_among(some), inverse[np.ix_(some, some)], atol=1e-12)
    assert np.isnan(plan.factorise((matrix - 2 * np.eye(p))[at]))


def test_a_tree_needs_no_fill_and_a_full_matrix_is_left_to_lapack():
    tree = np.eye(200)
    tree[np.arange(1, 200) // 3, np.arange(1, 200)] = 0.1
    assert len(Elimination.planned(200, *entries(tree)).factor) == 200 + 199
    assert Elimination.planned(200, *entries(np.ones((200, 200)))) is None
