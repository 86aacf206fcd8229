"""This checkout beside others, warm and on one core: the gradient of `loglik`, and `auto` on long series.

python -m benchmarks checkouts --against FOLDER [--data PANELS]
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import child, options, processes, report
from benchmarks.report import number

# The fields of a process, and the length of the series.
GRADIENTS = {
    "ARMA(1,1)": ({"ar": [0.6], "ma": [0.3]}, 200),
    "ARMA(2,2)": ({"ar": [0.6, -0.3], "ma": [0.3, 0.2]}, 200),
    "airline": ({"ma": [-0.4], "seasonal_ma": [-0.6], "d": 1, "seasonal_d": 1, "period": 12}, 144),
}
BATCH = 1024
# The period of each panel, and how many of its series are taken.
PANELS = {"m4_hourly": (24, 40), "m4_weekly": (52, 12), "gefcom2012_load": (24, 3), "nn5_daily": (7, 111)}


def gradient(name: str, clock: str) -> dict[str, Any]:
    import jax

    import jarma

    jax.config.update("jax_enable_x64", True)
    fields, n = GRADIENTS[name]
    stack = jax.tree.map(lambda leaf: jax.numpy.stack([leaf] * BATCH), jarma.Process(**fields))
    y = jax.numpy.asarray(np.random.default_rng(0).normal(size=(BATCH, n)))
    slopes = jax.jit(jax.vmap(jax.value_and_grad(jarma.loglik)))
    check = float(slopes(stack, y)[0].sum())
    seconds = child.warm_seconds(lambda: jax.block_until_ready(slopes(stack, y)), clock)
    return {"ms": 1000 * seconds / BATCH, "check": f"log-likelihood {check:.3f}"}


def search(name: str, clock: str, folder: str) -> dict[str, Any]:
    import jarma
    from benchmarks.preset import load

    period, count = PANELS[name]
    panel = load(Path(folder), name, count)
    run = partial(jarma.auto, [one.y for one in panel], period=period)
    ahead = run().forecast(len(panel[0].actual)).mean
    scales = [np.abs(one.y[one.period :] - one.y[: -one.period]).mean() for one in panel]
    mase = np.mean(np.nanmean(np.abs([one.actual for one in panel] - ahead), axis=1) / scales)
    return {"ms": 1000 * child.warm_seconds(run, clock) / len(panel), "check": f"MASE {mase:.3f}"}


def row(name: str, python: str, checkout: Path, args: argparse.Namespace) -> dict[str, object]:
    job, more = (gradient, {}) if name in GRADIENTS else (search, {"folder": str(args.data)})
    found = child.call(python, job, checkout=checkout, name=name, clock=args.clock, **more)
    return {
        "Job": name,
        "jarma on": found["side"],
        "ms a series": number(found["ms"]),
        "Result": found["check"],
    }


def main() -> None:
    parser = options.parser(__doc__, quick="one gradient only")
    parser.add_argument("--data", type=Path, help="a folder of real panels; without it, no `auto`")
    options.add_against(parser)
    options.add_jobs(parser)
    options.add_clock(parser)
    args = parser.parse_args()
    names = [*GRADIENTS, *(PANELS if args.data else ())][: 1 if args.quick else None]
    jobs = {(name, *side): partial(row, name, *side, args) for name in names for side in options.sides(args)}
    done = processes.side_by_side(jobs, options.jobs(args))
    report.table("Warm, on one core", done.values(), f"{report.machine()}; {args.clock} clock.")


if __name__ == "__main__":
    main()
