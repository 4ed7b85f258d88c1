"""The pieces of a comparison of groups: merged answers, sampling variances, tests and limits."""

import numpy as np
import pandas as pd
import pytest
from data_tables import draw, prepare, punch
from inference.battery import GROUPS, LOADINGS, scores
from numpy.testing import assert_allclose
from scipy import stats

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.data.prepare import resample
from lvggm.inference.invariance.observed import Observed
from lvggm.inference.parts import group_parts, split_groups


def compared(*groups, cluster=None, **settings):
    rows = pd.concat([part.assign(g=f"g{at}") for at, part in enumerate(groups)], ignore_index=True)
    net = LatentNetwork(**{"groups": GROUPS, "edges": "none"} | settings)
    return net.fit(rows, by="g", cluster=cluster)


@pytest.mark.parametrize(
    ("counts", "merged"),
    [
        ([5, 5, 40, 5, 5], [0, 1, 2, 3, 4]),
        ([4, 16, 20, 16, 4], [0, 0, 1, 2, 2]),
        ([20, 4, 16, 10, 10], [0, 1, 1, 2, 3]),
        ([20, 2, 2, 16, 20], [0, 1, 1, 1, 2]),
        ([1, 2, 56, 1, 0], [0, 0, 1, 1, 1]),  # No cut leaves five on each side; this one is best.
    ],
)
def test_an_answer_that_is_rare_in_one_group_is_merged_in_all(counts, merged):
    given = np.concatenate([np.arange(60) % 5, np.repeat(range(5), counts), [2] * 5 + [3] * 5])
    rows = np.column_stack((given, draw(np.eye(2), 130)))
    # The last group is too small to be tested, so it has no say.
    groups = {"a": np.arange(60), "b": np.arange(60, 120), "c": np.arange(90, 130)}
    parts = group_parts(prepare(rows, correlation="polychoric")[0], groups)
    for name in "ab":
        assert parts[name].sample.values[:, 0].tolist() == [merged[k] for k in given[groups[name]]]


def test_the_fewest_and_the_most_groups():
    assert len(split_groups(np.arange(150) % 50)) == 50
    for labels, words in ((np.arange(153) % 51, "into 51"), ([1, "1"] * 3, "type of their label")):
        with pytest.raises(InputError, match=words):
            split_groups(labels)


def variances(data):
    """Of the moments and of the thresholds, for one row."""
    batches = list(Observed(data).influences())
    return [sum(batch[0] * np.square(batch[at]).sum(axis=0) for batch in batches) for at in (1, 2)]


def test_missing_cells_of_independent_columns_cost_their_share_of_the_rows():
    moments, _ = variances(prepare(punch(draw(np.eye(3), 3000), 0.3))[0])
    assert moments[3, :3].mean() == pytest.approx(1 / 0.7, rel=0.15)
    assert moments.diagonal()[:3].mean() == pytest.approx(2 / 0.7, rel=0.15)
    assert moments[[0, 0, 1], [1, 2, 2]].mean() == pytest.approx(1 / 0.7**2, rel=0.15)


def test_a_threshold_a_mean_and_a_variance_err_as_those_of_their_own_cells():
    rows = punch(draw(np.eye(3), 400), 0.1)
    rows[:, 0] = np.where(np.isnan(rows[:, 0]), np.nan, np.digitize(rows[:, 0], [-0.5, 1]))
    rows[:, 1] = np.where(np.isnan(rows[:, 1]), np.nan, rows[:, 1] > 0)
    data = prepare(rows, correlation="polychoric")[0]
    item, _, amount = (column[~np.isnan(column)] for column in rows.T)
    below = np.mean(item[:, None] <= [0, 1], axis=0)
    binomial = below * (1 - below) / stats.norm.pdf(stats.norm.ppf(below)) ** 2
    moments, thresholds = variances(data)
    assert_allclose(Observed(data).thresholds[:2], stats.norm.ppf(below))
    assert_allclose(thresholds[:2] / data.n_rows, binomial / len(item), rtol=1e-4)
    of_amount = [stats.kurtosis(amount, fisher=False) - 1, 1]
    assert_allclose(moments[2, 2:] / data.n_rows, np.divide(of_amount, len(amount)), rtol=1e-4)
    assert moments[0, 0] == moments[0, 3] == 0  # An item's unit and origin are fixed.


def test_a_groups_mean_at_the_common_covariate_has_the_error_of_an_intercept():
    age = np.linspace(-1, 1, 400)
    rows = draw(np.eye(2), 400) + age[:, None]
    part = resample(prepare(rows, covariates={"age": age})[0], np.arange(100))
    design = np.column_stack((np.ones(100), age[:100]))
    solver = np.linalg.pinv(design)
    left = 1 - np.diag(design @ solver)
    residuals = rows[:100] - design @ solver @ rows[:100]
    seen = Observed(part)
    assert_allclose(seen.mean, solver[0] @ rows[:100])
    expected = solver[0] ** 2 / left @ residuals**2  # The sandwich known as HC2.
    assert_allclose(variances(part)[0][2, :2] * seen.scale**2 / seen.n, expected, rtol=0.015)


@pytest.fixture(scope="module")
def three():
    return compared(scores(150), scores(200, 1, correlation=0.2) + 0.2, 1.2 * scores(300, 2))


def test_links_get_welchs_analysis_of_variance_on_fishers_scale(three):
    links, sizes = three.difference_table_.query("kind == 'link'"), np.array([150, 200, 300])
    assert len(links) == 3
    for _, link in links.iterrows():
        r, error = (link.filter(like=name).to_numpy(float) for name in ("estimate", "std_error"))
        z, weights = np.arctanh(r), ((1 - r**2) / error) ** 2
        doubt = np.sum((1 - weights / weights.sum()) ** 2 / sizes)
        f = weights @ (z - np.average(z, weights=weights)) ** 2 / 2 / (1 + doubt / 4)
        assert link.statistic == pytest.approx(f, rel=2e-4)
        assert link.p_value == pytest.approx(stats.f.sf(f, 2, 8 / (3 * doubt)), rel=0.005)


def test_the_columns_of_the_tables_agree_with_one_another(three):
    models, items = three.invariance_table_, three.difference_table_.query("kind != 'link'")
    for name in ("chi2", "df", "cfi", "rmsea"):
        assert_allclose(models[f"{name}_change"], models[name].diff())
    assert_allclose(models.p_value, stats.chi2.sf(models.chi2_change, models.df_change))
    assert items.kind.value_counts().to_dict() == {"loading": 9, "intercept": 9}
    assert (items.df == 2).all()
    assert_allclose(items.p_value, stats.chi2.sf(2 * items.statistic, 2))
    assert "over 21 tests" in three._graph.comparison.notes[-1]


def assert_limits(means, quantile):
    assert_allclose(means.ci_low, means["mean"] - quantile * means.std_error)
    assert_allclose(means.ci_high, means["mean"] + quantile * means.std_error)
    logs, error = np.log(means.variance), means.variance_std_error / means.variance
    assert_allclose(np.log(means.variance_ci_low), logs - quantile * error)
    assert_allclose(np.log(means.variance_ci_high), logs + quantile * error)


def test_the_limits_of_latent_means_and_variances(three):
    means = three.latent_mean_table_
    assert means.std_error.isna().tolist() == [True] * 3 + [False] * 6
    assert_limits(means[3:], stats.norm.ppf(0.975))


@pytest.mark.parametrize("shared", [False, True])
def test_clusters_give_the_degrees_of_freedom_and_a_note_if_groups_share_them(shared):
    clusters = np.arange(500) % 25 if shared else np.arange(500) // 10
    net = compared(scores(250), scores(250, 1), cluster=clusters)
    assert_limits(net.latent_mean_table_[3:], stats.t.ppf(0.975, 24))
    items = net.difference_table_.query("kind != 'link'")
    assert_allclose(items.p_value, stats.f.sf(items.statistic, 1, 24))
    assert ("rows in several groups" in net._graph.comparison.notes[-1]) == shared


@pytest.mark.parametrize("cuts", [[0.2], [-0.5, 0.5], [-1, -0.3, 0.3, 1]])
def test_the_degrees_of_freedom_of_ordinal_items(cuts):
    """Two thresholds of an item set its origin and unit, and one loading a latent variance."""
    groups = (scores(400, seed).apply(np.digitize, bins=cuts) for seed in (0, 1))
    net, spare = compared(*groups), max(0, len(cuts) - 2)
    assert net.invariance_table_.df_change.tolist()[1:] == [6 + 9 * spare, 6]
    assert net.difference_table_.query("kind == 'threshold'").df.tolist() == [2] * 9 * bool(spare)


def test_a_lone_difference_has_the_statistic_of_the_whole_model_and_its_own_size():
    rows = scores(1000)
    net = compared(rows, rows.assign(b3=rows.b3 + 0.08))
    item = net.difference_table_.iloc[0]
    assert (item.kind, item.target, item.freed) == ("intercept", "b3", False)
    assert item.statistic == pytest.approx(net.invariance_table_.chi2_change["scalar"], rel=0.01)
    assert item.estimate_g1 - item.estimate_g0 == pytest.approx(0.08 / rows.b3.std(), rel=0.01)


def test_a_cause_keeps_two_anchors_however_many_members_differ():
    rows = scores(2000, loadings=np.abs(LOADINGS))
    table = compared(rows, rows.assign(a1=rows.a1 + 0.6, a2=rows.a2 - 0.6)).difference_table_
    assert table.freed.sum() == 1 and table[table.freed].source.tolist() == ["A"]


@pytest.mark.parametrize(("skipped", "warned"), [(40, False), (70, True)])
def test_skipping_is_warned_of_beyond_5_percent_and_four_errors(skipped, warned, recwarn):
    first, second = (scores(400, seed).apply(np.digitize, bins=[-0.5, 0.5]) for seed in (0, 1))
    compared(
        first.assign(b1=first.b1.where(first.index >= 8)), second.assign(b1=second.b1[skipped:])
    )
    assert any("Some groups skip 'b1' " in str(caught.message) for caught in recwarn) == warned


def test_a_column_that_one_group_lacks_is_left_out_of_the_tests():
    rows = pd.concat([scores(400), scores(400, 1).assign(c3=1.0), scores(40, 2)])
    by = np.repeat(["a", "b", "tiny", "wee"], [400, 400, 20, 20])
    with pytest.warns(DataWarning):
        net = LatentNetwork(groups=GROUPS, edges="none").fit(rows, by=by)
    note = net._graph.comparison.notes[0]
    assert note.startswith("The group 'tiny' is not tested.") and note.endswith("tested: 'wee'.")
    lacking = net.difference_table_.query("target == 'c3'")
    assert lacking.df.tolist() == [0] and lacking.p_value.isna().all() and not lacking.freed.any()
