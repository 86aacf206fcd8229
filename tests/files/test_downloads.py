"""Tables as they are published, against the panel that they were made from."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.support.downloads import (
    CLEAN,
    DOWNLOADS,
    LONG,
    MONTHS,
    NAMES,
    ROWS,
    VALUES,
    A,
    B,
    across,
    book,
    holed,
    lines,
    zipped,
)


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_equals_its_clean_twin(load, capsys, name):
    download = DOWNLOADS[name]
    table = load(download.content, download.flags)
    assert_array_equal(table.values.padded(), download.values)
    if download.times is not None:
        assert_array_equal(table.labels.times(0, np.arange(36)), download.times)
    warned = re.findall("warning: .*", capsys.readouterr().err)
    assert not [line for line in warned if not re.search("columns not used: |totals of longer periods", line)]


WIDE = "date,Avon,Brent\n" + lines("{t:%F},{a},{b}")
SHEET = [["date", *NAMES], *ROWS]


@pytest.mark.parametrize(
    ("content", "advice", "expected"),
    [
        (CLEAN.replace(f",{B[7]}\n", ",<0.5\n"), "--missing='<0.5'", holed((1, 7))),
        (
            CLEAN.replace(f",{B[7]}\n", ",x\n").replace(f",{B[9]}\n", ",n.v.\n"),
            "--missing=x --missing=n.v.",
            holed((1, 7), (1, 9)),
        ),
        (WIDE + "Change,1.5,2.5\nShare,0.3,0.7\n", "--skip-footer 2", VALUES),
        (
            f"town,{across('k{}', range(36))}\nAvon,{across('{}', A)}\nBrent,{across('{}', B)}\n",
            "--id town",
            VALUES,
        ),
        ("label,k1,k2,k3\n" + lines("FY-{k}x,{a},{b},{a}"), "--time ''", VALUES[[0, 1, 0]]),
        (
            f"{across('V{}', range(1, 38))}\n" + "".join(f"{k},{across('{}', A)}\n" for k in (1, 2, 3)),
            "--id V1",
            VALUES[[0, 0, 0]],
        ),
    ],
    ids=[
        "a bound",
        "two marks",
        "rows of numbers below",
        "rows are series",
        "rows are times",
        "numbered rows",
    ],
)
def test_the_advised_flag_gives_the_right_answer(load, content, advice, expected):
    with pytest.raises(ValueError, match=re.escape(advice)):
        load(content)
    assert_array_equal(load(content, advice).values.padded(), expected)


def test_a_choice_of_sheets_or_files_is_the_users(load, capsys):
    sheets = book(Summary=SHEET[:7], Monthly=SHEET)
    with pytest.raises(ValueError, match="any of the sheets 'Summary', 'Monthly'; choose with --sheet"):
        load(sheets)
    assert_array_equal(load(sheets, "--sheet monthly").values.padded(), VALUES)
    load(book(North=SHEET, South=SHEET))
    assert re.search("warning: .*only the sheet 'North' is read, and not 'South'", capsys.readouterr().err)
    files = zipped({"old.csv": "1\n2\n", "new/sales.csv": CLEAN})
    with pytest.raises(ValueError, match=r"'old.csv', 'new/sales.csv'; choose one with --member"):
        load(files)
    assert_array_equal(load(files, "--member sales.csv").values.padded(), VALUES)


def test_rows_are_skipped_as_told(load):
    content = "date,Avon,Brent\n2001-01-01,1,2\n2001-02-01,3,4\n\n" + WIDE + "2031-01-01,5,6\n"
    assert_array_equal(load(content, "--skip-rows 4 --skip-footer 1").values.padded(), VALUES)


@pytest.mark.parametrize("mark", ["-999", "-9.99", "9999.9", "-1e+30", "-32768"])
def test_a_sentinel_is_warned_of(load, capsys, mark):
    content = CLEAN.replace(f",{B[7]}\n", f",{mark}\n").replace(f",{B[9]}\n", f",{mark}\n")
    assert load(content, "-q").values[1][7] == float(mark)
    assert re.search(f"warning: .*'Brent'.*--missing={re.escape(mark)}", capsys.readouterr().err)
    assert_array_equal(load(content, f"--missing {mark}").values.padded(), holed((1, 7), (1, 9)))


@pytest.mark.parametrize("flags", ["", "--freq D", "--freq M"])
@pytest.mark.parametrize("year", ["2190", "1019", "0219", "9019"])
def test_a_date_centuries_off_is_refused_by_its_row(load, year, flags):
    with pytest.raises(ValueError, match=rf"row 15 \({year}-02-01\) lies far from the others"):
        load(WIDE.replace("2019-02-01", f"{year}-02-01"), flags)


def test_hours_that_a_spreadsheet_added_up(load):
    serials = np.cumsum(np.r_[44000, np.full(2399, 1 / 24)])
    hours = pd.date_range("2020-06-18", periods=2400, freq="h")
    dusty = pd.Timestamp("1899-12-30") + pd.to_timedelta(serials, "D")
    assert (dusty.round("ms") != hours).any()
    for content in (
        book(Data=[["time", "load"], *([t, 1.5] for t in dusty.round("ms"))]),
        pd.DataFrame({"date": serials, "load": 1.5}).to_csv(index=False),
    ):
        assert_array_equal(load(content).labels.times(0, np.arange(2400)), hours)


@pytest.mark.parametrize(
    ("name", "flags"), [("DOY", ""), ("day", ""), ("Day of year", ""), ("n", "--time YEAR,n")]
)
def test_a_year_and_its_day(load, name, flags):
    days = pd.date_range("2020-12-10", periods=36)
    content = f"YEAR,{name},rain\n" + lines("{t.year},{t.day_of_year},{x}", times=days)
    table = load(content, flags)
    assert_array_equal(table.values.padded(), VALUES[:1])
    assert_array_equal(table.labels.times(0, np.arange(36)), days)
    with pytest.raises(ValueError, match=r"row 38.* is not a date that exists"):
        load(content + "2021,366,1.5\n", flags)


def test_dutch_months_with_their_years(load):
    table = load("Perioden,x\n" + lines("{t:%Y}MM{t:%m},{x}") + "2018JJ00,1400.5\n2019JJ00,1500.5\n")
    assert_array_equal(table.values.padded(), VALUES[:1])
    assert_array_equal(table.labels.times(0, np.arange(36)), MONTHS)


def test_a_year_its_day_and_the_hour(load):
    hours = pd.date_range("2020-12-31 10:00", periods=36, freq="h")
    table = load("year,doy,hour,rain\n" + lines("{t.year},{t:%j},{t.hour},{x}", times=hours))
    assert_array_equal(table.labels.times(0, np.arange(36)), hours)


def test_a_total_that_stays_a_series_is_named(load, capsys):
    table = pd.DataFrame([A, B, VALUES.sum(axis=0)], [*NAMES, "Total"], MONTHS.strftime("%Y-%m"))
    assert load(table.to_csv(index_label="town")).labels.names() == [*NAMES, "Total"]
    assert re.search("warning: .*'Total' is read as a series", capsys.readouterr().err)
    load(table.T.to_csv(index_label="month"))
    said = capsys.readouterr().err
    assert "'Total' is read as a series" in said
    assert "warning" not in said


def test_a_folder_is_read_in_natural_order(load, tmp_path):
    for k in range(12):
        pd.DataFrame({"y": A[3 * k : 3 * k + 3]}).to_parquet(tmp_path / f"part.{k}.parquet")
    assert_array_equal(load(tmp_path).values[0], A)


def test_the_ids_in_folder_names_keep_their_zeros(load, tmp_path):
    LONG.assign(town=np.repeat(["007", "12"], 36)).to_parquet(tmp_path / "hive", partition_cols=["town"])
    table = load(tmp_path / "hive")
    assert table.labels.names() == ["007", "12"]
    assert_array_equal(table.values.padded(), VALUES)
    assert_array_equal(table.labels.times(1, np.arange(36)), MONTHS)


def test_a_web_page_is_called_one(load):
    with pytest.raises(ValueError, match="this is a web page"):
        load("<!DOCTYPE html>\n<html><body>Error 404, 1.5</body></html>")


def test_a_mistyped_heading_does_not_lose_its_column(load):
    rows = f"\n1,Avon,{across('{}', A)}\n2,Brent,{across('{}', B)}\n"
    heading = f"No,land,{across('{}', range(1985, 2021))}"
    assert load(heading + rows).labels.names() == NAMES
    with pytest.raises(ValueError, match=r"column 17 \(2999\) lies far"):
        load(heading.replace("1999", "2999") + rows)
