"""Keeps the figures and numbers in the docs in step with the results."""

import io
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from PIL import Image

from experiments.passages import study_passages
from experiments.store import write_text
from lvggm._atomic import atomic_path
from paper_figures.scores import plot_scores
from paper_figures.style import journal_style

_DRAWN_SCENARIOS = (
    "linked",
    "nested",
    "model3",
    "sample_size",
    "overlap",
    "wrong_k",
    "losses",
    "penalty_map",
)
_RENAMED = {"recovery.png": "theory.png"}
_PASSAGE = re.compile(r"<!-- generated: (\w+) -->(.*?)<!-- end -->", re.DOTALL)


def copy_figures(paths: Iterable[Path], folder: Path) -> None:
    for path in paths:
        _save_small(path, folder / _RENAMED.get(path.name, path.name))


def draw_figures(study: pd.DataFrame, folder: Path) -> None:
    for name in _DRAWN_SCENARIOS:
        with journal_style(), io.BytesIO() as picture:
            figure = plot_scores(study[study["scenario"] == name])
            figure.savefig(picture, format="png", dpi=200, bbox_inches="tight")
            _save_small(picture, folder / f"{name}.png")


def stale_pages(study: pd.DataFrame, root: Path) -> dict[Path, str]:
    """The pages whose generated passages differ from the study's, each with its new text."""
    passages = study_passages(study)

    def renew(match: re.Match[str]) -> str:
        name, text = match.groups()
        if name not in passages or text.strip() == passages[name]:
            return match[0]
        # A table that touches a comment is not rendered.
        return f"<!-- generated: {name} -->\n\n{passages[name]}\n\n<!-- end -->"

    texts = {
        page: page.read_text("utf-8") for page in (root / "README.md", *root.glob("docs/*.md"))
    }
    return {page: new for page, old in texts.items() if (new := _PASSAGE.sub(renew, old)) != old}


def refresh_pages(study: pd.DataFrame, root: Path) -> None:
    for page, text in stale_pages(study, root).items():
        write_text(text, page)


def _save_small(source: Path | io.BytesIO, path: Path) -> None:
    with Image.open(source) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    with atomic_path(path) as scratch:
        small.save(scratch, optimize=True)
