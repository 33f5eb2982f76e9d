"""Names that moved between QGIS 3.22 and 4."""

from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
)


def _enum(new: str, old_owner: Any, old: str) -> Any:
    group, member = new.split(".")
    return getattr(getattr(Qgis, group), member) if hasattr(Qgis, group) else getattr(old_owner, old)


ADVANCED = _enum("ProcessingParameterFlag.Advanced", QgsProcessingParameterDefinition, "FlagAdvanced")
FILE = _enum("ProcessingFileParameterBehavior.File", QgsProcessingParameterFile, "File")
FOLDER = _enum("ProcessingFileParameterBehavior.Folder", QgsProcessingParameterFile, "Folder")
INTEGER = _enum("ProcessingNumberParameterType.Integer", QgsProcessingParameterNumber, "Integer")
DOUBLE = _enum("ProcessingNumberParameterType.Double", QgsProcessingParameterNumber, "Double")
ANY_TABLE = _enum("ProcessingSourceType.Vector", QgsProcessing, "TypeVector")
ANY_GEOMETRY = _enum("ProcessingSourceType.VectorAnyGeometry", QgsProcessing, "TypeVectorAnyGeometry")
LINES = _enum("ProcessingSourceType.VectorLine", QgsProcessing, "TypeVectorLine")
POINTS = _enum("ProcessingSourceType.VectorPoint", QgsProcessing, "TypeVectorPoint")
RASTERS = _enum("ProcessingSourceType.Raster", QgsProcessing, "TypeRaster")
FILES = _enum("ProcessingSourceType.File", QgsProcessing, "TypeFile")
