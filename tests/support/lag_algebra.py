"""Lag polynomials and autocovariances by NumPy and statsmodels, to check jarma's against."""

import numpy as np
from hypothesis import strategies as st
from statsmodels.tsa.arima_process import arma_acovf

from jarma import Process

SEASONAL = Process([0.5, -0.3], [0.4], [0.6], [-0.35], mean=2.0, sigma2=1.7, period=4)


def polynomials(proc):
    """φ(z) Φ(zˢ) and θ(z) Θ(zˢ)."""

    def product(regular, seasonal):
        spread = np.zeros(len(seasonal) * proc.period + 1)
        spread[:: proc.period] = np.r_[1, seasonal]
        return np.convolve(np.r_[1, regular], spread)

    return product(-proc.ar, -proc.seasonal_ar), product(proc.ma, proc.seasonal_ma)


def reference_acvf(proc, max_lag):
    return arma_acovf(*polynomials(proc), nobs=max_lag + 1, sigma2=float(proc.sigma2))


def reference_density(proc, freqs):
    phi, theta = (np.polyval(c[::-1], np.exp(-1j * np.asarray(freqs))) for c in polynomials(proc))
    return proc.sigma2 / (2 * np.pi) * np.abs(theta / phi) ** 2


def from_inverse_roots(*roots):
    """The c of 1 + c₁z + … = Π (1 − rz)."""
    return np.poly(roots)[1:].real


def vectors(size, bound):
    """Vectors in (−bound, bound), in steps of a thousandth."""
    steps = round(1000 * bound) - 1
    return st.lists(st.integers(-steps, steps), min_size=size, max_size=size).map(
        lambda v: np.array(v) / 1000
    )


def stable(size, bound=0.9):
    """The φ of causal autoregressions, from partial autocorrelations within `bound`."""

    def step_up(partials):
        phi = np.zeros(0)
        for k in partials:
            phi = np.r_[phi - k * phi[::-1], k]
        return phi

    return vectors(size, bound).map(step_up)


def seasonal_processes():
    """Causal, invertible processes with the orders of SEASONAL."""
    factors = st.tuples(stable(2), stable(1), stable(1), stable(1))
    return factors.map(lambda c: SEASONAL.replace(ar=c[0], ma=-c[1], seasonal_ar=c[2], seasonal_ma=-c[3]))


def seasonal_from(x):
    """A process with the orders of SEASONAL from a vector, such as SEASONAL_VECTOR."""
    return Process(x[:2], x[2:3], x[3:4], x[4:5], mean=x[5], sigma2=x[6], period=4)


SEASONAL_VECTOR = [0.5, -0.3, 0.4, 0.6, -0.35, 2.0, 1.7]
