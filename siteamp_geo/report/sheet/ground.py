"""The coloured cells and the shaded relief of one map."""

import numpy as np
import shapely
from scipy import ndimage

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.report.sheet.content import SheetContent
from siteamp_geo.report.sheet.islands import metres_per_degree
from siteamp_geo.report.sheet.page import Box, Page
from siteamp_geo.report.sheet.views import View
from siteamp_geo.report.styles import LANDFORM_COLOURS
from siteamp_geo.shaking.intensity import CLASSES, class_index
from siteamp_geo.spatial.cells import Bounds

WATER_COLOUR = LANDFORM_COLOURS["water"]
NO_VALUE, WATER, FIRST_CLASS = 0, 1, 2  # what a cell shows: one of these, or FIRST_CLASS + its class
_COLOURS = np.array(
    [[0, 0, 0, 0]]
    + [[*bytes.fromhex(colour[1:]), 255] for colour in (WATER_COLOUR, *(own.colour for own in CLASSES))],
    np.uint8,
)
_SHADOW, _LIGHT = 0.14, 0.1  # the most black and white that relief mixes into a class
_DRIFT = 0.3  # and it moves a colour no more than this share of the way to the nearest other class
_FINEST, _SHADE_PIXEL = 0.1, 0.3  # mm
_SURE_REACH = 3800  # m from the land within which `fetch` brings every height, so that none means sea
_SURROUNDINGS = np.array([238, 238, 234], np.float32)


def cell_kinds(content: SheetContent) -> Ints:
    index = class_index(content.intensity)
    kinds = np.where(index < 0, NO_VALUE, FIRST_CLASS + index).astype(np.uint8)
    if content.water is not None:
        kinds[np.asarray(content.water, bool)] = WATER
    return kinds


def shaded(kinds: Ints, light: Floats) -> Ints:
    """RGBA of each kind under a `light` from -1 to 1, which leaves a class far nearer its own colour than another's."""
    levels = np.linspace(-1, 1, 31)[:, None]
    table = np.repeat(_COLOURS[:, None], len(levels), axis=1)
    own = _COLOURS[FIRST_CLASS:, None, :3].astype(float)
    nearest = np.sort(np.linalg.norm(own - own[:, 0], axis=2), axis=1)[:, 1, None, None]
    most = np.where(levels < 0, _SHADOW * own, _LIGHT * (255 - own))
    most /= np.maximum(np.linalg.norm(most, axis=2, keepdims=True) / (_DRIFT * nearest), 1)
    table[FIRST_CLASS:, :, :3] = (own + levels * most).round()
    return table[kinds, np.rint((np.clip(light, -1, 1) + 1) * 15).astype(np.uint8)]


def _spline(places: Floats, count: int) -> Floats:
    """Cubic B-spline weights from `count` pixels to `places`, which count pixels from the first one's edge."""
    away = np.abs(places[:, None] - 0.5 - np.arange(count)).astype(np.float32)
    outer, inner = np.maximum(2 - away, 0), np.maximum(1 - away, 0)
    return (outer * outer * outer - 4 * inner * inner * inner) / 6


class Hillshade:
    """The relief within one frame, lit from the north-west."""

    def __init__(self, view: View, relief: tuple[Floats, Bounds] | None) -> None:
        self.shown = False
        if relief is None or not relief[0].size:
            return
        heights, (west, south, east, north) = relief
        degrees = np.array([east - west, north - south]) / heights.shape[::-1]
        pixel, corner = degrees * np.abs(view.mm_per_degree), view.to_page(np.array([west, north]))
        step = max(int(0.45 / pixel.min()), 1)
        edges = (np.reshape(view.frame.shape.bounds, (2, 2)) - corner) / pixel + [[-3 * step], [3 * step]]
        first, last = np.clip(edges, 0, heights.shape[::-1]).astype(int)
        part = heights[first[1] : last[1] : step, first[0] : last[0] : step].astype(np.float32)
        self._corner, self._pixel = corner + (first - (step - 1) / 2) * pixel, pixel * step
        # Heights too coarse for the scale would be blots, not hills.
        strength = np.interp(self._pixel.max(), (5, 12), (1, 0))
        if min(part.shape) < 2 or not strength:
            return
        across, down = degrees * step * metres_per_degree(view.group.centre[1])
        rise = np.nan_to_num(np.add(*np.gradient(part, down, across))) / np.sqrt(2)
        if rise.any():
            steep = max(np.percentile(np.abs(rise[rise != 0]), 90), 0.02)  # a plain stays flat
            strength = strength * self._fading(view, np.isfinite(part), (down, across))
            self._light = (strength * np.tanh(rise / steep)).astype(np.float32)
            self._known = (strength * np.isfinite(part)).astype(np.float32)
            self.shown = True

    def _fading(self, view: View, known: Bools, metres: tuple[float, float]) -> Floats:
        """1 near the land, and 0 where the heights end far from it: the edge of their tiles must not pass for a coast."""
        x, y = (self._corner[i] + (np.arange(known.shape[1 - i]) + 0.5) * self._pixel[i] for i in (0, 1))
        land = shapely.contains_xy(view.land, x, y[:, None])
        if not land.any():
            return np.ones(known.shape)
        from_land = ndimage.distance_transform_edt(~land, metres)
        ends = ~known & (from_land > _SURE_REACH)
        if not ends.any():
            return np.ones(known.shape)
        from_end = ndimage.distance_transform_edt(~ends, metres)
        return np.clip(1.6 * from_end / (from_end + from_land) - 0.3, 0, 1)

    def over(self, box: Box, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """For an image that fills `box`: the light, from -1 to 1, and how far heights are known, from 0 to 1."""
        x = box.left + (np.arange(shape[1]) + 0.5) * box.width / shape[1]
        y = box.top + (np.arange(shape[0]) + 0.5) * box.height / shape[0]
        across = _spline((x - self._corner[0]) / self._pixel[0], self._light.shape[1]).T
        down = _spline((y - self._corner[1]) / self._pixel[1], self._light.shape[0])
        return down @ self._light @ across, down @ self._known @ across


def draw_surroundings(page: Page, view: View, hills: Hillshade) -> None:
    """Grey hills where heights are known, and bare paper elsewhere."""
    if hills.shown:
        light, known = hills.over(view.frame, (int(view.frame.height / 0.4), int(view.frame.width / 0.4)))
        grey = (
            255 + known[..., None] * (_SURROUNDINGS - 255) + (light * np.where(light < 0, 34, 15))[..., None]
        )
        page.image(np.clip(grey, 0, 255).round().astype(np.uint8), view.frame, clip=view.frame.shape)


def draw_cells(page: Page, view: View, content: SheetContent, kinds: Ints, hills: Hillshade) -> None:
    """Where cells are too small to print, the highest class among them is shown."""
    frame = content.cells.frame
    cell = np.array(frame.pixel) * np.abs(view.mm_per_degree)
    corner = view.to_page(np.array([frame.bounds[0], frame.bounds[3]]))
    edges = (np.reshape(view.land.bounds, (2, 2)) - corner) / cell
    first, last = np.floor(edges[0]).astype(int), np.ceil(edges[1]).astype(int)
    line, sample = frame.pixels_of(content.cells)
    inside = (sample >= first[0]) & (sample < last[0]) & (line >= first[1]) & (line < last[1])
    if not inside.any():
        return
    step = int(np.ceil(_FINEST / cell.min()))
    count = -(-(last - first) // step)
    grid = np.zeros(count.prod(), np.uint8)
    pixel = (line[inside] - first[1]) // step * count[0] + (sample[inside] - first[0]) // step
    np.maximum.at(grid, pixel, kinds[inside])
    box, image = Box(*(corner + first * cell), *(count * step * cell)), grid.reshape(count[::-1])
    if hills.shown:
        across, down = np.clip(np.rint(step * cell / _SHADE_PIXEL), 1, np.maximum(1500 // count, 1)).astype(
            int
        )
        image = image.repeat(down, axis=0).repeat(across, axis=1)
    light = hills.over(box, image.shape)[0] if hills.shown else np.zeros(1)
    page.image(shaded(image, light), box, clip=view.land)
