"""What the checks know of a table beside its values."""

from dataclasses import dataclass, field

from lvggm._types import Floats, Ints
from lvggm.data.checks import Texts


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
