"""Files of several tables, one under or beside another. The flags in a message must pick each."""

import csv
import io
import re

import pytest
from numpy.testing import assert_array_equal

from tests.support.downloads import MONTHS, VALUES, YEARS, A, B, across, book, lines

LATER = MONTHS.shift(36)
USERS, VISITS = "date,users\n" + lines("{t:%F},{a}"), "date,visits\n" + lines("{t:%F},{b}", times=LATER)
ONE_EACH = [VALUES[:1], VALUES[1:]]


def as_workbook(text):
    def typed(cell):
        return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell

    return book(Report=[list(map(typed, row)) for row in csv.reader(io.StringIO(text))])


STACKS = {
    "comments between": (f"# Export\n# From: 20180101\n{USERS}\n# From: 20210101\n{VISITS}", ONE_EACH),
    "titles between": (f"Users\n{USERS}Source: us\n\nVisits\n2021 to 2023\n{VISITS}Source: us\n", ONE_EACH),
    "days that are counted": (
        "Nth day,users\n" + lines("{k:04},{a}") + "\nNth day,visits\n" + lines("{k:04},{b}"),
        ONE_EACH,
    ),
    "nothing between": (USERS + VISITS, ONE_EACH),
    "a name of two lines": (USERS.replace("users", '"all\nusers"') + "\n" + VISITS, ONE_EACH),
    "units": (USERS.replace("s\n", "s\n,count\n") + "\n" + VISITS.replace("s\n", "s\n,count\n"), ONE_EACH),
    "one header twice": (f"North\n{USERS}\nSouth\ndate,users\n" + lines("{t:%F},{b}"), ONE_EACH),
    "a wider one": (USERS + "\ndate,a,b\n" + lines("{t:%F},{a},{b}"), [VALUES[:1], VALUES]),
    "a narrower one": ("date,a,b\n" + lines("{t:%F},{a},{b}") + "\n" + VISITS, [VALUES, VALUES[1:]]),
    "no name for the dates": (
        ",a,b\n" + lines("{t:%F},{a},{b}") + "\n,c,d\n" + lines("{t:%F},{b},{a}", times=LATER),
        [VALUES, VALUES[::-1]],
    ),
    "the last columns change places": (
        "date,a,b,c,d,e\n"
        + lines("{t:%F},{a},{a},{a},{a},{b}")
        + "date,a,b,c,e,d\n"
        + lines("{t:%F},{a},{a},{a},{b},{a}", times=LATER),
        [VALUES[[0, 0, 0, 0, 1]], VALUES[[0, 0, 0, 1, 0]]],
    ),
    "no dates": ("a,b\n" + lines("{a},{b}") + "\nc,d\n" + lines("{b},{a}"), [VALUES, VALUES[::-1]]),
    "one column": ("users\n" + lines("{a}") + "\nvisits\n" + lines("{b}"), ONE_EACH),
    "rows of series": (
        f"land,{across('{}', YEARS)}\nAvon,{across('{}', A)}\nBrent,{across('{}', B)}\n"
        f"land,{across('{}', range(1949, 1985))}\nCole,{across('{}', B)}\nDee,{across('{}', A)}\n",
        [VALUES, VALUES[::-1]],
    ),
}


@pytest.mark.parametrize("form", [str, as_workbook])
@pytest.mark.parametrize("name", STACKS)
def test_each_table_can_be_picked(load, capsys, name, form):
    text, tables = STACKS[name]
    with pytest.raises(ValueError, match=r"holds? 2 tables; pick one with") as error:
        load(form(text))
    choices = re.findall(r"(--skip-rows[-a-z\d ]+) for the one", str(error.value))
    for flags, expected in zip(choices, tables, strict=True):
        assert_array_equal(load(form(text), flags).values.padded(), expected)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("order", [1, -1])
def test_a_small_table_beside_the_series_is_named(load, capsys, order):
    content = "\n".join([USERS, "land,users\nAvon,10\nBrent,7\n"][::order])
    assert_array_equal(load(content, "--quiet").values.padded(), VALUES[:1])
    assert re.search(r"warning: .* holds 2 tables; .*\('land', 'users'\)", capsys.readouterr().err)


def test_joined_files_are_one_table(load, capsys):
    heading = "date,users\n,count\n"
    table = load(heading + lines("{t:%F},{a}") + "\n" + heading + lines("{t:%F},{b}", times=LATER))
    assert_array_equal(table.values[0], A + B)
    assert "warning" not in capsys.readouterr().err


def test_tables_side_by_side(load, capsys):
    pairs = zip(USERS.splitlines(), VISITS.splitlines(), strict=True)
    content = "".join(f"{left},,{right}\n" for left, right in pairs)
    with pytest.raises(ValueError, match="any of the columns 'date 1', 'date 2'"):
        load(content)
    table = load(content, "--time 'date 2' --value visits")
    assert_array_equal(table.values[0], B)
    assert table.labels.times(0, 0) == LATER[0]
    load(content.replace(",,date", ",,day"), "--quiet")
    assert "'date', 'day' differ, and may be those of tables side by side" in capsys.readouterr().err
