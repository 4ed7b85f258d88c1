"""What the search is asked for, and what it returns. Importing it does not load Numba."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from lvggm._types import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Request:
    """The kind of model, and the parts of its graph that are fixed. None leaves a part free.

    Attributes
    ----------
    linked : allow links. Without, B = I, which is the paper's model, and there is one level.
    members : p x h, the loadings. The latent variables keep this order.
    edges : the two ends of each edge, one a row.
    links : the links as a symmetric h x h matrix, which needs `members`; or "all" or "none".
    rough : only the default level's graph is wanted, with no ladder and no exact values.
    names : of the variables, for the notes.
    """

    linked: bool = False
    n_latent: int | None = None
    max_latent: int | None = None
    group_size: int | None = None
    members: Bools | None = None
    edges: Ints | None = None
    links: Bools | str | None = None
    rough: bool = False
    names: tuple[str, ...] = ()


class Ladder(Protocol):
    """The other levels of a table. Each is fitted when it is first asked for, and only once."""

    def finest(self) -> "Structure | None":
        """The last of `others`, if it has more latent variables than the default level."""

    def others(self) -> "list[Structure]":
        """From coarse to fine. No two levels have the same number of latent variables."""


@dataclass(frozen=True)
class Structure:
    """S, U and B in standardised units, and one row of `selection` for each h tried.

    The `criterion` of a table's levels is at the same prices, so they can be compared. A `general`
    level has one latent variable, which lies behind most of the default level's.
    """

    sparse: "csr_array"
    loadings: Floats
    links: Floats
    criterion: float
    converged: bool
    notes: tuple[str, ...]
    selection: list[dict[str, Any]]
    ladder: Ladder | None = None
    general: bool = False
