"""A world shaped like Japan: real boundaries, landforms, heights and rivers, all coarse. The rest is made up."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from scipy import ndimage

from stand_in.world import World


class _Grid:
    def __init__(self, path):
        with rasterio.open(path) as raster:
            self.values, self.inverse, self.nodata = raster.read(1), ~raster.transform, raster.nodata

    def _place(self, lon, lat):
        return [self.inverse.e * lat + self.inverse.f - 0.5, self.inverse.a * lon + self.inverse.c - 0.5]

    def nearest(self, lon, lat):
        return ndimage.map_coordinates(self.values, self._place(lon, lat), order=0, cval=self.nodata)

    def smooth(self, lon, lat):
        """Bilinear among the pixels that have a value; NaN if none near has."""
        row, column = self._place(lon, lat)
        total, weight = np.zeros(np.shape(lon)), np.zeros(np.shape(lon))
        for r in (np.floor(row), np.floor(row) + 1):
            for c in (np.floor(column), np.floor(column) + 1):
                value = ndimage.map_coordinates(self.values, [r, c], order=0, cval=self.nodata)
                share = (1 - np.abs(row - r)) * (1 - np.abs(column - c)) * (value != self.nodata)
                total, weight = total + share * value, weight + share
        return total / np.where(weight > 0, weight, np.nan)


class Japan(World):
    def __init__(self, shared=None, public=None):
        super().__init__()
        beside = Path(__file__).resolve().parents[3] / "shared" / "data"
        self.shared = Path(shared or os.environ.get("SITEAMP_SHARED_DATA", beside))
        gis = self.shared / "gis"
        names = Path(public or os.environ.get("SITEAMP_TEST_DATA", "absent")) / "services" / "muni.js"
        self.muni_js = names.read_bytes() if names.is_file() else None
        rows = gpd.read_file(gis / "municipalities.topojson")
        rows = rows[rows.geometry.notna() & ~rows.is_empty]
        group = rows["N03_003"].fillna("")
        labels = {
            "code": rows["N03_007"].fillna(""),
            "prefecture": rows["N03_001"],
            "county": group.where(~group.str.endswith("市"), ""),
            "city": group.where(group.str.endswith("市"), ""),
            "name": rows["N03_004"].fillna(""),
        }
        shapes = shapely.make_valid(rows.geometry.to_numpy(), method="structure", keep_collapsed=False)
        self.towns = gpd.GeoDataFrame(labels, geometry=shapes, crs="EPSG:6668")
        lines = gpd.read_file(gis / "rivers.geojson").geometry.to_numpy()
        self.rivers = gpd.GeoDataFrame({"W05_003": ["1"] * len(lines)}, geometry=lines, crs="EPSG:6668")
        self._landforms = _Grid(gis / "landform_250m.tif")
        self._heights = [_Grid(gis / f"elevation_{name}.tif") for name in ("kanto_250m", "japan_1km")]

    def height(self, lon, lat):
        fine, coarse = (grid.smooth(lon, lat) for grid in self._heights)
        height = np.nan_to_num(np.where(np.isnan(fine), coarse, fine), nan=3)
        return np.where(self.on_land(lon, lat, 0.0003), height, np.nan)

    def detailed(self, lon, lat):
        return self._landforms.nearest(lon, lat)

    def artificial(self, lon, lat):
        filled = np.isin(self.detailed(lon, lat), (10904, 5010301)) | (
            np.hypot(lon - 139.82, lat - 35.67) < 0.01
        )
        return np.where(filled, 11014, 0)
