"""What a fit learned about the columns, and its use on new rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from lvggm._types import Bools, Floats
from lvggm.data.categories import Categories
from lvggm.data.correlate.missing import complete_rows
from lvggm.data.correlate.moments import row_slices
from lvggm.data.densities import gaussian_log_densities, interval_log_densities, log_cell_widths
from lvggm.data.precision import Precision
from lvggm.data.scheme import renumbered
from lvggm.data.slices import DENSE_CELLS, Rows, dense, drawn_rows, is_sparse
from lvggm.data.transform.counts import Counts
from lvggm.data.transform.covariates import Columns, Covariate, design_matrix, read_covariates
from lvggm.data.transform.ranks import Knots, apply_knots, smooth_scores
from lvggm.data.transform.transforms import TRANSFORMS, Changes, LogRatios, Transform
from lvggm.data.transform.variation import varied
from lvggm.errors import InputError

OnDemand = Precision | Callable[[], Precision]


@dataclass(frozen=True)
class Standardiser:
    """Takes rows to the model's standardised variables, in the order of these steps.

    Attributes
    ----------
    transform : of whole rows, on the columns that `transformed` marks.
    variation, cluster : "within" or "between", and the covariate that names the clusters.
    knots : each column's map to normal scores, under rank correlation.
    categories : the ordinal columns, by position. Their location is 0 and their scale 1.
    covariates, effects : the design's coding, and its effect on each column, q x p.
    location, scale : of what is left. Columns that are not `used` become 0.
    left_out : the positions of such columns by their reason, unless they are merely constant.
    """

    used: Bools
    location: Floats
    scale: Floats
    knots: list[Knots] | None = None
    categories: dict[int, Categories] = field(default_factory=dict)
    transform: Transform | None = None
    transformed: Bools | None = None
    covariates: tuple[Covariate, ...] = ()
    effects: Floats | None = None
    variation: str = "total"
    cluster: str | None = None
    left_out: dict[str, list[int]] | None = None

    @property
    def counts(self) -> Counts | None:
        return self.transform if isinstance(self.transform, Counts) else None

    def narrowed(self, among_used: Bools) -> Self:
        used = self.used.copy()
        used[used] = among_used
        return replace(self, used=used)

    def essentials(self) -> tuple[Bools, Self]:
        """The columns that matter once counts are residuals, and the remaining steps on those."""
        transformed = None if self.counts else self.transformed
        columns = self.used if transformed is None else transformed | self.used
        places = {old: new for new, old in enumerate(np.flatnonzero(columns).tolist())}
        return columns, replace(
            self,
            used=self.used[columns],
            location=self.location[columns],
            scale=self.scale[columns],
            knots=self.knots and [self.knots[old] for old in places],
            categories={places[j]: scale for j, scale in self.categories.items() if j in places},
            transform=None if transformed is None else self.transform,
            transformed=None if transformed is None else transformed[columns],
            effects=None if self.effects is None else self.effects[:, columns],
        )

    @property
    def transform_name(self) -> str | None:
        return self.transform.name if self.transform else None

    @property
    def reads_clusters(self) -> bool:
        """Whether a row's cluster matters to its cells."""
        changes = isinstance(self.transform, Changes)
        return self.cluster is not None and (changes or self.variation != "total")

    def off_their_scales(self, values: Rows) -> list[int]:
        """The ordinal columns that go past their ends by more than a rare next answer would."""
        if not self.categories:
            return []
        if is_sparse(values):
            values = dense(values[drawn_rows(values.shape[0], DENSE_CELLS // values.shape[1])])
        cells, off = self._apply_transform(values), []
        for column, (levels, _) in self.categories.items():
            beyond = np.abs(cells[:, column] - cells[:, column].clip(levels[0], levels[-1]))
            steps = beyond / np.diff(levels).max()
            if (steps > 2).any() or (steps > 0.5).sum() > max(2, len(steps) / 10):
                off.append(column)
        return off

    def expected_rows(
        self, values: Floats, precision: OnDemand, covariates: Columns | None = None
    ) -> Floats:
        """Standardised rows, in which a missing cell has its mean given the rest of its row.

        An ordinal cell has the mean of its interval. A callable `precision` is called only if a
        cell is missing.
        """
        values, shift = self._cells_and_shift(values, covariates)
        rows = self._standardise(apply_knots(values, self.knots) if self.knots else values, shift)
        for column, scale in self.categories.items():
            rows[:, column] = scale.means(
                values[:, column], None if shift is None else shift[:, column]
            )
        empty = np.isnan(rows).all(axis=1, where=self.used)
        rows[empty] = 0.0
        if np.isnan(rows.sum()):
            matrix = precision() if callable(precision) else precision
            for part in row_slices(rows):
                complete_rows(rows[part], matrix)
        return rows

    def log_densities(
        self, values: Floats, precision: Precision, covariates: Columns | None = None
    ) -> Floats:
        """Of each row's observed cells, in the units of `values` whatever the settings.

        They are conditional on the covariates, and for a series on the row before: its first row
        gets NaN. An answer's probability is spread over the width of its step on the scale.
        """
        cells, shift = self._cells_and_shift(values, covariates)
        scores, log_slopes = smooth_scores(cells, self.knots) if self.knots else (cells, 0.0)
        rows, observed = self._standardise(scores, shift), ~np.isnan(cells) & self.used
        log_slopes = np.zeros(rows.shape) + log_slopes - np.log(self.scale)
        # Log-ratios say nothing of a row's level, which adds the same to every column.
        unknown = self.used / self.scale if isinstance(self.transform, LogRatios) else None
        if self.categories:
            low, high = np.where(np.isnan(rows), -np.inf, rows), np.where(observed, rows, np.inf)
            for column, scale in self.categories.items():
                moved = 0.0 if shift is None else shift[:, column]
                intervals = np.array(scale.intervals(cells[:, column])) - moved
                low[:, column], high[:, column] = intervals
                log_slopes[:, column] = -log_cell_widths(scale, cells[:, column])
            used = self.used
            densities = interval_log_densities(
                low[:, used], high[:, used], np.asarray(precision)[used][:, used]
            )
        else:
            densities = gaussian_log_densities(rows, observed, precision, unknown)
        densities += log_slopes.sum(axis=1, where=observed)
        if self.reads_clusters:
            densities[~observed.any(axis=1)] = np.nan
        if self.transform:
            columns = self.transformed
            densities += self.transform.log_jacobians(values[:, columns], observed[:, columns])
        return densities

    def _apply_transform(self, values: Floats) -> Floats:
        if self.transform is None:
            return values
        cells = np.full(values.shape, np.nan)
        cells[:, self.transformed] = self.transform.apply(values[:, self.transformed])
        return cells

    def _cells_and_shift(
        self, values: Floats, covariates: Columns | None
    ) -> tuple[Floats, Floats | None]:
        cells, shift = self._apply_transform(values), None
        if self.effects is None and not self.reads_clusters:
            return cells, shift
        columns = read_covariates(covariates, len(values))
        if self.effects is not None:
            shift = design_matrix(self.covariates, columns) @ self.effects
        if self.cluster not in columns and self.variation != "total":
            raise InputError(
                f"The model is of the variation {self.variation} clusters, so the rows need their "
                f"column {self.cluster!r}."
            )
        if self.cluster not in columns or not self.reads_clusters:
            return cells, shift
        clusters = renumbered(columns[self.cluster]) + 1
        known = clusters > 0
        if isinstance(self.transform, Changes):
            known &= np.diff(clusters, prepend=-1) == 0
        cells = np.where(known[:, None], cells, np.nan)
        if self.variation == "total":
            return cells, shift
        if shift is not None:
            shift = varied(np.where(known[:, None], shift, np.nan), clusters, self.variation)
        return varied(cells, clusters, self.variation), shift

    def _standardise(self, scores: Floats, shift: Floats | None) -> Floats:
        rows = scores - self.location
        if shift is not None:
            rows -= shift
        rows /= self.scale
        rows[:, ~self.used] = 0.0
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Lists, numbers and texts alone."""
        transform = self.transform and {"name": self.transform.name} | vars(self.transform)
        categories = [{"column": c} | scale._asdict() for c, scale in self.categories.items()]
        stored = vars(self) | {"transform": transform, "categories": categories}
        # The first two are among the settings.
        skipped = ("variation", "cluster", *["left_out"] * (self.left_out is None))
        return _plain({key: stored[key] for key in stored if key not in skipped})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Raises ValueError, KeyError or TypeError if the parts do not fit together."""
        used = np.array(stored["used"], dtype=bool)
        p = len(used)
        scale = _numbers(stored, "scale", p)
        knots = stored["knots"] and [Knots(*_rising(k, Knots._fields, 0)) for k in stored["knots"]]
        categories = {
            int(entry["column"]): Categories(*_rising(entry, Categories._fields, 1))
            for entry in stored["categories"]
        }
        fits = len(knots or used) == p and all(0 <= column < p for column in categories)
        if used.ndim != 1 or not fits or (scale <= 0).any():
            raise ValueError("'used', 'knots', 'categories' or 'scale' does not fit the variables.")
        covariates = tuple(map(_covariate, stored["covariates"]))
        transform = transformed = None
        if stored["transform"]:
            transformed = _numbers(stored, "transformed", p).astype(bool)
            transform = _transform(stored["transform"], int(transformed.sum()))
        n_effects = sum(len(c.centre) for c in covariates) * (1 + isinstance(transform, Counts))
        effects = _numbers(stored, "effects", n_effects, p) if covariates else None
        location = _numbers(stored, "location", p)
        left_out = {
            str(why): [*map(int, at)] for why, at in dict(stored.get("left_out", {})).items()
        }
        if not all(0 <= j < p and not used[j] for at in left_out.values() for j in at):
            raise ValueError("'left_out' must list variables that are not used.")
        parts = knots, categories, transform, transformed, covariates, effects
        return cls(used, location, scale, *parts, left_out=left_out or None)


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _numbers(stored: dict[str, Any], key: str, *shape: int) -> Floats:
    numbers = np.array(stored[key], dtype=float)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError(f"{key!r} must hold {' x '.join(map(str, shape))} finite numbers.")
    return numbers


def _rising(stored: dict[str, Any], keys: tuple[str, ...], fewer: int) -> list[Floats]:
    """Two increasing lists, the second shorter by `fewer`."""
    size = max(1, len(stored[keys[0]]))
    lists = [_numbers(stored, keys[0], size), _numbers(stored, keys[1], size - fewer)]
    if any((np.diff(numbers) <= 0).any() for numbers in lists):
        raise ValueError(f"{keys[0]!r} and {keys[1]!r} must increase.")
    return lists


def _covariate(stored: dict[str, Any]) -> Covariate:
    levels = list(stored["levels"])
    centre = _numbers(stored, "centre", max(1, len(levels) - 1))
    return Covariate(str(stored["name"]), levels, centre, float(_numbers(stored, "unit")))


def _transform(stored: dict[str, Any], width: int) -> Transform:
    if stored["name"] not in TRANSFORMS:
        raise ValueError(f"The transform {stored['name']!r} is unknown.")
    if stored["name"] == Counts.name:
        means, weights = (_numbers(stored, key, width) for key in ("means", "weights"))
        numbers = [float(_numbers(stored, key)) for key in ("power", "dispersion", "limit")]
        if min(means.min(), weights.min(), *numbers) < 0:
            raise ValueError("The transform of counts holds a negative number.")
        return Counts(means, weights, *numbers)
    if stored["name"] != LogRatios.name:
        return Changes(stored["name"])
    shares, offsets = (_numbers(stored, key, width) for key in ("shares", "offsets"))
    return LogRatios(shares, offsets, _numbers(stored, "level", 2))
