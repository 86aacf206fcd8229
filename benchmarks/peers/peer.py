"""The Python peers' side of a benchmark: `python -m benchmarks.peers.peer JOB.json`. See run.py."""

import importlib
import json
import sys
import time
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.workloads import NO_SEASON, Array

Record = dict[str, Any]
MODULES = {
    "statsmodels": "statsmodels.tsa.arima.model",
    "statsforecast": "statsforecast.models",
    "rustima": "rustima",
}


def _has_mean(job: Record) -> bool:
    return job["order"][1] + job["seasonal_order"][1] == 0


def statsmodels_arima(job: Record, y: Array, past: Array | None, future: Array | None) -> Record:
    from statsmodels.tsa.arima.model import ARIMA

    seasonal = tuple(job["seasonal_order"])
    seasonal = (0, 0, 0, 0) if seasonal == NO_SEASON else seasonal
    fit = ARIMA(y, exog=past, order=tuple(job["order"]), seasonal_order=seasonal).fit()
    ahead = fit.get_forecast(job["horizon"], exog=future)
    ahead.conf_int()
    # Its order is mean, regressors, ARMA coefficients, σ².
    linear = _has_mean(job) + (0 if past is None else past.shape[1])
    return {"params": np.roll(fit.params[:-1], -linear), "mean": ahead.predicted_mean}


def rustima_arima(job: Record, y: Array, past: Array | None, future: Array | None) -> Record:
    """Its fastest way to the exact likelihood: the low-level calls, on differences, with σ² profiled out."""
    import rustima

    order, seasonal = tuple(job["order"]), tuple(job["seasonal_order"])
    level = np.nanmean(y) * _has_mean(job)  # Far from zero, it often stops short of the maximum.
    model = y - level, order, (0, 0, 0, 0) if seasonal == NO_SEASON else seasonal
    settings = {"simple_differencing": True, "concentrate_scale": True, "exog": past}
    settings["trend"] = "c" if _has_mean(job) else None
    params = np.array(rustima.sarimax_fit(*model, **settings)["params"])
    ahead = rustima.sarimax_forecast(*model, params, job["horizon"], future_exog=future, **settings)
    # Its order is intercept, regressors, ARMA coefficients.
    linear = _has_mean(job) + (0 if past is None else past.shape[1])
    if _has_mean(job):
        ar, _, seasonal_ar, _ = np.split(params[linear:], np.cumsum([order[0], order[2], seasonal[0]]))
        params[0] = level + params[0] / ((1 - ar.sum()) * (1 - seasonal_ar.sum()))
    return {"params": np.roll(params, -linear), "mean": level + np.array(ahead["mean"])}


def statsforecast_arima(job: Record, y: Array, past: Array | None, future: Array | None) -> Record:
    from statsforecast.models import ARIMA

    *seasonal, period = job["seasonal_order"]
    model = ARIMA(order=tuple(job["order"]), seasonal_order=tuple(seasonal), season_length=period)
    ahead = model.fit(y, X=past).predict(job["horizon"], X=future, level=[80, 95])
    return {"params": list(model.model_["coef"].values()), "mean": ahead["mean"]}


def statsforecast_auto(job: Record, y: Array, past: None, future: None) -> Record:
    from statsforecast.models import AutoARIMA

    model = AutoARIMA(season_length=job["seasonal_order"][3]).fit(y)
    ahead = model.predict(job["horizon"], level=[80, 95])
    return {
        "order": [model.model_["arma"][i] for i in (0, 5, 1, 2, 6, 3)],
        "constant": bool({"intercept", "drift"} & set(model.model_["coef"])),
        "mean": ahead["mean"],
        "lower": [ahead["lo-80"], ahead["lo-95"]],
        "upper": [ahead["hi-80"], ahead["hi-95"]],
    }


def _say(record: Record) -> None:
    print(json.dumps(record, default=lambda value: np.asarray(value).tolist()), flush=True)


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    peer = job["peer"]
    importlib.import_module(MODULES[peer])  # No side is timed on its imports.
    _say({"version": f"{peer} {metadata.version(peer)}"})
    fixed = {"statsmodels": statsmodels_arima, "statsforecast": statsforecast_arima, "rustima": rustima_arima}
    method = statsforecast_auto if job["order"] is None else fixed[peer]
    for series in job["series"]:
        inputs = [
            np.array(series[name], dtype=float) if name in series else None
            for name in ("y", "exog", "future_exog")
        ]
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            # Not a filter: importing statsmodels puts its own filters first.
            with warnings.catch_warnings(record=True):
                result = method(job, *inputs)
        except Exception as error:  # A peer's failure on a series is a result.
            result = {"error": f"{type(error).__name__}: {error}"}
        _say(result | {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu})


if __name__ == "__main__":
    main()
