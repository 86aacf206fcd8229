"""The three commands. JAX loads only once the input has been read, so that a fault in it is told at once."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import jarma
from jarma._cli import destinations, inputs, outputs
from jarma._cli.advice import in_flags
from jarma._cli.console import Exit, UsageError, say
from jarma._door import state_of
from jarma._frames.cells import quoted
from jarma._frames.labels import Table
from jarma._selection.periods import default_periods, implied_periods

if TYPE_CHECKING:
    from jarma._results.fit import Fit
    from jarma._results.forecast import Forecast

_SERIES_TO_NAME = 5


def run(args: Namespace) -> Exit:
    destinations.check_destinations(args)
    return {"forecast": forecast, "fit": fit, "backtest": backtest}[args.command](args)


@contextmanager
def listening(args: Namespace) -> Iterator[None]:
    """Around a command: keep the library's warnings in `args.warnings`, and show any other as one line."""
    args.warnings = []

    def hear(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, jarma.JarmaWarning):
            args.warnings.append(str(message))
        else:
            say(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=jarma.JarmaWarning):
        warnings.showwarning = hear
        yield


def forecast(args: Namespace) -> Exit:
    saved, table = _read(args)
    held = table if saved is None else _data_of(saved)
    assert held is not None
    names, ahead = held.exog_names, None
    if args.future and not names:
        raise UsageError("the saved fit has no regressors; leave out --future")
    if names and not args.future:
        if table is None:
            raise UsageError(f"the saved fit has the regressors {', '.join(names)}; pass --future FILE")
        table, ahead = inputs.split_future(args, table)
    lengths = np.sum([data.values.lengths for data in (held if saved else None, table) if data], axis=0)
    if args.future:
        ahead = inputs.read_future(args, held.labels, lengths, names)
    future, lacking = None, np.zeros(len(lengths), bool)
    # Only a series with gaps can skip times. Without any, a wrong file is refused before the fit.
    if ahead and not any(
        np.isnan(data.values.values).any() for data in (held if saved else None, table) if data
    ):
        future, lacking = inputs.regressors_ahead(ahead, held.labels, lengths, np.arange(args.horizon)[None])
    with engine():
        from jarma._panel.limits import read_horizon
        from jarma._results.forecast import positions_of

        read_horizon(args.horizon, len(lengths), "--horizon")
        _check_room(args, held, len(lengths) * args.horizon)
        fitted = _fitted(args, saved, table)
        if ahead and future is None:
            steps = state_of(fitted).absences.open_steps(args.horizon)
            future, lacking = inputs.regressors_ahead(ahead, held.labels, lengths, steps)
        result = fitted.forecast(args.horizon, args.level, future, bounds=args.bounds)
    numbers = {"forecast": result.mean}
    for level in args.level:
        numbers |= {f"lower_{level}": result.lower[level], f"upper_{level}": result.upper[level]}
    numbers = {name: np.atleast_2d(values) for name, values in numbers.items()}
    ok = np.atleast_1d(fitted.ok)
    statuses = np.where(ok & lacking, "bad_exog", fitted.status)
    columns = outputs.forecast_table(
        held.labels, positions_of(result), numbers, np.atleast_1d(fitted.model), statuses
    )
    _keep(args, fitted)
    outputs.write(columns, args.output)
    _tell_trouble(args, fitted)
    _draw(args, fitted, result)
    return _outcome(args, statuses, ok & ~lacking)


def fit(args: Namespace) -> Exit:
    saved, table = _read(args)
    held = table if saved is None else _data_of(saved)
    assert held is not None
    _check_room(args, held, len(held.labels))
    with engine():
        fitted = _fitted(args, saved, table)
    frame = fitted.coefficients() if args.coefficients else fitted.to_frame()
    columns = outputs.from_frame(_data_of(fitted).labels, frame)
    if not args.coefficients:
        texts, which = np.unique(columns["message"], return_inverse=True)
        reworded = [in_flags(text, args, held.exog_names) for text in texts]
        columns["message"] = np.array(reworded, object)[which]
    _keep(args, fitted)
    outputs.write(columns, args.output)
    _tell_trouble(args, fitted)
    _draw(args, fitted, None)
    return _outcome(args, np.atleast_1d(fitted.status), np.atleast_1d(fitted.ok))


def backtest(args: Namespace) -> Exit:
    table = inputs.read_series(args)
    by_series = args.by in ("series", "both")
    if by_series:
        _check_room(args, table, len(table.labels) * (args.horizon if args.by == "both" else 1))
    with engine():
        options = {"period": args.period, "step": args.step, "refit": not args.no_refit, "level": args.level}
        options["bounds"] = args.bounds
        result = jarma.backtest(table, args.horizon, args.windows, **(options | model_options(args, table)))
    frame = result.to_frame(by=args.by)
    outputs.write(outputs.from_frame(table.labels if by_series else None, frame), args.output)
    if args.plot:
        from jarma import plots

        outputs.save_figure(plots.backtest(result), args.plot)
    _warn(args, table, args.warnings)
    overall = result.to_frame(by="all").iloc[0]
    inputs.note(
        args, f"MASE over all series: {overall.mase:.3g}; of the naive forecast: {overall.naive_mase:.3g}"
    )
    return _outcome(args, result.to_frame()["status"].to_numpy(str), np.atleast_1d(result.ok.all(axis=1)))


def _read(args: Namespace) -> tuple[Fit | None, Table | None]:
    """The saved fit and the rows that follow it, or no fit and the whole table."""
    if args.load is None:
        return None, inputs.read_series(args)
    saved = jarma.load(args.load)
    if not isinstance(saved, jarma.Fit):
        raise UsageError(f"{args.load} was saved from fit_decomposed; open it in Python, with jarma.load")
    if args.outliers_to and not state_of(saved).recipe.outliers:
        raise UsageError("the saved fit did not look for outliers; fit again with --outliers")
    inputs.note(args, f"{args.load}: a fit of {len(saved):,} series")
    return saved, args.file and inputs.read_new_rows(args, _data_of(saved))


def _data_of(fitted: Fit) -> Table:
    sample = state_of(fitted).sample
    return Table(sample.observed, sample.exog, sample.exog_names, sample.labels, single=False)


@contextmanager
def engine() -> Iterator[None]:
    """Around the library's calls. Bad data never raises there, so an error is one of the flags."""
    try:
        yield
    except ValueError as error:
        raise UsageError(in_flags(str(error))) from error


def _check_room(args: Namespace, held: Table, rows: int) -> None:
    outputs.check_room(args.output, held.labels, rows)
    outputs.check_room(args.outliers_to, held.labels, 0)


def model_options(args: Namespace, table: Table) -> dict[str, Any]:
    """The keywords of `jarma.fit` if there is an order, and otherwise of `jarma.auto`."""
    shared = {
        "include_mean": args.mean,
        "transform": args.transform,
        "holidays": inputs.read_holidays(args),
        "calendar": args.calendar,
        "outliers": bool(args.outliers_to) or args.outliers,
        "progress": False if args.quiet else None,
    }
    period = args.period or table.labels.period
    if args.order is None:
        calendar = table.labels.calendar
        usual = implied_periods(calendar, None) if args.preset else default_periods(calendar, table.values)
        period = args.period or usual
        source = (
            "" if args.period else ", by the calendar" if table.labels.period else ", as there are no dates"
        )
        lengths = " and ".join(f"{one:.12g}" for one in np.atleast_1d(period or 1))
        season = "no season" if lengths == "1" else f"a season of {lengths} steps"
        inputs.note(args, f"choosing models with {season}{source}" + "; --period changes it" * bool(source))
        return shared | {
            "period": period or 1,
            "preset": args.preset,
            "combine": args.combine,
            "criterion": args.criterion or "aicc",
        }
    seasons = list(args.seasonal_order or ())
    for i, seasonal in enumerate(seasons):
        if len(seasonal) == 3:
            if i or ((period or 1) < 2 and any(seasonal)):
                raise UsageError("--seasonal-order needs a period as its fourth number, as in 0,1,1,12")
            seasons[i] = (*seasonal, period or 1)
    return shared | {"order": args.order, "seasonal_order": seasons or None, "pool": args.pool}


def _fitted(args: Namespace, saved: Fit | None, table: Table | None) -> Fit:
    if saved is not None:
        return saved if table is None else saved.update(table, refit=args.refit)
    assert table is not None
    return (jarma.auto if args.order is None else jarma.fit)(table, **model_options(args, table))


def _keep(args: Namespace, fitted: Fit) -> None:
    """Before the table is printed, since a closed pipe ends the command."""
    if args.save:
        fitted.save(args.save)
    if args.outliers_to:
        from jarma._results.effects import found

        labels, (rows, positions, columns) = _data_of(fitted).labels, found(state_of(fitted))
        columns = {"time": outputs.times(labels, rows, positions), **columns}
        outputs.write(outputs.keyed(labels, rows, columns), args.outliers_to)


def _draw(args: Namespace, fitted: Fit, result: Forecast | None) -> None:
    if args.report:
        _report(args, fitted, result)
    if not args.plot:
        return
    from jarma import plots

    usable = np.flatnonzero(fitted.ok)
    if not len(usable):
        say(f"warning: no series has a fit, so {args.plot} is not drawn")
    elif result is not None:
        outputs.save_figure(plots.forecast(result), args.plot)
    else:
        if len(fitted) > 1:
            inputs.note(args, f"{args.plot} shows series {quoted(fitted.ids[usable[0]])}; --report shows all")
        outputs.save_figure(plots.diagnostics(fitted[int(usable[0])]), args.plot)


def _report(args: Namespace, fitted: Fit, result: Forecast | None) -> None:
    from jarma._report import notes, page

    files = tuple(
        "standard input" if path == "-" else Path(path).name for path in (args.load, args.file) if path
    )
    title = f"{'Models' if result is None else 'Forecast'} of {files[-1]}"
    inputs.note(args, f"backtesting for {args.report}")
    page.write(fitted, args.report, result, title, notes.Command(files, loaded=bool(args.load)))


def doubts(result: Forecast) -> list[str]:
    """The sentences of the forecast's warning, with flags in place of keywords."""
    from jarma._results.forecast import concerns_of, summed_up

    return [in_flags(text) for text in summed_up(state_of(result), concerns_of(result))]


def _warn(args: Namespace, held: Table, texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        say(f"warning: {in_flags(text, args, [*held.labels.names(), *held.exog_names])}")


def _tell_trouble(args: Namespace, fitted: Fit) -> None:
    """Name the first few series that failed or did not get what was asked for; then the other warnings."""
    from jarma._panel.outliers import ends_in_outlier
    from jarma._results.display import trouble

    models, labels = state_of(fitted).models, _data_of(fitted).labels
    doubtful = (np.atleast_1d(fitted.status) == "not_converged") | state_of(fitted).dropped.any(axis=1)
    doubtful |= ends_in_outlier(state_of(fitted).sample) | (state_of(fitted).sample.withheld_count > 0)
    rows = np.concatenate([np.flatnonzero(~models.ok), np.flatnonzero(doubtful & models.ok)])
    texts = []
    for row in rows[:_SERIES_TO_NAME].tolist():
        one, position, where = fitted[row], models.position[row], ""
        if position >= 0 and labels.columns.time:
            where = f" (position {position} is {labels.time_text(row, position)})"
        texts.append(f"series {quoted(one.ids[0])}: {one.message}{where}")
    if len(rows) > _SERIES_TO_NAME:
        texts.append(
            f"and {len(rows) - _SERIES_TO_NAME:,} more series; 'jarma fit' gives the message of each"
        )
    # The library's summary adds nothing, unless it is also of other series.
    others = np.setdiff1d(np.arange(len(fitted)), rows)
    told = len(rows) and not (len(others) and trouble(state_of(fitted).take(others)))
    summary = trouble(state_of(fitted)) if told else None
    _warn(args, _data_of(fitted), texts + [text for text in args.warnings if text != summary])


def _outcome(args: Namespace, statuses: np.ndarray, ok: np.ndarray) -> Exit:
    return summed_up(args, Counter(statuses[ok].tolist()), Counter(statuses[~ok].tolist()))


def summed_up(args: Namespace, usable: Counter[str], failed: Counter[str]) -> Exit:
    """The last line of a command, from the number of series that have each status."""
    counts = ", ".join(f"{count:,} {word}" for word, count in sorted((failed or usable).items()))
    if not failed:
        inputs.note(args, f"done: {counts}")
        return Exit.OK
    say(f"warning: {failed.total():,} of {failed.total() + usable.total():,} series failed: {counts}")
    return Exit.SOME_FAILED if usable else Exit.ALL_FAILED
