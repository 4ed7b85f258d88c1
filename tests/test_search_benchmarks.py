"""The benchmarks on mixed graphs, and the ablation of the search's constants."""

import shutil
import signal
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lvggm.selection import tuning
from lvggm.synthetic import Truth, make_linked

ROOT = Path(__file__).parents[1]


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"benchmarks.{name}")


@pytest.fixture
def page(load, tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.page.DOCS", tmp_path)
    handler = signal.getsignal(signal.SIGALRM)
    yield Path(shutil.copy(ROOT / "docs" / "tuning.md", tmp_path))
    signal.signal(signal.SIGALRM, handler)


def test_every_constant_has_its_trials(load):
    trials = load("trials").TRIALS
    assert set(trials) == {name for name in vars(tuning) if name.isupper()}
    for name, values in trials.items():
        assert len(values) == 3 and getattr(tuning, name) not in values
        assert any(value is not None for value in values)


def test_mixed_scores_count_both_kinds_of_wrong_edge_and_join_no_loners(load):
    def graph(edge, members):
        sparse = np.eye(8)
        sparse[edge] = sparse[edge[::-1]] = 0.3
        return Truth(sparse, 0.2 * np.eye(2)[members] if members else np.empty((8, 0)))

    scores, truth = load("mixed").scores, graph((0, 1), [])
    assert scores(truth, truth, 1) == {"h right": 1, "ARI": 1, "wrong edges": 0, "one level": 1}
    wrong = scores(truth, graph((2, 3), [0] * 8), 2)
    assert wrong == {"h right": 0, "ARI": 0, "wrong edges": 2 / 8, "one level": 0}


def test_the_mixed_section_scores_the_seeds_that_it_is_given(load, page, monkeypatch):
    options = "--only mixed --draws 2 --first-seed 2 --docs"
    monkeypatch.setattr("sys.argv", ["benchmarks", *options.split()])
    load("__main__").main()
    assert "| all | 2 |" in page.read_text("utf-8") and "Seeds 2 to 3." in page.read_text("utf-8")


def test_an_ablation_reports_changes_and_failures_and_restores_the_constant(
    load, page, tmp_path, monkeypatch
):
    folder = tmp_path / "real"
    folder.mkdir()
    rows = pd.DataFrame(make_linked([5, 5], loading=0.7, correlation=0.2).sample(600))
    rows = rows.add_prefix("x").assign(constant=1).iloc[:, ::-1]
    key = pd.DataFrame({"variable": rows.columns[1:], "group": [*"aaaaabbbbb"]})
    for name in ("one", "two"):
        rows.to_csv(folder / f"{name}.csv", index=False)
        key.to_csv(folder / f"{name}.key.csv", index=False)
    (folder / "sets.csv").write_text("set,field\none,genes\ntwo,stocks\n")
    search = load("cases").select_structure

    def steered(correlation, n_samples, request, **options):
        request = type(request)(request.linked, max_latent=None if 1 / tuning.KNOB < 1 else 0)
        return search(correlation, n_samples, request, **options)

    monkeypatch.setattr("benchmarks.cases.select_structure", steered)
    monkeypatch.setattr(tuning, "KNOB", 2, raising=False)
    monkeypatch.setitem(load("trials").TRIALS, "KNOB", (0, 1, 3))
    options = "--constants KNOB --draws 1 --largest 12 --jobs 1 --docs"
    monkeypatch.setattr("sys.argv", ["ablation", "--real", str(folder), *options.split()])
    load("ablation").main()
    lines = page.read_text("utf-8").split("<!-- ablation -->")[1].splitlines()
    table = [[cell.strip() for cell in line.split("|")[2:-1]] for line in lines if "|" in line]
    present, off, lower, higher = table[2:6]
    assert present[-4:] == ["0.000", "1.000", "1.000", ""]
    assert off[0] == "0 (off)" and off[-4:] == ["+1.000", "-1.000", "-1.000", "7"]
    assert lower[-3] == "-1.000" and not lower[-1] and not any(higher[1:])
    assert table[-2] == ["same"] * 3 and tuning.KNOB == 2


def test_a_left_out_field_has_no_say_in_the_choice(load, monkeypatch):
    ablation = load("ablation")
    monkeypatch.setattr(tuning, "KNOB", 2, raising=False)
    scores = {"a": [0.5, 0.6, 0.5], "b": [0.5, 0.2, 0.5004]}
    fits = pd.DataFrame(
        {"field": field, "trial": trial, "default": score, "best": score}
        for field, each in scores.items()
        for trial, score in enumerate(each, -1)
    )
    trials = [ablation.Trial("KNOB", value, str(value)) for value in (1, 3)]
    assert [*ablation.fields_left_out(fits, trials)][1:] == [
        "| `KNOB` = 2 | same | same | 1: +0.300 |",
        "| mean loss |  | +0.000 | +0.300 |",
    ]
