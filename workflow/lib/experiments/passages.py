"""The tables and sentences of the docs that state the study's numbers."""

import textwrap

import pandas as pd

from experiments.tables import cells, markdown_table

_MODELS = ["model1", "model2", "model3", "large"]
_FACTOR_SCENARIOS = ["linked", "linked_crossed", "linked_tree"]
# A cell that compares the two estimators names them in this order.
_ESTIMATORS = ("network", "automatic")


def study_passages(table: pd.DataFrame) -> dict[str, str]:
    """By the name in each one's ``<!-- generated: NAME -->``."""
    scenario = table["scenario"]
    linked = table[scenario.isin(_FACTOR_SCENARIOS)]
    nested = {"ari": "ARI", "h_right": "h right", "facets": "facets", "facet_ari": "facet ARI"}
    counts = {"atoms": "latent variables", "edges": "edges", "facets": "facets"}
    return {
        "study_headline": _headline(table),
        "linked": _linked(linked),
        "mixed": _mixed(table[scenario == "mixed"]),
        "nested": _side_by_side(table[scenario == "nested"], nested),
        "misspecified": _side_by_side(table[scenario == "misspecified"], {"ari": "ARI"} | counts),
        "automatic": _paper_models(table[scenario.isin(_MODELS)]),
        "no_latent": _side_by_side(
            table[table["true_h"] == 0], {"h_right": "h = 0 chosen", "edge_f1": "edge F1"}
        ),
        "latent_f1": _by_model(table, "latent_f1"),
        "edge_f1": _by_model(table, "edge_f1"),
        "gglasso": _gglasso(table),
        "not_converged": _not_converged(table),
    }


def _of(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return rows[rows["method"] == method]


def _joined(rows: pd.DataFrame, measure: str, methods: tuple[str, ...] = _ESTIMATORS) -> list[str]:
    columns = (cells(_of(rows, method), measure, intervals=False) for method in methods)
    return [" / ".join(parts) for parts in zip(*columns, strict=True)]


def _side_by_side(rows: pd.DataFrame, measures: dict[str, str], **others: list[str]) -> str:
    first = _of(rows, _ESTIMATORS[0])
    shown = {"scenario": first["scenario"].tolist()} if rows["scenario"].nunique() > 1 else {}
    if rows["setting"].any():
        shown["setting"] = first["setting"].str.replace("=", " = ").tolist()
    shown |= {title: _joined(rows, measure) for measure, title in measures.items()}
    return markdown_table(pd.DataFrame(shown | others))


def _linked(rows: pd.DataFrame) -> str:
    rows = rows.assign(loadings=rows["loadings"] / rows["true_loadings"]).round({"loadings": 2})
    measures = {"h_right": "h right", "ari": "ARI", "loadings": "loadings ÷ true number"}
    links = _joined(rows, "link_f1", ("network", "ceiling"))
    return _side_by_side(rows, measures, **{"link F1, and its ceiling": links})


def _mixed(rows: pd.DataFrame) -> str:
    rows = _of(rows, "network")
    sizes = [text.partition("=")[2].strip("[]").replace(",", " to ") for text in rows["setting"]]
    measures = {"true_h": "true h", "h_right": "h right", "ari": "ARI", "edge_f1": "edge F1"}
    measures["latent_f1"] = "loading F1"
    shown = {title: cells(rows, measure) for measure, title in measures.items()}
    return markdown_table(pd.DataFrame({"variables": sizes} | shown))


def _paper_models(rows: pd.DataFrame) -> str:
    rows = rows.sort_values("scenario", key=lambda names: names.map(_MODELS.index), kind="stable")
    rows = rows.sort_values("setting", kind="stable")
    first, methods = _of(rows, "network"), (*_ESTIMATORS, "ceiling")
    shown = {
        "model": first["scenario"].tolist(),
        "weights": first["setting"].str.removeprefix("generator=").tolist(),
        "edge F1": _joined(rows, "edge_f1", methods),
        "loading F1": _joined(rows, "latent_f1", methods),
        "h right": _joined(rows, "h_right"),
    }
    return markdown_table(pd.DataFrame(shown))


def _by_model(table: pd.DataFrame, measure: str) -> str:
    flat = table[table["scenario"].isin(_MODELS) & (table["setting"] == "generator=flat")]
    grid = flat.assign(text=cells(flat, measure)).pivot(
        index="method", columns="scenario", values="text"
    )
    shown = grid.loc[flat["method"].unique(), _MODELS].reset_index()
    seeds = flat.groupby("method", sort=False)["n_seeds"].agg(lambda n: _span(n, "d"))
    return markdown_table(shown.assign(seeds=seeds.to_numpy()))


def _gglasso(table: pd.DataFrame) -> str:
    lines = []
    for name, grid in _of(table, "gglasso_fixed").groupby("scenario"):
        model = str(name).removeprefix("gglasso_")
        own = table[(table["scenario"] == model) & (table["setting"] == "generator=flat")]
        best = grid.nlargest(1, "edge_f1")
        lines.append(
            {
                "model": model,
                "its own selection": cells(_of(own, "gglasso"), "edge_f1")[0],
                "best penalties of the grid": cells(best, "edge_f1")[0],
                "at": best["setting"].item().replace(" ", ", ").replace("=", " = "),
            }
        )
    return markdown_table(pd.DataFrame(lines))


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
