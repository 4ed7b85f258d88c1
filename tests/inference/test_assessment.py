import json
import warnings

import numpy as np
import pandas as pd
import pytest
from inference.battery import GROUPS, LOADINGS, NAMES, fitted, scores
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from tables import with_holes

from lvggm import LatentNetwork
from lvggm.data.correlate import gram
from lvggm.inference import sampling
from lvggm.inference.assessment import assess
from lvggm.inference.measures import Statistic, measures_of
from lvggm.inference.results import Assessment
from lvggm.synthetic import make_linked

KEYS = "chi2", "df", "p_value", "rmsea", "rmsea_low", "rmsea_high", "cfi", "tli", "srmr"


def errors(found):
    return np.concatenate([found.loadings.std_error, found.correlations.std_error])


def test_gaussian_rows_and_their_matrix_give_the_figures_of_lavaan():
    # lavaan 0.6.14: fitMeasures() and standardizedSolution() of cfa().
    measures = [39.8809, 24, 0.022, 0.0407, 0.0156, 0.0623, 0.982, 0.973, 0.0344]
    of_loadings = [0.0358, 0.0368, 0.0404, 0.0368, 0.0382, 0.0422, 0.0401, 0.0424, 0.0408]
    of_correlations = [0.0575, 0.0569, 0.0585]
    frame = scores(shared=0.25)
    for found in (assess(*fitted(frame)), assess(*fitted(frame.cov(), n_samples=len(frame)))):
        assert found.method == "normal"
        assert_allclose([found.fit_measures[key] for key in KEYS], measures, atol=1e-3)
        assert_allclose(errors(found), of_loadings + of_correlations, atol=1e-4)
        reach = found.loadings.ci_high - found.loadings.estimate
        assert_allclose(reach, 1.96 * found.loadings.std_error, rtol=1e-4)


def test_heavy_tails_give_the_robust_figures_of_lavaan():
    # The scaled and robust measures of estimator = "MLM", and the errors of "MLR".
    measures = [70.0493, 24, 0, 0.0914, 0.067, 0.1167, 0.9197, 0.8796, 0.0539]
    of_loadings = [0.0501, 0.0426, 0.0705, 0.062, 0.061, 0.0661, 0.046, 0.0631, 0.0654]
    of_correlations = [0.0929, 0.0734, 0.0757]
    found = assess(*fitted(scores(tails=5, shared=0.4)))
    assert found.method == "sandwich"
    assert_allclose([found.fit_measures[key] for key in KEYS], measures, atol=1e-3)
    assert_allclose(errors(found), of_loadings + of_correlations, atol=1e-4)
    assert (
        found.loadings.ci_high - found.loadings.estimate > 1.97 * found.loadings.std_error
    ).all()


def test_one_heavy_tailed_column_is_enough_for_the_sandwich():
    frame = scores(2000)
    frame["c3"] *= np.exp(0.35 * np.random.default_rng(1).standard_normal(2000))
    assert assess(*fitted(frame)).method == "sandwich"


@pytest.mark.parametrize("kind", ["missing", "ordinal"])
def test_errors_match_the_spread_of_estimates_over_samples(kind):
    estimates, std_errors, chi2 = [], [], []
    for seed in range(40):
        frame = scores(300, seed)
        frame = with_holes(frame, 0.25, seed) if kind == "missing" else (frame > 0.3) * 1.0
        found = assess(*fitted(frame, "auto"))
        if found.method == "sandwich":
            sizes = np.abs(np.concatenate([found.loadings.estimate, found.correlations.estimate]))
            estimates.append(sizes)
            std_errors.append(errors(found))
            chi2.append(found.fit_measures["chi2"])
    assert len(chi2) > 36
    ratios = np.mean(std_errors, axis=0) / np.std(estimates, axis=0, ddof=1)
    assert ratios.mean() == pytest.approx(1, abs=0.1)
    assert np.mean(chi2) == pytest.approx(24, rel=0.15)


def test_the_order_of_incomplete_rows_changes_nothing():
    frame = with_holes(scores(), 0.1)
    one, other = assess(*fitted(frame)), assess(*fitted(frame[::-1]))
    assert_allclose(errors(one), errors(other), rtol=1e-4)


def test_reliability_and_explained_variance_have_their_textbook_values():
    pattern = np.kron(np.eye(3), np.ones((3, 1))) * LOADINGS[:, None]
    exact = pattern @ (0.6 * np.eye(3) + 0.4) @ pattern.T + np.diag(1 - LOADINGS**2)
    found = assess(*fitted(pd.DataFrame(exact, columns=NAMES), n_samples=500))
    sizes = np.abs(LOADINGS).reshape(3, 3)  # One item is reverse-keyed.
    common = sizes.sum(axis=1) ** 2
    assert_allclose(found.omega, common / (common + (1 - sizes**2).sum(axis=1)), atol=1e-4)
    assert_allclose(found.communalities, LOADINGS**2, atol=1e-4)
    assert_allclose(found.variance_explained, (sizes**2).sum(axis=1) / 9, atol=1e-4)
    assert_allclose(found.residuals, 0, atol=1e-4)


def test_a_column_left_out_shifts_no_index_and_all_survives_json():
    frame = scores(3000, shared=0.5)
    plain = assess(*fitted(frame))
    found = assess(*fitted(pd.concat([pd.Series(1.0, frame.index, name="flat"), frame], axis=1)))
    assert found.largest_residuals[0][:2] == (2, 5)
    assert found.largest_residuals[0][2] == pytest.approx(found.residuals[5, 2])
    assert found.residuals[2, 5] > 0.1
    assert np.isnan(found.communalities[0]) and np.isnan(found.residuals[0]).all()
    assert_allclose(errors(found), errors(plain), rtol=1e-5)
    loaded = Assessment.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False)))
    assert_equal(loaded.to_dict(), found.to_dict())
    assert_equal(loaded.residuals, found.residuals)


@pytest.mark.parametrize("rows_at_once", [1, 4, 128])
def test_residuals_in_blocks_are_those_of_the_whole_matrices(monkeypatch, rows_at_once):
    monkeypatch.setattr("lvggm.data.scheme._BATCH_CELLS", 1)
    monkeypatch.setattr(gram, "_LEAST_ROWS", rows_at_once)
    frame = scores(shared=0.3)
    graph, data = fitted(frame, edges=[("a1", "c2")])
    covariance = np.linalg.inv(graph.precision_among(graph.used))
    expected = frame.corr().to_numpy() - covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    found, pairs = assess(graph, data), expected[np.triu_indices(9)]
    assert_allclose(found.residuals, expected, atol=1e-10)
    assert found.fit_measures["srmr"] == pytest.approx(np.sqrt(np.mean(pairs**2)))
    assert_allclose(
        [value for *_, value in found.largest_residuals], sorted(pairs, key=abs)[:-21:-1]
    )
    assert all(value == pytest.approx(expected[i, j]) for i, j, value in found.largest_residuals)


def apart(frame):
    frame.iloc[:200, 0] = frame.iloc[195:, 8] = np.nan
    return frame


@pytest.mark.parametrize(
    ("frame", "fixed", "reason"),
    [
        (scores(40), {}, "at least 50 rows"),
        (scores().assign(twin=lambda f: f.a1 + 1e-3 * scores(seed=1).a1), {}, "altered"),
        (scores(), {"groups": GROUPS | {"C": NAMES[6:8]}, "latent_edges": "none"}, "identified"),
        (apart(scores()), {}, "'a1' and 'c3' share fewer"),
    ],
)
def test_what_would_mislead_is_withheld_with_its_reason(frame, fixed, reason):
    found = assess(*fitted(frame, **fixed))
    assert found.method == "withheld" and reason in found.notes[0]
    assert np.isnan([*found.loadings.ci_low, *map(found.fit_measures.get, ("chi2", "cfi"))]).all()
    assert 0 < found.fit_measures["srmr"] < 1


@pytest.mark.parametrize("limit", ["MAX_PARAMETERS", "MAX_OPERATIONS"])
def test_what_cannot_be_afforded_is_withheld(monkeypatch, limit):
    monkeypatch.setattr(sampling, limit, 20)
    assert assess(*fitted(with_holes(scores(), 0.1))).method == "withheld"


def test_few_rows_do_not_make_a_true_model_significant():
    rng = np.random.default_rng(0)
    noises = [pd.DataFrame(rng.standard_normal((90, 40))).add_prefix("x") for _ in range(8)]
    found = [assess(*fitted(noise, groups=None, n_latent=0)) for noise in noises]
    assert not any(one.fit_measures["p_value"] < 0.05 for one in found)
    assert sum("p-value is withheld" in one.notes[1] for one in found) >= 4
    dependent = noises[0] + noises[1][["x0"]].to_numpy()
    assert assess(*fitted(dependent, groups=None, n_latent=0)).fit_measures["p_value"] < 1e-9


@pytest.mark.parametrize("holes", [0, 0.1])
def test_a_saturated_model_fits_perfectly_and_has_no_test(holes):
    found = assess(*fitted(with_holes(scores()[NAMES[:3]], holes), groups={"A": NAMES[:3]}))
    assert [found.fit_measures[key] for key in ("chi2", "df", "rmsea", "cfi")] == [0, 0, 0, 1]
    assert np.isnan(found.fit_measures["p_value"]) and np.isfinite(errors(found)).all()


def test_noisy_tetrachorics_do_not_inflate_the_chi_square():
    cuts = np.resize([-1.0, 0.0, 1.0], 9)
    fits = (assess(*fitted((scores(500, seed) > cuts) * 1.0, "auto")) for seed in range(30))
    measures = pd.DataFrame(found.fit_measures for found in fits)
    assert measures.chi2.mean() == pytest.approx(24, rel=0.15)
    assert measures.chi2.mean() < 0.97 * (measures.chi2_unscaled / measures.scaling).mean()


@pytest.mark.parametrize(("cut", "n", "adjust"), [(0.9, 300, None), (0.2, 150, ["z"])])
def test_a_repair_of_the_correlations_does_not_shrink_the_chi_square(cut, n, adjust):
    truth, cuts = make_linked([8, 8, 8], loading=0.75), np.resize([-cut, 0.0, cut], 24)
    names = [f"x{i}" for i in range(24)]
    groups = {f"f{k}": names[8 * k : 8 * k + 8] for k in range(3)}
    ratios = []
    for seed in range(12):
        frame = pd.DataFrame((truth.sample(n, seed) > cuts) * 1.0, columns=names)
        net = LatentNetwork(groups=groups, edges=[], latent_edges="all", adjust=adjust)
        with warnings.catch_warnings(action="ignore"):
            net.fit(frame.assign(z=np.arange(n) % 2) if adjust else frame)
        assert "repaired" in " ".join(net.notes_)
        ratios.append(net.fit_measures_["chi2"] / net.fit_measures_["df"])
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


def test_an_empty_cell_under_covariates_withholds_the_errors():
    frame = (scores(1000) > 0) * 1.0
    frame["a1"] *= frame["a2"] * (scores(1000, 1)["a1"] > 0.5)
    frame["a2"] = np.maximum(frame["a2"], scores(1000, 2)["a1"] > 0)
    net = LatentNetwork(groups=GROUPS, edges=[], latent_edges="all", adjust=["z"])
    with warnings.catch_warnings(action="ignore"):
        net.fit(frame.assign(z=np.arange(1000) % 2))
    assert "answers to 'a1' and 'a2' is too rare" in net.inference_notes_[0]


@pytest.mark.parametrize("kind", ["heavy tails", "missing", "ordinal"])
def test_part_of_a_long_table_gives_nearly_the_same_errors(monkeypatch, kind):
    frame = scores(12_000, tails=12).sort_values("a1")
    frame = {"missing": with_holes(frame, 0.1), "ordinal": (frame > 0) * 1.0}.get(kind, frame)
    fit = fitted(frame, "auto")
    whole = assess(*fit)
    monkeypatch.setattr(sampling, "MAX_SANDWICH_ROWS", 4000)
    part = assess(*fit)
    assert 0 < np.abs(errors(part) / errors(whole) - 1).mean() < 0.06
    assert part.fit_measures["chi2"] == pytest.approx(whole.fit_measures["chi2"], rel=0.1)


@pytest.mark.parametrize(("chi2", "df"), [(60.0, 24), (9e4, 8e4), (3e5, 2e5), (2e5, 40)])
def test_the_limits_of_rmsea_leave_5_percent_in_each_tail(chi2, df):
    found = measures_of(Statistic(chi2, df, df, chi2), Statistic(1e7, df, df, 1e7), 500, 0.0)
    noncentralities = np.square([found["rmsea_low"], found["rmsea_high"]]) * 500 * df
    assert_allclose(stats.ncx2.cdf(chi2, df, noncentralities), [0.95, 0.05], atol=1e-3)


@pytest.mark.parametrize("df", [24, 200_000])
def test_a_chi_square_far_below_its_df_has_limits_of_0(df):
    model, baseline = Statistic(df / 2, df, df, df / 2), Statistic(1e7, df, df, 1e7)
    found = measures_of(model, baseline, 500, 0.0)
    assert found["rmsea_low"] == found["rmsea_high"] == 0
