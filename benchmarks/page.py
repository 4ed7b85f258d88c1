"""The results as Markdown, and their place in the docs."""

import os
import platform
import re
from collections.abc import Iterable, Iterator
from importlib.metadata import distributions
from pathlib import Path

from benchmarks.timing import Row
from lvggm._atomic import atomic_path

DOCS = Path(__file__).parents[1] / "docs"
_COLUMNS = ("work", "against", "lvggm", "theirs", "ratio")
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "gglasso", "regain")


def figure(value: float) -> str:
    return f"{value:.2g}" if value < 10 else f"{value:.0f}"


def cells(*values: object) -> str:
    return f"| {' | '.join(map(str, values))} |"


def heading(*names: str) -> str:
    return f"{cells(*names)}\n{cells(*['---'] * len(names))}"


def sampling(draws: int) -> str:
    """What a share near 5% or 95% can be trusted to."""
    return f"{draws:,} samples (standard error {100 * (0.05 * 0.95 / draws) ** 0.5:.1f} points)"


def lines(results: Iterable[Row | str]) -> Iterator[str]:
    """Text as it is, and each run of rows as a table."""
    in_table = False
    for result in results:
        if isinstance(result, str):
            yield result
        else:
            if not in_table:
                yield heading(*_COLUMNS)
            amounts = (f"{figure(value)} s" for value in (result.ours, result.theirs))
            ratio = figure(result.theirs / result.ours)
            yield cells(result.work, result.against, *amounts, ratio)
        in_table = isinstance(result, Row)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = {each.name.lower(): each.version for each in distributions() if each.name}
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}; "
        f"{', '.join(f'{name} {versions[name]}' for name in _PACKAGES if name in versions)}."
    )


def _parts(page: str, name: str) -> list[str]:
    return (DOCS / page).read_text(encoding="utf-8").split(f"<!-- {name} -->")


def has_section(page: str, name: str) -> bool:
    return len(_parts(page, name)) == 3


def replace_section(page: str, name: str, text: str) -> None:
    """Put `text` between the two ``<!-- name -->`` marks of a page of the docs."""
    before, _, after = _parts(page, name)
    with atomic_path(DOCS / page) as scratch:
        # A table that touches a comment is not rendered.
        scratch.write_text(f"<!-- {name} -->".join((before, f"\n\n{text}\n\n", after)), "utf-8")
