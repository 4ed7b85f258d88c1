"""Wide tables are held as their rows, and give what their matrices would."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from lvggm import LatentNetwork
from lvggm.cli import main
from lvggm.data.correlate import gram, moments
from lvggm.data.correlate.gram import Gram, among, leading_axes, row_squares
from lvggm.data.precision import Factored
from lvggm.inference import reliability
from lvggm.model import scoring
from lvggm.synthetic import make_linked

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")


def test_a_gram_is_indexed_and_multiplied_as_its_matrix():
    rng = np.random.default_rng(0)
    root, right = rng.standard_normal((4, 9)), rng.standard_normal((9, 2))
    held, matrix = Gram(root, 0.3), root.T @ root + 0.3 * np.eye(9)
    some, others = np.array([7, 2, 4]), np.array([2, 8, 4])
    for key in 3, some, (some, others), np.ix_(some, others), np.s_[2:5, 3:], np.s_[4:]:
        assert_allclose(held[key], matrix[key])
    assert_allclose(held @ right, matrix @ right)
    assert_allclose(right.T @ held, right.T @ matrix)
    assert_allclose(np.asarray(held * 2.5), 2.5 * matrix)
    assert_allclose(held.diagonal(), matrix.diagonal())
    assert_allclose(row_squares(held), (matrix**2).sum(axis=1))
    off = ~np.eye(3, dtype=bool)
    assert_allclose(among(held, some)[off], matrix[np.ix_(some, some)][off])


def test_the_leading_axes_are_lapacks():
    matrix = np.corrcoef(modules(900, [150, 60, 20], 170, seed=0)[0].T)
    (values, axes), (exact, vectors) = leading_axes(matrix), np.linalg.eigh(matrix)
    assert_allclose(values[:3], exact[:-4:-1], rtol=1e-4)
    assert_allclose(np.abs(np.vecdot(axes.T[:3], vectors.T[:-4:-1])), 1, atol=1e-4)
    assert values[3] <= exact[-4]


@pytest.mark.parametrize("gaps", [0.0, 0.04])
def test_the_rows_give_the_fit_that_the_matrix_gives(monkeypatch, gaps):
    rows = make_linked([40, 30, 30], edges=5, n_unrelated=20, random_state=1000).sample(110, 0)
    rows[np.random.default_rng(0).random(rows.shape) < gaps] = np.nan
    whole = LatentNetwork().fit(rows)
    expected = whole.fit_measures_["srmr"], whole.transform(rows), whole.score(rows)
    for module in gram, moments, reliability, scoring:
        monkeypatch.setattr(module, "DENSE_UP_TO", 20)
    monkeypatch.setattr("lvggm.data.scheme._BATCH_CELLS", 1)
    monkeypatch.setattr(gram, "_LEAST_ROWS", 50)
    held = LatentNetwork().fit(rows)
    assert isinstance(held._data.moments.matrix, Gram)
    assert_array_equal(held.sparse_ != 0, whole.sparse_ != 0)
    assert_allclose(held.loadings_, whole.loadings_, atol=1e-3)
    assert held.fit_measures_["srmr"] == pytest.approx(expected[0], rel=1e-3)
    assert_allclose(held.transform(rows), expected[1], atol=0.01)
    assert held.score(rows) == pytest.approx(expected[2], rel=1e-4)
    assert_allclose([held.omega_, held.alpha_], [whole.omega_, whole.alpha_], atol=0.005)
    assert_allclose(held._graph.assessment.htmt, whole._graph.assessment.htmt, atol=1e-4)


def modules(n, sizes, n_unrelated, seed):
    rng = np.random.default_rng(seed)
    labels = np.append(np.arange(len(sizes)).repeat(sizes), np.full(n_unrelated, -1))
    loadings = rng.uniform(0.5, 0.85, len(labels)) * (labels >= 0)
    causes = rng.standard_normal((n, len(sizes)))[:, labels]
    return causes * loadings + rng.standard_normal(causes.shape) * np.sqrt(1 - loadings**2), labels


def test_the_command_writes_out_no_square_matrix_of_a_wide_table(tmp_path, monkeypatch):
    rows, labels = modules(80, [500, 300, 200, 100], 100, seed=0)
    rows[np.random.default_rng(0).random(rows.shape) < 0.002] = np.nan
    frame = pd.DataFrame(rows).add_prefix("g").round(3)
    frame.to_csv(tmp_path / "genes.csv", index=False)
    for held in Gram, Factored:
        monkeypatch.setattr(held, "__array__", lambda *_, **__: pytest.fail("Written out."))
    assert main(["fit", str(tmp_path / "genes.csv"), "-o", str(tmp_path / "out"), "-q"]) == 0
    tracemalloc.start()
    net = LatentNetwork.load(tmp_path / "out" / "model.json")
    assert np.isfinite(net.score(frame))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(labels) ** 2
    assert adjusted_rand_score(labels, net.labels_) > 0.9


def test_the_columns_that_are_left_out_cost_no_square_matrix():
    rows = modules(200, [10, 10], 4980, seed=0)[0]
    rows[:, :20] *= 3
    LatentNetwork().fit(rows[:, :20]).summary()  # Loads the kernels.
    tracemalloc.start()
    net = LatentNetwork(most_variable=20, n_bootstrap=2).fit(rows)
    net.summary(), net.to_lavaan(), net.score(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert net.n_latent_ == 2 and np.isfinite(net.fit_measures_["chi2"])
    assert peak < 8 * 5000**2 / 3
