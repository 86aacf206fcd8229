"""What downloads are like once they are frames, and the tables of other libraries."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import jarma
from jarma._frames.to_table import read_frame
from jarma._panel.reading import read_future, read_sample, read_update
from tests.support.downloads import LONG, MONTHS, NAMES, TEXT, VALUES, WIDE, YEARS, holed

COLUMNS = WIDE.reset_index(drop=True)


class Streamed:
    """A table that can only give its rows to Arrow."""

    columns = NAMES

    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(COLUMNS).__arrow_c_stream__(requested_schema)


FRAMES = {
    "an Arrow table": pa.table(COLUMNS),
    "an Arrow batch": pa.RecordBatch.from_pandas(COLUMNS),
    "a long Arrow table": pa.table(LONG),
    "an Arrow stream": Streamed(),
    "records": COLUMNS.to_records(index=False),
    "counting headings": pd.DataFrame(VALUES, NAMES, [f"V{k}" for k in range(2, 38)]).reset_index(names="V1"),
    "steps as headings": pd.DataFrame(VALUES, NAMES, [f"t{k}" for k in range(36)]),
    "steps in the order of text": pd.DataFrame(VALUES, NAMES, [f"t{k}" for k in range(36)]).sort_index(
        axis=1
    ),
    "flags": LONG.assign(sales=LONG.sales.astype(str) + np.tile(["", " p"], 36)),
    "a flagged month": WIDE.T.astype({MONTHS[-1]: str}).replace("$", " p", regex=True),
    "an empty part of an id": TEXT.assign(land="K", town=np.repeat([None, "Brent"], 36)),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_equals_its_clean_twin(name):
    assert_array_equal(read_sample(FRAMES[name]).values.padded(), VALUES)


def test_arrow_tables_serve_wherever_frames_do():
    frame = LONG.assign(price=np.arange(72.0))
    past, later = frame[frame.date < "2020-11"], pa.table(frame[frame.date >= "2020-11"])
    sample = read_sample(pa.table(past), "price", value="sales")
    assert_array_equal(read_future(sample, later, 2), [[[34, 35]], [[70, 71]]])
    assert_array_equal(read_update(sample, later, None).values.padded(), VALUES)
    assert read_sample(VALUES, pa.table(COLUMNS)).exog_names == tuple(NAMES)


def test_a_dask_frame_is_pointed_to_its_own_call():
    with pytest.raises(TypeError, match=r"jarma\.distributed\.forecast"):
        read_sample(dd.from_pandas(COLUMNS, npartitions=2))


def test_names_beside_many_columns_are_not_transposed_unasked():
    frame = pd.DataFrame(VALUES, NAMES, ["a" * k for k in range(1, 37)]).reset_index(names="town")
    with pytest.raises(ValueError, match="id='town' if each row is a series"):
        read_sample(frame)
    assert_array_equal(read_sample(frame, id="town").values.padded(), VALUES)


def test_a_new_row_far_ahead_is_named():
    sample = read_sample(LONG)
    with pytest.raises(ValueError, match=r"'Avon': row 0 \(2201-01-01\) lies 2,161 steps after 2020-12-01"):
        read_update(sample, TEXT[:1].assign(date="2201-01-01"), None)
    with pytest.warns(jarma.JarmaWarning, match="121 steps after"):
        read_update(sample, TEXT[:1].assign(date="2031-01-01"), None)


def test_an_empty_first_series_stays():
    sample = read_sample(pd.DataFrame(holed(0), NAMES, YEARS).reset_index(names="land"))
    assert sample.labels.names() == NAMES
    assert_array_equal(sample.values.padded(), holed(0))


@pytest.mark.parametrize(
    ("frame", "message", "expected"),
    [
        (WIDE.reset_index().assign(No=range(1, 37)), r"'No' \(counts the rows", VALUES),
        (
            LONG.assign(tags=[["a"]] * 72, meta=[{"k": 1}] * 72, some=[None, np.ones(2)] * 36),
            "not used: 'tags', 'meta', 'some'",
            VALUES,
        ),
        (
            pl.from_pandas(LONG).with_columns(tags=pl.lit([1, 2]), meta=pl.struct("sales")),
            "'tags', 'meta'",
            VALUES,
        ),
        (pa.table(LONG.assign(tags=[["a"]] * 72)).to_pandas(types_mapper=pd.ArrowDtype), "'tags'", VALUES),
        (
            pd.concat([TEXT, pd.DataFrame({"town": NAMES, "date": "2019", "sales": 1400.0})]),
            "totals of longer periods",
            VALUES,
        ),
        (
            WIDE.mask(np.isnan(holed((1, 7), (1, 9)).T), -99.99),
            "-99.99 lies far .* 'Brent'.* NaN",
            np.nan_to_num(holed((1, 7), (1, 9)), nan=-99.99),
        ),
    ],
)
def test_a_call_warns_at_the_users_line(frame, message, expected):
    with pytest.warns(jarma.JarmaWarning, match=message) as caught:
        assert_array_equal(read_sample(frame).values.padded(), expected)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("freq", [None, "W"])
def test_a_weekly_series_goes_on_with_its_latest_day(freq):
    dates = pd.date_range("2021-01-06", periods=40, freq="W-WED")
    moved = dates[:36] - pd.to_timedelta(np.repeat([2, 0], 18), "D")
    with pytest.warns(jarma.JarmaWarning, match="latest one: 18"):
        sample = read_sample(pd.Series(VALUES[0], moved), freq=freq)
    assert_array_equal(sample.values[0], VALUES[0])
    assert_array_equal(sample.labels.times(0, np.arange(40)), dates)


@pytest.mark.parametrize(
    "freq",
    [
        "10ms",
        "250us",
        "30s",
        "90min",
        "3h",
        "2D",
        "B",
        "W-FRI",
        "2W-TUE",
        "MS",
        "10MS",
        "ME",
        "QE-NOV",
        "YS-JUL",
        "SME",
        "BME",
        "bh",
    ],
)
def test_freq_means_what_it_does_in_pandas(freq):
    dates = pd.date_range("2020-01-01", periods=9, freq=freq)
    for given in (freq, dates.freq):
        sample = read_sample(pd.Series([1.0, 2, 3], dates[[0, 2, 6]]), freq=given)
        assert_array_equal(sample.values[0], [1, np.nan, 2, np.nan, np.nan, np.nan, 3])
        assert_array_equal(sample.labels.times(0, np.arange(9)), dates)


def test_counting_headings_without_ids_are_told_of_and_may_be_series():
    frame = pd.DataFrame(np.arange(60.0).reshape(5, 12) ** 1.5, columns=[f"T{k}" for k in range(1, 13)])
    rows = read_frame(frame)
    assert len(rows.values) == 5 and "pass id=[] if each column is a series" in rows.warnings[0]
    columns = read_frame(frame, id=[])
    assert columns.labels.names() == list(frame) and not columns.warnings
