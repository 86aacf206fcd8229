"""The words of the first screen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._checking.accuracy import mean_of, seasonal_naive
from jarma._checking.concerns import Concern
from jarma._checking.remedies import Remedy, can_bound
from jarma._checking.triage import BAR
from jarma._frames.cells import listing
from jarma._panel.models import describe
from jarma._panel.outliers import Outliers
from jarma._report.notes import Advice, Command, advice
from jarma._report.record import Record
from jarma._report.review import Review
from jarma._report.wording import dates, figure, naive_words, percent, sentence, steps
from jarma._results.forecast import outlook_of, positions_of

_COLUMNS = 3  # to name
_ALIKE = 0.05  # Errors that differ by less are the same.
_FEWEST_TO_COMPARE, _FEWEST_TO_COVER = 6, 30  # points


class Answer(NamedTuple):
    headline: str
    lines: list[str]
    alarm: bool = False
    advice: Advice | None = None


def facts(found: Review, command: Command | None) -> list[str]:
    sample = found.state.sample
    labels, extent = sample.labels, sample.extent
    texts = [f"Continues {command.files[0]}"] if command and command.files[1:] else []
    if any(names := labels.columns.value):
        listed = ", ".join([f"“{name}”" for name in names[:_COLUMNS]] + ["…"] * (len(names) > _COLUMNS))
        texts.append(f"Values in the column{'s' * (len(names) > 1)} {listed}")
    texts.append(f"{len(sample):,} series" + f", {labels.calendar}" * labels.calendar.style.dated)
    if len(rows := np.flatnonzero(extent.count)):
        texts.append(f"history from {_span(found, rows, extent.first[rows], extent.stop[rows] - 1)}")
    return texts


def _span(found: Review, rows: np.ndarray, first: np.ndarray, last: np.ndarray) -> str:
    labels = found.state.sample.labels
    ends = np.array([labels.instants(rows, first).min(), labels.instants(rows, last).max()])
    texts = dates(ends, labels.calendar)
    return "position " * (not labels.columns.time and not labels.calendar.style.dated) + " to ".join(
        dict.fromkeys(texts)
    )


def outlook(found: Review) -> Answer:
    """What is forecast."""
    sample, forecast = found.state.sample, found.forecast
    calendar, rows = sample.labels.calendar, np.flatnonzero(~found.triage.failed)
    if forecast is None or not len(rows):
        return Answer(
            "No forecast", [f"{len(rows):,} of {len(sample):,} series have a model.", *_model(found)]
        )
    point, lengths = np.atleast_2d(forecast.mean), sample.values.lengths[rows]
    span = _span(found, rows, *positions_of(forecast)[rows][:, [0, -1]].T)
    ragged = np.ptp(sample.labels.instants(rows, lengths)) > 0
    lines = [sentence(span + ", each series from its own end" * bool(ragged))]
    if len(sample) == 1:
        text = f"The next value: {figure(point[0, 0])}"
        for level in sorted(forecast.level)[:1]:
            low, high = (figure(side[level].flat[0]) for side in (forecast.lower, forecast.upper))
            text += f" ({level:g}% range: {low} to {high})"
        lines.append(sentence(text))
    before = mean_of(seasonal_naive(sample.values, found.lag, forecast.horizon).mean[:, : found.lag], 1)
    positive = ~found.triage.failed & (before > 0) & (sample.values.extremes()[0] >= 0)
    if positive.any():
        shown = point[positive, : found.lag] if found.lag > 1 else point[positive]
        change = 100 * float(np.median(mean_of(shown / before[positive, None], 1)) - 1)
        size = (
            "level with"
            if abs(change) < 0.05
            else f"{percent(abs(change))} {'above' if change > 0 else 'below'}"
        )
        who = "it" if len(sample) == 1 else "the typical series"
        base = naive_words(found.lag, calendar)
        span = steps(shown.shape[1], calendar).removeprefix("1 ")
        lines.append(f"Over the next {span}, {who} averages {size} {base}.")
    return Answer(f"{steps(forecast.horizon, calendar)} ahead", lines + _model(found))


def _model(found: Review) -> list[str]:
    state = found.state
    sample, recipe = state.sample, state.recipe
    if recipe.orders is not None:
        text = "The model is " + describe(recipe.orders, state.models.periods, recipe.has_mean)
    elif state.members is not None:
        text = "Each forecast combines several models"
    else:
        text = (
            "The model is " + state.models.names()[0] if len(sample) == 1 else "Each series has its own model"
        )
    extras = []
    if recipe.transform is not None:
        words = {0.0: "logarithms", "auto": "logarithms where they fit better"}
        extras.append(words.get(recipe.transform, "a Box-Cox transform"))
    if recipe.holidays is not None:
        extras.append(
            f"the holidays of {recipe.holidays}" if isinstance(recipe.holidays, str) else "holidays"
        )
    if recipe.pool:
        extras.append(f"{recipe.pool} pooling")
    if recipe.calendar:
        extras.append("calendar effects")
    if recipe.outliers:
        extras.append(f"outliers ({Outliers.of(sample).used.sum():,} found)")
    if sample.exog_names:
        extras.append(f"the effect of {listing(sample.labels.columns.sources(sample.exog_names))}")
    if found.forecast is not None and not outlook_of(found.forecast).bounds.open:
        extras.append("bounds")
    return [text + (f", with {', '.join(extras)}." if extras else ".")]


def accuracy(found: Review, record: Record, command: Command | None) -> Answer:
    """How accurate it has been."""
    trial, tested, calendar = found.trial, record.tested, found.state.sample.labels.calendar
    if trial is None or not tested.any():
        return Answer("Too short to tell", ["No series has a model and enough history for a test."], True)
    count, points, horizon = int(tested.sum()), int(record.points.sum()), trial.targets.shape[2]
    hidden = steps(int(np.median(record.points[tested])), calendar)
    lines = [f"The test hid the last {hidden} and forecast up to {steps(horizon, calendar)} ahead."]
    if found.forecast is not None and horizon < found.forecast.horizon:
        lines[0] += " The history is too short to test further ahead."
    ratio, naive = float(np.median(record.ratio[tested])), naive_words(found.lag, calendar)
    (mase, naive_mase), mend = mean_of(record.mase, 1), None
    if points < _FEWEST_TO_COMPARE:
        headline = "Too short to tell"
    elif ratio < 1 - _ALIKE:
        headline = f"{percent(100 * (1 - ratio))} less error than a naive forecast"
    else:
        how = "Worse" if ratio > 1 + _ALIKE else "No better" if ratio >= 1 else "Little better"
        headline = f"{how} than a naive forecast"
        if not found.state.recipe.preset and np.nansum(record.mae[0]) > 0:
            mend = advice(Remedy.PRESET, found.state, command)
    lines.append(f"The naive forecast repeats {naive}.")
    if count > 1:
        lines[-1] += f" jarma beat it for {np.sum(record.ratio < 1):,} of {count:,} series."
        if ratio < 1 - _ALIKE and mase > naive_mase:
            lines[-1] += " Yet large misses make its mean error the greater."
    lines += _coverage(found, points)
    if untested := int(np.sum(~tested & ~found.triage.failed)):
        lines.append(f"{untested:,} series {'is' if untested == 1 else 'are'} too short to test.")
    return Answer(headline, lines, ratio >= 1 - _ALIKE or points < _FEWEST_TO_COMPARE, mend)


def _coverage(found: Review, points: int) -> list[str]:
    assert found.trial is not None
    held = {level: float(found.trial.coverage(level, (0, 1, 2))) for level in sorted(found.trial.levels)}
    text = ", and ".join(f"the {level:g}% range held {share:.0f}%" for level, share in held.items())
    # The ratio of the misses to those promised.
    misses = np.mean([(100 - share) / (100 - level) for level, share in held.items()])
    if points < _FEWEST_TO_COVER:
        verdict = "too few to judge by"
    else:
        verdict = "too narrow" if misses > 1.5 else "wider than needed" if misses < 0.5 else "about right"
    return [f"Of the actual values {text}: {verdict}."] * bool(np.isfinite(misses))


def comparison(record: Record) -> list[tuple[str, str, str]]:
    """Rows of a measure, its value for jarma, and that for the naive forecast."""
    one, known, rows = len(record.points) == 1, np.isfinite(record.percent[0]), []
    if one and record.tested[0]:
        rows.append(("Average error", figure(record.mae[0, 0]), figure(record.mae[1, 0])))
    if known.any():
        mine, naive = map(percent, np.median(record.percent[:, known], axis=1))
        rows.append(("As a share of the value" if one else "Error of the typical series", mine, naive))
    mine, naive = mean_of(record.mase, 1)
    if np.isfinite(mine):
        rows.append(("MASE" if one else "Mean MASE", f"{mine:,.2f}", f"{naive:,.2f}"))
    return rows


def attention(found: Review, command: Command | None) -> Answer:
    """What needs a look."""
    ranked, total = found.triage, len(found.state.sample)
    count, failed, lines = int(ranked.flagged.sum()), int(ranked.failed.sum()), []
    if not count:
        lines.append("There is no sign of unusually large errors to come.")
    if failed and total > 1:
        lines.append(f"{failed:,} {'has' if failed == 1 else 'have'} no forecast.")
    if lesser := int(np.sum(ranked.risk > BAR)) - count:
        lines.append(f"{lesser:,} more with lesser doubts follow them in the table.")
    mend = None
    if negative := int(found.concerns.found[:, Concern.NEGATIVE].sum()):
        who = "forecast falls" if negative == 1 else "forecasts fall"
        lines.append(f"{negative:,} {who} below zero, where the history never did.")
        if found.forecast is not None and can_bound(found.state, outlook_of(found.forecast).stated):
            mend = advice(Remedy.BOUNDS, found.state, command)
    headline = "Nothing" if not count else "This series" if total == 1 else f"{count:,} of {total:,} series"
    return Answer(headline, lines, bool(count), mend)
