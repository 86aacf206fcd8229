"""The result of a backtest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jarma._checking.accuracy import MEASURES, Accuracy
from jarma._checks import one_of
from jarma._panel.state import select
from jarma._panel.status import usable, words
from jarma._results import display

_AVERAGED = {"series": (1, 2), "horizon": (0, 1), "both": (1,), "all": (0, 1, 2)}
_STEPS_SHOWN = 36


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Accuracy):
    """The result of `jarma.backtest`. Windows run from the earliest origin to the latest.

    Forecasts are (series, windows, horizon), and measures (series, horizon). For one series the first axis
    is left out. A measure is NaN where there is nothing to score.
    """

    _actual: np.ndarray
    _naive_bands: np.ndarray
    _origins: np.ndarray
    _status: np.ndarray
    _models: np.ndarray
    _period: int
    _title: str  # what was tested

    def __len__(self) -> int:
        return len(self._sample)

    def __getitem__(self, key: Any) -> Backtest:
        """The backtest of one series or of several, selected as from a Fit."""
        rows, layout = select(self._sample, key)
        by_series = ("_targets", "_scale", "_actual", "_origins", "_status", "_models")
        return replace(
            self,
            _sample=self._sample.take(rows, layout),
            _bands=self._bands[:, rows],
            _naive_bands=self._naive_bands[:, rows],
            **{name: getattr(self, name)[rows] for name in by_series},
        )

    @property
    def horizon(self) -> int:
        return int(self._actual.shape[2])

    @property
    def windows(self) -> int:
        return int(self._actual.shape[1])

    @property
    def level(self) -> tuple[float, ...]:
        return self._levels

    @property
    def period(self) -> int:
        """The season of the naive forecast, and so of MASE."""
        return self._period

    @property
    def actual(self) -> np.ndarray:
        """The values that followed each origin."""
        return self._sample.present(self._actual)

    @property
    def naive(self) -> Accuracy:
        """The seasonal naive forecasts and their measures, on the points that the model is scored on."""
        return Accuracy(self._sample, self._levels, self._naive_bands, self._targets, self._scale)

    @property
    def origins(self) -> np.ndarray:
        """(series, windows): how many rows come before each window."""
        return self._sample.present(self._origins)

    @property
    def model(self) -> np.ndarray:
        """(series, windows): the model of each window as text."""
        return self._sample.present(self._models)

    @property
    def status(self) -> np.ndarray:
        """(series, windows): the status of each window's fit."""
        return self._sample.present(words(self._status))

    @property
    def ok(self) -> np.ndarray:
        """(series, windows): whether the window has a forecast."""
        return self._sample.present(usable(self._status))

    def to_frame(self, *, by: str = "series") -> Any:
        """The measures, then those of the naive forecast. `points` counts the forecasts that were scored.

        There is a row for each "series", for each step of the "horizon", for "both", or one for "all".
        A series has the model of its last window, and the worst status of any.
        """
        over = _AVERAGED[one_of(by, "by", _AVERAGED)]
        figures = {"points": np.count_nonzero(~np.isnan(self._targets), over), **self._measures(over)}
        figures |= {f"naive_{name}": figure for name, figure in self.naive._measures(over).items()}
        columns = {name: np.ravel(figure) for name, figure in figures.items()}
        count, steps = len(columns["points"]), 1 if 2 in over else self.horizon
        if 2 not in over:
            columns = {"horizon": np.arange(count) % steps + 1, **columns}
        rows = np.arange(count) // steps
        if 0 in over:
            return self._sample.labels.frame(rows, columns)[list(columns)]
        texts = {"model": self._models[:, -1], "status": words(self._status.max(1))}
        columns |= {name: display.repeated(text, rows) for name, text in texts.items()}
        return self._sample.labels.frame(rows, columns)

    def forecasts(self) -> Any:
        """A row for each series, window and step: its time, the actual value and the forecasts."""
        rows, window, step = np.indices(self._actual.shape).reshape(3, -1)
        columns = {"window": window, "horizon": step + 1, "actual": self._actual.ravel()}
        names = ["forecast", *(f"{side}_{level}" for level in self._levels for side in ("lower", "upper"))]
        columns |= {name: band.ravel() for name, band in zip(names, self._bands, strict=True)}
        columns["naive"], cells = self._naive_bands[0].ravel(), rows * self.windows + window
        texts = {"model": self._models, "status": words(self._status)}
        columns |= {name: display.repeated(text.ravel(), cells) for name, text in texts.items()}
        return self._sample.labels.frame(rows, columns, self._origins[rows, window] + step)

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
        title = f"Backtest of {self._title}: {series}, {windows}, {self.horizon:,} steps ahead"
        naive = f"naive, period {self._period}" if self._period > 1 else "naive"
        model = self._measures(_AVERAGED["all"])
        table = [["", *model]]
        if detailed:
            by_step = self._measures(_AVERAGED["horizon"]).values()
            steps = np.linspace(0, self.horizon - 1, min(self.horizon, _STEPS_SHOWN)).round().astype(int)
            table += [[f"step {h + 1}", *(figure[h] for figure in by_step)] for h in steps]
        table.append(["all steps" if detailed else "model", *model.values()])
        table.append([naive, *self.naive._measures(_AVERAGED["all"]).values()])
        notes = [f"windows: {display.status_counts(self._status)}"]
        return display.Display(title, table, notes + (self._remarks() if detailed else []))

    def _remarks(self) -> list[str]:
        """How often the model won, and how many points each measure leaves out."""
        mine, naive = (side._measure("mae", _AVERAGED["series"]) for side in (self, self.naive))
        compared, scored = np.count_nonzero(~np.isnan(mine)), np.count_nonzero(~np.isnan(self._targets))
        notes = [f"scored: {scored:,} of {self._targets.size:,} points"]
        for name in MEASURES[3:]:
            if fewer := scored - np.count_nonzero(~np.isnan(self._losses(name))):
                notes.append(f"{name} leaves out {fewer:,} more, where it has no divisor")
        if len(self) > 1:
            notes.append(
                f"the MAE is below the naive one for {(mine < naive).sum():,} of {compared:,} series"
            )
        return notes
