"""The files that name dependencies, and those that name the version, stay in step."""

import re
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import lvggm

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = re.search(r"-e '\.\[(.*)\]'", (ROOT / "Makefile").read_text(encoding="utf-8"))[1]
REQUIRED = [
    Requirement(line)
    for lines in (
        PROJECT["dependencies"],
        *(PROJECT["optional-dependencies"][extra] for extra in EXTRAS.split(",")),
    )
    for line in lines
]


def pins():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    found = [re.fullmatch(r"([\w.-]+)==([\w.]+)", line) for line in lines if line[:1] != "#"]
    assert all(found), "A constraint is NAME==VERSION."
    return {canonicalize_name(match[1]): match[2] for match in found}


def test_conda_gets_what_make_installs():
    *listed, from_pip = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    expected = {*REQUIRED, Requirement(f"python{PROJECT['requires-python']}"), Requirement("pip")}
    assert set(map(Requirement, listed + from_pip["pip"])) == expected


def test_each_pin_meets_its_requirement():
    pinned = pins()
    for requirement in REQUIRED:
        assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


def test_indirect_dependencies_are_pinned():
    waiting, seen = [requirement.name for requirement in REQUIRED], set()
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in seen:
            seen.add(name)
            needs = map(Requirement, distribution(name).requires or [])
            waiting += [n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})]
    assert seen - {"pip", "setuptools"} <= set(pins())


def test_the_changelog_and_the_citation_name_this_version():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.search(r"^## (.*)", changelog, re.M)[1] == lvggm.__version__
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == lvggm.__version__
