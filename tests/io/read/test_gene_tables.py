"""Tables of genes with annotation, and tables that are wide or large."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tables import read

from lvggm import InputError
from lvggm.data import checks
from lvggm.io.read import decoding
from lvggm.io.read.formats import delimited
from lvggm.io.read.formats.plain_rows import parse_plain

GENES = [f"g{gene}" for gene in range(12)]
COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(200, (12, 5)), GENES, [f"GSM{k}" for k in range(5)]
)
EXONS = ";".join(str(1000 + 7 * exon) for exon in range(30))
PLACES = pd.DataFrame(
    {"Chr": 1, "Start": EXONS, "End": EXONS, "Strand": "+;+", "Length": range(900, 912)}, GENES
)
FEATURE_COUNTS = PLACES.join(COUNTS).to_csv(sep="\t", index_label="Geneid")
GEO = '!Series_title\t"Mice, 5; rats, 3"\n\n!Sample_taxid_ch1' + '\t"10090"' * 5 + "\n"
GEO = GEO * 80 + "!series_matrix_table_begin\n"
GEO_TABLE = COUNTS.to_csv(sep="\t", index_label="ID_REF", quoting=2)
END = "!series_matrix_table_end\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.txt"


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('# Program:featureCounts v2; Command:"a" "b"\n' + FEATURE_COUNTS, "1 line of annotation"),
        (FEATURE_COUNTS, "samples: 'Chr', 'Start', 'End', 'Strand', 'Length'"),
        (PLACES[["Length"]].join(COUNTS).to_csv(index_label="Geneid"), "samples: 'Length'"),
        (FEATURE_COUNTS.replace("Geneid\tChr", "GeneID\tCHR"), "samples: 'CHR', 'Start'"),
        (GEO + GEO_TABLE + END, "241 lines of annotation"),
    ],
    ids=["featureCounts", "no comment", "length", "case", "GEO"],
)
def test_known_kinds_read_alike_with_and_without_the_flag(
    path, monkeypatch, content, said, transpose
):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 4000)
    table, remarks = read(path, content, transpose=transpose)
    assert_array_equal(table.values, COUNTS.T)
    assert (table.names.tolist(), table.questions) == (GENES, {})
    assert said in remarks


def test_a_chromosome_does_not_name_the_rows(path):
    table, _ = read(path, PLACES.assign(Geneid=GENES).join(COUNTS).to_csv(index=False))
    assert table.names.tolist() == GENES


def test_a_length_is_no_sample_but_a_lone_start_is(path):
    frame = COUNTS.rename(columns={"GSM0": "start"}).assign(gene_length=PLACES["Length"])
    assert_array_equal(read(path, frame.to_csv(), transpose=True)[0].values, COUNTS.T)


@pytest.mark.parametrize("content", [GEO, GEO + GEO_TABLE.partition("\n")[0] + "\n" + END])
def test_a_series_without_a_table_is_named(path, content):
    with pytest.raises(InputError, match="supplementary file"):
        read(path, content)


def test_the_advice_past_the_limit_fits_the_case(path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_VARIABLES", 4)
    with pytest.raises(InputError, match=r"--most-variable.*transpose the table"):
        read(path, COUNTS.to_csv())
    with pytest.raises(InputError, match=r"--most-variable.*leave out --transpose"):
        read(path, transpose=True)
    with pytest.raises(InputError, match=r"most_variable in Python\)\.$"):
        read(path, FEATURE_COUNTS)
    assert read(path, narrowed=True)[0].values.shape == (5, 12)


@pytest.mark.parametrize("narrowed", [False, True])
def test_a_huge_header_is_refused_unparsed(path, monkeypatch, narrowed):
    monkeypatch.delattr(delimited, "records")
    with pytest.raises(InputError, match="2,000,000 columns"):
        read(path, "x," * 1_999_999 + "x\n", narrowed=narrowed)


def test_the_compiled_parser_agrees_with_python():
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=2000) * 10.0 ** rng.integers(-30, 8, 2000)
    for form, tolerance in (("{:.6f}", 0), ("{:.0f}", 0), ("{!r}", 5e-16), ("{:.4E}", 5e-16)):
        cells = [form.format(number) for number in numbers.tolist()]
        values, _ = parse_plain("\n".join(cells) + "\n", ",", ".", np.array([False]))
        assert_allclose(values[:, 0], list(map(float, cells)), rtol=tolerance)


@pytest.mark.parametrize(
    "row",
    ["a,1", "a,1,2,3", "", '"a\nb",1,2', '"a""b",1,2', " a,1,2"]
    + [f"a,1,{cell}" for cell in ("-", "1e", "1e999", "1.2.3", "1 ", "inf", "NAN2", "1" * 19)],
)
def test_the_compiled_parser_leaves_the_rest_to_pandas(row):
    assert parse_plain(f"b,3,4\n{row}\n", ",", ".", np.array([True, False, False])) is None


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "na_rep": "NA", "quoting": 2}])
def test_both_parsers_give_one_table(path, monkeypatch, form):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(400, 4)).round(4), columns=list("abcd"))
    frame = frame.mask(np.eye(400, 4, -300, dtype=bool)).assign(
        site=["é, x", "NA", None, "b"] * 100
    )
    frame.index = pd.Index([f"{row:04}" for row in range(400)], name="id")
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 4000)
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    table, _ = read(path, frame.to_csv(**form), by="site")
    assert_array_equal(table.values, frame[list("abcd")])
    assert table.label[1].tolist() == frame.index.tolist()
    assert table.groups[1].tolist() == ["é, x", None, None, "b"] * 100
