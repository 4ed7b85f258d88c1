"""Compares a model with the values that `write_fixtures.py` recorded for it."""

import pandas as pd
from numpy.testing import assert_allclose


def assert_same_numbers(model, numbers, rows):
    for name, then in numbers.items():
        now = getattr(model, name)
        if then is None:
            assert now is None
        else:
            assert_allclose(now(rows) if callable(now) else now, then, 1e-9, 1e-12, err_msg=name)


def assert_same_tables(model, tables, sorted_otherwise=()):
    for name, columns in tables.items():
        then, now = pd.DataFrame(columns), getattr(model, name)[list(columns)]
        if name in sorted_otherwise:
            then, now = (t.sort_values("loading", ignore_index=True) for t in (then, now))
        pd.testing.assert_frame_equal(now, then, check_dtype=False, check_column_type=False)
