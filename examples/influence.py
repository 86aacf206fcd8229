"""The influence of each observation on a forecast, the refit of the model included.

`jax.grad` goes through `jarma.mle`, so one reverse pass does the work of a refit for every point. With the
coefficients held, only the last point matters. With the refit, an old outlier and its neighbours move
the forecast too, because they move the coefficients.
"""

import jax
import numpy as np

import jarma

POINTS, HORIZON, OUTLIER = 80, 3, 30

shocks = np.random.default_rng(0).standard_normal(POINTS)
y = np.array(jarma.simulate(None, jarma.Process(ar=[0.8]), POINTS, shocks), float)
y[OUTLIER] += 8
y[-1] += 3  # far from the mean, so that the coefficient matters to the forecast


def forecast(proc, y):
    return jarma.predict(proc, y, HORIZON, gaps=False).mean[-1]


@jax.jit
def influences(y):
    """The derivatives of the forecast in each point, with the model refitted and with it held."""
    proc, through_fit = jax.vjp(lambda y: jarma.mle(y, order=(1, 0, 0), gaps=False), y)
    in_model, held = jax.grad(forecast, (0, 1))(proc, y)
    return held + through_fit(in_model)[0], held  # the first is jax.grad of forecast(mle(y), y)


refitted, held = map(np.asarray, influences(y))

# The same by brute force: two fits for each point.
nudges = 0.05 * np.eye(POINTS)
up, down = (jarma.fit(y + sign * nudges, order=(1, 0, 0)).forecast(HORIZON).mean[:, -1] for sign in (1, -1))
brute_force = (up - down) / 0.1

print(f"Change in the {HORIZON}-step forecast for a unit change in one point; the outlier is at {OUTLIER}")
print("Time   Value  Refitted      Held  By refitting")
for t in np.argsort(-np.abs(refitted))[:6]:
    print(f"{t:4} {y[t]:7.2f} {refitted[t]:9.4f} {held[t]:9.4f} {brute_force[t]:13.4f}")
print(f"The influences sum to {refitted.sum():.4f}: shifting the series shifts the forecast alike.")
