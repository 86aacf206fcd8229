"""Programs written against a released commit keep working: its surface may only grow."""

import argparse
import json
from collections import namedtuple

import pytest

import jarma
from tests.released import fits, surface

RELEASED = json.loads((fits.HERE / "surface.json").read_text())


@pytest.fixture(scope="module")
def present():
    return surface.describe() | surface.added_in_second_release()


@pytest.mark.parametrize("record", ["surface.json", "surface2.json"])
def test_nothing_released_is_removed_or_changed(record, present):
    found = surface.changes(json.loads((fits.HERE / record).read_text()), present)
    assert not found, "\n".join(found)


def stats_changes():
    released = {name: facts for name, facts in RELEASED.items() if name.startswith("jarma.stats")}
    return surface.changes(released, surface.module_facts(jarma.stats))


@pytest.mark.parametrize(
    ("correlogram", "lost"),
    [
        (lambda y, max_lag=20, *, level=95: None, []),
        (lambda y, max_lag=20, level=95, more=1, *, further=2: None, []),
        (lambda y=None, max_lag=20, *, level=95: None, []),
        (lambda y, max_lag=20: None, ["has lost: level by keyword", "has lost: level=95"]),
        (lambda y, max_lag=24, *, level=95: None, ["has lost: max_lag=20"]),
        (lambda y, level=95, max_lag=20: None, ["has lost: max_lag at position 1"]),
        (lambda y, *, max_lag=20, level=95: None, ["has lost: max_lag at position 1"]),
        (lambda y, /, max_lag=20, *, level=95: None, ["has lost: y by keyword"]),
        (lambda y, max_lag=20, *, level=95, more: None, ["now needs more"]),
    ],
)
def test_a_changed_signature_is_caught_and_a_wider_one_is_not(monkeypatch, correlogram, lost):
    monkeypatch.setattr(jarma.stats, "correlogram", correlogram)
    assert stats_changes() == [f"jarma.stats.correlogram {change}" for change in lost]


def test_a_removed_function_attribute_and_method_are_caught(monkeypatch):
    monkeypatch.setattr(jarma.stats, "__all__", [name for name in jarma.stats.__all__ if name != "adf"])
    monkeypatch.delattr(jarma.stats.Correlogram, "pacf")
    monkeypatch.delattr(jarma.stats.Decomposition, "extrapolate")
    assert set(stats_changes()) == {
        "jarma.stats has lost: exports adf",
        "jarma.stats.adf is gone",
        "jarma.stats.Correlogram has lost: .pacf",
        "jarma.stats.Decomposition.extrapolate is gone",
    }


def test_a_longer_tuple_is_caught():
    old, new = (surface.members("limits", namedtuple("Limits", names)) for names in ("a b", "a b c"))
    assert surface.changes(old, new) == ["limits has lost: unpacks as a, b"]


@pytest.mark.parametrize(
    ("flag", "options", "expected"),
    [
        ("--by", {"choices": "abc"}, []),
        ("--by", {"choices": "a"}, ["run --by has lost: takes b"]),
        ("--by", {"default": "b"}, ["run --by has lost: default 'a'"]),
        ("--by", {"required": True}, ["run now needs --by"]),
        ("--per", {}, ["run --by is gone"]),
    ],
)
def test_a_changed_flag_is_caught(flag, options, expected):
    def described(flag, options):
        parser = argparse.ArgumentParser()
        parser.add_argument(flag, **{"choices": "ab", "default": "a"} | options)
        return surface.flags("run", parser)

    assert surface.changes(described("--by", {}), described(flag, options)) == expected
