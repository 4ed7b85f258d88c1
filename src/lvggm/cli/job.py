"""What one run is asked to do, checked as far as it can be before the table is read."""

import argparse
import os
import re
from dataclasses import dataclass

from lvggm.errors import InputError
from lvggm.io.read.options import DECIMALS, ReadOptions
from lvggm.io.write.graph_file import read_graph_file
from lvggm.model.settings import Settings

_FILE_NAME = re.compile(r".*\.(csv|tsv|txt|xlsx?|sav|dta|parquet|gz|zip)", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    """The parsed flags, and what is worked out from them."""

    flags: argparse.Namespace
    options: ReadOptions
    settings: Settings
    names: dict[str, str] | list[str] | None
    trait_files: tuple[str, ...]
    trait_columns: tuple[str, ...]


def job_of(arguments: argparse.Namespace) -> Job:
    traits = dict.fromkeys(arguments.traits)
    files = tuple(name for name in traits if _FILE_NAME.fullmatch(name) or os.path.isfile(name))
    columns = tuple(name for name in traits if name not in files)
    options, settings = _read_options(arguments, columns), _settings(arguments)
    return Job(arguments, options, settings, _names(arguments.names), files, columns)


def _read_options(arguments: argparse.Namespace, traits: tuple[str, ...]) -> ReadOptions:
    if arguments.covariance and arguments.n_samples is None:
        raise InputError("--covariance needs --n-samples, the number of samples behind the matrix.")
    if not arguments.covariance and (arguments.n_samples is not None or arguments.repair):
        raise InputError("--n-samples and --repair go with --covariance.")
    if arguments.covariance and arguments.traits:
        raise InputError("--traits needs the samples, not a covariance matrix.")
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
        # Columns of traits are read as covariates are, and taken out again before the fit.
        adjust=(*arguments.adjust, *(name for name in traits if name != arguments.by)),
        by=arguments.by,
        weights=arguments.weights,
        cluster=arguments.cluster,
        narrowed=arguments.most_variable is not None,
    )


def _settings(arguments: argparse.Namespace) -> Settings:
    linked = arguments.model == "network"
    for flag in () if linked else ("graph", "holdout", "by"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} needs the default model, not --model paper.")
    if arguments.weight_kind == "sampling" and arguments.weights is None:
        raise InputError("--weight-kind needs --weights, the column that holds them.")
    return Settings(
        linked=linked,
        n_latent=arguments.n_latent,
        group_size=arguments.group_size,
        max_latent=arguments.max_latent,
        correlation=arguments.correlation or ("auto" if linked else "pearson"),
        missing=arguments.missing,
        transformation=arguments.transform,
        most_variable=arguments.most_variable,
        holdout=arguments.holdout,
        adjust=tuple(dict.fromkeys(arguments.adjust)),
        by=arguments.by,
        weights=arguments.weights,
        weight_kind=arguments.weight_kind,
        cluster=arguments.cluster,
        variation=arguments.variation,
        serial=arguments.serial,
        n_bootstrap=arguments.bootstrap,
        random_state=arguments.seed,
        **(read_graph_file(arguments.graph) if arguments.graph else {}),
    )


def _names(words: list[str]) -> dict[str, str] | list[str] | None:
    keyed = [word.partition("=") for word in words if word.find("=") > 0]
    if not keyed:
        return words or None
    if len(keyed) < len(words):
        bare = next(word for word in words if word.find("=") <= 0)
        raise InputError(
            f"--names mixes KEY=NAME with the bare {bare!r}. Quote a name that has spaces."
        )
    names = {key.strip(): name.strip() for key, _, name in keyed}
    if len(names) < len(words):
        raise InputError("--names gives two names to one key.")
    return names
