"""An oracle for the trace that spends its effort on the eigenvectors that are still in doubt."""

import numpy as np

from lvggm._types import Floats
from lvggm.convex.atoms import squared_norms
from lvggm.convex.dense import whitener
from lvggm.convex.oracle import Candidates, Oracle, is_below, top_eigenpairs

# An atom with less than this share of the heaviest one's weight is weak.
_WEAK_SHARE = 0.2
# A shallower space misses the weak atoms, and the rounds that follow cost more than LAPACK.
_DEPTH, _LEAST_DEPTH = 6, 4
_KRYLOV_FROM = 100


class DeflatingOracle(Oracle):
    """Block Krylov iteration on the weak atoms and the runners-up, outside the strong atoms' span.

    Descent turns a strong atom quickly. A weak one lies among the eigenvalues of noise, where
    only a deep Krylov space tells it from its neighbours.
    """

    def quick(self, matrix: Floats, atoms: Floats, starts: int, enough: float = 1.0) -> Candidates:
        p, weights, cost = len(matrix), squared_norms(atoms), self.costs[0]
        weak = weights < _WEAK_SHARE * weights.max(initial=0.0)
        count = int(weak.sum()) + starts
        depth = min(_DEPTH if len(atoms) else _LEAST_DEPTH, (p - len(atoms)) // (2 * count))
        if depth < _LEAST_DEPTH or p < _KRYLOV_FROM:
            return self._spectral(matrix, len(atoms) + starts)

        strong = _orthonormal(atoms[~weak])
        block = np.vstack((atoms[weak], self._starts(_orthonormal(atoms), starts)))
        known = np.vstack((strong, _orthonormal(_outside(block, strong))))
        images, n_strong = known @ matrix, len(strong)
        # This shallow estimate is too low, so a proof is worth trying only with room to spare.
        if _top(known, images) / cost < 1 + 0.4 * (enough - 1):
            bound = 1 + 0.8 * (enough - 1)
            if is_below(matrix, bound * cost):
                return Candidates(known[:0], np.empty(0), bound, True)

        basis, images = _krylov_space(matrix, known, images, n_strong, depth)
        projected = basis[n_strong:] @ images[n_strong:].T
        values, turn = top_eigenpairs(projected, min(count, len(projected)))
        self.spare = turn @ basis[n_strong:]
        polar = _top(
            np.vstack((strong, self.spare)),
            np.vstack((images[:n_strong], turn @ images[n_strong:])),
        )
        return Candidates(self.spare, values / cost, polar / cost, False)

    def thorough(
        self, matrix: Floats, atoms: Floats, guess: Candidates, slack: float
    ) -> Candidates:
        return self._proof(matrix, guess, slack) or self._spectral(
            matrix, len(atoms) + len(guess.ratios)
        )

    def _starts(self, known: Floats, count: int) -> Floats:
        """The last search's eigenvectors that have not become atoms, and then noise."""
        spare = _outside(self.spare, known)
        spare = spare[squared_norms(spare) > 0.5][:count]
        return np.vstack((spare, self.rng.standard_normal((count - len(spare), spare.shape[1]))))


def _krylov_space(
    matrix: Floats, known: Floats, known_images: Floats, first: int, depth: int
) -> tuple[Floats, Floats]:
    """Extend orthonormal rows, and their images, by powers of `matrix` on ``known[first:]``."""
    # Single precision halves the cost, and the new rows only correct the known ones.
    scale = float(np.abs(known_images).max()) or 1.0
    rough = np.divide(matrix, scale, out=np.empty(matrix.shape, np.float32), casting="same_kind")
    start, end = first, len(known)
    basis, images = np.empty((2, first + depth * (end - first), len(matrix)))
    basis[:end], images[:end] = known, known_images
    for _ in range(depth - 1):
        block = _orthonormal(_outside(_outside(images[start:end], basis[:end]), basis[:end]))
        start, end = end, end + len(block)
        basis[start:end], images[start:end] = block, block.astype(np.float32) @ rough
        images[start:end] *= scale
    return basis[:end], images[:end]


def _outside(rows: Floats, basis: Floats) -> Floats:
    return rows - (rows @ basis.T) @ basis


def _orthonormal(rows: Floats) -> Floats:
    return whitener(rows @ rows.T) @ rows


def _top(basis: Floats, images: Floats) -> float:
    """The largest Ritz value on the orthonormal rows of `basis`."""
    return float(np.linalg.eigvalsh(basis @ images.T)[-1])
