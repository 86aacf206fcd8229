"""Reading back what a picture shows."""

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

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
