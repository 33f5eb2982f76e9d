"""The Processing provider."""

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import engine
from .algorithm import ToolAlgorithm
from .drawn import with_drawn_fault


def icon(name: str = "icon") -> QIcon:
    return QIcon(str(Path(__file__).with_name(f"{name}.svg")))


class SiteampProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "siteamp"

    def name(self) -> str:
        return "SiteAmp"

    def icon(self) -> QIcon:
        return icon()

    def versionInfo(self) -> str:
        return engine.declarations()["version"]

    def loadAlgorithms(self) -> None:
        tools = {tool["name"]: tool for tool in engine.declarations()["tools"]}
        for tool in tools.values():
            self.addAlgorithm(ToolAlgorithm(with_drawn_fault(tool, tools["source"])))

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        """Those that QGIS can open. A script or a model may still ask for Parquet."""
        return ["gpkg", "csv"]

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"

    def supportsNonFileBasedOutput(self) -> bool:
        return False
