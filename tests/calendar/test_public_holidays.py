"""Codes and objects of the holidays package, against that package's own answers."""

import copy
import datetime
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest

from jarma._calendar import public_holidays
from jarma._calendar.events import MOVED_OFF, WORKED, day_number, first_unlisted
from jarma._calendar.holiday_dates import events, read_holidays
from jarma._panel.reading import read_sample
from jarma._panel.recipe import Recipe
from jarma._selection.terms.choice import select

ROW = np.zeros(1, int)
YEARS = range(2015, 2025)
FIRST, STOP = (day_number(datetime.date(year, 1, 1)) for year in (YEARS.start, YEARS.stop))


def day(text):
    return day_number(datetime.date.fromisoformat(text))


def by_name(given):
    return {event.name: event for event in events(read_holidays(given))}


def days_off(listed):
    return {one for e in listed if e.public for one in e.days + e.in_lieu if FIRST <= one < STOP}


def assert_like_the_package(given, calendar):
    assert days_off(events(read_holidays(given))) == set(map(day_number, calendar)), given


@pytest.mark.parametrize(
    ("code", "place", "region"),
    [
        ("JP", "JP", None),
        ("XJPX", "XJPX", None),
        ("US-GA", "US", "GA"),
        ("us_in", "US", "IN"),
        ("US-Georgia", "US", "GA"),
        ("NZ-South Canterbury", "NZ", "South Canterbury"),
        ("nz south canterbury", "NZ", "South Canterbury"),
        ("IN", "IN", None),
        ("CO", "CO", None),
    ],
)
def test_a_code_has_the_days_of_the_package(code, place, region):
    assert_like_the_package(code, getattr(holidays, place)(subdiv=region, years=YEARS))


@pytest.mark.parametrize(
    "build", [holidays.US, holidays.RU, lambda: holidays.CN() + holidays.DE(subdiv="BY")]
)
def test_an_object_is_left_as_it_was_and_can_be_used_again(build):
    own = build()
    own.append({"2020-06-03": "Founders' Day"})
    before = dict(own), set(own.years), copy.copy(own.weekend_workdays), own.observed
    first = read_holidays(own)
    assert (dict(own), own.years, own.weekend_workdays, own.observed) == before
    assert read_holidays(own) == first and day("2020-06-03") in days_off(first)
    for year in YEARS:
        own.get(datetime.date(year, 1, 1))
    assert days_off(first) == set(map(day_number, own))


@pytest.mark.parametrize("given", ["CN", holidays.CN(), holidays.CN(language="th")])
def test_the_days_that_china_moves_count_in_any_language(given):
    listed = by_name(given)
    assert {day("2023-10-05"), day("2023-10-06")} <= set(listed[MOVED_OFF].days)
    assert {day("2023-10-07"), day("2023-10-08")} <= set(listed[WORKED].days)
    assert len(listed) < 15 and any(day("2023-10-04") in event.in_lieu for event in listed.values())


@pytest.mark.parametrize("given", ["SA", holidays.SA()])
def test_estimated_dates_belong_to_their_holiday(given):
    (event,) = (event for event in by_name(given).values() if day("2020-05-24") in event.days)
    assert event.days[-1] > day("2070-01-01")


def test_a_holiday_that_moves_to_monday_falls_on_that_monday():
    epiphany = by_name("CO")["Epiphany"]
    assert day("2023-01-09") in epiphany.days and day("2023-01-06") not in epiphany.days
    assert day("2022-12-26") in by_name("US")["Christmas Day"].in_lieu


def test_reading_on_many_threads_leaves_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:  # India's calendar warns of most years.
        found = list(pool.map(public_holidays.of_calendar, [holidays.IN() for _ in range(8)]))
    assert warnings.filters == before and found == found[:1] * 8


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (["2021-12-25", "2022-12-25"], "2023-12-25"),
        (["2021-05-13", "2022-05-02", "2022-05-03"], "2023-04-21"),
        (["2022-09-12", "2022-09-13"], None),
    ],
)
def test_the_first_day_that_a_listing_lacks(dates, expected):
    assert first_unlisted(tuple(map(day, dates))) == (expected and day(expected))


def every_code():
    places = holidays.list_supported_countries(False) | holidays.list_supported_financial(False)
    return [(place, region) for place, regions in places.items() for region in (None, *regions)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Requested Holidays")
def test_every_calendar_of_the_package_works_at_every_step():
    """A series that drops on each day off gets effects by the day, and sound columns at other steps."""
    rng, done = np.random.default_rng(0), set()
    hours = pd.date_range("2023-01-01", "2024-12-15", freq="h", inclusive="left")
    days = hours.to_numpy().astype("M8[D]").astype(int)
    for place, region in every_code():
        listed = public_holidays.of_code.__wrapped__(f"{place}-{region}" if region else place)
        own = getattr(holidays, place)(subdiv=region, years=YEARS)
        assert days_off(listed) == set(map(day_number, own)), (place, region)
        # Effects are built for each holiday, and regions share most of theirs.
        if not (listed := tuple(event for event in listed if event not in done)):
            continue
        done.update(listed)
        off = np.isin(days, list(days_off(listed)))
        y = pd.Series(100 - 50 * off + rng.normal(size=len(hours)), hours)
        for step, period in {"h": 24, "D": 7, "W": 1, "MS": 1}.items():
            sample = read_sample(y[-24 * 21 :] if step == "h" else y.resample(step).mean())
            found = select(replace(sample, lam=np.full(1, np.nan)), Recipe(holidays=listed), (period,))
            for terms in found.terms(np.array(False)):
                assert np.isfinite(terms.columns(sample.labels, sample.values, ROW, ROW, 1000)).all()
            assert step != "D" or off.sum() < 24 * 4 or found.found.used.any(), (place, region)
