"""The site builds strictly, and its reference has the whole public interface and nothing else."""

import ast
import html
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest
from sklearn.base import BaseEstimator, TransformerMixin
from tables import samples

import lvggm
from lvggm.cli.arguments import parser

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    pytest.importorskip("mkdocs")
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    subprocess.run(build, cwd=ROOT, check=True)
    return (site / "api.html").read_text("utf-8")


def entries(page, parent):
    return set(re.findall(rf'<h\d id="{re.escape(parent)}\.(\w+)"', page))


@pytest.mark.parametrize("name", ["", ".synthetic", ".metrics", ".theory", ".finance"])
def test_the_entries_are_the_public_names(page, name):
    if name == ".finance":
        pytest.importorskip("skfolio")
    listed = entries(page, f"lvggm{name}") - {"synthetic", "metrics", "theory"}
    assert listed == set(import_module(f"lvggm{name}").__all__)


@pytest.mark.parametrize("name", ["LatentNetwork", "LatentGraphicalModel"])
def test_every_parameter_method_and_attribute_is_described(page, name):
    fitted = getattr(lvggm, name)().fit(samples(100))
    own = {member for member in dir(fitted) if not member.startswith(("_", "set_"))}
    own -= {*dir(BaseEstimator), *dir(TransformerMixin)}
    section = re.search(rf'<h3 id="lvggm\.{name}".*?<h3 ', page, re.S)[0]
    in_docstring = re.findall(r"<b><code>(?:<span[^>]*>)?(\w+)<", section)
    assert own <= {*entries(page, f"lvggm.{name}"), *in_docstring}


def test_the_defaults_shown_are_those_of_the_signatures(page):
    """The page gives parameters that share an entry of a docstring the default of the first."""
    pytest.importorskip("skfolio")
    checked = 0
    for name, section in re.findall(r'<h\d id="(lvggm\.[\w.]+)"(.*?)(?=<h\d |\Z)', page, re.S):
        text = html.unescape(re.sub(r"<[^>]+>", "", section.replace("<li", "\0<li")))
        for parameter, shown in re.findall(
            r"\0\s*(\w+)[^\0–]*default:\s*([^\0–]*?)\s*\)\s*–", text
        ):
            given = inspect.signature(resolve_name(name)).parameters[parameter]
            if given.kind != given.VAR_KEYWORD:
                assert ast.literal_eval(shown) == given.default, (name, parameter)
                checked += 1
    assert checked > 100


def test_every_flag_is_documented(capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["fit", "--help"])
    flags = set(re.findall(r"--[a-z-]+[a-z]", capsys.readouterr().out))
    assert len(flags) > 30
    assert flags == set(
        re.findall(r"--[a-z-]+[a-z]", (ROOT / "docs/command.md").read_text("utf-8"))
    )
