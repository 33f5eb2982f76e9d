"""TOML files as Notepad saves them, and checked values from them."""

import contextlib
import math
import re
import tomllib
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import parse_cell
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.text import decode, read_bytes

# What a Japanese input method or a word processor puts in place of ASCII.
_LOOKALIKES: dict[int, int | str] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    0x3000: " ",
    0xA0: " ",
    0x201C: '"',
    0x201D: '"',
    0x2212: "-",
}


def read_toml(path: Path, intake: Intake) -> dict[str, Any]:
    text = decode(read_bytes(intake.uses(path), 2**24), path.name, intake.encoding)
    if not text.strip():
        raise InputError(f"{path.name}: is empty.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_LOOKALIKES))
    except (ValueError, RecursionError) as error:
        hint = " Decimals take a point, not a comma." if re.search(r"=\s*\d+,\d", text) else ""
        raise InputError(f"{path.name}: is not valid TOML: {error}.{hint}") from None


@dataclass(frozen=True)
class Entries:
    """A table of a TOML or JSON file. `place` names it in messages."""

    values: Any
    place: str

    def __post_init__(self) -> None:
        if not isinstance(self.values, dict):
            raise InputError(f"{self.place}: must be a table of keys and values.")

    def only(self, *keys: str) -> "Entries":
        """Stop at a key that means nothing here: a misspelt one would silently leave its default."""
        for key in self.values.keys() - set(keys):
            near = get_close_matches(key.lower(), keys, 1)
            raise InputError(
                f"{self.place}: has the unknown key {key!r}. "
                + (f"Is {near[0]!r} meant?" if near else f"The keys are {', '.join(keys)}.")
            )
        return self

    def optional(self, key: str, low: float, high: float, unit: str = "") -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        if isinstance(value, str):
            with contextlib.suppress(ValueError):
                value = parse_cell(value, comma=None)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not low <= value <= high
            or not math.isfinite(value)
        ):
            raise InputError(
                f"{self.place}: {key} = {str(value)[:40]} must be a number from {low:g} to {high:g} {unit}".strip()
                + "."
            )
        return float(value)

    def number(
        self, key: str, low: float, high: float, unit: str = "", default: float | None = None
    ) -> float:
        value = self.optional(key, low, high, unit)
        if value is None and default is None:
            raise InputError(f"{self.place}: lacks {key}{f' ({unit})' if unit else ''}. Add it.")
        return float(value if value is not None else default or 0)

    def position(self) -> tuple[float, float]:
        lon, lat = self.number("lon", -180, 180, "degrees"), self.number("lat", -180, 180, "degrees")
        if abs(lat) > 90:
            raise InputError(f"{self.place}: lat = {lat:g} is not a latitude. Are lon and lat swapped?")
        return lon, lat

    def table(self, key: str) -> "Entries":
        return Entries(self.values.get(key, {}), f"{self.place}, [{key}]")

    def tables(self, key: str) -> list["Entries"]:
        found = self.values.get(key, [])
        return [
            Entries(item, f"{self.place}, {key} {i}")
            for i, item in enumerate(found if isinstance(found, list) else [found], 1)
        ]

    def check_format(self, newest: int) -> None:
        if self.number("format", 1, 1e6, default=1) > newest:
            raise InputError(
                f"{self.place}: is in a newer format than this version reads. Update siteamp_geo."
            )
