"""A mesh built in memory has the command's cells at every size, and tables in memory are read as files are."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
from helpers import cells_in, table, write_raster

import siteamp_geo as sa
from siteamp_geo import InputError, tools

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::siteamp_geo.SiteampWarning"),
]
BOX = (139.55, 35.55, 139.6, 35.6)


@pytest.fixture
def codes():
    cells = cells_in((139.5, 35.5, 139.7, 35.65))
    return pd.DataFrame({"mesh": cells.codes, "landform_code": np.array([3, 9, 10])[cells.column % 3]})


@pytest.mark.parametrize(("cell", "digits"), [("1km", 8), ("125m", 11), ("50m", 12)])
def test_a_mesh_of_any_cell_size_is_the_commands(codes, cell, digits):
    codes.to_csv("codes.csv", index=False)
    write_raster("dem.tif", 20 + np.add.outer(np.arange(100.0), np.arange(100.0) ** 1.3))
    tools.mesh("codes.csv", scheme="jshis", elevation=["dem.tif"], cell=cell, bbox=BOX, output="mesh.csv")
    grid, stored = rioxarray.open_rasterio("dem.tif").load(), table("mesh.csv")
    built = sa.build_mesh(codes, "jshis", elevation=grid, cell=cell, bbox=BOX)
    assert list(built) == [*stored, "geometry"]
    assert set(built["mesh"].str.len()) == {digits}
    for name in {"mesh", "landform", "coarse"} & set(stored):
        assert built[name].tolist() == stored[name].astype(str).tolist()
    for name in ("elevation", "slope", "relief"):
        np.testing.assert_allclose(built[name], stored[name], rtol=1e-4, err_msg=name)
    assert np.isfinite(sa.amplification_map(built)["avs30"]).sum() == len(built)


def test_an_unknown_size_and_an_empty_box_are_refused(codes):
    with pytest.raises(InputError, match="125m, 50m"):
        sa.build_mesh(codes, "jshis", cell="100m")
    with pytest.raises(InputError, match="no cell inside"):
        sa.build_mesh(codes, "jshis", bbox=(135, 34, 135.1, 34.1))


def test_rivers_without_a_first_class_one_are_warned_of(codes):
    line = shapely.LineString([(139.5, 35.52), (139.7, 35.66)])
    rivers = gpd.GeoDataFrame({"W05_003": ["3"]}, geometry=[line], crs=6668)
    with pytest.warns(sa.SiteampWarning, match="no first-class river"):
        sa.build_mesh(codes, "jshis", rivers=rivers)
