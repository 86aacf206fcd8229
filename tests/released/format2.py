"""Fits with what format 2 added, and their answers. `record.py` saved both from release 0.2.0."""

import pickle

import numpy as np
import pandas as pd

import jarma
from tests.released.fits import HERE, SAVED, columns
from tests.support.series import AIRLINE, ARMA, airline, arma, holed

NUMBERS = HERE / "numbers2.json"
WEATHER = ["sun", "rain", "snow"]
STEPS = 14


def noise(seed, n):
    return np.random.default_rng(seed).normal(size=n)


def daily():
    """With a gap, a spike, a dip at each Christmas, a yearly wave and a regressor of text."""
    days = pd.date_range("2021-11-01", "2023-12-20")
    t = np.arange(len(days))
    y = 20 + arma(0, len(t)) + 3 * np.sin(2 * np.pi * t / 365.25) + 2 * (t % 3 == 0) + 12 * (t == 300)
    y -= 15 * ((days.month == 12) & (days.day == 25))
    frame = pd.DataFrame({"day": days, "sales": holed(y, [100]), "weather": np.resize(WEATHER, len(t))})
    options = {"holidays": "US", "calendar": True, "outliers": True, "transform": "auto"}
    return jarma.auto(frame, (7, 365.25), exog="weather", value="sales", **options)


def preset_with_launch():
    """Dated months, of which the first 30 of one series are the zeros before its launch."""
    months, t = pd.date_range("2016-01-01", periods=96, freq="MS"), np.arange(96)
    sales = (1000 + 8 * t) * (1 + 0.15 * np.sin(t * np.pi / 6))
    new, old = (sales * np.exp(0.02 * noise(seed, 96)) for seed in (0, 1))
    return jarma.auto(pd.DataFrame({"new": new * (t >= 30), "old": old}, months), preset="accurate")


def preset_with_holidays():
    """A shop whose Christmas is a flat dip, and an office whose holidays are like its Sundays."""
    days = pd.date_range("2017-11-01", "2020-12-20")
    christmas, new_year = (days.month == 12) & (days.day == 25), days.day_of_year == 1
    shop = 200 + 30 * (days.day_of_week == 5) - 120 * christmas + 4 * noise(0, len(days))
    at_work = (days.day_of_week < 5) & ~christmas & ~new_year
    office = 40 + 100 * at_work + 3 * noise(1, len(days))
    return jarma.auto(pd.DataFrame({"shop": shop, "office": office}, days), holidays="US", preset="accurate")


def preset_of_hard_series():
    """Under two cycles; with zeros; below zero; with a recent spike; with noise that has grown; constant."""
    counts = np.random.default_rng(2).poisson(3 + 2 * np.sin(np.arange(60) * np.pi / 6))
    spiked, restless = airline(3, 72), airline(4, 72)
    spiked[58] += 40
    restless[-10:] += 6 * noise(5, 10)
    series = [airline(0, 18), counts, airline(1, 60) - 200, spiked, restless, np.full(30, 7.0)]
    return jarma.auto(series, 12, preset="accurate")


def preset_with_two_seasons():
    t = np.arange(7 * 4 * 12)
    y = 50 + 10 * np.sin(t * np.pi / 2) + 8 * (t % 28 >= 20) + noise(0, len(t))
    return jarma.auto(y, (4, 28), preset="accurate")


def disturbed():
    """An additive outlier, a level shift and a temporary change, one to a series."""
    t = np.arange(84)
    return airline(0, 84, 3) + 14 * np.array([t == 40, t >= 50, (t >= 30) * 0.7 ** np.maximum(t - 30, 0)])


def holiday_table():
    """The user's own dates, with a window."""
    days = pd.date_range("2020-11-01", "2023-12-15")
    fairs = pd.to_datetime([f"{year}-12-20" for year in range(2020, 2026)])
    table = pd.DataFrame({"holiday": "fair", "ds": fairs, "lower_window": 0, "upper_window": 4})
    y = arma(0, len(days)) + 20 * days.isin(fairs) + 15 * days.isin(fairs + pd.Timedelta(days=4))
    return jarma.fit(pd.Series(y, days), **ARMA, holidays=table)


def trading_days():
    months = pd.date_range("2012-01-01", periods=121, freq="MS")
    working = np.busday_count(months[:-1].values.astype("M8[D]"), months[1:].values.astype("M8[D]"))
    return jarma.fit(pd.Series(airline(0, 120) + 3 * working, months[:-1]), **AIRLINE, calendar=True)


def week_53():
    """The season keeps to the week of the year, and the series ends just before a week 53."""
    weeks = pd.date_range("2017-01-02", "2020-12-14", freq="W-MON")
    y = 100 + 30 * (weeks.isocalendar().week.to_numpy() == 2) + noise(0, len(weeks))
    return jarma.fit(pd.Series(y, weeks), (0, 0, 0), (0, 1, 1, 52), calendar=True)


def opening_hours():
    hours = pd.date_range("2024-01-01", "2024-02-09 23:00", freq="h")
    hours = hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 13)]
    return jarma.fit(pd.Series(arma(0, len(hours)), hours), **ARMA)


# Of these the first files were written, and their `answers` recorded, before the release.
FIRST_KINDS = {
    "daily": daily,
    "seasons": lambda: jarma.fit(airline(0, 96), (0, 1, 1), [(0, 0, 1, 4), (0, 1, 1, 12)]),
    "preset": lambda: jarma.auto(
        [np.r_[np.zeros(12), 50 + airline(0, 60)], 50 + airline(1, 72)], 12, preset="accurate"
    ),
    "pooled": lambda: jarma.fit(arma(0, 48, 6), **ARMA, pool="partial"),
    "decomposed": lambda: jarma.fit_decomposed(50 + airline(0, 72), 12),
}
KINDS = FIRST_KINDS | {
    "preset-launch": preset_with_launch,
    "preset-holidays": preset_with_holidays,
    "preset-hard": preset_of_hard_series,
    "preset-seasons": preset_with_two_seasons,
    "preset-no-season": lambda: jarma.auto(50 + arma(0, 40, 2).cumsum(axis=1) / 10, preset="accurate"),
    "outliers": lambda: jarma.fit(disturbed(), **AIRLINE, outliers=True),
    "outliers-auto": lambda: jarma.auto(disturbed(), 12, outliers=True, transform="auto"),
    "holiday-table": holiday_table,
    "trading-days": trading_days,
    "week-53": week_53,
    "opening-hours": opening_hours,
}


def opened(kind, form):
    path = SAVED / f"format2-{kind}.{form}"
    return jarma.load(path) if form == "jarma" else pickle.loads(path.read_bytes())


def future(kind, steps):
    return {"exog": pd.DataFrame({"weather": np.resize(WEATHER, steps)})} if kind == "daily" else {}


def updated(kind, fit):
    """The fit with two more points, each a little off its forecast."""
    return fit.update(fit.forecast(2, **future(kind, 2)).mean.round(1) + 0.5, **future(kind, 2))


def lists(**arrays):
    return {name: np.ravel(array).tolist() for name, array in arrays.items()}


def answers(kind, fit):
    """Its forecasts, before and after two more points."""
    ahead, later = (one.forecast(6, **future(kind, 6)) for one in (fit, updated(kind, fit)))
    return lists(mean=ahead.mean, lower=ahead.lower[95], upper=ahead.upper[95], updated=later.mean)


def forecasts(kind, fit):
    """The table of forecasts with its times, their means, and those with no floor."""
    ahead = future(kind, STEPS)
    means = fit.forecast(STEPS, point="mean", **ahead)
    unbounded = fit.forecast(STEPS, level=99, bounds=(None, None), **ahead)
    table = columns(fit.forecast(STEPS, **ahead).to_frame())
    return table | lists(mean=means.mean, stderr=means.stderr, unbounded=unbounded.lower[99])


def paths(kind, fit):
    if kind == "decomposed":  # which has none
        return {}
    gaussian, resampled = (
        fit.sample_paths(6, 4, seed=1, bootstrap=bootstrap, **future(kind, 6)) for bootstrap in (False, True)
    )
    return lists(gaussian=gaussian, resampled=resampled)


def models(kind, fit):
    if kind == "decomposed":
        return {}
    names = ("ids", "status", "model", "param_names", "params", "boxcox_lambda", "sigma2", "loglik", "nobs")
    outliers = columns(fit.outliers()) if "outliers" in kind else {}
    shown = {f"outliers: {name}": outliers[name] for name in ("time", "kind", "effect") if outliers}
    return lists(**{name: getattr(fit, name) for name in names}) | shown


QUESTIONS = {
    "models": models,
    "forecasts": forecasts,
    "paths": paths,
    "updated": lambda kind, fit: forecasts(kind, updated(kind, fit)),
}
