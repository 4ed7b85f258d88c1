"""SPSS, Stata, SAS and Parquet files."""

import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tables import read, samples

from lvggm import InputError

ITEMS = pd.DataFrame(np.random.default_rng(0).integers(1, 4, (40, 3)), columns=["Q1", "Q2", "Q3"])
ITEMS = ITEMS.astype(float)
QUESTIONS = {"Q1": "I like parties", "Q2": "I worry"}
LABELS = {1: "nie", 2: "oft", 3: "immer"}


@pytest.fixture
def pyreadstat():
    return pytest.importorskip("pyreadstat")


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        ("write_sav", {}),
        ("write_sav", {"compress": True}),
        ("write_por", {}),
        ("write_dta", {}),
        ("write_dta", {"version": 12}),
        ("write_xport", {}),
        ("write_xport", {"file_format_version": 5}),
    ],
)
def test_values_and_questions_are_read(tmp_path, pyreadstat, writer, options):
    frame = ITEMS.assign(CITY="Lyon", SEEN=pd.date_range("2024", periods=40))
    getattr(pyreadstat, writer)(frame, tmp_path / "data", column_labels=QUESTIONS, **options)
    table, _ = read(tmp_path / "data")
    assert_array_equal(table.values, ITEMS)
    assert table.questions == QUESTIONS
    assert table.left_out == {"CITY": "text", "SEEN": "date"}


def test_spss_labels_and_missing_values(tmp_path, pyreadstat):
    frame = ITEMS.assign(site=[1.0, 2.0] * 20)
    frame.iloc[0, 0], frame.iloc[1, 1], frame.iloc[2, 2] = 9, -77, 8
    pyreadstat.write_sav(
        frame,
        tmp_path / "data.sav",
        missing_ranges={"Q1": [9], "Q2": [{"lo": -99, "hi": -1}]},
        variable_value_labels={
            "Q1": LABELS,
            "Q3": LABELS | {8: "Don't know"},
            "site": {1: "north", 2: "south"},
        },
    )
    table, remarks = read(tmp_path / "data.sav", adjust=("site",))
    assert_array_equal(table.values, ITEMS.mask(np.eye(40, 3, dtype=bool)))
    assert table.answers == {name: {"nie": 1, "oft": 2, "immer": 3} for name in ("Q1", "Q3")}
    assert table.covariates["site"][:2].tolist() == ["north", "south"]
    assert "8 = Don't know" in remarks


def test_statas_lettered_missing_values(tmp_path, pyreadstat):
    frame = ITEMS.astype({"Q1": object})
    frame.iloc[0, 0] = "a"
    pyreadstat.write_dta(frame, tmp_path / "data.dta", missing_user_values={"Q1": ["a"]})
    assert np.argwhere(np.isnan(read(tmp_path / "data.dta")[0].values)).tolist() == [[0, 0]]


def write_encoded(pyreadstat, path, writer, word, encoding):
    """pyreadstat writes only UTF-8, so the bytes replace a stand-in of their length."""
    raw = word.encode(encoding)
    stand_in = "Z" * len(raw)
    options = {"column_labels": {"Q1": stand_in}}
    if writer != "write_xport":
        options["variable_value_labels"] = {"Q1": LABELS | {1: stand_in}}
    frame = ITEMS.rename(columns={"Q3": f"Q{stand_in}"}).assign(CITY=[stand_in, "Lyon"] * 20)
    getattr(pyreadstat, writer)(frame, path, **options)
    path.write_bytes(path.read_bytes().replace(stand_in.encode(), raw))


@pytest.mark.parametrize("writer", ["write_sav", "write_dta", "write_xport"])
@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("größe", alias) for alias in ("latin-1", "Latin_1", "1252", "mac_roman", "U8")),
        *(("città", "utf_8"), ("рост", "windows_1251"), ("身長", "euc_jp"), ("身長", "ms932")),
    ],
)
def test_any_of_pythons_encodings_is_read(tmp_path, pyreadstat, writer, word, encoding):
    write_encoded(pyreadstat, tmp_path / "data", writer, word, encoding)
    table, _ = read(tmp_path / "data", encoding=encoding, adjust=("CITY",))
    assert_array_equal(table.values, ITEMS)
    assert (table.names[2], table.questions["Q1"]) == (f"Q{word}", word)
    assert table.covariates["CITY"][0] == word
    assert writer == "write_xport" or table.answers["Q1"][word] == 1


@pytest.mark.parametrize("writer", ["write_sav", "write_dta", "write_xport"])
@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("klingon", "Unknown encoding 'klingon'"),
        ("hex", "Unknown encoding 'hex'"),
        ("utf-8", "not valid utf-8; set --encoding"),
        (None, "not valid in its stated encoding; set --encoding"),
    ],
)
def test_a_wrong_encoding_is_named(tmp_path, pyreadstat, writer, encoding, message):
    write_encoded(pyreadstat, tmp_path / "data", writer, "größe", "latin-1")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "data", encoding=encoding)


def test_a_portable_file_needs_no_encoding(tmp_path, pyreadstat):
    pyreadstat.write_por(ITEMS, tmp_path / "data")
    assert_array_equal(read(tmp_path / "data", encoding="latin-1")[0].values, ITEMS)


def test_parquets_types(tmp_path):
    pytest.importorskip("pyarrow")
    ordered = pd.Categorical.from_codes(ITEMS["Q1"].astype(int) - 1, [*LABELS.values()], True)
    frame = ITEMS.assign(Q1=ordered, up=ITEMS["Q2"] > 1, down=(ITEMS["Q3"] > 2).astype("boolean"))
    frame = frame.astype({"Q2": "Int64"}).rename(index="p{}".format).rename_axis("person")
    frame.iloc[0, [0, 1, 4]] = None
    frame.to_parquet(tmp_path / "data")
    table, _ = read(tmp_path / "data")
    expected = ITEMS.assign(up=ITEMS["Q2"] > 1, down=ITEMS["Q3"] > 2).to_numpy(float)
    expected[0, [0, 1, 4]] = np.nan
    assert_array_equal(table.values, expected)
    assert (table.label[0], table.label[1][0]) == ("person", "p0")
    samples(50).cov().to_parquet(tmp_path / "matrix")
    assert_allclose(read(tmp_path / "matrix", matrix=True)[0].values, samples(50).cov())


STARTS = [
    (b"$FL2@(#) SPSS DATA FILE", "pyreadstat", "stats"),
    (b"<stata_dta><header>", "pyreadstat", "stats"),
    (bytes(12) + b"\xc2\xea\x81\x60", "pyreadstat", "stats"),
    (b"PAR1\x15\x04", "pyarrow.parquet", "parquet"),
]


@pytest.mark.parametrize(("start", "module", "extra"), STARTS)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
        read(tmp_path / "data", start + bytes(200))


@pytest.mark.parametrize(("start", "module", "extra"), STARTS)
def test_a_damaged_file_gets_a_message(tmp_path, start, module, extra):
    pytest.importorskip(module)
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path / "data", start + bytes(200))
