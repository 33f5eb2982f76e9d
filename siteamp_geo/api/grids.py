"""Mesh cells as georeferenced xarray objects, and points as GeoDataFrames; and back."""

from collections.abc import Mapping
from typing import Any, TypeVar
from warnings import warn

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (gives xarray objects their .rio)
import xarray as xr

from siteamp_geo.errors import InputError, SiteampWarning
from siteamp_geo.io.gis.raster_output import CRS, Band, check_grid, transform_of
from siteamp_geo.io.tables.output import points_of
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.datum import to_degrees

Result = TypeVar("Result", xr.Dataset, pd.DataFrame)
NO_FLAGS = 0xFFFF


def as_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """A table with `lon` and `lat`, as points."""
    return gpd.GeoDataFrame(table, geometry=points_of(table), crs=CRS)


def as_table(points: gpd.GeoDataFrame) -> pd.DataFrame:
    """Points in any CRS, as a table with `lon` and `lat` in JGD2011."""
    if getattr(points, "crs", None) is None:
        raise InputError(tr("The sites have no CRS. Set one with set_crs."))
    lon, lat = to_degrees(points.geometry.x.to_numpy(), points.geometry.y.to_numpy(), points.crs)
    return pd.DataFrame(points).drop(columns=points.geometry.name).assign(lon=lon, lat=lat)


def as_dataset(cells: Cells, bands: list[Band], attributes: Mapping[str, Any] | None = None) -> xr.Dataset:
    """A variable for each band, north up, on the rectangle around `cells`. No data is NaN, or 65535 in flags."""
    frame = cells.frame
    check_grid(frame, tr("The mesh"))
    grid, place = transform_of(frame), frame.pixels_of(cells)
    variables = {}
    for band in bands:
        flags = band.values.dtype == np.uint16
        empty = np.uint16(NO_FLAGS) if flags else np.float32(np.nan)
        pixels = np.full((frame.height, frame.width), empty)
        pixels[place] = band.values
        variables[band.name] = (
            ("y", "x"),
            pixels,
            {"long_name": band.name, "units": band.unit or "1", "_FillValue": empty},
        )
    coordinates = {
        "y": grid.f + grid.e * (np.arange(frame.height) + 0.5),
        "x": grid.c + grid.a * (np.arange(frame.width) + 0.5),
    }
    dataset = xr.Dataset(variables, coordinates, dict(attributes or {}))
    return dataset.rio.write_crs(CRS).rio.write_transform(grid).rio.write_coordinate_system()


def with_remarks(result: Result, remarks: Remarks) -> Result:
    """Issue the warnings, and put all remarks in `result.attrs`, as `notes` and `warnings`."""
    for text in remarks.warnings:
        warn(text, SiteampWarning, stacklevel=3)
    result.attrs.update(notes=[*map(str, remarks.counts), *remarks.notes], warnings=list(remarks.warnings))
    return result
