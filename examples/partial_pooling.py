"""Fit ARMA(1, 1) to 1,000 short series separately, partially pooled and fully pooled, and compare them."""

import numpy as np
from scipy.signal import lfilter

import jarma

SERIES, POINTS = 1000, 24

# Each series has coefficients, a mean and a variance of its own. Its last point is held out.
rng = np.random.default_rng(0)
truth = np.tanh(rng.normal([0.7, 0.35], [0.3, 0.2], (SERIES, 2)))
noise = rng.normal(size=(SERIES, 200)) * rng.lognormal(0, 0.15, (SERIES, 1))
data = np.array([lfilter([1, ma], [1, -ar], shocks) for (ar, ma), shocks in zip(truth, noise, strict=True)])
data += rng.normal(size=(SERIES, 1))
y, held_out = data[:, -POINTS - 1 : -1], data[:, -1]

fits = {pool: jarma.fit(y, order=(1, 0, 1), pool=pool) for pool in (None, "partial", "full")}
print(fits["partial"].summary())

errors = {}
print(f"\nRoot mean square errors over {SERIES:,} series of {POINTS} points")
print("pool          ar1     ma1  next point")
for pool, fit in fits.items():
    misses = np.column_stack([fit.params[:, :2] - truth, fit.forecast(1).mean[:, 0] - held_out])
    errors[pool] = ar, ma, point = np.sqrt(np.mean(misses**2, axis=0))
    print(f"{pool!s:9} {ar:7.3f} {ma:7.3f} {point:11.3f}")
