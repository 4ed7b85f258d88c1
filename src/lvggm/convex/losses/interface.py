"""What the solvers need from a loss."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from lvggm._types import Floats
from lvggm.convex.pattern import Pattern

#: An upper bound on the penalty for adding a matrix to M.
Price = Callable[[Floats], float]


class Restriction:
    """A loss on one pattern. This one forms M; a subclass may use the pattern to avoid that."""

    def __init__(self, loss: "Loss", pattern: Pattern) -> None:
        self.loss, self.pattern = loss, pattern

    def evaluate(self, x: Floats, out: Floats) -> float:
        """Return f, infinite outside its domain, and write its derivative in x to `out`."""
        value, gradient = self.expand(x)
        self.pattern.pull_back(gradient, x, out)
        return value

    def expand(self, x: Floats) -> tuple[float, Floats]:
        """f, and its gradient G in all p x p entries of M."""
        return self.loss.at(self.pattern.matrix(x))


class Loss(ABC):
    #: The gap is relative to the objective's size, or to this if that is larger.
    unit = 1.0

    def restrict(self, pattern: Pattern) -> Restriction:
        return Restriction(self, pattern)

    @abstractmethod
    def at(self, matrix: Floats) -> tuple[float, Floats]:
        """f and G at a dense M, which may be overwritten."""

    @abstractmethod
    def metric(self, gradient: Floats) -> tuple[Floats, Floats]:
        """(A, B) such that the second derivative along D is tr(D A D B)."""

    @abstractmethod
    def dual(self, point: Floats, reach: float) -> tuple[float, bool]:
        """-f*(point), and whether it is exact.

        Where f* is infinite off a subspace, the value is that for an M of norm `reach`.
        """

    def check_bounded(  # noqa: B027
        self, pattern: Pattern, x: Floats, penalty: float, price: Price, psd: bool = False
    ) -> None:
        """Raise if the iterate reveals a direction in which the objective falls for ever.

        With `psd`, only a positive semidefinite one counts.
        """
