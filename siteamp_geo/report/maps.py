"""Maps with a legend and a scale bar."""

from collections.abc import Callable
from typing import Any

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import tr
from siteamp_geo.report.canvas import Picture
from siteamp_geo.report.styles import Style, flag_classes
from siteamp_geo.spatial.cells import Bounds, Cells

_PIXELS = 640
_SIZE = (5.9, 4.7)
_HATCH = "#e3e7ec"
Overlay = Callable[[Any], None]


def _axes(figure: Any, title: str, bounds: Bounds, bottom: float = 0.07, right: float = 0.74) -> Any:
    west, south, east, north = bounds
    axes = figure.add_axes((0.1, bottom, right - 0.1, 0.93 - bottom), facecolor="#fbfbfb")
    squeeze = np.cos(np.radians((south + north) / 2))
    axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / squeeze, autoscale_on=False)
    axes.set_title(title, y=1.0)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7)
    axes.xaxis.set_major_formatter("{x:g}°E")
    axes.yaxis.set_major_formatter("{x:g}°N")
    wide = (east - west) * 111.32 * squeeze
    length = max(step for step in np.outer(10.0 ** np.arange(-4, 4), [1, 2, 5]).ravel() if step <= wide / 3.5)
    axes.plot(
        [0.95 - length / wide, 0.95],
        [0.04, 0.04],
        "k",
        linewidth=2.5,
        solid_capstyle="butt",
        transform=axes.transAxes,
    )
    axes.text(
        0.95,
        0.06,
        f"{length:g} km",
        size=8,
        ha="right",
        transform=axes.transAxes,
        bbox={"color": "white", "alpha": 0.7, "pad": 1},
        zorder=4,
    )
    return axes


def _legend(figure: Any, colours: list[str], labels: list[str], **place: Any) -> None:
    from matplotlib.patches import Patch

    handles = [Patch(facecolor=colour, edgecolor="0.5", linewidth=0.3) for colour in colours]
    figure.legend(
        handles,
        labels,
        frameon=False,
        labelspacing=0.25,
        **(place or {"loc": "center left", "bbox_to_anchor": (0.745, 0.5)}),
    )


def _rgba(colours: list[str]) -> Ints:
    """The colours, and last a transparent one."""
    return np.array([[*bytes.fromhex(colour[1:]), 255] for colour in colours] + [[0, 0, 0, 0]], np.uint8)


class MapSheet:
    """Draws maps of one set of cells. Where several share a pixel, one of them is shown."""

    def __init__(self, cells: Cells) -> None:
        frame = cells.frame
        step = -(-max(frame.height, frame.width) // _PIXELS)
        line, sample = frame.pixels_of(cells)
        self._index = np.full((-(-frame.height // step), -(-frame.width // step)), -1, np.int32)
        self._index[line // step, sample // step] = np.arange(len(cells), dtype=np.int32)
        self.bounds = west, _, _, north = frame.bounds
        height, width = np.array(self._index.shape) * step
        self._extent = (west, west + width * frame.pixel[0], north - height * frame.pixel[1], north)

    def _show(self, axes: Any, classes: Ints, colours: list[str]) -> None:
        image = _rgba(colours)[np.where(self._index >= 0, classes, -1)]
        axes.patch.set(hatch="////", edgecolor=_HATCH)  # or no data would pass for the palest class
        axes.imshow(image, extent=self._extent, interpolation="nearest", aspect=axes.get_aspect())

    def values(self, style: Style, values: Floats, overlay: Overlay | None = None) -> Picture:
        shown = values[self._index]

        def draw(figure: Any) -> None:
            axes = _axes(figure, style.legend, self.bounds)
            self._show(
                axes, np.where(np.isnan(shown), -1, np.searchsorted(style.breaks, shown)), style.colours
            )
            _legend(figure, style.colours[::-1], style.labels[::-1])
            if overlay:
                overlay(axes)

        return Picture(style.legend, draw, _SIZE, arranged=False)

    def flags(self, flags: Ints, meanings: dict[int, str]) -> Picture:
        """Each cell in the colour of its rarest flag."""
        shown = flags[self._index]
        known = shown != 0xFFFF
        counts = {bit: np.count_nonzero(shown[known] & bit) for bit in meanings}
        single = np.zeros_like(shown)
        for bit in sorted(counts, key=lambda bit: -counts[bit]):
            single[known & (shown & bit > 0)] = bit
        values, colours, labels = (
            list(column) for column in zip(*flag_classes(single.ravel(), meanings), strict=True)
        )

        def draw(figure: Any) -> None:
            axes = _axes(figure, tr("Flags"), self.bounds, bottom=0.09 + 0.033 * len(values), right=0.9)
            self._show(axes, np.where(known, np.searchsorted(values, single), -1), colours)
            _legend(figure, colours, labels, loc="lower center")

        return Picture(tr("Flags"), draw, _SIZE, arranged=False)


def dots(lon: Floats, lat: Floats) -> Overlay:
    """Sites on top of a map."""
    return lambda axes: axes.plot(
        lon,
        lat,
        "o",
        markersize=3.5 if len(lon) < 60 else 1.2 if len(lon) < 3000 else 0.3,
        color="k",
        markeredgewidth=0,
    )


def point_map(
    style: Style, lon: Floats, lat: Floats, values: Floats, overlay: Overlay | None = None
) -> Picture:
    """Values at sites, which must include one with a position."""
    known = np.isfinite(lon + lat + values)
    margin = max(
        0.06 * float(np.nanmax(lon) - np.nanmin(lon)), 0.06 * float(np.nanmax(lat) - np.nanmin(lat)), 0.02
    )
    bounds = (
        np.nanmin(lon) - margin,
        np.nanmin(lat) - margin,
        np.nanmax(lon) + margin,
        np.nanmax(lat) + margin,
    )

    def draw(figure: Any) -> None:
        axes = _axes(figure, style.legend, bounds)
        if overlay:
            overlay(axes)
        colours = _rgba(style.colours)[np.searchsorted(style.breaks, values[known])] / 255
        few = len(lon) < 2000
        axes.scatter(
            lon[known],
            lat[known],
            26 if few else 3,
            colours,
            edgecolors="0.25",
            linewidths=0.4 * few,
            zorder=3,
        )
        _legend(figure, style.colours[::-1], style.labels[::-1])

    return Picture(style.legend, draw, _SIZE, arranged=False)
