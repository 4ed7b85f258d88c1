"""The report of a result folder links to the files of its run, and to no other."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lxml import html
from report.examples import full_graph
from tables import linked_samples

import lvggm
from lvggm.cli import main
from lvggm.io.write.result_files import result_names
from lvggm.model.settings import Settings
from lvggm.report.digest import Summary
from lvggm.report.files import report_file_names
from lvggm.report.page.document import render_page
from lvggm.synthetic import make_nested


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = linked_samples(300)
    frame.to_csv("data.csv", index=False)
    frame.assign(site=np.resize(["north", "south"], 300)).to_csv("sites.csv", index=False)
    frame.corr().to_csv("matrix.csv")
    Path("sets.gmt").write_text("first\tabout\ta1\ta2\ta3\ta4\n")


def run(arguments):
    assert main(["fit", *shlex.split(arguments), "--out", "out", "--jobs", "1"]) == 0
    return Path("out/report.html").read_text("utf-8")


def links(page):
    """To anything but a place on the page."""
    return html.fromstring(page).xpath("//a/@href[not(starts-with(., '#'))]")


def line(page, name):
    return html.fromstring(page).xpath(f"string(//dt[a/@href='{name}']/following-sibling::dd[1])")


def files(folder):
    paths = filter(Path.is_file, Path(folder).rglob("*"))
    return sorted(path.relative_to(folder).as_posix() for path in paths)


@pytest.mark.parametrize(
    ("arguments", "present", "absent"),
    [
        ("sites.csv --by site", "invariance.csv", "traits.csv"),
        ("data.csv --bootstrap 2 --latex", "figures/stability.svg", "invariance.csv"),
        ("matrix.csv --covariance --n-samples 300", "loadings.csv", "scores.csv"),
        ("sites.csv --traits site --sets sets.gmt", "enrichment.csv", "differences.csv"),
        ("data.csv --n-latent 0 --figures pdf png", "figures/graph.png", "figures/graph.svg"),
        ("data.csv --model paper", "scores.csv", "links.csv"),
    ],
)
def test_each_written_file_is_linked_once(arguments, present, absent):
    linked = links(run(arguments))
    assert sorted(linked) == files("out")
    assert present in linked and absent not in linked


def test_the_files_of_facets_are_linked():
    rows = make_nested([[4, 4, 4], [4, 4, 4]], random_state=0).sample(3000, 1)
    pd.DataFrame(rows).add_prefix("v").to_csv("nested.csv", index=False)
    page = run("nested.csv")
    assert sorted(links(page)) == files("out") and "facet_scores.csv" in links(page)
    assert "no rows" not in line(page, "facets.csv")
    for table in Path("out").glob("*.csv"):
        assert ("'level'" in line(page, table.name)) == ("level" in pd.read_csv(table)), table


def test_the_demo_links_its_table_and_the_terminal_names_the_report(capsys):
    assert main(["demo", "--out", "out"]) == 0
    linked = links(Path("out/report.html").read_text("utf-8"))
    assert sorted(linked) == files("out") and "demo.csv" in linked
    assert linked[:4] == ["scores.csv", "loadings.csv", "edges.csv", "methods.txt"]
    assert f"Open {Path('out/report.html')}" in capsys.readouterr().out.splitlines()[-2:]


def test_files_that_this_run_did_not_write_are_not_linked():
    Path("out").mkdir()
    Path("out/traits.csv").write_text("mine")
    assert "tables.tex" in links(run("data.csv --latex"))
    assert sorted([*links(run("data.csv")), "traits.csv"]) == files("out")


def test_every_file_that_a_run_may_write_has_a_line():
    names = result_names(Settings(linked=True, by="site"), matrix=False)
    names += report_file_names(["svg", "pdf", "png"], latex=True)
    page = render_page(full_graph(), written=dict.fromkeys(names, False))
    assert sorted(links(page)) == sorted(names)


@pytest.mark.parametrize("model", ["network", "paper"])
def test_the_lines_are_true_of_the_run(model):
    page = run(f"data.csv --model {model} --n-latent 0")
    for name in ("scores.csv", "loadings.csv", "edges.csv"):
        header, *rows = Path("out", name).read_text().splitlines()
        assert set(re.findall(r"'(\w+)'", line(page, name))) <= set(header.split(","))
        assert ("no rows" in line(page, name)) == (not rows)
    assert "no rows" in line(page, "loadings.csv")
    assert "no latent variable" in line(page, "scores.csv")
    estimator = re.search(r"(\w+)\.load", line(page, "model.json"))[1]
    assert getattr(lvggm, estimator).load("out/model.json").n_latent_ == 0


def test_a_report_that_stands_alone_links_to_no_file():
    summary = Summary(full_graph())
    assert links(summary.to_html()) == links(summary._repr_html_()) == []
    assert 'id="files"' not in summary.to_html()
