"""However a table is partitioned, it reads as it does whole. These tests run Dask in this process."""

import subprocess
import sys

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import jarma
from jarma._frames.roles import Request
from jarma._frames.to_table import read_frame
from jarma.distributed import _panel

AR1 = (1, 0, 0)


@pytest.fixture(autouse=True)
def _in_this_process():
    settings = {"dataframe.shuffle.method": "tasks", "dataframe.convert-string": False}
    with dask.config.set(settings, scheduler="sync"):
        yield


def split(frame, count=3):
    return dd.from_pandas(frame, npartitions=count, sort=False)


def long(*times):
    """A series for each of `times`."""
    frame = pd.concat(pd.DataFrame({"id": f"s{i}", "time": t}) for i, t in enumerate(times))
    return frame.reset_index(drop=True).assign(value=np.arange(len(frame), dtype=float))


def dates(start, count, freq, **options):
    return pd.date_range(start, periods=count, freq=freq, **options)


MONTHS = dates("2020-01-31", 30, "ME")
DAYS = dates("2021-01-04", 40, "D")
SIX_DAYS = dates("2021-01-04", 120, pd.offsets.CustomBusinessDay(weekmask="1111110"))
FIVE_DAYS = SIX_DAYS[(SIX_DAYS.day_of_week < 5) | (SIX_DAYS < "2021-02-01")]
JITTERED = dates("2021-01-04", 40, "20min") + pd.to_timedelta(np.arange(40) * 5 % 9 - 4, "s")
# In most of these some series, read alone, would get another calendar or other dates.
PANELS = {
    "skipped months": long(MONTHS, MONTHS[:10:2], MONTHS[:12:3], MONTHS[5:6]),
    "the 30th or the end": long(MONTHS, MONTHS[[3, 5]], MONTHS[[8]], dates("2020-01-01", 9, "MS")),
    "closed at weekends": long(DAYS, DAYS[DAYS.day_of_week < 5], DAYS[:29:7]),
    "business days": long(dates("2021-01-04", 30, "B"), DAYS[:4], DAYS[7:10]),
    "Saturdays ended": long(FIVE_DAYS, FIVE_DAYS[:-3], FIVE_DAYS[-4:]),
    "Saturdays ended for some": long(FIVE_DAYS, SIX_DAYS[:30], FIVE_DAYS[:-3], FIVE_DAYS[-4:]),
    "times that jitter": long(JITTERED, JITTERED[5:], JITTERED[:20]),
    "a clock change": long(
        *(dates("2021-03-27", n, f, tz="Europe/Berlin") for n, f in ((60, "h"), (3, "D")))
    ),
    "day before month": long(*(part.strftime("%d/%m/%Y") for part in (DAYS, DAYS[:5], DAYS[1:3]))),
    "plain numbers": long(range(202001, 202020), range(202001, 202006), range(202002, 202010, 2)),
    "periods": long(MONTHS.to_period("M"), MONTHS[:9:3].to_period("M")),
    "dates as objects": long(DAYS.date, DAYS[:9:2].date),
    "lone dates": long(MONTHS[:1], MONTHS[:1], MONTHS[1:2], DAYS[2:3], DAYS[9:10]),
    "no times": long(range(9), range(5), range(7))
    .sort_values("time", ignore_index=True)
    .drop(columns="time"),
    "year and month": long(MONTHS, MONTHS[:8:2])
    .assign(year=lambda f: f.time.dt.year, month=lambda f: f.time.dt.month)
    .drop(columns="time"),
    "time as the index": long(MONTHS, MONTHS[:8:2]).set_index("time").rename_axis(None),
    "categories": long(MONTHS, MONTHS[:8:2]).astype({"id": "category"}),
}


def described(table):
    labels = table.labels
    return {
        name: (
            labels.calendar,
            labels.times(i, np.arange(len(table.values[i]) + 14)).tolist(),
            str(table.values[i]),
        )
        for i, name in enumerate(labels.names())
    }


def assert_reads_as_whole(frame, freq=None, **columns):
    request = Request.of(*(columns.get(role) for role in ("id", "time", "value")), None)
    panel = _panel.read(split(frame, 2), None, request, freq, 5, None)
    tables = [panel.reader.table(rows) for rows in dask.compute(*panel.parts) if len(rows)]
    found = [item for table in tables for item in described(table).items()]
    assert len(tables) > 1 and len(found) == panel.series
    assert dict(found) == described(read_frame(frame, freq=freq, **columns))


@pytest.mark.parametrize("name", PANELS)
def test_parts_read_as_the_whole_does(name):
    assert_reads_as_whole(PANELS[name])


def test_named_columns_and_calendar():
    frame = PANELS["skipped months"].assign(item=lambda f: f.value % 2, cost=lambda f: -f.value)
    assert_reads_as_whole(frame, freq="M", id=["id", "item"], value=["value", "cost"])


def test_a_series_that_breaks_a_rule_breaks_it_for_all():
    # Alone, the second series is monthly on the 1st. The first is on no day of the month.
    assert_reads_as_whole(long(dates("2021-02-01", 9, "28D"), dates("2021-02-01", 2, "MS")))


@pytest.mark.parametrize(("count", "partitions"), [(1, None), (4, 1), (3, 40)])
def test_forecasts_do_not_depend_on_the_partitions(sales, assert_same, count, partitions):
    frame = sales[sales.shop < "s06"]
    result = jarma.distributed.forecast(split(frame, count), 4, order=AR1, level=90, partitions=partitions)
    assert result.npartitions == (partitions or count)
    found = result.compute()
    assert_same(found, jarma.fit(frame, AR1).forecast(4, 90).to_frame())
    assert_array_equal(result.dtypes, found.dtypes)


def test_a_folder_partitioned_by_id(sales, assert_same, tmp_path):
    frame = sales[sales.shop < "s03"]
    frame.to_parquet(tmp_path / "hive", partition_cols=["shop"], index=False)
    found = jarma.distributed.forecast(tmp_path / "hive", 2, order=AR1, transform="log", point="mean")
    assert_same(found.compute(), jarma.fit(frame, AR1, transform="log").forecast(2, point="mean").to_frame())


def test_dates_without_times_go_from_parquet_to_parquet(sales, assert_same, tmp_path):
    frame = sales[sales.shop < "s03"].assign(date=lambda rows: rows.date.dt.date)
    frame.to_parquet(tmp_path / "in.parquet", index=False)
    with dask.config.set({"dataframe.convert-string": True}):
        result = jarma.distributed.forecast(tmp_path / "in.parquet", 2, order=AR1, partitions=8)
        result.to_parquet(tmp_path / "out", write_index=False)
    found = pd.read_parquet(tmp_path / "out").astype({"date": object})
    assert_same(found, jarma.fit(frame, AR1).forecast(2).to_frame())


@pytest.mark.parametrize("by_id", [True, False])
def test_future_regressors(priced, assert_same, by_id):
    frame = priced[(priced.shop < "s05") & (priced.date < "2017")]
    future = priced[(priced.shop < "s09") & (priced.date > "2017")].drop(columns="value")
    future = future if by_id else future[future.shop == "s00"].drop(columns="shop")
    given = split(future, 2) if by_id else future
    found = jarma.distributed.forecast(split(frame), 3, order=AR1, exog="price", future=given).compute()
    assert_same(found, jarma.fit(frame, AR1, exog="price").forecast(3, exog=future).to_frame())


def test_failures_keep_their_rows(priced):
    frame = priced[(priced.shop < "s04") & (priced.date < "2017")].copy()
    frame.loc[frame.shop == "s00", "value"] = np.inf
    future = priced[priced.shop.isin(["s00", "s01", "s02"]) & (priced.date > "2017")]
    future = future[(future.shop != "s01") | (future.date < "2017-02")]
    found = jarma.distributed.forecast(split(frame), 2, order=AR1, exog="price", future=future, partitions=9)
    found = found.compute().sort_values(["shop", "date"])
    assert found.status[::2].tolist() == ["infinite", "bad_exog", "ok", "bad_exog"]
    assert found.forecast.notna().tolist() == [False, False, True, False, True, True, False, False]


SOUND = long(MONTHS, MONTHS)


@pytest.mark.parametrize(
    ("frame", "options", "error", "message"),
    [
        (
            long(MONTHS, MONTHS[[*range(29), 4]]),
            {},
            ValueError,
            "'s1' .* twice, in row 14 of partition 1 and",
        ),
        (long(MONTHS, MONTHS[::3]), {}, ValueError, "'s1' is not on the calendar of the others"),
        (long(DAYS[[0, 3, 20, 22, 39]]), {}, ValueError, "'s0' fit no calendar"),
        (long(MONTHS, dates("2021-01-04", 9, "W")), {"partitions": 8}, ValueError, "share no calendar"),
        (SOUND.assign(id=SOUND.id.mask(SOUND.index == 45)), {}, ValueError, "row 5 of partition 2.* no id"),
        (SOUND.assign(region=["a"] * 50 + ["b"] * 10), {}, ValueError, "'id', 'region'; name it with id="),
        (SOUND.pivot(index="time", columns="id", values="value"), {}, ValueError, "melt a wide table"),
        (SOUND[:0], {}, ValueError, "no rows"),
        (SOUND, {"value": "valve"}, ValueError, "did you mean 'value'"),
        (SOUND, {"order": (1, 0)}, ValueError, "order must be"),
        (SOUND, {"level": 0.9}, ValueError, "percentages"),
        (SOUND, {"partitions": 0}, ValueError, "partitions must be at least 1"),
        (SOUND, {"exog": "price"}, ValueError, "pass both"),
        (SOUND, {"exog": np.ones(60)}, TypeError, "exog must name columns"),
    ],
)
def test_faults_raise_before_any_fitting(frame, options, error, message):
    with pytest.raises(error, match=message):
        jarma.distributed.forecast(split(frame), 3, **options)


def test_other_kinds_of_data(tmp_path):
    with pytest.raises(TypeError, match="from_pandas"):
        jarma.distributed.forecast(SOUND, 3)
    with pytest.raises(FileNotFoundError):
        jarma.distributed.forecast(tmp_path / "absent", 3)
    with pytest.raises(ValueError, match=r"no rows|Parquet"):
        jarma.distributed.forecast(tmp_path, 3)
    SOUND.to_csv(tmp_path / "sales.csv")
    with pytest.raises(ValueError, match="must be a Parquet file"):
        jarma.distributed.forecast(tmp_path / "sales.csv", 3)


def test_forking_is_refused():
    forking = dask.config.set({"scheduler": "processes", "multiprocessing.context": "fork"})
    with forking, pytest.raises(ValueError, match="does not survive fork"):
        jarma.distributed.forecast(split(SOUND), 3)


def test_without_dask_the_error_names_the_extra():
    code = "import sys, jarma; sys.modules['dask'] = None; jarma.distributed"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: clusters need Dask" in done.stderr and "jarma[dask]" in done.stderr


def test_the_ids_in_folder_names_keep_their_zeros(tmp_path):
    frame = SOUND.assign(id=np.repeat(["007", "12"], 30), tags=[["a"]] * 60)
    frame.to_parquet(tmp_path / "hive", partition_cols=["id"], index=False)
    panel = _panel.read(tmp_path / "hive", None, Request(), None, 1, None)
    assert described(panel.reader.table(panel.parts[0].compute())) == described(read_frame(frame))


def test_an_undated_folder_is_read_in_natural_order(tmp_path):
    for k in range(12):
        pd.DataFrame({"id": "a", "y": [2.0 * k, 2 * k + 1]}).to_parquet(tmp_path / f"part.{k}.parquet")
    panel = _panel.read(tmp_path, None, Request(), None, 1, None)
    assert_array_equal(panel.reader.table(panel.parts[0].compute()).values[0], np.arange(24))


def test_totals_and_sentinels_are_warned_of_by_the_call():
    frame = long(MONTHS.strftime("%Y-%m").append(pd.Index(["2020", "2021"])))
    with pytest.warns(jarma.JarmaWarning) as caught:
        jarma.distributed.forecast(split(frame.replace({3.0: -999.0, 9.0: -999.0})), 3, order=AR1)
    assert [str(warning.message)[:9] for warning in caught] == ["totals of", "-999 lies"]


def test_a_partition_warns_of_its_forecasts_in_doubt():
    frame = long(MONTHS, MONTHS).assign(value=lambda rows: 62 - rows.value + np.cos(rows.value**2) / 2)
    result = jarma.distributed.forecast(split(frame, 1), 6, order=(0, 1, 0), include_mean=True)
    with pytest.warns(jarma.JarmaWarning, match="^Series s1: the forecast falls below zero"):
        assert result.compute().forecast.min() < 0
