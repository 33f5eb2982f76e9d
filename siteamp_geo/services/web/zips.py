"""ZIP files that services send, read in memory."""

import io
import zipfile
from pathlib import PurePosixPath

from siteamp_geo import limits
from siteamp_geo.io.files.zip_names import member_name


def members(body: bytes, *patterns: str) -> dict[str, bytes]:
    """The files whose names, in lower case and without folders, fit a pattern. Raises ValueError if none does."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        named = {PurePosixPath(member_name(info).lower()).name: info for info in archive.infolist()}
        wanted = {
            name: info
            for name, info in sorted(named.items())
            if not name.startswith(".") and any(PurePosixPath(name).match(pattern) for pattern in patterns)
        }
        if not wanted or sum(info.file_size for info in wanted.values()) > 2 * limits.FILE_BYTES:
            raise ValueError(patterns)
        return {name: archive.read(info) for name, info in wanted.items()}
