"""Records as text: JMA CSV and PEER AT2, and what plain columns share with them."""

import re
from datetime import datetime
from pathlib import PurePosixPath

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.records.knet import JST, read_numbers
from siteamp_geo.language import tr
from siteamp_geo.records.record import BOREHOLE, GAL, SURFACE, Event, Trace

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NIED_NAME = re.compile(r"([A-Z]{3}[H0-9][0-9]{2})([0-9]{10})\.?(?:[A-Z]{2})([12])?", re.IGNORECASE)
_JMA_START = re.compile(r'^[ "]*SITE\sCODE\s*=', re.IGNORECASE | re.MULTILINE)
_DIRECTIONS = {
    0: ("N", "NS", "NORTH", "L"),
    90: ("E", "EW", "EAST", "T"),
    180: ("S", "SOUTH"),
    270: ("W", "WEST"),
}


def nied_name(name: str) -> tuple[str, str, str] | None:
    """Station, trigger time and sensor from a file name in NIED's style, such as FKSH111104111716.EW1."""
    found = _NIED_NAME.match(PurePosixPath(name).name)
    return (found[1].upper(), found[2], BOREHOLE if found[3] == "1" else SURFACE) if found else None


def number_rows(lines: list[str], name: str) -> Floats:
    """Rows of numbers, parted by commas, tabs, semicolons or spaces."""
    text = "\n".join(lines).replace('"', "")
    text = normal(text) if not text.isascii() else text
    if re.search(r"[0-9],[0-9]", text) and re.search(r"[0-9][;\t] *[-+0-9]", text):
        text = text.replace(",", ".")
    rows = [
        row for line in re.sub("[,;\t]", " ", text).split("\n") if (row := line.strip()) and row[0] != "#"
    ]
    values, width = read_numbers("\n".join(rows), name), len(rows[0].split()) if rows else 1
    if len(rows) < 16 or len(values) != width * len(rows):
        raise InputError(
            tr(
                "{name}: has too few rows, or rows of different lengths. Is it truncated, or is a cell empty?",
                name=name,
            )
        )
    return values.reshape(-1, width)


def is_jma(head: str) -> bool:
    return bool(_JMA_START.search(head))


def read_jma(text: str, name: str) -> list[Trace]:
    """The first line also holds the epicentre, which is not the station's position; that may be 0, 0."""
    begin = _JMA_START.search(text)
    lines = [line for line in text[begin.start() if begin else 0 :].split("\n") if line.strip(' ,;\t"')]
    header = {
        key.strip(' "').upper(): re.split("[,;\t]", value)[0].strip(' "')
        for key, _, value in (normal(line).partition("=") for line in lines[:6])
    }
    try:
        rate, lat, lon = (float(header[key].removesuffix("Hz")) for key in ("SAMPLING RATE", "LAT.", "LON."))
        year, month, day, hour, minute, second = (
            int(part) for part in re.findall("[0-9]+", header["INITIAL TIME"])
        )
        start = datetime(year, month, day, hour, minute, tzinfo=JST).timestamp() + second
        site, names = header["SITE CODE"], re.findall("NS|EW|UD", lines[6].upper())
        if not (
            header["UNIT"].lower().startswith("gal")
            and 1 <= rate <= 1e4
            and abs(lat) <= 90
            and abs(lon) <= 180
            and sorted(names) == ["EW", "NS", "UD"]
        ):
            raise ValueError(tr("it needs the unit gal, a position, a rate, and the columns NS, EW and UD"))
    except (KeyError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            tr(
                "{name}: its JMA header is incomplete or damaged ({detail}). Download it again.",
                name=name,
                detail=error,
            )
        ) from None
    table = number_rows(lines[7:], name)
    if table.shape[1] != 3 or len(table) % max(round(rate), 1):
        raise InputError(
            tr(
                "{name}: is truncated: JMA records have three columns and whole seconds. Download it again.",
                name=name,
            )
        )
    lon, lat = (lon, lat) if lon or lat else (np.nan, np.nan)
    return [
        Trace(
            file=name,
            site=site,
            sensor=SURFACE,
            component=component,
            start=start,
            dt=1 / rate,
            data=values,
            unit=GAL,
            lon=lon,
            lat=lat,
        )
        for component, values in zip(names, table.T, strict=True)
    ]


def is_peer(head: str) -> bool:
    lines = head.lstrip().split("\n")
    return len(lines) > 3 and "NPTS" in lines[3].upper()


def _azimuth(direction: str) -> float:
    """Degrees from north of a number, a bearing such as N21E, a compass word or a SEED channel; else NaN."""
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]*)?", direction):
        return float(direction)
    if bearing := re.fullmatch("([NS])([0-9]{1,2})([EW])", direction):
        turn = int(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        return ((bearing[1] == "S") * 180 + turn) % 360
    if re.fullmatch("[BEHS][HLN][EN12]|H[12]", direction):
        return 0 if direction[-1] in "N1" else 90
    word = direction[-1:] if direction[:1] in "HB" else direction.replace("-", "")
    return next((degrees for degrees, words in _DIRECTIONS.items() if word in words), np.nan)


def read_peer(text: str, name: str) -> Trace:
    """Line 2 names the event, the station and the azimuth; line 4 has the count and step in one of three layouts."""
    _, title, kind, sizes, body = [*text.lstrip().split("\n", 4), ""][:5]
    if not re.search(r"ACCEL.*UNITS OF G\b", kind.upper()):
        raise InputError(
            tr("{name}: is not acceleration in g. Give PEER's .AT2 file, not .VT2 or .DT2.", name=name)
        )
    numbers = [float(number) for number in re.findall(NUMBER, sizes)]
    if len(numbers) < 2 or not (2 <= numbers[0] < 1e9 and 1e-4 <= numbers[1] <= 1):
        raise InputError(tr("{name}: line 4 does not give NPTS and DT. Download it again.", name=name))
    data = read_numbers(re.sub(r"(?<=[0-9])-", " -", body), name)
    if len(data) < numbers[0]:
        raise InputError(
            tr(
                "{name}: is truncated: it has {found:,} of {promised:,.0f} samples. Download it again.",
                name=name,
                found=len(data),
                promised=numbers[0],
            )
        )
    parts = [part.strip() for part in re.sub(r"\([^()]*\)\s*$", "", title).split(",")]
    split = 2 if len(parts) > 3 and re.fullmatch(r"[0-9/]+", parts[1]) else 1
    site, direction = ", ".join(parts[split:-1]) or PurePosixPath(name).stem, parts[-1].upper()
    azimuth = _azimuth(direction)
    vertical = bool(re.fullmatch("UP|DWN|DOWN|U-?D|V|VER.*|VRT|.{0,2}Z", direction))
    if not vertical and np.isnan(azimuth):
        raise InputError(
            tr(
                "{name}: line 2 ends in {ending!r}, which is no azimuth. Write it in degrees, or UP.",
                name=name,
                ending=direction[:20],
            )
        )
    values = data[: int(numbers[0])] * 100 * units.GRAVITY
    return Trace(
        file=name,
        site=site,
        sensor=SURFACE,
        component="UD" if vertical else f"H{azimuth:g}",
        start=np.nan,
        dt=numbers[1],
        data=values,
        unit=GAL,
        azimuth=azimuth,
        event=Event(" ".join(parts[:split])),
    )


def first_number_row(lines: list[str]) -> int | None:
    numeric = re.compile(rf'\s*"?{NUMBER}"?(?:[\s,;]+"?{NUMBER}"?)*[\s,;]*')
    return next(
        (i for i, line in enumerate(lines[:60]) if len(line) < 400 and numeric.fullmatch(normal(line))), None
    )


def is_columns(head: str) -> bool:
    return first_number_row(head.split("\n")) is not None
