from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.archives import list_files
from siteamp_geo.io.gis.rasters import is_raster
from siteamp_geo.io.zoning.geography import Elevations, read_regions, read_rivers
from siteamp_geo.io.zoning.landform_codes import ORIGINS
from siteamp_geo.io.zoning.landform_sources import read_landforms
from siteamp_geo.io.zoning.meshes import fill_regions, regions_of
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Bounds, Cells, padded, regrid_mean
from siteamp_geo.spatial.regions import are_published, region_at
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.landforms import LANDFORMS, WATER, Crosswalk

_COLUMNS = [
    "mesh",
    "landform",
    "elevation",
    "river_distance",
    "region",
    "slope",
    "relief",
    "avs30",
    "avs30_sigma",
    "landform_code",
    "scheme",
]
_TERRAIN_REACH = 4  # km
_LOWEST_LAND = -10  # m; Japan's lowest polders lie at about −5 m
_RIVERS_FAR, _RIVERS_ELSEWHERE = 20, 100  # km from the mesh: worth a warning, and taken for a mistake


def _add_land(
    run: Run, cells: Cells, frame: pd.DataFrame, heights: Elevations, bbox: Bounds | None
) -> tuple[Cells, pd.DataFrame]:
    """The mesh with the cells that have an elevation but no class."""
    covered = heights.land(cells.split, bbox or cells.frame.bounds)
    new = covered[cells.find(covered) < 0]
    height = heights.mean(new)
    if (sea := (height == 0) | (height < _LOWEST_LAND)).any():
        run.note(f"--all-land: {sea.sum():,} cells at exactly 0 m, or below {_LOWEST_LAND} m, count as sea.")
        new = new[~sea]
    frame = frame.reindex(range(len(cells) + len(new)))
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.set_categories(frame[name].cat.categories.union([""])).fillna("")
    return Cells.from_keys(np.concatenate([cells.keys, new.keys]), cells.split), frame


def _read_elevations(run: Run, paths: list[Path]) -> Elevations:
    """The files named, and those in folders that may hold elevations."""
    files = [
        file
        for file, named in list_files(paths)
        if named or is_raster(file) or file.suffix.lower() in (".csv", ".shp", ".zip")
    ]
    return Elevations.read(files, run)


def _add_terrain(run: Run, cells: Cells, frame: pd.DataFrame, heights: Elevations) -> None:
    own = frame["elevation"].to_numpy() if "elevation" in frame else np.full(len(cells), np.nan)
    elevation = heights.mean(cells)
    if heights.sources and np.isnan(elevation).all():
        raise InputError("--elevation covers no cell of the mesh. Check its extent and CRS.")
    elevation = np.where(np.isnan(elevation), own, elevation)
    frame["elevation"] = elevation.astype(np.float32).round(2)
    if np.isnan(elevation).all():
        run.warn(
            "The mesh has no elevations. Classes whose AVS30 depends on elevation will get no value; give --elevation."
        )
    elif heights.sources or "slope" not in frame:
        from siteamp_geo.spatial.terrain import surroundings, terrain

        around = surroundings(cells)
        coarse = heights.mean(around)
        coarse = np.where(np.isnan(coarse), regrid_mean(cells, elevation, around), coarse)
        slope, relief = terrain(cells, around, coarse)
        frame["slope"] = slope.astype(np.float32).round(6)
        frame["relief"] = relief.astype(np.float32).round(1)


def _add_rivers(run: Run, cells: Cells, frame: pd.DataFrame, rivers: list[Path] | None) -> None:
    if rivers:
        from siteamp_geo.spatial.rivers import river_distance

        frame["river_distance"] = river_distance(cells, read_rivers(rivers, run)).astype(np.float32).round(3)
        nearest = frame["river_distance"].min()
        remark = f"--rivers: the nearest river is {nearest:,.0f} km from the mesh. Check the layer's extent and CRS"
        if nearest > _RIVERS_ELSEWHERE:
            raise InputError(f"{remark}, or leave it out.")
        if nearest > _RIVERS_FAR:
            run.warn(f"{remark}.")
    elif "river_distance" not in frame or frame["river_distance"].isna().all():
        frame["river_distance"] = np.float32(np.nan)
        run.note("No rivers were given: deltas will count as within 0.5 km of a river, the softer case.")


def _classify(run: Run, cells: Cells, frame: pd.DataFrame, crosswalk: Crosswalk) -> None:
    codes, region = frame["landform_code"].array, frame["region"].array
    if are_published(rule.region for rule in crosswalk.rules) and not are_published(region.categories):
        region = region_at(*cells.centres())
    frame["landform"] = crosswalk.classify(codes, frame["elevation"].to_numpy(), region)
    frame["scheme"] = pd.Categorical.from_codes(np.zeros(len(frame), np.int8), [crosswalk.name])
    for assumption in crosswalk.assumptions(list(codes.categories)):
        run.note(assumption)
    by_height = codes.isin([rule.code for rule in crosswalk.rules if rule.needs_elevation])
    if count := np.count_nonzero(by_height & frame["elevation"].isna()):
        run.warn(f"The class of {count:,} cells depends on an elevation that they lack, and may be wrong.")


def _restore_origins(frame: pd.DataFrame) -> None:
    """Cells of an earlier mesh keep the code and the scheme that it gave them."""
    for name, earlier in ORIGINS.items():
        if earlier in frame:
            labels = frame[name].cat.categories.union(frame[earlier].cat.categories)
            old, new = (frame[column].cat.set_categories(labels) for column in (earlier, name))
            frame[name] = old.where(old != "", new)


def _note_classes(run: Run, cells: Cells, frame: pd.DataFrame, crosswalk: Crosswalk) -> None:
    counts = frame["landform"].value_counts()
    counts = counts[counts > 0]
    listed = ", ".join(f"{name or 'no class'} {count:,}" for name, count in counts.items())
    run.note(f"Cells of {cells.name}: {len(cells):,}. {listed}.")
    meant = {"", *(rule.code for rule in crosswalk.rules if not rule.landform)}
    if unmatched := [c for c in frame["landform_code"][frame["landform"] == ""].unique() if c not in meant]:
        run.warn(f"Some cells of the code {some(unmatched)} fit no row of the crosswalk, and have no class.")
    if own := [name for name in counts.index if name and name not in LANDFORMS]:
        run.warn(
            f"The published models do not know the class {some(own)}; only a model of your own (`siteamp fit`) can map it."
        )
    bare = (frame["elevation"].isna() & (frame["landform"] != WATER)).sum()
    if bare and frame["elevation"].notna().any():
        run.warn(f"{bare:,} land cells have no elevation; a second --elevation can fill the gaps.")


@tool(
    "Landform mesh",
)
def mesh(
    run: Run,
    landform: o.Landform,
    *,
    output: o.OutputTable,
    scheme: o.Scheme = None,
    field: o.LandformField = None,
    elevation: o.Elevation = None,
    rivers: o.Rivers = None,
    cell: o.Cell = None,
    bbox: o.Bbox = None,
    regions: Annotated[
        Path | None,
        About(
            "Regions: polygons of prefectures, or of your own districts; by default built-in dividing lines",
            accepts=("vector",),
            advanced=True,
        ),
    ] = None,
    region_field: Annotated[
        str | None,
        About(
            "Region field: the column that names them",
            kind="field",
            parent="regions",
            advanced=True,
        ),
    ] = None,
    all_land: Annotated[
        bool,
        About(
            "All land: also keep cells that have an elevation but no class, for `map --fill slope`",
            advanced=True,
        ),
    ] = False,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Build the mesh of landform classes, elevations, river distances and regions.

    The source is a table keyed by mesh code (J-SHIS files as downloaded), polygons, where the largest area
    wins, or a raster; it may come in several files, archives or folders. A crosswalk turns its codes into the
    13 classes of Fujimoto & Midorikawa (2003).
    """
    if all_land and not elevation:
        raise InputError("--all-land needs --elevation, which tells land from sea.")
    progress.advance("Reading landforms", 0)
    # A table's own elevations beyond the box give the slope and relief at its rim.
    wider = padded(bbox, _TERRAIN_REACH) if bbox and not all(map(is_raster, landform)) else bbox
    source = read_landforms(landform, scheme, field, cell, wider, run)
    cells, frame = source.cells, source.frame
    progress.advance("Reading elevations", 0.3)
    heights = _read_elevations(run, elevation or [])
    if all_land:
        cells, frame = _add_land(run, cells, frame, heights, bbox)
    _add_terrain(run, cells, frame, heights)
    if bbox:
        if not (inside := cells.within(bbox)).any():
            name = some((path.name for path in landform), 3)
            raise InputError(f"{name}: has no cell inside --bbox (west, south, east, north).")
        cells, frame = cells[inside], frame[inside].reset_index(drop=True)
        frame["landform_code"] = frame["landform_code"].cat.remove_unused_categories()
    progress.advance("Measuring river distances", 0.5)
    _add_rivers(run, cells, frame, rivers)
    given = read_regions(regions, region_field, cells, run) if regions else None
    if given is None and (name := next((name for name in ("region", "prefecture") if name in frame), None)):
        given = regions_of(frame[name], name == "prefecture")
    frame["region"] = fill_regions(given, cells)
    _classify(run, cells, frame, source.crosswalk)
    _note_classes(run, cells, frame, source.crosswalk)
    _restore_origins(frame)
    progress.advance("Writing the mesh", 0.8)
    frame["mesh"] = cells.codes
    run.write_table(output.name, frame[[name for name in _COLUMNS if name in frame]])
