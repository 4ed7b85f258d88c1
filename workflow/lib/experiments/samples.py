"""The rows of one draw, and their truth: generated, or read from the sample format."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from experiments.contradictions import FACTOR_GENERATORS
from experiments.jobs import errors_in
from experiments.scenarios import Draw
from lvggm import synthetic
from lvggm._types import Floats, Texts
from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.matrix import read_matrix
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.samples import read_samples
from lvggm.synthetic import Truth


@dataclass(frozen=True)
class Sample:
    rows: Floats
    names: Texts
    truth: Truth | None


def sample_of(draw: Draw, remarks: Remarks) -> Sample:
    if draw["data"]:
        return read_sample(draw["data"], draw["truth"], remarks)
    makers = dict.fromkeys(FACTOR_GENERATORS, _factor_model) | {"mixed": _mixed_model}
    truth = makers.get(draw["generator"], _paper_model)(draw)
    n = draw["n_samples"] or synthetic.rows_above_noise(truth)
    # The rows have their own stream, so that they are independent of the graph's.
    rows = truth.sample(n, np.random.default_rng([draw["seed"], 1]))
    return Sample(rows, np.array([f"x{i}" for i in range(rows.shape[1])], dtype=object), truth)


def _mixed_model(draw: Draw) -> Truth:
    # The size is part of the seed, or else every setting would repeat the same few shapes.
    rng = np.random.default_rng([draw["seed"], *np.ravel(draw["n_variables"])])
    return synthetic.make_mixed(draw["n_variables"], random_state=rng)


def _paper_model(draw: Draw) -> Truth:
    graphs = {
        "tree": synthetic.random_tree,
        "erdos_renyi": partial(synthetic.erdos_renyi, probability=draw["edge_probability"]),
        "chains": synthetic.chains,
    }
    return synthetic.make_truth(
        draw["n_variables"],
        graphs.get(draw["graph"]),  # type: ignore[arg-type]
        synthetic.consecutive_groups(draw["groups"], draw["overlap"]),
        draw["generator"],
        loading_norm=draw["loading_norm"],
        random_state=draw["seed"],
    )


def _factor_model(draw: Draw) -> Truth:
    sizes = draw["groups"]
    options = {key: draw[key] for key in ("loading", "links", "cross_share")}
    options |= {"edges": draw["n_edges"], "random_state": draw["seed"]}
    if draw["correlation"] is not None:  # Its default depends on the generator.
        options["correlation"] = draw["correlation"]
    if draw["n_variables"]:
        options["n_unrelated"] = draw["n_variables"] - sum(sizes)
    if draw["generator"] == "nested":
        parts = (np.array_split(range(size), size // draw["facet_size"]) for size in sizes)
        facets = [[len(facet) for facet in group] for group in parts]
        return synthetic.make_nested(facets, facet_loading=draw["facet_loading"], **options)
    if draw["generator"] == "misspecified":
        return synthetic.make_misspecified(sizes, minor_share=draw["minor_share"], **options)
    return synthetic.make_linked(sizes, **options)


def read_sample(data_path: str, truth_path: str | None, remarks: Remarks) -> Sample:
    """A table of samples, and a complete precision matrix whose other names are latent."""
    with errors_in(data_path):
        table = read_samples(data_path, ReadOptions(), remarks)
    for name, reason in table.left_out.items():
        remarks.note(f"Left out column {name!r} ({reason}).")
    if truth_path is None:
        return Sample(table.values, table.names, None)
    with errors_in(truth_path):
        truth = _read_truth(truth_path, table.names, set(table.left_out), remarks)
    return Sample(table.values, table.names, truth)


def _read_truth(path: str, observed: Texts, left_out: set[str], remarks: Remarks) -> Truth:
    table = read_matrix(path, ReadOptions(matrix=True), remarks)
    complete, position = table.values, {name: i for i, name in enumerate(table.names)}
    if absent := [name for name in observed if name not in position]:
        raise InputError(f"The header lacks these columns of the data: {quoted(absent)}.")
    if unusable := sorted(left_out.intersection(position)):
        raise InputError(
            f"{quoted(unusable)} would count as latent: the data's column is unusable."
        )
    if not np.allclose(complete, complete.T):
        raise InputError("The matrix must be symmetric, with its rows in the order of the header.")
    if np.linalg.eigvalsh(complete)[0] <= 0:
        raise InputError("The complete precision matrix must be positive definite.")
    seen = [position[name] for name in observed]
    hidden = sorted(set(position.values()) - set(seen))
    root = np.sqrt(complete.diagonal()[hidden])
    links = complete[np.ix_(hidden, hidden)] / np.outer(root, root)
    loadings = -complete[np.ix_(seen, hidden)] / root + 0.0
    return Truth(complete[np.ix_(seen, seen)], loadings, links if np.triu(links, 1).any() else None)
