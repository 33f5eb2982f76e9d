"""K-NET and KiK-net ASCII."""

import re
import warnings
from datetime import datetime, timedelta, timezone

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.records.record import BOREHOLE, GAL, SURFACE, Event, Trace, utc_text

JST = timezone(timedelta(hours=9))
_PRE_TRIGGER = 15.0  # s: the first sample lies this long before Record Time
CHANNELS = {"N-S": (SURFACE, "NS"), "E-W": (SURFACE, "EW"), "U-D": (SURFACE, "UD")} | {
    str(1 + 3 * i + j): (sensor, name)
    for i, sensor in enumerate((BOREHOLE, SURFACE))
    for j, name in enumerate(("NS", "EW", "UD"))
}
_LABELS = (
    "Origin Time",
    "Lat.",
    "Long.",
    "Depth. (km)",
    "Mag.",
    "Station Code",
    "Station Lat.",
    "Station Long.",
    "Station Height(m)",
    "Record Time",
    "Sampling Freq(Hz)",
    "Duration Time(s)",
    "Dir.",
    "Scale Factor",
    "Max. Acc. (gal)",
    "Last Correction",
    "Memo.",
)
# NIED's description of the format spells three labels otherwise than its files do.
_SPELLINGS = {"Lon.": "Long.", "Station Lon.": "Station Long.", "Max Acc. (gal)": "Max. Acc. (gal)"}
_LABEL = re.compile(f"({'|'.join(map(re.escape, [*_LABELS, *_SPELLINGS]))})(.*)")
_START = re.compile(r"^[ \t]*Origin Time\s+[0-9]{4}/", re.MULTILINE)
_FIRST_SAMPLES = re.compile(r"^[ \t]*[-+]?[0-9]", re.MULTILINE)
CSV_START = re.compile(r'^[ "]*# *(K-NET|KiK-net) CSV', re.IGNORECASE | re.MULTILINE)
_NO_HEIGHT = -9999


def is_knet(head: str) -> bool:
    """Whether the text begins a record of NIED's, in its ASCII or its CSV form."""
    return bool(
        re.match(r"\s*Origin Time(?! *[,;(])", head)
        or (_START.search(head) and "Scale Factor" in head)
        or CSV_START.search(head)
    )


def jst_time(text: str) -> float:
    """Seconds since 1970 of a year, month, day, hour, minute and second in Japan."""
    *parts, second = re.split("[-/ :T]+", text.strip())
    year, month, day, hour, minute = map(int, parts)
    if not 0 <= float(second) < 61:
        raise ValueError(text)
    return datetime(year, month, day, hour, minute, tzinfo=JST).timestamp() + float(second)


def known_height(text: str) -> float:
    height = float(text or "nan")
    return np.nan if height == _NO_HEIGHT else height


def read_numbers(text: str, name: str, kind: type = float) -> Floats:
    """All the numbers of a text, parted by white space."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # how older NumPy reports a bad token
            values: Floats = np.fromstring(text, kind, sep=" ") if text.strip() else np.empty(0)
    except (ValueError, DeprecationWarning):
        raise InputError(
            tr("{name}: has something other than numbers among its samples. Is the file damaged?", name=name)
        ) from None
    if not (abs(values) < 1e15).all():
        raise InputError(
            tr("{name}: has samples that are missing or out of all range. Is the file damaged?", name=name)
        )
    return values


def damaged_header(name: str, detail: object) -> InputError:
    return InputError(
        tr(
            "{name}: its K-NET header is incomplete or damaged ({detail}). Download it again.",
            name=name,
            detail=detail,
        )
    )


def check_length(name: str, found: int, promised: int) -> None:
    if found < max(promised, 2):
        raise InputError(
            tr(
                "{name}: is truncated: it has {found:,} of the {promised:,} samples that its header promises. Download it again.",
                name=name,
                found=found,
                promised=promised,
            )
        )


def read_knet(text: str, name: str) -> tuple[Trace, bool]:
    """The trace in cm/s², less its mean; and whether its memo calls it synthetic."""
    text = text[begin.start() :] if (begin := _START.search(text)) else text
    end = samples.start() if (samples := _FIRST_SAMPLES.search(text)) else len(text)
    labelled = (_LABEL.match(line.strip()) for line in text[:end].split("\n"))
    header = {_SPELLINGS.get(found[1], found[1]): found[2].strip() for found in labelled if found}
    try:
        rate, seconds = (
            float(header["Sampling Freq(Hz)"].removesuffix("Hz")),
            float(header["Duration Time(s)"]),
        )
        gal, counts = (float(part) for part in header["Scale Factor"].split("(gal)/"))
        origin, peak = jst_time(header["Origin Time"]), float(header["Max. Acc. (gal)"])
        lon, lat, depth, x, y = (
            float(header[key]) for key in ("Long.", "Lat.", "Depth. (km)", "Station Long.", "Station Lat.")
        )
        height = known_height(header["Station Height(m)"])
        (sensor, component), start, site = (
            CHANNELS[header["Dir."]],
            jst_time(header["Record Time"]) - _PRE_TRIGGER,
            header["Station Code"],
        )
        if not (
            1 <= rate <= 1e4
            and 0 < seconds < 1e6
            and 1e-12 < gal / counts < 1e6
            and abs(y) <= 90
            and abs(x) <= 180
            and abs(lat) <= 90
            and site
        ):
            raise ValueError(tr("a value is out of range"))
    except (KeyError, ValueError, ZeroDivisionError, OverflowError) as error:
        raise damaged_header(name, error) from None
    raw = read_numbers(text[end:], name, np.int64)
    check_length(name, len(raw), round(rate * seconds))
    data = (raw - raw.mean()) * (gal / counts)
    if not abs(abs(data).max() - peak) <= 0.002 + 0.02 * peak:
        raise InputError(
            tr(
                "{name}: its peak of {peak:.3f} gal is not the header's {stated:g}. Was the file edited, or cut in its last line?",
                name=name,
                peak=abs(data).max(),
                stated=peak,
            )
        )
    event = Event(utc_text(origin), time=origin, lon=lon, lat=lat, depth=depth)
    trace = Trace(
        file=name,
        site=site,
        sensor=sensor,
        component=component,
        start=start,
        dt=1 / rate,
        data=data,
        unit=GAL,
        lon=x,
        lat=y,
        height=height,
        event=event,
    )
    return trace, "synthetic" in header.get("Memo.", "")


def knet_text(trace: Trace, memo: str) -> str:
    """A trace in cm/s², which has its event, as a KiK-net file."""
    event, full_scale = trace.event or Event(""), 8223790
    counts = np.round(trace.data * full_scale / 7845).astype(int)
    origin, triggered = (
        f"{datetime.fromtimestamp(time, JST):%Y/%m/%d %H:%M:%S}"
        for time in (event.time, trace.start + _PRE_TRIGGER)
    )
    direction = [code for code, channel in CHANNELS.items() if channel == (trace.sensor, trace.component)][-1]
    values = (
        origin,
        f"{event.lat:.3f}",
        f"{event.lon:.3f}",
        f"{event.depth:g}",
        "5.0",
        trace.site,
        f"{trace.lat:.4f}",
        f"{trace.lon:.4f}",
        f"{trace.height:g}",
        triggered,
        f"{1 / trace.dt:g}Hz",
        f"{len(counts) * trace.dt:g}",
        direction,
        f"7845(gal)/{full_scale}",
        f"{abs(counts - counts.mean()).max() * 7845 / full_scale:.3f}",
        triggered,
        memo,
    )
    rows = (
        "".join(f"{count:8d} " for count in counts[first : first + 8]) for first in range(0, len(counts), 8)
    )
    return "\n".join(
        [*(f"{label:18}{value}" for label, value in zip(_LABELS, values, strict=True)), *rows, ""]
    )
