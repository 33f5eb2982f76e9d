"""The land of a place, and what lies on or near it: meshes, boxes and prefectures."""

import csv
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Bools, Ints, Labels
from siteamp_geo.spatial.cells import Bounds
from siteamp_geo.spatial.meshcode import decode, position

CRS = "EPSG:6668"
_KM = 110.5  # in a degree of latitude, rounded down
_COARSE = 0.0005  # degrees of detail that a margin may lose


def areas_of(shapes: Labels) -> Labels:
    """Valid polygons. The lines and points that cutting leaves are dropped, so some may be empty."""
    shapes = np.array(shapes, object)
    bad = ~shapely.is_valid(shapes)
    shapes[bad] = shapely.make_valid(shapes[bad], method="structure", keep_collapsed=False)
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), (3, 6))):
        parts = shapely.get_parts(shapely.get_parts(shapes[index]))
        shapes[index] = shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == 3]))
    return shapes


def overlaps(shape: BaseGeometry, boxes: Labels) -> Bools:
    """Which boxes share more than an edge with `shape`."""
    shapely.prepare(shape)
    return shapely.intersects(shape, shapely.buffer(boxes, -1e-7, join_style="mitre"))


def write_layer(path: Path, frame: gpd.GeoDataFrame, kind: str = "MultiPolygon") -> None:
    """Write a GeoPackage, or add to it. Its version is one that every QGIS opens without a warning."""
    options = {"mode": "a"} if path.exists() else {"dataset_options": {"VERSION": "1.2"}}
    frame.to_file(path, layer=path.stem, index=False, geometry_type=kind, promote_to_multi=True, **options)


@cache
def _extents() -> tuple[list[str], Labels]:
    """Boxes that hold each prefecture's mainland and islands, rounded outward."""
    with Path(__file__).with_name("prefecture_extents.csv").open(encoding="utf-8") as stream:
        _, *rows = csv.reader(stream)
    return [row[0] for row in rows], shapely.box(*np.array([row[1:] for row in rows], float).T)


def prefectures_near(shape: BaseGeometry) -> dict[str, BaseGeometry]:
    """The prefectures that may reach into `shape`, the likeliest first, each with the part that it may hold."""
    codes, boxes = _extents()
    found: dict[str, BaseGeometry] = {}
    off_centre = shapely.distance(shapely.centroid(boxes), shape) / np.sqrt(shapely.area(boxes))
    for index in np.argsort(off_centre, kind="stable"):
        if (part := shape.intersection(boxes[index])).area > 0:
            found[codes[index]] = part.union(found.get(codes[index], part))
    return found


@dataclass(frozen=True)
class Land:
    """`boundary` has the rows of boundary.gpkg; `known` has, in pieces, all the land of the prefectures that were read."""

    boundary: gpd.GeoDataFrame
    known: gpd.GeoDataFrame

    @cached_property
    def shape(self) -> BaseGeometry:
        return shapely.union_all(self.boundary.geometry.to_numpy())

    @property
    def area(self) -> float:
        """In km²."""
        return float(self.boundary.to_crs("EPSG:6933").area.sum()) / 1e6

    def around(self, km: float) -> BaseGeometry:
        """The land, and at least `km` around it."""
        scale = np.array([np.cos(np.radians(self.shape.bounds[3])), 1])
        parts = shapely.simplify(shapely.get_parts(self.shape), _COARSE)
        wide = shapely.buffer(shapely.transform(parts, lambda xy: xy * scale), 1.01 * km / _KM + _COARSE)
        shape = shapely.transform(shapely.union_all(wide), lambda xy: xy / scale)
        shapely.prepare(shape)
        return shape

    def first_meshes(self) -> dict[int, Bounds]:
        """The first-level meshes that hold some of the land, each with the extent of that land."""
        west, south, east, north = self.shape.bounds
        rows, columns = np.mgrid[int(south * 1.5) : int(north * 1.5) + 1, int(west) : int(east) + 1].reshape(
            2, -1
        )
        boxes = shapely.box(columns, rows / 1.5, columns + 1, (rows + 1) / 1.5)
        return {
            int(rows[i] * 100 + columns[i] - 100): self.shape.intersection(boxes[i]).bounds
            for i in np.flatnonzero(overlaps(self.shape, boxes))
        }

    @cached_property
    def _cell_reach(self) -> BaseGeometry:
        return self.around(1.5)

    def is_near(self, codes: Ints) -> Bools:
        """Which 250 m cells are near enough to share a 1 km cell with the land."""
        row, column, _ = decode(codes, 4)
        return shapely.intersects_xy(self._cell_reach, *position(row + 0.5, column + 0.5, 4))
