"""The written-out reverse passes, against dense algebra."""

import re

import jax
import numpy as np
import pytest

import jarma
from jarma._core import gaps
from jarma._core.differences import Differencing
from jarma._core.objective import Exact, Rows
from jarma._core.shape import Shape
from jarma._optimisers import bfgs
from jarma._optimisers.coordinates import Coordinates
from jarma._runtime import compiling
from tests.support import oracle
from tests.support.series import process

LENGTHS = np.array([30, 19], np.int32)


def coefficients(rng, shape):
    signs = (1, -1, 1, -1)
    return np.concatenate([s * oracle.coefficients(rng, n) for s, n in zip(signs, shape[:4], strict=True)])


def dense(shape, coefs, columns, differencing):
    """The reduced likelihood of y − βz, and the β that minimises it. Twice the cost is a parabola in β."""
    fields = dict(
        zip(("ar", "ma", "seasonal_ar", "seasonal_ma"), (coefs[f] for f in shape.factors), strict=True)
    )
    proc = process(**fields, d=differencing[0], seasonal_d=differencing[1], period=shape.period)
    y, z = columns.T
    n = np.isfinite(y).sum() - differencing[0] - differencing[1] * shape.period
    empty, low, middle, high = (-2 * oracle.condition(proc, x).loglik for x in (0 * y, y + z, y, y - z))
    beta = (low - high) / (2 * (low + high - 2 * middle))
    S = middle - empty - beta * (low - high) / 4
    return np.log(S / n) + empty / n - np.log(2 * np.pi), beta


@pytest.mark.parametrize(
    ("shape", "differencing"),
    [
        (Shape(2, 1, 1, 1, 4), None),
        (Shape(0, 2, 0, 0, 1), None),
        (Shape(1, 1, 1, 1, 3), (1, 1, 3)),
        (Shape(1, 0, 2, 0, 17), (1, 0, 17)),
    ],
)
def test_value_and_gradient_match_dense_algebra(shape, differencing):
    rng = np.random.default_rng(0)
    seen = np.arange(30)[:, None] < LENGTHS
    pattern, nobs, objective = None, LENGTHS, Exact(shape)
    if differencing:
        seen[[1, 2, 9, 15]], lags = False, Differencing.of(*differencing)
        pattern, objective = gaps.pattern(seen, lags, float), Exact(shape, lags)
        nobs = pattern.counted.sum(0)
    x = rng.normal(size=(30, 2, 2)) * seen[:, None]
    coefs = np.stack([coefficients(rng, shape) for _ in LENGTHS], axis=1)
    value = jax.jit(objective)(coefs, Rows(x, LENGTHS, 1.0 * nobs, pattern))
    for lane, n in enumerate(LENGTHS):
        columns = np.where(seen[:n, lane, None], x[:n, :, lane], np.nan)

        def at(change, lane=lane, columns=columns):
            return dense(shape, coefs[:, lane] + change, columns, differencing or (0, 0))

        np.testing.assert_allclose([value.f[lane], value.beta[0, lane]], at(0), atol=1e-9)
        slopes = [(at(step)[0] - at(-step)[0]) / 2e-5 for step in 1e-5 * np.eye(shape.size)]
        np.testing.assert_allclose(value.gradient[:, lane], slopes, atol=1e-6)


def test_rounding_error_is_never_mistaken_for_likelihood():
    """An AR and an MA root that meet on the unit circle leave the recursion no digits."""
    # At an even period a root near −1 would spoil the oracle's own Lyapunov solve.
    shape, rng = Shape(2, 1, 1, 1, 3), np.random.default_rng(1)
    coefs = np.array([[0.74, 0, -0.99, 1 - gap**2, gap - 1] for gap in (1e-2, 2e-4)]).T
    x = rng.normal(size=(30, 2, 2)) * (np.arange(30)[:, None] < LENGTHS)[:, None]
    value = jax.jit(Exact(shape))(coefs, Rows(x, LENGTHS, 1.0 * LENGTHS))
    assert abs(value.f[0] - dense(shape, coefs[:, 0], x[:, :, 0], (0, 0))[0]) < 1e-6
    assert value.f[1] == np.inf


@pytest.mark.parametrize(("lanes", "with_options"), [(1, False), (40, True)])
def test_no_step_copies_a_whole_buffer(lanes, with_options):
    """A copy in each step would make the time quadratic in the length of the series."""
    shape, width = Shape(1, 1, 0, 0, 1), 1000
    table = Rows(np.zeros((4, 2, width)), np.zeros(4, np.int32), np.zeros(4))
    jobs = bfgs.Jobs(np.zeros(64, np.int32), np.zeros((64, 2)), np.ones((64, 2), bool), *np.zeros((2, 64)))
    static = Coordinates(shape), Exact(shape), lanes
    lowered = compiling.jitted(bfgs.minimise, static).lower(table, jobs, np.int32(1))
    options = compiling.options_for(static, jax.devices("cpu")[0]) if with_options else {}
    text = compiling.compile_with(lowered, options).as_text()
    bodies = [
        re.search(rf"^%{re.escape(name)} \(.*?^}}", text, re.S | re.M)[0]
        for name in re.findall(r"body=%([\w.-]+)", text)
    ]
    # The loops over evaluations and over stretches hold others, and may copy once in each.
    steps = [body for body in bodies if f"f64[{width + 1}," in body and "f64[65," not in body]
    steps = [body for body in steps if " conditional(" not in body]
    assert len(steps) == 2
    assert not [
        line for body in steps for line in body.splitlines() if re.search(r"= f64\[100\d,\S* copy\(", line)
    ]


def test_a_fit_reports_the_documented_likelihood():
    y = oracle.sample(np.random.default_rng(2), process(ar=[0.7], ma=[-0.3], mean=3), 100)
    fit = jarma.fit(y, (1, 0, 1))
    assert fit.loglik == pytest.approx(float(jarma.loglik(fit.process, y)), abs=1e-9)
