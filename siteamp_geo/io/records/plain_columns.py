"""Records as plain columns of numbers, named by a header or by the file's name."""

import re
import unicodedata
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.records.text_records import NUMBER, first_number_row, nied_name, number_rows
from siteamp_geo.io.sheets.schema import Field, Schema
from siteamp_geo.language import tr
from siteamp_geo.records.record import BOREHOLE, GAL, SURFACE, Event, Trace

_COMPONENT_IN_NAME = re.compile(r"(?:[._\- ]|(?<=[0-9]))(EW|NS|UD|[ENZ])([12])?$", re.IGNORECASE)
_MILLISECONDS = units.unit_of("ms")
_MISSING = re.compile(r"[-+]?(nan|inf|n/?a|null|none|#[A-Z/0]+[!?]?)", re.IGNORECASE)
_COMPASS = {"E": "EW", "N": "NS", "Z": "UD"}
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
    numbers = [bool(re.fullmatch(NUMBER, cell) or _MISSING.fullmatch(cell)) for cell in cells]
    if len(cells) == width and sum(numbers) > width / 2:
        raise InputError(
            tr(
                "{name}: its first row of samples, {row!r}, is damaged. Correct it.",
                name=name,
                row=above.strip()[:40],
            )
        )
    blank = "".join("x" if line.strip(' ,;\t"') else " " for line in lines[first:]).strip()
    if width == 1 and " " in blank and "xx" in blank:
        raise InputError(
            tr(
                "{name}: line {line} has no sample. Fill it in, or cut the record there.",
                name=name,
                line=first + blank.index(" ") + 1,
            )
        )


def _time_axis(times: Floats, unit: str, dt: float | None, name: str) -> tuple[float, float]:
    """The step, and the column's unit, both in s. A column that counts the samples needs `dt`."""
    scale = 1.0
    if unit == _MILLISECONDS:
        scale = 0.001
    elif (np.diff(times) == 1).all():
        if dt is None:
            raise InputError(
                tr("{name}: its first column counts the samples. Give the time step with --dt.", name=name)
            )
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
    raise InputError(
        tr("{name}: has a gap or an uneven step in its time column, or that is not in seconds.", name=name)
    )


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
    first = first_number_row(lines) or 0
    cells = re.findall(NUMBER, lines[first])
    counted = len(cells) <= 2 and cells[:1] == [
        str(sum(bool(line.strip(" ,;\t")) for line in lines[first + 1 :]))
    ]
    table = number_rows(lines[first + counted :], name)
    _check_no_row_is_lost(lines, first, table.shape[1], name)
    if counted and len(cells) == 2 and 1e-5 < float(cells[1]) <= 0.5:
        dt = float(cells[1])
    timed = table.shape[1] > 1 and (np.diff(table[:, 0]) > 0).all()
    columns = _header(lines[:first], table.shape[1]) or [("time", "")] * bool(timed) + [("H", "")]
    labels = [label for label, _ in columns]
    if not len(set(labels)) == len(labels) == table.shape[1] or labels == ["time"]:
        raise InputError(
            tr(
                "{name}: has {count} columns of unknown meaning. Add a header such as time,EW,NS,UD.",
                name=name,
                count=table.shape[1],
            )
        )
    pieces = [(0.0, table)]
    if "time" in labels:
        times = table[:, labels.index("time")]
        stretches = _stretches(times)
        longest = max((times[rows] for rows in stretches), key=len)
        dt, second = _time_axis(longest, dict(columns)["time"], dt, name)
        pieces = [(times[rows][0] * second, table[rows]) for rows in stretches]
    if dt is None:
        raise InputError(tr("{name}: has no time column. Give the time step with --dt.", name=name))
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
