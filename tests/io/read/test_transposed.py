"""Tables with their variables in rows."""

import pytest
from numpy.testing import assert_allclose
from tables import NAMES, read, samples, with_holes

from lvggm import InputError

FRAME = with_holes(samples(30), 0.02).rename(index="S{}".format)
TURNED = FRAME.T.rename_axis("gene")
IDS = [str(7157 + 31 * number**2) for number in range(12)]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (TURNED.to_csv(), NAMES),
        (TURNED.to_csv(header=False), NAMES),
        (TURNED.to_csv(index_label=False, sep="\t"), NAMES),
        (TURNED.set_axis(range(1, 31), axis=1).to_csv(na_rep="n.a."), NAMES),
        (TURNED.set_axis(IDS).to_csv(), IDS),
        ("# From a biom file\n" + TURNED.set_axis(IDS).to_csv(index_label="#OTU ID"), IDS),
        (TURNED.assign(Total=TURNED.sum(axis=1)).to_csv(), NAMES),
        (TURNED.to_csv(index=False), [f"row {row}" for row in range(2, 14)]),
    ],
)
def test_transposing_gives_the_same_table(path, content, names):
    table, _ = read(path, content, transpose=True)
    assert table.names.tolist() == names
    assert_allclose(table.values, FRAME)


def test_options_and_messages_speak_of_the_files_own_rows(path):
    described = TURNED.assign(taxonomy=[f"Family of {name}" for name in NAMES]).astype(object)
    table, _ = read(path, described.to_csv(), transpose=True, columns=("a1:a3",))
    assert table.questions == {name: f"Family of {name}" for name in NAMES[:3]}
    assert table.label[1].tolist() == FRAME.index.tolist()
    described.loc["a2", "S3"] = "oops"
    with pytest.raises(InputError, match="Column 5, row 'a2': 'oops'"):
        read(path, described.to_csv(), transpose=True)
    with pytest.raises(InputError, match="Several rows are named 'a1'"):
        read(path, TURNED.rename(index={"a2": "a1"}).to_csv(), transpose=True)


def test_answers_in_words_are_transposed(path):
    answers = samples(30) > 0
    content = answers.replace({True: "yes", False: "no"}).T.add_prefix("P").to_csv()
    assert_allclose(read(path, content, transpose=True)[0].values, answers)


@pytest.mark.parametrize(
    ("corner", "rows", "columns", "warned"),
    [
        ("gene_id", "g{}", "liver{}", True),
        ("#OTU ID", "{}7", "plot{}", True),
        ("", "ENSG000001{}", "liver{}", True),
        ("", "g{}", "GSM10{}", True),
        ("", "g{}", "S{}", True),
        ("", "S{}", "gene{}", False),
        ("", "S{}", "S{}", False),
        ("id", "abc{}", "S{}", False),
        ("participant", "abc{}", "P{}", False),
        ("", "plot{}", "{}007", False),
        ("country", "land{}", "x{}", False),
    ],
)
def test_names_that_suggest_variables_in_rows_get_a_warning(path, corner, rows, columns, warned):
    frame = samples(40).set_axis([columns.format(n + 1) for n in range(12)], axis=1)
    content = frame.rename(index=lambda row: rows.format(row**2)).to_csv(index_label=corner)
    assert ("--transpose" in read(path, content)[1]) == warned
