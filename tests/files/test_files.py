"""Files as people save them, against the clean panel that they were made from."""

import datetime
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jarma._files.opening import read_file
from jarma._frames.cells import Dialect
from jarma._frames.to_table import read_frame

DATES = pd.date_range("2019-01-01", periods=15, freq="MS")
VALUES = np.round(np.random.default_rng(0).normal(900, 700, (2, 15)), 2)
VALUES[1, 4] = np.nan
IDS = ["007", "Zürich"]


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def text(sep=",", number=str, date="%Y-%m-%d", missing="", header=("id", "date", "value"), ids=IDS):
    rows = [
        (key, f"{day:{date}}", missing if np.isnan(x) else number(x))
        for key, values in zip(ids, VALUES, strict=True)
        for day, x in zip(DATES, values, strict=True)
    ]
    lines = (sep.join(f'"{cell}"' if sep in cell else cell for cell in row) for row in [header, *rows] if row)
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **dialect):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_frame(read_file(str(path), Dialect(**dialect)))

    return read


def assert_clean(table, ids=IDS):
    np.testing.assert_array_equal(table.values.padded(), VALUES)
    assert table.labels.names() == ids
    np.testing.assert_array_equal(table.labels.times(1, np.arange(15)), DATES)


def workbook(rows, *titles):
    book = openpyxl.Workbook()
    for title in titles:
        book.active.title = title
        book.active.append(["About this file"])
        book.active = book.create_sheet("Data")
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


FRAME = pd.DataFrame({"id": np.repeat(IDS, 15), "date": np.tile(DATES, 2), "value": VALUES.ravel()})
CELLS = [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]
WIDE = FRAME.pivot(index="date", columns="id", values="value")
CLEAN = text()
FILES = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    **{f"sep {sep!r}": text(sep, missing="NA") for sep in (";", "\t", "|", ", ", "  ")},
    **{f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n,,\n", " \n")},
    **{
        f"missing {word}": text(missing=word)
        for word in ("NaN", "n/a", "#N/A", "NULL", "-", "—", ".", "#DIV/0!")
    },
    **{
        f"date {form}": text(date=form)
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%Y-%m", "%m/%Y", "%Y%m", "%Y%m%d"),
            *("%b %Y", "%B %Y", "%b-%y", "%Y %b", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%YM%m", "%m.%Y"),
            *("%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%Y年%m月"),
        )
    },
    "German months": text(date="%b %Y").replace("Mar", "Mär").replace("Oct", "Okt").replace("Dec", "Dez."),
    "decimal commas": text(";", german),
    "quoted decimal commas": text(",", german),
    "euros": text(";", lambda x: german(x) + "\xa0€").encode("cp1252"),
    "dollars": text(",", lambda x: f"${x:,.2f}" if x > 0 else f"(${-x:,.2f})"),
    "francs": text(";", lambda x: f"CHF {x:,.2f}".replace(",", "’")),
    "spaces in numbers": text(";", lambda x: german(x).replace(".", "\u202f").replace("-", "−")),
    "a sign after": text(",", lambda x: f"{abs(x)}" + "-" * int(x < 0)),
    "exponents": text(";", lambda x: f"{x:.6E}".replace(".", ",")),
    "a title": "Sales, by town\nExported,2024-05-01\n\n" + CLEAN,
    "a padded title": "Sales 2019;;\n;;\n" + text(";", german),
    "a footer": CLEAN + "Total,,123\n\nMade by the office, in May\n",
    "a row of units": CLEAN.replace("value\n", "value\n,,EUR\n"),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "accents apart": CLEAN.replace("ü", "u\u0308", 3),
    "invisible letters": CLEAN.replace("Zürich", "Zürich\xa0", 2).replace("007", "007\0", 1),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "Excel's hint": "sep=;\n" + text(";"),
    "capitals": text(header=(" ID", "DATE ", "Value")),
    "no header": text(header=()),
    "no last newline": CLEAN.rstrip(),
    "a short row": CLEAN.replace(",\n", "\n"),
    "two files joined": CLEAN.replace("Zürich", "id,date,value\nZürich", 1),
    "guarded ids": CLEAN.replace("007", '="007"'),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "a pandas index": FRAME.to_csv(),
    "R's row numbers": FRAME.set_axis(FRAME.index + 1).to_csv(index_label=False),
    "wide": WIDE.to_csv(),
    "wide, an unnamed date": WIDE.rename_axis(None).to_csv(sep=";", decimal=","),
    "a row for each series": WIDE.T.to_csv(),
    "year and month": FRAME.assign(year=FRAME.date.dt.year, month=FRAME.date.dt.month_name())
    .drop(columns="date")
    .to_csv(index=False),
    "day numbers": FRAME.assign(date=(FRAME.date - pd.Timestamp("1899-12-30")).dt.days).to_csv(index=False),
    "a row for each year": FRAME.assign(year=FRAME.date.dt.year, month=FRAME.date.dt.strftime("%b"))
    .pivot(index=["id", "year"], columns="month", values="value")
    .to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": FRAME.to_parquet(),
    "parquet, wide": WIDE.to_parquet(),
    "excel": workbook(CELLS),
    "excel, untidy": workbook([[], [None, "Sales"], [], *([None, *row] for row in CELLS)], "Read me"),
    "excel, text cells": workbook(
        [*CELLS[:9], *([a, f"{b:%b %Y}", c and german(c)] for a, b, c in CELLS[9:])]
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_saved_file_equals_the_clean_one(read, name):
    assert_clean(read(FILES[name]))


@pytest.mark.parametrize(
    ("page", "ids"),
    [
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp1252", ["São Paulo", "Besançon"]),
        ("cp932", ["東京のみせ", "おおさか"]),
        ("utf-8", ["NA", "null"]),
    ],
)
def test_ids_keep_their_spelling(read, page, ids):
    assert_clean(read(text(ids=ids).encode(page)), ids)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2\n-3\n", [1.5, 2, -3]),
        ("Sales\n1\nNA\n3", [1, np.nan, 3]),
        ("NA\n2\n3\n\n\n", [np.nan, 2, 3]),
        ('x\n1\n""\n3\n', [1, np.nan, 3]),
        ("12,5\n11,25\n13\n", [12.5, 11.25, 13]),
        ("Umsatz\n1,5\n2,5\n3,5\n", [1.5, 2.5, 3.5]),
        ("2001,5\n2002,7\n2004,9\n2005,1\n2006,2\n", [5, 7, np.nan, 9, 1, 2]),
        ("year,sales\n2001,5\n2002,7\n2003,9\n", [5, 7, 9]),
        ("country,2001,2002,2003\nPeru,5,7,9\n", [5, 7, 9]),
        ('x\n"1,234"\n"1,234,567"\n', [1234, 1234567]),
        ('x\n"1,234"\n"1,5"\n', [1.234, 1.5]),
        ('x\n"$1,234"\n$ -\n', [1234, 0]),
        ('t,x\n1,"1,230"\n2,987\n', [1230, 987]),
        ("t;x\n1;1.234\n2;0,5\n", [1234, 0.5]),
        ("t,x\n1,1.234\n2,2.345\n", [1.234, 2.345]),
        ("x\ninf\n1\n", [np.inf, 1]),
        ("7\n", [7]),
        ("x\n１２．５\n￥３\n", [12.5, 3]),
        ("1,5,,3,6\n", [1, 5, np.nan, 3, 6]),
        (",101\n2020-01,5\n2020-02,7\n", [5, 7]),
        ("Year,Q1,Q2,Q3,Q4,Total\n2001,5,6,,,11\n2000,1,2,3,4,10\n", [1, 2, 3, 4, 5, 6]),
    ],
)
def test_small_files(read, content, expected):
    np.testing.assert_array_equal(read(content).values.padded(), [expected])


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (["2020Q3", "2020 q4", "Q1 2021"], "2021-04-01"),
        (["2020-W52", "2020-W53", "2021-W01"], "2021-01-11"),
        (["2019MM11", "2019MM12", "2020MM01"], "2020-02-01"),
        (["2020M02D27", "2020M02D28", "2020M02D29"], "2020-03-01"),
        (["2020-D365", "2020-D366", "2021-D001"], "2021-01-02"),
        (["2020H1", "2020H2", "2021H1"], "2021-07-01"),
        (["30/01/2020", "31/01/2020", "01/02/2020"], "2020-02-02"),
        (["2020013122", "2020013123", "2020020100"], "2020-02-01T01"),
        (["Nov-68", "Dec-68", "Jan-69"], "1969-02-01"),
        (["Nov-99", "Dec-99", "Jan-00"], "2000-02-01"),
        (["1/13/2020 11:00 PM", "1/14/2020 12:00 AM"], "2020-01-14T01"),
        (["2020-10-25T02:00+02:00", "2020-10-25T02:00+01:00"], "2020-10-25T03"),
        (["2020-03-29T00:00+01:00", "2020-03-30T00:00+02:00"], "2020-03-31"),
    ],
)
def test_the_next_date(read, dates, following):
    table = read("when,x\n" + "".join(f"{date},1\n" for date in dates))
    assert table.values.lengths[0] == len(dates)
    assert table.labels.times(0, len(dates)) == np.datetime64(following)


@pytest.mark.parametrize(
    ("content", "message", "dialect", "expected"),
    [
        (
            'x\n"1,234"\n"2,345"\n',
            "row 2, column 'x': '1,234' is ambiguous.*--decimal",
            {"decimal": ","},
            [1.234, 2.345],
        ),
        ("t;x\n1;1.234\n2;2.345\n", "row 2, column 'x'.*--decimal", {"decimal": ","}, [1234, 2345]),
        ("t,x\n1,987\n2,1.234\n", "row 3, column 'x'.*--decimal", {"decimal": "."}, [987, 1.234]),
        (
            "d,x\n01/02/2020,1\n01/03/2020,2\n",
            "2020-02-01 or 2020-01-02.*--date-order",
            {"date_order": "mdy"},
            [1, 2],
        ),
        ("x\n1\n2\n\n4\n", "row 4 is empty.*--empty-rows", {"empty_rows": "gap"}, [1, 2, np.nan, 4]),
        ("x\n1\n2\n\n4\n", "row 4 is empty.*--empty-rows", {"empty_rows": "skip"}, [1, 2, 4]),
        (
            "d,x\n" + "".join(f"2020-10-25 0{hour}:00,{x}\n" for x, hour in enumerate([1, 2, 2, 3])),
            "twice, in row 3 and row 4.*--timezone",
            {"timezone": "Europe/Berlin"},
            [0, 1, 2, 3],
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, message, dialect, expected):
    with pytest.raises(ValueError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **dialect).values[0], expected)


def with_line(number, line):
    lines = CLEAN.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


FAULTY = {
    "row 2, column 'value': 'many' is not a number": with_line(2, "007,2019-01-01,many"),
    "row 31, column 'value': '12x' is not a number": with_line(31, "Zürich,2020-03-01,12x"),
    "row 9, column 'value': 'x'": "Title\n\n" + with_line(7, "007,2019-06-01,x"),
    "row 2, column 'date': 'soon' is not a date": with_line(2, "007,soon,1"),
    "row 31, column 'date': 'soon' is not a date": with_line(31, "Zürich,soon,1"),
    "row 3, column 'date': '2019-02-30' is not a date that exists": with_line(3, "007,2019-02-30,1"),
    "row 4, column 'date': an empty cell is no time": with_line(4, "007,,1"),
    "row 5, column 'id': an empty cell is no id": with_line(5, ",2019-04-01,1"),
    "row 6, column 4: '234' lies beyond": with_line(6, "007,2019-05-01,1,234"),
    "row 7, column 'value': '1,5' has another decimal mark": with_line(7, '007,2019-06-01,"1,5"'),
    "row 8 opens a quotation mark": with_line(8, '"007,2019-07-01,1'),
    "'007' has the time 2019-01-01 twice, in row 2 and row 9": with_line(9, "007,2019-01-01,1"),
    "row 3, column 'x': 'oops'": "x\n1\noops\n3\n4\n5\n",
    "row 2, column 'x': 'about 1.5'": "x\nabout 1.5\n3\n4\n5\n",
    "row 2, column '1': 'oops'": "1\noops\n3\n4\n5\n",
    "a day without a year": "d,x\n"
    + "".join(f"{day:%b-%d},1\n" for day in pd.date_range("2021", periods=365)),
    "'when' may hold times, but 'P03-20' is not a date.*--time ''": "when,x\nP03-20,1\nP02-20,2\nP01-20,3\n",
    "nothing in it": "",
    "no rows of data": "id,date,value\n",
    "neither text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "no workbook": FILES["excel"][:500],
    "no Parquet": FILES["parquet"][:500],
    "damaged": FILES["gzip"][:100],
    "row 3, column 'b': 'x' is not a number": workbook(
        [["a", "b"], *([datetime.date(2020, 1, d), x] for d, x in enumerate([1, "x", 3], 1))]
    ),
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_fault_is_named_with_its_place(read, message):
    with pytest.raises(ValueError, match=message):
        read(FAULTY[message])


def test_a_sheet_is_chosen_by_name(read):
    assert_clean(read(FILES["excel, untidy"], sheet="data"))
    with pytest.raises(ValueError, match="the sheets are 'Read me', 'Data'"):
        read(FILES["excel, untidy"], sheet="other")


@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ",", "quoting": 1, "lineterminator": "\r\n"}]
)
def test_a_file_of_several_blocks(read, dialect):
    values = np.random.default_rng(1).normal(size=(300, 300)).round(4)
    ids = np.repeat([f"item {k} " for k in range(300)], 300)
    frame = pd.DataFrame({"id": ids, "t": np.tile(np.arange(300), 300), "y": values.ravel()})
    content = frame.to_csv(index=False, **dialect)
    for given in (content, "A title\n" + content):
        table = read(given)
        np.testing.assert_array_equal(table.values.padded(), values)
        assert table.labels.names()[-1] == "item 299"
    with pytest.raises(ValueError, match="row 90002, column 'y'"):
        read(content + dialect.get("sep", ",").join(["item 0", "300", "many"]))
    if not dialect:
        with pytest.raises(ValueError, match="row 2 opens a quotation mark"):
            read(content.replace("item", '"item', 1) + content * 2)
