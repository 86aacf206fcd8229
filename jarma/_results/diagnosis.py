"""The result of `Fit.diagnose`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from jarma._checking.advice import Case
from jarma._checking.residuals import LEAST_RESIDUALS
from jarma._panel.state import State
from jarma._panel.status import words
from jarma._results import display
from jarma._results.coefficients import Coefficients
from jarma._results.display import Display
from jarma._types import (
    Flags,
    Frame,
    Ints,
    Key,
    Words,
)
from jarma.stats import TestResult

_VERDICTS = np.array(["failed", "suspect", "too_short", "ok", "perfect"])  # the worst first
_FAILED, _SUSPECT, _TOO_SHORT, _OK, _PERFECT = range(len(_VERDICTS))
_SHOWN = 8


class Diagnosis:
    """What is wrong with each fitted model, and what to try. It comes from `Fit.diagnose`.

    Results are in the order of the fit's series; for one series that axis is left out.
    """

    def __init__(self, _state: State, _case: Case, _rows: np.ndarray) -> None:
        self._state, self._case, self._rows = _state, _case, _rows

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Key) -> Diagnosis:
        """The diagnosis of the series that `fit[key]` selects."""
        rows, layout = self._state.rows_of(key)
        return Diagnosis(self._state.take(rows, layout), self._case, self._rows[rows])

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

    @property
    def verdict(self) -> Words:
        """A word for each series: ok, suspect, perfect, too_short to test, or failed to fit."""
        return self._state.sample.present(_VERDICTS[self._grades])

    @property
    def ok(self) -> Flags:
        """Whether the verdict is ok or perfect."""
        return self._state.sample.present(self._grades >= _OK)

    @property
    def problems(self) -> dict[str, Flags]:
        """For each kind of problem, whether each series has it."""
        return {name: self._show(gravity > 0) for name, gravity in self._case.gravity.items()}

    @cached_property
    def advice(self) -> list[str] | list[list[str]]:
        """For each series a list of sentences: each problem and its mend, then remarks that are no alarm."""
        return self._state.sample.present(self._sentences())

    @property
    def insignificant(self) -> np.ndarray:
        """Which of `fit.params` were estimated and do not differ from zero at the level `alpha`."""
        return self._show(self._case.insignificant[:, Coefficients(self._state).columns])

    @property
    def tests(self) -> dict[str, TestResult]:
        """Each test of the residuals, by name. A test that does not apply to a series is NaN."""
        tests = self._case.residuals.tests.items()
        return {name: TestResult(self._show(test.statistic), self._show(test.pvalue)) for name, test in tests}

    @property
    def lags(self) -> Ints:
        """The lags of the Ljung-Box test."""
        return self._show(self._case.residuals.lags)

    @property
    def ar_order(self) -> Ints:
        """The Yule-Walker AR order that AICC chooses for the residuals; −1 for a series not tested."""
        return self._show(self._case.residuals.ar_order)

    @cached_property
    def worst_first(self) -> np.ndarray:
        """The positions of the series: those that failed, then the suspect by the weight of the evidence."""
        gravity = np.sum(list(self._case.gravity.values()), axis=0)
        least = np.fmin.reduce([test.pvalue for test in self._case.residuals.tests.values()])
        return np.lexsort((least[self._rows], -gravity[self._rows], self._grades))

    def to_frame(self) -> Frame:
        """A row for each series, the worst first: its verdict, problems and advice, and every p-value."""
        case, state, order = self._case, self._state, self.worst_first
        rows = self._rows[order]
        texts: dict[str, object] = {
            "model": display.model_names(state),
            "verdict": _VERDICTS[self._grades].tolist(),
            "problems": [", ".join(case.problems(i)) for i in self._rows],
            "insignificant": [", ".join(case.terms[weak]) for weak in case.insignificant[self._rows]],
        }
        columns = {name: np.array(column, object)[order] for name, column in texts.items()}
        columns["ar_order"] = case.residuals.ar_order[rows]
        columns |= {f"{name}_pvalue": test.pvalue[rows] for name, test in case.residuals.tests.items()}
        columns["advice"] = np.array([" ".join(lines) for lines in self._sentences()], object)[order]
        return state.sample.labels.frame(order, columns)

    def _show(self, array: np.ndarray) -> Any:
        return self._state.sample.present(array[self._rows])

    @cached_property
    def _grades(self) -> np.ndarray:
        case = self._case
        found = [~case.models.ok, case.models.perfect, ~case.tested, np.any(list(case.gravity.values()), 0)]
        return np.select(found, [_FAILED, _PERFECT, _TOO_SHORT, _SUSPECT], _OK)[self._rows]

    def _sentences(self) -> list[list[str]]:
        case = self._case

        def of(i: int, grade: int, message: str) -> list[str]:
            if grade in (_FAILED, _PERFECT):
                return [f"{message[:1].upper()}{message[1:]}."]
            if grade == _TOO_SHORT:
                return [f"Too few residuals to test: it takes {LEAST_RESIDUALS}."]
            return [*(case.sentence(name, i) for name in case.problems(i)), *case.notes(i)]

        return list(map(of, self._rows, self._grades, display.messages(self._state)))

    def _display(self) -> Display:
        return self._display_one() if len(self) == 1 else self._display_many()

    def _display_one(self) -> Display:
        case, (i,) = self._case, self._rows
        title = f"Diagnosis of {display.model_names(self._state)[0]}: {_VERDICTS[self._grades[0]]}"
        table = [
            (name, test.statistic[i], test.pvalue[i], "fails" if case.failed[name][i] else "passes")
            for name, test in case.residuals.tests.items()
            if not np.isnan(test.pvalue[i])
        ]
        notes = ["The residuals look like Gaussian white noise."] * bool(self._grades[0] == _OK)
        notes += [f"- {display.cell(line)}" for line in self._sentences()[0]]
        return Display(title, [("test", "statistic", "pvalue", "result"), *table] if table else (), notes)

    def _display_many(self) -> Display:
        counts = zip(np.bincount(self._grades), _VERDICTS, strict=False)
        title = f"Diagnosis of {len(self):,} series: " + ", ".join(f"{n:,} {word}" for n, word in counts if n)
        worst = self.worst_first[: min(_SHOWN, np.count_nonzero(self._grades < _OK))]
        if not len(worst):
            return Display(title)
        part = self._state.take(worst)
        problems = [
            ", ".join(self._case.problems(self._rows[i])) or (status if grade == _FAILED else "too_short")
            for i, grade, status in zip(
                worst, self._grades[worst], words(part.models.status).tolist(), strict=True
            )
        ]
        table = [
            ("id", "model", "problems"),
            *zip(part.sample.labels.names(), display.model_names(part), problems, strict=True),
        ]
        totals = sorted(((np.sum(found), name) for name, found in self.problems.items()), reverse=True)
        tally = ", ".join(f"{n:,} {name}" for n, name in totals if n)
        hint = "These are the worst. Index by id or position for one series' advice; to_frame() has all."
        return Display(title, table, [f"In all: {tally}"] * bool(tally) + [hint])
