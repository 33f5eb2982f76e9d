"""Finite-fault models in SRCMOD's .fsp format, which the USGS writes too.

Lines that begin with % hold `key = value` pairs: those of the earthquake, then those of each segment if there
are several. The other lines are sub-faults, a row each: LAT, LON, X, Y, Z, SLIP and more.
"""

import re
from dataclasses import dataclass

import numpy as np

from siteamp_geo import limits
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.toml_text import Entries
from siteamp_geo.language import tr
from siteamp_geo.shaking.source import Patch, moment_of
from siteamp_geo.spatial.geodesy import Plane

_TITLE = re.compile(r"^\s*%[ \t-]*FINITE-SOURCE RUPTURE MODEL|^\s*%\s*Loc\s*:\s*LAT\s*=", re.MULTILINE)
_SEGMENT = re.compile(r"^[ \t]*%\s*SEGMENT\s*#", re.MULTILINE | re.IGNORECASE)
_COLUMNS = re.compile(r"^[ \t]*%\s*LAT\s+LON\s+X\S*\s+Y\S*\s+Z\s+SLIP.*$", re.MULTILINE | re.IGNORECASE)
_PAIR = re.compile(r"\b(\w+)[ \t]*=[ \t]*([-+.\d][^\s,]*(?:,\d+)?)")
_EVENT = re.compile(r"%\s*Event\s*:(.*)")
_CENTRED = re.compile(r"given for (the )?cent(er|re) of", re.IGNORECASE)


@dataclass(frozen=True)
class FiniteFault:
    """`plane` is centred on the epicentre. `slips` (m) holds those of each patch's sub-faults."""

    name: str
    plane: Plane
    depth: float
    moment: float
    patches: list[Patch]
    slips: list[Floats]


def is_fsp(text: str) -> bool:
    return bool(_TITLE.search(text[:4000]))


def _pairs(text: str, place: str) -> Entries:
    """The first value of each key, as LEN comes again for the length of a time window."""
    return Entries({key.lower(): value for key, value in reversed(_PAIR.findall(text))}, place)


def _subfaults(block: str, about: Entries) -> Floats:
    """Latitude, longitude, depth and slip of each sub-fault."""
    columns = _COLUMNS.search(block)
    lines = [line.strip() for line in block[columns.end() :].splitlines()] if columns else []
    rows = []
    for line in (line for line in lines if line and not line.startswith("%")):
        try:
            lat, lon, _, _, depth, slip = map(float, line.split()[:6])
        except ValueError:
            lat = lon = depth = slip = np.nan
        if not (abs(lat) <= 90 and abs(lon) <= 360 and abs(depth) <= 800):
            raise InputError(
                tr(
                    "{place}: {line!r} is not a sub-fault's LAT, LON, X, Y, Z and SLIP.",
                    place=about.place,
                    line=line[:60],
                )
            )
        rows.append((lat, lon, depth, slip))
    if not rows:
        raise InputError(
            tr(
                "{place}: lists no sub-fault under LAT, LON, X, Y, Z and SLIP. Download it again.",
                place=about.place,
            )
        )
    if len(rows) != (stated := about.number("nsbfs", 1, 1e8, default=len(rows))):
        raise InputError(
            tr(
                "{place}: lists {count:,} sub-faults, but Nsbfs is {stated:,.0f}. Is the file complete?",
                place=about.place,
                count=len(rows),
                stated=stated,
            )
        )
    return np.array(rows)


def _patch(about: Entries, rows: Floats, plane: Plane, centred: bool) -> Patch:
    """The rectangle of the header, placed by its sub-faults.

    A header's own position will not do: a single segment has none, some of SRCMOD's are marked unknown, and
    the USGS's "top-center" is a corner.
    """
    strike = about.number("strike" if "strike" in about.values else "strk", -360, 720, "degrees")
    dip = about.number("dip", 1, 179, "degrees")
    length, width = about.number("len", 0.05, 2000, "km"), about.number("wid", 0.05, 500, "km")
    corners = Patch.rectangle(np.zeros(3), strike, dip, 1, 1).corners
    along, down = corners[1] - corners[0], corners[3] - corners[0]
    axes = np.array([along, down, np.cross(along, down)])
    points = np.column_stack([plane.project(rows[:, 1], rows[:, 0]), rows[:, 2]]) @ axes.T
    span = np.ptp(points, axis=0)
    middle = (points.min(axis=0) + span / 2) @ axes
    top = middle - down * (width if centred else min(span[1], width)) / 2
    return Patch.rectangle(top, strike, dip, length, width)


def _moment(about: Entries) -> float:
    """Mo, which is rounded less than Mw. The format writes 0, -99 or 999 for what is not known."""
    magnitude = about.optional("mw", -99, 999) or 0
    moment = about.optional("mo", -99, 1e24, "N·m") or 0
    by_magnitude = moment_of(magnitude) if 2 <= magnitude <= 9.9 else 0
    if moment < 1e12 and not by_magnitude:
        raise InputError(
            tr("{place}: gives neither Mw nor Mo. Add one to its line of Size.", place=about.place)
        )
    if moment >= 1e12 and by_magnitude and not 0.5 < moment / by_magnitude < 2:
        raise InputError(
            tr(
                "{place}: Mw = {magnitude:g} and Mo = {moment:g} N·m disagree. Set the wrong one to 0.",
                place=about.place,
                magnitude=magnitude,
                moment=moment,
            )
        )
    return moment if moment >= 1e12 else by_magnitude


def parse_fsp(text: str, name: str) -> FiniteFault:
    if not is_fsp(text):
        raise InputError(tr("{name}: lacks the header of a SRCMOD .fsp file. Download it again.", name=name))
    head, *blocks = _SEGMENT.split(text)
    about = _pairs(head, name)
    plane, depth, moment = Plane(*about.position()), about.number("dep", 0, 700, "km"), _moment(about)
    stated = about.number("nsg", 0, limits.SUBFAULTS, default=len(blocks))
    if max(stated, 1) != max(len(blocks), 1):
        raise InputError(
            tr(
                "{name}: Nsg is {stated:g}, but it lists {count} segments. Is the file complete?",
                name=name,
                stated=stated,
                count=len(blocks),
            )
        )
    parts = [
        (block, _pairs(block, tr("{name}, segment {number}", name=name, number=i)))
        for i, block in enumerate(blocks, 1)
    ]
    patches, slips = [], []
    for block, entries in parts or [(head, about)]:
        rows = _subfaults(block, entries)
        patches.append(_patch(entries, rows, plane, centred=bool(_CENTRED.search(head))))
        slips.append(rows[:, 3])
    event = _EVENT.search(head)
    title = " ".join(event[1].split()) if event else ""
    return FiniteFault(
        name=title or name, plane=plane, depth=depth, moment=moment, patches=patches, slips=slips
    )
