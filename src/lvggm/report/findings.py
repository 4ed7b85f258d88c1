"""The known sets and the traits, in tables and words."""

import pandas as pd

from lvggm.data.checks import counted
from lvggm.inference.annotations import related_traits, set_table
from lvggm.inference.enrichment import FALSE_DISCOVERY_RATE
from lvggm.inference.trait_tests import TESTS
from lvggm.model.graph import Graph
from lvggm.report.tabulation import NO_ROWS, Column, Listing, estimates, listing, numbers, texts
from lvggm.report.words import decimal, series, shortened

OPTIMISTIC = "Members correlate, which the test ignores, so its p-values are optimistic."
_SETS_EACH, _MOST_NAMED = 5, 3
_RATE = f"at a false discovery rate of {FALSE_DISCOVERY_RATE:.0%}"


def passing(table: pd.DataFrame) -> pd.Series:
    return table["p_adjusted"] <= FALSE_DISCOVERY_RATE


def trait_names(table: pd.DataFrame, most: int = 500) -> list[str]:
    """`most` limits the length of a trait's name, and of its category's."""
    pairs = zip(table["trait"], table["category"], strict=True)
    return [": ".join(shortened(part, most) for part in pair if part) for pair in pairs]


def _strongest(table: pd.DataFrame) -> pd.DataFrame:
    return table[passing(table)].sort_values("correlation", key=lambda r: -r.abs(), kind="stable")


def _adjusted(table: pd.DataFrame) -> Column:
    """Small values keep their exponent, by which readers of such tables rank them."""
    values = table["p_adjusted"]
    cells = ["< 1e-99" if p < 1e-99 else f"{p:.0e}" if p < 0.001 else decimal(p, 3) for p in values]
    return Column("Adjusted p", cells, numeric=True)


def set_listing(graph: Graph, most: int) -> Listing:
    if (table := set_table(graph)) is None:
        return NO_ROWS
    table = table[passing(table)]
    each = min(_SETS_EACH, 1 + most // (1 + table["latent"].nunique()))
    shown = table.groupby("latent").head(each)[:most]
    counts = (f"{row.overlap:,} of {row.n_members:,}" for row in shown.itertuples())
    return listing(
        "Enriched sets",
        len(table),
        texts("Latent", shown["latent"]),
        texts("Set", shown["set"], wraps=True),
        Column("Members in it", list(counts), numeric=True),
        numbers("Set size", shown["set_size"], 0),
        numbers("Fold", shown["fold"], 1),
        _adjusted(shown),
        texts("Strongest", (series(cell.split("; "), 4) for cell in shown["members"]), wraps=True),
    )


def trait_listing(graph: Graph, most: int) -> Listing:
    if (table := related_traits(graph)) is None:
        return NO_ROWS
    shown = _strongest(table)[:most]
    return listing(
        "Related traits",
        int(passing(table).sum()),
        texts("Latent", shown["latent"]),
        texts("Trait", trait_names(shown), wraps=True),
        estimates("Correlation", shown["correlation"]),
        numbers("n", shown["n"], 0),
        _adjusted(shown),
    )


def best_sets(graph: Graph) -> dict[int, str]:
    """Of the latent variables that are enriched for one."""
    if graph.annotations is None or (table := graph.annotations.enrichment) is None:
        return {}
    best = table[passing(table)].drop_duplicates("latent")
    return dict(zip(best["latent"], best["set"], strict=True))


def set_words(graph: Graph) -> list[str]:
    if graph.annotations is None or graph.annotations.enrichment is None:
        return []
    if graph.n_latent == 0:
        return ["Known sets: there is no latent variable to test."]
    best, n_sets = best_sets(graph), counted(graph.annotations.n_sets, "set")
    named = [f"{graph.latent_names[k]} for {shortened(name, 60)}" for k, name in best.items()]
    tested = f"{counted(graph.n_latent, 'latent variable')} enriched for any of {n_sets},"
    return [_share("Known sets", named, tested)]


def _share(topic: str, named: list[str], tested: str) -> str:
    which = f": {series(named, _MOST_NAMED)}" if named else ""
    return f"{topic}: {len(named):,} of {tested} {_RATE}{which}."


def trait_words(graph: Graph) -> list[str]:
    """What was found, and then why any test is missing."""
    if (table := related_traits(graph)) is None:
        return []
    if graph.n_latent == 0:
        return ["Traits: there is no latent variable to test."]
    found, n_tests = _strongest(table), table["p_value"].count()
    cells = zip(found["latent"], trait_names(found, 30), found["correlation"], strict=True)
    named = [f"{latent} with {trait} (r = {decimal(r)})" for latent, trait, r in cells]
    words = [_share("Traits", named, f"{counted(n_tests, 'correlation')} significant")]
    words *= bool(n_tests)
    for test, rows in table[~table["test"].isin(TESTS)].groupby("test"):
        which = series(dict.fromkeys(trait_names(rows)))
        if rows["latent"].nunique() < graph.n_latent:
            which += f" with {series(rows['latent'].unique())}"
        words.append(f"No p-value for {which}{str(test).removeprefix('none')}.")
    return words


def method_sentences(graph: Graph) -> list[str]:
    known, sentences = graph.annotations, []
    if known is None or graph.n_latent == 0:
        return []
    correction = "were adjusted for the false discovery rate (Benjamini & Hochberg, 1995)"
    if known.enrichment is not None:
        sentences.append(
            "Each latent variable's main members were tested for over-representation in "
            f"{counted(known.n_sets, 'known set')} by the one-sided hypergeometric test against "
            f"the {graph.used.sum():,} fitted variables, which ignores their correlation; the "
            f"p-values of all pairs {correction}."
        )
    if (table := known.traits) is not None:
        tests = [words for test, words in TESTS.items() if (table["test"] == test).any()]
        sentences.append(
            f"Latent scores were correlated with {counted(table['trait'].nunique(), 'trait')}"
            + ", each category against the rest" * bool((table["category"] != "").any())
            + ", within clusters" * (graph.settings.variation == "within")
            + ", given the covariates" * bool(graph.standardiser.covariates)
            + f"; p-values came from {series(tests)}, and {correction}" * bool(tests)
            + "."
        )
    return sentences
