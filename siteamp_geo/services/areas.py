"""From what the user named, a place, a box or a layer, to its land."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import shapely

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.fetch_record import Record
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.gis.vectors import VECTOR_SUFFIXES
from siteamp_geo.language import sentences, tr
from siteamp_geo.services import boundaries, places
from siteamp_geo.services.land import Land
from siteamp_geo.services.sources import Source
from siteamp_geo.services.web.client import Client
from siteamp_geo.services.web.faults import ServiceError
from siteamp_geo.spatial.cells import Bounds

_LARGEST = 60  # square degrees of a box or layer; Hokkaido's box has 42


class Area(NamedTuple):
    """`about` is the `place` of sources.json. Its `key` is the same whenever the same area is meant."""

    land: Land
    about: Record
    sources: list[Source]


def _is_layer(text: str) -> bool:
    file = split_layer(Path(text))[0]
    with suppress(OSError):
        if file.is_file():
            return True
    return file.suffix.lower() in (*VECTOR_SUFFIXES, ".zip", ".parquet")


def _check_size(square_degrees: float) -> None:
    if square_degrees > _LARGEST:
        raise InputError(tr("The area is too large to fetch at once. Fetch a prefecture at a time."))


def find_area(client: Client, place: str | None, bbox: Bounds | None, intake: Intake) -> Area:
    """The land of `place`, which is a name, a code or a layer's path; or of `bbox`; or of the one within the other."""
    sources = [outlines := Source(boundaries.SERVICE, files=[boundaries.FILE])]
    box = ",".join(f"{edge:.10g}" for edge in bbox or ())
    try:
        if place and _is_layer(place):
            outline = boundaries.read_outline(Path(place), bbox, intake)
            _check_size(shapely.area(outline.geometry.to_numpy()).max())
            land, file = boundaries.of_outline(client, outline, outlines), split_layer(Path(place))[0]
            name, query = file.stem, file.name
            key = hashlib.sha256(b"".join(outline.geometry.to_wkb())).hexdigest()[:16]
        elif place:
            sources.insert(0, Source(places.SERVICE))
            found = places.resolve(place, places.list_places(client, sources[0]))
            land = boundaries.of_place(client, found, bbox, outlines)
            name, query, key = found.title, place, found.code
        elif bbox:
            _check_size(shapely.box(*bbox).area)
            land = boundaries.of_box(client, bbox, outlines)
            rows = land.boundary.iloc[(-shapely.area(land.boundary.geometry.to_numpy())).argsort()]
            towns = list(dict.fromkeys(rows["city"].where(rows["city"] != "", rows["name"])))
            name, query, key = "・".join(towns[:3]) + "ほか" * (len(towns) > 3), box, ""
        else:
            raise InputError(tr("Give a place, such as 川口市, or --bbox."))
    except ServiceError as error:
        lost = tr("{service}: could not be fetched.", service=tr(boundaries.SERVICE.name))
        raise InputError(
            sentences(lost, str(error), tr("Nothing can be fetched without a boundary."))
        ) from None
    about = {
        "name": name,
        "prefecture": "・".join(dict.fromkeys(land.boundary["prefecture"])),
        "codes": sorted(set(land.boundary["code"])),
        "query": query,
        "key": f"{key} {box}".strip(),
    }
    return Area(land, about, sources)
