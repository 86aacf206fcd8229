"""The scripts on training and gradients run in JAX's default precision, and show what they claim to."""

import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

EXAMPLES = Path(__file__).parent.parent / "examples"


def run(name):
    with jax.enable_x64(False):
        return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_joint_training_finds_the_errors_and_a_better_curve():
    result = run("neural_regression")
    errors = result["errors"]
    assert_allclose([errors.ar[0], errors.ma[0]], [0.9, 0.4], atol=0.1)
    assert float(errors.sigma2) == pytest.approx(0.09, rel=0.25)
    assert result["joint_error"] < result["least_squares_error"] / 2


@pytest.mark.slow
def test_influence_agrees_with_refitting():
    result = run("influence")
    refitted, held, outlier = result["refitted"], result["held"], result["OUTLIER"]
    assert_allclose(refitted, result["brute_force"], atol=1e-3)
    assert refitted.sum() == pytest.approx(1, abs=1e-4)
    assert_allclose(held[:-1], 0, atol=1e-6)
    assert abs(np.abs(refitted[:-1]).argmax() - outlier) <= 1
