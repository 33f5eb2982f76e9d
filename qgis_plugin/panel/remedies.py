"""The engine's messages in the panel's terms. They are known by the options that they name, in any language."""

from __future__ import annotations

import re

from ..language import tr

_SENTENCE = re.compile(r"(?<=。)(?![)）」])|(?<=[.?])\s+(?=[A-Z(`-])")
_COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z][a-z-]+|`[^`]+`", re.ASCII)


class Problem(Exception):
    """What keeps the map from being made, in one sentence with its remedy."""


def _remedy(word: str) -> str:
    if word in ("--crs", "--encoding"):
        return tr("Add the file to QGIS, set its CRS and encoding there, and choose that layer.")
    if word == "--skip-invalid":
        return tr("To go on without such rows, tick “Leave out rows that cannot be read”.")
    if word in ("--bbox", "--refresh"):
        return tr("Choose another area under “Where?”.")
    if word.endswith("--check`"):
        return tr("Check the network, and try again.")
    return ""


def in_panel_terms(message: str) -> str:
    """A sentence about the command line gives way to the panel's own remedy, or goes if the panel has none.

    The first always stays, since it says what is wrong. A list of faults is cut to its first.
    """
    lines = [line.strip() for line in message.splitlines() if line.strip()] or [""]
    remedies = dict.fromkeys(filter(None, map(_remedy, _COMMAND_LINE.findall(message))))
    first, *rest = _SENTENCE.split(" ".join(lines[: 1 + lines[0].endswith((":", "："))]))
    kept = [first, *(own for own in rest if own and not _COMMAND_LINE.search(own)), *remedies]
    return " ".join(own.strip() for own in kept).replace("。 ", "。")
