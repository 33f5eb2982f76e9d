"""The report's map that zooms, switches layers and answers a click. It needs no network."""

from siteamp_geo.report.viewer.fragment import Viewer
from siteamp_geo.report.viewer.layers import Categories, Layer

__all__ = ["Categories", "Layer", "Viewer"]
