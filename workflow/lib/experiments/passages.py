"""The tables and sentences of the docs that state the study's numbers."""

import textwrap

import pandas as pd

from experiments.tables import markdown_table
from paper_figures.style import label

_MODELS = ["model1", "model2", "model3", "large"]
_KINDS = {
    "linked": "five causes that correlate at 0 to 0.6",
    "linked_crossed": "with cross-loadings and edges",
    "linked_tree": "six causes, linked in a tree",
    "nested": "three broad causes over nine facets",
    "misspecified": "five causes and fifty minor ones",
    "no_latent": "no latent variable",
    "mixed": "mixed graphs of 10 to 400 variables",
}
# A cell that compares the two estimators names them in this order.
_ESTIMATORS = ("network", "automatic")


def study_passages(table: pd.DataFrame) -> dict[str, str]:
    """By the name in each one's ``<!-- generated: NAME -->``."""
    models = table[table["scenario"].isin(_MODELS)]
    return {
        "study_headline": _headline(table),
        "kinds": _kinds(table),
        "weights": _weights(models),
        "methods": _methods(models[models["setting"] == "generator=flat"]),
        "gglasso": _gglasso(table),
        "not_converged": _not_converged(table),
    }


def _of(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return rows[rows["method"] == method]


def _means(rows: pd.DataFrame, measure: str, methods: tuple[str, ...] = _ESTIMATORS) -> str:
    """Each method's mean over the rows, if it has any."""
    means = rows.groupby("method")[measure].mean().reindex(methods).dropna()
    return " / ".join(f"{mean:{'.0%' if measure == 'h_right' else '.2f'}}" for mean in means)


def _kinds(table: pd.DataFrame) -> str:
    kinds, lines = table["scenario"].mask(table["true_h"] == 0, "no_latent"), []
    for kind, title in _KINDS.items():
        rows = table[kinds == kind]
        lines.append(
            {"data": title, "h right": _means(rows, "h_right"), "ARI": _means(rows, "ari")}
        )
    return markdown_table(pd.DataFrame(lines))


def _weights(models: pd.DataFrame) -> str:
    methods = (*_ESTIMATORS, "ceiling")
    lines = [
        {
            "weights": f"`{str(setting).removeprefix('generator=')}`",
            "edge F1": _means(rows, "edge_f1", methods),
            "loading F1": _means(rows, "latent_f1", methods),
            "h right": _means(rows, "h_right"),
        }
        for setting, rows in models.groupby("setting")
    ]
    return markdown_table(pd.DataFrame(lines))


def _methods(flat: pd.DataFrame) -> str:
    means = flat.groupby("method")[["latent_f1", "edge_f1"]].mean()
    means = means.sort_values("latent_f1", ascending=False, kind="stable").rename(index=label)
    shown = means.map("{:.2f}".format).reset_index()
    return markdown_table(shown.set_axis(["method", "loading F1", "edge F1"], axis="columns"))


def _gglasso(table: pd.DataFrame) -> str:
    parts = []
    for name, grid in _of(table, "gglasso_fixed").groupby("scenario"):
        model = str(name).removeprefix("gglasso_")
        own = table[(table["scenario"] == model) & (table["setting"] == "generator=flat")]
        before, after = _of(own, "gglasso")["edge_f1"].item(), grid["edge_f1"].max()
        parts.append(f"from {before:.2f} to {after:.2f} on `{model}`")
    return f"The best penalties of a grid raise its edge F1 {', and '.join(parts)}."


def _not_converged(table: pd.DataFrame) -> str:
    failed = table.groupby("method", sort=False)["not_converged"].sum()
    which = ", ".join(f"{count} of `{method}`" for method, count in failed[failed > 0].items())
    total = f"Of {table['n_seeds'].sum():,} fits, {failed.sum()} did not converge"
    return f"{total}: {which}. They count in the means." if which else f"{total}."


def _span(values: pd.Series, spec: str) -> str:
    low, high = (f"{value:{spec}}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _headline(table: pd.DataFrame) -> str:
    """Two list items on the default estimator, for the README."""
    ours = _of(table, "network")
    linked, models = ours[ours["scenario"] == "linked"], ours[ours["scenario"].isin(_MODELS)]
    flat, signed, wishart = (
        models[models["setting"] == f"generator={name}"] for name in ("flat", "signed", "wishart")
    )
    items = (
        f"**Simulated factor models.** Over {_span(linked['n_seeds'], 'd')} draws at each "
        "correlation of the causes from 0 to 0.6, the number of latent variables is right in "
        f"{_span(linked['h_right'], '.0%')} of draws.",
        "**The paper's four models.** Mean F1 of the edges (1 is perfect) is "
        f"{_span(flat['edge_f1'], '.3f')} when all have one weight. With random weights many are "
        f"too weak to detect: it is {_span(signed['edge_f1'], '.2f')} under those of the paper's "
        f"Figure 4, and {_span(wishart['edge_f1'], '.2f')} under those of its appendix. The "
        f"number of latent variables is right in {_span(flat['h_right'], '.0%')}, "
        f"{_span(signed['h_right'], '.0%')} and {_span(wishart['h_right'], '.0%')} of draws.",
    )
    return "\n".join(textwrap.fill(f"- {item}", 100, subsequent_indent="  ") for item in items)
