"""The page as a whole: its cards and its template."""

from __future__ import annotations

import os
from base64 import b64encode
from collections import Counter
from hashlib import sha256
from importlib.resources import files

import jinja2
import numpy as np

from jarma._atomic import atomic_write
from jarma._door import state_of
from jarma._report import overview, packing
from jarma._report.notes import Command, notes_of
from jarma._report.record import Record
from jarma._report.review import Review, review
from jarma._results.diagnosis import Diagnosis
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast
from jarma._version import __version__

_LARGEST_OTHERS, _TALLY_ROWS = 3, 8
_SCRIPTS = ("chart.js", "series.js", "table.js")


def write(
    fit: Fit,
    path: str | os.PathLike[str],
    forecast: Forecast | None,
    title: str,
    command: Command | None = None,
    max_series: int = 12,
) -> None:
    """Write the page. Its advice is in flags if it comes from a `command`, and otherwise in arguments."""
    with atomic_write(path) as file:
        file.write(_page(fit[:], forecast, title, command, max_series).encode(errors="replace"))


def _page(fit: Fit, forecast: Forecast | None, title: str, command: Command | None, max_series: int) -> str:
    """`fit` has a series axis, even for one series."""
    found, diagnosis = review(fit, forecast), fit.diagnose()
    record, notes = Record.of(found), notes_of(found, command)
    flagged, others = _featured(found, max_series)
    data, left_out = packing.packed(found, fit, diagnosis, record, notes, np.array(flagged + others, int))
    script = "\n".join(map(_text, _SCRIPTS))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.from_string(_text("page.html")).render(
        title=title,
        facts=overview.facts(found, command),
        outlook=overview.outlook(found),
        accuracy=overview.accuracy(found, record, command),
        comparison=overview.comparison(record),
        attention=overview.attention(found, command),
        tested=found.trial is not None,
        recipe=found.state.recipe,
        has_regressors=bool(found.state.sample.exog_names),
        left_out=left_out,
        names=fit.ids,
        notes=notes,
        flagged=flagged,
        flagged_count=int(found.triage.flagged.sum()),
        others=others,
        has_forecast=forecast is not None,
        tallies=_tallies(fit, diagnosis),
        from_command=command is not None,
        version=__version__,
        data=data,
        style=_text("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _text(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _featured(found: Review, count: int) -> tuple[list[int], list[int]]:
    """The flagged series that get a card, and the others: all if there is room, or else the largest few.

    Failures come first, but leave two thirds of the cards to the rest.
    """
    ranked = found.triage
    worst = ranked.worst_first[ranked.flagged[ranked.worst_first]].tolist()
    failed = int(ranked.failed.sum())
    shown = min(failed, max(-(-count // 3), count - (len(worst) - failed)))
    flagged, others = (worst[:shown] + worst[failed:])[:count], np.flatnonzero(~ranked.flagged)
    if len(ranked.flagged) > count:
        others = others[np.argsort(-ranked.level[others], kind="stable")][:_LARGEST_OTHERS]
    return flagged, others[: count - len(flagged)].tolist()


def _tallies(fit: Fit, diagnosis: Diagnosis) -> list[tuple[str, list[tuple[str, int]]]]:
    findings = Counter({name.replace("_", " "): int(np.sum(has)) for name, has in diagnosis.problems.items()})
    # Mixtures count under their chief member, whatever the number of others.
    models = Counter(state_of(fit).models.names()[fit.ok].tolist()).most_common()
    if len(models) > _TALLY_ROWS:
        rest = models[_TALLY_ROWS - 1 :]
        models[_TALLY_ROWS - 1 :] = [(f"{len(rest):,} other models", sum(count for _, count in rest))]
    statuses = Counter(np.ravel(fit.status).tolist()).most_common()
    return [("Model", models), ("Status", statuses), ("Finding in the residuals", (+findings).most_common())]
