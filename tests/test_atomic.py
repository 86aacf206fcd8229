"""Writing to files that cannot simply be replaced. The faults are staged, since mounting needs root."""

import errno
import os
import re
import shutil
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

from jarma._atomic import atomic_write, check_writable

NEW = b"id,value\n" + b"a,1\n" * 5000


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.fixture(params=["mounted", "in a closed folder"])
def target(request, tmp_path, monkeypatch):
    for name in ("out", "temporary"):
        (tmp_path / name).mkdir()
    target, touch = tmp_path / "out" / "result.csv", Path.touch
    target.write_bytes(b"old")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    if request.param == "mounted":
        monkeypatch.setattr(os, "replace", failing(errno.EBUSY))
    else:
        closed = {target.parent: failing(errno.EACCES)}
        monkeypatch.setattr(
            Path, "touch", lambda path, *a, **k: closed.get(path.parent, touch)(path, *a, **k)
        )
    return target


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_that_cannot_be_replaced_is_written_over_once_the_result_is_whole(target, tmp_path):
    check_writable(target)
    with pytest.raises(KeyboardInterrupt), atomic_write(target) as file:
        file.write(NEW)
        raise KeyboardInterrupt
    inode = target.stat().st_ino
    with atomic_write(target) as file:
        file.write(NEW)
        file.flush()
        assert target.read_bytes() == b"old"
    assert (target.read_bytes(), target.stat().st_ino, files(tmp_path)) == (NEW, inode, [target])


def test_a_copy_that_is_cut_short_never_looks_whole_and_the_result_is_kept(target, monkeypatch):
    def copy_half(source, file):
        file.write(source.read(8000))
        file.flush()
        assert b"id,value" not in target.read_bytes()  # as a killed process would leave it
        failing(errno.ENOSPC)()

    monkeypatch.setattr(shutil, "copyfileobj", copy_half)
    with pytest.raises(OSError, match="No space") as caught, atomic_write(target) as file:
        file.write(NEW)
    assert (target.read_bytes(), caught.value.filename) == (b"", str(target))
    assert Path(re.search("kept in (.*)", caught.value.strerror)[1]).read_bytes() == NEW


def test_what_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"missing.result"):
        check_writable(tmp_path / "missing" / "result")
    (tmp_path / "result").write_text("mounted read-only")
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    with pytest.raises(OSError, match="Read-only"):
        check_writable(tmp_path / "result")
    assert files(tmp_path) == [tmp_path / "result"]


def test_a_replaced_file_keeps_its_owner_and_mode(tmp_path):
    target, owner = tmp_path / "result", os.getuid() or 1234
    target.touch(0o640)
    os.chown(target, owner, -1)
    with atomic_write(target) as file:
        file.write(NEW)
    assert (target.stat().st_uid, stat.S_IMODE(target.stat().st_mode)) == (owner, 0o640)
