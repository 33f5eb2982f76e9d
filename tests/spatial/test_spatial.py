import jismesh.utils as jismesh
import numpy as np
import pytest
import reference
import shapely
from helpers import cells_in
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod
from scipy.interpolate import LinearNDInterpolator

from siteamp_geo import InputError, mesh_centre, mesh_code
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.io.zoning.geography import read_regions
from siteamp_geo.spatial import kriging, meshcode
from siteamp_geo.spatial.datum import to_degrees
from siteamp_geo.spatial.geodesy import Plane, cartesian, distance
from siteamp_geo.spatial.regions import region_at, region_of_prefecture
from siteamp_geo.spatial.rivers import river_distance
from siteamp_geo.spatial.terrain import surroundings, terrain
from siteamp_geo.spatial.triangles import Network

GEOD = Geod(ellps="GRS80")


def test_a_point_on_a_cell_corner():
    assert mesh_code(139.7, 35.7) == 53394546


def test_quadrants_run_sw_se_nw_ne():
    lon, lat = 139.7 + np.array([1, 3, 1, 3]) / 320, 35.7 + np.array([1, 1, 3, 3]) / 480
    assert mesh_code(lon, lat, "500m").tolist() == [533945461, 533945462, 533945463, 533945464]


@pytest.mark.parametrize("code", [513583, 51358300, 51353800, 533945465, 5339454610, -53394546, 53804546])
def test_impossible_codes_are_refused(code):
    with pytest.raises(InputError):
        mesh_centre([code])


@given(st.integers(2400, 5520), st.integers(1760, 4320), st.sampled_from([1, 2, 4]), st.integers(0, 15))
def test_every_cell_holds_its_south_west_corner(row, column, split, inner):
    row, column = np.array([row * split + inner % split]), np.array([column * split + inner // 4 % split])
    code = meshcode.encode(row, column, split)
    assert mesh_code(*meshcode.position(row, column, split), meshcode.CELL_NAMES[split]) == code
    assert [part[0] for part in meshcode.decode(code, split)] == [row[0], column[0], True]


@pytest.mark.parametrize(("cell", "level"), [("1km", 3), ("500m", 4), ("250m", 5)])
def test_codes_agree_with_jismesh(cell, level):
    lon, lat = np.random.default_rng(0).uniform([123, 24], [146, 46], (2000, 2)).T
    codes = mesh_code(lon, lat, cell)
    assert (codes == jismesh.to_meshcode(lat, lon, level)).all()
    np.testing.assert_allclose(mesh_centre(codes)[::-1], jismesh.to_meshpoint(codes, 0.5, 0.5), atol=1e-9)


def test_tokyo_datum_within_ten_metres():
    lon, lat = to_degrees(np.array([140.026224]), np.array([38.546789]), CRS("EPSG:4301"))
    assert GEOD.inv(lon[0], lat[0], 140.022854, 38.549703)[2] < 10


def test_distances_and_planes_agree_with_the_geodesic():
    lon, lat = np.random.default_rng(1).uniform([130, 31], [145, 44], (200, 2)).T
    true = GEOD.inv(np.full(200, 138.0), np.full(200, 36.0), lon, lat)[2] / 1000
    np.testing.assert_allclose(distance(138, 36, lon, lat), true, rtol=1e-4)
    np.testing.assert_allclose(
        Plane(138, 36).unproject(Plane(138, 36).project(lon, lat)), [lon, lat], atol=1e-3
    )


def test_river_distance_is_to_the_line_and_not_its_vertices():
    cells = cells_in((139.5, 35.5, 139.6, 35.6))
    lon, lat = cells.centres()
    found = river_distance(cells, np.array([shapely.LineString([(139.531, 34), (139.531, 37)])]))
    np.testing.assert_allclose(
        found, GEOD.inv(lon, lat, np.full(len(lon), 139.531), lat)[2] / 1000, atol=1e-3
    )


def test_a_cell_inside_a_river_polygon_is_at_no_distance():
    assert (
        river_distance(cells_in((139.5, 35.5, 139.51, 35.51)), np.array([shapely.box(139, 35, 140, 36)])) == 0
    ).all()


@pytest.mark.parametrize("split", [1, 4])
def test_slope_of_a_plane_does_not_depend_on_cell_size(split):
    cells = cells_in((139.5, 35.5, 139.6, 35.6), split)
    around = surroundings(cells)
    east, north = Plane(139.55, 35.55).project(*around.centres()).T
    np.testing.assert_allclose(terrain(cells, around, 30 * east + 40 * north)[0], 0.05, rtol=0.005)


def test_regions_of_cities_and_prefectures():
    cities = {
        "E": [(141.35, 43.06), (140.87, 38.27), (140.89, 37.05)],
        "C": [(139.69, 35.69), (139.02, 37.9), (137.73, 34.71), (138.37, 38.02), (142.19, 27.09)],
        "W": [(137.21, 36.7), (137.39, 34.77), (127.68, 26.21)],
    }
    for region, places in cities.items():
        assert set(region_at(*np.array(places).T)) == {region}
    assert [
        region_of_prefecture(name)
        for name in ("福島県", "東京都", "京都府", "京都", "Hokkai Do", "Kōchi", "22", "13101", "North")
    ] == ["E", "C", "W", "W", "E", "W", "C", "C", None]


def test_dividing_lines_agree_with_the_prefectures(shared):
    intake = Intake(crs="EPSG:4326")
    with open_raster(shared / "gis/elevation_japan_1km.tif", intake) as raster:
        cells = raster.cells(1)[0]
    true = np.asarray(read_regions(shared / "gis/prefectures.topojson", None, cells, intake))
    assert (true != "").sum() > 350_000
    assert (np.asarray(region_at(*cells.centres())) == true)[true != ""].mean() > 0.99


def test_kriging_kernel_matches_its_reference():
    random = np.random.default_rng(2)
    points, values, targets = (
        random.uniform(0, 10, (20, 2)),
        random.normal(size=20),
        random.uniform(0, 10, (5, 2)),
    )
    expected = [reference.simple_kriging(points, values, target, 2.0, 3.0, 0.2) for target in targets]
    np.testing.assert_allclose(
        np.transpose(kriging.krige(points, values, targets, kriging.Variogram(2.0, 3.0, 0.2))),
        expected,
        rtol=1e-9,
    )


def test_variogram_is_recovered():
    random = np.random.default_rng(3)
    points = cartesian(*random.uniform([139, 35], [139.6, 35.5], (1500, 2)).T)
    covariance = 0.7 * np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 3) + 0.3 * np.eye(1500)
    found = kriging.fit_variogram(
        points, np.linalg.cholesky(covariance) @ random.normal(size=1500), kriging.Variogram(0.5, 10.0, 0.6)
    )
    assert (found.sill, found.length, found.nugget) == pytest.approx((1, 3, 0.3), rel=0.3)


def test_triangles_match_scipy_and_leaving_out_matches_brute_force():
    random = np.random.default_rng(4)
    points, values, targets = (
        random.uniform(0, 100, (40, 2)),
        random.normal(size=40),
        random.uniform(30, 70, (50, 2)),
    )
    network = Network(points)
    np.testing.assert_allclose(
        network.weights(targets).apply(values, 0.0, 10), LinearNDInterpolator(points, values)(targets)
    )
    slow = [
        Network(np.delete(points, i, 0)).weights(points[[i]]).apply(np.delete(values, i), 0.3, 10)[0]
        for i in range(40)
    ]
    np.testing.assert_allclose(network.leave_one_out().apply(values, 0.3, 10), slow)
