"""Graphs that are composed at random, with rows enough to show every part."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.agreement import each_alone
from lvggm.synthetic import Truth, make_mixed, rows_above_noise


def draw(seed: int, largest: int = 400) -> tuple[Truth, np.ndarray]:
    truth = make_mixed((10, largest), random_state=seed)
    return truth, truth.sample(rows_above_noise(truth), np.random.default_rng([seed, 1]))


def scores(truth: Truth, found: Truth, n_levels: int) -> dict[str, float]:
    """`n_levels` leaves out a general level."""
    return {
        "ARI": adjusted_rand_score(each_alone(truth.labels), each_alone(found.labels)),
        "one level": float(n_levels == 1),
    }
