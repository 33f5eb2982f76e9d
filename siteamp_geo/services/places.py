"""Prefectures, municipalities and wards by name or code, from GSI's list of them."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from siteamp_geo.errors import InputError, some
from siteamp_geo.language import mark, sentences, tr
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import ServiceError

SERVICE = Service("municipalities", mark("GSI list of municipalities"), "https://maps.gsi.go.jp/js/muni.js")
_LINE = re.compile(r"""MUNI_ARRAY\[["']\d+["']\]\s*=\s*["']\d+,([^,]+),(\d{4,5}),([^"']+)["']""")
# Spellings that people take for one another.
_VARIANTS = str.maketrans(
    "ヶヵがガの之鰺竈竃龍檮﨑嵜條曾諌惠髙濱澤邊邉嶋舘", "ケケケケノノ鯵釜釜竜梼崎崎条曽諫恵高浜沢辺辺島館"
)
_IGNORED = re.compile("[\\s,、・\ufe00-\ufe0f\U000e0100-\U000e01ef]")


@dataclass(frozen=True)
class Place:
    """`code` has two digits for a prefecture, else five. A ward of a designated city has that `city`."""

    code: str
    name: str
    prefecture: str
    city: str = ""
    wards: tuple[str, ...] = ()

    @property
    def is_prefecture(self) -> bool:
        return len(self.code) == 2

    @property
    def title(self) -> str:
        return self.city + self.name

    @property
    def full_name(self) -> str:
        return self.name if self.is_prefecture else self.prefecture + self.title

    def __str__(self) -> str:
        return f"{self.full_name} ({self.code})"


def parse(body: bytes) -> list[Place]:
    """The places of muni.js, by code. It is read as text, and never run."""
    places: dict[str, Place] = {}
    text = body.decode("utf-8")
    for prefecture, number, words in (lines := _LINE.findall(text)):
        code, (*city, name) = number.zfill(5), words.split()
        places[code[:2]] = Place(code[:2], prefecture, prefecture)
        places[code] = Place(code, name, prefecture, "".join(city))
    if not lines or text.count("MUNI_ARRAY[") > len(lines):
        raise ValueError(len(lines))
    wards: dict[str, list[str]] = {}
    for place in places.values():
        if place.city:
            wards.setdefault(place.prefecture + place.city, []).append(place.code)
    return [replace(own, wards=tuple(wards.get(own.full_name, ()))) for _, own in sorted(places.items())]


FORM = Form(parse, megabytes=8)


def list_places(client: Client, source: Source | None = None) -> list[Place]:
    try:
        return (source or Source(SERVICE)).take(client.get(SERVICE.address, FORM))
    except ServiceError as error:
        lost = tr("{service}: could not be fetched.", service=tr(SERVICE.name))
        raise InputError(sentences(lost, str(error), tr("Without it, give --bbox or a layer."))) from None


def _plain(text: str) -> str:
    return _IGNORED.sub("", unicodedata.normalize("NFKC", text)).translate(_VARIANTS)


def _stem(name: str) -> str:
    return name if name == "北海道" else name[:-1]


def _spellings(place: Place, whole: bool) -> list[str]:
    """What a place may be called: with every 県, 市 or 区, or else with any of them left out."""

    def forms(name: str) -> list[str]:
        return [name] if whole else [name, _stem(name)]

    if place.is_prefecture:
        return forms(place.name)
    return [
        prefecture + city + name
        for prefecture in ("", *forms(place.prefecture))
        for city in ("", *forms(place.city))
        for name in forms(place.name)
    ]


def _by_name(text: str, places: Sequence[Place]) -> list[Place]:
    def called(name: str, whole: bool) -> list[Place]:
        return [place for place in places if name in _plain("|".join(_spellings(place, whole))).split("|")]

    # 鹿島市 and 鹿嶋市 are two cities, so the very spelling comes before its variants.
    written = _IGNORED.sub("", text)
    exact = [place for place in places if written in _spellings(place, whole=True)]
    if found := exact or called(_plain(text), True) or called(_plain(text), False):
        return found
    # The list has no counties, so a county's name is passed over. Only towns and villages lie in one.
    if parts := re.fullmatch("(北海道|東京都|京都府|大阪府|.{2,3}県)?.{1,5}?郡(.+)", written):
        return [place for place in _by_name((parts[1] or "") + parts[2], places) if place.name[-1] in "町村"]
    return []


def check_digit(code: str) -> str:
    """The sixth digit of a local government code (JIS X 0402)."""
    return str((11 - sum(int(digit) * (6 - i) for i, digit in enumerate(code)) % 11) % 10)


def _by_code(digits: str, places: Sequence[Place]) -> Place:
    if len(digits) == 6 and digits[5] != check_digit(digits[:5]):
        raise InputError(
            tr("The last digit of the code {code} does not fit the others. Check it.", code=digits)
        )
    code = digits.zfill(2) if len(digits) <= 2 else digits[:5].zfill(5)
    for place in places:
        if len(digits) in (1, 2, 4, 5, 6) and code in (place.code, f"{place.code}000"):
            return place
    raise InputError(
        tr(
            "No place has the code {code}. A prefecture's has 2 digits, and a municipality's 5 or 6.",
            code=digits,
        )
    )


def complete(text: str, places: Sequence[Place], most: int = 20) -> list[Place]:
    """The places that a name or code, typed so far, may become. Those whose own name begins so come first."""
    typed = _plain(text)
    ranked = [
        (not _plain(place.name).startswith(typed), place.code, place)
        for place in places
        if typed and (typed in _plain(place.full_name) or place.code.startswith(typed))
    ]
    return [place for *_, place in sorted(ranked)[:most]]


def suggest(text: str, places: Sequence[Place], most: int = 5) -> list[Place]:
    """The places whose names are most like `text`."""
    typed = _plain(text)
    matcher = difflib.SequenceMatcher(b=typed)

    def likeness(place: Place) -> float:
        ratios = [0.9 * (len(place.name) > 2 and typed.endswith(_plain(place.name)))]  # the wrong prefecture
        for name in {place.name, place.title, place.full_name, _stem(place.name)}:
            matcher.set_seq1(_plain(name))
            ratios.append(matcher.ratio())
        return max(ratios) + 0.01 * (_plain(place.name)[0] == typed[:1])

    ranked = sorted((-likeness(place), place.code, place) for place in places)
    return [place for score, _, place in ranked[:most] if -score >= max(0.5, -ranked[0][0] - 0.15)]


def names_place(text: str, about: Mapping[str, Any]) -> bool:
    """Whether `text` may mean the place that a sources.json is `about`. It needs no list of places."""
    if _plain(text) in map(_plain, (about.get("query", ""), about["name"], about.get("key", ""))):
        return True
    code = about.get("key", "").partition(" ")[0]
    if not (code.isdigit() and len(code) in (2, 5)):
        return Path(text).name == about.get("query")
    city, ward = re.fullmatch("(.+?市(?=.+区$))?(.+)", about["name"]).groups("")  # type: ignore[union-attr]
    with suppress(InputError):
        return bool(resolve(text, [Place(code, ward, about["prefecture"], city)]))
    return False


def resolve(text: str, places: Sequence[Place]) -> Place:
    """The one place that a name or code means. The error lists the candidates, or the near misses."""
    if re.fullmatch("[0-9]+", _plain(text)):
        return _by_code(_plain(text), places)
    found = _by_name(text, places)
    if len(found) == 1:
        return found[0]
    if found:
        several = tr(
            "{name} may mean {count} places. Give the full name or the code of one:",
            name=text,
            count=len(found),
        )
        raise InputError("\n  ".join([several, *map(str, found)]))
    near = complete(text, places, 5) or suggest(text, places)
    raise InputError(
        sentences(
            tr("No place is called {name}.", name=text),
            tr("Did you mean {names}?", names=some(near))
            if near
            else tr("Give its present name in Japanese, such as 埼玉県川口市, or its code."),
        )
    )
