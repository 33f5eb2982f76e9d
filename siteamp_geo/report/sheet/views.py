"""Where each map lies on the page, and at what scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats
from siteamp_geo.report.sheet.islands import Group, metres_per_degree, polygons
from siteamp_geo.report.sheet.page import Box

GAP = 2.5  # mm between maps
_LEAST_INSET = 42.0  # mm
_SMALLEST_ISLAND = 14.0  # mm; below this an inset is enlarged beyond the main map
_STEPS = (10, 11, 12, 12.5, 14, 15, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 90)
_SCALES = np.outer(10 ** np.arange(2, 8), _STEPS).ravel()


def _room(frame: Box, main: bool, captioned: bool) -> Box:
    """Where land may lie: clear of the caption above and the scale bar below."""
    return frame.inset(7, 11 if captioned else 7, 17) if main else frame.inset(3, 10, 10)


def _needed(group: Group, room: Box) -> float:
    """The denominator of the scale at which the land just fills the room."""
    return max(*(1000 * group.size / (room.width, room.height)), _SCALES[0])


def _round_scale(needed: float) -> int:
    return int(_SCALES[np.searchsorted(_SCALES, needed)])


@dataclass(frozen=True)
class View:
    """An equidistant cylindrical map: north is up, cells are upright, and the scale is true at its middle."""

    group: Group
    frame: Box
    room: Box
    scale: int  # the denominator

    @classmethod
    def filling(cls, group: Group, frame: Box, room: Box) -> "View":
        return cls(group, frame, room, _round_scale(_needed(group, room)))

    @cached_property
    def mm_per_degree(self) -> Floats:
        return metres_per_degree(self.group.centre[1]) * (1000, -1000) / self.scale

    def to_page(self, points: Floats) -> Floats:
        return (points - self.group.centre) * self.mm_per_degree + self.room.centre

    def project(self, geometry: BaseGeometry) -> BaseGeometry:
        """In mm, without the detail that is too fine to print."""
        return shapely.transform(geometry, self.to_page).simplify(0.03)

    @cached_property
    def land(self) -> BaseGeometry:
        return polygons(self.project(self.group.land))


class Atlas(NamedTuple):
    """The main map and then the insets. With insets comes a frame for the key map."""

    views: list[View]
    key_map: Box | None
    merit: float  # the weighted mean logarithm of the scales: larger is better


def _grid(strip: Box, count: int, rows: int, tall: float) -> list[Box]:
    """`count` frames that fill the strip, in reading order. The first row is `tall` times as high as the others."""
    frames, top = [], strip.top
    for row in range(rows):
        across = (count + row) // rows
        width = (strip.width + GAP) / across - GAP
        height = (strip.height + GAP) * (1 if row else tall) / (rows - 1 + tall) - GAP
        frames += [Box(strip.left + i * (width + GAP), top, width, height) for i in range(across)]
        top += height + GAP
    return frames


def _divisions(area: Box, count: int) -> Iterator[list[Box]]:
    """Ways to cut `area` into a main frame and `count` smaller ones, beside or below it."""
    most_rows = min(count, int(area.height / _LEAST_INSET))
    for share, rows, tall in product(
        (0.2, 0.27, 0.35, 0.43, 0.5, 0.6, 0.7), range(1, most_rows + 1), (1, 1.5, 2.5)
    ):
        wide, high = share * area.width, share * area.height
        for main, strip in (
            (area._replace(width=area.width - wide - GAP), area._replace(left=area.right - wide, width=wide)),
            (area.inset(0, 0, high + GAP), area.inset(0, area.height - high, 0)),
        ):
            frames = [main, *_grid(strip, count, rows, tall)]
            if min(min(frame.width, frame.height) for frame in frames) >= _LEAST_INSET:
                yield frames


def arrange(groups: Sequence[Group], area: Box) -> Atlas | None:
    """The division of `area` that shows the land largest; None if it is too small for so many maps."""
    weights = np.array([group.area for group in groups]) ** 0.7
    weights[0] *= 1.5
    sizes = np.array([group.size for group in groups])

    def rooms(frames: list[Box]) -> list[Box]:
        return [_room(frames[i], main=i == 0, captioned=len(groups) > 1) for i in range(len(groups))]

    def merit(frames: list[Box]) -> float:
        needed = (sizes / [room[2:] for room in rooms(frames)]).max(axis=1)
        return -float(np.log(np.maximum(needed, needed[0])) @ weights / weights.sum())

    frames = max(_divisions(area, len(groups)), key=merit, default=None) if len(groups) > 1 else [area]
    if frames is None:
        return None
    main, *insets = map(View.filling, groups, frames, rooms(frames))
    views = [main]
    for inset in insets:  # at the main map's scale where that will do, so that sizes can be compared
        legible = _round_scale(1000 * inset.group.size.max() / _SMALLEST_ISLAND)
        scale = max(inset.scale, min(main.scale, legible))
        views.append(View(inset.group, inset.frame, inset.room, scale))
    return Atlas(views, frames[-1] if insets else None, merit(frames))
