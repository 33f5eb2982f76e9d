"""Records as text: JMA CSV, PEER AT2, and plain columns."""

import re
import unicodedata
from datetime import datetime
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.records.knet import JST, read_numbers
from siteamp_geo.io.sheets.schema import Field, Schema
from siteamp_geo.records.record import BOREHOLE, GAL, SURFACE, Event, Trace

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NIED_NAME = re.compile(r"([A-Z]{3}[H0-9][0-9]{2})([0-9]{10})\.?(?:[A-Z]{2})([12])?", re.IGNORECASE)
_COMPONENT_IN_NAME = re.compile(r"(?:[._\- ]|(?<=[0-9]))(EW|NS|UD|[ENZ])([12])?$", re.IGNORECASE)
_MILLISECONDS = units.unit_of("ms")
_JMA_START = re.compile(r'^[ "]*SITE\sCODE\s*=', re.IGNORECASE | re.MULTILINE)
_MISSING = re.compile(r"[-+]?(nan|inf|n/?a|null|none|#[A-Z/0]+[!?]?)", re.IGNORECASE)
_COMPASS = {"E": "EW", "N": "NS", "Z": "UD"}
_DIRECTIONS = {
    0: ("N", "NS", "NORTH", "L"),
    90: ("E", "EW", "EAST", "T"),
    180: ("S", "SOUTH"),
    270: ("W", "WEST"),
}
_COLUMNS = Schema(
    "",
    "",
    (
        Field("time", aliases=("t", "sec", "時間", "時刻")),
        Field("EW", aliases=("e", "east", "東西")),
        Field("NS", aliases=("n", "north", "南北")),
        Field("UD", aliases=("z", "up", "v", "vertical", "上下")),
        Field("H", aliases=("acc", "accel", "acceleration", "a", "加速度")),
    ),
)


def nied_name(name: str) -> tuple[str, str, str] | None:
    """Station, trigger time and sensor from a file name in NIED's style, such as FKSH111104111716.EW1."""
    found = _NIED_NAME.match(PurePosixPath(name).name)
    return (found[1].upper(), found[2], BOREHOLE if found[3] == "1" else SURFACE) if found else None


def _table(lines: list[str], name: str) -> Floats:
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
            f"{name}: has too few rows, or rows of different lengths. Is it truncated, or is a cell empty?"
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
            raise ValueError("it needs the unit gal, a position, a rate, and the columns NS, EW and UD")
    except (KeyError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            f"{name}: its JMA header is incomplete or damaged ({error}). Download it again."
        ) from None
    table = _table(lines[7:], name)
    if table.shape[1] != 3 or len(table) % max(round(rate), 1):
        raise InputError(
            f"{name}: is truncated: JMA records have three columns and whole seconds. Download it again."
        )
    lon, lat = (lon, lat) if lon or lat else (np.nan, np.nan)
    return [
        Trace(name, site, SURFACE, component, start, 1 / rate, values, GAL, lon, lat)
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
        raise InputError(f"{name}: is not acceleration in g. Give PEER's .AT2 file, not .VT2 or .DT2.")
    numbers = [float(number) for number in re.findall(_NUMBER, sizes)]
    if len(numbers) < 2 or not (2 <= numbers[0] < 1e9 and 1e-4 <= numbers[1] <= 1):
        raise InputError(f"{name}: line 4 does not give NPTS and DT. Download it again.")
    data = read_numbers(re.sub(r"(?<=[0-9])-", " -", body), name)
    if len(data) < numbers[0]:
        raise InputError(
            f"{name}: is truncated: it has {len(data):,} of {numbers[0]:,.0f} samples. Download it again."
        )
    parts = [part.strip() for part in re.sub(r"\([^()]*\)\s*$", "", title).split(",")]
    split = 2 if len(parts) > 3 and re.fullmatch(r"[0-9/]+", parts[1]) else 1
    site, direction = ", ".join(parts[split:-1]) or PurePosixPath(name).stem, parts[-1].upper()
    azimuth = _azimuth(direction)
    vertical = bool(re.fullmatch("UP|DWN|DOWN|U-?D|V|VER.*|VRT|.{0,2}Z", direction))
    if not vertical and np.isnan(azimuth):
        raise InputError(
            f"{name}: line 2 ends in {direction[:20]!r}, which is no azimuth. Write it in degrees, or UP."
        )
    values = data[: int(numbers[0])] * 100 * units.GRAVITY
    return Trace(
        name,
        site,
        SURFACE,
        "UD" if vertical else f"H{azimuth:g}",
        np.nan,
        numbers[1],
        values,
        GAL,
        azimuth=azimuth,
        event=Event(" ".join(parts[:split])),
    )


def _first_number_row(lines: list[str]) -> int | None:
    numeric = re.compile(rf'\s*"?{_NUMBER}"?(?:[\s,;]+"?{_NUMBER}"?)*[\s,;]*')
    return next(
        (i for i, line in enumerate(lines[:60]) if len(line) < 400 and numeric.fullmatch(normal(line))), None
    )


def is_columns(head: str) -> bool:
    return _first_number_row(head.split("\n")) is not None


def _from_name(name: str) -> tuple[str, str, str, Event | None]:
    """Site, sensor, component and event, as far as the file's name tells them."""
    stem = re.sub(
        r"\.(txt|csv|tsv|dat|asc)$",
        "",
        unicodedata.normalize("NFC", PurePosixPath(name).name),
        flags=re.IGNORECASE,
    )
    found = _COMPONENT_IN_NAME.search(stem)
    component = _COMPASS.get(found[1].upper(), found[1].upper()) if found else "H"
    if nied := nied_name(name):
        return nied[0], nied[2], component, Event(nied[1])
    return (
        stem[: found.start()] if found else stem,
        BOREHOLE if found and found[2] == "1" else SURFACE,
        component,
        None,
    )


def _header(lines: list[str], width: int) -> list[tuple[str, str]]:
    """The label and unit of each column, from the last line that names them all. Units may have a row below it."""
    columns: list[tuple[str, str]] = []
    for line in map(normal, lines):
        parts = re.split(r"[,;\t]" if re.search("[,;\t]", line) else r"\s+(?![(\[])", line.strip("# "))
        cells = [cell.strip(' "') for cell in parts if cell.strip(' "')]
        found = [match for cell in cells if (match := _COLUMNS.match(cell))]
        below = [
            unit
            for cell in line.replace(",", " ").replace(";", " ").split()
            if (unit := units.unit_of(cell.strip('"#')))
        ]
        if len(found) == len(cells) == width:
            columns = [(match.field.name, match.unit) for match in found]
        elif len(below) == len(columns):
            columns = [(label, own or unit) for (label, own), unit in zip(columns, below, strict=True)]
    return columns


def _check_no_row_is_lost(lines: list[str], first: int, width: int, name: str) -> None:
    """A damaged first row would pass for a title, and an empty cell of a lone column for a blank line.

    Either would shift the record in time.
    """
    above = next((line for line in reversed(lines[:first]) if line.strip()), "")
    cells = [
        cell.strip(' "')
        for cell in re.split(r"[,;\t]" if re.search("[,;\t]", above) else " +", above.strip())
    ]
    numbers = [bool(re.fullmatch(_NUMBER, cell) or _MISSING.fullmatch(cell)) for cell in cells]
    if len(cells) == width and sum(numbers) > width / 2:
        raise InputError(f"{name}: its first row of samples, {above.strip()[:40]!r}, is damaged. Correct it.")
    blank = "".join("x" if line.strip(' ,;\t"') else " " for line in lines[first:]).strip()
    if width == 1 and " " in blank and "xx" in blank:
        raise InputError(
            f"{name}: line {first + blank.index(' ') + 1} has no sample. Fill it in, or cut the record there."
        )


def _time_axis(times: Floats, unit: str, dt: float | None, name: str) -> tuple[float, float]:
    """The step, and the column's unit, both in s. A column that counts the samples needs `dt`."""
    scale = 1.0
    if unit == _MILLISECONDS:
        scale = 0.001
    elif (np.diff(times) == 1).all():
        if dt is None:
            raise InputError(f"{name}: its first column counts the samples. Give the time step with --dt.")
        scale = dt
    times = times * scale
    steps = np.diff(times)
    step = float(steps.mean())
    if 1e-5 < step <= 0.5:
        # A column that is rounded to a few decimals is uneven, but keeps to a whole number of samples a second.
        rate = round(1 / step)
        if abs(times - times[0] - np.arange(len(times)) / rate).max() < 0.4 * step:
            return 1 / rate, scale
        if abs(steps / step - 1).max() <= 0.2:
            return float(f"{step:.7g}"), scale
    raise InputError(f"{name}: has a gap or an uneven step in its time column, or that is not in seconds.")


def _stretches(times: Floats) -> list[slice]:
    """The rows between the gaps of a time column; all rows as one if it is uneven throughout."""
    steps = np.diff(times)
    edges = [0, *(np.flatnonzero(steps > 1.75 * np.median(steps)) + 1).tolist(), len(times)]
    if steps.min() <= 0 or len(edges) > 2 + len(times) / 100:
        return [slice(None)]
    return [slice(*pair) for pair in pairwise(edges)]


def read_columns(text: str, name: str, dt: float | None) -> list[Trace]:
    """An optional time column, then one to three components, named by a header or by the file's name.

    A first row may give the number of samples, alone or with the time step.
    """
    lines = text.split("\n")
    first = _first_number_row(lines) or 0
    cells = re.findall(_NUMBER, lines[first])
    counted = len(cells) <= 2 and cells[:1] == [
        str(sum(bool(line.strip(" ,;\t")) for line in lines[first + 1 :]))
    ]
    table = _table(lines[first + counted :], name)
    _check_no_row_is_lost(lines, first, table.shape[1], name)
    if counted and len(cells) == 2 and 1e-5 < float(cells[1]) <= 0.5:
        dt = float(cells[1])
    timed = table.shape[1] > 1 and (np.diff(table[:, 0]) > 0).all()
    columns = _header(lines[:first], table.shape[1]) or [("time", "")] * bool(timed) + [("H", "")]
    labels = [label for label, _ in columns]
    if not len(set(labels)) == len(labels) == table.shape[1] or labels == ["time"]:
        raise InputError(
            f"{name}: has {table.shape[1]} columns of unknown meaning. Add a header such as time,EW,NS,UD."
        )
    pieces = [(0.0, table)]
    if "time" in labels:
        times = table[:, labels.index("time")]
        stretches = _stretches(times)
        longest = max((times[rows] for rows in stretches), key=len)
        dt, second = _time_axis(longest, dict(columns)["time"], dt, name)
        pieces = [(times[rows][0] * second, table[rows]) for rows in stretches]
    if dt is None:
        raise InputError(f"{name}: has no time column. Give the time step with --dt.")
    site, sensor, component, event = _from_name(name)
    scales = [units.factor(unit, GAL) if unit else None for _, unit in columns]
    return [
        Trace(
            file=name,
            site=site,
            sensor=sensor,
            component=component if label == "H" else label,
            start=np.nan,
            dt=dt,
            data=values * (scale or 1),
            unit=GAL if scale else "",
            event=event,
            offset=float(offset),
            seismometer=bool(unit and not scale),
        )
        for offset, piece in pieces
        for (label, unit), scale, values in zip(columns, scales, piece.T, strict=True)
        if label != "time"
    ]
