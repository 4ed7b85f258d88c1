"""The page's sections after the graph, in the order that a reader asks for them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lvggm.data.checks import counted
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.model.tables import latent_table
from lvggm.report import comparison, findings, ladder, listings
from lvggm.report.choice import choice, from_matrix, is_given, is_other_level, was_chosen
from lvggm.report.citations import references
from lvggm.report.figures.diagram import NO_LATENT
from lvggm.report.figures.marks import Drawing
from lvggm.report.figures.palette import group_colour
from lvggm.report.grouping import groups, member_count, member_loadings
from lvggm.report.methods_text import methods_paragraph
from lvggm.report.page.contents import files_section
from lvggm.report.page.markup import bullets, element, figure, folded, guide, pair, table, text
from lvggm.report.tabulation import Listing
from lvggm.report.terminal import what_to_publish
from lvggm.report.verdict import left_out_lines
from lvggm.report.words import decimal, percent, series

_MOST_ROWS = 300

Drawings = dict[str, Drawing]


def sections(
    graph: Graph, summary: dict[str, Any], drawings: Drawings, written: dict[str, bool]
) -> dict[str, str]:
    """HTML by heading, without the sections that have nothing to say."""
    found = {
        "Latent variables": _latent_variables(graph, drawings),
        "Known sets": _known_sets(graph),
        "Traits": _traits(graph, drawings),
        "Levels": _levels(graph, drawings),
        "Links": _links(graph, drawings),
        "Direct edges": _edges(graph),
        "Groups": _groups(graph, drawings),
        "Fit": _fit(graph),
        "Residuals": _residuals(graph, drawings),
        "Stability": _stability(graph, drawings),
        "Selection": _selection(graph, drawings),
        "Input": _input(graph, summary),
        "Methods": _methods(graph),
        "Files": files_section(graph, written),
    }
    return {heading: content for heading, content in found.items() if content}


def _latent_variables(graph: Graph, drawings: Drawings) -> str:
    if graph.n_latent == 0:
        return text("p", "The model has no latent variable.")
    words = (
        "A latent variable stands for a hidden cause that its members share. A loading is how "
        "many standard deviations a member moves when the latent variable moves by one and the "
        "others stay. Main members load more on it than on any other of which they are members."
    )
    if np.abs(member_loadings(graph)).max() > 1:
        words += " A loading can exceed 1 where latent variables correlate."
    if graph.assessment:
        words += (
            " Explained is the share of a member's variance that latent variables account for, "
            "and omega is the reliability of the main members' sum."
        )
    if graph.assessment and graph.assessment.alpha is not None:
        words += (
            " Alpha is Cronbach's, for the same sum. AVE, the average variance extracted, is the "
            "main members' mean squared correlation with the latent variable. HTMT is how closely "
            "they go with the nearest other group, relative to within the two; over 0.85, the two "
            "are hard to tell apart."
        )
    if graph.facets:
        words += " A facet is a narrower latent variable, from the finest level."
    best, rows = findings.best_sets(graph), latent_table(graph).to_dict("records")
    cards = [_card(graph, latent, row, best.get(latent)) for latent, row in enumerate(rows)]
    loose = shown_names(graph)[groups(graph).get(-1, np.empty(0, np.intp))]
    rest = text("p", series(loose, _MOST_ROWS)) * bool(len(loose)) + _facets_under(graph, -1)
    if rest:
        cards.append(_framed(-1, text("h3", NO_LATENT) + rest))
    caption = (
        "Standardised loadings. Through its direct edges, a variable also moves with latent "
        "variables of which it is no member. Those cells are coloured too, but not in the tables."
    )
    has_questions = graph.descriptions and (shown_names(graph) == graph.names).all()
    return (
        guide(words)
        + guide(what_to_publish(graph))
        + element("div", "".join(cards), "cards wide" if has_questions else "cards")
        + folded("All loadings as a picture", figure(drawings.get("loadings"), caption))
        + folded("The facets' loadings as a picture", figure(drawings.get("facets"), caption))
    )


def _framed(latent: int, content: str) -> str:
    return (
        f'<article id="latent-{latent}" style="--colour:{group_colour(latent)}">{content}</article>'
    )


def _card(graph: Graph, latent: int, known: dict[str, Any], best_set: str | None) -> str:
    loadings = listings.loading_listing(graph, [latent], _MOST_ROWS)
    facts = [member_count(graph, latent)]
    if assessed := graph.assessment:
        facts.append(f"{percent(assessed.variance_explained[latent])} of the variance")
        for name in ("omega", "alpha", "AVE", "HTMT"):
            if value := decimal(known.get(name.lower(), np.nan)):
                facts.append(f"{name} {value}")
    facts += [f"enriched for {best_set}"] * bool(best_set)
    title = text("h3", graph.latent_names[latent]) + guide(" · ".join(facts))
    members = table(loadings, "loadings.csv")
    return _framed(latent, element("div", title, "title") + members + _facets_under(graph, latent))


def _facets_under(graph: Graph, latent: int) -> str:
    if graph.facets is None:
        return ""
    facets = np.flatnonzero(graph.facets.parents == latent)
    return table(listings.latent_listing(graph.facets, facets), titled=True)


def _known_sets(graph: Graph) -> str:
    words = guide(
        "A latent variable is enriched for a set that holds more of its main members than a random "
        "draw of fitted variables would; Fold says how many times more. The p-values are adjusted "
        f"for all pairs of latent variable and set. {findings.OPTIMISTIC}"
    )
    return _found(graph, findings.set_words(graph), words, findings.set_listing, "enrichment.csv")


def _traits(graph: Graph, drawings: Drawings) -> str:
    words = guide(
        "A category counts as 1 against 0 for the rest. A trait of whole clusters is related to "
        "their mean scores, and n then counts clusters. The p-values allow for the fit's "
        "covariates, weights, clusters and time order, and are adjusted for all pairs of latent "
        "variable and trait."
    )
    words += figure(drawings.get("traits"), "Correlations of the latent scores with the traits.")
    return _found(graph, findings.trait_words(graph), words, findings.trait_listing, "traits.csv")


def _found(graph: Graph, lines: list[str], more: str, of: Callable[..., Listing], file: str) -> str:
    bare = (line.removeprefix("Known sets: ").removeprefix("Traits: ") for line in lines)
    said = "".join(text("p", line[0].upper() + line[1:]) for line in bare)
    if not said or graph.n_latent == 0:
        return said
    levels = graph, graph.facets
    own, facets = (table(of(at, _MOST_ROWS), file) if at else "" for at in levels)
    return said + more + own + folded("The same for the facets", facets)


def _levels(graph: Graph, drawings: Drawings) -> str:
    if len(graph.levels) < 2:
        return ""
    words = (
        "The same variables can be read more coarsely or more finely. Each level is named by its "
        "number of latent variables, and is fitted on its own, so the levels nest only roughly. "
    )
    if graph.by_convention and was_chosen(graph):
        words += "The default is a convention: choose the level that suits your question. "
    key = (
        "Placed counts the variables that are members. Clean is the share of them with one "
        "loading. Firm is the mean chance that, in a resample, a member would correlate more with "
        "the rest of its group than with any other; it takes the groups as given, and is no "
        "bootstrap. Nested is the share of members that go with their group into the level above. "
        "A coarse level makes up for missing causes with edges, so read its fit beside their count."
    )
    caption = "Each bar spans members of one latent variable. A gap marks variables in none."
    details = [
        folded(
            f"The latent variables of level {ladder.level_name(graph, level)}",
            table(listings.latent_listing(level)) + bullets(level.remarks.warnings),
        )
        for level in graph.others
    ]
    return (
        guide(words + ladder.how_to_choose(graph))
        + figure(drawings.get("levels"), caption)
        + table(ladder.level_listing(graph, whole=True))
        + guide(key)
        + folded("How the levels nest, as a table", table(ladder.nesting_listing(graph)))
        + "".join(details)
    )


def _links(graph: Graph, drawings: Drawings) -> str:
    if graph.n_latent < 2:
        return ""
    words = (
        "A link lets two latent variables be related given everything else; Given all else is that "
        "partial correlation. Their plain correlation also runs through other latent variables and "
        "their members, so it can have the other sign, and two without a link may still correlate."
    )
    links = table(listings.link_listing(graph, _MOST_ROWS), "links.csv")
    picture = figure(drawings.get("correlations"), "Correlations of all latent variables.")
    if not graph.settings.linked:
        words = "The paper's model has no links. Latent variables can correlate via their members."
        return guide(words) + picture
    return guide(words) + pair(links or text("p", "The model has no link."), picture)


def _edges(graph: Graph) -> str:
    edges = table(listings.edge_listing(graph, _MOST_ROWS), "edges.csv")
    words = (
        "An edge lets two variables be related given all others, latent ones included. "
        "It has no direction."
    )
    return guide(words) + edges if edges else text("p", "The model has no direct edge.")


def _groups(graph: Graph, drawings: Drawings) -> str:
    if graph.comparison is None:
        return ""
    words = (
        "The graph was estimated anew in each group. The p-values are adjusted for the number "
        "of tests. An estimate that is not marked may still differ by too little to detect."
    )
    models, means, fit, differences = comparison.group_listings(graph, _MOST_ROWS)
    invariance = ""
    if graph.comparison.invariance is not None:
        first = comparison.reference_group(graph)
        steps = (
            "Groups can be compared on a latent variable only if its members measure it alike. "
            "The configural model lets every value differ. The metric model holds loadings equal, "
            "and any thresholds between answers. The scalar model also holds equal the intercepts: "
            "a member's mean at the same level of the latent variables. Each is tested against "
            "the one above. With many rows the test rejects slight differences, so a fall of the "
            "CFI by 0.01 or less is often accepted."
        )
        caption = (
            "Latent means with 95% intervals, after freeing any member that measures differently. "
            "A small grey dot shows where a mean lies if none is freed."
        )
        invariance = guide(steps) + table(models, titled=True)
        invariance += figure(drawings.get("means"), caption)
        invariance += table(means, "latent_means.csv", titled=True)
        words += (
            f" Loadings, intercepts and thresholds are in standard deviations of {first}, "
            "as each would be if it were freed."
        )
    return (
        invariance
        + guide(words)
        + folded("Differences between groups, value by value", table(differences))
        + table(fit, titled=True)
        + bullets(graph.comparison.notes, "guide")
    )


def _fit(graph: Graph) -> str:
    if graph.assessment is None:
        return ""
    words = (
        "How closely the model reproduces the correlations. With many samples the chi-square "
        "test rejects almost any model, so the other measures say more. Their limits are "
        "conventions, not tests."
    )
    notes = bullets([*listings.adequacy_words(graph), *graph.assessment.notes], "guide")
    return guide(words) + pair(table(listings.fit_listing(graph)), notes)


def _residuals(graph: Graph, drawings: Drawings) -> str:
    largest = table(listings.residual_listing(graph), titled=True)
    if not largest:
        return ""
    words = (
        "A residual is a correlation in the data less the model's. A block of one colour suggests "
        "a shared cause that the model leaves out."
    )
    picture = figure(drawings.get("residuals"), "Residuals, with variables in order of group.")
    if mends := table(listings.misfit_listing(graph), titled=True):
        mends += guide(
            "These are modification indices: each holds for that one addition alone. Some are "
            "large by chance, so add only what makes sense, and test it on other rows."
        )
    return guide(words) + pair(largest, picture) + mends


def _stability(graph: Graph, drawings: Drawings) -> str:
    if graph.frequencies is None:
        if is_other_level(graph) or is_given(graph):
            return ""
        return text(
            "p",
            "Not checked. With --bootstrap 100 (in Python, n_bootstrap=100) the search is repeated "
            "on resamples, to show which parts of the answer come back.",
        )
    kind = "sample drawn from the matrix" if from_matrix(graph) else "bootstrap resample"
    words = (
        f"The fit was repeated {counted(graph.frequencies.n_fitted, 'time')}, each on a {kind}. "
        "In the tables above, Resamples is the share that selected a loading, link or edge."
    )
    caption = "The share of resamples in which each variable stays with its latent variable."
    counts = table(listings.count_listing(graph), titled=True)
    moved = table(listings.wanderer_listing(graph, _MOST_ROWS), titled=True)
    return guide(words) + figure(drawings.get("stability"), caption) + pair(counts, moved)


def _selection(graph: Graph, drawings: Drawings) -> str:
    found = choice(graph)
    # A graph that was given again keeps the table of the search that once found it.
    if len(found.rows) < 2 or graph.settings.groups or is_other_level(graph):
        return ""
    how = "chosen to be" if was_chosen(graph) else "fixed at"
    words = f"The number of latent variables was {how} {graph.n_latent}. "
    if found.by_modularity:
        words += (
            "Modularity measures how clearly the variables fall into that many groups; higher is "
            "better. Where neighbouring numbers score almost alike, either is defensible."
        )
    else:
        best = found.rows[found.scores.argmin()]["n_latent"]
        words += "The extended BIC weighs fit against the size of the graph; lower is better."
        if graph.by_convention:
            words += (
                " It does not choose the level by itself, and finer models often score lower. The "
                "default is a convention: the communities of the partial correlations at a fixed "
                "resolution, unless another reading fits to within sampling error."
            )
        elif was_chosen(graph) and best > graph.n_latent:
            words += (
                f" It is lowest at {best}, since it also rewards narrow latent "
                "variables. The model keeps the broad ones."
            )
    kind = "grouping" if found.by_modularity else "model"
    caption = f"The best {kind} found for each number."
    if graph.by_convention:
        caption = "The models that the search passed through."
    picture = figure(drawings.get("selection"), caption)
    return guide(words) + pair(table(listings.selection_listing(graph)), picture)


def _input(graph: Graph, summary: dict[str, Any]) -> str:
    is_matrix = from_matrix(graph) and summary.get("input_kind") != "samples"
    source = "a matrix for " if is_matrix else ""
    rows = counted(graph.n_samples + (graph.n_search_rows or 0), "row")
    used = f"Used {source}{rows} of {counted(int(graph.used.sum()), 'column')}, each standardised."
    return bullets([used, *left_out_lines(summary, _MOST_ROWS), *summary["notes"]])


def _methods(graph: Graph) -> str:
    paragraph = methods_paragraph(graph)
    return text("p", paragraph, "methods") + bullets(references(paragraph), "guide references")
