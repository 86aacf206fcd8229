import matplotlib
import pytest

from tests.support import figures

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def panel():
    return figures.mixed_panel()
