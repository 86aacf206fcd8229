"""Outliers in pictures, and the picture of the components."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import plots
from tests.support.series import AR, simulated

T = np.arange(96)
Y = simulated(1, 96, ar=[0.5]) + 12 * (T == 20) + 10 * (T >= 70)


def marks(ax):
    return {one.get_label(): one.get_xdata().tolist() for one in ax.lines if one.get_fillstyle() == "none"}


def test_outliers_are_marked_where_they_are_in_view():
    fit, both = jarma.fit(Y, **AR, outliers=True), {"Spike": [20], "Level shift": [70]}
    assert marks(fit.plot().axes[0]) == marks(fit.forecast(4).plot().axes[0]) == both
    assert marks(plots.forecast(fit.forecast(4), history=30).axes[0]) == {"Level shift": [70]}
    assert marks(jarma.fit(Y, **AR).forecast(4).plot().axes[0]) == {}


def test_each_component_has_a_panel():
    fit = jarma.fit(Y, **AR, outliers=True)
    axes, parts = plots.components(fit, 4).axes, fit.components(4)
    assert [ax.get_title("left") for ax in axes] == ["The series", "Outliers", "ARIMA part"]
    for ax, values in zip(axes, [np.r_[Y, fit.forecast(4).mean], parts.outliers, parts.arima], strict=True):
        assert_allclose(np.r_[ax.lines[0].get_ydata(), ax.lines[1].get_ydata()[1:]], values)


def test_a_panel_is_refused(panel):
    with pytest.raises(ValueError, match=r"pass fit\[0\]"):
        plots.components(panel)
