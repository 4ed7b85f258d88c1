"""The real workflow, in a copy of the project, on the scenarios that the docs describe."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

from experiments.store import read_frame, write_frame

ROOT = Path(__file__).parents[2]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]
RELEASED = ROOT / "tests" / "fixtures" / "released_workflow"
TABLE = "results/mine/table.csv"


def run(project, *arguments, succeeds=True):
    done = subprocess.run([*SNAKEMAKE, *arguments], cwd=project, capture_output=True, text=True)
    output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, output
    return output


def planned(project, *targets):
    """The rule and the scenario of each job that a run would start."""
    jobs = re.findall(
        r"^(?:local)?rule (\w+):\n((?:    .*\n)*)", run(project, "-n", *targets), re.M
    )
    return {(rule, *re.findall(r"wildcards:.*scenario=(\w+)", body)) for rule, body in jobs}


@contextmanager
def changed(path, text):
    """Write a file, and restore it afterwards with its time, which Numba's cache checks."""
    before = (path.read_bytes(), path.stat()) if path.exists() else None
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    try:
        yield
    finally:
        if before:
            path.write_bytes(before[0])
            os.utime(path, ns=(before[1].st_atime_ns, before[1].st_mtime_ns))
        else:
            path.unlink()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The collection `mine` holds all that docs/workflow.md prints, and has run."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("config", "workflow", "src"):  # With Numba's cache, which saves compiling.
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    page = (ROOT / "docs" / "workflow.md").read_text(encoding="utf-8")
    (folder / "config/scenarios/mine").mkdir()
    for text, path in re.findall(r"```\w+\n(# (config/\S+)\n.*?)```", page, re.S):
        (folder / path).write_text(text, encoding="utf-8")
    run(folder, "results/samples/ring/0/data.csv")
    shutil.copy(folder / "results/samples/ring/0/data.csv", folder / "my_data.csv")
    run(folder, "mine")
    return folder


def test_the_documented_scenarios_reach_the_table_and_the_figures(project):
    table = read_frame(project / TABLE)
    automatic = table[table["method"] == "automatic"].groupby("scenario").last()
    assert list(automatic.index) == ["chains", "ring", "survey", "traits"]
    assert (automatic.loc[["chains", "ring", "survey"], "atoms"] == 2).all()
    assert (automatic.loc[["chains", "ring"], ["edge_f1", "latent_f1"]] > 0.9).all(axis=None)
    assert pd.isna(automatic.loc["survey", "edge_f1"])
    assert automatic.loc["chains", "seeds"] == "0..2"
    assert "numba " in automatic.loc["chains", "versions"]
    for name in automatic.index:
        assert f"## {name}" in (project / "results/mine/table.md").read_text(encoding="utf-8")
        for figure in ("scores", "matrices"):
            stem = project / "results/mine" / name / figure
            assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
            assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in run(project, "mine")


def test_the_report_has_captioned_figures(project):
    run(project, "mine", "--report", "report.html")
    page = (project / "report.html").read_text(encoding="utf-8")
    assert "chains: scores" in page
    assert "Two overlapping groups" in page


def test_a_new_or_edited_scenario_reruns_nothing_else(project):
    folder = project / "config/scenarios/mine"
    text = (folder / "chains.yaml").read_text(encoding="utf-8")
    with changed(folder / "more.yaml", text), changed(folder / "chains.yaml", f"{text}tol: 0.1\n"):
        jobs = planned(project, "mine")
    assert {("fit", "more"), ("fit", "chains"), ("plot_scores", "more"), ("table",)} <= jobs
    assert not [job for job in jobs if job[-1] in ("ring", "survey", "compile_kernels")]


@pytest.mark.parametrize(
    ("module", "rule", "refits"),
    [
        ("src/lvggm/kernels/jit.py", "compile_kernels", True),
        ("workflow/lib/paper_figures/scores.py", "plot_scores", False),
    ],
)
def test_an_edit_reruns_the_fits_only_if_it_can_change_them(project, module, rule, refits):
    path = project / module
    with changed(path, path.read_text(encoding="utf-8") + "# An edit.\n"):
        rules = {job[0] for job in planned(project, "mine")}
    assert rule in rules
    assert ("fit" in rules) == refits


def test_a_typo_names_the_file_and_the_key(project):
    with changed(project / "config/scenarios/mine/typo.yaml", "methods: [omega]\nn_sample: 9\n"):
        output = run(project, "-n", succeeds=False)
    assert "mine/typo.yaml: unknown key 'n_sample'" in output
    assert "Traceback" not in output


def test_a_changed_result_fails_the_comparison(project):
    table, reference = read_frame(project / TABLE), project / "results/reference/mine.csv"
    write_frame(table, reference)
    assert "rows agree" in run(project, "results/mine/comparison.txt")
    table.loc[0, "edge_f1"] -= 0.1
    write_frame(table, reference)
    output = run(project, "results/mine/comparison.txt", succeeds=False)
    assert re.search(r"\| chains +\| n_samples=500 +\| omega +\| edge_f1", output)


def test_a_collection_without_a_reference_gets_a_hint(project):
    output = run(project, "results/examples/comparison.txt", succeeds=False)
    assert "make accept COLLECTION=examples" in output
    assert "MissingInputException" not in output


def test_a_missing_gglasso_is_neither_checked_nor_dropped_from_the_reference(project, monkeypatch):
    hiding = project / "without_gglasso"
    hiding.mkdir()
    (hiding / "sitecustomize.py").write_text("import sys\nsys.modules['gglasso'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(hiding))
    table, reference = read_frame(project / TABLE), project / "results/reference/mine.csv"
    write_frame(pd.concat([table, table[:1].assign(scenario="peer", method="gglasso")]), reference)
    with changed(project / "config/scenarios/mine/peer.yaml", "data: x.csv\nmethods: [gglasso]\n"):
        output = run(project, "results/mine/comparison.txt")
        run(project, "results/mine/accepted.txt")
    assert "rows agree" in output and "Not checked: the rows of gglasso" in output
    assert sorted(read_frame(reference)["method"]) == sorted([*table["method"], "gglasso"])


def test_rules_and_scenarios_of_the_first_release_run(project):
    """With that release's settings."""
    shutil.copytree(RELEASED / "workflow", project / "workflow", dirs_exist_ok=True)
    shutil.copytree(RELEASED / "config/scenarios", project / "config/scenarios", dirs_exist_ok=True)
    with changed(
        project / "config/config.yaml", (RELEASED / "config/config.yaml").read_text("utf-8")
    ):
        run(project, "results/star.png")
    assert (project / "results/star.png").read_bytes().startswith(b"\x89PNG")
    for name in ("data.csv", "truth.csv"):
        now, then = project / "results/samples/star/0" / name, RELEASED / "stored" / name
        pd.testing.assert_frame_equal(pd.read_csv(now), pd.read_csv(then))


def test_a_killed_run_resumes_with_the_same_results_on_other_cores(project):
    target = "results/mine/chains/fits.csv"
    expected = (project / target).read_bytes()
    shutil.rmtree(project / "results/mine/chains")
    log = project / "logs/mine/chains/fit0.log"
    log.unlink()
    process = subprocess.Popen([*SNAKEMAKE, target], cwd=project, stderr=subprocess.DEVNULL)
    while process.poll() is None and not (log.exists() and log.stat().st_size):
        time.sleep(0.005)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        member.kill()
    assert process.wait() == -signal.SIGKILL
    assert not (project / target).exists()

    run(project, "--unlock")
    run(project, target, "--rerun-incomplete", "--cores", "1")
    assert (project / target).read_bytes() == expected
