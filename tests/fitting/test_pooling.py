"""Pooling, against the dense likelihood and against the truth of simulated panels."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import jarma
from jarma._cli.main import main
from tests.support import oracle
from tests.support.series import process

AR, ARMA = (1, 0, 0), (1, 0, 1)


def panel(phi, n=30, theta=0.0, seed=0):
    rng = np.random.default_rng(seed)
    rows = [lfilter([1, theta], [1, -one], rng.standard_normal(200 + n))[200:] for one in phi]
    return np.array(rows) * rng.lognormal(0, 2, (len(phi), 1)) + rng.normal(0, 50, (len(phi), 1))


def ragged():
    y = [row[: 12 + 3 * i] for i, row in enumerate(panel([0.6] * 8, 40, 0.3))]
    y[2][[3, 4]], y[5][7] = np.nan, np.nan
    return y


def regression(y, ar, ma=()):
    """The mean by generalised least squares, its information at σ² = 1, S, and ln |Σ|."""
    seen = ~np.isnan(y)
    cov = toeplitz(oracle.autocovariance(process(ar=ar, ma=ma), len(y)))[np.ix_(seen, seen)]
    x, weights = y[seen], np.linalg.solve(cov, np.ones(seen.sum()))
    mean = weights @ x / weights.sum()
    return mean, weights.sum(), (x - mean) @ np.linalg.solve(cov, x - mean), np.linalg.slogdet(cov)[1]


def joint(series, coefs):
    total = 0.0
    for y in series:
        (*_, S, log_det), n = regression(y, coefs[:1], coefs[1:]), np.isfinite(y).sum()
        total -= (n * (np.log(2 * np.pi * S / n) + 1) + log_det) / 2
    return total


def test_full_pooling_is_the_joint_maximum_with_its_standard_errors():
    y, h = ragged(), 1e-4 * np.eye(2)
    fit = jarma.fit(y, ARMA, pool="full")
    best = fit.params[0, :2]
    assert (fit.params[:, :2] == best).all()
    assert fit.loglik.sum() == pytest.approx(joint(y, best), abs=1e-8)
    assert_allclose([(joint(y, best + a) - joint(y, best - a)) / 2e-4 for a in h], 0, atol=1e-2)
    H = [
        [sum(s * t * joint(y, best + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in h] for b in h
    ]
    assert_allclose(fit.cov[3, :2, :2], np.linalg.inv(-np.array(H) / 4e-8), rtol=1e-3)
    mean, information, S, _ = regression(y[3], best[:1], best[1:])
    assert_allclose([fit.params[3, 2], fit.sigma2[3]], [mean, S / len(y[3])], rtol=1e-9)
    assert fit.stderr[3, 2] == pytest.approx(np.sqrt(fit.sigma2[3] / information), rel=0.01)
    assert f"ar1: {best[0]:.4f} for all series, with standard error {fit.stderr[0, 0]:.4f}" in fit.summary()


def test_a_pool_of_one_is_the_plain_fit():
    y = panel([0.6], 80, 0.3)[0]
    pooled, plain = (jarma.fit(y, ARMA, pool=pool) for pool in ("full", None))
    assert_allclose(pooled.params, plain.params, atol=1e-3)
    assert_allclose(pooled.cov, plain.cov, rtol=2e-3, atol=1e-5)
    assert_allclose(jarma.fit(y, ARMA, pool="partial").params[:2], plain.params[:2], atol=0.06)


def test_full_pooling_reaches_the_boundary_and_holds_fixed_coefficients():
    fit = jarma.fit(panel([0.0] * 20), (0, 1, 1), include_mean=True, pool="full")
    assert_allclose(fit.params[:, 0], -1, atol=1e-4)
    assert set(fit.status) == {"boundary"}
    subset = jarma.fit(ragged(), (2, 0, 1), fixed={"ar2": 0}, pool="full")
    assert_allclose(subset.params[:, [0, 2, 3]], jarma.fit(ragged(), ARMA, pool="full").params, rtol=2e-3)


@pytest.mark.parametrize(("low", "high", "ratio"), [(0.4, 0.6, 0.5), (-0.9, 0.9, 1.0)])
def test_partial_pooling_beats_separate_fits_and_finds_the_population(low, high, ratio):
    phi = np.random.default_rng(1).uniform(low, high, 300)
    partial, separate = (jarma.fit(panel(phi), AR, pool=pool) for pool in ("partial", None))
    errors = partial.params[:, 0] - phi
    assert np.linalg.norm(errors) < ratio * np.linalg.norm(separate.params[:, 0] - phi)
    assert np.mean(abs(errors) < 1.96 * partial.stderr[:, 0]) > 0.85
    mean, spread = partial.summary().split("ar1: panel mean ")[1].splitlines()[0].split(", spread ")
    assert_allclose([float(mean), float(spread)], [phi.mean(), phi.std()], atol=0.04)


@pytest.mark.parametrize("pool", ["full", "partial"])
def test_a_failed_series_spoils_nothing_and_a_tiny_one_borrows(pool):
    y = ragged()
    with pytest.warns(jarma.JarmaWarning):
        mixed = jarma.fit([[np.nan] * 9, *y, [1.0, np.inf] * 9, [4.0] * 20, np.arange(20.0)], ARMA, pool=pool)
    assert mixed.status[[0, 9, 10, 11]].tolist() == ["empty", "infinite", "perfect", "perfect"]
    assert_allclose(mixed.params[1:9], jarma.fit(y, ARMA, pool=pool).params, rtol=1e-6)
    tiny = jarma.fit([*y, [1.0, 3.0, 2.5]], ARMA, pool=pool)
    assert tiny.ok.all() and np.isfinite(tiny.stderr).all()
    assert_allclose(tiny.params[-1, :2], tiny.params[:-1, :2].mean(0), atol=0.1)


@pytest.mark.parametrize("pool", ["full", "partial"])
def test_it_is_saved_selected_updated_and_refitted(pool, tmp_path):
    y = panel(np.linspace(0.2, 0.7, 12))
    fit = jarma.fit(y[:, :24], AR, pool=pool)
    fit.save(tmp_path / "fit")
    loaded = jarma.load(tmp_path / "fit")
    assert loaded.summary() == fit.summary()
    assert_allclose(loaded[4].cov, fit.cov[4])
    assert "pooling of 12 series" in loaded[4].summary()
    assert_array_equal(loaded.update(y[:, 24:]).params, fit.params)
    again = loaded.update(y[:, 24:], refit=True)
    assert_allclose(again.params[:, 0], jarma.fit(y, AR, pool=pool).params[:, 0], atol=1e-3)
    assert np.isfinite(fit.forecast(2, parameter_uncertainty=True).stderr).all()


def test_a_backtest_pools_each_origin_apart():
    y = panel([0.5] * 6)
    found = jarma.backtest(y, 3, windows=2, order=AR, pool="full").predicted
    expected = [jarma.fit(y[:, :stop], AR, pool="full").forecast(3).mean for stop in (24, 27)]
    assert_allclose(found, np.stack(expected, 1), rtol=1e-8)


def test_the_command_line_pools(tmp_path):
    y = panel([0.5] * 3)
    lines = [f"s{i},{2000 + t},{value!r}" for i, row in enumerate(y.tolist()) for t, value in enumerate(row)]
    (source := tmp_path / "y.csv").write_text("\n".join(["id,year,value", *lines]))
    flags = f"--horizon 1 --order 1,0,0 --pool full --save {tmp_path / 'fit'} --output {tmp_path / 'out.csv'}"
    assert main(["forecast", str(source), *flags.split()]) == 0
    assert_allclose(jarma.load(tmp_path / "fit").params, jarma.fit(y, AR, pool="full").params)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pool": "some"}, "pool must be one of"),
        ({"method": "css"}, "leave out method="),
        ({"fixed": {"ar2": [0, 0.1]}}, "the same for all series"),
        ({"fixed": {"ar2": 0}, "pool": "partial"}, "only some terms"),
    ],
)
def test_wrong_calls_say_what_to_do(options, words):
    with pytest.raises(ValueError, match=words):
        jarma.fit(panel([0.5] * 2), (2, 0, 0), **{"pool": "full", **options})


def test_what_would_pool_only_a_part_is_refused():
    import jarma.distributed

    with pytest.raises(ValueError, match="whole panel"):
        jarma.distributed.forecast("panel.parquet", 3, order=AR, pool="full")
    with pytest.raises(ValueError, match="pooled fit"):
        jarma.fit(panel([0.5] * 2), AR, pool="full").conf_int(method="profile")


@pytest.mark.slow
def test_the_example_shows_partial_pooling_ahead_of_both_extremes():
    errors = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "partial_pooling.py"))["errors"]
    assert (errors["partial"] / errors[None] < [0.6, 0.6, 1]).all()
    assert (errors["partial"][:2] < errors["full"][:2]).all()
