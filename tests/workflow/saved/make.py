"""Wrote the files of format 1 in this folder. They are kept for good, and are never written again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import jarma
from tests.support.series import ARMA, airline, arma, holed

HERE = Path(__file__).parent
FUTURE = [[0.5], [-1.0], [2.0]]


def with_frames():
    dates, price = pd.date_range("2020-01-31", periods=48, freq="ME"), np.cos(np.arange(48.0))
    series = {"Zürich": arma(0, 48) + price, "東京": holed(arma(1, 48) - price, [5, 47])}
    parts = [
        pd.DataFrame({"shop": name, "month": dates, "sales": y, "price": price}) for name, y in series.items()
    ]
    return jarma.fit(pd.concat(parts), **ARMA, exog="price", transform="boxcox", id="shop", value="sales")


def combined():
    return jarma.auto([arma(0, 60), airline(0, 72), np.arange(30.0)], 12, combine=True)


def answers(fit):
    """What every later release must give."""
    table = fit.forecast(3, exog=FUTURE if "price" in fit.param_names else None).to_frame()
    return table.astype({"time" if "time" in table else "month": str}).to_dict("list")


if __name__ == "__main__":
    fits = {"frames": with_frames(), "combined": combined()}
    files = {"format1.json": json.dumps({name: answers(fit) for name, fit in fits.items()}).encode()}
    for name, content in (files | {"format1-frames.pickle": pickle.dumps(fits["frames"], 4)}).items():
        with (HERE / name).open("xb") as file:
            file.write(content)
    for name, fit in fits.items():
        fit.save(HERE / f"format1-{name}.jarma")
