"""Check an installed jarma from outside the checkout.

With no argument: its files, the library and the command. With the name of an extra: that extra's main job.
"""

import io
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd

import jarma

Y = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1)
DATES = pd.date_range("2020-01-01", periods=Y.shape[1], freq="MS", name="date")
ORDER = (0, 1, 1)


def command(*arguments: str) -> pd.DataFrame:
    program = Path(sysconfig.get_path("scripts"), "jarma")
    run = subprocess.run(
        [program, "forecast", *arguments, "--horizon", "3"], check=True, stdout=subprocess.PIPE
    )
    return pd.read_csv(io.BytesIO(run.stdout))


def plain() -> None:
    assert (package / "py.typed").exists()
    for name in jarma.__all__:
        getattr(jarma, name)
    series = pd.Series(Y[0], DATES, name="value")
    series.to_csv("series.csv")
    fit = jarma.auto(series, preset="accurate", holidays="US")
    assert fit.ok, fit.message
    # The plot and the report need files of the package that are not Python.
    outputs = ["--plot", "plot.png", "--report", "report.html"]
    printed = command("series.csv", "--preset", "accurate", "--holidays", "US", *outputs)
    np.testing.assert_allclose(printed["forecast"], fit.forecast(3).mean, rtol=1e-3)
    assert Path("plot.png").stat().st_size and Path("report.html").stat().st_size


def dask() -> None:
    pd.DataFrame(Y.T, DATES).reset_index().melt("date", var_name="id").to_parquet("panel.parquet")
    printed = command("panel.parquet", "--order", "0,1,1", "--scheduler", "local")
    found = printed.sort_values(["id", "time"])["forecast"]
    np.testing.assert_allclose(found, jarma.fit(Y, ORDER).forecast(3).mean.ravel(), rtol=1e-3)


def sktime() -> None:
    forecaster = jarma.integrations.sktime.JarmaForecaster(order=ORDER)
    found = forecaster.fit(pd.DataFrame(Y.T, DATES.to_period("M"))).predict([1, 2, 3])
    np.testing.assert_allclose(found.T, jarma.fit(Y, ORDER).forecast(3).mean, rtol=1e-3)


def numpyro() -> None:
    import jax
    from numpyro import sample
    from numpyro.infer import MCMC, NUTS

    from jarma.integrations.numpyro import ARIMA

    def model() -> None:
        proc = jarma.Process(ma=sample("ma", ARIMA.ma_prior(1)), d=1)
        sample("y", ARIMA(proc, Y.shape[1], gaps=False), obs=Y[0])

    sampler = MCMC(NUTS(model), num_warmup=100, num_samples=200, progress_bar=False)
    sampler.run(jax.random.key(0))
    np.testing.assert_allclose(sampler.get_samples()["ma"].mean(0), jarma.fit(Y[0], ORDER).params, atol=0.1)


package = Path(jarma.__file__).parent
assert package.is_relative_to(sysconfig.get_path("purelib")), f"jarma was imported from {package}"
job = sys.argv[1] if sys.argv[1:] else "plain"
{"plain": plain, "dask": dask, "sktime": sktime, "numpyro": numpyro}[job]()
print(f"jarma {jarma.__version__} ({job}) works from {package}")
