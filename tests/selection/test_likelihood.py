"""The profiled likelihood and its expansion, against dense algebra and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from selection.cases import correlation, linked, unlinked
from sklearn.decomposition import FactorAnalysis

from lvggm.convex.dense import damped_cholesky
from lvggm.data.correlate.gram import Gram
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.expansion import Expansion
from lvggm.selection.fit.fitting import maximise
from lvggm.selection.fit.likelihood import Likelihood
from lvggm.selection.fit.links import link_statistics
from lvggm.selection.fit.residuals import Residuals, misfit
from lvggm.selection.fit.starts import Start, fit_start
from lvggm.selection.fit.support import Support
from lvggm.synthetic import chains, make_linked, make_truth

N = 1e9  # So many rows that the barrier does not count.
CHAIN = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]], bool)
kinds_of_links = pytest.mark.parametrize("links", [None, CHAIN, np.eye(3, dtype=bool)])


def loss(corr, sparse, loadings, block):
    matrix = sparse - loadings @ np.linalg.solve(block, loadings.T)
    values = np.linalg.eigvalsh(matrix)
    return np.vdot(matrix, corr) - np.log(values).sum() if values[0] > 0 else 1e9


def fitted(links, corr=None):
    truth = make_linked([4, 4, 4], cross_share=0.2, edges=2, random_state=1000)
    corr = correlation(truth, 400) if corr is None else corr
    criterion = Criterion(Correlations(corr), N, linked=True)
    model = fit_start(criterion, Start.from_matrices(truth.sparse, truth.loadings), links)
    return criterion, model


def precision(model):
    low_rank = model.loadings @ model.latents.spread @ model.loadings.T
    return model.support.sparse_matrix(model.x) - low_rank


def derivatives(function, x, step=1e-5):
    return np.array([function(x + e) - function(x - e) for e in step * np.eye(len(x))]) / (2 * step)


@kinds_of_links
def test_the_loss_is_the_least_over_the_links_and_has_these_slopes(links):
    criterion, best = fitted(links)
    support, corr = best.support, criterion.correlations.matrix
    likelihood = Likelihood(criterion, support, None, 1e-14)
    x = best.x * np.random.default_rng(0).uniform(0.9, 1.1, len(best.x))
    model, free = likelihood.at(x), np.nonzero(np.triu(np.ones((3, 3)) if links is None else links))

    def of_block(values):
        block = np.zeros((3, 3))
        block[free] = block.T[free] = values
        return loss(corr, support.sparse_matrix(x), model.loadings, block)

    ours = np.linalg.inv(model.latents.spread)[free]
    assert of_block(ours) == pytest.approx(model.loss, abs=1e-8)
    assert model.loss - minimize(of_block, 1.1 * ours, method="Nelder-Mead").fun < 1e-8
    assert_allclose(model.slopes, derivatives(lambda x: likelihood.at(x).loss, x), atol=1e-5)


@kinds_of_links
def test_the_information_is_the_hessian_where_the_model_is_exact(links):
    _, rough = fitted(links)
    criterion = Criterion(Correlations(np.linalg.inv(precision(rough))), N, linked=True)
    support = rough.support
    likelihood = Likelihood(criterion, support, rough.latents, 1e-16)
    model = likelihood.at(rough.x)
    hessian = derivatives(lambda x: likelihood.at(x).slopes, model.x, 1e-3)
    expansion = Expansion(criterion, model)
    ours = expansion.information(support.first, support.second)
    # The loss is flat along each latent variable's scale, where the expansion adds curvature.
    gauges = np.zeros((len(model.x), 3))
    gauges[support.split + np.arange(len(support.loadings[0])), support.loadings[1]] = (
        expansion.gauges[support.loadings]
    )
    assert_allclose(ours - gauges @ gauges.T, hessian, atol=1e-3)
    assert np.linalg.eigvalsh(ours)[0] > 1e-3


def test_a_links_statistic_is_near_its_likelihood_ratio():
    latent = np.array([[1, 0.4, 0.22], [0.4, 1, 0.4], [0.22, 0.4, 1]])
    truth = make_linked([4, 4, 4], loading=0.7, correlation=latent)
    criterion = Criterion(Correlations(truth.covariance), N, linked=True)
    start = Start.from_matrices(truth.sparse, truth.loadings)
    whole, chain = (fit_start(criterion, start, links) for links in (None, CHAIN))
    assert link_statistics(whole.latents)[0, 2] == pytest.approx(chain.loss - whole.loss, rel=0.1)


def test_a_dense_fit_is_factor_analysis():
    data = make_truth(10, None, [range(6), range(4, 10)], loading_norm=0.75).sample(5000)
    data /= data.std(axis=0)
    criterion = Criterion(Correlations(np.corrcoef(data.T)), 5000, linked=False)
    support = Support.of((np.empty(0, int),) * 2, np.ones((10, 2), bool), np.eye(2, dtype=bool))
    start = np.append(np.ones(10), 0.1 * np.random.default_rng(0).standard_normal(20))
    model = maximise(criterion, support, start, final=True)
    peer = FactorAnalysis(2, tol=1e-10, max_iter=20_000, svd_method="lapack").fit(data)
    assert_allclose(precision(model), peer.get_precision(), atol=2e-3)


@pytest.mark.parametrize("search", [unlinked, linked])
def test_the_answer_maximises_the_likelihood_on_its_graph(search):
    n, truth = 2000, make_linked([5, 5], correlation=0.4, edges=2, random_state=1000)
    corr = correlation(truth, n)
    found = search(corr, n)
    parts = np.triu(found.sparse.toarray()), found.loadings, np.triu(found.links, 1)
    ours = np.concatenate([part[part != 0] for part in parts])

    def deviance(values):
        filled = [np.zeros_like(part) for part in parts]
        ends = np.cumsum([np.count_nonzero(part) for part in parts])
        for part, new, some in zip(parts, filled, np.split(values, ends[:-1]), strict=True):
            new[part != 0] = some
        sparse, loadings, links = filled
        block = links + links.T + np.eye(len(links))
        return n * loss(corr, sparse + np.triu(sparse, 1).T, loadings, block)

    assert found.converged and found.links.any(axis=0).all()
    assert deviance(ours) - minimize(deviance, 1.02 * ours).fun < 2e-3
    (row,) = [row for row in found.selection if row["selected"]]
    constant = n * 10 * np.log(2 * np.pi)
    assert -2 * row["log_likelihood"] == pytest.approx(deviance(ours) + constant, abs=0.2)
    assert row["criterion"] == min(other["criterion"] for other in found.selection)


def test_the_criterion_is_the_documented_extended_bic():
    n, truth = 3000, make_truth(16, chains, [range(10)], loading_norm=0.75)
    corr = correlation(truth, n)
    found, price = unlinked(corr, n), np.log(n) + 2 * np.log(16)
    sparse = found.sparse.toarray()
    parts = np.count_nonzero(np.triu(sparse, 1)) + np.count_nonzero(found.loadings) / 2 + 1
    expected = n * loss(corr, sparse, found.loadings, found.links) + price * parts
    assert found.criterion == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("size", "loadings"), [(3, 9 + 2), (12, 36 / 2 + 2)])
def test_links_and_cross_loadings_have_their_documented_prices(size, loadings):
    """A variable's first loading costs half an edge, unless its group is small."""
    p = 3 * size
    truth = make_linked([size] * 3, cross_share=2 / p, edges=2, random_state=1000)
    criterion = Criterion(Correlations(truth.covariance), N, linked=True)
    model = fit_start(criterion, Start.from_matrices(truth.sparse, truth.loadings), CHAIN)
    prices = (np.log(N) + 2 * np.log(p)) * (2 + 3 + loadings) + 2 * np.log(N)
    assert criterion.of(model) - N * model.loss == pytest.approx(prices, abs=0.01)


def test_a_model_with_too_many_edges_to_eliminate_has_the_same_loss_and_slopes():
    truth, p = make_linked([20, 20], random_state=1000), 40
    corr, edges = correlation(truth, 400), np.triu_indices(p, 1)
    support = Support.of(edges, truth.loadings != 0, None)
    likelihood = Likelihood(Criterion(Correlations(corr), N, linked=True), support, None, 1e-14)
    weights = np.random.default_rng(0).normal(0, 0.01, len(edges[0]))
    x = np.concatenate((truth.sparse.diagonal(), weights, truth.loadings[support.loadings]))
    model = likelihood.at(x)
    assert likelihood.sparse.plan is None
    expected = loss(corr, support.sparse_matrix(x), model.loadings, model.latents.block)
    assert model.loss == pytest.approx(expected, abs=1e-8)
    missed = corr - np.linalg.inv(precision(model))
    assert_allclose(model.slopes[p : support.split], 2 * missed[edges], atol=1e-6)


def test_an_information_matrix_is_damped_only_as_much_as_it_needs():
    singular = np.ones((3, 3))
    factor = damped_cholesky(singular)
    assert (factor.diagonal() > 0).all()
    assert_allclose(factor @ factor.T, singular, atol=2e-8)
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        damped_cholesky(np.full((2, 2), np.nan))


def test_residuals_are_those_of_the_dense_matrices():
    criterion, model = fitted(None)
    chosen, matrix = np.array([1, 2, 5, 11]), precision(model)
    fitted_block, missed_block = Residuals(criterion, model).among(chosen)
    assert_allclose(fitted_block, matrix[np.ix_(chosen, chosen)])
    missed = matrix @ criterion.correlations.matrix @ matrix - matrix
    assert_allclose(missed_block, missed[np.ix_(chosen, chosen)], atol=1e-12)


@pytest.mark.parametrize("overstated", [1, 3, 10])
def test_the_dispersion_is_the_factor_by_which_the_rows_are_overstated(overstated):
    truth = make_linked([20] * 5, random_state=1000)
    criterion = Criterion(Correlations(correlation(truth, 1000)), 1000 * overstated, linked=True)
    model = fit_start(criterion, Start.from_matrices(truth.sparse, truth.loadings))
    assert misfit(criterion, model).dispersion == pytest.approx(overstated, rel=0.12)


def test_a_wide_tables_root_gives_what_its_matrix_gives():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((8, 30))
    root *= np.sqrt(0.8) / np.linalg.norm(root, axis=0)
    matrix = root.T @ root + 0.2 * np.eye(30)
    columns = rng.standard_normal((30, 12)) * (rng.random((30, 12)) < 0.1)
    for each in Correlations(matrix, root), Correlations(Gram(root, 0.2)), Correlations(matrix):
        assert_allclose(each.times(columns + 1), matrix @ (columns + 1), atol=1e-12)
        assert_allclose(each.times(columns), matrix @ columns, atol=1e-12)
        shrunk = 0.7 * matrix + 0.3 * np.eye(30)
        assert_allclose(each.negated_inverse(0.3)[:], -np.linalg.inv(shrunk))
        assert_allclose(each.inflation, np.linalg.inv(matrix).diagonal())
        assert_allclose(each.spectrum[0][:8], np.linalg.eigvalsh(matrix)[::-1][:8])
