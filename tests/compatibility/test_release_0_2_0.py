"""What users stored with release 0.2.0 opens, and gives the values that it gave then."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from compatibility.stored_values import assert_same_numbers, assert_same_tables

from lvggm import LatentNetwork

STORED = Path(__file__).parent / "release_0_2_0"
EXPECTED = json.loads((STORED / "expected.json").read_text())
ROWS = pd.read_csv(STORED / "table.csv").head(4)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("form", ["saved", "pickled"])
def test_stored_networks_give_their_values(name, form):
    if form == "saved":
        net = LatentNetwork.load(STORED / f"{name}.json")
    else:
        net = pickle.loads((STORED / "objects.pickle").read_bytes())[name]
    assert_same_numbers(net, EXPECTED[name]["numbers"], ROWS[net.feature_names_in_])
    assert_same_tables(net, EXPECTED[name]["tables"])
    assert "with lvggm 0.2.0 " in net.summary().methods
