"""What the checks know of a table beside its values."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lvggm._types import Bools, Floats, Ints, Texts


@dataclass(frozen=True)
class Context:
    """What the user has asked for already, so that no warning advises it again.

    Attributes
    ----------
    row_names : for each row that was given, how a warning names it.
    labels : by name, the ids and dates that came with those rows and are not fitted.
    covariates : by name, the cells of the columns that are adjusted for.
    """

    row_names: Ints | Texts
    labels: dict[str, Floats | Texts] = field(default_factory=dict)
    covariates: dict[str, Floats | Texts] = field(default_factory=dict)
    transform: str | None = None
    correlation: str = "auto"
    weighted: bool = False
    clustered: bool = False
    serial: bool = False

    def lacking(self, rows: Ints | slice, values: Floats) -> dict[str, Bools]:
        """Which of these rows cannot be fitted, by the reason. `values` are theirs, transformed."""
        lacking = {
            f"lacking the covariate {name!r}": pd.isna(cells[rows])
            for name, cells in self.covariates.items()
        }
        if self.transform == "counts":
            lacking["with no counts"] = np.asarray(np.isnan(values).all(axis=1))
        return lacking
