"""Partial pooling, by empirical Bayes.

The inverse hyperbolic tangents z of a series' partial autocorrelations are drawn from N(μ, diag τ²). Its
mean, regression coefficients and variance are integrated out: maximising over them would bias every series
the same way, which no pooling could undo. Each round takes one pass over the data:

1. Each likelihood is replaced by a quadratic in z. Its slope and curvature are their averages over that
   series' Gaussian posterior, from 2k + 1 points, which makes this a variational approximation.
2. μ and τ are fitted to the quadratics, as in a random-effects meta-analysis. That gives new posteriors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._fitting.panel_likelihood import Panel

_ROUNDS, _INNER_ROUNDS = 60, 4
# A round's steps, in posterior standard deviations: the root mean square at which the panel has settled, and
# the size at which a series has not.
_SETTLED, _ADRIFT = 0.02, 0.3
_LONGEST_STEP, _FURTHEST, _START_LIMIT = 0.5, 4.0, 0.95
_DAMPING = 0.7
# The spread counts one more series at this distance, which keeps it from collapsing in a small panel.
_LEAST_DEVIATION = 0.05
_WIDEST = 1.5  # τ. Beyond it the prior would favour the unit circle, and run away there.
_VAGUE = 0.25  # the precision of the prior of μ
_DRAWS = 4096


class _Gaussian(NamedTuple):
    """For each series a mean (k,), and a covariance (k, k)."""

    mean: np.ndarray
    cov: np.ndarray

    @property
    def offsets(self) -> np.ndarray:
        """(series, k, k): the mean plus and minus each row are 2k points with this mean and covariance."""
        values, vectors = np.linalg.eigh(self.cov)
        # The symmetric root turns smoothly with the covariance, which lets the rounds settle.
        return (vectors * np.sqrt(values.shape[1] * values)[:, None]) @ vectors.mT

    @property
    def points(self) -> np.ndarray:
        offsets = self.offsets
        return self.mean[:, None] + np.hstack([offsets, -offsets])


class _Quadratic(NamedTuple):
    """For each series the log-likelihood pull·z − z·precision·z/2."""

    pull: np.ndarray
    precision: np.ndarray


def shrunk(panel: Panel, free: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each series' coefficients, their covariance, whether they converged, and the panel's mean and spread.

    The panel holds the separate estimates. A factor is `free` either whole or not at all.
    """
    coordinates, separate, k = panel.coordinates, panel.run.models.coefs[panel.rows], int(free.sum())
    kappa = coordinates.partials(coordinates.locate(separate, _START_LIMIT))

    def partials(z: np.ndarray) -> np.ndarray:
        whole = np.tile(kappa[0], (*z.shape[:-1], 1))
        whole[..., free] = np.tanh(z.clip(-2 * _FURTHEST, 2 * _FURTHEST))
        return whole

    own = _Gaussian(np.arctanh(kappa[:, free]), np.eye(k) / (panel.nobs + 4)[:, None, None])
    centre, spread = own.mean.mean(0), np.maximum(own.mean.std(0), 0.2)
    fitted = _Quadratic(np.zeros((len(kappa), k)), np.zeros((len(kappa), k, k)))
    weight, last = np.ones(len(kappa)), np.zeros_like(own.mean)
    reach, last_shift = np.full((2, k), _LONGEST_STEP), np.zeros((2, k))
    for _ in range(_ROUNDS):
        new, sound = _quadratic(panel, own, partials(np.hstack([own.points, own.mean[:, None]])), free)
        share = (weight * sound)[:, None]
        fitted = _Quadratic(
            fitted.pull + share * (new.pull - fitted.pull),
            fitted.precision + share[..., None] * (new.precision - fitted.precision),
        )
        before = np.array([centre, np.log(spread)])
        for _ in range(_INNER_ROUNDS):
            concave = _concave(fitted, own.mean, spread)
            centre, spread, centre_cov, target = _population(concave, centre, spread, reach / _INNER_ROUNDS)
        # The quadratics hold only nearby. Where μ or τ turns back, they are trusted less far.
        shift = np.array([centre, np.log(spread)]) - before
        reach, last_shift = (
            np.minimum(reach * np.where(shift * last_shift < 0, 0.4, 1.1), _LONGEST_STEP),
            shift,
        )
        # A series whose points could not all be evaluated draws them in.
        step = np.where(sound[:, None], target.mean.clip(-_FURTHEST, _FURTHEST), 0.8 * own.mean) - own.mean
        step *= _LONGEST_STEP / np.maximum(np.abs(step).max(1, keepdims=True), _LONGEST_STEP)
        own = _Gaussian(own.mean + step, np.where(sound[:, None, None], target.cov, own.cov / 4))
        # A series that swings to and fro learns more slowly.
        swings = np.vecdot(step, last) < 0
        weight, last = np.minimum(weight * np.where(swings, 0.5, 1.2), _DAMPING), step
        moved = np.abs(step) / np.sqrt(np.diagonal(own.cov, 0, 1, 2))
        converged = sound & (moved < _ADRIFT).all(1)
        if np.sqrt(np.mean(moved**2)) < _SETTLED and converged.all():
            break

    # The error of μ reaches each series as far as it is shrunk.
    leaning = own.cov / spread**2
    points = partials(own._replace(cov=own.cov + leaning @ centre_cov @ leaning.mT).points)
    scatter = coordinates.at_partials(points)
    scatter -= scatter.mean(1, keepdims=True)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, k))
    population = coordinates.at_partials(partials(centre + spread * np.vstack([draws, -draws])))
    coefs, cov = (
        coordinates.at_partials(points.mean(1)),
        scatter.mT @ scatter / (2 * k) * free * free[:, None],
    )
    return coefs, cov, converged, population.mean(0), population.std(0) * free


def _quadratic(
    panel: Panel, own: _Gaussian, kappa: np.ndarray, free: np.ndarray
) -> tuple[_Quadratic, np.ndarray]:
    """The quadratics from `kappa`, the points and the mean of `own`, and the series that have all of them."""
    found, k, inverse = panel.probe(kappa), own.mean.shape[1], np.linalg.inv(own.offsets)
    slopes = (found.gradient * (1 - kappa**2))[:, :-1, free]
    # The restriction has no gradient. Its differences give its slope, and its curvature along each offset.
    up, down, middle = np.split(found.restriction, [k, 2 * k], axis=1)
    bends = (up + down - 2 * middle)[..., None] * inverse
    curvature = inverse @ ((slopes[:, :k] - slopes[:, k:]) / 2 + bends)
    slope, precision = slopes.mean(1) + _times(inverse, up - down) / 2, -(curvature + curvature.mT) / 2
    return _Quadratic(slope + _times(precision, own.mean), precision), np.isfinite(found.loglik).all(1)


def _concave(fitted: _Quadratic, at: np.ndarray, spread: np.ndarray) -> _Quadratic:
    """With the same slopes `at` the means, and flat where they were convex, as next to a unit root."""
    values, vectors = np.linalg.eigh(fitted.precision * spread * spread[:, None])
    added = (vectors * np.maximum(-values, 0)[:, None]) @ vectors.mT / spread / spread[:, None]
    return _Quadratic(fitted.pull + _times(added, at), fitted.precision + added)


def _population(
    fitted: _Quadratic, centre: np.ndarray, spread: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, _Gaussian]:
    """The next μ and τ, the covariance of μ, and the posteriors. `reach` bounds the steps in μ and ln τ."""
    prior = spread**-2.0
    cov = np.linalg.inv(fitted.precision + np.diag(prior))
    information = (np.diag(prior) - prior[:, None] * cov * prior).sum(0)
    values, vectors = np.linalg.eigh(information)
    centre_cov = (vectors / (np.abs(values) + _VAGUE)) @ vectors.T
    slope = prior * (_times(cov, fitted.pull + prior * centre) - centre).sum(0) - _VAGUE * centre
    centre = centre + (centre_cov @ slope).clip(-reach[0], reach[0])
    mean = _times(cov, fitted.pull + prior * centre)
    # MacKay's update: the squares about μ, over the number of values that the data determine.
    determined = np.maximum(np.diagonal(information) / prior - 1, 0.5)
    squares = ((mean - centre) ** 2).sum(0) + _LEAST_DEVIATION**2
    growth = np.log(squares * prior / determined) / 2
    following = np.minimum(spread * np.exp(growth.clip(-reach[1], reach[1])), _WIDEST)
    return centre, following, centre_cov, _Gaussian(mean, cov)


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)
