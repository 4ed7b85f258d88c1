"""Which columns are fitted."""

import numpy as np
import pandas as pd
import pytest
from tables import NAMES, read, samples

from lvggm import InputError

ROWS = 40
RNG = np.random.default_rng(0)
SHUFFLED = RNG.permutation(ROWS) * 7 + 1000
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(0, 300, ROWS), "D")


def with_column(name, values):
    frame = samples(ROWS)
    frame.insert(0, name, values)
    return frame.to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("id", SHUFFLED, "id"),
        ("Subject ID", SHUFFLED // 100, "id"),
        ("userId", [*SHUFFLED[1:], "X17"], "id"),
        ("participant", SHUFFLED, "id"),
        ("Unnamed: 0", SHUFFLED, "id"),
        ("lfd", np.arange(ROWS), "row number"),
        ("lfd", np.delete(np.arange(ROWS + 2), [3, 17]), "row number"),
        ("when", DAYS, "date"),
        ("when", DAYS.strftime("%d.%m.%Y"), "date"),
        ("visit_date", DAYS.strftime("%Y%m%d"), "date"),
        ("Date", 45000 + DAYS.day_of_year, "date"),
        ("time", np.arange(ROWS) / 4, "date"),
        ("city", ["Paris", "Lyon"] * 20, "text"),
        ("smoker", [True, False] * 20, "text"),
        ("wave", 3, "constant"),
        ("notes", np.nan, "empty"),
    ],
)
def test_other_columns_are_left_out_by_name(path, name, values, reason):
    table, _ = read(path, with_column(name, values))
    assert table.left_out == {name: reason}
    assert table.names.tolist() == NAMES


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("lipid", SHUFFLED),
        ("x", SHUFFLED),
        ("income", np.sort(SHUFFLED) ** 2),
        ("index", RNG.random(ROWS)),
        ("time", RNG.integers(200, 900, ROWS)),
        ("sales to date", RNG.integers(0, 900, ROWS)),
        ("group", [0] * 20 + [1] * 20),
    ],
)
def test_measurements_that_resemble_them_stay(path, name, values):
    assert read(path, with_column(name, values))[0].names[0] == name


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"columns": ("a2", "id,b1")}, ["id", "a2", "b1"]),
        ({"columns": ("a5:b1",)}, ["a5", "a6", "b1"]),
        ({"columns": ("b*",), "exclude": ("b2:b5",)}, ["b1", "b6"]),
        ({"exclude": ("a*",)}, NAMES[6:]),
    ],
)
def test_options_choose_columns(path, options, names):
    assert read(path, with_column("id", SHUFFLED), **options)[0].names.tolist() == names


def test_choosing_an_unknown_or_text_column_is_an_error(path):
    with pytest.raises(InputError, match=r"No column is named 'citty'.*'city'"):
        read(path, with_column("city", "Paris"), columns=("citty",))
    with pytest.raises(InputError, match="Row 2, column 'city'"):
        read(path, columns=("city", "a1"))


def test_a_detection_limit_does_not_turn_numbers_into_text(path):
    content = with_column("lead", ["<LOD"] * 28 + list(RNG.random(12)))
    with pytest.raises(InputError, match=r"'<LOD' is not a number \(28 such cells"):
        read(path, content)
    assert np.isnan(read(path, na_values=("<LOD",))[0].values).sum() == 28


@pytest.mark.parametrize("labels", [["poor", "average"] * 20, ["Ann"] * 39 + ["Max"]])
def test_a_last_row_that_only_sounds_like_a_summary_stays(path, labels):
    assert len(read(path, with_column("label", labels))[0].values) == ROWS


def test_a_declared_code_is_missing(path):
    content = with_column("age", [-999, *RNG.integers(20, 80, ROWS - 1)])
    assert np.isnan(read(path, content, na_values=("-999",))[0].values[0, 0])


def test_leaving_out_most_columns_is_a_warning(path):
    frame = samples(ROWS).iloc[:, :2].assign(**{n: [f"{n}{i}" for i in range(ROWS)] for n in "uvw"})
    assert "only 2 of 5 are fitted" in read(path, frame.to_csv(index=False))[1]
    assert read(path, columns=("a1", "a2"))[1] == ""


def test_covariates_and_groups_stay_with_their_rows(path):
    frame = samples(ROWS)
    frame.iloc[3] = np.nan
    sides = {"age": SHUFFLED, "site": ["north", "NA"] * 20, "wave": [1, 2] * 20}
    content = frame.assign(**sides).to_csv(index=False)
    table, _ = read(path, content, adjust=("age,site",), by="wave")
    assert table.names.tolist() == NAMES
    assert table.left_out == {"age": "covariate", "site": "covariate", "wave": "group"}
    assert table.covariates["age"].tolist() == np.delete(SHUFFLED, 3).tolist()
    assert table.covariates["site"][:4].tolist() == ["north", None, "north", "north"]
    assert (table.groups[0], *table.groups[1][:4]) == ("wave", "1", "2", "1", "1")
    assert table.rows[:4].tolist() == [2, 3, 4, 6]
    assert table.label is None
    with pytest.raises(InputError, match="--by takes one column"):
        read(path, by="a*")
    with pytest.raises(InputError, match="both --by and --adjust"):
        read(path, by="age", adjust=("age",))
