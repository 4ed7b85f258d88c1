"""The answer in plain words, and how far to trust it."""

import math
from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np

from lvggm.data.checks import counted, listing
from lvggm.inference.stability import RARE, STABLE
from lvggm.model.graph import Graph
from lvggm.report.choice import was_chosen
from lvggm.report.grouping import groups
from lvggm.report.words import decimal, percent, series

Grade = Literal["good", "fair", "poor", "unknown"]

# The usual limits of a good and of a fair value.
FIT_LIMITS = {"rmsea": (0.06, 0.08), "srmr": (0.08, 0.1), "cfi": (0.95, 0.9), "tli": (0.95, 0.9)}
_RELIABLE, _STEADY = (0.7, 0.6), (STABLE, RARE)
_GRADES: tuple[Grade, ...] = ("good", "fair", "poor")
_FEW_SAMPLES = 100


class Check(NamedTuple):
    topic: str
    grade: Grade
    verdict: str
    evidence: str


def headline(graph: Graph) -> str:
    return (
        f"{counted(graph.n_samples, 'sample')} of {counted(int(graph.used.sum()), 'variable')}: "
        f"{counted(graph.n_latent, 'latent variable')}, "
        f"{counted(len(graph.edge_pairs[0]), 'direct edge')}."
    )


def answer(graph: Graph) -> list[str]:
    """The first sentence can stand alone."""
    p, h, n_edges = int(graph.used.sum()), graph.n_latent, len(graph.edge_pairs[0])
    variables, settings = counted(p, "variable"), graph.settings
    if h == 0:
        reason = "was found behind" if was_chosen(graph) else "was allowed for"
        pairs = f"{counted(n_edges, 'pair')} of them {'is' if n_edges == 1 else 'are'}"
        rest = f"{pairs} related directly." if n_edges else "There is no direct edge either."
        return [f"No latent variable {reason} the {variables}.", rest, *_levels(graph)]
    how = "fitted, as asked, to"
    if settings.groups or was_chosen(graph):
        how = "given for" if settings.groups else "found behind"
    sentences = [
        f"{counted(h, 'latent variable')} {'was' if h == 1 else 'were'} {how} the {variables}."
    ]
    if graph.assessment and np.isfinite(share := graph.assessment.variance_explained.sum()):
        subject = "It accounts" if h == 1 else "Together they account"
        sentences.append(f"{subject} for {percent(share)} of the variance.")
    sentences += _levels(graph)
    if len(graph.link_pairs[0]):
        first, second = np.triu_indices(h, 1)
        values = graph.latent_correlation[first, second]
        top = np.abs(values).argmax()
        pair = series(graph.latent_names[[first[top], second[top]]])
        sentences.append(f"{pair} correlate{' most,' * (h > 2)} at {decimal(values[top])}.")
    if loose := len(groups(graph).get(-1, ())):
        sentences.append(f"Of the variables, {loose:,} belong{'s' * (loose == 1)} to none.")
    pairs = f"{counted(n_edges, 'pair')} of variables" if n_edges else "no pair of variables"
    sentences.append(f"Beyond that, {pairs} {'are' if n_edges > 1 else 'is'} related directly.")
    return sentences + _differences(graph)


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
        whom = "it" if graph.n_latent == 1 else "them"
        sentences.append(f"A finer model divides {whom} into {facets}.")
    if any(not level.general for level in graph.others) or (graph.facets and not graph.n_latent):
        sizes = series(str(level.n_latent) for level in graph.levels)
        sentences.append(f"The table can be read at levels of {sizes} latent variables.")
    return sentences


def _differences(graph: Graph) -> list[str]:
    if graph.comparison is None:
        return []
    table, among = graph.comparison.table, counted(len(graph.comparison.fit), "group")
    tested, differing = int(table["p_value"].notna().sum()), int(table["differs"].sum())
    if not tested:
        return [f"Differences between the {among} could not be tested."]
    return [
        f"Of {counted(tested, 'estimate')} compared between {among}, {differing or 'none'} "
        f"differ{'s' * (differing < 2)} beyond chance."
    ]


def grade(value: float, limits: tuple[float, float]) -> Grade:
    if not math.isfinite(value):
        return "unknown"
    better = np.sign(limits[0] - limits[1])
    return _GRADES[sum(bool(better * round(value, 3) < better * limit) for limit in limits)]


def _worst(*grades: Grade) -> Grade:
    return max(grades, key=_GRADES.index)


def checks(graph: Graph) -> list[Check]:
    found = [_fit(graph), _reliability(graph), _stability(graph), _confirmation(graph)]
    return [check for check in [*found, _sample_size(graph)] if check]


def _fit(graph: Graph) -> Check:
    if not graph.converged:
        return Check("Fit", "poor", "Not converged", "Weak edges and loadings are uncertain.")
    if graph.assessment is None:
        reason = "This model holds no fit measures."
        if not graph.settings.linked:
            reason = "The paper's model has no fit measures. The default model has them."
        return Check("Fit", "unknown", "Not measured", reason)
    measures = graph.assessment.fit_measures
    known = [name for name in ("rmsea", "cfi", "srmr") if math.isfinite(measures[name])]
    evidence = ", ".join(f"{name.upper()} {decimal(measures[name], 3)}" for name in known)
    if measures["df"] <= 0:
        return Check("Fit", "unknown", "Cannot be tested", "The model has no degree of freedom.")
    if "rmsea" not in known:
        reason = graph.assessment.notes[0].partition(": ")[2]
        return Check("Fit", "unknown", "Not tested", f"{evidence} is the only measure: {reason}")
    grades = {grade(measures[name], FIT_LIMITS[name]) for name in known}
    if {"good", "poor"} <= grades:
        return Check("Fit", "fair", "Mixed", f"The measures disagree: {evidence}.")
    worst = _worst(*grades)
    verdict = {"good": "Close", "fair": "Fair", "poor": "Poor"}[worst]
    return Check("Fit", worst, verdict, f"{evidence}.")


def _reliability(graph: Graph) -> Check | None:
    if graph.assessment is None or not np.isfinite(omega := graph.assessment.omega).any():
        return None
    low, high = decimal(np.nanmin(omega)), decimal(np.nanmax(omega))
    evidence = f"Omega is {low}." if low == high else f"Omega runs from {low} to {high}."
    weak = graph.latent_names[omega.round(2) < _RELIABLE[0]]
    if not len(weak):
        return Check("Reliability", "good", "Well measured", evidence)
    worst = grade(np.nanmin(omega), _RELIABLE)
    verdict = "Weakly measured" if len(weak) == graph.n_latent else "Uneven"
    evidence += f" It is under {_RELIABLE[0]} for {series(weak, 4)}."
    return Check("Reliability", worst, verdict, evidence)


def _stability(graph: Graph) -> Check | None:
    found = graph.frequencies
    if found is None:
        advice = "Ask for a bootstrap to see whether other samples would give the same graph."
        return None if _is_given(graph) else Check("Stability", "unknown", "Not checked", advice)
    shares = {}
    if found.n_latent is not None and was_chosen(graph):
        shares["the number of latent variables was the same in"] = found.n_latent.get(
            graph.n_latent, 0.0
        )
    if found.stays is not None and graph.n_latent and not graph.settings.groups:
        shares["the average variable kept its group in"] = float(np.nanmean(found.stays))
    if len(graph.edge_pairs[0]) and graph.settings.edges == "auto":
        shares["the average edge came back in"] = float(found.edges[graph.edge_pairs].mean())
    if not shares:
        return None
    grades = [grade(share, _STEADY) for share in shares.values()]
    worst = _worst(*grades)
    verdict = {"good": "Steady", "fair": "Fairly steady", "poor": "Unsteady"}[worst]
    if worst == "poor" and "good" in grades:
        worst, verdict = "fair", "Steady in part"
    parts = series(f"{text} {percent(share)}" for text, share in shares.items())
    return Check("Stability", worst, verdict, f"Of {counted(found.n_fitted, 'resample')}, {parts}.")


def _is_given(graph: Graph) -> bool:
    settings = graph.settings
    links_given = settings.latent_edges != "auto" or graph.n_latent < 2
    return settings.groups is not None and settings.edges != "auto" and links_given


def _confirmation(graph: Graph) -> Check:
    topic = "Confirmation"
    if graph.n_search_rows:
        evidence = (
            f"The graph was found in {graph.n_search_rows:,} rows. Its estimates and fit come "
            f"from the other {graph.n_samples:,}."
        )
        return Check(topic, "good", "Tested on other rows", evidence)
    if _is_given(graph):
        evidence = "Fit and intervals are a fair test, unless the graph came from these rows."
        return Check(topic, "good", "Graph given", evidence)
    evidence = "The graph was chosen and estimated on the same rows. Test it on a new sample."
    if graph.assessment:
        evidence = (
            "The graph was chosen and measured on the same rows, which flatters its fit and "
            "intervals. Test it on held-out rows or a new sample."
        )
    return Check(topic, "unknown", "Exploratory", evidence)


def _sample_size(graph: Graph) -> Check | None:
    n, p = graph.n_samples, int(graph.used.sum())
    if n > p and n >= _FEW_SAMPLES:
        return None
    evidence = (
        f"With {counted(n, 'sample')} of {counted(p, 'variable')}, weak latent variables and "
        "edges are missed, and memberships are uncertain."
    )
    return Check("Sample size", "poor" if n <= p else "fair", "Small", evidence)


def left_out_lines(summary: dict[str, Any], most: int) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in summary["left_out"].items():
        by_reason[reason].append(name)
    return [f"Left out ({reason}): {listing(names, most)}" for reason, names in by_reason.items()]
