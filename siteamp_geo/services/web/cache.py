"""Replies on disk, by their real address. An entry is a line of JSON and then the body, and appears whole."""

import hashlib
import json
import os
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import platformdirs

from siteamp_geo.io.files.staging import rename


def default_folder() -> Path:
    """The platform's place for caches. XDG_CACHE_HOME counts on every platform."""
    stated = os.environ.get("XDG_CACHE_HOME", "").strip()
    home = Path(stated) / "siteamp" if stated else platformdirs.user_cache_path("siteamp", appauthor=False)
    return home / "services"


@dataclass(frozen=True)
class Entry:
    """A reply, and when it came. `body` is None if the service said that it has nothing there."""

    body: bytes | None
    time: float

    @property
    def date(self) -> str:
        return date.fromtimestamp(self.time).isoformat()

    @property
    def digest(self) -> str:
        return "" if self.body is None else hashlib.sha256(self.body).hexdigest()

    @property
    def days(self) -> float:
        return (time.time() - self.time) / 86400


class Cache:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or default_folder()
        self.unwritable = False

    def _path(self, address: str) -> Path:
        key = hashlib.sha256(address.encode()).hexdigest()
        return self.folder / key[:2] / key[2:32]

    def has(self, address: str) -> bool:
        with suppress(OSError):
            return self._path(address).is_file()
        return False

    def read(self, address: str) -> Entry | None:
        """None if there is no entry, or a damaged one."""
        with suppress(OSError, ValueError, KeyError, TypeError), self._path(address).open("rb") as stream:
            head = json.loads(stream.readline())
            entry = Entry(stream.read() if head["sha256"] else None, float(head["time"]))
            if entry.digest == head["sha256"] and head["address"] == address:
                return entry
        return None

    def discard(self, address: str) -> None:
        with suppress(OSError):
            self._path(address).unlink()

    def write(self, address: str, entry: Entry) -> None:
        """A cache that cannot be written stops nothing; `unwritable` tells of it."""
        path = self._path(address)
        draft = path.with_name(f"{uuid.uuid4().hex}.part")
        head = json.dumps({"address": address, "time": entry.time, "sha256": entry.digest})
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(head.encode() + b"\n" + (entry.body or b""))
            rename(draft, path)
        except OSError:
            self.unwritable = True
        finally:
            with suppress(OSError):
                draft.unlink()
