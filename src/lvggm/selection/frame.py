"""The search's own order, signs and digits, so that the user's cannot matter."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lvggm._types import Floats, Ints
from lvggm.data.correlate.conditioning import exceeds
from lvggm.data.correlate.gram import Gram, Matrix, row_squares
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.starts import Start
from lvggm.selection.fit.support import Model

# The first is about as exact as the final fit. The others serve nearly singular matrices.
_GRIDS = (2.0**-18, 2.0**-22, 2.0**-26)


@dataclass(frozen=True)
class Frame:
    """The search's variable i is the user's `order[i]`, times `signs[i]`.

    Its numbers are multiples of `grid`, unless that is 0. Where causes are strong, the optimiser's
    path magnifies a difference in the last digits until it changes an edge.
    """

    order: Ints
    signs: Floats
    grid: float = 0.0

    @classmethod
    def canonical(cls, correlation: Matrix, least: float | None = None) -> "Frame":
        """`least` is the least eigenvalue, where that is known."""
        order = np.argsort(-row_squares(correlation).round(9), kind="stable")
        signs = np.where(correlation[order[0]][order] < 0, -1.0, 1.0)
        for grid in _GRIDS:
            room = 4 * grid * np.sqrt(len(order))  # Rounding moves no eigenvalue nearly so far.
            if exceeds(np.asarray(correlation), room) if least is None else least > room:
                return cls(order, signs, grid)
        return cls(order, signs)

    def counts(self, counts: Matrix) -> Matrix:
        if isinstance(counts, Gram):
            return Gram(counts.root[:, self.order].round(6))
        return counts[np.ix_(self.order, self.order)].astype(float).round(2)

    def rounded(self, values: Floats) -> Floats:
        """In place."""
        if self.grid:
            values /= self.grid
            np.rint(values, out=values)
            values *= self.grid
        return values

    def correlations(
        self, correlation: Matrix, root: Floats | None, rows: Floats | None = None
    ) -> Correlations:
        root = None if root is None else self.rounded(root[:, self.order] * self.signs)
        columns = None if rows is None else lambda at: rows[:, self.order[at]] * self.signs[at]
        if isinstance(correlation, Gram):
            assert root is not None
            return Correlations(Gram(np.asfortranarray(root), correlation.floor), columns=columns)
        matrix = correlation[np.ix_(self.order, self.order)]
        matrix *= self.signs
        matrix *= self.signs[:, None]
        return Correlations(self.rounded(matrix), root, columns)

    def sparse(self, model: Model) -> csr_array:
        """S, as the user has the variables."""
        start = Start.of(model)
        rows, cols = start.edges
        return Start(
            start.diagonal[np.argsort(self.order)],
            (self.order[rows], self.order[cols]),
            start.weights * self.signs[rows] * self.signs[cols],
            start.loadings,
        ).matrix()

    def rows(self, matrix: Floats) -> Floats:
        """A p x h matrix, as the user has the variables."""
        return (matrix * self.signs[:, None])[np.argsort(self.order)]
