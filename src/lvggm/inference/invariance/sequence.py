"""The configural, metric and scalar models, the items that break them, and the latent means."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from lvggm._types import Bools, Floats, Ints
from lvggm.data.checks import quoted
from lvggm.data.prepare import Prepared
from lvggm.errors import InputError
from lvggm.inference.invariance.joint import Joint, Pattern
from lvggm.inference.invariance.observed import Observed
from lvggm.inference.invariance.structure import Layout
from lvggm.inference.measures import Statistic, measures_of
from lvggm.inference.results import Assessment
from lvggm.inference.sampling import MAX_OPERATIONS
from lvggm.model.graph import Graph

MODELS = ("configural", "metric", "scalar")
ANCHORS = 2  # Fewer equal items cannot show that they are equal (Byrne and others, 1989).


class Group(NamedTuple):
    data: Prepared
    graph: Graph
    assessment: Assessment


class Invariance(NamedTuple):
    models: pd.DataFrame
    items: pd.DataFrame
    means: pd.DataFrame
    warnings: list[str]


class _Item(NamedTuple):
    """A column's parameters of one kind, which are tested together."""

    kind: str
    latent: int
    column: int
    places: Ints


def invariance(
    graph: Graph, groups: dict[str, Group], normal: bool, level: float, n_others: int
) -> Invariance:
    """Items are freed at `level`, shared with `n_others` tests. InputError gives an obstacle."""
    if np.any((graph.latent_precision == 0) & (graph.latent_covariance != 0)):
        raise InputError("With free latent covariances the model is not identified.")
    seen = [Observed(group.data) for group in groups.values()]
    used, freedom = seen[0].data.used, min(part.freedom for part in seen)
    layout = Layout(graph, used, seen[0].owners)
    if len(seen) ** 2 * layout.size**3 > MAX_OPERATIONS:
        raise InputError("For so many groups and variables it would take too long.")
    loose, equal_loadings, equal_intercepts = _patterns(layout, len(seen))
    items = _items(graph.labels[used], layout)
    cutoff = level / (len(items) + n_others)

    def fitted(pattern: Pattern, start: Floats) -> Joint | None:
        with suppress(np.linalg.LinAlgError):
            if (fit := Joint(layout, seen, pattern, start, normal)).converged:
                return fit
        return None

    def with_intercepts(fit: Joint) -> Joint | None:
        """The differences of the intercepts go into the latent means, as far as they can."""
        start, freed = fit.point.copy(), np.flatnonzero(equal_loadings.tied & ~fit.pattern.tied)
        for point, part in zip(start, fit.parts, strict=True):
            apart = point[layout.intercepts] - start[0, layout.intercepts]
            point[layout.means] = np.linalg.lstsq(part.loadings, apart)[0]
            point[layout.intercepts] -= part.loadings @ point[layout.means]
        return fitted(equal_intercepts.freeing(freed), start)

    def partial(fit: Joint, tested: list[_Item]) -> tuple[Joint, list[dict[str, Any]]]:
        while True:
            found = fit.by_group([item.places for item in tested])
            tests = [_equality(*values, list(groups), freedom) for values in found]
            worst = _worst(tested, tests, fit.pattern, cutoff)
            if not worst or not (
                freer := fitted(fit.pattern.freeing(np.concatenate(worst)), fit.point)
            ):
                return fit, tests
            fit = freer

    metric = fitted(equal_loadings, _start(layout, seen, [at.graph for at in groups.values()]))
    if metric is None:
        raise InputError("With equal loadings the model does not converge.")
    slopes = [item for item in items if item.kind != "intercept"]
    levels = [item for item in items if item.kind == "intercept"]
    last, tests = partial(metric, slopes)
    scalar, warnings = None, []
    withheld = "Scalar invariance and the latent means are withheld. "
    if graph.settings.variation == "within":
        warnings.append(f"{withheld}Deviations within clusters have no means to compare.")
    elif not all(part.has_means for part in seen):
        warnings.append(f"{withheld}The groups have no values of the covariates in common.")
    elif (scalar := with_intercepts(metric)) and (
        levelled := scalar if last is metric else with_intercepts(last)
    ):
        last, of_levels = partial(levelled, levels)
        tests += of_levels
    else:
        warnings.append(f"{withheld}With equal intercepts the model does not converge.")
    if warnings:
        scalar, levels = None, []
    fits = [metric, scalar] if scalar else [metric]
    models = _models(list(groups.values()), loose, fits, normal)
    means = _means(layout, fits[-1], freedom)
    means = means.join(
        (means if last is fits[-1] else _means(layout, last, freedom)).add_prefix("partial_")
    )
    means["df"] = freedom if np.isfinite(freedom) else np.nan
    if (improper := fits[-1].improper() | last.improper()).any():
        warnings.append(
            "A model with equal loadings gives a latent variance under 0, or a correlation beyond "
            f"1, in {quoted(np.array([*groups], object)[improper])}. It does not suit there, so "
            "its latent means and variances are withheld there."
        )
    names, latent = graph.names[used], graph.latent_names
    rows = [
        {"kind": item.kind, "source": latent[item.latent], "target": names[item.column]}
        | test
        | {"freed": not last.pattern.tied[item.places[0]]}
        for item, test in zip(slopes + levels, tests, strict=True)
    ]
    rows += [
        {"kind": "loading", "source": latent[k], "target": graph.names[i], "df": 0, "freed": False}
        for i, k in np.argwhere(graph.loadings * ~used[:, None])
    ]
    means.index = pd.MultiIndex.from_product([list(groups), latent], names=["group", "latent"])
    return Invariance(models, pd.DataFrame(rows), means.reset_index(), warnings)


def _patterns(layout: Layout, n_groups: int) -> list[Pattern]:
    """The first group sets the latent variables' origin and unit, and those of ordinal columns."""
    members, ordinal, later = layout.is_member, layout.n_cuts > 0, np.arange(n_groups)[:, None] > 0
    free = ~layout.mask(layout.variances, layout.means, layout.centres, layout.log_units)
    configural = Pattern(np.zeros(layout.size, bool), np.tile(free, (n_groups, 1)))

    def stricter(looser: Pattern, equal: Bools, freed: Bools) -> Pattern:
        return Pattern(looser.tied | equal, (looser.own | later & freed) & ~equal)

    # One threshold cannot give both a centre and a unit, so the unique variance is held as well.
    scales = layout.thresholds[members[layout.owners]], layout.diagonal[layout.n_cuts == 1]
    units = layout.mask(layout.variances, layout.centres[ordinal], layout.log_units[ordinal])
    metric = stricter(configural, layout.mask(layout.loadings, *scales), units)
    scalar = stricter(metric, layout.mask(layout.intercepts[members]), layout.mask(layout.means))
    return [configural, metric, scalar]


def _items(labels: Ints, layout: Layout) -> list[_Item]:
    """Past its first and last, a column's thresholds say how its answers are spaced."""
    loadings = zip(*layout.members, layout.loadings[:, None], strict=True)
    items = [_Item("loading", k, i, places) for i, k, places in loadings]
    for i, k in enumerate(labels):
        if k >= 0:
            items.append(_Item("intercept", k, i, layout.intercepts[[i]]))
            if len(inner := layout.thresholds[layout.owners == i][1:-1]):
                items.append(_Item("threshold", k, i, inner))
    return items


def _start(layout: Layout, seen: list[Observed], fits: list[Graph]) -> Floats:
    """Each group's own fit, in the units of the first."""
    start, owners = np.zeros((len(seen), layout.size)), layout.owners
    n_cuts, latents = layout.n_cuts, layout.members[1]
    tied, binary = n_cuts > 0, n_cuts == 1
    for point, part, fit in zip(start, seen, fits, strict=True):
        sparse, units = fit.sparse[fit.used][:, fit.used].toarray(), part.scale / seen[0].scale
        if part is not seen[0]:
            units[binary] = np.sqrt(sparse.diagonal() / start[0, layout.diagonal])[binary]
        apart = np.bincount(owners, seen[0].thresholds - units[owners] * part.thresholds, layout.p)
        centres = (part.mean - seen[0].mean) / seen[0].scale + tied * apart / n_cuts.clip(1)
        loadings = (fit.standardized_loadings[fit.used] * units[:, None])[layout.members]
        point[layout.loadings] = loadings
        first = start[0, layout.loadings]
        deviations = np.sqrt(np.bincount(latents, loadings**2) / np.bincount(latents, first**2))
        covariance = fit.latent_correlation * np.outer(deviations, deviations)
        point[layout.covariances] = covariance[layout.links]
        point[layout.sparse] = (sparse / np.outer(units, units))[layout.edges]
        point[layout.intercepts] = point[layout.centres] = centres
        point[layout.log_units], point[layout.thresholds] = np.log(units), part.thresholds
    return start


def _models(groups: list[Group], loose: Pattern, fits: list[Joint], normal: bool) -> pd.DataFrame:
    """The configural model is the groups' own fits, and each further one adds its rise to it."""
    own = pd.DataFrame([group.assessment.fit_measures for group in groups])
    sizes, p = np.array([group.data.n_free for group in groups]), len(groups[0].data.ordinal)
    raw = -sizes * [np.linalg.slogdet(group.data.moments.correlation)[1] for group in groups]
    chance = raw / own.baseline_chi2 * own.baseline_df
    if normal:
        own, chance = own.assign(chi2=own.chi2_unscaled, scaling=1.0), own.baseline_df
    baseline = Statistic(raw.sum(), chance.sum(), int(own.baseline_df.sum()), raw.sum())
    total = Statistic(
        own.chi2 @ own.scaling, own.df @ own.scaling, int(own.df.sum()), own.chi2_unscaled.sum()
    )
    totals, srmrs = [total], [own.srmr * np.sqrt((p + 1) / (p + 3))]  # Means are residuals too.
    for looser, fit in zip([loose, fits[0].pattern], fits, strict=False):
        rise, df = max(0.0, fit.chi2 - total.ratio), looser.size - fit.pattern.size
        total = Statistic._make(
            a + b for a, b in zip(total, (rise, fit.chance_beyond(looser), df, rise), strict=True)
        )
        totals.append(total)
        srmrs.append([part.srmr for part in fit.parts])
    table = pd.DataFrame(
        measures_of(total, baseline, sizes.mean(), np.average(srmr, weights=sizes))
        for total, srmr in zip(totals, srmrs, strict=True)
    )
    rises = pd.DataFrame(totals).diff()
    chi2 = rises.raw * rises.df / rises.chance
    changes = {
        "model": MODELS[: len(totals)],
        **{name: table.pop(name) for name in ("chi2", "df", "cfi", "rmsea", "srmr")},
        "chi2_change": chi2,
        "df_change": rises.df,
        "p_value": special.chdtrc(rises.df, chi2),
    }
    changes |= {f"{name}_change": changes[name].diff() for name in ("cfi", "rmsea")}
    table = table.assign(method="normal" if normal else "sandwich")
    return pd.DataFrame(changes).join(table)


def _equality(
    values: Floats, covariance: Floats, groups: list[str], freedom: float
) -> dict[str, Any]:
    """Wald's test, with the values and errors of the block's parameter that differs most."""
    n, size = values.shape
    contrasts = np.kron(np.eye(n)[1:] - np.eye(n)[0], np.eye(size))
    tolerance = 1e-7 * covariance.diagonal().max()
    spread = contrasts @ covariance @ contrasts.T
    inverse, df = linalg.pinvh(spread, atol=tolerance, return_rank=True)
    apart = contrasts @ values.ravel()
    chi2 = apart @ inverse @ apart if df else np.nan
    statistic, shown = chi2 / max(df, 1), np.ptp(values, axis=0).argmax()
    errors = np.sqrt(covariance.diagonal().clip(0)).reshape(n, size)
    tail = special.chdtrc(df, chi2) if freedom == np.inf else special.fdtrc(df, freedom, statistic)
    return {
        **{f"estimate_{name}": values[at, shown] for at, name in enumerate(groups)},
        **{f"std_error_{name}": errors[at, shown] for at, name in enumerate(groups)},
        "statistic": statistic,
        "df": df,
        "p_value": tail,
    }


def _worst(
    items: list[_Item], tests: list[dict[str, Any]], pattern: Pattern, cutoff: float
) -> list[Ints]:
    """Of each latent variable, the tied item that differs most: it makes the others seem to."""
    tied = [pair for pair in zip(items, tests, strict=True) if pattern.tied[pair[0].places[0]]]
    kinds = [(item.kind, item.latent) for item, _ in tied]
    worst: dict[int, Ints] = {}
    for item, test in sorted(tied, key=lambda pair: (pair[1]["p_value"], -pair[1]["statistic"])):
        spare = item.kind == "threshold" or kinds.count((item.kind, item.latent)) > ANCHORS
        if spare and test["p_value"] < cutoff:
            worst.setdefault(item.latent, item.places)
    return list(worst.values())


def _means(layout: Layout, fit: Joint, freedom: float) -> pd.DataFrame:
    """By group, then by latent variable. A variance's interval is made on the log scale."""
    found = list(fit.by_group([*np.append(layout.means, layout.variances)[:, None]]))
    values = np.array([value[:, 0] for value, _ in found])
    errors = np.sqrt(np.clip([covariance.diagonal() for _, covariance in found], 0, None))
    errors[:, 0] = np.nan  # The first group's are 0 and 1 by definition.
    values[:, fit.improper()] = errors[:, fit.improper()] = np.nan
    if not fit.pattern.own[:, layout.means].any():
        values[: layout.h] = errors[: layout.h] = np.nan
    (mean, variance), (error, variance_error) = (
        table.reshape(2, layout.h, -1).mT.reshape(2, -1) for table in (values, errors)
    )
    quantile = special.stdtrit(freedom, 0.975)
    reach = np.exp(np.minimum(quantile * variance_error / variance, 50))
    return pd.DataFrame(
        {
            "mean": mean,
            "std_error": error,
            "ci_low": mean - quantile * error,
            "ci_high": mean + quantile * error,
            "variance": variance,
            "variance_std_error": variance_error,
            "variance_ci_low": variance / reach,
            "variance_ci_high": variance * reach,
        }
    )
