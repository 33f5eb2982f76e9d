"""Tables of events and of picks."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import tr
from siteamp_geo.records.record import Event, utc_text

_WRITTEN_TIME = re.compile(
    r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)[日T ]+(\d\d?)[:時](\d\d?)(?:[:分](\d\d?)([.,]\d+)?)?[分秒]? *\(?(Z|[+-][\d:]+)\)?"
)


def parse_time(text: str) -> float:
    """Seconds since 1970 of a time that names its zone; NaN otherwise. JST and UTC differ too much to guess."""
    words = re.sub("UTC|GMT", "Z", normal(text).upper().replace("JST", "+09:00")).replace("Z+", "+")
    if found := _WRITTEN_TIME.fullmatch(words):
        year, *parts, fraction, zone = found.groups("")
        words = "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}".format(year, *parts) + fraction
        words += re.sub(r"(?<=[+-])(?=[0-9](:|$))", "0", zone)
    try:
        time = datetime.fromisoformat(words)
    except ValueError:
        return np.nan
    return time.timestamp() if time.tzinfo else np.nan


def event_key(name: str) -> str:
    """An event's name for matching: one that is a time may have been written again in another form or zone."""
    return utc_text(parse_time(name)) or name


def read_events(path: Path, intake: Intake) -> list[Event]:
    table = read_table(path, "events", intake)
    table.need_values("time", "lon", "lat", "depth")
    times = np.array([parse_time(text) for text in table.texts("time")])
    table.reject(
        np.isnan(times), "time", tr("is not a time with its zone. Write it as 2011-03-11T14:46:18+09:00.")
    )
    names = table.texts("event")
    table.frame = table.frame.assign(
        time=times, event=names.where(names != "", [utc_text(time) for time in times])
    )
    table.reject(
        table.frame["event"].duplicated().to_numpy(), "event", tr("stands twice. Give each event one row.")
    )
    return [
        Event(row.event, time=row.time, lon=row.lon, lat=row.lat, depth=row.depth, exact=True)
        for row in table.plain().itertuples()
    ]


def read_picks(path: Path, intake: Intake) -> dict[tuple[str, str], dict[str, float]]:
    """The `Record` fields to set, by site and `event_key`. An empty event stands for all of the site's."""
    table = read_table(path, "picks", intake)
    table.need_values("site", "s_start")
    table.reject(
        table.numbers("s_end") < table.numbers("s_start") + 1,
        "s_end",
        tr("is not at least 1 s after s_start. Correct it."),
    )
    table.frame = table.frame.assign(
        event=table.texts("event").map(event_key),
        s_end=table.numbers("s_end"),
        p_time=table.numbers("p_time"),
    )
    table.reject(
        table.frame.duplicated(["site", "event"]).to_numpy(),
        "site",
        tr("stands twice for this event. Remove one."),
    )
    times = {"s_time": "s_start", "s_end": "s_end", "p_time": "p_time"}
    return {
        (row["site"], row["event"]): {name: row[own] for name, own in times.items() if np.isfinite(row[own])}
        for row in table.plain().to_dict("records")
    }
