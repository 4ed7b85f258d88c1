"""Run the benchmarks on an otherwise idle machine, and print Markdown tables."""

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
    `real` they are passed the folder of real tables, which must hold the file `needs`. A `slow`
    section runs only when it is named. The command's `options` of these names are passed last.
    """

    module: str
    functions: tuple[str, ...]
    page: str = "benchmarks.md"
    real: bool = False
    needs: str = ""
    slow: bool = False
    options: tuple[str, ...] = ()


SECTIONS = {
    "real-groups": Section("real", ("groups",), "real.md", real=True),
    "real-peers": Section("real", ("peers",), "real.md", real=True),
    "real-steadiness": Section("steadiness", ("steadiness",), "real.md", real=True),
    "real-null": Section("null", ("false_causes",), "real.md", real=True),
    "real-likelihood": Section("held_out", ("likelihood",), "real.md", real=True),
    "real-edges": Section("real", ("known_edges",), "real.md", real=True),
    "real-causes": Section("real", ("known_causes",), "real.md", real=True),
    "real-sources": Section("real", ("sources",), "real.md", real=True),
    "portfolio": Section("portfolio", ("risks",), "returns.md", real=True, slow=True),
    "mixed": Section("mixed", ("fresh_draws",), "tuning.md", options=("draws", "first_seed")),
    "r-peers": Section("r_peers", ("against_r",), real=True),
    "wgcna": Section("wgcna", ("against_wgcna",), real=True, slow=True),
    "release": Section("release", ("against_release",), real=True, options=("limit",)),
    "wide": Section("wide", ("widest",), real=True, slow=True),
    "convex": Section("convex", ("likelihood", "score_matching", "omega")),
    "stocks": Section("convex", ("stocks",), real=True, needs="stocks452.csv.gz"),
    "automatic": Section("automatic", ("selection",)),
    "scaling": Section("automatic", ("scaling",)),
    "data-polychoric": Section("polychoric_peers", ("agreement",), "data.md"),
    "data-recovery": Section("data_pass", ("recovery",), "data.md"),
    "data-warnings": Section("data_warnings", ("rates",), "warnings.md"),
    "data-times": Section("data_pass", ("times",), "data.md"),
    "cells-depths": Section("cells", ("depths",), "genes.md", slow=True),
    "cells-sizes": Section("cells", ("sizes",), "genes.md", slow=True),
    "command": Section("command", ("command",)),
    "threads": Section("threads", ("threads",)),
    "bootstrap": Section("inference", ("bootstrap",)),
    "assessment": Section("inference", ("assessment",), page="inference.md"),
    "coverage": Section("inference", ("coverage",), page="inference.md", slow=True),
    "differences": Section("inference", ("differences",), page="groups.md", slow=True),
    "collected-search": Section("collected", ("searches",), page="rows.md", slow=True),
    "collected-intervals": Section("collected", ("intervals",), page="rows.md", slow=True),
    "kernels": Section("kernels", ("kernels",)),
}


def results(section: Section, options: argparse.Namespace) -> Iterator[Row | str]:
    arguments = [getattr(options, name) for name in ("real",) * section.real + section.options]
    module = import_module(f"benchmarks.{section.module}")
    with threadpool_limits(1):
        for name in section.functions:
            yield from getattr(module, name)(*arguments)


def run(name: str, options: argparse.Namespace) -> None:
    section, real, lines = SECTIONS[name], options.real, []
    print(f"\n## {name}\n")
    if section.real and real is None:
        print("Skipped: it needs --real FOLDER.")
        return
    if section.needs and not (real / section.needs).exists():
        print(f"Skipped: it needs {real / section.needs}.")
        return
    if section.slow and not options.only:
        print(f"Skipped: it takes minutes, and runs with --only {name}.")
        return
    for line in page.lines(results(section, options)):
        print(line, flush=True)
        lines.append(line)
    if options.docs:
        page.replace_section(section.page, name, "\n".join(lines))
        if page.has_section(section.page, "machine"):
            page.replace_section(section.page, "machine", page.machine())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    part, pages = parser.add_mutually_exclusive_group(), {s.page for s in SECTIONS.values()}
    part.add_argument("--only", nargs="+", choices=SECTIONS, help="run these sections")
    part.add_argument("--page", choices=sorted(pages), help="run the sections of this page")
    parser.add_argument("--docs", action="store_true", help="write each section into its page")
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="the folder of real tables")
    parser.add_argument("--draws", type=int, default=300, help="mixed: how many graphs (300)")
    parser.add_argument("--first-seed", type=int, default=500_000, help="mixed: of those (500000)")
    parser.add_argument(
        "--limit", type=float, default=20, help="release: the earlier commit's seconds a fit (20)"
    )
    options = parser.parse_args()
    if options.draws < 1 or options.limit <= 0 or options.first_seed < 0:
        parser.error("--draws and --limit must be positive, and --first-seed at least 0")
    if options.real and not options.real.is_dir():
        parser.error(f"{options.real} is not a folder")
    names = options.only or [k for k, s in SECTIONS.items() if options.page in (None, s.page)]
    for name in names if options.docs else ():
        if not page.has_section(SECTIONS[name].page, name):
            parser.error(f"docs/{SECTIONS[name].page} needs two <!-- {name} --> marks")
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
