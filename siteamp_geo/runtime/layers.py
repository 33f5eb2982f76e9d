"""A run's rasters: each is written as a styled GeoTIFF and drawn for the report."""

import numpy as np

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.io.gis import qml
from siteamp_geo.io.gis.raster_contents import content_named
from siteamp_geo.io.gis.raster_output import Band, RasterWriter
from siteamp_geo.language import tr
from siteamp_geo.report.canvas import Picture
from siteamp_geo.report.maps import MapSheet, Overlay
from siteamp_geo.report.styles import Style, flag_classes
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Cells


class Layers:
    def __init__(self, run: Run, cells: Cells, **tags: str) -> None:
        self.run, self.sheet, self._writer, self._tags = run, MapSheet(cells), RasterWriter(cells), tags

    def _write(self, name: str, bands: list[Band], tags: dict[str, str]) -> None:
        self.run.write_meanwhile(
            self._writer.write,
            self.run.stage.path(f"{name}.tif"),
            bands,
            self.run.provenance() | self._tags | tags | {"holds": content_named(name) or name},
        )

    def write_bands(self, name: str, bands: list[Band], style: Style, shown: int = 0, **tags: str) -> None:
        """`name`.tif, styled for the band at index `shown`."""
        self._write(name, bands, {"title": style.legend, **tags})
        qml.write_classes(self.run.stage.path(f"{name}.qml"), style, shown + 1)

    def write(
        self, name: str, style: Style, values: Floats, overlay: Overlay | None = None, **tags: str
    ) -> Picture:
        self.write_bands(name, [Band(name, style.unit, values)], style, 0, **tags)
        return self.sheet.values(style, values, overlay)

    def write_flags(self, flags: Ints, shown: Bools, meanings: dict[int, str]) -> Picture:
        """flags.tif, with nodata outside `shown`. Notes how many cells bear each flag."""
        values = np.where(shown, flags, np.uint16(0xFFFF)).astype(np.uint16)
        legend = "; ".join(f"{int(bit)}: {text}" for bit, text in meanings.items())
        self._write("flags", [Band("flags", "", values)], {"title": "Flags", "bits": legend})
        qml.write_palette(
            self.run.stage.path("flags.qml"), qml.numbered(flag_classes(values[shown], meanings))
        )
        combinations = np.bincount(values[shown])
        for bit, text in meanings.items():
            if count := combinations[np.arange(len(combinations)) & bit > 0].sum():
                self.run.note(
                    tr("Flag {bit}, {meaning}: {count:,} cells.", bit=int(bit), meaning=tr(text), count=count)
                )
        return self.sheet.flags(values, meanings)
