"""Saved and pickled fits."""

import copy
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal, assert_equal

import jarma
from tests.panel import format3
from tests.released import fits
from tests.support.series import AIRLINE, ARMA, airline, arma, warned

KEPT = fits.SAVED / "format1-frames.jarma"
HOURS = pd.date_range("2021-03-24", periods=100, freq="h", tz="Europe/Berlin")
KINDS = {
    "one": lambda: jarma.fit(airline(), **AIRLINE, transform="log"),
    "no coefficients": lambda: jarma.fit(arma(), (0, 1, 0)),
    "matrix, fixed": lambda: jarma.fit(arma(size=2), **ARMA, fixed={"mean": 10}, device="cpu"),
    "failures": lambda: warned("empty", jarma.fit, [arma(), [], [1, np.inf], range(9)], **ARMA),
    "nothing": lambda: warned("empty", jarma.fit, [], **ARMA),
    "updated part": lambda: jarma.fit(arma(size=3), **ARMA)[1:].update([[9.0], []]),
    "another method": lambda: jarma.fit(arma(), (1, 0, 0), method="yule_walker"),
    "time zone": lambda: jarma.fit(pd.Series(arma(), HOURS), **ARMA),
    "polars": lambda: jarma.fit(pl.DataFrame({"a": arma(), "b": arma(1)}), **ARMA),
    "regressors": fits.with_frames,
    "grid": lambda: jarma.grid_search(arma(size=2), p=[0, 1], q=[0, 1]).best(),
    "auto": lambda: warned("one_point", jarma.auto, [arma(), arma().cumsum(), [1.0]], d=np.arange(2)),
    "combined": fits.combined,
}


@pytest.mark.filterwarnings("ignore:.*(too_short|one_point):jarma.JarmaWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:.*the last point:jarma.JarmaWarning")
def test_every_kind_of_fit_comes_back_the_same(tmp_path, kind):
    fit, exog = KINDS[kind](), fits.FUTURE if kind == "regressors" else None
    fit.save(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]

    def results(fit):
        longer = fit.update(np.full((len(fit), 3), 11.0), exog, refit=True)
        frames = [one.forecast(3, exog=exog).to_frame() for one in (fit, longer)] + [fit.to_frame()]
        return frames + ([fit.candidates()] if kind in ("auto", "combined") else [])

    expected = results(fit)
    for other in (jarma.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert repr(other) == repr(fit)
        assert_array_equal(other.params, fit.params, strict=True)
        assert all(a.equals(b) for a, b in zip(results(other), expected, strict=True))
    assert pickle.loads(pickle.dumps(fit.forecast(3, exog=exog))).to_frame().equals(expected[0])


def test_numpy_alone_reads_the_file():
    with np.load(KEPT, allow_pickle=False) as archive:
        header = json.loads(archive["jarma.json"])
        assert (header["format"], header["exog_names"]) == (1, ["price"])
        assert archive["y/offsets"].tolist() == [0, 48, 96]
        assert_array_equal(archive["models/params"][:, :2], jarma.load(KEPT).params[:, :2])


def test_compression_and_byte_order_do_not_matter(tmp_path):
    swapped = dict.fromkeys(("y/values", "models/params"), lambda a: a.astype(">f8"))
    fit = jarma.load(fits.rewritten(tmp_path / "fit", None, swapped, zipfile.ZIP_DEFLATED))
    assert_equal(fits.answers(fit), fits.answers(jarma.load(KEPT)))


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ValueError, match=r"format 4, from the newer jarma 9\.0.*upgrade"):
        jarma.load(fits.rewritten(tmp_path / "fit", {"format": 4, "written_by": "9.0", "arrays": None}))


def test_foreign_files(tmp_path):
    np.savez(tmp_path / "arrays.npz", y=arma())
    (tmp_path / "table.csv").write_text("id,value\n")
    (tmp_path / "empty").touch()
    for path in (tmp_path / "arrays.npz", tmp_path / "table.csv", fits.SAVED / "format1-frames.pickle"):
        with pytest.raises(ValueError, match=f"{path.name} is not a saved jarma fit"):
            jarma.load(path)
    with pytest.raises(ValueError, match="empty is empty"):
        jarma.load(tmp_path / "empty")
    with pytest.raises(FileNotFoundError):
        jarma.load(tmp_path / "absent")


def test_a_truncated_file(tmp_path):
    content = KEPT.read_bytes()
    for size in [*range(2, len(content), 211), len(content) - 1]:
        (tmp_path / "fit").write_bytes(content[:size])
        with pytest.raises(ValueError, match="fit is truncated or damaged"):
            jarma.load(tmp_path / "fit")


def test_a_changed_byte_is_refused_or_harmless(tmp_path):
    content, path = KEPT.read_bytes(), tmp_path / "fit"
    sound, refused = pickle.dumps(jarma.load(KEPT)), 0
    for place in range(0, len(content), 37):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
        try:
            assert pickle.dumps(jarma.load(path)) == sound
        except ValueError as error:
            refused += str(path) in str(error)
    assert refused > len(content) / 37 * 0.7


@pytest.mark.parametrize(
    ("header", "arrays"),
    [
        ({"format": "1"}, None),
        ({"shape": [2, 1, 0, 0, 1]}, None),
        ({"period": 0}, None),
        ({"layout": "single"}, None),
        ({"exog_names": []}, None),
        ({"labels": 3}, None),
        (None, {"models/params": lambda a: a.astype(object)}),
        (None, {"models/sigma": lambda a: a[:1]}),
        (None, {"models/fixed": lambda a: a.astype(int)}),
        (None, {"models/status": lambda a: a + 99}),
        (None, {"models/orders": lambda a: -a}),
        (None, {"y/offsets": lambda a: a + 1}),
    ],
)
def test_parts_that_do_not_agree(tmp_path, header, arrays):
    with pytest.raises(ValueError, match="truncated or damaged"):
        jarma.load(fits.rewritten(tmp_path / "fit", header, arrays))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("no space left")

    (tmp_path / "fit").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(OSError, match="no space"):
        jarma.load(KEPT).save(tmp_path / "fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("form", ["jarma", "pickle"])
@pytest.mark.parametrize("kind", format3.KINDS)
def test_files_of_format_3_give_their_forecasts(kind, form):
    found, expected = (
        format3.answers(format3.opened(kind, form)),
        json.loads(format3.NUMBERS.read_text())[kind],
    )
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert found[name] == (pytest.approx(values, rel=1e-8) if isinstance(values[0], float) else values)
