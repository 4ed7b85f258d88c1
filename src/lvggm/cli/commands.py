"""What `lvggm fit` and `lvggm demo` do, once their arguments are parsed."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lvggm.cli.arguments import parser
from lvggm.cli.compiling import compile_ahead
from lvggm.cli.job import Job, job_of
from lvggm.data.remarks import Remarks
from lvggm.estimators import pipeline
from lvggm.io.read.matrix import read_matrix
from lvggm.io.read.samples import read_samples
from lvggm.io.read.table import Table
from lvggm.io.write import result_files
from lvggm.io.write.folder import check_folder, staged
from lvggm.io.write.provenance import DEMO_TABLE
from lvggm.model.graph import Graph
from lvggm.model.naming import renamed
from lvggm.report.files import report_file_names, report_files
from lvggm.report.progress import Status, announce_compilation
from lvggm.report.terminal import brief

_DEMO_ROWS = 2250


def run(arguments: argparse.Namespace, own_process: bool) -> None:
    """`own_process` says that this is not a call from another program."""
    if arguments.command == "fit":
        _run_fit(job_of(arguments), own_process, {})
    else:
        _run_demo(arguments, own_process)


def _run_fit(job: Job, own_process: bool, further_files: dict[str, bytes]) -> Graph:
    flags, figures = job.flags, tuple(dict.fromkeys(job.flags.figures))
    names = result_files.result_names(job.settings, matrix=job.options.matrix)
    names += [*report_file_names(figures, flags.latex), *further_files]
    has_traits = bool(job.trait_files or job.trait_columns)
    names += ["enrichment.csv"] * bool(flags.sets) + ["traits.csv"] * has_traits
    for source in filter(None, (*job.trait_files, flags.labels, flags.sets, flags.file)):
        check_folder(flags.out, source, names, overwrite=flags.overwrite)
    status, reading = Status(flags.quiet, 4 if job.settings.linked else 3), Remarks()
    warnings = reading.warnings  # If the fit is refused, these may say why.
    try:
        with announce_compilation(status) as announce:
            status.step(f"Reading {flags.file}")
            read = read_matrix if job.options.matrix else read_samples
            table = read(flags.file, job.options, reading)
            describe = None
            if flags.labels or flags.sets or has_traits:
                from lvggm.cli.knowledge import read_knowledge

                table, describe = read_knowledge(job, table, reading)
            if own_process:
                compile_ahead(flags.jobs, announce)
            graph = _fit(job, table, reading, status)
            scores = result_files.written_scores(graph, table)
            graph = describe(graph, scores) if describe else graph
        status.step(f"Writing {flags.out}")
        summary = result_files.summarise(graph, table, flags.file, reading)
        with staged(flags.out, flags.file, flags.overwrite) as scratch:
            result_files.write_results(scratch, graph, table, scores)
            _write_files(scratch, further_files)
            _write_files(scratch, report_files(graph, summary, figures, flags.latex, scratch))
            result_files.write_summary(scratch, summary)
        warnings = summary["warnings"]
    finally:
        status("")
        for warning in warnings:
            print(f"lvggm: warning: {warning}", file=sys.stderr)
    if not flags.quiet:
        print(brief(graph, summary))
        print(f"Results are in {flags.out}. The report says which file holds what.")
        print(f"Open {flags.out / 'report.html'}")
    return graph


def _write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


def _fit(job: Job, table: Table, reading: Remarks, status: Status) -> Graph:
    source = pipeline.Source(
        table.values,
        table.names,
        job.flags.n_samples,
        job.flags.repair,
        covariates=pd.DataFrame(table.covariates) if table.covariates else None,
        groups=table.groups and table.groups[1],
        weights=table.weights and table.weights[1],
        clusters=table.clusters and table.clusters[1],
        row_names=table.rows,
        labels=table.labels,
        descriptions=table.questions,
    )
    # The reader resolves ranges, patterns and case, so its names are the ones to remember.
    settings = replace(
        job.settings,
        adjust=tuple(table.covariates) or job.settings.adjust,
        by=table.groups[0] if table.groups else job.settings.by,
        weights=table.weights[0] if table.weights else job.settings.weights,
        cluster=table.clusters[0] if table.clusters else job.settings.cluster,
    )
    status.step(f"Correlating {len(table.names):,} variables")
    graph, data = pipeline.fit(source, settings, job.flags.jobs, status, reading)
    status("Fitting the other levels")
    graph = pipeline.with_levels(graph)
    if job.names:
        graph = renamed(graph, job.names)
    if not settings.linked:
        return graph
    status.step("Computing fit measures and intervals")
    return pipeline.assessed_for_report(graph, data)


def _run_demo(arguments: argparse.Namespace, own_process: bool) -> None:
    """Fit a table drawn from a known graph, and compare the result with that graph."""
    from lvggm.metrics import edge_recovery, latent_recovery
    from lvggm.synthetic import make_model

    out, seed = arguments.out, arguments.seed
    truth = make_model("model1", random_state=seed)
    names = [f"{group}{member + 1}" for group in "abc" for member in range(15)]
    samples = pd.DataFrame(truth.sample(_DEMO_ROWS, seed + 1), columns=names)
    print(
        f"Drew {out / DEMO_TABLE} from a tree of direct edges and 3 latent variables: a, b and c."
    )
    # The table enters the folder with the results, and is guarded as they are.
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, DEMO_TABLE)
        samples.to_csv(source, index=False, float_format="%.4f", lineterminator="\n")
        flags = parser().parse_args(["fit", str(source), f"--out={out}", f"--seed={seed}"])
        flags.overwrite = arguments.overwrite
        graph = _run_fit(job_of(flags), own_process, {DEMO_TABLE: source.read_bytes()})
    edges = edge_recovery(graph.sparse.toarray(), truth.sparse)
    print(
        f"F1 against the true graph: {edges.f1:.2f} for "
        f"direct edges, {latent_recovery(graph.loadings, truth.loadings).f1:.2f} for loadings."
    )
