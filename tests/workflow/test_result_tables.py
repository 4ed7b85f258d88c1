"""The workflow's tables, and the figures that are drawn from them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lvggm
from experiments.big_five import describe_traits, trait_loadings
from experiments.noiseless import recovery_grid
from experiments.passages import study_passages
from experiments.store import read_frame, write_frame
from experiments.tables import as_markdown, summarise
from paper_figures.scores import plot_scores
from paper_figures.theory import plot_recovery


def made_up_fits(settings=("",)):
    rows = [
        {"setting": setting, "seed": seed, "edge_f1": f1, "latent_f1": 0.5, "converged": seed != 1}
        for setting in settings
        for seed, f1 in enumerate([0.5, 0.7, 0.9])
    ]
    return pd.DataFrame(rows).assign(scenario="s", method="omega", versions="lvggm 1")


def test_a_table_has_intervals_and_owns_up_to_failures():
    table = summarise(made_up_fits())
    high = stats.ttest_1samp([0.5, 0.7, 0.9], 0).confidence_interval().high
    assert table["edge_f1"][0] + table["edge_f1_ci"][0] == pytest.approx(high)
    text = as_markdown(table, {"s": "Words."})
    assert "| omega | 0..2 | 0.700 ± 0.497 | 0.500 ± 0.000 | **1 of 3 did not** |" in text


@pytest.mark.parametrize(
    ("settings", "x_label"),
    [
        (["loss=taylor", "loss=likelihood"], "edge F1"),
        (["n_variables=[10,30]", "n_variables=[31,100]"], "edge F1"),
        (["k=3", "k=30"], "k"),
        (["alpha=1 beta=1", "alpha=1 beta=2"], "β"),
    ],
)
def test_the_scores_figure_suits_what_varies(settings, x_label):
    figure = plot_scores(summarise(made_up_fits(settings)))
    assert x_label in [ax.get_xlabel() for ax in figure.axes]


def test_stored_tables_keep_text_and_check_their_version(tmp_path):
    frame = pd.DataFrame({"scenario": ["007", "NA"], "setting": ["", "k=1"], "gap": [np.nan, 1]})
    write_frame(frame, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_frame(tmp_path / "t.csv"), frame)
    frame.assign(format_version=2).to_csv(tmp_path / "t.csv")
    with pytest.raises(lvggm.InputError, match="format version 1"):
        read_frame(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("truth", "shown"),
    [
        ({}, "edge F1"),
        ({"true_links": 3}, "link F1"),
        ({"true_facets": 4}, "adjusted Rand index of the facets"),
    ],
)
def test_the_scores_figure_suits_the_truth(truth, shown):
    figure = plot_scores(summarise(made_up_fits().assign(**truth)))
    assert shown in [ax.get_xlabel() for ax in figure.axes]


def test_markdown_shows_links_only_where_there_are_some():
    fits = made_up_fits().assign(links=0, true_links=0, link_f1=1.0)
    assert "link F1" not in as_markdown(summarise(fits), {"s": ""})
    assert "link F1" in as_markdown(summarise(fits.assign(links=1)), {"s": ""})


def test_a_passage_averages_the_settings_and_shows_only_the_methods_that_ran():
    study = read_frame(Path(__file__).parents[2] / "results/reference/study.csv")
    mixed = study[study["scenario"] == "mixed"][:2].assign(h_right=[1.0, 0.5], ari=[0.9, 0.7])
    study = pd.concat([study[study["scenario"] != "mixed"], mixed], ignore_index=True)
    assert study_passages(study)["kinds"].endswith("variables | 75% | 0.80 |")


def test_noiseless_recovery_needs_a_gamma_in_range():
    grids = [
        recovery_grid(gauge, [0.01, 0.2], 1, blocks, [{"k": [32], "k0": [1]}])
        for gauge, blocks in (("trace", 1), ("omega", 2))
    ]
    for grid in grids:
        assert grid["recovered"].tolist() == grid["certified"].tolist() == [False, True]
    assert [grid["hypotheses_hold"].all() for grid in grids] == [True, False]
    figure = plot_recovery(pd.concat(grids))
    assert [len(figure.axes[index].patches) for index in (0, 3)] == [1, 0]


def test_an_item_counts_only_if_it_loads_most_on_its_own_trait():
    rows = [("L1", "N1", -0.5), ("L1", "A2", 0.4), ("L2", "A1", 0.6), ("L2", "A2", 0.3)]
    loadings = pd.DataFrame(rows, columns=["latent", "variable", "partial_correlation"])
    text = describe_traits(trait_loadings(loadings, ["A1", "A2", "A3", "N1"]))
    assert "| neuroticism | L1 | A2 N1 |" in text
    assert "2 of 4 items" in text
