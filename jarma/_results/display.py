"""Short displays of results, as text for a terminal and as HTML for a notebook."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jarma._checking import concerns, holiday_gaps, oddities
from jarma._panel import outliers
from jarma._panel.state import State
from jarma._panel.status import MESSAGES, JarmaWarning, Status, words
from jarma._selection.terms.subsets import FEWEST_CYCLES
from jarma._types import Frame

if TYPE_CHECKING:
    import pandas as pd


class Display(NamedTuple):
    """A title, a table whose first row is its heading, and notes."""

    title: str
    table: Sequence[Sequence[object]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        cells = [[cell(value) for value in row] for row in self.table]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        left = (
            [len(cells) > 1 and isinstance(value, str) for value in self.table[min(1, len(cells) - 1)]]
            if cells
            else []
        )
        lines = [
            "  ".join(
                c.ljust(w) if flush else c.rjust(w) for c, w, flush in zip(row, widths, left, strict=True)
            ).rstrip()
            for row in cells
        ]
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell(value))}</{tag}>" for value in row) + "</tr>"
            for i, row in enumerate(self.table)
            for tag in ["td" if i else "th"]
        )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The classes keep a notebook from reading dollar signs in a name as mathematics.
        body = f"<b>{escape(self.title)}</b><table>{rows}</table>{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Text(str):
    """Text that shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


def cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        size = abs(float(value))
        return format(value, ".4f" if 0.01 <= size < 10 else ".2f" if 10 <= size < 1e9 else ".4g")
    text = str(value).removesuffix(" 00:00:00")
    return text if text.isprintable() else repr(text)


def frame_rows(frame: Frame, limit: int, total: int | None = None) -> list[list[object]]:
    """The heading and the first rows of a pandas or polars frame that stands for `total` rows."""
    head = frame.head(limit)
    rows = [list(row) for row in zip(*(head[name].to_list() for name in head.columns), strict=True)]
    more = [["…"] * len(head.columns)] if (len(frame) if total is None else total) > len(rows) else []
    return [list(head.columns), *rows, *more]


def repeated(texts: np.ndarray, rows: np.ndarray) -> pd.Index:
    """texts[rows] as a column, with no Python string made for each row."""
    import pandas as pd

    return pd.Index(texts.astype(object)).take(rows)


def series_count(state: State) -> str:
    return "one series" if len(state.sample) == 1 else f"{len(state.sample):,} series"


def model_names(state: State) -> np.ndarray:
    """Each series' model as text. A mixture is named after its chief member."""
    names = state.models.names()
    if state.members is not None:
        others = np.bincount(state.members.series) - 1
        names = np.where(others > 0, names + " + " + others.astype(str).astype(object) + " more", names)
    return "decomposition + " + names if state.recipe.decomposition else names


def messages(state: State, ahead: bool = False) -> np.ndarray:
    """For each series its status in a sentence, and what else to know; with `ahead`, of its forecast too."""
    models, names = state.models, np.array(state.parameter_names, object)
    sentences = [""] * (max(Status) + 1)
    for status, sentence in MESSAGES.items():
        sentences[status] = sentence
    texts = np.array(sentences, object)[models.status]

    def add(rows: np.ndarray, text: str | np.ndarray) -> None:
        texts[rows] = np.where(texts[rows] == "", "", texts[rows] + "; ") + text

    for row in np.flatnonzero(models.position >= 0):
        texts[row] = texts[row].format(position=models.position[row])
    if state.recipe.orders is not None:
        replaced = models.ok & (models.orders != state.recipe.orders).any(1)
        add(replaced, "the model is " + models.take(replaced).names() + ", in place of the one asked for")
    dropped = state.dropped.any(1) & models.ok
    listed = np.array([", ".join(names[row]) for row in state.dropped[dropped]], object)
    crowded = models.nobs[dropped] <= (models.present & ~state.unused)[dropped].sum(1)
    crowded |= state.evidence.get("crowded", np.zeros(len(models), bool))[dropped]
    causes = np.array(["as constant, redundant or lost in differencing", "for want of points"], object)
    add(dropped, "dropped " + causes[crowded.astype(int)] + ": " + listed)
    add(*oddities.withheld(state.sample))
    raw = state.evidence.get("raw_scale", False) & models.ok & np.isnan(models.lam)
    add(raw, "values at or below zero came after the transform was chosen, so the series now has none")
    launch = state.evidence.get("launch", np.zeros(len(models), int))
    add(launch > 0, "starts at its launch, at position " + launch[launch > 0].astype(str).astype(object))
    few_cycles = state.evidence.get("few_cycles", False) & models.ok
    add(few_cycles, "under two seasonal cycles, so no seasonal test and no seasonal difference")
    for period in state.recipe.choice.waves if state.recipe.choice else ():
        short = models.ok & (models.span - state.sample.extent.first < FEWEST_CYCLES * period)
        add(short, f"under {FEWEST_CYCLES:g} cycles of {period:.12g}, so no Fourier terms for that period")
    if state.recipe.outliers:
        for rows, text in outliers.remarks(state.sample, models):
            add(rows & models.ok, text)
    add(*holiday_gaps.seen_too_seldom(state))
    found = concerns.of_fit(state, ahead)
    for rows, remark in oddities.remarks(state, found.found[:, concerns.Concern.LAST_POINT]):
        add(rows, remark)
    wanting = np.isin(models.status, [Status.EMPTY, Status.TOO_SHORT, Status.UNSEEN_SEASON])
    add(wanting & (models.span < state.sample.values.lengths), "that was before an update: pass refit=True")
    flagged = np.flatnonzero(found.found.any(1))
    add(flagged, concerns.sentences(state, found)[flagged])
    return texts


def status_counts(codes: np.ndarray) -> str:
    found, counts = np.unique(codes, return_counts=True)
    return ", ".join(f"{count:,} {word}" for count, word in zip(counts, words(found), strict=True))


def trouble(state: State) -> str | None:
    """The one warning that sums up a call, if it needs one."""
    models = state.models
    bad, dropped = models.status >= Status.NOT_CONVERGED, state.dropped.any(1) & models.ok
    holed = (state.sample.withheld_count > 0) & models.ok
    if not (bad | dropped | holed).any():
        return None
    first = np.array([np.argmax(bad) if bad.any() else np.argmax(dropped | holed)])
    example = messages(state.take(first))[0]
    if len(models) == 1:
        return f"status {words(models.status)[0]}: {example}"
    parts = [status_counts(models.status[bad])] * bool(bad.any())
    parts += [f"{dropped.sum():,} with a regressor dropped"] * bool(dropped.any())
    parts += [f"{holed.sum():,} with values that became gaps"] * bool(holed.any())
    name, counts = state.sample.labels.take(first).names()[0], " and ".join(parts)
    text = f"of {len(models):,} series, {counts}. Series {name}: {example}. See .status and .message"
    width = state.sample.values.common_length
    if state.sample.layout == "matrix" and bad.all() and width and width < len(models):
        text += ". Time is the last axis of y: if the series are its columns, pass y.T"
    return text


def warned(state: State) -> State:
    """`state`, after its warning. Call it from the function that the user called."""
    if message := trouble(state):
        warnings.warn(message, JarmaWarning, stacklevel=3)
    return state
