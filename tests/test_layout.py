"""Imports point down the layers, and a module's name says which one it is."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "lvggm"
# From the top. A module may import from its own layer and from those below.
LAYERS = [
    "__main__",
    "cli",
    "report",
    "io",
    "finance",
    "estimators",
    "inference",
    "model",
    "selection",
    "data",
    "theory",
    "convex",
    "kernels",
    "synthetic",
    "metrics",
]


def rank(layer):
    """The errors and the private helpers lie below every layer."""
    if layer in LAYERS:
        return LAYERS.index(layer)
    assert layer == "errors" or layer.startswith("_"), f"Give {layer!r} a place in LAYERS."
    return len(LAYERS)


def imported_layers(node, package):
    """What loading a module imports from lvggm. Functions and type checkers import later."""
    if isinstance(node, ast.FunctionDef):
        return
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        children = node.orelse
    if isinstance(node, ast.Import | ast.ImportFrom):
        level = getattr(node, "level", 0)
        start = package[: len(package) - level + 1] if level else []
        start += node.module.split(".") if getattr(node, "module", None) else []
        paths = (start + alias.name.split(".") for alias in node.names)
        yield from (path[1] for path in paths if path[0] == "lvggm" and len(path) > 1)
    for child in children:
        yield from imported_layers(child, package)


def upward_imports(path, source):
    parts = path.with_suffix("").parts
    found = imported_layers(ast.parse(source), ["lvggm", *parts[:-1]])
    return [layer for layer in found if rank(layer) < rank(parts[0])]


def test_imports_point_down():
    found = {
        str(path): upward_imports(path.relative_to(PACKAGE), path.read_text("utf-8"))
        for path in PACKAGE.rglob("*.py")
    }
    assert found
    assert {path: layers for path, layers in found.items() if layers} == {}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from lvggm.io.read import samples", ["io"]),
        ("from lvggm import report, errors", ["report"]),
        ("from ..cli import main", ["cli"]),
        ("try:\n    import lvggm.model.graph\nfinally:\n    pass", ["model"]),
        ("from . import moments\nimport lvggm.kernels.jit", []),
        ("def plot():\n    import lvggm.report", []),
        ("if TYPE_CHECKING:\n    import lvggm.report", []),
    ],
)
def test_each_form_of_upward_import_is_seen(source, expected):
    assert upward_imports(Path("data/prepare.py"), source) == expected


@pytest.mark.parametrize("tree", ["src", "tests", "workflow/lib"])
def test_module_names_are_unique(tree):
    names = Counter(path.stem for path in (ROOT / tree).rglob("*.py"))
    assert names
    repeated = {name for name, count in names.items() if count > 1}
    assert repeated - {"__init__", "conftest"} == set()


def test_the_page_for_contributors_names_every_layer():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    places = [page.index(f"\n| `{layer}") for layer in LAYERS[1:]]
    assert places == sorted(places)
