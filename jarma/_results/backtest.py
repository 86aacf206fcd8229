"""The result of a backtest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jarma._checking import oddities
from jarma._checking.accuracy import MEASURES, Scores, Trial
from jarma._checks import one_of
from jarma._door import state_of
from jarma._panel.state import select
from jarma._panel.status import MESSAGES, Status, usable, words
from jarma._results import display
from jarma._types import (
    Frame,
    Key,
)

_AVERAGED = {"series": (1, 2), "horizon": (0, 1), "both": (1,), "all": (0, 1, 2)}
_STEPS_SHOWN = 36


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy:
    """Forecasts (series, windows, horizon), and their measures (series, horizon): means over the windows.

    For one series the first axis is left out. A measure is NaN where there is nothing to score.
    """

    _state: Scores

    @property
    def predicted(self) -> np.ndarray:
        """The point forecasts."""
        return self._state.sample.present(self._state.bands[0])

    @property
    def lower(self) -> dict[float, np.ndarray]:
        return dict(
            zip(self._state.levels, map(self._state.sample.present, self._state.bands[1::2]), strict=True)
        )

    @property
    def upper(self) -> dict[float, np.ndarray]:
        return dict(
            zip(self._state.levels, map(self._state.sample.present, self._state.bands[2::2]), strict=True)
        )

    @property
    def mae(self) -> np.ndarray:
        """The mean of |e|, where e = y − ŷ."""
        return self._by_step("mae")

    @property
    def mse(self) -> np.ndarray:
        """The mean of e²."""
        return self._by_step("mse")

    @property
    def rmse(self) -> np.ndarray:
        """The root of `mse`."""
        return self._by_step("rmse")

    @property
    def mape(self) -> np.ndarray:
        """The mean of 100 |e| / |y|, where y is not zero."""
        return self._by_step("mape")

    @property
    def smape(self) -> np.ndarray:
        """The mean of 200 |e| / (|y| + |ŷ|)."""
        return self._by_step("smape")

    @property
    def mase(self) -> np.ndarray:
        """The mean of |e| over the seasonal naive MAE before the origin, where that is not zero."""
        return self._by_step("mase")

    @property
    def coverage(self) -> dict[float, np.ndarray]:
        """For each level, the percentage of the actual values that its intervals hold."""
        return {
            level: self._state.sample.present(self._state.coverage(level, 1)) for level in self._state.levels
        }

    def __repr__(self) -> str:
        figures = (f"{name} {value:.4g}" for name, value in self._state.measures((0, 1, 2)).items())
        return f"Accuracy: {', '.join(figures)}"

    def _by_step(self, name: str) -> np.ndarray:
        return self._state.sample.present(self._state.measure(name, 1))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Accuracy):
    """The result of `jarma.backtest`. Windows run from the earliest origin to the latest.

    Forecasts are (series, windows, horizon), and measures (series, horizon). For one series the first axis
    is left out. A measure is NaN where there is nothing to score.
    """

    _state: Trial

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Key) -> Backtest:
        """The backtest of one series or of several, selected as from a Fit."""
        return Backtest(self._state.take(*select(self._state.sample, key)))

    @property
    def horizon(self) -> int:
        return int(self._state.actual.shape[2])

    @property
    def windows(self) -> int:
        return int(self._state.actual.shape[1])

    @property
    def level(self) -> tuple[float, ...]:
        return self._state.levels

    @property
    def period(self) -> int:
        """The season of the naive forecast, and so of MASE."""
        return self._state.period

    @property
    def actual(self) -> np.ndarray:
        """The values that followed each origin."""
        return self._state.sample.present(self._state.actual)

    @property
    def naive(self) -> Accuracy:
        """The seasonal naive forecasts and their measures, on the points that the model is scored on."""
        return Accuracy(self._state.naive)

    @property
    def origins(self) -> np.ndarray:
        """(series, windows): how many rows come before each window."""
        return self._state.sample.present(self._state.origins)

    @property
    def model(self) -> np.ndarray:
        """(series, windows): the model of each window as text."""
        return self._state.sample.present(self._state.models)

    @property
    def status(self) -> np.ndarray:
        """(series, windows): the status of each window's fit."""
        return self._state.sample.present(words(self._state.status))

    @property
    def ok(self) -> np.ndarray:
        """(series, windows): whether the window has a forecast."""
        return self._state.sample.present(usable(self._state.status))

    def to_frame(self, *, by: str = "series") -> Frame:
        """The measures, then those of the naive forecast. `points` counts the forecasts that were scored.

        There is a row for each "series", for each step of the "horizon", for "both", or one for "all".
        A series has the model of its last window, and the worst status of any.
        """
        over = _AVERAGED[one_of(by, "by", _AVERAGED)]
        figures = {
            "points": np.count_nonzero(~np.isnan(self._state.targets), over),
            **self._state.measures(over),
        }
        figures |= {f"naive_{name}": figure for name, figure in self._state.naive.measures(over).items()}
        columns = {name: np.ravel(figure) for name, figure in figures.items()}
        count, steps = len(columns["points"]), 1 if 2 in over else self.horizon
        if 2 not in over:
            columns = {"horizon": np.arange(count) % steps + 1, **columns}
        rows = np.arange(count) // steps
        if 0 in over:
            return self._state.sample.labels.frame(rows, columns)[list(columns)]
        texts = {"model": self._state.models[:, -1], "status": words(self._state.status.max(1))}
        columns |= {name: display.repeated(text, rows) for name, text in texts.items()}
        return self._state.sample.labels.frame(rows, columns)

    def forecasts(self) -> Frame:
        """A row for each series, window and step: its time, the actual value and the forecasts."""
        rows, window, step = np.indices(self._state.actual.shape).reshape(3, -1)
        columns = {"window": window, "horizon": step + 1, "actual": self._state.actual.ravel()}
        names = [
            "forecast",
            *(f"{side}_{level}" for level in self._state.levels for side in ("lower", "upper")),
        ]
        columns |= {name: band.ravel() for name, band in zip(names, self._state.bands, strict=True)}
        columns["naive"], cells = self._state.naive_bands[0].ravel(), rows * self.windows + window
        texts = {"model": self._state.models, "status": words(self._state.status)}
        columns |= {name: display.repeated(text.ravel(), cells) for name, text in texts.items()}
        return self._state.sample.labels.frame(rows, columns, self._state.origins[rows, window] + step)

    def summary(self) -> str:
        """The measures over all series, for each step and in all, beside the naive forecast."""
        return display.Text(self._display(True).text())

    def __repr__(self) -> str:
        return self._display(False).text()

    def _repr_html_(self) -> str:
        return self._display(False).html()

    def _display(self, detailed: bool) -> display.Display:
        series = "one series" if len(self) == 1 else f"{len(self):,} series"
        windows = f"{self.windows:,} window{'s' * (self.windows > 1)}"
        title = f"Backtest of {self._state.title}: {series}, {windows}, {self.horizon:,} steps ahead"
        naive = f"naive, period {self._state.period}" if self._state.period > 1 else "naive"
        model = self._state.measures(_AVERAGED["all"])
        table: list[list[object]] = [["", *model]]
        if detailed:
            by_step = self._state.measures(_AVERAGED["horizon"]).values()
            steps = np.linspace(0, self.horizon - 1, min(self.horizon, _STEPS_SHOWN)).round().astype(int)
            table += [[f"step {h + 1}", *(figure[h] for figure in by_step)] for h in steps]
        table.append(["all steps" if detailed else "model", *model.values()])
        table.append([naive, *self._state.naive.measures(_AVERAGED["all"]).values()])
        notes = [f"windows: {display.status_counts(self._state.status)}"]
        return display.Display(title, table, notes + (self._remarks() if detailed else []))

    def _remarks(self) -> list[str]:
        """How often the model won, and how many points each measure leaves out."""
        mine, naive = (side.measure("mae", _AVERAGED["series"]) for side in (self._state, self._state.naive))
        compared, scored = np.count_nonzero(~np.isnan(mine)), np.count_nonzero(~np.isnan(self._state.targets))
        notes = [f"scored: {scored:,} of {self._state.targets.size:,} points"]
        for name in MEASURES[3:]:
            if fewer := scored - np.count_nonzero(~np.isnan(self._state.losses(name))):
                notes.append(f"{name} leaves out {fewer:,} more, where it has no divisor")
        if len(self) > 1:
            notes.append(
                f"the MAE is below the naive one for {(mine < naive).sum():,} of {compared:,} series"
            )
        return notes


def trouble(result: Backtest) -> str | None:
    """The one warning that sums up a backtest, if it needs one."""
    trial = state_of(result)
    status, parts = trial.status, []
    bad = status >= Status.NOT_CONVERGED
    if bad.any():
        row, window = np.unravel_index(np.argmax(bad), bad.shape)
        name = trial.sample.labels.take(row).names()[0]
        reason = MESSAGES[Status(status[row, window])].replace("the value at position {position}", "a value")
        parts.append(
            f"of {status.size:,} windows, {display.status_counts(status[bad])}. "
            f"Series {name}, window {window}: {reason.replace(' at position {position},', '')}. See .status"
        )
    lost = usable(status)[..., None] & ~np.isnan(trial.actual) & np.isnan(trial.targets)
    if lost.any():
        parts.append(f"{lost.sum():,} values are not scored, as they are infinite or lack a regressor")
    parts += oddities.withheld_summary(trial.sample)
    return "; ".join(parts) or None
