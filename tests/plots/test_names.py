"""A user's name in a title, which must not change the words after it."""

import numpy as np
import pandas as pd
import pytest

import jarma
from jarma import plots
from jarma.plots import _canvas as draw

WORDS = "12 steps of ARIMA(1,0,0)"


def right_end(name):
    """The pixels of the last 150 columns of a title."""
    figure, (panel,) = draw.canvas(None, "A", (6, 1))
    draw.title(panel, draw.named(name, WORDS))
    panel.axis("off")
    figure.canvas.draw()
    ink = 255 - np.asarray(figure.canvas.buffer_rgba())[..., 0].astype(float)
    return ink[:, : np.flatnonzero(ink.any(axis=0))[-1] + 1][:, -150:].sum(axis=0)


@pytest.mark.parametrize("name", ["a\u202eb", "a\u2067b", "\u200fab", "a\u2028b\x1b", "שלום", "مبيعات 12"])
def test_the_rest_of_a_title_is_drawn_as_ever(name):
    own, plain = right_end(name), right_end("ab")
    # The letters may fall on other fractions of a pixel.
    assert max(np.corrcoef(own[2:-2], np.roll(plain, shift)[2:-2])[0, 1] for shift in (-1, 0, 1)) > 0.85


def test_joiners_are_part_of_a_name():
    assert draw.short("می\u200cشود\u202e") == "\u200eمی\u200cشود\u200e"


def test_a_column_that_is_not_drawn_is_named():
    days = np.arange(30.0)
    frame = pd.DataFrame(
        {"id": "a", "date": pd.date_range("2024", periods=30), "y": days % 7, "price": days / 7}
    )
    with pytest.warns(jarma.JarmaWarning, match="columns not used: 'price'$"):
        plots.series(frame)
