"""Putting the sheet together, and saving it."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.report.canvas import figure_style
from siteamp_geo.report.sheet import furniture, ground, legend, symbols
from siteamp_geo.report.sheet.columns import Section
from siteamp_geo.report.sheet.content import SheetContent
from siteamp_geo.report.sheet.islands import Group, island_groups, polygons
from siteamp_geo.report.sheet.layout import KEY_ROOM, Plan, best_plan
from siteamp_geo.report.sheet.names import Names, Piece, pieces_of, place_names
from siteamp_geo.report.sheet.page import DPI, SOFT, Box, Page
from siteamp_geo.report.sheet.views import Atlas, View, arrange
from siteamp_geo.report.sheet.wording import title_of


class Maps(NamedTuple):
    area: Box
    atlas: Atlas
    pieces: list[Piece]
    names: Names


class Sheet(NamedTuple):
    page: Page
    plan: Plan
    maps: Maps


@contextmanager
def sheet_style() -> Iterator[None]:
    import matplotlib

    settings: Any = {
        "pdf.fonttype": 42,  # TrueType, which can be searched and copied
        "pdf.use14corefonts": False,
        "text.hinting": "no_hinting",  # or the PNG's lines would not be as long as measured
        "image.composite_image": False,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "savefig.bbox": "standard",
        "savefig.transparent": False,
        "savefig.facecolor": "auto",
        "hatch.linewidth": 0.35,
    }
    with figure_style(), matplotlib.rc_context(settings):
        yield


def _fit_maps(content: SheetContent, groups: Sequence[Group], whole: Box) -> Maps:
    """The key to district numbers takes room from the map, and a smaller map may need a longer key."""
    reserved = 0.0
    while True:
        area = whole.inset(0, 0, reserved)
        if atlas := arrange(groups, area):
            pieces = pieces_of(content.districts, atlas.views)
            names = place_names(content.districts, pieces, area.width)
            if names.height <= reserved or reserved == KEY_ROOM:
                return Maps(area, atlas, pieces, names)
            reserved = names.height
        reserved = min(reserved + 3.5, KEY_ROOM)


def _within(view: View, lon: Floats, lat: Floats) -> Floats:
    """The points that lie in the frame, in mm."""
    points = view.to_page(np.column_stack([lon, lat]))
    return points[shapely.contains_xy(view.frame.inset(1.5, 1.5, 1.5).shape, *points.T)]


def _sources(content: SheetContent) -> tuple[BaseGeometry, Floats]:
    """The faults' outlines, and the longitudes and latitudes of the sources that are points."""
    outlines = [np.column_stack(fault) for fault in content.faults]
    outlines = [own for own in (own[np.isfinite(own).all(axis=1)] for own in outlines) if len(own)]
    lines = [own for own in outlines if np.ptp(own, axis=0).any()]
    points = [own[0] for own in outlines if not np.ptp(own, axis=0).any()]
    return shapely.MultiLineString(lines), np.reshape(points, (-1, 2)).T


def _faults_in(view: View, lines: BaseGeometry) -> BaseGeometry:
    return shapely.clip_by_rect(view.project(lines), *view.frame.shape.bounds)


def _symbols(content: SheetContent, kinds: Ints, views: Sequence[View] | None = None) -> list[legend.Symbol]:
    """What the legend explains: what `views` show, or without them, all that they might."""
    lines, points = _sources(content)
    borings = content.borings or (np.empty(0), np.empty(0))

    def seen(lon: Floats, lat: Floats) -> bool:
        return any(len(_within(view, lon, lat)) for view in views) if views else len(lon) > 0

    faults = [_faults_in(view, lines) for view in views] if views else [lines]
    wanted = (
        (legend.WATER, (kinds == ground.WATER).any()),
        (legend.NO_VALUE, True),
        (legend.BOUNDARY, True),
        (legend.DISTRICT, len(content.districts) > 1),
        (legend.FAULT, not shapely.is_empty(faults).all()),
        (legend.EPICENTRE, seen(*points)),
        (legend.BORING, seen(*borings)),
    )
    return [symbol for symbol, shown in wanted if shown]


def _draw_map(page: Page, view: View, content: SheetContent, kinds: Ints, pieces: Sequence[Piece]) -> None:
    hills = ground.Hillshade(view, content.relief)
    ground.draw_surroundings(page, view, hills)
    symbols.no_value(page, view.land)
    ground.draw_cells(page, view, content, kinds, hills)
    if len(content.districts) > 1 and pieces:
        edges = shapely.union_all([piece.shape.boundary for piece in pieces], grid_size=0.01)
        inland = shapely.line_merge(edges & view.land.buffer(-0.15, quad_segs=2))
        symbols.district_line(page, inland, 0.2 if len(pieces) < 60 else 0.12)
    # A heavy line would swallow islets and a ragged coast.
    parts = shapely.get_parts(view.land)
    broad = shapely.area(parts) > 4 * shapely.length(parts)
    symbols.boundary(page, parts[broad])
    symbols.boundary(page, parts[~broad], 0.18)
    if content.borings is not None:
        sites = _within(view, *content.borings)
        symbols.borings(page, sites[:, 0], sites[:, 1], len(sites))
    lines, points = _sources(content)
    symbols.fault(page, _faults_in(view, lines))
    symbols.epicentres(page, *_within(view, *points).T)


def _island_name(content: SheetContent, view: View, pieces: Sequence[Piece]) -> str:
    """The name of the district that is this map's land, if one is."""
    for piece in pieces:
        name, outline = content.districts[piece.district]
        if piece.shape.area > 0.8 * view.land.area and view.group.land.area > 0.5 * outline.area:
            return name
    return ""


def compose(content: SheetContent) -> Sheet:
    """Call it, and draw the figure, within `sheet_style`."""
    land = polygons(content.land)
    if land.is_empty or not len(content.cells):
        raise InputError(tr("{place}: there is no land to draw.", place=content.place))
    content = replace(content, districts=[(name, polygons(outline)) for name, outline in content.districts])
    groups, kinds = island_groups(land), ground.cell_kinds(content)
    lowest = int(kinds.min(where=kinds >= ground.FIRST_CLASS, initial=255)) - ground.FIRST_CLASS
    possible = _symbols(content, kinds)

    def legends(size: float, width: float) -> list[Section]:
        return [legend.legend(lowest, size, width), legend.symbol_key(possible, size, width)]

    plan = best_plan(content, groups, legends)
    maps = _fit_maps(content, groups, plan.area)
    views = maps.atlas.views

    page = Page(*plan.paper)
    for number, view in enumerate(views):
        pieces = [piece for piece in maps.pieces if piece.view is view]
        _draw_map(page, view, content, kinds, pieces)
        furniture.scale_bar(page, view, main=number == 0)
        if len(views) > 1:
            furniture.caption(page, view, number, _island_name(content, view, pieces))
        page.shape(view.frame.shape, line=SOFT, weight=0.25)
    furniture.north_arrow(page, views[0])
    if maps.atlas.key_map:
        furniture.key_map(page, maps.atlas.key_map, views)
    maps.names.draw(page, maps.area)
    # The plan has room for every symbol; only now is it known which of them the maps show.
    [shown] = legend.symbol_key(_symbols(content, kinds, views), plan.size, plan.symbol_key.width)
    for box, block in (*plan.blocks, (plan.symbol_key, shown)):
        block.draw(page, box.left, box.top)
    return Sheet(page, plan, maps)


def draw_sheet(content: SheetContent, pdf: Path, png: Path) -> None:
    """Write the A3 sheet, in the language in force."""
    made = datetime.datetime.combine(content.date, datetime.time(), datetime.UTC)
    with sheet_style():
        figure = compose(content).page.figure
        metadata = {"Title": title_of(content), "Creator": "siteamp_geo", "CreationDate": made}
        figure.savefig(pdf, format="pdf", dpi=DPI, metadata=metadata)
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
