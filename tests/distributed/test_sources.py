"""Files, folders and indexes mean to Dask what they mean to one process."""

import dask
import dask.dataframe as dd
import fsspec
import numpy as np
import pytest

import jarma
from jarma._frames.roles import Request
from jarma.distributed import _panel

KEYS = ["shop", "date"]


@pytest.fixture(autouse=True)
def _in_this_process():
    with dask.config.set({"dataframe.shuffle.method": "tasks"}, scheduler="sync"):
        yield


@pytest.fixture
def frame(sales):
    return sales[sales.shop < "s03"].sort_values(KEYS, ignore_index=True)


def assert_reads(source, frame):
    """Returns the warnings."""
    panel = _panel.read(source, None, Request(), None, 1, None)
    table = panel.reader.table(panel.parts[0].compute())
    expected = {shop: rows.value.to_numpy() for shop, rows in frame.groupby("shop")}
    np.testing.assert_equal({name: table.values[i] for i, name in enumerate(table.labels.names())}, expected)
    assert table.labels.period == 12
    return panel.blank.warnings


@pytest.mark.parametrize("scheme", ["", "file://", "memory://"])
def test_drafts_are_passed_over_and_parts_need_no_extension(frame, tmp_path, scheme):
    root = f"{scheme}{tmp_path}"
    files = {"000000_0": frame[:50], "000001_0": frame[50:], "_temporary/0/part-0.parquet": frame[:9]}
    contents = {name: rows.to_parquet(index=False) for name, rows in files.items()}
    for name, data in (contents | {"_SUCCESS": b"", "README": b"Sales"}).items():
        with fsspec.open(f"{root}/{name}", "wb") as file:
            file.write(data)
    assert_reads(root, frame)


def test_the_keys_in_the_folders_of_a_url_are_columns(frame, tmp_path):
    for shop, rows in frame.groupby("shop"):
        rows.drop(columns="shop").to_parquet(f"memory://{tmp_path}/shop={shop}/0.parquet", index=False)
    assert_reads(f"memory://{tmp_path}", frame)


def test_parts_may_differ_in_spelling_and_type_and_what_is_left_out_is_named(frame, tmp_path):
    frame.loc[:49, "value"] = frame.value[:50].round()
    frame[:50].astype({"value": "Int64"}).to_parquet(tmp_path / "0.parquet")
    frame[50:].rename(columns={"value": "Value"}).to_parquet(tmp_path / "1.parquet")
    frame.to_csv(tmp_path / "more.csv")
    (warning,) = assert_reads(tmp_path, frame)
    assert "more.csv" in warning


def test_a_column_that_is_not_used_is_named(frame):
    (warning,) = assert_reads(dd.from_pandas(frame.assign(price=frame.value / 7), npartitions=2), frame)
    assert "columns not used: 'price'" in warning


@pytest.mark.parametrize("names", [KEYS, [None, None]])
@pytest.mark.parametrize("kind", ["file", "folder", "frame"])
def test_a_multiindex_holds_the_id_and_the_time(frame, tmp_path, kind, names):
    def indexed(rows):
        return rows.set_index(KEYS).rename_axis(names)

    indexed(frame).to_parquet(tmp_path / "sales")
    sources = {"file": tmp_path / "sales", "folder": tmp_path}
    assert_reads(sources.get(kind) or dd.from_pandas(frame, npartitions=2).map_partitions(indexed), frame)


@pytest.mark.parametrize("saved", [False, True])
def test_the_future_may_have_a_multiindex(priced, assert_same, tmp_path, saved):
    past = priced[(priced.shop < "s03") & (priced.date < "2017")]
    future = priced[(priced.shop < "s03") & (priced.date > "2017")].set_index(KEYS)[["price"]]
    future.to_parquet(tmp_path / "future.parquet")
    found = jarma.distributed.forecast(
        dd.from_pandas(past, npartitions=2),
        3,
        order=(1, 0, 0),
        exog="price",
        future=tmp_path / "future.parquet" if saved else future,
    )
    assert_same(found.compute(), jarma.fit(past, (1, 0, 0), exog="price").forecast(3, exog=future).to_frame())
