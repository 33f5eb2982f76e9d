"""Tables of ground motion: ours, OpenQuake's station CSV, and ShakeMap's stationlist.json."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.cell_values import normal, parse_cell
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.toml_text import Entries
from siteamp_geo.io.files.units import factor, unit_of
from siteamp_geo.io.shaking.sources import meant_suffix, read_json
from siteamp_geo.io.sheets.schema import Field, Match, Schema, load_schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr
from siteamp_geo.shaking.measures import measures_in, sa_name, unit_of_measure

_MEASURE = re.compile(
    r"(?:p?sa[_ ]?\(?([0-9]{1,3}(?:\.[0-9]+)?)s?\)?|(pga|pgv)(?=[_ ]value))([_ ]value)?(?:\s*[(\[](.*)[)\]])?",
    re.IGNORECASE,
)
_USUAL_DAMPING = re.compile(r"(h ?= ?)?(?<![0-9.])5 ?%(?!g)")
_IN_TENTHS = re.compile(
    r"p?sa([_ ]?0[0-9]|[0-9]{2})(?![0-9]*\.)", re.IGNORECASE
)  # ShakeMap's psa10 is 1 s, in %g
_VERTICAL = re.compile(r"(Z|U-?D[12]?|UP|DWN|^V|^VERTICAL|^上下動?)$", re.IGNORECASE)
_OLD_NAMES = {"psa03": "sa(0.3)", "psa10": "sa(1.0)", "psa30": "sa(3.0)"}  # ShakeMap 3's amplitudes
_FELT = ("mmi", "ciim", "dyfi", "intensity")  # ShakeMap's networks of felt reports
_LOGARITHM = re.compile(r"ln\((.+)\)")


def _match_measure(header: str) -> Match | None:
    """sa_0.3 is in cm/s², but OpenQuake's SA(0.3)_VALUE and PGA_VALUE are in g."""
    found = _MEASURE.fullmatch(header)
    if not found or _IN_TENTHS.match(header):
        return None
    name = found[2].lower() if found[2] else sa_name(float(found[1]))
    unit = _USUAL_DAMPING.sub("", found[4] or "").strip(" ,") or ("g" if found[3] and name != "pgv" else "")
    return Match(Field(name, "number", unit=unit_of_measure(name) or "", minimum=0, maximum=100_000), unit, 0)


def motion_schema() -> Schema:
    return replace(load_schema("motion"), pattern=_match_measure)


def is_station_list(document: Entries) -> bool:
    described = (feature.values.get("properties") for feature in document.tables("features"))
    return any(isinstance(about, dict) and "channels" in about for about in described)


def _amplitude(amplitude: dict[str, Any], field: Field) -> float:
    """In our unit. ShakeMap's are %g and cm/s unless it names one, which may be ln(g) or ln(cm/s)."""
    if str(amplitude["value"]).lower() in ("none", "null", "nan"):
        return np.nan
    text = amplitude.get("units") or ("cm/s" if field.name == "pgv" else "%g")
    value = parse_cell(str(amplitude["value"]))
    if logarithm := _LOGARITHM.fullmatch(text):
        text, value = logarithm[1], math.exp(value)
    unit = unit_of(text)
    if not (unit and (scale := factor(unit, field.unit))) or value < 0 or value > 1e5:
        raise ValueError(
            tr("{measure} is {value:g} {unit}", measure=amplitude["name"], value=value, unit=text)
        )
    return value * scale


def _peaks(channels: list[Any]) -> dict[str, float]:
    """The larger horizontal value of each measure.

    As in ShakeMap, a flag on one channel rejects that measure at the whole station: if the larger component is
    clipped, the other is not the larger.
    """
    peaks: dict[str, float] = {}
    flagged = set()
    for channel in channels:
        for amplitude in channel["amplitudes"]:
            if not (match := _match_measure(f"{_OLD_NAMES.get(amplitude['name'], amplitude['name'])}_value")):
                continue
            name = match.field.name
            if str(amplitude.get("flag") or "0") != "0":
                flagged.add(name)
            elif not _VERTICAL.search(channel["name"]):
                peaks[name] = float(np.fmax(_amplitude(amplitude, match.field), peaks.get(name, np.nan)))
    return {name: value for name, value in peaks.items() if name not in flagged}


def _is_seismometer(about: dict[str, Any]) -> bool:
    """By its type; a list that has none tells felt reports by their network."""
    if about.get("station_type"):
        return str(about["station_type"]).lower() == "seismic"
    return str(about.get("network") or about.get("netid")).lower() not in _FELT


def _station_list(document: Entries) -> pd.DataFrame:
    rows = []
    for feature in document.tables("features"):
        about = feature.table("properties").values
        if _is_seismometer(about):
            try:
                position = dict(zip(("lon", "lat"), feature.values["geometry"]["coordinates"], strict=False))
                peaks = _peaks(about.get("channels", []))
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
                raise InputError(
                    tr(
                        "{place}: is not a complete ShakeMap station ({error!r}).",
                        place=feature.place,
                        error=error,
                    )
                ) from None
            lon, lat = Entries(position, feature.place).position()
            rows.append(
                {"site": str(about.get("code") or feature.values.get("id")), "lon": lon, "lat": lat, **peaks}
            )
    return pd.DataFrame(rows)


def _one_per_station(frame: pd.DataFrame, name: str, event: str | None, intake: Intake) -> pd.DataFrame:
    """The rows of one event at surface seismometers."""
    for column, wanted in (("station_type", "seismic"), ("sensor", "surface")):
        if column in frame:
            used = frame[column].map(normal).str.lower().isin([wanted, ""])
            if not used.all():
                intake.note(
                    tr(
                        "{name}: rows whose {column} is {values} are left out; only {wanted} counts.",
                        name=name,
                        column=column,
                        values=some(frame[column][~used].unique()),
                        wanted=wanted,
                    )
                )
            frame = frame[used]
    events = list(frame["event"].unique()) if "event" in frame else []
    if event is not None and not events:
        raise InputError(
            tr("{name}: has no event {event!r}; it has no event column.", name=name, event=event)
        )
    if event is not None and event not in events:
        raise InputError(
            tr(
                "{name}: has no event {event!r}; it has {events}.",
                name=name,
                event=event,
                events=some(events),
            )
        )
    if event is None and len(set(events) - {""}) > 1:
        raise InputError(
            tr(
                "{name}: holds several events ({events}). Choose one with --event.",
                name=name,
                events=some(events),
            )
        )
    frame = frame[frame["event"] == event] if event is not None else frame
    if "component" in frame and any(_VERTICAL.search(normal(text)) for text in frame["component"].unique()):
        raise InputError(
            tr(
                "{name}: lists each component apart. Make it with `spectra --component geomean`, rotd50 or larger.",
                name=name,
            )
        )
    return frame


def _warn_of_g(frame: pd.DataFrame, table: Table) -> None:
    """A PGA in g under a bare header would be 981 times too small. PGA over PGV is some 10 per second."""
    if "pga" in frame and (
        frame["pga"].max() < 3
        or ("pgv" in frame and (frame["pga"] / frame["pgv"].replace(0, np.nan)).median() < 0.5)
    ):
        table.intake.warn(
            tr(
                "{name}: {column} is very small for cm/s². If it is in g or m/s², say so in the header, as in pga (g).",
                name=table.name,
                column=table.headers["pga"],
            )
        )


def _checked(frame: pd.DataFrame, total: int, name: str, intake: Intake) -> pd.DataFrame:
    if not measures_in(frame):
        raise InputError(
            tr(
                "{name}: has no measure. It needs a column such as pga, pgv, intensity, sa_1 or PGV_VALUE.",
                name=name,
            )
        )
    intake.count(tr("Surface seismometers in {name}", name=name), total, len(frame))
    if frame.empty:
        raise InputError(tr("{name}: has no seismometer at the surface.", name=name))
    amplitudes = [key for key in measures_in(frame) if key != "intensity"]
    if len(silent := frame["site"][(frame[amplitudes] == 0).any(axis=1)]):
        intake.note(
            tr("{name}: a value of 0 counts as missing, at {stations}.", name=name, stations=some(silent))
        )
    return frame.replace({key: {0.0: np.nan} for key in amplitudes}).reset_index(drop=True)


def observed_in(table: Table, event: str | None) -> pd.DataFrame:
    """As `read_observed`, from a table of the `motion_schema`."""
    intake = table.intake
    table.need_column("site", "lon")
    table.frame = table.frame.assign(
        lon=table.numbers("lon"),
        lat=table.numbers("lat"),
        site=table.texts("site").where(table.texts("site") != "", [f"row {row}" for row in table.sheet.rows]),
    )
    frame = table.plain()
    _warn_of_g(frame, table)
    if unclear := [header for header in table.sheet.headers if _IN_TENTHS.match(header)]:
        intake.warn(
            tr(
                "{name}: {columns} may be in tenths of a second, and are not used. Name them as in sa_0.3 (%g).",
                name=table.name,
                columns=some(unclear),
            )
        )
    return _checked(_one_per_station(frame, table.name, event, intake), len(frame), table.name, intake)


def residuals_in(table: Table) -> pd.DataFrame:
    """The rows of a table as residuals.csv that can give a station term. Older ones lack the last columns."""
    remedy = tr("Give residuals.csv as `correct` wrote it, or its folder.")
    for field in ("measure", "observed", "loo_kriging"):
        table.need_column(field, remedy=remedy)
    table.need_values("site", "lon", "lat", "measure", "observed")
    table.reject(
        np.array([unit_of_measure(name) is None for name in table.texts("measure")]),
        "measure",
        tr("is no measure. Write pga, pgv, intensity or a name such as sa_1."),
    )
    table.frame = table.frame.assign(station_term=table.numbers("station_term"), event=table.texts("event"))
    frame = table.plain()
    if len(events := set(frame["event"]) - {""}) > 1:
        raise InputError(
            tr(
                "{name}: holds several events ({events}). Give each in a table of its own.",
                name=table.name,
                events=some(sorted(events)),
            )
        )
    return frame


def read_observed(path: Path, event: str | None, intake: Intake) -> pd.DataFrame:
    """site, lon, lat and the measures in our units. A value of 0 means that there is none."""
    refuse_foreign(path)
    document = read_json(path, intake) if meant_suffix(path) in (".json", ".geojson") else None
    if document and is_station_list(document):
        return _checked(_station_list(document), len(document.tables("features")), path.name, intake)
    return observed_in(read_table(path, motion_schema(), intake), event)
