"""One table, written in the ways that people write it."""

import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tables import read, samples

from lvggm import InputError
from lvggm.data.checks import MAX_VARIABLES
from lvggm.io.read import decoding
from lvggm.io.read.cells import parse_number

HEADER = "name,größe,income,score\n"
BODY = "Ann,1.75,1234.5,-3\nBob,1.62,25000.25,4\nZoë,1.8,,7\nDan,1.91,999.5,12\nEve,1.7,80,0\n"
CLEAN = HEADER + BODY
VALUES = [
    [1.75, 1234.5, -3],
    [1.62, 25000.25, 4],
    [1.8, np.nan, 7],
    [1.91, 999.5, 12],
    [1.7, 80, 0],
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def archive(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in files.items():
            packed.writestr(zipfile.ZipInfo(f"{name}.csv"), text)
    return content.getvalue()


SAME = {
    "zip": archive(survey=CLEAN),
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "blank rows": "\n" + HEADER + "\n" + BODY.replace("Bob", "  \n,,,\nBob") + ",,,\n\n",
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in data": HEADER + BODY.replace("\n", ",\n"),
    "sep line": "sep=;\n" + GERMAN,
    "decimal comma": GERMAN,
    "quoted decimal comma": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands points": GERMAN.replace("1234", "1.234").replace("25000", "25\u00a0000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("25000.25", '"$25,000.25"'),
    "title": "Survey, spring 2024\nRows,5\n\n" + CLEAN,
    "groups and units": ",body,money,\n" + HEADER + ",m,EUR,points\n" + BODY,
    "fence": f"```csv\n{CLEAN}```\n",
    "labelled totals": CLEAN + "Mean,1.756,6828.56,4\nSD,0.1,12000,6\nSource: our survey\n",
    "bare totals": CLEAN + ",8.78,27314.25,20\n",
    "row names of R": CLEAN.removeprefix("name,"),
    "line break in a cell": CLEAN.replace("Bob", '"Bob,\nJr"'),
    "inch mark": CLEAN.replace("Bob", 'Bob 5"'),
    "nul": CLEAN.replace("Bob", "Bob\0"),
    **{f"minus {cell}": CLEAN.replace("-3", cell) for cell in ("−3", "(3)", "3-", "-３", "-3e0")},
    **{
        f"missing {cell}": CLEAN.replace(",,", f",{cell},")
        for cell in ("NA", "N/A", "nan", "NULL", "None", ".", "-", "?", "#N/A", " ")
    },
}

REFUSED = {
    archive(a=CLEAN, b=CLEAN): "an archive of 'a.csv', 'b.csv'",
    "": "empty",
    HEADER: "no data rows",
    HEADER + "Ann,1.75,12,3\n": "1 sample",
    "a,b\nx,y\nz,w\nu,v\n": "no numeric column.*'a' \\(text\\)",
    CLEAN.replace("999.5", "oops"): "Row 5, column 'income': 'oops' is not a number",
    "Title\n\n" + CLEAN.replace("1.75", "tall"): "Row 4, column 'größe': 'tall'",
    CLEAN.replace("999.5", "#DIV/0!"): "Row 5, column 'income'",
    CLEAN.replace("999.5", "TRUE"): "Row 5, column 'income'",
    CLEAN.replace("999.5", "inf"): "Row 5, column 'income': the value is infinite",
    CLEAN.replace("999.5", "9%"): "Row 5, column 'income': only some cells",
    CLEAN.replace("999.5", '"999,5"'): "Row 5, column 'income'.*decimal mark",
    CLEAN.replace("999.5", "999,5"): "Row 5 has 5 fields where the table has 4",
    CLEAN.replace("1234.5", "1,234.5"): "Row 2 has 5 fields",
    CLEAN.replace(",999.5", ""): "Row 5 has 3 fields",
    CLEAN[:-6]: "Row 6 has 2 fields",
    CLEAN.replace("Bob", '"Bob').replace("Dan", 'Dan"'): "Row 3 opens a quote",
    CLEAN.replace("Dan", '"Dan'): "Row 5 opens a quote",
    CLEAN.replace("score", "income"): "repeats 'income'",
    "a;b\n1,234;5\n2,100;7\n9,000;1\n": "decimals or thousands",
    "a;b\n1.234;5\n2.100;7\n900;1\n": "decimals or thousands",
    CLEAN.replace("größe", "рост").replace("ë", "e").encode("cp1251"): "--encoding",
    bytes(range(256)) * 4: "not text",
    b"\xd0\xcf\x11\xe0" + bytes(100): "old xls",
    b"PK\x03\x04" + bytes(100): "not a readable xlsx",
    gzip.compress(CLEAN.encode(), mtime=0)[:-9]: "Cannot read",
}


@pytest.fixture
def small_blocks(monkeypatch):
    """Treat a short file as a long one is treated."""
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 4000)


@pytest.mark.parametrize("kind", SAME)
def test_every_spelling_gives_the_same_table(path, kind, small_blocks):
    table, _ = read(path, SAME[kind])
    assert table.names.tolist() == ["größe", "income", "score"]
    assert_allclose(table.values, VALUES, rtol=1e-15)


@pytest.mark.parametrize("content", REFUSED, ids=REFUSED.values())
def test_a_bad_file_gets_its_cause(path, content, small_blocks):
    with pytest.raises(InputError, match=REFUSED[content]):
        read(path, content)


@pytest.mark.parametrize(
    ("kind", "remark"),
    [
        ("cp1252", "Windows-1252"),
        ("decimal comma", "decimal comma"),
        ("title", "Row 1 is neither header nor data"),
        ("groups and units", "Row 3 is neither header nor data"),
        ("labelled totals", "from row 7 on"),
        ("bare totals", "row 7, which holds the sums"),
    ],
)
def test_every_guess_is_stated(path, kind, remark):
    assert remark in read(path, SAME[kind])[1]
    assert read(path, CLEAN)[1] == ""


def test_options_settle_what_is_ambiguous(path):
    doubtful = "a;b\n1,234;5\n2,100;7\n9,000;1\n"
    assert read(path, doubtful, decimal=",")[0].values[0, 0] == 1.234
    assert read(path, doubtful, decimal=".")[0].values[0, 0] == 1234
    russian = CLEAN.replace("größe", "рост").replace("ë", "e").encode("cp1251")
    assert read(path, russian, encoding="cp1251")[0].names[0] == "рост"
    assert_allclose(read(path, CLEAN.replace(",", ":"), separator=":")[0].values, VALUES)
    numbers = "7,3\n1,5\n4,4\n2,9\n"
    assert len(read(path, numbers)[0].values) == 4
    assert read(path, numbers, header_row=1)[0].names.tolist() == ["7", "3"]
    with pytest.raises(InputError, match="row 1, which is empty"):
        read(path, "\n" + numbers, header_row=1)


@pytest.mark.parametrize(
    "names", [range(12), range(2001, 2013), np.arange(12) * 2.5 + 400, [7157, 1956, *range(10)]]
)
@pytest.mark.parametrize("index", [False, True])
def test_a_header_of_numbers_is_a_header(path, names, index):
    frame = samples(30).set_axis(list(names), axis=1)
    table, _ = read(path, frame.to_csv(index=index))
    assert table.names.tolist() == [str(name) for name in frame]
    assert_allclose(table.values, frame)


TAXA = [3543872, 506000, 947646, 1167029, 2915, 1858486, 3419241, 11, 39173, 270749, 19867, 565]
SMALL_IDS = [43, 31, 52, 47, 38, 29, 55, 41, 36, 49, 33, 58]
COUNTS = np.random.default_rng(0).poisson(42, (60, 12))


@pytest.mark.parametrize(
    ("names", "counts", "corner"),
    [
        (TAXA, COUNTS, None),
        (TAXA, COUNTS, ""),
        (TAXA, COUNTS, "sample"),
        (TAXA, COUNTS * (COUNTS > 45), None),
        (SMALL_IDS, COUNTS, ""),
        (SMALL_IDS, COUNTS, "plot"),
        (list(range(12, 0, -1)), COUNTS, None),
        ([5, 3, 9, 1, 12, 7, 2, 11, 4, 8, 6, 10], COUNTS % 5 + 1, None),
        (list(np.array(TAXA) / 8 + 0.01), COUNTS / 7, ""),
    ],
)
def test_ids_above_counts_are_a_header(path, names, counts, corner):
    frame = pd.DataFrame(counts, columns=names).rename(index="S{}".format)
    table, _ = read(path, frame.to_csv(index=corner is not None, index_label=corner))
    assert table.names.tolist() == [str(name) for name in names]
    assert_allclose(table.values, counts)


def test_a_first_row_that_could_be_either_gets_a_warning(path):
    content = pd.DataFrame(COUNTS, columns=SMALL_IDS).to_csv(index=False)
    table, remarks = read(path, content)
    assert len(table.values) == 61
    assert "pass --header-row 1" in remarks


@pytest.mark.parametrize("labelled", [False, True])
def test_a_first_sample_is_not_taken_for_a_header(path, labelled):
    rng = np.random.default_rng(0)
    for _ in range(25):
        counts = rng.poisson(rng.choice([3, 40, 900]), (30, rng.integers(3, 15)))
        frame = pd.DataFrame(counts).rename(index="S{}".format)
        assert_allclose(read(path, frame.to_csv(header=False, index=labelled))[0].values, counts)


def test_numpys_text_files(path):
    np.savetxt(path, samples(30))
    table, remarks = read(path)
    assert_allclose(table.values, samples(30))
    assert "No header" in remarks
    np.savetxt(path, samples(30), header=" ".join(samples(1)))
    assert read(path)[0].names.tolist() == list(samples(1))


def test_tiny_numbers_keep_their_digits(path):
    frame = samples(30) * 1e-18
    assert_allclose(read(path, frame.to_csv(float_format="%.30f"))[0].values, frame, rtol=1e-8)


def test_blocks_join_up_and_errors_count_rows_across_them(path, small_blocks):
    frame = samples(400).assign(id=[f"p{row}" for row in range(400)]).astype({"b2": object})
    frame.loc[::7, "id"] = 'say "a,\nb"'
    frame.loc[150, "b2"] = "n.a."
    table, _ = read(path, frame.to_csv(index=False))
    assert_allclose(table.values, frame.iloc[:, :12].replace("n.a.", np.nan).astype(float))
    assert_array_equal(table.label[1], frame["id"])
    frame.loc[390, "b2"] = "oops"
    with pytest.raises(InputError, match="Row 392, column 'b2'"):
        read(path, frame.to_csv(index=False))


@pytest.mark.parametrize(
    "cell", ["1,5", "12,34", "1.2.3", "1_000", "10²", "1-2", "e5", "--3", "0x1"]
)
def test_near_numbers_are_not_numbers(cell):
    assert parse_number(cell, ".") is None


def test_too_many_columns_are_refused_from_the_first_rows(path):
    width = MAX_VARIABLES + 100
    wide = pd.DataFrame(np.random.default_rng(0).random((4, width))).add_prefix("g")
    content = wide.to_csv(index=False, float_format="%.2f")
    with pytest.raises(InputError, match=f"{width} variables"):
        read(path, content + "a,broken,row\n")
    assert read(path, content, columns=("g0:g9",))[0].values.shape == (4, 10)


@pytest.mark.parametrize("prefix", ["s", ""])
def test_r_writes_numeric_names_with_no_corner(tmp_path, prefix):
    counts = np.random.default_rng(0).integers(0, 900, (6, 3))
    rows = (f'"{prefix}{row + 1}" {a} {b} {c}\n' for row, (a, b, c) in enumerate(counts))
    table, _ = read(tmp_path / "taxa.txt", '"412" "87" "530"\n' + "".join(rows))
    assert table.names.tolist() == ["412", "87", "530"]
    assert table.values.tolist() == counts.tolist()
