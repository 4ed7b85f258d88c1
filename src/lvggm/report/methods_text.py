"""A paragraph for a paper's methods section, with the settings, seed, version and citations."""

from math import isclose

from lvggm.data.checks import counted
from lvggm.data.narrowing import LESS_VARIABLE
from lvggm.inference.results import Assessment
from lvggm.model.building import heywood_columns
from lvggm.model.graph import Graph
from lvggm.model.settings import Settings
from lvggm.report.choice import (
    choice,
    from_matrix,
    is_given,
    is_other_level,
    keeps_all_links,
    searched_parts,
    was_chosen,
)
from lvggm.report.citations import references
from lvggm.report.comparison import groups_tested
from lvggm.report.findings import method_sentences
from lvggm.report.words import plain, series
from lvggm.selection import tuning

_TRANSFORMATIONS = {
    "counts": "Counts were replaced by Pearson residuals of a negative binomial model (Lause et "
    "al., 2021) with one estimated dispersion, clipped at the root of the number of rows. By "
    "lvggm's own rule, a row's depth came from a total that down-weights covarying columns.",
    "clr": "Each row was turned into centred log-ratios (Aitchison, 1982).",
    "diff": "Each series was replaced by its differences.",
    "log-returns": "Each series was replaced by its log returns.",
}
_ROBUST = (
    "RMSEA (Brosseau-Liard et al., 2012), CFI and TLI (Brosseau-Liard & Savalei, 2014) are the "
    "robust versions, from that scaling."
)


def methods_paragraph(graph: Graph) -> str:
    parts = [_model(graph), *_data(graph), *_search(graph), _estimation(graph), *_inference(graph)]
    parts += [*_comparison(graph), *method_sentences(graph), _settings(graph.settings)]
    return plain(" ".join(parts))


def methods_text(graph: Graph) -> str:
    paragraph = methods_paragraph(graph)
    return "\n".join([paragraph, "", "References", *references(paragraph), ""])


def _model(graph: Graph) -> str:
    model = "a Gaussian graphical model with latent variables (Vinyes & Obozinski, 2018)"
    settings = graph.settings
    if settings.linked and settings.latent_edges != "none":
        model += ", which lvggm extends with links between the latent variables,"
    return (
        f"We fitted {model} to {counted(graph.n_samples + (graph.n_search_rows or 0), 'sample')} "
        f"of {counted(int(graph.used.sum()), 'variable')}, with lvggm {graph.version} "
        f"({'LatentNetwork' if settings.linked else 'LatentGraphicalModel'})."
    )


def _is_older(graph: Graph) -> bool:
    """Whether its table shows the search of an earlier release."""
    return any(row.get("basis") != "extended BIC" for row in graph.selection)


def _said(graph: Graph, words: str) -> bool:
    """Some of what was done to the data is on record only in the notes, also in saved models."""
    notes = graph.assessment.notes if graph.assessment else ()
    return any(words in text for text in (*graph.remarks.notes, *graph.remarks.warnings, *notes))


def _has_gaps(graph: Graph) -> bool:
    return _said(graph, "Missing cells: ") or _said(graph, "as cells are missing")


def _correlations(graph: Graph) -> str:
    if from_matrix(graph):
        return "the correlations of the matrix supplied, taken as Pearson's"
    if graph.correlation_kind == "rank":
        return "correlations of normal scores (Liu et al., 2009)"
    if graph.correlation_kind == "pearson":
        return "Pearson correlations"
    items = graph.standardiser.categories.values()
    kind = "tetrachoric" if all(len(item.levels) == 2 for item in items) else "polychoric"
    mixed = ", polyserial or Pearson for continuous variables" * int(len(items) < graph.used.sum())
    return f"{kind} correlations (Olsson, 1979){mixed}, estimated pairwise after the thresholds"


def _data(graph: Graph) -> list[str]:
    settings, sentences = graph.settings, []
    ordinal = graph.correlation_kind == "polychoric"
    if settings.transformation:
        sentences.append(_TRANSFORMATIONS[settings.transformation])
    if passed := (graph.standardiser.left_out or {}).get(LESS_VARIABLE):
        p, after = len(graph.names), " after the transform" * bool(settings.transformation)
        sentences.append(
            f"Of {p:,} columns, the {p - len(passed):,} of largest variance{after} were kept."
        )
    sentences += _collection(graph)
    if covariates := [*dict.fromkeys(filter(None, [*settings.adjust, settings.by]))]:
        sentences.append(
            f"Variables were adjusted for {series(covariates, 50)} by linear regression"
            f"{' (ordered probit, if ordinal)' * ordinal}."
        )
        if graph.standardiser.counts and not settings.by:
            sentences.append("The effects could grow with the root of the depth.")
        # The second wording is that of models saved by 0.1.0.
        if _said(graph, "lacking the covariate") or _said(graph, "that lack the covariate"):
            sentences.append("Rows that lacked a value of these were dropped.")
        if graph.assessment and graph.assessment.alpha is not None:  # Older releases counted n.
            sentences.append("Inference counts n minus the number of coefficients adjusted for.")
    sentences.append(f"The model was fitted to {_correlations(graph)}.")
    if settings.missing == "drop" and not from_matrix(graph):
        sentences.append("Any row with a missing value was dropped.")
    elif _has_gaps(graph):
        how = "The correlations were estimated despite missing values by expectation-maximisation."
        if _said(graph, "They were predicted"):
            how = "Missing values were predicted from the other variables."
        sentences.append("Each pair used the rows that held both values." if ordinal else how)
    if _said(graph, " repaired; n"):
        sentences.append("The matrix of correlations was repaired to be positive definite.")
    # Freeing a constant sum is on record as this much shrinkage, if there was no other.
    only_freed = isclose(graph.shrinkage, 1 / (graph.used.sum() + 1))
    if only_freed or _said(graph, "The columns sum to a constant"):
        sentences.append(
            "The variables' constant sum was given the variance of a sum of independent ones, a "
            "device of lvggm's own."
        )
    if graph.shrinkage and not only_freed:
        sentences.append(
            f"The correlation matrix was shrunk toward the identity by {graph.shrinkage:.2g}."
        )
    if is_other_level(graph):
        sentences.append("In all else the data were prepared as for the default level.")
    return sentences


def _collection(graph: Graph) -> list[str]:
    settings, sentences = graph.settings, []
    if settings.weights and settings.weight_kind == "frequency":
        sentences.append(f"Each row counted as often as its weight ({settings.weights}) said.")
    elif settings.weights:
        sentences.append(f"Rows had sampling weights ({settings.weights}).")
    held = " held-out" * bool(graph.n_search_rows)
    if settings.variation == "between":
        sampled = settings.weights and settings.weight_kind == "sampling"
        weighted = ", each with its rows' mean weight" if sampled else ""
        sentences.append(f"The samples were the means of clusters ({settings.cluster}){weighted}.")
    elif settings.cluster:
        sentences.append(f"The{held} rows came in {graph.n_units:,} clusters ({settings.cluster}).")
    elif settings.serial:
        sentences.append(
            f"To allow for serial dependence, the{held} rows were taken in {graph.n_units:,} "
            "blocks of consecutive ones."
        )
    if settings.variation == "within":
        sentences.append("Each value was replaced by its deviation from its cluster's mean.")
    return sentences


def _search(graph: Graph) -> list[str]:
    parts = searched_parts(graph)
    given, free = ([name for name in parts if parts[name] is side] for side in (False, True))
    sentences = [f"The {series(given)} were specified, not searched for."] if given else []
    if free:
        sentences += [
            f"The {series(free)} were selected by lvggm's own stepwise search, which finds a local "
            "optimum and is not the convex estimator of Vinyes and Obozinski.",
            *_criterion(graph, free),
        ]
    if "loadings" in free:
        sentences += _latent_variables(graph)
    if len(graph.levels) > 1:
        sizes = series(str(level.n_latent) for level in graph.levels)
        sentences.append(f"Levels of {sizes} latent variables were fitted separately.")
        if graph.by_convention and "loadings" in free:
            sentences.append(
                "By lvggm's own rules, they come from communities at other resolutions, or from a "
                "graph that fitted to within sampling error"
                + "; the general level puts all variables under one latent variable"
                * any(level.general for level in graph.levels)
                + "."
            )
    if graph.n_search_rows:
        sentences.append(
            f"A random {graph.n_search_rows:,} rows"
            f"{f', in whole {graph.settings.unit}s,' * bool(graph.n_units)} were "
            f"{'searched' if free else 'set aside'}; "
            f"the estimates and fit come from the other {graph.n_samples:,}"
            f"{', with all links between latent variables kept' * keeps_all_links(graph)}."
        )
    return sentences


def _criterion(graph: Graph, free: list[str]) -> list[str]:
    source = "an extended Bayesian information criterion (Foygel & Drton, 2010)"
    if _is_older(graph):
        return [f"It lowers {source}, at that release's prices."]
    linked = graph.settings.linked and graph.settings.latent_edges != "none"
    further = "E for a cross-loading, and " * linked
    prices = {
        "direct edges": "an edge costs E",
        "loadings": f"a latent variable costs E plus E/2 to E for each loading ({further}with "
        "corrections for small or near-duplicate groups)",
        "links": "a link costs log n",
    }
    sentences = [
        f"It lowers {source}, in a form of lvggm's own. With E = log n + 2 log p for n rows and p "
        f"variables, {series(price for part, price in prices.items() if part in free)}."
    ]
    if graph.effective_n_samples < graph.n_samples:
        sentences.append(
            "Here n is the number of independent, complete Gaussian rows that would be as precise"
            f"{f' (about {graph.effective_n_samples:,.0f})' * (not graph.n_search_rows)}, and "
            "prices rise for any correlation that is worth fewer."
        )
    if free != ["links"]:
        sentences.append(
            f"If the median squared residual is over {tuning.MODEL_HOLDS} times what sampling "
            "error gives, the deviance is divided by that ratio (the dispersion, capped so that a "
            f"partial correlation of {tuning.SALIENT} still pays for an edge)"
            f"{', except in selecting links' * ('links' in free)}."
        )
    return sentences


def _latent_variables(graph: Graph) -> list[str]:
    settings, basis = graph.settings, "that criterion"
    how = "chosen from the data by {}" if was_chosen(graph) else "fixed in advance"
    start = (
        "The search began from edges alone, and from a rotated sparse plus low-rank fit "
        "(Chandrasekaran et al., 2012)."
    )
    if graph.by_convention:
        start = (
            "Latent variables began as communities (Blondel et al., 2008) of the absolute partial "
            "correlations under a ridge, each tested as a cause against direct edges and against "
            "noise. A search over the latent variables themselves could replace them, if it "
            "reached a graph that fitted to within sampling error."
        )
        if was_chosen(graph):
            how = "that of the communities at a conventional resolution, or of that graph"
        else:
            how += ", and reached if need be by regrouping or from a factor analysis"
    elif choice(graph).by_modularity:
        basis = "modularity"
        start = (
            "Latent variables began as communities of partial correlations (Blondel et al., 2008)."
        )
    if is_other_level(graph):
        how = "that of a level other than the default"
    elif was_chosen(graph) and settings.max_latent:
        limited = graph.n_latent == settings.max_latent
        how = "the most that was allowed" if limited else f"{how}, within the limit that was set"
    known = graph.by_convention or basis == "modularity" or not _is_older(graph)
    floor = (
        f"Whatever the criterion, a latent variable needed loadings of {2 * graph.least_loading:g}"
        f", and a member one of {graph.least_loading:g}."
    )
    return [start] * known + [
        *[floor] * bool(graph.least_loading),
        f"The number of latent variables, {graph.n_latent}, was {how.format(basis)}.",
        *[f"None had more than {settings.group_size} members."] * bool(settings.group_size),
    ]


def _estimation(graph: Graph) -> str:
    """Only for complete rows as they were measured is the Gaussian likelihood the data's own."""
    two_stage = graph.correlation_kind != "pearson" or _has_gaps(graph) or graph.shrinkage
    how = "maximise the Gaussian likelihood, without a penalty"
    if two_stage or is_other_level(graph):
        how = "minimise the Gaussian maximum-likelihood discrepancy from that matrix"
    if two_stage:
        how += ": a two-stage fit, and not full-information maximum likelihood"
        how += " or weighted least squares" * (graph.correlation_kind == "polychoric")
    if not graph.converged:
        return f"The fit did not converge. Its aim was to {how}."
    bounded = " A soft bound kept unique variances positive in the Heywood cases."
    return f"Given the graph, the estimates {how}.{bounded * bool(heywood_columns(graph).any())}"


def _errors(graph: Graph, assessed: Assessment) -> list[str]:
    if assessed.method == "withheld":
        return [assessed.notes[0]]
    if assessed.method == "normal":
        why = "which a matrix cannot confirm" if from_matrix(graph) else "as tails were not heavy"
        sentences = [f"Standard errors and fit measures follow normal theory, {why}."]
    elif assessed.method == "skipped":
        scaled = assessed.fit_measures["scaling"] != 1
        sentences = ["Standard errors were not computed."]
        sentences += ["The chi-square has the default level's scaling.", _ROBUST] * scaled
    elif graph.correlation_kind == "polychoric" or _has_gaps(graph):
        sentences = [
            "Standard errors are sandwich estimates, from each row's influence on the "
            "correlations, and intervals use Student's t. The chi-square is lvggm's own: the "
            "smaller of the likelihood ratio and its quadratic approximation"
            f"{' (corrected for any repair of the matrix)' * bool(graph.standardiser.categories)}, "
            "scaled to its expected mean as for non-normal data (Satorra & "
            "Bentler, 1994). Other programs' statistics will differ from it.",
            _ROBUST,
        ]
    else:
        sentences = [
            "Standard errors are sandwich estimates, intervals use Student's t, and the chi-square "
            "is scaled (Satorra & Bentler, 1994).",
            _ROBUST,
        ]
    if graph.n_units and assessed.method == "sandwich":
        unit = graph.settings.unit
        sentences.append(f"For the errors and the scaling, influences were summed by {unit}.")
    if assessed.fit_measures["df"] <= 0:
        sentences.append("The model has no degree of freedom, so its fit could not be tested.")
    if not is_given(graph) and not graph.n_search_rows:
        sentences.append("The same rows chose the graph, so fit and intervals are optimistic.")
    return sentences


def _inference(graph: Graph) -> list[str]:
    sentences = _errors(graph, graph.assessment) if graph.assessment else []
    if graph.assessment and graph.n_latent and graph.assessment.alpha is None:
        sentences.append(
            "Omega (McDonald, 1999) is a latent variable's squared correlation with the sum of its "
            "standardised main members, or of the Gaussian variables behind ordinal ones."
        )
    elif graph.assessment and graph.n_latent:
        ordinal = "; Green & Yang, 2009, for ordinal items" * bool(graph.standardiser.categories)
        sentences.append(
            f"Omega (McDonald, 1999{ordinal}) is the model-implied reliability of the plain sum of "
            "the variables that load most on a latent variable, with reversed ones turned"
            f"{' (standardised, if their spreads differ over tenfold)' * _said(graph, 'tenfold')}"
            "; alpha (Cronbach, 1951) is given for the same sum. Average variance extracted "
            "(Fornell & Larcker, 1981) and the heterotrait-monotrait ratio (Henseler et al., 2015) "
            "use the same variables."
        )
    if graph.frequencies:
        kind = "Gaussian sample" if from_matrix(graph) else "bootstrap resample"
        resamples = counted(graph.frequencies.n_fitted, kind)
        resamples += " from the matrix" * from_matrix(graph)
        resamples += " of the searched rows" * bool(graph.n_search_rows)
        resamples += f", drawn as whole {graph.settings.unit}s" * bool(graph.n_units)
        sentences.append(f"Stability was measured by repeating the fit on {resamples}.")
    return sentences


def _comparison(graph: Graph) -> list[str]:
    if (found := graph.comparison) is None:
        return []
    free = ", with the latent variables' correlations free" * (found.invariance is not None)
    sentences = [f"The graph was refitted and tested in {groups_tested(graph)}{free}."]
    if found.invariance is not None:
        robust = found.invariance["method"][0] != "normal"
        sentences.append(
            "Measurement invariance (Meredith, 1993) was tested by holding the members' loadings "
            f"equal{', and then their intercepts,' * (len(found.invariance) > 2)} by "
            + ("scaled chi-square differences (Satorra, 2000)." if robust else "likelihood ratios.")
        )
        if graph.standardiser.categories:
            sentences.append(
                "Ordinal items' thresholds were held equal along with the loadings, as were binary "
                "items' unique variances given the other variables (after Wu & Estabrook, 2016), "
                "under a weighting of lvggm's own; any rare answer was merged with a neighbour."
            )
        sentences.append(
            "Parameters whose score tests were significant at a Bonferroni level were freed "
            "stepwise, but for two members of each latent variable (Byrne et al., 1989), and "
            "latent means and log variances from that model were tested against the first "
            "group's by Wald's tests, each set with a correction of its own."
        )
    if found.table["p_value"].notna().any():
        what = "Edges and links" if "freed" in found.table else "Standardised values"
        sentences.append(
            f"{what} were compared by Welch's F tests, and all tests of single values were "
            "corrected together (Holm, 1979)."
        )
    return sentences


def _settings(settings: Settings) -> str:
    """Those that differ from the estimator's defaults. A given graph is too long to quote."""
    seed, correlation = settings.random_state, "auto" if settings.linked else "pearson"
    defaults = Settings(linked=settings.linked, correlation=correlation, random_state=seed)
    changed = ", ".join(
        f"{name} = {value if isinstance(value, str | int | float) else 'as specified'}"
        for name, default in vars(defaults).items()
        if (value := getattr(settings, name)) != default
    )
    exceptions = f", except {changed}" if changed else ""
    return f"Settings were the defaults{exceptions}; the random seed was {seed}."
