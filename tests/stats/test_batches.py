"""What all functions of `jarma.stats` share: layouts, gaps, units, bad series and wrong calls."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jarma import stats


def outcome(test, **options):
    def function(y):
        result = test(y, **options)
        return np.stack([result.statistic, result.pvalue], axis=-1)

    return function


def relative_width(y):
    interval = stats.mean_interval(y)
    with np.errstate(invalid="ignore"):
        return (interval.upper - interval.lower) / interval.stderr


ORDER_ONLY = ["turning_point", "difference_sign", "rank", "constant_variance", "kpss", "adf"]
NORMALITY = ["jarque_bera", "shapiro_wilk", "shapiro_francia", "cramer_von_mises"]
UNITLESS = {
    **{name: outcome(getattr(stats, name)) for name in ORDER_ONLY + NORMALITY},
    **{name: outcome(getattr(stats, name), lags=6) for name in ("ljung_box", "box_pierce", "mcleod_li")},
    "kpss_linear": outcome(stats.kpss, trend="linear"),
    "adf_linear": outcome(stats.adf, trend="linear"),
    "truncated": outcome(stats.cramer_von_mises, truncated=True, replications=19),
    "pacf": lambda y: stats.correlogram(y, 5).pacf,
    "mean_interval": relative_width,
    "seasonal_strength": partial(stats.seasonal_strength, period=4),
}
ALL = UNITLESS | {
    "boxcox_lambda": partial(stats.boxcox_lambda, period=4),
    "decompose": lambda y: stats.decompose(y, 4).indices,
    "decompose_linear": lambda y: stats.decompose(y, 4, trend="linear").extrapolate(2)[0],
}


def series(n, seed=0, gaps=()):
    y = 30 + np.resize([2, 0, -1, -1], n) + np.random.default_rng(seed).normal(size=n) + np.arange(n) / 9
    y[list(gaps)] = np.nan
    return y


def hopeless():
    return [np.empty(0), np.full(40, np.nan), np.append(series(39), np.inf), np.full(40, -np.inf)]


@pytest.mark.parametrize("name", ALL)
def test_a_series_gets_in_any_batch_what_it_gets_alone(name):
    function = ALL[name]
    good = [series(40), series(47, 1, [0, 7, 8, 46]), series(33, 2), series(40, 3, [20]), series(150, 4)]
    alone = [function(y) for y in good]
    assert np.isfinite(alone).all()
    odd = [np.full(40, 0.1), np.arange(45.0), np.ones(1), np.array([1.0, 2.0]), np.eye(1, 36, 5)[0]]
    together = function([*hopeless(), *good, *odd])
    assert np.isnan(together[:4]).all()
    assert_allclose(together[4:9], alone, rtol=1e-6 if name == "boxcox_lambda" else 1e-9)
    assert_allclose(function(np.stack([good[0], good[3]])), [alone[0], alone[3]], rtol=1e-9)


@pytest.mark.parametrize("name", ALL)
def test_a_hopeless_series_alone_is_nan(name):
    assert all(np.isnan(ALL[name](y)).all() for y in hopeless())


@pytest.mark.parametrize("name", UNITLESS)
def test_units_do_not_matter_and_a_constant_has_no_result(name):
    y = np.round(series(60, gaps=[9]) * 1024) / 1024  # so that adding 1e9 is exact
    found = UNITLESS[name](np.stack([y, y * 2.0**-600, y * 2.0**600, y + 1e9, np.full(60, 0.1)]))
    assert_allclose(found[1:4], found[[0, 0, 0]], rtol=1e-5 if name == "mean_interval" else 1e-8)
    assert np.isnan(found[4]).all()


@pytest.mark.parametrize("name", UNITLESS)
def test_gaps_at_the_ends_change_nothing(name):
    y = series(50)
    assert_allclose(UNITLESS[name](np.pad(y, (3, 5), constant_values=np.nan)), UNITLESS[name](y), rtol=1e-9)


@pytest.mark.parametrize("name", ORDER_ONLY + NORMALITY)
def test_these_tests_close_gaps_up(name):
    y = series(50, gaps=[4, 5, 30])
    assert_allclose(ALL[name](y), ALL[name](y[~np.isnan(y)]), rtol=1e-9)


@pytest.mark.parametrize("name", ALL)
def test_any_type_of_number_is_read_and_left_untouched(name):
    y = np.round(series(40, gaps=[3]) * 8)
    y.flags.writeable = False
    for same in (y.astype(np.float32), pd.Series(y).astype("Int64"), [None if v != v else v for v in y]):
        assert_array_equal(ALL[name](same), ALL[name](y))


def test_a_batch_of_many_blocks_keeps_its_order():
    x = np.random.default_rng(0).normal(size=(700, 300))
    ragged = [row[: 100 + i * 7 % 200] for i, row in enumerate(x)]
    for batch in (x, ragged):
        expected = [stats.jarque_bera(row).statistic for row in batch[::23]]
        assert_allclose(stats.jarque_bera(batch).statistic[::23], expected)


def test_one_series_gives_floats():
    result = stats.kpss(series(40))
    assert isinstance(result.statistic, float) and isinstance(result.pvalue, float)
    assert result.lags == 3


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda y: stats.ljung_box(y, 0), ValueError, "lags must be at least 1"),
        (lambda y: stats.ljung_box(y, 2.5), TypeError, "lags must be a whole number"),
        (lambda y: stats.ljung_box(y, 3, 3), ValueError, "use more lags"),
        (lambda y: stats.ljung_box(y, [3, 4]), ValueError, "one a series"),
        (lambda y: stats.ljung_box(y, [3.0]), TypeError, "lags must hold whole numbers"),
        (lambda y: stats.kpss(y, trend="ct"), ValueError, "trend must be one of 'constant', 'linear'"),
        (lambda y: stats.adf(y, lags=-1), ValueError, "lags must be at least 0"),
        (lambda y: stats.rank(y.reshape(2, 4, 5)), ValueError, "x has shape"),
        (lambda y: stats.rank(["a", "b"]), TypeError, "x must hold real numbers"),
        (lambda y: stats.rank(pd.DataFrame({"y": y})), TypeError, "x is a data frame"),
        (lambda y: stats.cramer_von_mises(y, truncated="yes"), TypeError, "True or False"),
        (lambda y: stats.mean_interval(y, level=0.95), ValueError, "percentage"),
        (lambda y: stats.correlogram(y, level=(80, 95)), TypeError, "one number"),
        (lambda y: stats.seasonal_strength(y, 1), ValueError, "period must be at least 2"),
        (lambda y: stats.boxcox_lambda(y, bounds=(1, 0)), ValueError, "bounds must be"),
    ],
)
def test_a_wrong_call_names_the_argument(call, error, message):
    with pytest.raises(error, match=message):
        call(series(40))


def test_importing_loads_numpy_alone():
    code = "import sys, jarma.stats, jarma.regressors; print({'jax', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
