"""A folder that `siteamp town` wrote, as a group of layers in the project."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor

from ..language import tr
from . import symbols
from .map_tools import DEGREES

_ROLE = "siteamp/role"  # a custom property of each layer, which the project keeps
_SURROUNDINGS = "#f1f1ee"


class TownMap:
    def __init__(self, folder: Path) -> None:
        self.folder, self.project = folder, core.QgsProject.instance()
        self.sheet = json.loads((folder / "layout" / "sheet.json").read_text(encoding="utf-8"))

    @classmethod
    def of(cls, layer: Any) -> TownMap | None:
        """The map that a layer belongs to, also in a project that was saved and opened again."""
        if layer is None or not layer.customProperty(_ROLE):
            return None
        file = Path(layer.source().split("|")[0])
        try:
            return cls(file.parents[file.parent.name == "layout"])
        except (OSError, ValueError, IndexError):
            return None

    @property
    def name(self) -> str:
        """With the folder's date and time, to tell one run from another."""
        stamp = re.search(r"\d{8}-\d{4}(_\d+)?$", self.folder.name)
        return f"{self.sheet['title']} ({stamp[0] if stamp else self.folder.name})"

    def layers(self) -> dict[str, Any]:
        """Those that are in the project, by their roles."""
        return {
            layer.customProperty(_ROLE): layer
            for layer in self.project.mapLayers().values()
            if layer.customProperty(_ROLE) and self.folder in Path(layer.source().split("|")[0]).parents
        }

    def _add(self, group: Any, layer: Any, role: str, shown: bool = True) -> Any:
        metadata = layer.metadata()
        metadata.setTitle(f"{self.sheet['title']}: {layer.name()}")
        metadata.setRights(self.sheet["credits"])
        layer.setMetadata(metadata)
        server = layer.serverProperties()
        (server if hasattr(server, "setAttribution") else layer).setAttribution(
            " / ".join(self.sheet["credits"])
        )
        layer.setCustomProperty(_ROLE, role)
        self.project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setItemVisibilityChecked(shown)
        node.setExpanded(role == "intensity")
        return layer

    def _features(self, role: str, title: str) -> Any:
        layer = core.QgsVectorLayer(
            f"{self.folder / 'layout' / 'features.gpkg'}|layername={role}", title, "ogr"
        )
        layer.setRenderer(core.QgsSingleSymbolRenderer(symbols.of_features(role, layer.featureCount())))
        layer.renderer().setUsingSymbolLevels(True)
        if role == "districts":
            layer.setLabeling(symbols.names(layer.featureCount()))
            layer.setLabelsEnabled(True)
        return layer

    def _raster(self, name: str, title: str) -> Any:
        """QGIS takes its style from the .qml beside it."""
        return core.QgsRasterLayer(str(self.folder / name), title, "gdal")

    def _water(self) -> Any:
        layer, palette = self._raster("layout/water.tif", tr("Water area")), core.QgsPalettedRasterRenderer
        classes = [palette.Class(1, QColor(self.sheet["water"]), tr("Water area"))]
        layer.setRenderer(palette(layer.dataProvider(), 1, classes))
        return layer

    def load(self) -> None:
        """Lines and points lie over the intensity, and all else under it."""
        group = self.project.layerTreeRoot().insertGroup(0, self.name)
        features = {
            "epicentres": tr("Assumed epicentre"),
            "faults": tr("Assumed fault"),
            "borings": tr("Boring site"),
            "boundary": tr("Outer boundary"),
            "districts": tr("District boundary"),
        }
        for role, title in features.items():
            if role in self.sheet["features"]:
                self._add(group, self._features(role, title), role)
        self._add(group, self._raster("intensity.tif", tr("Largest intensity")), "intensity")
        if self.sheet["water"]:
            self._add(group, self._water(), "water")
        rasters = {"earthquake": tr("Strongest earthquake"), "arv": tr("ARV"), "avs30": tr("AVS30 (m/s)")}
        for role, title in rasters.items():
            self._add(group, self._raster(f"{role}.tif", title), role, shown=False)
        summary = f"{self.folder / 'summary.csv'}|option:AUTODETECT_TYPE=YES"
        self._add(group, core.QgsVectorLayer(summary, tr("Area and people by district"), "ogr"), "summary")

    def _add_print_layers(self, beside: Any) -> None:
        """They are not ticked, since on the canvas they would hide the user's own maps."""
        group = self.project.layerTreeRoot().findLayer(beside).parent().addGroup(tr("For the print layout"))
        group.setExpanded(False)
        group.setItemVisibilityChecked(False)
        for name in self.sheet["relief"]:
            self._add(group, self._raster(f"layout/{name}", tr("Shaded relief")), name)
        outside = self._features("boundary", tr("Outside the boundary"))
        outside.setRenderer(
            core.QgsInvertedPolygonRenderer(core.QgsSingleSymbolRenderer(symbols.fill(_SURROUNDINGS)))
        )
        self._add(group, outside, "outside")
        land = self._features("boundary", tr("Not estimated"))
        land.setRenderer(core.QgsSingleSymbolRenderer(symbols.no_value()))
        self._add(group, land, "no_value")

    def print_layers(self) -> list[Any]:
        """Those of the layout's maps, from the top."""
        if "outside" not in self.layers():
            self._add_print_layers(self.layers()["intensity"])
        roles = ["epicentres", "faults", "borings", "boundary", "districts", *self.sheet["relief"]]
        layers = self.layers()
        return [
            layers[role] for role in (*roles, "outside", "water", "intensity", "no_value") if role in layers
        ]

    def show(self, iface: Any) -> None:
        """Load it, and zoom to its main land. An empty project gets a CRS in which the town keeps its shape."""
        empty, canvas = not self.project.mapLayers(), iface.mapCanvas()
        for node in self.project.layerTreeRoot().findLayers():
            # An earlier map would show through the gaps of this one, and pass for a part of it.
            if node.layer() is not None and node.layer().customProperty(_ROLE) == "intensity":
                (node if node.parent().parent() is None else node.parent()).setItemVisibilityChecked(False)
        self.load()
        iface.layerTreeCanvasBridge().setCanvasLayers()  # now, or it would later undo the CRS and the zoom
        land = core.QgsRectangle(*self.sheet["maps"][0]["land"])
        if empty:
            zone = min(max(int(land.center().x() // 6) + 31, 51), 55)
            self.project.setCrs(
                core.QgsCoordinateReferenceSystem(f"EPSG:{6688 + zone - 51}")
            )  # JGD2011 / UTM
        transform = core.QgsCoordinateTransform(
            core.QgsCoordinateReferenceSystem(DEGREES), canvas.mapSettings().destinationCrs(), self.project
        )
        extent = transform.transformBoundingBox(land)
        extent.scale(1.08)
        canvas.setExtent(extent)
        canvas.refresh()
