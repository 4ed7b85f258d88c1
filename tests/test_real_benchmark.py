"""The benchmark of real tables, on a generated folder whose answers are known."""

import re
import shutil
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import train_test_split

from lvggm import LatentNetwork
from lvggm.synthetic import Truth, make_linked

ROOT = Path(__file__).parents[1]
NAMES = np.array([*"abcdefghij"])
TRUTH = make_linked([5, 5], loading=0.7, correlation=0.3, edges=1, edge_weight=0.4)
ROWS = pd.DataFrame(TRUTH.sample(1000, 1), columns=NAMES)
KEY = pd.DataFrame({"variable": NAMES, "group": [*"xxxxxyyyyy"]})


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "real").mkdir()
    return tmp_path / "real"


@pytest.fixture
def score(folder, tmp_path, monkeypatch):
    """Write files into the folder, refresh a copy of the page, and give its sections by name."""
    monkeypatch.syspath_prepend(ROOT)
    (docs := tmp_path / "docs").mkdir()
    monkeypatch.setattr("benchmarks.page.DOCS", docs)
    page = Path(shutil.copy(ROOT / "docs" / "real.md", docs))
    (tmp_path / "README.md").write_text("<!-- real-fields -->\n" * 2)

    def run(files):
        for name, table in files.items():
            pd.DataFrame(table).to_csv(folder / name, index=False)
        arguments = ["benchmarks", "--real", str(folder), "--page", "real.md", "--docs"]
        monkeypatch.setattr("sys.argv", arguments)
        import_module("benchmarks.__main__").main()
        found = dict(
            re.findall(r"real-(\w+) -->\n\n(.*?)\n\n<!-- real-\1", page.read_text("utf-8"), re.S)
        )
        assert f"-->\n\n{found['fields']}\n\n<!--" in (tmp_path / "README.md").read_text("utf-8")
        return {name: by_first_cell(text) if "|" in text else text for name, text in found.items()}

    return run


def by_first_cell(text):
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()[2:]]
    return {row[0]: row[1:] for row in rows if row}


def test_a_folder_with_every_kind_of_file(score):
    edge = NAMES[np.argwhere(np.triu(TRUTH.sparse, 1))[0]]
    absent = next(name for name in NAMES if name not in edge)
    found = score(
        {
            "rows.csv.gz": ROWS,
            "rows.key.csv": KEY[::-1],
            "rows.edges.csv": {"a": [edge[1], edge[1]], "b": [edge[0], absent]},
            "rows.heat.csv": {"heat": np.exp(-ROWS[NAMES[5:]].sum(axis=1))},
            "matrix.cor.csv": ROWS.corr(),
            "matrix.key.csv": KEY.assign(group="x"),
            "unkeyed.csv": ROWS,
            "sets.csv": {
                "set": ["matrix", "rows"],
                "n": 1000,
                "field": "genes",
                "credit": "A 2001",
            },
            "peers.csv": pd.DataFrame(
                [
                    *(("rows", "ega", 0.8), ("matrix", "ega", 0.2), ("matrix", "ega_louvain", 0.4)),
                    *(("rows", "wgcna", 0.5), ("matrix", "wgcna", 0.6), ("rows", "partial", 1)),
                    *(("rows", "own_given", 0.3), ("matrix", "own_given", 0.5), ("far", "ega", 0)),
                ],
                columns=["set", "method", "ari"],
            ),
        }
    )
    assert found["tables"]["rows"] == ["2/2", "1.00/1.00", "A 2001"]
    assert found["tables"]["matrix"][0] == "2/1" and len(found["tables"]) == 2
    (row,) = found["fields"].values()
    assert row[:2] == ["2", "0.50"] and row[3:] == ["**0.60 EGAnet**", "0.40 own_given"]
    assert found["steadiness"] == {"genes": ["2 of 2", "1", "1.00", "1.00"]}
    assert re.fullmatch("Of 12 fits of 2 shuffled .*, 0 have a latent variable.", found["null"])
    assert found["edges"]["rows"][0] == "2" and found["edges"]["rows"][1].startswith("1 of 1 ")
    latent, component = map(float, re.findall(r"\d\.\d\d", found["causes"]))
    assert 0.6 < component < 0.9 < latent


def test_a_table_and_its_key_are_enough_and_scores_share_their_units(score):
    found = score({"rows.csv": 10 * ROWS, "rows.key.csv": KEY[1:]})
    assert found["fields"] == {"other": ["1", "1.00", "1.00", "", ""]}
    assert not found["edges"] and not found["causes"]
    test = train_test_split(ROWS, test_size=0.25, random_state=100)[1]
    deviation = ROWS.drop(test.index).std()
    best = stats.multivariate_normal(cov=TRUTH.covariance).logpdf(test).mean()
    ours, *theirs = scores = import_module("benchmarks.held_out").scores(10 * ROWS)
    assert scores == pytest.approx([best + np.log(deviation).sum()] * 3, abs=0.15)
    assert found["likelihood"]["other"][1] == f"{1 - ours / max(theirs):+.1%}"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "holds no NAME.csv"),
        ({"t.cor.csv": ROWS.corr(), "t.key.csv": KEY}, "sets.csv must give its n"),
        ({"t.csv": ROWS[NAMES[1:]], "t.key.csv": KEY}, r"names \['a'\]"),
        ({"t.csv": ROWS, "t.key.csv": KEY[["variable"]]}, r"lacks the columns \['group'\]"),
        ({"t.csv": ROWS, "t.heat.csv": {"heat": [1, 2]}}, "has 2 rows"),
    ],
)
def test_a_fault_in_the_folder_is_named(score, files, message):
    with pytest.raises(SystemExit, match=message):
        score(files)


def test_the_lasso_gets_as_many_edges_and_a_shuffle_keeps_each_column(folder, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    sparse = np.eye(10) - 0.4 * (np.eye(10, k=1) + np.eye(10, k=-1))
    rows = pd.DataFrame(Truth(sparse, np.empty((10, 0))).sample(2000), columns=NAMES)
    (rows * np.arange(1, 11)).to_csv(folder / "chain.csv", index=False)
    (table,) = import_module("benchmarks.folder").tables(folder)
    lasso_edges, null = (
        import_module("benchmarks.lasso").lasso_edges,
        import_module("benchmarks.null"),
    )
    assert lasso_edges(table, 9) == set(map(frozenset, pairwise(NAMES)))
    assert [len(lasso_edges(table, count)) for count in (0, 4, 20)] == [0, 4, 20]
    mixed = null.shuffled(table, None, 0)
    np.testing.assert_array_equal(np.sort(mixed, axis=0), np.sort(table.values, axis=0))
    np.testing.assert_allclose(mixed.corr(), np.eye(10), atol=0.1)
    monkeypatch.setattr(null, "MOST_COLUMNS", 2)
    assert null.shuffled(table, 64, 0).shape == (64, 2)


def test_graphs_are_told_apart_by_one_edge_and_not_by_order(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    same_graph = import_module("benchmarks.agreement").same_graph
    model = LatentNetwork().fit(ROWS)
    assert same_graph(model, LatentNetwork().fit(ROWS[NAMES[::-1]]))
    assert not same_graph(model, LatentNetwork(groups=model.groups_, edges="none").fit(ROWS))
