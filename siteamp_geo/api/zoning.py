"""The library's small public face, on GeoDataFrames and arrays. Import these from `siteamp_geo`.

Geometry is in JGD2011 degrees (EPSG:6668). Bad input raises `InputError`. For files, reports and every
option, call the commands in `siteamp_geo.tools`.
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from siteamp_geo.errors import InputError
from siteamp_geo.ground import avs30 as logs
from siteamp_geo.ground.profile import Profile
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs import profiles
from siteamp_geo.io.tables.output import points_of
from siteamp_geo.io.zoning import meshes
from siteamp_geo.io.zoning.models import read_model
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.datum import to_degrees
from siteamp_geo.spatial.regions import region_at
from siteamp_geo.zoning import joining
from siteamp_geo.zoning.amplification import arv, arv_sigma
from siteamp_geo.zoning.landforms import WATER
from siteamp_geo.zoning.model import flag_held_arv
from siteamp_geo.zoning.site_values import site_values

File = str | PathLike[str]


def _points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=points_of(table), crs="EPSG:6668")


def _cells(mesh: pd.DataFrame) -> Cells:
    codes = mesh["mesh"].to_numpy().astype(np.int64)
    meshcode.mesh_centre(codes)  # refuses what is no code
    return Cells.from_codes(codes)


def avs30(thickness: ArrayLike, vs: ArrayLike) -> float:
    """AVS30 in m/s of layers from the surface (m, m/s; `inf` for a half-space).

    NaN if the log is too shallow under the rules of Fujimoto & Midorikawa (2003).
    """
    return logs.avs30(Profile.from_layers(thickness, vs))[0]


def read_profiles(*paths: File, crs: str | None = None) -> list[Profile]:
    """Logs from profile tables, boring XML or NIED soil files, or folders of them."""
    return profiles.read_profiles([Path(path) for path in paths], Intake(crs=crs))


def site_table(logs: Iterable[Profile], vsb: float | None = None) -> gpd.GeoDataFrame:
    """A point for each log, with avs30, vsbar, hs, f0, vsb, peak_amp and status. `vsb` is in m/s."""
    return _points(site_values(logs, vsb))


def read_mesh(path: File) -> gpd.GeoDataFrame:
    """A table from `siteamp mesh`, with a polygon for each cell."""
    cells, frame = meshes.read_mesh(Path(path), Intake(), "landform")
    frame.insert(0, "mesh", cells.codes.astype(str))
    return gpd.GeoDataFrame(frame, geometry=shapely.box(*cells.corners()), crs="EPSG:6668")


def join_sites(sites: gpd.GeoDataFrame, mesh: pd.DataFrame) -> gpd.GeoDataFrame:
    """Points in any CRS, with the columns of the cells that hold them and a `join_status`."""
    if sites.crs is None:
        raise InputError("The sites have no CRS. Set one with set_crs.")
    lon, lat = to_degrees(sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy(), sites.crs)
    cells, columns = _cells(mesh), pd.DataFrame(mesh).drop(columns=["mesh", "geometry"], errors="ignore")
    table = pd.DataFrame(sites).drop(columns=sites.geometry.name).assign(lon=lon, lat=lat)
    return _points(
        joining.join_sites(
            table, cells, columns.assign(region=meshes.fill_regions(columns.get("region"), cells))
        ).set_axis(sites.index)
    )


def estimate(
    cells: pd.DataFrame, model: File = "fm2003", relation: str = "fm2003", reference_vs: float | None = None
) -> pd.DataFrame:
    """A copy of `cells`, of the same type, with avs30, arv, their sigmas (log10) and flags.

    It needs `landform`, `elevation` (m), and `region` or `mesh`; `river_distance` (km) matters for deltas.
    `model` is "fm2003", "mm1995" or a folder from `siteamp fit`; `relation` and `reference_vs` are as in `arv`.
    """
    if "landform" not in cells or not {"region", "mesh"} & set(cells):
        raise InputError("The cells need the columns landform, and region or mesh.")
    chosen = read_model(str(model), Intake())
    placed = cells if "region" in cells else cells.assign(region=region_at(*_cells(cells).centres()))
    for landform, region in placed[["landform", "region"]].drop_duplicates().itertuples(index=False):
        if (
            landform not in ("", WATER)
            and not pd.isna(landform)
            and chosen.rows("avs30", landform, region).empty
        ):
            raise InputError(
                f"The model {chosen.name} has no row for the class {landform!r} in the region {region!r}."
            )
    result = chosen.predict(placed)
    return cells.assign(
        avs30=result.value,
        avs30_sigma=result.sigma,
        arv=arv(result.value, relation, reference_vs),
        arv_sigma=arv_sigma(result.sigma, relation),
        flags=flag_held_arv(result),
    )
