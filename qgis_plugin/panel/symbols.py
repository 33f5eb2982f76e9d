"""How features look, on the canvas and in the print layout. They follow the sheet's."""

from __future__ import annotations

from functools import cache
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo

INK = "#1c2127"
# Each has lines about 1.5 ems apart, as the sheet has.
_FONTS = ("Meiryo", "Hiragino Sans", "Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic")  # as is


@cache
def _family() -> str:
    found = (name for name in _FONTS if QFontInfo(QFont(name)).family() in (name, "メイリオ"))
    return next(found, QFont().family())


def font(size: float, bold: bool = False) -> Any:
    result = QFont(_family())
    result.setPointSizeF(size)
    result.setBold(bold)
    return result


def text_format(size: float, colour: str = INK, bold: bool = False) -> Any:
    result = core.QgsTextFormat()
    result.setFont(font(size, bold))
    result.setSize(size)
    result.setColor(QColor(colour))
    return result


def fill(colour: str | None, outline: str | None = None, weight: float = 0) -> Any:
    return core.QgsFillSymbol.createSimple(
        {
            "color": colour or "white",
            "style": "solid" if colour else "no",
            "outline_color": outline or "white",
            "outline_style": "solid" if outline else "no",
            "outline_width": str(weight),
            "joinstyle": "round",
        }
    )


def no_value() -> Any:
    """Plain grey, since Qt would put the sheet's hatching into the PDF as a picture of megabytes."""
    return fill("#b4b8bd")


def line(colour: str, weight: float, dashed: bool = False) -> Any:
    return core.QgsLineSymbol.createSimple(
        {
            "color": colour,
            "width": str(weight),
            "line_style": "dash" if dashed else "solid",
            "capstyle": "flat",
        }
    )


def marker(kind: str, size: float) -> Any:
    return core.QgsMarkerSymbol.createSimple(
        {"name": kind, "size": str(size), "color": INK, "outline_color": "white", "outline_width": "0.2"}
    )


def _over(lower: Any, upper: Any) -> Any:
    lower.appendSymbolLayer(upper.symbolLayer(0).clone())
    lower.symbolLayer(1).setRenderingPass(1)  # or a neighbour's white would cover the shared line
    return lower


def of_features(role: str, count: int) -> Any:
    """The symbol of a layer of features.gpkg, which has `count` features."""
    if role == "boundary":
        return fill(None, INK, 0.5)
    if role == "districts":
        return _over(fill(None, "white", 0.5), fill(None, INK, 0.18))
    if role == "faults":
        return _over(line("white", 1), line("#15407a", 0.55, dashed=True))
    return marker("star", 4.6) if role == "epicentres" else marker("circle", 1.4 if count < 300 else 0.8)


def names(count: int) -> Any:
    """Each of `count` districts is named once, where there is room."""
    halo, text = core.QgsTextBufferSettings(), text_format(11 if count <= 20 else 8 if count <= 100 else 7)
    halo.setEnabled(True)
    halo.setSize(0.6)
    halo.setColor(QColor("white"))
    text.setBuffer(halo)
    settings = core.QgsPalLayerSettings()
    settings.fieldName, settings.centroidInside = "name", True
    settings.setFormat(text)
    return core.QgsVectorLayerSimpleLabeling(settings)
