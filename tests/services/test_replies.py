"""The parsers, on the services' real replies where there are any."""

import json

import numpy as np
import pytest
import shapely
from stand_in.replies import collection, elevation_png, zipped

from siteamp_geo.services import borings, boundaries, earthquakes, jshis, population, rivers
from siteamp_geo.services.gsi import elevation, landforms
from siteamp_geo.services.gsi.tiles import Tile
from siteamp_geo.services.land import prefectures_near


def test_a_real_png_tile_agrees_with_its_text_twin(shared, public):
    heights = elevation.parse((shared / "services/dem_png_8_229_94.png").read_bytes())
    text = np.genfromtxt(public / "services/dem_8_229_94.txt", delimiter=",")
    np.testing.assert_allclose(heights, text, atol=0.0101)
    assert 0 < np.isnan(heights).mean() < 1
    assert Tile.at(142.6, 42.6, 8) == (8, 229, 94)  # the Hidaka range


def test_heights_below_the_sea_and_pictures_that_are_no_heights():
    heights = np.full((256, 256), -3.21)
    heights[0, 0] = np.nan
    np.testing.assert_allclose(elevation.parse(elevation_png(heights)), heights)
    for bad in (elevation_png(heights + 50_000), elevation_png(heights[:9]), elevation_png(heights)[:-20]):
        with pytest.raises((ValueError, OSError, SyntaxError)):
            elevation.parse(bad)


def test_real_landforms(shared):
    body = (shared / "services/two_raw_features_z14.geojson").read_bytes()
    codes, shapes = landforms.parse(body)
    assert list(codes) == [str(own["properties"]["code"]) for own in json.loads(body)["features"]]
    assert (shapely.area(shapes) > 0).all()


def test_real_searches_and_logs(shared, public):
    page = borings.parse_page((shared / "services/search_page_1.json").read_bytes())
    assert (page.pages, page.borings[0]) == (7095, (725312, 131.09153625, 32.688698916667))
    assert borings.parse_page((shared / "services/search_page_7095.json").read_bytes()).borings
    logs = [path for path in (public / "boring").rglob("*") if path.suffix.lower() == ".xml"]
    assert logs
    for path in logs:
        assert borings.parse_log(path.read_bytes()) == path.read_bytes()


def test_the_preferred_shakemap_of_a_real_event(shared):
    event = earthquakes.parse_event((shared / "services/comcat_detail_tohoku2011.geojson").read_bytes())
    assert set(event.links) == set(earthquakes.FILES)
    assert all("/atlas/1594161746661/" in link for link in event.links.values())
    assert earthquakes.checked_id("https://earthquake.usgs.gov/earthquakes/eventpage/us1/executive") == "us1"


def test_the_census_layout(shared):
    """The real rows are of the 1 km table, so they are given the 250 m table's id and two more digits."""
    real = (shared / "services/tblT001100_first_columns.txt").read_bytes()
    with pytest.raises(ValueError, match="T001142001"):
        population.parse(zipped({"tblT001142Q5137.txt": real}))
    finer = real.replace(b"T001100", b"T001142").replace(b",0,,,", b"11,0,,,")
    cells = population.parse(zipped({"tblT001142Q5137.txt": finer}))
    assert cells.iloc[0].tolist() == [5137759811, 1061]


def test_jshis_rows_padded_or_not():
    head = "# VER. = 1.0\n# CODE, JCODE, AVS, ARV\n"
    cells = jshis.parse(zipped({"a/a.csv": head + "5339000011, 1, 641.3, 0.67\n5339000012,24,0.0,-\n"}))
    assert cells.fillna(-1).to_numpy().tolist() == [[5339000011, 1, 641.3], [5339000012, 24, -1]]
    for row in ("53390000,1,641.3,1", "5339000011,641,1,1", "5339000011,1,0.64,1"):
        with pytest.raises(ValueError, match="CODE"):
            jshis.parse(zipped({"a.csv": head + row}))


def test_wards_of_both_editions_and_undecided_land():
    square = shapely.box(140, 35, 140.1, 35.1).__geo_interface__
    rows = [
        {"N03_003": "千葉市", "N03_004": "緑区", "N03_007": "12105"},
        {"N03_004": "千葉市", "N03_005": "緑区", "N03_007": "12105"},
        {"N03_003": "印旛郡", "N03_004": "栄町", "N03_007": "12329"},
        {"N03_004": "所属未定地"},
    ]
    body = collection([({"N03_001": "千葉県", **row}, square) for row in rows])
    frame = boundaries.parse(zipped({"N03-20250101_12.geojson": body}))
    assert (frame["code"] + frame["city"] + frame["name"]).tolist() == [
        "12105千葉市緑区",
        "12105千葉市緑区",
        "12329栄町",
        "12000所属未定地",
    ]


def test_every_municipality_lies_within_its_prefectures_extents(japan_world):
    for town in japan_world.towns[japan_world.towns["code"] != ""].itertuples():
        held = prefectures_near(town.geometry)[town.code[:2]]
        assert held.area == pytest.approx(town.geometry.area), town.name
    assert len({rivers.address(f"{number:02}") for number in range(1, 48)}) == 47


def test_a_cap_spreads_the_borings_and_a_larger_one_keeps_them():
    crowd = [borings.Boring(n, 139 + 1e-4 * (n % 3), 35) for n in range(20)] + [borings.Boring(99, 139.1, 35)]
    assert [own.id for own in borings.spread(crowd, 2)] == [0, 99]
    assert borings.spread(crowd, 10)[:4] == borings.spread(crowd, 4)
    assert len(set(borings.spread(crowd, 10))) == 10
