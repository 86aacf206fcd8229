"""Train a small neural network jointly with ARMA errors, and compare it with least squares.

The series is yₜ = f(zₜ) + ARMA(1, 1) noise. The loss is the exact likelihood of y − network(z), and one
Optax loop moves the weights and the ARMA coefficients together. Least squares takes the slow swings of the
noise for part of f; the joint fit filters them out.
"""

import jax
import jax.numpy as jnp
import optax

import jarma
from jarma import theory

POINTS, UNITS, STEPS = 300, 12, 2000


def curve(z):
    return jnp.sin(2 * z) + 0.3 * z**2


def network(weights, z):
    slopes, shifts, heights = weights
    return jnp.tanh(z[:, None] * slopes + shifts) @ heights


truth = jarma.Process(ar=[0.9], ma=[0.4], sigma2=0.09)
keys = jax.random.split(jax.random.key(0), 3)
z = jax.random.uniform(keys[0], (POINTS,), minval=-2, maxval=2)
y = curve(z) + jarma.simulate(keys[1], truth, POINTS)
first_weights = jax.random.normal(keys[2], (3, UNITS)) * jnp.array([[1.0], [1.0], [0.1]])


@jax.jit
def train(like):
    """The weights and the error process, which has the orders of `like`."""
    optimizer = optax.adam(optax.cosine_decay_schedule(0.03, STEPS))

    def loss(params):
        weights, x = params
        errors = theory.from_unconstrained(x, like)  # causal and invertible wherever Adam goes
        return -jarma.loglik(errors, y - network(weights, z), gaps=False) / POINTS

    def step(_, carry):
        params, state = carry
        updates, state = optimizer.update(jax.grad(loss)(params), state)
        return optax.apply_updates(params, updates), state

    params = first_weights, theory.to_unconstrained(like)
    (weights, x), _ = jax.lax.fori_loop(0, STEPS, step, (params, optimizer.init(params)))
    return weights, theory.from_unconstrained(x, like)


def curve_error(weights):
    """The root mean square error of the learnt curve, apart from its level, which is the mean's."""
    grid = jnp.linspace(-2, 2, 200)
    return float(jnp.std(network(weights, grid) - curve(grid)))


weights, errors = train(jarma.Process(ar=[0.0], ma=[0.0]))
joint_error = curve_error(weights)
least_squares_error = curve_error(train(jarma.Process())[0])

print("                ar1    ma1  sigma2")
for name, proc in (("True errors", truth), ("Learnt", errors)):
    print(f"{name:12} {proc.ar[0]:6.3f} {proc.ma[0]:6.3f} {proc.sigma2:7.3f}")
print(f"Error of the curve: {joint_error:.3f} trained jointly, {least_squares_error:.3f} by least squares")
