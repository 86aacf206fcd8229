"""Mixtures of Gaussian forecasts: over models, or over draws of a model's coefficients."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._optimisers.coordinates import roots_within
from jarma._panel.models import Models

DRAWS = 64
_NEWTON_STEPS = 60


class Mixture(NamedTuple):
    """Components (models, horizon), sorted by series. Every series has one, and its weights sum to 1."""

    series: np.ndarray
    weight: np.ndarray
    mean: np.ndarray
    stderr: np.ndarray

    def total(self, x: np.ndarray, how: np.ufunc | None = None) -> np.ndarray:
        """The weighted mean of `x` for each series, or its reduction by `how`."""
        if len(self.series) == self.series[-1] + 1:
            return x
        starts = np.flatnonzero(np.diff(self.series, prepend=-1))
        return how.reduceat(x, starts) if how else np.add.reduceat(self.weight[:, None] * x, starts)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        centre = self.total(self.mean)
        if centre is self.mean:
            return centre, self.stderr
        spread = np.hypot(self.stderr, self.mean - centre[self.series])
        unit = self.total(spread, np.maximum)
        unit = np.where(unit > 0, unit, 1.0)
        return centre, unit * np.sqrt(self.total((spread / unit[self.series]) ** 2))

    def quantile(self, z: float) -> np.ndarray:
        """The quantile at the probability Φ(z), by Newton's method within a shrinking bracket."""
        own = self.mean + z * self.stderr
        low, high = self.total(own, np.minimum), self.total(own, np.maximum)
        if low is own:
            return own
        from scipy.special import ndtr

        centre, spread = self.moments()
        x = np.clip(centre + z * spread, low, high)
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                u = (x[self.series] - self.mean) / self.stderr
                excess = self.total(ndtr(u)) - ndtr(z)
                open_ = (np.abs(excess) > 1e-10) & (high - low > 1e-15 * np.abs(x))
                if not open_.any():
                    break
                low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
                step = x - excess / self.total(np.exp(-u * u / 2) / (np.sqrt(2 * np.pi) * self.stderr))
                x = np.where(open_, np.where((low < step) & (step < high), step, (low + high) / 2), x)
        return x


def draws(models: Models, cov: np.ndarray) -> Models:
    """DRAWS models for each of `models`, spread as their estimates are: Student's t with `cov`, and S/χ².

    They are the same quasi-random points for every series. A draw that is not causal is moved towards the
    estimate until it is. Coefficients without a covariance stay as they are.
    """
    from scipy.special import chdtri

    free, half = models.free, DRAWS // 2
    freedom = np.maximum(models.nobs - free.sum(1), 1)[:, None]
    strata = (np.arange(half) + 0.5) / half
    inflation = np.sqrt(np.maximum(models.nobs, 1)[:, None] / chdtri(freedom, strata)).repeat(2, axis=1)
    normal = _normal_points(half, free.shape[1]).repeat(2, axis=0) * np.tile([1, -1], half)[:, None]
    change = (normal @ square_root(cov) * inflation[..., None]).reshape(-1, free.shape[1])

    out = models.take(np.repeat(np.arange(len(models)), DRAWS))
    for factor in models.shape.factors[::2]:
        bad = np.arange(len(out))
        for shrink in [0.8] * 30 + [0.0]:
            bad = bad[~roots_within(out.params[bad, factor] + change[bad, factor], 0.999)]
            change[bad, factor] *= shrink
    out.params[:] += change
    out.sigma[:] *= inflation.ravel()
    out.weight[:] /= DRAWS
    return out


def square_root(cov: np.ndarray) -> np.ndarray:
    """R with R'R = cov, for each matrix. It is zero for a coefficient without a covariance."""
    cov = np.where(np.isfinite(cov), cov, 0)
    unit = np.sqrt(np.diagonal(cov, axis1=1, axis2=2))
    safe = np.where(unit > 0, unit, 1)
    values, vectors = np.linalg.eigh(cov / safe[:, None] / safe[..., None])
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT * unit[:, None])


def _normal_points(count: int, size: int) -> np.ndarray:
    """Points (count, size) of unit variance, whose sizes are spread evenly along the rows as well.

    Each column has the half-normal quantiles, in the order of a golden-ratio sequence with its own shift.
    """
    from scipy.special import ndtri

    rng = np.random.default_rng(0)
    sequence = (np.arange(count) * (5**0.5 - 1) / 2 + np.arange(size)[:, None] * 2**0.5) % 1
    ranks = sequence.argsort(1).argsort(1)
    points = (ndtri(0.5 + (ranks + 0.5) / (2 * count)) * rng.choice([-1, 1], (size, count))).T
    # So few points are correlated by chance: take the nearest ones that are not.
    left, _, right = np.linalg.svd(points, full_matrices=False)
    points = left @ right
    return points / np.sqrt((points**2).mean(0))
