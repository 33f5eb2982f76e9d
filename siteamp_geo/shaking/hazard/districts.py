"""A town's land, parted among its districts so that every square metre counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import Geod, Transformer
from shapely.geometry.base import BaseGeometry

from siteamp_geo import limits
from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.hazard.nesting import distinct
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Cells, Frame
from siteamp_geo.spatial.overlay import overlap_areas

NO_DISTRICT = "no_district"
_SLIVER = 1e-10  # square degrees: about 1 m²
_NOTABLE = 0.005  # of the land; less than that comes of two layers that were drawn apart
Named = tuple[str, BaseGeometry]


def polygonal(shape: BaseGeometry) -> BaseGeometry:
    """The polygons of a shape, without the lines and points that cutting leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == 3]))


def area_of(shape: BaseGeometry) -> float:
    """In km², on the ellipsoid."""
    return Geod(ellps="GRS80").geometry_area_perimeter(shapely.orient_polygons(polygonal(shape)))[0] / 1e6


def cell_areas(cells: Cells) -> Floats:
    """In km², on the ellipsoid."""
    first = int(cells.row.min())
    _, lat = meshcode.position(np.arange(first, int(cells.row.max()) + 3), np.zeros(1), cells.split)
    equal_area = Transformer.from_pipeline("+proj=cea +ellps=GRS80 +units=km")
    x, y = equal_area.transform(np.full(len(lat), cells.frame.pixel[0]), lat)
    return (x[0] * np.diff(y))[cells.row - first]


@dataclass(frozen=True)
class Pieces:
    """The `cells` that hold some of the land; and for each piece, its `cell`, its `district` and its `share` of the cell."""

    cells: Cells
    cell: Ints
    district: Ints
    share: Floats

    @cached_property
    def areas(self) -> Floats:
        """In km²."""
        return self.share * cell_areas(self.cells)[self.cell]


@dataclass(frozen=True)
class Districts:
    """`named` shapes that do not overlap, and together are the `land`. The last may be `NO_DISTRICT`."""

    land: BaseGeometry
    named: list[Named]
    remarks: Remarks

    def pieces(self, split: int) -> Pieces:
        frame = Frame.covering(self.land.bounds, split)
        if self.land.area / np.prod(frame.pixel) > limits.CELLS:
            raise InputError(
                tr(
                    "The boundary holds more than the limit of {limit:,} cells. Give a smaller one, or use larger cells.",
                    limit=limits.CELLS,
                )
            )
        keys, district, share = overlap_areas(np.array([shape for _, shape in self.named], object), frame)
        cells = distinct(keys, split)
        cell = np.searchsorted(cells.keys, keys).astype(np.int32)
        return Pieces(cells, cell, district.astype(np.int32), share)


def _dissolved(shapes: Sequence[Named], remarks: Remarks) -> dict[str, BaseGeometry]:
    groups: dict[str, list[BaseGeometry]] = {}
    for name, shape in shapes:
        groups.setdefault(name, []).append(shape)
    if several := [name for name, group in groups.items() if len(group) > 1]:
        remarks.note(tr("Polygons of one name count as one district: {names}.", names=some(several)))
    return {name: shapely.union_all(group) for name, group in groups.items()}


def _on_land(
    shapes: dict[str, BaseGeometry], land: BaseGeometry, remarks: Remarks
) -> dict[str, BaseGeometry]:
    shapely.prepare(land)
    cut = {name: own if land.covers(own) else polygonal(own & land) for name, own in shapes.items()}
    kept = {name: own for name, own in cut.items() if own.area > _SLIVER}
    if beyond := [name for name in shapes if name not in kept]:
        remarks.note(tr("Districts outside the boundary are left out: {names}.", names=some(beyond)))
    if partly := [name for name, own in kept.items() if own.area < (1 - _NOTABLE) * shapes[name].area]:
        remarks.note(
            tr(
                "Of districts that cross the boundary, only the part inside counts: {names}.",
                names=some(partly),
            )
        )
    return kept


def _apart(shapes: dict[str, BaseGeometry], land: BaseGeometry, remarks: Remarks) -> list[Named]:
    """Land in several districts goes to the smallest, so that one inside another is not lost."""
    names, whole = list(shapes), np.array(list(shapes.values()), object)
    rank, tree = np.argsort(np.argsort(shapely.area(whole), kind="stable")), shapely.STRtree(whole)
    named, losers, twice = [], [], 0.0
    for index, shape in enumerate(whole):
        near = tree.query(shape)
        near = near[rank[near] < rank[index]]
        rivals = whole[near][shapely.relate_pattern(shape, whole[near], "2********")]
        own = polygonal(shape - shapely.union_all(rivals)) if len(rivals) else shape
        if shape.area - own.area > _SLIVER:
            losers.append(names[index])
            twice += area_of(shape) - area_of(own)
        if own.area > _SLIVER:
            named.append((names[index], own))
    if losers:
        say = remarks.warn if twice > _NOTABLE * area_of(land) else remarks.note
        say(
            tr(
                "Districts overlap on {area:,.3f} km². That land counts once, for the smallest of them, and not for {names}.",
                area=twice,
                names=some(losers),
            )
        )
    return named


def part_land(land: BaseGeometry, shapes: Sequence[Named]) -> Districts:
    """Districts of any valid polygons, in degrees. They keep their order."""
    remarks = Remarks()
    inside = _on_land(_dissolved(shapes, remarks), land, remarks)
    if not inside:
        raise InputError(tr("No district lies within the boundary. Check both layers, and their CRS."))
    named = _apart(inside, land, remarks)
    rest = polygonal(land - shapely.union_all(list(inside.values())))
    if rest.area > _SLIVER:
        named.append((NO_DISTRICT, rest))
        say = remarks.warn if rest.area > _NOTABLE * land.area else remarks.note
        say(
            tr(
                "{area:,.3f} km² of the land lie in no district, and are listed as {word}.",
                area=area_of(rest),
                word=NO_DISTRICT,
            )
        )
    return Districts(land, named, remarks)
