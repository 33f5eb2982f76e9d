"""SRCMOD faults, ShakeMap's ruptures and station lists, and the files that are mistaken for them."""

import gzip
import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from helpers import table, write
from pyproj import Geod

from siteamp_geo import SiteampError, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.shaking.motions import read_observed
from siteamp_geo.io.shaking.sources import read_source

pytestmark = pytest.mark.usefixtures("here")
FIRST = {"lon": 139.6, "lat": 35.6, "top_depth": 2, "strike": 30, "dip": 60, "length": 20, "width": 12}
SECOND = {"lon": 139.75, "lat": 35.72, "top_depth": 1, "strike": 240, "dip": 80, "length": 10, "width": 8}
SITES = "site,lon,lat,avs30\nA,139.7,35.55,300\nB,139.5,35.7,300\nC,139.8,35.75,300\n"


def subfaults(plane, centred=False, slip=lambda along: 1.0):
    """Rows of 2 km sub-faults, laid out on the ellipsoid."""
    geod, dip, rows = Geod(ellps="GRS80"), math.radians(plane["dip"]), []
    for down in np.arange(centred, plane["width"], 2):
        for along in np.arange(1, plane["length"], 2) - plane["length"] / 2:
            lon, lat, _ = geod.fwd(plane["lon"], plane["lat"], plane["strike"], 1000 * along)
            lon, lat, _ = geod.fwd(lon, lat, plane["strike"] + 90, 1000 * down * math.cos(dip))
            rows.append(
                f" {lat:.4f} {lon:.4f} 0 0 {plane['top_depth'] + down * math.sin(dip):.4f} {slip(along)} 90\n"
            )
    return f"% Nsbfs = {len(rows)} subfaults\n% LAT LON X==EW Y==NS Z SLIP RAKE\n% ----\n" + "".join(rows)


def fsp(*planes, centred=False, size="Mw = 6.60 Mo = 1.00e+019 Nm", **options):
    first = planes[0]
    text = (
        "% ---- FINITE-SOURCE RUPTURE MODEL ----\n% Event : Nowhere \t01/02/2003 [Test]\n"
        "% Loc  : LAT  = 35.58 \tLON = 139.63 \tDEP = 8.0\n"
        f"% Size : LEN = {first['length']} km WID = {first['width']} km {size}\n"
        f"% Mech : STRK = {first['strike']} DIP = {first['dip']} RAKE = 90 Htop = {first['top_depth']} km\n"
        "% Rupt : HypX = 999 km HypZ = 999 km avTr = 999 s avVr =  km/s\n"
        f"% Invs : Ntw = 1 Nsg = {len(planes)}\n% Invs : LEN = 3.0 s SHF = 0.0 s\n 10.0 0.0 0.0 0.0 0.0 0.0 0.0\n"
        f"% Coordinates are given for {'center' if centred else 'top-center'} of each subfault\n"
    )
    for number, plane in enumerate(planes, 1):
        if len(planes) > 1:
            text += (
                f"% SEGMENT # {number}: STRIKE = {plane['strike']} deg DIP = {plane['dip']} deg\n"
                f"% LEN = {plane['length']} km WID = {plane['width']} km\n% LAT = 999.0000, LON = 999.0000\n"
            )
        text += subfaults(plane, centred, **options)
    return text


def toml(*planes):
    segments = ("[[segment]]\n" + "".join(f"{k} = {v}\n" for k, v in plane.items()) for plane in planes)
    return "moment = 1e19\n[hypocentre]\nlon = 139.63\nlat = 35.58\ndepth = 8\n" + "".join(segments)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("planes", [[FIRST], [FIRST, SECOND]])
def test_an_fsp_file_gives_the_planes_that_its_subfaults_tile(planes, centred):
    intake = Intake()
    found = read_source(write("a.fsp", fsp(*planes, centred=centred)), intake)
    known = read_source(write("a.toml", toml(*planes)), Intake())
    assert (found.name, found.moment, found.depth) == ("Nowhere 01/02/2003 [Test]", 1e19, 8)
    for one, other in zip(found.segments, known.segments, strict=True):
        assert one.patch.corners == pytest.approx(other.patch.corners, abs=0.03)
        assert one.moment == pytest.approx(other.moment)
    assert "slip" in intake.notes[0]
    assert not intake.warnings


@pytest.mark.parametrize("command", ["shake", "scenario"])
def test_an_fsp_file_shakes_as_its_planes_do(command):
    sites = write("sites.csv", SITES)
    for name, text in (("a.fsp", fsp(FIRST, SECOND)), ("a.toml", toml(FIRST, SECOND))):
        getattr(tools, command)(write(name, text), sites=sites, output=f"{name}.out")
    assert table("a.fsp.out/motion.csv")["pgv"].tolist() == pytest.approx(
        table("a.toml.out/motion.csv")["pgv"].tolist(), rel=0.02
    )


@pytest.mark.parametrize("name", ["a.FSP", "a.fsp.txt", "a.txt"])
def test_an_fsp_file_is_known_by_any_name(name):
    file = write(name, fsp(FIRST, size="Mw = 6.6 Mo = 999 Nm").replace("\n", "\r\n"), "utf-16")
    assert "an earthquake source" in (text := tools.check(file).text)
    assert "Mw 6.60, 1 segment" in text


def test_a_plane_that_mostly_does_not_slip_is_warned_of():
    intake = Intake()
    read_source(write("a.fsp", fsp(FIRST, slip=lambda along: float(along > 4))), intake)
    assert "70 % of its sub-faults" in intake.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (fsp(FIRST).rsplit("\n", 3)[0], "58 sub-faults, but Nsbfs is 60"),
        (fsp(FIRST, SECOND).split("% SEGMENT # 2")[0], "Nsg is 2"),
        (fsp(FIRST, size="Mw = 6.6 Mo = 1e22 Nm"), "disagree"),
        (fsp(FIRST, size="Mw = 999 Mo = 0 Nm"), "neither Mw nor Mo"),
        (fsp(FIRST).replace(" 0 0 ", " ", 1), "is not a sub-fault"),
    ],
    ids=range(5),
)
def test_a_damaged_fsp_file_is_refused(text, message):
    with pytest.raises(SiteampError, match=message):
        read_source(write("a.fsp", text), Intake())


TOP, BOTTOM = ([[139.5 + 0.1 * i, lat, depth] for i in range(3)] for lat, depth in ((35.6, 1), (35.5, 15)))
ORIGIN = {"lon": 139.6, "lat": 35.55, "depth": 8, "mag": 6.5}


def rupture(corners, about=ORIGIN):
    geometry = {"type": "MultiPolygon", "coordinates": [[[*corners, corners[0]]]]}
    return write("rupture.json", json.dumps({"metadata": about, "features": [{"geometry": geometry}]}))


def test_a_rupture_may_taper_and_start_above_the_sea():
    source = read_source(rupture([*TOP, TOP[2], *BOTTOM[1::-1]], ORIGIN | {"depth": -0.5}), Intake())
    assert source.depth == 0
    assert source.segments[1].moment == pytest.approx(source.moment / 3, rel=0.01)


@pytest.mark.parametrize(
    ("corners", "about", "message"),
    [
        ([BOTTOM[0], *TOP, *BOTTOM[:0:-1]], ORIGIN, "out of order"),
        ([*TOP[:2], BOTTOM[0], BOTTOM[2]], ORIGIN, "out of order"),
        ([[x, y, -z] for x, y, z in TOP + BOTTOM[::-1]], ORIGIN, "positive downwards"),
        (TOP + BOTTOM[::-1], {"reference": "none"}, "lacks lon, lat, depth, mag"),
    ],
)
def test_a_rupture_that_would_be_misread_is_refused(corners, about, message):
    with pytest.raises(SiteampError, match=message):
        tools.check(rupture(corners, about))


def observed(channels, **about):
    listed = [{"name": name, "amplitudes": amplitudes} for name, amplitudes in channels.items()]
    station = {
        "geometry": {"coordinates": [139.7, 35.7]},
        "properties": {"code": "A", "channels": listed, **about},
    }
    felt = station | {"properties": {"code": "B", "network": "DYFI", "channels": []}}
    frame = read_observed(
        write("stationlist.json", json.dumps({"features": [station, felt]})), None, Intake()
    )
    assert frame["site"].tolist() == ["A"]
    return frame.drop(columns=["site", "lon", "lat"]).iloc[0].dropna().to_dict()


def test_a_clipped_component_rejects_its_measure_at_the_station():
    east = [{"name": "pga", "value": 200, "flag": "G"}, {"name": "pgv", "value": 9, "flag": None}]
    north = [{"name": "pga", "value": 20, "flag": "0"}, {"name": "pgv", "value": 7, "flag": ""}]
    assert observed({"HNE": east, "HNN": north}, station_type="seismic") == {"pgv": 9}


def test_amplitudes_come_in_every_unit_of_shakemaps_manual():
    amplitudes = [
        {"name": "pga", "value": math.log(0.1), "units": "ln(g)"},
        {"name": "pgv", "value": math.log(5), "units": "ln(cm/s)"},
        {"name": "sa(1.0)", "value": 20},
        {"name": "sa(3.0)", "value": "null", "units": "%g"},
    ]
    assert observed({"HN1": amplitudes}) == pytest.approx({"pga": 98.0665, "pgv": 5, "sa_1": 196.133})


GRID = (
    '<?xml version="1.0"?>\n<shakemap_grid event_id="x">\n<grid_data>\n139 35 1\n</grid_data></shakemap_grid>'
)
SHAPES = "#\n# VER. = 1.0\n#\n# DATE = 2020-01-01\nLND_A98F,1\nF000001,-7.0,1,架空断層\n1,139.6,35.6,139.6,35.6,2,20,12,30,60\n"


def zipped(name, *files):
    with zipfile.ZipFile(name, "w") as archive:
        for file in files:
            archive.write(file)
    return Path(name)


def fault_layer():
    outline = shapely.to_wkb([shapely.box(139.5, 35.5, 139.6, 35.6)])
    fields = [np.array(["F000001"], object), np.array([7.0])]
    pyogrio.raw.write("f.shp", outline, fields, ["LTECODE", "MAG"], crs="EPSG:4612", geometry_type="Polygon")
    return Path("f.shp")


def gzipped(name, text):
    Path(name).write_bytes(gzip.compress(text.encode()))
    return Path(name)


FOREIGN = [
    (lambda: write("grid.xml", GRID), "ShakeMap's grid.xml.*rupture.json.*stationlist.json.*avs30.tif"),
    (lambda: zipped("grid.xml.zip", write("grid.xml", GRID)), "ShakeMap's grid.xml"),
    (lambda: gzipped("grid.xml.gz", GRID), "ShakeMap's grid.xml"),
    (lambda: write("stationlist.xml", "<shakemap-data><stationlist/></shakemap-data>"), "stationlist.json"),
    (lambda: write("a.slp", "% --- FINITE-SOURCE SLIP MODEL ---\n"), "the .fsp file"),
    (lambda: write("faults.csv", SHAPES, "cp932"), "J-SHIS fault file.*TOML"),
    (lambda: write("S-V3-F000001-FAULT-CASE1.csv", "# VER. = 1.0\n139.6,35.6,2\n"), "J-SHIS fault file"),
    (fault_layer, "J-SHIS fault file"),
    (lambda: zipped("f.zip", fault_layer(), "f.dbf", "f.shx"), "J-SHIS fault file"),
]


@pytest.mark.parametrize(("make", "message"), FOREIGN, ids=range(len(FOREIGN)))
def test_a_file_that_is_not_read_is_named_with_what_to_use(make, message):
    file = make()
    for attempt in (
        lambda: tools.check(file),
        lambda: tools.shake(file, sites=write("sites.csv", SITES), output="out"),
        lambda: read_observed(file, None, Intake()),
    ):
        with pytest.raises(SiteampError, match=message):
            attempt()


def test_the_surface_ground_of_jshis_is_no_fault_file():
    file = write(
        "Z-V4-JAPAN-AMP-VS400_M250.csv",
        "#\n# VER. = 1.0\n# CODE, JCODE, AVS, ARV\n5339454611, 8, 300.0, 1.3\n",
    )
    assert "a mesh table" in tools.check(file).text
