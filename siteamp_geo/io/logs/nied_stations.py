"""NIED's lists of K-NET and KiK-net stations, which have no header and rows of several lengths.

A row holds the network (in some), the code, one or two names, then latitude, longitude, elevation and the
depth of the borehole sensor. The rest is not used.
"""

import csv
import io
import re
from pathlib import Path

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import normal, parse_cell
from siteamp_geo.io.files.text import decode
from siteamp_geo.io.sheets.schema import load_schema
from siteamp_geo.io.sheets.sheet import Sheet, header_score, sheet_of_rows
from siteamp_geo.language import tr

_LARGEST = 2**22  # bytes; the whole list has about 2**17
_CODE = re.compile(r"[A-Z]{3}[H0-9][0-9]{2}")
_NETWORK = re.compile(r"(K-?NET|KiK-?net)?", re.IGNORECASE)
_HEADERS = ["site", "lat (JGD2000)", "lon (JGD2000)", "sensor_depth"]


def _between(cell: str, low: float, high: float) -> bool:
    try:
        return low <= parse_cell(cell, comma="decimal" if "," in cell else None) <= high
    except ValueError:
        return False


def _layout(cells: list[str]) -> tuple[int, int] | None:
    """The columns of the code and of the latitude, if this is a row of such a list."""
    code = int(bool(cells and _NETWORK.fullmatch(cells[0])))
    if len(cells) < code + 7 or not _CODE.fullmatch(cells[code]):
        return None
    for lat in (code + 2, code + 3):
        if _between(cells[lat], 20, 46) and _between(cells[lat + 1], 122, 154):
            named = not any(_between(cell, -1e9, 1e9) for cell in cells[code + 1 : lat])
            return (code, lat) if named else None
    return None


def _rows_of(text: str, separator: str) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return [[normal(cell) for cell in row] for row in rows]
    except csv.Error:
        return []


def _rows(text: str, separator: str) -> dict[int, list[str]]:
    """The cells of each row by its number, without blank rows and comments."""
    rows = enumerate(_rows_of(text, separator), 1)
    return {number: row for number, row in rows if any(row) and not row[0].startswith("#")}


def nied_station_sheet(file: Path, encoding: str | None) -> Sheet | None:
    """The list as a sheet of site, lat, lon and sensor_depth; None for any other file."""
    if file.suffix.lower() not in (".csv", ".tsv", ".txt", ".dat", "") or file.stat().st_size > _LARGEST:
        return None
    try:
        text = decode(file.read_bytes(), file.name, encoding)
    except InputError:
        return None
    for separator in ",\t;":
        head = _rows(text[:8000], separator)
        layout = next(filter(None, map(_layout, head.values())), None)
        if layout is None:
            continue
        if any(header_score(row, load_schema("stations")) > 1 for row in _rows_of(text[:8000], separator)):
            return None  # someone has given it a header, which then counts
        # A title may stand above the list.
        first = next(number for number, row in head.items() if sum(map(bool, row)) > 4 or _layout(row))
        rows = {number: row for number, row in _rows(text, separator).items() if number >= first}
        picked = []
        for row in rows.values():
            code, lat = _layout(row) or layout  # lists of two layouts may have been joined
            picked.append([row[i] if i < len(row) else "" for i in (code, lat, lat + 1, lat + 3)])
        return sheet_of_rows(tr("a NIED station list"), list(_HEADERS), picked, list(rows))
    return None
