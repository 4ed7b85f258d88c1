"""Each warning's remedy is followed, and must give a better graph and end the warning."""

import numpy as np
import pandas as pd
import pytest
from data_tables import answers, draw
from scipy.signal import lfilter

from lvggm import InputError, LatentNetwork, read_table

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning", "error::RuntimeWarning")

NAMES = [f"{group}{member}" for group in "abc" for member in range(5)]
GROUPS = {frozenset(NAMES[start : start + 5]) for start in (0, 5, 10)}
TRUTH = np.kron(0.3 + 0.7 * np.eye(3), np.full((5, 5), 0.45))
np.fill_diagonal(TRUTH, 1.0)
REVERSED = np.resize([1, -1, 1, -1, 1], 15)


def table(n_rows=600, seed=0):
    return pd.DataFrame(draw(TRUTH, n_rows, seed), columns=NAMES)


def items(values):
    return pd.DataFrame(answers(np.asarray(values)), columns=NAMES)


def prices(n_rows=400):
    dates = pd.bdate_range("2022-01-03", periods=n_rows)
    return (100 * np.exp(table(n_rows).cumsum() / 50)).set_index(dates)


def fit(frame, cluster=None, sample_weight=None, **settings):
    return LatentNetwork(**settings).fit(frame, cluster=cluster, sample_weight=sample_weight)


def faults(model):
    """The false edges, and the groups that are missed or made up."""
    found = {frozenset(members) for members in model.groups_.values()}
    return len(model.edge_table_) + len(found ^ GROUPS)


def warned(model):
    return model._graph.remarks.warnings


def check(before, advice, after):
    (warning,) = warned(before)
    assert advice in warning
    assert not warned(after)
    assert faults(after) < faults(before)
    assert faults(after) <= 1


def diary(n_people=40, n_days=30):
    ids = np.tile(np.arange(n_people), n_days)
    frame = table(len(ids)) + draw(TRUTH, n_people, 1)[ids]
    return frame.set_index(pd.Index(ids, name="id"))


@pytest.mark.parametrize("variation", ["total", "within"])
def test_an_id_that_repeats(variation):
    frame = diary()
    check(fit(frame), "--cluster id", fit(frame, "id", variation=variation))


def test_an_id_is_named_once_if_it_is_fitted_and_sorted():
    frame = diary().sort_index().reset_index()
    check(fit(frame), "--cluster id", fit(frame, "id"))


def test_a_few_ids_are_adjusted_for():
    frame = diary(8, 100)
    check(fit(frame), "--adjust id", model := fit(frame, adjust="id"))
    flat = fit(frame.reset_index(), adjust="id")
    np.testing.assert_allclose(model.transform(frame), flat.transform(frame.reset_index()))
    assert faults(model.refit(frame)) <= 1


def test_groups_may_be_a_level_of_the_index():
    frame = table().set_index(pd.Index(np.arange(600) % 2, name="arm"))
    assert faults(LatentNetwork().fit(frame, by="arm")) <= 1


@pytest.mark.parametrize(
    "name",
    ["pid", "ppt", "school", "subject_nr", "participant_code", "SubjectNo", "idno", "PROLIFIC_PID"],
)
def test_an_id_that_repeats_under_other_names(tmp_path, name):
    diary().rename_axis(name).to_csv(path := tmp_path / "t.csv")
    frame = read_table(path)
    check(fit(frame), f"fit(X, cluster={name!r})", fit(frame, name))


def test_a_name_with_a_space_is_quoted_in_the_flag():
    assert "--cluster 'Subject ID' " in warned(fit(diary().rename_axis("Subject ID")))[0]


def test_ratings_and_scores_named_like_groups_are_no_ids():
    values = table(4000)
    assert not warned(fit(items(values).rename(columns={"a0": "family", "b0": "person"})))
    assert not warned(fit((20 + 4 * values).round().rename(columns={"a0": "family"})))


def test_an_id_whose_rows_have_nothing_in_common_is_let_be():
    assert not warned(fit(table().set_index(pd.Index(np.arange(600) % 40, name="site_id"))))


def test_duplicated_rows(tmp_path):
    frame = items(table(250)).rename_axis("id")
    frame = frame.loc[frame.index.repeat(4)]
    frame.to_csv(path := tmp_path / "t.csv")
    check(fit(frame), "750 of 1,000", fit(frame.drop_duplicates()))
    check(fit(frame), "--drop-rows duplicated", fit(read_table(path, drop_rows="duplicated")))
    (frame := frame.reset_index(drop=True).rename_axis("id")).to_csv(path)
    check(fit(frame), "--drop-rows duplicated", fit(read_table(path, drop_rows="duplicated")))


def test_short_patterns_repeat_by_chance_and_honest_rows_sit_at_the_floor():
    frame = items(table(2000) + draw(np.eye(1), 2000, 1) - 1.5).iloc[:, :7]
    assert frame.duplicated().mean() > 0.3 and (frame.nunique(axis=1) == 1).mean() > 0.1
    assert not warned(fit(frame))


def test_straight_liners(tmp_path):
    frame = items(table() * REVERSED)
    frame.iloc[:60] = np.resize([1.0, 5.0, 3.0], (60, 1))
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    check(fit(frame), "60 of 600", fit(frame[frame.nunique(axis=1) > 1]))
    check(fit(frame), "straight-lined", fit(read_table(path, drop_rows="straight-lined")))


def test_straight_liners_are_not_also_copies():
    frame = items(table() * REVERSED).assign(other=np.arange(600) % 9 + 1.0)
    frame.iloc[:80, :15] = np.resize([1.0, 5.0, 3.0, 2.0], (80, 1)).repeat(15, axis=1)
    frame.iloc[:80, -1] = np.resize([9.0, 8.0, 7.0], 80)
    said = " ".join(warned(fit(frame)))
    assert "straight-liners" in said and "copies" not in said


@pytest.mark.parametrize("name", ["weight_loss", "relwt", "count", "n"])
def test_amounts_and_counts_are_no_weights(name):
    rng = np.random.RandomState(0)
    drawn = {"weight_loss": rng.gamma(2, 2, 600), "relwt": rng.normal(0.98, 0.13, 600)}
    frame = items(table()).assign(**{name: drawn.get(name, rng.poisson(2, 600))})
    assert not any("--weights" in warning for warning in warned(fit(frame)))


@pytest.mark.parametrize("name", ["freq", "v16"])
def test_a_frequency_weight(name):
    frame = (table(8000).iloc[:, :10] > 0).astype(float).value_counts().rename(name).reset_index()
    check(fit(frame), f"--weights {name} --weight-kind frequency", fit(frame, sample_weight=name))


@pytest.mark.parametrize(("name", "mean"), [("weight", 800), ("v16", 1)])
def test_a_sampling_weight(name, mean):
    values = table(6000)
    stratum = values["a0"] + values["b0"] + 2 * draw(np.eye(1), 6000, 1)[:, 0]
    chance = np.where(stratum > 0, 0.6, 0.1)
    drawn = np.random.RandomState(0).rand(6000) < chance
    weights = 1 / chance[drawn]
    frame = items(values[drawn]).assign(**{name: mean * weights / weights.mean()})
    after = fit(frame, sample_weight=name, weight_kind="sampling")
    check(fit(frame), f"--weights {name} --weight-kind sampling", after)


def test_a_body_weight_is_no_sampling_weight():
    assert not warned(fit(table().assign(weight=75 + 14 * draw(np.eye(1), 600, 1))))


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d.%m.%y", "%d %b %Y"])
def test_dates_sorted_as_text(spelling):
    frame = prices()
    frame.index = pd.Index(frame.index.strftime(spelling), name="Date")
    before = fit(frame.sort_index(), transformation="log-returns")
    for ordered in (frame, frame[::-1]):  # The newest may come first.
        check(before, "'Date' are out of order", fit(ordered, transformation="log-returns"))


@pytest.mark.parametrize("spelling", ["%b %Y", "%m/%Y", "%B %Y"])
def test_months_sorted_as_text(spelling):
    months = pd.date_range("1990-01-01", periods=400, freq="MS").strftime(spelling)
    frame = prices().set_axis(months.rename("month"))
    before, after = (fit(x, transformation="log-returns") for x in (frame.sort_index(), frame))
    check(before, "'month' are out of order", after)


def test_dates_are_judged_to_the_last_row():
    frame = prices(6000).iloc[np.r_[:5000, 5500:6000, 5000:5500]]
    assert "out of order" in warned(fit(frame, transformation="log-returns"))[0]


def test_back_filled_prices():
    frame = prices()
    frame.iloc[:220, [0, 5, 10, 11]] = np.nan
    before, after = (fit(rows, transformation="log-returns") for rows in (frame.bfill(), frame))
    check(before, "'a0' (the first 221 rows)", after)


@pytest.mark.parametrize(("shift", "change"), [(0, "log-returns"), (-100, "diff")])
def test_series_that_wander(shift, change):
    frame = prices() + shift
    check(fit(frame), f"--transform {change} ", fit(frame, transformation=change))


def test_changes_of_rows_that_are_no_series():
    frame = table(300, 3)
    check(fit(frame, transformation="diff"), "without the transform", fit(frame))


def test_stationary_series():
    frame = pd.DataFrame(lfilter([1], [1, -0.8], table(1500), axis=0), columns=NAMES)
    check(fit(frame), "--serial", fit(frame, serial=True))


def test_batches_that_lie_together():
    frame = diary(50, 20).sort_index()
    bare = frame.reset_index(drop=True)
    check(fit(bare), "--serial", fit(bare, serial=True))
    frame = frame.rename_axis("plate")
    check(fit(frame), "--cluster plate", fit(frame, "plate"))
    frame = diary(6, 100).sort_index().rename_axis("plate").reset_index()
    check(fit(frame), "--adjust plate", fit(frame, adjust="plate"))


@pytest.mark.parametrize("code", [0, 6, 99])
def test_a_skipped_block(code):
    frame = items(table(900))
    frame.iloc[::3, 3:10] = code
    check(fit(frame), f"--na-values {code} ", fit(frame.replace(code, np.nan)))


def test_columns_whose_true_zeros_the_flag_would_blank_are_named():
    frame = items(table(900)).assign(smokes=np.random.RandomState(0).randint(0, 2, 900))
    frame.iloc[::3, 3:10] = 0
    assert "also blanks such values in 'smokes'" in warned(fit(frame))[0]


def test_a_vast_code_across_a_block_is_refused_by_name():
    frame = items(table())
    frame.iloc[::9, 3:10] = 9999999
    with pytest.raises(InputError, match="--na-values 9999999 "):
        fit(frame)
    assert faults(fit(frame.replace(9999999, np.nan))) <= 1


def test_a_code_in_every_column_shows_in_the_stated_scale():
    frame = items(table()).mask(np.random.RandomState(0).rand(600, 15) < 0.08, 6)
    assert "The answers run from 1 to 6." in " ".join(fit(frame).notes_)
    assert "The answers run from 1 to 5." in " ".join(fit(frame.replace(6, np.nan)).notes_)


def test_the_zeros_of_log_counts_are_no_code():
    counts = np.random.RandomState(0).poisson(np.exp(table() / 2))
    depths = np.random.RandomState(1).uniform(80, 120, (600, 1))
    assert not warned(fit(np.log1p(counts * depths)))


@pytest.mark.parametrize("ordinal", [True, False])
def test_age_sex_and_timings(ordinal):
    rng = np.random.RandomState(0)
    others = {"age": rng.randint(18, 70, 600), "sex": rng.randint(1, 3, 600)}
    others["duration"] = 300 + 4 * others["age"] + rng.normal(0, 30, 600)
    values = table()
    values.iloc[:, [0, 5, 10]] += others["sex"][:, None] - 1.5
    frame = (items(values) if ordinal else 100 + 15 * values).assign(**others)
    check(fit(frame), "'age' (18 to 69), 'sex' (1 to 2), 'dur", fit(frame, adjust=list(others)))


def test_long_tails():
    frame = np.exp(1.5 * table())
    check(fit(frame), "Long tails", fit(frame, correlation="rank"))
    mild = fit(np.exp(0.7 * table(1500)))
    assert not warned(mild) and faults(mild) <= 1


def test_an_outlier():
    frame = table()
    frame.iloc[7, [0, 5]] = 60.5
    check(fit(frame), "row 7 (", fit(frame.drop(7)))
    check(fit(frame), "--correlation rank", fit(frame, correlation="rank"))


def test_counts_of_varying_depth():
    rng = np.random.RandomState(0)
    logs = pd.concat([table(), pd.DataFrame(rng.randn(600, 45)).add_prefix("n")], axis=1)
    frame = np.exp(6 + logs / 2 + rng.randn(600, 1)).round()
    before, after = fit(frame), fit(frame, transformation="clr")
    assert "--transform clr" in warned(before)[0] and not warned(after)
    assert faults(after) < faults(before)


def test_variables_in_rows():
    genes = (table(60) / 2 + np.linspace(2, 14, 15)).T
    assert "--transpose" in warned(fit(genes.sample(frac=1, random_state=0)))[0]
    assert faults(fit(genes.T)) < faults(fit(genes))
