"""`mle` and `gls` against `fit`, closed forms, dense algebra and finite differences.

Compiling an estimator takes seconds, so each program here is shared by many tests.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

import jarma
from benchmarks import workloads
from jarma import Process
from tests.support import oracle
from tests.support.traced import compiled

N, BATCH, STEP = 100, 12, 1e-5
rng = np.random.default_rng(5)
Z = rng.standard_normal((N, 2)) + np.array([0.0, 4.0])
PROCESSES = [Process(ar=[ar], ma=[ma], mean=3.0) for ar in (-0.7, 0.4, 0.95) for ma in (-0.5, 0.1, 0.3, 0.8)]
Y = np.array([oracle.sample(rng, proc, N) for proc in PROCESSES]) + Z @ [1.5, -0.5]
Y[1::2, [0, 1, 17, 18, 60, N - 1]] = np.nan
DY, DZ = rng.standard_normal(N), rng.standard_normal(Z.shape)


def flat(proc, *more):
    parts = proc.ar, proc.ma, proc.seasonal_ar, proc.seasonal_ma, proc.mean, *more, proc.sigma2
    return jnp.hstack(parts)


def with_regressors(y, z):
    proc = jarma.mle(y, (1, 0, 1), exog=z)
    return (flat(proc, jarma.gls(proc, y, z)),) * 2


@compiled
@jax.vmap
def _reverse(y, z):
    return jax.jacrev(with_regressors, (0, 1), has_aux=True)(y, z)[::-1]


def arma(y=Y, z=Z):
    """ar1, ma1, the mean, β and σ² of each series, and their Jacobians in y and in z."""
    return _reverse(y, np.broadcast_to(z, (BATCH, *Z.shape)))


def airline_estimate(y):
    return flat(jarma.mle(y, (0, 1, 1), (0, 1, 1, 12), gaps=False))


airline = compiled(lambda y: jax.jvp(airline_estimate, (y,), (DY,)))


def seasonal_series(seed, seasonal_ma):
    proc = Process(ma=[-0.4], seasonal_ma=[seasonal_ma], d=1, seasonal_d=1, period=12)
    return 50 + oracle.sample(np.random.default_rng(seed), proc, N + 24)[24:]


@pytest.mark.slow
def test_it_finds_the_maximum_that_fit_finds_with_regressors_and_gaps():
    fit = jarma.fit(Y, (1, 0, 1), exog=Z)
    assert_allclose(arma()[0], np.column_stack([fit.params, fit.sigma2]), atol=2e-3)


def test_it_is_a_maximum_of_the_dense_likelihood():
    def dense(x):
        proc = Process(x[:1], x[1:2], mean=x[2], sigma2=x[5])
        return oracle.condition(proc, Y[5] - Z @ x[3:5]).loglik

    best = arma()[0][5]
    slopes = [(dense(best + h) - dense(best - h)) / (2 * STEP) for h in STEP * np.eye(6)]
    assert_allclose(slopes, 0, atol=1e-5)


def test_reverse_mode_in_the_series_and_the_regressors_matches_finite_differences():
    in_y, in_z = arma()[1]
    assert_allclose(in_y @ DY, (arma(Y + STEP * DY)[0] - arma(Y - STEP * DY)[0]) / (2 * STEP), atol=1e-6)
    differences = (arma(z=Z + STEP * DZ)[0] - arma(z=Z - STEP * DZ)[0]) / (2 * STEP)
    assert_allclose((in_z * DZ).sum((2, 3)), differences, atol=1e-6)
    assert_array_equal(in_y[1][:, np.isnan(Y[1])], 0)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0.0), (1e9, 0.0), (1.0, 1e9)])
def test_units_do_not_matter(scale, shift):
    moved = arma(scale * Y + shift)[0] - [0, 0, shift, 0, 0, 0]
    assert_allclose(moved / scale ** np.array([0, 0, 1, 1, 1, 2]), arma()[0], atol=1e-5)


def test_bad_series_give_nan_and_leave_the_others_alone():
    y, z = Y.copy(), np.tile(Z, (BATCH, 1, 1))
    y[0], y[1, 5], y[2, 5:], z[3, 40, 0], y[4] = np.nan, np.inf, np.nan, np.nan, 7.0
    z[5, 17] = np.nan  # at a gap, where it is not needed
    (found, (slopes, _)), (before, (old_slopes, _)) = arma(y, z), arma()
    assert np.isnan(found[:4]).all()
    assert_allclose(found[4], [0, 0, 7, 0, 0, 0], atol=1e-12)
    assert_array_equal(found[5:], before[5:])
    assert_array_equal(slopes[5:], old_slopes[5:])


def test_a_regressor_that_adds_nothing_gets_zero():
    copied, (slopes, _) = arma(z=Z[:, [0, 0]] * [1, 3])
    constant = arma(z=Z * [1, 0] + [0, 2])[0]
    assert_array_equal(copied[:, 4], 0)
    assert_allclose(copied, constant, atol=1e-9)
    assert np.isfinite(slopes).all()


def test_forward_mode_of_a_seasonal_model():
    y = seasonal_series(0, -0.5)
    (found, slope), fit = airline(y), jarma.fit(y, (0, 1, 1), (0, 1, 1, 12))
    assert_allclose(found, [*fit.params, 0, fit.sigma2], atol=2e-4)
    assert_allclose(slope, (airline(y + STEP * DY)[0] - airline(y - STEP * DY)[0]) / (2 * STEP), atol=1e-7)


def test_a_root_on_the_ma_boundary_stays_there_and_the_rest_moves():
    panel = np.array([seasonal_series(seed, -1.0) for seed in range(8)])
    y = panel[jarma.fit(panel, (0, 1, 1), (0, 1, 1, 12)).status == "boundary"][0]
    found, slope = airline(y)
    assert_allclose([found[1], slope[1]], [-1, 0], atol=1e-8)
    assert found[1] >= -1 and abs(slope[0]) > 1e-3
    assert_allclose(slope, (airline(y + STEP * DY)[0] - airline(y - STEP * DY)[0]) / (2 * STEP), atol=1e-7)


def test_the_derivative_is_nan_where_the_likelihood_has_no_maximum():
    # An exact alternation: the likelihood rises without bound as ar1 goes to −1.
    found, (slopes, _) = arma(np.vstack([(-1.0) ** np.arange(N), Y[1:]]))
    assert -1 < found[0, 0] < -0.9999
    assert np.isnan(slopes[0, 0]).all()


def ar1_estimate(y):
    """The root in (−1, 1) of the cubic score of a zero-mean AR(1), by Newton steps that autodiff unrolls."""
    n, total, lagged, inner = len(y), y @ y, y[1:] @ y[:-1], y[1:-1] @ y[1:-1]
    cubic = jnp.array([(n - 1) * inner, -(n - 2) * lagged, -(n * inner + total), n * lagged])

    def newton(phi, _):
        return phi - jnp.polyval(cubic, phi) / jnp.polyval(jnp.polyder(cubic), phi), None

    return jax.lax.scan(newton, lagged / total, None, 8)[0]


@pytest.mark.slow
def test_float32_and_second_derivatives_under_strict_promotion():
    y = oracle.sample(np.random.default_rng(2), Process(ar=[0.7]), N)

    def derivatives(estimate, y):
        return jax.jvp(jax.value_and_grad(estimate), (y,), (DY.astype(y.dtype),))

    def estimate(y):
        return jarma.mle(y, (1, 0, 0), include_mean=False, gaps=False, starts=1).ar[0]

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        found = compiled(lambda y: derivatives(estimate, y))(y.astype(np.float32))
    expected = compiled(lambda y: derivatives(ar1_estimate, y))(y)
    for part, exact in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        assert part.dtype == np.float32
        assert_allclose(part, exact, atol=2e-5 * np.abs(exact).max())


def test_a_traced_series_takes_the_recursion_that_it_needs():
    """A random walk with drift by seasons: with or without a gap, the drift is total rise over total time."""
    y = np.tile(np.random.default_rng(3).standard_normal((10, 6)).cumsum(0).ravel(), (2, 1))
    drift = compiled(
        jax.vmap(jax.value_and_grad(lambda y: jarma.mle(y, (0, 0, 0), (0, 1, 0, 6), include_mean=True).mean))
    )
    weights = np.r_[-np.ones(6), np.zeros(48), np.ones(6)] / 54
    for gap in (y[1, 20], np.nan):
        y[1, 20] = gap
        found, slopes = drift(y)
        assert_allclose(found, [weights @ y[0]] * 2, rtol=1e-10)
        assert_allclose(slopes, [weights] * 2, atol=1e-12)


def held(y, seen, ar2, mean):
    proc = jarma.mle(y, (2, 0, 0), fixed={"ar2": ar2, "mean": mean}, mask=seen, starts=1)
    return (flat(proc),) * 2


@pytest.mark.slow
def test_fixed_values_and_a_mask_agree_with_fit_and_have_derivatives():
    y, seen = np.nan_to_num(Y[5] - Z @ [1.5, -0.5], nan=np.inf), ~np.isnan(Y[5])
    both = compiled(lambda y, *values: jax.jacrev(held, (0, 2, 3), has_aux=True)(y, seen, *values)[::-1])
    point, direction = (y, 0.2, 2.5), (DY, 0.7, -1.3)
    found, slopes = both(*point)
    fit = jarma.fit(np.where(seen, y, np.nan), (2, 0, 0), fixed={"ar2": 0.2, "mean": 2.5})
    assert_allclose(found, [*fit.params, fit.sigma2], atol=1e-4)
    up, down = (both(*(a + h * v for a, v in zip(point, direction, strict=True)))[0] for h in (STEP, -STEP))
    assert_allclose(sum(map(np.dot, slopes, direction)), (up - down) / (2 * STEP), atol=1e-6)
    assert_array_equal(slopes[0][:, ~seen], 0)
    assert np.isnan(both(y, 1.5, 2.5)[0]).all()  # No causal AR(2) has this.


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ls", "css", "whittle"])
def test_other_methods_agree_with_fit_and_have_derivatives(method):
    def estimate(y):
        return flat(jarma.mle(y, (1, 0, 1), method=method, starts=1, gaps=False))

    y, both = Y[6] - Z @ [1.5, -0.5], compiled(lambda y: jax.jvp(estimate, (y,), (DY,)))
    (found, slope), fit = both(y), jarma.fit(y, (1, 0, 1), method=method, starts=1)
    assert_allclose(found, [*fit.params, fit.sigma2], atol=2e-4)
    assert_allclose(slope, (both(y + STEP * DY)[0] - both(y - STEP * DY)[0]) / (2 * STEP), atol=1e-6)


@pytest.mark.slow
def test_it_finds_the_same_maximum_as_fit_where_there_are_several():
    y = workloads.arma_panel(2, 2, 100)
    procs = compiled(jax.vmap(lambda y: jarma.mle(y, (2, 0, 2), gaps=False)))(y)
    found = [oracle.condition(procs[i], row).loglik for i, row in enumerate(y)]
    best, one = (jarma.fit(y, (2, 0, 2), starts=starts).loglik for starts in (None, 1))
    assert (one < best - 0.05).sum() >= 8
    assert (abs(found - best) > 0.01).sum() <= 2


def test_gls_is_generalised_least_squares_on_the_differences():
    proc = Process(ar=[0.5], ma=[0.3], mean=0.2, d=1)
    y, z = np.diff(Y[0]) - 0.2, np.diff(Z, axis=0)
    weighted = np.linalg.solve(toeplitz(oracle.autocovariance(proc, N - 1)), z).T
    found = compiled(lambda y: jarma.gls(proc, y, np.c_[np.ones(N), Z], gaps=False))(Y[0])
    assert_allclose(found, [0, *np.linalg.solve(weighted @ z, weighted @ y)], rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"order": (1, 1)}, ValueError, "order must be"),
        ({"order": 1}, TypeError, "order must be"),
        ({"order": (1, 0, -1)}, ValueError, "q in order"),
        ({"seasonal_order": (1, 0, 0, 1)}, ValueError, "period of 2"),
        ({"seasonal_order": (0, 1, 0, 99)}, ValueError, "y has 100 points"),
        ({"include_mean": "yes"}, TypeError, "include_mean"),
        ({"exog": Z[1:]}, ValueError, "exog has shape"),
        ({"fixed": {"ar2": 0}}, ValueError, "fixed names 'ar2'"),
        ({"fixed": {"ar1": [0, 1]}}, ValueError, "jax.vmap"),
        ({"fixed": {"ar1": np.inf}}, ValueError, "infinite"),
        ({"fixed": [0.5, np.nan]}, ValueError, "a value or NaN for each"),
        ({"method": "burg"}, ValueError, "method must be one of"),
        ({"method": "whittle", "y": Y[1]}, ValueError, "cannot take gaps"),
        ({"mask": np.ones(3, bool)}, ValueError, "mask has shape"),
        ({"starts": 0}, ValueError, "starts"),
        ({"y": Y}, ValueError, "jax.vmap"),
        ({"y": Y[0].astype(np.float16)}, TypeError, "float32"),
    ],
)
def test_wrong_calls_name_the_argument(options, error, words):
    with pytest.raises(error, match=words):
        jarma.mle(**{"y": Y[0], **options})


def test_a_traced_order_is_refused_with_the_mend():
    with pytest.raises(TypeError, match="static_argnames"):
        jax.jit(jarma.mle)(Y[0], (1, 0, 1))
