"""The soil files of KiK-net (a PS log by layers) and K-NET (values at each metre). Neither gives a position."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.ground.profile import Profile
from siteamp_geo.io.files.cell_values import normal, parse_cell
from siteamp_geo.io.files.text import decode
from siteamp_geo.language import tr

_KIKNET = re.compile(r"^[^\w\n]*No\W+Thickness\W+Depth\W+Vp\W+Vs[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
_KNET = re.compile(
    r"N-?\s?Value.*Velocity.*Density|^ *1m( +[0-9]+){3} +[0-9]+\.[0-9]+\b", re.IGNORECASE | re.MULTILINE
)
# The soil column stands to the right of the metres, on a scale of its own: "0.00m - 1.20m Fl".
_STRATUM = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?m\s*-+\s*([0-9]+(?:\.[0-9]+)?) ?m\b\s*(.*)")
_SOIL_SYMBOLS = {
    "F": "surface soil",
    "Fl": "fill soil",
    "G": "gravel",
    "GF": "gravelly soil",
    "S": "sand",
    "SF": "sandy soil",
    "M": "silt",
    "C": "clay",
    "O": "organic soil",
    "V": "volcanic ash clay",  # as is
    "Pt": "peat",
    "R": "rock",
}
_CODE = "[A-Z]{3}[H0-9][0-9]{2}"
_UNMEASURED = [np.nan, 999, 9999, 9999, np.nan]  # K-NET's marks, for N, Vp and Vs


def _head(data: bytes) -> str:
    """The first lines in any encoding, with a space for each byte that is not ASCII."""
    return re.sub(rb"[\x80-\xff]", b" ", data[:4000].replace(b"\0", b"")).decode().replace("\r", "\n")


def is_soil_file(data: bytes) -> bool:
    return bool(_KIKNET.search(head := _head(data)) or _KNET.search(head))


def _site(name: str) -> str:
    stem = PurePosixPath(name).stem
    code = re.search(f"(?<![A-Z]){_CODE}(?![0-9])", stem.upper()) or re.search(_CODE, stem.upper())
    return code[0] if code else stem


def _values(cells: list[str], name: str, row: int) -> list[float]:
    try:
        return [parse_cell(cell) for cell in cells]
    except ValueError as fault:
        raise InputError(
            tr("{name}, row {row}: a value {reason}", name=name, row=row, reason=fault)
        ) from None


def _profile(name: str, thickness: Floats, vs: Floats) -> Profile:
    if not len(vs):
        return Profile.empty(_site(name), np.nan, np.nan, "no_velocity")
    kilometres = bool((vs < 10).all())
    vs = vs * 1000 if kilometres else vs
    if not ((vs >= 10) & (vs <= 6000)).all() or not (thickness > 0).all() or not (thickness[:-1] < 2e4).all():
        raise InputError(
            tr(
                "{name}: every layer needs a thickness, and a Vs between 10 and 6000 m/s. Correct the file.",
                name=name,
            )
        )
    return Profile.from_layers(thickness, vs, _site(name)).noting(*["vs_in_km_s"] * kilometres)


def _measured(profile_rows: Floats, vs_column: int) -> tuple[Floats, Floats, bool]:
    """The rows above the first velocity, the run of rows that have one, and whether more follow a gap."""
    known = profile_rows[:, vs_column] > 0
    first = int(np.argmax(known)) if known.any() else len(known)
    end = first + int(np.argmin(np.append(known[first:], False)))
    return profile_rows[:first], profile_rows[first:end], bool(known[end:].any())


def _kiknet_row(line: str, name: str, number: int) -> list[float]:
    cells = re.split(r"\s*,\s*", line) if "," in line else line.split()
    if len(cells) == 3 and "," not in line:  # a half-space with blanks for dashes
        cells[1:1] = ["", ""]
    values = _values(cells[1:5], name, number)
    if len(cells) < 5 or any(cells[5:]) or 0 < values[2] <= values[3]:
        raise InputError(
            tr(
                "{name}, row {row}: needs No, Thickness, Depth, Vp and a Vs below Vp. Is the file complete?",
                name=name,
                row=number,
            )
        )
    return values


def _read_kiknet(lines: list[str], name: str) -> Profile:
    rows = [_kiknet_row(line, name, number) for number, line in enumerate(lines, 1) if line[:1].isdigit()]
    table = np.array(rows).reshape(-1, 4)
    if (
        np.isnan(table[:-1, 0]).any()
        or (abs(np.cumsum(table[:, 0]) - table[:, 1]) > 0.11).any()
        or (np.isnan(table[:, 0]) > np.isnan(table[:, 1])).any()
    ):
        raise InputError(
            tr("{name}: the thicknesses do not add up to the depths. Is a row missing?", name=name)
        )
    above, layers, gap = _measured(table, 3)
    profile = _profile(name, np.nan_to_num(layers[:, 0], nan=np.inf), layers[:, 3])
    start = float(np.nansum(above[:, 0]))
    return replace(profile, top=profile.top + start, bottom=profile.bottom + start).noting(*["gap"] * gap)


def _knet_metres(lines: list[str], name: str) -> Floats:
    """Depth, N value, Vp, Vs and density of each metre, with NaN for what was not measured."""
    rows = []
    for number, line in enumerate(lines, 1):
        if found := re.match(r"([0-9.]+) ?m\b(.*)", _STRATUM.sub("", line)):
            cells = re.split(r"\s[A-Za-z]", found[2])[0].split()
            if len(cells) not in (0, 4):
                raise InputError(
                    tr(
                        "{name}, row {row}: needs depth, N value, Vp, Vs and density. Write - for a missing one.",
                        name=name,
                        row=number,
                    )
                )
            rows.append(_values([found[1], *(cells or [""] * 4)], name, number))
    table = np.array(rows).reshape(-1, 5)
    if not len(table) or (table[:, 0] != np.arange(1, len(table) + 1)).any():
        raise InputError(tr("{name}: needs a row for each metre from 1m down. Is a row missing?", name=name))
    return np.where(table == _UNMEASURED, np.nan, table)


def _read_knet(lines: list[str], name: str) -> Profile:
    above, layers, gap = _measured(_knet_metres(lines, name), 3)
    profile = _profile(name, np.ones(len(layers)), layers[:, 3])
    strata = [found for line in lines if (found := _STRATUM.search(line))]
    soils = (next((s[3] for s in strata if float(s[1]) <= z < float(s[2])), "") for z in layers[:, 0] - 0.5)
    return replace(
        profile,
        top=profile.top + len(above),
        bottom=profile.bottom + len(above),
        n_value=layers[:, 1],
        density=np.where((layers[:, 4] > 0.9) & (layers[:, 4] < 3.5), layers[:, 4] * 1000, np.nan),
        soil=tuple(_SOIL_SYMBOLS.get(soil, soil) for soil in soils),
    ).noting(*["gap"] * gap)


def read_soil_file(data: bytes, name: str, encoding: str | None) -> Profile:
    lines = [normal(line) for line in decode(data, name, encoding).split("\n")]
    return _read_kiknet(lines, name) if _KIKNET.search(_head(data)) else _read_knet(lines, name)
