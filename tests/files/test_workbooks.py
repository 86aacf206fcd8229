"""What a workbook stores otherwise than it shows."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

from jarma._files.workbook_markup import counts_from_1904
from tests.support.downloads import MONTHS, NAMES, ROWS, VALUES, book, zipped

HOURS = pd.date_range("2021-03-01 01:00", periods=72, freq="h")
LOAD = np.arange(72) + 0.5


def xlsx(header, rows, formats, from_1904=False):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": from_1904}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, header)
        for place, (column, form) in enumerate(zip(zip(*rows, strict=True), formats, strict=True)):
            sheet.write_column(1, place, column, workbook.add_format({"num_format": form}))
    return file.getvalue()


def ods(rows, settings=""):
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>{settings}"
        f'<table:table table:name="Data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def ods_row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def ods_cell(kind, value):
    name = "value" if kind == "float" else f"{kind}-value"
    return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'


def ods_gap(width):
    return f'<table:table-cell table:number-columns-repeated="{width}"/>'


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("form", ["hh:mm", "[h]:mm", "h:mm:ss AM/PM"])
@pytest.mark.parametrize("dust", [0, 1e-11, -1e-11])
def test_hours_from_one_to_twenty_four(load, form, from_1904, dust):
    first = 44256 - 1462 * from_1904
    rows = [(first + k // 24, (k % 24 + 1) / 24 + dust, x) for k, x in enumerate(LOAD)]
    table = load(xlsx(["date", "time", "load"], rows, ["yyyy-mm-dd", form, "0.0"], from_1904))
    assert_array_equal(table.values.padded(), [LOAD])
    assert_array_equal(table.labels.times(0, np.arange(72)), HOURS)


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize(("heading", "times"), [("date", MONTHS), ("month", MONTHS), ("time", HOURS)])
def test_day_numbers_without_a_format(load, from_1904, heading, times):
    days = (times - pd.Timestamp("1904-01-01" if from_1904 else "1899-12-30")) / pd.Timedelta(days=1)
    table = load(xlsx([heading, "load"], zip(days, LOAD, strict=False), ["General"] * 2, from_1904))
    assert_array_equal(table.labels.times(0, np.arange(len(times))), times)


def test_such_hours_in_an_open_document(load):
    rows = ods_row(*(ods_cell("string", name) for name in ("date", "time", "load")))
    for k, x in enumerate(LOAD):
        hour = ods_cell("time", f"PT{k % 24 + 1:02}H00M00S")
        rows += ods_row(ods_cell("date", f"2021-03-0{k // 24 + 1}"), hour, ods_cell("float", x))
    assert_array_equal(load(ods(rows)).labels.times(0, np.arange(72)), HOURS)


@pytest.mark.parametrize("from_1904", [False, True])
def test_each_format_says_where_its_days_begin(from_1904):
    day = "1904-01-01" if from_1904 else "1899-12-30"
    flag = bytes([from_1904])
    files = [
        xlsx(["a"], [[1]], ["0"], from_1904),
        ods(
            "",
            f'<table:calculation-settings><table:null-date table:date-value="{day}"/>'
            "</table:calculation-settings>",
        ),
        zipped({"xl/workbook.bin": b"\x83\x01\0\x99\x01\x0c" + flag + bytes(11)}),
        b"\xd0\xcf\x11\xe0\x22\0\x02\0" + flag + b"\0\x0e\0\x02\0\x01\0",
    ]
    assert list(map(counts_from_1904, files)) == [from_1904] * 4


def test_a_stray_cell_is_refused_before_the_library_makes_room(load, monkeypatch):
    rows = "".join(ods_row(ods_cell("float", x), ods_gap(1023)) for x in LOAD)
    padding = ods_row(ods_gap(1024), times=999_927)  # as a formatted sheet ends
    assert_array_equal(load(ods(rows + padding)).values[0], LOAD)
    monkeypatch.delattr("python_calamine.CalamineWorkbook")
    with pytest.raises(ValueError, match="1,000,000 rows and 50 columns, mostly empty"):
        load(ods(rows + padding + ods_row(ods_gap(49), ods_cell("float", 1))))


def test_a_hidden_sheet_is_named(load, capsys):
    workbook = openpyxl.load_workbook(io.BytesIO(book(Data=[["date", *NAMES], *ROWS], Old=ROWS)))
    workbook["Old"].sheet_state = "hidden"
    workbook.save(file := io.BytesIO())
    assert_array_equal(load(file.getvalue(), "--quiet").values.padded(), VALUES)
    assert "hidden sheets are not read: 'Old'" in capsys.readouterr().err
