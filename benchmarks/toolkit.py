"""Time the sample ACF, the periodogram, Ljung-Box and the spectral density on one core.

Every side works in float64 and ends with a NumPy array, and its results are checked against the other's.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks import child, options, report
from benchmarks.report import at_least, number

SERIES, LENGTH, LAGS, PEER_SERIES = 100_000, 200, 20, 1000
MODELS, FREQUENCIES = 10_000, 512
TARGET = 20

Job = Callable[[np.ndarray], np.ndarray]


def _looped(function: Job) -> Job:
    return lambda y: np.array([function(row) for row in y])


def _mapped(function: Callable[..., Any]) -> Job:
    import jax

    program = jax.jit(jax.vmap(function))
    return lambda x: np.asarray(program(x))


def _statistics(y: np.ndarray) -> list[tuple[str, Job, Any, list[tuple[str, Job, bool]]]]:
    """Each of jarma's calls, its input, and its peers with whether the target is set against them."""
    import jax
    from scipy.signal import periodogram
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf

    import jarma

    def power(y: np.ndarray) -> np.ndarray:
        return periodogram(y, detrend=False, return_onesided=False)[1][..., : LENGTH // 2 + 1]

    correlations = [
        ("loop of statsmodels' `acf`", _looped(partial(acf, nlags=LAGS)), True),
        ("the same with `fft=False`", _looped(partial(acf, nlags=LAGS, fft=False)), False),
    ]
    powers = [("loop of SciPy's `periodogram`", _looped(power), True), ("one call of it", power, False)]
    pvalues = _looped(lambda row: acorr_ljungbox(row, [LAGS])["lb_pvalue"].iloc[0])
    portmanteau = [("loop of statsmodels' `acorr_ljungbox`", pvalues, True)]
    mapped_acf = _mapped(partial(jarma.sample_acf, max_lag=LAGS))
    return [
        ("`stats.correlogram`", lambda y: jarma.stats.correlogram(y, LAGS).acf, y, correlations),
        ("`vmap(sample_acf)` of a JAX array", mapped_acf, jax.device_put(y), correlations[:1]),
        ("the same of a NumPy array, which JAX copies", mapped_acf, y, correlations[:1]),
        ("`vmap(periodogram)`", _mapped(lambda y: jarma.periodogram(y).power), y, powers),
        ("`stats.ljung_box`", lambda y: jarma.stats.ljung_box(y, LAGS).pvalue, y, portmanteau),
    ]


def _density_in_numpy(coefficients: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Real matrix products, which are quicker than the complex formula."""
    angles = np.arange(1, 3)[:, None] * freqs

    def gain(c: np.ndarray) -> np.ndarray:
        return (1 + c @ np.cos(angles)) ** 2 + (c @ np.sin(angles)) ** 2

    return gain(coefficients[:, 2:]) / gain(-coefficients[:, :2]) / (2 * np.pi)


def measure(series: int, peer_series: int, models: int, clock: str) -> dict[str, Any]:
    import jax

    import jarma

    jax.config.update("jax_enable_x64", True)

    def time(job: Job, x: np.ndarray) -> tuple[float, float, np.ndarray]:
        first, result = child.timed(partial(job, x), clock)
        return first, child.warm_seconds(partial(job, x), clock, budget=0.6), result

    rng = np.random.default_rng(0)
    y, rows = rng.standard_normal((series, LENGTH)), []
    for name, job, given, peers in _statistics(y):
        first, warm, result = time(job, given)
        for peer, peer_job, judged in peers:
            _, seconds, expected = time(peer_job, y[:peer_series])
            np.testing.assert_allclose(result[:peer_series], expected, rtol=1e-7, atol=1e-12)
            rows.append((name, first, warm / series, peer, seconds / peer_series, judged))

    coefficients, freqs = rng.uniform(-0.45, 0.45, (models, 4)), np.linspace(0, np.pi, FREQUENCIES)
    density = _mapped(lambda c: jarma.spectral_density(jarma.Process(ar=c[:2], ma=c[2:]), freqs))
    first, warm, result = time(density, coefficients)
    _, seconds, expected = time(partial(_density_in_numpy, freqs=freqs), coefficients)
    np.testing.assert_allclose(result, expected, rtol=1e-9)
    return {"statistics": rows, "density": (first, warm, seconds)}


def main() -> None:
    parser = options.parser(__doc__)
    parser.add_argument("--clock", choices=child.CLOCKS, default="wall", help="cpu suits a busy machine")
    args = parser.parse_args()
    series, peer_series, models = (256, 16, 64) if args.quick else (SERIES, PEER_SERIES, MODELS)
    sizes = {"series": series, "peer_series": peer_series, "models": models}
    sides = [child.call(python, measure, **sizes, clock=args.clock) for python in args.python]
    report.table(
        f"Statistics of {series:,} series of {LENGTH} points, to lag {LAGS}",
        (
            {
                "Call": name,
                "jarma on": side["side"],
                "First call, s": number(first),
                "Warm, µs a series": number(1e6 * warm),
                "Peer": peer,
                "Peer, µs a series": number(1e6 * seconds),
                "Speed-up": at_least(seconds / warm, TARGET, "×") if judged else f"{number(seconds / warm)}×",
            }
            for side in sides
            for name, first, warm, peer, seconds, judged in side["statistics"]
        ),
        f"{report.machine()}; one core; {args.clock} clock. The peers get the first {peer_series:,} series.",
    )
    report.table(
        f"The spectral density of {models:,} ARMA(2,2) models at {FREQUENCIES} frequencies",
        (
            {
                "jarma on": side["side"],
                "First call, s": number(first),
                "Warm, ms": number(1000 * warm),
                "Vectorised NumPy, ms": number(1000 * seconds),
                "Speed-up": f"{number(seconds / warm)}×",
            }
            for side in sides
            for first, warm, seconds in [side["density"]]
        ),
    )


if __name__ == "__main__":
    main()
