"""What inference returns: plain records, each of which goes to JSON and back."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from lvggm._types import Floats, Ints


def _stored(value: Any) -> Any:
    """As dicts and lists. NaN becomes None, since JSON has no NaN."""
    if isinstance(value, np.ndarray | pd.Series):
        return [None if cell != cell else cell for cell in value.tolist()]
    if isinstance(value, Intervals):
        return _stored(vars(value))
    if isinstance(value, dict | pd.DataFrame):
        return {key: _stored(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return list(map(_stored, value))
    return None if value != value else value


@dataclass(frozen=True)
class Intervals:
    """Entries (`rows`, `columns`) of a matrix, with 95% intervals. NaN marks what is withheld.

    `freedom` is the degrees of freedom of each standard error; NaN also under normal theory.
    """

    rows: Ints
    columns: Ints
    estimate: Floats
    std_error: Floats
    ci_low: Floats
    ci_high: Floats
    freedom: Floats

    def places(self) -> dict[tuple[int, int], int]:
        """Where each entry stands. A pair has its lower index as the row."""
        held = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        return {entry: number for number, entry in enumerate(held)}

    def at(self, rows: Ints, columns: Ints) -> dict[str, Floats]:
        """A table's three columns for these entries."""
        place = self.places()
        order = [place[entry] for entry in zip(rows.tolist(), columns.tolist(), strict=True)]
        return {name: getattr(self, name)[order] for name in ("std_error", "ci_low", "ci_high")}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        kinds = {"rows": np.intp, "columns": np.intp}
        return cls(**{key: np.array(stored[key], kinds.get(key, float)) for key in stored})


class Mend(NamedTuple):
    """An absent edge, loading or link. Its ends count the latent variables, then all columns."""

    source: int
    target: int
    drop: float  # Of the chi-square.
    partial_correlation: float


_INTERVALS = ("loadings", "edges", "correlations")
_VECTORS = ("communalities", "variance_explained", "omega", "alpha", "ave", "htmt")
_LATER = ("alpha", "ave", "htmt")  # The first saved models of version 2 have none.


@dataclass(frozen=True)
class Assessment:
    """How well one level of a graph fits, and how precisely it is estimated.

    Indices run over all columns; one that was left out has NaN.

    Attributes
    ----------
    method : "normal", "sandwich", or "withheld" or "skipped" if there are no standard errors.
    fit_measures : NaN marks a measure that is withheld or undefined.
    notes : sentences on the method, and the reason for anything withheld.
    loadings : standardised loadings, as (variable, latent variable).
    edges : partial correlations.
    correlations : of every pair of latent variables.
    residuals : the data's correlations less the model's; None for a very wide table.
    largest_residuals : (variable, variable, residual), largest first.
    firmness : the mean chance that a member would be closest to its own group in a resample.
    omega, alpha : of each latent variable's sum. Where `alpha` is None, `omega` is the squared
        correlation with the standardised sum, of the Gaussian variables behind any answers.
    ave, htmt : average variance extracted, and each pair's heterotrait-monotrait ratio.
    mends : the largest modification indices.
    """

    method: str
    fit_measures: dict[str, float]
    notes: tuple[str, ...]
    loadings: Intervals
    edges: Intervals
    correlations: Intervals
    communalities: Floats
    variance_explained: Floats
    omega: Floats
    residuals: Floats | None
    largest_residuals: tuple[tuple[int, int, float], ...]
    firmness: float = np.nan
    alpha: Floats | None = None
    ave: Floats | None = None
    htmt: Floats | None = None  # In the order of `correlations`.
    mends: tuple[Mend, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        held = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.residuals is not None:
            held["residuals"] = self.residuals[np.triu_indices(len(self.residuals))]
        return _stored({k: v for k, v in held.items() if v is not None or k not in _LATER})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {name: Intervals.from_dict(stored[name]) for name in _INTERVALS}
        for name in _VECTORS:
            if name in stored or name not in _LATER:
                parts[name] = np.array(stored[name], float)
        residuals = None
        if stored["residuals"] is not None:
            p = len(stored["communalities"])
            residuals, upper = np.empty((p, p)), np.triu_indices(p)
            residuals[upper] = residuals.T[upper] = np.array(stored["residuals"], float)
        return cls(
            method=stored["method"],
            fit_measures={k: np.nan if v is None else v for k, v in stored["fit_measures"].items()},
            notes=tuple(stored["notes"]),
            residuals=residuals,
            largest_residuals=tuple((i, j, value) for i, j, value in stored["largest_residuals"]),
            firmness=float(np.array(stored.get("firmness"), float)),
            mends=tuple(Mend(*mend) for mend in stored.get("mends", ())),
            **parts,
        )


@dataclass(frozen=True)
class Comparison:
    """One graph in several groups.

    Attributes
    ----------
    table : a row for each value that was tested, smallest p-value first.
    fit : a row of fit measures for each group.
    notes : sentences on any group that was not tested, and lastly on the method.
    invariance : a row for the configural, the metric and the scalar model; None if withheld.
    means : a row for each group and latent variable; None like `invariance`.
    """

    table: pd.DataFrame
    fit: pd.DataFrame
    notes: tuple[str, ...]
    invariance: pd.DataFrame | None = None
    means: pd.DataFrame | None = None

    def to_dict(self) -> dict[str, Any]:
        frames = {key: held for key, held in vars(self).items() if isinstance(held, pd.DataFrame)}
        return _stored(frames | {"notes": self.notes})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        keys = [key for key in ("table", "fit", "invariance", "means") if stored.get(key)]
        return cls(**{key: _frame(stored[key]) for key in keys}, notes=tuple(stored["notes"]))


def _frame(stored: dict[str, list[Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(
        {name: [np.nan if v is None else v for v in cells] for name, cells in stored.items()}
    )
    whole = frame.select_dtypes("integer").columns.difference(["n", "df", "baseline_df"])
    return frame.astype(dict.fromkeys(whole, float))  # A file does not tell 1 from 1.0.
