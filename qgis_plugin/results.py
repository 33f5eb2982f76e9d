"""Results in the project: named, styled, credited and stacked."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer

from . import engine
from .language import tr
from .tables import loadable, style_table, word_table

_MADE_BY = "siteamp/command"  # a custom property of the layers that were loaded here


def layer_name(title: str, caption: dict[str, Any]) -> str:
    subject = ", ".join(filter(None, [caption.get("place"), caption.get("earthquake")]))
    name = f"{title}: {subject}" if subject else title
    return tr("{layer} (synthetic)", layer=name) if caption.get("synthetic") else name


def credit(layer: Any, caption: dict[str, Any]) -> None:
    """Its metadata and attribution, which a layout's map_credits() gathers."""
    made = tr("Computed with SiteAmp {version}.", version=engine.declarations()["version"])
    lines = [*caption.get("credits", ()), made]
    metadata = layer.metadata()
    metadata.setTitle(layer.name())
    metadata.setAbstract("\n".join(caption.get("details", ())))
    metadata.setRights(lines)
    layer.setMetadata(metadata)
    # From QGIS 3.38, the attribution belongs to the server's properties.
    owner = getattr(layer, "serverProperties", lambda: layer)()
    (owner if hasattr(owner, "setAttribution") else layer).setAttribution(" ".join(lines))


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
    """Gives a loaded layer its style, its credits and its place among the run's, and a CSV's points their CRS."""

    def __init__(self, rank: int, loaded: dict[int, str], command: str, caption: dict[str, Any]) -> None:
        super().__init__()
        self.rank, self.loaded, self.command, self.caption = rank, loaded, command, caption

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if layer.customProperty(_MADE_BY):  # QGIS takes an earlier run's layer of the same file, still open
            options = core.QgsDataProvider.ProviderOptions()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
            layer.reload()
        if isinstance(layer, core.QgsRasterLayer):
            layer.loadNamedStyle(str(Path(layer.source()).with_suffix(".qml")))
        else:
            word_table(layer, self.command)
            if layer.isSpatial():
                style_table(layer)
                if not layer.crs().isValid():
                    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:6668"))
        credit(layer, self.caption)
        layer.setCustomProperty(_MADE_BY, self.command)
        layer.triggerRepaint()
        self.loaded[self.rank] = layer.id()
        QTimer.singleShot(0, partial(_stack, self.loaded))  # once it is in the layer tree


_finishers: list[_Finisher] = []  # QGIS owns them, but their Python halves must stay alive too


class Loader:
    """Has QGIS load the layers of one run when it ends, each above the one before."""

    def __init__(self, context: Any, command: str, caption: dict[str, Any]) -> None:
        self.context, self.command, self.caption, self.count = context, command, caption, 0
        self.loaded: dict[int, str] = {}

    def _finish(self, details: Any, caption: dict[str, Any]) -> None:
        self.count += 1
        _finishers.append(_Finisher(self.count, self.loaded, self.command, caption))
        details.setPostProcessor(_finishers[-1])

    def add(self, path: str, title: str, output: str, ground: bool = False) -> None:
        """A layer of the `ground` alone says nothing of the earthquake."""
        caption = {**self.caption, "earthquake": "", "details": ()} if ground else self.caption
        name = layer_name(title, caption)
        details = core.QgsProcessingContext.LayerDetails(name, self.context.project(), output)
        details.forceName = True
        self._finish(details, caption)
        self.context.addLayerToLoadOnCompletion(loadable(path), details)

    def take_over(self, path: str, title: str | None) -> None:
        """A table that the user has asked QGIS to load. `title` replaces QGIS's name for it.

        A Parquet file is left out: few builds of QGIS open one, and a mesh in it has no shapes.
        """
        waiting = self.context.layersToLoadOnCompletion()
        details = waiting.pop(path)
        if not path.lower().endswith(".parquet"):
            if title:
                details.name, details.forceName = layer_name(title, self.caption), True
            waiting[loadable(path)] = details
        self.context.setLayersToLoadOnCompletion(waiting)
        if not path.lower().endswith(".parquet"):
            self._finish(self.context.layerToLoadOnCompletionDetails(loadable(path)), self.caption)
