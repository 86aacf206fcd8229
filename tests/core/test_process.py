import dataclasses
import inspect
import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from jarma import Process
from tests.support.lag_algebra import SEASONAL
from tests.support.traced import compiled


def test_the_constant_is_the_mean_times_the_ar_polynomials_at_one():
    assert_allclose(SEASONAL.constant, 2.0 * 0.8 * 0.4)


def test_coefficients_are_leaves_and_differencing_is_static():
    proc = SEASONAL.replace(d=1, seasonal_d=1)
    doubled = jax.tree.map(lambda leaf: 2 * leaf, proc)
    assert len(jax.tree.leaves(proc)) == 6
    assert (doubled.d, doubled.seasonal_d, doubled.period, doubled.mean) == (1, 1, 4, 4.0)
    assert jax.tree.structure(proc) != jax.tree.structure(SEASONAL)


def test_a_process_is_immutable_and_owns_its_numbers():
    given = np.array([0.5])
    proc = Process(ar=given)
    given[0] = 0.9
    assert proc.ar[0] == 0.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        proc.mean = 1.0
    with pytest.raises(ValueError, match="read-only"):
        proc.ar[0] = 0.1


def test_it_survives_pickling():
    copy = pickle.loads(pickle.dumps(SEASONAL))
    assert_array_equal(copy.ar, SEASONAL.ar)
    assert copy.period == 4


def test_scalars_and_integers_are_read_as_coefficients():
    proc = Process(ar=0.5, ma=[1], sigma2=2)
    assert (proc.ar.shape, proc.ma.dtype, proc.sigma2.dtype) == ((1,), np.float64, np.float64)


def test_defaults_follow_float32_coefficients():
    proc = Process(ar=np.float32([0.5]))
    assert {leaf.dtype for leaf in jax.tree.leaves(proc)} == {np.dtype("float32")}


def test_a_stack_broadcasts_and_maps():
    stack = Process(ar=[[0.1], [0.5], [0.9]], sigma2=2.0)
    variances = compiled(jax.vmap(lambda proc: jarma.acvf(proc, 0)[0]))(stack)
    assert_allclose(variances, 2 / (1 - np.array([0.1, 0.5, 0.9]) ** 2))
    with pytest.raises(ValueError, match="vmap"):
        jarma.acvf(stack, 0)


def test_a_gradient_is_a_process_even_with_a_negative_sigma2():
    gradient = compiled(jax.grad(lambda proc: proc.constant - proc.sigma2))(Process(ar=[0.25], mean=4.0))
    assert_allclose([gradient.ar[0], gradient.mean, gradient.sigma2], [-4.0, 0.75, -1.0])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"ar": ["a"]}, TypeError, "ar must hold real"),
        ({"ma": [1j]}, TypeError, "ma must hold real"),
        ({"mean": None}, TypeError, "mean must hold real"),
        ({"sigma2": -1.0}, ValueError, "sigma2"),
        ({"d": -1}, ValueError, "d must be at least"),
        ({"d": 1.0}, TypeError, "d must be a whole"),
        ({"period": 0}, ValueError, "period"),
        ({"seasonal_ar": [0.5]}, ValueError, "period is 1"),
        ({"ar": np.zeros((2, 1)), "mean": np.zeros(3)}, ValueError, "batch axes"),
    ],
)
def test_wrong_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        Process(**arguments)


def test_a_stack_is_indexed_along_its_batch_axes():
    values = np.arange(6.0).reshape(2, 3) / 10
    stack = jax.vmap(jax.vmap(lambda v: Process(ar=[v, -v], seasonal_ma=([v], []), mean=v, period=(4, 12))))(
        values
    )
    for key in (1, -1, (0, 2), (..., 1), slice(1), [1, 0], [], values > 0.25, (None, 0)):
        part = stack[key]
        assert_array_equal(part.mean, values[key])
        assert_array_equal(part.ar, np.stack([values[key], -values[key]], -1))
        assert part.seasonal_ma[1].shape == (*values[key].shape, 0)
    assert [float(one.mean) for one in stack[1]] == values[1].tolist()
    assert (len(stack), stack[0, 1].period) == (2, (4, 12))
    for key in (2, (0, 0, 0)):
        with pytest.raises(IndexError):
            stack[key]
    with pytest.raises(TypeError, match="not a stack"):
        stack[0, 0][0]
    assert stack[0, 0]


def test_a_traced_position_picks_from_a_stack():
    stack = Process(ar=[[0.1], [0.5]])
    assert_array_equal(jax.jit(lambda i: stack[i].ar)(1), [0.5])
    assert_array_equal(jax.grad(lambda stack: stack[1].ar[0])(stack).ar, [[0], [1]])


def test_one_process_prints_as_the_call_that_makes_it():
    text = "Process(ar=[0.1, -0.25], seasonal_ma=([0.3], []), mean=0.0, sigma2=2.0, d=1, seasonal_d=(0, 1), "
    text += "period=(4, 12))"
    assert repr(eval(text)) == text
    assert repr(Process(ar=np.float32([0.1]))) == "Process(ar=[0.1], mean=0.0, sigma2=1.0)"


def test_a_stack_prints_as_a_table_and_placeholders_print_as_they_are():
    stack = jax.vmap(lambda v: Process(ma=[v], seasonal_ar=[0.5], d=1, period=4))(np.arange(100) / 100)
    lines = repr(stack).splitlines()
    assert lines[0] == "Process stack of shape (100,), d=1, period=4"
    assert [line.split() for line in (lines[1], lines[-1])] == [
        ["ma1", "sar1", "mean", "sigma2"],
        ["99", "0.9900", "0.5000", "0.000", "1.000"],
    ]
    assert len(lines) == 13
    assert "ma=None" in repr(jax.tree.map(lambda leaf: None, stack))
    assert "shape=(100, 1)" in repr(jax.eval_shape(lambda proc: proc, stack))
    jax.eval_shape(lambda proc: lines.append(repr(proc)), stack)
    assert "Tracer" in lines[-1]


def test_every_function_of_one_process_sends_a_stack_to_vmap():
    stack, y = Process(ar=[[0.1], [0.5]]), np.arange(9.0)
    values = {"y": y, "exog": y, "freqs": y / 3, "weights": y, "key": jax.random.key(0)}
    values |= dict.fromkeys(["proc", "procs", "density"], stack)
    tried = 0
    for module in (jarma, jarma.theory, jarma.spectrum):
        for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
            needed = [p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty]
            if {"proc", "procs", "density"} & set(needed):
                tried += 1
                with pytest.raises(ValueError, match=r"is a stack.*jax\.vmap"):
                    function(*(values.get(name, 2) for name in needed))
    assert tried > 30
