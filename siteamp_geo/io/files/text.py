"""Bytes to text, for every reader: byte-order marks, UTF-16, UTF-8, cp932 and EUC-JP."""

import codecs
import re
from pathlib import Path

from siteamp_geo import limits
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    if path.stat().st_size > limit:
        raise InputError(
            tr(
                "{name}: is larger than the limit of {limit:,} MiB. Split it.",
                name=path.name,
                limit=limit // 2**20,
            )
        )
    return path.read_bytes()


def _decodes(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def detect_encoding(data: bytes, name: str, given: str | None = None) -> str:
    """The encoding of `data`. A byte-order mark or valid UTF-8 outranks `given`, which is for legacy files."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark) and _decodes(data, encoding) is not None:
            return encoding
    head = data[:400]
    if head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if (text := _decodes(data, encoding)) and "\0" not in text:
            return encoding
    if 0 in head:
        raise InputError(tr("{name}: is not a text file, nor a format that this input takes.", name=name))
    if data.isascii() or _decodes(data, "utf-8") is not None:
        return "utf-8"
    if given:
        try:
            if _decodes(data, given) is not None:
                return given
        except LookupError:
            raise InputError(
                tr("--encoding {given!r} is unknown. Try cp932, euc_jp or cp1252.", given=given)
            ) from None
        raise InputError(
            tr(
                "{name}: is not valid {given}. Check --encoding, or save the file as UTF-8.",
                name=name,
                given=given,
            )
        )
    japanese = _decodes(data, "cp932")
    # EUC-JP often decodes as cp932 too, but then turns into half-width kana.
    if (japanese is None or _HALF_WIDTH_KANA.search(japanese)) and _decodes(data, "euc_jp") is not None:
        return "euc_jp"
    if japanese is None:
        raise InputError(
            tr(
                "{name}: is not UTF-8, UTF-16, cp932 or EUC-JP text. Name its encoding with --encoding, or "
                "save it as UTF-8.",
                name=name,
            )
        )
    return "cp932"


def decode(data: bytes, name: str, given: str | None = None) -> str:
    """Text with plain line ends, and without the end-of-file mark of old DOS programs."""
    text = data.decode(detect_encoding(data, name, given))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
