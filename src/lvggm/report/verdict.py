"""The answer in plain words, and how far to trust it."""

import math
from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np

from lvggm.data.checks import counted, listing
from lvggm.inference.annotations import shown_names
from lvggm.inference.stability import RARE, STABLE, instability
from lvggm.model.building import heywood_columns
from lvggm.model.graph import Graph
from lvggm.report.choice import is_given, is_other_level, searched_parts, was_chosen
from lvggm.report.comparison import comparison_sentences
from lvggm.report.grouping import groups
from lvggm.report.words import FIT_LIMITS, decimal, percent, series

Grade = Literal["good", "fair", "poor", "unknown"]

_RELIABLE, _STEADY = (0.7, 0.6), (STABLE, RARE)  # The limits of a good and of a fair value.
_GRADES: tuple[Grade, ...] = ("good", "fair", "poor")
_FEW_SAMPLES, _FEW_RESAMPLES = 100, 20
_POOR_RMSEA = 0.1  # An interval that reaches it does not rule out a poor fit.
_BLEND = 0.9  # The share of a latent variable's variance from which the others stand for it.


class Check(NamedTuple):
    topic: str
    grade: Grade
    verdict: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.topic}: {self.verdict.lower()}. {self.evidence}"


def headline(graph: Graph) -> str:
    samples = counted(graph.n_samples, "held-out sample" if graph.n_search_rows else "sample")
    return (
        f"{samples} of {counted(int(graph.used.sum()), 'variable')}: "
        f"{counted(graph.n_latent, 'latent variable')}, "
        f"{counted(len(graph.edge_pairs[0]), 'direct edge')}."
    )


def answer(graph: Graph) -> list[str]:
    """The first sentence can stand alone."""
    h, settings = graph.n_latent, graph.settings
    variables = counted(int(graph.used.sum()), "variable")
    if h == 0:
        reason = "was found behind" if was_chosen(graph) else "was allowed for"
        reason = "can be identified from" if graph.used.sum() < 3 else reason
        first_sentence = f"No latent variable {reason} the {variables}."
        return [first_sentence, _edges(graph), *_levels(graph), *comparison_sentences(graph)]
    how = "found behind" if was_chosen(graph) else "fitted, as asked, to"
    if is_other_level(graph):
        how = "fitted, as a further level, to"
    elif settings.groups:
        how = "given for"
    elif was_chosen(graph) and h == settings.max_latent:
        how = "found, the most allowed, behind"
    sentences = [
        f"{counted(h, 'latent variable')} {'was' if h == 1 else 'were'} {how} the {variables}."
    ]
    if graph.assessment and np.isfinite(share := graph.assessment.variance_explained.sum()):
        subject = "It accounts" if h == 1 else "Together they account"
        ordinal = 2 * len(graph.standardiser.categories) > graph.used.sum()
        which = " behind the answers" if ordinal else ""
        which += ", after adjusting" * bool(settings.adjust or settings.by)
        sentences.append(f"{subject} for {percent(share)} of the variance{which}.")
    sentences += _levels(graph)
    if len(graph.link_pairs[0]):
        first, second = np.triu_indices(h, 1)
        values = graph.latent_correlation[first, second]
        top = np.abs(values).argmax()
        pair = series(graph.latent_names[[first[top], second[top]]])
        sentences.append(f"{pair} correlate{' most,' * (h > 2)} at {decimal(values[top])}.")
    if loose := len(groups(graph).get(-1, ())):
        sentences.append(f"Of the variables, {loose:,} belong{'s' * (loose == 1)} to none.")
    return [*sentences, _edges(graph), *comparison_sentences(graph)]


def _edges(graph: Graph) -> str:
    count = len(graph.edge_pairs[0])
    if graph.settings.edges != "auto":
        given = f"{counted(count, 'direct edge')} {'was' if count == 1 else 'were'} given."
        return given if count else "No direct edge was allowed."
    if not count:
        return "No direct edge was found."
    pairs = f"{counted(count, 'pair')} of variables {'is' if count == 1 else 'are'}"
    return f"{'Beyond that, ' * bool(graph.n_latent)}{pairs} related directly."


def _levels(graph: Graph) -> list[str]:
    sentences = []
    for level in graph.levels:
        if level.general and level.assessment:
            share = percent(level.assessment.variance_explained.sum())
            behind = "the variables" if level is graph or graph.n_latent < 2 else "them"
            sentences.append(
                f"One general cause lies behind most of {behind}, with {share} of the variance."
            )
    if graph.facets and graph.n_latent:
        facets = counted(graph.facets.n_latent, "narrower facet")
        sentences.append(f"A finer model has {facets}.")
    if any(not level.general for level in graph.others) or (graph.facets and not graph.n_latent):
        sizes = series(str(level.n_latent) for level in graph.levels)
        sentences.append(f"The table can be read at levels of {sizes} latent variables.")
    return sentences


def grade(value: float, limits: tuple[float, float]) -> Grade:
    if not math.isfinite(value):
        return "unknown"
    better = np.sign(limits[0] - limits[1])
    return _GRADES[sum(bool(better * round(value, 3) < better * limit) for limit in limits)]


def checks(graph: Graph) -> list[Check]:
    fit = _fit(graph)
    found = [fit, _reliability(graph, fit), _stability(graph), _confirmation(graph)]
    return [check for check in [*found, _sample_size(graph)] if check]


def _doubts(graph: Graph) -> list[str]:
    """What makes any good value suspect, however it was measured."""
    cases, inflations = heywood_columns(graph), np.linalg.inv(graph.latent_correlation).diagonal()
    blends = graph.latent_names[inflations * (1 - _BLEND) > 1]
    found = {
        "the fit did not converge": not graph.converged,
        "next to no unique variance is left for "
        + series(shown_names(graph)[cases], 3): cases.any(),
        f"the data hardly tell {series(blends, 3)} from the other latent variables": len(blends),
        "the model is not identified": graph.assessment
        and (graph.assessment.fit_measures["df"] < 0 or "not identified" in _reason(graph)),
        "the correlation matrix had to be altered": graph.shrinkage,
        "the sample is small": _sample_size(graph),
        "a latent variable is unsound": any("Do not interpret" in w for w in _warnings(graph)),
    }
    return [text for text, holds in found.items() if holds]


def _warnings(graph: Graph) -> list[str]:
    return [text for text in graph.remarks.warnings if not text.startswith("Among the facets")]


def _reason(graph: Graph) -> str:
    """Why errors and measures are withheld."""
    return graph.assessment.notes[0].partition(": ")[2] if graph.assessment else ""


def _weighed(check: Check, graph: Graph, *more: str) -> Check:
    """No verdict is good beside a doubt, or beside a warning whose weight only the user knows."""
    if check.grade == "poor":
        return check
    if doubts := [*more, *_doubts(graph)]:
        verdict, but = "In doubt", "; ".join(doubts)
    elif (unstable := instability(graph)) or _warnings(graph):
        verdict = f"{check.verdict}, with reservations"
        but = "parts of the graph are unstable" if unstable else "read the warnings"
    else:
        return check
    verdict = verdict if check.grade == "good" else check.verdict
    return Check(check.topic, "fair", verdict, f"{check.evidence} But {but}.")


def _fit(graph: Graph) -> Check:
    if not graph.converged:
        return Check("Fit", "poor", "Not converged", "The estimates are not the best-fitting ones.")
    if graph.assessment is None:
        reason = "This model holds no fit measures."
        if not graph.settings.linked:
            reason = "The paper's model has no fit measures. The default model has them."
        return Check("Fit", "unknown", "Not measured", reason)
    measures = graph.assessment.fit_measures
    known = [name for name in ("rmsea", "cfi", "srmr") if math.isfinite(measures[name])]
    is_empty = measures["df"] == measures["baseline_df"]
    if "cfi" in known and is_empty and not measures["p_value"] < 0.05:
        known.remove("cfi")  # An empty graph is its own baseline, and here has nothing to explain.
    evidence = ", ".join(f"{name.upper()} {decimal(measures[name], 3)}" for name in known)
    if measures["df"] <= 0:
        return Check("Fit", "unknown", "Cannot be tested", "The model has no degree of freedom.")
    if "rmsea" not in known:
        evidence += f" is the only measure: {_reason(graph)}"
        return Check("Fit", "unknown", "Not tested", evidence)
    doubts, grades = [], [grade(measures[name], FIT_LIMITS[name]) for name in known]
    if measures["rmsea"] < _POOR_RMSEA < measures["rmsea_high"]:
        doubts.append(f"the RMSEA's interval reaches {decimal(measures['rmsea_high'], 3)}")
    worst = max(grades, key=_GRADES.index)
    verdict = {"good": "Close", "fair": "Fair", "poor": "Poor"}[worst]
    if "good" in grades and grades.count("poor") == 1:
        worst, verdict, evidence = "fair", "Mixed", f"The measures disagree: {evidence}"
    if not (graph.n_search_rows or is_given(graph)):
        evidence += ", on the rows that chose the graph"
        verdict += " in this sample" * (worst == "good")
    return _weighed(Check("Fit", worst, verdict, f"{evidence}."), graph, *doubts)


def _reliability(graph: Graph, fit: Check) -> Check | None:
    if graph.assessment is None or not np.isfinite(omega := graph.assessment.omega).any():
        return None
    low, high = decimal(np.nanmin(omega)), decimal(np.nanmax(omega))
    evidence = f"Omega is {low}." if low == high else f"Omega runs from {low} to {high}."
    weak = graph.latent_names[omega.round(2) < _RELIABLE[0]]
    doubts = []
    if fit.verdict == "Poor":
        doubts.append("omega rests on a model that fits poorly")
    if graph.assessment.alpha is None and graph.standardiser.categories:
        doubts.append("an earlier release saved this omega, and overstated it for ordinal items")
    sizes = np.bincount(graph.labels + 1, minlength=graph.n_latent + 1)[1:]
    if len(thin := graph.latent_names[sizes < 3]):
        verb = "has" if len(thin) == 1 else "have"
        doubts.append(f"{series(thin, 3)} {verb} fewer than three main members")
    if not len(weak):
        return _weighed(Check("Reliability", "good", "Well measured", evidence), graph, *doubts)
    worst = grade(np.nanmin(omega.round(2)), _RELIABLE)
    verdict = "Weakly measured" if len(weak) == graph.n_latent else "Uneven"
    evidence += f" It is under {_RELIABLE[0]} for {series(weak, 4)}."
    return _weighed(Check("Reliability", worst, verdict, evidence), graph, *doubts)


def _stability(graph: Graph) -> Check | None:
    found = graph.frequencies
    if found is None:
        advice = "Ask for a bootstrap to see whether other samples would give the same graph."
        if is_other_level(graph):
            advice = f"For a bootstrap of this level, fit it with n_latent = {graph.n_latent}."
        return None if is_given(graph) else Check("Stability", "unknown", "Not checked", advice)
    shares = {}
    if found.n_latent is not None and was_chosen(graph):
        same = found.n_latent.get(graph.n_latent, 0.0)
        shares["the number of latent variables was the same in"] = same
    if found.stays is not None and graph.n_latent and not graph.settings.groups:
        shares["the average variable kept its group in"] = float(np.nanmean(found.stays))
    if len(graph.edge_pairs[0]) and graph.settings.edges == "auto":
        shares["the average edge came back in"] = float(found.edges[graph.edge_pairs].mean())
    if len(graph.link_pairs[0]) and searched_parts(graph).get("links") and found.links is not None:
        shares["the average link came back in"] = float(found.links[graph.link_pairs].mean())
    if not shares:
        return None
    grades = [grade(share, _STEADY) for share in shares.values()]
    worst = max(grades, key=_GRADES.index)
    verdict = {"good": "Steady", "fair": "Fairly steady", "poor": "Unsteady"}[worst]
    # An average hides single variables and lines that come and go.
    if "good" in grades and (worst == "poor" or instability(graph)):
        worst, verdict = "fair", "Steady in part"
    if found.n_fitted < _FEW_RESAMPLES:
        worst, verdict = "unknown", "Too few resamples"
    parts = series(f"{text} {percent(share)}" for text, share in shares.items())
    return Check("Stability", worst, verdict, f"Of {counted(found.n_fitted, 'resample')}, {parts}.")


def _confirmation(graph: Graph) -> Check:
    topic = "Confirmation"
    if is_given(graph):
        evidence = "No search flatters the results, unless the graph came from these rows."
        return Check(topic, "good", "Graph given", evidence)
    if graph.n_search_rows:
        evidence = (
            f"The graph was found in {graph.n_search_rows:,} rows. Its estimates and fit come "
            f"from the other {graph.n_samples:,}."
        )
        if graph.assessment and np.isnan(graph.assessment.fit_measures["rmsea"]):
            return Check(topic, "unknown", "Held out, but not tested", evidence)
        return Check(topic, "good", "Tested on other rows", evidence)
    evidence = "The graph was chosen and estimated on the same rows. Test it on a new sample."
    if graph.assessment:
        evidence = (
            "The graph was chosen and measured on the same rows, which flatters its fit and "
            "intervals. Test it on held-out rows or a new sample."
        )
    return Check(topic, "unknown", "Exploratory", evidence)


def _sample_size(graph: Graph) -> Check | None:
    n, p = min(graph.n_samples, graph.n_search_rows or math.inf), int(graph.used.sum())
    worth = round(min(n, graph.effective_n_samples))
    if worth > p and worth >= _FEW_SAMPLES:
        return None
    evidence = f"With {counted(int(n), 'sample')} of {counted(p, 'variable')}"
    evidence += f", worth about {worth:,} independent Gaussian ones" * (worth < n)
    evidence += ", estimates are imprecise"
    evidence += ", and the search may miss or misplace weak parts" * (not is_given(graph))
    return Check("Sample size", "poor" if worth <= p else "fair", "Small", f"{evidence}.")


def left_out_lines(summary: dict[str, Any], most: int) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in summary["left_out"].items():
        by_reason[reason].append(name)
    return [f"Left out ({reason}): {listing(names, most)}" for reason, names in by_reason.items()]
