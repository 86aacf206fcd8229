import datetime
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jarma._frames.saved_labels import from_state, to_state
from jarma._frames.to_table import is_labelled, read_continuation, read_frame

DATES = pd.date_range("2020-01-31", periods=9, freq="ME")
VALUES = np.arange(12.0).reshape(2, 6) + 0.5
WIDE = pd.DataFrame({"north": VALUES[0], "east": VALUES[1]}, DATES[:6])
LONG = pd.DataFrame(
    {"unique_id": np.repeat(WIDE.columns, 6), "ds": np.tile(DATES[:6], 2), "y": VALUES.ravel()}
)
RENAMED = LONG.set_axis(["Town", "When", "Sales"], axis=1)

LAYOUTS = {
    "long": LONG,
    "other names": RENAMED,
    "other order": RENAMED[["Sales", "When", "Town"]],
    "by date": LONG.sort_values("ds", kind="stable"),
    "more columns": LONG.assign(price=2.0, remark="x"),
    "a category and a remark": RENAMED.assign(country="x", remark=[None] * 11 + ["late"]),
    "categorical": LONG.astype({"unique_id": pd.CategoricalDtype(["unused", "east", "north"])}),
    "nullable": LONG.convert_dtypes(),
    "arrow": LONG.convert_dtypes(dtype_backend="pyarrow"),
    "objects": RENAMED.astype(object),
    "decimals": RENAMED.assign(Sales=[decimal.Decimal(x) for x in VALUES.ravel()]),
    "text dates": RENAMED.assign(When=RENAMED.When.dt.strftime("%d/%m/%Y")),
    "date index": RENAMED.set_index("When"),
    "date index, kept": RENAMED.set_index("When", drop=False),
    "two levels": RENAMED.set_index(["Town", "When"]),
    "series of two levels": RENAMED.set_index(["When", "Town"]).Sales,
    "wide": WIDE,
    "wide, one column of text": WIDE.astype({"east": str}),
    "wide with a date column": WIDE.reset_index(),
    "a row for each series": WIDE.T,
    "polars": pl.from_pandas(LONG),
    "polars dates": pl.from_pandas(RENAMED).cast({"When": pl.Date, "Town": pl.Categorical}),
    "polars wide": pl.from_pandas(WIDE.reset_index()),
    "lazy": pl.from_pandas(LONG).lazy(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_panel(layout):
    assert is_labelled(LAYOUTS[layout])
    table = read_frame(LAYOUTS[layout])
    np.testing.assert_array_equal(table.values.padded(), VALUES)
    assert table.labels.names() == ["north", "east"]
    assert table.labels.period == 12
    assert not table.single
    np.testing.assert_array_equal(table.labels.times(1, np.arange(9)), DATES)


def test_arrays_are_told_apart_without_importing_pandas():
    code = "import sys, jarma._frames.to_table as f; print(f.is_labelled([1]), 'pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "False"]


def test_frames_come_back_in_their_own_kind():
    out = read_frame(LAYOUTS["polars dates"]).labels.frame([1], {"x": [1.0]}, [6])
    assert out.to_dicts() == [{"Town": "east", "When": datetime.date(2020, 7, 31), "x": 1.0}]
    out = read_frame(LONG).labels.frame([1], {"x": [1.0]}, [6])
    assert out.to_dict("records") == [{"unique_id": "east", "ds": DATES[6], "x": 1.0}]
    assert out.ds.dtype == LONG.ds.dtype


@pytest.mark.parametrize("dtype", ["int32", "bool", "float32", "Int64", "boolean", "float64"])
def test_one_series_of_any_type_is_copied_as_float64(dtype):
    series = pd.Series([1, 0, 1], dtype=dtype)
    for given in (series, pl.from_pandas(series)):
        table = read_frame(given)
        assert table.single
        assert table.values.values.dtype == np.float64
        assert table.values[0].tolist() == [1, 0, 1]
        assert not np.shares_memory(table.values.values, series.to_numpy())


def test_nulls_are_gaps():
    for series in (
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype=object),
        pl.Series([1, None, 3]),
    ):
        np.testing.assert_array_equal(read_frame(series).values[0], [1, np.nan, 3])


@pytest.mark.parametrize("index", [[2, 0, 1], [0, 1, 7]])
def test_an_index_left_over_from_sorting_or_filtering_is_no_time(index):
    assert read_frame(pd.Series([5.0, 6, 7], index)).values[0].tolist() == [5, 6, 7]


def test_an_id_can_span_columns():
    frame = pd.concat([RENAMED.assign(item=7), RENAMED.assign(item=8, Sales=-RENAMED.Sales)])
    for table in (read_frame(frame), read_frame(frame, id=["town", "item"])):
        assert table.labels.names() == ["north/7", "east/7", "north/8", "east/8"]
        np.testing.assert_array_equal(table.values[table.labels.locate(("east", 8))], -VALUES[1])
    again = from_state(*to_state(table.labels))
    assert again.frame([3], {}).to_dict("records") == [{"Town": "east", "item": 8}]
    with pytest.raises(KeyError, match="did you mean 'east/8'"):
        table.labels.locate("eest/8")


def test_an_id_may_be_a_number_of_any_name():
    assert read_frame(RENAMED.assign(Town=np.repeat([8, 7], 6))).labels.names() == ["8", "7"]


def test_no_rows_are_an_empty_series_or_no_news():
    assert read_frame(pd.Series([], dtype=float)).values.lengths.tolist() == [0]
    assert continued(LONG[:0]).values.lengths.tolist() == [0, 0]


def test_several_values_for_each_id():
    table = read_frame(RENAMED.assign(Cost=1.0), value=["Sales", "Cost"])
    assert table.labels.names() == ["north/Sales", "north/Cost", "east/Sales", "east/Cost"]
    np.testing.assert_array_equal(table.values.padded()[::2], VALUES)


def test_a_time_can_span_columns():
    frame = pd.DataFrame({"Year": [2020, 2020, 2021], "Month": [11, 12, 2], "sales": [1, 2, 3]})
    np.testing.assert_array_equal(read_frame(frame).values[0], [1, 2, np.nan, 3])


def test_regressors_are_sorted_with_their_rows():
    table = read_frame(RENAMED.assign(price=RENAMED.Sales * 2).drop(2).iloc[::-1], exog="price")
    assert table.exog_names == ("price",)
    np.testing.assert_array_equal(table.exog.values[:, 0], 2 * table.values.values)
    assert np.isnan(table.values[table.labels.locate("north")][2])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (
            RENAMED.assign(price=1.0),
            {},
            "the value may be any of the columns 'Sales', 'price'; name it with value=",
        ),
        (RENAMED.assign(Paid=RENAMED.When), {}, "the time may be any of the columns 'When', 'Paid'"),
        (RENAMED, {"value": "Sale"}, "no such column; did you mean 'Sales'"),
        (RENAMED, {"value": "Sales", "exog": "Sales"}, "named twice"),
        (RENAMED, {"id": []}, "twice, in row 0 and row 6.*id="),
        (RENAMED.assign(Town=["a"] * 11 + [None]), {}, "row 11, column 'Town'.*no id"),
        (RENAMED.assign(When=RENAMED.When.mask(RENAMED.index == 4)), {}, "row 4, column 'When'.*no time"),
        (LONG.assign(y=["1"] * 11 + ["many"]), {}, "row 11, column 'y': 'many' is not a number"),
        (RENAMED.iloc[[0, 1, 2, 9, 10, 11]], {}, r"the id may be.*'Town'.*id=\[\]"),
        (WIDE.set_axis(["a", "a"], axis=1), {}, "several columns are called 'a'"),
        (LONG.iloc[:0], {}, "no rows"),
    ],
)
def test_a_frame_that_cannot_be_read_names_the_mend(frame, options, message):
    with pytest.raises(ValueError, match=message):
        read_frame(frame, **options)


def continued(frame, held=LONG, **options):
    table = read_frame(held)
    return read_continuation(frame, table.labels, table.values.lengths, **options)


def test_new_rows_find_their_series_and_dates():
    new = pd.DataFrame({"unique_id": "east", "ds": DATES[[8, 6]], "y": [2.0, 1.0]})
    for frame in (new, pl.from_pandas(new), new.pivot(index="ds", columns="unique_id", values="y")):
        values = continued(frame).values
        assert values.lengths.tolist() == [0, 3]
        np.testing.assert_array_equal(values[1], [1, np.nan, 2])


def test_new_rows_without_dates_follow_at_once():
    assert continued(pd.Series([7.0, 8.0], [40, 41]), WIDE.north).values[0].tolist() == [7, 8]


def test_rows_that_are_held_are_refused_or_skipped():
    with pytest.raises(
        ValueError, match=r"'north': row 0 \(2020-01-31\) is not new, as the fit runs to 2020-04-30"
    ):
        continued(WIDE, WIDE[:4])
    np.testing.assert_array_equal(continued(WIDE, WIDE[:4], skip_held=True).values.padded(), VALUES[:, 4:])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("west", DATES[6], 1.0), "the fit has no series 'west'"),
        (
            ("east", pd.Timestamp("2020-07-15"), 1.0),
            r"not on the fit's calendar \(monthly\), which has 2020-07-31",
        ),
        (("east", 7, 1.0), "the fit's times are dates"),
    ],
)
def test_new_rows_that_do_not_belong(row, message):
    with pytest.raises(ValueError, match=message):
        continued(pd.DataFrame([row], columns=LONG.columns))


def test_future_regressors_are_shared_or_by_series():
    shared = pd.DataFrame({"ds": DATES[4:], "price": np.arange(5.0)})
    exog = continued(shared, exog=["price"], with_values=False).exog
    np.testing.assert_array_equal(exog.padded()[..., 0], [[2, 3, 4]] * 2)
    own = pd.concat(
        [shared.assign(unique_id=key, price=k) for k, key in enumerate(["east", "other", "north"])]
    )
    exog = continued(own, exog=["price"], with_values=False).exog
    np.testing.assert_array_equal(exog.padded()[..., 0], [[2] * 3, [0] * 3])
