"""Pool ARMA(1, 1) coefficients partially across 1,000 short series, and compare with separate fits.

Each series has its own unconstrained numbers xᵢ ~ N(centre, spread²), and the population's centre and spread
are learnt with them. The posterior of each xᵢ is approximated by a Gaussian (variational inference), so the
data decide how far a series is drawn towards the others.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jarma
from jarma import theory

SERIES, POINTS, STEPS = 1000, 24, 400
LIKE = jarma.Process(ar=[0.0], ma=[0.0])


def process(x):
    return theory.from_unconstrained(x, LIKE)


@jax.jit
@jax.vmap
def draw(key):
    """A process from the population, in the order ar, ma, mean, ln σ², and one point more than is fitted."""
    own, shocks = jax.random.split(key)
    spread = jnp.array([0.3, 0.2, 1.0, 0.3])
    proc = process(jnp.array([0.7, -0.35, 0.0, 0.0]) + spread * jax.random.normal(own, (4,)))
    return proc, jarma.simulate(shocks, proc, POINTS + 1)


def loss(params, key, y):
    """Minus the evidence lower bound, from one draw of each series' numbers."""
    (centre, log_spread), (mean, log_sd) = params
    x = mean + jnp.exp(log_sd) * jax.random.normal(key, mean.shape)
    loglik = jax.vmap(lambda x, y: jarma.loglik(process(x), y, gaps=False))(x, y)
    squares = ((mean - centre) ** 2 + jnp.exp(2 * log_sd)) * jnp.exp(-2 * log_spread)
    divergence = log_spread - log_sd + (squares - 1) / 2
    return divergence.sum() - loglik.sum()


@jax.jit
def pool(key, y):
    """The process of each series at its posterior mean, and its forecast of the next point."""
    optimizer = optax.adam(optax.cosine_decay_schedule(0.08, STEPS))

    def step(carry, key):
        params, state = carry
        updates, state = optimizer.update(jax.grad(loss)(params, key, y), state)
        return (optax.apply_updates(params, updates), state), None

    params = jnp.zeros((2, 4)), (jnp.zeros((len(y), 4)), jnp.full((len(y), 4), -2.0, y.dtype))
    ((_, (mean, _)), _), _ = jax.lax.scan(
        step, (params, optimizer.init(params)), jax.random.split(key, STEPS)
    )
    procs = jax.vmap(process)(mean)
    return procs, jax.vmap(lambda proc, y: jarma.predict(proc, y, 1, gaps=False).mean[0])(procs, y)


truth, data = draw(jax.random.split(jax.random.key(0), SERIES))
y, held_out = np.asarray(data[:, :-1]), np.asarray(data[:, -1])


def errors(procs, forecasts):
    """The root mean square errors of ar1, ma1 and the forecasts."""
    pairs = (procs.ar, truth.ar), (procs.ma, truth.ma), (forecasts, held_out)
    return np.array([np.sqrt(np.mean((np.asarray(found) - np.asarray(true)) ** 2)) for found, true in pairs])


fit = jarma.fit(y, order=(1, 0, 1))
separate = errors(fit.process, fit.forecast(1).mean[:, 0])
pooled = errors(*pool(jax.random.key(1), y))

print(f"Root mean square errors over {SERIES:,} series of {POINTS} points")
print("                    ar1     ma1  next point")
for name, row in (("Separate fits", separate), ("Partly pooled", pooled)):
    print(f"{name:15} {row[0]:7.3f} {row[1]:7.3f} {row[2]:11.3f}")
