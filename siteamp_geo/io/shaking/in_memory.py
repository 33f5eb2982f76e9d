"""A georeferenced array, opened as a raster without a file."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import rioxarray.exceptions
import xarray as xr
from pyproj import CRS
from rasterio.io import MemoryFile

from siteamp_geo.errors import InputError
from siteamp_geo.io.gis.raster_contents import check_content
from siteamp_geo.io.gis.rasters import Raster
from siteamp_geo.language import tr


def _one_band(array: xr.DataArray, name: str) -> xr.DataArray:
    """The array as rows and columns."""
    try:
        plane = (array.rio.y_dim, array.rio.x_dim)
    except rioxarray.exceptions.RioXarrayError:
        raise InputError(
            tr("{name}: has no x and y dimensions. Name them with rio.set_spatial_dims.", name=name)
        ) from None
    others = [dimension for dimension in array.dims if dimension not in plane]
    if not array.size or any(array.sizes[dimension] > 1 for dimension in others):
        raise InputError(tr("{name}: must hold one band of values. Select it with sel or isel.", name=name))
    for steps in (np.diff(array[axis]) for axis in plane if array.sizes[axis] > 2):
        if np.ptp(steps) > 0.05 * abs(steps).max():
            raise InputError(
                tr("{name}: its pixels are not evenly spaced. Resample it to a regular grid.", name=name)
            )
    return array.squeeze(others).transpose(*plane)


@contextmanager
def array_raster(
    array: xr.DataArray, name: str, holding: str | None = None, *, factor: float = 1.0
) -> Iterator[Raster]:
    """As `open_raster`. The array's CRS, nodata, scale and offset are those that rioxarray keeps.

    What is read from it is multiplied by `factor`, which converts its unit.
    """
    band = _one_band(array, name)
    if array.rio.crs is None:
        raise InputError(tr("{name}: has no CRS. Set one with rio.write_crs.", name=name))
    values = band.to_numpy().astype(float)
    values[values == array.rio.nodata] = np.nan
    values = values * array.attrs.get("scale_factor", 1) + array.attrs.get("add_offset", 0)
    layout = {
        "height": values.shape[0],
        "width": values.shape[1],
        "crs": array.rio.crs,
        "transform": array.rio.transform(recalc=True),
    }
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", count=1, dtype="float64", nodata=np.nan, **layout) as dataset:
            dataset.write(values, 1)
            dataset.scales = (factor,)
            dataset.set_band_description(1, str(array.name or array.attrs.get("long_name", "")))
            dataset.update_tags(holds=array.attrs.get("holds", ""))
        with memory.open() as dataset:
            if holding:
                check_content(dataset, holding, name)
            yield Raster.of(name, dataset, CRS.from_wkt(dataset.crs.to_wkt()))
