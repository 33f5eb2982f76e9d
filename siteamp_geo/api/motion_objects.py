"""Ground and motion as the library takes and returns them: xarray objects, and GeoDataFrames of sites."""

from collections.abc import Iterable, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from siteamp_geo.api.grids import as_dataset, as_points
from siteamp_geo.api.zoning_inputs import checked_table
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.raster_output import Band
from siteamp_geo.io.shaking.ground_rasters import avs30_cells
from siteamp_geo.io.shaking.in_memory import array_raster
from siteamp_geo.io.shaking.motions import residuals_in
from siteamp_geo.io.sheets.schema import Schema
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr
from siteamp_geo.shaking.intensity import with_class
from siteamp_geo.shaking.measures import measures_in, unit_of_measure
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.meshcode import SPLITS
from siteamp_geo.zoning.model import column


def points_table(points: pd.DataFrame, name: str, schema: str | Schema, intake: Intake) -> Table:
    """Places, checked as a file of that schema is. `name` is the argument's, for messages."""
    table = checked_table(points, name, schema, intake, drawn=True)
    table.need_column("lon")
    return table


def named_sites(table: Table, index: pd.Index) -> tuple[pd.DataFrame, pd.Index]:
    """The table's rows, and their labels in `index`, which stand in for the names that they lack."""
    labels = index[table.sheet.rows - 1]
    table.frame["site"] = table.texts("site").where(table.texts("site") != "", list(map(str, labels)))
    return table.plain(), labels


def ground_sites(ground: pd.DataFrame, intake: Intake) -> tuple[pd.DataFrame, pd.Index]:
    sites, labels = named_sites(points_table(ground, "ground", "sites", intake), ground.index)
    return sites[["site", "lon", "lat"]].assign(avs30=column(sites, "avs30")), labels


def ground_cells(ground: xr.DataArray | xr.Dataset, cell: str | None) -> tuple[Cells, Floats]:
    if isinstance(ground, xr.Dataset):
        names = ["avs30"] if "avs30" in ground else list(ground.data_vars)
        if len(names) != 1:
            raise InputError(
                tr("{name}: has no variable avs30. Give the one that holds AVS30.", name="ground")
            )
        ground = ground[names[0]]
    with array_raster(ground, "ground", "avs30") as raster:
        return avs30_cells(raster, SPLITS[cell] if cell else None, None)


def cell_motion(motion: xr.Dataset) -> CellMotion:
    """A copy of the measures and flags of `motion`, on mesh cells."""
    if not (names := measures_in(map(str, motion.data_vars))):
        raise InputError(tr("{name}: has no variable named pga, pgv, intensity or sa_*.", name="motion"))
    with array_raster(motion[names[0]], "motion") as raster:
        cells = raster.cells(raster.split)[0]
    if not len(cells):
        raise InputError(tr("{name}: has no value on the Japanese mesh.", name="motion"))
    values = {}
    for name in (*names, *({"flags", "avs30"} & set(motion.data_vars))):
        with array_raster(motion[name], "motion") as raster:
            values[name] = raster.sample(cells).astype(np.float32)
    flags = np.nan_to_num(values.pop("flags", np.zeros(len(cells)))).astype(np.uint16)
    tags = {key: motion.attrs[key] for key in ("model", "spectrum", "earthquake") if key in motion.attrs}
    avs30 = values.pop("avs30", None)
    return CellMotion(
        cells, values, flags, tags, avs30=avs30 if avs30 is None else np.where(avs30 > 0, avs30, np.nan)
    )


def earlier_residuals(
    given: pd.DataFrame | Iterable[pd.DataFrame], intake: Intake
) -> dict[str, pd.DataFrame]:
    """The `residuals` of earlier corrections, checked as their files are."""
    tables = [given] if isinstance(given, pd.DataFrame) else given
    named = {f"station_terms[{number}]": table for number, table in enumerate(tables)}
    return {
        name: residuals_in(points_table(table, name, "station_residuals", intake))
        for name, table in named.items()
    }


def motion_dataset(motion: CellMotion, *extras: Band) -> xr.Dataset:
    bands = [Band(name, unit_of_measure(name) or "", values) for name, values in motion.measures.items()]
    tags: Mapping[str, str] = {"uncorrected": " ".join(motion.uncorrected)} if motion.uncorrected else {}
    flags = Band("flags", "", motion.flags.astype(np.uint16))
    ground = [] if motion.avs30 is None else [Band("avs30", "m/s", motion.avs30)]
    dataset = as_dataset(motion.cells, [*bands, *extras, flags, *ground], {**motion.tags, **tags})
    for name in motion.measures:  # a variable that is taken out still says how it was made
        dataset[name].attrs.update(motion.tags)
    return dataset


def motion_points(table: pd.DataFrame, labels: pd.Index) -> gpd.GeoDataFrame:
    return as_points(with_class(table).set_axis(labels))
