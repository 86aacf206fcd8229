"""jarma's side of a benchmark runs in a fresh process, so that its first call really is the first.

`call` starts `python -m benchmarks.child FILE:FUNCTION ARGUMENTS CHECKOUT`;
arguments and result travel as JSON.
"""

import inspect
import json
import platform
import sys
import time
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import processes

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}


def command(
    python: str, function: Callable[..., Any], checkout: Path = processes.ROOT, **arguments: Any
) -> list[str]:
    """The command that runs a function of this package under `python`, with the jarma of `checkout`."""
    target = f"{Path(inspect.getfile(function)).stem}:{function.__name__}"
    print(f"{target} {json.dumps(arguments)} under {python}", file=sys.stderr)
    return [python, "-m", "benchmarks.child", target, json.dumps(arguments), str(checkout)]


def call(
    python: str,
    function: Callable[..., Mapping[str, Any]],
    *,
    cores: int | None = 1,
    checkout: Path = processes.ROOT,
    timeout: float | None = None,
    **arguments: Any,
) -> dict[str, Any]:
    """What a function of this package returns under `python`, with `side` naming the versions and device."""
    with processes.start(command(python, function, checkout, **arguments), cores=cores) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        finally:
            process.kill()
    if process.returncode:
        raise RuntimeError(f"{function.__name__} stopped with status {process.returncode} under {python}")
    return json.loads(output.splitlines()[-1])


def timed(job: Callable[[], Any], clock: str = "wall") -> tuple[float, Any]:
    """The seconds that `job` takes, and its result."""
    started = CLOCKS[clock]()
    result = job()
    return CLOCKS[clock]() - started, result


def warm_seconds(job: Callable[[], Any], clock: str = "wall", budget: float = 1.0) -> float:
    """The median time of a job that has run before, repeated for `budget` seconds or 9 times."""
    times: list[float] = []
    while not times or (sum(times) < budget and len(times) < 9):
        times.append(timed(job, clock)[0])
    return float(np.median(times))


def side() -> str:
    import jax

    import jarma

    checkout = Path(jarma.__file__).parents[1]
    versions = f"JAX {jax.__version__} {jax.default_backend()}, Python {platform.python_version()}"
    return versions if checkout == processes.ROOT else f"{versions}, {checkout.name}"


def main() -> None:
    sys.path.insert(0, sys.argv[3])
    import jarma

    _ = jarma.fit  # Names load on first use, and no side is timed on its imports.
    module, name = sys.argv[1].split(":")
    result = getattr(import_module(f"benchmarks.{module}"), name)(**json.loads(sys.argv[2]))
    print(json.dumps({**result, "side": side()}, default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    main()
