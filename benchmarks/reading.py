"""The time and memory that it takes to read files of awkward shapes, at two sizes ten times apart.

python -m benchmarks.reading [NAME ...]. Each file is read in a process of its own, without JAX.
"""

import json
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from jarma._files.opening import read_file
from jarma._frames.cells import Dialect
from jarma._frames.to_table import read_frame

CELLS = 100_000


def numbers(count: int) -> np.ndarray:
    return np.random.default_rng(0).normal(100, 9, count).round(1).astype(str)


def long(count: int) -> pd.DataFrame:
    months = pd.period_range("2010-01", periods=100, freq="M").astype(str)
    ids = np.repeat([f"s{k}" for k in range(count // 100)], 100)
    return pd.DataFrame({"id": ids, "month": np.tile(months, count // 100), "value": numbers(count)})


def wide(count: int) -> str:
    frame = pd.DataFrame(numbers(count).reshape(10, -1), pd.RangeIndex(2001, 2011, name="year"))
    return frame.add_prefix("s").to_csv()


SHAPES = {
    "long": lambda count: long(count).to_csv(index=False),
    "flagged": lambda count: long(count).assign(value=lambda rows: rows.value + " p").to_csv(index=False),
    "json": lambda count: json.dumps(long(count).to_dict("records")),
    "column": lambda count: "\n".join(numbers(count)),
    "row": lambda count: ",".join(numbers(count)),
    "columns": wide,
    "rows": lambda count: pd.DataFrame(numbers(count).reshape(10, -1)).add_prefix("t").to_csv(),
    "comments": lambda count: "# a remark, 1\n" * count + long(1000).to_csv(index=False),
}


def in_a_process(work: Callable[[], object]) -> None:
    if not (child := os.fork()):
        try:
            work()
        except ValueError as error:
            print(error)
        finally:
            sys.stdout.flush()
            os._exit(0)
    os.waitpid(child, 0)


def measure(name: str, path: Path) -> None:
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    try:
        read_frame(read_file(str(path), Dialect()))
    finally:
        seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        size = path.stat().st_size / 1e6
        print(f"{name:10} {size:6.1f} MB {seconds:6.2f} s {(peak - before) / 1e3:6.0f} MB of memory")


def run(name: str, count: int, path: Path) -> None:
    in_a_process(lambda: path.write_text(SHAPES[name](count)))
    in_a_process(lambda: measure(name, path))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for shape in sys.argv[1:] or SHAPES:
            for cells in (CELLS, 10 * CELLS):
                run(shape, cells, Path(folder, "table"))
