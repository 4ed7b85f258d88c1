"""The page's guide to the other files of the result folder."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from lvggm.model.graph import Graph
from lvggm.report.page.markup import element, guide, text

# By heading, what each file holds and is good for. A figure has one line for all its formats.
_CONTENTS = {
    "Start with these": {
        "scores.csv": "Each row's score on each latent variable, for use in further analyses. "
        "The column 'row' counts the input's samples from 1.{scores}",
        "loadings.csv": "Which variables belong to each latent variable, and how strongly. "
        "{loadings}",
        "edges.csv": "The pairs of variables that are related directly. Report "
        "'partial_correlation'; 'weight' has the opposite sign.",
        "methods.txt": "A paragraph for a paper's methods section, with the settings, seed, "
        "version and references.",
    },
    "To describe the latent variables": {
        "variables.csv": "Each variable's main latent variable and the share of its variance that "
        "is explained, for sorting the variables into groups.",
        "latent_variables.csv": "Each latent variable's size, share of the variance, omega, alpha, "
        "AVE and HTMT, for reporting reliability and validity.{facets}",
        "latent_correlations.csv": "The correlation of every pair of latent variables, linked or "
        "not. Use it for a table of factor correlations.{facets}",
        "links.csv": "Only the pairs of latent variables that stay related given all else, for "
        "drawing their network.",
        "enrichment.csv": "The known sets that overlap most with each latent variable, and their "
        "p-values, for naming it.{facets}",
        "traits.csv": "The correlation of each latent variable's scores with each trait, also "
        "where it is not significant.{facets}",
    },
    "To read the data more coarsely or finely": {
        "levels.csv": "The evidence for each level, for choosing the number of latent variables.",
        "memberships.csv": "Each variable's latent variable at each level, for following how the "
        "groups split.",
        "facets.csv": "The loadings of the facets, the narrower latent variables of the finest "
        "level. Report 'standardized'.",
        "facet_scores.csv": "Each row's score on each facet, where scores.csv is too coarse.",
    },
    "To check the model": {
        "fit.csv": "The chi-square, RMSEA, CFI, TLI and SRMR, for reporting the fit.{facets}",
        "residuals.csv": "The data's correlations less the model's, largest first, for finding "
        "what the model misses.",
        "misfits.csv": "The absent edges, loadings and links that would improve the fit most, for "
        "revising the graph.",
        "selection.csv": "The models that the search passed through and their scores, for seeing "
        "what else it considered.",
    },
    "To compare the groups": {
        "invariance.csv": "The tests of measurement invariance. Read them before comparing means.",
        "latent_means.csv": "Each group's latent means and variances, relative to the first "
        "group's. The 'partial' columns allow for members that measure differently.",
        "differences.csv": "Each compared value in each group, with its test, for finding where "
        "the groups differ.",
        "group_fit.csv": "The fit measures in each group, for checking that the graph suits all.",
    },
    "For a paper or a talk": {
        "figures/graph": "The graph, as a still picture with a key.",
        "figures/loadings": "The standardised loadings, as a heat map.",
        "figures/facets": "The facets' standardised loadings, as a heat map.",
        "figures/levels": "How the levels nest.",
        "figures/correlations": "The correlations of the latent variables, as a heat map.",
        "figures/residuals": "The residual correlations, as a heat map.",
        "figures/stability": "How often each variable stays with its latent variable in resamples.",
        "figures/selection": "The scores of the models tried, by their number of latent variables.",
        "figures/means": "The groups' latent means, with their intervals.",
        "figures/traits": "The correlations of the latent scores with the traits, as a heat map.",
        "tables.tex": "The main tables in LaTeX, to compile alone or to input in a paper.",
        "report.html": "This page. It can be sent alone: only these links need the folder.",
    },
    "For other programs and later runs": {
        "graph.graphml": "The whole graph, to open in Cytoscape, Gephi or igraph.",
        "graph.toml": "The graph without its estimates. Edit it if you wish, and give it to "
        "--graph to test it on new data.",
        "model.lav": "A model that contains the graph, to fit with lavaan in R.",
        "model.json": "The fitted model, to open in Python with {estimator}.load and use again.",
        "summary.json": "The run's settings, counts, notes and warnings, for scripts to read.",
        "demo.csv": "The simulated table that was fitted, for trying the options of lvggm fit.",
    },
}


def files_section(graph: Graph, written: Mapping[str, bool]) -> str:
    """`written` tells, for each path in the page's folder, whether it is a table with no rows."""
    varying = {
        "scores": "" if graph.n_latent else " In this run there is no latent variable to score.",
        "loadings": "Report 'standardized'; 'loading' is no factor loading.",
        "estimator": "LatentNetwork",
        "facets": " The column 'level' marks the rows of facets." if graph.facets else "",
    }
    if not graph.settings.linked:
        varying["loadings"] = "Report the values on this page; 'loading' is no factor loading."
        varying["estimator"] = "LatentGraphicalModel"
    parts = []
    for heading, lines in _CONTENTS.items():
        entries = (_entry(name, line.format(**varying), written) for name, line in lines.items())
        if content := "".join(entries):
            parts.append(text("h3", heading) + element("dl", content))
    words = "This run wrote these files beside the page. Most people need only the first few."
    return guide(words) + "".join(parts) if parts else ""


def _entry(name: str, line: str, written: Mapping[str, bool]) -> str:
    paths = [path for path in written if name in (path, path.rpartition(".")[0])]
    if not paths:
        return ""
    labels = [paths[0], *(PurePosixPath(path).suffix for path in paths[1:])]
    links = (f'<a href="{path}">{label}</a>' for path, label in zip(paths, labels, strict=True))
    if written[paths[0]]:
        line += " In this run it has no rows."
    return element("dt", " ".join(links)) + text("dd", line)
