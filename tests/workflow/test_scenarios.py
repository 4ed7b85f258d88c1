"""Scenario files and the sample format."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from experiments.methods import Methods
from experiments.samples import read_sample, sample_of
from experiments.scenarios import Limits, read_scenario, read_scenarios
from lvggm import InputError
from lvggm.data.remarks import Remarks
from lvggm.synthetic import (
    GENERATORS,
    MODELS,
    make_misspecified,
    make_model,
    make_nested,
    rows_above_noise,
)
from paper_figures.style import METHODS

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow" / "schemas" / "scenario.schema.yaml"
SMALL = "n_variables: 12\ngroups: [6, 6]\nn_samples: 500\nmethods: [omega, ceiling]\n"
MIXED = "generator: mixed\nmethods: [network]\n"


def draws(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding)
    return [draw for job in read_scenario(tmp_path / "mine.yaml", SCHEMA).jobs for draw in job]


@pytest.mark.parametrize("name", MODELS)
def test_shipped_scenarios_are_the_papers_models(name):
    shipped = read_scenarios(ROOT / "config" / "scenarios", SCHEMA)
    (paper,) = shipped["paper"][name].jobs[0]
    study = [draw for job in shipped["study"][name].jobs for draw in job]
    assert (paper["generator"], paper["seed"]) == ("signed" if name == "large" else "flat", 0)
    assert [(d["generator"], d["seed"]) for d in study] == [
        (generator, seed) for generator in GENERATORS for seed in range(20)
    ]
    for draw in (paper, *study[1::20]):
        sample = sample_of(draw, Remarks())
        expected = make_model(name, draw["generator"], draw["seed"])
        np.testing.assert_array_equal(sample.truth.precision, expected.precision)
        assert len(sample.rows) == (2000 if name == "large" else 2250)


def test_the_schema_the_methods_and_the_legend_agree():
    named = set(yaml.safe_load(SCHEMA.read_bytes())["$defs"]["method"]["enum"])
    assert named == {name for name in vars(Methods) if not name.startswith("_")}
    assert named == set(METHODS) - {"truth"}


def test_settings_multiply_and_a_method_may_have_fewer_seeds(tmp_path):
    extra = "seeds: [7, 3]\nseed_limits: {ceiling: 1}\nbeta: 1\nvary: {alpha: [0.1, 2e-1]}\n"
    found = [(d["setting"], d["seed"], len(d["methods"])) for d in draws(tmp_path, SMALL + extra)]
    assert found == [(f"alpha={a}", *rest) for a in (0.1, 0.2) for rest in ((7, 2), (3, 1))]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert draws(tmp_path, SMALL.replace("\n", "\r\n"), encoding) == draws(tmp_path, SMALL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "generater: flat", "unknown key 'generater'. Did you mean 'generator'"),
        (SMALL + "generator: flatt", "key 'generator'.*Did you mean 'flat'"),
        (SMALL.replace("omega", "omgea"), "key 'methods'.*Did you mean 'omega'"),
        (SMALL + "n_samples: 9", "line 5.*'n_samples' repeats"),
        (SMALL + "seeds: 2.0", "key 'seeds'"),
        (SMALL + "tol: .nan", "key 'tol'"),
        (SMALL + "vary: {overlap: [0, -1]}", "'vary', key 'overlap'"),
        (SMALL + "vary: {overlap: [0, 6]}", "key 'overlap'.*smallest group"),
        (SMALL + "alpha: 0.1", "'alpha' needs 'beta'"),
        (SMALL + "k: [4, 13]", "key 'k': 13 exceeds"),
        (SMALL + "format_version: 2", "key 'format_version'"),
        (SMALL + "seed_limits: {glasso: 1}", "'glasso' is not among"),
        (SMALL + "data: x.csv", "'n_variables' describes generated data"),
        (SMALL.replace("12", "11"), "key 'groups': they span 12"),
        (SMALL.replace("n_samples: 500\n", ""), "key 'n_samples' is missing"),
        ("data: x.csv\nmethods: [refit_factor]", "key 'n_latent' is missing"),
        ("data: x.csv\nmethods: [ceiling]", "key 'truth' is missing"),
        (SMALL + "links: tree", "'links' does not go with generator 'flat'"),
        (SMALL + "generator: linked\ngraph: tree", "'graph' does not go with generator 'linked'"),
        (SMALL + "generator: linked\nloading: [0.5, 1]", "key 'loading'"),
        (SMALL + "generator: nested\nfacet_size: 7", "key 'facet_size': 7 exceeds"),
        ("generator: linked\nn_samples: 9\nmethods: [network]", "key 'groups' is missing"),
        (SMALL.replace("omega", "gglasso_fixed"), "key 'alpha' is missing"),
        (SMALL + "generator: mixed", "'groups' does not go with generator 'mixed'"),
        (SMALL.replace("12", "[12, 20]"), "only generator 'mixed' takes a range"),
        (MIXED, "key 'n_variables' is missing"),
        (MIXED + "n_variables: 9", "needs 10 or more"),
        (MIXED + "n_variables: [30, 20]", "the low end first"),
        (MIXED + "n_variables: [10, 20]\nn_latent: 11", "key 'n_latent': 11 exceeds"),
        (MIXED + "n_variables: 20\ngraph: tree", "'graph' does not go with generator 'mixed'"),
        ("groups: [1\nk: 2", "line 2: not valid YAML"),
        ("", "key: value"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml.*{message}"):
        draws(tmp_path, text)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            "generator: nested\ngroups: [9, 4]\nn_variables: 15\nfacet_loading: 0.9\nn_edges: 2",
            lambda: make_nested([[5, 4], [4]], n_unrelated=2, facet_loading=0.9, edges=2),
        ),
        (
            "generator: misspecified\ngroups: [4, 4]\nminor_share: 0.3\ncorrelation: [0.1, 0.2]",
            lambda: make_misspecified([4, 4], minor_share=0.3, correlation=(0.1, 0.2)),
        ),
    ],
)
def test_a_factor_scenario_draws_the_model_that_its_keys_describe(tmp_path, keys, expected):
    (draw,) = draws(tmp_path, f"{keys}\nn_samples: 50\nmethods: [network]")
    np.testing.assert_array_equal(sample_of(draw, Remarks()).truth.precision, expected().precision)


def test_a_mixed_scenario_gives_each_graph_its_size_and_rows(tmp_path):
    found = draws(tmp_path, MIXED + "seeds: 4\nvary: {n_variables: [[10, 30], 40]}")
    samples = [sample_of(draw, Remarks()) for draw in found]
    assert [draw["setting"] for draw in found[::4]] == ["n_variables=[10,30]", "n_variables=40"]
    assert all(len(sample.rows) == rows_above_noise(sample.truth) for sample in samples)
    widths = [len(sample.names) for sample in samples]
    assert 10 <= min(widths[:4]) < max(widths[:4]) <= 30 and widths[4:] == [40] * 4
    (draw,) = draws(tmp_path, MIXED + "n_variables: 40\nn_samples: 50")
    fixed = sample_of(draw, Remarks())
    np.testing.assert_array_equal(fixed.truth.precision, samples[4].truth.precision)
    assert len(fixed.rows) == 50


def test_a_run_may_leave_out_methods_and_seeds(tmp_path):
    (tmp_path / "mine.yaml").write_text(SMALL + "seeds: [7, 3, 5]")
    limits = Limits.of({"skip": "ceiling,glasso", "seeds": 2}, SCHEMA)
    scenario = read_scenario(tmp_path / "mine.yaml", SCHEMA, limits)
    assert [(d["seed"], d["methods"]) for d in scenario.jobs[0]] == [(7, ["omega"]), (3, ["omega"])]
    assert scenario.skipped == ["ceiling"]
    with pytest.raises(InputError, match=r"skip must be .* got 'gglaso'"):
        Limits.of({"skip": "gglaso"}, SCHEMA)


def test_a_scenario_outside_a_collection_is_refused(tmp_path):
    (tmp_path / "stray.yaml").write_text(SMALL)
    with pytest.raises(InputError, match=r"stray\.yaml.*COLLECTION/NAME"):
        read_scenarios(tmp_path, SCHEMA)


@pytest.fixture
def read_with(tmp_path):
    """Reads columns a, b, c with a truth whose order differs, after an edit to that truth."""
    rows = np.random.default_rng(0).standard_normal((30, 3))
    pd.DataFrame(rows, columns=list("abc")).to_csv(tmp_path / "data.csv", index=False)

    def read(edit=lambda frame: frame):
        values = [[3, -1, 0, 0.5], [-1, 4, 0.5, 0], [0, 0.5, 1, 0], [0.5, 0, 0, 2]]
        complete = pd.DataFrame(values, list("chab"), list("chab"), dtype=float)
        edit(complete).to_csv(tmp_path / "truth.csv", index=False)
        return read_sample(str(tmp_path / "data.csv"), str(tmp_path / "truth.csv"), Remarks())

    return read


def test_the_truth_follows_the_datas_columns(read_with):
    truth = read_with().truth
    np.testing.assert_array_equal(truth.sparse, [[1, 0, 0], [0, 2, 0.5], [0, 0.5, 3]])
    np.testing.assert_array_equal(truth.loadings, [[-0.25], [0], [0.5]])


def test_a_truth_may_link_its_latent_variables(read_with):
    def add_linked_latent(frame):
        frame.loc["g"] = [0, 1, 0, 0.5]
        frame["g"] = [0, 1, 0, 0.5, 9]
        return frame

    truth = read_with(add_linked_latent).truth
    np.testing.assert_allclose(truth.links, [[1, 1 / 6], [1 / 6, 1]])
    np.testing.assert_allclose(truth.loadings[:, 1], [0, -1 / 6, 0])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda frame: frame.rename(columns={"b": "B"}), "lacks these columns.*'b'"),
        (lambda frame: frame + np.triu(np.ones((4, 4)), 1), "symmetric"),
        (lambda frame: frame - 2 * np.eye(4), "positive definite"),
        (lambda frame: frame.iloc[:3], "square"),
    ],
)
def test_an_unusable_truth_is_named(read_with, edit, message):
    with pytest.raises(InputError, match=rf"truth\.csv.*{message}"):
        read_with(edit)
