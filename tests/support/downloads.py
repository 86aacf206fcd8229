"""One small panel, written in the forms in which offices and services publish their tables."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa

MONTHS = pd.date_range("2018-01-01", periods=36, freq="MS")
YEARS = list(range(1985, 2021))
VALUES = np.round(np.random.default_rng(3).normal([[120], [340]], 9, (2, 36)), 1)
A, B = VALUES.tolist()
NAMES = ["Avon", "Brent"]
LONG = pd.DataFrame({"town": np.repeat(NAMES, 36), "date": np.tile(MONTHS, 2), "sales": VALUES.ravel()})
TEXT = LONG.assign(date=LONG.date.dt.strftime("%Y-%m-%d"))
WIDE = LONG.pivot(index="date", columns="town", values="sales")
CLEAN = TEXT.to_csv(index=False)
RECORDS = TEXT.to_dict("records")


class Download(NamedTuple):
    """A file, the flags that name its columns where it has several of numbers, and what it holds."""

    content: str | bytes
    flags: str = ""
    values: np.ndarray = VALUES
    times: object = MONTHS

    @property
    def data(self):
        return self.content.encode() if isinstance(self.content, str) else self.content


def lines(form, rows=(0,), times=MONTHS):
    """`form` for each time of each of the series `rows`; x is its value, and a and b those of both."""
    return "".join(
        form.format(t=t, x=VALUES[row, k], a=A[k], b=B[k], name=NAMES[row], k=k + 1, row=row) + "\n"
        for row in rows
        for k, t in enumerate(times)
    )


def across(form, items, sep=","):
    return sep.join(form.format(item) for item in items)


def by_year(form, cell="{}", sep=","):
    return "".join(form.format(2018 + k, across(cell, A[12 * k : 12 * k + 12], sep)) + "\n" for k in range(3))


def with_totals(month, total):
    """Each year's months of the first series, and then a row for the year."""
    rows = lines(month).splitlines(keepends=True)
    return "".join("".join(rows[12 * k : 12 * k + 12]) + total.format(2018 + k) + "\n" for k in range(3))


def holed(*places):
    values = VALUES.copy()
    for place in places:
        values[place] = np.nan
    return values


def book(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(name, content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        entry = tarfile.TarInfo(name)
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content.encode()))
    return file.getvalue()


def arrow(frame):
    table = pa.table(frame)
    with pa.ipc.new_file(file := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


ONE, STEPS = VALUES[:1], range(1, 37)
MONTH_NAMES = list(MONTHS[:12].strftime("%b"))
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember".split()  # noqa: SIM905
ROWS = [[t, a, b] for t, a, b in zip(MONTHS, A, B, strict=True)]
INDICATOR = (
    '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
    f'"Country Name","Country Code","Indicator Name","Indicator Code",{across("{}", YEARS)},\n'
    f'"Avon","AVO","Kites, total","KI.TOT",{across("{}", A)},\n'
    f'"Brent","BRE","Kites, total","KI.TOT",{across("{}", B)},\n'
)

DOWNLOADS = {
    # A row for each series
    **{
        f"headings {form}": Download(
            f"{corner},{across(form, range(first, first + 36))}\n"
            f"K1,{across('{}', A)}\nK2,{across('{}', B[:30])}\n",
            values=holed(np.s_[1, 30:]),
            times=None,
        )
        for corner, form, first in [
            ("V1", "V{}", 2),
            ("id", "t{}", 1),
            ("series", "{}", 0),
            ("", "X{}", 1),
            ("item", "Week {}", 1),
            ("name", "period_{:02}", 1),
        ]
    },
    "days under several ids": Download(
        f"id,item_id,store_id,{across('d_{}', STEPS)}\n"
        f"k_1,k,1,{across('{}', A)}\nk_2,k,2,{across('{}', B)}\n",
        times=STEPS,
    ),
    "rows without a header": Download(f"K1,{across('{}', A)}\nK2,{across('{}', B)}\n", times=None),
    "rows of many lengths": Download(
        "".join(f"K{k},{across('{}', A[: 8 + 7 * k])}\n" for k in range(5)),
        values=np.where(np.arange(36) < 8 + 7 * np.arange(5)[:, None], A, np.nan),
        times=None,
    ),
    "years under metadata": Download(INDICATOR, times=YEARS),
    "years with codes, and a footer": Download(
        f"Country Name,Country Code,{across('{0} [YR{0}]', YEARS)}\nAvon,AVO,..,{across('{}', A[1:])}\n"
        f"Brent,BRE,{across('{}', B)}\n,,\n,,\nData from database: Kites,,\nLast Updated: 06/28/2024,,\n",
        values=holed((0, 0)),
        times=YEARS,
    ),
    "years with a letter": Download(
        f"Area,Item,{across('Y{}', YEARS)}\nAvon,Oats,{across('{}', A)}\nBrent,Oats,{across('{}', B)}\n",
        times=YEARS,
    ),
    "years as R names them": Download(
        f"land,{across('X{}', YEARS)}\nAvon,{across('{}', A)}\nBrent,{across('{}', B)}\n", times=YEARS
    ),
    "days beside a place": Download(
        f"Province,Country,Lat,Long,{across('{0.month}/{0.day}/{0:%y}', MONTHS)}\n"
        f",Avon,33.9,67.7,{across('{}', A)}\nEast,Brent,41.1,20.1,{across('{}', B)}\n"
    ),
    "units under the years": Download(
        f"land,{across('{}', YEARS)}\n{',%' * 36}\nAvon,{across('{}', A)}\nBrent,{across('{}', B)}\n",
        times=YEARS,
    ),
    "an empty first series": Download(
        f"land,{across('{}', YEARS)}\nAvon{',' * 36}\nBrent,{across('{}', B)}\n",
        values=holed(0),
        times=YEARS,
    ),
    "an empty last series": Download(
        f"land,{across('{}', YEARS)}\nAvon,{across('{}', A)}\nBrent{',' * 36}\n",
        values=holed(1),
        times=YEARS,
    ),
    "an empty column": Download("date,Avon,Brent\n" + lines("{t:%F},,{b}"), values=holed(0)),
    "totals in the header": Download(
        f"town,{across('{:%Y-%m}', MONTHS)},2018,2019,2020\n"
        f"Avon,{across('{}', A)},1400,1410,1420\nBrent,{across('{}', B)},4000,4100,4200\n"
    ),
    "years above months": Download(
        f",{across('{}' + ',' * 11, [2018, 2019, 2020])}\ntown,{across('{}', MONTH_NAMES * 3)}\n"
        f"Avon,{across('{}', A)}\nBrent,{across('{}', B)}\n"
    ),
    # Flags and marks
    "flags, newest first": Download(
        f"unit,geo\\time\t{across('{:%YM%m} ', MONTHS[::-1], chr(9))}\n"
        f"NR,AV\t{A[-1]} ep\t{across('{} ', A[-2:0:-1], chr(9))}\t: c\n"
        f"NR,BR\t{B[-1]} p\t{across('{} b', B[-2::-1], chr(9))}\n",
        values=holed((0, 0)),
    ),
    **{
        f"flag {flag}": Download("month,rate\n" + lines("{t:%Y-%m},{x}")[:-1] + flag + "\n", values=ONE)
        for flag in (" (P)", "(r)", "*", " [note 3]", "E", " r", "#", " †", " (1)", "ᵖ", " pe", "A")
    },
    "flagged dates": Download(
        "month,rate\n" + lines("{t:%Y %b},{x}").replace("2020 Dec", "2020 Dec [p]"), values=ONE
    ),
    "a column of flags": Download(
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + lines("KIT(1.0),14/06/24 23:00:00,M,{name},{t:%Y-%m},{x},", (0, 1))[:-1]
        + "p\n"
    ),
    "a flag in front": Download(CLEAN.replace(f",{B[35]}\n", f",r {B[35]}\n")),
    **{
        f"mark {mark}": Download(CLEAN.replace(f",{B[7]}\n", f",{mark}\n"), values=holed((1, 7)))
        for mark in ("***", "…", "--", "/", "(-)", "[x]", "(NA)", ". . .", "_")
    },
    "a column of ids among codes": Download(
        '"REF_DATE","GEO","UOM","UOM_ID","SCALAR_ID","VECTOR","COORDINATE","VALUE","STATUS","DECIMALS"\n'
        + lines('"{t:%Y-%m}","{name}","Units","300","0","v10{row}","1.{row}","{x}","","1"', (0, 1))
    ),
    # Above the data
    "facts above the rows": Download(
        '"Title","Kites"\n"Code","K7"\n"Unit",""\n"Release date","14-05-2021"\n"Notes",\n'
        '"2018","9.1"\n"2019","9.2"\n"2018 Q1","3.3"\n"2018 Q2","3.4"\n' + lines('"{t:%Y %b}","{x}"').upper(),
        values=ONE,
    ),
    "comments with commas": Download(
        "# Kites, monthly, since 2018\n# Missing: -9.99, see 4.2\n#\nyear,month,decimal date,average\n"
        + lines("{t.year},{t.month},{t.year}.{t.month:02}17,{x}"),
        values=ONE,
    ),
    "names in a comment": Download(
        "# SOURCE: the office\n# TG : mean\n# STN,YYYYMMDD,   TG\n#\n" + lines("  260,{t:%Y%m%d},{x:7}"),
        "--value TG",
        ONE,
    ),
    "a row of formats": Download(
        "# gauge 0164\n#\nagency_cd\tsite_no\tdatetime\tflow\tflow_cd\n5s\t15s\t20d\t14n\t10s\n"
        + lines("US\t0164\t{t:%F}\t{x}\tA"),
        values=ONE,
    ),
    "prose above fixed widths": Download(
        "Avon (airport)\nLocation 507800E 176700N, Lat 51.479 Lon -0.449, 25m amsl\n"
        "Estimated data is marked with a * after the value.\n"
        "   yyyy  mm   tmax    rain\n              degC      mm\n"
        + lines("   {t.year}  {t.month:2}  {a:6}  {b:6}")[:-1]
        + "*  Provisional\n"
    ),
    "a list of properties": Download(
        "Title:               Kites sold\nSeries ID:           KITES\n"
        "Date Range:          2018-01-01 to 2020-12-01\n"
        "Last Updated:        2021-01-08 7:44 AM CST\n\nDATE        VALUE\n" + lines("{t:%F}  {x}"),
        values=ONE,
    ),
    "three rows of names": Download("Price,Close,Close\nTicker,AVO,BRE\nDate,,\n" + lines("{t:%F},{a},{b}")),
    "ten facts in a sheet": Download(
        book(
            Index=[["Time series workbook"], [], ["Kites; Avon", "A1", MONTHS[0], MONTHS[-1], 36]],
            Data1=[
                [None, "Kites ; Avon", "Kites ; Brent"],
                ["Unit", "000", "000"],
                ["Frequency", "Month", "Month"],
                ["Collection Month", 1, 1],
                ["Series Start", MONTHS[0], MONTHS[0]],
                ["No. Obs", 36, 36],
                ["Series ID", "A1", "A2"],
                *ROWS,
            ],
        )
    ),
    "numbers alone": Download(lines("{t.year};{t.month:02};{t.year}.{t.month:02}2;{a:6};{b:6}")),
    "a year in each row": Download(
        f"Land and ocean\nYear,{across('{}', MONTH_NAMES)},J-D,D-N,DJF,MAM,JJA,SON\n"
        + by_year("{},{},1.1,***,***,1.2,1.3,1.4"),
        values=ONE,
    ),
    "a year in each row, unnamed": Download(
        " 2018 2020\n" + by_year(" {}  {}", sep="  ") + "  -99.99\n Kite index\n from the office\n",
        values=ONE,
    ),
    "a year in each row, under numbers": Download(
        f"Jahr,{across('{:02}', range(1, 13))}\n" + by_year("{},{}"), values=ONE
    ),
    "years and months under other names": Download("Rok;Miesiąc;a;b\n" + lines("{t.year};{t.month};{a};{b}")),
    # Under the data
    "a rule and a copyright": Download(
        "Tabelle: 61111-0002\nIndex: Drachen, Monate;;\n;;Index\n;;2020=100\n"
        + "".join(f"{t.year};{GERMAN[t.month - 1]};{x}\n" for t, x in zip(MONTHS, A, strict=True)).replace(
            ".", ","
        )
        + "__________\n© Amt für Drachen, 2021\nStand: 14.01.2021 / 10:15:00\n",
        values=ONE,
    ),
    "a legend": Download(
        "date,Avon,Brent\n" + lines("{t:%F},{a},{b}") + "\nSpecial value\n:,not available\np,provisional\n"
    ),
    "numbered notes": Download(
        "date,Avon,Brent\n" + lines("{t:%F},{a},{b}") + '\nFootnotes:\n1,"Revised in 2019."\n2,"Rounded."\n'
    ),
    "notes under rows of series": Download(
        f"Geography,{across('{:%B %Y}', MONTHS)}\nAvon,{across('{}', A)}\nBrent,{across('{}', B)}\n\n"
        'Symbol legend:\nE,use with caution\n\nFootnotes:\n1,"Rounded."\nHow to cite: Table 14-10-0287\n'
    ),
    "a count of rows": Download(CLEAN + "\n(72 rows affected)\n"),
    "a table of years under the months": Download(
        "This file was made from the 202012 database.\n\n,Avon,Brent\n"
        + lines("{t:%Y%m},{a:8},{b:8}")
        + "\n Annual: January-December\n,Avon,Brent\n  2018, 1.5, 2.5\n  2019, 1.6, 2.6\n  2020, 1.7, 2.7\n"
        "\nCopyright 2021 The office\n"
    ),
    # Totals among the months
    **{
        f"totals {total}": Download(header + "\n" + with_totals(month, total), values=ONE)
        for header, month, total in [
            ("series_id,year,period,value", "K,{t.year},M{t:%m},{x}", "K,{},M13,99.5"),
            ("MSN,YYYYMM,Value", "K,{t:%Y%m},{x}", "K,{}13,1400.5"),
            ("year,month,sales", "{t.year},{t:%B},{x}", "{},Total,1400.5"),
            ("year,month,sales", "{t.year},{t.month},{x}", "{},Annual,1400.5"),
            ("year,month,sales", "{t.year},{t.month},{x}", "{},,1400.5"),
            ("period,sales", "{t:%b %Y},{x}", "Total {},1400.5"),
            ("period,sales", "{t:%F},{x}", "{},1400.5"),
        ]
    },
    **{
        f"months under {year}": Download(
            "Period,sales\n"
            + "".join(year.format(t.year) * (t.month == 1) + f"{t:%B},{x}\n" for t, x, _ in ROWS),
            values=ONE,
        )
        for year in ("{},1400.5\n", "{},\n", "{} ")
    },
    "October as .1": Download("Date,P\n" + lines("{t:%Y.%m},{x}").replace(".10,", ".1,"), values=ONE),
    "the middles of months": Download(
        "".join(f"{t.year + (t.month - 0.5) / 12:.3f} {a} {b}\n" for t, a, b in ROWS)
    ),
    # Ids and counters
    "a station before its dates": Download("STATIONS_ID;MESS_DATUM;a;b\n" + lines("44;{t:%Y%m%d};{a};{b}")),
    "a total without a name": Download(
        "nation;region;period;total\n" + lines("All;{name};{t:%YM%m};{x}", (0, 1)).replace("Avon", "")
    ),
    "ids only in their first rows": Download(
        "town,date,sales\n" + "".join(name + lines(",{t:%F},{x}", (row,)) for row, name in enumerate(NAMES))
    ),
    **{
        f"a counter {name}": Download(f"{name},date,Avon,Brent\n" + lines("{k},{t:%F},{a},{b}"))
        for name in ("#", "Sr. No.", "Lfd. Nr.", "rowid")
    },
    "a counter at the end": Download("date,Avon,Brent,Row\n" + lines("{t:%F},{a},{b},{k}")),
    # Sheets
    "a sheet of contents first": Download(
        book(
            Contents=[["Kites"], ["Version", 2.1], *([k, f"Table {k}"] for k in range(1, 12))],
            Structure=[["Dimension", "Label"], *(["Time", year] for year in YEARS)],
            Monthly=[["Kites"], [], ["date", *NAMES], *ROWS, [], ["Special value"], [":", "not available"]],
        )
    ),
    "flags in columns of their own": Download(
        book(
            Data=[
                ["Data extracted on 14/06/2024"],
                [],
                ["TIME", *(cell for t in MONTHS for cell in (f"{t:%Y-%m}", None))],
                ["GEO (Labels)"],
                ["Avon", *(cell for x in A for cell in (x, None))],
                ["Brent", *(cell for x in B for cell in (x, "p"))],
                [],
                ["Available flags:"],
                ["p", "provisional"],
            ]
        )
    ),
    # Wrappers
    "zip": Download(zipped({"__MACOSX/._a.csv": "x", "README.txt": "Kites", "out/a.csv": CLEAN})),
    "zip with metadata": Download(
        zipped({"Metadata_Country.csv": "a,b\n", "API.csv": INDICATOR}), times=YEARS
    ),
    "a zipped workbook": Download(zipped({"a.xlsx": book(Data=[["date", *NAMES], *ROWS])})),
    "tar.gz": Download(gzip.compress(tarred("a.csv", CLEAN), mtime=0)),
    "bz2": Download(bz2.compress(CLEAN.encode())),
    "xz": Download(lzma.compress(CLEAN.encode())),
    "zstd": Download(pa.compress(CLEAN.encode(), "zstd", asbytes=True)),
    "arrow": Download(arrow(LONG)),
    "parquet with lists": Download(LONG.assign(tags=[["a"]] * 72, meta=[{"k": 1}] * 72).to_parquet()),
    # JSON
    **{
        f"json {orient}": Download(LONG.to_json(orient=orient, date_format="iso"))
        for orient in ("records", "columns", "split", "index", "table", "values")
    },
    "json lines": Download("\n".join(map(json.dumps, RECORDS))),
    "json in a fence": Download(f"```json\n// sales\n{json.dumps(RECORDS, indent=1)}\n```\n"),
    "json lists": Download(json.dumps(TEXT.to_dict("list"), indent=1)),
    "json milliseconds": Download(
        json.dumps([row | {"date": t.value // 10**6} for row, t in zip(RECORDS, LONG.date, strict=True)])
    ),
    "json times in digits": Download(
        json.dumps(
            [row | {"date": int(f"{t:%Y%m%d%H%M}")} for row, t in zip(RECORDS, LONG.date, strict=True)]
        )
    ),
    "json in an answer": Download(
        json.dumps(
            {
                "count": 36,
                "observations": [
                    {"asof": "2021-05-01", "date": f"{t:%F}", "value": str(x)} for t, x, _ in ROWS
                ],
            }
        ),
        values=ONE,
    ),
    "json after a page": Download(
        json.dumps(
            [
                {"page": 1},
                [
                    {
                        "town": {"id": r["town"]},
                        "date": r["date"],
                        "value": r["sales"],
                        "tags": [],
                        "decimal": 1,
                    }
                    for r in RECORDS
                ],
            ]
        )
    ),
    "json series by series": Download(
        json.dumps(
            {
                "series": [
                    {
                        "id": name,
                        "data": [
                            {"year": t.year, "period": f"M{t:%m}", "value": x}
                            for t, x in zip(MONTHS, own, strict=True)
                        ],
                    }
                    for name, own in zip(NAMES, (A, B), strict=True)
                ]
            }
        )
    ),
}
