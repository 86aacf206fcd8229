"""From the bytes of a text file to UTF-8."""

from __future__ import annotations

import codecs
import re

from jarma._frames.cells import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]
# Letters and signs that are common in text of each Latin code page. The first page wins a tie.
_LATIN = {
    "cp1252": "àáâãäåæçèéêëíîïñòóôõöøùúûüßœ€£¥°²®©µºª–—‘’“”«»…\xa0",
    "cp1250": "áâäăąćçčďéęěíîłľńňóôöőřśşšťţúůüűýźżž€°–—„“”\xa0",
    "cp1254": "âçğıİîöşûü€°–’\xa0",
    "cp850": "àáâãäåæçèéêëíîïñòóôõöøùúûüß£°",
    "mac-roman": "àáâãäåæçèéêëíîïñòóôõöøùúûüß€£°",
}


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str]:
    """`data` in UTF-8 without a byte-order mark, and the encoding that it was in."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = encoding or marked or _wide(data)
    utf8 = codecs.lookup(name or "utf-8").name == "utf-8" and _is_utf8(data)
    if name is None and not utf8:
        if mended := _nearly_utf8(data):
            notes.append("a few bytes that are not UTF-8 are read as cp1252")
            data, utf8 = mended, True
        else:
            name = _code_page(data, notes)
    name = name or "utf-8"
    if not utf8:
        try:
            data = data.decode(name).encode()
        except UnicodeError as error:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ValueError(f"row {row} is not {name} text; name the encoding with --encoding") from None
    if b"\xef" in data:
        data = data.replace(codecs.BOM_UTF8, b"")  # Joined files have a mark for each part.
    data = data.rstrip(b"\x1a\0")
    if b"\0" in data:
        if re.search(rb"[\x01-\x08\x0e-\x1a]", data):
            raise ValueError("this is neither text, an Excel workbook nor Parquet; save it as one of them")
        data = data.replace(b"\0", b"")  # the padding of a fixed-width export
    return data, name


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _nearly_utf8(data: bytes) -> bytes | None:
    """A UTF-8 file into which a Windows program has put a letter or two, mended."""
    text = data.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(data) - len(text) < 10 * strays:
        return None
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text
    ).encode()


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte of each digit."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes, notes: list[str]) -> str:
    """A file does not say which code page it is in. Only its words can tell, and only names depend on it."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    found = re.findall(rb"[A-Za-z]{0,40}[\x80-\xff][@-z\x80-\xff]*", data[start : start + 200_000])
    words = list(dict.fromkeys(found))
    sample = b" ".join(words)
    high = sum(byte > 127 for byte in sample)
    name = None
    # A detector goes astray on a few accents, and is needed only where whole words are beyond ASCII.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x83][@-~]){2,}", sample))) > high / 2:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        name = best.encoding if best else None
    name = name or max(_LATIN, key=lambda page: _plausible(sample, page))
    example = quoted(max(words, key=len).decode(name, "replace"))
    notes.append(f"the encoding is a guess: if {example} is misspelt, pass --encoding")
    return name


def _plausible(sample: bytes, page: str) -> int:
    text = sample.decode(page, "replace")
    common = sum(letter in _LATIN[page] or letter.lower() in _LATIN[page] for letter in text)
    capitals_inside = len(re.findall(r"[a-z][À-ÞŠŽŒŸ]", text))
    return common - capitals_inside - 5 * text.count("\ufffd")
