"""The commands, against the library called on plain arrays."""

import io
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma

AR = "--order 1,0,0"
COLUMNS = "id,time,forecast,lower_80,upper_80,lower_95,upper_95,model,status"


def arrays(sales, column="value"):
    return sales[column].to_numpy().reshape(2, -1)


def test_forecast_prints_the_documented_table(command, sales):
    run = command("forecast", sales, "--horizon 2", AR)
    expected = jarma.fit(arrays(sales), (1, 0, 0)).forecast(2)
    assert (run.code, run.out.splitlines()[0]) == (0, COLUMNS)
    assert run.table.id.tolist() == ["007", "007", "'=east", "'=east"]
    assert run.table.time.tolist() == ["2022-01-31", "2022-02-28"] * 2
    assert_array_equal(run.table.forecast, expected.mean.ravel())
    assert_array_equal(run.table.lower_80, expected.lower[80].ravel())
    assert_array_equal(run.table.upper_95, expected.upper[95].ravel())
    for said in ("utf-8 text, commas", "not used: 'price'", "id in 'shop'", "2 series of 48 points, monthly"):
        assert said in run.err


def test_levels_transform_and_the_calendars_period(command, sales):
    flags = "--horizon 3 --order 0,1,1 --seasonal-order 0,1,1 --transform log --level 50,99.5 --quiet"
    run = command("forecast", sales.drop(columns="price"), flags)
    expected = jarma.fit(arrays(sales), (0, 1, 1), (0, 1, 1, 12), transform="log").forecast(3, (50, 99.5))
    assert (run.code, run.err) == (0, "")
    assert list(run.table)[3:7] == ["lower_50", "upper_50", "lower_99.5", "upper_99.5"]
    assert_array_equal(run.table["upper_99.5"], expected.upper[99.5].ravel())


def test_a_bare_column_on_standard_input(command, monkeypatch, sales):
    y = arrays(sales)[0]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(map(str, y)).encode("utf-16"))))
    run = command("forecast - --horizon 2", AR)
    assert run.table.time.tolist() == ["49", "50"]
    assert_array_equal(run.table.forecast, jarma.fit(y, (1, 0, 0)).forecast(2).mean)


def test_an_id_of_several_columns_is_given_whole_and_in_parts(command, sales):
    table = command("forecast", sales.assign(model="x"), "--id model,shop --horizon 1", AR).table
    assert table[["id", "model_", "shop"]].to_numpy().tolist() == [
        ["x/007", "x", "007"],
        ["x/=east", "x", "'=east"],
    ]


@pytest.mark.parametrize(
    ("name", "read"), [("a.xlsx", partial(pd.read_excel, engine="openpyxl")), ("a.parquet", pd.read_parquet)]
)
def test_other_kinds_of_output(command, sales, name, read):
    assert command("forecast", sales, "--horizon 1", AR, "--output", name).out == ""
    table = read(name)
    assert table.id.tolist() == ["007", "=east"]
    assert pd.to_datetime(table.time).tolist() == [pd.Timestamp("2022-01-31")] * 2
    assert_allclose(table.forecast, jarma.fit(arrays(sales), (1, 0, 0)).forecast(1).mean.ravel(), rtol=1e-14)


def test_fit_prints_models_or_coefficients(command, sales):
    expected = jarma.fit(arrays(sales), (1, 0, 0))
    table = command("fit", sales, AR).table
    assert table.id.tolist() == ["007", "'=east"]
    assert_array_equal(table[["ar1", "mean"]], expected.params)
    assert_array_equal(table.aicc, expected.aicc)
    assert_array_equal(command("fit", sales, AR, "--coefficients").table.stderr, expected.stderr.ravel())


def test_future_regressors_come_from_a_file_or_the_last_rows(command, sales):
    y, price, late = arrays(sales), arrays(sales, "price")[..., None], sales.date > "2021-09-30"
    expected = jarma.fit(y[:, :45], (1, 0, 0), exog=price[:, :45]).forecast(2, exog=price[:, 45:47]).mean
    flags = f"--horizon 2 {AR} --exog price"
    for run in (
        command("forecast", sales[~late], flags, "--save fit --future", sales[late].drop(columns="value")),
        command("forecast", sales.assign(value=sales.value.mask(late)), flags),
        command("forecast --load fit --horizon 2 --future", sales),
    ):
        assert run.table.time.tolist() == ["2021-10-31", "2021-11-30"] * 2
        assert_allclose(run.table.forecast, expected.ravel(), rtol=1e-12)
    run = command("forecast", sales, flags)
    assert run.code == 1
    assert "pass --future FILE" in run.err
    run = command("forecast --load fit --horizon 4 --future", sales)
    assert run.code == 1
    assert "'price' of series '007' has no value for 2022-01-31" in run.err
    run = command("forecast --load fit --horizon 3 --future", sales[:-1])
    assert (run.code, run.table.status.tolist()) == (3, ["ok"] * 3 + ["bad_exog"] * 3)


@pytest.mark.parametrize("refit", [False, True])
def test_a_saved_fit_takes_new_rows_or_the_whole_history(command, sales, refit):
    y, late = arrays(sales), sales.date > "2021-06-30"
    expected = jarma.fit(y[:, :42], (1, 0, 0)).update(y[:, 42:], refit=refit).forecast(1).mean.ravel()
    assert command("fit", sales[~late], AR, "--save old").code == 0
    for new in (sales[late][::-1], sales):
        run = command("forecast", new, "--load old --save new --horizon 1", "--refit" * refit)
        assert_array_equal(run.table.forecast, expected)
        assert run.table.time.tolist() == ["2022-01-31"] * 2
    assert command("forecast --load new --horizon 1").out == run.out


def test_a_decomposed_fit_is_sent_to_python(command, sales):
    jarma.fit_decomposed(arrays(sales), 12, (1, 0, 0)).save("fit")
    run = command("forecast --load fit --horizon 1")
    assert run.code == 2 and "fit_decomposed" in run.err


def test_a_fit_of_an_array_continues_from_a_bare_column(command, sales):
    y = arrays(sales)[0]
    fit = jarma.fit(y[:40], (1, 0, 0))
    fit.save("fit")
    for new in (y[40:], y):
        run = command("forecast", pd.DataFrame({"x": new}), "--load fit --horizon 1")
        assert_array_equal(run.table.forecast, fit.update(y[40:]).forecast(1).mean)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("", 2, "required: COMMAND"),
        ("forecast in.csv", 2, "required: --horizon"),
        ("forecast in.csv --horizon 0", 2, "--horizon: expected a whole number from 1"),
        (
            "forecast in.csv --horizon 99999999 --order 1,0,0",
            2,
            "--horizon is 99,999,999, above jarma's limit",
        ),
        ("forecast in.csv --horizon 1 --level 0.95", 2, "such as 80,95"),
        ("fit in.csv --order 1,0", 2, "such as 0,1,1"),
        ("fit in.csv --order 999,0,0", 2, "above jarma's limit"),
        ("fit in.csv --order 1,0,0 --combine", 2, "--combine is for models that jarma chooses"),
        ("fit in.csv --seasonal-order 0,1,1,12", 2, "needs --order"),
        ("fit in.csv --order 1,0,0 --seasonal-order 0,1,1", 2, "needs a period"),
        ("fit in.csv --load fit --transform log", 2, "--transform cannot change a saved fit"),
        ("fit in.csv --encoding klingon", 2, "an encoding such as"),
        ("fit in.csv --timezone Mars/Olympus", 2, "a time zone such as"),
        ("fit in.csv --output in.csv", 2, "--output would overwrite FILE"),
        ("fit in.csv --output out.xls", 2, "cannot write a .xls file"),
        ("fit in.csv --plot out.bmp", 2, ".png, .svg or .pdf"),
        ("fit in.csv --save .", 2, "names the folder"),
        ("fit in.csv --output absent/out.csv", 1, "absent/out.csv: its folder does not exist"),
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit --load in.csv", 1, "in.csv"),
        (
            "fit in.csv --value sails",
            1,
            "in.csv: --value names 'sails', but there is no such column; did you mean",
        ),
        ("fit bad.csv", 1, r"bad.csv: row 3, column 'sales': 'two\x1b' is not a number"),
    ],
)
def test_an_error_is_one_line_and_an_exit_code(command, words, code, message):
    Path("in.csv").write_text("sales\n1\n2\n4\n3\n")
    Path("bad.csv").write_text("sales\n1\ntwo\x1b\n4\n3\n")
    run = command(words + " --quiet" * bool(words))
    assert (run.code, run.out, run.err.count("\n")) == (code, "", 1)
    assert run.err.startswith("jarma: error: ")
    assert message in run.err


@pytest.mark.parametrize(
    ("fault", "code"), [(KeyboardInterrupt(), 130), (OSError(28, "No space"), 1), (KeyError(1), 70)]
)
def test_an_unfinished_write_leaves_the_old_file(command, monkeypatch, sales, fault, code):
    def write_half(columns, file, kind):
        file.write(b"id,")
        raise fault

    monkeypatch.setattr("jarma._cli.outputs.write_table", write_half)
    Path("out.csv").write_text("old")
    run = command("fit", sales, AR, "--value value --output out.csv --quiet")
    assert (run.code, run.err.count("\n")) == (code, 1)
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["input1.csv", "out.csv"]


def test_help_loads_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jarma", "forecast", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0
    assert "exit codes" in run.stdout
    assert "argparse" in loaded
    assert not loaded & {"jax", "numpy", "pandas"}


def test_a_whole_process_ends_quietly_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [sys.executable, "-m", "jarma", "forecast", "--horizon", "2", "--order", "1,0,0", "-q"],
        input=b"5\n",
        stdout=writer,
        stderr=subprocess.PIPE,
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_combine_and_the_criterion_reach_auto(command, sales):
    run = command("forecast", sales, "--horizon 2 --combine --criterion bic")
    expected = jarma.auto(arrays(sales), 12, combine=True, criterion="bic")
    assert "a season of 12 steps, by the calendar" in run.err
    assert_array_equal(run.table.upper_80, expected.forecast(2).upper[80].ravel())


def test_pictures_and_the_report(command, sales):
    frame = sales.assign(shop=sales.shop.replace("007", r"<b>$\oops$"))
    assert command("forecast", frame, "--horizon 2", AR, "--plot fan.png --report page.html").code == 0
    assert command("fit", frame, AR, "--plot checks.svg").code == 0
    assert Path("fan.png").read_bytes().startswith(b"\x89PNG")
    assert "</svg>" in Path("checks.svg").read_text(encoding="utf-8")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "oops" in page
    assert "<b>$" not in page


def test_backtest_scores_the_last_points(command, sales):
    y = arrays(sales)
    errors = np.array([y[:, n : n + 2] - jarma.fit(y[:, :n], (1, 0, 0)).forecast(2).mean for n in (43, 46)])
    flags = f"--horizon 2 --windows 2 --step 3 {AR}"
    table = command("backtest", sales, flags).table
    assert table.id.tolist() == ["007", "'=east"]
    assert_allclose(table.mae, np.abs(errors).mean(axis=(0, 2)), rtol=1e-6)
    table = command("backtest", sales, flags, "--by horizon --plot errors.png").table
    assert table.horizon.tolist() == [1, 2]
    assert_allclose(table.mse, (errors**2).mean(axis=(0, 1)), rtol=1e-6)
    assert Path("errors.png").read_bytes().startswith(b"\x89PNG")


def test_a_backtest_with_too_little_past(command, sales):
    run = command("backtest", sales[:52], "--horizon 3", AR)
    assert (run.code, run.table.status.tolist()) == (3, ["ok", "too_short"])
    run = command("backtest", sales, "--horizon 48", AR)
    assert run.code == 2
    assert "the longest series has 48" in run.err
