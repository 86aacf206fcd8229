"""ARIMA by dense linear algebra, sharing no code with jarma."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from scipy.signal import lfilter


def _spread(coefficients, period):
    out = np.zeros(period * len(coefficients) + 1)
    out[::period] = np.r_[1, coefficients]
    return out


def polynomials(proc):
    """φΦ, θΘ and the differencing of anything with the fields of a Process."""
    seasons = proc.seasonal_ar, proc.seasonal_ma, proc.seasonal_d, proc.period
    seasons = zip(*seasons, strict=True) if isinstance(proc.period, tuple) else [seasons]
    phi = theta = delta = np.ones(1)
    for ar, ma, d, s in [(proc.ar, proc.ma, proc.d, 1), *seasons]:
        phi = np.convolve(phi, _spread(-np.asarray(ar), s))
        theta = np.convolve(theta, _spread(np.asarray(ma), s))
        for _ in range(d):
            delta = np.convolve(delta, _spread([-1.0], s))
    return phi, theta, delta


def autocovariance(proc, n):
    """γ(0), …, γ(n − 1) from the Lyapunov equation of the state-space form."""
    phi, theta, _ = polynomials(proc)
    size = max(len(phi), len(theta))
    transition = np.eye(size, k=1)
    transition[: len(phi) - 1, 0] = -phi[1:]
    loading = np.pad(theta, (0, size - len(theta)))
    column = solve_discrete_lyapunov(transition, np.outer(loading, loading), method="bilinear")[0]
    gamma = np.empty(n)
    for lag in range(n):
        gamma[lag], column = column[0], transition @ column
    return float(proc.sigma2) * gamma


@dataclass
class Conditional:
    loglik: float
    mean: np.ndarray
    cov: np.ndarray

    @property
    def stderr(self):
        return np.sqrt(np.diag(self.cov))


def condition(proc, y, before=0, after=0):
    """The likelihood of the observed points, with the others integrated out, and the law of all points."""
    y = np.r_[np.full(before, np.nan), y, np.full(after, np.nan)]
    delta = polynomials(proc)[2]
    m, missing = len(delta) - 1, np.isnan(y)
    differences = lfilter(delta, [1.0], np.eye(len(y)), axis=0)[m:]
    root = np.linalg.cholesky(toeplitz(autocovariance(proc, len(y) - m)))
    x = np.linalg.solve(root, differences @ np.nan_to_num(y) - float(proc.mean))
    design = np.linalg.solve(root, differences[:, missing])
    information = design.T @ design
    filled, cov = y.copy(), np.zeros((len(y), len(y)))
    filled[missing] = -np.linalg.solve(information, design.T @ x)
    cov[np.ix_(missing, missing)] = np.linalg.inv(information)
    residual = x + design @ filled[missing]
    log_det = 2 * np.log(np.diag(root)).sum() + np.linalg.slogdet(information)[1]
    n = len(x) - missing.sum()
    return Conditional(-(n * np.log(2 * np.pi) + log_det + residual @ residual) / 2, filled, cov)


def coefficients(rng, order, limit=0.85):
    """The φ of a causal autoregression with random partial autocorrelations."""
    phi = np.zeros(0)
    for k in rng.uniform(-limit, limit, order):
        phi = np.append(phi - k * phi[::-1], k)
    return phi


def sample(rng, proc, n, size=None):
    """Series of the process, after a burn-in."""
    phi, theta, delta = polynomials(proc)
    noise = rng.standard_normal((size or 1, 500 + n)) * np.sqrt(float(proc.sigma2))
    y = lfilter([1.0], delta, float(proc.mean) + lfilter(theta, phi, noise)[:, 500:])
    return y if size else y[0]
