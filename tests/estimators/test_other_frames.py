"""Masked arrays, categories, polars and Arrow tables, and frames in long format."""

import numpy as np
import pandas as pd
import pytest
from tables import samples

from lvggm import DataWarning, InputError, LatentNetwork
from lvggm.estimators.inputs import numbers_of, plain

WIDE = samples(200)
LONG = WIDE.rename_axis("id").reset_index().melt("id", var_name="item")


def test_ordinary_input_is_passed_on_as_it_is():
    for X in (WIDE, WIDE.to_numpy(), [[1, 2]]):
        assert plain(X) is X


def test_a_mask_means_missing():
    masked = np.ma.masked_equal([[1, 2], [3, 99]], 99)
    np.testing.assert_array_equal(plain(masked), [[1, 2], [3, np.nan]])
    assert masked.data[1, 1] == 99


@pytest.mark.parametrize(
    ("order", "expected"), [([5, 1, 3], [2, 3, 1, np.nan]), ([1, 3, 5], [1, 3, 5, np.nan])]
)
def test_numeric_categories_keep_their_order(order, expected):
    frame = pd.DataFrame({"x": pd.Categorical([1, 3, 5, None], order, ordered=True)})
    np.testing.assert_array_equal(numbers_of(frame)[:, 0], expected)


@pytest.mark.parametrize("kind", ["eager", "lazy", "arrow"])
def test_polars_and_arrow_tables_are_as_pandas_ones(kind):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(
        {
            "n": [1, None],
            "level": pl.Series(["high", "low"], dtype=pl.Enum(["low", "high"])),
            "day": pl.Series([19000, 19001]).cast(pl.Date),
        }
    )
    if kind == "arrow":
        pytest.importorskip("pyarrow")
    X = plain(frame.to_arrow() if kind == "arrow" else frame.lazy() if kind == "lazy" else frame)
    np.testing.assert_array_equal(numbers_of(X[["n", "level"]]), [[1, 2], [np.nan, 1]])
    with pytest.raises(InputError, match="Column 'day' holds"):
        numbers_of(X)


def test_a_long_frame_is_named_with_a_remedy_that_works():
    for frame in (LONG, LONG.set_index("id")):
        with pytest.raises(InputError, match=r"long format.*--long") as caught:
            LatentNetwork().fit(frame)
        remedy = str(caught.value).partition("(in Python, ")[2].removesuffix(").")
        np.testing.assert_array_equal(eval(remedy, {"X": frame}), WIDE)


def test_a_long_frame_of_numbers_gets_a_warning():
    frame = LONG.assign(item=pd.factorize(LONG.item)[0])
    for X in (frame, frame.set_index("id")):
        with pytest.warns(DataWarning, match=r"long format.*columns='item'") as caught:
            LatentNetwork().fit(X)
        assert len(caught) == 1


@pytest.mark.parametrize(
    "labels",
    [
        pd.array(["a", None, "b", "c"] * 50, dtype="string"),
        pd.array([1, None, 2, 3] * 50, dtype="Int64"),
        pd.to_datetime(["2020-01-01", None] * 100),
    ],
)
def test_an_index_may_lack_a_label(labels):
    LatentNetwork().fit(WIDE.set_axis(pd.Index(labels, name="id")))


def test_a_column_of_lists_is_named():
    with pytest.raises(InputError, match="Column 'x' holds"):
        LatentNetwork().fit(WIDE.assign(x=[[1, 2]] * 200))
