"""GSI's landform classification: detailed natural and artificial landforms, and regional ones of all Japan."""

import json
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo import progress
from siteamp_geo.arrays import Labels
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services.gsi.tiles import ROOT, Tile, TileLayer
from siteamp_geo.services.land import CRS, Land, areas_of, overlaps, write_layer
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import BadReplyError, ServiceError

SERVICE = Service(
    "gsi_landform",
    mark("GSI landforms"),
    ROOT + "/experimental_landformclassification{layer}/{z}/{x}/{y}.geojson",
    mark("Where they are missing, cells take a coarser landform class, or have none."),
)
FILE = "landform.gpkg"
LAYERS = {
    "gsi_detailed": TileLayer("experimental_landformclassification1", 14, "geojson"),
    "gsi_artificial": TileLayer("experimental_landformclassification2", 14, "geojson"),
    "gsi_regional": TileLayer("experimental_landformclassification1", 11, "geojson"),
}
_ZOOM_IN = "9999"
_MARGIN = 0.35  # km: a cell on the boundary reaches this far beyond it
_BATCH = 20_000  # polygons held in memory


def parse(body: bytes) -> tuple[Labels, Labels]:
    """A tile's codes, as text, and their valid polygons."""
    codes, shapes = [], []
    for feature in json.loads(body)["features"]:
        code = str(int(feature["properties"]["code"]))
        if code != _ZOOM_IN and feature["geometry"]:
            codes.append(code)
            shapes.append(shapely.geometry.shape(feature["geometry"]))
    polygons = areas_of(shapely.force_2d(np.array(shapes, object)))
    if shapes and (
        shapely.is_empty(polygons).all() or np.abs(shapely.total_bounds(polygons)[1::2]).max() > 90
    ):
        raise ValueError(codes[0])
    return np.array(codes, object), polygons


FORM = Form(parse, megabytes=64, threads=4)


def _tidied(shapes: Labels, tile: Tile) -> Labels:
    """The polygons cut to their tile. Where two overlap, the later one shows, as it does on GSI's map."""
    box, shapes = shapely.box(*tile.bounds), shapes.copy()
    beyond = ~shapely.covers(box, shapely.envelope(shapes))
    shapes[beyond] = areas_of(shapely.intersection(shapes[beyond], box))
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    under, over = pairs[:, pairs[0] < pairs[1]]
    hidden = ~shapely.touches(shapes[under], shapes[over])
    under, over = under[hidden], over[hidden]
    for index in np.unique(under):
        shapes[index] = shapely.difference(shapes[index], shapely.union_all(shapes[over[under == index]]))
    return areas_of(shapes)


def _polygons(
    client: Client, name: str, reach: BaseGeometry, land: Land, source: Source
) -> Iterator[tuple[str, str, BaseGeometry]]:
    layer = LAYERS[name]
    tiles = layer.covering(reach)
    for reply in client.each(list(tiles), FORM, task=tr("Fetching landforms"), witness=layer.witness):
        tile = tiles[reply.address]
        if reply.absent:  # ordinary, but for the regional landforms
            if name == "gsi_regional" and overlaps(land.shape, shapely.box(*tile.bounds)):
                source.lack(ServiceError(mark("The server has no tile for some of the land.")), tile.bounds)
        elif content := source.take_part(reply, tile.bounds):
            codes, shapes = content
            if len(shapes) and not shapely.intersects(shapely.box(*tile.bounds), shapes).any():
                client.cache.discard(reply.address)
                source.lack(BadReplyError(mark("A tile holds the data of another place.")), tile.bounds)
            near = shapely.intersects(reach, shapes)
            for code, shape in zip(codes[near], _tidied(shapes[near], tile), strict=True):
                if not shape.is_empty:
                    yield code, name, shape


def fetch(client: Client, land: Land, folder: Path, source: Source, remarks: Remarks) -> None:
    reach, counts = land.around(_MARGIN), dict.fromkeys(LAYERS, 0)
    rows: list[tuple[str, str, BaseGeometry]] = []

    def flush() -> None:
        if rows:
            write_layer(
                folder / FILE, gpd.GeoDataFrame(rows, columns=["code", "source", "geometry"], crs=CRS)
            )
            source.files = [FILE]
            rows.clear()

    for name, span in zip(LAYERS, ((0, 0.5), (0.5, 0.95), (0.95, 1)), strict=True):
        with progress.part(*span):
            for row in _polygons(client, name, reach, land, source):
                rows.append(row)
                counts[name] += 1
                if len(rows) == _BATCH:
                    flush()
    flush()
    source.edition = "experimental"
    if not source.problems and not source.files:
        source.lack(ServiceError(mark("The service has no data for this place.")), land.shape.bounds)
    elif not source.problems and not counts["gsi_detailed"]:
        remarks.note(
            tr("GSI has no detailed landforms for this place, so coarser sources will give its classes.")
        )
