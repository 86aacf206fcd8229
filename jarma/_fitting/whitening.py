"""Regression with known ARIMA errors as ordinary least squares, on the host, for many series at once.

From rest, the filter π = φδ/θ turns a series into its innovations plus what came before the first point.
That part lies in a few directions: some that differencing leaves open, and some with a known variance.
Those are regressors too, the latter with a row each for their prior. So the sums of squares are exactly
those of the likelihood, and since π is a convolution, one FFT correlates a vector with all shifts of a
regressor. Arrays are (series, columns, time).
"""

from __future__ import annotations

import numpy as np

from jarma._core.differences import Differencing
from jarma._core.shape import Shape
from jarma._optimisers.coordinates import roots_within

_JITTER, _NEGLIGIBLE = 1e-13, 1e-10


class Whitening:
    """The models `coefs` of series with these `lengths`, in arrays of the longest."""

    def __init__(
        self, shape: Shape, coefs: np.ndarray, differencing: Differencing, lengths: np.ndarray
    ) -> None:
        from scipy.fft import next_fast_len

        self.differencing, self.width = differencing, int(lengths.max())
        self.live = np.arange(self.width) < lengths[:, None, None]
        self._size = next_fast_len(2 * self.width, real=True)
        self._ar, self._ma = _polynomials(shape, coefs)
        self._inverse = self.spectrum(_reciprocal(self._ma, self.width)[:, None])
        self._filter = self.spectrum(self.convolved(self._inverse, self._ar[:, None]))

    def spectrum(self, x: np.ndarray) -> np.ndarray:
        return np.fft.rfft(x[..., : self.width], self._size)

    def convolved(self, spectrum: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.fft.irfft(spectrum * self.spectrum(x), self._size)[..., : self.width] * self.live

    def products(self, rows: np.ndarray, spectra: np.ndarray, x: np.ndarray) -> np.ndarray:
        """(rows, columns, sequences, shifts): `x` times each shift of the sequences with these `spectra`."""
        both = self.spectrum(x)[:, :, None] * spectra[rows, None].conj()
        return np.fft.irfft(both, self._size)[..., : self.width]

    def differenced(self, x: np.ndarray) -> np.ndarray:
        """δ(B) x from rest."""
        return self.differencing.apply(np.pad(x, [(0, 0), (0, 0), (self.differencing.lost, 0)]))

    def of_differences(self, w: np.ndarray) -> np.ndarray:
        """φ(B)/θ(B) w from rest."""
        return self.convolved(self._filter, w)

    def of_levels(self, x: np.ndarray) -> np.ndarray:
        """π(B) x but for the directions that differencing leaves open, where a large level would go."""
        w = self.differenced(x)
        w[..., : self.differencing.lost] = 0
        return self.of_differences(w)

    def start(self) -> tuple[np.ndarray, int]:
        """The columns for what came before. So many of the first have a standard normal coefficient."""
        lost, p = self.differencing.lost, self._ar.shape[1]
        covariance = _start_covariance(self._ar, self._ma)
        size = max(covariance.shape[1], p - 1 + lost)
        covariance = np.pad(covariance, [(0, 0), *[(0, size - covariance.shape[1])] * 2])
        # A variance counts for nothing along the open directions, and dropping it there saves columns.
        turn = (
            np.linalg.qr(_toeplitz(self._ar, size)[..., :lost], mode="complete")[0] if lost else np.eye(size)
        )
        turn = np.broadcast_to(turn, covariance.shape)
        rest = turn[..., lost:]
        values, vectors = np.linalg.eigh(rest.mT @ covariance @ rest)
        values = np.where(values > _NEGLIGIBLE, values, 0)
        known = (rest @ (vectors * np.sqrt(values)[:, None]))[..., values.any(0)]
        return self.convolved(self._inverse, np.concatenate([known, turn[..., :lost]], 2).mT), known.shape[2]


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """A basis of each series' `columns`. One that depends on the others becomes next to nothing."""
    for _ in range(2):  # The second pass mends what the jitter and cancellation left in the first.
        gram = columns @ columns.mT
        size = np.einsum("sii->si", gram)
        apart = np.abs(gram - np.eye(size.shape[1]) * (size > 0)[:, None]).max(initial=0)
        if apart < 1e-9:
            break
        size += np.where(size > 0, _JITTER * size.shape[1] * size, 1)
        columns = np.linalg.inv(np.linalg.cholesky(gram)) @ columns
        columns *= (np.vecdot(columns, columns) > 0.5)[..., None]
    return columns


def _polynomials(shape: Shape, coefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """φ(z)Φ(zˢ) and θ(z)Θ(zˢ) as arrays (series, powers), with no MA root inside the circle."""
    sides = [np.ones((len(coefs), 1))] * 2
    for i, (factor, stride) in enumerate(zip(shape.factors, shape.strides, strict=True)):
        own = _invertible(coefs[:, factor]) if i % 2 else -coefs[:, factor]
        lags, old = np.flatnonzero(own.any(0)) + 1, sides[i % 2]
        sides[i % 2] = np.pad(old, [(0, 0), (0, stride * lags.max(initial=0))])
        for lag in lags:
            sides[i % 2][:, lag * stride :][:, : old.shape[1]] += own[:, lag - 1, None] * old
    return sides[0], sides[1]


def _invertible(ma: np.ndarray) -> np.ndarray:
    """The factors with the same autocorrelations and no root inside the circle, as a fixed one may have."""
    ma = ma.copy()
    for row in np.flatnonzero(~roots_within(-ma, 1 + 1e-6)):
        roots = np.roots(np.r_[1, ma[row]])
        outside = np.abs(roots) > 1
        roots[outside] = 1 / roots[outside].conj()
        ma[row] = np.poly(roots).real[1:]
    return ma


def _reciprocal(a: np.ndarray, size: int) -> np.ndarray:
    """The first `size` coefficients of each 1/a(z): one banded system, with a block for each series."""
    from scipy.linalg.lapack import dtbtrs

    a = a[:, :size]
    band = a[:, None] * (np.arange(size)[:, None] + np.arange(a.shape[1]) < size)
    impulses = np.tile(np.eye(size, 1), (len(a), 1))
    return np.asarray(dtbtrs(band.reshape(-1, a.shape[1]).T, impulses, uplo="L")[0]).reshape(len(a), size)


def _at(a: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return np.pad(a, [(0, 0), (0, 1)])[:, np.where((powers >= 0) & (powers < a.shape[1]), powers, -1)]


def _toeplitz(a: np.ndarray, size: int) -> np.ndarray:
    """The matrix of a(B) from rest."""
    return _at(a, np.arange(size)[:, None] - np.arange(size))


def _start_covariance(ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """That of φ(B)w − θ(B)e from rest at its first r points, after which it is zero: ΦΓΦ' − ΘΘ'."""
    size = max(ar.shape[1], ma.shape[1])
    k, j = np.arange(size)[:, None], np.arange(size)
    left, right = _toeplitz(ar, size), _toeplitz(ma, size)
    psi = right @ _reciprocal(ar, size)[..., None]
    gamma = np.linalg.solve(left + _at(ar, k + j) * (j > 0), _at(ma, k + j) @ psi)[..., 0]
    return np.asarray(left @ gamma[:, np.abs(k - j)] @ left.mT - right @ right.mT)[:, :-1, :-1]
