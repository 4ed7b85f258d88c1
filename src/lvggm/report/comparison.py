"""What the report says and tabulates of a comparison of groups."""

import numpy as np
import pandas as pd
from scipy import special

from lvggm.data.checks import counted
from lvggm.inference.groups import LEVEL, holm
from lvggm.inference.invariance.sequence import ANCHORS
from lvggm.inference.results import Comparison
from lvggm.model.graph import Graph
from lvggm.report.tabulation import NO_ROWS, Listing, intervals, listing, numbers, p_values, texts
from lvggm.report.words import FIT_LIMITS, decimal, plain, series

_SLIGHT_FALL = 0.01  # Of the CFI (Cheung and Rensvold, 2002).
_MOST_NAMED = 3


def latent_means(graph: Graph) -> pd.DataFrame | None:
    """Of the groups past the first, with the tests of the model that frees the differing items.

    A latent variable is `comparable` if enough of its main members show no difference, and `sure`
    if most do: else the others could as well be the unbiased ones.
    """
    if graph.comparison is None or (means := graph.comparison.means) is None:
        return None
    table = graph.comparison.table
    doubted = table["differs"] | table["p_value"].isna()
    biased = table["target"][doubted & table["kind"].isin(["loading", "intercept"])]
    own = graph.labels[:, None] == np.arange(graph.n_latent)
    sound = own[~np.isin(graph.names, biased)].sum(axis=0)
    means = means.assign(
        comparable=np.resize(sound >= ANCHORS, len(means)),
        sure=np.resize(2 * sound > own.sum(axis=0), len(means)),
    )[graph.n_latent :]
    # The log scale would lose all power at a variance that is within its error of 0.
    error = means["partial_variance_std_error"]
    variance = np.maximum(means["partial_variance"], error.clip(upper=1))
    scores = {
        "mean_differs": means["partial_mean"] / means["partial_std_error"],
        "variance_differs": np.log(variance) * variance / error,
    }
    freedom = np.nan_to_num(means.get("df", np.nan), nan=np.inf)
    for name, z in scores.items():
        sizes = z.where(means["comparable"]).abs().to_numpy()
        means[name] = holm(2 * special.stdtr(freedom, -sizes)) < LEVEL
    return means


def group_name(label: str) -> str:
    """A number or a letter needs a noun."""
    is_word = sum(map(str.isalpha, label)) > 1 and label not in ("True", "False")
    return label if is_word else f"group {label}"


def reference_group(graph: Graph) -> str:
    assert graph.comparison is not None and graph.comparison.means is not None
    return group_name(str(graph.comparison.means["group"].iloc[0]))


def groups_tested(graph: Graph) -> str:
    assert graph.comparison is not None
    count = int((graph.comparison.fit["method"] != "withheld").sum())
    if graph.comparison.means is not None:
        count = graph.comparison.means["group"].nunique()
    by = graph.settings.by
    return counted(count, "group") + ("" if by in (None, "group") else f" of {by}")


def comparison_sentences(graph: Graph) -> list[str]:
    if graph.comparison is None:
        return []
    table, models = graph.comparison.table, graph.comparison.invariance
    tested, sentences, what = table[table["p_value"].notna()], [], "estimate"
    if models is not None and (means := latent_means(graph)) is not None:
        of_items = ~tested["kind"].isin(["edge", "link"])
        sentences = [*_invariance(graph, models, tested[of_items]), *_means(graph, means)]
        tested, what = tested[~of_items], "edge or link"
    elif not len(tested):
        return ["Differences between the groups could not be tested."]
    elif graph.n_latent:
        sentences = ["Measurement invariance and the groups' latent means were not tested."]
    if len(differing := tested[tested["differs"]]):
        pairs = series(differing["source"] + "–" + differing["target"], _MOST_NAMED)
        kinds = series(f"{kind}s" for kind in differing["kind"].unique())
        sentences.append(f"Among the {kinds}, the groups differ beyond chance in {pairs}.")
    elif len(tested):
        sentences.append(f"No {what} that was tested differs between the groups beyond chance.")
    return sentences


def _invariance(graph: Graph, models: pd.DataFrame, items: pd.DataFrame) -> list[str]:
    def outcome(step: pd.Series) -> str:
        if not step["p_value"] < LEVEL:
            return "not rejected" + " as a whole" * bool(items["differs"].any())
        fall = -round(step["cfi_change"], 3)
        if fall > _SLIGHT_FALL:
            return f"rejected, and the CFI falls by {decimal(fall, 3)}"
        return f"rejected, though the CFI falls by no more than {_SLIGHT_FALL}"

    configural, metric, *scalar = (row for _, row in models.iterrows())
    also = " and thresholds" * bool(graph.standardiser.categories)
    sentences = [
        f"Across {groups_tested(graph)}, equal loadings{also} (metric invariance) are "
        f"{outcome(metric)}.",
        "Equal intercepts as well (scalar invariance) "
        + (f"are {outcome(*scalar)}." if scalar else "could not be tested."),
    ]
    if configural["cfi"] < FIT_LIMITS["cfi"][1] or configural["rmsea"] > FIT_LIMITS["rmsea"][1]:
        sentences.append(
            f"Even with nothing held equal the groups' fit is not close (CFI "
            f"{decimal(configural['cfi'], 3)}, RMSEA {decimal(configural['rmsea'], 3)})."
        )
    if len(biased := items["target"][items["differs"]].unique()):
        verb = "measures" if len(biased) == 1 else "measure"
        sentences.append(f"{series(biased, 6)} {verb} differently in the groups.")
    elif (models["p_value"] < LEVEL).any():
        sentences.append("No single variable stands out as the cause.")
    if len(loose := np.setdiff1d(graph.names[graph.used], items["target"])):
        sentences.append(f"These tests leave out {series(loose, _MOST_NAMED)}.")
    return sentences


def _means(graph: Graph, means: pd.DataFrame) -> list[str]:
    assert graph.comparison is not None
    first, sentences = reference_group(graph), []

    def named(rows: pd.Series) -> str:
        return series(means["latent"][rows].unique(), _MOST_NAMED)

    tested = means["comparable"] & means["partial_mean"].notna()
    if unanchored := named(~means["comparable"]):
        sentences.append(
            f"Too few members of {unanchored} measure alike to compare the groups there."
        )
    apart = means[means["mean_differs"]].sort_values("partial_mean", key=abs, ascending=False)
    gaps = (
        f"{row.latent} by {'+' * (row.partial_mean > 0)}{decimal(row.partial_mean)} "
        f"in {group_name(row.group)}"
        for row in apart.itertuples()
    )
    if len(apart):
        freed = len(graph.comparison.table.query("freed and differs"))
        sentences.append(
            f"{'With those freed, latent' if freed else 'Latent'} means differ from those of "
            f"{first}, in the standard deviations there: {series(gaps, _MOST_NAMED + 1)}."
        )
    elif tested.any():
        others = "; other pairs of groups were not tested" * (means["group"].nunique() > 1)
        sentences.append(
            f"No latent mean {'that could be tested ' * (not tested.all())}differs from that of "
            f"{first} beyond chance{others}."
        )
    elif means["comparable"].any():
        sentences.append("The latent means could not be compared.")
    if unsure := named(tested & ~means["sure"]):
        sentences.append(
            f"Half or more of the members of {unsure} differ, so the data cannot show which are "
            "the biased ones, and the mean depends on that."
        )
    if spread := named(means["variance_differs"]):
        sentences.append(f"The groups differ in the variance of {spread}.")
    return sentences


def group_listings(graph: Graph, most: int) -> list[Listing]:
    """Invariance, latent means, each group's fit, and the differences; or none at all."""
    if (found := graph.comparison) is None:
        return []
    models = NO_ROWS if found.invariance is None else _invariance_listing(found.invariance)
    return [models, _mean_listing(graph, most), _fit_listing(found.fit), _differences(found, most)]


def _invariance_listing(models: pd.DataFrame) -> Listing:
    robust = models["method"][0] != "normal"
    return listing(
        "Measurement invariance" + " (robust)" * robust,
        len(models),
        texts("Model", models["model"]),
        numbers("Chi-square", models["chi2"], 1),
        numbers("df", models["df"], 0),
        *(numbers(name.upper(), models[name], 3) for name in ("cfi", "rmsea", "srmr")),
        numbers("Scaled rise" if robust else "Rise", models["chi2_change"], 1),
        numbers("Its df", models["df_change"], 0),
        p_values("p", models["p_value"]),
        *(numbers(f"{n.upper()} change", models[f"{n}_change"], 3) for n in ("cfi", "rmsea")),
    )


def _mean_listing(graph: Graph, most: int) -> Listing:
    if (means := latent_means(graph)) is None or means["partial_variance"].isna().all():
        return NO_ROWS
    size = means["partial_mean"].abs().fillna(0.0)
    shown = means.loc[size.nlargest(most).index.sort_values()]
    moved = (means["mean"] != means["partial_mean"]).any()
    return listing(
        f"Latent means and variances, relative to {plain(reference_group(graph))}",
        len(means),
        texts("Group", shown["group"]),
        texts("Latent", shown["latent"]),
        numbers("Mean", shown["partial_mean"]),
        intervals(shown, "partial_"),
        numbers("If none is freed", shown["mean"]) if moved else None,
        numbers("Variance", shown["partial_variance"]),
        intervals(shown, "partial_variance_"),
        texts("", ("not comparable" * (not known) for known in shown["comparable"])),
    )


def _differences(found: Comparison, most: int) -> Listing:
    table = found.table.iloc[:most]
    return listing(
        "Differences between groups",
        len(found.table),
        texts("Kind", table["kind"]),
        texts("Between", table["source"]),
        texts("and", table["target"]),
        *(numbers(plain(g), table[f"estimate_{g}"]) for g in found.fit["group"]),
        p_values("Adjusted p", table["p_adjusted"]),
        texts("", ("differs" * bool(differs) for differs in table["differs"])),
    )


def _fit_listing(fit: pd.DataFrame) -> Listing:
    return listing(
        "Fit in each group",
        len(fit),
        texts("Group", fit["group"]),
        numbers("Samples", fit["n"], 0),
        numbers("Chi-square", fit["chi2"], 1),
        numbers("df", fit["df"], 0),
        *(numbers(name.upper(), fit[name], 3) for name in ("rmsea", "cfi", "tli", "srmr")),
    )
