"""What a new process must compile, load and import. Nothing is timed."""

import numpy as np
import pytest

import jarma
from tests.support.counting import counting
from tests.support.series import airline, holed

OPENING = """
import sys, jarma, jax, numpy as np
from tests.support.counting import counting
before = dict(jax.config.values)
def series(n):
    return 100 + np.random.default_rng(0).normal(size=n).cumsum() + 10 * np.sin(np.arange(n) * np.pi / 6)
def read(fit):
    return str(fit.summary()), fit.forecast(12).lower[95], str(fit.diagnose())
"""
FIRST = """
with counting() as fitting:
    fit = jarma.fit(series(144), (0, 1, 1), (0, 1, 1, 12))
with counting() as reading:
    read(fit)
print(fit.loglik, fitting.kernels, reading.kernels)
"""
LATER = """
with counting() as counts:
    print(jarma.fit(series(144), (0, 1, 1), (0, 1, 1, 12)).loglik)
    for n, order, season in (61, (2, 1, 2), (1, 1, 1, 12)), (700, (3, 0, 1), (2, 0, 0, 12)):
        read(jarma.fit(series(n), order, season))
    y = series(100)
    read(jarma.auto(y, period=12))
    y[50] = np.nan
    read(jarma.auto(y, period=12))
assert all(jax.config.values[name] == value for name, value in before.items())
print(len(counts.traced), len(counts.compiled), counts.loaded)
print(*{"pandas", "pyarrow", "matplotlib", "optax", "scipy.stats", "scipy.signal"} & set(sys.modules))
"""


def test_three_kernels_are_made_together_and_serve_later_processes(python):
    loglik, *kernels = python(OPENING + FIRST, JARMA_THREADS=2)
    assert kernels == ["3", "0"]
    assert python(OPENING + LATER, JARMA_THREADS=1) == [loglik, "0", "0", "3"]


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
def test_other_small_jobs_need_no_other_kernel():
    def use(y, *model, horizon=12, **options):
        fit = jarma.fit(y, *model, **options)
        assert np.isfinite(fit.forecast(horizon).mean).all() and np.isfinite(fit.stderr).any()
        assert np.isfinite(fit.residuals).any()
        return fit

    use(airline(), (0, 1, 1), (0, 1, 1, 12))
    with counting() as counts:
        use(airline(n=30), (1, 0, 0), horizon=1)
        use(airline(n=2000), (12, 2, 0), horizon=150)
        use(airline(size=5), (1, 1, 1), (1, 0, 1, 4), include_mean=True, starts=9)
        use(holed(airline(n=160), [3, 90]), (0, 1, 1), (0, 1, 1, 52), transform="log")
        use(airline(), (2, 1, 1), fixed={"ar1": 0}).update(airline(n=5)).forecast(3)
        jarma.backtest(airline(), 6, 3, order=(1, 1, 0))
        jarma.auto(airline(n=50), period=7, combine=True).forecast(7)
    assert (counts.compiled, counts.loaded) == ([], 0)
