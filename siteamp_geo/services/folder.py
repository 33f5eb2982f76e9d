"""Fetch all that a map of a place needs into a folder. A service that fails is named, and the rest goes on."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import shapely

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.fetch_record import FORMAT, Record, read_sources
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.language import sentences, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services import borings, boundaries, earthquakes, jshis, population, rivers
from siteamp_geo.services.areas import find_area
from siteamp_geo.services.borings import DEFAULT_CAP
from siteamp_geo.services.gsi import elevation, landforms
from siteamp_geo.services.land import Land, write_layer
from siteamp_geo.services.sources import Service, Source, write_sources
from siteamp_geo.services.web.client import Client
from siteamp_geo.services.web.faults import ServiceError
from siteamp_geo.spatial.cells import Bounds

_RANKS = {"ok": 0, "partial": 1, "failed": 2}
_LONG = 2000  # km², beyond which the tiles take more than a minute
_Step = tuple[Service, Callable[[Path, Source, Remarks], None], float]  # the last is its share of the time


@dataclass(frozen=True, kw_only=True)
class Order:
    """What to fetch. `place` is a name, a code or the path of a polygon layer; `event` a USGS id."""

    place: str | None = None
    bbox: Bounds | None = None
    rivers: bool = False
    borings: bool = False
    max_borings: int = DEFAULT_CAP
    event: str | None = None


def _steps(client: Client, order: Order, land: Land) -> list[_Step]:
    wanted: list[tuple[bool, _Step]] = [
        (True, (landforms.SERVICE, partial(landforms.fetch, client, land), 5)),
        (True, (elevation.SERVICE, partial(elevation.fetch, client, land), 1)),
        (True, (jshis.SERVICE, partial(jshis.fetch, client, land), 1)),
        (True, (population.SERVICE, partial(population.fetch, client, land), 1)),
        (order.rivers, (rivers.SERVICE, partial(rivers.fetch, client, land), 2)),
        (order.borings, (borings.SERVICE, partial(borings.fetch, client, land, cap=order.max_borings), 10)),
    ]
    return [step for asked, step in wanted if asked]


def _run(steps: list[_Step], folder: Path, remarks: Remarks) -> list[Source]:
    sources, done, total = [], 0.0, sum(share for *_, share in steps)
    for service, work, share in steps:
        sources.append(source := Source(service))
        with progress.part(done / total, (done := done + share) / total):
            try:
                work(folder, source, remarks)
            except ServiceError as error:
                source.lack(error)
    return sources


def _still_valid(earlier: Path | None, content: Record) -> dict[str, Record]:
    """The earlier run's sources, by id, that are of this place or earthquake and still have their files.

    A run that names only an earthquake takes over the earlier place, and one that names none, its earthquake.
    """
    if earlier is None or not (before := read_sources(earlier)):
        return {}
    content["place"] = content["place"] or before["place"]
    same_place = not before["place"] or before["place"].get("key") == content["place"].get("key")
    if same_place and not content["event"]:
        content["event"] = before.get("event")
    return {
        own["id"]: own
        for own in before["sources"]
        if (content["event"] == before.get("event") if own["id"] == earthquakes.SERVICE.id else same_place)
        and all((earlier / name).is_file() for name in own["files"])
    }


def _shortfall(record: Record) -> tuple[int, float, int]:
    missing = shapely.union_all([shapely.box(*area) for area in record["missing"]])
    return _RANKS[record["status"]], missing.area, -len(record["files"])


def _complaint(source: Source, kept: Record | None) -> str:
    name = tr(source.service.name)
    if source.status == "failed":
        lost = tr("{service}: could not be fetched.", service=name)
    else:
        lost = tr("{service}: a part could not be fetched, as sources.json records.", service=name)
    if kept is None:
        return sentences(lost, source.problem, tr(source.service.loss))
    rest = "" if kept["status"] == "ok" else tr(source.service.loss)
    return sentences(lost, source.problem, tr("What was fetched on {date} is kept.", date=kept["date"]), rest)


def fetch_folder(
    client: Client, order: Order, folder: Path, intake: Intake, earlier: Path | None = None
) -> Record:
    """Write the files and sources.json into `folder`, which must hold none yet, and return what sources.json says.

    `earlier` is the folder that this one is to replace. Its files of the same place are copied over where this
    run did not ask for them, or got less. Raises InputError only if there is no boundary, or nothing at all.
    """
    event = earthquakes.checked_id(order.event) if order.event else None
    content: Record = {"format": FORMAT, "place": None, "event": event, "fetched": date.today().isoformat()}
    sources: list[Source] = []
    steps: list[_Step] = []
    folder.mkdir(parents=True, exist_ok=True)
    if order.place or order.bbox or order.rivers or order.borings or not event:
        with progress.part(0, 0.15):
            land, content["place"], sources = find_area(client, order.place, order.bbox, intake)
        write_layer(folder / boundaries.FILE, land.boundary)
        intake.note(
            tr("{name} ({prefecture}) has {area:,.1f} km² of land.", area=land.area, **content["place"])
        )
        if land.area > _LONG and not client.offline:
            progress.say(
                "news", tr("This is a large area. If you stop, the same command goes on from where it was.")
            )
        steps = _steps(client, order, land)
    if event:
        steps.append((earthquakes.SERVICE, partial(earthquakes.fetch, client, event), 1))
    with progress.part(0.15, 1):
        sources += _run(steps, folder, intake)

    records = _still_valid(earlier, content)
    fresh = set()
    for source in sources:
        new, old = source.record(), records.get(source.service.id)
        kept = old if old and old["files"] and source.problems and _shortfall(old) < _shortfall(new) else None
        if kept:
            for name in source.files:
                (folder / name).unlink()
        elif len(sources) == 1 and not source.files:
            raise InputError(
                sentences(
                    tr("{service}: could not be fetched.", service=tr(source.service.name)), source.problem
                )
            )
        else:
            records[source.service.id] = new
            fresh.add(source.service.id)
        if source.problems:
            intake.warn(_complaint(source, kept))
    for name in (name for key, own in records.items() if key not in fresh for name in own["files"]):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile((earlier or folder) / name, folder / name)
    if client.cache.unwritable:
        intake.warn(
            tr(
                "The cache in {folder} cannot be written, so the next run will download again. Set XDG_CACHE_HOME to another folder.",
                folder=client.cache.folder,
            )
        )
    content["sources"] = list(records.values())
    write_sources(folder, content)
    return content
