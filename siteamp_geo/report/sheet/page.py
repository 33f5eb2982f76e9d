"""A sheet of paper to draw on. Lengths are in mm from its top left corner; later marks cover earlier ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Ints
from siteamp_geo.report.sheet.lettering import POINT, font, pitch, width_of

INK, SOFT, RULE, NAVY, WHITE = "#1c2127", "#4d5660", "#b4bcc4", "#1b3350", "#ffffff"
DPI = 200


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> "Box":
        return cls(x - width / 2, y - height / 2, width, height)

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2

    @property
    def shape(self) -> BaseGeometry:
        return shapely.box(self.left, self.top, self.right, self.bottom)

    def inset(self, side: float, top: float, bottom: float) -> "Box":
        return Box(self.left + side, self.top + top, self.width - 2 * side, self.height - top - bottom)


def _path(geometry: BaseGeometry | Sequence[BaseGeometry]) -> Any:
    """Polygons and lines as one path. Holes run against their shells, so they stay empty."""
    from matplotlib.path import Path

    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(geometry)))
    lines = parts[shapely.get_dimensions(parts) == 1]
    points, owner = shapely.get_coordinates([*shapely.get_rings(parts), *lines], return_index=True)
    return Path(points, np.where(np.diff(owner, prepend=-1), Path.MOVETO, Path.LINETO).astype(np.uint8))


class Page:
    def __init__(self, width: float, height: float) -> None:
        from matplotlib.figure import Figure
        from matplotlib.transforms import Affine2D

        self.figure = Figure((width / 25.4, height / 25.4), dpi=DPI, facecolor=WHITE)
        self._mm = Affine2D().translate(0, -height).scale(1 / 25.4, -1 / 25.4) + self.figure.dpi_scale_trans

    def _add(self, artist: Any) -> Any:
        artist.set_zorder(len(self.figure.artists))
        return self.figure.add_artist(artist)

    def shape(
        self,
        geometry: BaseGeometry | Sequence[BaseGeometry],
        fill: str = "none",
        line: str = "none",
        weight: float = 0.15,
        **style: Any,
    ) -> None:
        from matplotlib.patches import PathPatch

        style = {"joinstyle": "round", "capstyle": "round", "snap": False, **style}
        style.update(facecolor=fill, edgecolor=line, linewidth=weight / POINT)
        self._add(PathPatch(_path(geometry), transform=self._mm, **style))

    def rule(self, left: float, right: float, y: float, colour: str = RULE, weight: float = 0.15) -> None:
        self.shape(Box(left, y - weight / 2, right - left, weight).shape, fill=colour)

    def markers(self, x: ArrayLike, y: ArrayLike, marker: str, size: float) -> None:
        """Dark, with a white rim, to be seen on every class."""
        from matplotlib.lines import Line2D

        rim = min(0.16 * size, 0.25)
        style: Any = {"markersize": size / POINT, "mfc": INK, "mec": WHITE, "mew": rim / POINT}
        self._add(Line2D(x, y, linestyle="none", marker=marker, transform=self._mm, **style))

    def image(self, pixels: Ints, box: Box, clip: BaseGeometry) -> None:
        """The PDF gets the pixels as they are, so cells keep sharp edges at any zoom."""
        from matplotlib.image import AxesImage

        if not self.figure.axes:
            self.figure.add_axes((0, 0, 1, 1)).set_axis_off()
        extent = (box.left, box.right, box.bottom, box.top)
        image = AxesImage(self.figure.axes[0], interpolation="none", origin="upper", extent=extent)
        image.set(data=pixels, transform=self._mm)
        image.set_clip_path(_path(clip), self._mm)
        self._add(image)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        *,
        colour: str = INK,
        align: float = 0,
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        """One line, whose middle is at `y`. `align` is the share of it that lies left of `x`."""
        from matplotlib.patches import PathPatch
        from matplotlib.text import Text
        from matplotlib.textpath import TextPath
        from matplotlib.transforms import Affine2D

        start = x - align * width_of(text, size), y + 0.38 * size * POINT
        if (
            halo or bold
        ) and text.strip():  # the font has no bold; real text covers the outline, to be searched
            outline = TextPath((0, 0), text, prop=font(size), usetex=False)
            place = Affine2D().scale(POINT, -POINT).translate(*start) + self._mm
            edge, weight = (WHITE, 1.2 + 0.17 * size) if halo else (colour, 0.028 * size)
            style: Any = {"fill": False, "joinstyle": "round", "capstyle": "round", "snap": False}
            self._add(PathPatch(outline, transform=place, edgecolor=edge, linewidth=weight, **style))
        self._add(Text(*start, text, fontproperties=font(size), color=colour, transform=self._mm))

    def lines(self, x: float, top: float, lines: Sequence[str], size: float, **style: Any) -> None:
        for number, line in enumerate(lines):
            self.text(x, top + (number + 0.5) * pitch(size), line, size, **style)
