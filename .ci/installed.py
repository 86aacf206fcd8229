"""Check an installed jarma from outside the checkout: its files, the library and the command."""

import io
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd

import jarma

package = Path(jarma.__file__).parent
assert package.is_relative_to(sysconfig.get_path("purelib")), f"jarma was imported from {package}"
assert (package / "py.typed").exists()
for name in jarma.__all__:
    getattr(jarma, name)

y = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1)
fit = jarma.fit(y, order=(0, 1, 1))
assert fit.ok.all(), fit.status

dates = pd.date_range("2020-01-01", periods=y.shape[1], freq="MS")
pd.DataFrame({"date": dates, "value": y[0]}).to_csv("series.csv", index=False)
command = Path(sysconfig.get_path("scripts"), "jarma")
# The plot and the report need files of the package that are not Python.
options = ["--horizon", "3", "--order", "0,1,1", "--plot", "plot.png", "--report", "report.html"]
run = subprocess.run([command, "forecast", "series.csv", *options], check=True, stdout=subprocess.PIPE)
printed = pd.read_csv(io.BytesIO(run.stdout))
np.testing.assert_allclose(printed["forecast"], fit.forecast(3).mean[0], rtol=1e-3)
assert Path("plot.png").stat().st_size and Path("report.html").stat().st_size
print(f"jarma {jarma.__version__} works from {package}")
