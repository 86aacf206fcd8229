"""The options are declared once, and the public signatures must agree with that."""

import json
from dataclasses import fields
from inspect import signature

import pytest

import jarma
from jarma._calls.options import Options
from jarma._panel.recipe import Recipe

DATA = {"y", "exog", "id", "time", "value", "freq"}


@pytest.mark.parametrize("call", ["fit", "auto"])
def test_signatures_hold_the_declared_options_and_defaults(call):
    declared = {one.name: one.default for one in fields(Options) if one.metadata.get("only") in ("", call)}
    spelled = signature(getattr(jarma, call)).parameters
    assert {name: one.default for name, one in spelled.items() if name not in DATA} == declared


def test_a_recipe_keeps_the_options_through_json():
    options = Options.read(
        chosen=True, transform="log", p=range(3), criterion="bic", combine=True, holidays={"2020-01-01": "a"}
    )
    recipe, period = options.recipe(12)
    assert (recipe.transform, recipe.choice.p, recipe.choice.criterion, *period) == (0, (0, 1, 2), "bic", 12)
    assert Recipe.from_json(json.loads(json.dumps(recipe.to_json()))) == recipe
