"""Print the benchmarks as Markdown. Those of benchmarks.md need an otherwise idle machine."""

import argparse
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import scipy.linalg  # noqa: F401  (loads both BLAS pools before they are limited)
from threadpoolctl import threadpool_limits

from benchmarks import page
from benchmarks.folder import LayoutError
from benchmarks.timing import Row


class Section(NamedTuple):
    """What stands between two ``<!-- name -->`` marks in a page of the docs.

    Each of the `functions` of ``benchmarks.<module>`` yields `Row`s, or lines of Markdown. With
    `real` they are passed the folder of real tables. A page is named from ``docs/``.
    """

    module: str
    functions: tuple[str, ...]
    pages: tuple[str, ...]
    real: bool = False


_ACCURACY, _CALIBRATION, _SPEED = ("real.md",), ("calibration.md",), ("benchmarks.md",)
SECTIONS = {
    "real-fields": Section("real", ("fields",), (*_ACCURACY, "../README.md"), real=True),
    "real-tables": Section("real", ("listing",), _ACCURACY, real=True),
    "real-steadiness": Section("steadiness", ("steadiness",), _ACCURACY, real=True),
    "real-null": Section("null", ("false_causes",), _ACCURACY, real=True),
    "real-edges": Section("real", ("known_edges",), _ACCURACY, real=True),
    "real-causes": Section("real", ("known_causes",), _ACCURACY, real=True),
    "real-likelihood": Section("held_out", ("likelihood",), _ACCURACY, real=True),
    "portfolio": Section("portfolio", ("risks",), _ACCURACY, real=True),
    "coverage": Section("inference", ("coverage",), _CALIBRATION),
    "collected": Section("collected", ("error_rates",), _CALIBRATION),
    "differences": Section("inference", ("differences",), _CALIBRATION),
    "data-recovery": Section("data_pass", ("recovery",), _CALIBRATION),
    "cells-depths": Section("cells", ("depths",), _CALIBRATION),
    "data-warnings": Section("data_warnings", ("rates",), _CALIBRATION),
    "scaling": Section("automatic", ("scaling",), _SPEED),
    "wide": Section("wide", ("planted",), _SPEED),
    # Before "command": on Linux, a child's peak memory starts from that of this process.
    "cells-size": Section("cells", ("size",), _SPEED),
    "command": Section("command", ("command",), _SPEED),
    "threads": Section("threads", ("threads",), _SPEED),
    "r-peers": Section("r_peers", ("against_r",), _SPEED, real=True),
    "wgcna": Section("wgcna", ("against_wgcna",), _SPEED, real=True),
    "convex": Section("convex", ("selection", "likelihood", "omega"), _SPEED),
}


def results(section: Section, folder: Path | None) -> Iterator[Row | str]:
    module = import_module(f"benchmarks.{section.module}")
    with threadpool_limits(1):
        for name in section.functions:
            function = getattr(module, name)
            yield from function(folder) if section.real else function()


def run(name: str, options: argparse.Namespace) -> None:
    section, lines = SECTIONS[name], []
    print(f"\n## {name}\n")
    if section.real and options.real is None:
        print("Skipped: it needs --real FOLDER.")
        return
    for line in page.lines(results(section, options.real)):
        print(line, flush=True)
        lines.append(line)
    for path in section.pages if options.docs else ():
        page.replace_section(path, name, "\n".join(lines))
        if page.has_section(path, "machine"):
            page.replace_section(path, "machine", page.machine())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    part, pages = parser.add_mutually_exclusive_group(), {s.pages[0] for s in SECTIONS.values()}
    part.add_argument("--only", nargs="+", choices=SECTIONS, help="run these sections")
    part.add_argument("--page", choices=sorted(pages), help="run the sections of this page")
    parser.add_argument("--docs", action="store_true", help="write each section into its page")
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="the folder of real tables")
    options = parser.parse_args()
    if options.real and not options.real.is_dir():
        parser.error(f"{options.real} is not a folder")
    names = options.only or [k for k, s in SECTIONS.items() if options.page in (None, s.pages[0])]
    for name in names if options.docs else ():
        for path in SECTIONS[name].pages:
            if not page.has_section(path, name):
                parser.error(f"docs/{path} needs two <!-- {name} --> marks")
    warnings.simplefilter("ignore")  # Solvers are stopped early on purpose.
    print(page.machine())
    for name in names:
        try:
            run(name, options)
        except LayoutError as error:
            raise SystemExit(str(error)) from error
        except ModuleNotFoundError as error:
            raise SystemExit(
                f"{error}. Install the peers: pip install -e '.[benchmarks]'"
            ) from error


if __name__ == "__main__":
    main()
