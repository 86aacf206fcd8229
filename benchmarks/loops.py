"""What the flag that importing jarma sets does to the pure functions, and to other JAX code.

XLA compiles a loop as one function, on one thread, if a step touches fewer bytes than a threshold. Each
threshold gets a process with every core. The first is XLA's own before JAX 0.12, and the second is jarma's.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks import child, options, report
from benchmarks.report import number
from jarma._runtime import xla

THRESHOLDS = [1024, xla.SMALL_LOOP, 10**9]
AIRLINE = {"ma": [-0.4], "seasonal_ma": [-0.6], "period": 12}
Job = tuple[Callable[..., Any], tuple[Any, ...]]


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape)


def _likelihood(series: int, n: int) -> Job:
    import jax

    import jarma

    slope = jax.value_and_grad(jarma.loglik)
    if series == 1:
        return slope, (jarma.Process(**AIRLINE), _noise(n))
    stack = jax.tree.map(lambda leaf: np.stack([leaf] * series), jarma.Process(**AIRLINE))
    return jax.vmap(slope), (stack, _noise(series, n))


def _recurrent(width: int) -> Job:
    import jax

    def loss(weights: Any, inputs: Any) -> Any:
        return jax.lax.scan(lambda h, x: (jax.numpy.tanh(h @ weights + x), None), inputs[0], inputs)[0].sum()

    return jax.grad(loss), (np.float32(_noise(width, width) / width), np.float32(_noise(50, 32, width)))


def _lbfgs() -> Job:
    import jax
    import optax

    optimiser = optax.lbfgs()

    def fit(weights: Any, x: Any) -> Any:
        def loss(w: Any) -> Any:
            return ((jax.numpy.tanh(x @ w[0]) @ w[1] - x[:, 0] * x[:, 1]) ** 2).mean()

        def step(_: int, carry: tuple) -> tuple:
            w, state = carry
            value, slope = jax.value_and_grad(loss)(w)
            change, state = optimiser.update(slope, state, w, value=value, grad=slope, value_fn=loss)
            return optax.apply_updates(w, change), state

        return jax.lax.fori_loop(0, 30, step, (weights, optimiser.init(weights)))[0]

    return fit, ((_noise(16, 32) / 4, _noise(32) / 4), _noise(500, 16))


def _large_steps() -> Job:
    import jax

    def flow(u: Any) -> Any:
        return jax.lax.fori_loop(0, 100, lambda _, u: u + jax.numpy.sin(u) / 100, u)

    return flow, (np.float32(_noise(10**6)),)


JOBS: dict[str, Callable[[], Job]] = {
    "Gradient of `loglik`, airline, 3,000 points": partial(_likelihood, 1, 3000),
    "The same, 1,024 series of 144": partial(_likelihood, 1024, 144),
    "Gradient of a recurrent network, 64 wide": partial(_recurrent, 64),
    "30 steps of `optax.lbfgs()` on a small network": _lbfgs,
    "100 elementwise steps on a million numbers": _large_steps,
}


def measure(jobs: list[str], threshold: int) -> dict[str, Any]:
    os.environ["XLA_FLAGS"] = f"--xla_backend_extra_options={xla.THRESHOLD}={threshold}"
    import jax

    jax.config.update("jax_enable_x64", True)
    times = {}
    for name in jobs:
        function, arguments = JOBS[name]()
        run = partial(
            lambda f, given: jax.block_until_ready(f(*given)), jax.jit(function), jax.device_put(arguments)
        )
        first = child.timed(run, "cpu")[0]
        once = child.timed(run)[0]
        # The CPU time of other threads is counted only every few milliseconds, so short jobs are repeated.
        repeats, started = max(round(0.5 / once), 1), [clock() for clock in child.CLOCKS.values()]
        for _ in range(repeats):
            run()
        warm = [
            1000 * (clock() - t) / repeats for clock, t in zip(child.CLOCKS.values(), started, strict=True)
        ]
        times[name] = f"{' / '.join(map(number, warm))} ({first:.1f})"
    return {"times": times}


def main() -> None:
    parser = options.parser(__doc__)
    parser.add_argument("--thresholds", nargs="+", type=options.positive, default=THRESHOLDS, metavar="BYTES")
    args = parser.parse_args()
    jobs = list(JOBS)[: 1 if args.quick else None]
    for python in args.python:
        sides = {
            size: child.call(python, measure, cores=None, jobs=jobs, threshold=size)
            for size in args.thresholds
        }
        rows = [{"Job": job} | {f"{size:,}": sides[size]["times"][job] for size in sides} for job in jobs]
        note = f"{report.machine()}; {sides[args.thresholds[0]]['side']}."
        report.table("Warm ms, wall / CPU (and CPU seconds of the first call), by threshold", rows, note)


if __name__ == "__main__":
    main()
