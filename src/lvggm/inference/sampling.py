"""Which theory of sampling error fits the data, and the variances that it gives."""

from typing import NamedTuple

import numpy as np

from lvggm._types import Floats, Ints
from lvggm.data.checks import quoted
from lvggm.data.collection import LEAST_CLUSTERS
from lvggm.data.correlate.influence import polychoric_influence
from lvggm.data.prepare import Prepared
from lvggm.data.scheme import Influence, Scheme
from lvggm.data.transform.covariates import leverages
from lvggm.inference.incomplete import Incomplete, count_probes
from lvggm.inference.parameters import Parameters, count_parameters, reported
from lvggm.inference.sandwich import (
    Sandwich,
    Spread,
    influence_batches,
    matrix_batch,
    product_batches,
    product_influence,
)
from lvggm.model.building import heywood_columns
from lvggm.model.graph import Graph

MIN_ROWS = 50
MIN_ROWS_PER_VARIABLE = 2
MIN_SHARED_ROWS = 10
# Both limits hold the work to about a gigabyte and half a minute.
MAX_PARAMETERS = 4000
MAX_OPERATIONS = 5e11
# Further rows would move a standard error by a few percent at most, and cost more than the fit.
MAX_SANDWICH_ROWS = 50_000
# In standard deviations of the chi-square: a shift that turns a 5% test into a 9% one.
MATERIAL_SHIFT = 0.3

_OF_A_MATRIX = (
    "Standard errors and the chi-square assume Gaussian data, which a matrix cannot show. For "
    "ordinal or heavy-tailed data they are too small and too large."
)
_LIGHT_TAILS = (
    "Standard errors and the chi-square follow normal theory, as the rows do not have heavy tails."
)


class Sampling(NamedTuple):
    """The standard errors of the reported values, and the factors that divide chi-squares."""

    method: str
    note: str
    scaling: float = 1.0
    baseline_scaling: float = 1.0
    std_errors: Floats | float = np.nan
    freedom: Floats | float = np.nan
    model: Parameters | None = None


class _Withheld(Exception):
    """Its message is the reason."""


def sampling(graph: Graph, data: Prepared) -> Sampling:
    try:
        _check(graph, data)
        model = Parameters(graph)
        _check_identified(model)
        return _sampling(model, data)._replace(model=model)
    except _Withheld as reason:
        note = f"Standard errors, intervals and the chi-square's measures are withheld: {reason}"
        return Sampling("withheld", note, np.nan, np.nan)


def borrowed(graph: Graph, data: Prepared, measures: dict[str, float]) -> Sampling:
    """No standard errors, and the scaling in another level's `measures`, which varies little."""
    baseline = -data.n_free * np.linalg.slogdet(data.moments.correlation)[1]
    note = (
        "This level has no standard errors, and its chi-square is scaled as the default level's. "
        f"For both, fit it with n_latent = {graph.n_latent}."
    )
    return Sampling("skipped", note, measures["scaling"], baseline / measures["baseline_chi2"])


def least_rows(n_variables: int) -> int:
    return max(MIN_ROWS, MIN_ROWS_PER_VARIABLE * n_variables)


def _check(graph: Graph, data: Prepared) -> None:
    p, scheme = int(graph.used.sum()), data.scheme
    n, units = data.n_free, round(scheme.n_even_units)
    n = min(n, units) if scheme.clusters is None else n - scheme.n_rows + scheme.n_fresh
    if n < (needed := least_rows(p)):
        left = "there are" if n == scheme.n_cases else "these have the worth of"
        raise _Withheld(f"{p:,} variables need at least {needed:,} rows, and {left} {max(n, 0):,}.")
    if units < LEAST_CLUSTERS:
        raise _Withheld(f"they need the worth of {LEAST_CLUSTERS} equal clusters, not {units}.")
    if data.moments.shrinkage:
        raise _Withheld(
            "the correlation matrix had to be altered, so its sampling error is unknown."
        )
    n_reported = sum(len(values.estimate) for values in reported(graph).values())
    if (size := max(count_parameters(graph), n_reported)) > MAX_PARAMETERS:
        raise _Withheld(f"the model has {size:,} values, and the limit is {MAX_PARAMETERS:,}.")
    if data.rows is not None and np.isnan(data.rows.sum()):
        seen = (~np.isnan(data.rows)).astype(np.float32)
        shared = seen.T @ seen
        if shared.min() < MIN_SHARED_ROWS:
            one, other = graph.names[graph.used][list(divmod(shared.argmin(), p))]
            raise _Withheld(f"{one!r} and {other!r} share fewer than {MIN_SHARED_ROWS} rows.")
    counts, adjusted = data.moments.pair_counts, data.design is not None
    # Under covariates a polychoric's influence is approximate, and explodes at an empty cell.
    if adjusted and isinstance(counts, np.ndarray) and counts.min() < 1:
        one, other = graph.names[graph.used][list(divmod(counts.argmin(), p))]
        raise _Withheld(
            f"a combination of answers to {one!r} and {other!r} is too rare to tell the error of "
            "their adjusted correlation."
        )


def _check_identified(model: Parameters) -> None:
    if len(directions := model.open_directions()):
        if (cases := heywood_columns(model.graph)).any():
            raise _Withheld(
                "the model is at its boundary, with no unique variance left for "
                f"{quoted(model.graph.names[cases])}."
            )
        names = np.concatenate([model.graph.latent_names, model.graph.names[model.graph.used]])
        ends = dict.fromkeys(names[[model.first[directions[0]], model.second[directions[0]]]])
        raise _Withheld(
            f"the model is not identified around {' and '.join(map(repr, ends))}, or is at its "
            "boundary there. A latent variable needs three members, or two and a link, and "
            "few edges among them."
        )


def _afford(operations: float) -> None:
    if operations > MAX_OPERATIONS:
        raise _Withheld(
            "for ordinal, incomplete or weighted data of this size they would take too long."
        )


def _sampling(model: Parameters, data: Prepared) -> Sampling:
    moments, n, p = data.moments, data.n_free, len(model.precision)
    df = p * (p + 1) // 2 - len(model)
    sandwich = Sandwich(model, moments.correlation)
    normal_errors = np.sqrt(sandwich.normal_variances / n)
    if data.rows is None:
        return Sampling("normal", _OF_A_MATRIX, std_errors=normal_errors)
    chosen, rows, scheme = sandwich_rows(data)
    why = ["the rows have weights"] * (scheme.weights is not None)
    why += ["the rows depend on one another"] * (scheme.clusters is not None)
    if data.correlation == "polychoric":
        why.append("the correlations are polychoric")
        of_pairs = polychoric_influence(data)
        spread = _pooled_spread(sandwich, lambda at: of_pairs(chosen[at]), scheme)
    elif np.isnan(rows.sum()):
        why.append("cells are missing")
        spread = _incomplete_spread(sandwich, rows, moments.correlation, scheme)
    else:
        spread = _product_spread(sandwich, rows, scheme)
        count = min(n, len(chosen))
        if scheme.plain and _normal_theory_holds(spread, model, moments.correlation, count, df):
            return Sampling("normal", _LIGHT_TAILS, std_errors=normal_errors)
    # Satterthwaite's: a variance that rests on a few rows widens its interval.
    excess = spread.fourth_moments / np.square(spread.variances) - 1
    units = scheme.n_units if scheme.clusters is None else scheme.n_even_units - 1
    return Sampling(
        "sandwich",
        "Standard errors are sandwich estimates and the chi-square is scaled, as "
        f"{' and as '.join(why or ['the rows are not Gaussian'])}.",
        scaling=spread.misfit / df if df else 1.0,
        baseline_scaling=spread.baseline_misfit / max(1, p * (p - 1) // 2),
        std_errors=np.sqrt(spread.variances / n),
        freedom=2 * min(n, units) / np.maximum(excess, 2.0),
    )


def _normal_theory_holds(
    spread: Spread, model: Parameters, correlation: Floats, n: int, df: int
) -> bool:
    """Whether normal theory has the chi-square right, and understates no score's variance."""
    lifted, first, second = model.lift(correlation), model.first, model.second
    expected = lifted[first, first] * lifted[second, second] + np.square(lifted[first, second])
    excess = spread.score_variances / expected - 1
    # 14 / n is the variance of one such ratio for Gaussian rows, at its largest.
    single = excess.max() < max(0.2, 5 * np.sqrt(14 / n))
    chi2 = df == 0 or abs(spread.misfit - df) < MATERIAL_SHIFT * np.sqrt(2 * df)
    return bool(excess.mean() < 0.15 and single and chi2)


def sandwich_rows(data: Prepared) -> tuple[Ints, Floats, Scheme]:
    """The rows to read the errors from: their numbers, standardised values and scheme."""
    assert data.rows is not None
    chosen, left = np.arange(n := data.n_rows), np.ones(n)
    if data.design is not None:
        # Adjusting shrinks each row by its leverage, which would pass for light or heavy tails.
        left = (1 - leverages(data.design) - 1 / n) * data.scheme.n_cases / (data.n_free - 1)
        chosen = chosen[left > 1e-6]
    chosen = chosen[data.scheme.at(chosen).some_rows(MAX_SANDWICH_ROWS)]
    rows = data.rows[chosen] - data.moments.mean
    rows /= data.moments.scale
    rows /= np.sqrt(left[chosen, None])
    return chosen, rows, data.scheme.at(chosen)


def _pooled_spread(sandwich: Sandwich, influence: Influence, scheme: Scheme) -> Spread:
    p = len(sandwich.model.precision)
    _afford((scheme.n_units * p + scheme.n_rows) * p**2)
    of_units = scheme.pooled(influence, p * p)
    return sandwich.spread(influence_batches(sandwich.model, of_units, scheme.n_units))


def _product_spread(sandwich: Sandwich, rows: Floats, scheme: Scheme) -> Spread:
    if scheme.plain:
        return sandwich.spread(product_batches(sandwich.model, rows))
    return _pooled_spread(sandwich, product_influence(rows, scheme.weights), scheme)


def _incomplete_spread(
    sandwich: Sandwich, rows: Floats, correlation: Floats, scheme: Scheme
) -> Spread:
    """The spread of the filled rows, times what the probes show that filling leaves out.

    Both sides of that ratio come from the same random signs, so most of their noise cancels.
    """
    missing, model = np.isnan(rows), sandwich.model
    _afford(
        30 * count_probes(missing) * (len(correlation) ** 3 + np.sum(missing.sum(axis=1) ** 3.0))
    )
    incomplete = Incomplete(rows, correlation, scheme)
    try:
        batches = [
            [matrix_batch(model, m[:, :-1, :-1]) for m in two] for two in incomplete.probes()
        ]
    except np.linalg.LinAlgError:
        raise _Withheld("too many cells are missing to determine every correlation.") from None
    exact, rough = (sandwich.spread(side) for side in zip(*batches, strict=True))
    filled = _product_spread(sandwich, incomplete.expected_rows, scheme)
    ratio = exact.variances / rough.variances
    saturated = len(model) == len(correlation) * (len(correlation) + 1) // 2
    return filled._replace(
        variances=filled.variances * ratio,
        fourth_moments=filled.fourth_moments * np.square(ratio),
        misfit=0.0 if saturated else filled.misfit * exact.misfit / rough.misfit,
        baseline_misfit=filled.baseline_misfit * exact.baseline_misfit / rough.baseline_misfit,
    )
