"""How far two fits agree with each other, or one with a key."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from lvggm import LatentNetwork


def finest(model: LatentNetwork) -> LatentNetwork:
    return model if model.facets_ is None else model.facets_


def each_alone(groups: np.ndarray) -> np.ndarray:
    """Variables without a loading do not form a group."""
    return np.where(groups < 0, -1 - np.arange(len(groups)), groups)


def labels(model: LatentNetwork) -> pd.Series:
    return pd.Series(each_alone(model.labels_), _names(model))


def ari(model: LatentNetwork, groups: pd.Series) -> float:
    """The adjusted Rand index, over the variables to which `groups` gives a group."""
    groups = groups.dropna()
    return adjusted_rand_score(groups, labels(model)[groups.index])


def edges(model: LatentNetwork) -> set[frozenset[str]]:
    return _pairs(model.sparse_, _names(model))


def same_graph(one: LatentNetwork, other: LatentNetwork) -> bool:
    """The same members, edges and links, in whatever order."""
    return _graph(one) == _graph(other)


def _names(model: LatentNetwork) -> np.ndarray:
    return getattr(model, "feature_names_in_", np.arange(model.n_features_in_))


def _pairs(matrix: np.ndarray, nodes: np.ndarray | list) -> set[frozenset]:
    return {frozenset((nodes[i], nodes[j])) for i, j in np.argwhere(np.triu(matrix, 1))}


def _graph(model: LatentNetwork) -> tuple:
    members = [frozenset(_names(model)[column != 0]) for column in model.loadings_.T]
    return sorted(map(sorted, members)), edges(model), _pairs(model.latent_precision_, members)
