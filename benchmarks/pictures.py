"""Draw the docs' pictures of results: ``python -m benchmarks.pictures``.

It runs the code of each page that saves a picture, and needs the tests' packages and Chromium.
"""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import sync_playwright

from lvggm._atomic import atomic_path
from lvggm.cli import main as lvggm

DOCS = Path(__file__).parents[1] / "docs"
PAGES = ["example.md", "returns.md", "genes.md", "brain.md", "groups.md"]
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def save(png: bytes, name: str) -> None:
    small = Image.open(io.BytesIO(png)).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    with atomic_path(DOCS / "figures" / name) as scratch:
        small.save(scratch, optimize=True)


def report_picture(traits: dict[str, str]) -> bytes:
    """The top of the report on the example's bfi.csv, down to the end of its graph."""
    names = [f"{item}={trait}" for item, trait in traits.items()]
    options = ["--columns", "A1:O5", "--bootstrap", "100", "--names", *names, "--quiet"]
    if status := lvggm(["fit", "bfi.csv", "--out", "bfi", *options]):
        raise SystemExit(status)
    program = shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1120, "height": 760}, device_scale_factor=1.5)
        page.goto(Path("bfi/report.html").resolve().as_uri())
        graph = page.locator(".explorer").bounding_box()
        top = {"x": 0, "y": 0, "width": 1120, "height": graph["y"] + graph["height"] + 8}
        return page.screenshot(full_page=True, clip=top)


def run_page(page: str) -> dict[str, Any]:
    """The names that a page's code defines."""
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)
    with contextlib.redirect_stdout(io.StringIO()):
        exec("\n".join(blocks), names := {})
    return names


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        names = {page: run_page(page) for page in PAGES}
        for picture in Path().glob("*.png"):
            save(picture.read_bytes(), picture.name)
        save(report_picture(names["example.md"]["traits"]), "report.png")


if __name__ == "__main__":
    main()
