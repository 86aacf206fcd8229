"""sktime's frames as arrays (instance, time, column) on one regular run of times, and the way back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from jarma._frames.labels import Labels
from jarma._frames.to_table import read_frame

_DATES_TO_TELL_A_CALENDAR = 400
_SPARSEST = 1000  # steps of the run for each distinct time


@dataclass(frozen=True, eq=False)
class Layout:
    """Position 0 is the earliest time of any instance. Each column of each instance is a series for jarma."""

    instances: pd.Index | None  # None: the frame is a single instance
    columns: pd.Index
    first: pd.Index  # of one time
    step: pd.offsets.BaseOffset | None  # None: whole numbers

    @classmethod
    def of(cls, y: pd.DataFrame, hint: object) -> Layout:
        """`hint` is a frequency, for dates that do not tell their own."""
        times = y.index.get_level_values(-1)
        distinct, step = times.unique().sort_values(), None
        if not pd.api.types.is_integer_dtype(times):
            step = to_offset(times.freq or hint or type(distinct)(distinct, freq="infer").freq)
            if step is None:
                raise ValueError("the times of y have no frequency; use y.asfreq(...), or a PeriodIndex")
        instances = y.index.droplevel(-1).unique().sort_values() if y.index.nlevels > 1 else None
        layout = cls(instances, y.columns, distinct[:1], step)
        if step is None and distinct[-1] - distinct[0] > _SPARSEST * len(distinct):
            raise ValueError(
                "whole numbers as times count steps, and those of y lie far apart; use 0, 1, 2, ..."
            )
        return layout

    def __len__(self) -> int:
        return 1 if self.instances is None else len(self.instances)

    def positions(self, times: pd.Index) -> np.ndarray:
        """Negative before the first time."""
        if self.step is None:
            return np.asarray(times - self.first[0], np.int64)
        early = np.asarray(times < self.first[0])
        found = self._run(end=max(times.max(), self.first[0])).get_indexer(times)
        if (stray := (found < 0) & ~early).any():
            raise ValueError(f"{times[stray][0]} is not a step of the frequency {self.step.freqstr} of y")
        return found

    def times(self, positions: np.ndarray) -> pd.Index:
        """The times at `positions`, which are not negative."""
        if self.step is None:
            return pd.Index(self.first[0] + positions)
        return self._run(periods=positions.max() + 1)[positions]

    def placed(self, frame: pd.DataFrame, onto: np.ndarray, name: str) -> np.ndarray:
        """A copy of `onto` (instance, time, column) with the rows of `frame`, longer if they need it."""
        positions, rows = self.positions(frame.index.get_level_values(-1)), np.zeros(len(frame), np.int64)
        if frame.index.nlevels != (1 if self.instances is None else self.instances.nlevels + 1):
            raise ValueError(f"{name} has other index levels than the y that was fitted; give it the same")
        if self.instances is not None:
            rows = self.instances.get_indexer(frame.index.droplevel(-1))
        known = (rows >= 0) & (positions >= 0)
        if name == "y" and not known.all():
            raise ValueError(
                f"y has {frame.index[~known][0]}, of an instance or a time before any fitted; fit anew"
            )
        values = with_length(onto, max(onto.shape[1], positions.max() + 1))
        values[rows[known], positions[known]] = frame.to_numpy(float, na_value=np.nan)[known]
        return values

    def labels(self) -> Labels:
        """The series' names, and their dates if jarma has a calendar that steps as the frequency does."""
        labels = Labels.default(1)
        if self.step is not None:
            try:
                table = read_frame(pd.Series(0.0, self._run(periods=_DATES_TO_TELL_A_CALENDAR)))
                labels = table.labels if table.values.lengths[0] == _DATES_TO_TELL_A_CALENDAR else labels
            except ValueError:  # pandas has frequencies, and a range of years, that jarma has not
                pass
        keys = (
            [()]
            if self.instances is None
            else [key if isinstance(key, tuple) else (key,) for key in self.instances]
        )
        ends = (
            [(column,) for column in self.columns]
            if len(self.columns) > 1 or self.instances is None
            else [()]
        )
        names = np.array(["/".join(map(str, key + end)) for key in keys for end in ends], object)
        return replace(labels.take(np.zeros(len(names), np.int64)), ids=(names,))

    def frame(self, values: np.ndarray, times: pd.Index, columns: pd.Index, names: list) -> pd.DataFrame:
        """From `values` (series, time, ...), whose further axes join the columns."""
        cube = np.moveaxis(values.reshape(len(self), len(self.columns), len(times), -1), 2, 1)
        index = times
        if self.instances is not None:
            owners = self.instances.repeat(len(times))
            levels = [owners.get_level_values(level) for level in range(owners.nlevels)]
            index = pd.MultiIndex.from_arrays([*levels, times[np.tile(np.arange(len(times)), len(self))]])
        return pd.DataFrame(cube.reshape(len(index), -1), index.set_names(names), columns)

    def _run(self, **stop: object) -> pd.Index:
        ranges = {pd.PeriodIndex: pd.period_range, pd.TimedeltaIndex: pd.timedelta_range}
        return ranges.get(type(self.first), pd.date_range)(self.first[0], freq=self.step, **stop)


def with_length(cube: np.ndarray, length: int) -> np.ndarray:
    """A copy of `cube` (instance, time, column), cut or filled with NaN to `length` times."""
    return np.pad(
        cube[:, :length], [(0, 0), (0, max(length - cube.shape[1], 0)), (0, 0)], constant_values=np.nan
    )
