"""Why a series needs a look, and the one thing to try, as a flag or as an argument."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from jarma._checking import concerns
from jarma._checking.concerns import Concern
from jarma._checking.remedies import Remedy
from jarma._checking.triage import BAR, Sign
from jarma._panel.state import State
from jarma._report.review import Review
from jarma._report.wording import figure, naive_words, percent, sentence, steps
from jarma._results import display

# The clauses of a fit's message that say what to do. The page gives its own advice, and only one.
_MEND = re.compile(r"(make|try|use|put|set|change|check|update|forecast with) |.*\b(pass \w+=|so make those)")
_TITLES = {
    Sign.BACKTEST: "large errors in the backtest",
    Sign.RECENT: "large recent errors",
    Sign.LATEST: "the latest values surprised",
    Sign.EXPECTED: "a wide range",
    Sign.DEPARTURE: "a large change is forecast",
}
# What each remedy is for, its flag and its argument.
_REMEDIES = {
    Remedy.MEND_DATA: ("No option mends this: correct the data of this series.", "", ""),
    Remedy.REFIT: ("Estimate the model again with the new data.", "--refit", "refit=True"),
    Remedy.FREE_TRANSFORM: (
        "Transform only the series that gain by it.",
        "--transform auto",
        'transform="auto"',
    ),
    Remedy.FREE_ORDER: ("Let jarma choose a model that the series supports.", "", ""),
    Remedy.MORE_DATA: ("No option mends this: until it has more points, set its forecast by hand.", "", ""),
    Remedy.OUTLIERS: ("If that point is a one-off, allow for it.", "--outliers", "outliers=True"),
    Remedy.CHECK_REGRESSOR: ("Check that regressor. If it is right, plan with the range.", "", ""),
    Remedy.UNSEEN: ("No option mends this: set the forecast of those times by hand.", "", ""),
    Remedy.LATER_DATES: ("Give a table of holidays that reaches the end of the forecast.", "", ""),
    Remedy.PERIOD: ("Give the model that cycle.", "--period ", "period="),
    Remedy.CHANGES: ("Forecast the change of each step, and add those up.", "", ""),
    Remedy.BOUNDS: ("Keep the forecast at zero or above.", "--bounds 0,", "bounds=(0, None)"),
    Remedy.CALENDAR: (
        "Let the season follow the calendar and the local clock.",
        "--calendar",
        "calendar=True",
    ),
    Remedy.PRESET: ("A combination of models is safer than one.", "--preset accurate", 'preset="accurate"'),
    Remedy.CHECK_LAST: ("Check that point at its source, and leave it empty if it is wrong.", "", ""),
    Remedy.JUDGE: (
        "This is already jarma's most accurate setting. Ask what has changed, and plan with the range.",
        "",
        "",
    ),
}


class Command(NamedTuple):
    """The command line that a report comes from."""

    files: tuple[str, ...]  # the names of what it read
    loaded: bool  # whether it began with a saved fit


class Advice(NamedTuple):
    """`code` is to paste, after the words `how`. Either may be empty."""

    text: str
    how: str = ""
    code: str = ""


class Note(NamedTuple):
    title: str
    reason: str
    advice: Advice


def notes_of(found: Review, command: Command | None) -> dict[int, Note]:
    """For each series whose risk is above the bar, flagged or not."""
    ranked, notes = found.triage, {}
    advices = {remedy: advice(remedy, found.state, command) for remedy in Remedy}
    failed = np.flatnonzero(ranked.failed | (found.state.sample.extent.count == 1))
    causes = dict(zip(failed.tolist(), remarks(found.state.take(failed)), strict=True)) if len(failed) else {}
    for row in np.flatnonzero(ranked.risk > BAR).tolist():
        remedy = Remedy(found.remedies[row])
        if ranked.failed[row] and found.state.models.ok[row]:
            title, reason = "no forecast", "A regressor has no value for some of the steps ahead."
        elif row in causes:
            title, reason = "no forecast" if ranked.failed[row] else "only one point", causes[row]
        elif ranked.grave[row].any():
            title, reason = _concern(found, row, remedy)
        else:
            title, reason = _TITLES[Sign(ranked.chief[row])], _sign(found, row)
        mend = advices[remedy]
        if remedy == Remedy.PERIOD:
            periods = concerns.periods_with(found.state, found.concerns.value[row, Concern.CYCLE])
            mend = mend._replace(
                code=mend.code + (",".join(periods) if command else concerns.as_value(periods))
            )
        notes[row] = Note(title, reason, mend)
    return notes


def remarks(state: State) -> list[str]:
    """The message of each series, without its mends."""
    clauses = (
        [part for part in text.split("; ") if part and not _MEND.match(part)]
        for text in display.messages(state)
    )
    return [sentence("; ".join(parts)) if parts else "" for parts in clauses]


def advice(remedy: Remedy, state: State, command: Command | None) -> Advice:
    text, flag, argument = _REMEDIES[remedy]
    code, how = flag if command else argument, "Add" if command else "Pass"
    if remedy in (Remedy.PRESET, Remedy.FREE_ORDER) and state.recipe.choice is None:
        periods = [period for period in state.models.periods if period > 1]
        if periods and periods != [state.sample.labels.period]:
            listed = ",".join(map(str, periods))
            own = f"--period {listed}" if command else f"period={tuple(periods) if periods[1:] else listed}"
            code = (" " if command else ", ").join(filter(None, [code, own]))
        given = [
            "--order",
            *["--seasonal-order"] * any((state.recipe.orders or ())[3:]),
            *["--pool"] * bool(state.recipe.pool),
        ]
        how = f"Leave out {' and '.join(given)}" if command else "Call jarma.auto with no order"
        how += (", and add" if command else ", and pass") if code else "."
    elif not code:
        return Advice(text)
    elif not command:
        how = {Remedy.REFIT: "To update, pass", Remedy.BOUNDS: "To forecast, pass"}.get(remedy, how)
    elif remedy == Remedy.REFIT and len(command.files) < 2:
        how = "When you next give it a file, add"
    if command and command.loaded and remedy not in (Remedy.REFIT, Remedy.BOUNDS):
        text += " A saved fit cannot change, so go back to the command that made it."
    return Advice(text, how, code)


def _concern(found: Review, row: int, remedy: Remedy) -> tuple[str, str]:
    """The concern that the remedy answers, or else the first."""
    grave = found.triage.grave[row]
    answered = {
        Remedy.BOUNDS: Concern.NEGATIVE,
        Remedy.OUTLIERS: Concern.LAST_POINT,
        Remedy.CALENDAR: Concern.CLOCK if grave[Concern.CLOCK] else Concern.WEEK_53,
        Remedy.CHECK_REGRESSOR: Concern.REGRESSOR,
        Remedy.UNSEEN: Concern.UNSEEN,
        Remedy.LATER_DATES: Concern.CALENDAR_ENDS,
        Remedy.PERIOD: Concern.CYCLE,
        Remedy.CHANGES: Concern.TOTAL,
    }
    concern = answered.get(remedy, Concern(int(grave.argmax())))
    cause = concerns.sentence(found.state, found.concerns, row, concern).partition("; ")[0]
    return concerns.TITLES[concern], sentence(cause)


def _sign(found: Review, row: int) -> str:
    ranked, calendar = found.triage, found.state.sample.labels.calendar
    sign = Sign(ranked.chief[row])
    size, level = ranked.signs[row, sign], ranked.level[row]
    amount = f"{figure(size)} on average"
    if level > 0 and np.nanmin(found.state.sample.values[row]) >= 0:
        amount += f" ({percent(100 * (size / level))} of its usual level)"
    if sign == Sign.BACKTEST:
        return f"In the backtest its forecasts were off by {amount}."
    if sign == Sign.EXPECTED:
        return f"Its own model expects the forecast to be off by {amount}."
    if sign == Sign.DEPARTURE:
        return f"The forecast differs from {naive_words(found.lag, calendar)} by {amount}."
    span = steps(ranked.recent // 4 if sign == Sign.LATEST else ranked.recent, calendar)
    usual = figure(ranked.usual[row])
    return f"Over the last {span}, one-step forecasts were off by {amount}; usually by {usual}."
