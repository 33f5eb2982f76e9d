"""The sheet as a print layout, of ordinary items that can be edited. The engine has planned where each lies."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPolygonF

from ..language import tr
from . import symbols
from .town_map import TownMap

FOLDER = "siteamp/folder"  # a custom property of the layout
Mark = dict[str, Any]
_POINT = 25.4 / 72
_SLACK = 2.0  # mm around a text, so that another font neither wraps it nor cuts it off
_ALIGNMENTS = {
    0: Qt.AlignmentFlag.AlignLeft,
    0.5: Qt.AlignmentFlag.AlignHCenter,
    1: Qt.AlignmentFlag.AlignRight,
}


def _place(item: Any, box: list[float]) -> None:
    item.attemptResize(core.QgsLayoutSize(*box[2:]))
    item.attemptMove(core.QgsLayoutPoint(*box[:2]))


def _label(layout: Any, mark: Mark) -> Any:
    """Its type shrinks if the font at hand runs wider than the one that the engine measured."""
    left, top, width, height = mark["box"]
    font = symbols.font(100, mark["bold"])
    font.setPixelSize(1000)
    metrics = QFontMetricsF(font)
    ems = max(map(metrics.horizontalAdvance, mark["text"].splitlines())) / 1000
    room = width * (1.1 if mark["bold"] else 1.02) + 0.3
    size = min(mark["size"], int(10 * room / (max(ems, 0.1) * _POINT)) / 10)
    label = core.QgsLayoutItemLabel(layout)
    label.setText(mark["text"])
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(symbols.text_format(size, mark["colour"], mark["bold"]))
    else:  # before QGIS 3.24
        label.setFont(symbols.font(size, mark["bold"]))
        label.setFontColor(QColor(mark["colour"]))
    label.setMargin(0)
    label.setHAlign(_ALIGNMENTS[mark["align"]])
    label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    more = room - width + _SLACK
    _place(label, [left - mark["align"] * more, top - _SLACK / 2, width + more, height + _SLACK])
    return label


def _shape(layout: Any, mark: Mark) -> Any:
    points = QPolygonF([QPointF(*point) for point in mark["points"]])
    if mark["kind"] == "line":
        item = core.QgsLayoutItemPolyline(points, layout)
        item.setSymbol(symbols.line(mark["line"], mark["weight"], mark["dashed"]))
    else:
        item = core.QgsLayoutItemPolygon(points, layout)
        plain = symbols.fill(mark["fill"], mark["line"], mark["weight"])
        item.setSymbol(symbols.no_value() if mark["hatched"] else plain)
    return item


def _marker(layout: Any, mark: Mark) -> Any:
    item = core.QgsLayoutItemMarker(layout)
    item.setSymbol(symbols.marker(mark["kind"], mark["size"]))
    item.attemptMove(core.QgsLayoutPoint(*mark["at"]))
    return item


def _add_map(layout: Any, plan: Mark, layers: list[Any]) -> Any:
    item = core.QgsLayoutItemMap(layout)
    layout.addLayoutItem(item)
    _place(item, plan["box"])
    item.setCrs(core.QgsCoordinateReferenceSystem.fromWkt(plan["crs"]))
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.setExtent(core.QgsRectangle(*plan["extent"]))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor("#4d5660"))
    item.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.25))
    return item


def _add_scale(layout: Any, view: Any, box: list[float], main: bool) -> None:
    """A bar and a ratio, in the strip that the plan keeps free below the land. Both follow the map."""
    left, bottom = box[0] + (5 if main else 1), box[1] + box[3] - (3 if main else 0.5)
    longest = min(0.4 * box[2], 60 if main else 25)
    kilometres = longest * view.scale() >= 2e6
    for style in ("Single Box", "Numeric"):  # as is
        bar = core.QgsLayoutItemScaleBar(layout)
        layout.addLayoutItem(bar)
        bar.setStyle(style)
        bar.setLinkedMap(view)
        figures = core.QgsBasicNumericFormat()
        figures.setNumberDecimalPlaces(0 if style == "Numeric" else 2)
        bar.setNumericFormat(figures)
        bar.setTextFormat(symbols.text_format(7.5 if main else 6))
        units = core.QgsUnitTypes.DistanceUnit
        bar.setUnits(units.DistanceKilometers if kilometres else units.DistanceMeters)
        bar.setUnitLabel("km" if kilometres else "m")
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2 if main else 1)
        bar.setSegmentSizeMode(core.QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
        bar.setMinimumBarWidth(longest / 2.6)
        bar.setMaximumBarWidth(longest)
        bar.setHeight(1.5 if main else 0.9)
        bar.setLabelBarSpace(0.8)
        bar.setBoxContentSpace(1)
        bar.update()
        bar.resizeToMinimumWidth()
        _place(bar, [left, 0, bar.minimumSize().width(), bar.minimumSize().height()])
        bar.attemptMove(core.QgsLayoutPoint(left, bottom - bar.rect().height()))
        left += bar.rect().width()


def _add_north(layout: Any, view: Any, box: list[float]) -> None:
    """In the strip below the land, which is always free."""
    arrow = core.QgsLayoutItemPicture(layout)
    layout.addLayoutItem(arrow)
    arrow.setId(tr("North arrow"))
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    arrow.setLinkedMap(view)
    left, top = box[0] + box[2] - 13, box[1] + box[3] - 16
    _place(arrow, [left, top + 4.5, 8, 9.5])
    letter = {"text": "N", "size": 10, "align": 0.5, "colour": symbols.INK, "bold": True}
    layout.addLayoutItem(_label(layout, {**letter, "box": [left, top, 8, 5]}))


def _build(town: TownMap) -> Any:
    layout = core.QgsPrintLayout(town.project)
    layout.initializeDefaults()
    layout.undoStack().blockCommands(True)
    layout.setName(town.name)
    layout.setCustomProperty(FOLDER, town.project.writePath(str(town.folder)))
    layout.pageCollection().page(0).setPageSize(core.QgsLayoutSize(*town.sheet["paper"]))
    layers = town.print_layers()
    for number, plan in enumerate(town.sheet["maps"]):
        view = _add_map(layout, plan, layers)
        _add_scale(layout, view, plan["box"], main=number == 0)
        if number == 0:
            layout.setReferenceMap(view)
            _add_north(layout, view, plan["box"])
    makers = {"text": _label, "polygon": _shape, "line": _shape, "star": _marker, "circle": _marker}
    for mark in town.sheet["marks"]:
        layout.addLayoutItem(makers[mark["kind"]](layout, mark))
    layout.undoStack().blockCommands(False)
    return layout


def layout_of(town: TownMap) -> Any:
    """The project's layout of this map. It is built only once, so that the user's edits stay."""
    manager = town.project.layoutManager()
    for layout in manager.printLayouts():
        if layout.name() == town.name:
            return layout
    layout = _build(town)
    manager.addLayout(layout)
    return layout
