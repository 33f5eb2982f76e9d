"""Which parts of a town share a map, and which lie so far off that they need an inset."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import Geod
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats, Ints

_MOST_MAPS = 12
_FAR = 0.25  # a strait that is this share of the largest island's length parts two maps
_NEAR = 2000.0  # m; a narrower one never does
_STRETCH = 1.5  # the main map grows by up to this factor to spare an inset
_EARTH = Geod(ellps="GRS80")


def metres_per_degree(lat: float) -> Floats:
    """Eastward and northward, on the ellipsoid."""
    flattened = 1 - _EARTH.es * np.sin(np.radians(lat)) ** 2
    return np.radians(_EARTH.a / np.sqrt(flattened)) * np.array(
        [np.cos(np.radians(lat)), (1 - _EARTH.es) / flattened]
    )


def polygons(geometry: BaseGeometry) -> BaseGeometry:
    """What has an area in `geometry`, made valid."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure")
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.union_all(parts[shapely.area(parts) > 0])


@dataclass(frozen=True)
class Group:
    """Land that is shown on one map."""

    land: BaseGeometry

    @cached_property
    def centre(self) -> Floats:
        return np.reshape(self.land.bounds, (2, 2)).mean(axis=0)

    @cached_property
    def size(self) -> Floats:
        """Width and height in m."""
        return np.ptp(np.reshape(self.land.bounds, (2, 2)), axis=0) * metres_per_degree(self.centre[1])

    @cached_property
    def area(self) -> float:
        return float(self.land.area * metres_per_degree(self.centre[1]).prod())


def _widest_strait(boxes: Floats, members: Ints) -> tuple[float, list[Ints]]:
    """The widest empty band along a meridian or a parallel, and the members to either side of it."""
    widest, sides = 0.0, [members]
    for axis in range(2 if len(members) > 1 else 0):
        order = members[np.argsort(boxes[members, axis])]
        gaps = boxes[order[1:], axis] - np.maximum.accumulate(boxes[order[:-1], axis + 2])
        if gaps.max() > widest:
            widest, sides = gaps.max(), np.split(order, [gaps.argmax() + 1])
    return widest, sides


def _length(boxes: Floats) -> float:
    return float((boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)).max())


def _islets_joined(groups: list[Ints], boxes: Floats, far: float, small: float) -> list[Ints]:
    """Groups no longer than `small` share an inset, as long as that spans no more than `far`."""
    joined: list[Ints] = []
    for members in (members for members in groups if _length(boxes[members]) <= small):
        near = [i for i, other in enumerate(joined) if _length(boxes[np.r_[other, members]]) <= far]
        joined.append(np.r_[joined.pop(near[0]), members] if near else members)
    return [members for members in groups if _length(boxes[members]) > small] + joined


def island_groups(land: BaseGeometry) -> list[Group]:
    """From the group with most land to the one with least."""
    parts = shapely.get_parts(land)
    areas = shapely.area(parts)
    boxes = shapely.bounds(parts) * np.tile(metres_per_degree(land.centroid.y), 2)
    far = max(_FAR * _length(boxes[[areas.argmax()]]), _NEAR)
    groups = [np.arange(len(parts))]
    while len(groups) < _MOST_MAPS:
        straits = [_widest_strait(boxes, members) for members in groups]
        widths = np.array([width for width, _ in straits])
        if widths.max() < far:
            break
        # When maps run short, it is the islets that must share one.
        first = int(np.argmax(widths * (widths >= far) * [areas[members].sum() for members in groups]))
        groups[first : first + 1] = straits[first][1]
    main, *others = sorted(groups, key=lambda members: -areas[members].sum())
    reach, insets = _STRETCH * _length(boxes[main]), []
    for members in sorted(others, key=lambda members: _length(boxes[np.r_[main, members]])):
        if _length(boxes[np.r_[main, members]]) <= reach:
            main = np.r_[main, members]
        else:
            insets.append(members)
    insets = _islets_joined(insets, boxes, far=2 * far, small=far)
    insets.sort(key=lambda members: -areas[members].sum())
    return [Group(shapely.multipolygons(parts[members])) for members in (main, *insets)]
