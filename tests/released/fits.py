"""Fits of each kind, and the answers that they give. `record.py` saved both from the released commit."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import jarma
from tests.support.series import AIRLINE, ARMA, airline, arma, holed

HERE = Path(__file__).parent
SAVED = HERE / "saved"
FUTURE = [[0.5], [-1.0], [2.0]]
PRICE = np.cos(np.arange(48.0))


def with_frames():
    dates = pd.date_range("2020-01-31", periods=48, freq="ME")
    series = {"Zürich": arma(0, 48) + PRICE, "東京": holed(arma(1, 48) - PRICE, [5, 47])}
    parts = [
        pd.DataFrame({"shop": name, "month": dates, "sales": y, "price": PRICE}) for name, y in series.items()
    ]
    return jarma.fit(pd.concat(parts), **ARMA, exog="price", transform="boxcox", id="shop", value="sales")


def combined():
    return jarma.auto([arma(0, 60), airline(0, 72), np.arange(30.0)], 12, combine=True)


def panel(y, order):
    """Gaps of each sort (none, inside, in a run, at both ends), and a regressor."""
    gaps = [[], [7, 30], [20, 21, 22, 23], [0, 1, 47]]
    rows = [holed(row + 2 * PRICE, places) for row, places in zip(y, gaps, strict=True)]
    return jarma.fit(rows, **order, exog=pd.DataFrame({"price": PRICE}))


def with_polars():
    days = pd.bdate_range("2024-01-01", periods=48).date.tolist()
    return jarma.fit(pl.DataFrame({"day": days, "a": arma(0, 48), "b": arma(1, 48)}), **ARMA)


def with_time_zone():
    hours = pd.date_range("2021-03-26 01:00", periods=48, freq="h", tz="Europe/Berlin")  # then clocks change
    return jarma.fit(pd.Series(arma(0, 48), hours), **ARMA)


KINDS = {
    "frames": with_frames,
    "combined": combined,
    "panel": lambda: panel(arma(2, 48, 4), ARMA),
    "seasonal-panel": lambda: panel(airline(2, 48, 4), AIRLINE),
    "log": lambda: jarma.fit(airline(0, 48), **AIRLINE, transform="log"),
    "polars": with_polars,
    "time-zone": with_time_zone,
    "fixed": lambda: jarma.fit(arma(0, 48, 2), **ARMA, fixed={"mean": 10, "ma1": [0.3, np.nan]}),
    "method": lambda: jarma.fit(arma(0, 48, 2), **ARMA, method="hannan_rissanen"),
    "float32": lambda: jarma.fit(arma(0, 48, 2), **ARMA, dtype="float32"),
    "failed": lambda: jarma.fit([arma(0, 48), [], [1, np.inf], [1.0, 2.0], np.ones(48)], **ARMA),
    "auto": lambda: jarma.auto([arma(0, 48), arma(1, 48).cumsum(), [1.0]], p=[0, 1], q=[0, 1]),
}


def opened(kind, form="jarma"):
    path = SAVED / f"format1-{kind}.{form}"
    return jarma.load(path) if form == "jarma" else pickle.loads(path.read_bytes())


def rewritten(
    path, header=None, arrays=None, compression=zipfile.ZIP_STORED, source=SAVED / "format1-frames.jarma"
):
    """A copy of a saved file, with entries of its header replaced and functions applied to its arrays."""
    with (
        zipfile.ZipFile(source) as old,
        zipfile.ZipFile(path, "w", compression) as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            if name == "jarma.json":
                content = json.dumps(json.loads(content) | (header or {}))
            elif change := (arrays or {}).get(name.removesuffix(".npy")):
                np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))))
                content = buffer.getvalue()
            new.writestr(name, content)
    return path


def future(fit):
    return FUTURE if "price" in fit.param_names else None


def columns(frame):
    """A pandas or polars frame as lists, with its times as text."""
    lists = {name: frame[name].to_list() for name in frame.columns}
    return {name: [x if isinstance(x, int | float) else str(x) for x in xs] for name, xs in lists.items()}


def answers(fit):
    """What a user sees of a fit, as lists of numbers or of words."""
    names = ("ids", "status", "model", "method", "param_names", "params", "boxcox_lambda", "nobs")
    out = {name: np.ravel(getattr(fit, name)).tolist() for name in (*names, "sigma2", "loglik", "aicc")}
    table = fit.forecast(3, exog=future(fit)).to_frame()
    out["library"] = [type(table).__module__.partition(".")[0]]
    return out | {f"forecast: {name}": values for name, values in columns(table).items()}


def updated(fit, refit=False):
    """The fit with three more points, each a little off its forecast."""
    expected = fit.forecast(3, exog=future(fit)).mean
    new = np.nan_to_num(expected, nan=1.0).round(1) + np.array([0.5, -1.0, 0.25])
    return fit.update(new, future(fit), refit=refit)


def refitted(fit):
    """Without the series that had nothing to estimate: with three more points theirs is no clear maximum."""
    estimated = np.isfinite(fit.loglik)
    return updated(fit if estimated.all() else fit[estimated], refit=True)


QUESTIONS = {
    "opened": answers,
    "updated": lambda fit: answers(updated(fit)),
    "refitted": lambda fit: answers(refitted(fit)),
    "stderr": lambda fit: {"stderr": np.ravel(fit.stderr).tolist()},
    "residuals": lambda fit: {"residuals": np.hstack(fit.residuals).tolist()},
}
