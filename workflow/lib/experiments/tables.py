"""From one row for each fit to one for each scenario, setting and method."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

KEYS = ["scenario", "setting", "method"]

_MEANS = {
    "alpha": ("α", ".3g"),
    "beta": ("β", ".3g"),
    "edges": ("edges", ".4g"),
    "true_edges": ("true edges", ".4g"),
    "edge_precision": ("precision", ".3f"),
    "edge_recall": ("recall", ".3f"),
    "edge_f1": ("edge F1", ".3f"),
    "latent_f1": ("latent F1", ".3f"),
    "rank": ("rank", ".3g"),
    "atoms": ("atoms", ".3g"),
    "true_h": ("true h", ".3g"),
    "h_right": ("h right", ".0%"),
    "sparse_error": ("S error", ".3f"),
    "low_rank_error": ("L error", ".3f"),
    "objective": ("objective", ".6g"),
    "gap": ("gap", ".1e"),
    "ari": ("ARI", ".3f"),
    "loadings": ("loadings", ".4g"),
    "true_loadings": ("true loadings", ".4g"),
    "links": ("links", ".3g"),
    "true_links": ("true links", ".3g"),
    "link_f1": ("link F1", ".3f"),
    "facets": ("facets", ".3g"),
    "true_facets": ("true facets", ".3g"),
    "facet_ari": ("facet ARI", ".3f"),
}
_WITH_INTERVALS = (
    "edge_f1",
    "latent_f1",
    "sparse_error",
    "low_rank_error",
    "ari",
    "link_f1",
    "facet_ari",
)
# Two counts and a score that a scenario's Markdown shows only if either count is above zero.
_RARE = (("links", "true_links", "link_f1"), ("facets", "true_facets", "facet_ari"))


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """Means over seeds. A ``_ci`` column is the half-width of Student's 95% interval."""
    fits = fits.reindex(columns=[*KEYS, "seed", *_MEANS, "converged", "versions"])
    groups = fits.groupby(KEYS, sort=False)
    table = groups[list(_MEANS)].mean()
    count = groups.size()
    for name in _WITH_INTERVALS:
        table[f"{name}_ci"] = stdtrit(count - 1, 0.975) * groups[name].std() / np.sqrt(count)
    table.insert(0, "n_seeds", count)
    table["not_converged"] = count - groups["converged"].sum()
    table["seeds"] = groups["seed"].agg(_seed_list)
    table["versions"] = groups["versions"].agg(lambda found: " / ".join(found.unique()))
    return table.reset_index()


def as_markdown(table: pd.DataFrame, descriptions: dict[str, str]) -> str:
    sections = []
    table = table.reindex(columns=table.columns.union(list(_MEANS), sort=False))
    for scenario, rows in table.groupby("scenario", sort=False):
        shown = rows[["setting", "method"] if rows["setting"].any() else ["method"]].copy()
        shown["seeds"] = rows["seeds"]
        hidden = [
            name for trio in _RARE if not rows[list(trio[:2])].any(axis=None) for name in trio
        ]
        for name, (title, _) in _MEANS.items():
            if name not in hidden and rows[name].notna().any():
                shown[title] = _cells(rows, name)
        shown["converged"] = [
            f"**{failed} of {count} did not**" if failed else "yes"
            for failed, count in zip(rows["not_converged"], rows["n_seeds"], strict=True)
        ]
        parts = f"## {scenario}", descriptions[str(scenario)].strip(), markdown_table(shown)
        sections.append("\n\n".join(filter(None, parts)))
    used = sorted({package for row in table["versions"] for package in row.split("; ")})
    footer = f"Means over seeds, ± half a 95% interval. Versions: {', '.join(used)}."
    return "\n\n".join([*sections, footer]) + "\n"


def _cells(rows: pd.DataFrame, name: str) -> list[str]:
    """One column as text."""
    spec = _MEANS[name][1]
    widths = rows.get(f"{name}_ci", np.full(len(rows), np.nan))
    return [
        "" if np.isnan(mean) else f"{mean:{spec}}" + ("" if np.isnan(ci) else f" ± {ci:{spec}}")
        for mean, ci in zip(rows[name], widths, strict=True)
    ]


def markdown_table(frame: pd.DataFrame) -> str:
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _seed_list(seeds: pd.Series) -> str:
    ordered = sorted(seeds)
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"{ordered[0]}..{ordered[-1]}"
    return " ".join(map(str, ordered))
