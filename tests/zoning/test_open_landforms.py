"""The mesh of a fetched folder: which source gives each cell its class, and where the credits go."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from helpers import POINT_SOURCE, cells_in, table, write

from siteamp_geo import InputError, mesh_code, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.zoning.crosswalks import read_crosswalk
from siteamp_geo.zoning.landform_mesh import Geography
from siteamp_geo.zoning.open_landforms import SCHEMES, OpenLandforms, Polygons, Table, open_mesh

pytestmark = pytest.mark.usefixtures("here")
ROW = cells_in((139.5, 35.5, 139.5 + 20 / 320, 35.5 + 1 / 480))  # twenty cells from west to east


def strips(*parts):
    """Polygons of (first cell, last cell + 1, code), which may be fractions."""
    shapes = [shapely.box(139.5 + start / 320, 35.4, 139.5 + end / 320, 35.6) for start, end, _ in parts]
    return Polygons(np.array(shapes), pd.Categorical([code for *_, code in parts]))


def test_each_cell_takes_the_finest_source_that_has_its_land():
    data = OpenLandforms(
        polygons={
            "gsi_detailed": strips((0, 1.2, "10503"), (1.2, 4, "10901"), (4, 4.2, "10501"), (8, 9, "10909")),
            "gsi_artificial": strips((0, 1, "11006"), (3, 4, "11007")),
            "gsi_regional": strips((0, 10, "51"), (10, 11, "71")),
        },
        jshis=Table(
            ROW[np.array([0, 4, 5, 6, 8, 10])],
            pd.Categorical(["3", "9", "0", "23", "13", "24"]),
            np.full(6, 200.0),
        ),
        crosswalks={name: read_crosswalk(name, Intake()) for name in SCHEMES.values()},
    )
    built = open_mesh(ROW, np.ones(20), data, Geography(elevation=lambda cells: np.full(len(cells), 30.0)))
    rows = built.frame[["landform", "landform_source", "coarse"]].to_numpy().tolist()
    assert rows[:12] == [
        ["natural_levee", "gsi_detailed", ""],  # under its fill, and before J-SHIS
        ["natural_levee", "gsi_detailed", ""],  # a river's bank
        ["water", "gsi_detailed", ""],
        ["reclaimed", "gsi_artificial", ""],  # where the natural landform is water
        ["loam_terrace", "jshis", ""],  # the detailed map covers only a fifth
        ["valley_bottom", "gsi_regional", "landform"],  # J-SHIS's sea
        ["valley_bottom", "gsi_regional", "landform"],  # J-SHIS's river, which has banks
        ["valley_bottom", "gsi_regional", "landform"],
        ["delta", "jshis", ""],  # 10909 is no class
        ["valley_bottom", "gsi_regional", "landform"],
        ["water", "jshis", ""],
        ["valley_bottom", "nearest", "landform"],
    ]
    assert rows[-1] == ["", "", ""]
    assert built.frame.loc[4, ["scheme", "landform_code", "avs30"]].tolist() == ["jshis", "9", 200]
    assert [text for text in built.remarks.warnings if "no class in any source" in text]


def test_the_regional_crosswalk_has_all_of_gsis_short_codes(shared):
    codes = pd.read_csv(shared / "gis/codes_gsi.csv", dtype=str)["code"]
    assert {rule.code for rule in read_crosswalk("gsi_regional", Intake()).rules} == set(
        codes[codes.str.len() < 3]
    )


def land_without_a_value(folder, maps):
    """Of points strewn over the town, those with no AVS30 that the mesh does not call water."""
    boundary = gpd.read_file(f"{folder}/boundary.gpkg").explode()
    points = shapely.get_coordinates(boundary.sample_points(300, rng=0).to_numpy())
    with rasterio.open(f"{maps}/avs30.tif") as raster:
        empty = np.array([value[0] == raster.nodata for value in raster.sample(points)])
    classes = table("mesh.csv").set_index("mesh")["landform"][mesh_code(*points.T, "250m").astype(str)]
    assert (classes == "water").mean() < 0.05
    return np.count_nonzero(empty & (classes != "water"))


@pytest.mark.parametrize(("town", "source"), [("山奥村", "jshis"), ("海辺町", "gsi_detailed")])
def test_a_fetched_folder_goes_through_mesh_and_map_with_no_option(stand_in, town, source):
    tools.fetch(town, output="data")
    assert not tools.mesh("data", output="mesh.csv").warnings
    assert table("mesh.csv")["landform_source"].mode()[0] == source
    tools.map("mesh.csv", output="maps")
    assert land_without_a_value("data", "maps") == 0


def test_without_jshis_the_regional_map_serves_and_the_credits_reach_every_report(stand_in):
    stand_in.fail("j-shis", "html")
    tools.fetch("山奥村", output="data")
    assert [text for text in tools.mesh("data", output="mesh.csv").warnings if "J-SHIS" in text]
    assert set(table("mesh.csv")["landform_source"]) == {"gsi_regional"}
    tools.mesh("mesh.csv", output="again.parquet")
    tools.map("again.parquet", output="maps")
    assert land_without_a_value("data", "maps") == 0
    tools.shake(write("source.toml", POINT_SOURCE), avs30="maps/avs30.tif", output="motion")
    for folder in ("maps", "motion"):
        report = Path(folder, "report.html").read_text(encoding="utf-8")
        assert "elevation tiles of GSI" in report
        assert "National Research Institute" not in report


def test_a_folder_that_has_lost_its_boundary_is_refused(stand_in):
    tools.fetch("霞ヶ丘町", output="data")
    assert [text for text in tools.mesh("data", output="mesh.csv").notes if "may not" in text]
    Path("data/boundary.gpkg").unlink()
    with pytest.raises(InputError, match="Fetch it again"):
        tools.mesh("data", output="mesh.csv")
