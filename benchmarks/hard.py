"""How `auto` and `fit` fare on hard series.

    python -m benchmarks.hard coverage [--draws 20] [--periods 4 7 12 24 52]
    python -m benchmarks.hard warnings
    python -m benchmarks.hard limits [--series 100000]

`coverage` gives the share of 12 steps that the 95% intervals hold, at every length from 3 points to four
seasons. `warnings` gives the share of M3 whose forecast is in doubt. `limits` counts the ugly series with a
usable status, but limits that are not finite and in order.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

import jarma
from benchmarks.workloads import M3_GROUPS, Array, m3
from jarma._checking.concerns import TITLES
from jarma._results.forecast import concerns_of

HORIZON = 12
BATCH = 500  # So few series share the general kernels, and little is compiled.
SEASONAL = {"order": (2, 1, 1), "seasonal_order": (1, 0, 1, 4)}
# The share of the ugly series that each call gets, and its options. Without an order it is `auto`.
CALLS: list[tuple[float, dict[str, Any]]] = [
    (0.04, SEASONAL),
    (0.3, SEASONAL | {"starts": 1}),
    (0.3, {"order": (2, 0, 1), "starts": 1}),
    (0.3, {"order": (1, 2, 1), "starts": 1, "transform": "log"}),
    (0.04, {"period": 4}),
    (0.01, {"period": 4, "combine": True, "transform": "boxcox"}),
    (0.01, {"transform": 0.5, "dtype": "float32"}),
]


def sales(rng: np.random.Generator, count: int, n: int, period: int = 12) -> Array:
    """A rising level with a season of 15%, and noise of standard deviation 25."""
    t = np.arange(n)
    return (1000 + 3 * t) * (1 + 0.15 * np.sin(2 * np.pi * t / period)) + 25 * rng.normal(size=(count, n))


def coverage(period: int, lengths: Iterable[int], draws: int, gaps: float) -> tuple[Array, Array]:
    """For each length the share that the 95% intervals of `auto` hold, and the width of the narrowest."""
    rng, past, actual = np.random.default_rng(period), [], []
    for n in lengths:
        for y in sales(rng, draws, n + HORIZON, period):
            y[1 + rng.permutation(n - 2)[: int(np.ceil(gaps * n))]] = np.nan
            past.append(y[:n])
            actual.append(y[n:])
    forecast = jarma.auto(past, period).forecast(HORIZON, 95)
    lower, upper, truth = np.reshape(
        [forecast.lower[95], forecast.upper[95], actual], (3, -1, draws * HORIZON)
    )
    return ((lower <= truth) & (truth <= upper)).mean(1), (upper - lower).min(1)


def ugly(rng: np.random.Generator, longest: int = 24) -> Array:
    """A short series of an awkward kind, perhaps nearly free of noise, with gaps, or in an extreme unit."""
    n = int(rng.integers(2, longest + 1) if rng.random() < 0.5 else rng.integers(6, 10))
    t, at = np.arange(n), rng.integers(n)
    kinds = [
        lambda: 1.0 * (t == at),
        lambda: 1.0 * (t == n - 1),
        lambda: 1.0 * (t >= at),
        lambda: np.polyval(rng.normal(size=rng.integers(1, 5)), t / n),
        lambda: np.sin(rng.uniform(0, np.pi) * t + at),
        lambda: np.exp(rng.normal() * t),
        lambda: np.resize(rng.integers(0, 3, rng.integers(2, 6)), n) * 1.0,
        lambda: rng.poisson(rng.uniform(0, 3), n) * 1.0,
        lambda: rng.standard_cauchy(n).cumsum(),
        lambda: np.exp(rng.uniform(0, 40) * rng.normal(size=n)),
    ]
    y = kinds[rng.integers(len(kinds))]()
    y = y + (rng.random() < 0.5) * 10 ** rng.uniform(-14, 0) * rng.normal(size=n)
    y = (np.abs(y) if rng.random() < 0.7 else y) + rng.choice([0, 0, 1, 1e6])
    if rng.random() < 0.3:
        y *= rng.choice([1e-300, 1e-30, 1e30, 1e300, 9e302, 1.7e308]) / max(np.abs(y).max(), 1)
    return np.where(rng.random(n) < rng.choice([0, 0, 0.1, 0.5]), np.nan, y)


def unsound(series: list[Array], options: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The series with a usable fit of over one point, and those of them without finite, ordered limits."""
    fit = (jarma.fit if "order" in options else jarma.auto)(series, **options)
    ahead = fit.forecast(HORIZON)
    bands = np.array([ahead.lower[95], ahead.lower[80], ahead.upper[80], ahead.upper[95]])
    sound = np.isfinite([ahead.mean, *bands]).all(0) & (bands[:-1] <= bands[1:]).all(0)
    sound &= (bands[0] <= ahead.mean) & (ahead.mean <= bands[-1])
    usable = fit.ok & (fit.status != "one_point")
    return usable, usable & ~sound.all(1)


def _coverage(args: argparse.Namespace) -> None:
    for period in args.periods:
        for gaps in (0, 0.1):
            lengths = np.arange(3, 4 * period + 1)
            batches = np.array_split(lengths, -(-len(lengths) * args.draws // BATCH))
            held, width = np.hstack([coverage(period, some, args.draws, gaps) for some in batches])
            whole, worst = lengths >= period, np.argmin(np.where(lengths >= period, held, 1))
            print(
                f"period {period}, gaps {gaps:.0%}: from one season up {held[whole].mean():.1%} held, "
                f"at worst {held[worst]:.1%} (n = {lengths[worst]}), narrowest {width[whole].min():.0f}; "
                f"below it {held[~whole].mean():.1%}, narrowest {width[~whole].min():.0f}"
            )


def _warnings(_: argparse.Namespace) -> None:
    for work in map(m3, M3_GROUPS):
        found = concerns_of(jarma.auto(work.y, work.period).forecast(work.horizon)).found
        counts = ", ".join(
            f"{count} {title}" for count, title in zip(found.sum(0), TITLES, strict=True) if count
        )
        print(f"{work.name}: {found.any(1).sum()} of {len(work)} in doubt ({counts})")


def _limits(args: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    for share, options in CALLS:
        batches = range(round(share * args.series / BATCH))
        usable, wrong = np.hstack([unsound([ugly(rng) for _ in range(BATCH)], options) for _ in batches])
        print(f"{options}: {len(usable):,} series, {usable.sum():,} usable, {wrong.sum():,} unsound")


def main() -> None:
    parts = {"coverage": _coverage, "warnings": _warnings, "limits": _limits}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--periods", type=int, nargs="+", default=[4, 7, 12, 24, 52])
    parser.add_argument("--series", type=int, default=100_000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", jarma.JarmaWarning)
    parts[args.part](args)


if __name__ == "__main__":
    main()
