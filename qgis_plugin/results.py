"""Results in the project: named, styled and stacked."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer

from . import engine
from .language import legend, tr


def _loadable(path: str) -> str:
    """A CSV with positions opens as points, with numbers as numbers."""
    if not path.endswith(".csv"):
        return path
    with Path(path).open(encoding="utf-8-sig") as stream:
        header = stream.readline().strip().split(",")
    options = ["AUTODETECT_TYPE=YES"] + ["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"] * ("lon" in header)
    return path + "".join(f"|option:{option}" for option in options)


def _style_table(layer: Any) -> None:
    """Colour cells or points by the first of the engine's table styles whose column they have."""
    cells = "Polygon" in core.QgsWkbTypes.displayString(layer.wkbType())
    for style in engine.declarations()["table_styles"]:
        if style["cells"] == cells and style["column"] in layer.fields().names():
            break
    else:
        return

    def category(value: Any, colour: str, label: str) -> Any:
        symbol = (
            core.QgsFillSymbol.createSimple({"color": colour, "outline_color": colour, "outline_width": "0"})
            if cells
            else core.QgsMarkerSymbol.createSimple(
                {"color": colour, "outline_color": "#333333", "size": "2.2"}
            )
        )
        return core.QgsRendererCategory(value, symbol, label)

    column = f'"{style["column"]}"'
    steps = " + ".join(f"if({column} > {edge}, 1, 0)" for edge in style["breaks"])
    categories = [category(value, colour, legend(label)) for value, colour, label in style["classes"]]
    rest = category("", "#ffffff" if steps else "#999999", tr("other, or no value"))
    expression = f"if({column} IS NULL, NULL, {steps})" if steps else column
    layer.setRenderer(core.QgsCategorizedSymbolRenderer(expression, [*categories, rest]))


def _stack(loaded: dict[int, str]) -> None:
    """Stack a run's layers by rank, and open the legend of the raster that is seen, and of no other.

    Left alone, QGIS buries points under rasters, and opens the legend of whichever came last.
    """
    root, covered = core.QgsProject.instance().layerTreeRoot(), None
    for rank in sorted(loaded):
        if (node := root.findLayer(loaded[rank])) is None:
            continue
        node.parent().insertChildNode(0, node.clone())
        node.parent().removeChildNode(node)
        node = root.findLayer(loaded[rank])
        if isinstance(node.layer(), core.QgsRasterLayer):
            if covered is not None:
                covered.setExpanded(False)
            node.setExpanded(True)
            covered = node


class _Finisher(core.QgsProcessingLayerPostProcessorInterface):
    """Gives a loaded layer its style and its place among the run's `loaded` ones, and a CSV's points their CRS."""

    def __init__(self, rank: int, loaded: dict[int, str]) -> None:
        super().__init__()
        self.rank, self.loaded = rank, loaded

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if isinstance(layer, core.QgsRasterLayer):
            layer.loadNamedStyle(str(Path(layer.source()).with_suffix(".qml")))
        elif layer.isSpatial():
            _style_table(layer)
            if not layer.crs().isValid():
                layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:6668"))
        layer.triggerRepaint()
        self.loaded[self.rank] = layer.id()
        QTimer.singleShot(0, partial(_stack, self.loaded))  # once it is in the layer tree


_finishers: list[_Finisher] = []  # QGIS owns them, but their Python halves must stay alive too


class Loader:
    """Has QGIS load the layers of one run when it ends, each above the one before."""

    def __init__(self, context: Any) -> None:
        self.context, self.count = context, 0
        self.loaded: dict[int, str] = {}

    def finish(self, details: Any) -> None:
        """Style a layer that is to be loaded already."""
        self.count += 1
        _finishers.append(_Finisher(self.count, self.loaded))
        details.setPostProcessor(_finishers[-1])

    def add(self, path: str, title: str, output: str) -> None:
        details = core.QgsProcessingContext.LayerDetails(title, self.context.project(), output)
        details.forceName = True
        self.finish(details)
        self.context.addLayerToLoadOnCompletion(_loadable(path), details)
