"""A mask gives what NaN gives, whatever stands under it, and no derivative there."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import Process, spectrum, theory
from tests.support import oracle
from tests.support.traced import compiled

PROC = Process(ar=[0.5], ma=[0.3], mean=0.2, d=1)
Y = oracle.sample(np.random.default_rng(0), PROC, 16)
MASKS = np.ones((3, 16), bool)
MASKS[0, [0, 5, 6]] = MASKS[1, 11:] = MASKS[2, :4] = False

FUNCTIONS = {
    "loglik": lambda y, **k: jarma.loglik(PROC, y, **k),
    "reduced_likelihood": lambda y, **k: jarma.reduced_likelihood(PROC, y, **k),
    "innovations": lambda y, **k: jarma.innovations(PROC, y, **k).errors,
    "predict": lambda y, **k: jarma.predict(PROC, y, 2, **k).mean,
    "sample_acvf": lambda y, **k: jarma.sample_acvf(y, 2, **k),
    "sample_acf": lambda y, **k: jarma.sample_acf(y, 2, **k),
    "sample_pacf": lambda y, **k: jarma.sample_pacf(y, 2, **k),
    "periodogram": lambda y, **k: jarma.periodogram(y, **k).power,
    "smoothed_periodogram": lambda y, **k: spectrum.smoothed_periodogram(y, 1, **k).density,
    "dominant_periods": lambda y, **k: spectrum.dominant_periods(y, 1, **k).share,
    "difference": theory.difference,
}
LIKELIHOODS = ("loglik", "reduced_likelihood", "innovations", "predict")


@pytest.mark.parametrize(
    "name",
    [name if name == "sample_acf" else pytest.param(name, marks=pytest.mark.slow) for name in FUNCTIONS],
)
def test_a_mask_hides_its_points_from_values_and_derivatives(name):
    known = {"gaps": True} if name in LIKELIHOODS else {}

    def total(y, mask=None):
        return (jnp.nan_to_num(FUNCTIONS[name](y, mask=mask, **known)) ** 2).sum()

    def derivatives(y, mask):
        return *jax.value_and_grad(total)(y, mask), jax.jacfwd(total)(y, mask)

    rubbish = np.where(MASKS, Y, np.array([[np.inf], [0.0], [np.nan]]))
    values, reverse, forward = compiled(jax.vmap(derivatives))(rubbish, MASKS)
    points = np.where(MASKS, Y, np.nan)[:, None] + 1e-6 * np.vstack([np.zeros(16), np.eye(16), -np.eye(16)])
    expected = compiled(jax.vmap(total))(points.reshape(-1, 16)).reshape(3, -1)
    assert_allclose(values, expected[:, 0], equal_nan=False)
    assert_allclose(reverse, (expected[:, 1:17] - expected[:, 17:]) / 2e-6, atol=1e-6 * values.max())
    assert_allclose(forward, reverse, atol=1e-10 * values.max(), equal_nan=False)
    assert not reverse[~MASKS].any()


def test_a_ragged_panel_has_the_likelihoods_of_its_series():
    found = compiled(jax.vmap(lambda mask: jarma.loglik(PROC, Y, mask=mask)))(MASKS[1:])
    assert_allclose(found, [oracle.condition(PROC, part).loglik for part in (Y[:11], Y[4:])])


@pytest.mark.slow
def test_nan_is_still_a_gap_under_a_mask():
    y = np.where(MASKS[0], Y, np.nan)
    expected = oracle.condition(PROC, y[:11]).loglik
    assert_allclose(jarma.loglik(PROC, y, mask=MASKS[1].tolist()), expected)


def test_every_pure_function_of_a_series_takes_a_mask():
    found = {name: getattr(module, name) for module in (jarma, theory, spectrum) for name in module.__all__}
    for name, function in found.items():
        if inspect.isfunction(function) and "._calls." not in function.__module__:
            names = inspect.signature(function).parameters
            assert ("mask" in names) == ("y" in names or "past" in names), name


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"mask": np.arange(16)}, TypeError, "booleans"),
        ({"mask": "all"}, TypeError, "booleans"),
        ({"mask": MASKS}, ValueError, "jax.vmap"),
        ({"mask": MASKS[0, 1:]}, ValueError, r"pass \(16,\)"),
        ({"mask": MASKS[0], "gaps": False}, ValueError, "one of them"),
    ],
)
def test_wrong_masks_are_refused(keywords, error, message):
    with pytest.raises(error, match=message):
        jarma.loglik(PROC, Y, **keywords)
