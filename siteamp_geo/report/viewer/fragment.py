"""The map as a piece of HTML that holds its own data, style and script."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment
from shapely.geometry.base import BaseGeometry

from siteamp_geo.language import tr
from siteamp_geo.report.viewer import packing
from siteamp_geo.report.viewer.layers import Categories, Layer
from siteamp_geo.resources import PACKAGE
from siteamp_geo.spatial.cells import Cells


@dataclass(frozen=True)
class Viewer:
    """A map of `cells`, which opens on the first of `layers` that has colours.

    Geometries are in longitude and latitude. Cells are drawn only on `land`, or whole if it is None.
    `points` are borings: a label, a longitude and a latitude. Those with no position are left out.
    """

    cells: Cells
    layers: Sequence[Layer | Categories]
    districts: Sequence[tuple[str, BaseGeometry]] = ()
    land: BaseGeometry | None = None
    points: Sequence[tuple[str, float, float]] = ()

    def __post_init__(self) -> None:
        if not len(self.cells) or any(len(layer) != len(self.cells) for layer in self.layers):
            raise ValueError("A viewer needs cells, and in each layer one value for each cell.")  # as is
        if not any(isinstance(layer, Layer) or layer.colours is not None for layer in self.layers):
            raise ValueError("A viewer needs a layer that has colours.")  # as is

    def _contents(self) -> dict[str, object]:
        answers = [layer.answers() for layer in self.layers]
        districts = [(name, packing.polygons(geometry)) for name, geometry in self.districts]
        details = {
            "layers": [{key: value for key, value in vars(own).items() if key != "index"} for own in answers],
            "districts": [packing.district(name, parts) for name, parts in districts if parts],
            "land": None if self.land is None else packing.rings(packing.polygons(self.land)),
            "points": [
                (str(label), round(float(lon), 10), round(float(lat), 10))
                for label, lon, lat in self.points
                if math.isfinite(lon + lat)
            ],
        }
        return {
            "bounds": self.cells.frame.bounds,
            "pixel": self.cells.frame.pixel,
            "stepsPerDegree": packing.STEPS_PER_DEGREE,
            "tiles": packing.tiles(self.cells, [own.index for own in answers]),
            "details": packing.packed_json(details),
        }

    def html(self, synthetic: bool = False) -> str:
        """The fragment, in the language in force. A page may hold several. Text from users stays text."""
        environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        source = (PACKAGE / "report" / "viewer" / "viewer.html").read_text(encoding="utf-8")
        return environment.from_string(source).render(tr=tr, contents=self._contents(), synthetic=synthetic)
