"""`publish`: the largest intensity, and the areas and people of each district and class."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
from helpers import FAULT_SOURCE, at, band, cells_in, write, write_raster
from pyproj import Geod
from shapely import box

from siteamp_geo import InputError, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.shaking import town_layers
from siteamp_geo.shaking.hazard import Earthquake, strongest
from siteamp_geo.shaking.hazard.districts import part_land
from siteamp_geo.shaking.hazard.exposure import exposure
from siteamp_geo.shaking.hazard.residents import Census
from siteamp_geo.shaking.places import CellMotion

pytestmark = pytest.mark.usefixtures("here")
WEST, SOUTH, WIDE, HIGH = 139.5, 35.5, 1 / 80, 1 / 120


def km(west, south, east, north):
    """A box, counted in 1 km cells."""
    return box(WEST + west * WIDE, SOUTH + south * HIGH, WEST + east * WIDE, SOUTH + north * HIGH)


def true_area(shape):
    return abs(Geod(ellps="GRS80").geometry_area_perimeter(shapely.segmentize(shape, 1e-3))[0]) / 1e6


def motion(name, shape, intensity, split=4, flags=0):
    cells = cells_in(shape.bounds, split)
    values = intensity(*cells.centres()) if callable(intensity) else np.full(len(cells), intensity)
    return Earthquake(name=name), CellMotion(cells, {"intensity": values}, np.full(len(cells), flags))


def census(shape, people=1000.0, split=1):
    cells = cells_in(shape.bounds, split)
    return Census(cells, np.full(len(cells), people))


def tally(land, *motions, districts=None, **more):
    return exposure(strongest(motions), part_land(land, districts or [("town", land)]), **more)


def layer(name, shapes, /, crs=6668, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=6668).to_crs(crs).to_file(name)
    return Path(name)


@pytest.mark.parametrize(("coarse", "fine"), [(1, 4), (4, 20), (8, 20)])
def test_the_largest_is_taken_on_the_finest_cells_with_its_flags(coarse, fine):
    middle = WEST + WIDE
    result = strongest(
        [
            motion("even", km(0, 0, 2, 1), 5.2, coarse, flags=16),
            motion("east", km(0, 0, 2, 1), lambda lon, lat: np.where(lon > middle, 6.1, 4.0), fine, flags=32),
        ]
    )
    east = result.cells.centres()[0] > middle
    assert (result.cells.split, len(result.cells)) == (fine, 2 * fine**2)
    assert result.intensity == pytest.approx(np.where(east, 6.1, 5.2))
    assert (result.earthquake == east).all()
    assert (result.flags == np.where(east, 32, 16)).all()


def test_a_cell_that_one_earthquake_lacks_has_no_value_but_parts_of_one_earthquake_join():
    land = km(0, 0, 2, 1)
    result = tally(land, motion("weak", land, 4.0), motion("strong", km(0, 0, 1, 1), 6.2))
    assert list(result.summary["intensity_class"]) == ["6+", "no_value"]
    assert "The map of strong lacks" in result.remarks.warnings[0]
    joined = tally(land, motion("one", km(0, 0, 1, 1), 6.2), motion("one", km(1, 0, 2, 1), 4.495))
    assert list(joined.summary["intensity_class"]) == ["5-", "6+"]
    with pytest.raises(InputError, match="from every earthquake"):
        tally(land, motion("a", km(0, 0, 1, 1), 6.2), motion("b", km(1, 0, 2, 1), 5.0))


@pytest.mark.parametrize("seed", range(6))
def test_areas_and_people_add_up_whatever_the_districts(seed):
    rng, split = np.random.default_rng(seed), (1, 4, 8, 20, 20, 8)[seed]

    def blob(size):
        centre = (WEST + rng.uniform(2.5, 3.5) * WIDE, SOUTH + rng.uniform(2.5, 3.5) * HIGH)
        return shapely.convex_hull(shapely.multipoints(centre + rng.uniform(-size, size, (9, 2)) * HIGH))

    land, around = blob(2) | blob(1), km(-1, -1, 7, 7)
    shaking = motion("q", around, lambda lon, lat: rng.uniform(4, 7, len(lon)), split)
    people = census(around, 640.0, (4, 1, 4, 8, 4, 20)[seed])
    named = [(name, blob(1.5)) for name in "abca"]
    summary = tally(land, shaking, districts=named, census=people).summary
    assert summary["area_km2"].sum() == pytest.approx(true_area(land), rel=1e-5)
    assert not summary.duplicated(["district", "intensity_class"]).any()
    evenly = 640 * people.cells.split**2 * land.area / (WIDE * HIGH)
    assert summary["population"].sum() == pytest.approx(evenly, rel=0.005)


def test_districts_that_overlap_repeat_stray_and_leave_gaps():
    land = km(0, 0, 4, 1)
    named = [
        ("big", km(-1, 0, 2, 1)),
        ("small", km(0.3, 0, 0.8, 1)),
        ("big", km(2, 0, 3, 1)),
        ("far", km(8, 0, 9, 1)),
    ]
    districts = part_land(land, named)
    summary = exposure(strongest([motion("q", land, 6.0)]), districts).summary
    shares = summary.set_index("district")["area_km2"] / true_area(km(0, 0, 1, 1))
    assert dict(shares) == pytest.approx({"big": 2.5, "small": 0.5, "no_district": 1}, rel=1e-5)
    assert summary["population"].isna().all()
    assert [text.rpartition(": ")[2] for text in districts.remarks.notes] == ["big.", "far.", "big."]
    assert len(districts.remarks.warnings) == 2


@pytest.mark.parametrize(
    ("mapped", "counted", "people"),
    [
        (km(0, 0, 1.4, 1), km(0, 0, 2, 1), 2000),  # a coast: nothing is known beyond
        (km(0, 0, 3, 1), km(0, 0, 2, 1), 1400),  # the map goes on
        (km(0, 0, 1.4, 1), km(0, 0, 3, 1), 1400),  # the map ends, but people live beyond
        (km(0, 0, 1.75, 1), km(0, 0, 2, 1), 1533),  # a strip of the next town, and then the sea
    ],
)
def test_the_next_town_takes_its_share_of_a_cell_and_the_sea_takes_none(mapped, counted, people):
    summary = tally(km(0, 0, 1.4, 1), motion("q", mapped, 6.0), census=census(counted)).summary
    assert list(summary["population"]) == [people]


def test_a_coarse_map_beside_a_fine_one_does_not_make_land_of_the_sea():
    land, whole = km(0, 0, 1.4, 1), km(0, 0, 2, 1)
    result = tally(land, motion("fine", land, 6.0), motion("coarse", whole, 5.0, 1), census=census(whole))
    assert list(result.summary["population"]) == [2000]


def test_nobody_lives_on_water_and_nobody_is_lost_to_it():
    land = km(0, 0, 2, 1)
    shaking = motion("q", land, 6.0)
    water = shaking[1].cells.centres()[0] > WEST + 0.75 * WIDE
    result = tally(land, shaking, water=water, census=census(land))
    assert result.summary[["intensity_class", "population"]].to_numpy().tolist() == [
        ["6+", 2000],
        ["water", 0],
    ]
    assert np.isnan(result.map.intensity[result.water]).all()


def test_a_census_of_another_place_leaves_the_column_empty():
    land = km(0, 0, 1, 1)
    result = tally(land, motion("q", land, 6.0), census=census(km(5, 5, 6, 6)))
    assert result.summary["population"].isna().all()
    assert "no people are counted" in result.remarks.warnings[0]


@pytest.mark.parametrize("more", ["", ",T001142002"])
def test_the_file_of_estat_is_read_as_it_comes(more):
    rows = [",,,,　人口（総数）", "5339452911,0,,,120", "5339452912,2,5339452911,,3", "5339452913,0,,,*"]
    text = f"KEY_CODE,HTKSYORI,HTKSAKI,GASSAN,T001142001{more}\r\n"
    text += "".join(f"{row}{',*' * bool(more)}\r\n" for row in rows)
    found = town_layers.read_census(write("tblT001142Q5339.txt", text, "cp932"), Intake())
    assert list(found.cells.codes) == [5339452911, 5339452912, 5339452913]
    assert found.people == pytest.approx([120, 3, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="table of population"):
        town_layers.read_census(write("firms.txt", text.replace("人口", "事業所数"), "cp932"), Intake())


def test_wards_of_one_name_in_two_cities_stay_apart():
    shapes = [km(i, 0, i + 1, 1) for i in range(3)]
    path = layer("b.gpkg", shapes, name=["南区", "南区", "西区"], city=["横浜市", "相模原市", "横浜市"])
    named = town_layers.own_districts(town_layers.read_polygons(path, Intake()), None, "")
    assert [name for name, _ in named] == ["横浜市 南区", "相模原市 南区", "西区"]


@pytest.fixture
def ground(here):
    return write_raster("avs30.tif", np.tile(np.geomspace(120, 900, 32), (24, 1)), north=SOUTH + 6 * HIGH)


def test_the_whole_publication(ground):
    tools.shake(beneath=6.0, avs30=ground, output="beneath")
    fault = "name = '<b>断層</b>'\n" + FAULT_SOURCE.replace("15", "5").replace("35.6", "35.52")
    tools.shake(write("q.toml", fault), avs30=ground, output="fault")
    land, names = km(0.3, 0.4, 8.6, 5.2), ["=1+1", "1-2", "001"]
    people = pd.DataFrame({"メッシュコード": cells_in(km(0, 0, 8, 6).bounds, 1).codes, "人口": 100})
    people.to_csv("people.csv", index=False)
    tools.publish(
        ["beneath", "fault/motion.tif"],
        boundary=layer("town.gpkg", [land], crs=6677, name=["試験町"]),
        districts=layer(
            "wards.shp", [km(3 * i, 0, 3 * i + 3, 6) for i in range(3)], label=names, id=[1, 2, 3]
        ),
        district_field="label",
        population="people.csv",
        water=layer("lake.gpkg", [km(8.25, 1, 8.5, 2), km(1, 4, 1.5, 5)]),
        output="out",
    )
    rasters = ("intensity", "intensity_class", "earthquake", "intensity_flags")
    others = {"earthquakes.csv", "summary.csv", "summary.xlsx", "sheet.pdf", "sheet.png", "report.html"}
    wanted = {"layout", *others} | {f"{name}.{suffix}" for name in rasters for suffix in ("tif", "qml")}
    assert {path.name for path in Path("out").glob("[!.]*")} == wanted
    winners = set()
    for lon in WEST + WIDE * np.arange(0.6, 8, 0.5):
        each = [at(f"{folder}/motion.tif", lon, 35.52, 2) for folder in ("beneath", "fault")]
        largest, code, which, _ = (at(f"out/{name}.tif", lon, 35.52) for name in rasters)
        assert (largest, which) == (max(each), np.argmax(each) + 1)
        assert code == 5 * np.floor((largest + 0.005) * 2)
        winners.add(which)
    assert winners == {1, 2}
    assert np.isnan(band("out/earthquake.tif")[:, -1]).all()

    summary = pd.read_csv("out/summary.csv", dtype={"district": str})
    assert list(summary) == ["district", "intensity_class", "area_km2", "population"]
    assert list(summary["district"].unique()[:3]) == ["'=1+1", "1-2", "001"]
    assert summary["area_km2"].sum() == pytest.approx(true_area(land), rel=5e-4)
    water = summary[summary["intensity_class"] == "water"]
    assert list(water["area_km2"] / true_area(km(0, 3, 1, 4))) == pytest.approx([0.5, 0.25], rel=1e-3)
    assert water["population"].sum() == 0
    book = openpyxl.load_workbook("out/summary.xlsx")
    assert {cell.data_type for column in "AB" for cell in book["summary"][column]} == {"s"}
    rows = list(book["Population (people)"].values)
    assert [row[0] for row in rows[3:6]] == names
    assert next(row[-1] for row in rows if row[0] == "Total") == summary["population"].sum()
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;断層" in report
    assert "<b>断層" not in report


def test_maps_that_do_not_describe_their_earthquakes_still_publish(ground):
    for folder, magnitude in (("a", 6.9), ("b", 6.0)):
        tools.shake(beneath=magnitude, avs30=ground, output=folder)
        with (
            rasterio.open(f"{folder}/motion.tif") as new,
            rasterio.open(f"{folder}/old.tif", "w", **new.meta) as old,
        ):
            old.write(new.read())
            old.descriptions = new.descriptions
    result = tools.publish(
        ["a/old.tif", "b/old.tif"], boundary=layer("町.gpkg", [km(1, 1, 3, 3)]), output="out"
    )
    assert any("does not describe its earthquake" in warning for warning in result.warnings)
    key = pd.read_csv("out/earthquakes.csv")
    assert (list(key["name"]), key["area_km2"][1]) == (["old (1)", "old (2)"], 0)
    summary = pd.read_csv("out/summary.csv")
    assert (set(summary["district"]), summary["population"].count()) == ({"町"}, 0)


def test_what_cannot_be_published_is_one_error(ground):
    tools.shake(beneath=6.9, avs30=ground, output="shaken")
    town = layer("town.gpkg", [km(1, 1, 3, 3)])
    for given, message in [
        ({"boundary": layer("far.gpkg", [km(50, 50, 51, 51)])}, "has no value within far.gpkg"),
        ({"boundary": layer("near.gpkg", [km(8.5, 1, 9, 2)])}, "No motion has a value"),
        ({"boundary": layer("abroad.gpkg", [box(10, 50, 11, 51)])}, "has no value within"),
        ({"boundary": layer("line.gpkg", [km(1, 1, 3, 3).boundary])}, "has no polygon"),
        ({"districts": "far.gpkg"}, "No district lies within"),
        ({"districts": layer("two.gpkg", [km(1, 1, 3, 3)], a=["x"], b=["y"])}, "--district-field"),
        ({"district_field": "ward"}, "has no column ward"),
        ({"motion": [ground]}, "no band named intensity"),
    ]:
        with pytest.raises(InputError, match=message):
            tools.publish(**{"motion": ["shaken"], "boundary": town, **given}, output="out")
    assert not Path("out").exists()
