"""The scores file's digits, against Python's formatting."""

import numpy as np
import pytest

from lvggm.io.read.table import Table
from lvggm.io.write.csv_files import write_scores


@pytest.mark.parametrize("odd", [-1e-9, 0.9999996, 123456.5, np.nan, 1e15])
@pytest.mark.parametrize("label", [None, "50% é"])
def test_scores_have_six_decimals(tmp_path, odd, label):
    scores = np.random.default_rng(0).normal(size=(120, 2)) * [1, 300]
    scores[7, 0] = odd
    names = np.array(["A", "B"], dtype=object)
    labels = label and ("id", np.full(120, label, dtype=object))
    table = Table(scores, names, {}, np.arange(120) + 1, labels)
    write_scores(tmp_path / "scores.csv", table, names, scores)
    gap = f",{label}" if label else ""
    expected = [f"{row}{gap},{a:.6f},{b:.6f}" for row, (a, b) in enumerate(scores, 1)]
    assert (tmp_path / "scores.csv").read_text("utf-8").splitlines()[1:] == expected
