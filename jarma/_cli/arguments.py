"""The flags of the three commands."""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from jarma import __version__
from jarma._cli.console import UsageError

_EXIT_CODES = """exit codes:
  0  done                                3  done, but some series failed
  1  a file cannot be read or written    4  done, but every series failed
  2  the command line is wrong          70  a fault in jarma"""
_TRANSFORMS = ("log", "boxcox", "auto")
MODEL_FLAGS = (
    *("order", "seasonal_order", "period", "mean", "transform", "holidays", "calendar", "exog", "freq"),
    *("outliers", "pool"),
)  # A saved fit has its own.
CHOOSING_FLAGS = ("criterion", "preset", "combine")  # They have no use with --order.
_FILE = "CSV, TSV, JSON, Excel or Parquet, perhaps compressed; - for standard input"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A short form that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, allow_abbrev=False, formatter_class=formatter, epilog=_EXIT_CODES)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Take --bounds -5,5 as --bounds=-5,5. A value that starts with a dash would pass for a flag."""
        takes_value = {flag: action.nargs != 0 for action in self._actions for flag in action.option_strings}
        words: list[str] = []
        for word in args:
            dashed = word.startswith("-") and word.partition("=")[0] not in (*takes_value, "--")
            if dashed and words and takes_value.get(words[-1]):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see '{self.prog} --help'")


def _wrong(wanted: str, text: str) -> argparse.ArgumentTypeError:
    return argparse.ArgumentTypeError(f"expected {wanted}, got {text!r}")


def _positive(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < 1:
        raise _wrong("a whole number from 1", text)
    return int(text)


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise _wrong("a whole number from 0", text)
    return int(text)


def _orders(example: str, *sizes: int) -> Callable[[str], tuple[int, ...]]:
    def read(text: str) -> tuple[int, ...]:
        parts = re.split(r"\s*,\s*|\s+", text.strip("()[] "))
        if len(parts) not in sizes or not all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
            raise _wrong(f"whole numbers such as {example}", text)
        return tuple(map(int, parts))

    return read


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _levels(text: str) -> list[float]:
    levels = [_number(part.strip().removesuffix("%")) for part in text.split(",")]
    if not all(1 <= level < 100 for level in levels):
        raise _wrong("percentages from 1 to below 100, such as 80,95", text)
    return [int(level) if level.is_integer() else level for level in levels]


def _bounds(text: str) -> list[float | None]:
    sides = [None if part.strip().lower() in ("", "none") else _number(part) for part in text.split(",")]
    if len(sides) != 2 or any(side is not None and math.isnan(side) for side in sides):
        raise _wrong("LOW,HIGH, such as 0,100, or 0, for no upper bound", text)
    return sides


def _periods(text: str) -> int | tuple[float, ...]:
    """One whole period, or those that only a chosen model can take."""
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)?( *, *[0-9]+(\.[0-9]+)?)*", text) or text.isdigit():
        return _positive(text)
    return tuple(map(float, text.split(",")))


def _transform(text: str) -> str | float:
    if text not in _TRANSFORMS and not math.isfinite(_number(text)):
        raise _wrong("log, boxcox, auto or a Box-Cox lambda", text)
    return text if text in _TRANSFORMS else float(text)


def _delimiter(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}.get(text, text)
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
        raise _wrong("one character, tab or space", text)
    return mark


def _encoding(text: str) -> str:
    try:
        "x".encode(text)
    except (LookupError, ValueError):
        raise _wrong("an encoding such as utf-8, cp1252 or cp1251", text) from None
    return text


def _zone(text: str) -> str:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        raise _wrong("a time zone such as Europe/Berlin", text) from None


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "model", "Without --order, a model is chosen for each series."
    ).add_argument
    add("--order", type=_orders("0,1,1", 3), metavar="p,d,q")
    add(
        "--seasonal-order",
        type=_orders("0,1,1,12", 3, 4),
        action="append",
        metavar="P,D,Q,s",
        help="s may be left to --period; repeat it for several seasons",
    )
    add(
        "--pool", choices=("full", "partial"), help="with --order: estimate the series' coefficients together"
    )
    add(
        "--period",
        type=_periods,
        metavar="S",
        help="steps in a season, as 12, 52.18 or 24,168; 1 for none (default: by the dates)",
    )
    add("--mean", action=argparse.BooleanOptionalAction, help="fit a mean, or after a difference a drift")
    add("--transform", type=_transform, metavar="T", help="log, boxcox, auto (log or none), or a lambda")
    add("--holidays", metavar="CODE", help="a country or region, as US or DE-BY, or a file of named dates")
    switch = argparse.BooleanOptionalAction
    add("--calendar", action=switch, help="trading days, Easter, the local clock, week 53")
    add("--outliers", action=switch, help="find and allow for spikes, temporary changes and shifts")
    add("--criterion", choices=("aicc", "aic", "bic", "hqic"), help="for choosing a model (default: aicc)")
    add("--preset", choices=("accurate",), help="the best forecast: a robust combination of varied models")
    add("--combine", action="store_true", help="average the forecasts of the good models")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    about = "Columns are found where that is unambiguous. Put commas between several."
    add = parser.add_argument_group("columns", about).add_argument
    add("--id", action="append", metavar="COL", help="tells the series apart; '' for none")
    add("--time", action="append", metavar="COL", help="dates or numbers; '' to go by the order of the rows")
    add("--value", action="append", metavar="COL", help="the values to model")
    add("--exog", action="append", metavar="COL", help="regressors")
    add = parser.add_argument_group("file", "Needed only where a file does not tell.").add_argument
    add("--freq", metavar="F", help="the calendar: 15min, h, D, B (business days), W, M, Q, Y, ...")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/03")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="one character, tab or space")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1252")
    add("--timezone", type=_zone, metavar="ZONE", help="of the times, such as Europe/Berlin")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--member", metavar="NAME", help="the file to read from an archive")
    add("--skip-rows", type=_count, metavar="N", help="rows above the header")
    add("--skip-footer", type=_count, metavar="N", help="rows under the table")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="MARK",
        help="marks a missing value; repeat for more",
    )
    add("--empty-rows", choices=("gap", "skip"), help="what an empty row means where there are no dates")


def _add_output(parser: argparse.ArgumentParser, keeps_fit: bool) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".csv, .tsv, .xlsx or .parquet (default: CSV on standard output)",
    )
    add("--plot", metavar="FILE", help="a picture: .png, .svg or .pdf")
    if keeps_fit:
        add("--report", metavar="FILE", help="one HTML page: forecasts, accuracy, what needs a look")
        add("--outliers-to", metavar="FILE", help="write the outliers as a table; implies --outliers")
        add("--save", metavar="FILE", help="save the fit, for --load or jarma.load")
    add("-q", "--quiet", action="store_true", help="no notes: only warnings and errors")
    add("--debug", action="store_true", help="show the traceback of an error")


def _command(
    commands: argparse._SubParsersAction[_Parser], name: str, summary: str, usage: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=summary, description=f"{summary.capitalize()}.", prog=f"jarma {name}"
    )
    parser.usage = f"jarma {name} {usage} [options]"
    parser.add_argument("file", nargs=None if name == "backtest" else "?", metavar="FILE", help=_FILE)
    if name != "fit":
        parser.add_argument("--horizon", type=_positive, required=True, metavar="H", help="steps ahead")
        parser.add_argument("--level", type=_levels, action="extend", metavar="L", help="default: 80,95")
        parser.add_argument("--bounds", type=_bounds, metavar="LOW,HIGH", help="such as 0,100, or 0, alone")
    if name != "backtest":
        add = parser.add_argument_group(
            "a saved fit", "FILE then holds new data, and may be left out."
        ).add_argument
        add("--load", metavar="FIT", help="start from this fit")
        add("--refit", action="store_true", help="estimate its coefficients again")
    return parser


def build() -> argparse.ArgumentParser:
    parser = _Parser(prog="jarma", description="ARIMA forecasts for one series or thousands.")
    parser.add_argument("--version", action="version", version=f"jarma {__version__}")
    parser.set_defaults(
        level=None, load=None, refit=False, future=None, report=None, save=None, outliers_to=None
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    forecast = _command(commands, "forecast", "forecast each series of a file", "FILE --horizon H")
    forecast.add_argument("--future", metavar="FILE", help="the regressors of the steps ahead")
    on_dask = "run on Dask, from Parquet: a scheduler's address, or local to start a cluster"
    forecast.add_argument("--scheduler", metavar="ADDRESS", help=on_dask)
    fit = _command(commands, "fit", "fit each series and print its model", "FILE")
    fit.add_argument("--coefficients", action="store_true", help="print a row for each coefficient")
    backtest = _command(commands, "backtest", "measure forecasts against the past", "FILE --horizon H")
    add = backtest.add_argument
    add("--windows", type=_positive, default=1, metavar="N", help="how many origins (default: 1)")
    add("--step", type=_positive, metavar="N", help="steps between origins (default: H)")
    add("--no-refit", action="store_true", help="estimate at the first origin only")
    rows = ("series", "horizon", "both", "all")
    add("--by", choices=rows, default="series", help="what a row of errors is for (default: series)")
    for command in (forecast, fit, backtest):
        _add_model(command)
        _add_reading(command)
        _add_output(command, keeps_fit=command is not backtest)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    args = build().parse_args(argv)
    args.level = list(dict.fromkeys(args.level or (80, 95)))
    if args.file is None and args.load is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError(f"name the FILE to read; see 'jarma {args.command} --help'")
        args.file = "-"
    _check_together(args)
    return args


def _check_together(args: argparse.Namespace) -> None:
    def given(*names: str) -> list[str]:
        values = {name: getattr(args, name) for name in names if name != "combine" or args.combine}
        return ["--" + name.replace("_", "-") for name, value in values.items() if value is not None]

    choosing = given(*CHOOSING_FLAGS)
    model = given(*MODEL_FLAGS) + choosing
    if args.load and model:
        raise UsageError(f"{model[0]} cannot change a saved fit; leave out one of it and --load")
    if args.refit and not (args.load and args.file):
        raise UsageError("--refit needs --load, and a FILE of new data")
    if args.order and choosing:
        raise UsageError(f"{choosing[0]} is for models that jarma chooses; leave out one of it and --order")
    if args.order and isinstance(args.period, tuple):
        raise UsageError("with --order, --period is one whole number; repeat --seasonal-order for several")
    if args.pool and not args.order:
        raise UsageError("--pool needs --order, since the series must share one model")
    if args.seasonal_order and not args.order:
        raise UsageError("--seasonal-order needs --order; or give only --period, and the model is chosen")
    if args.period and args.seasonal_order and args.seasonal_order[0][3:] not in ((), (args.period,)):
        raise UsageError("--period differs from the last number of --seasonal-order; give one of them")
    if args.future and not (args.exog or args.load):
        raise UsageError("--future needs --exog, to name the regressors")
    if args.file == args.future == "-":
        raise UsageError("only one of FILE and --future can be standard input")
