"""Totals and means beside their items are all named at once, and left out."""

import json

import numpy as np
import pandas as pd
import pytest
from data_tables import answers, draw, prepare, punch, two_causes

from lvggm.cli import main

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GAUSSIAN = draw(two_causes(6), 400)
SCORES = {
    "sum": lambda items: items.sum(axis=1),
    "sum of the answered": lambda items: np.nansum(items, axis=1),
    "mean of the answered": lambda items: np.nanmean(items, axis=1),
    "one decimal": lambda items: np.nanmean(items, axis=1).round(1),
    "prorated": lambda items: (items.shape[1] * np.nanmean(items, axis=1)).round(),
    "mean of z-scores": lambda items: (items / np.nanstd(items, axis=0)).mean(axis=1).round(3),
}


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("ordinal", [True, False])
def test_subtotals_and_a_grand_total_are_left_out_at_once(score, share, ordinal):
    keyed = punch(answers(GAUSSIAN) if ordinal else (3 + GAUSSIAN).round(2), share)
    grand, first, second = (SCORES[score](part) for part in (keyed, keyed[:, :6], keyed[:, 6:]))
    items = np.where(np.arange(12) % 3 == 1, 6 - keyed, keyed)  # Some are reversed.
    data, remarks = prepare(np.column_stack((grand, first, items, second)))
    assert np.flatnonzero(~data.used).tolist() == [0, 1, 14]
    (warning,) = remarks.warnings
    assert "'v1' (of 'v2', 'v3', 'v4' and 3 more)" in warning
    assert np.allclose(data.moments.correlation, prepare(items)[0].moments.correlation)


def test_a_scale_may_have_a_sum_and_a_mean_and_a_mean_in_whole_steps():
    items = answers(GAUSSIAN)
    first, second = items[:, :6].mean(axis=1), items[:, 6:].mean(axis=1)
    data, _ = prepare(np.column_stack((items, first, 6 * first, second.round())))
    assert data.used.tolist() == [True] * 12 + [False] * 3


@pytest.mark.parametrize(
    "values",
    [
        answers(draw(two_causes(6, 0.96), 400)),
        draw(two_causes(6, 0.99), 400).round(1),
        GAUSSIAN.cumsum(axis=1).cumsum(axis=1).round(),  # Points on a smooth curve.
        np.random.RandomState(0).dirichlet([20, 2, 1], 400).round(3),
        GAUSSIAN[:18].round(),
    ],
)
def test_columns_that_are_merely_well_explained_stay(values):
    assert prepare(values)[0].used.all()


def test_the_summary_gives_each_reason(tmp_path):
    frame = pd.DataFrame(answers(GAUSSIAN)).add_prefix("q")
    frame.assign(total=frame.sum(axis=1), again=frame["q3"]).to_csv(tmp_path / "t.csv", index=False)
    main(["fit", str(tmp_path / "t.csv"), "-o", str(tmp_path / "out"), "-q"])
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["left_out"] == {"total": "total", "again": "copy"}


def left_out(*columns):
    return np.flatnonzero(~prepare(np.column_stack((*columns, GAUSSIAN[:, 8:])))[0].used).tolist()


@pytest.mark.parametrize("stability", [0, 0.6, 1])
def test_of_pre_post_and_gain_the_last_is_left_out(stability):
    pre = (50 + 10 * GAUSSIAN[:, 0]).round()
    post = (stability * pre + 8 * GAUSSIAN[:, 6]).round()
    assert left_out(pre, post, post - pre) == [2]


def test_an_exact_total_may_follow_one_part_closely():
    large, small = (1000 * GAUSSIAN[:, 0]).round(), (50 * GAUSSIAN[:, 1]).round()
    assert left_out(large, small, large + small) == [2]
    assert left_out(large + small + GAUSSIAN[:, 2], large, small, GAUSSIAN[:, 2]) == [0]


@pytest.mark.parametrize("noise", [0.3, 0.5])
@pytest.mark.parametrize("weight", [1, 2])
def test_whole_numbers_are_not_taken_for_rounded_parts(noise, weight):
    a, b = (10 + 4 * GAUSSIAN[:, [0, 6]]).round().T
    assert not left_out(a, b, 3.7 * (a + weight * b + noise * draw(np.eye(1), 400, 5)[:, 0]))


def test_a_sum_of_whole_numbers_has_no_rounding():
    a, b = (50 + 10 * GAUSSIAN[:, [0, 6]]).round().T
    assert not left_out(a, b, a + b + (np.arange(400) < 40))
