"""K-NET and KiK-net records in NIED's CSV form: all channels in one file, in gal to two decimals."""

import re
from itertools import pairwise

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.records.knet import (
    CHANNELS,
    CSV_START,
    check_length,
    damaged_header,
    jst_time,
    known_height,
    read_numbers,
)
from siteamp_geo.language import tr
from siteamp_geo.records.record import BOREHOLE, GAL, Event, Trace, utc_text

RESOLUTION = 0.01  # cm/s²
_TITLES = re.compile(r'^[ "]*# *Time\b.*RelativeTime.*$', re.IGNORECASE | re.MULTILINE)


def _cells(line: str, separator: str) -> list[str]:
    separator = separator if separator in line.rstrip(separator) else ","
    cells = [cell.strip(' "#') for cell in normal(line).rstrip(',;\t "').split(separator)]
    return [cell.replace(",", ".") for cell in cells]


def _header(lines: list[str], separator: str) -> dict[str, dict[str, str]]:
    """Each row of labels with the row of values below it, by its first label. Labels are in lower case."""
    rows = [cells for line in lines if any(cells := _cells(line, separator))]
    return {
        labels[0].lower(): dict(zip(map(str.lower, labels), values, strict=False))
        for labels, values in pairwise(rows)
    }


def _samples(body: str, separator: str, width: int, name: str) -> tuple[float, Floats]:
    """The time of the first row, and the `width` columns after the clock's.

    The time is NaN if a spreadsheet has cut the clock down to minutes, or to minutes and seconds.
    """
    body = (body if body.isascii() else "\n".join(map(normal, body.split("\n")))).replace('"', "")
    rows = [line.partition(separator) for line in body.split("\n") if line.strip(separator + " ")]
    numbers = "\n".join(row[2] for row in rows).replace(separator, " ").replace(",", ".")
    values = read_numbers(numbers, name)
    if not rows or len(values) != width * len(rows):
        raise InputError(tr("{name}: is truncated, or has an empty cell. Download it again.", name=name))
    try:
        start = jst_time(rows[0][0].replace(",", "."))
    except (ValueError, OverflowError):
        start = np.nan
    return start, values.reshape(-1, width)


def read_knet_csv(text: str, name: str) -> list[Trace]:
    """The traces in cm/s², less their means. KiK-net's columns 1 to 3, and its first height, are the borehole's."""
    begin, titles = CSV_START.search(text), _TITLES.search(text)
    if not (begin and titles):
        raise damaged_header(name, "#Time")
    separator = next((sign for sign in "\t;" if sign in titles[0].strip()), ",")
    header = _header(text[begin.start() : titles.start()].split("\n"), separator)
    try:
        quake, station = header["origintime"], header["code"]
        rate, seconds = (float(header[key][key]) for key in ("samplingfrequency(hz)", "durationtime(s)"))
        origin, site = jst_time(quake["origintime"]), station["code"]
        lon, lat, depth = (float(quake[key]) for key in ("longitude", "latitude", "depth(km)"))
        x, y = float(station["longitude"]), float(station["latitude"])
        labels = _cells(titles[0], separator)[2:]
        channels = [CHANNELS[label.upper().removesuffix("(GAL)").strip()] for label in labels]
        upper, lower = (
            known_height(station.get(key, station.get("height(m)", "")))
            for key in ("height2(m)", "height1(m)")
        )
        placed = abs(x) <= 180 and abs(y) <= 90 and abs(lat) <= 90
        if not (1 <= rate <= 1e4 and 0 < seconds < 1e6 and placed and site and channels):
            raise ValueError(tr("a value is out of range"))
    except (KeyError, ValueError, OverflowError) as error:
        raise damaged_header(name, error) from None
    start, table = _samples(text[titles.end() :], separator, 1 + len(channels), name)
    check_length(name, len(table), round(rate * seconds))
    # Relative times may have only two decimals, even at 200 Hz.
    if abs(table[:, 0] - table[0, 0] - np.arange(len(table)) / rate).max() > max(0.6 / rate, 0.006):
        raise InputError(
            tr("{name}: its times do not follow its sampling rate. Were rows removed or sorted?", name=name)
        )
    return [
        Trace(
            file=name,
            site=site,
            sensor=sensor,
            component=component,
            start=start,
            dt=1 / rate,
            data=values - values.mean(),
            unit=GAL,
            lon=x,
            lat=y,
            height=lower if sensor == BOREHOLE else upper,
            event=Event(utc_text(origin), time=origin, lon=lon, lat=lat, depth=depth),
            resolution=RESOLUTION,
        )
        for (sensor, component), values in zip(channels, table[:, 1:].T, strict=True)
    ]
