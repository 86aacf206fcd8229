import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.datasets import sunspots

from jarma import spectrum
from tests.support.traced import check_transformations, compiled

peaks = compiled(spectrum.dominant_periods)
T = np.arange(240.0)


def wave(period, phase=0.0):
    return np.cos(2 * np.pi * T / period + phase)


def test_waves_at_fourier_frequencies_are_exact_in_any_units():
    for scale, level in [(1, 0), (1e-200, 0), (1, 1e4)]:
        found = peaks(level + scale * (3 * wave(12, 1) + wave(2)))
        assert_allclose(found.periods, [12, 2, np.nan])
        assert_allclose(found.freqs, [np.pi / 6, np.pi, np.nan])
        assert_allclose(found.share, [4.5 / 5.5, 1 / 5.5, np.nan])


@given(st.floats(3, 30), st.floats(0, 6))
def test_a_wave_between_fourier_frequencies_is_placed_within_a_fiftieth_of_their_spacing(period, phase):
    assert_allclose(240 / peaks(wave(period, phase)).periods[0], 240 / period, atol=0.02)


def test_gaps_and_noise():
    rng = np.random.default_rng(0)
    y = np.where(rng.random(240) < 0.2, np.nan, 50 + 2 * wave(7) + rng.normal(size=240))
    assert_allclose(peaks(y).periods[0], 7, atol=0.03)


def test_a_constant_a_line_and_nothing_have_no_period():
    for y in (0.1 + 0 * T, T, np.nan * T):
        assert np.isnan(peaks(y).periods).all()


def test_separation_merges_the_side_peaks_of_the_sunspot_cycle():
    y = sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
    found = compiled(lambda y: spectrum.dominant_periods(y, 2, separation=5))(y)
    assert_allclose(found.periods[0], 11, atol=0.1)
    assert 80 < found.periods[1] < 120


def test_transformations():
    check_transformations(lambda y: spectrum.dominant_periods(y, 2), (wave(5.2) + wave(2.7) / 2)[:24])
