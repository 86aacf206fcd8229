"""The posterior of an ARMA(2,1) with gaps by NumPyro's NUTS, and forecasts that average over it.

It needs the extra `jarma[numpyro]`. The priors keep every draw causal and invertible, and the likelihood is
exact, so neither the gaps nor the start of the series need latent variables.
"""

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS, Predictive

import jarma
from jarma.integrations.numpyro import ARIMA

POINTS, HORIZON = 300, 8


def model(y, horizon=0):
    proc = jarma.Process(
        ar=numpyro.sample("ar", ARIMA.ar_prior(2)),
        ma=numpyro.sample("ma", ARIMA.ma_prior(1)),
        mean=numpyro.sample("mean", dist.Normal(0, 10)),
        sigma2=numpyro.sample("sigma2", dist.LogNormal(0, 2)),
    )
    numpyro.sample("y", ARIMA(proc, len(y)), obs=y)
    if horizon:
        numpyro.sample("future", ARIMA(proc, horizon, past=y))


truth = jarma.Process(ar=[1.1, -0.5], ma=[0.4], mean=3.0, sigma2=0.5)
keys = jax.random.split(jax.random.key(0), 3)
y = np.array(jarma.simulate(keys[0], truth, POINTS))
y[100:110] = np.nan

mcmc = MCMC(NUTS(model, dense_mass=True), num_warmup=400, num_samples=600, progress_bar=False)
mcmc.run(keys[1], y)
mcmc.print_summary()
print("The truth is", truth)

posterior = mcmc.get_samples()
paths = Predictive(model, posterior)(keys[2], y, HORIZON)["future"]  # one for each draw
print("\nStep     5%  Median     95%")
for step, (low, median, high) in enumerate(np.quantile(paths, [0.05, 0.5, 0.95], axis=0).T, 1):
    print(f"{step:4} {low:6.2f} {median:7.2f} {high:7.2f}")
