"""Wrong calls name the argument and the mend, and limits are met before any work."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import jarma
from jarma._runtime.hardware import Hardware
from tests.support.series import ARMA, arma, holed, warned

Y = arma()


@pytest.fixture(scope="module")
def fit():
    return jarma.fit([Y, Y], **ARMA)


@pytest.fixture
def no_work(monkeypatch):
    """Fails a test that reaches a kernel, or that allocates much."""

    def refuse(*_):
        raise AssertionError("a kernel was called")

    monkeypatch.setattr(Hardware, "run", refuse)
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


SHARED = [
    ({"y": 3.0}, r"y has shape \(\); pass one series"),
    ({"y": None}, "y must hold real numbers"),
    ({"y": "sales.csv"}, "y must hold real numbers"),
    ({"y": ["1", "2"]}, "y must hold real numbers.*convert it"),
    ({"y": Y + 1j}, "y must hold real numbers"),
    ({"y": np.zeros((2, 3, 4))}, r"y has shape \(2, 3, 4\); pass"),
    ({"y": [Y, [Y]]}, r"y\[1\] has shape"),
    ({"exog": Y[:-1]}, r"exog has shape \(99,\); pass an array of shape \(100, k\)"),
    ({"exog": [Y, Y]}, r"exog has shape \(2, 100\); pass"),
    ({"exog": "price"}, "exog names columns, but y is not a data frame"),
    ({"exog": pd.DataFrame({"ar1": Y})}, "'ar1' shares its name.*rename"),
    ({"exog": np.ones((100, 501))}, "exog has 501 columns.*at most 500"),
    ({"transform": "sqrt"}, 'transform must be None, "log"'),
    ({"transform": np.nan}, "transform must be"),
    ({"include_mean": "yes"}, "include_mean must be None, True or False"),
    ({"dtype": "int32"}, 'dtype must be "float64"'),
    ({"id": "store"}, "id= is for a data frame"),
]
OWN = {
    "fit": [
        ({"order": 1}, r"order must be \(p, d, q\)"),
        ({"order": (1, 1)}, r"order must be \(p, d, q\)"),
        ({"order": (1, -1, 0)}, "d in order must be at least 0"),
        ({"order": (1.5, 0, 0)}, "p in order must be a whole number"),
        ({"order": (10**9, 0, 0)}, "p in order .* at most 64"),
        ({"order": (0, 5, 0)}, "d in order .* at most 4"),
        ({"seasonal_order": (0, 1, 1)}, r"needs a period.*\(0, 1, 1, 12\)"),
        ({"seasonal_order": (0, 1, 1, 1)}, "needs a period of 2 or more"),
        ({"seasonal_order": (0, 1, 1, 52.18)}, "period in seasonal_order.*fourier"),
        ({"seasonal_order": (0, 1, 1, 10**9)}, "period in seasonal_order.*at most 10,000"),
        ({"seasonal_order": (3, 0, 0, 8760)}, "lag 26,280.*fourier"),
        ({**ARMA, "fixed": {"ar2": 0}}, r"fixed names 'ar2'.*\['ar1', 'ma1', 'mean'\]"),
        ({"order": (0, 1, 0), "fixed": {"mean": 0}}, "needs include_mean=True"),
        ({**ARMA, "fixed": [0, 0]}, "fixed has shape.*pass a dict"),
        ({**ARMA, "fixed": {"ar1": [0, 0]}}, "one for each series"),
        ({**ARMA, "fixed": {"ar1": np.inf}}, "fixed holds an infinite"),
        ({"method": "mle"}, "method must be one of 'ml'"),
        ({"starts": 0}, "starts must be at least 1"),
        ({"starts": 10**9}, "starts .* at most 10,000"),
        ({"optimizer": "adam"}, "optimizer must be an Optax"),
    ],
    "auto": [
        ({"period": 0}, "period must be at least 1"),
        ({"period": 0.5}, "period must be at least 2"),
        ({"D": 1}, "need a period of 2 or more"),
        ({"p": []}, "p is empty"),
        ({"q": range(10**12)}, "q .* at most 64"),
        ({"criterion": "mase"}, "criterion must be one of"),
        ({"combine": 1}, "combine must be True or False"),
        ({"p": range(60), "q": range(60)}, "3,600 orders.*at most 2,000"),
    ],
    "grid_search": [
        ({"P": [0, 1]}, "P and Q need a period"),
        ({"D": 1}, "D needs a period"),
        ({"d": [0, 1]}, "d must be a whole number"),
        ({"p": "12"}, "p must be a whole number"),
        ({"holdout": 0}, "holdout must be at least 1"),
        ({"p": range(60), "q": range(60)}, "3,600 orders"),
        ({"y": np.zeros((10**5, 2)), "p": range(40), "q": range(40)}, "fits in a grid; pass fewer"),
    ],
    "likelihood_surface": [
        ({"coefficients": [0.5]}, "coefficients must map names"),
        ({"coefficients": {"phi": [0.5]}}, "coefficients names 'phi'"),
        ({"coefficients": {"ar1": [np.nan]}}, "flat array of finite values"),
        ({"coefficients": dict.fromkeys(("ar1", "ar2", "ma1"), np.zeros(2000))}, "use fewer values"),
    ],
}


@pytest.mark.parametrize(
    ("name", "options", "message"), [(name, *case) for name, own in OWN.items() for case in SHARED + own]
)
def test_wrong_calls(no_work, name, options, message):
    needed = {"y": Y} | ({"coefficients": {"ar1": [0.5]}} if name == "likelihood_surface" else {})
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(jarma, name)(**needed | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "horizon must be at least 1"),
        (lambda fit: fit.forecast(2.0), "horizon must be a whole number"),
        (lambda fit: fit.forecast(10**9), "horizon .* at most 1,000,000"),
        (lambda fit: fit[[0] * 3000].forecast(10**6), "horizon .* take part of the fit"),
        (lambda fit: fit.forecast(1, 0.95), "level holds percentages"),
        (lambda fit: fit.forecast(1, [80, 100]), "level holds percentages"),
        (lambda fit: fit.forecast(1, [80, [95]]), "level holds percentages"),
        (lambda fit: fit.forecast(1, exog=[1]), "no regressors; leave exog out"),
        (lambda fit: fit.forecast(1, point="mode"), "point must be one of"),
        (lambda fit: fit.forecast(1, parameter_uncertainty="no"), "parameter_uncertainty must be True"),
        (lambda fit: fit.sample_paths(1, 0), "paths must be at least 1"),
        (lambda fit: fit.sample_paths(10**5, 10**5), "above jarma's limit"),
        (lambda fit: fit.sample_paths(1, seed=-1), "seed must be at least 0"),
        (lambda fit: fit.interpolate(before=10**9), "before .* at most"),
        (lambda fit: fit.interpolate(before=1, exog_before=[1]), "leave exog_before out"),
        (lambda fit: fit.update(1.0), "new_y has 1 series and the fit has 2"),
        (lambda fit: fit.update(["a", "b"]), "new_y must hold real numbers"),
        (lambda fit: fit.update([1, 2], [1]), "leave exog out"),
        (lambda fit: fit.update([1, 2], time="date"), "time= is for a data frame"),
        (lambda fit: fit.explain(), "did not come from jarma.auto"),
        (lambda fit: fit.save(None), "path must be the name of a file"),
    ],
)
def test_wrong_calls_on_a_fit(fit, no_work, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(fit)


def test_gaps_under_a_very_long_season_get_a_status(no_work):
    y = holed(np.random.default_rng(0).normal(size=20_000), range(5, 605))
    fit = warned("too_large.*fourier", jarma.fit, y, (0, 0, 0), (0, 1, 1, 8760))
    assert np.isnan(fit.forecast(1).mean).all()
    grid = warned("too_large", jarma.grid_search, y, 0, 0, Q=1, period=8760)
    assert grid.status.tolist() == ["too_large"]


def test_a_gap_that_comes_with_an_update_gets_it_too(no_work):
    fit = jarma.fit(np.random.default_rng(0).normal(size=6000), (0, 0, 0), (0, 1, 0, 2500))
    assert fit.status == "ok"
    warned("too_large", fit.update, [np.nan] * 600 + [1.0])


def test_a_few_gaps_under_a_very_long_season_are_no_obstacle():
    y = holed(np.random.default_rng(0).normal(size=6000), [3501])
    ahead = jarma.fit(y, (0, 0, 0), (0, 1, 0, 2500)).forecast(3)
    np.testing.assert_allclose(ahead.mean, y[[3500, 1001, 3502]])
    np.testing.assert_allclose(ahead.stderr / ahead.stderr[0], [1, 2**0.5, 1])
