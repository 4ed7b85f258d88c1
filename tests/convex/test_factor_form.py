"""The solver for the likelihood with the trace, and its parts."""

from unittest import mock

import numpy as np
import pytest
from references import objective
from scipy.linalg import eigh

from lvggm import ConvergenceWarning, Trace, WeightedOmega, solve
from lvggm.convex import factor_solver
from lvggm.convex.dense import whitener
from lvggm.convex.factor_form import FactorForm
from lvggm.convex.gauges import Levels
from lvggm.convex.losses.gaussian import Likelihood
from lvggm.convex.pattern import upper_nonzeros
from lvggm.convex.sparse_part import DensePart, EliminatedPart
from lvggm.convex.spectral import DeflatingOracle

P, BETA = 40, 0.3
OFF = 1 - np.eye(120)
both_parts = pytest.mark.parametrize(("share", "part"), [(0.04, EliminatedPart), (0.9, DensePart)])


def market(p, n=400, strength=1.0, seed=0):
    """Correlations with one factor behind all variables, and one for each tenth of them."""
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((n, p)) + strength * rng.standard_normal((n, 1))
    data += 0.6 * np.repeat(rng.standard_normal((n, 10)), p // 10, axis=1)
    data[:, 1::4] += 0.5 * data[:, ::4][:, : len(data.T[1::4])]
    return np.corrcoef(data.T)


def fit_trace(cov, alpha, beta, **settings):
    return solve(cov, alpha, beta, Trace(), loss="likelihood", penalize_diagonal=False, **settings)


def plain_bound(cov, fit, alpha, beta):
    """The dual value of the clipped and shrunken gradient, from the definition."""
    dual = np.clip(cov - np.linalg.inv(fit.precision), -alpha, alpha)
    dual /= max(np.linalg.eigvalsh(dual)[-1] / beta, 1)
    return len(cov) + np.linalg.slogdet(cov - dual)[1]


def point(share, part, rank):
    rng = np.random.default_rng(0)
    form = FactorForm(Likelihood(market(P)), BETA, upper_nonzeros(rng.random((P, P)) < share))
    assert isinstance(form.sparse, part)
    x = 0.03 * rng.standard_normal(form.pattern.split + P * rank)
    x[:P] += 1.5
    x[form.pattern.split :] *= 10
    return form, x


def defined(form, x):
    entries, columns = form.unpack(x)
    sparse = form.pattern.sparse(entries)
    matrix = np.linalg.inv(np.linalg.inv(sparse) + columns @ columns.T)
    volume = np.linalg.slogdet(matrix)[1]
    return np.vdot(matrix, form.cov) - volume + BETA * np.trace(sparse - matrix)


@both_parts
@pytest.mark.parametrize("rank", [0, 1, 5])
def test_value_and_derivative(share, part, rank):
    form, x = point(share, part, rank)
    slopes, step = np.empty(x.size), 1e-6 * np.random.default_rng(1).standard_normal(x.size)
    assert form.evaluate(x, slopes) == pytest.approx(defined(form, x), rel=1e-11)
    change = (defined(form, x + step) - defined(form, x - step)) / 2
    assert slopes @ step == pytest.approx(change, rel=1e-5)
    x[3] = -1.0
    assert form.evaluate(x, slopes) == np.inf


@both_parts
def test_the_best_factors_solve_the_generalised_eigenproblem(share, part):
    form, entries = point(share, part, 0)
    sparse, gradient = form.pattern.sparse(entries), np.empty((P, P))
    values = eigh(form.cov - BETA * np.eye(P), np.linalg.inv(sparse), eigvals_only=True)
    value, factors = form.expand(entries, np.eye(P), gradient)
    np.testing.assert_allclose(factors.strengths, values[values > 1])
    matrix = sparse - factors.atoms.T @ factors.atoms
    assert value == pytest.approx(np.vdot(matrix, form.cov) - np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(gradient, form.cov - np.linalg.inv(matrix), atol=1e-10)
    np.testing.assert_allclose(factors.atoms @ gradient, BETA * factors.atoms, atol=1e-10)
    np.testing.assert_allclose(form.sparse.solve(sparse[:, :3]), np.eye(P)[:, :3], atol=1e-12)

    some = form.best_factors(factors.columns[:, ::2])
    widened = form.best_factors(factors.columns + 0.0, known=some)  # Half of these are repeats.
    np.testing.assert_allclose(widened.strengths, factors.strengths)


def test_whitener_drops_dependent_vectors_whatever_their_lengths():
    rows = np.random.default_rng(0).standard_normal((3, 8)) * [[1e-9], [1], [1e9]]
    rows = np.vstack((rows, 2 * rows[0], np.zeros(8)))
    basis = whitener(rows @ rows.T) @ rows
    np.testing.assert_allclose(basis @ basis.T, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("top", [0.9, 1.003, 1.02, 3.0])
def test_the_deflating_oracle_proves_only_true_bounds(top):
    rng, p = np.random.default_rng(0), 200
    vectors = np.linalg.qr(rng.standard_normal((p, p)))[0].T
    values = np.append([1.0, 1.0, top], np.linspace(-1, 0.7, p - 3))
    matrix, atoms = 2 * (vectors.T * values) @ vectors, vectors[:2] * [[1.0], [0.1]]
    oracle = DeflatingOracle(Levels.of(Trace(), p), np.array([2.0]), "auto", rng)
    found = oracle.quick(matrix, atoms, 8, enough=1.01)
    assert found.proven == (top < 1.01)
    if not found.proven:
        assert found.polar == pytest.approx(top, rel=1e-2) and found.polar <= top + 1e-6
        assert abs(found.vectors[:2] @ vectors[2]).max() > 0.9
    for guess in (found, found._replace(polar=0.5, proven=False)):
        proof = oracle.thorough(matrix, atoms, guess, 1e-3)
        assert proof.proven and max(top, 1) - 1e-12 <= proof.polar <= 1.2 * max(top, 1)


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.5), (0.02, 0.15)], ids=["sparse", "dense"])
def test_a_market_factor_costs_few_steps(alpha, beta):
    cov = market(120)
    with mock.patch.object(
        FactorForm, "evaluate", autospec=True, side_effect=FactorForm.evaluate
    ) as spy:
        fit = fit_trace(cov, alpha, beta)
    assert fit.certified and 0 < spy.call_count < 150  # Descent in (S, U) needs over 500.
    assert fit.objective == pytest.approx(
        objective(cov, fit.sparse, fit.factors, alpha, beta, Trace(), "likelihood", False),
        rel=1e-11,
    )
    closer = fit_trace(cov, alpha, beta, tol=1e-12)
    assert 0 <= fit.objective - plain_bound(cov, closer, alpha * OFF, beta) <= fit.gap + 1e-7
    assert fit.gap <= 1e-6 * abs(fit.objective)
    with pytest.warns(ConvergenceWarning):
        early = fit_trace(cov, alpha, beta, max_iter=2)
    assert early.certified and 0 < early.objective - fit.objective <= early.gap


def uneven_penalties():
    half = np.random.default_rng(0).uniform(0.03, 0.07, (120, 120))
    alpha = half + half.T
    alpha[0, 1] = alpha[1, 0] = np.inf
    alpha[5, 77] = alpha[77, 5] = 0.0
    return alpha


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [(0.1 * OFF, 0.5), (0.1, 0.5), (0.3 * OFF, 99.0), (uneven_penalties(), 0.8)],
    ids=["free diagonal", "one number", "no factor", "matrix"],
)
def test_an_aligned_dual_point_proves_what_the_gradient_cannot_yet(alpha, beta):
    cov = market(120)
    fit, closer = (
        solve(cov, alpha, beta, Trace(), loss="likelihood", tol=t) for t in (1e-6, 1e-11)
    )
    assert fit.certified and fit.converged
    assert 0 <= fit.objective - closer.objective <= fit.gap <= 1e-6 * fit.objective
    assert fit.objective - plain_bound(cov, fit, alpha, beta) > 2 * fit.gap


def test_edges_take_over_from_a_strong_factor_under_a_large_beta():
    cov = market(30, strength=5.0)
    with mock.patch.object(
        factor_solver, "solve_fast", side_effect=factor_solver.solve_fast
    ) as spy:
        fit = fit_trace(cov, 0.03, 1.2, max_iter=40)
    assert spy.called and fit.certified and fit.factors.shape[1] == 0


def test_a_weight_on_the_trace_multiplies_beta():
    cov, settings = market(20), {"loss": "likelihood", "penalize_diagonal": False}
    weighted = solve(cov, 0.1, 0.1, WeightedOmega({20: 3.0}), **settings)
    assert weighted.objective == pytest.approx(fit_trace(cov, 0.1, 0.3).objective, rel=2e-6)


def test_a_wide_table_with_known_and_forbidden_edges():
    cov, alpha = market(120, n=50), np.full((120, 120), 0.2)
    alpha[0, 1] = alpha[1, 0] = np.inf
    alpha[5, 77] = alpha[77, 5] = 0.0
    fit = fit_trace(cov, alpha, 1.0, tol=1e-9)
    gradient = cov - np.linalg.inv(fit.precision)
    assert fit.certified and fit.sparse[0, 1] == 0 and fit.sparse[5, 77] != 0
    assert (np.abs(gradient) <= alpha + 1e-5).all() and np.linalg.eigvalsh(gradient)[-1] < 1 + 1e-5
