import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from pyarrow import csv

from jarma._cli.main import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        """Read by Arrow, which gives back every bit of a number."""
        types = csv.ConvertOptions(column_types=dict.fromkeys(["id", "time", "shop"], "string"))
        return csv.read_csv(io.BytesIO(self.out.encode()), convert_options=types).to_pandas()


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `jarma` in this process and an empty folder. A frame among the words becomes a CSV file."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        argv = []
        for place, word in enumerate(words):
            if isinstance(word, pd.DataFrame):
                word.to_csv(f"input{place}.csv", index=False)
                word = [f"input{place}.csv"]
            argv += word.split() if isinstance(word, str) else word
        return Run(main(argv), *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def sales():
    """Two monthly series of 48 points: AR(1) noise, on a level that falls by 3 for each unit of price."""
    random = np.random.default_rng(0)
    noise, price = random.normal(size=(2, 48)), random.uniform(1, 2, (2, 48))
    for t in range(1, 48):
        noise[:, t] += 0.6 * noise[:, t - 1]
    dates = pd.date_range("2018-01-31", periods=48, freq="ME")
    columns = {"shop": np.repeat(["007", "=east"], 48), "date": np.tile(dates, 2)}
    return pd.DataFrame(columns | {"value": (50 + noise - 3 * price).ravel(), "price": price.ravel()})
