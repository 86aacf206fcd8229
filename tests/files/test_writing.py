import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jarma._calendar.calendar import DAY, HOUR, Style
from jarma._files.writing import time_column, write_table

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1"]
PLAIN = ["007", "-5", 'say "a, b"', "two\nlines", "a;=1", "Zürich", "{=A1}", "http://example.invalid"]
PLAIN += ["<r>a & b</r>"]
TEXTS = FORMULAS + PLAIN
NUMBERS = np.r_[np.nan, np.random.default_rng(0).normal(size=len(TEXTS) - 1) * 1e-9]


def written(kind, columns=None):
    write_table(columns or {"=id": np.array(TEXTS, object), "x": NUMBERS}, file := io.BytesIO(), kind)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(("kind", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_text_files_hold_no_formula_and_every_digit(kind, delimiter):
    header, *rows = csv.reader(io.TextIOWrapper(written(kind), "utf-8", newline=""), delimiter=delimiter)
    assert header == ["'=id", "x"]
    assert [row[0] for row in rows] == ["'" + text for text in FORMULAS] + PLAIN
    np.testing.assert_array_equal([float(row[1] or "nan") for row in rows], NUMBERS)


def test_a_workbook_holds_text_as_text():
    cells = [row[0] for row in openpyxl.load_workbook(written("xlsx")).active.rows]
    assert [cell.value for cell in cells] == ["=id", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_a_workbook_holds_the_longest_text_whole_and_refuses_a_longer():
    assert openpyxl.load_workbook(written("xlsx", {"id": ["x" * 32_767]})).active["A2"].value == "x" * 32_767
    with pytest.raises(ValueError, match="32,767 characters"):
        written("xlsx", {"id": ["x" * 32_768, "next"]})


def test_parquet_holds_everything_as_it_is():
    assert pd.read_parquet(written("parquet"))["=id"].tolist() == TEXTS


@pytest.mark.parametrize(
    ("style", "stamp", "whole_days", "expected"),
    [
        (Style(), 2021, True, "2021"),
        (Style("datetime"), DAY, True, "1970-01-02"),
        (Style("datetime"), -40_000 * DAY, True, "1860-06-26"),
        (Style("datetime"), HOUR, False, "1970-01-01 01:00:00"),
        (Style("datetime", zone="Asia/Tokyo"), HOUR, False, "1970-01-01 10:00:00+09:00"),
        (Style("datetime", zone="UTC-03:30"), 4 * HOUR, False, "1970-01-01 00:30:00-03:30"),
    ],
)
def test_times_are_written_in_iso_form(style, stamp, whole_days, expected):
    columns = {"time": time_column(style, np.array([stamp]), whole_days)}
    assert written("csv", columns).read().decode() == f"time\n{expected}\n"
    cell = openpyxl.load_workbook(written("xlsx", columns)).active["A2"].value
    assert str(cell).startswith(expected)


def test_a_long_table_keeps_its_order():
    lines = written("csv", {"n": np.arange(130_000)}).read().decode().split("\n")
    assert lines == ["n", *map(str, range(130_000)), ""]
