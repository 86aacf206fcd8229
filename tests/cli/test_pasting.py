"""The flags in a message, pasted into a real shell."""

import re
import subprocess
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jarma._cli import inputs
from jarma._cli.advice import in_flags
from jarma._cli.arguments import parse
from tests.support.downloads import CLEAN, NAMES, ROWS, VALUES, A, B, across, book, holed, zipped

AWKWARD = ["-x", "--north", "-5 m", "می\u200cشود", "a\u202eb", "it's", "$HOME `a`", "a, b", "x*", "n" * 70]


def pasted(flags):
    """The words that a shell makes of them."""
    words = subprocess.run(["sh", "-c", f"printf '%s\\0' {flags}"], capture_output=True, check=True).stdout
    return words.decode().split("\0")[:-1]


def advised(command, content, pattern):
    """What a command reads from a file that it refused, with the flags that `pattern` finds in its error."""
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    run = command("fit in")
    assert run.code == 1 and run.err[:-1].isprintable()
    return inputs.read_series(parse(["fit", "in", *pasted(re.search(pattern, run.err).expand(r"\1 \2"))]))


@pytest.mark.parametrize("name", AWKWARD)
def test_an_advised_column(command, name):
    content = f'"{name}",{across("k{}", range(36))}\nAvon,{across("{}", A)}\nBrent,{across("{}", B)}\n'
    table = advised(command, content, r"pass (--id.*?)() if each row")
    assert table.labels.names() == NAMES
    assert_array_equal(table.values.padded(), VALUES)


@pytest.mark.parametrize("mark", ["-x", "--gap", "ن\u200cد", "<1\u202e", "n'a"])
def test_an_advised_mark(command, mark):
    table = advised(command, CLEAN.replace(f",{B[7]}\n", f",{mark}\n"), r"pass (--missing.*?)() if")
    assert_array_equal(table.values.padded(), holed((1, 7)))


@pytest.mark.parametrize("name", ["-x", "می\u200cشود", "a  b"])
@pytest.mark.parametrize("kind", ["value", "sheet", "member"])
def test_a_name_from_a_list(command, kind, name):
    sheet = [["date", *NAMES], *ROWS]
    content = {
        "value": lambda: CLEAN.replace("\n", ",1.5\n").replace("sales,1.5", f"{name},other"),
        "sheet": lambda: book(Summary=sheet[:7], **{name: sheet}),
        "member": lambda: zipped({"other": "1\n", name: CLEAN}),
    }[kind]()
    pattern = rf"(?=.*(--{kind})).*?(?:columns|'Summary',|'other',) ('.*?')"
    assert_array_equal(advised(command, content, pattern).values.padded(), VALUES)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ("calendar=True", {"calendar": True}),
        ("outliers=True", {"outliers": True}),
        ("outliers=False", {"outliers": False}),
        ("include_mean=True", {"mean": True}),
        ("period=12", {"period": 12}),
        ("period=(7, 365.25)", {"period": (7, 365.25)}),
        ("bounds=(0, None)", {"bounds": [0, None]}),
        ("bounds=(-2.5, 5)", {"bounds": [-2.5, 5]}),
        ("bounds=(None, 100)", {"bounds": [None, 100]}),
        ('holidays="DE-BY"', {"holidays": "DE-BY"}),
        ("time=[]", {"time": [""]}),
        ("id='my shop'", {"id": ["my shop"]}),
        ("transform=-0.5", {"transform": -0.5}),
        ('preset="accurate"', {"preset": "accurate"}),
        (
            "order=(0, 1, 1) seasonal_order=(0, 1, 1, 12)",
            {"order": (0, 1, 1), "seasonal_order": [(0, 1, 1, 12)]},
        ),
    ],
)
def test_a_keyword_becomes_a_flag_that_means_the_same(keywords, expected):
    flags = in_flags(f"the series' end is odd; pass {keywords}. See .status").partition("pass ")[2]
    assert vars(parse(["forecast", "in", "--horizon", "1", *pasted(flags)])).items() >= expected.items()


def test_a_users_text_is_no_keyword():
    text = "series 'period=12': dropped: level=2; forecast with bounds="
    assert in_flags(text, names=["level=2"]) == text.replace("bounds=", "--bounds")


def test_a_flag_that_the_command_would_refuse_says_what_to_leave_out():
    text = 'pass preset="accurate", period=(7, 365.25), period=7 or bounds=(0, 1)'
    assert in_flags(text, Namespace(load=None, order=(1, 0, 0))) == (
        "pass --preset accurate (without --order), --period 7,365.25 (without --order), "
        "--period 7 or --bounds 0,1"
    )
    assert in_flags(text, Namespace(load="fit", order=None)).count("without --load") == 3


def test_the_table_of_fits_and_the_warnings_name_flags(command, sales):
    frame = pd.DataFrame({"sales": np.r_[sales.value[:47], 900]})
    fitted, forecast = (command(words, frame, "--order 1,0,0") for words in ("fit", "forecast --horizon 2"))
    for text in (fitted.table.message[0], forecast.err):
        assert "pass --outliers" in text and "=True" not in text


def test_flags_that_pick_a_table_are_not_offered_as_they_are_for_a_second_file(command, sales):
    Path("days.xlsx").write_bytes(book(Few=ROWS[:6], Many=ROWS))
    run = command("fit", sales, "--holidays days.xlsx")
    assert "--sheet; such flags are for FILE alone" in run.err


def test_a_series_with_a_point_left_out_is_named_beside_one_that_failed(command, sales):
    frame = sales.assign(
        price=sales.price.mask(sales.index == 5), value=sales.value.mask(sales.shop != "007")
    )
    run = command("fit", frame, "--order 1,0,0 --exog price --quiet")
    assert "series '007': the regressor 'price' is missing" in run.err and "series '=east'" in run.err


def test_a_bound_stands_apart_from_the_sentence():
    assert in_flags("bounds=(2.5, None), or bounds=(0, None)") == "--bounds '2.5,', or --bounds 0,"
