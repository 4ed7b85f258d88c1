"""The parts of a fit on one graph: the latent block, the information, the starts and the frame."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from selection.populations import blocks, criterion_for, edges_of, exact, fit, population, precision

from lvggm.data.correlate.gram import Gram
from lvggm.selection.fit import fitting, likelihood
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.expansion import Expansion
from lvggm.selection.fit.likelihood import Likelihood, SparsePart
from lvggm.selection.fit.links import SomeLinks, all_links, link_information
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.frame import Frame

EDGES = {(0, 5): 0.3, (2, 3): -0.2}
FREE = np.ones((2, 2), bool)


def both_blocks(scatter, overlap, barrier):
    some = SomeLinks(FREE, barrier, None).best(scatter, overlap, 1e-14)
    return all_links(scatter, overlap, barrier), some


@pytest.mark.parametrize("second", [3.0, 0.6], ids=["useful", "useless"])
def test_the_latent_block_is_the_least_of_its_loss_with_the_barrier(second):
    scatter, overlap = np.array([[8, 1.0], [1, second]]), np.array([[2, 0.3], [0.3, 1]])

    def loss(block, overlap=overlap):
        shares = np.linalg.eigvals(np.linalg.solve(block, overlap)).real
        if not 0 < shares.min() <= shares.max() < 1:
            return 1e9
        spent = np.log1p(-shares).sum() + 0.05 * np.log(shares).sum()
        return -np.trace(np.linalg.solve(block, scatter)) - spent

    least = minimize(lambda x: loss(x[[[0, 1], [1, 2]]]), [4, 0.5, 4], method="Nelder-Mead").fun
    for found in both_blocks(scatter, overlap, 0.05):
        assert found.loss == pytest.approx(loss(found.block)) == pytest.approx(least, abs=1e-4)
        assert_allclose(found.covariance, np.linalg.inv(found.block - overlap))
        step = 1e-6 * np.array([[1, 2], [2, -3]])
        change = loss(found.block, overlap + step) - loss(found.block, overlap - step)
        assert change == pytest.approx(2 * np.vdot(found.overlap_slope, step), rel=1e-5)


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
@pytest.mark.parametrize(("gap", "refused"), [(1e-3, False), (1e-9, True)])
def test_columns_of_loadings_are_dependent_by_their_angle_whatever_their_scale(scale, gap, refused):
    overlap = scale**2 * np.array([[1, 1 - gap], [1 - gap, 1]])
    assert [found is None for found in both_blocks(3 * overlap, overlap, 1e-5)] == [refused] * 2


def test_the_information_of_links_is_the_hessian_of_the_dense_loss():
    criterion, model = exact(blocks(4, 4), 0.4, n=1e9)
    latents, (rows, cols) = model.latents, np.triu_indices(2)

    def loss(step):
        block = latents.block + step[[[0, 1], [1, 2]]]
        matrix = np.diag(model.diagonal) - model.loadings @ np.linalg.solve(block, model.loadings.T)
        return np.vdot(matrix, criterion.correlations.matrix) - np.linalg.slogdet(matrix)[1]

    steps = 1e-4 * np.eye(3)
    hessian = [
        [loss(a + b) - loss(a - b) - loss(b - a) + loss(-a - b) for a in steps] for b in steps
    ]
    ours = link_information(latents.spread, latents.covariance, rows, cols, 0.0)
    assert_allclose(ours, np.array(hessian) / 4e-8, rtol=1e-3)


def test_the_ceiling_on_the_diagonal_has_the_slope_and_curvature_of_its_loss():
    criterion = criterion_for(population(blocks(3)), 10)
    support = fit(criterion, np.zeros((3, 0))).support
    at, x = Likelihood(criterion, support, None, 1e-12).at, criterion.ceilings * [3, 0.5, 1.5]
    model = at(x)
    assert model.loss - (x - np.log(x)).sum() == pytest.approx((2**2 + 0.5**2) / 10)
    pairs = [(at(x + step), at(x - step)) for step in 1e-3 * np.eye(3)]
    assert_allclose(model.slopes, [(up.loss - down.loss) / 2e-3 for up, down in pairs])
    hessian = [(up.slopes - down.slopes) / 2e-3 for up, down in pairs]
    ours = Expansion(criterion, model).information(support.first, support.second)
    assert_allclose(ours, hessian, atol=1e-8)


def test_a_variance_is_split_into_what_the_scores_explain_and_the_rest():
    criterion, model = exact(blocks(4, 5), 0.4, EDGES, n=1e9)
    corr, weights = criterion.correlations.matrix, model.loadings
    explained = corr @ weights @ np.linalg.solve(weights.T @ corr @ weights, weights.T @ corr)
    inside, outside = Expansion(criterion, model).variances
    assert_allclose(inside, explained.diagonal(), atol=1e-5)
    assert_allclose(outside, 1 - explained.diagonal(), atol=1e-5)


@pytest.fixture(scope="module")
def large():
    """Too many parameters for one block, with the groups' members interleaved."""
    pattern = np.tile(np.eye(8), (20, 1)) * np.linspace(0.4, 0.8, 160)[:, None]
    return exact(pattern, 0.3, {(i, 159 - i): 0.3 for i in range(0, 40, 3)}, n=1e6)


def test_blocks_own_each_parameter_once_and_hold_the_far_ends_of_their_edges(large):
    support = large[1].support
    first, second = support.first, support.second
    found = Expansion(*large).blocks(first, second, 60)
    owned = [block.positions[block.owned] for block in found]
    assert sorted(np.concatenate(owned)) == list(range(len(first)))
    assert all(57 <= len(each) <= 63 for each in owned[:-1])
    edge = (first != second) & (second < 160)
    for block, own in zip(found, owned, strict=True):
        reached = np.flatnonzero(np.isin(first, second[own[edge[own]]]) & ~edge)
        assert_array_equal(block.positions, np.union1d(own, reached))
        assert len(set(first[own] % 8)) <= 3


def test_a_large_fit_reproduces_its_population(large):
    criterion, model = large
    assert model.converged
    assert_allclose(np.linalg.inv(precision(model)), criterion.correlations.matrix, atol=1e-5)


def test_one_block_preconditions_by_the_inverse_of_the_information():
    criterion, model = exact(blocks(4, 5), 0.4, EDGES)
    support, slopes = model.support, np.cos(np.arange(len(model.x)))
    table = Expansion(criterion, model).information(support.first, support.second)
    solve = fitting._preconditioner(Likelihood(criterion, support, None, 1e-9), model, 100, 0.5)
    assert_allclose((table + 0.5 * np.diag(table.diagonal())) @ solve(slopes), slopes)


def test_the_best_valid_start_is_taken_and_an_invalid_one_is_mended():
    criterion, model = exact(blocks(4, 5), 0.4, EDGES)
    support, invalid = model.support, model.x.copy()
    invalid[[0, 9]] = -1.0, 50.0
    starts = invalid, 1.3 * model.x, model.x, 0.8 * model.x
    assert fitting._best_start(Likelihood(criterion, support, None, 1e-9), starts).x is model.x
    mended = fitting.maximise(criterion, support, invalid, final=True)
    assert mended.converged and mended.loss == pytest.approx(model.loss, abs=1e-8)


@pytest.mark.parametrize("whole", [0, 300])
def test_parts_of_the_inverse_are_those_of_the_dense_one(whole, monkeypatch):
    monkeypatch.setattr(likelihood, "_WHOLE", whole)
    _, model = exact(blocks(4, 5), 0.4, EDGES)
    part, chosen = SparsePart(model.support), np.array([0, 3, 5])
    matrix = model.support.sparse_matrix(model.x)
    assert part.factorise(model.x) == pytest.approx(np.linalg.slogdet(matrix)[1])
    inverse = np.linalg.inv(matrix)
    assert_allclose(part.inverse_among(chosen), inverse[np.ix_(chosen, chosen)], atol=1e-12)
    assert_allclose(part.inverse_columns(2, 6), inverse[:, 2:6], atol=1e-12)


def test_strengths_and_labels_are_those_of_the_standardised_loadings():
    pattern = blocks(4, 5) * np.linspace(0.7, 1.2, 9)[:, None]
    pattern[0], pattern[8] = (0.3, -0.5), 0.0
    _, model = exact(pattern, n=1e9)
    signals = pattern / np.sqrt(1 - (pattern**2).sum(axis=1, keepdims=True))
    assert_allclose(model.strengths, signals, atol=1e-4)
    assert_array_equal(model.above(0.8), abs(signals) > 0.8)
    assert model.labels.tolist() == [1, 0, 0, 0, 1, 1, 1, 1, -1]


def test_a_start_takes_the_group_size_and_the_edges_that_are_fixed():
    pattern = np.array([[0.5], [-0.8], [0.3], [0.7], [0.6], [0.0]])
    criterion = criterion_for(population(pattern))
    start = Start.from_matrices(2 * np.eye(6) + 0.1 * np.eye(6, k=4), pattern)
    assert edges_of(start) == {(0, 4), (1, 5)}
    for size, members in (3, [1, 3, 4]), (6, range(6)):
        model = fit_start(replace(criterion, group_size=size), start)
        assert_array_equal(model.support.loadings[0], members)
    fixed = replace(criterion, edges=(np.array([2]), np.array([3])))
    assert edges_of(fit_start(fixed, start).support) == {(2, 3)}


@pytest.mark.parametrize("p", [5, 210])
def test_the_spectrum_holds_the_leading_eigenpairs(p):
    corr = np.corrcoef(np.random.default_rng(0).standard_normal((p, 2 * p)))
    (values, axes), expected = Correlations(corr).spectrum, np.linalg.eigvalsh(corr)[::-1]
    assert len(values) >= p // 3 and (len(values) == p or p > 60)
    assert_allclose(values, expected[: len(values)])
    assert_allclose(corr @ axes, axes * values, atol=1e-10)
    assert_allclose(Correlations(corr).two_largest, expected[:2])


def test_a_frame_reorders_matrix_root_rows_and_counts_alike_and_gives_them_back():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((5, 8))
    root = np.sqrt(0.8) * rows / np.linalg.norm(rows, axis=0)
    corr = root.T @ root + 0.2 * np.eye(8)
    frame = Frame.canonical(corr)
    turn = np.eye(8)[:, frame.order] * frame.signs
    for form in corr, Gram(root, 0.2):
        inside = frame.correlations(form, root, rows)
        assert_allclose(inside.matrix[:], turn.T @ corr @ turn, atol=1e-5)
        assert_allclose(
            inside.times(np.ones((8, 1))), turn.T @ corr @ turn @ np.ones((8, 1)), atol=1e-4
        )
        assert_allclose(inside.columns(np.array([1, 6])), (rows @ turn)[:, [1, 6]])
    assert (inside.matrix[0] > 0).all() and (np.diff((inside.matrix[:] ** 2).sum(axis=1)) < 0).all()
    counts = abs(root.T) @ abs(root) * 100
    for form in counts, Gram(10 * abs(root)):
        assert_allclose(frame.counts(form)[:], abs(turn.T @ counts @ turn), atol=0.006)
    _, model = exact(blocks(4, 4), 0.4, EDGES)
    assert_allclose(frame.rows(model.loadings), turn @ model.loadings)
    expected = turn @ model.support.sparse_matrix(model.x) @ turn.T
    assert_allclose(frame.sparse(model).toarray(), expected)


@pytest.mark.parametrize("least", [0.1, 1e-5, 1e-6, 1e-9])
def test_rounding_is_far_finer_than_the_least_eigenvalue(least):
    corr = np.where(np.eye(4), 1.0, 1 - least)
    frame = Frame.canonical(corr)
    assert frame.grid == Frame.canonical(corr, least).grid and (frame.grid > 0) == (least > 1e-7)
    rounded = frame.correlations(corr, None).matrix
    assert np.linalg.eigvalsh(rounded)[0] == pytest.approx(least, rel=0.1)


@pytest.mark.parametrize("slack", [0.0, 5.0])
def test_a_fit_in_the_search_ends_within_its_allowance(slack, large):
    criterion, best = large
    start = best.x * np.random.default_rng(0).uniform(0.7, 1.3, len(best.x))
    model = fitting.maximise(criterion, best.support, start, slack=slack)
    allowed = max(fitting._SEARCH_TOLERANCE * len(start) / 100, slack)
    assert model.converged and criterion.of(model) - criterion.of(best) < 2 * allowed


def test_blocks_that_overlap_count_their_shared_parameters_once():
    # Among independent variables the information is diagonal, so blocks lose nothing.
    criterion = criterion_for(np.eye(200))
    model = fit(criterion, np.zeros((200, 0)), [(i, i + 90) for i in range(110)])
    at, slopes = Likelihood(criterion, model.support, None, 1e-9), np.cos(np.arange(310))
    step = fitting._preconditioner(at, model, 50, 0.0)(slopes)
    assert_allclose(step, slopes / np.repeat([1, 2], [200, 110]), atol=1e-6)
