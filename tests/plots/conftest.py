import matplotlib
import numpy as np
import pandas as pd
import pytest

import jarma
from tests.support import figures, oracle

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def panel():
    """AR(1) fits of monthly series: 60 of that kind, one that is not, a constant and a single point."""
    rng = np.random.default_rng(3)
    rows = 10 + oracle.sample(rng, jarma.Process([0.6]), 96, 60)
    series = {figures.DOLLARS: rows[0]} | {f"s{i}": row for i, row in enumerate(rows[1:], 1)}
    series |= {figures.MARKUP: rows[1] + 5 * np.sin(np.arange(96)), "flat": np.full(96, 3.0), "新": [1.0]}
    dates = pd.date_range("2001-01-01", periods=96, freq="MS")
    frame = pd.concat(pd.DataFrame({"id": id, "date": dates[: len(y)], "y": y}) for id, y in series.items())
    with pytest.warns(jarma.JarmaWarning, match="too_short"):
        return jarma.fit(frame, (1, 0, 0), starts=1)
