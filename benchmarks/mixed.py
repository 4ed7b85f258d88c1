"""The default fit on graphs that are composed at random, with rows enough to show every part."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.agreement import each_alone, is_general
from benchmarks.page import cells, heading
from lvggm import LatentNetwork
from lvggm.synthetic import Truth, make_mixed, rows_above_noise

_BANDS = {"10 to 30": 30, "31 to 100": 100, "101 to 400": 400}


def draw(seed: int, largest: int = 400) -> tuple[Truth, np.ndarray]:
    truth = make_mixed((10, largest), random_state=seed)
    return truth, truth.sample(rows_above_noise(truth), np.random.default_rng([seed, 1]))


def scores(truth: Truth, found: Truth, n_levels: int) -> dict[str, float]:
    """`n_levels` leaves out a general level."""
    wrong = np.triu((found.sparse != 0) != (truth.sparse != 0), 1)
    return {
        "h right": float(found.loadings.shape[1] == truth.loadings.shape[1]),
        "ARI": adjusted_rand_score(each_alone(truth.labels), each_alone(found.labels)),
        "wrong edges": wrong.sum() / len(wrong),
        "one level": float(n_levels == 1),
    }


def _fitted(seed: int) -> dict[str, float]:
    truth, rows = draw(seed)
    model = LatentNetwork().fit(rows)
    found = Truth(model.sparse_, model.loadings_, model.latent_precision_)
    n_levels = len(model.levels_) - sum(is_general(model))
    return {"seed": seed, "p": rows.shape[1], **scores(truth, found, n_levels)}


def fresh_draws(draws: int, first_seed: int) -> Iterator[str]:
    fits = pd.DataFrame(map(_fitted, range(first_seed, first_seed + draws)))
    bands = pd.cut(fits.p, [0, *_BANDS.values()], labels=[*_BANDS])
    yield heading("variables", "draws", "h right", "ARI", "wrong edges a variable", "one level")
    for name, rows in (*fits.groupby(bands, observed=True), ("all", fits)):
        mean = rows.mean()
        yield cells(
            *(name, len(rows), f"{mean['h right']:.0%}", f"{mean['ARI']:.3f}"),
            *(f"{mean['wrong edges']:.3f}", f"{mean['one level']:.0%}"),
        )
    missed = ", ".join(map(str, fits.seed[fits["h right"] == 0])) or "none"
    yield f"\nSeeds {first_seed} to {first_seed + draws - 1}. Those with a wrong h: {missed}."
