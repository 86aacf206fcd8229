"""Folders of Parquet files whose parts were written on different days, by different programs."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet

from tests.support.downloads import LONG, MONTHS, NAMES, VALUES, A, holed

WHOLE = VALUES.round()
FIRST, SECOND = (
    part.assign(sales=part.sales.round()) for part in (LONG[:36], LONG[36:].reset_index(drop=True))
)


@pytest.fixture
def folder(tmp_path):
    def folder(*frames):
        for k, frame in enumerate(frames):
            frame.to_parquet(tmp_path / f"part.{k}.parquet")
        return tmp_path

    return folder


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "changed",
    [
        SECOND.rename(columns={"sales": "Sales", "town": "TOWN "}),
        SECOND[["sales", "date", "town"]],
        SECOND.astype({"sales": "int32"}),
        SECOND.astype({"sales": "Int64"}),
        SECOND.astype({"sales": "float32", "town": "category"}),
        SECOND.astype({"sales": str}),
        SECOND.assign(date=SECOND.date.dt.date),
        SECOND.assign(date=SECOND.date.dt.as_unit("ms")),
        SECOND.sample(frac=1, random_state=0),
        SECOND.set_index("date"),
    ],
    ids=["case", "order", "int", "nullable", "narrow", "text", "days", "unit", "row numbers", "index"],
)
def test_parts_that_differ_in_form_are_one_table(load, folder, capsys, changed, order):
    table = load(folder(*[FIRST, changed][::order]))
    assert table.labels.names() == NAMES[::order]
    assert_array_equal(table.values.padded(), WHOLE[::order])
    assert_array_equal(table.labels.times(1, np.arange(36)), MONTHS)
    assert "warning" not in capsys.readouterr().err


def test_integers_and_then_fractions(load, folder):
    table = load(folder(FIRST.astype({"sales": int}), LONG[36:]))
    assert_array_equal(table.values.padded(), [WHOLE[0], VALUES[1]])


def test_a_first_part_of_nulls(load, folder):
    assert_array_equal(load(folder(FIRST.assign(sales=None), LONG[36:])).values.padded(), holed(0))


def test_names_that_differ_by_case_in_one_part_stay_apart(load, folder):
    wide = pd.DataFrame({"date": MONTHS, "a": VALUES[0], "A": VALUES[1]})
    assert_array_equal(load(folder(wide[:20], wide[20:][["date", "A", "a"]])).values.padded(), VALUES)


def test_a_column_that_a_part_lacks_is_named(load, folder, capsys):
    load(folder(FIRST, SECOND.rename(columns={"sales": "units"})), "--value sales -q")
    assert "such as 'part.1.parquet', lack 'sales', 'units'" in capsys.readouterr().err


def test_types_that_cannot_be_joined_are_named(load, folder):
    with pytest.raises(ValueError, match=r"'date' holds .*tz=UTC.* in the part 'part.1.parquet'"):
        load(folder(FIRST, SECOND.assign(date=SECOND.date.dt.tz_localize("UTC"))))


def test_years_that_pandas_keeps_in_the_metadata(load, folder):
    frame = pd.DataFrame({"y": A}, pd.RangeIndex(1985, 2021, name="year"))
    table = load(folder(frame[20:], frame[:20]))
    assert_array_equal(table.values[0], A)
    assert table.labels.times(0, 0) == 1985


def test_which_files_are_parts(load, tmp_path, capsys):
    LONG[:36].to_parquet(tmp_path / "000000_0")
    LONG[36:].to_parquet(tmp_path / "part-1.snappy.parquet")
    parquet.write_metadata(pa.table(LONG).schema, tmp_path / "_common_metadata")
    for name in ("README.md", "_SUCCESS", ".part-1.snappy.parquet.crc"):
        (tmp_path / name).write_text("x")
    assert_array_equal(load(tmp_path).values.padded(), VALUES)
    assert "warning" not in capsys.readouterr().err

    (tmp_path / "_temporary/0").mkdir(parents=True)
    LONG.to_parquet(tmp_path / "_temporary/0/part-1.parquet")
    LONG.to_csv(tmp_path / "late.csv")
    assert_array_equal(load(tmp_path, "-q").values.padded(), VALUES)
    assert "not read: '_temporary/0/part-1.parquet', 'late.csv'" in capsys.readouterr().err

    (tmp_path / "part-2.parquet").touch()
    with pytest.raises(ValueError, match=r"the part 'part-2\.parquet' cannot be read"):
        load(tmp_path)


def test_ids_in_folder_names_are_decoded(load, tmp_path):
    LONG.assign(town=np.repeat(["a/b c", "x=1"], 36)).to_parquet(tmp_path / "hive", partition_cols=["town"])
    assert load(tmp_path / "hive").labels.names() == ["a/b c", "x=1"]
