"""Stacked headers, several tables, lists of choices, labelled codes and dropped rows."""

import numpy as np
import pandas as pd
import pytest
from tables import NAMES, read, samples

from lvggm import InputError, read_table

WIDE = samples(60).round(3)
ITEMS = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (240, 12)), columns=NAMES)
DATED = WIDE.set_axis(pd.bdate_range("2022-01-03", periods=60, name="Date"))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def write(frame, path, form):
    if form == "parquet":
        pytest.importorskip("pyarrow")
    getattr(frame, f"to_{form}")(path := path.with_suffix(".xlsx" if form == "excel" else ".dat"))
    return path


@pytest.mark.parametrize("form", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("swapped", [False, True])
def test_closing_prices_are_chosen_from_two_header_rows(path, form, swapped):
    kinds = {"Open": DATED + 1, "Close": DATED, "Volume": DATED + 2}
    frame = pd.concat(kinds, axis=1, names=["Price", "Ticker"])
    path = write(frame.swaplevel(axis=1).sort_index(axis=1) if swapped else frame, path, form)
    table, remarks = read(path)
    assert "pass --columns Close." in remarks
    assert len(table.names) == 36
    table, remarks = read(path, columns=("Close",))
    assert (list(table.names), list(table.labels)) == (NAMES, ["Date"])
    assert "--columns" not in remarks
    np.testing.assert_array_equal(table.values, WIDE)


@pytest.mark.parametrize("form", ["csv", "excel"])
@pytest.mark.parametrize("index", [None, "id"])
@pytest.mark.parametrize(
    "levels",
    [
        [["pre", "post"], [*"uvwxyz"]],
        [["l", "r"], ["pre", "post"], [*"xyz"]],
        [[*"wxyz"], [1, 2, 3]],
    ],
)
def test_any_multiindex_header_is_joined(path, form, index, levels):
    columns = pd.MultiIndex.from_product(levels)
    table, _ = read(write(WIDE.set_axis(columns, axis=1).rename_axis(index), path, form))
    assert list(table.names) == [" ".join(map(str, parts)) for parts in columns]
    np.testing.assert_array_equal(table.values, WIDE)


@pytest.mark.parametrize("width", [4, 12, 30])
@pytest.mark.parametrize("gap", ["\n", "\n\n  Equal weights -- Annual\n"])
def test_the_first_of_several_tables_is_read(path, rng, width, gap):
    second = pd.DataFrame(rng.normal(size=(150, width)).round(2)).add_prefix("v")
    above = "Made for a test.\n\n" + WIDE.to_csv() + gap
    table, remarks = read(path, above + second.to_csv() + "\nCopyright\n")
    np.testing.assert_array_equal(table.values, WIDE)
    row = above.count("\n") + 1
    assert f"--header-row {row} " in remarks
    np.testing.assert_array_equal(read(path, header_row=row)[0].values, second)


def test_a_blank_row_does_not_end_a_table(path):
    text = WIDE[:30].to_csv() + "\n" + WIDE[30:].to_csv(header=False)
    table, remarks = read(path, text)
    assert (len(table.values), "several tables" in remarks) == (60, False)


def ticks(rng, sizes, mark=",", order=sorted):
    drawn = (rng.permutation(5)[:size] + 1 for size in rng.choice(sizes, len(ITEMS)))
    return [mark.join(map(str, order(codes))) for codes in drawn]


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(
    "how", [([2],), ([1, 2, 3],), ([1] * 30 + [2],), ([1, 2], ";"), ([1, 2], " "), ([2], ",", list)]
)
def test_lists_of_choices_are_left_out(path, rng, separator, how):
    others = ITEMS if separator == ";" and list not in how else ITEMS + 0.25
    table, _ = read(path, others.assign(x=ticks(rng, *how)).to_csv(index=False, sep=separator))
    assert table.left_out == {"x": "multiple choice"}
    np.testing.assert_array_equal(table.values, others)


@pytest.mark.parametrize(("others", "columns"), [(ITEMS + 0.25, ()), (ITEMS, ("*",))])
def test_pairs_are_numbers_beside_decimal_commas_or_if_asked_for(path, rng, others, columns):
    frame = others.assign(x=rng.choice([1, 1.3, 1.7, 2, 2.3, 2.7, 3, 3.7, 4], len(ITEMS)))
    text = frame.to_csv(index=False, sep=";", decimal=",", float_format="%g")
    np.testing.assert_allclose(read(path, text, columns=columns)[0].values, frame)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(10, 50) / 10,
        np.arange(2, 10) / 2,
        np.arange(11) / 10,
        [1, 1.3, 1.7, 2, 2.3, 2.7],
        [1.2, 1.3, 1.4],
    ],
)
def test_one_column_of_decimal_commas_is_numbers(path, rng, values):
    frame = ITEMS.assign(x=rng.choice(values, len(ITEMS)))
    table, remarks = read(path, frame.to_csv(index=False, sep=";", decimal=",", float_format="%g"))
    np.testing.assert_allclose(table.values, frame)
    assert remarks.count("decimal comma") == 1


def test_a_given_decimal_comma_overrules_pairs_of_choices(path, rng):
    text = ITEMS.assign(x=ticks(rng, [2])).to_csv(index=False)
    assert read(path, text, decimal=",")[0].values[:, -1].max() == 4.5


@pytest.mark.parametrize(
    ("labels", "options", "changes"),
    [
        ({3: "No opinion"}, {}, {}),
        ({3: "No opinion"}, {"na_values": ("no opinion",)}, {3: np.nan}),
        ({3: "No opinion"}, {"na_values": ("3",)}, {3: np.nan}),
        ({5: "Don't know"}, {}, {5: np.nan}),
        ({5: "Don't know", 6: "Other"}, {}, {5: np.nan}),
        ({4: "Don't know"}, {}, {4: np.nan}),
        ({5: "Keine Angabe"}, {}, {5: np.nan}),
        ({5: "Don't know"}, {"answers": (("Don't know=5",),)}, {}),
        ({5: "Don't know"}, {"answers": (("Don't know=2.5",),)}, {5: 2.5}),
        ({5: "ei tietoa"}, {"na_values": ("ei tietoa",)}, {5: np.nan}),
        ({}, {"answers": (tuple("edcba"),)}, {1: 5, 2: 4, 4: 2, 5: 1}),
    ],
)
def test_value_labels_and_their_overrides(tmp_path, labels, options, changes):
    labels = dict(enumerate("abcde", 1)) | labels
    pytest.importorskip("pyreadstat").write_sav(
        ITEMS, path := tmp_path / "s.sav", variable_value_labels=dict.fromkeys(NAMES, labels)
    )
    np.testing.assert_array_equal(read(path, **options)[0].values, ITEMS.replace(changes))


def test_a_numbered_midpoint_is_kept(path):
    words = ["1 - Oppose", "2 - Doubt", "3 - No opinion", "4 - Favour", "5 - Demand"]
    table, _ = read(path, ITEMS.map(lambda code: words[code - 1]).to_csv(index=False))
    np.testing.assert_array_equal(table.values, ITEMS)


def test_rows_are_dropped_and_counted(path):
    frame = ITEMS.assign(id=np.arange(240) + 1, w=np.arange(240) % 7 + 1.0)
    frame.loc[:9, NAMES] = 4
    frame.loc[20, NAMES] = frame.loc[21, NAMES]  # Two people who agree.
    pd.concat([frame, frame[100:130]]).to_csv(path, index=False)
    table = read_table(path, drop_rows=["duplicated", "straight-lined"], keep=["id", "w"])
    np.testing.assert_array_equal(table, frame[10:])
    assert "Dropped 10 straight-lined rows of 270." in table.attrs["notes"]
    assert "Dropped 30 duplicated rows of 270." in table.attrs["notes"]
    assert list(read(path, drop_rows=("straight-lined",))[0].positions) == list(range(11, 271))
    with pytest.raises(InputError, match="drop_rows"):
        read_table(path, drop_rows="slow")


def test_copies_under_new_ids_are_dropped_where_chance_cannot_explain_them(path):
    pd.concat([ITEMS] * 3, ignore_index=True).rename_axis("id").to_csv(path)
    np.testing.assert_array_equal(read_table(path, drop_rows="duplicated"), ITEMS)


@pytest.mark.parametrize("transpose", [False, True])
def test_weights_and_clusters(path, rng, transpose):
    frame = WIDE.assign(w=rng.integers(1, 9, 60) / 2, school=rng.integers(1, 7, 60))
    text = frame.rename("s{}".format).T.to_csv() if transpose else frame.to_csv(index=False)
    uses = {"weights": "w", "cluster": "school", "transpose": transpose}
    for adjust in ((), ("school",)):
        table, _ = read(path, text, adjust=adjust, **uses)
        assert (list(table.names), tuple(table.covariates)) == (NAMES, adjust)
        assert (table.weights[0], table.clusters[0]) == ("w", "school")
        np.testing.assert_array_equal(table.weights[1], frame.w)
        assert list(table.clusters[1]) == list(map(str, frame.school))


def test_a_weight_in_words_is_an_error(path):
    with pytest.raises(InputError, match="column 'w': 'heavy' is not a number"):
        read(path, WIDE.assign(w="heavy").to_csv(index=False), weights="w")


@pytest.mark.parametrize("options", [{"columns": ("a*",)}, {"exclude": ("subject", "Date", "z")}])
def test_ids_and_dates_are_labels_though_not_chosen(path, options):
    frame = DATED.assign(subject=np.arange(60) % 7, z=np.arange(60) % 5)
    assert list(read(path, frame.to_csv(), **options)[0].labels) == ["Date", "subject"]


@pytest.mark.parametrize("name", ["id", "subject", "Participant", "person", "pid", "classid"])
def test_a_repeating_id_is_left_out_in_any_order(path, rng, name):
    frame = ITEMS.assign(**{name: rng.integers(1, 21, len(ITEMS))})
    assert read(path, frame.to_csv(index=False))[0].left_out == {name: "id"}


def test_a_rating_or_years_of_school_are_no_ids(path, rng):
    frame = ITEMS.assign(patient=rng.binomial(4, 0.6, 240), school=rng.poisson(12, 240))
    assert read(path, frame.to_csv(index=False))[0].left_out == {}


def test_few_values_and_scale_scores_are_no_ids_whatever_their_name(path, rng):
    frame = ITEMS.set_axis(["pid", "family", "school", "team", "person", *NAMES[5:]], axis=1)
    frame = frame.assign(household=rng.integers(5, 26, 240))
    frame.insert(0, "site", np.delete(np.arange(241), 100))
    assert read(path, frame.to_csv(index=False))[0].left_out == {"site": "row number"}


@pytest.mark.parametrize("label", ["Patient {}", "sample_{}"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_an_early_empty_row_is_no_header(path, label, row):
    frame = WIDE.rename(label.format).rename_axis("id")
    frame.iloc[row] = np.nan
    table, _ = read(path, frame.to_csv())
    assert list(table.names) == NAMES
    np.testing.assert_array_equal(table.values, frame.dropna())


def test_a_first_row_with_a_gap_is_no_level_of_repeated_names(path):
    with pytest.raises(InputError, match="header repeats"):
        read(
            path, "a,a,b,b,c,c\n,4,4,2,4,2\n" + ITEMS.iloc[:, :6].to_csv(index=False, header=False)
        )


def test_declared_missing_values_head_no_further_table(path):
    text = WIDE[:30].to_csv() + "\nabsent" + ",absent" * 12 + "\n" + WIDE[30:].to_csv(header=False)
    np.testing.assert_array_equal(read(path, text, na_values=("absent",))[0].values, WIDE)


def test_several_parts_are_chosen_by_a_list(path):
    columns = pd.MultiIndex.from_product([["pre", "post", "late"], [*"wxyz"]])
    table, remarks = read(path, WIDE.set_axis(columns, axis=1).to_csv(), columns=("pre,post",))
    np.testing.assert_array_equal(table.values, WIDE.iloc[:, :8])
    assert "--columns" not in remarks
