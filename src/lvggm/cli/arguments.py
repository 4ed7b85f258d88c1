"""The arguments of the `lvggm` command. This imports nothing heavy."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lvggm import __version__
from lvggm.errors import InputError
from lvggm.io.read.options import DECIMALS, ROW_KINDS, separator_named

_FILE_HELP = (
    "CSV, TSV, xlsx, ods, SPSS, Stata, SAS, R, Parquet or h5ad, one sample a row; a 10x folder, "
    ".h5 or .mtx; - for stdin"
)
# For a flag that takes one value or more, and may be repeated.
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="lvggm",
        description="Find the direct edges and the latent variables behind a table of numbers.",
        epilog="Start with: lvggm fit data.csv --out results",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"lvggm {__version__}")
    commands = top.add_subparsers(dest="command", required=True, title="commands")
    fit = commands.add_parser(
        "fit",
        help="fit a table or a covariance matrix",
        usage="%(prog)s FILE --out DIR [options]",
        description="Fit a graph, and write its tables, a saved model and an HTML report.",
        allow_abbrev=False,
    )
    fit.add_argument("file", metavar="FILE", help=_FILE_HELP)
    fit.add_argument("-o", "--out", type=Path, required=True, metavar="DIR", help="output folder")
    fit.add_argument("-q", "--quiet", action="store_true", help="print warnings and errors only")
    _add_model(fit)
    _add_data(fit)
    _add_rows(fit)
    _add_checks(fit)
    _add_knowledge(fit)
    _add_output(fit)
    _add_reading(fit)
    demo = commands.add_parser("demo", help="generate a table and fit it", allow_abbrev=False)
    demo.add_argument(
        "-o", "--out", type=Path, default="lvggm-demo", metavar="DIR", help="default: lvggm-demo"
    )
    for command in (fit, demo):
        add = command.add_argument
        add("--overwrite", action="store_true", help="also replace files that lvggm did not write")
        add(
            "--seed", type=_whole_number(0), default=0, metavar="S", help="random seed (default: 0)"
        )
    return top


def _add_model(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("model").add_argument
    add(
        "--model",
        choices=("network", "paper"),
        default="network",
        help="network lets latent variables be linked, and have levels; the paper's model does "
        "not (default: network)",
    )
    add(
        "--n-latent",
        type=_whole_number(0, "auto"),
        default="auto",
        metavar="H",
        help="number of latent variables; that of a row in levels.csv gives that level "
        "(default: auto)",
    )
    add("--max-latent", type=_whole_number(0), metavar="H", help="the most that auto may choose")
    add("--group-size", type=_whole_number(1), metavar="K", help="members of every latent variable")
    add(
        "--graph",
        type=Path,
        metavar="FILE",
        help="fix groups, edges or links: a file like a run's graph.toml, or that run's folder",
    )


def _add_data(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("data").add_argument
    add(
        "--correlation",
        choices=("auto", "pearson", "rank", "polychoric"),
        help="auto is polychoric for items with few categories, and otherwise pearson; rank suits "
        "skewed columns (default: auto, or pearson for the paper's model)",
    )
    add(
        "--missing",
        choices=("em", "drop"),
        default="em",
        help="use rows with missing cells, or drop them (default: em)",
    )
    add(
        "--adjust",
        **_SEVERAL,
        metavar="COLUMN",
        help="remove the effect of covariates, such as age, site or batch",
    )
    add(
        "--transform",
        choices=("counts", "clr", "diff", "log-returns"),
        help="counts for genes at varying depth; centred log-ratios for shares; differences or log "
        "returns for series",
    )
    add(
        "--most-variable",
        type=_whole_number(3),
        metavar="P",
        help="fit only the P columns that vary most",
    )


def _add_rows(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("how the rows were collected").add_argument
    add("--weights", metavar="COLUMN", help="each row's weight")
    add(
        "--weight-kind",
        choices=("frequency", "sampling"),
        default="frequency",
        help="frequency counts repeats of a row; sampling is for a survey's weights (default: "
        "frequency)",
    )
    add("--cluster", metavar="COLUMN", help="rows of one person, school or site may be alike")
    add(
        "--variation",
        choices=("total", "within", "between"),
        default="total",
        help="fit the rows, their deviations from their cluster's mean, or those means (default: "
        "total)",
    )
    add("--serial", action="store_true", help="rows are in time order, and neighbours may be alike")


def _add_checks(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("checking the result").add_argument
    add(
        "--holdout",
        type=_share,
        nargs="?",
        const=0.5,
        metavar="SHARE",
        help="find the graph without this share of the rows, and estimate it on them (0.5 if bare)",
    )
    add("--by", metavar="COLUMN", help="test what differs between this column's groups")
    add(
        "--bootstrap",
        type=_whole_number(0),
        default=0,
        metavar="B",
        help="refit B resamples, to see how stable the answer is",
    )
    add(
        "--jobs",
        type=_whole_number(1, -1),
        default=-1,
        metavar="J",
        help="processes for the bootstrap and the first compilation (default: all cores)",
    )


def _add_knowledge(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("what else is known").add_argument
    add("--labels", metavar="FILE", help="each column's name and its label, such as a gene symbol")
    add(
        "--sets", metavar="FILE", help="known sets to test the groups for: GMT, or variable and set"
    )
    add(
        "--traits",
        **_SEVERAL,
        metavar="FILE|COLUMN",
        help="relate the scores to the rows' traits: a file, or columns that are then not fitted",
    )


def _add_output(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("output").add_argument
    add(
        "--names",
        **_SEVERAL,
        metavar="NAME",
        help="name the latent variables: all in order, or as L1=NAME, F1=NAME or MEMBER=NAME",
    )
    add(
        "--figures",
        nargs="*",
        choices=("svg", "pdf", "png"),
        default=["svg"],
        metavar="FORMAT",
        help="svg, pdf or png; no figure files if bare (default: svg)",
    )
    add("--latex", action="store_true", help="also write the tables as LaTeX")


def _add_reading(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("matrix input").add_argument
    add("--covariance", action="store_true", help="FILE is a covariance or correlation matrix")
    add("--n-samples", type=_whole_number(3), metavar="N", help="the number of samples behind it")
    add("--repair", action="store_true", help="accept and repair an indefinite matrix")

    add = fit.add_argument_group("reading (detected unless given)").add_argument
    for flag, metavar, text in (
        ("--columns", "NAME", "use only these: names, FIRST:LAST, or patterns such as 'q*'"),
        ("--exclude", "NAME", "leave these out"),
        ("--na-values", "TEXT", "further spellings of a missing value, such as -999"),
    ):
        add(flag, **_SEVERAL, metavar=metavar, help=text)
    add(
        "--answers",
        nargs="+",
        action="append",
        default=[],
        metavar="TEXT",
        help="a scale's answers from low to high, or each as TEXT=NUMBER; repeat for more scales",
    )
    add("--transpose", action="store_true", help="the file has variables in rows")
    add(
        "--long",
        nargs="*",
        metavar="NAME",
        help="pivot long format: ID [ID ...] ITEM VALUE, or nothing for the columns recognised",
    )
    add(
        "--drop-rows",
        **_SEVERAL,
        choices=ROW_KINDS,
        metavar="KIND",
        help="leave out the rows that are duplicated, straight-lined, or both",
    )
    add(
        "--header-row",
        type=_whole_number(0),
        metavar="ROW",
        help="row of the column names; 0 for none",
    )
    add("--sheet", metavar="NAME", help="sheet of a workbook, layer of an h5ad, object in an RData")
    add("--separator", type=_separator, metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=DECIMALS, metavar="{point,comma}", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")


def _whole_number(least: int, *others: int | str) -> Callable[[str], int | str]:
    """An argument type: a whole number from `least` up, or one of `others`."""

    def parse(text: str) -> int | str:
        for other in others:
            if text == str(other):
                return other
        if not text.isdecimal() or int(text) < least:
            also = "".join(f"{other} or " for other in others)
            raise argparse.ArgumentTypeError(
                f"expected {also}a whole number of at least {least}, got {text!r}"
            )
        return int(text)

    return parse


def _separator(text: str) -> str:
    try:
        return separator_named(text)
    except InputError:
        raise argparse.ArgumentTypeError(
            f"expected one character, tab or space, got {text!r}"
        ) from None


def _share(text: str) -> float:
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise argparse.ArgumentTypeError(f"expected a share between 0 and 1, got {text!r}")
    return share
