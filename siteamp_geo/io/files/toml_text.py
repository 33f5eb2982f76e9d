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
from siteamp_geo.language import sentences, tr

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
        raise InputError(tr("{name}: is empty.", name=path.name))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_LOOKALIKES))
    except (ValueError, RecursionError) as error:
        fault = tr("{name}: is not valid TOML: {reason}.", name=path.name, reason=error)
        hint = tr("Decimals take a point, not a comma.") if re.search(r"=\s*\d+,\d", text) else ""
        raise InputError(sentences(fault, hint)) from None


@dataclass(frozen=True)
class Entries:
    """A table of a TOML or JSON file. `place` names it in messages."""

    values: Any
    place: str

    def __post_init__(self) -> None:
        if not isinstance(self.values, dict):
            raise InputError(tr("{place}: must be a table of keys and values.", place=self.place))

    def only(self, *keys: str) -> "Entries":
        """Stop at a key that means nothing here: a misspelt one would silently leave its default."""
        for key in self.values.keys() - set(keys):
            near = get_close_matches(key.lower(), keys, 1)
            fault = tr("{place}: has the unknown key {key!r}.", place=self.place, key=key)
            if near:
                raise InputError(sentences(fault, tr("Is {key!r} meant?", key=near[0])))
            raise InputError(sentences(fault, tr("The keys are {keys}.", keys=", ".join(keys))))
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
                tr(
                    "{place}: {key} = {value} must be a number from {low:g} to {high}.",
                    place=self.place,
                    key=key,
                    value=str(value)[:40],
                    low=low,
                    high=f"{high:g} {tr(unit)}".strip(),
                )
            )
        return float(value)

    def number(
        self, key: str, low: float, high: float, unit: str = "", default: float | None = None
    ) -> float:
        value = self.optional(key, low, high, unit)
        if value is None and default is None:
            label = f"{key} ({tr(unit)})" if unit else key
            raise InputError(tr("{place}: lacks {key}. Add it.", place=self.place, key=label))
        return float(value if value is not None else default or 0)

    def position(self) -> tuple[float, float]:
        lon, lat = self.number("lon", -180, 180, "degrees"), self.number("lat", -180, 180, "degrees")
        if abs(lat) > 90:
            raise InputError(
                tr(
                    "{place}: lat = {lat:g} is not a latitude. Are lon and lat swapped?",
                    place=self.place,
                    lat=lat,
                )
            )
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
                tr(
                    "{place}: is in a newer format than this version reads. Update siteamp_geo.",
                    place=self.place,
                )
            )
