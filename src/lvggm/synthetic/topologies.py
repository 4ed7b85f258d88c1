"""Random edges among variables, and groups of them."""

from collections.abc import Callable, Sequence

import numpy as np

from lvggm._types import Ints
from lvggm.errors import InputError

# Draws the edges, one pair a row, from the number of variables and a random generator.
Topology = Callable[[int, np.random.Generator], Ints]


def random_tree(n_variables: int, rng: np.random.Generator, max_degree: int = 5) -> Ints:
    """Edges of a tree: nodes arrive in random order and join a node that has room."""
    if max_degree < 2:
        raise InputError(f"A tree needs max_degree >= 2, got {max_degree}.")
    order = rng.permutation(n_variables)
    degree = np.zeros(n_variables, dtype=np.int64)
    edges = np.empty((n_variables - 1, 2), dtype=np.int64)
    for node in range(1, n_variables):
        parent = rng.choice(np.flatnonzero(degree[:node] < max_degree))
        degree[[parent, node]] += 1
        edges[node - 1] = order[parent], order[node]
    return edges


def erdos_renyi(n_variables: int, rng: np.random.Generator, probability: float = 0.01) -> Ints:
    """Edges of a graph in which each pair is joined with the given probability."""
    return np.argwhere(np.triu(rng.random((n_variables, n_variables)) < probability, 1))


def chains(n_variables: int, rng: np.random.Generator, length: int = 8) -> Ints:
    """Edges of disjoint chains of `length` nodes, in random order."""
    order = rng.permutation(n_variables)
    starts = np.flatnonzero(np.arange(1, n_variables) % length)
    return np.column_stack([order[starts], order[starts + 1]])


def hubs(n_variables: int, rng: np.random.Generator, size: int = 10) -> Ints:
    """Edges of disjoint stars of `size` nodes, in random order."""
    order = rng.permutation(n_variables)
    leaves = np.flatnonzero(np.arange(n_variables) % size)
    return np.column_stack([order[leaves - leaves % size], order[leaves]])


def grid(n_variables: int, rng: np.random.Generator) -> Ints:
    """Edges of a lattice that is as square as can be, in random order."""
    width = max(round(n_variables**0.5), 2)
    across = np.flatnonzero(np.arange(1, n_variables) % width)
    down = np.arange(n_variables - width)
    pairs = np.column_stack([np.r_[across, down], np.r_[across + 1, down + width]])
    return rng.permutation(n_variables)[pairs]


def small_world(n_variables: int, rng: np.random.Generator, rewired: float = 0.1) -> Ints:
    """Edges of a ring that joins each node to the next two, with a share moved at random."""
    starts = np.repeat(np.arange(n_variables), 2)
    ends = (starts + np.tile([1, 2], n_variables)) % n_variables
    moved = rng.random(len(ends)) < rewired
    ends[moved] = rng.integers(n_variables, size=moved.sum())
    pairs = np.unique(np.sort(np.column_stack([starts, ends])[starts != ends]), axis=0)
    return rng.permutation(n_variables)[pairs]


def consecutive_groups(sizes: Sequence[int], overlap: int = 0) -> list[Ints]:
    """Groups of consecutive variables, each sharing `overlap` with the one before."""
    starts = np.cumsum([0, *(size - overlap for size in sizes)])
    return [np.arange(start, start + size) for start, size in zip(starts, sizes, strict=False)]
