"""The names of a ZIP's members, as the person who packed it saw them."""

import unicodedata
import zipfile
from contextlib import suppress

_FLAGGED_UTF8 = 0x800


def member_name(info: zipfile.ZipInfo) -> str:
    """A member's path, with / between its folders. The ZIP must be opened without `metadata_encoding`.

    Windows stores names in cp932 and macOS in decomposed UTF-8, neither with a mark, and some programs part
    folders with a backslash. That is also the second byte of 表 and 能, which zipfile on Windows replaces in
    `filename`: only `orig_filename` keeps the bytes.
    """
    name = info.orig_filename.partition("\0")[0]
    if not info.flag_bits & _FLAGGED_UTF8:
        for encoding in ("utf-8", "cp932"):
            with suppress(UnicodeError):
                name = name.encode("cp437").decode(encoding)
                break
    return unicodedata.normalize("NFC", name).replace("\\", "/")
