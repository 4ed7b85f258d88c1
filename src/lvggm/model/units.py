"""The model's covariance in the units of the data."""

import numpy as np

from lvggm._types import Floats
from lvggm.model.graph import Graph


def data_covariance(graph: Graph) -> Floats:
    return graph.covariance * np.outer(graph.scale, graph.scale)
