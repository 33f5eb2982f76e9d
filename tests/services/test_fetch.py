"""`fetch` as a user runs it, against the stand-in."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import geopandas as gpd
import jismesh.utils as jismesh
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from helpers import COMMAND, at, siteamp
from stand_in.replies import collection

from siteamp_geo import InputError, read_profiles, tools, use_language
from siteamp_geo.services.gsi.tiles import Tile

pytestmark = pytest.mark.usefixtures("here")
SMALL = "霞ヶ丘町"
USUAL = {"boundary.gpkg", "landform.gpkg", "jshis.csv", "elevation.tif", "population.csv", "sources.json"}
SERVICES = {
    "gsi_landform": ("landformclassification", "landform.gpkg", "GSI landforms"),
    "gsi_elevation": ("dem_png", "elevation.tif", "GSI elevation"),
    "jshis": ("j-shis", "jshis.csv", "J-SHIS"),
    "estat": ("e-stat", "population.csv", "e-Stat"),
}


def fetch(place=None, **options):
    return tools.fetch(place, output="data", **options)


def about():
    return json.loads(Path("data/sources.json").read_text(encoding="utf-8"))


def sources():
    return {own["id"]: own for own in about()["sources"]}


def files():
    return {
        path.relative_to("data").as_posix()
        for path in Path("data").glob("**/*.*")
        if ".siteamp" not in path.parts
    }


def land():
    return gpd.read_file("data/boundary.gpkg").union_all()


def points_on(shape, count=300):
    return shapely.get_coordinates(gpd.GeoSeries([shape]).sample_points(count, rng=1)[0]).T


def test_a_town_gets_the_worlds_values_at_the_right_places(stand_in):
    result = fetch("平野市")
    assert (set(result.files), result.warnings) == (USUAL, [])
    world, (lon, lat) = stand_in.world, points_on(land())
    boundary = gpd.read_file("data/boundary.gpkg")
    assert boundary.drop(columns="geometry").to_numpy().tolist() == [["11201", "平野市", "埼玉県", ""]]
    assert boundary.crs.to_epsg() == 6668

    with rasterio.open("data/elevation.tif") as raster:
        assert (raster.descriptions, raster.crs.to_epsg()) == (("elevation",), 6668)
        heights = np.ravel(list(raster.sample(zip(lon, lat, strict=True))))
    np.testing.assert_allclose(heights, world.height(lon, lat), atol=0.03)
    assert at("data/elevation.tif", 139.66 + 4 / 90, 35.87) > 0

    codes = jismesh.to_meshcode(lat, lon, 5)
    centre = jismesh.to_meshpoint(codes, 0.5, 0.5)[::-1]
    cells = pd.read_csv("data/jshis.csv", index_col="mesh")
    assert (cells["jcode"][codes] == world.jshis(*centre)[0]).all()
    assert len(cells) < 1500
    assert (
        pd.read_csv("data/population.csv", index_col="mesh")["population"][codes] == world.people(*centre)
    ).all()

    polygons = dict(list(gpd.read_file("data/landform.gpkg").groupby("source")))
    for own in polygons.values():
        assert shapely.area(own.geometry.to_numpy()).sum() == pytest.approx(own.union_all().area)
        assert "9999" not in set(own["code"])
    assert polygons["gsi_regional"].union_all().buffer(1e-9).covers(land())
    assert set(polygons["gsi_artificial"]["code"]) == {"11006"}
    hit, which = polygons["gsi_detailed"].sindex.query(shapely.points(lon, lat), predicate="within")
    assert hit.tolist() == list(range(len(lon)))
    assert (polygons["gsi_detailed"]["code"].iloc[which].astype(int) == world.detailed(*centre)).all()

    assert about()["place"].items() >= {"name": "平野市", "prefecture": "埼玉県", "codes": ["11201"]}.items()
    assert set(sources()) == {"municipalities", "n03", *SERVICES}
    for own in sources().values():
        assert (own["status"], own["address"][:8], len(own["checksum"])) == ("ok", "https://", 64)
        assert all(own[key] for key in ("date", "terms", "credit"))
    assert "127.0.0.1" not in json.dumps(about())


def test_a_second_run_asks_nothing_and_offline_gives_the_same(stand_in):
    everything = {"rivers": True, "borings": True, "event": "us0000test"}
    fetch("平野市", **everything)
    first = about()
    stand_in.reset()
    for options in ({}, {"offline": True}):
        shutil.rmtree("data")
        fetch("平野市", **everything, **options)
        assert (about(), stand_in.requests) == (first, [])
    with pytest.raises(InputError, match="not in the cache"):
        fetch("海辺町", offline=True)


def test_far_islands_and_corners_fetch_only_what_touches_the_land(stand_in):
    assert fetch("海辺町").warnings == []
    assert {path[-8:-4] for path in stand_in.asked("j-shis")} == {"5339", "4042"}
    assert len(stand_in.requests) < 70
    assert at("data/elevation.tif", 142.18, 27.07) == 60
    assert np.isnan(at("data/elevation.tif", 139.78, 35.59))
    assert Path("data/elevation.tif").stat().st_size < 1e6
    stand_in.reset()
    fetch("境目町", refresh=True)
    assert {path[-8:-4] for path in stand_in.asked("j-shis")} == {"5338", "5339", "5438"}


def test_mountains_have_regional_landforms_alone(stand_in):
    result = fetch("山奥村")
    assert result.warnings == []
    assert set(gpd.read_file("data/landform.gpkg")["source"]) == {"gsi_regional"}


def test_a_city_a_ward_a_box_and_a_layer(stand_in):
    for place, names in (("彩都市", ["北区", "中央区"]), ("彩都市中央区", ["中央区"])):
        fetch(place)
        assert gpd.read_file("data/boundary.gpkg")[["name", "city"]].to_numpy().tolist() == [
            [n, "彩都市"] for n in names
        ]
    fetch("埼玉県", bbox=(139.51, 35.77, 139.52, 35.79))
    assert land().bounds == pytest.approx((139.51, 35.78, 139.52, 35.79))
    stand_in.reset()
    fetch(bbox=(139.51, 35.77, 139.52, 35.79))
    assert about()["place"]["codes"] == ["11202", "13206"]
    assert not stand_in.asked("muni|0101_14")
    shore = gpd.GeoDataFrame(
        {"名称": ["港地区"]}, geometry=[shapely.box(139.77, 35.59, 139.78, 35.61)], crs=6668
    )
    shore.to_crs(6677).to_file("区域.gpkg")
    fetch(Path("区域.gpkg").absolute())
    assert gpd.read_file("data/boundary.gpkg")["name"].tolist() == ["港地区"]
    assert land().bounds == pytest.approx((139.77, 35.6, 139.78, 35.61))
    assert about()["place"]["query"] == "区域.gpkg"


@pytest.mark.parametrize(
    ("place", "options", "message"),
    [
        (None, {}, "Give a place"),
        (None, {"event": "us0000test", "borings": True}, "Give a place"),
        ("平野町", {}, "Did you mean 埼玉県平野市"),
        ("absent.gpkg", {}, "no such file"),
        (None, {"bbox": (10, 50, 11, 51)}, "no land of Japan"),
        (None, {"bbox": (139.77, 35.55, 139.78, 35.56)}, "no land of Japan"),
        (None, {"bbox": (125, 25, 145, 45)}, "too large"),
        (SMALL, {"bbox": (139, 36, 139.1, 36.1)}, "holds no land"),
        (SMALL, {"offline": True, "refresh": True}, "cannot be combined"),
        (None, {"event": "a&b"}, "--event takes"),
        (None, {"event": "us404"}, "No earthquake has the id us404"),
    ],
)
def test_what_cannot_be_fetched_is_refused_and_writes_nothing(stand_in, place, options, message):
    with pytest.raises(InputError, match=message):
        fetch(place, **options)
    assert not Path("data").exists()


@pytest.mark.parametrize("how", [503, 404, "html", "half", "layout"])
def test_failed_services_are_named_and_the_next_run_mends_them(stand_in, how):
    for pair in (("gsi_landform", "jshis"), ("gsi_elevation", "estat")):
        shutil.rmtree("data", ignore_errors=True)
        shutil.rmtree(os.environ["XDG_CACHE_HOME"])
        for key in pair:
            stand_in.fail(SERVICES[key][0], how)
        warnings = fetch(SMALL).warnings
        assert files() == USUAL - {SERVICES[key][1] for key in pair}
        for key, warning in zip(pair, warnings, strict=True):
            assert re.match(f"{SERVICES[key][2]}.*could not be fetched.*missing", warning)
            assert sources()[key]["status"] == "failed"
            assert shapely.union_all(shapely.box(*np.transpose(sources()[key]["missing"]))).covers(land())
        stand_in.reset()
        assert (fetch(SMALL).warnings, files()) == ([], USUAL)


def test_only_a_missing_boundary_is_fatal(stand_in):
    stand_in.fail("N03", "html")
    with pytest.raises(InputError, match=r"N03.*web page"):
        fetch(SMALL)


@pytest.mark.parametrize("how", [404, 500])
def test_a_missing_tile_is_not_taken_for_sea(stand_in, how):
    tile = Tile.at(139.41, 35.91, 12)
    stand_in.fail(f"dem_png/12/{tile.x}/{tile.y}", how)
    for _ in range(2):
        with use_language("ja"):
            (warning,) = fetch(SMALL).warnings
        assert "標高" in warning
        record = sources()["gsi_elevation"]
        assert (record["status"], record["problem"].isascii()) == ("partial", True)
        assert record["missing"] == [pytest.approx(tile.bounds)]
    assert np.isnan(at("data/elevation.tif", 139.41, 35.91))


def test_overlapping_landforms_are_parted_and_a_strange_tile_is_reported(stand_in):
    own, other = Tile.at(139.41, 35.91, 14), Tile.at(139.40, 35.90, 14)
    box = shapely.box(*own.bounds)
    shapes = [
        ({"code": 10701}, box.__geo_interface__),
        ({"code": 10503}, box.buffer(-0.004).__geo_interface__),
    ]
    stand_in.fail(f"classification1/14/{own.x}/{own.y}", collection(shapes))
    stand_in.fail(
        f"classification2/14/{other.x}/{other.y}",
        collection([({"code": 1}, shapely.box(130, 33, 131, 34).__geo_interface__)]),
    )
    assert "another place" in fetch(SMALL).warnings[0]
    polygons = gpd.read_file("data/landform.gpkg").query("source == 'gsi_detailed'")
    assert polygons[polygons.contains(box.centroid)]["code"].tolist() == ["10503"]
    stand_in.reset()
    assert fetch(SMALL).warnings == []


def test_good_files_outlive_a_failure_but_not_a_change_of_place(stand_in):
    fetch(SMALL, borings=True)
    before, held, table = sources(), files(), Path("data/jshis.csv").read_bytes()
    stand_in.fail("j-shis", 503)
    stand_in.fail("dem_png", 503, times=4)
    stand_in.fail(f"dem_png/12/{Tile.at(139.41, 35.91, 12).x}/", 503)
    warnings = fetch("11302", refresh=True).warnings
    assert ["is kept" in warning for warning in warnings] == [True, True]
    assert (sources(), files(), Path("data/jshis.csv").read_bytes()) == (before, held, table)
    fetch(event="us0000test")
    assert files() == held | {"rupture.json", "stationlist.json"}
    assert about()["place"]["name"] == SMALL

    shutil.copytree("data", "copy", ignore=shutil.ignore_patterns(".siteamp"))
    shutil.rmtree(os.environ["XDG_CACHE_HOME"])
    fetch("東京都府中市")
    assert files() == USUAL - {"jshis.csv"}
    with pytest.raises(InputError, match=r"earlier fetch.*jshis.csv"):
        tools.fetch("東京都府中市", output="copy")


def test_borings_are_capped_and_never_asked_for_twice(stand_in):
    listed = [n for n, *place in stand_in.world.borings((139.55, 36.05, 139.6615, 36.14)) if n % 7]
    assert "--max-borings" in fetch("百里市", borings=True, max_borings=5).warnings[-1]
    assert len(stand_in.asked("refer")) == 5
    assert len(stand_in.asked("search.php")) == 2
    fetch("百里市", borings=True)
    assert len(stand_in.asked("refer")) == len(listed)
    logs = read_profiles("data/borings")
    assert len(logs) == sum(n % 11 > 0 for n in listed) < len(listed)
    assert all(land().covers(shapely.Point(log.lon, log.lat)) for log in logs)
    fetch("百里市", borings=True, refresh=True)
    assert all(stand_in.asked(f"id={n}$") == stand_in.asked(f"id={n}$")[:1] for n in listed if n % 11)


def test_rivers_come_from_across_the_prefectures_border(stand_in):
    fetch(bbox=(139.63, 35.79, 139.64, 35.80), rivers=True)
    assert gpd.read_file("data/rivers.gpkg")["W05_003"].tolist() == ["1", "1"]
    assert "non-commercial" in sources()["w05"]["terms"]


def test_an_earthquake_alone(stand_in):
    assert set(fetch(event="us0000test").files) == {"rupture.json", "stationlist.json", "sources.json"}
    assert all("/us/2/" in path for path in stand_in.asked("download"))
    assert "Nothing is wrong" in tools.check("data/rupture.json").text
    assert "no rupture.json" in fetch(event="us0000old").warnings[0]
    assert files() == {"stationlist.json", "sources.json"}


def test_an_unwritable_cache_stops_nothing(stand_in, monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("file").absolute()))
    assert "XDG_CACHE_HOME" in fetch(SMALL).warnings[0]
    assert files() == USUAL


def test_check_prints_a_line_for_each_service_and_trusts_no_cache(stand_in):
    assert [": OK" in line for line in tools.fetch(check=True).text.splitlines()] == [True] * 9
    stand_in.fail("j-shis|muni", "html")
    done = siteamp("fetch", "--check", "--progress", "none")
    assert (done.returncode, done.stderr.count(": OK"), done.stderr.count(": FAILED")) == (2, 7, 2)


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_hanging_run_and_the_next_resumes(stand_in):
    stand_in.fail("dem_png", "hang")
    with subprocess.Popen(
        [*COMMAND, "fetch", SMALL, "-o", "data"], stderr=subprocess.PIPE, text=True
    ) as child:
        while not stand_in.asked("dem_png") and child.poll() is None:
            time.sleep(0.05)
        child.send_signal(signal.SIGTERM)  # taken as Ctrl-C, and not ignored in a background job
        errors = child.communicate(timeout=50)[1]
    assert (child.returncode, "Traceback" in errors, Path("data").exists()) == (130, False, False)
    stand_in.reset()
    assert set(fetch(SMALL).files) == USUAL
    assert not stand_in.asked("muni|N03|landform")


def test_a_real_shaped_town(stand_in_japan):
    result = fetch("川口市")
    assert (set(result.files), result.warnings) == (USUAL, [])
    assert gpd.read_file("data/boundary.gpkg").to_crs(6677).area.sum() / 1e6 == pytest.approx(61.95, rel=0.03)
    assert 0 < at("data/elevation.tif", 139.724, 35.808) < 10
