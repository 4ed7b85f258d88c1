"""The simulated benchmarks, and the ablation of the search's constants."""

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
        assert len(values) == 1 or values[0] < getattr(tuning, name) < values[1]
        assert getattr(tuning, name) not in values


def test_every_section_has_its_functions_and_its_place(load):
    for name, section in load("__main__").SECTIONS.items():
        assert load("page").has_section(section.pages[0], name), name
        source = (ROOT / "benchmarks" / f"{section.module}.py").read_text("utf-8")
        assert all(f"\ndef {function}(" in source for function in section.functions), name


def test_mixed_scores_join_no_loners(load):
    scores, truth = load("mixed").scores, Truth(np.eye(8), np.empty((8, 0)))
    assert scores(truth, truth, 1) == {"ARI": 1, "one level": 1}
    assert scores(truth, Truth(np.eye(8), np.full((8, 1), 0.2)), 2) == {"ARI": 0, "one level": 0}


def test_coverage_is_the_worst_kinds_and_withheld_values_do_not_count(load):
    outcomes = [
        {"loadings": 1.0, "edges": 0.5, "p_value": 0.01},
        {"loadings": 0.9, "edges": 1.0, "p_value": 0.5},
        {"loadings": np.nan, "edges": np.nan, "p_value": np.nan},
    ]
    assert load("inference").rates(outcomes) == ("75.0%", "50.0% (33% withheld)")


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
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
    present, failing, lower, higher = table[2:]
    assert present[-3:] == ["0.000", "1.000", "1.000"]
    assert failing[0] == "`KNOB` 0 (7 failed)" and failing[-3:] == ["+1.000", "-1.000", "-1.000"]
    assert lower[0] == "`KNOB` 1" and lower[-2] == "-1.000" and not any(higher[1:])
    assert "would choose no change" in lines[-2] and tuning.KNOB == 2


def test_a_left_out_field_has_no_say_in_the_choice(load):
    ablation = load("ablation")
    scores = {"a": [0.5, 0.6, 0.5], "b": [0.5, 0.2, 0.5004]}
    fits = pd.DataFrame(
        {"field": field, "trial": trial, "default": score, "best": score}
        for field, each in scores.items()
        for trial, score in enumerate(each, -1)
    )
    trials = [ablation.Trial("KNOB", value, str(value)) for value in (1, 3)]
    text = ablation.fields_left_out(fits, trials)
    assert "would choose no change" in text and "loses at most 0.300" in text
    assert "would choose 1." in ablation.fields_left_out(fits.replace(0.2, 0.5), trials)
