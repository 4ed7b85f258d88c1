"""A paragraph for a paper's methods section, with the settings, seed, version and citations."""

from dataclasses import fields

from lvggm import __version__
from lvggm.data.checks import counted
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings
from lvggm.report.choice import choice, was_chosen
from lvggm.report.words import plain, series

_REFERENCES = {
    "Aitchison, 1982": "Aitchison, J. (1982). The statistical analysis of compositional data. "
    "Journal of the Royal Statistical Society B, 44(2), 139-177.",
    "Blondel et al., 2008": "Blondel, V. D., Guillaume, J.-L., Lambiotte, R., & Lefebvre, E. "
    "(2008). Fast unfolding of communities in large networks. Journal of Statistical Mechanics: "
    "Theory and Experiment, 2008(10), P10008.",
    "Foygel & Drton, 2010": "Foygel, R., & Drton, M. (2010). Extended Bayesian information "
    "criteria for Gaussian graphical models. Advances in Neural Information Processing Systems, "
    "23, 604-612.",
    "Holm, 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics, 6(2), 65-70.",
    "Liu et al., 2009": "Liu, H., Lafferty, J., & Wasserman, L. (2009). The nonparanormal: "
    "Semiparametric estimation of high dimensional undirected graphs. Journal of Machine Learning "
    "Research, 10, 2295-2328.",
    "McDonald, 1999": "McDonald, R. P. (1999). Test theory: A unified treatment. Erlbaum.",
    "Olsson, 1979": "Olsson, U. (1979). Maximum likelihood estimation of the polychoric "
    "correlation coefficient. Psychometrika, 44(4), 443-460.",
    "Satorra & Bentler, 1994": "Satorra, A., & Bentler, P. M. (1994). Corrections to test "
    "statistics and standard errors in covariance structure analysis. In A. von Eye & C. C. Clogg "
    "(Eds.), Latent variables analysis (pp. 399-419). Sage.",
    "Vinyes & Obozinski, 2018": "Vinyes, M., & Obozinski, G. (2018). Learning the effect of "
    "latent variables in Gaussian graphical models with unobserved variables. arXiv:1807.07754.",
}
_CORRELATIONS = {
    "pearson": "Pearson correlations",
    "rank": "correlations of normal scores (Liu et al., 2009)",
    "polychoric": "polychoric correlations (Olsson, 1979; polyserial or Pearson for continuous "
    "variables)",
}
_TRANSFORMATIONS = {
    "clr": "Counts were turned into centred log-ratios (Aitchison, 1982).",
    "diff": "Each series was replaced by its differences.",
    "log-returns": "Each series was replaced by its log returns.",
}
_ERRORS = {
    "normal": "Standard errors and fit measures follow normal theory, and take the graph as given.",
    "sandwich": "Standard errors are of the sandwich kind and the chi-square is scaled (Satorra & "
    "Bentler, 1994); both take the graph as given.",
    "withheld": "The data did not allow valid standard errors, so none are reported.",
    "skipped": "Standard errors were not computed.",
}


def methods_paragraph(graph: Graph) -> str:
    parts = [*_model(graph), *_data(graph), *_search(graph), *_inference(graph)]
    changed = ", ".join(f"{name} = {value}" for name, value in _changed_settings(graph).items())
    settings = (
        f"Settings were the defaults, except {changed}" if changed else "Settings were the defaults"
    )
    return plain(
        " ".join([*parts, f"{settings}; the random seed was {graph.settings.random_state}."])
    )


def references(paragraph: str) -> list[str]:
    return [entry for citation, entry in _REFERENCES.items() if citation in paragraph]


def methods_text(graph: Graph) -> str:
    paragraph = methods_paragraph(graph)
    return "\n".join([paragraph, "", "References", *references(paragraph), ""])


def _model(graph: Graph) -> list[str]:
    model = "a Gaussian graphical model with latent variables (Vinyes & Obozinski, 2018)"
    estimator = "LatentGraphicalModel"
    if graph.settings.linked:
        model += ", extended with links between the latent variables,"
        estimator = "LatentNetwork"
    return [
        f"We fitted {model} to {counted(graph.n_samples + (graph.n_search_rows or 0), 'sample')} "
        f"of {counted(int(graph.used.sum()), 'variable')}, with lvggm {__version__} ({estimator})."
    ]


def _data(graph: Graph) -> list[str]:
    settings, sentences = graph.settings, []
    if settings.transformation:
        sentences.append(_TRANSFORMATIONS[settings.transformation])
    if settings.adjust:
        sentences.append(f"Variables were adjusted for {series(settings.adjust, 50)}.")
    sentences.append(f"The model was fitted to {_CORRELATIONS[graph.correlation_kind]}.")
    if settings.missing == "drop":
        sentences.append("Rows with a missing value were dropped.")
    elif any(note.startswith("Missing cells") for note in graph.remarks.notes):
        paired = graph.correlation_kind == "polychoric"
        how = "pairwise estimation" if paired else "expectation-maximisation"
        sentences.append(f"Missing values were handled by {how}.")
    if graph.shrinkage:
        sentences.append(
            f"The correlation matrix was shrunk toward the identity by {graph.shrinkage:.2g}."
        )
    return sentences


def _search(graph: Graph) -> list[str]:
    settings = graph.settings
    parts = {"loadings": settings.groups is None, "direct edges": settings.edges == "auto"}
    if settings.linked and graph.n_latent > 1:
        parts["links"] = settings.latent_edges == "auto"
    given, free = ([name for name in parts if parts[name] is side] for side in (False, True))
    sentences = [f"The {series(given)} were specified in advance."] if given else []
    by_modularity = settings.groups is None and choice(graph).by_modularity
    by_convention = settings.groups is None and graph.by_convention
    if by_convention:
        sentences.append(
            "Latent variables began as communities of the variables' partial correlations "
            "(Blondel et al., 2008), each tested as a cause against direct edges and against noise."
        )
    elif by_modularity:
        sentences.append(
            "Each latent variable began as a community of the variables' partial correlations, "
            "found by maximising modularity (Blondel et al., 2008)."
        )
    if by_convention or by_modularity:
        free[:1] = ["further loadings"]
    if free:
        sentences.append(
            f"The {series(free)} were selected by a stepwise search on an extended Bayesian "
            "information criterion (Foygel & Drton, 2010)."
        )
    if settings.groups is None:
        basis = "modularity" if by_modularity else "that criterion"
        how = f"chosen from the data by {basis}" if was_chosen(graph) else "fixed in advance"
        if graph.prefix or graph.parents is not None:
            how = "that of a level other than the default"
        elif by_convention and was_chosen(graph):
            how = (
                "that of the communities at a fixed, conventional resolution, unless another "
                "reading fitted to within sampling error"
            )
        sentences.append(f"The number of latent variables, {graph.n_latent}, was {how}.")
    if graph.others:
        sizes = series(str(level.n_latent) for level in graph.levels)
        sentences.append(f"Levels of {sizes} latent variables were fitted separately.")
    elif graph.facets:
        sentences.append(f"A finer model had {counted(graph.facets.n_latent, 'facet')}.")
    if graph.n_search_rows:
        sentences.append(
            f"The graph was selected on a random {graph.n_search_rows:,} rows, and estimated and "
            f"assessed on the other {graph.n_samples:,}."
        )
    return [*sentences, "Estimates are by maximum likelihood."]


def _inference(graph: Graph) -> list[str]:
    sentences = []
    if not graph.converged:
        sentences.append("The fit did not converge.")
    if graph.assessment:
        sentences.append(_ERRORS[graph.assessment.method])
        if graph.n_latent:
            sentences.append("Reliability is given as omega (McDonald, 1999).")
    if graph.frequencies:
        resamples = counted(graph.frequencies.n_fitted, "bootstrap resample")
        sentences.append(f"Stability was measured by repeating the search on {resamples}.")
    if graph.comparison:
        by = f" of {graph.settings.by}" if graph.settings.by else ""
        sentences.append(
            f"The graph was refitted in each of {len(graph.comparison.fit)} groups{by}, and "
            "differences were tested by Welch's F tests with Holm's correction (Holm, 1979)."
        )
    return sentences


def _changed_settings(graph: Graph) -> dict[str, object]:
    """Those that differ from the estimator's defaults. A given graph is too long to quote."""
    settings = graph.settings
    correlation = "auto" if settings.linked else "pearson"
    defaults = Settings(
        linked=settings.linked, correlation=correlation, random_state=settings.random_state
    )
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return {
        name: value if isinstance(value, str | int | float) else "as specified"
        for name, value in values.items()
        if value != getattr(defaults, name)
    }
