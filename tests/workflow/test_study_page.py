"""Each sentence of docs/study.md that sums up results holds in the committed table.

If one fails after `make docs`, reword the sentence and its check together.
"""

from pathlib import Path

import numpy as np
import pytest

from experiments.store import read_frame

ROOT = Path(__file__).parents[2]
MODELS = ("model1", "model2", "model3", "large")
FLAT, SIGNED, WISHART = (f"generator={name}" for name in ("flat", "signed", "wishart"))
STUDY = read_frame(ROOT / "results/reference/study.csv")


def of(method, column, scenarios=MODELS, setting=None):
    rows = STUDY[(STUDY["method"] == method) & STUDY["scenario"].isin(scenarios)]
    rows = rows[rows["setting"].str.contains(setting or "")]
    assert len(rows)
    return rows[column].to_numpy()


def lead(method, other, *where):
    return of(method, *where) - of(other, *where)


def penalty_map(column, setting):
    return of("omega", column, ["penalty_map"], setting)


CLAIMS = {
    "must pay for a correlation with further loadings": lambda: (
        lead("automatic", "network", "loadings", ["linked"], "=0.6") > 2
    ),
    "holds down link F1, the ceiling's too": lambda: (
        of("ceiling", "link_f1", ["linked"], "=0.2") < 0.9
    ),
    "finds both broad causes and their facets": lambda: (
        of("network", ["ari", "facet_ari"], ["nested"]) > 0.9
    ),
    "pass for facets, the more so the more rows there are": lambda: (
        np.diff(of("network", "facets", ["misspecified"])) > 0
    ),
    "too weak to detect, even for the ceiling": lambda: (
        of("ceiling", "edge_f1", MODELS, f"{SIGNED}|{WISHART}") < 0.9
    ),
    "under `wishart` h is often wrong": lambda: [
        of(method, "h_right", MODELS, WISHART).mean() < 0.8 for method in ("network", "automatic")
    ],
    "it has dozens": lambda: of("omega_raw", "atoms", MODELS, FLAT) >= 24,
    "after consolidation, with `flat` weights": lambda: (
        of("omega", "latent_f1", MODELS, FLAT) > 0.95
    ),
    "even the ceiling misses many edges and loadings": lambda: (
        of("ceiling", ["edge_f1", "latent_f1"], MODELS, WISHART) < 0.9
    ),
    "The eigenvectors of ℓ1+trace do not give the groups": lambda: (
        of("trace_eigen", "latent_f1", MODELS, FLAT) < 0.6
    ),
    "Its raw atoms are not the groups": lambda: of("omega_raw", "latent_f1", MODELS, FLAT) < 0.2,
    "take the trace fit much of the way": lambda: (
        of("trace_varimax", "latent_f1", MODELS, FLAT) > 0.7
    ),
    "does about as well from the trace": lambda: (
        abs(lead("trace_exchange", "omega", "latent_f1", MODELS, FLAT)) < 0.02
    ),
    "comes from its selection of penalties": lambda: [
        of("gglasso_fixed", "edge_f1", [f"gglasso_{name}"]).max()
        > 0.3 + of("gglasso", "edge_f1", [name], FLAT).item()
        for name in ("model1", "model3")
    ],
    "told h and k find more loadings than the estimators": lambda: [
        lead("omega", method, "latent_f1", ["sample_size"], "=250$") > 0
        for method in ("network", "automatic")
    ],
    "Varimax alone suffers from overlap": lambda: (
        lead("omega", "trace_varimax", "latent_f1", ["overlap"], "=[57]") > 0.1
    ),
    "groups of the size that it is given": lambda: (
        of("omega", "loadings", ["wrong_k"]) / of("omega", "atoms", ["wrong_k"])
        == pytest.approx([8, 12, 15, 20, 30])
    ),
    "mends a k that is too large or a little too small": lambda: (
        of("refit_omega", "latent_f1", ["wrong_k"], r"=\d\d") > 0.95
    ),
    "the three losses do about equally well": lambda: of("omega", "latent_f1", ["losses"]) > 0.95,
    "the edges need a narrow range of α": lambda: (
        penalty_map("edge_f1", "alpha=0.(?:04|16)").mean() + 0.3
        < penalty_map("edge_f1", "alpha=0.(?:08|11)").mean()
    ),
    "the groups are lost when β is large": lambda: (
        penalty_map("latent_f1", "beta=0.7").mean() < 0.5 < penalty_map("latent_f1", "").mean()
    ),
}


@pytest.mark.parametrize("words", CLAIMS)
def test_a_sentence_stands_in_the_page_and_holds(words):
    assert words in " ".join((ROOT / "docs/study.md").read_text("utf-8").split())
    assert np.all(CLAIMS[words]())
