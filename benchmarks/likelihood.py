"""The exact Gaussian log-likelihood from a dense covariance matrix, so that no side scores itself."""

import numpy as np
from scipy import linalg, signal

from benchmarks.workloads import Array, Workload


def _polynomial(plain: Array, seasonal: Array, period: int) -> Array:
    spread = np.zeros(len(seasonal) * period + 1)
    spread[::period] = np.append(1.0, seasonal)
    return np.convolve(np.append(1.0, plain), spread)


def _autocovariance(ar: Array, ma: Array, n: int) -> Array:
    """γ(0..n − 1) at σ² = 1, from Σⱼ arⱼ γ(k − j) = Σⱼ maⱼ ψⱼ₋ₖ (Brockwell and Davis, section 3.3)."""
    p, q = len(ar) - 1, len(ma) - 1
    psi = signal.lfilter(ma, ar, np.eye(1, q + 1)[0])
    right = np.zeros(max(n, p + 2, q + 1))
    right[: q + 1] = np.correlate(ma, psi, "full")[q:]
    system = np.zeros((p + 1, p + 1))
    k, j = np.indices(system.shape)
    np.add.at(system, (k, abs(k - j)), ar[j])
    head = np.linalg.solve(system, right[: p + 1])
    # Filtering the head by the AR polynomial gives the input that reproduces it.
    right[: p + 1] = np.convolve(ar, head)[: p + 1]
    return signal.lfilter([1.0], ar, right)[:n]


def loglik(work: Workload, y: Array, params: Array) -> float:
    """The maximum over σ² at `params`, in jarma's order; −∞ if they are missing or not causal."""
    (p, d, q), (P, D, Q, period) = work.order, work.seasonal_order
    if not np.isfinite(params).all():
        return -np.inf
    phi, theta, seasonal_phi, seasonal_theta, mean = np.split(params, np.cumsum([p, q, P, Q]))
    if any((abs(np.roots(np.append(1.0, -part))) >= 1).any() for part in (phi, seasonal_phi)):
        return -np.inf
    x = np.diff(y, d)
    for _ in range(D):
        x = x[period:] - x[:-period]
    x, n = x - mean.sum(), len(x)
    ar, ma = _polynomial(-phi, -seasonal_phi, period), _polynomial(theta, seasonal_theta, period)
    try:
        root = np.linalg.cholesky(linalg.toeplitz(_autocovariance(ar, ma, n)))
    except np.linalg.LinAlgError:
        return -np.inf
    white = linalg.solve_triangular(root, x, lower=True)
    return float(-n / 2 * (np.log(2 * np.pi * np.mean(white**2)) + 1) - np.log(np.diag(root)).sum())


def logliks(work: Workload, params: Array) -> Array:
    """`loglik` of each series of a workload at its row of `params`."""
    return np.array([loglik(work, y, row) for y, row in zip(work.y, np.asarray(params, float), strict=True)])
