"""What reading a file gives."""

from dataclasses import dataclass, field

from scipy import sparse

from lvggm._types import Floats, Ints, Texts


@dataclass(frozen=True)
class Table:
    """The numbers to fit, and what the file says about their columns and rows."""

    values: Floats | sparse.csr_array  # Sparse only for a large matrix of cells and genes.
    names: Texts
    left_out: dict[str, str]  # The reason, by column name.
    positions: Ints | None = None  # Among the file's samples, from 1. None for a matrix.
    label: tuple[str, Texts | Floats] | None = None  # The column that identifies a sample.
    rows: Ints | None = None  # As a spreadsheet numbers them, where samples are rows.
    questions: dict[str, str] = field(default_factory=dict)
    answers: dict[str, dict[str, float]] = field(default_factory=dict)  # Each scale's coding.
    covariates: dict[str, Texts | Floats] = field(default_factory=dict)
    groups: tuple[str, Texts] | None = None
    weights: tuple[str, Floats] | None = None
    clusters: tuple[str, Texts] | None = None
    labels: dict[str, Texts | Floats] = field(default_factory=dict)  # Every id and date.
