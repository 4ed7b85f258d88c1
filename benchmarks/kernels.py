"""Whether the hot kernels vectorise, and their rate beside a BLAS product."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.timing import Row, best_time
from lvggm.convex.elimination import Elimination
from lvggm.convex.pattern import Pattern, upper_nonzeros
from lvggm.kernels import cholesky, products, quasi_newton, threshold, tpi

_P, _K, _ATOMS = 160, 35, 40


def _lanes(kernel: Any) -> int:
    """The widest vector of doubles in the kernel's arithmetic. Cached code cannot be inspected."""
    options = {key: kernel.targetoptions[key] for key in ("fastmath", "error_model")}
    fresh = numba.njit(**options)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    code = fresh.inspect_llvm(kernel.signatures[0])
    return max(map(int, re.findall(r"f(?:mul|add|sub)[a-z ]* <(\d+) x double>", code)), default=1)


def _cases() -> Iterator[tuple[str, Any, tuple, float]]:
    """Each kernel with its arguments and its count of floating-point operations."""
    rng = np.random.default_rng(0)
    matrix, out = np.cov(rng.standard_normal((_P, 500))), np.zeros((_P, _P))
    supports = rng.permuted(np.tile(np.arange(_P) < _K, (_ATOMS, 1)), axis=1)
    pattern = Pattern(upper_nonzeros(rng.random((_P, _P)) < 0.02), supports)
    x = 0.01 * rng.standard_normal(pattern.size)
    x[:_P] = 1.0
    atoms = pattern.starts, pattern.members, x[pattern.split :]

    multiply = matrix, x[:_P], rng.permutation(_P), _K, out[0]
    yield "TPI's product", tpi._multiply, multiply, 2 * _K * _P
    yield "soft-thresholding", threshold.soft_threshold, (matrix, 0.1, 0.1, out), 3 * _P**2
    sparse = pattern.rows, pattern.cols, x, matrix, out
    yield "S C", products.sparse_times, sparse, (4 * pattern.split - 3 * _P) * _P
    yield "U Uᵀ C", products.subtract_atoms_times, (*atoms, matrix, out), 4 * _ATOMS * _K * _P
    yield (
        "G U on the supports",
        products.pull_back_atoms,
        (*atoms, matrix, x.copy()),
        2 * _ATOMS * _K**2,
    )

    plan = Elimination.planned(_P, pattern.rows, pattern.cols)
    plan.factorise(x)
    solved = plan.order, *plan.pattern, plan.factor, np.zeros((_P, _P))
    operations = (4 * len(plan.pattern[1]) + _P) * _P
    yield "sparse triangular solves", cholesky.solve_in_place, solved, operations

    memory, ones = 1 + rng.random((8, 2, x.size)), np.ones(x.size)
    direction = x, x, ones, ones, memory, 8, x.copy(), x.copy()
    yield "L-BFGS direction", quasi_newton.search_direction, direction, 95 * x.size


def kernels() -> Iterator[Row]:
    square = np.random.default_rng(0).standard_normal((2, _P, _P))
    blas = best_time(partial(np.matmul, *square), 500) / (2 * _P**3)
    for work, kernel, arguments, operations in _cases():
        each = best_time(partial(kernel, *arguments), 2000) / operations
        note = f"{1e-9 / each:.1f} against {1e-9 / blas:.0f} GFLOP/s; {_lanes(kernel)} lanes"
        yield Row(work, "BLAS product", each * 1e12, blas * 1e12, "ps/flop", note=note)
