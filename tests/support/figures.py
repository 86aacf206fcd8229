"""Reading back what a picture shows."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

import jarma
from tests.support import oracle

# Matplotlib raises on drawing this if it takes it for mathtext.
DOLLARS = r"cost $\nosuch{$ <b>"
MARKUP = """</script><i id="planted" title='x'>&amp;{{ 1 + 1 }}</i>"""


def line(ax, label):
    """The x and y of the line with this label."""
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_data()


def stems(ax):
    """The positions and heights of the stems."""
    (found,) = (c for c in ax.collections if isinstance(c, LineCollection))
    return np.array([segment[1] for segment in found.get_segments()]).T


def bands(ax):
    """The corners of each filled band."""
    filled = (c for c in ax.collections if isinstance(c, PolyCollection))
    return [np.concatenate([path.vertices for path in c.get_paths()]) for c in filled]


def edges(corners, at):
    """The lowest and the highest corner of a band at each x of `at`."""
    heights = [corners[np.isclose(corners[:, 0], x, rtol=1e-12), 1] for x in at]
    return np.array([[h.min(), h.max()] for h in heights]).T


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def mixed_panel():
    """AR(1) fits of monthly series: 60 of that kind, one that is not, a constant and a single point."""
    rng = np.random.default_rng(3)
    rows = 10 + oracle.sample(rng, jarma.Process([0.6]), 96, 60)
    series = {DOLLARS: rows[0]} | {f"s{i}": row for i, row in enumerate(rows[1:], 1)}
    series |= {MARKUP: rows[1] + 5 * np.sin(np.arange(96)), "flat": np.full(96, 3.0), "新": [1.0]}
    dates = pd.date_range("2001-01-01", periods=96, freq="MS")
    frame = pd.concat(pd.DataFrame({"id": id, "date": dates[: len(y)], "y": y}) for id, y in series.items())
    with pytest.warns(jarma.JarmaWarning, match="too_short"):
        return jarma.fit(frame, (1, 0, 0), starts=1)
