"""Fits with what format 3 added. Running it saves those that are not here yet, with their forecasts.

python -m tests.panel.format3
"""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jarma
from tests.released.fits import columns
from tests.support.series import AR, holed

SAVED = Path(__file__).parent / "saved"
NUMBERS = SAVED / "format3.json"


def noise(n):
    return np.random.default_rng(0).normal(size=n)


def holidays():
    """A growing shop with a fair that scales with it, no Sundays, and no sales at Christmas."""
    days = pd.date_range("2020-11-01", "2023-12-18")
    fair, christmas = ((days.month == 12) & (days.day == day) for day in (20, 25))
    y = 100 * np.exp(np.arange(len(days)) / 1000) * (1 + 2 * fair + 0.01 * noise(len(days))) * ~christmas
    listed = {
        f"{year}-12-{day}": name
        for year in range(2020, 2026)
        for day, name in ((20, "fair"), (25, "Christmas"))
    }
    frame = pd.DataFrame({"open": y, "six days": np.where(days.day_of_week < 6, y, np.nan)}, days)
    return jarma.fit(frame, (0, 1, 1), holidays=listed)


def withheld():
    """A value without its regressor, and a zero that came after the log was chosen."""
    y = np.exp(3 + np.arange(48) / 12 + 0.06 * noise(48))
    return jarma.fit(y, (0, 1, 1), exog=holed(np.cos(np.arange(48)), [20]), transform="auto").update(
        [0.0], [1.0]
    )


def retail_months():
    ends = pd.Timestamp("2018-01-06") + pd.to_timedelta(7 * np.tile([4, 4, 5], 16).cumsum(), "D")
    return jarma.fit(pd.Series(50 + noise(48), ends), **AR)


def jittered():
    times = pd.date_range("2021-03-01", periods=48, freq="20min") + pd.to_timedelta(
        np.arange(48) * 5 % 9 - 4, "s"
    )
    return jarma.fit(pd.Series(50 + noise(48), times), **AR)


KINDS = {make.__name__: make for make in (holidays, withheld, retail_months, jittered)}


def opened(kind, form):
    path = SAVED / f"format3-{kind}.{form}"
    return jarma.load(path) if form == "jarma" else pickle.loads(path.read_bytes())


def answers(fit):
    ahead = fit.forecast(8, exog=np.zeros(8) if "x1" in fit.param_names else None)
    return columns(ahead.to_frame()) | {"values": np.ravel(fit.interpolate().mean)[-30:].tolist()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", jarma.JarmaWarning)
    numbers = json.loads(NUMBERS.read_text()) if NUMBERS.exists() else {}
    for kind in KINDS.keys() - numbers.keys():
        fit = KINDS[kind]()
        fit.save(SAVED / f"format3-{kind}.jarma")
        (SAVED / f"format3-{kind}.pickle").write_bytes(pickle.dumps(fit, 4))
        numbers[kind] = answers(fit)
    NUMBERS.write_text(json.dumps(numbers, sort_keys=True) + "\n")
