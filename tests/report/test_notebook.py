"""What a notebook shows, and the report as an object."""

import base64
import re
from dataclasses import replace
from html import unescape
from pathlib import Path
from unittest import mock

import pytest
import sklearn
from report.examples import SCRIPT, full_graph, plain_graph
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from tables import linked_samples

from lvggm import LatentGraphicalModel, LatentNetwork
from lvggm.data.remarks import Remarks
from lvggm.estimators import pipeline
from lvggm.report.notebook import model_html

CELLS = {
    "unfitted": "from lvggm import LatentNetwork\nLatentNetwork()",
    "fitted": "net = LatentNetwork.load('model.json')\nnet",
    "report": "net.report()",
    "frame": "net.to_frame('standardized_loadings')",
    "plot": "net.plot(size=(4, 3), labels={'a1': 'First'}, colors={'Verbal': 'red'});",
    "help": "print(get_ipython().object_inspect_text('net.loadings_'))",
    "text": "import sklearn\nsklearn.set_config(display='text')\nnet",
}


@pytest.fixture(scope="module")
def net():
    return LatentNetwork().fit(linked_samples()).rename({"a1": "Verbal"})


def picture_in(html):
    return base64.b64decode(re.search('base64,([^"]*)', html)[1]).decode()


def test_a_real_notebook_shows_the_result(net, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    net.save(tmp_path / "model.json")
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    shown = {name: cell.outputs[-1] for name, cell in zip(CELLS, notebook.cells, strict=True)}
    assert "sk-estimator" in shown["unfitted"].data["text/html"]
    fitted = shown["fitted"].data["text/html"]
    assert "3 latent variables were found" in fitted
    assert "<b>Verbal</b> (4 members): a1, a2, a3 and a4" in fitted
    assert ">Verbal</text>" in picture_in(fitted)
    assert shown["fitted"].data["text/plain"] == "LatentNetwork()"
    page = unescape(
        re.fullmatch('<iframe .*srcdoc="([^"]*)".*', shown["report"].data["text/html"])[1]
    )
    assert page.replace('<base href="about:srcdoc">', "") == net.summary().to_html() != page
    assert ".save(" in shown["report"].data["text/plain"]
    assert "<th>Verbal</th>" in shown["frame"].data["text/html"]
    assert "image/png" in shown["plot"].data
    assert "latent variable's members" in shown["help"].text
    assert shown["text"].data == {"text/plain": "LatentNetwork()"}


@pytest.mark.parametrize("kind", [LatentGraphicalModel, LatentNetwork])
def test_showing_a_model_or_listing_its_attributes_computes_nothing_costly(kind):
    steps = make_pipeline(model := kind()).fit(linked_samples())
    with mock.patch.multiple(pipeline, with_levels=mock.DEFAULT, assessed=mock.DEFAULT) as costly:
        assert "latent variables were found" in model._repr_html_()
        assert "sk-estimator" in (diagram := steps._repr_html_())
        assert "latent variables were found" not in diagram
        assert "covariance_" in dir(model)
    assert not any(step.called for step in costly.values())
    assert "covariance_" not in vars(model)
    with sklearn.config_context(display="text"):
        assert not hasattr(model, "_repr_html_")


def test_a_fitted_search_can_show_its_unfitted_estimator():
    search = GridSearchCV(LatentGraphicalModel(), {"n_latent": [0]}, cv=2, refit=False)
    assert "LatentGraphicalModel" in search.fit(linked_samples())._repr_html_()


def test_names_and_warnings_are_shown_as_text_and_no_style_leaks():
    html = model_html(replace(full_graph(), remarks=Remarks([], [SCRIPT])))
    assert set(re.findall(r"<(\w+)", html)) == {"div", "p", "b", "img", "code"}
    assert html.count("<img") == 1
    assert "<b>$a$ &lt;b&gt;</b>" in html
    assert f"<b>Warning:</b> {SCRIPT}" in unescape(html)


def test_a_wide_model_is_shown_in_brief():
    html = model_html(plain_graph([15] * 20))
    assert html.count("(15 members)") == html.count("and 7 more") == 12
    assert "and 8 more" in html


def test_a_report_is_saved_whole_or_not_at_all(tmp_path):
    report, file = (
        LatentGraphicalModel().fit(linked_samples()).report(),
        tmp_path / "new" / "r.html",
    )
    report.save(file)
    page = file.read_text("utf-8")
    assert page.startswith("<!doctype html>") and "latent variables were found" in page
    file.write_text("earlier")
    with mock.patch("os.replace", side_effect=OSError), pytest.raises(OSError):
        report.save(file)
    assert [path.read_text() for path in file.parent.iterdir()] == ["earlier"]


def test_a_report_opens_in_the_browser_or_says_where_it_is(net, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("lvggm.report.notebook.webbrowser", browser := mock.Mock())
    net.report().open()
    (file,) = tmp_path.glob("*/report.html")
    browser.open.assert_called_once_with(file.as_uri())
    assert "Verbal" in file.read_text("utf-8")
    browser.open.return_value = False
    with pytest.warns(UserWarning, match="No browser") as caught:
        net.report().open()
    assert Path(str(caught[0].message).partition(" is in ")[2][:-1]).exists()
