"""What a header or a cell says of its numbers is obeyed, or refused; it is never passed over."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import LOG, write
from pyproj import Transformer

from siteamp_geo import InputError, read_profiles, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.shaking.motions import read_observed
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.spatial.datum import parse_crs

pytestmark = pytest.mark.usefixtures("here")
OLD, NEW = "140.026224,38.546789", (140.022854, 38.549703)


def place(text, **options):
    return tuple(read_sites(write("s.csv", text), Intake(**options))[["lon", "lat"]].iloc[0])


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "text",
    [
        f"経度(日本測地系),緯度(日本測地系)\n{OLD}\n",
        f"経度（旧測地系）,緯度（旧測地系）\n{OLD}\n",
        f"lon (Tokyo),lat (Tokyo)\n{OLD}\n",
        f"lon,lat\n(日本測地系),(日本測地系)\n{OLD}\n",
        f"lon,lat,測地系\n{OLD},00\n",
        f"lon,lat,測地系\n{OLD},Tokyo Datum\n",
        "経度(日本測地系2011),緯度(日本測地系2011)\n140.022854,38.549703\n",
        "lon,lat,測地系\n140.022854,38.549703,世界測地系（JGD2011）\n",
        "lon,lat,測地系\n140.022854,38.549703,ＪＧＤ２０２４\n",
    ],
)
def test_a_stated_datum_counts(text):
    assert place(text) == pytest.approx(NEW, abs=1e-4)
    assert place(text, crs="tokyo") == pytest.approx(NEW, abs=1e-4)


def test_a_stated_datum_moves_mesh_codes():
    for text in ("メッシュコード(日本測地系)\n5339454611\n", "mesh,測地系\n5339454611,日本測地系\n"):
        assert read_mesh(write("m.csv", text), Intake())[0].codes.tolist() == [5339454542]
    with pytest.raises(InputError, match="mixes"):
        read_mesh(write("m.csv", "mesh,測地系\n53394546,0\n53394547,2\n"), Intake())


@pytest.mark.parametrize(
    "text",
    [
        "緯度,分,秒,経度,分,秒\n35,42,36,139,42,18\n",
        "緯度(度),緯度(分),緯度(秒),経度(度),経度(分),経度(秒)\n35,42,36,139,42,18\n",
        "緯度_度,緯度_分,緯度_秒,経度_度,経度_分,経度_秒\n35,42,36.0,139,42,18.0\n",
        "lat_deg,lat_min,lon_deg,lon_min\n35,42.6,139,42.3\n",
        "緯度,,,経度,,\n度,分,秒,度,分,秒\n35,42,36,139,42,18\n",
        "緯度,,,経度,,\n35,42,36,139,42,18\n",
        "緯度(度分秒),経度(度分秒)\n354236.0,1394218\n",
        "lat,lon\n35-42-36,139-42-18.0\n",
        "lat,lon\n35゜42’36”,139゜42’18”\n",
        "lat,lon,,m\n35.71,139.705,,5\n",
    ],
)
def test_degrees_minutes_and_seconds(text):
    assert place(text) == pytest.approx((139.705, 35.71))


def test_a_datum_column_beside_a_plane_crs():
    east, north = Transformer.from_crs(6668, 6677, always_xy=True).transform(139.7, 35.7)
    text = f"X座標,Y座標,測地系\n{north},{east},世界測地系\n"
    assert place(text, crs="EPSG:6677") == pytest.approx((139.7, 35.7))
    with pytest.raises(InputError, match="Make them agree"):
        place(text, crs="EPSG:30169")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("緯度(度分秒),経度(度分秒)\n35.4236,139.4218\n", "ambiguous"),
        ("緯度,分,秒,経度,分,秒\n35,,36,139,42,18\n", "row 2, column 緯度"),
        ("X座標,Y座標\n139.7,35.7\n", "look like degrees"),
        ("X座標,Y座標,座標系\n-33000,-12000,1\n", "column 座標系: '1' is not a known CRS"),
        ("X座標,Y座標\n-33000,-12000\n0,0\n", "row 3.*the position 0, 0"),
        ("x,y\n12,-30\n", "ambiguous"),
        (
            "lon,lat,avs30,vsbar\n139,35,200,100\nlon,lat,vsbar,avs30\n139,35,100,200\n",
            "row 3: is a second header",
        ),
        ("site lon lat avs30 vsbar\nA 139 35   200\n", "fewer cells"),
    ],
)
def test_doubtful_sites_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        place(text, crs="EPSG:6677")


@pytest.mark.parametrize("name", ["Bessel", "EPSG:6695", "EPSG:6666"])
def test_a_crs_is_not_guessed_and_must_be_horizontal(name):
    with pytest.raises(InputError, match="not a known CRS"):
        parse_crs(name)


@pytest.mark.parametrize(
    ("header", "cell", "measure", "value"),
    [
        ("pgv (mm/s)", "120", "pgv", 12),
        ("pga (mg)", "100", "pga", 98.0665),
        ('"pga (NS, g)"', "0.1", "pga", 98.0665),
        ("最大加速度(単位:m/s2)", "1.5", "pga", 150),
        ("sa_1 (mm/s2)", "1000", "sa_1", 100),
        ('"sa_1 (h=5%, g)"', "0.1", "sa_1", 98.0665),
        ("pga", "0.1 g", "pga", 98.0665),
        ("pga (g)", "120gal", "pga", 120),
        ("SA03,sa10,sa_10", "1,2,3", "sa_10", 3),
    ],
)
def test_units_of_motion(header, cell, measure, value):
    frame = read_observed(write("o.csv", f"lon,lat,{header}\n139,35,{cell}\n"), None, Intake())
    assert frame.drop(columns=["site", "lon", "lat"]).iloc[0].to_dict() == {measure: pytest.approx(value)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bottom", "bottom (0.1m)", "is not known"),
        ("bottom", "bottom (×10 cm)", "is not known"),
        ("vs", "vs (km/h)", "is not known"),
        ("vs\n", "vs\n,,,(m),(m),(km/h)\n", "is not known"),
        ("top,bottom", "上端(T.P.m),下端(T.P.m)", "holds elevations"),
        ("top,bottom", "上端(標高),下端(標高)", "holds elevations"),
    ],
)
def test_unknown_units_are_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read_profiles(write("log.csv", LOG.replace(old, new)))


@pytest.mark.parametrize("header", ["intensity (MMI)", "sa_1 (h=2%)", "sa_1 (15%)"])
def test_another_kind_of_measure_is_refused(header):
    with pytest.raises(InputError, match="column"):
        read_observed(write("o.csv", f"lon,lat,{header}\n139,35,5\n"), None, Intake())


def test_other_words_in_a_header_are_pointed_out():
    intake = Intake()
    read_table(write("m.csv", "mesh,標高(T.P.m),AVS30(推定)\n53394546,3,200\n"), "mesh", intake)
    assert ["推定" in warning for warning in intake.warnings] == [True]


def test_units_typed_in_cells():
    (log,) = read_profiles(write("log.csv", "下端深度,Vs,地下水位\nGL-10m,150 m/s,GL-1.5m\n40m,0.4km/s,\n"))
    assert (log.bottom.tolist(), log.vs.tolist(), log.water_table) == ([10, 40], [150, 400], 1.5)


@pytest.mark.parametrize("header", ["damping", "damping (%)"])
def test_percentages_in_a_workbook(header):
    book = workbook([header], [0.02])
    book.active["A2"].number_format = "0.0%"
    book.save("c.xlsx")
    assert read_table(Path("c.xlsx"), "soil_curves", Intake()).numbers("damping") == pytest.approx([0.02])


def test_angles_that_excel_took_for_times():
    workbook(["経度", "緯度"], [timedelta(hours=139.705), timedelta(hours=35.71)]).save("s.xlsx")
    np.testing.assert_allclose(read_sites(Path("s.xlsx"), Intake())[["lon", "lat"]], [[139.705, 35.71]])


def test_plane_positions_in_km_or_marked_unknown():
    assert place("x (km),y (km)\n500,3950\n", crs="EPSG:32654") == pytest.approx((141, 35.694), abs=1e-3)
    assert place("lon,lat,easting,northing\n,,0,1\n", crs="EPSG:6677") == pytest.approx(
        (139.8333, 36), abs=1e-3
    )
    assert np.isnan(place("X座標,Y座標\n-9999,-9999\n", crs="EPSG:6677")).all()


def test_jshis_after_a_spreadsheet():
    text = '"# VER. = 1.0",""\n"# CODE"," JCODE"\n="5339454611","9"\n'
    assert read_mesh(write("m.csv", text), Intake())[0].codes.tolist() == [5339454611]


def test_a_name_outranks_a_row_number():
    logs = read_profiles(write("log.csv", "ID,ボーリング名,層厚,Vs\n1,B-1,10,150\n2,B-1,30,400\n"))
    assert [(log.site, len(log)) for log in logs] == [("B-1", 2)]


def test_code_names_a_site():
    write("s.csv", "code,lon,lat,vs30\nTKY001,139.7,35.7,200\n")
    assert read_sites(Path("s.csv"), Intake())["site"].tolist() == ["TKY001"]
    assert "a sites table" in tools.check("s.csv").text
    assert "a mesh table" in tools.check(write("m.csv", "CODE,JCODE,AVS\n5339454611,9,250\n")).text


def test_rows_of_statistics_are_no_sites():
    text = "地点名,経度,緯度,AVS30\nA,139,35,200\n平　均,139,35,200\n最大値,,,200\n【合計】,,,200\n"
    assert read_sites(write("s.csv", text), Intake())["site"].tolist() == ["A"]


def test_a_datum_or_unit_that_only_the_title_names_is_not_passed_over():
    old = f"地点一覧(座標は日本測地系)\nsite,lon,lat\nA,{OLD}\n"
    with pytest.raises(InputError, match="--crs tokyo"):
        place(old)
    assert place(old, crs="tokyo") == pytest.approx(NEW, abs=1e-4)
    assert place(old.replace("測地系", "測地系2011")) == (140.026224, 38.546789)
    workbook(["柱状図", "単位：cm"], ["層厚", "vs"], [150, 200]).save("log.xlsx")
    with pytest.raises(InputError, match=r"title gives the unit cm.*thickness \(cm\)"):
        read_profiles("log.xlsx")
    for text in ("単位：m\n層厚,vs\n1.5,200\n", "単位：cm\n層厚(cm),vs\n150,200\n"):
        assert read_profiles(write("log.csv", text))[0].bottom.tolist() == [1.5]


def test_a_name_is_the_same_however_its_marks_are_composed():
    assert len(read_profiles(write("log.csv", "site,thickness,vs\nか\u3099,5,200\nが,5,300\n"))) == 1
