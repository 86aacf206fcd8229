"""Fits saved or pickled by a released commit open whole, and give the numbers that they gave then."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from tests.released import fits, format2

pytestmark = pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")

NUMBERS = json.loads((fits.HERE / "numbers.json").read_text())
NUMBERS_2 = json.loads(format2.NUMBERS.read_text())
# Relative to 1 + the number. With the saved coefficients only the rounding may differ.
ROUNDING, ROUNDING_32 = 1e-8, 1e-4
CURVATURE = 1e-5
# The likelihood is flat at its maximum: a search that ends ε below it leaves the estimates √ε away.
MAXIMUM, ESTIMATES = 1e-6, 1e-3


def assert_same(found, expected, tolerance):
    for name, values in expected.items():
        if any(isinstance(value, float) for value in values):
            assert_allclose(found[name], values, rtol=tolerance, atol=tolerance, err_msg=name)
        else:
            assert found[name] == values, name


def assert_same_maximum(found, expected):
    assert_same(found, expected, ESTIMATES)
    assert_same(found, {"loglik": expected["loglik"]}, MAXIMUM)


@pytest.mark.parametrize("form", ["jarma", "pickle"])
@pytest.mark.parametrize("kind", fits.KINDS)
def test_it_opens_forecasts_and_updates(kind, form):
    fit, tolerance = fits.opened(kind, form), ROUNDING_32 if kind == "float32" else ROUNDING
    assert isinstance(fit, jarma.Fit)
    for question in ("opened", "updated", "residuals"):
        assert_same(fits.QUESTIONS[question](fit), NUMBERS[f"{kind} {question}"], tolerance)


@pytest.mark.parametrize("form", ["jarma", "pickle"])
@pytest.mark.parametrize("kind", format2.KINDS)
def test_format_2_opens_forecasts_and_updates(kind, form):
    fit = format2.opened(kind, form)
    if kind in format2.FIRST_KINDS:
        assert_same(format2.answers(kind, fit), NUMBERS_2[kind], ROUNDING)
    for question in ("models", "forecasts", "updated"):
        assert_same(format2.QUESTIONS[question](kind, fit), NUMBERS_2[f"{kind} {question}"], ROUNDING)


@pytest.mark.parametrize("kind", [kind for kind in format2.KINDS if kind != "decomposed"])
def test_format_2_draws_the_same_paths(kind):
    assert_same(format2.paths(kind, format2.opened(kind, "jarma")), NUMBERS_2[f"{kind} paths"], ROUNDING)


@pytest.mark.parametrize("kind", format2.KINDS)
def test_format_2_keeps_its_forecasts_when_saved_again(kind, tmp_path):
    format2.opened(kind, "jarma").save(tmp_path / "fit")
    again = format2.forecasts(kind, jarma.load(tmp_path / "fit"))
    assert_same(again, NUMBERS_2[f"{kind} forecasts"], ROUNDING)


@pytest.mark.parametrize("kind", fits.KINDS)
def test_it_is_the_same_when_saved_again(kind, tmp_path):
    fit = fits.opened(kind)
    fit.save(tmp_path / "fit")
    np.testing.assert_equal(fits.answers(jarma.load(tmp_path / "fit")), fits.answers(fit))


@pytest.mark.slow
@pytest.mark.parametrize("kind", fits.KINDS)
def test_it_gives_its_standard_errors_and_is_refitted(kind):
    fit = fits.opened(kind)
    assert_same(fits.QUESTIONS["stderr"](fit), NUMBERS[f"{kind} stderr"], CURVATURE)
    assert_same_maximum(fits.QUESTIONS["refitted"](fit), NUMBERS[f"{kind} refitted"])


@pytest.mark.parametrize("kind", ["auto", "combined"])
def test_the_reasons_for_a_choice_are_kept(kind):
    fit = fits.opened(kind)
    assert_same(fits.columns(fit.candidates()), NUMBERS[f"{kind} candidates"], ROUNDING)
    assert ("seasonal strength" if kind == "combined" else "KPSS") in fit.explain()[1]


@pytest.mark.parametrize("kind", ["frames", "combined"])
def test_the_forecasts_recorded_when_the_first_files_were_written(kind):
    fit, expected = fits.opened(kind), json.loads((fits.SAVED / "format1.json").read_text())[kind]
    table = fit.forecast(3, exog=fits.future(fit)).to_frame()
    assert_same(
        table.astype({"month": str} if kind == "frames" else {"time": str}).to_dict("list"),
        expected,
        ROUNDING,
    )


@pytest.mark.parametrize("kind", ["panel", pytest.param("seasonal-panel", marks=pytest.mark.slow)])
def test_a_panel_with_gaps_and_regressors_is_fitted_as_it_was(kind):
    fit = fits.KINDS[kind]()
    assert_same_maximum(fits.answers(fit), NUMBERS[f"{kind} opened"])
    # The curvature moves as little as the estimates. Where it is next to zero, its inverse does not.
    found, expected = (
        np.array(one["stderr"]) for one in (fits.QUESTIONS["stderr"](fit), NUMBERS[f"{kind} stderr"])
    )
    assert_allclose(found**-2, expected**-2, rtol=ESTIMATES, atol=ESTIMATES)
