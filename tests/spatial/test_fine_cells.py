"""Cells of 125 m and 50 m."""

import jismesh.utils as jismesh
import numpy as np
import pytest
import shapely
from helpers import POINT_SOURCE, band, cells_in, table, write, write_mesh, write_raster

from siteamp_geo import InputError, mesh_centre, mesh_code, tools
from siteamp_geo.spatial.cells import Cells, Frame
from siteamp_geo.spatial.coverage import code_shares
from siteamp_geo.spatial.overlay import covered_cells, overlap_areas

pytestmark = pytest.mark.usefixtures("here")
LON, LAT = np.random.default_rng(5).uniform((122, 20), (154, 46), (5000, 2)).T
BOX = (139.5, 35.5, 139.5125, 35.5 + 1 / 120)  # one cell of 1 km


def test_125_m_codes_are_those_of_jismesh():
    np.testing.assert_array_equal(mesh_code(LON, LAT, "125m"), jismesh.to_meshcode(LAT, LON, 6))


def test_a_50_m_code_is_the_250_m_code_then_row_and_column():
    up, right = (LAT * 3600 / 1.5 % 5).astype(int), (LON * 3600 / 2.25 % 5).astype(int)
    np.testing.assert_array_equal(
        mesh_code(LON, LAT, "50m"), 100 * jismesh.to_meshcode(LAT, LON, 5) + 10 * up + right
    )


@pytest.mark.parametrize(("name", "split"), [("125m", 8), ("50m", 20)])
def test_codes_and_keys_come_back(name, split):
    lon, lat = mesh_centre(mesh_code(LON, LAT, name))
    assert abs(lon - LON).max() <= 0.5 / (80 * split)
    assert abs(lat - LAT).max() <= 0.5 / (120 * split)
    cells = Cells.holding(LON, LAT, split)
    np.testing.assert_array_equal(Cells.from_keys(cells.keys, split).codes, cells.codes)


@pytest.mark.parametrize("code", [53394529220, 53394529225, 533945292250, 533945292205, 533945295200])
def test_codes_that_no_cell_has(code):
    with pytest.raises(InputError, match="not a mesh code"):
        mesh_centre([code])


def test_50_m_cells_go_to_the_125_m_cell_of_their_centre():
    larger = cells_in(BOX, 8)
    smaller, parent = larger.refined(20)
    assert len(smaller) == 400
    np.testing.assert_array_equal(parent, larger.index_at(*smaller.centres()))


def test_shares_add_up_to_a_polygons_area_and_sampling_comes_near():
    disc = shapely.Point(139.53, 35.52).buffer(0.021)
    frame = Frame.covering(disc.bounds, 20)
    cells, share = covered_cells(np.array([disc]), frame)
    assert share.sum() * np.prod(frame.pixel) == pytest.approx(disc.area, rel=1e-6)
    assert len(overlap_areas(np.array([disc, disc]), frame)[0]) == 2 * len(cells)
    index, _, sampled = code_shares(cells, np.array([disc]), np.zeros(1, int))
    assert abs(np.bincount(index, sampled, len(cells)) - share).max() < 0.11


@pytest.mark.parametrize(("name", "count"), [("125m", 64), ("50m", 400)])
def test_fine_cells_go_through_the_chain_and_say_what_is_coarse(name, count):
    heights = write_raster("dem.tif", np.full((60, 60), 20.0), 139.45, 35.56)
    tools.mesh(write_mesh("source.csv", BOX), cell=name, elevation=[heights], output="mesh.csv")
    assert table("mesh.csv")["coarse"].tolist() == ["landform;elevation"] * count
    tools.map("mesh.csv", output="map")
    np.testing.assert_allclose(band("map/avs30.tif").ravel(), [10**2.48] * count, rtol=1e-6)
    assert (band("map/flags.tif") == 8192 + 16384).all()
    tools.shake(write("source.toml", POINT_SOURCE), avs30="map/avs30.tif", output="motion")
    assert len(np.unique(band("motion/motion.tif"))) > 0.9 * count


def test_a_fine_source_is_not_flagged_and_a_foreign_avs30_raster_keeps_250_m():
    pixel = (1 / 1600, 1 / 2400)
    codes = write_raster("codes.tif", np.full((20, 20), 3, np.int32), 139.5, BOX[3], pixel)
    tools.mesh(codes, scheme="jshis", cell="50m", output="mesh.csv")
    assert len(table("mesh.csv")) == 400
    assert "coarse" not in table("mesh.csv")
    avs30 = write_raster("avs30.tif", np.full((20, 20), 300.0), 139.5, BOX[3], pixel)
    tools.shake(write("source.toml", POINT_SOURCE), avs30=avs30, output="motion")
    assert band("motion/motion.tif").shape == (4, 4)
