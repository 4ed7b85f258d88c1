"""Transforms of whole rows: log-ratios for shares, and changes for series."""

from dataclasses import dataclass

import numpy as np

from lvggm._types import Bools, Floats, Texts
from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.data.transform.counts import Counts
from lvggm.errors import InputError

CHANGES = ("diff", "log-returns")
TRANSFORMS = ("counts", "clr", *CHANGES)


@dataclass(frozen=True)
class Changes:
    """Each row less the one before it, in values ("diff") or in logs ("log-returns")."""

    name: str

    def apply(self, values: Floats) -> Floats:
        """The first row has no change: it becomes missing."""
        series = values if self.name == "diff" else _logs(values, self.name)
        return np.diff(series, axis=0, prepend=np.nan)

    def log_jacobians(self, values: Floats, observed: Bools) -> Floats:
        """What takes a row's log-density to the units of `values`, given the row before."""
        logs = np.zeros(values.shape) if self.name == "diff" else np.log(values)
        jacobians = -logs.sum(axis=1, where=observed)
        jacobians[:1] = np.nan
        return jacobians


@dataclass(frozen=True)
class LogRatios:
    """Centred log-ratios: each cell's log less its row's mean log, which is the row's level.

    Attributes
    ----------
    shares : each column's mean share of its row, for the zeros.
    offsets : each column's mean log-ratio, so that a missing cell does not move its row's level.
    level : the mean and standard deviation of the rows' levels.
    """

    shares: Floats
    offsets: Floats
    level: Floats
    name = "clr"

    def apply(self, values: Floats) -> Floats:
        logs = _count_logs(values, self.shares)
        return logs - _row_means(logs - self.offsets)[:, None]

    def log_jacobians(self, values: Floats, observed: Bools) -> Floats:
        """What takes the log-density of a row's ratios to that of its counts, level included."""
        logs, (mean, deviation) = _count_logs(values, self.shares), self.level
        distance = (_row_means(logs - self.offsets) - mean) / deviation
        of_level = -(distance**2 + np.log(2 * np.pi * deviation**2)) / 2
        # A zero stands for all values below the least, however small its stand-in is.
        return of_level - np.maximum(logs, np.log(_units(values) / 2)).sum(axis=1, where=observed)


Transform = Changes | LogRatios | Counts


def _row_means(values: Floats) -> Floats:
    return np.nansum(values, axis=1) / np.maximum(1, (~np.isnan(values)).sum(axis=1))


def _logs(values: Floats, name: str) -> Floats:
    if (values <= 0).any():
        raise InputError(f"The transform {name!r} takes logs, but found {np.nanmin(values):g}.")
    return np.log(values)


def _units(values: Floats) -> Floats:
    """Each row's least positive value: one count, also in a table of shares."""
    return np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1, keepdims=True)


def _count_logs(values: Floats, shares: Floats) -> Floats:
    """Logs in which a zero has a stand-in. A row of zeros becomes missing.

    One constant for all zeros would make rare columns look common in shallow rows, and depth a
    latent variable. A Poisson rate with an exponential prior of mean m has the mean m / (1 + m)
    given a zero; half of that is near its geometric mean.
    """
    expected = np.nansum(values, axis=1, keepdims=True) * shares
    stand_ins = expected / (1 + expected / _units(values)) / 2
    return _logs(np.where(values == 0, stand_ins, values), LogRatios.name)


def fit_transform(name: str, values: Floats, names: Texts, remarks: Remarks) -> Transform:
    """Learn log-ratios or changes from columns that all vary."""
    if name == "clr":
        return _fit_log_ratios(values, names, remarks)
    if name == "log-returns" and (unfit := (values <= 0).any(axis=0)).any():
        raise InputError(
            f"Log returns need positive values, but {quoted(names[unfit])} can be zero or "
            "negative. If the table holds returns already, use no transform; otherwise use 'diff'."
        )
    change = "difference" if name == "diff" else "log return"
    remarks.note(f"Each row but the first was replaced by its {change} from the row before.")
    return Changes(name)


def _fit_log_ratios(values: Floats, names: Texts, remarks: Remarks) -> LogRatios:
    if (negative := (values < 0).any(axis=0)).any():
        raise InputError(
            f"Log-ratios need counts or shares, but {quoted(names[negative])} can be negative. If "
            "the table holds logs or log-ratios already, use no transform."
        )
    if len(names) < 3:
        raise InputError("Log-ratios need at least 3 columns that vary.")
    note = "Each row was replaced by its centred log-ratios."
    if zeros := (values == 0).mean():
        note += (
            f" A zero ({zeros:.1%} of the cells) counts as at most half its row's least count, "
            "and less if its column is rare at that depth."
        )
    remarks.note(note)
    totals = np.nansum(values, axis=1, keepdims=True)
    shares = np.nanmean(values / np.where(totals > 0, totals, np.nan), axis=0)
    logs = _count_logs(values, shares)
    offsets = np.nanmean(logs, axis=0)
    offsets -= offsets.mean()
    levels = _row_means(logs - offsets)[totals[:, 0] > 0]
    return LogRatios(shares, offsets, np.array([levels.mean(), max(levels.std(), 1e-9)]))
