"""--labels, --sets and --traits, and the forms that their files take."""

import json

import numpy as np
import pandas as pd
import pytest

from lvggm import InputError
from lvggm.cli import main
from lvggm.data.remarks import Remarks
from lvggm.estimators import pipeline
from lvggm.io.read.side_files import read_labels, read_sets, read_traits
from lvggm.synthetic import make_linked

NAMES = ["g1", "g2", "g3", "g4"]
IDS = {"id": np.array(["a", "b", "c", "d"], dtype=object)}


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="side.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def table(file):
    frame = pd.DataFrame(make_linked([6, 6], correlation=0.2).sample(200, 1000)).add_prefix("ENS")
    frame["age"] = frame["ENS0"] + np.random.default_rng(0).normal(size=200)
    frame["sex"] = np.where(frame["ENS7"] > 0, "m", "f")
    frame.index = pd.Index([f"s{row}" for row in range(200)], name="sample")
    frame.to_csv("table.csv")
    return frame


@pytest.mark.parametrize(
    "text",
    [
        "g1,A\ng2,B b\ng3,NA\n",
        "Genes\n\nid;chromosome;symbol\ng1;7;A\ng2;X;B b\nother;1;C\n",
        '"","label","id"\n"1","A","G1"\n"2","B b","g2"\n',
    ],
)
def test_labels(file, text):
    assert read_labels(file(text), NAMES, Remarks()) == {"g1": "A", "g2": "B b"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.gmt", "one\tg4\tg1\tg2\tother\ntwo\t\tg2\tTP53\tg4\n"),
        ("s.csv", "gene,size,set\ng1,7,one\ng2,8,one\ng2,8,two\ntp53,7,two\ng4,9,two\n"),
        ("s.csv", "variable,set\ng1,one\ng2,one\ng2,two\nTP53,two\ng4,two\ng1,\n"),
        ("s.csv", "one,g1\none,g2\ntwo,g2\ntwo,g3\ntwo,g4\n"),
        ("s.csv", ",gene,set\n0,g1,one\n1,g2,one\n2,g2,two\n3,g3,two\n4,g4,two\n"),
    ],
)
def test_sets(file, name, text):
    sets = read_sets(file(text, name), NAMES, {"g3": "TP53"}, Remarks())
    assert {name: found for name, found in sets.items() if found} == {
        "one": NAMES[:2],
        "two": NAMES[1:],
    }


def test_sets_in_other_layouts_are_not_misread_in_silence(file):
    with pytest.raises(InputError, match="gmt file"):
        read_sets(file("one,na,g1,g2\ntwo,na,g2,g3,g4\n"), NAMES, {}, Remarks())
    read_sets(file("one,two\ng1,g2\ng2,g3\n,g4\n"), NAMES, {}, remarks := Remarks())
    assert "named as columns are" in remarks.warnings[0]


def test_a_set_may_be_named_after_a_column_and_a_name_comes_before_a_label():
    assert read_sets({"g1": ["g2", "g3"]}, NAMES, {"g4": "g2"}, Remarks()) == {"g1": ["g2", "g3"]}


def test_a_shared_heading_comes_before_row_numbers(file):
    text, ids = ",c,age\n0,2,2.5\n1,0,0.5\n2,1,1.5\n", {"c": np.array([0.0, 1, 2, 2])}
    found = read_traits(file(text), ids, np.arange(4) + 1, Remarks())
    assert found.to_dict("list") == {"age": [0.5, 1.5, 2.5, 2.5]}


def test_names_that_mostly_do_not_match_get_a_warning(file):
    read_sets(file("g1,a\nx,a\ny,b\n"), NAMES, {}, remarks := Remarks())
    assert remarks.warnings[0].startswith("The sets cover 1 of the 4 columns. They name 'x', 'y'")


@pytest.mark.parametrize(
    "text",
    [
        "name,age\nd,4.5\nb,2.5\na,1.5\nz,9\n",
        "age;id\n4,5;d\n2,5;b\n1,5;a\nNA;c\n",
        ",sample,age\n0,d,4.5\n1,b,2.5\n2,a,1.5\n3,z,9\n",
        "age\n1.5\n2.5\nNA\n4.5\n",
    ],
)
def test_traits(file, text):
    found = read_traits(file(text), IDS, np.arange(4) + 1, Remarks())
    pd.testing.assert_frame_equal(found, pd.DataFrame({"age": [1.5, 2.5, np.nan, 4.5]}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,age\nw,1\nx,5\ny,2\nz,4\n", "match none of the rows'"),
        ("id,age\na,1\na,5\nb,2\nc,4\n", "differ for the same id: 'a'"),
        ("age\n1.5\n2.5\n4.5\n", "3 rows and the table 4"),
    ],
)
def test_traits_that_cannot_be_joined(file, text, cause):
    with pytest.raises(InputError, match=f"side.csv: .*{cause}"):
        read_traits(file(text), IDS, np.arange(4) + 1, Remarks())


def test_traits_are_joined_on_the_id_and_not_on_another_shared_column(file):
    ids = IDS | {"sex": np.array([*"mfmf"], dtype=object)}
    text = "sample,sex,age\nd,f,4.5\nc,m,3.5\nb,f,2.5\na,m,1.5\n"
    found = read_traits(file(text), ids, np.arange(4) + 1, Remarks())
    assert found.to_dict("list") == {"sex": [*"mfmf"], "age": [1.5, 2.5, 3.5, 4.5]}


def test_the_command_reports_all_three(file, table, tmp_path, capsys):
    labels = file("".join(f"ENS{at},SYM{at}\n" for at in range(12)), "labels.csv")
    sets = file("<repair>\tna\t" + "\t".join(f"SYM{at}" for at in range(6)), "sets.gmt")
    table["ENS8"].rename("dose")[::-1].to_csv("samples.csv")
    known = ["--labels", labels, "--sets", sets, "--traits", "samples.csv", "age", "sex"]
    assert main(["fit", "table.csv", "-o", "out", "--by", "sex", *known]) == 0
    out, printed = tmp_path / "out", capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["left_out"]["age"], summary["settings"]["adjust"]) == ("trait", [])
    scores, traits = pd.read_csv(out / "scores.csv"), pd.read_csv(out / "traits.csv")
    columns = {"age": table["age"], "sex": table["sex"] == "m", "dose": table["ENS8"]}
    expected = [np.corrcoef(scores[r.latent], columns[r.trait])[0, 1] for r in traits.itertuples()]
    assert len(traits) == 6
    np.testing.assert_allclose(traits["correlation"], expected, atol=1e-5)
    assert pd.read_csv(out / "enrichment.csv")["p_value"][0] == pytest.approx(1 / 924)
    for words in ("SYM3", "for <repair>", "Traits: "):
        assert words in printed
    assert "enriched for &lt;repair&gt;" in (out / "report.html").read_text("utf-8")
    assert "ENS" not in (out / "figures/graph.svg").read_text("utf-8")
    assert ">sex: m<" in (out / "figures/traits.svg").read_text("utf-8")
    assert "Benjamini, Y." in (out / "methods.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--labels", "side.csv"], "The labels match no column"),
        (["--sets", "absent.gmt"], "Cannot read absent.gmt"),
        (["--traits", "absent.csv"], "Cannot read absent.csv"),
        (["--traits", "agee"], "Close: 'age'"),
        (["--traits", "traits.csv"], "would replace the input traits.csv"),
        (["--traits", "age", "--covariance", "--n-samples", "9"], "needs the samples"),
    ],
)
def test_bad_files_are_refused_before_the_fit(file, table, monkeypatch, capsys, flags, cause):
    file("x,y\n"), file("age\n1\n", "traits.csv")
    monkeypatch.delattr(pipeline, "fit")
    assert main(["fit", "table.csv", "-o", ".", "--overwrite", *flags]) == 1
    assert cause in capsys.readouterr().err
