"""Store what a release lets users store: ``python write_fixtures.py FOLDER``, with it installed.

`release_0_1_0` is from commit 3e48e55. After FOLDER, `commit_6f36a97` took ``--networks`` and
`release_0_2_0` took ``--collected``. Never write a folder again: it stands for the files that users
hold. A later release adds a folder of its own.
"""

import json
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lvggm
from lvggm.cli import main

MATRICES = ("sparse_", "loadings_", "precision_", "covariance_", "complete_precision_", "location_")
TABLES = ("edge_table_", "loading_table_", "selection_table_")
OTHERS = ("edge_frequency_", "loading_frequency_", "n_latent_", "n_samples_", "shrinkage_")
NETWORK_NUMBERS = (
    *("labels_", "parents_", "latent_precision_", "standardized_loadings_", "omega_"),
    *("variance_explained_", "stability_", "latent_edge_frequency_"),
)
NETWORK_TABLES = (
    *("latent_edge_table_", "latent_table_", "variable_table_", "facet_table_"),
    *("difference_table_", "group_fit_table_"),
)


def values_of(model, rows):
    """All that a user can ask of a fitted estimator, in a form that JSON holds."""
    rows = rows[model.feature_names_in_] if hasattr(model, "feature_names_in_") else rows.to_numpy()
    numbers = {name: getattr(model, name) for name in MATRICES + OTHERS}
    numbers |= {"transform": model.transform(rows), "score": model.score(rows)}
    return {
        "numbers": {name: np.asarray(value).tolist() for name, value in numbers.items()},
        "tables": {name: getattr(model, name).to_dict("list") for name in TABLES},
        "notes": list(model.notes_),
    }


def _truth():
    sparse, loadings = np.eye(10), np.zeros((10, 2))
    sparse[0, 5] = sparse[5, 0] = 0.25
    loadings[:5, 0], loadings[5:, 1] = 0.38, 0.35
    return lvggm.synthetic.Truth(sparse, loadings)


def _write_table(truth):
    values = truth.sample(400, 0) * np.arange(1, 11) + 5
    values[np.random.default_rng(0).random(values.shape) < 0.02] = np.nan
    frame = pd.DataFrame(values, columns=[*"abcdefghi", "größe"]).assign(constant=1.0)
    frame.round(1).to_csv("table.csv", index=False)
    return pd.read_csv("table.csv")


def _estimators(frame):
    model = lvggm.LatentGraphicalModel
    return {
        "pearson": model(n_bootstrap=3).fit(frame),
        "rank": model(2, correlation="rank", missing="drop").fit(frame),
        "array": model(max_latent=1).fit(frame.to_numpy()),
        "matrix": model(group_size=5).fit_covariance(frame.cov(), 400),
    }


def _results(truth):
    covariance = np.cov(truth.sample(400, 1).T)
    solve, omega = lvggm.solve, lvggm.Omega(5)
    return {
        "score_matching": solve(covariance, 0.05, 0.2, omega),
        "taylor": solve(covariance, 0.05, 0.2, lvggm.WeightedOmega({3: 1, 5: 1.2}), loss="taylor"),
        "likelihood": solve(covariance, 0.05, 0.2, lvggm.Trace(), loss="likelihood"),
        "gauges": (omega, lvggm.WeightedOmega({3: 1, 5: 1.2}), lvggm.Trace()),
        "truth": truth,
        "recovery": lvggm.metrics.edge_recovery(truth.sparse, truth.sparse),
        "hypotheses": lvggm.theory.hypotheses(truth.sparse, truth.loadings),
        "decomposition": lvggm.theory.decompose(truth.precision, 0.3, omega),
        "certificate": lvggm.theory.certificate(truth.sparse, truth.loadings, 0.3),
        "unfitted": lvggm.LatentGraphicalModel(3, correlation="rank"),
    }


def write_fixtures():
    frame = _write_table(_truth())
    estimators, results = _estimators(frame), _results(_truth())
    assert main(["fit", "table.csv", "--out", "folder", "--quiet"]) == 0
    expected = {name: values_of(model, frame.head(12)) for name, model in estimators.items()}
    expected["folder"] = values_of(lvggm.LatentGraphicalModel.load("folder"), frame.head(12))
    for name, model in estimators.items():
        model.save(f"{name}.json")
    for loss in ("score_matching", "taylor", "likelihood"):
        solution = results[loss]
        expected[loss] = {
            "precision": solution.precision.tolist(),
            "objective": solution.objective,
            "consolidated": lvggm.consolidate(solution, 2).objective,
        }
    Path("objects.pickle").write_bytes(pickle.dumps(estimators | results))
    Path("expected.json").write_text(json.dumps(expected) + "\n")


def network_values_of(net, rows):
    """As `values_of`, with what only a network has, and without the p x p matrices."""
    values = values_of(net, rows)
    for name in ("sparse_", "precision_", "covariance_", "complete_precision_"):
        del values["numbers"][name]
    values["numbers"] |= {name: np.asarray(getattr(net, name)).tolist() for name in NETWORK_NUMBERS}
    tables = {name: getattr(net, name) for name in NETWORK_TABLES}
    values["tables"] |= {name: t.to_dict("list") for name, t in tables.items() if t is not None}
    facets = net.facets_ and network_values_of(net.facets_, rows)
    return values | {"fit_measures": net.fit_measures_, "facets": facets}


def _networks(frame):
    network, few = lvggm.LatentNetwork, frame.iloc[:, [0, 1, 2, 8, 9, 10]]
    answers = few.round().clip(-1, 1)
    sites = np.resize(["north", "south"], len(few))
    return {
        "facets": network().fit(frame).rename({"v0": "Mood", "F1": "Worry"}),
        "bootstrap": network(n_bootstrap=3).fit(few),
        "by": network().fit(few, by=sites),
        "holdout": network(holdout=0.5).fit(few),
        "polychoric": network().fit(answers),
        "modularity": network().fit_covariance(_misspecified(frame.columns), 3000),
    }


def _misspecified(names):
    truth = lvggm.synthetic.make_misspecified([4, 4, 4, 4], random_state=0)
    return pd.DataFrame(np.cov(truth.sample(3000, 1).T), names, names)


def write_network_fixtures():
    truth = lvggm.synthetic.make_nested([[4, 4], [4, 4]], facet_loading=0.8, random_state=0)
    frame = pd.DataFrame(truth.sample(500, 1).round(1)).add_prefix("v")
    frame.to_csv("table.csv", index=False)
    networks, rows = _networks(frame), frame.head(4).round().clip(-1, 1)
    assert networks["facets"].facets_
    assert set(networks["modularity"].selection_table_["basis"]) == {"modularity"}
    assert main(["fit", "table.csv", "--out", "folder", "--quiet", "--figures"]) == 0
    others = {
        "paper": lvggm.LatentGraphicalModel(correlation="rank").fit(frame.iloc[:60, :6]),
        "unfitted": lvggm.LatentNetwork(3, edges="none", holdout=0.3),
        "unfitted_paper": lvggm.LatentGraphicalModel(3, transformation="diff"),
        "truth": truth,
        # Its tables have not been asked for.
        "untouched": lvggm.LatentNetwork().fit(frame),
    }
    pickled = {name: networks[name] for name in ("facets", "by", "modularity")}
    networks["facets"].summary()
    Path("objects.pickle").write_bytes(pickle.dumps(pickled | others))
    for name, net in networks.items():
        net.save(f"{name}.json")
    networks["folder"] = lvggm.LatentNetwork.load("folder")
    expected = {name: network_values_of(net, rows) for name, net in networks.items()}
    expected["paper"] = values_of(others["paper"], rows)
    Path("expected.json").write_text(json.dumps(expected) + "\n")


def write_collected_fixtures():
    """What 0.2.0 added to a stored network: levels, ways of collecting rows, counts and traits."""
    truth = lvggm.synthetic.make_nested([[4, 4], [4, 4]], facet_loading=0.8, random_state=0)
    rng, network = np.random.default_rng(0), lvggm.LatentNetwork
    frame = pd.DataFrame(rng.poisson(np.exp(5 + truth.sample(300, 1) / 4))).add_prefix("v")
    frame.to_csv("table.csv", index=False)
    few, sets = frame.iloc[:, [0, 1, 2, 8, 9, 10]], {"first": ["v0", "v1", "v2"]}
    networks = {
        "described": network().fit(frame),
        "clustered": network(weight_kind="sampling").fit(
            few, sample_weight=rng.uniform(1, 2, 300), cluster=np.arange(300) // 5
        ),
        "serial": network(serial=True).fit(few),
        "counts": network(transformation="counts", most_variable=9).fit(frame),
        "by": network().fit(few, by=np.resize(["north", "south"], 300)),
    }
    networks["described"].describe(sets=sets, traits={"dose": frame["v0"]}, X=frame)
    assert len(networks["described"].levels_) > 1
    Path("objects.pickle").write_bytes(pickle.dumps(networks))
    expected = {}
    for name, net in networks.items():
        net.save(f"{name}.json")
        tables = ("level_table_", "enrichment_table_", "trait_table_", "latent_mean_table_")
        found = {table: getattr(net, table) for table in tables}
        expected[name] = values_of(net, frame.head(4))
        expected[name]["tables"] |= {
            k: t.to_dict("list") for k, t in found.items() if t is not None
        }
    Path("expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    writers = {"--networks": write_network_fixtures, "--collected": write_collected_fixtures}
    writers[sys.argv[2]]() if sys.argv[2:] else write_fixtures()
