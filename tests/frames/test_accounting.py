"""No series vanishes: each column and value of a table is used, or named in a warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jarma._frames import headings
from jarma._frames.to_table import read_continuation, read_frame

MONTHS = pd.date_range("2019-01-01", periods=24, freq="MS")
DAYS = pd.date_range("2019-12-10", periods=48)
KNOWN = sorted(
    {*headings.TIME_NAMES, *headings.ORDINAL_NAMES, *headings.MAIN_ID_NAMES, *headings.VALUE_NAMES}
    | {*headings.TOTAL_NAMES, *headings.COUNTER_NAMES, "store", "code", "stn", "index", "may", "q1"} - {""}
)
LAYOUTS = ["wide", "undated", "long", "parts", "across", "years"]


def random_names(rng, count, taken):
    names = {name.casefold(): name for name in taken}
    while len(names) < len(taken) + count:
        name = rng.choice(KNOWN) if rng.random() < 0.7 else "".join(rng.choice(list("bcfgklpxz"), 4))
        names.setdefault(name, str(rng.choice([name, name.upper(), name.title()])))
    return list(names.values())[len(taken) :]


def measurements(rng, *shape):
    """No two are alike, so that each can be traced."""
    return 20.0625 + rng.choice(200_000, shape, replace=False) / 8


def random_table(rng, layout):
    """A table, and the names of its columns of measurements."""
    towns = ["Avon", "Brent", "Cole"]
    if layout in ("across", "years"):
        series = list(MONTHS.strftime("%Y-%m") if layout == "across" else MONTHS[:12].strftime("%b"))
        keys = {"town": towns} if layout == "across" else {"Year": [2019, 2020, 2021]}
    else:
        keys = {
            "wide": {"when": MONTHS},
            "undated": {},
            "long": {"town": np.repeat(towns, 24), "when": np.tile(MONTHS, 3)},
            "parts": {"Year": MONTHS.year, "Month": MONTHS.month},
        }[layout]
        series = random_names(rng, 1 if layout == "long" else rng.integers(1, 6), keys)
    height = len(next(iter(keys.values()), MONTHS))
    table = pd.DataFrame(keys | dict(zip(series, measurements(rng, len(series), height), strict=True)))
    extras = [
        np.full(height, 123),
        np.arange(1, height + 1),
        rng.integers(0, 12, height),
        rng.uniform(1, 2, height).round(4),
        np.full(height, "kg"),
        rng.choice(["late", "early", None], height),
        np.full(height, np.nan),
    ]
    for name in random_names(rng, rng.choice([0, 0, 1, 2]), list(table)):
        table.insert(rng.integers(len(table.columns) + 1), name, extras[rng.integers(len(extras))])
    return table, series, len(table.columns) == len(keys) + len(series)


def check_account(read, seeds):
    plain_tables = refusals = 0
    for seed in seeds:
        layout = LAYOUTS[seed % len(LAYOUTS)]
        frame, series, plain = random_table(np.random.default_rng(seed), layout)
        try:
            table = read(frame)
        except ValueError:
            assert not plain, (seed, list(frame))
            refusals += 1
            continue
        columns = table.labels.columns
        if layout == "years" and columns.time == ("",):  # The year is used, though not by name.
            assert np.datetime64("2019") in table.labels.times(np.arange(len(table.labels)), 0)
            frame = frame.drop(columns="Year")
        for name in frame:
            cells = frame[name].dropna()
            used = name in columns.id + columns.time + columns.value
            traced = name in series and np.isin(cells, table.values.values).all()
            assert traced or (used and name not in series) or repr(name) in read.said, (
                seed,
                name,
                list(frame),
            )
        # Beside a column called value, the others are taken for regressors that nobody asked for.
        if plain and "value" not in map(str.lower, series):
            plain_tables += 1
            assert not read.said, (seed, list(frame))
    assert plain_tables > refusals


def test_each_column_of_a_random_table_is_used_or_named(read):
    check_account(read, range(60))


@pytest.mark.slow
def test_each_column_of_many_random_tables_is_used_or_named(read):
    check_account(read, range(60, 360))


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("dated", [False, True])
def test_a_heading_alone_makes_no_date_and_no_id(read, dated, whole):
    names = ["AA", "DD", "MO", "KO", "MM", "YR", "QTR", "T", "hour", "DS"] + ["ID", "item"] * (
        dated or not whole
    )
    rng = np.random.default_rng(0)
    values = rng.poisson(5, (len(names), 48)) + 1 if whole else measurements(rng, len(names), 48)
    table = read(
        pd.DataFrame({"when": DAYS} if dated else {}).assign(**dict(zip(names, values, strict=True)))
    )
    assert (table.labels.names(), read.said) == (names, "")
    assert_array_equal(table.values.padded(), values)


def test_counts_called_id_are_not_guessed_at_without_dates(read):
    frame = pd.DataFrame(np.random.default_rng(0).poisson(5, (48, 2)), columns=["ID", "WA"])
    assert read(frame, **read.advised(frame, "the id may be")).labels.names() == ["ID", "WA"]


@pytest.mark.parametrize("ids", [{"shop": ["a", "b", "c"]}, {"Town": [7, 8, 9]}])
def test_numbers_for_times_may_be_shuffled_and_ragged(read, ids):
    frame = (
        pd.DataFrame(ids).merge(pd.DataFrame({"week": range(24)}), "cross").assign(sales=np.arange(72) + 0.5)
    )
    table = read(frame[5:60].sample(frac=1, random_state=0))
    assert_array_equal(table.values[table.labels.locate(frame.iloc[0, 0])], frame.sales[5:24])


def test_counts_called_item_do_not_displace_the_id(read):
    counts = np.random.default_rng(0).poisson(500, 48)
    table = read(
        pd.DataFrame({"town": np.repeat(["a", "b"], 24), "when": np.tile(MONTHS, 2), "item": counts})
    )
    assert table.labels.names() == ["a", "b"]


@pytest.mark.parametrize("dates", [DAYS, MONTHS + pd.offsets.MonthEnd(), pd.bdate_range("2020", periods=90)])
def test_true_parts_of_the_date_are_left_out_and_named(read, dates):
    parts = {
        "YR": dates.year,
        "MO": dates.month,
        "DD": dates.day,
        "week": dates.isocalendar().week.to_numpy(int),
    }
    frame = pd.DataFrame({"when": dates, **parts, "AA": 0.5 * np.arange(len(dates))})
    assert read(frame.sample(frac=1, random_state=0)).labels.names() == ["AA"]
    assert all(f"'{name}' (repeats the time)" in read.said for name in parts)


STATION = pd.DataFrame({"STN": 123, "Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}).assign(
    high=np.linspace(5, 20, 48), low=np.linspace(-3, 9, 48)
)


@pytest.mark.parametrize(
    "frame",
    [
        STATION,
        STATION.rename(columns={"STN": "Messort"}),
        STATION[["Year", "Month", "Day", "high", "STN", "low"]],
        STATION.assign(STN=51.48),
        STATION[["Year", "Month", "Day", "STN", "high", "low"]].rename(columns={"STN": "Messort"}),
    ],
)
def test_a_constant_code_is_left_out_until_it_is_asked_for(read, frame):
    (code,) = set(frame) - set(STATION.columns[1:])
    assert read(frame).labels.names() == ["high", "low"]
    assert f"'{code}' (is the same in each row)" in read.said
    assert read(frame, value=[code, "low"]).labels.names() == [code, "low"]
    assert not read.said


def test_a_constant_among_the_series_stays(read):
    frame = pd.DataFrame({"when": DAYS, "flat": 5.0, "item": 0, "DD": 0, "high": STATION.high})
    assert read(frame).labels.names() == ["flat", "item", "DD", "high"]


def test_one_new_row_is_read_as_the_fit_was():
    frame = STATION.assign(DD=np.random.default_rng(0).integers(1, 30, 48), code=np.arange(48) ** 2 % 47)
    frame = frame.drop(columns=["Year", "Month", "Day"])
    frame.insert(1, "when", DAYS)
    held = read_frame(frame[:47])
    new = read_continuation(frame[47:], held.labels, held.values.lengths)
    assert_array_equal(new.values.values, frame.iloc[47, 2:].astype(float))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, ["price", "unit"]),
        ({"id": ["unique_id"]}, ["price"]),
        ({"exog": ["price"]}, ["unit"]),
        ({"value": ["y"]}, []),
    ],
)
def test_what_the_user_leaves_out_needs_no_warning(read, options, named):
    read(
        pd.DataFrame({"unique_id": "a", "ds": DAYS, "y": STATION.low, "price": STATION.high, "unit": "kg"}),
        **options,
    )
    assert [name for name in ("price", "unit") if repr(name) in read.said] == named


def test_an_index_that_is_not_used_is_named():
    frame = pd.DataFrame({"when": DAYS, "high": STATION.high}).set_axis([f"r{'x' * k}" for k in range(48)])
    assert "not used: the index" in read_frame(frame).warnings[0]


def with_minus_one(values, count):
    values = np.array(values, float)
    values[7 : 7 + count] = -1
    return pd.DataFrame({"when": pd.date_range("2020", periods=len(values)), "y": values})


RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    "frame",
    [
        with_minus_one(RNG.normal(100, 30, 60).round(), 1),
        with_minus_one(RNG.lognormal(4, 1.2, 60).round() + 1, 3),
        with_minus_one((RNG.exponential(4, 60) * RNG.integers(0, 2, 60)).round(1), 2),
    ],
    ids=["once", "skewed counts", "rain"],
)
def test_minus_one_as_a_gap_is_warned_of(read, frame):
    assert_array_equal(read(frame).values[0], frame.y)
    assert "-1 is alone below zero" in read.said
    assert ("--missing=-1" if read.way == "shell" else "NaN") in read.said


@pytest.mark.parametrize(
    "values",
    [
        RNG.poisson(2, 60),
        RNG.normal(3, 3, 60).round(),
        RNG.normal(0, 2, 60).round(1),
        RNG.integers(-1, 2, 60),
    ],
    ids=["net sales", "degrees", "changes", "signs"],
)
def test_an_ordinary_minus_one_is_not(values):
    assert read_frame(with_minus_one(values, 3)).warnings == ()
