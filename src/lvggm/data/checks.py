"""Limits on the input, and the wording that messages about columns share."""

from collections.abc import Iterable

import numpy as np

from lvggm._types import Floats
from lvggm.errors import InputError

MAX_VARIABLES = 30_000
MIN_ROWS = 3
TURN = "If the variables are in rows, transpose the table (--transpose)."


def listing(items: Iterable[str], most: int = 12) -> str:
    """The first items, and a count of the rest."""
    items = list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(names: Iterable[str], most: int = 12) -> str:
    return listing((repr(str(name)) for name in names), most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_width(n_variables: int, doubt: str = TURN) -> None:
    """`doubt` says what to do if the table was read the wrong way round."""
    if n_variables > MAX_VARIABLES:
        raise InputError(
            f"{n_variables} variables are past the limit of {MAX_VARIABLES}, as the time grows "
            "with their square. Choose fewer, or keep the most "
            f"variable with --most-variable N (most_variable in Python). {doubt}".rstrip()
        )


def check_rows(n_rows: float, context: str = "") -> None:
    if n_rows < MIN_ROWS:
        raise InputError(
            f"Found {counted(int(n_rows), 'sample')}{context}; a fit needs at least "
            f"{MIN_ROWS} rows."
        )


def refuse_matrix(values: Floats) -> None:
    """Stop if the rows are a covariance or correlation matrix, whole or one triangle of it."""
    n, p = values.shape
    if n != p or p < 2 or not (np.diag(values) > 0).all():
        return
    whole = np.where(np.isnan(values), values.T, values)
    scale = np.sqrt(np.diag(whole))
    correlation = whole / scale / scale[:, None]
    # Published matrices have rounding and the odd misprint.
    tolerance = min(0.011, 0.05 * np.nanstd(correlation))
    fits = (np.abs(correlation - correlation.T) <= tolerance) & (np.abs(correlation) <= 1.011)
    if fits.mean() >= 0.9:
        raise InputError(
            f"The table is a symmetric {p} x {p} matrix: covariances or correlations, not "
            "samples. Pass --covariance and --n-samples N (in Python, call fit_covariance)."
        )
