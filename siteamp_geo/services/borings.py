"""Boring logs from KuniJiban's viewer. It blocks bulk users: so one request a second, a cap, and no log twice."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from siteamp_geo import progress
from siteamp_geo.io.files.safe_xml import parse_xml
from siteamp_geo.io.logs.boring_xml import ROOT
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services.land import Land
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import ServiceError
from siteamp_geo.spatial.cells import Bounds

_VIEWER = "https://www.kunijiban.pwri.go.jp/viewer"
SERVICE = Service(
    "kunijiban",
    mark("KuniJiban borings"),
    _VIEWER + "/refer/?data=boring&type=xml&id={id}",
    mark("The map will rest on fewer borings, or on landforms alone."),
)
FOLDER = "borings"
DEFAULT_CAP = 300
_MOST_PAGES = 200  # of 30 borings
_ISLANDS_APART = 2  # km of margin within which parts of the land share one search


class Boring(NamedTuple):
    id: int
    lon: float
    lat: float


class Page(NamedTuple):
    """The borings of one page that have a log, and how many pages the search has."""

    borings: list[Boring]
    pages: int


def search_address(box: Bounds, page: int) -> str:
    west, south, east, north = box
    return f"{_VIEWER}/server/search.php?bbox={north:.6f},{west:.6f},{south:.6f},{east:.6f}&page={page}"


def parse_page(body: bytes) -> Page:
    content = json.loads(body)
    if not content["header"]["success"]:
        raise ValueError(content["header"])
    borings = [
        Boring(int(row["id"]), float(row["longitude"]), float(row["latitude"]))
        for row in content["data"]["values"] or []
        if int(row["boring_xml_url"] or 0) > 0 and row["longitude"] and row["latitude"]
    ]
    return Page(borings, int(content["data"]["meta"]["pages"]))


def parse_log(body: bytes) -> bytes:
    """A log is kept as it came, once it is known to be a whole one."""
    if (tag := parse_xml(body, FOLDER).tag) != ROOT:
        raise ValueError(tag)
    return body


PAGE = Form(parse_page, megabytes=4)
LOG = Form(parse_log, megabytes=16, retries=0, page_means_absent=True, permanent=True)


def _search(client: Client, land: Land, source: Source) -> list[Boring]:
    found: dict[int, Boring] = {}
    asked = 0
    for part in shapely.get_parts(land.around(_ISLANDS_APART)):
        box, number, pages = land.shape.intersection(part).bounds, 0, 1
        while (number := number + 1) <= pages:
            if (asked := asked + 1) > _MOST_PAGES:
                source.lack(
                    ServiceError(mark("The place has too many borings to list. Fetch a smaller one.")), box
                )
                break
            progress.advance(tr("Searching for borings"), (number - 1) / min(pages, _MOST_PAGES))
            if (page := source.take_part(client.get(search_address(box, number), PAGE), box)) is None:
                break
            pages = page.pages
            found |= {boring.id: boring for boring in page.borings}
    shapely.prepare(land.shape)
    return [own for _, own in sorted(found.items()) if shapely.intersects_xy(land.shape, own.lon, own.lat)]


def spread(borings: list[Boring], count: int) -> list[Boring]:
    """`count` borings, each the farthest from those before it. A larger count keeps those of a smaller."""
    if len(borings) <= count:
        return borings
    points = np.array([(own.lon * np.cos(np.radians(borings[0].lat)), own.lat) for own in borings])
    gaps, chosen = np.full(len(points), np.inf), []
    for _ in range(count):
        chosen.append(index := int(gaps.argmax()))
        gaps = np.minimum(gaps, np.hypot(*(points - points[index]).T))
        gaps[index] = -1
    return [borings[index] for index in chosen]


def fetch(
    client: Client, land: Land, folder: Path, source: Source, remarks: Remarks, *, cap: int = DEFAULT_CAP
) -> None:
    with progress.part(0, 0.1):
        listed = _search(client, land, source)
    chosen = {SERVICE.address.format(id=boring.id): boring for boring in spread(listed, cap)}
    absent = 0
    with progress.part(0.1, 1):
        for reply in client.each(list(chosen), LOG, task=tr("Fetching borings, one a second")):
            absent += reply.absent
            if not reply.absent and (log := source.take_part(reply)):
                source.files.append(f"{FOLDER}/{chosen[reply.address].id}.xml")
                (folder / FOLDER).mkdir(exist_ok=True)
                (folder / source.files[-1]).write_bytes(log)
    if listed:
        remarks.count(tr("Borings that KuniJiban lists"), len(listed), len(source.files))
    elif not source.problems:
        remarks.note(tr("KuniJiban has no boring log in this place."))
    if absent:
        remarks.warn(
            tr(
                "KuniJiban did not have some logs that it lists ({count:,}). --refresh asks for them again.",
                count=absent,
            )
        )
    if len(listed) > cap:
        remarks.warn(
            tr(
                "Of {count:,} borings, {cap:,} were chosen, spread over the place. Raise --max-borings for more.",
                count=len(listed),
                cap=cap,
            )
        )
