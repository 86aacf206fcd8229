"""A Monte Carlo study of the estimators: 10,000 replications of two processes, each fit a single call.

For every estimator and coefficient it prints the bias, the standard deviation over the replications, the
median of the reported standard errors, and how often the 95% interval covers the truth.
"""

import warnings

import jax
import numpy as np
import pandas as pd

import jarma

REPLICATIONS, N = 10_000, 128
SEARCHING = ["ml", "ls", "css", "whittle"]


def study(process, methods):
    """Print the table for `process`, and return it with the fits."""
    keys = jax.random.split(jax.random.key(0), REPLICATIONS)
    y = np.asarray(jax.vmap(lambda key: jarma.simulate(key, process, N))(keys))
    order, truth = (len(process.ar), 0, len(process.ma)), np.r_[process.ar, process.ma, process.mean]
    fits, tables = {}, {}
    for method in methods:
        with warnings.catch_warnings(action="ignore", category=jarma.JarmaWarning):  # "usable" counts them.
            fit = fits[method] = jarma.fit(y, order, method=method, starts=1 if method in SEARCHING else None)
        error, stderr = fit.params[fit.ok] - truth, fit.stderr[fit.ok]
        columns = {
            "usable": fit.ok.mean(),
            "bias": error.mean(0),
            "sd": error.std(0),
            "stderr": np.nanmedian(stderr, 0),
            "coverage": (np.abs(error) < 1.96 * stderr).mean(0),
        }
        tables[method] = pd.DataFrame(columns, fit.param_names)
    table = pd.concat(tables)
    print(f"\nar = {process.ar}, ma = {process.ma}, n = {N}\n{table.round(3)}")
    return table, fits


arma = jarma.Process(ar=[0.5], ma=[0.3], mean=10.0)
arma_table, fits = study(arma, [*SEARCHING, "hannan_rissanen", "innovations", "moments"])
ar_table, _ = study(jarma.Process(ar=[1.4, -0.8], mean=10.0), ["burg", "ols", "yule_walker"])

covariances = {
    "over the replications": np.cov(fits["ml"].params[:, :2].T),
    "2H^-1/n, on average": np.nanmean(fits["ml"].cov[:, :2, :2], 0),
    "asymptotic": np.asarray(jarma.theory.asymptotic_covariance(arma), float) / N,
}
print("\nn times the covariance of ar1 and ma1 by maximum likelihood")
for name, cov in covariances.items():
    print(f"{name:22}", (N * cov).round(3).tolist())
