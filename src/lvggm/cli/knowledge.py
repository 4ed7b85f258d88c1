"""--labels, --sets and --traits: read before the fit, so that a bad file costs no time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from lvggm._types import Floats
from lvggm.cli.job import Job
from lvggm.data.remarks import Remarks
from lvggm.inference.annotations import described
from lvggm.inference.trait_tests import Traits, coded
from lvggm.io.read.column_choice import chosen_columns
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.side_files import read_labels, read_sets, read_traits
from lvggm.io.read.table import Table
from lvggm.io.write.result_files import scores_of
from lvggm.model.graph import Graph


def read_knowledge(
    job: Job, table: Table, remarks: Remarks
) -> tuple[Table, Callable[[Graph, dict[int, Floats]], Graph]]:
    """The table without its traits, and what adds all that is known to its graph."""
    flags, given, traits = job.flags, job.options, None
    options = ReadOptions(na_values=given.na_values, decimal=given.decimal, encoding=given.encoding)
    labels = read_labels(flags.labels, table.names, remarks, options) if flags.labels else None
    known = table.questions | (labels or {})
    sets = read_sets(flags.sets, table.names, known, remarks, options) if flags.sets else None
    if (positions := table.positions) is not None and (job.trait_files or job.trait_columns):
        sides = dict([table.groups] if table.groups else []) | table.covariates
        own, adjusted = (_named(sides, asked) for asked in (job.trait_columns, job.settings.adjust))
        only = own.keys() - adjusted.keys() - {given.by, given.cluster, given.weights}
        left_out = table.left_out | dict.fromkeys(only, "trait")
        table = replace(table, covariates=adjusted, left_out=left_out)
        ids = dict(filter(None, (table.label, table.clusters))) | table.labels
        files = [read_traits(path, ids, positions, remarks, options) for path in job.trait_files]
        columns = coded(pd.concat([pd.DataFrame(own), *files], axis=1), remarks)
        weights, clusters = table.weights and table.weights[1], table.clusters and table.clusters[1]
        traits = Traits(columns, adjusted, weights, clusters)

    def describe(graph: Graph, scores: dict[int, Floats]) -> Graph:
        def scored(level: Graph) -> Floats:
            return scores[level.n_latent] if level.n_latent in scores else scores_of(level, table)

        return described(graph, labels, sets, traits, scored)

    return table, describe


def _named(columns: dict[str, Any], requests: tuple[str, ...]) -> dict[str, Any]:
    names = list(columns)
    asked = chosen_columns(names, ReadOptions(columns=requests))[1]
    return {names[at]: columns[names[at]] for at in sorted(asked)}
