import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import samples, with_holes

from lvggm import LatentGraphicalModel, LatentNetwork
from lvggm.cli import commands, main
from lvggm.report.progress import Status, announce_compilation


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LVGGM_TRACEBACK", raising=False)


def fit(frame, *arguments):
    frame.to_csv("data.csv", index=False)
    return main(["fit", "data.csv", "--out", "out", "--jobs", "1", *arguments])


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
@pytest.mark.parametrize(
    ("estimator", "options"), [(LatentNetwork, []), (LatentGraphicalModel, ["--model", "paper"])]
)
def test_the_files_hold_the_estimators_result(tmp_path, capsys, estimator, options):
    frame, ids = with_holes(samples(), 0.02), [f"{row:05}" for row in range(2000)]
    table = pd.concat([pd.Series(ids, name="id"), frame], axis=1)
    assert fit(table, "--bootstrap", "2", *options) == 0
    model = estimator(n_bootstrap=2).fit(frame)
    for file, table in (("edges", model.edge_table_), ("loadings", model.loading_table_)):
        pd.testing.assert_frame_equal(pd.read_csv(f"out/{file}.csv"), table, rtol=1e-4)
    scores = pd.read_csv("out/scores.csv", dtype={"id": str})
    assert scores[["row", "id"]].to_dict("list") == {"row": list(range(1, 2001)), "id": ids}
    assert_allclose(scores[["L1", "L2"]], model.transform(frame), atol=1e-4)
    assert_allclose(estimator.load("out").precision_, model.precision_, atol=1e-4)
    assert networkx.utils.edges_equal(
        networkx.read_graphml("out/graph.graphml").edges, model.to_networkx().edges
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    expected = {"format_version": 1, "n_samples": 2000, "n_variables": 12, "n_latent": 2}
    assert expected.items() <= summary.items()
    assert summary["left_out"] == {"id": "id"}
    assert sorted(summary["files"]) == sorted(contents(tmp_path / "out"))
    printed = capsys.readouterr().out
    assert "2 latent variables, 3 direct edges" in printed
    assert "Left out (id): id" in printed


def test_model_options_reach_the_fit(tmp_path):
    options = "--n-latent 2 --group-size 4 --correlation rank --missing drop --seed 3"
    assert fit(with_holes(samples(), 0.01), *options.split()) == 0
    model = LatentNetwork.load("out")
    assert np.count_nonzero(model.loadings_, axis=0).tolist() == [4, 4]
    assert (model.correlation, model.random_state) == ("rank", 3)
    assert model.n_samples_ == len(with_holes(samples(), 0.01).dropna())


def test_names_that_look_like_formulas_stay_text():
    frame = samples().rename(columns={"a1": "=1+1", "b1": '@x,"y"', "a3": "-2"})
    assert fit(frame.assign(note=["=cmd()", "+a,b"] * 1000)) == 0
    edges = pd.read_csv("out/edges.csv")
    assert {"'=1+1", '\'@x,"y"', "-2"} <= {*edges["source"], *edges["target"]}
    assert pd.read_csv("out/scores.csv")["note"][:2].tolist() == ["'=cmd()", "'+a,b"]
    assert "=1+1" in networkx.read_graphml("out/graph.graphml")


def test_a_rerun_removes_its_own_stale_files_and_no_others(tmp_path):
    assert fit(samples(300)) == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    assert fit(samples(300).cov(), "--covariance", "--n-samples", "300") == 0
    assert not (tmp_path / "out/scores.csv").exists()
    (tmp_path / "out/scores.csv").write_text("mine too")
    assert fit(samples(300).corr(), "--covariance", "--n-samples", "300") == 0
    assert (tmp_path / "out/notes.txt").read_text() == "mine"
    assert (tmp_path / "out/scores.csv").read_text() == "mine too"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError("No space left on device")])
@pytest.mark.parametrize("moves", [0, 5, 30])
def test_a_run_that_stops_while_writing_leaves_the_earlier_one(
    tmp_path, monkeypatch, moves, failure
):
    assert fit(samples(200), "--n-latent", "0") == 0
    before = contents(tmp_path / "out")
    replace, calls = os.replace, iter(range(100))

    def failing(source, target):
        if next(calls) == moves:
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    assert fit(samples(200, seed=2), "--n-latent", "0") in (1, 130)
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (samples(50).corr(), "", "--covariance"),
        (samples(50).eval("twice = 2 * a1"), "", "('a1', 'twice')"),
        (samples(1), "", "1 sample"),
        (samples(50), "--covariance", "needs --n-samples"),
        (samples(50), "--n-samples 50", "go with --covariance"),
        (samples(50), "--n-latent 40", "latent"),
        (samples(50), "--out data.csv/results", "is a file"),
        (samples(50), "--encoding klingon", "Unknown encoding"),
        (samples(50).cov(), "--covariance --n-samples 50 --correlation rank", "needs the samples"),
        (samples(50).cov(), "--covariance --n-samples 50 --holdout", "needs the samples"),
        (samples(50), "--model paper --holdout", "--holdout needs the default model"),
        (samples(50), "--graph absent.toml", "Cannot read absent.toml"),
        (samples(50), "--names L1=Social anxiety", "Quote a name"),
        (samples(50), "--names L1=a L1=b", "two names"),
        (samples(50), "--names L9=a", "'L9'"),
        (samples(50), "--adjust age", "age"),
        (samples(6).corr().round(1), "--covariance --n-samples 6", "--repair"),
    ],
)
def test_errors_are_one_line_and_write_nothing(frame, arguments, message, capsys):
    assert fit(frame, *arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("lvggm: error: ")
    assert message in line
    assert os.listdir() == ["data.csv"]


def test_a_repair_is_reported_everywhere(tmp_path, capsys):
    assert (
        fit(samples(6).corr().round(1), "--covariance", "--n-samples", "6", "--repair", "-q") == 0
    )
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "It was repaired" in printed.err
    for file in ("summary.json", "report.html", "model.json"):
        assert b"It was repaired" in (tmp_path / "out" / file).read_bytes()


def test_a_users_file_is_replaced_only_on_request(tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/links.csv").write_text("mine")
    assert fit(samples(100)) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert contents(tmp_path / "out") == {"links.csv": b"mine"}
    assert fit(samples(100), "--overwrite") == 0
    assert (tmp_path / "out/links.csv").read_text().startswith("source,target")


def test_the_input_is_never_overwritten(capsys):
    samples(50).to_csv("scores.csv")
    assert main(["fit", "scores.csv", "--out", "."]) == 1
    assert "would replace the input" in capsys.readouterr().err


def test_a_missing_file_and_an_unexpected_failure_have_no_traceback(monkeypatch, capsys):
    assert main(["fit", "absent.csv", "--out", "out"]) == 1
    assert "Cannot read absent.csv" in capsys.readouterr().err
    monkeypatch.setattr(commands, "report_files", lambda *_: 1 / 0)
    assert fit(samples(50)) == 1
    assert "Unexpected ZeroDivisionError" in capsys.readouterr().err


def test_the_demo_finds_its_three_groups(capsys):
    assert main(["demo"]) == 0
    assert "3 latent variables" in capsys.readouterr().out.splitlines()[1]
    strongest = pd.read_csv("lvggm-demo/loadings.csv").groupby("latent").head(10)
    letters = strongest["variable"].str[0].groupby(strongest["latent"]).unique()
    assert sorted("".join(found) for found in letters) == ["a", "b", "c"]
    assert main(["fit", "lvggm-demo/demo.csv", "--out", "lvggm-demo", "--n-latent", "0"]) == 0
    assert len(pd.read_csv("lvggm-demo/demo.csv")) == 2250


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", {"numpy"}), ("fit - --out out", {"sklearn", "matplotlib", "openpyxl"})],
)
def test_slow_imports_are_avoided(arguments, unwanted):
    text = samples(100).to_csv()
    run = python("-X", "importtime", "-m", "lvggm", *arguments.split(), input=text)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0
    assert "lvggm.cli" in imported
    assert not unwanted & imported


def test_names_print_under_an_ascii_locale():
    samples(100).assign(größe="x").to_csv("data.csv", index=False)
    run = python(
        "-m",
        "lvggm",
        "fit",
        "data.csv",
        "-o",
        "out",
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert run.returncode == 0
    assert r"gr\xf6\xdfe" in run.stdout


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    assert fit(samples(100)) == 0
    assert "Reading" not in capsys.readouterr().err
    screen, device = pytest.importorskip("pty").openpty()
    with open(device, "w") as terminal, contextlib.redirect_stderr(terminal):
        assert fit(samples(100)) == 0
        shown = os.read(screen, 4000).decode()
    os.close(screen)
    assert "\rStep 1/4: Reading data.csv" in shown


def test_compilation_is_announced_once(capsys):
    import numba

    double = numba.njit(lambda number: 2 * number)
    with announce_compilation(Status(quiet=False)):
        double(1), double(1.0)
    assert capsys.readouterr().err.count("Compiling") == 1
    with announce_compilation(Status(quiet=False)):
        double(1)
    assert capsys.readouterr().err == ""
