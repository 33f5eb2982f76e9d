"""The Table Schemas in data_schema/, and the matching of people's headers to their fields."""

import json
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

from siteamp_geo.io.files.units import unit_of
from siteamp_geo.resources import SCHEMAS

_BRACKETS = re.compile(r"^(.*?\S)\s*[(\[【〔<]([^()\[\]]*)[)\]】〕>]$", re.DOTALL)
_SUFFIX = re.compile(
    r"^(.+?)[\s_/,]+((?:km|cm|mm|m|ft)(?:[/_]?(?:s|sec)2?)?|mps|hz|deg|gal|g|%)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Field:
    name: str
    type: str = "string"
    description: str = ""
    unit: str = ""
    notation: str = ""  # "mesh", "angle", "dms" or "blows": ways of writing that are not plain numbers
    minimum: float | None = None
    maximum: float | None = None
    aliases: tuple[str, ...] = ()

    @property
    def numeric(self) -> bool:
        return self.type in ("number", "integer") or self.notation == "mesh"


@dataclass(frozen=True)
class Match:
    """A header's field, its unit or other `label`, and its rank: the lowest wins among headers of one field."""

    field: Field
    label: str
    rank: int

    @property
    def unit(self) -> str:
        return unit_of(self.label) or ""


def header_key(header: str) -> str:
    return re.sub(r"[\s_\-.\ufeff\u200b]", "", unicodedata.normalize("NFKC", header).casefold())


# Other ways to give a position; the table reader turns them into lon and lat.
_POSITION = (
    Field("easting", "number", unit="m", aliases=("east", "y座標")),  # Japanese surveys point X north
    Field("northing", "number", unit="m", aliases=("north", "x座標")),
    Field("x", "number", notation="angle"),
    Field("y", "number", notation="angle"),
)
_CREDITS = Field("credits")  # any table made from fetched data has it
_DATUM = Field("crs", aliases=("datum", "測地系", "座標系"))


@dataclass(frozen=True)
class Schema:
    """A table's fields. `pattern` recognises open-ended ones, such as sa_0.3."""

    name: str
    description: str
    fields: tuple[Field, ...]
    pattern: Callable[[str], Match | None] | None = None

    @property
    def located(self) -> bool:
        return any(field.name == "lon" for field in self.fields)

    def naming(self, name: str, header: str | None) -> "Schema":
        """This schema, with the field `name` taken from the column `header` and from no other."""
        if header is None:
            return self
        chosen = next(field for field in self.fields if field.name == name)
        others = tuple(
            replace(f, aliases=tuple(a for a in f.aliases if header_key(a) != header_key(header)))
            for f in self.fields
            if f is not chosen
        )
        return replace(self, fields=(replace(chosen, aliases=("=", header)), *others))

    def match(self, header: str) -> Match | None:
        text = unicodedata.normalize("NFKC", header).strip().lstrip("# ")
        if self.pattern and (special := self.pattern(text)):
            return special
        readings = [(text, "")]
        for form in (_BRACKETS, _SUFFIX):
            if parts := form.match(text):
                readings.append((parts[1], parts[2].strip()))
        keys = self._keys
        for name, label in readings:
            if found := keys.get(header_key(name)):
                return Match(found[0], label, found[1])
        return None

    @cached_property
    def _keys(self) -> dict[str, tuple[Field, int]]:
        placed = any(field.name in ("lon", "mesh") for field in self.fields)
        keys: dict[str, tuple[Field, int]] = {}
        for field in (*self.fields, *_POSITION * self.located, *[_DATUM] * placed, _CREDITS):
            names = field.aliases[1:] if field.aliases[:1] == ("=",) else (field.name, *field.aliases)
            for rank, name in enumerate(names):
                keys.setdefault(header_key(name), (field, rank))
        return keys


def schema_names() -> list[str]:
    return sorted(path.stem for path in SCHEMAS.glob("*.json"))


@cache
def load_schema(name: str) -> Schema:
    document = json.loads((SCHEMAS / f"{name}.json").read_text(encoding="utf-8"))
    fields = []
    for entry in document["fields"]:
        bounds, aliases = entry.pop("constraints", {}), tuple(entry.pop("aliases", ()))
        fields.append(Field(**entry, **bounds, aliases=aliases))
    return Schema(name, document["description"], tuple(fields))
