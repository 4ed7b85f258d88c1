import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from report.examples import (
    ODD_NAMES,
    SUMMARY,
    by_modularity,
    full_graph,
    plain_graph,
    without_latent,
)
from scipy.linalg import block_diag
from tables import graph_of

from lvggm import LatentNetwork, __version__
from lvggm.data.prepare import prepare_rows
from lvggm.data.remarks import Remarks
from lvggm.inference.assessment import assess
from lvggm.model.settings import Settings
from lvggm.model.tables import edge_table, loading_table
from lvggm.report.citations import references
from lvggm.report.digest import Summary
from lvggm.report.latex import escape
from lvggm.report.listings import edge_listing, fit_listing, loading_listing
from lvggm.report.methods_text import methods_paragraph
from lvggm.report.progress import Status, progress_line
from lvggm.report.terminal import brief
from lvggm.report.verdict import answer, checks
from lvggm.synthetic import make_linked


def verdicts(graph):
    return {check.topic: check.verdict for check in checks(graph)}


def with_fit(**measures):
    graph = replace(full_graph(), frequencies=None, n_search_rows=700)
    measures = graph.assessment.fit_measures | measures
    return replace(graph, assessment=replace(graph.assessment, fit_measures=measures))


def test_the_answer_states_the_counts():
    text = " ".join(answer(full_graph()))
    assert text.startswith("3 latent variables were found behind the 24 variables.")
    for fact in ("4 narrower facets", "4 pairs of variables are", "groups differ beyond chance in"):
        assert fact in text
    assert answer(without_latent(5, 1)) == [
        "No latent variable was found behind the 5 variables.",
        "1 pair of variables is related directly.",
    ]


def test_a_number_that_was_asked_for_is_not_called_a_finding():
    graph = replace(plain_graph([3, 3]), settings=Settings(n_latent=2))
    assert "as asked" in answer(graph)[0]
    assert "fixed in advance" in methods_paragraph(graph)


@pytest.mark.parametrize(
    ("rmsea", "cfi", "srmr", "verdict"),
    [
        (0.06, 0.95, 0.08, "Close"),
        (0.07, 0.96, 0.03, "Fair"),
        (0.05, 0.85, 0.05, "Mixed"),
        (0.12, 0.91, 0.09, "Poor"),
        (0.19, 0.78, 0.02, "Poor"),
        (np.nan, np.nan, 0.02, "Not tested"),
    ],
)
def test_fit_is_graded_by_the_usual_limits(rmsea, cfi, srmr, verdict):
    assert verdicts(with_fit(rmsea=rmsea, cfi=cfi, srmr=srmr))["Fit"] == verdict


def test_trust_is_not_claimed_without_evidence():
    graph = full_graph()
    assert verdicts(with_fit(df=0))["Fit"] == "Cannot be tested"
    assert verdicts(replace(graph, converged=False))["Fit"] == "Not converged"
    assert verdicts(graph)["Stability"] == "Steady in part"  # One variable wanders.
    steady = replace(graph.frequencies, stays=np.ones(24))
    assert verdicts(replace(graph, frequencies=steady))["Stability"] == "Steady"
    few = replace(steady, n_fitted=2)
    assert verdicts(replace(graph, frequencies=few))["Stability"] == "Too few resamples"
    assert verdicts(replace(graph, frequencies=None))["Stability"] == "Not checked"
    rare_edges = replace(graph.frequencies, edges=graph.frequencies.edges / 4)
    assert verdicts(replace(graph, frequencies=rare_edges))["Stability"] == "Steady in part"
    assert verdicts(graph)["Confirmation"] == "Exploratory"
    assert verdicts(replace(graph, n_search_rows=700))["Confirmation"] == "Tested on other rows"
    assert "Sample size" not in verdicts(graph)
    assert verdicts(replace(graph, n_samples=20))["Sample size"] == "Small"


def assessed(graph):
    rows = np.random.default_rng(0).multivariate_normal(graph.location, graph.covariance, 5000)
    return replace(graph, assessment=assess(graph, prepare_rows(rows, graph.names, Remarks())))


def factors(*columns, correlation=0.3, **fields):
    """A factor model with these standardised loadings, assessed on other rows."""
    pattern, h = block_diag(*columns).T, len(columns)
    sparse = np.diag(1 / (1 - np.square(pattern).sum(axis=1)))
    links = np.linalg.inv(np.where(np.eye(h), 1, correlation)) + pattern.T @ sparse @ pattern
    scale = np.sqrt(links.diagonal())
    graph = graph_of(sparse, sparse @ pattern / scale, links / np.outer(scale, scale))
    return replace(assessed(graph), **{"n_search_rows": 700} | fields)


STRONG = [0.8] * 4


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: factors(STRONG, [0.999, 0.6, 0.6]), "unique variance is left for x4"),
        (lambda: factors(STRONG, STRONG, correlation=0.995), "hardly tell L1 and L2"),
        (lambda: factors(STRONG, STRONG, n_samples=60), "sample is small"),
        (lambda: factors(STRONG, STRONG, n_search_rows=60), "sample is small"),
        (lambda: factors(STRONG, STRONG, effective_n_samples=60), "sample is small"),
        (lambda: factors(STRONG, STRONG, shrinkage=0.1), "altered"),
        (lambda: factors(STRONG, STRONG, converged=False), "did not converge"),
        (lambda: factors(STRONG, [0.9, 0.9]), "L2 has fewer than three"),
        (lambda: factors(STRONG, STRONG, remarks=Remarks([], ["Long tails."])), "warnings"),
    ],
)
def test_good_values_give_no_good_verdict_beside_a_doubt(make, reason):
    fit, reliability = checks(make())[:2]
    assert reliability.grade == "fair" and reason in reliability.evidence
    assert fit.grade != "good" or "three" in reason


def test_a_close_fit_says_what_it_rests_on():
    assert [c.verdict for c in checks(factors(STRONG, STRONG))[:2]] == ["Close", "Well measured"]
    assert verdicts(factors(STRONG, STRONG, n_search_rows=None))["Fit"] == "Close in this sample"
    assert verdicts(with_fit(rmsea=0.03, rmsea_high=0.14, cfi=0.99, srmr=0.02))["Fit"] == "In doubt"
    assert verdicts(assessed(without_latent(6, 0)))["Fit"] == "Close in this sample"


@cache
def table(kind):
    rows = make_linked([4, 4, 4], correlation=0.4).sample(600, 1)
    rows = {
        "binary": 1.0 * (rows > 0),
        "gaps": np.where(np.random.default_rng(0).random(rows.shape) < 0.1, np.nan, rows),
        "skewed": np.exp(rows / 2),
        "units": rows * [100, *[1] * 11],
    }.get(kind, rows)
    return pd.DataFrame(rows, columns=[*"abcdefghijkl"])


GIVEN = {"groups": {"A": [*"abcd"], "B": [*"efgh"]}, "edges": "none", "latent_edges": "all"}
SEARCH = ["own stepwise search", "dispersion", "E/2 to E", "conventional resolution", "optimistic"]


@pytest.mark.filterwarnings("ignore::lvggm.DataWarning")
@pytest.mark.parametrize(
    ("kind", "settings", "said", "unsaid"),
    [
        ("plain", {}, [*SEARCH, "maximise the Gaussian", "normal theory"], ["robust", "matrix"]),
        ("binary", {}, ["tetrachoric", "two-stage", "is lvggm's own", "robust"], ["maximise"]),
        ("gaps", {}, ["expectation-max", "two-stage", "is lvggm's own"], ["maximise"]),
        ("skewed", {}, ["chi-square is scaled", "robust versions"], ["is lvggm's own"]),
        ("skewed", {"transformation": "clr"}, ["constant sum"], ["toward the identity"]),
        ("plain", GIVEN, ["not searched for", "No direct edge was allowed"], SEARCH),
        ("plain", {"n_latent": 0}, ["an edge costs E"], ["loading", "communities"]),
        ("plain", {"max_latent": 2}, ["the most that was allowed"], ["conventional"]),
        ("plain", {"holdout": 0.5}, ["all links", "held-out"], ["a link costs", "optimistic"]),
        ("plain", {"adjust": ["l"]}, ["n minus the number", "after adjusting"], []),
        ("gaps", {"adjust": ["l"]}, ["lacked a value of these"], []),
        ("units", {}, ["differ over tenfold"], ["lacked a value"]),
        ("matrix", {"missing": "drop"}, ["matrix supplied", "cannot confirm"], ["dropped"]),
    ],
)
def test_the_words_tell_what_was_done(kind, settings, said, unsaid):
    net, rows = LatentNetwork(**settings), table(kind)
    net = net.fit_covariance(rows.cov(), 600) if kind == "matrix" else net.fit(rows)
    summary = net.summary()
    text = " ".join([*summary.partition("\n\n")[0].split(), summary.methods.partition("\n")[0]])
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []
    assert ("Value (robust)" in summary) == ("robust versions" in text)
    assert ("'standardized'" in summary) == bool(len(net.latent_names_))


def test_given_members_alone_do_not_confirm_a_graph():
    settings = Settings(linked=True, groups={"a": ["x0", "x1"], "b": ["x2", "x3"]})
    graph = replace(plain_graph([2, 2]), settings=settings)
    assert verdicts(graph)["Confirmation"] == "Exploratory"
    whole = replace(settings, edges=(), latent_edges="all")
    assert verdicts(replace(graph, settings=whole))["Confirmation"] == "Graph given"


def test_the_words_name_what_chose_the_number():
    page = Summary(by_modularity()).to_html()
    assert "higher is better" in page and ">0.2030<" in page and "Blondel" in page
    assert "lower is better" not in page
    page = Summary(full_graph()).to_html()
    assert "It is lowest at 4" in page and "odularity" not in page


def test_an_untested_fit_gives_the_reason():
    graph = plain_graph([4, 4])
    data = prepare_rows(np.random.default_rng(0).normal(size=(30, 8)), graph.names, Remarks())
    fit = checks(replace(graph, assessment=assess(graph, data)))[0]
    assert "8 variables need at least 50 rows" in fit.evidence


def test_a_latent_variable_is_introduced_by_its_own_members():
    loadings = np.array([[0.45, -0.3], [0.3, 0], [0.3, 0], [0, 0.2], [0, 0.1]])
    graph = graph_of(np.eye(5), loadings, np.eye(2))
    assert abs(graph.standardized_loadings[0, 1]) > graph.standardized_loadings[3, 1]
    assert [row[0] for row in loading_listing(graph, [1]).rows] == ["x3", "x4", "x0"]


def test_tables_agree_with_the_fitted_ones():
    def printed(*values):
        return [f"{value:.2f}".replace("-", "−") for value in values]

    graph = full_graph()
    fitted = loading_table(graph).set_index("variable")
    for name, estimate, interval, *_ in loading_listing(graph, [1]).rows:
        value, low, high = printed(*fitted.loc[name, ["standardized", "ci_low", "ci_high"]])
        assert (estimate, interval) == (value, f"[{low}, {high}]")
    edges = edge_listing(graph, 3)
    assert [row[2] for row in edges.rows] == printed(*edge_table(graph)["partial_correlation"][:3])
    assert edges.n_omitted == 1
    assert fit_listing(with_fit(cfi=np.nan)).rows[5][:2] == ("CFI", "not given")


def test_the_summary_is_text_in_a_terminal_and_html_in_a_notebook():
    summary = Summary(full_graph())
    assert repr(summary) == str(summary) == pickle.loads(pickle.dumps(summary))
    titles = [
        "Fit",
        "Standardised loadings",
        "Facets",
        "Direct edges",
        "Differences between groups",
    ]
    assert [line for line in summary.splitlines() if line in titles] == titles
    assert "Enjoy loud <parties>" in summary
    assert "Enjoy loud &lt;parties&gt;" in summary._repr_html_()
    assert "<script" not in summary._repr_html_()


def test_terminal_text_holds_no_control_character_and_adds_only_ascii():
    assert "\x1b" not in Summary(full_graph()) + brief(full_graph(), SUMMARY)
    graph = plain_graph([4, 4], reversed_share=0.5, edges=2)
    assert (Summary(graph) + brief(graph, SUMMARY)).isascii()


def test_the_methods_hold_settings_seed_version_and_just_the_cited_works():
    settings = Settings(linked=True, correlation="rank", transformation="clr", random_state=17)
    graph = replace(full_graph(), settings=settings, correlation_kind="rank", n_search_rows=700)
    paragraph = methods_paragraph(graph)
    for fact in (f"lvggm {__version__}", "seed was 17", "correlation = rank", "1,500 samples"):
        assert fact in paragraph
    authors = {entry.partition(",")[0] for entry in references(paragraph)}
    assert {"Aitchison", "Holm", "Liu", "Vinyes"} <= authors
    assert "Olsson" not in authors


@pytest.mark.parametrize("n_missing", [0, 5])
def test_the_methods_mention_missing_values_only_if_there_were_some(n_missing):
    values, remarks = np.random.default_rng(0).normal(size=(50, 3)), Remarks()
    values[:n_missing, 0] = np.nan
    graph = plain_graph([3])
    prepare_rows(values, graph.names, remarks)
    paragraph = methods_paragraph(replace(graph, remarks=remarks))
    assert ("expectation-maximisation" in paragraph) == (n_missing > 0)


def test_latex_keeps_text_as_text():
    assert escape(r"\input{x} 5% a_b") == r"\textbackslash{}input\{x\} 5\% a\_b"
    assert escape("[1] --Δλ\n") == r"{[}1{]} -{}-$\Delta$$\lambda$ "


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("file", ["tables.tex", "paper.tex"])
def test_latex_tables_compile_alone_and_in_a_document(tmp_path, file):
    (tmp_path / "tables.tex").write_text(Summary(full_graph()).to_latex(), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", file]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
    assert run.returncode == 0, run.stdout[-2000:]
    assert escape(ODD_NAMES[1]) in (tmp_path / "tables.tex").read_text(encoding="utf-8")


def test_progress_names_the_stage_and_how_far_along_it_is():
    assert progress_line("Reading data.csv", 0.5, 79) == "Reading data.csv"
    line = progress_line("Bootstrap: 250 of 1,000 resamples", 75, 79)
    assert line == "Bootstrap: 250 of 1,000 resamples [#####---------------] 1:15"
    assert progress_line("Bootstrap: 250 of 1,000 resamples", 75, 19) == "Bootstrap: 250 1:15"


def test_progress_counts_the_steps_of_a_run(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "fileno", lambda: 2)
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((80, 24)))
    status = Status(quiet=False, n_steps=4)
    status.step("Reading")
    status.step("Correlating")
    status("Looking for facets")
    assert "\rStep 2/4: Looking for facets" in capsys.readouterr().err


@pytest.mark.parametrize(("correlation", "size"), [(0.97, 4), (0.1, 8)], ids=["alike", "merged"])
def test_nothing_is_well_measured_by_a_model_that_mistakes_the_causes(correlation, size):
    rows = make_linked([4, 4, 4], loading=0.8, correlation=correlation).sample(2000, 0)
    groups = {f"f{start}": range(start, min(12, start + size)) for start in range(0, 12, size)}
    net = LatentNetwork(groups=groups, edges="none", latent_edges="all").fit(rows)
    assert verdicts(net._whole())["Reliability"] != "Well measured"
