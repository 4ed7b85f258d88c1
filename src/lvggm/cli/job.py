"""What one run is asked to do, checked as far as it can be before the table is read."""

import argparse
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from lvggm.cli.reading import read_options
from lvggm.errors import InputError
from lvggm.io.read.options import ReadOptions
from lvggm.io.write.graph_file import read_graph_file
from lvggm.model.settings import Settings

_FILE_NAME = re.compile(r".*\.(csv|tsv|txt|xlsx?|sav|dta|parquet|gz|zip)", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    source: str
    out: Path
    options: ReadOptions
    settings: Settings
    n_samples: int | None = None  # Given for a matrix only.
    repair: bool = False
    n_jobs: int = -1
    names: dict[str, str] | list[str] | None = None
    figures: tuple[str, ...] = ("svg",)
    latex: bool = False
    overwrite: bool = False
    quiet: bool = False
    labels: str | None = None
    sets: str | None = None
    trait_files: tuple[str, ...] = ()
    trait_columns: tuple[str, ...] = ()
    own_process: bool = False  # Not a call from another program.


def job_of(arguments: argparse.Namespace) -> Job:
    options, traits = read_options(arguments), dict.fromkeys(arguments.traits)
    if traits and options.matrix:
        raise InputError("--traits needs the samples, not a covariance matrix.")
    columns = tuple(
        trait for trait in traits if not (_FILE_NAME.fullmatch(trait) or os.path.isfile(trait))
    )
    # Columns of traits are read as covariates are, and taken out again before the fit.
    aside = (*options.adjust, *(name for name in columns if name != options.by))
    return Job(
        arguments.file,
        arguments.out,
        replace(options, adjust=aside),
        _settings(arguments),
        n_samples=arguments.n_samples,
        repair=arguments.repair,
        n_jobs=arguments.jobs,
        names=_names(arguments.names),
        figures=tuple(dict.fromkeys(arguments.figures)),
        latex=arguments.latex,
        overwrite=arguments.overwrite,
        quiet=arguments.quiet,
        labels=arguments.labels,
        sets=arguments.sets,
        trait_files=tuple(trait for trait in traits if trait not in columns),
        trait_columns=columns,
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
