"""Every number of a file is in the table that a command reads, or a warning or an error says where it is."""

import csv
import gzip
import io
import json
import random
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jarma._files import limits
from tests.support.downloads import CLEAN, MONTHS, RECORDS, ROWS, VALUES, A, B, book, lines

NAMES = [
    *("north", "DD", "MO", "KO", "ID", "YR", "Source", "Notes", "Average", "Total SA", "mean", "NA", "null"),
    *("#1", "# of orders", "% share", "// b", "*new*", "---", "(c) Acme", "net sales:", "Updated", "x: y z"),
    *(
        "a, b",
        "a;b",
        'say "a"',
        "it's",
        "-x",
        "=A1",
        "007",
        "1.5 l",
        "Jan",
        "Q1",
        "東京",
        "می\u200cشود",
        "t",
        "y",
    ),
    "sales of the five northern shops",
]


def random_table(rng):
    """The rows of a table in some layout, with short rows. Its values are floats, and all differ."""
    count, length = rng.choice([1, 2, 3, 5, 70]), rng.choice([4, 9, 30, 70])
    names = [*rng.sample(NAMES, min(count, 5)), *(f"s{k}" for k in range(count - 5))]
    rng.shuffle(names)
    values = np.reshape(rng.sample(range(20_000, 30_000), count * length), (count, length)) + 0.25
    values = values.astype(object)
    times = list(pd.date_range("2015", periods=length, freq="MS").strftime("%Y-%m-%d"))
    layout = rng.choice(["wide", "wide", "long", "across"])
    if rng.random() < 0.6:  # series that begin late or end early, in the order of their columns or in none
        cuts = rng.choices(range(1, length), k=count)
        for row, cut in zip(values, rng.choice([cuts, sorted(cuts)]), strict=True):
            row[rng.choice([np.s_[:cut], np.s_[:cut], np.s_[cut:]])] = None
    if layout == "wide":
        rows = [["date", *names], *([time, *row] for time, row in zip(times, values.T, strict=True))]
    elif layout == "across":
        rows = [["id", *times], *([name, *row] for name, row in zip(names, values, strict=True))]
    else:
        rows = [["id", "date", "value"]]
        rows += [
            [name, *cells]
            for name, row in zip(names, values, strict=True)
            for cells in zip(times, row, strict=True)
        ]
    for row in rows:
        while row[-1] is None:
            row.pop()
    return rows


def as_file(rows, rng):
    """The content, and the rows as it numbers them."""
    kind = rng.choice(["text", "text", "text", "gzip", "workbook", "json", "parquet"])
    if kind in ("json", "parquet"):
        records = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
        return json.dumps(records) if kind == "json" else pd.DataFrame(records).to_parquet(), rows
    rows = rng.choice([[], [], [["Sales"], []], [["# exported"]]]) + rows[rng.random() < 0.15 :]
    if rng.random() < 0.2:
        rows.insert(rng.randrange(2, len(rows)) if len(rows) > 2 else 2, [])
    rows += rng.choice([[], [], [[], ["Source: the office"]], [[], ["Plan", 31_000.25, 31_001.25]]])
    if kind == "workbook":
        return book(Data=[[f" {cell}" if cell == "=A1" else cell for cell in row] for row in rows]), rows
    csv.writer(text := io.StringIO(), delimiter=rng.choice(",;\t")).writerows(rows)
    return gzip.compress(text.getvalue().encode()) if kind == "gzip" else text.getvalue(), rows


def unaccounted(load, capsys, seed):
    """The values of a random file that are neither read nor named, or None if it is refused."""
    rng = random.Random(seed)
    table = random_table(rng)
    content, rows = as_file(table, rng)
    capsys.readouterr()
    try:
        read = set(load(content, "--quiet").values.values.tolist())
    except ValueError:
        return None
    said = capsys.readouterr().err
    named_rows = re.findall(r"\d+", "".join(re.findall(r"no part of the table: (.*)", said)))
    return [
        cell
        for number, row in enumerate(rows, 1)
        for column, cell in enumerate(row)
        if isinstance(cell, float)
        and cell not in read
        and str(number) not in named_rows
        and not any(repr(name) in said for name in table[0][column : column + 1])
    ]


@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 350), marks=pytest.mark.slow)])
def test_every_value_is_read_or_named(load, capsys, seeds):
    results = {seed: unaccounted(load, capsys, seed) for seed in seeds}
    assert {seed: lost for seed, lost in results.items() if lost} == {}
    assert list(results.values()).count(None) < 0.15 * len(seeds)


def late_starters(width, height):
    days = pd.date_range("2000", periods=height).strftime("%Y-%m-%d")
    rows = [f"{day},1.5,2.5" for day in days[:-20]]
    rows += [",".join([day, *(str(k + 1.5) for k in range(width))]) for day in days[-20:]]
    return "\n".join([",".join(["date", *(f"s{k}" for k in range(width))]), *rows])


def test_series_that_start_in_the_last_rows(load):
    table = load(late_starters(700, 8000))
    assert table.labels.names() == [f"s{k}" for k in range(700)]
    assert_array_equal(table.values.padded()[:, -1], np.arange(700) + 1.5)


def test_a_line_that_is_too_long_for_the_table_is_cut_only_if_it_is_no_part_of_it(load, monkeypatch):
    monkeypatch.setattr(limits, "PADDED", 30_000)
    with pytest.raises(ValueError, match="3,001 rows and 41 columns, mostly empty"):
        load(late_starters(40, 3000))
    assert len(load(late_starters(2, 3000) + "\n\nNotes: " + "and so on, " * 40).labels) == 2


WIDE = "date,Avon,Brent\n" + lines("{t:%F},{a},{b}")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (WIDE + "\nPlan,1.5,2.5\n", "no part of the table: 39"),
        (json.dumps({"data": RECORDS, "plan": [1.5, 2.5]}), "numbers under 'plan'"),
        (json.dumps({"data": RECORDS, "plan": {"2021-01": "1.5"}}), "numbers under 'plan'"),
        (json.dumps([row | {"range": [1, 2]} for row in RECORDS]), "numbers under 'range'"),
        (json.dumps(RECORDS).replace('"sales"', '"sales": 1, "sales"', 1), "numbers under 'sales'"),
        (
            book(Old=[["date", "Avon", "Brent"], *ROWS], New=[["date", "Cole"], *(r[:2] for r in ROWS[:3])]),
            "'New'",
        ),
    ],
    ids=["under", "a list", "by time", "in each record", "a key twice", "a short sheet"],
)
def test_numbers_outside_the_table_are_named_even_when_quiet(load, capsys, content, warning):
    assert_array_equal(load(content, "--quiet").values.padded(), VALUES)
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize("label", ["Total", "Service total", "GRAND TOTAL", "Summe", "Average"])
@pytest.mark.parametrize("place", [1, 13, 37])
def test_a_row_of_totals_is_passed_over_wherever_it_stands(load, capsys, label, place):
    rows = WIDE.splitlines(keepends=True)
    rows.insert(place, f"{label},{sum(A):.1f},{sum(B):.1f}\n")
    table = load("".join(rows))
    assert_array_equal(table.values.padded(), VALUES)
    assert_array_equal(table.labels.times(0, np.arange(36)), MONTHS)
    said = capsys.readouterr().err
    assert f"totals or a repeated header: {place + 1}\n" in said and "warning" not in said


def test_a_subtotal_is_told_from_a_series_that_lacks_a_date(load):
    assert_array_equal(load(CLEAN.replace("Brent", "Avon total,,9.5\nBrent", 1)).values.padded(), VALUES)
    with pytest.raises(ValueError, match="row 4, column 'date': an empty cell is no time"):
        load(CLEAN.replace("Avon", "Total SA").replace("2018-03-01", "", 1))


def test_values_that_equal_the_names_are_no_repeated_header(load):
    table = load(",0,1,2\nAvon,5,6,9\nBrent,0,1,2\nCole,4,3,8\n", "--time ''")
    assert_array_equal(np.sort(table.values.values), [0, 1, 2, 3, 4, 5, 6, 8, 9])
