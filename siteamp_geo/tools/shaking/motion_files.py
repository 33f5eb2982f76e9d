"""The places that `shake` and `scenario` compute, and the folder that they and `correct` write."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.io.gis.raster_output import Band
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.shaking.ground_rasters import read_avs30_at, read_avs30_cells
from siteamp_geo.report import styles
from siteamp_geo.report.maps import Overlay, point_map
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product
from siteamp_geo.runtime.layers import Layers
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.intensity import with_class
from siteamp_geo.shaking.measures import MOTION_FLAGS, MotionFlag, period_of, unit_of_measure
from siteamp_geo.shaking.source import Source
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Bounds, Cells
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.model import column

SourceFile = Annotated[
    Path,
    About(
        "Source: a TOML source file, a ShakeMap rupture JSON, or a SRCMOD .fsp file",
        accepts=("file",),
    ),
]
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
NAMESAKE = 2.0  # km: how far apart two things of one name may lie, and still be taken as one place
_SHOWN = ("pgv", "intensity", "pga", "sa_0.3", "sa_1", "sa_3")


def read_cells(run: Run, avs30: Path, cell: str | None, bbox: Bounds | None) -> tuple[Cells, Floats]:
    return read_avs30_cells(avs30, meshcode.SPLITS[cell] if cell else None, bbox, run)


def read_places(run: Run, sites: Path) -> pd.DataFrame:
    table = read_sites(sites, run)
    return table[["site", "lon", "lat"]].assign(avs30=column(table, "avs30"))


def with_raster_avs30(run: Run, sites: pd.DataFrame, avs30: Path | None) -> pd.DataFrame:
    """Sites with the raster's AVS30 where they have none."""
    values = sites["avs30"].to_numpy(float).copy()
    if avs30 and (missing := np.isnan(values)).any():
        lon, lat = sites[["lon", "lat"]].to_numpy(float)[missing].T
        values[missing] = read_avs30_at(avs30, lon, lat, run)
    return sites.assign(avs30=values)


def with_status(run: Run, sites: pd.DataFrame, mapped: bool) -> pd.DataFrame:
    """Sites with a `status` that says why one cannot be computed. Unless there is a map, one must be left."""
    status = np.select([sites["lon"].isna(), sites["avs30"].isna()], ["no_position", "no_avs30"], "")
    run.leave_out("Sites", len(sites), sites.assign(item="motion", reason=status)[status != ""])
    if (status != "").all() and not mapped:
        raise InputError("No site has both a position and an AVS30. Add an avs30 column, or give --avs30.")
    return sites.assign(status=status)


def status_words(flags: Ints) -> list[str]:
    return [
        ";".join(str(bit.name).lower() for bit in MotionFlag if int(value) & bit) or "ok" for value in flags
    ]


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
    period = period_of(name)
    style = (
        styles.INTENSITY
        if name == "intensity"
        else styles.motion_style(
            name.upper() if period is None else f"Sa at {period:g} s",
            (unit_of_measure(name) or "").replace("s2", "s²"),
            values,
        )
    )
    return style.titled(f"Uncorrected {style.title}") if name in uncorrected else style


def _pictured(names: list[str]) -> list[str]:
    return list(dict.fromkeys([name for name in _SHOWN if name in names] + names))[: len(_SHOWN)]


@dataclass
class MotionMap:
    """Measures by name for each cell, with `MotionFlag` bits."""

    cells: Cells
    measures: dict[str, Floats]
    flags: Ints
    tags: dict[str, str] = field(default_factory=dict)
    uncorrected: Sequence[str] = ()

    def write(self, run: Run, overlay: Overlay | None) -> tuple[Layers, Section]:
        layers, names = Layers(run, self.cells, **self.tags), list(self.measures)
        shown = {name: _style(name, self.measures[name], self.uncorrected) for name in _pictured(names)}
        first = next(iter(shown))
        bands = [Band(name, unit_of_measure(name) or "", values) for name, values in self.measures.items()]
        tags = {"uncorrected": " ".join(self.uncorrected)} if self.uncorrected else {}
        legend = shown[first]
        if first in self.uncorrected:  # QGIS shows the classes, but not the title
            legend = replace(legend, names=tuple(f"{label}, uncorr." for label in legend.labels))
        layers.write_bands("motion", bands, legend, names.index(first), **tags)
        pictures = [layers.sheet.values(style, self.measures[name], overlay) for name, style in shown.items()]
        pictures.append(layers.write_flags(self.flags, np.ones(len(self.cells), bool), MOTION_FLAGS))
        return layers, Section(
            "Maps", f"motion.tif has the bands {', '.join(names)}, in cells of {self.cells.name}.", pictures
        )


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
    return Section("Sites", "Acceleration is in cm/s², and velocity in cm/s.", pictures, sites)


def site_table(sites: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """All sites, with the `columns` of those that were computed."""
    done = pd.DataFrame(columns, sites.index[sites["status"] == ""])
    table = sites[["site", "lon", "lat"]].join(done).assign(avs30=sites["avs30"], status=sites["status"])
    table.loc[done.index, "status"] = status_words(done["flags"].to_numpy())
    return table.astype({"flags": "Int64"})
