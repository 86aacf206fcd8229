"""Check an installed jarma from outside the checkout.

The arguments name the checks. `plain` is its files, the library and the command; `libraries` is what it
asks of its dependencies; the name of an extra is that extra's main job.
"""

import io
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jarma

Y = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1)
DATES = pd.date_range("2020-01-01", periods=Y.shape[1], freq="MS", name="date")
ORDER = (0, 1, 1)


def run(*arguments: str) -> bytes:
    program = Path(sysconfig.get_path("scripts"), "jarma")
    return subprocess.check_output([program, "forecast", *arguments, "--horizon", "3"])


def command(*arguments: str) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(run(*arguments)))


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


def libraries() -> None:
    import optax
    import xlsxwriter
    from dateutil import tz

    expected = jarma.fit(Y[0], ORDER)
    other = jarma.fit(Y[0], ORDER, optimizer=optax.adam(0.05), starts=1)
    np.testing.assert_allclose(other.params, expected.params, atol=0.01)

    frame = pd.DataFrame({"date": DATES, "café": Y[0]})
    frame.to_csv("series.csv.gz", index=False)
    frame.to_csv("latin.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    frame.to_json("series.json", orient="records", date_format="iso")
    frame.to_feather("series.arrow")
    Path("parts").mkdir()
    frame[:30].to_parquet("parts/0.parquet")
    frame[30:].to_parquet("parts/1.parquet")
    with xlsxwriter.Workbook("series.xlsx") as book:
        sheet, chinese_date = book.add_worksheet(), book.add_format({"num_format": 31})
        sheet.write_row(0, 0, ["月份", "销量"])
        sheet.write_column(1, 0, DATES.to_pydatetime(), chinese_date)
        sheet.write_column(1, 1, Y[0])
    for name in "series.csv.gz", "latin.csv", "series.json", "series.arrow", "parts", "series.xlsx":
        printed = command(name, "--order", "0,1,1")
        assert printed["time"][0] == "2025-01-01", name
        np.testing.assert_allclose(printed["forecast"], expected.forecast(3).mean, rtol=1e-3, err_msg=name)
    for name, read in (
        ("out.parquet", pd.read_parquet),
        ("out.xlsx", partial(pd.read_excel, engine="calamine")),
    ):
        run("series.arrow", "--order", "0,1,1", "--output", name)
        np.testing.assert_allclose(read(name)["forecast"], expected.forecast(3).mean, rtol=1e-3)

    # The clocks go forward in the second hour of the forecast.
    hours = pd.date_range(end="2024-03-31 00:00", periods=Y.shape[1], freq="h")
    pd.Series(Y[0], hours).to_csv("hours.csv")
    printed = command("hours.csv", "--order", "0,1,1", "--timezone", "Europe/Berlin")
    assert printed["time"].str[11:13].tolist() == ["01", "03", "04"]
    zoned = pd.Series(Y[0], hours.tz_localize(tz.gettz("Europe/Berlin")))
    assert jarma.fit(zoned, ORDER).forecast(3).to_frame()["time"].dt.hour.tolist() == [1, 3, 4]

    days = pd.date_range("2021-01-01", "2024-12-24")
    sales = np.random.default_rng(0).normal(100, 1, len(days)) - 50 * (days.strftime("%m%d") == "1225")
    ahead = jarma.auto(pd.Series(sales, days), holidays="DE-BY").forecast(4).mean
    np.testing.assert_allclose(ahead[[0, 3]], [50, 100], atol=5)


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
checks = {check.__name__: check for check in (plain, libraries, dask, sktime, numpyro)}
for name in sys.argv[1:]:
    checks[name]()
    print(f"jarma {jarma.__version__} ({name}) works from {package}")
