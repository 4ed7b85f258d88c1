"""The paper's models: latent variables without links, over a sparse graph."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from lvggm._types import Floats, Ints
from lvggm.errors import InputError
from lvggm.synthetic.topologies import Topology, consecutive_groups, erdos_renyi, random_tree
from lvggm.synthetic.truth import Truth

GENERATORS = ("flat", "signed", "wishart")
"""The ways in which `make_model` and `make_truth` draw weights."""
MODELS = ("model1", "model2", "model3", "large")
"""The names that `make_model` takes."""

_MAX_DRAWS = 1000
_FLAT_MARGIN = 1e-3
_WISHART_RIDGE = 0.1


def make_truth(
    n_variables: int,
    graph: Topology | None,
    groups: Sequence[Sequence[int] | Ints],
    generator: str = "flat",
    *,
    loading_norm: float = 0.7,
    edge_weight: float = 0.2,
    random_state: int | np.random.Generator = 0,
) -> Truth:
    """Draw a graph on the observed variables and put weights on it.

    Parameters
    ----------
    graph
        Draws the edges from ``(n_variables, rng)``, as `random_tree` does. None: no edges.
    groups
        The observed neighbours of each latent variable.
    generator
        One of `GENERATORS`.
    loading_norm
        The length of each column of U under the ``flat`` generator.
    edge_weight
        An edge's entry of S under that generator.
    """
    if generator not in GENERATORS:
        raise InputError(f"Unknown generator {generator!r}; choose from {', '.join(GENERATORS)}.")
    members = np.zeros((n_variables, len(groups)))
    for latent, group in enumerate(groups):
        if len(group) == 0 or min(group) < 0 or max(group) >= n_variables:
            raise InputError(f"Group {latent} must hold variables from 0 to {n_variables - 1}.")
        members[group, latent] = 1.0
    rng = np.random.default_rng(random_state)
    for _ in range(_MAX_DRAWS if graph else 1):
        edges = graph(n_variables, rng) if graph else np.empty((0, 2), dtype=np.int64)
        if generator != "flat":
            return _from_incidence(edges, members, generator, rng)
        sparse = np.eye(n_variables)
        sparse[edges[:, 0], edges[:, 1]] = sparse[edges[:, 1], edges[:, 0]] = edge_weight
        truth = Truth(sparse, loading_norm * members / np.sqrt(members.sum(axis=0)))
        if linalg.eigvalsh(truth.precision, subset_by_index=(0, 0))[0] > _FLAT_MARGIN:
            return truth
    raise InputError(
        "No draw was positive definite: lower loading_norm, edge_weight or the groups' overlap."
    )


def _from_incidence(
    edges: Ints, members: Floats, generator: str, rng: np.random.Generator
) -> Truth:
    """K = B Bᵀ + ridge, where B has one column per edge, with two random entries."""
    p, h = members.shape
    variables, latents = np.nonzero(members)
    ends = np.vstack([edges, np.column_stack([variables, p + latents])])
    values = rng.standard_normal(ends.shape)
    if generator == "signed":
        values[: len(edges)] *= 0.5
        values[len(edges) :] = np.sign(values[len(edges) :])
    complete = np.diag(np.bincount(ends.ravel(), values.ravel() ** 2, p + h).astype(float))
    complete[ends[:, 0], ends[:, 1]] = complete[ends[:, 1], ends[:, 0]] = values.prod(axis=1)
    if generator == "signed":
        complete += np.eye(p + h)
    elif np.linalg.matrix_rank(complete, hermitian=True) < p + h:  # A component is a tree.
        complete += _WISHART_RIDGE * np.eye(p + h)
    return Truth(complete[:p, :p], -complete[:p, p:] / np.sqrt(np.diag(complete)[p:]) + 0.0)


def make_model(
    name: str, generator: str = "flat", random_state: int | np.random.Generator = 0
) -> Truth:
    """One of the paper's `MODELS`. It samples 2250 rows of the first three, 2000 of the last."""
    if name not in MODELS:
        raise InputError(f"Unknown model {name!r}; choose from {', '.join(MODELS)}.")
    groups = {
        "model1": consecutive_groups([15] * 3),
        "model2": consecutive_groups([20, 15, 10]),
        "model3": consecutive_groups([15] * 4, overlap=5),
        "large": consecutive_groups([35] * 4),
    }[name]
    if name == "large":
        return make_truth(160, erdos_renyi, groups, generator, random_state=random_state)
    norm = 0.8 if name == "model3" else 0.7
    return make_truth(
        45, random_tree, groups, generator, loading_norm=norm, random_state=random_state
    )
