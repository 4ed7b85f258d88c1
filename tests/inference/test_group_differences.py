import json

import numpy as np
import pandas as pd
import pytest
from inference.battery import LOADINGS, fitted, prepared, scores
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

from lvggm.errors import InputError
from lvggm.inference.confirmation import refit, split_rows
from lvggm.inference.groups import _welch, compare_groups, holm
from lvggm.inference.parts import split_groups
from lvggm.inference.results import Comparison
from lvggm.model.settings import Settings


def compared(*frames):
    graph, data = fitted(pd.concat(frames), edges=[("a2", "b2")])
    return compare_groups(
        graph, data, {f"g{at}": prepared(frame) for at, frame in enumerate(frames)}
    )


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"loadings": np.where(np.arange(9) == 8, 0.3, LOADINGS)}, [("loading", "C", "c3")]),
        ({"shared": 0.25}, [("edge", "a2", "b2")]),
        ({"correlation": 0.1}, [("link", "A", "B"), ("link", "A", "C"), ("link", "B", "C")]),
    ],
)
def test_what_differs_is_found(change, expected):
    table = compared(scores(1000), scores(1000, 1, **change)).table
    assert sorted(map(tuple, table[table.differs].iloc[:, :3].to_numpy())) == expected


def test_a_small_group_is_shown_but_not_tested_and_all_survives_json():
    comparison = compared(scores(), scores(seed=1), scores(45, 2))
    assert "'g2' is not tested" in comparison.notes[0]
    assert (comparison.table.df == 1).all() and {*comparison.means.group} == {"g0", "g1"}
    assert comparison.table.query("kind == 'link'").estimate_g2.notna().all()
    loaded = Comparison.from_dict(json.loads(json.dumps(comparison.to_dict(), allow_nan=False)))
    for name in ("table", "fit", "invariance", "means"):
        assert_frame_equal(getattr(loaded, name), getattr(comparison, name))
    alone = compared(scores(), scores(45, 2)).table
    assert alone.p_value.isna().all() and not alone.differs.any()


def test_the_test_is_welchs_and_the_correctionholms():
    # Values above 1 are tested as they are.
    one, other = np.array([2.0, 3, 5, 4]), np.array([6.0, 9, 4, 12, 8, 7])
    columns = np.array([[x.mean(), stats.sem(x), len(x) - 1] for x in (one, other)]).T[:, None]
    assert _welch(*columns)[2] == pytest.approx(stats.ttest_ind(one, other, equal_var=False).pvalue)
    assert_allclose(holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06])


def test_labels_become_groups():
    groups = split_groups([2.0, 10.0, np.nan] * 4)
    assert {name: rows.tolist() for name, rows in groups.items()} == {
        "2": [0, 3, 6, 9],
        "10": [1, 4, 7, 10],
    }
    for labels, message in (("aaaa", "fall into 1"), (range(99), "into 99"), ("aaab", "out 'b'")):
        with pytest.raises(InputError, match=message):
            split_groups(list(labels))


def test_a_refit_keeps_the_shape_and_signs_and_takes_the_new_rows_values():
    graph, _ = fitted(scores(2000, shared=0.4), groups=None, edges="auto", latent_edges="auto")
    other = scores(2000, 1, loadings=LOADINGS * 0.8, shared=0.4)
    again = refit(graph, prepared(other))
    assert graph.n_latent == 3 and len(graph.edge_pairs[0]) > 0
    assert_array_equal(np.sign(again.loadings), np.sign(graph.loadings))
    assert_array_equal(again.edge_pairs, graph.edge_pairs)
    assert_array_equal(np.sign(again.links), np.sign(graph.links))
    assert_array_equal(again.latent_names, graph.latent_names)
    assert_allclose(np.abs(again.standardized_loadings).max(1), np.abs(LOADINGS) * 0.8, atol=0.08)


def test_a_holdout_splits_every_row_once():
    search, held = split_rows(100, 0.3, 0)
    assert len(held) == 30 and sorted([*search, *held]) == list(range(100))
    assert not np.array_equal(held, split_rows(100, 0.3, 1)[1])
    for share in (0, 1, "half", 0.001):
        with pytest.raises(InputError, match="holdout"):
            split_rows(100, Settings(holdout=share).holdout, 0)
