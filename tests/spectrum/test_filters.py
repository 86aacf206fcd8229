import jax
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.signal import freqz

from jarma import Process, spectrum
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

FREQS = np.linspace(0.05, 3.1, 16)


@compiled
def response(weights, denominator, first_lag):
    return spectrum.frequency_response(weights, FREQS, denominator=denominator, first_lag=first_lag)


@given(algebra.vectors(3, 2), algebra.stable(2))
def test_it_agrees_with_scipy(weights, phi):
    expected = freqz(weights, np.r_[1, -phi], FREQS)[1]
    found = response(weights, np.r_[1, -phi], 0)
    assert_allclose(found.transfer, expected, atol=1e-12)
    assert_allclose(found.gain * np.exp(1j * found.phase), expected, atol=1e-12)


def test_a_centred_average_is_real_and_a_delay_has_a_negative_phase():
    one = np.array([1.0, 0, 0])
    assert_allclose(response(np.ones(3) / 3, one, -1).transfer, (1 + 2 * np.cos(FREQS)) / 3)
    assert_allclose(response(one, one, 1).phase, -FREQS)


def test_filtering_white_noise_gives_the_spectrum_of_the_process_in_any_form():
    phi, theta = algebra.polynomials(algebra.SEASONAL)
    flat = 1.7 / (2 * np.pi)
    forms = flat, np.full(16, flat), lambda freqs: 0 * freqs + flat, Process(sigma2=1.7)
    for found in compiled(
        lambda: [spectrum.filtered_density(f, FREQS, theta, denominator=phi) for f in forms]
    )():
        assert_allclose(found, algebra.reference_density(algebra.SEASONAL, FREQS))


def test_a_removed_wave_leaves_the_gradient_finite():
    def total(weights):
        _, gain, phase = spectrum.frequency_response(weights, np.array([0.0, np.pi]))
        return gain[1] + phase[1]

    assert_allclose(compiled(jax.grad(total))(np.array([1.0, -1.0])), [1, -1])


def test_transformations():
    def everything(x):
        output = spectrum.filtered_density(x[:2], x[4:], x[:2], denominator=x[2:4])
        return spectrum.frequency_response(x[:2], x[4:], denominator=x[2:4], first_lag=-1), output

    check_transformations(everything, [0.8, 0.4, 1.0, -0.5, 0.3, 2.0])


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="first_lag"):
        spectrum.frequency_response([1.0], FREQS, first_lag=[0, 1])
    with pytest.raises(TypeError, match="weights must hold real"):
        spectrum.frequency_response([1j], FREQS)
