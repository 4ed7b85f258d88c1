"""What users stored with release 0.2.0 opens, and gives the values that it gave then."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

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
    for attribute, then in EXPECTED[name]["numbers"].items():
        now = getattr(net, attribute)
        if then is None:
            assert now is None
        else:
            now = now(ROWS[net.feature_names_in_]) if callable(now) else now
            assert_allclose(now, then, 1e-6, 1e-9, err_msg=attribute)
    for attribute, columns in EXPECTED[name]["tables"].items():
        then, now = pd.DataFrame(columns), getattr(net, attribute)[list(columns)]
        pd.testing.assert_frame_equal(now, then, check_dtype=False, check_column_type=False)
    assert "with lvggm 0.2.0 " in net.summary().methods
