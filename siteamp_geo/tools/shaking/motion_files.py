"""The places that `shake` and `scenario` compute, and the folder that they and `correct` write."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.io.gis.raster_output import Band
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.shaking.ground_rasters import read_avs30_at, read_avs30_cells
from siteamp_geo.language import tr
from siteamp_geo.report import styles
from siteamp_geo.report.canvas import Picture
from siteamp_geo.report.maps import Overlay, point_map
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product
from siteamp_geo.runtime.layers import Layers
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.intensity import with_class
from siteamp_geo.shaking.measures import MOTION_FLAGS, measure_title, unit_of_measure
from siteamp_geo.shaking.places import CellMotion, Lookup, with_avs30
from siteamp_geo.shaking.source import Source
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Bounds, Cells
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking.motion_tables import in_words
from siteamp_geo.zoning.model import column

SOURCE = About(
    "Source: a TOML source file, a ShakeMap rupture JSON, or a SRCMOD .fsp file",
    accepts=("file",),
    drawn=True,
)
SourceFile = Annotated[Path, SOURCE]
Avs30Raster = Annotated[
    Path | None,
    About(
        "AVS30 raster: avs30.tif of `map`, or any in m/s; gives motion.tif",
        accepts=("raster",),
    ),
]
MotionSites = Annotated[
    Path | None,
    About(
        "Sites: positions, with avs30 unless a raster or log gives it; gives motion.csv",
        accepts=o.TABLE,
    ),
]
PRODUCTS = (
    Product("flags.tif", "Flags", load=False),
    Product("motion.tif", "PGV (cm/s)"),
    Product("motion.csv", "Motion at sites"),
)
_MODEL_SIGMAS = (0.26, 0.28, 0.3, 0.32, 0.34, 0.36, 0.38, 0.4)
_SHOWN = ("pgv", "intensity", "pga", "sa_0.3", "sa_1", "sa_3")


def read_cells(run: Run, avs30: Path, cell: str | None, bbox: Bounds | None) -> tuple[Cells, Floats]:
    return read_avs30_cells(avs30, meshcode.SPLITS[cell] if cell else None, bbox, run)


def read_places(run: Run, sites: Path) -> pd.DataFrame:
    table = read_sites(sites, run)
    return table[["site", "lon", "lat"]].assign(avs30=column(table, "avs30"))


def avs30_lookup(run: Run, avs30: Path | None) -> Lookup | None:
    return partial(read_avs30_at, avs30, intake=run) if avs30 else None


def with_raster_avs30(run: Run, sites: pd.DataFrame, avs30: Path | None) -> pd.DataFrame:
    """Sites with the raster's AVS30 where they have none."""
    return with_avs30(sites, avs30_lookup(run, avs30))


def fault_overlay(source: Source) -> Overlay:
    outlines = source.outlines()

    def draw(axes: Any) -> None:
        for lon, lat in outlines:
            axes.plot(lon, lat, "k", linewidth=0.8)
        axes.plot(
            source.plane.lon,
            source.plane.lat,
            "*",
            color="white",
            markeredgecolor="k",
            markersize=11,
            zorder=4,
        )

    return draw


def _style(name: str, values: Floats, uncorrected: Sequence[str]) -> styles.Style:
    """A measure that `correct` had to leave as it was says so in its title."""
    style = (
        styles.INTENSITY
        if name == "intensity"
        else styles.motion_style(
            measure_title(name),
            (unit_of_measure(name) or "").replace("s2", "s²"),
            values,
        )
    )
    return style.titled(tr("Uncorrected {title}", title=style.heading)) if name in uncorrected else style


def _pictured(names: list[str]) -> list[str]:
    return list(dict.fromkeys([name for name in _SHOWN if name in names] + names))[: len(_SHOWN)]


def write_map(run: Run, motion: CellMotion, overlay: Overlay | None) -> tuple[Layers, Section]:
    """motion.tif and flags.tif."""
    run.earthquakes = [Earthquake.from_tags(motion.tags)]
    layers, names = Layers(run, motion.cells, **motion.tags), list(motion.measures)
    shown = {name: _style(name, motion.measures[name], motion.uncorrected) for name in _pictured(names)}
    first = next(iter(shown))
    bands = [Band(name, unit_of_measure(name) or "", values) for name, values in motion.measures.items()]
    tags = {"uncorrected": " ".join(motion.uncorrected)} if motion.uncorrected else {}
    legend = shown[first]
    if first in motion.uncorrected:  # QGIS shows the classes, but not the title
        legend = replace(legend, names=tuple(tr("{label}, uncorr.", label=label) for label in legend.labels))
    layers.write_bands("motion", bands, legend, names.index(first), **tags)
    if motion.avs30 is not None:  # for the trend of `correct`
        layers.write_bands("motion_avs30", [Band("avs30", "m/s", motion.avs30)], styles.AVS30)
    pictures = [layers.sheet.values(style, motion.measures[name], overlay) for name, style in shown.items()]
    pictures.append(layers.write_flags(motion.flags, np.ones(len(motion.cells), bool), MOTION_FLAGS))
    return layers, Section(
        tr("Maps"),
        tr(
            "motion.tif has the bands {bands}, in cells of {size}.",
            bands=", ".join(names),
            size=motion.cells.name,
        ),
        pictures,
    )


def write_sigmas(layers: Layers, sigmas: dict[str, Floats], shown: str) -> Picture:
    """A model's motion_sigma.tif, styled for the measure that is `shown`."""
    style = replace(styles.MOTION_SIGMA, breaks=_MODEL_SIGMAS).titled(
        tr("Sigma of {measure}", measure=measure_title(shown))
    )
    bands = [Band(name, "" if name == "intensity" else "log10", values) for name, values in sigmas.items()]
    layers.write_bands("motion_sigma", bands, style, list(sigmas).index(shown))
    return layers.sheet.values(style, sigmas[shown])


class MotionMap(CellMotion):
    """A map that can write itself."""

    def write(self, run: Run, overlay: Overlay | None) -> tuple[Layers, Section]:
        return write_map(run, self, overlay)


def write_sites(
    run: Run, sites: pd.DataFrame, overlay: Overlay | None, mapped: bool, uncorrected: Sequence[str] = ()
) -> Section:
    """motion.csv. Without a raster, the sites are drawn as maps."""
    sites = with_class(sites)
    run.write_table("motion.csv", sites)
    names = (
        []
        if mapped or sites["lon"].isna().all()
        else _pictured([name for name in sites if unit_of_measure(name) is not None])[:2]
    )
    lon, lat = sites["lon"].to_numpy(), sites["lat"].to_numpy()
    pictures = [
        point_map(
            _style(name, sites[name].to_numpy(), uncorrected), lon, lat, sites[name].to_numpy(), overlay
        )
        for name in names
    ]
    return Section(
        tr("Sites"), tr("Acceleration is in cm/s², and velocity in cm/s."), pictures, in_words(sites)
    )
