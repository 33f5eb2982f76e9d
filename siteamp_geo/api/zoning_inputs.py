"""Tables and rasters in memory, put through the checks that files get."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
import xarray as xr

from siteamp_geo.arrays import Floats, Labels
from siteamp_geo.errors import InputError
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import MISSING_NUMBERS
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import check_range
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.shaking.in_memory import array_raster
from siteamp_geo.io.sheets.schema import Schema, load_schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.io.tables.labels import class_label
from siteamp_geo.io.tables.reader import table_of
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.geography import _FIRST_CLASS, _RIVERS
from siteamp_geo.io.zoning.landform_codes import crosswalk_for, labels_of, stated_scheme, with_edits
from siteamp_geo.io.zoning.landform_sources import Landforms, _from_table, _in_order, _reject_unknown
from siteamp_geo.io.zoning.mesh_labels import own_regions
from siteamp_geo.io.zoning.meshes import fill_regions, keyed_cells, relabel
from siteamp_geo.language import mark, tr
from siteamp_geo.spatial.cells import Cells

_ELEVATION = mark("an elevation in m")
_DEEPEST = -9990  # m; anything lower is a mark for no data, which a mean would hide


def _arrow(values: pd.Series) -> pa.ChunkedArray:
    if values.dtype == object:  # it may mix numbers and text
        values = values.astype("string")
    array = pa.array(values, from_pandas=True)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def checked_table(
    frame: pd.DataFrame, name: str, schema: str | Schema, intake: Intake, *, drawn: bool = False
) -> Table:
    """`frame` as the reader would give its file, with rows counted from 1. Only if `drawn` does its geometry count."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError(tr("{name}: must be a DataFrame or GeoDataFrame with at least one row.", name=name))
    geometry = getattr(frame, "active_geometry_name", None)
    crs = frame.crs if geometry else None
    if drawn and geometry and crs is None:
        raise InputError(tr("{name}: has no CRS. Set one with set_crs.", name=name))
    columns = [(str(header), values) for header, values in frame.items() if values.dtype != "geometry"]
    sheet = Sheet(
        "DataFrame",
        headers=[header for header, _ in columns],
        columns={number: _arrow(values) for number, (_, values) in enumerate(columns)},
        rows=np.arange(1, len(frame) + 1),
        geometry=frame.geometry.to_numpy() if drawn and geometry else np.full(len(frame), None),
        crs=crs,
    )
    return table_of(sheet, name, load_schema(schema) if isinstance(schema, str) else schema, intake)


def checked_sites(sites: pd.DataFrame, intake: Intake, *needed: str, located: bool = True) -> pd.DataFrame:
    """Sites that have one of the `needed` columns, with `lon` and `lat`. Unnamed ones are called by their index."""
    table = checked_table(sites, "sites", "sites", intake, drawn=True)
    if located:
        table.need_column("lon")
    table.need_column(*needed)
    if "chosen" in table:
        raise InputError(
            tr(
                "{name}: lists every boundary. Keep the rows where chosen is true, and drop that column.",
                name="sites",
            )
        )
    if "site" not in table:
        table.frame.insert(0, "site", pd.Categorical(sites.index.map(str)))
    table.need_values("site")
    return table.plain()


def checked_mesh(mesh: pd.DataFrame, intake: Intake, needed: str) -> tuple[Cells, pd.DataFrame]:
    """The cells of a mesh that has the column `needed`, and its other columns."""
    table = checked_table(mesh, "mesh", "mesh", intake)
    table.need_column(needed)
    cells, frame = keyed_cells(table)
    if "landform" in frame:
        frame["landform"] = relabel(frame["landform"], [*map(class_label, frame["landform"].cat.categories)])
        frame["region"] = (
            fill_regions(frame["region"], cells) if "region" in frame else own_regions(cells, frame)
        )
    return cells, frame


def checked_landforms(
    codes: pd.DataFrame, scheme: str | None, field: str | None, intake: Intake
) -> Landforms:
    """A table of mesh codes and landform codes, with the crosswalk of its scheme."""
    table = checked_table(codes, "table", load_schema("mesh").naming("landform_code", field), intake)
    table.need_column("mesh")
    scheme = stated_scheme([table], scheme, field)
    crosswalk = with_edits(crosswalk_for(scheme, _in_order(labels_of(table)), table.name, intake), [table])
    _reject_unknown(table, crosswalk)
    _, cells, frame = _from_table(table)
    return Landforms(cells, frame, crosswalk)


def checked_rivers(rivers: gpd.GeoDataFrame, intake: Intake) -> Labels:
    """River lines or areas in degrees. Of 国土数値情報's W05, only the first-class rivers count."""
    if isinstance(rivers, gpd.GeoSeries):
        rivers = rivers.to_frame()
    table = checked_table(rivers, "rivers", _RIVERS, intake, drawn=True)
    shapes = geometry_in_degrees(table.sheet, table.name, intake)
    if not (used := shapely.length(shapes) > 0).any():
        raise InputError(tr("{name}: has no lines. Give a layer of rivers.", name=table.name))
    if (major := used & table.texts("W05_003").isin(_FIRST_CLASS).to_numpy()).any():
        used = major
    intake.count(tr("Rivers of {name}", name=table.name), len(shapes), used.sum())
    return shapes[used]


def _mean_elevation(grid: xr.DataArray, cells: Cells) -> Floats:
    name = "elevation"
    if not isinstance(grid, xr.DataArray):
        raise InputError(
            tr("{name}: must be a DataArray of one band with a CRS. Set one with rio.write_crs.", name=name)
        )
    unit = str(grid.attrs.get("units") or "m")
    known = units.unit_of(unit)
    if known is None or (factor := units.factor(known, "m")) is None:
        raise InputError(tr("{name}: its unit {unit!r} is no length. Give metres.", name=name, unit=unit))
    values = grid.to_numpy()
    marked = grid.copy(data=np.where(np.isin(values, MISSING_NUMBERS), np.nan, values))
    with array_raster(marked, name, "elevation") as raster:
        check_range(raster.dataset.read(1), _DEEPEST, np.inf, _ELEVATION, name)
        return check_range(factor * raster.sample(cells), -500, 9000, _ELEVATION, name)


def mean_elevations(grids: list[xr.DataArray], cells: Cells) -> Floats:
    """Mean elevation in m of each cell, from the first of the georeferenced grids that has it."""
    result = np.full(len(cells), np.nan)
    for grid in grids:
        if len(missing := np.flatnonzero(np.isnan(result))):
            result[missing] = _mean_elevation(grid, cells[missing])
    return result
