"""`source`: a drawn line or point becomes a source file."""

import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from helpers import table, write
from pyproj import Geod
from shapely import LineString, Point, box

from siteamp_geo import InputError, read_source, tools, use_language

pytestmark = pytest.mark.usefixtures("here")
NORTHWARD = LineString([(139.5, 35.5), (139.5, 35.77)])  # 30 km
GEOD = Geod(ellps="GRS80")


def made(*shapes, crs=6668, magnitude=6.7, **options):
    gpd.GeoDataFrame(geometry=list(shapes), crs=6668).to_crs(crs).to_file("drawn.gpkg")
    result = tools.source("drawn.gpkg", magnitude=magnitude, output="q.toml", **options)
    return result, tomllib.loads(Path("q.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("crs", [6668, 6677, 3857])
def test_the_segments_top_edges_are_the_drawn_line(crs):
    corners = [(139.3, 35.5), (139.4, 35.62), (139.42, 35.75)]
    result, file = made(LineString(corners), crs=crs, dip=45, dip_side="west", width=14)
    outlines = [np.column_stack(own) for own in read_source("q.toml").outlines()]
    assert np.array([own[:2] for own in outlines]) == pytest.approx(
        np.array([corners[:0:-1], corners[1::-1]]), abs=3e-5
    )
    for own in outlines:
        azimuth, _, metres = GEOD.inv(*own[0], *own[3])
        assert -135 < azimuth < -45
        assert metres == pytest.approx(14000 * np.cos(np.pi / 4), rel=1e-3)
    assert file["hypocentre"]["depth"] == pytest.approx(2 + 2 / 3 * 14 * np.sin(np.pi / 4), abs=1e-3)
    assert any("to the west" in note for note in result.notes)
    assert result.warnings == []


def test_every_assumption_is_said_and_written_and_the_file_runs():
    result, file = made(NORTHWARD, name='a "b"\n[c]\\')
    comments = " ".join(Path("q.toml").read_text(encoding="utf-8").replace("#", " ").split())
    for option in (
        "--fault-type",
        "--top-depth",
        "--dip",
        "--width",
        "--epicentre",
        "--depth",
        "--jma-magnitude",
    ):
        [note] = [note for note in result.notes[0].splitlines() if f"{option} sets" in note]
        assert note in comments
    assert file["name"] == 'a "b" [c]\\'
    assert file["segment"][0]["length"] == pytest.approx(GEOD.geometry_length(NORTHWARD) / 1000, abs=2e-3)
    sites = write("s.csv", "site,lon,lat,avs30\nabove,139.5,35.6,300\n")
    for command in (tools.shake, tools.scenario):
        command("q.toml", sites=sites, output=command.name)
        assert table(f"{command.name}/motion.csv")["fault_distance"][0] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("side", "strike"), [(None, 0), ("right", 0), ("east", 0), ("left", 180), ("west", 180)]
)
def test_the_side_of_the_dip(side, strike):
    result, file = made(NORTHWARD, dip=40, dip_side=side)
    assert np.cos(np.radians(file["segment"][0]["strike"] - strike)) > 0.9999
    assert bool(result.warnings) == (side is None)


def test_lines_drawn_both_ways_dip_to_one_side():
    _, file = made(NORTHWARD, LineString([(139.55, 35.9), (139.52, 35.8)]), dip=40, dip_side="east")
    assert [np.cos(np.radians(own["strike"])) > 0.9 for own in file["segment"]] == [True, True]


@pytest.mark.parametrize(("magnitude", "warned"), [(5.8, True), (6.7, False), (7.6, True)])
def test_a_length_that_does_not_suit_the_magnitude(magnitude, warned):
    result, _ = made(NORTHWARD, magnitude=magnitude)
    assert any("suits Mw 6.6" in warning for warning in result.warnings) == warned


def test_a_traced_line_is_simplified_and_a_given_epicentre_lies_on_the_fault():
    lat = np.linspace(35, 36, 2000)
    _, file = made(LineString(np.column_stack([139 + 0.02 * np.sin(90 * lat), lat])), magnitude=7.5)
    assert 1 <= len(file["segment"]) <= 12
    east = GEOD.fwd(139.5, 35.6, 90, 6000)[:2]
    result, file = made(NORTHWARD, dip=45, dip_side="east", epicentre=list(east))
    assert list(file["hypocentre"].values()) == pytest.approx([*east, 8], abs=0.05)
    assert result.warnings == []


def test_a_point_is_an_epicentre_and_with_a_strike_a_fault():
    result, file = made(Point(139.5, 35.6), magnitude=7, fault_type="intraslab")
    assert (file["hypocentre"], "segment" in file) == ({"lon": 139.5, "lat": 35.6, "depth": 60}, False)
    assert "no point" in result.warnings[0]
    with use_language("ja"):
        made(Point(139.5, 35.6), magnitude=7, strike=30)
    assert read_source("q.toml").segments[0].patch.length == pytest.approx(49, abs=0.1)


@pytest.mark.parametrize(
    ("shapes", "options", "message"),
    [
        ([box(139, 35, 140, 36)], {}, "one point, or the lines"),
        ([Point(139, 35), Point(139, 36)], {}, "one point, or the lines"),
        ([box(139, 35, 140, 36).boundary], {}, "ends where it began"),
        ([LineString([(139, 35), (139, 35.001)])], {}, "too short"),
        ([NORTHWARD], {"dip": 40, "dip_side": "north"}, "cannot dip that way"),
        ([NORTHWARD], {"epicentre": [35.6, 139.5]}, "longitude,latitude"),
        ([NORTHWARD], {"epicentre": [141, 35.6]}, "from the nearest segment"),
        ([Point(139, 35)], {"dip": 40}, "--strike"),
    ],
)
def test_what_is_no_fault_is_refused(shapes, options, message):
    with pytest.raises(InputError, match=message):
        made(*shapes, **options)
    assert not Path("q.toml").exists()
