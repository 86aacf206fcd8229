"""Fits with what format 2 added. Running it saves those that are not here yet, with their answers."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd

import jarma
from tests.released.fits import HERE, SAVED
from tests.support.series import ARMA, airline, arma, holed

NUMBERS = HERE / "numbers2.json"
WEATHER = ["sun", "rain", "snow"]


def daily():
    """With a gap, a spike, a dip at each Christmas, a yearly wave and a regressor of text."""
    days = pd.date_range("2021-11-01", "2023-12-20")
    t = np.arange(len(days))
    y = 20 + arma(0, len(t)) + 3 * np.sin(2 * np.pi * t / 365.25) + 2 * (t % 3 == 0) + 12 * (t == 300)
    y -= 15 * ((days.month == 12) & (days.day == 25))
    frame = pd.DataFrame({"day": days, "sales": holed(y, [100]), "weather": np.resize(WEATHER, len(t))})
    options = {"holidays": "US", "calendar": True, "outliers": True, "transform": "auto"}
    return jarma.auto(frame, (7, 365.25), exog="weather", value="sales", **options)


KINDS = {
    "daily": daily,
    "seasons": lambda: jarma.fit(airline(0, 96), (0, 1, 1), [(0, 0, 1, 4), (0, 1, 1, 12)]),
    "preset": lambda: jarma.auto(
        [np.r_[np.zeros(12), 50 + airline(0, 60)], 50 + airline(1, 72)], 12, preset="accurate"
    ),
    "pooled": lambda: jarma.fit(arma(0, 48, 6), **ARMA, pool="partial"),
    "decomposed": lambda: jarma.fit_decomposed(50 + airline(0, 72), 12),
}


def opened(kind, form):
    path = SAVED / f"format2-{kind}.{form}"
    return jarma.load(path) if form == "jarma" else pickle.loads(path.read_bytes())


def answers(kind, fit):
    """Its forecasts, before and after two more points."""

    def future(steps):
        return {"exog": pd.DataFrame({"weather": np.resize(WEATHER, steps)})} if kind == "daily" else {}

    ahead = fit.forecast(6, **future(6))
    later = fit.update(ahead.mean[..., :2].round(1) + 0.5, **future(2)).forecast(6, **future(6))
    parts = {"mean": ahead.mean, "lower": ahead.lower[95], "upper": ahead.upper[95], "updated": later.mean}
    return {name: np.ravel(part).tolist() for name, part in parts.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", jarma.JarmaWarning)
    numbers = json.loads(NUMBERS.read_text()) if NUMBERS.exists() else {}
    for kind in KINDS.keys() - numbers.keys():
        fit = KINDS[kind]()
        fit.save(SAVED / f"format2-{kind}.jarma")
        (SAVED / f"format2-{kind}.pickle").write_bytes(pickle.dumps(fit, 4))
        numbers[kind] = answers(kind, fit)
    NUMBERS.write_text(json.dumps(numbers, sort_keys=True) + "\n")
