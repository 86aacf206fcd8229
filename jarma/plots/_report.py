"""One self-contained HTML page about a fit."""

from __future__ import annotations

import os
from base64 import b64encode
from collections import Counter
from hashlib import sha256
from importlib.resources import files
from io import BytesIO
from string import ascii_letters, digits
from typing import NamedTuple, cast

import jinja2
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from jarma._atomic import atomic_write
from jarma._checks import whole_number
from jarma._door import state_of
from jarma._results import display
from jarma._results.diagnosis import Diagnosis
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast
from jarma._version import __version__
from jarma.plots import _canvas as draw
from jarma.plots._diagnostics import Residuals, residual_acf, residual_path
from jarma.plots._forecast import fan
from jarma.plots._inputs import checked, times_of

_MOST_PICTURES = 500
_TALLY_ROWS = 8
# A sparkline is a character for each of so many points, which keeps 10,000 of them under a megabyte.
_PAST, _AHEAD, _HEIGHTS = 60, 24, digits + ascii_letters


def report(
    fit: Fit,
    path: str | os.PathLike[str],
    forecast: Forecast | None = None,
    *,
    title: str = "ARIMA report",
    max_series: int = 12,
) -> None:
    """Write an HTML page: an overview, the worst series with advice and pictures, and a table of all.

    The page needs no other file and no network. `path` is replaced only once the page is whole.

    Args:
        fit: From `jarma.fit` or `jarma.auto`.
        path: The file to write.
        forecast: From `fit.forecast`, to draw after each series.
        title: The page's heading.
        max_series: How many series get advice and pictures, in the order of `fit.diagnose()`.
    """
    checked(fit, Fit, "fit", "jarma.fit or jarma.auto")
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of the file to write, not {type(path).__name__}")
    max_series = whole_number(max_series, "max_series", 0, _MOST_PICTURES)
    if forecast is not None:
        checked(forecast, Forecast, "forecast", "Fit.forecast")
        mine, theirs = state_of(fit).sample.values, state_of(forecast).sample.values
        if not np.array_equal(mine.offsets, theirs.offsets) or not np.array_equal(
            mine.values, theirs.values, equal_nan=True
        ):
            raise ValueError("forecast is of other data than fit; pass fit.forecast(horizon)")
    with atomic_write(path) as file:
        file.write(_page(fit[:], forecast, str(title), max_series).encode(errors="replace"))


def _page(fit: Fit, forecast: Forecast | None, title: str, max_series: int) -> str:
    """`fit` has a series axis, even for one series."""
    diagnosis, total = fit.diagnose(), len(fit)
    order, troubled = diagnosis.worst_first, int(np.count_nonzero(~diagnosis.ok))
    findings = _findings(diagnosis)
    models = np.where(fit.ok, fit.model, "none")
    # The page is the same whatever style its maker's Matplotlib has.
    with matplotlib.style.context("default"):
        cards = [_card(diagnosis, forecast, order[rank], rank) for rank in _featured(fit, max_series)]
    bad, sound = [c for c in cards if c.rank < troubled], [c for c in cards if c.rank >= troubled]
    remarks = [message or ", ".join(names) for message, names in zip(_failures(fit), findings, strict=True)]
    script = files(__package__).joinpath("report.js").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["thousands"] = "{:,}".format
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8")).render(
        title=title,
        facts=_facts(fit, forecast),
        total=total,
        tiles=[
            ("series", total, False),
            ("passed the checks", total - troubled, False),
            ("suspect", np.count_nonzero(diagnosis.verdict == "suspect"), True),
            ("too short to check", np.count_nonzero(diagnosis.verdict == "too_short"), True),
            ("not fitted", np.count_nonzero(~fit.ok), True),
        ],
        tallies=[
            ("Status", Counter(np.ravel(fit.status).tolist()).most_common()),
            ("Finding", Counter(name for names in findings for name in names).most_common()),
            # Mixtures count under their chief member, whatever the number of others.
            ("Model", _commonest(state_of(fit).models.names()[fit.ok].tolist())),
        ],
        sections=[
            {"anchor": "attention", "heading": "Needs attention", "cards": bad, "total": troubled},
            {"anchor": "sound", "heading": "Passes the checks", "cards": sound, "total": total - troubled},
        ],
        has_forecast=forecast is not None,
        table=_table(fit, forecast, order, [models.tolist(), np.ravel(fit.status).tolist(), remarks]),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _featured(fit: Fit, count: int) -> list[int]:
    """The ranks that get a card. Failures rank first, but leave two thirds of the cards to the rest."""
    failed = int(np.count_nonzero(~fit.ok))
    shown = min(failed, max(-(-count // 3), count - (len(fit) - failed)))
    return [*range(shown), *range(failed, len(fit))][:count]


def _failures(fit: Fit) -> list[str]:
    """Why each series has no fit, without the mend; empty if it has one."""
    return np.where(fit.ok, "", [message.partition(";")[0] for message in fit.message]).tolist()


def _findings(diagnosis: Diagnosis) -> list[list[str]]:
    """The names of each series' problems."""
    findings: list[list[str]] = [[] for _ in range(len(diagnosis))]
    for name, found in (
        diagnosis.problems | {"too_short_to_check": diagnosis.verdict == "too_short"}
    ).items():
        for row in np.flatnonzero(found):
            findings[row].append(name.replace("_", " "))
    return findings


def _commonest(names: list[str]) -> list[tuple[str, int]]:
    tally = Counter(names).most_common()
    if len(tally) <= _TALLY_ROWS:
        return tally
    rest = tally[_TALLY_ROWS - 1 :]
    return [*tally[: _TALLY_ROWS - 1], (f"{len(rest):,} other models", sum(count for _, count in rest))]


def _facts(fit: Fit, forecast: Forecast | None) -> list[str]:
    sample, transform = state_of(fit).sample, state_of(fit).recipe.transform
    low, high = sample.extent.count.min(), sample.extent.count.max()
    facts = [f"{low:,} points a series" if low == high else f"{low:,} to {high:,} points a series"]
    if sample.labels.calendar.style.dated:
        facts.append(str(sample.labels.calendar))
    if transform is not None:
        facts.append(
            {0.0: "in logs", "boxcox": "Box-Cox transform", "auto": "in logs where they fit better"}.get(
                transform, f"Box-Cox λ = {transform}"
            )
        )
    if sample.exog_names:
        facts.append(f"regressors {', '.join(sample.exog_names)}")
    if forecast is not None:
        facts.append(f"horizon {forecast.horizon:,}")
    return [*facts, f"jarma {__version__}"]


class _Card(NamedTuple):
    """What report.html shows of a featured series."""

    rank: int
    name: str
    facts: list[str]
    findings: list[str]
    picture: str | None


def _card(diagnosis: Diagnosis, forecast: Forecast | None, row: int, rank: int) -> _Card:
    found = diagnosis[row]
    one, advice = Fit(state_of(found)), cast(list[str], found.advice)
    facts = [str(one.model)] * one.ok + [
        f"status {one.status}",
        f"{state_of(one).sample.extent.count[0]:,} points",
    ]
    if one.ok and one.status != "perfect":
        pairs = zip(one.param_names, one.params, strict=True)
        facts += [f"{name} {display.cell(value)}" for name, value in pairs if value != 0]
        message = str(one.message)
        advice = advice + [f"{message[:1].upper()}{message[1:]}."] * bool(message)
    picture = _picture(one, None if forecast is None else forecast[row])
    return _Card(rank, one.ids[0], facts, advice, picture)


def _picture(one: Fit, forecast: Forecast | None) -> str | None:
    """A PNG in base 64. It holds no user's text, so no id can lack a glyph in Matplotlib's fonts."""
    sample = state_of(one).sample
    if not np.isfinite(sample.values[0]).any():
        return None
    # Fixed margins, since a layout engine would draw everything twice.
    figure, residuals = Figure((12, 3.4 if one.ok else 2.2)), Residuals.of(one)
    grid = figure.add_gridspec(2, 2, left=0.06, right=0.99, top=0.89, bottom=0.13, width_ratios=(3, 2))
    grid.update(wspace=0.1, hspace=0.62)
    main = draw.tidy(figure.add_subplot(grid[:, :] if residuals.lacking else grid[:, 0]))
    if forecast is not None and one.ok:
        fan(main, forecast)
        draw.legend(main, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    else:
        draw.trace(main, times_of(sample.labels, 0, len(sample.values[0])), sample.values[0])
    if not residuals.lacking:
        path, acf = (draw.tidy(figure.add_subplot(grid[i, 1])) for i in range(2))
        residual_path(path, residuals)
        draw.title(path, "Standardised residuals")
        residual_acf(acf, residuals, residuals.lags)
    png = BytesIO()
    figure.savefig(png, format="png", dpi=125, metadata={"Software": None})
    return b64encode(png.getvalue()).decode()


def _table(
    fit: Fit, forecast: Forecast | None, order: np.ndarray, columns: list[list[str]]
) -> dict[str, object]:
    """The rows for report.js. Each distinct text of `columns` is stored once."""
    texts: dict[str, int] = {}
    model, status, findings = ([texts.setdefault(text, len(texts)) for text in column] for column in columns)
    ahead = np.zeros((len(fit), 0)) if forecast is None else np.atleast_2d(forecast.mean)[:, :_AHEAD]
    points = state_of(fit).sample.extent.count.tolist()
    rows = list(zip(fit.ids, model, status, points, findings, _sketches(fit, ahead), strict=True))
    return {
        "rows": [rows[i] for i in order],
        "texts": list(texts),
        "heights": _HEIGHTS,
        "ahead": ahead.shape[1],
    }


def _sketches(fit: Fit, ahead: np.ndarray) -> list[str]:
    """The latest values of each series and then `ahead`, each as one of `_HEIGHTS`, with "-" for a gap."""
    series = state_of(fit).sample.values
    latest = series.window(np.maximum(series.lengths - _PAST, 0), series.lengths)
    width = max(latest.lengths.max(), 1)
    past = np.full((len(series), width), np.nan)
    past[np.arange(width) >= width - latest.lengths[:, None]] = latest.values
    values = np.hstack([past, ahead]) / 2  # Halved, no range overflows.
    values[np.isinf(values)] = np.nan
    low, high = (extreme.reduce(values, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
    flat = high - low <= 1e-12 * np.abs(high)
    share = np.divide(values - low, high - low, out=0 * values + 0.5, where=~flat)
    heights = np.nan_to_num(np.rint(share * (len(_HEIGHTS) - 1)), nan=len(_HEIGHTS)).astype(int)
    return np.array([*_HEIGHTS, "-"])[heights].view(f"U{values.shape[1]}").ravel().tolist()
