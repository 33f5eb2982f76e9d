"""What goes with a map: its scale bar, north arrow and caption, and the key map of far islands."""

from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
import shapely

from siteamp_geo.language import tr
from siteamp_geo.report.sheet.islands import Group
from siteamp_geo.report.sheet.lettering import tidy, width_of
from siteamp_geo.report.sheet.names import Placer
from siteamp_geo.report.sheet.page import INK, NAVY, SOFT, WHITE, Box, Page
from siteamp_geo.report.sheet.views import View

_LENGTHS = np.outer(10 ** np.arange(8), [1, 2, 5]).ravel()  # m


def _plate(page: Page, box: Box) -> None:
    page.shape(box.shape, fill=WHITE, alpha=0.93)


def scale_bar(page: Page, view: View, main: bool) -> None:
    """In the bottom left corner, below the land, with the scale after it."""
    size, ratio = 7.5 if main else 6, f"1:{view.scale:,}"
    most = min(view.frame.width - width_of(ratio, size) - (38 if main else 13), 75 if main else 28)
    metres = int(_LENGTHS[_LENGTHS * 1000 / view.scale <= max(most, 8)][-1])
    unit, name = (1000, "km") if metres >= 1000 else (1, "m")
    parts = 5 if str(metres)[0] == "5" else 4 if main else 2
    margin, thick = (7, 1.5) if main else (3, 0.9)
    bar = Box(
        view.frame.left + margin, view.frame.bottom - 0.75 * margin - thick, metres * 1000 / view.scale, thick
    )
    end, y = f"{metres / unit:g}", bar.top - 0.28 * size
    after = bar.right + width_of(end, size) / 2 + 0.8
    start = bar.right + 3 if not main else after + width_of(name, size) + 4
    right = max(start + width_of(ratio, size), after + width_of(name, size)) + 1.2
    _plate(page, Box(bar.left - 2, y - 2, right - bar.left + 2, bar.bottom - y + 3.4))
    page.shape(bar.shape, fill=WHITE, line=INK, gid="scale")
    step = bar.width / parts
    page.shape(
        [bar._replace(left=bar.left + i * step, width=step).shape for i in range(0, parts, 2)], fill=INK
    )
    for i in range(0, parts + 1, parts if not main or step < 5 else 1 if parts == 5 else 2):
        page.text(bar.left + i * step, y, f"{metres / unit * i / parts:g}", size, align=0.5)
    page.text(after, y, name, size)
    page.text(start, bar.centre[1] + 0.2, ratio, size, colour=SOFT)


def north_arrow(page: Page, view: View) -> None:
    """In the top right corner, unless land is there; the strip below the land is always free."""
    box = Box(view.frame.right - 15, view.frame.top + 4, 10, 17)
    if view.land.distance(box.shape) < 2:
        box = Box(box.left, view.frame.bottom - 16, 10, 14)
    x, tip, foot = box.centre[0], box.top + 4.6, box.bottom - 0.5
    half = 0.26 * (foot - tip)
    for side, fill in ((-1, INK), (1, WHITE)):
        blade = shapely.Polygon([(x, tip), (x + side * half, foot), (x, foot - 0.9 * half)])
        page.shape(blade, fill=fill, line=INK, weight=0.2)
    page.text(x, box.top + 2, "N", 10, align=0.5, bold=True)


def caption(page: Page, view: View, number: int, name: str) -> None:
    """The map's letter, the name of its land if that fits, and its position."""
    lon, lat = view.group.centre
    position = tr("{lat:.2f}°N {lon:.2f}°E", lat=lat, lon=lon)
    tab, name = Box(view.frame.left, view.frame.top, 5.5, 5.5), tidy(name)
    room = view.frame.width - (26 if number == 0 else 9)
    named = bool(name) and width_of(name, 8) <= room
    wide = max(width_of(position, 6), named * width_of(name, 8))
    _plate(page, Box(tab.right, tab.top, wide + 3, 8.6 if named else tab.height))
    page.shape(tab.shape, fill=NAVY)
    page.text(*tab.centre, ascii_uppercase[number], 9, colour=WHITE, align=0.5, bold=True)
    if named:
        page.text(tab.right + 1.5, tab.centre[1], name, 8, bold=True)
    page.text(tab.right + 1.5, tab.centre[1] + 3.8 * named, position, 6, colour=SOFT)


def key_map(page: Page, frame: Box, views: Sequence[View]) -> None:
    """Where the lettered maps lie from one another."""
    whole = Group(shapely.GeometryCollection([view.group.land for view in views]))
    overview = View.filling(whole, frame, frame.inset(7, 10, 12))
    page.shape(frame.shape, fill="#f3f6f9", line=SOFT, weight=0.25)
    page.text(frame.left + 2.5, frame.top + 3.5, tr("Key map"), 8, bold=True)
    page.shape(overview.project(whole.land), fill=NAVY, line=NAVY, weight=0.4)
    scale_bar(page, overview, main=False)
    placer = Placer()
    boxes = [
        Box.around(*overview.to_page(v.group.centre), *v.group.size * 1000 / overview.scale) for v in views
    ]
    for box in boxes:
        placer.block(box)
    turns = np.radians([0, 180, -45, 45, -135, 135, -90, 90])
    around = np.column_stack([np.cos(turns), np.sin(turns)])
    for letter, box in zip(ascii_uppercase, boxes, strict=False):
        half = np.array([box.width, box.height]) / 2
        spots = np.vstack([box.centre + around * (half + away) for away in (2.6, 4.5, 7, 10, 14)])
        if label := placer.put([letter], 7, spots, frame.inset(1, 6, 9).shape):
            land = box.inset(-0.5, -0.5, -0.5).shape
            page.shape(
                shapely.shortest_line(label.box.shape.centroid, land) - label.box.shape,
                line=SOFT,
                weight=0.12,
            )
            page.text(*label.box.centre, letter, 7, colour=NAVY, align=0.5, bold=True)
