"""R's files, and OpenDocument workbooks."""

import io
import sys
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from r import run_r
from tables import read

from lvggm import InputError

pytest.importorskip("rdata")
pytest.importorskip("python_calamine")

SCRIPT = """
d <- data.frame(
  a = c(5L, NA, 3L, 9L), b = c(1.5, 2, NA, 7), site = factor(c(10, 30, NA, 10)),
  o = ordered(c("lo", "hi", "mid", NA), c("lo", "mid", "hi")), day = as.Date("2020-01-01") + 0:3,
  row.names = c("p", "q", "é", "s")
)
d$b <- scale(d$b, FALSE, FALSE)
for (kind in c("gzip", "bzip2", "xz")) saveRDS(d, kind, compress = kind)
saveRDS(d, "text", ascii = TRUE)
m <- matrix(c(4L, 1L, NA, 2L, 9L, 5L), 3)
named <- matrix(c(1, .5, .5, 1), 2, dimnames = list(c("x", "y"), c("x", "y")))
model <- lm(a ~ o, d)
f <- function(x) x
save(f, m, model, d, named, file = "all.RData")
saveRDS(1:3, "vector")
saveRDS(data.frame(a = 1:3, a = 3:1, check.names = FALSE), "repeats")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run_r(SCRIPT, made := tmp_path_factory.mktemp("r"))
    return made


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "text", "all.RData"])
def test_a_data_frame(folder, name):
    table, _ = read(folder / name, adjust=("site",))
    assert_array_equal(table.values, [[5, 1.5, 1], [np.nan, 2, 3], [3, np.nan, 2], [9, 7, np.nan]])
    assert table.label[1].tolist() == ["p", "q", "é", "s"]
    assert table.covariates["site"].tolist() == ["10", "30", None, "10"]
    assert table.left_out["day"] == "date"


def test_sheet_chooses_among_a_workspaces_tables(folder):
    path = folder / "all.RData"
    assert "'d', and not 'm', 'named'; --sheet" in read(path)[1]
    assert_array_equal(read(path, sheet="m")[0].values, [[4, 2], [1, 9], [np.nan, 5]])
    table, _ = read(path, sheet="named", matrix=True)
    assert (table.names.tolist(), table.values.tolist()) == (["x", "y"], [[1, 0.5], [0.5, 1]])
    with pytest.raises(InputError, match="The tables are 'm', 'd', 'named'"):
        read(path, sheet="model")


def test_bad_r_files_are_named(folder, monkeypatch):
    with pytest.raises(InputError, match="no data frame or matrix"):
        read(folder / "vector")
    with pytest.raises(InputError, match="repeats 'a'"):
        read(folder / "repeats")
    for name in ("gzip", "bzip2", "xz"):
        with pytest.raises(InputError, match="ended before"):
            read(folder / "cut", (folder / name).read_bytes()[:-30])
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r"an R file.*'\.\[stats\]'"):
        read(folder / "gzip")


def ods(**sheets):
    def cell(value):
        if isinstance(value, str):
            kind = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            kind = ">" if value is None else f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {kind}</table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for title, rows in sheets.items()
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{tables}</office:spreadsheet>")
    return content.getvalue()


def test_an_ods_workbook_reads_like_an_xlsx(tmp_path, monkeypatch):
    rows = [[None], ["id", "a", "b"], ["p", 0, 2.5], ["q", None, 1], ["r", 3, 0.5], ["s", 1, 7]]
    path, content = tmp_path / "book.ods", ods(About=[["A study"]], Data=rows)
    table, remarks = read(path, content)
    assert_array_equal(table.values, [[0, 2.5], [np.nan, 1], [3, 0.5], [1, 7]])
    assert table.rows.tolist() == [3, 4, 5, 6]
    assert "Read sheet 'Data'" in remarks
    with pytest.raises(InputError, match="not a readable ods"):
        read(path, content[:-40])
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"an ods workbook.*'\.\[stats\]'"):
        read(path, content)
