"""Fit measures, defined as in lavaan. Scaled, they are its Satorra-Bentler and robust ones."""

from typing import NamedTuple

import numpy as np
from scipy import special

from lvggm._types import Floats
from lvggm.data.correlate.conditional import conditional_correlations
from lvggm.data.correlate.moments import split_covariance
from lvggm.data.correlate.ordinal import ordinal_moments
from lvggm.data.prepare import Prepared
from lvggm.inference.parameters import count_parameters
from lvggm.inference.sampling import MATERIAL_SHIFT, MAX_SANDWICH_ROWS, Sampling
from lvggm.model.graph import Graph

_RMSEA_TAIL = 0.05
_LEVEL, _REJECTED_ANYWAY = 0.05, 0.01
# Where pairwise estimates needed a repair, a true model's chi-square can be this much too high.
_REPAIRED_INFLATION = 1.1
# Past this the noncentral chi-square is as good as Gaussian, and its series is slow.
_GAUSSIAN_CHI2 = 1e5


ADEQUACY = ("kmo", "bartlett_chi2", "bartlett_p_value")


class Statistic(NamedTuple):
    """A chi-square before scaling, its mean under a true model, and the plain likelihood ratio."""

    raw: float
    chance: float
    df: int
    ratio: float

    @property
    def scaling(self) -> float:
        return self.chance / self.df if self.df else self.chance + 1.0  # NaN stays NaN.

    @property
    def chi2(self) -> float:
        return self.raw / self.scaling


def fit_measures(
    graph: Graph, data: Prepared, srmr: float, sampling: Sampling
) -> tuple[dict[str, float], list[str]]:
    """The measures, and notes on any that are withheld here."""
    p, n = len(data.moments.matrix), data.n_free
    df, baseline_df = p * (p + 1) // 2 - count_parameters(graph), p * (p - 1) // 2
    ratio = chi2 = baseline = np.nan
    inflation = 1.0
    if sampling.method != "withheld":
        correlation = data.moments.correlation
        baseline = -n * np.linalg.slogdet(correlation)[1]
        precision = np.asarray(graph.precision_among(graph.used))
        trace = np.vdot(precision, correlation)
        ratio = chi2 = max(0.0, baseline + n * (trace - p - graph.log_determinant)) if df else 0.0
        if data.moments.pair_counts is not None:
            # The noise of polychoric and EM estimates inflates the likelihood ratio by more than
            # the scaling takes out, but not its quadratic approximation.
            quadratic = n * _distance(precision, correlation)
            chi2 = min(ratio, quadratic)
            if df and (unrepaired := _unrepaired(data)) is not None:
                # A repair removes noise that the scaling counts on, which would hide misfit.
                chi2 = max(0.0, chi2 + n * _distance(precision, unrepaired) - quadratic)
                inflation = _REPAIRED_INFLATION
        else:
            worth = n if data.scheme.plain else max(p + 2, round(n / sampling.scaling))
            inflation = _inflation(worth, p)
    model = Statistic(chi2, sampling.scaling * df, df, ratio)
    chance = sampling.baseline_scaling * baseline_df
    measures = measures_of(model, Statistic(baseline, chance, baseline_df, baseline), n, srmr)
    p_value, notes = _p_value(measures["chi2"], df, inflation)
    test = {"chi2": measures["chi2"], "df": df, "p_value": float(p_value)}
    return test | measures | {"n": data.scheme.n_cases}, notes


def measures_of(model: Statistic, baseline: Statistic, n: float, srmr: float) -> dict[str, float]:
    """Of several groups, `n` is their mean size."""
    df, baseline_df = model.df, baseline.df
    rmsea, cfi, tli = _indices(
        model.raw - model.chance, df, baseline.raw - baseline.chance, baseline_df, n
    )
    unscaled = _indices(model.ratio - df, df, baseline.ratio - baseline_df, baseline_df, n)
    low, high = (
        np.sqrt(model.scaling * _noncentrality(model.chi2, df, below) / (n * max(df, 1)))
        for below in (1 - _RMSEA_TAIL, _RMSEA_TAIL)
    )
    measures = {
        "rmsea": rmsea,
        "rmsea_low": low,
        "rmsea_high": high,
        "cfi": cfi,
        "tli": tli,
        "srmr": srmr,
        "scaling": model.scaling,
        "baseline_chi2": baseline.chi2 if baseline_df else 0.0,
        "chi2_unscaled": model.ratio,
        **dict(zip(("rmsea_unscaled", "cfi_unscaled", "tli_unscaled"), unscaled, strict=True)),
    }
    floats = {name: float(value) for name, value in measures.items()}
    return {"chi2": float(model.chi2), "df": df, **floats, "baseline_df": baseline_df}


def adequacy(data: Prepared) -> dict[str, float]:
    """Kaiser, Meyer and Olkin's measure, and Bartlett's test that no two variables correlate."""
    p, kmo, chi2 = len(data.moments.matrix), np.nan, np.nan
    if p > 1 and not data.moments.shrinkage and data.moments.n_samples > p:
        correlation = data.moments.correlation
        partial = split_covariance(np.asarray(np.linalg.inv(correlation), float))[1]
        plain, given_rest = (np.square(np.triu(m, 1)).sum() for m in (correlation, partial))
        kmo = plain / (plain + given_rest) if plain else np.nan
        n = data.moments.n_samples if data.scheme.plain else data.worth.n
        rows = n - 1 - (2 * p + 5) / 6
        chi2 = max(0.0, -rows * np.linalg.slogdet(correlation)[1])
    values = kmo, chi2, special.chdtrc(p * (p - 1) / 2, chi2)
    return dict(zip(ADEQUACY, map(float, values), strict=True))


def _unrepaired(data: Prepared) -> Floats | None:
    """The polychoric correlations as estimated pair by pair, if the fit saw repaired ones."""
    sample, known, moments = data.sample, data.standardiser, data.moments
    # A long table has little noise to repair, and would pay most for the second pass.
    if sample is None or data.rows is None or not sample.items or data.n_rows > MAX_SANDWICH_ROWS:
        return None
    categories = dict(zip(sample.items, known.categories.values(), strict=True))
    design, weights = sample.design, sample.scheme.weights
    if design is None or known.effects is None:
        pairwise = ordinal_moments(sample.values, categories, weights).correlation
    else:
        rows, effects = (data.rows - moments.mean) / moments.scale, known.effects[:, known.used]
        pairwise = conditional_correlations(rows, categories, design, effects, weights).correlation
    return None if np.allclose(pairwise, moments.correlation, atol=1e-6) else pairwise


def _distance(precision: Floats, correlation: Floats) -> float:
    whitened = precision @ correlation - np.eye(len(precision))
    return float(np.vdot(whitened, whitened.T)) / 2


def _indices(
    excess: float, df: int, baseline_excess: float, baseline_df: int, n: float
) -> tuple[float, float, float]:
    """RMSEA, CFI and TLI, from how far each chi-square exceeds what chance gives."""
    if np.isnan(excess):
        return np.nan, np.nan, np.nan
    if df == 0:
        return 0.0, 1.0, 1.0
    worst = max(excess, baseline_excess)
    cfi = 1 - excess / worst if excess > 0 else 1.0
    tli = 1 - (excess / df) / (baseline_excess / baseline_df) if baseline_excess > 0 else np.nan
    return np.sqrt(max(excess, 0.0) / (n * df)), cfi, tli


def _noncentrality(chi2: float, df: int, below: float) -> float:
    """The one that puts a share `below` of the distribution under `chi2`; 0 if none does."""
    if np.isnan(chi2):
        return np.nan
    if df == 0:
        return 0.0
    if chi2 < _GAUSSIAN_CHI2:
        return special.chndtrinc(chi2, df, below) if special.chdtr(df, chi2) > below else 0.0
    z = special.ndtri(below)  # Solves chi2 = df + x + z √(2 df + 4 x).
    if chi2 <= df + z * np.sqrt(2 * df):
        return 0.0
    return chi2 - df + 2 * z**2 - z * np.sqrt(4 * (chi2 + z**2) - 2 * df)


def _inflation(n: int, p: int) -> float:
    """The exact mean likelihood ratio of a true Gaussian model without parameters, over its df."""
    halves = (n - 1 - np.arange(p)) / 2
    return -n * np.sum(special.digamma(halves) - np.log((n - 1) / 2)) / (p * (p + 1) / 2)


def _p_value(chi2: float, df: int, inflation: float) -> tuple[float, list[str]]:
    """Withheld where few rows inflate the chi-square enough to decide the test."""
    if np.isnan(chi2):
        return np.nan, []
    if df == 0:
        return np.nan, ["The model has as many parameters as the data: its fit cannot be tested."]
    material = (inflation - 1) * df > MATERIAL_SHIFT * np.sqrt(2 * df)
    p_value, corrected = special.chdtrc(df, [chi2, chi2 / inflation])
    if material and p_value < _LEVEL and corrected > _REJECTED_ANYWAY:
        return np.nan, [
            "The p-value is withheld: with so few rows for each variable the chi-square is too "
            "large even for a true model, and that alone could make it significant here."
        ]
    return p_value, []
