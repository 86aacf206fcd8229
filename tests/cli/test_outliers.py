"""`--outliers` and `--outliers-to`."""

import pandas as pd
import pytest

MODEL = "--order 1,0,0 --value value"


def test_outliers_are_written_and_looked_at_again(command, sales):
    sales = sales.assign(value=sales.value + 30 * (sales.date >= "2021-08-31") * (sales.shop == "007"))
    old, new = sales[sales.date <= "2021-08-31"], sales[sales.date > "2021-08-31"]
    run = command("forecast", old, MODEL, "--horizon 2 --outliers-to found.csv --save fit")
    assert run.code == 0
    assert "series '007': the last point is an outlier" in run.err
    assert run.table.forecast.max() < 55
    found = pd.read_csv("found.csv", dtype=str)
    assert list(found.columns) == ["id", "time", "kind", "effect", "statistic"]
    assert found.iloc[:, :3].to_numpy().tolist() == [["007", "2021-08-31", "additive"]]
    run = command("fit", new, "--load fit --outliers-to found.csv")
    assert (run.code, "warning" in run.err) == (0, False)
    assert list(pd.read_csv("found.csv").kind) == ["level_shift"]


@pytest.mark.parametrize("name", ["found.csv", "found.parquet", "found.xlsx"])
def test_none_found(command, sales, name):
    assert command("fit", sales, MODEL, "--outliers-to", name).code == 0
    found = {"csv": pd.read_csv, "parquet": pd.read_parquet}.get(
        name[6:], lambda path: pd.read_excel(path, engine="calamine")
    )(name)
    assert found.shape == (0, 5)


def test_refusals(command, sales):
    command("fit", sales, MODEL, "--save fit")
    assert "did not look for outliers" in command("fit --load fit --outliers-to found.csv").err
    assert "cannot change a saved fit" in command("fit --load fit --outliers").err
    assert "would overwrite" in command("fit", sales, MODEL, "-o a.csv --outliers-to a.csv").err
