import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def priced():
    """24 monthly series of 30 to 53 points and their prices, in shuffled rows."""
    random, frames = np.random.default_rng(0), []
    for i in range(24):
        dates, price = pd.date_range("2015-01-31", periods=30 + i, freq="ME"), random.uniform(1, 2, 30 + i)
        values = 50 - 3 * price + lfilter([1], [1, -0.6], random.normal(size=30 + i))
        frames.append(pd.DataFrame({"shop": f"s{i:02}", "date": dates, "value": values, "price": price}))
    return pd.concat(frames).sample(frac=1, random_state=0, ignore_index=True)


@pytest.fixture(scope="session")
def sales(priced):
    return priced.drop(columns="price")


@pytest.fixture(scope="session")
def folder(sales, tmp_path_factory):
    """A file for each year, so that every series spans partitions."""
    path = tmp_path_factory.mktemp("sales")
    for year, rows in sales.groupby(sales.date.dt.year):
        rows.to_parquet(path / f"{year}.parquet", index=False)
    return path


@pytest.fixture(scope="session")
def assert_same():
    def assert_same(found, expected):
        keys = list(expected.columns[:2])
        found, expected = (frame.sort_values(keys, ignore_index=True) for frame in (found, expected))
        # pandas 2 holds text as objects, for which Dask could not tell a Parquet type.
        texts = [name for name in expected if pd.api.types.infer_dtype(expected[name]) == "string"]
        assert all(pd.api.types.is_string_dtype(found[name]) for name in texts)
        found = found.astype(expected.dtypes[texts].to_dict())
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6)

    return assert_same
