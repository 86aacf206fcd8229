"""Time the gradient that NUTS asks for: jarma's distribution beside the same model in NumPyro's `scan`.

The scan is a Kalman filter from the stationary state, so both sides have the same density, which is checked.
The conditional recursion that tutorials use is timed too. It starts from zeros, and so is not exact.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks import child, options, report
from benchmarks.report import number

# The coefficients, the period and the length. The airline model is that of the differenced series.
CASES = {
    "ARMA(1,1), 200 points": ({"ar": [0.6], "ma": [0.3]}, 1, 200),
    "ARMA(2,2), 2,000 points": ({"ar": [0.6, -0.3], "ma": [0.3, 0.2]}, 1, 2000),
    "airline, 131 points": ({"ma": [-0.4], "seasonal_ma": [-0.6]}, 12, 131),
}
REPEATS = 200  # in one compiled loop, as in a sampler


def _exact(proc: Any, y: Any) -> None:
    import numpyro

    from jarma.integrations.numpyro import ARIMA

    numpyro.sample("y", ARIMA(proc, len(y)), obs=y)


def _kalman(proc: Any, y: Any) -> None:
    import jax.numpy as jnp
    import numpyro
    from numpyro.contrib.control_flow import scan

    from jarma import theory

    phi, theta = -theory.ar_polynomial(proc)[1:], theory.ma_polynomial(proc)
    size = max(len(phi), len(theta))
    T = jnp.eye(size, k=1).at[: len(phi), 0].set(phi)
    R = jnp.pad(theta, (0, size - len(theta)))
    Q = proc.sigma2 * jnp.outer(R, R)
    P, power = Q, T
    for _ in range(8):  # P = Σ TʲQTʲ' over 256 terms, by doubling
        P, power = P + power @ P @ power.T, power @ power

    def step(state: tuple, value: Any) -> tuple[tuple, None]:
        a, P = state
        numpyro.sample("y", numpyro.distributions.Normal(a[0], jnp.sqrt(P[0, 0])), obs=value)
        gain = P[0] / P[0, 0]
        return (T @ (a + gain * (value - a[0])), T @ (P - jnp.outer(gain, P[0])) @ T.T + Q), None

    scan(step, (jnp.zeros(size), P), y - proc.mean)


def _conditional(proc: Any, y: Any) -> None:
    import jax.numpy as jnp
    import numpyro
    from numpyro.contrib.control_flow import scan

    from jarma import theory

    phi, theta = -theory.ar_polynomial(proc)[1:], theory.ma_polynomial(proc)[1:]

    def step(state: tuple, value: Any) -> tuple[tuple, None]:
        values, errors = state
        predicted = phi @ values + theta @ errors
        numpyro.sample("y", numpyro.distributions.Normal(predicted, jnp.sqrt(proc.sigma2)), obs=value)
        return (jnp.append(value, values)[:-1], jnp.append(value - predicted, errors)[:-1]), None

    scan(step, (jnp.zeros_like(phi), jnp.zeros_like(theta)), y - proc.mean)


def _time(likelihood: Callable[..., None], case: str, clock: str) -> tuple[float, float, np.ndarray]:
    """The seconds of the first call and of one warm gradient, and the potential energy with its gradient."""
    import jax
    import numpyro
    from jax.flatten_util import ravel_pytree
    from numpyro.infer.util import potential_energy

    import jarma
    from jarma.integrations.numpyro import ARIMA

    truth, period, n = CASES[case]
    y = np.asarray(jarma.simulate(jax.random.key(0), jarma.Process(**truth, period=period), n))

    def model() -> None:
        priors = {
            name: (ARIMA.ar_prior if name == "ar" else ARIMA.ma_prior)(len(truth[name])) for name in truth
        }
        priors |= {"mean": numpyro.distributions.Normal(), "sigma2": numpyro.distributions.LogNormal()}
        drawn = {name: numpyro.sample(name, prior) for name, prior in priors.items()}
        likelihood(jarma.Process(**drawn, period=period), y)

    start, unravel = ravel_pytree(
        {name: np.array(c) for name, c in truth.items()} | {"mean": 0.0, "sigma2": 0.0}
    )
    slope = jax.value_and_grad(lambda x: potential_energy(model, (), {}, unravel(x)))
    program = jax.jit(partial(jax.lax.map, slope))
    points = np.asarray(start) + np.linspace(0, 0.1, REPEATS)[:, None]

    def job() -> np.ndarray:
        return np.column_stack(program(points))

    first, found = child.timed(job, clock)
    return first, child.warm_seconds(job, clock, budget=0.5) / REPEATS, found


def measure(cases: list[str], clock: str) -> dict[str, Any]:
    import jax

    import jarma  # noqa: F401  (before the backend starts, so that every side has its setting of XLA)

    jax.config.update("jax_enable_x64", True)
    rows = []
    for case in cases:
        exact, kalman, conditional = (_time(side, case, clock) for side in (_exact, _kalman, _conditional))
        np.testing.assert_allclose(exact[2], kalman[2], rtol=1e-7, atol=1e-7)
        rows.append((case, exact[:2], kalman[:2], conditional[:2]))
    return {"rows": rows}


def main() -> None:
    parser = options.parser(__doc__)
    parser.add_argument("--clock", choices=child.CLOCKS, default="wall", help="cpu suits a busy machine")
    args = parser.parse_args()
    cases = list(CASES)[: 1 if args.quick else None]
    sides = [child.call(python, measure, cases=cases, clock=args.clock) for python in args.python]
    report.table(
        "One gradient of the potential energy in NumPyro",
        (
            {
                "Model": case,
                "On": side["side"],
                "jarma, µs": number(1e6 * exact[1]),
                "Kalman `scan`, µs": number(1e6 * kalman[1]),
                "Speed-up": f"{number(kalman[1] / exact[1])}×",
                "Conditional `scan`, µs": number(1e6 * conditional[1]),
                "First call: jarma, s": number(exact[0]),
                "Kalman, s": number(kalman[0]),
            }
            for side in sides
            for case, exact, kalman, conditional in side["rows"]
        ),
        f"{report.machine()}; one core; {args.clock} clock; float64.",
    )


if __name__ == "__main__":
    main()
