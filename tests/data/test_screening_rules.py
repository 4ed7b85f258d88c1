"""The screens on tables that lie just on either side of their rules, and the figures they state."""

import re

import numpy as np
import pandas as pd
import pytest
from data_tables import answers, draw, prepare, two_causes
from numpy.testing import assert_allclose

from lvggm import InputError
from lvggm.data import roles
from lvggm.data.profile import Profile
from lvggm.data.screen import memory, order, respondents, signatures
from lvggm.data.screen.bystanders import find_bystanders, find_weight
from lvggm.data.screen.dominance import find_dominance
from lvggm.data.screen.long_format import find_long
from lvggm.data.screen.missing_codes import find_codes, find_skipped

GAUSSIAN = draw(two_causes(6), 400)
LIKERT = answers(GAUSSIAN)
NAMES = np.array([f"v{j}" for j in range(12)], object)
RNG = np.random.default_rng


def column(counts):
    """Each value as often as stated, and missing cells to fill the table's length."""
    cells = np.repeat([*counts], [*counts.values()]).astype(float)
    return np.append(cells, np.full(400 - len(cells), np.nan))


def codes_in(cells, others):
    values = np.column_stack((cells, others))
    return find_codes(values, Profile.of(values)).get(0, [])


def test_a_thin_gap_shows_a_code_only_beyond_a_scale_that_other_columns_share():
    cells = column({1: 50, 2: 100, 3: 100, 4: 100, 5: 18, 7: 2})  # About six 6s are missing.
    assert codes_in(cells, LIKERT) == [7]
    assert codes_in(cells, np.column_stack((LIKERT[:, :3], GAUSSIAN[:, 3:]))) == [7]
    assert codes_in(cells, np.column_stack((LIKERT[:, :1], GAUSSIAN))) == []
    assert codes_in(cells, answers(GAUSSIAN, [-1.5, -0.7, 0, 0.7, 1.5])) == []


@pytest.mark.parametrize(
    ("counts", "codes"),
    [
        ({1: 99, 2: 99, 3: 99, -9: 4, 98: 3, 99: 5}, [-9, 98, 99]),
        ({0: 200, 1: 100, 2: 30, 3: 8, 4: 2, 5: 1, 7: 1}, []),  # A thin tail.
        ({5: 50, 6: 100, 7: 100, 8: 50, 9: 20}, []),
        ({0: 50, 1: 100, 2: 100, 3: 50, -1: 20}, []),
        ({1: 300, 99: 3}, [99]),
        ({1: 300, 9: 50}, []),
        ({1: 300, 99: 2}, []),
        ({1: 99, 2: 99, 3: 99, 250: 3}, [250]),
        ({1: 99, 2: 99, 3: 99, 250: 2}, []),
        ({1: 99, 2: 99, 3: 99, 6: 30}, []),
        ({1: 99, 2: 99, 3: 99, 150: 5, 250: 5, 350: 5}, []),
        ({**dict.fromkeys(range(20, 60), 8), 999: 1}, [999]),
        ({**dict.fromkeys(range(20, 60), 8), 66: 1}, []),
        ({**dict.fromkeys(range(20, 60), 8), 66: 60}, [66]),
        ({**dict.fromkeys(range(20, 60), 8), 0: 5}, [0]),
        ({**dict.fromkeys(range(8, 60), 6), 0: 5}, []),
        ({**dict.fromkeys(range(1, 6), 60), **dict.fromkeys(range(6, 36), 1), 99: 1}, []),
        ({**dict.fromkeys(range(1, 6), 60), **dict.fromkeys(range(6, 36), 1), 999: 1}, [999]),
    ],
)
def test_a_code_lies_beyond_a_gap_and_repeats_or_looks_like_one(counts, codes):
    assert codes_in(column(counts), GAUSSIAN) == codes


@pytest.mark.parametrize(("width", "n_rows", "found"), [(3, 60, 3), (2, 60, 0), (5, 9, 0)])
@pytest.mark.parametrize("code", [0.0, 6.0])
def test_a_skipped_block_takes_three_items_and_ten_rows(code, width, n_rows, found):
    values = LIKERT.copy()
    values[:n_rows, :width] = code
    assert find_skipped(values, Profile.of(values)) == {j: [code] for j in range(found)}


def test_the_items_are_the_columns_that_span_half_the_commonest_scale():
    others = [np.resize(levels, 400) for levels in ([1, 2], [1, 2, 3], [3, 5], [0, 4], [2, 6])]
    profile = Profile.of(np.column_stack((LIKERT[:, :3], *others, GAUSSIAN[:, 0])))
    assert respondents.item_columns(profile).tolist() == [0, 1, 2, 4, 5]


@pytest.mark.parametrize(("count", "told"), [(7, 0), (8, 8), (30, 30)])
def test_straight_liners_are_counted_from_2_percent_of_the_rows(count, told):
    values = RNG(0).integers(1, 6, (400, 12)).astype(float)
    values[: count + 1] = 3
    values[0, 5:] = values[count, 4:] = np.nan  # Five equal answers count, and four do not.
    assert respondents.count_straight_liners(values, Profile.of(values)) == told
    values[100:160] = 3 + np.eye(12)[np.arange(60) % 12]  # Near misses show that they are honest.
    assert respondents.count_straight_liners(values, Profile.of(values)) == 0


@pytest.mark.parametrize("count", [7, 8, 50])
def test_copies_are_counted_from_2_percent_of_the_rows(count):
    values = GAUSSIAN.copy()
    values[-count:] = values[:count]
    told = [warning.partition(" are copies")[0] for warning in prepare(values)[1].warnings]
    assert told == [f"{count} of 400 rows"] * (count >= 8)


def test_near_misses_of_binary_patterns_are_the_pairs_that_differ_once():
    patterns = np.unique(RNG(0).integers(2, size=(60, 7)), axis=0).astype(float)
    apart = (patterns[:, None] != patterns).sum(axis=2)
    assert respondents.near_misses(patterns) == (apart == 1).sum() / 2


@pytest.mark.parametrize(
    ("size", "share", "expected"),
    [(2, 0.4, True), (2, 0.1, False), (10, 0.12, True), (10, 0.03, False), (1, 0.9, False)],
)
def test_an_id_matters_if_it_inflates_a_correlations_variance_by_5_percent(size, share, expected):
    ids = np.arange(2000) // size
    values = draw(np.eye(8), 2000) + np.sqrt(share / (1 - share)) * draw(np.eye(8), 2000, 1)[ids]
    assert respondents.repeats(1.0 * ids, values, np.ones(8, bool), amount=False) == expected


def test_a_smooth_effect_of_an_amount_does_not_make_it_an_id():
    years = np.arange(400.0) % 20
    values, every = GAUSSIAN + ((years[:, None] - 8) / 6) ** 2, np.ones(12, bool)
    assert respondents.repeats(years, values, every, amount=False)
    assert not respondents.repeats(years, values, every, amount=True)


def test_far_rows_come_worst_first_in_robust_standard_deviations():
    values = 5 + 3 * draw(np.eye(4), 1500)
    values[[7, 3, 9], [2, 0, 2]] = 5 + 3 * np.array([90, -60, 30])
    found = find_dominance(values)
    assert (found.rows.tolist(), found.columns.tolist(), found.n_columns) == (
        [7, 3, 9],
        [2, 0, 2],
        2,
    )
    assert_allclose(found.distances, [90, 60, 30], rtol=0.07)


@pytest.mark.parametrize("n_rows", [100, 2000])
def test_a_row_that_is_far_only_as_a_whole_is_found_in_any_length_of_table(n_rows):
    values = draw(np.eye(30), n_rows)
    values[5] = np.resize([4.5, -4.5], 30)
    assert find_dominance(values).rows.tolist() == [5]


def test_short_gaussian_tables_have_no_far_rows():
    assert not any(len(find_dominance(draw(np.eye(3), 14, seed)).rows) for seed in range(60))


@pytest.mark.parametrize(
    ("count", "rest"), [(5, ")."), (6, "and 1 other row."), (12, "7 other rows.")]
)
def test_five_outliers_are_named_and_the_rest_counted(count, rest):
    values = GAUSSIAN.copy()
    values[: 30 * count : 30, 4] = 50.5 + 10 * np.arange(count)[::-1]
    (warning,) = prepare(values)[1].warnings
    assert re.findall(r"row (\d+)", warning) == ["1", "31", "61", "91", "121"]
    assert f"{rest} Correct or remove" in warning


def test_a_series_is_told_with_its_autocorrelation():
    values = draw(np.eye(6), 1001)
    values = np.column_stack(((values[1:] + values[:-1])[:, :3], values[1:, 3:]))
    lagged = np.median([pd.Series(cells).autocorr() for cells in values.T[:3]])
    (warning,) = prepare(values)[1].warnings
    assert "3 columns of 6 ('v0', 'v1', 'v2')" in warning and "pass --serial" in warning
    assert float(re.search(r"by about ([\d.]+),", warning)[1]) == pytest.approx(lagged, abs=0.01)


def test_still_ends_of_series_are_measured():
    values = GAUSSIAN.cumsum(axis=0)
    values[:40, 1], values[-25:, 2], values[:12, 3] = 1.0, 2.0, 3.0
    values[:, 4] = np.arange(400) // 50  # It moves in steps throughout.
    assert ": 'v1' (the first 40 rows), 'v2' (the last 25 rows). " in order.filled_series(
        values, NAMES
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%B %d, %Y %H:%M"])
def test_dates_are_read_with_their_times(form):
    dates = pd.date_range("2021-11-20", periods=60, freq="31h")
    (seconds,) = order.date_readings("when", dates.strftime(form).to_numpy(object))
    assert seconds.tolist() == [date.timestamp() for date in dates]
    assert order.in_order(seconds) and order.in_order(seconds[::-1])
    assert not order.in_order(np.roll(seconds, 1))


@pytest.mark.parametrize(("count", "flag"), [(19, "--adjust"), (20, "--cluster")])
def test_twenty_groups_are_enough_for_clusters(count, flag):
    assert order.for_groups("site", np.arange(100.0) % count).startswith(f"pass {flag} site")


@pytest.mark.parametrize("rate", [0.3, 30])
def test_the_span_of_depths_leaves_out_empty_rows(rate):
    rng = RNG(0)
    rates = np.outer(rng.lognormal(0, 0.8, 200), rate * rng.lognormal(0, 1.2, 60))
    counts = rng.poisson(rates).astype(float)
    counts[0] = 0
    totals = counts.sum(axis=1)
    assert signatures.varying_depth(counts) == (totals[totals > 0].min(), totals.max())
    for other in (counts + 0.5, counts - 1, counts[:, :4], counts.clip(max=5)):
        assert signatures.varying_depth(other) is None


def test_among_mostly_zeros_uneven_totals_are_enough_to_tell_of_depth():
    counts = np.zeros((40, 10))
    counts[range(40), np.arange(40) % 10] = 10 + 5 * np.arange(40)  # No two halves could agree.
    assert signatures.varying_depth(counts) == (10, 205)
    assert signatures.varying_depth(counts + 1) is None
    assert signatures.varying_depth(counts + 500 * (counts > 0)) is None


def test_columns_that_follow_one_profile_in_other_units_are_no_samples():
    values = draw(np.eye(8), 100) + 5 * draw(np.eye(1), 100, 1)
    assert signatures.follows_one_profile(values)
    for other in (values + 3 * np.arange(8), values * 1.5 ** np.arange(8), values[:, :5], GAUSSIAN):
        assert not signatures.follows_one_profile(other)


@pytest.mark.parametrize(
    ("counts", "apart"),
    [
        ({1: 100, 2: 200, 3: 90, 4: 10}, []),  # A hard item.
        ({1: 100, 2: 100, 3: 100, 4: 100}, [12]),
        ({2: 10, 3: 90, 4: 200, 5: 100}, []),
        ({2: 100, 3: 100, 4: 100, 5: 100}, [12]),
        ({1: 50, 3: 200, 5: 50, 6: 1}, [12]),
    ],
)
def test_a_column_is_off_the_scale_if_it_stops_abruptly_or_goes_beyond(counts, apart):
    profile = Profile.of(np.column_stack((LIKERT, column(counts))))
    assert signatures.off_common_scale(profile) == ((1, 5), apart)


UNEVEN = RNG(1).lognormal(0, 0.6, 400)


@pytest.mark.parametrize(
    ("name", "cells", "beside", "kind"),
    [
        ("z", UNEVEN / UNEVEN.mean(), LIKERT, "sampling"),
        ("z", UNEVEN / UNEVEN.mean(), GAUSSIAN, None),
        ("z", 1.03 * UNEVEN / UNEVEN.mean(), LIKERT, None),
        ("wt", 1.03 * UNEVEN / UNEVEN.mean(), GAUSSIAN, "sampling"),
        ("weight", 900 * UNEVEN, GAUSSIAN, "sampling"),
        ("weight", np.exp(GAUSSIAN[:, 0] / 2 + 4), GAUSSIAN, None),
        ("weight", 70 + 9 * UNEVEN, LIKERT, None),
        ("birth_weight", 900 * UNEVEN, LIKERT, None),
        ("weight", np.ceil(UNEVEN**3), LIKERT, "frequency"),
    ],
)
def test_a_weight_is_known_by_its_name_mean_and_spread(name, cells, beside, kind):
    values = np.column_stack((beside, cells))
    assert find_weight(values, Profile.of(values), np.append(NAMES, name)) == (kind and (12, kind))


@pytest.mark.parametrize(
    ("rest", "found"),
    [
        (LIKERT, [12, 13]),
        (GAUSSIAN, [12, 13]),
        (np.exp(GAUSSIAN), []),
        (GAUSSIAN * np.resize([1, -1], 12), []),
        (draw(np.eye(12), 400), []),
    ],
)
def test_age_and_timings_are_bystanders_only_beside_answers_or_tests(rest, found):
    values = np.column_stack((rest, 40 * UNEVEN, UNEVEN[::-1]))
    names = np.append(NAMES, ["age", "duration"])
    assert find_bystanders(values, Profile.of(values), names) == found


GAPS = np.resize([1, 1, 3], 30).cumsum()
SCATTERED = RNG(0).permutation(30) * 7


@pytest.mark.parametrize(
    ("name", "values", "first", "role"),
    [
        ("a", range(8), False, "row number"),
        ("a", range(7), False, None),
        ("a", range(4), True, "row number"),
        ("a", range(0, 8, 2), True, None),
        ("no", range(0, 8, 2), False, "row number"),
        ("a", GAPS, True, "row number"),
        ("a", GAPS, False, None),
        ("a", GAPS[:19], True, None),
        ("a", 3 * GAPS, True, None),
        ("time", np.arange(9) / 4, False, "date"),
        ("time", GAPS / 4, False, None),
        ("year", GAPS // 4, False, "date"),
        ("year", SCATTERED, False, None),
        ("code", GAPS // 4, False, "id"),
        ("code", SCATTERED, False, None),
        ("case", SCATTERED, False, "id"),
        ("case", SCATTERED % 20, False, None),
        ("subject", SCATTERED % 12, False, "id"),
        ("subject", SCATTERED % 11, False, None),
        ("school", SCATTERED % 12, False, None),
        ("school_no", SCATTERED % 12, False, "id"),
        ("userId", SCATTERED % 5, False, "id"),
        ("lipid", SCATTERED, False, None),
        ("start date", SCATTERED, False, None),
        *[("start date", SCATTERED + day, False, "date") for day in (1900, 44e3, 202e3, 2e7, 1e9)],
    ],
)
def test_the_role_of_a_column_of_numbers(name, values, first, role):
    assert roles.number_role(name, np.array(values, float), first=first) == role


def long_table(n_ids=30, n_items=5, **more):
    ids, items = np.divmod(np.arange(n_ids * n_items), n_items)
    frame = pd.DataFrame({"id": ids, "q": [f"q{k}" for k in items], "y": RNG(0).random(len(ids))})
    return frame.assign(**more)


def noise(seed):
    return lambda frame: RNG(seed).random(len(frame))


@pytest.mark.parametrize(
    ("frame", "value"),
    [
        (long_table(), "y"),
        (long_table(8, 3), "y"),
        (long_table(7, 6), None),
        (long_table(30, 2), None),
        (long_table().mask(lambda frame: frame == "q0"), "y"),
        (long_table(age=lambda frame: frame.id / 3, rt=noise(1), se=noise(2)), "y"),
        (long_table(score=noise(1), z=noise(2)), "score"),
        (long_table(score=noise(1), value=noise(2)), "value"),
        (long_table(u=noise(1), z=noise(2)), None),
        (long_table(score=noise(1), u=noise(2), z=noise(3)), None),
        (pd.concat([long_table(), long_table(y=noise(1))]), None),
    ],
)
def test_long_format_has_crossed_keys_and_little_beside_its_value(frame, value):
    found = find_long({name: cells.to_numpy() for name, cells in frame.items()})
    assert found == (value and (("id",), "q", value))


@pytest.mark.parametrize(
    ("value", "repeats", "found"), [("y", 2, True), ("y", 30, False), ("score", 30, True)]
)
def test_repeated_pairs_need_names_that_say_what_the_columns_are(value, repeats, found):
    frame = pd.concat([long_table(), long_table(y=noise(1))[::5][:repeats]])
    columns = dict(
        zip(("id", "item", value), (c.to_numpy() for _, c in frame.items()), strict=True)
    )
    assert find_long(columns) == ((("id",), "item", value) if found else None)


def test_two_items_for_each_id_are_enough():
    ids, values = np.arange(80) // 2, RNG(0).random(80)
    items = np.resize(np.array([*"abcde"], object), 80)
    assert find_long({"id": ids, "item": items, "y": values}) == (("id",), "item", "y")
    assert find_long({"id": np.arange(80), "item": items, "y": values}) is None


def test_a_second_id_and_answers_in_words():
    frame = pd.concat([long_table(wave=wave, y=noise(wave)) for wave in (1, 2)])
    columns = {name: cells.to_numpy() for name, cells in frame.items()}
    assert find_long(columns) == (("id", "wave"), "q", "y")
    words = np.where(columns.pop("y") > 0.5, "yes", "no").astype(object)
    assert find_long(columns | {"answer": words}) == (("id", "wave"), "q", "answer")
    assert find_long(columns | {"mood": words}) is None


@pytest.mark.parametrize(
    ("n", "p", "need"),
    [(0, 5000, "1.6"), (100_000, 1000, "1.7"), (500, 20_000, "1.6"), (2000, 2000, "0.32")],
)
def test_a_refusal_states_the_memory_needed_and_the_tightest_limit(monkeypatch, n, p, need):
    monkeypatch.setattr(memory, "_rooms", lambda: [(9e9, "this machine"), (2.5e8, "the job")])
    with pytest.raises(InputError, match=f"about {need} GB of memory, but the job leaves 0.25 GB"):
        memory.check_memory(n, p)
    memory.check_memory(n // 4, p // 4)


def test_what_the_process_holds_counts_against_each_limit(monkeypatch, tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "statm").write_text("700 100 0 0 0 300 0")  # Mapped, resident and data pages.
    (tmp_path / "cgroup").write_text("0::/")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    for tightest, room in (("this machine", 0.8), ("-v", 0.2), ("-d", 0.6), ("container", 0.8)):
        sizes = dict.fromkeys(("this machine", "-v", "-d", "container"), 10**10)
        sizes[tightest] = 9 * 10**8
        limits = {resource.RLIMIT_AS: (sizes["-v"], -1), resource.RLIMIT_DATA: (sizes["-d"], -1)}
        pages = {"SC_PAGE_SIZE": 10**6, "SC_PHYS_PAGES": sizes["this machine"] // 10**6}
        (tmp_path / "memory.max").write_text(str(sizes["container"]))
        with monkeypatch.context() as patch:
            patch.setattr(resource, "getrlimit", limits.get)
            patch.setattr("os.sysconf", pages.get)
            with pytest.raises(InputError, match=rf"{tightest}\)? leaves {room} GB"):
                memory.check_memory(0, 5000)


@pytest.mark.parametrize(
    ("cell", "count", "off"), [(7, 1, []), (8, 1, [2]), (-2, 1, [2]), (6, 10, []), (6, 11, [2])]
)
def test_new_rows_are_off_a_scale_if_far_or_often_beyond_it(cell, count, off):
    known, new = (
        prepare(10 * LIKERT[:, :3], correlation="auto")[0].standardiser,
        LIKERT[:100, :3] * 10,
    )
    new[:count, 2] = 10 * cell
    assert known.off_their_scales(new) == off


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (LIKERT[:34, :3], "there are under 35 rows"),
        (LIKERT[:12], "there are no more rows than columns"),
        (GAUSSIAN[:, :5].argsort(axis=1) + 1.0, "the columns sum to a constant"),
        (1.0 * (GAUSSIAN[:60, :4] > 0), "those would have the precision of only"),
    ],
)
def test_a_note_says_why_answers_get_pearsons_correlations(values, cause):
    data, remarks = prepare(values, correlation="auto")
    assert data.correlation == "pearson" and f"since {cause}" in " ".join(remarks.notes)


def test_a_matrix_is_known_through_its_rounding_but_a_symmetric_table_is_none():
    matrix, upper = two_causes(), np.triu(np.ones((8, 8)), 1)
    for given in (matrix + 0.008 * upper, np.where(upper, np.nan, 40 * matrix)):
        with pytest.raises(InputError, match="symmetric 8 x 8 matrix"):
            prepare(given)
    for given in (matrix + 0.02 * upper, 3 * matrix - 2.5 * np.eye(8)):
        assert prepare(given)[0].n_rows == 8


def test_every_pair_of_twins_in_a_wide_table_is_named():
    values = GAUSSIAN[:10].copy()
    values[:, [5, 9, 11]] = values[:, [2, 2, 3]] * [2.5, -7.0, 0.1] + 1
    pairs = "('v2', 'v5'), ('v2', 'v9'), ('v3', 'v11'), ('v5', 'v9')"
    assert f"identical up to units: {pairs}. " in " ".join(prepare(values)[1].warnings)


def test_a_heading_names_variables_only_if_all_of_its_words_do():
    for name in "gene", "gene_id", "Gene Symbol", "#OTU ID", "ID_REF":
        assert roles.names_variables(name)
    for name in "gene 1", "item_3", "protein intake", "id":
        assert not roles.names_variables(name)
