"""The data of every series for the page's scripts: JSON, compressed, and within a budget."""

from __future__ import annotations

import json
import zlib
from base64 import b64encode
from collections.abc import Iterator
from math import isfinite

import numpy as np

from jarma._report import marks
from jarma._report.notes import Note, remarks
from jarma._report.record import Record
from jarma._report.review import Review
from jarma._report.wording import dates, steps
from jarma._results.diagnosis import Diagnosis
from jarma._results.fit import Fit
from jarma._results.forecast import positions_of

_NUMBERS = 2_200_000  # for all pictures. Each takes 2 to 3 bytes of the page.
_MOST_PAST, _MOST_AHEAD = 1500, 1000
_SOME_PAST, _LEAST_PAST, _LEAST_AHEAD = 48, 24, 6
_GRAIN = 1e-3  # of the range or the size of a series: what its numbers are rounded to, at most
_EXACT = 2.0**51  # JavaScript adds such whole numbers without error.

Entry = dict[str, object]


def packed(
    found: Review, fit: Fit, diagnosis: Diagnosis, record: Record, notes: dict[int, Note], cards: np.ndarray
) -> tuple[str, list[str]]:
    """The data in base 64, and sentences on what they leave out. The series with `cards` have no budget."""
    sample, forecast = found.state.sample, found.forecast
    levels, horizon = (sorted(forecast.level), forecast.horizon) if forecast else ([], 0)
    each, per_step, most = _NUMBERS // len(sample), 2 + 2 * len(levels), min(horizon, _MOST_AHEAD)
    ahead = min(max((each - _SOME_PAST) // per_step, _LEAST_AHEAD), most)
    past = min(max(each - ahead * per_step, _LEAST_PAST), _MOST_PAST)

    series = list(_facts(found, fit, diagnosis, record, notes))
    axes: dict[tuple[int, ...], int] = {}
    rest = np.setdiff1d(np.arange(len(sample)), cards)
    for rows, *size in ((cards, _MOST_PAST, most), (rest, past, ahead)):
        for row, picture in zip(rows, _pictures(found, rows, axes, *size) if len(rows) else (), strict=True):
            series[row] |= picture
    data = {
        "series": series,
        "order": found.triage.worst_first.tolist(),
        "levels": levels,
        "horizon": horizon,
        "tests": [name.replace("_", " ") for name in diagnosis.tests],
        "terms": fit.param_names,
        **_time_axes(found, list(axes)),
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)

    left_out, calendar, lengths = [], sample.labels.calendar, sample.values.lengths
    if lengths[rest].max(initial=0) > past or lengths.max() > _MOST_PAST:
        more = f", or {_MOST_PAST:,} for the series shown open" * (past < _MOST_PAST and bool(len(cards)))
        left_out.append(
            f"To keep this file small, pictures show at most the last {steps(past, calendar)}{more}."
        )
    if ahead < horizon:
        left_out.append(
            f"The table's series have only the first {steps(ahead, calendar)} of their forecasts."
        )
    left_out.append("Numbers are rounded to about four digits.")
    return b64encode(zlib.compress(text.encode())).decode(), left_out


def _facts(
    found: Review, fit: Fit, diagnosis: Diagnosis, record: Record, notes: dict[int, Note]
) -> Iterator[Entry]:
    problems = {name.replace("_", " "): np.ravel(has).tolist() for name, has in diagnosis.problems.items()}
    columns = {
        "name": fit.ids,
        "model": np.where(fit.ok, fit.model, "").tolist(),
        "status": np.ravel(fit.status).tolist(),
        "remark": remarks(found.state),
        "flagged": found.triage.flagged.tolist(),
        "mae": _rounded(record.mae.T, 3),
        "percent": _rounded(record.percent.T, 3),
        "mase": _rounded(record.mase.T, 3),
        "pvalues": _rounded(np.column_stack([test.pvalue for test in diagnosis.tests.values()]), 2),
        "params": _rounded(fit.params, 3),
    }
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        entry: Entry = dict(zip(columns, values, strict=True))
        yield entry | {
            "findings": [name for name, has in problems.items() if has[row]],
            "note": notes.get(row),
        }


def _rounded(matrix: np.ndarray, digits: int) -> list[list[float | None]]:
    return [[x and float(f"{x:.{digits}g}") if isfinite(x) else None for x in row] for row in matrix.tolist()]


def _pictures(
    found: Review, rows: np.ndarray, axes: dict[tuple[int, ...], int], past: int, ahead: int
) -> Iterator[Entry]:
    """The last `past` points of `rows`, and `ahead` forecasts. Their time axes join `axes`."""
    state, forecast, trial = found.state, found.forecast, found.trial
    values, labels = state.sample.observed, state.sample.labels
    length = np.minimum(values.lengths[rows], past)
    start = values.lengths[rows] - length
    history, bands = values.cut(rows, start, length, max(int(length.max()), 1)), []
    if forecast is not None:
        limits = (
            side[level] for level in sorted(forecast.level) for side in (forecast.lower, forecast.upper)
        )
        bands = [np.atleast_2d(band)[rows, :ahead] for band in (forecast.mean, *limits)]
    exponent = _exponents(history, whole=past == _MOST_PAST)
    past_steps, *band_steps = (_differences(matrix, exponent) for matrix in (history, *bands))
    tried = _differences(trial.bands[0, rows, -1], exponent) if trial else None
    later = np.zeros((len(rows), 0), int) if forecast is None else positions_of(forecast)[rows, :ahead]
    later = later - start[:, None]
    spikes, holidays = marks.outliers(state, rows, start), marks.holidays(state, rows, start, length, later)
    keys = np.column_stack(
        [labels.starts[rows] + start * labels.calendar.step, labels.anchors[rows], length, later]
    )
    for i, key in enumerate(keys.tolist()):
        yield {
            "axis": axes.setdefault(tuple(key), len(axes)),
            "exponent": int(exponent[i]),
            "history": past_steps[i][: length[i]],
            "bands": [band[i] for band in band_steps],
            "tried": tried[i] if tried else [],
            "origin": int(trial.origins[rows[i], -1] - start[i]) if trial else 0,
            "outliers": spikes[i],
            "holidays": holidays[i],
        }


def _exponents(history: np.ndarray, whole: bool) -> np.ndarray:
    """For each series the power of ten that it is counted in. With `whole`, no coarser than ones."""
    y = np.where(np.isfinite(history), history, np.nan)
    size = np.sort(np.where(y == 0, np.nan, np.abs(y)), axis=1)
    middle = size[np.arange(len(y)), np.maximum(np.isfinite(size).sum(1) - 1, 0) // 2]
    extent = np.fmax.reduce(y, axis=1) - np.fmin.reduce(y, axis=1)
    grain = _GRAIN * np.nan_to_num(np.fmin(middle, np.where(extent > 0, extent, np.nan)), nan=1)
    grain = np.fmax(np.minimum(grain, 1) if whole else grain, 1e-11 * np.fmax.reduce(size, axis=1))
    return np.floor(np.log10(np.maximum(grain, 1e-300))).astype(int)


def _differences(matrix: np.ndarray, exponent: np.ndarray) -> list[list[int | None]]:
    """Each row in its unit, as the steps from one value to the next, with None for a gap."""
    with np.errstate(all="ignore"):
        counts = np.rint(matrix / 10.0 ** exponent[:, None])
    seen = np.abs(counts) < _EXACT
    latest = np.maximum.accumulate(seen * np.arange(matrix.shape[1]), axis=1)
    held = np.take_along_axis(np.where(seen, counts, 0), latest, axis=1).astype(np.int64)
    return np.where(seen, np.diff(held, prepend=0).astype(object), None).tolist()  # type: ignore[call-overload]


def _time_axes(found: Review, axes: list[tuple[int, ...]]) -> Entry:
    """Each distinct time as text, and each axis as steps through those.

    An axis is its first tick, its anchor, how many past points it has, and the places of its forecasts.
    """
    calendar = found.state.sample.labels.calendar
    ticks = [tick + np.array([*range(past), *later], int) * calendar.step for tick, _, past, *later in axes]
    sizes = [len(own) for own in ticks]
    ends = np.cumsum(sizes)
    stamps = calendar.instants(np.concatenate(ticks), np.repeat([axis[1] for axis in axes], sizes))
    distinct, places = np.unique(stamps, return_inverse=True)
    steps_of = [np.diff(part, prepend=0).tolist() for part in np.split(places, ends[:-1])]
    return {"times": dates(distinct, calendar), "axes": steps_of}
