"""Algorithm 1 of the paper: ISTA on S, alternating with fast column generation on L."""

import numpy as np

from lvggm._types import Floats
from lvggm.convex.atoms import merge, squared_norms, weight_hessian
from lvggm.convex.gap import Iterate, Judge
from lvggm.convex.losses.quadratic import Quadratic
from lvggm.convex.oracle import Oracle
from lvggm.convex.pattern import Pattern, upper_nonzeros
from lvggm.convex.problem import Outcome, Problem
from lvggm.kernels.working_set import nonnegative_qp

_ISTA_STEPS = 10
# The paper solves for L after each run of ISTA. Moving on after a few columns, each from a short
# search, is over ten times quicker, so that is what the benchmark compares with.
_COLUMNS = 10
_NEW_STARTS = 8
_WARM_STARTS = 4


class _Columns:
    """Unit atoms and their weights, with the QP's Hessian and factor kept between calls."""

    def __init__(self, problem: Problem, loss: Quadratic, atoms: Floats) -> None:
        self.problem, self.loss = problem, loss
        self.weights = squared_norms(atoms)
        self.units = atoms / np.sqrt(self.weights)[:, None]
        self.hessian = weight_hessian(self.units, self.units, loss.left, loss.right)
        self.factor = np.empty_like(self.hessian)
        self.active, self.count = np.empty(len(atoms), np.int64), 0
        self.linear = np.zeros(len(atoms))

    @property
    def atoms(self) -> Floats:
        used = self.weights > 0
        return self.units[used] * np.sqrt(self.weights[used])[:, None]

    def rebase(self, gradient: Floats) -> None:
        """Refresh the QP's linear term after S has moved."""
        self.linear = self.problem.weight_slopes(self.units, gradient) + self.hessian @ self.weights

    def add(self, unit: Floats, gradient: Floats) -> None:
        """Put an atom in an idle slot, at weight zero."""
        if self.weights.all():
            extra = 8 + len(self.weights) // 8
            self.units = np.pad(self.units, ((0, extra), (0, 0)))
            self.active = np.pad(self.active, (0, extra))
            self.weights, self.linear, self.hessian, self.factor = (
                np.pad(array, (0, extra))
                for array in (self.weights, self.linear, self.hessian, self.factor)
            )
        slot = int(self.weights.argmin())
        self.units[slot] = unit
        row = weight_hessian(unit[None], self.units, self.loss.left, self.loss.right)[0]
        self.hessian[slot] = self.hessian[:, slot] = row
        self.linear[slot] = self.problem.weight_slopes(unit[None], gradient)[0] + row @ self.weights

    def correct(self) -> None:
        self.count = nonnegative_qp(
            self.hessian, self.linear, self.weights, self.factor, self.active, self.count
        )


def solve_algorithm1(judge: Judge, sparse: Floats, atoms: Floats) -> Outcome:
    problem, oracle, loss = judge.problem, judge.oracle, judge.problem.loss
    assert isinstance(loss, Quadratic)
    step = 1.0 / float(loss.eigenvalues.max())
    columns = _Columns(problem, loss, atoms)
    while True:
        atoms = columns.atoms
        pattern = Pattern(upper_nonzeros(sparse), atoms != 0)
        x = pattern.pack(sparse[pattern.rows, pattern.cols], atoms)
        value, gradient = loss.restrict(pattern).expand(x)
        iterate = Iterate(pattern, x, atoms, value, gradient)
        verdict = judge.assess(iterate, _some(atoms, oracle), _NEW_STARTS)
        if verdict.converged or judge.exhausted:
            return judge.outcome(sparse, merge(atoms), verdict)

        from_atoms = gradient - loss.gradient(sparse)
        for _ in range(_ISTA_STEPS):
            sparse = sparse - step * gradient
            problem.threshold(sparse, step, sparse)
            gradient = from_atoms + loss.gradient(sparse)

        columns.rebase(gradient)
        from_sparse, found = gradient - from_atoms + loss.linear, verdict.candidates
        for _ in range(_COLUMNS):
            gradient[np.diag_indices(len(gradient))] += problem.diagonal_alpha
            warm = np.vstack((found.vectors[:2], _some(columns.atoms, oracle)))
            found = oracle.quick(gradient, warm[: len(gradient)], _NEW_STARTS)
            gradient[np.diag_indices(len(gradient))] -= problem.diagonal_alpha
            if found.polar > 1:
                columns.add(found.vectors[0], gradient)
            columns.correct()
            if found.polar <= 1:
                break
            atoms = columns.atoms
            gradient = from_sparse + loss.gradient(-(atoms.T @ atoms))


def _some(atoms: Floats, oracle: Oracle) -> Floats:
    """A few atoms to warm-start from. Column generation holds too many to try them all."""
    return atoms[oracle.rng.permutation(len(atoms))[:_WARM_STARTS]]
