"""An earthquake's rupture and observed motions, from the USGS's ShakeMap."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import ServiceError

SERVICE = Service(
    "usgs",
    mark("USGS earthquakes"),
    "https://earthquake.usgs.gov/fdsnws/event/1/query?format=geojson&eventid={id}",
    mark(
        "Without rupture.json, write a source file; without stationlist.json, a map cannot be corrected by observations."
    ),
)
FILES = ("rupture.json", "stationlist.json")
WITNESS = "official20110311054624120_30"


class Event(NamedTuple):
    """`links` has the address of each of `FILES` that the preferred ShakeMap, `product`, offers."""

    title: str
    product: str
    links: dict[str, str]


def checked_id(text: str) -> str:
    """An event's id, which may be given as the address of its page."""
    if not (
        found := re.fullmatch(r"(?:https://\S+/eventpage/(\w+)(?:[/#?]\S*)?|(\w+))", text.strip(), re.ASCII)
    ):
        raise InputError(tr("--event takes the id of a USGS earthquake, such as us20005iis."))
    return found[1] or found[2]


def parse_event(body: bytes) -> Event:
    about = json.loads(body)["properties"]
    maps = [
        own
        for own in about["products"].get("shakemap", [])
        if isinstance(own["contents"], dict) and own.get("status", "").upper() != "DELETE"
    ]
    if not maps:
        raise ServiceError(mark("That earthquake has no ShakeMap."))
    best = max(maps, key=lambda own: (own["preferredWeight"], own.get("updateTime", 0)))
    offered = {name: best["contents"].get(f"download/{name}") for name in FILES}
    links = {name: str(content["url"]) for name, content in offered.items() if content}
    return Event(str(about.get("title", "")), str(best.get("id", "")), links)


def parse_file(body: bytes) -> bytes:
    if not isinstance(json.loads(body)["features"], list):
        raise TypeError(FILES)
    return body


EVENT, CONTENT = Form(parse_event, megabytes=32), Form(parse_file, megabytes=256)


def fetch(client: Client, event_id: str, folder: Path, source: Source, remarks: Remarks) -> None:
    task = tr("Fetching the earthquake")
    if (reply := client.get(SERVICE.address.format(id=event_id), EVENT)).absent:
        raise ServiceError(mark("No earthquake has the id {event}."), event=event_id)
    event = source.take(reply)
    source.service, source.edition = SERVICE._replace(address=reply.address), event.product
    remarks.note(tr("The earthquake is {title}.", title=event.title))
    if lacking := [name for name in FILES if name not in event.links]:
        source.lack(ServiceError(mark("Its ShakeMap has no {files}."), files=", ".join(lacking)))
    for name, link in event.links.items():
        if body := source.take_part(client.get(client.mirror.follow(reply.address, link), CONTENT, task)):
            (folder / name).write_bytes(body)
            source.files.append(name)
