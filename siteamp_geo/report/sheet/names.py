"""District names: inside the district where there is room, else a number with a key, else left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats
from siteamp_geo.language import trn
from siteamp_geo.report.sheet.islands import polygons
from siteamp_geo.report.sheet.lettering import POINT, balanced, longest_word, pitch, tidy, width_of, wrap
from siteamp_geo.report.sheet.page import NAVY, SOFT, Box, Page
from siteamp_geo.report.sheet.views import View

MOST_KEY = 42.0  # mm of height
_NUMBER, _KEY = 6.0, 6.2  # points
_LINE = 1.25 * POINT  # mm from line to line of a label, for each point
_CLEAR = 0.7  # mm around a label


class Piece(NamedTuple):
    """The part of a district that one map shows, in mm."""

    district: int
    view: View
    shape: BaseGeometry


class Label(NamedTuple):
    box: Box
    lines: list[str]
    size: float


@dataclass
class Names:
    labels: list[Label] = field(default_factory=list)
    key: list[tuple[float, float, str, str]] = field(default_factory=list)  # x, y, number and name
    remark: list[str] = field(default_factory=list)
    key_height: float = 0.0

    @property
    def height(self) -> float:
        """Of what goes below the map."""
        total = self.key_height + len(self.remark) * pitch(_KEY)
        return total and total + 2

    def draw(self, page: Page, area: Box) -> None:
        for box, lines, size in self.labels:
            for number, line in enumerate(lines):
                y = box.centre[1] + (number - (len(lines) - 1) / 2) * size * _LINE
                page.text(box.centre[0], y, line, size, align=0.5, halo=True)
        top = area.bottom + 2
        for x, y, figure, name in self.key:
            middle = top + y + pitch(_KEY) / 2
            if figure:
                page.text(area.left + x - 1, middle, figure, _KEY, colour=NAVY, align=1, bold=True)
            page.text(area.left + x, middle, name, _KEY)
        page.lines(area.left, top + self.key_height, self.remark, _KEY, colour=SOFT)


def pieces_of(districts: Sequence[tuple[str, BaseGeometry]], views: Sequence[View]) -> list[Piece]:
    pieces = []
    for view in views:
        shapely.prepare(view.land)
        extent = view.group.land.envelope
        for index, (_, outline) in enumerate(districts):
            if outline.envelope.intersects(extent):
                shape = polygons(view.project(outline))
                shape = shape if view.land.contains(shape) else polygons(shape & view.land)
                if shape.buffer(-0.05).area or shape.area > 0.5 * view.land.area:  # no sliver of a neighbour
                    pieces.append(Piece(index, view, shape))
    return pieces


def _spots(shape: BaseGeometry) -> Floats:
    """Points inside the largest part: the one farthest from its edge, then others ever farther from that."""
    part = max(shapely.get_parts(shape), key=lambda part: part.area)
    left, top, right, bottom = part.bounds
    pole = shapely.get_coordinates(shapely.maximum_inscribed_circle(part, part.area**0.5 / 30))[0]
    grid = np.stack(np.meshgrid(np.linspace(left, right, 15), np.linspace(top, bottom, 15)), -1).reshape(
        -1, 2
    )
    grid = grid[shapely.contains_xy(part, *grid.T)]
    return np.vstack([pole, grid[np.argsort(np.hypot(*(grid - pole).T))]])


def _settings(name: str, sizes: Sequence[float]) -> Iterator[tuple[list[str], float]]:
    for size in sizes:
        yield [name], size
    for size in sizes[-2:] if len(name) > 5 else ():
        yield balanced(name, size, max(0.65 * width_of(name, size), longest_word(name, size) + 0.1)), size


class Placer:
    """Puts labels down one at a time, each clear of those before it."""

    def __init__(self) -> None:
        self._taken = np.empty((0, 4))

    def block(self, box: Box) -> None:
        self._taken = np.vstack([self._taken, box.inset(-_CLEAR, -_CLEAR, -_CLEAR).shape.bounds])

    def put(self, lines: list[str], size: float, spots: Floats, allowed: BaseGeometry) -> Label | None:
        """At the first of `spots` where the whole label is free and within `allowed`."""
        extent = np.array([max(width_of(line, size) for line in lines), len(lines) * size * _LINE])
        left, top, right, bottom = allowed.bounds
        if not (extent[0] <= right - left and extent[1] <= bottom - top):
            return None
        low, high = spots - extent / 2, spots + extent / 2
        near = self._taken[((self._taken[:, :2] < high.max(0)) & (self._taken[:, 2:] > low.min(0))).all(1)]
        free = ~((low[:, None] < near[:, 2:]) & (high[:, None] > near[:, :2])).all(axis=2).any(axis=1)
        shapely.prepare(allowed)
        free &= shapely.contains_xy(allowed, *low.T) & shapely.contains_xy(allowed, *high.T)
        for spot in spots[free]:
            if allowed.contains((box := Box.around(*spot, *extent)).shape):
                self.block(box)
                return Label(box, lines, size)
        return None


def _name(placer: Placer, name: str, piece: Piece, spots: Floats, sizes: Sequence[float]) -> Label | None:
    """Wholly inside if it can be. Otherwise its ends may reach over the town's edge, but not into another district."""
    inner = piece.shape.buffer(-0.4, quad_segs=2)
    for lines, size in _settings(name, sizes):
        if label := placer.put(lines, size, spots, inner):
            return label
    if piece.view.land.contains(piece.shape.envelope):
        return None
    reach = piece.shape.envelope.buffer(12, quad_segs=1) & piece.view.room.inset(-2, 0, 0).shape
    allowed = (reach - piece.view.land) | (piece.shape.buffer(0.3, quad_segs=2) & reach)
    for lines, size in _settings(name, sizes[-2:]):
        if label := placer.put(lines, size, spots, allowed):
            return label
    return None


def _key(names: Sequence[str], width: float) -> tuple[list[tuple[float, float, str, str]], float]:
    """Entries in rows, on tab stops that suit most of the names; and their height."""
    if not names:
        return [], 0.0
    indent = width_of(str(len(names)), _KEY) + 1.2
    usual = (
        np.percentile([width_of(name, _KEY) for name in names], 90 if len(names) > 30 else 100) + indent + 2.1
    )
    stops = max(int(width / usual), 1)
    entries, row, stop = [], 0, 0
    for number, name in enumerate(names, 1):
        span = min(int(np.ceil((indent + width_of(name, _KEY) + 2) * stops / width)), stops)
        if stop + span > stops:
            row, stop = row + 1, 0
        for more, line in enumerate(wrap(name, _KEY, width - indent)):
            row += more > 0
            entries.append(
                (stop * width / stops + indent, row * pitch(_KEY), "" if more else str(number), line)
            )
        stop += span
    return entries, (row + 1) * pitch(_KEY)


def place_names(
    districts: Sequence[tuple[str, BaseGeometry]], pieces: Sequence[Piece], width: float
) -> Names:
    """Each district is named once, on the map that shows most of it. The key is `width` mm wide."""
    names = [tidy(name) for name, _ in districts]
    by_area = sorted(pieces, key=lambda piece: piece.shape.area * piece.view.scale**2)
    chosen = {piece.district: piece for piece in by_area if names[piece.district]}
    spots = {index: _spots(piece.shape) for index, piece in chosen.items()}
    sizes = (11, 9.5, 8, 7) if len(chosen) <= 20 else (8, 7, 6.2) if len(chosen) <= 100 else (7, 6.2)
    placer, result, unnamed = Placer(), Names(), []
    for index in sorted(chosen, key=lambda index: -chosen[index].shape.area):
        if label := _name(placer, names[index], chosen[index], spots[index], sizes):
            result.labels.append(label)
        else:
            unnamed.append(index)

    numbered: dict[int, Label] = {}
    widest = ["0" * len(str(len(unnamed)))]
    for index in unnamed:
        piece = chosen[index]
        inside = placer.put(widest, _NUMBER, spots[index], piece.shape)
        if label := inside or placer.put(
            widest, _NUMBER, spots[index], piece.view.room.inset(-2, -1, -1).shape
        ):
            numbered[index] = label
    while True:
        result.key, result.key_height = _key([names[index] for index in sorted(numbered)], width)
        if result.key_height <= MOST_KEY:
            break
        for _ in range(len(numbered) // 20 + 1):
            numbered.popitem()  # the smallest districts go first
    result.labels += [numbered[index]._replace(lines=[str(n)]) for n, index in enumerate(sorted(numbered), 1)]
    if dropped := len(unnamed) - len(numbered):
        remark = trn(
            "The name of {count} district is left off the map for want of room.",
            "The names of {count} districts are left off the map for want of room.",
            dropped,
        )
        result.remark = wrap(remark, _KEY, width)
    return result
