"""sources.json, as later commands read it: which service each file of a fetched folder came from."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

from siteamp_geo.credits import CREDITS

FILE, FORMAT = "sources.json", 1
Record = dict[str, Any]


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts and not {":", "\\"} & set(name)


def read_sources(folder: Path) -> Record | None:
    """A folder's sources.json; None if it has none, or one that is damaged."""
    try:
        content = json.loads((folder / FILE).read_text(encoding="utf-8"))
        sound = (
            content["format"] == FORMAT
            and isinstance(content["place"], dict | None)
            and all(
                own["id"] in CREDITS
                and own["status"] in ("ok", "partial", "failed")
                and isinstance(own["missing"], list)
                and isinstance(own["date"], str)
                and all(map(_is_inside, own["files"]))
                for own in content["sources"]
            )
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return content if sound else None


def services_of_files(folder: Path) -> dict[Path, str]:
    """The id of the service behind each fetched file in `folder`, which may be a fetched folder's borings/."""
    return {
        top / name: own["id"]
        for top in (folder.parent, folder)
        for own in (read_sources(top) or {}).get("sources", ())
        for name in own["files"]
    }
