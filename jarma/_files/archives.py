"""The one file in a compressed file or an archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from jarma._files import limits
from jarma._frames.cells import listing, quoted

_CODECS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "xz": rb"\xfd7zXZ\0",
}
_BLOCK = 16 * limits.MB
_HELD = 128 * limits.MB  # Past this, the rest is measured before any more is kept.
_HIDDEN = r"(?:.*/)?(?:\.[^./][^/]*|__MACOSX/.*)"
_PAPERS = r"(?i).*(?:read.?me|meta.?data|licen[cs]e|datapackage|\.(?:pdf|md|html?|xml|docx?|png|jpe?g)$).*"
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, UnicodeError, OverflowError) as error:
        raise ValueError(f"the compressed file is damaged ({error}); fetch it again") from None
    except RuntimeError as error:  # a password, or a method that zipfile lacks
        raise ValueError(f"the archive cannot be opened ({error}); unpack it first") from None


def unpack(data: bytes, member: str | None, notes: list[str]) -> bytes:
    """`data` out of its wrappers, such as a .tar in a .gz. A workbook is an archive too, and stays whole."""
    for _ in range(3):
        codec = next((name for name, start in _CODECS.items() if re.match(start, data)), None)
        with _unpacking():
            if codec:
                data = _decompressed(data, codec)
            elif data[257:263] in (b"ustar\0", b"ustar "):
                data = _from_tar(data, member, notes)
            elif data.startswith(b"PK\x03\x04") and (inner := _from_zip(data, member, notes)) is not None:
                data = inner
            else:
                break
    return data


def _decompressed(data: bytes, codec: str) -> bytes:
    if codec == "zstd":
        return _whole(lambda: pa.CompressedInputStream(pa.BufferReader(data), codec))
    module = {"gzip": gzip, "bz2": bz2, "xz": lzma}[codec]
    return _whole(lambda: module.open(io.BytesIO(data)))


def _whole(opened: Callable[[], IO[bytes]]) -> bytes:
    """A stream does not say how long it is, and a small one may be endless."""
    with opened() as stream:
        data = stream.read(_HELD)
        size = len(data)
        if size == _HELD:
            check_head(data)
        while block := stream.read(_BLOCK):
            limits.check_unpacked(size := size + len(block))
    if size == len(data):
        return data
    with opened() as stream:
        return stream.read(size)


def check_head(head: bytes) -> None:
    """Refuse a file of one endless line by its beginning, unless that is of a kind that has no lines."""
    binary = any(re.match(start, head) for start in (*_CODECS.values(), rb"PK|PAR1|\xd0\xcf|ARROW1"))
    if not binary and not re.match(rb"(?:\xef\xbb\xbf)?\s{0,99}[\[{]", head):
        limits.check_lines(head)


def _from_zip(data: bytes, member: str | None, notes: list[str]) -> bytes | None:
    """None for a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except zipfile.BadZipFile:
        if re.search(rb"\[Content_Types\]|xl/|docProps/|mimetype", data[:200]):
            return None
        raise
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        return None
    name = _choose([name for name in archive.namelist() if not name.endswith("/")], member, notes)
    limits.check_unpacked(archive.getinfo(name).file_size)
    if archive.getinfo(name).header_offset < 0:
        raise zipfile.BadZipFile("a part is missing")
    return _whole(lambda: archive.open(name))


def _from_tar(data: bytes, member: str | None, notes: list[str]) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        entries = {entry.name: entry for entry in archive if entry.isfile()}
        entry = entries[_choose(list(entries), member, notes)]
        limits.check_unpacked(entry.size)
        stream = archive.extractfile(entry)
        return stream.read() if stream else b""


def spellings(name: str) -> tuple[str, str]:
    """A name as it is, and as a user may paste it from a message: with escapes, or cut short."""
    return name, " ".join(quoted(name)[1:-1].split())


def is_paperwork(name: str) -> bool:
    """Whether a file is called like a README, a licence or another paper that comes with data."""
    return bool(re.fullmatch(_PAPERS, name))


def _choose(names: list[str], member: str | None, notes: list[str]) -> str:
    """The file that the user named, or the only one that is no README or the like."""
    names = [name for name in names if not re.fullmatch(_HIDDEN, name)]
    if not names:
        raise ValueError("the archive is empty; fetch it again")
    if member is None:
        chosen = [name for name in names if not is_paperwork(name.rpartition("/")[2])] or names
    else:
        chosen = [name for name in names if member in spellings(name) or name.endswith(f"/{member}")]
        chosen = [member] if member in chosen else chosen
    if not chosen:
        raise ValueError(f"--member names {quoted(member)}, but the archive has {listing(names)}")
    if len(chosen) > 1:
        raise ValueError(f"the archive has the files {listing(chosen)}; choose one with --member")
    others = listing(name for name in names if name != chosen[0])
    notes.append(
        f"the archive's file is {quoted(chosen[0])}" + f", not {others}; --member changes it" * bool(others)
    )
    return chosen[0]
