"""R's integer NA, in each of the containers that may hold it."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from lvggm.data import from_r
from lvggm.data.from_r import with_gaps

NA, NA_64 = -(2**31), -(2**63)
CELLS, EXPECTED = [4, NA, 0, -3], [4, np.nan, 0, -3]
# As reticulate 1.46 hands over bit64::as.integer64(c(4, NA, 0, -3)).
BITS = np.array([4, NA_64, 0, -3]).view(float)
FORMS = {
    "list": CELLS,
    "rows": [CELLS[:2], CELLS[2:]],
    **{kind: np.array(CELLS, kind) for kind in ("int32", "int64", "float32", "float64", "object")},
    "matrix": np.array(CELLS, np.int32).reshape(2, 2),
    "least int64": np.array([4, NA_64, 0, -3]),
    "least int64 as float": np.array([4, NA_64, 0, -3], float),
    "bits": BITS,
    "list of bits": BITS.tolist(),
    "frame of bits": pd.DataFrame({"a": BITS}),
    **{
        f"{kind} column": pd.DataFrame({"a": CELLS}).astype(kind)
        for kind in ("int32", "float64", "Int32", "object", "category", "Sparse[int]")
    },
    "series": pd.Series(CELLS, [*"abcd"]),
    "index": pd.Index(CELLS),
    "categorical": pd.Categorical(CELLS),
    "sparse": sparse.csr_array(np.array([CELLS], np.int32)),
}


@pytest.mark.parametrize(("form", "given"), FORMS.items(), ids=FORMS)
def test_the_cell_becomes_missing_in_a_copy(form, given):
    before, notes = str(given), []
    found = with_gaps(given, "X", notes)
    assert type(found) is type(given)
    cells = found.toarray() if sparse.issparse(found) else found
    assert_array_equal(np.asarray(cells, float).ravel(), EXPECTED)
    assert notes[0].startswith("Taken as missing in X: 1 cell with")
    assert len(notes) == 1 + form.endswith("bits")
    assert str(given) == before


@pytest.mark.parametrize(
    "given",
    [
        None,
        "age",
        ["NA", "EU"],
        [[1, 2], [3]],
        {"a": [1, 2]},
        np.zeros((0, 3)),
        np.array([NA - 1, NA + 1, NA_64 + 1]),
        np.array([0.0, -0.0, np.nan]),
        np.array([-0.0, 5e-324, 0.5]),
        np.array([-128, 1], np.int8),
        pd.DataFrame({"a": [[1], None], "b": pd.to_datetime(["2020", None]), "c": [True, False]}),
        pd.DataFrame({"a": pd.cut([1, 2], 2), "b": pd.Categorical(["x", None]), "c": [-3e9, 1]}),
    ],
)
def test_anything_else_is_not_even_copied(given):
    assert with_gaps(given, "X", notes := []) is given
    assert not notes


def test_a_frame_keeps_its_other_columns_and_its_labels():
    index = pd.MultiIndex.from_arrays([CELLS, [*"wxyz"]], names=["site", None])
    frame = pd.DataFrame({"a": CELLS, "b": [*"pqrs"], "c": range(4), "d": BITS}, index)
    frame.attrs["questions"] = {"a": "How often?"}
    found = with_gaps(frame, "X", notes := [])
    expected = frame.assign(a=EXPECTED, d=EXPECTED)
    expected.index = pd.MultiIndex.from_arrays([EXPECTED, [*"wxyz"]], names=["site", None])
    pd.testing.assert_frame_equal(found, expected, check_index_type=False)
    assert found.attrs == frame.attrs and "3 cells" in notes[0]
    assert frame["a"].tolist() == frame.index.get_level_values(0).tolist() == CELLS


def test_long_ids_stay_distinct():
    found = with_gaps(np.array([10**17, NA_64, 10**17 + 1]), "cluster", [])
    assert pd.factorize(found)[0].tolist() == [0, -1, 1]


def test_a_wide_frame():
    frame = pd.DataFrame(np.ones((4, 200), np.int32)).assign(a=CELLS).astype(np.int32)
    assert_array_equal(with_gaps(frame, "X", [])["a"], EXPECTED)


def test_the_na_of_doubles_no_longer_signals():
    cells = np.array([1.5, 0.0, 2.0])
    cells.view(np.int64)[1] = 0x7FF0_0000_0000_07A2
    with np.errstate(invalid="raise"):
        assert_array_equal(with_gaps(cells, "X", notes := []) + 1, [2.5, np.nan, 3.0])
    assert not notes


def test_tiny_numbers_are_never_read_as_integers_in_silence():
    with_gaps(pd.DataFrame({"p": [1e-312, 0.0], "q": [1.0, 2.0]}), "X", notes := [])
    assert len(notes) == 1 and "bit64 integers in X: 2 cells" in notes[0]


def test_large_debts_do_not_send_a_wide_frame_through_its_columns():
    with mock.patch.object(from_r, "_of_column", wraps=from_r._of_column) as looked_at:
        with_gaps(pd.DataFrame(np.full((4, 200), -3e9)), "X", [])
    assert looked_at.call_count == 1  # The index.
