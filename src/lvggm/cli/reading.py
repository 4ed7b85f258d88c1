"""The flags that say how to read the file. Like the parser, this imports nothing heavy."""

import argparse
from collections.abc import Callable

from lvggm.errors import InputError
from lvggm.io.read.options import DECIMALS, ROW_KINDS, ReadOptions, separator_named

FILE_HELP = (
    "CSV, TSV, xlsx, ods, SPSS, Stata, SAS, R, Parquet or h5ad, one sample a row; a 10x folder, "
    ".h5 or .mtx; - for stdin"
)


def whole_number(least: int, *others: int | str) -> Callable[[str], int | str]:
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


def add_reading_arguments(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("matrix input").add_argument
    add("--covariance", action="store_true", help="FILE is a covariance or correlation matrix")
    add("--n-samples", type=whole_number(3), metavar="N", help="the number of samples behind it")
    add("--repair", action="store_true", help="accept and repair an indefinite matrix")

    add = fit.add_argument_group("reading (detected unless given)").add_argument
    for flag, metavar, text in (
        ("--columns", "NAME", "use only these: names, FIRST:LAST, or patterns such as 'q*'"),
        ("--exclude", "NAME", "leave these out"),
        ("--na-values", "TEXT", "further spellings of a missing value, such as -999"),
    ):
        add(flag, nargs="+", action="extend", default=[], metavar=metavar, help=text)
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
        nargs="+",
        action="extend",
        default=[],
        choices=ROW_KINDS,
        metavar="KIND",
        help="leave out the rows that are duplicated, straight-lined, or both",
    )
    add(
        "--header-row",
        type=whole_number(0),
        metavar="ROW",
        help="row of the column names; 0 for none",
    )
    add("--sheet", metavar="NAME", help="sheet of a workbook, layer of an h5ad, object in an RData")
    add("--separator", type=_separator, metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=DECIMALS, metavar="{point,comma}", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    if arguments.covariance and arguments.n_samples is None:
        raise InputError("--covariance needs --n-samples, the number of samples behind the matrix.")
    if not arguments.covariance and (arguments.n_samples is not None or arguments.repair):
        raise InputError("--n-samples and --repair go with --covariance.")
    return ReadOptions(
        columns=tuple(arguments.columns),
        exclude=tuple(arguments.exclude),
        na_values=tuple(arguments.na_values),
        header_row=arguments.header_row,
        separator=arguments.separator,
        decimal=DECIMALS.get(arguments.decimal),
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        matrix=arguments.covariance,
        transpose=arguments.transpose,
        long=None if arguments.long is None else tuple(arguments.long),
        drop_rows=tuple(arguments.drop_rows),
        answers=tuple(map(tuple, arguments.answers)),
        adjust=tuple(getattr(arguments, "adjust", None) or ()),
        by=getattr(arguments, "by", None),
        weights=getattr(arguments, "weights", None),
        cluster=getattr(arguments, "cluster", None),
        narrowed=getattr(arguments, "most_variable", None) is not None,
    )
