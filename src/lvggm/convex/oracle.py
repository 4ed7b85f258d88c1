"""The oracle: sparse unit vectors u with a large uᵀ A u / cost, and the polar gauge of A."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lvggm._threads import spread, thread_budget
from lvggm._types import Floats, Ints
from lvggm.convex.dense import cholesky
from lvggm.convex.gauges import Levels
from lvggm.errors import InputError
from lvggm.kernels.tpi import truncated_power

ORACLES = ("auto", "exact", "tpi")

_AUTO_SUPPORTS = 5_000
_MAX_SUPPORTS = 2_000_000
_KRYLOV_FROM = 120
_PARALLEL_WORK = 1e6
_POOL = 200
# TPI's most steps and its tolerance.
_BRIEF, _MEDIUM, _FULL = (12, 1e-5), (30, 1e-6), (200, 1e-9)


class Candidates(NamedTuple):
    """Unit rows, best first. `polar` is the best ratio, or an upper bound on it if `proven`."""

    vectors: Floats
    ratios: Floats
    polar: float
    proven: bool


def _ranked(vectors: Floats, ratios: Floats, *, proven: bool) -> Candidates:
    order = np.argsort(-ratios, kind="stable")
    return Candidates(vectors[order], ratios[order], float(ratios[order[0]]), proven)


def top_eigenpairs(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues, descending, and their eigenvectors as rows."""
    p = len(matrix)
    if 5 * count < p:
        values, vectors, found, _, failed = lapack.dsyevr(
            matrix.T, range="I", il=p - count + 1, iu=p
        )
        if not failed and found == count:
            return values[count - 1 :: -1], vectors.T[::-1].copy()
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1][:count], vectors.T[::-1][:count].copy()


def is_below(matrix: Floats, bound: float) -> bool:
    """Whether every eigenvalue is below `bound`, at a sixth of the cost of computing one."""
    shifted = -matrix
    shifted.ravel()[:: len(matrix) + 1] += bound
    return cholesky(shifted, overwrite=True) is not None


def krylov_eigenpairs(matrix: Floats, block: Floats, depth: int) -> tuple[Floats, Floats]:
    """As many leading Ritz pairs as `block` has rows, from its Krylov space."""
    basis, images = np.empty((0, len(matrix))), []
    count = len(block)
    for _ in range(depth):
        for _ in range(2):
            block = block - (block @ basis.T) @ basis
            values, vectors = np.linalg.eigh(block @ block.T)
            kept = values > 1e-12 * values.max(initial=0.0)
            block = (vectors[:, kept] / np.sqrt(values[kept])).T @ block
        basis = np.vstack((basis, block))
        block = block @ matrix
        images.append(block)
    values, vectors = top_eigenpairs(basis @ np.vstack(images).T, min(count, len(basis)))
    return values, vectors @ basis


def count_supports(levels: Levels) -> int:
    return sum(math.comb(levels.p, int(k)) for k in levels.sizes)


def enumerate_supports(matrix: Floats, sizes: Ints, costs: Floats, keep: int = 20) -> Candidates:
    """The exact oracle: the top eigenpair of every principal block."""
    p = len(matrix)
    vectors, ratios = [], []
    for k, cost in zip(sizes, costs, strict=True):
        supports = itertools.combinations(range(p), k)
        while batch := list(itertools.islice(supports, 1 + 2_000_000 // k**2)):
            index = np.array(batch)
            blocks = matrix[index[:, :, None], index[:, None, :]]
            best = np.argsort(-np.linalg.eigvalsh(blocks)[:, -1], kind="stable")[:keep]
            values, directions = np.linalg.eigh(blocks[best])
            found = np.zeros((len(best), p))
            np.put_along_axis(found, index[best], directions[:, :, -1], axis=1)
            vectors.append(found)
            ratios.append(values[:, -1] / cost)
    return _ranked(np.vstack(vectors), np.concatenate(ratios), proven=True)


class Oracle:
    """Searches cheaply while that finds violators, and thoroughly before a solver stops."""

    def __init__(self, levels: Levels, costs: Floats, kind: str, rng: np.random.Generator) -> None:
        """`kind` is one of `ORACLES`."""
        supports = count_supports(levels)
        # Runners-up of earlier searches: they are the likeliest next violators.
        self.spare = np.empty((0, levels.p))
        if kind == "exact" and supports > _MAX_SUPPORTS:
            raise InputError(
                f"The exact oracle would enumerate more than {_MAX_SUPPORTS:,} supports for "
                f"p = {levels.p}. Use oracle='auto'."
            )
        self.levels, self.rng = levels, rng
        self.free = not costs.any()  # With nothing to pay, any positive eigenvalue violates.
        self.costs = levels.weights * 1e-30 if self.free else costs
        self.exact = kind == "exact" or (kind == "auto" and supports <= _AUTO_SUPPORTS)

    def quick(self, matrix: Floats, atoms: Floats, starts: int, enough: float = 1.0) -> Candidates:
        """A cheap search from the current atoms and about `starts` other points.

        It may stop early on a proof that the polar is below `enough`.
        """
        if not self.levels.is_trace:
            return self._power(matrix, atoms, starts, _BRIEF)
        p, count = len(matrix), len(atoms) + starts
        if p < _KRYLOV_FROM or 8 * count > p:
            return self._spectral(matrix, count)
        return self._krylov(matrix, np.vstack((atoms, self.spare[len(atoms) : count])), count, 3)

    def thorough(
        self, matrix: Floats, atoms: Floats, guess: Candidates, slack: float
    ) -> Candidates:
        """The best search there is. A proof that the polar is within `slack` of `guess` will do."""
        if self.levels.is_trace and len(matrix) >= 3 * _KRYLOV_FROM:
            guess = self._krylov(matrix, guess.vectors, len(guess.ratios), 6)
        if proven := self._proof(matrix, guess, slack):
            return proven
        if self.levels.is_trace:
            return self._spectral(matrix, len(guess.ratios))
        if self.exact:
            return enumerate_supports(matrix, self.levels.sizes, self.costs)
        return self.exhaustive_power(matrix, np.vstack((guess.vectors[:10], atoms)))

    def exhaustive_power(self, matrix: Floats, atoms: Floats) -> Candidates:
        """Climb from very many starts, and follow the best distinct ones to the top."""
        starts = 200 + 4 * len(matrix) + 8 * len(atoms)
        found = self._power(matrix, np.vstack((atoms, self.spare)), starts, _MEDIUM).vectors
        firsts = {row.tobytes(): index for index, row in reversed(list(enumerate(found != 0)))}
        self.spare = found[sorted(firsts.values())[: _POOL + len(atoms)]]
        return self._power(matrix, self.spare, 0, _FULL)

    def _proof(self, matrix: Floats, guess: Candidates, slack: float) -> Candidates | None:
        """`guess` with a proven bound just above its polar, if the whole matrix is below that."""
        bound = max(guess.polar, 1.0) + max(slack, 0.2 * (guess.polar - 1))
        if is_below(matrix, bound * self.costs[0]):  # No block exceeds the whole matrix.
            return guess._replace(polar=bound, proven=True)
        return None

    def _krylov(self, matrix: Floats, known: Floats, count: int, depth: int) -> Candidates:
        block = np.vstack((known, self.rng.standard_normal((count - len(known), len(matrix)))))
        block /= np.linalg.norm(block, axis=1, keepdims=True)
        values, self.spare = krylov_eigenpairs(matrix, block, depth)
        return _ranked(self.spare, values / self.costs[0], proven=False)

    def _spectral(self, matrix: Floats, count: int) -> Candidates:
        values, self.spare = top_eigenpairs(matrix, min(count, len(matrix)))
        return _ranked(self.spare, values / self.costs[0], proven=True)

    def _power(
        self, matrix: Floats, atoms: Floats, starts: int, effort: tuple[int, float]
    ) -> Candidates:
        """TPI from each atom, from blends of atoms, from columns of A, and from noise."""
        p, rng, sizes = len(matrix), self.rng, self.levels.sizes
        units = atoms / np.linalg.norm(atoms, axis=1, keepdims=True)
        picked = rng.permutation(p)[: (starts + 3) // 4]
        columns = matrix[picked]
        columns[np.arange(len(picked)), picked] = np.abs(columns).max(axis=1) + 1e-100
        others = rng.standard_normal((starts - len(picked), p)) / math.sqrt(p)
        if len(units):
            blends = others[: 2 * len(others) // 3]
            first, second = rng.integers(len(units), size=(2, len(blends)))
            blends *= 0.5
            blends += units[first] + rng.standard_normal((len(blends), 1)) * units[second]
        vectors = np.vstack((units, columns, others))
        levels = np.concatenate(
            (self.levels.level_of(atoms), rng.integers(len(sizes), size=starts))
        )

        def climb(part: slice) -> Floats:
            return truncated_power(matrix, vectors[part], levels[part], sizes, self.costs, *effort)

        pays = len(vectors) * p * sizes.mean() > _PARALLEL_WORK
        width = -(-len(vectors) // (4 * thread_budget() if pays else 1))
        parts = [slice(first, first + width) for first in range(0, len(vectors), width)]
        return _ranked(vectors, np.concatenate(spread(climb, parts, pays=pays)), proven=False)
