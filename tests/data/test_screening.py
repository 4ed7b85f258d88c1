"""The warnings about values: each names its cause, and clean tables get none."""

import numpy as np
import pytest
from data_tables import answers, draw, prepare, punch, two_causes

from lvggm import InputError
from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GAUSSIAN = draw(two_causes(6), 400)
LIKERT = answers(GAUSSIAN)


def warnings_on(values, **settings):
    return prepare(values, **settings)[1].warnings


def only_warning(values, **settings):
    (warning,) = warnings_on(values, **settings)
    return warning


@pytest.mark.parametrize("n_cells", [2, 30, 260])
@pytest.mark.parametrize(
    ("clean", "codes"),
    [
        (LIKERT, [9]),
        (LIKERT, [-1]),
        (LIKERT, [98, 99]),
        (LIKERT, [-9, -8]),
        (LIKERT, [-77, 888888]),
        (LIKERT > 3, [9]),
        (GAUSSIAN.round(2), [-999.9]),
        ((40 + 8 * GAUSSIAN).round(), [99]),
        (np.exp(9 + GAUSSIAN / 3).round(2), [999999999]),
    ],
)
def test_codes_are_named_however_many(clean, codes, n_cells):
    values = clean.astype(float)
    values[np.random.RandomState(0).permutation(400)[:n_cells], 3] = np.resize(codes, n_cells)
    warning = only_warning(values)
    assert f"--na-values {' '.join(map(str, codes))} (" in warning
    assert "in 'v3'" in warning


@pytest.mark.parametrize(
    ("clean", "code"),
    [(LIKERT, 255), (GAUSSIAN, -32768), (np.exp(9 + GAUSSIAN).round(), -1), (70 + 9 * GAUSSIAN, 0)],
)
def test_a_value_that_repeats_outside_the_scale_is_a_code(clean, code):
    values = clean.copy()
    values[::20, 0] = code
    assert f"{code} in 'v0'" in warnings_on(values)[0]


@pytest.mark.parametrize(
    "scale",
    [[-2, -1, 0, 1, 2], [-2, -1, 1, 2, 2], [1, 3, 5, 7, 9], [0, 0, 33, 66, 99], [-1, -1, 1, 1, 1]],
)
def test_the_steps_of_a_scale_are_no_codes(scale):
    assert not warnings_on(np.array(scale, dtype=float)[LIKERT.astype(int) - 1])


def test_an_outlying_cell_is_named_by_the_users_row():
    values = GAUSSIAN.copy()
    values[0], values[17, 2] = np.nan, 25.3
    assert "row 18 (2" in only_warning(values)
    warning = only_warning(values, row_names=[f"s{row}" for row in range(400)])
    assert "row 's17' (2" in warning and "in 'v2'" in warning and "--correlation rank" in warning
    assert not warnings_on(values, correlation="rank")


def test_rows_that_are_far_only_as_a_whole_are_named_and_do_not_hide_each_other():
    values = GAUSSIAN.copy()
    values[[5, 90, 200]] += np.resize([4.5, -4.5], 12)
    warning = only_warning(values)
    assert all(f"row {row} (" in warning for row in (6, 91, 201))


def test_a_far_cell_that_changes_nothing_is_let_be():
    values = draw(two_causes(), 20_000)
    values[3, 3] = 12.3
    assert not warnings_on(values)


def test_long_tails_are_told_from_errors():
    assert only_warning(np.exp(1.5 * GAUSSIAN)).startswith("Long tails")


def test_series_are_named_and_one_sorted_column_is_not():
    assert "--transform diff (" in only_warning(GAUSSIAN.cumsum(axis=0))
    values = draw(np.eye(12), 400)
    assert not warnings_on(values[values[:, 0].argsort()])
    values[:, :2] = values[:, :2].cumsum(axis=0)
    assert "2 columns of 12 ('v0', 'v1')" in only_warning(values)


def test_differences_of_independent_rows_are_named():
    assert "without the transform" in only_warning(GAUSSIAN, transform="diff")


def test_counts_are_named_if_their_depth_varies():
    rng = np.random.RandomState(0)
    rates = rng.lognormal(3, 0.4, (300, 15))
    assert not warnings_on(rng.poisson(rates).astype(float))
    values = rng.poisson(rates * rng.lognormal(0, 0.6, (300, 1))).astype(float)
    assert "--transform clr" in only_warning(values)
    assert not warnings_on(values, transform="clr")


def test_columns_off_the_answer_scale_are_named():
    rng = np.random.RandomState(0)
    others = [rng.randint(low, high, 400) for low, high in ((1, 3), (1, 5), (18, 80))]
    warning = only_warning(np.column_stack((LIKERT, *others)))
    assert "from 1 to 5" in warning
    assert "'v12' (1 to 2), 'v13' (1 to 4), 'v14' (18 to 79)" in warning


def test_a_code_next_to_the_scale_shows_against_the_other_columns():
    values = LIKERT.copy()
    values[:6, 2] = 0
    assert "'v2' (0 to 5)" in only_warning(values)


def test_a_second_questionnaire_and_an_easy_item_are_on_a_scale():
    values = np.column_stack(
        (LIKERT, answers(draw(two_causes(3), 400, 1), np.linspace(-1.5, 1.5, 6)))
    )
    values[:, 0] = answers(GAUSSIAN[:, 0] + 2.5)
    assert values[:, 0].min() > 1
    assert not warnings_on(values)


def test_variables_in_rows_are_named_once():
    genes = draw(np.eye(12), 300) + 8 + 3 * draw(np.eye(1), 300, 1)
    assert "--transpose" in only_warning(genes)
    remarks = Remarks(warnings=["Pass --transpose."])
    prepare_rows(genes, np.arange(12).astype(object), remarks)
    assert len(remarks.warnings) == 1


@pytest.mark.parametrize("n_rows", [8, 400])
def test_an_exact_copy_is_left_out(n_rows):
    values = punch(GAUSSIAN[:n_rows], 0.05)
    data, remarks = prepare(np.column_stack((values, values[:, [4, 1, 4]] + [0, 0, 1e-12])))
    assert "'v12' (of 'v4'), 'v13' (of 'v1'), 'v14' (of 'v4')" in remarks.warnings[0]
    assert np.allclose(data.moments.correlation, prepare(values)[0].moments.correlation)


def test_clean_tables_get_no_warning():
    rng, alarms = np.random.RandomState(0), 0
    for seed in range(100):
        values = draw(
            two_causes(rng.randint(3, 12), rng.uniform(0.4, 0.9)), rng.randint(60, 600), seed
        )
        if seed % 2:
            cuts = np.linspace(-1.6, 1.6, rng.randint(3, 10))
            values = answers(values + rng.uniform(-1, 1, values.shape[1]), cuts)
        alarms += bool(warnings_on(values))
    assert alarms <= 1


def test_answers_that_coincide_by_chance_are_no_dependence():
    values = (GAUSSIAN > 0).astype(float)
    values[:, :2] = [0, 1]
    values[[3, 9], :2] = [1, 0]
    assert prepare(values, correlation="auto")[0].used.all()
    values[:, 1] = 1 - (mirrored := values[:, 5])
    with pytest.raises(InputError, match=r"dependent: \('v1', 'v5'\)"):
        prepare(values, correlation="auto")
    # The two differ in rows that lack another answer.
    values[:40, 1], values[:40, 8] = mirrored[:40], np.nan
    assert prepare(values, correlation="auto")[0].used.all()
