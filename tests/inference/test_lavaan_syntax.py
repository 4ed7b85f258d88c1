import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from inference.battery import GROUPS, NAMES, scores
from r import run_r
from tables import graph_of, with_holes

from lvggm import LatentNetwork
from lvggm.inference.lavaan import lavaan_syntax

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

ALL = [(0, 1), (0, 2), (1, 2)]
CHAIN = [("A", "B"), ("B", "C")]
RING = [("a1", "b1"), ("b1", "c1"), ("c1", "a2"), ("a2", "a1")]
# These give C's members all to B as well, so that the two could be rotated.
TANGLE = [("a1", "b1"), ("b1", "a2"), ("b2", "a3"), ("b2", "c1"), ("b3", "c2"), ("b1", "c3")]


def graph(edges=(), links=ALL, names=None):
    """Three latent variables of four members each, and x12 on its own."""
    sparse, linked = np.eye(13), np.eye(3)
    for matrix, pairs in ((sparse, edges), (linked, links)):
        for i, j in pairs:
            matrix[i, j] = matrix[j, i] = -0.05
    loadings = np.vstack([np.kron(np.eye(3), [[-0.3], [0.4], [0.3], [0.2]]), np.zeros(3)])
    return graph_of(sparse, loadings, linked, names=names)


def lines(*arguments, **options):
    text = lavaan_syntax(graph(*arguments, **options))
    return [line for line in text.splitlines() if not line.startswith("#")]


def network(**settings):
    return LatentNetwork(**{"groups": GROUPS, "edges": "none", "latent_edges": "all"} | settings)


def n_added(text):
    return sum(len(line.split(", ")) for line in re.findall(r"^#   \S+ with (.*)", text, re.M))


def in_lavaan(folder, frame, texts, before="", options=""):
    """Each model's discrepancy and df. It must converge and have standard errors."""
    frame.to_csv(folder / "rows.csv", index=False)
    for number, text in enumerate(texts):
        (folder / f"{number:02}.lav").write_text(text, "utf-8")
    script = f"""
        library(lavaan); rows <- read.csv('rows.csv'); {before}
        for (file in Sys.glob('*.lav')) {{
            fit <- cfa(readLines(file), rows, baseline = FALSE, {options})
            stopifnot(lavInspect(fit, 'converged'), !anyNA(parTable(fit)$se))
            test <- lavInspect(fit, 'test')$standard
            cat(test$stat / nobs(fit), test$df, '')
        }}"""
    return np.array(run_r(script, folder).split(), dtype=float).reshape(-1, 2)


def discrepancy(net, rows):
    product = net.precision_ @ np.cov(rows.T, bias=True)
    return np.trace(product) - np.linalg.slogdet(product)[1] - len(product)


def test_a_factor_model_with_a_residual_covariance():
    assert lines([(0, 1)]) == [
        "L1 =~ x1 + x2 + x3 + x0",
        "L2 =~ x5 + x6 + x7 + x4",
        "L3 =~ x9 + x10 + x11 + x8",
        "L1 =~ 0*x12",
        *("L1 ~~ L2", "L1 ~~ L3", "L2 ~~ L3"),
        "x0 ~~ x1",
    ]


def test_chains_become_regressions():
    found = lines([(0, 1), (1, 2), (4, 12)], [(0, 1), (1, 2)])
    assert found[4:] == ["L2 ~ L1", "L3 ~ L2", "x1 ~ x0", "x2 ~ x1", "x12 ~ x4"]


def test_a_cycle_gets_a_chord_which_is_listed():
    text = lavaan_syntax(graph([(0, 4)]))
    assert "has 1 more path, which join\n#   x0 with L2\n" in text
    assert "L2 =~ x5 + x6 + x7 + x4 + x0\n" in text
    assert n_added(lavaan_syntax(graph([(0, 1), (1, 2), (2, 3), (0, 3)]))) == 1


def test_names_are_those_that_r_gives():
    # R 4.2: make.names(names, unique = TRUE).
    names = ["a b", "a.b", "a-b", "1st", "_x", "if", ".5", "größe", "x;y#", "a\nb", "L1", "NA", "z"]
    expected = "a.b.1 a.b a.b.2 X1st X_x if. X.5 größe x.y. a.b.3 L1 NA. 0*z"
    assert set(" ".join(lines(names=names)).split()) - {"=~", "~~", "+"} == {
        *expected.split(),
        *("X_L1", "X_L2", "X_L3"),
    }
    assert '# a.b.3 stands for "a\\nb"' in lavaan_syntax(graph(names=names))
    assert '# x.y. stands for "x\\u003by#"' in lavaan_syntax(graph(names=names))


def test_the_text_of_a_wide_graph_grows_with_its_edges():
    p, rng = 1000, np.random.default_rng(0)
    edges = np.triu(rng.random((p, p)) < 0.006, 1) * 0.02
    loadings = np.kron(np.eye(10), np.full((100, 1), 0.05))
    text = lavaan_syntax(graph_of(np.eye(p) + edges + edges.T, loadings, np.eye(10)))
    assert text.count("==") == np.count_nonzero(edges) + p
    assert len(lavaan_syntax(graph_of(np.eye(p), loadings[:, :0], np.eye(0)))) < 20 * p


def test_the_comments_say_what_data_to_give():
    frame = scores()
    cases = {
        "normal scores": network(correlation="rank").fit(frame),
        "log returns": network(transformation="log-returns").fit(np.exp(frame.cumsum() / 50)),
        "differences": network(transformation="diff").fit(frame.cumsum()),
        "log-ratios": network(transformation="clr").fit(np.exp(frame)),
        "100 held-out rows": network(holdout=0.25).fit(frame),
        "these items. a1, c3\n": network().fit(frame.assign(a1=frame.a1 > 0, c3=frame.c3 > 0)),
    }
    plain = network().fit_covariance(frame.cov(), 400).to_lavaan()
    for words, net in cases.items():
        text = net.to_lavaan()
        assert words in text and words not in plain
        assert ("at most the graph's" in text) != ("items" in words or "ratios" in words)


def test_lavaan_finds_the_same_fit_or_with_added_paths_a_better_one(tmp_path):
    frame = scores(correlation=0.5, shared=0.3)
    frame = frame.assign(u=frame.b1 + scores(seed=1).a1, v=scores(seed=2).a1, w=scores(seed=3).a1)
    frame[["d1", "d2", "d3"]] = scores(seed=4)[GROUPS["A"]].add((frame.a1 + frame.c1) / 3, axis=0)
    four = GROUPS | {"D": ["d1", "d2", "d3"]}
    same = [
        {},
        {"latent_edges": "none"},
        {"latent_edges": [("A", "B")], "edges": [("v", "w")]},
        {"latent_edges": CHAIN, "edges": [("b1", "u"), ("u", "v"), ("u", "w")]},
        {"latent_edges": [("A", "B"), ("A", "C")], "edges": [("a1", "a2")]},
        {"groups": {"A": NAMES[:6], "C": NAMES[5:]}, "edges": [("a1", "a2"), ("a2", "a3")]},
        {"groups": {}, "edges": [*pairwise(NAMES)]},
        {"groups": {}},
        {"edges": TANGLE},
    ]
    larger = [
        {"edges": [("a2", "b2")]},
        {"edges": [("a2", "c2")], "latent_edges": CHAIN},
        {"edges": RING, "groups": {}},
        {"edges": [("a1", "u"), ("u", "v"), ("v", "c1")]},
        {"groups": four, "latent_edges": [*pairwise("ABCDA")]},
    ]
    nets = [network(**shape).fit(frame) for shape in same + larger]
    texts = [net.to_lavaan() for net in nets]
    assert [n_added(text) > 0 for text in texts] == [False] * len(same) + [True] * len(larger)
    assert [at for at, text in enumerate(texts) if "==" in text] == [len(same) - 1]
    for net, text, (theirs, df) in zip(nets, texts, in_lavaan(tmp_path, frame, texts), strict=True):
        assert df == net.fit_measures_["df"] - n_added(text)
        ours = discrepancy(net, frame)
        assert theirs <= ours + 1e-6 if n_added(text) else theirs == pytest.approx(ours, abs=1e-6)


def test_lavaan_agrees_given_covariates_groups_and_odd_names(tmp_path):
    rng = np.random.default_rng(0)
    design = pd.DataFrame(
        {
            "age (years)": rng.normal(40, 10, 400),
            "site": rng.choice(["north", "south east", "default"], 400),
            "wave": rng.choice([1, 2, 10], 400),
            "sex": rng.choice(["f", "m"], 400),
        }
    )
    coded = pd.get_dummies(design.astype({"wave": str}), dtype=float).to_numpy()
    frame = scores().assign(**{"w1": scores(seed=1).a1, "a~b: c": scores(seed=2).a1})
    frame += (coded / coded.std(axis=0)) @ rng.normal(0, 0.3, (coded.shape[1], 11))
    left = frame - coded @ np.linalg.lstsq(coded, frame)[0]
    frame = frame.join(design)
    shapes = [{}, {"latent_edges": CHAIN, "edges": [("b1", "w1")]}, {"edges": TANGLE}]
    nets = [network(adjust=[*design], **shape).fit(frame) for shape in shapes]
    nets.append(network(adjust=[*design][:3]).fit(frame, by="sex"))
    texts = [net.to_lavaan() for net in nets]
    assert '# Add a column sexm that is 1 where sex is "m"' in texts[-1]
    before = """for (name in c('site', 'wave', 'sex')) {
        rows[[name]] <- factor(rows[[name]])
        rows <- data.frame(rows, model.matrix(reformulate(name, intercept = FALSE), rows)) }"""
    found = in_lavaan(tmp_path, frame, texts, before)
    assert found[:, 1].tolist() == [net.fit_measures_["df"] for net in nets]
    # The last has the first's model, but its matrices are in the units of the groups together.
    ours = [discrepancy(net, left) for net in (*nets[:3], nets[0])]
    assert found[:, 0] == pytest.approx(ours, abs=1e-6)


def test_lavaan_fits_ordinal_items_as_the_comments_say(tmp_path):
    frame = scores(1500).assign(u=scores(1500, seed=1).a1, v=scores(1500, seed=2).a1)
    frame = with_holes(frame.apply(np.digitize, bins=[-0.7, 0, 0.7]).assign(c3=frame.c3), 0.02)
    shapes = [{}, {"edges": [("a2", "b2"), ("u", "v"), ("v", "c1")]}, {"edges": TANGLE}]
    nets = [network(**shape).fit(frame) for shape in shapes]
    texts = [net.to_lavaan() for net in nets]
    items = ", ".join(map(repr, re.findall(r"these items\. (.*)", texts[0])[0].split(", ")))
    options = f"ordered = c({items}), parameterization = 'theta', missing = 'pairwise'"
    found = in_lavaan(tmp_path, frame, texts, options=options)
    for net, text, (theirs, df) in zip(nets, texts, found, strict=True):
        assert df == net.fit_measures_["df"] - n_added(text)
        assert theirs * len(frame) < 2 * df
