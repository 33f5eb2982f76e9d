"""The legend: JMA's classes with their ranges and effects, and the other symbols."""

from collections.abc import Callable, Sequence

import shapely

from siteamp_geo.language import mark, tr
from siteamp_geo.report.sheet import symbols
from siteamp_geo.report.sheet.columns import Block, Section, heading, stacked
from siteamp_geo.report.sheet.ground import WATER_COLOUR
from siteamp_geo.report.sheet.lettering import paragraph, pitch, width_of
from siteamp_geo.report.sheet.page import INK, SOFT, WHITE, Box, Page
from siteamp_geo.report.styles import INTENSITY
from siteamp_geo.shaking.intensity import CLASSES

_EFFECTS = {
    "0": mark("Nobody feels it."),
    "1": mark("A few people at rest indoors notice it."),
    "2": mark("Many people indoors notice it. Lamps sway a little."),
    "3": mark("Nearly everyone indoors feels it. Dishes may rattle."),
    "4": mark("Most people are startled. Hanging things swing widely."),
    "5-": mark("People reach for support. Things may fall from shelves."),
    "5+": mark("Walking is hard. Loose furniture may topple."),
    "6-": mark("Standing is hard. Weak houses may lean."),
    "6+": mark("People can only crawl. Weak houses may collapse."),
    "7": mark("People are thrown about. Even strong houses may lean."),
}
_ALWAYS_FROM = 4  # the classes below this one are listed only down to the lowest on the map
Symbol = tuple[str, Callable[[Page, Box], None]]


def _middle(box: Box) -> shapely.LineString:
    return shapely.LineString([(box.left, box.centre[1]), (box.right, box.centre[1])])


WATER: Symbol = mark("Water area"), lambda page, box: page.shape(box.shape, fill=WATER_COLOUR, line=SOFT)
NO_VALUE: Symbol = mark("Not estimated"), lambda page, box: symbols.no_value(page, box.shape)
BOUNDARY: Symbol = mark("Outer boundary"), lambda page, box: symbols.boundary(page, _middle(box))
DISTRICT: Symbol = mark("District boundary"), lambda page, box: symbols.district_line(page, _middle(box))
FAULT: Symbol = mark("Assumed fault"), lambda page, box: symbols.fault(page, _middle(box))
EPICENTRE: Symbol = (
    mark("Assumed epicentre"),
    lambda page, box: symbols.epicentres(page, [box.centre[0]], [box.centre[1]]),
)
BORING: Symbol = (
    mark("Boring site"),
    lambda page, box: symbols.borings(page, [box.centre[0]], [box.centre[1]]),
)


def _span(index: int) -> str:
    if index == len(CLASSES) - 1:
        return tr("{low:.1f} or more", low=CLASSES[index].limit)
    if index == 0:
        return tr("under {high:.1f}", high=CLASSES[1].limit)
    return tr("{low:.1f} to <{high:.1f}", low=CLASSES[index].limit, high=CLASSES[index + 1].limit)


def _row_size(size: float, width: float) -> float:
    """Small enough that each sentence on a class has one line."""
    return min(0.92 * size, width / 11.2)


def _class_row(index: int, size: float, stops: Sequence[float]) -> Block:
    own, small = CLASSES[index], _row_size(size, stops[3])
    effect = paragraph(tr(_EFFECTS[own.name]), small, stops[3] - stops[2])
    high = max(len(effect), 2) * pitch(small) + 1
    red, green, blue = bytes.fromhex(own.colour[1:])
    ink = WHITE if 0.3 * red + 0.59 * green + 0.11 * blue < 115 else INK

    def draw(page: Page, left: float, top: float) -> None:
        swatch = Box(left, top + 0.4, stops[1] - 2.5, high - 0.8)
        page.shape(swatch.shape, fill=own.colour, line=SOFT, weight=0.1)
        page.text(*swatch.centre, INTENSITY.labels[index], 1.45 * size, colour=ink, align=0.5, bold=True)
        page.text(left + stops[1], top + high / 2, _span(index), small)
        page.lines(left + stops[2], top + (high - len(effect) * pitch(small)) / 2, effect, small)
        page.rule(left + stops[1], left + stops[3], top + high, weight=0.1)

    return Block(high, draw)


def _symbol_row(pair: Sequence[Symbol], size: float, width: float) -> Block:
    high = pitch(size) + 1.2

    def draw(page: Page, left: float, top: float) -> None:
        for number, (name, sample) in enumerate(pair):
            box = Box(left + number * width / 2, top + 0.6, 8, high - 1.6)
            sample(page, box)
            page.text(box.right + 2, box.centre[1], tr(name), size)

    return Block(high, draw)


def legend(lowest: int, size: float, width: float) -> Section:
    """`lowest` is the place in `CLASSES` of the lowest class on the map."""
    listed, small = range(len(CLASSES) - 1, min(lowest, _ALWAYS_FROM) - 1, -1), 0.8 * size
    second = 1.7 * size + 2.5
    titles = tr("JMA class"), tr("Instrumental"), tr("What it is like")
    spans = [width_of(_span(index), _row_size(size, width)) for index in listed]
    stops = (0, second, second + max(*spans, width_of(titles[1], small)) + 3, width)

    def draw_titles(page: Page, left: float, top: float) -> None:
        for stop, title in zip(stops, titles, strict=False):
            page.lines(left + stop, top, [title], small, colour=SOFT)

    blocks = [
        heading(tr("Legend"), size, width),
        Block(pitch(small) + 0.3, draw_titles),
        *(_class_row(index, size, stops) for index in listed),
    ]
    return [stacked(blocks)]


def symbol_key(shown: Sequence[Symbol], size: float, width: float) -> Section:
    rows = [_symbol_row(shown[i : i + 2], 0.92 * size, width) for i in range(0, len(shown), 2)]
    return [stacked([heading(tr("Other symbols"), size, width), *rows])]
