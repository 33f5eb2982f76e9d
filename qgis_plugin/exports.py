"""Layers as files that the engine can read.

A project's layers belong to the main thread, so each is looked at there, and only its copy is written later.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QThread

from .language import tr

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_DIRECT_VECTORS = (".gpkg", ".shp", ".geojson", ".fgb")
_DIRECT_RASTERS = (".tif", ".tiff", ".vrt", ".asc", ".img")
_WITH_LAYERS = (".gpkg", ".xlsx", ".xls")


def whole_file(layer: Any) -> str | None:
    """The file behind a vector layer, if the layer is all of it and nothing else."""
    if (
        layer is None
        or layer.providerType() != "ogr"
        or layer.subsetString()
        or layer.isEditable()
        or layer.fields().names() != layer.dataProvider().fields().names()
    ):
        return None
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path, name = Path(parts.get("path") or ""), parts.get("layerName")
    if not path.is_file() or parts.get("layerId") or parts.get("geometryType"):
        return None
    suffix = path.suffix.lower()
    if suffix == ".gpkg" and not name:  # QGIS shows the first of its layers, where the engine would ask
        return None
    # The engine reads tables better than GDAL does: it finds the encoding and the header.
    table = suffix in _TABLES and not layer.isSpatial()
    if table or (suffix in _DIRECT_VECTORS and layer.crs() == layer.dataProvider().crs()):
        return str(path) + (f"|layername={name}" if name and suffix in _WITH_LAYERS else "")
    return None


def _write_features(path: str, source: Any, transforms: Any, feedback: Any) -> None:
    """GeoPackage keeps the names fid and geom for itself, and takes Note and note for one name.

    Such a column gets a space after its name, which the engine strips.
    """
    fields, taken = core.QgsFields(), {"fid", "geom"}
    for field in map(core.QgsField, source.fields()):
        while field.name().lower() in taken:
            field.setName(field.name() + " ")
        taken.add(field.name().lower())
        fields.append(field)
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    writer = core.QgsVectorFileWriter.create(
        path, fields, source.wkbType(), source.sourceCrs(), transforms, options
    )
    # No check: the engine repairs polygons.
    source.setInvalidGeometryCheck(core.QgsFeatureRequest().invalidGeometryCheck())
    for feature in source.getFeatures():
        if feedback.isCanceled():
            break
        if not writer.addFeature(feature):
            raise core.QgsProcessingException(
                tr(
                    "{layer} could not be exported: {error}",
                    layer=Path(path).stem,
                    error=writer.errorMessage(),
                )
            )
    del writer  # closes the file


def _write_raster(path: str, provider: Any, no_data: Any, crs: Any, transforms: Any, feedback: Any) -> None:
    provider.moveToThread(QThread.currentThread())
    pipe, nuller = core.QgsRasterPipe(), core.QgsRasterNuller()
    nuller.setNoData(1, no_data)
    grid = (provider.xSize(), provider.ySize(), provider.extent())
    ready = provider.xSize() and pipe.set(provider) and pipe.insert(1, nuller)
    if not ready or int(core.QgsRasterFileWriter(path).writeRaster(pipe, *grid, crs, transforms)):
        raise core.QgsProcessingException(
            tr("{layer} has no pixels that can be exported. Save it as a GeoTIFF.", layer=Path(path).stem)
        )


class Exports:
    """Gives each layer a path at once; `write` makes the files that do not exist yet."""

    def __init__(self, context: Any) -> None:
        self.transforms = context.transformContext()
        self._waiting: list[Callable[..., None]] = []

    def _later(self, write: Callable[..., None], layer_name: str, suffix: str, **arguments: Any) -> str:
        """The file is named for its layer, so that the engine's messages name the layer too."""
        stem = "".join(letter if letter.isalnum() else "_" for letter in layer_name)[:40] or "layer"
        path = str(Path(core.QgsProcessingUtils.generateTempFilename("x")).with_name(stem + suffix))
        self._waiting.append(partial(write, path, transforms=self.transforms, **arguments))
        return path

    def features(self, source: Any) -> str:
        return self._later(_write_features, source.sourceName(), ".gpkg", source=source)

    def raster(self, layer: Any) -> str:
        provider, source = layer.dataProvider(), Path(layer.source())
        no_data = provider.userNoDataValues(1)
        if (
            layer.providerType() == "gdal"
            and source.suffix.lower() in _DIRECT_RASTERS
            and source.is_file()
            and layer.crs() == provider.crs()
            and not no_data
        ):
            return str(source)
        copy = provider.clone()
        copy.moveToThread(None)  # the thread that writes it takes it over
        return self._later(
            _write_raster, layer.name(), ".tif", provider=copy, no_data=no_data, crs=layer.crs()
        )

    def write(self, feedback: Any) -> None:
        while self._waiting:
            self._waiting.pop(0)(feedback=feedback)
