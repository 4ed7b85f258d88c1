"""Covariates such as age, site or batch: their coding, and removing their effect."""

import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lvggm._types import Floats, Texts
from lvggm.data.checks import check_rows, listing, quoted
from lvggm.data.remarks import Remarks
from lvggm.data.roles import names_an_id, names_units
from lvggm.data.scheme import mean_and_deviation, part_of, scatter
from lvggm.data.transform.variation import cluster_means
from lvggm.errors import DataWarning, InputError

# Whole numbers with this few values, and this many rows to each, may be codes of sites.
_MOST_CODES, _ROWS_PER_CODE = 20, 10
# More numbers are codes if their means are rough: by two standard errors of one column's
# roughness, which is this over the root of their number, and by this share of the variance.
_ROUGH, _SHARE = 4.0, 0.02
_MOST_LEVELS = 0.75  # For each row.
_MOST_EFFECTS, _MOST_CELLS = 2000, 1e8  # A design that is past both would take many minutes.
_NO_SPREAD = 1e-10  # Of a direction of the design, relative to the widest.
_ROWS_FOR_GAIN = 20  # So many that a resample or a holdout keeps several.
GAIN = "(gain)"  # Each covariate has a second effect, in proportion to the column of this name.

Columns = Any  # Covariates by name: a dict of arrays, or a DataFrame.


class Covariate(NamedTuple):
    """One covariate's coding.

    Attributes
    ----------
    levels : texts or numbers, each with an effect of its own; none for a linear effect.
    centre, unit : what standardises its columns of the design.
    """

    name: str
    levels: list[Any]
    centre: Floats
    unit: float

    def design(self, cells: Floats | Texts) -> Floats:
        """Its columns of the design. A missing cell or an unknown level has the mean effect."""
        return np.nan_to_num((self._coded(cells) - self.centre) / self.unit)

    def describe(self) -> str:
        return f"{self.name!r} ({f'{len(self.levels)} levels' if self.levels else 'linear'})"

    def _coded(self, cells: Floats | Texts) -> Floats:
        if self.levels and isinstance(self.levels[0], str):
            return self._indicators([_label(cell) for cell in cells])
        try:
            numbers = cells.astype(float)
        except ValueError as error:
            raise InputError(f"The covariate {self.name!r} must hold numbers: {error}.") from None
        if not self.levels:
            return numbers[:, None]
        # A number between two levels gets an effect between theirs.
        peaks = np.eye(len(self.levels))[1:]
        return np.column_stack([np.interp(numbers, self.levels, peak) for peak in peaks])

    def _indicators(self, labels: list[str | None]) -> Floats:
        codes = {level: code for code, level in enumerate(self.levels)}
        if unknown := sorted({label for label in labels if label is not None} - codes.keys()):
            warnings.warn(
                f"The covariate {self.name!r} has levels that the fit did not see: "
                f"{quoted(unknown)}. Their rows get its mean effect.",
                DataWarning,
                stacklevel=2,
            )
        table = np.vstack((np.eye(len(codes)), np.full(len(codes), np.nan)))[:, 1:]
        return table[[codes.get(label, -1) for label in labels]]


def _label(cell: object) -> str | None:
    """One spelling for 2, 2.0 and '2'; None for a missing cell."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return None if np.isnan(float(cell)) else f"{float(cell):.15g}"
    return None if cell is None else str(cell)


def read_covariates(columns: Columns | None, n_rows: int) -> dict[str, Floats | Texts]:
    """Numeric covariates as floats with NaN, the others as objects with None."""
    if columns is None:
        return {}
    import pandas as pd

    found: dict[str, Floats | Texts] = {}
    for name, given in columns.items():
        cells = pd.Series(given)
        if len(cells) != n_rows:
            raise InputError(f"The covariate {name!r} has {len(cells)} rows, the table {n_rows}.")
        if cells.dtype.kind == "M":
            cells = (cells - pd.Timestamp(0, tz=cells.dt.tz)) / pd.Timedelta(days=1)
        if cells.dtype.kind not in "iuf":
            found[str(name)] = cells.astype(object).to_numpy(na_value=None)
        elif np.isinf(numbers := cells.to_numpy(float, na_value=np.nan)).any():
            raise InputError(f"Found infinity in {name!r}.")
        else:
            found[str(name)] = numbers
    return found


def code_covariates(
    columns: dict[str, Floats | Texts],
    values: Floats,
    weights: Floats | None,
    remarks: Remarks,
    cluster: str | None,
) -> tuple[Covariate, ...]:
    coded = {
        name: _fit_covariate(name, cells, values, weights, name == cluster)
        for name, cells in columns.items()
    }
    if constant := [name for name, covariate in coded.items() if covariate is None]:
        remarks.warn(f"A constant covariate has no effect to remove: {quoted(constant)}.")
    covariates = tuple(covariate for covariate in coded.values() if covariate is not None)
    if covariates:
        remarks.note(f"Adjusted for {listing(covariate.describe() for covariate in covariates)}.")
    return covariates


def _fit_covariate(
    name: str, cells: Floats | Texts, values: Floats, weights: Floats | None, is_cluster: bool
) -> Covariate | None:
    """The coding of a covariate with no missing cell; None if it is constant."""
    levels: list[Any]
    if cells.dtype == object:
        levels = sorted({str(_label(cell)) for cell in cells})
    else:
        levels = np.unique(cells).tolist()
        whole = all(level.is_integer() for level in levels)
        repeated = whole and len(levels) <= _MOST_LEVELS * len(cells)
        coded = is_cluster or names_an_id(name) or len(levels) < 2
        if not (coded or (repeated and (names_units(name) or _are_codes(cells, values)))):
            centre, unit = mean_and_deviation(cells.astype(float)[:, None], weights)
            return Covariate(name, [], centre, float(unit[0]))
    if len(levels) > max(2, _MOST_LEVELS * len(cells)):
        raise InputError(
            f"The covariate {name!r} has {len(levels):,} levels in {len(cells):,} rows, so "
            "adjusting for it would leave nothing. Is it an id, or numbers stored as text?"
        )
    if len(levels) > _MOST_EFFECTS and len(levels) * len(cells) > _MOST_CELLS:
        raise InputError(
            f"The covariate {name!r} has too many levels ({len(levels):,}) to give each an effect. "
            "Pass it to --cluster with --variation within (in Python, variation='within' and "
            "fit(X, cluster=...))."
        )
    if len(levels) < 2:
        return None
    shares = np.average(Covariate(name, levels, np.zeros(1), 1.0).design(cells), 0, weights)
    return Covariate(name, levels, shares, 1.0)


def _are_codes(cells: Any, values: Floats) -> bool:
    """Whether whole numbers name people or sites. An amount's effect changes smoothly instead."""
    levels, codes = np.unique(cells, return_inverse=True)
    if len(levels) <= min(_MOST_CODES, len(cells) / _ROWS_PER_CODE):
        return True
    if len(levels) < 3:
        return False
    found = cluster_means(some := values[:, :: 1 + values.shape[1] // 50], codes)
    # How far each mean lies off the line between its neighbours, in standard errors.
    after = (np.diff(levels)[:-1] / (levels[2:] - levels[:-2]))[:, None]
    sides = ((1 - after, slice(-2)), (-1.0, slice(1, -1)), (after, slice(2, None)))
    off = sum(share * found.means[at] for share, at in sides)
    variances = sum(share**2 / found.counts[at].clip(1) for share, at in sides)
    ratios = off**2 / variances / found.within(some, codes).clip(1e-100)
    excess = np.nansum(ratios) / max(1, np.isfinite(ratios).sum()) - 1
    return bool(excess > max(_ROUGH / np.sqrt(len(levels)), _SHARE * len(cells) / len(levels)))


def design_matrix(covariates: Iterable[Covariate], columns: dict[str, Floats | Texts]) -> Floats:
    covariates = list(covariates)
    if absent := [covariate.name for covariate in covariates if covariate.name not in columns]:
        raise InputError(f"The model was adjusted for {quoted(absent)}, which these rows lack.")
    design = np.hstack([covariate.design(columns[covariate.name]) for covariate in covariates])
    return np.hstack((design, design * columns[GAIN][:, None])) if GAIN in columns else design


def design_to_fit(
    covariates: tuple[Covariate, ...], columns: dict[str, Floats | Texts], gain: Floats | None
) -> Floats | None:
    """As `design_matrix`, without the second effects that few rows tell of, which stay at 0.

    That of a level with one row would be an effect of the gain itself on all other rows.
    """
    design = design_matrix(covariates, columns) if covariates else None
    if design is None or gain is None:
        return design
    second = design * gain[:, None]
    own = second - design @ regress(second, design)
    sizes, directions = np.linalg.eigh(scatter(own - own.mean(axis=0), None))
    told = directions[:, sizes > _ROWS_FOR_GAIN * gain.var()]
    return np.hstack((design, second @ (told @ told.T)))


def refuse_explained(values: Floats, design: Floats, names: Texts) -> None:
    check_rows(max(0, len(design) - design.shape[1]), " beyond those that the covariates use up")
    left = np.nanstd(values - design @ regress(values, design), axis=0)
    if (explained := left < 1e-7 * np.nanstd(values, axis=0)).any():
        raise InputError(
            f"The covariates determine {quoted(names[explained])}, so adjusting leaves nothing of "
            "it. Leave the column out (--exclude), or adjust for less."
        )


def warn_of_small_levels(design: Floats, remarks: Remarks) -> None:
    """For ordinal columns: a probit with many effects overstates what the columns share."""
    if len(design) < _ROWS_PER_CODE * design.shape[1]:
        remarks.warn(
            f"The covariates have {design.shape[1]:,} effects for {len(design):,} rows. With under "
            f"{_ROWS_PER_CODE} rows for each, the loadings and omega of ordinal items come out too "
            "high, binary ones most. Merge small levels, or use Pearson's correlations."
        )


def rows_left(design: Floats) -> int:
    """Each effect that can be estimated uses up a row."""
    centred = design - design.mean(axis=0)
    rank = np.linalg.matrix_rank(centred.T @ centred, rtol=_NO_SPREAD, hermitian=True)
    return len(design) - int(rank)


def gram_inverse(centred: Floats) -> Floats:
    """Of a centred design, over the effects that can be estimated."""
    return np.asarray(np.linalg.pinv(centred.T @ centred, rtol=_NO_SPREAD, hermitian=True), float)


def leverages(design: Floats) -> Floats:
    """The share of each row that the effects use up."""
    centred = design - design.mean(axis=0)
    return np.vecdot(centred @ gram_inverse(centred), centred)


def regress(values: Floats, design: Floats, weights: Floats | None = None) -> Floats:
    """Least-squares effects of the design on each column's observed cells, q x p."""
    effects, missing = np.empty((design.shape[1], values.shape[1])), np.isnan(values)
    whole = ~missing.any(axis=0)
    effects[:, whole] = _slopes(values[:, whole], design, weights)
    for column in np.flatnonzero(~whole):
        seen = ~missing[:, column]
        effects[:, column] = _slopes(values[seen, column], design[seen], part_of(weights, seen))
    return effects


def _slopes(values: Floats, design: Floats, weights: Floats | None) -> Floats:
    centred = design - np.average(design, axis=0, weights=weights)
    gram = scatter(centred, weights)
    if weights is not None:
        centred *= weights[:, None]
    # The ridge settles a level that is absent or repeats another covariate.
    gram[np.diag_indices_from(gram)] += 1e-12 * len(design)
    return np.linalg.solve(gram, centred.T @ (values - values.mean(axis=0)))
