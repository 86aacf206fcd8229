"""No output takes the place of an input or of another output, and none is left half written."""

import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

AR = "--order 1,0,0"


@pytest.fixture
def files(command, sales, monkeypatch):
    """Inputs of each kind. A fit would be a fault, as each refusal must come before it."""
    sales.to_csv("in.csv", index=False)
    for name in ("days.csv", "plans.csv", "old.jarma"):
        Path(name).write_text("kept")
    Path("parts").mkdir()
    sales.to_parquet("parts/0.parquet")
    sales.to_parquet("elsewhere.parquet")
    os.symlink("../elsewhere.parquet", "parts/1.parquet")
    os.symlink("in.csv", "soft.csv")
    os.link("in.csv", "hard.csv")
    monkeypatch.setenv("HOME", os.getcwd())
    monkeypatch.delattr("jarma._cli.commands._fitted")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in.csv --holidays days.csv -o days.csv", "--output would overwrite --holidays"),
        ("in.csv --holidays ./days.csv --report days.csv", "--report would overwrite --holidays"),
        ("in.csv --exog price --future plans.csv --save plans.csv", "--save would overwrite --future"),
        ("in.csv --load old.jarma --report old.jarma", "--report would overwrite --load"),
        ("in.csv --load in.csv --save in.csv", "--save would overwrite FILE"),
        ("in.csv --outliers-to soft.csv", "--outliers-to would overwrite FILE"),
        ("in.csv -o hard.csv", "--output would overwrite FILE"),
        ("in.csv --save=~/in.csv", "--save would overwrite FILE"),
        ("parts -o parts/0.parquet", "--output would overwrite a part of FILE"),
        ("parts --save elsewhere.parquet", "--save would overwrite a part of FILE"),
        ("parts -o parts/forecasts.parquet", "--output would become a part of FILE"),
        ("in.csv -o new.csv --outliers-to parts/../new.csv", "--outliers-to would overwrite --output"),
        ("in.csv --load old.jarma --save old.jarma --report old.jarma", "--report would overwrite --load"),
    ],
)
def test_an_output_that_would_destroy_something_is_refused(command, files, words, message):
    before = sorted(os.listdir())
    run = command("forecast --horizon 1", words)
    assert (run.code, sorted(os.listdir())) == (2, before)
    assert message in run.err


@pytest.mark.parametrize(
    ("stream", "words", "message"),
    [
        ("stdin", "fit - -o in.csv", "--output would overwrite FILE"),
        ("stdout", "fit in.csv", "standard output would overwrite FILE"),
        ("stdout", "fit parts --save in.csv", "--save would overwrite standard output"),
    ],
)
def test_a_redirected_stream_is_a_file_too(command, files, monkeypatch, stream, words, message):
    with open("in.csv", "a+") as file, monkeypatch.context() as patch:
        patch.setattr(sys, stream, file)
        assert message in command(words).err


def test_names_that_differ_in_case_are_one_only_where_the_disk_says_so(command, sales, monkeypatch):
    sales.to_csv("sales.csv", index=False)
    if not Path("SALES.csv").exists():
        assert command("fit sales.csv -o Sales.csv --save a --report A --quiet", AR).code == 0
    stat = os.stat

    def ignoring_case(path, **options):
        folder, name = os.path.split(os.path.abspath(path))
        names = sorted(os.listdir(folder), reverse=True)
        return stat(
            os.path.join(folder, next((n for n in names if n.lower() == name.lower()), name)), **options
        )

    monkeypatch.setattr(os, "stat", ignoring_case)
    assert "--output would overwrite FILE" in command("fit sales.csv -o SALES.csv").err
    assert "--save would overwrite --output" in command("fit sales.csv -o new.csv --save NEW.csv").err


def test_a_fit_may_be_saved_over_the_one_that_it_continues(command, sales):
    command("fit", sales[sales.date < "2021"], AR, "--save fit")
    assert command("fit", sales, "--load fit --save fit").table.nobs.tolist() == [48, 48]
    assert command("fit --load fit").table.nobs.tolist() == [48, 48]


@pytest.mark.parametrize(
    ("name", "count", "horizon", "message"),
    [
        ("x" * 32_768, 1, 1, "longer than the 32,767 characters of a cell"),
        ("🙂" * 16_384, 1, 1, "longer than the 32,767 characters of a cell"),
        ("x", 128, 8192, "1,048,576 rows are more than a sheet of Excel holds"),
    ],
    ids=["letters", "pairs", "rows"],
)
def test_a_workbook_too_small_is_refused_before_the_fit(command, files, name, count, horizon, message):
    frame = pd.DataFrame({"id": [name + str(k or "") for k in range(count)] * 3, "value": 1.5})
    run = command("forecast", frame, f"--id id --horizon {horizon} -o out.xlsx")
    assert run.code == 2 and message in run.err


def test_a_workbook_on_a_full_disk_is_one_line_of_error(command, sales, monkeypatch):
    class Full(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "open", lambda path, mode: Full(path, mode))
    run = command("fit", sales, AR, "--value value -o out.xlsx --quiet")
    assert (run.code, run.err) == (1, "jarma: error: out.xlsx: No space left on device\n")
    assert os.listdir() == ["input1.csv"]


STALLED = """
import atexit, sys, time
from jarma._atomic import atomic_write
from jarma._cli import commands, main

def stall():
    print(flush=True)
    time.sleep(60)

def run(args):
    atexit.register(stall)  # as the end of Python waits for the compiler
    if args.command == "fit":
        with atomic_write(args.output):
            try:
                stall()
            finally:
                if args.coefficients:
                    stall()
    return 0

commands.run = run
sys.exit(main.main())
"""


@pytest.mark.parametrize(
    ("words", "signals", "code"),
    [
        ("fit", [signal.SIGTERM], -signal.SIGTERM),
        ("fit --coefficients", [signal.SIGINT] * 2, 130),
        pytest.param("fit", [signal.SIGINT], 130, marks=pytest.mark.slow),
        pytest.param("forecast --horizon 1", [signal.SIGINT], 130, marks=pytest.mark.slow),
    ],
    ids=["told to end", "twice", "once", "when all is done"],
)
def test_a_signal_leaves_no_draft_and_no_traceback(tmp_path, words, signals, code):
    argv = [sys.executable, "-c", STALLED, *words.split(), "in.csv", "-o", str(tmp_path / "out.csv")]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        for number in signals:
            process.stdout.readline()
            process.send_signal(number)
        assert process.communicate()[1] in ("", "jarma: interrupted\n")
    assert (process.returncode, os.listdir(tmp_path)) == (code, [])
