"""The one table reader, on the forms that people save."""

import gzip
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import LOG, table, write
from pyproj import Transformer

from siteamp_geo import InputError, read_profiles, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.zoning.meshes import read_mesh

pytestmark = pytest.mark.usefixtures("here")
HEADER, *ROWS = LOG.splitlines()
BODY = "\n".join(ROWS) + "\n"
JAPANESE = "地点名,経度,緯度,上端深度(m),下端深度（ｍ）,Ｓ波速度 [m/s]\n" + BODY
FORMS = {
    "bom": (LOG, "utf-8-sig"),
    "utf16": (LOG.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
    "utf16 without a mark": (LOG, "utf-16-le"),
    "cp932": ("髙橋①の調査\n\n" + JAPANESE, "cp932"),
    "euc-jp": (JAPANESE, "euc_jp"),
    "old mac": (LOG.replace("\n", "\r"), "ascii"),
    "dos end mark": (LOG + "\x1a", "ascii"),
    "decimal commas": (LOG.replace(",", ";").replace(".", ","), "ascii"),
    "quoted decimal commas": (
        "\n".join(
            ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in LOG.splitlines()
        ),
        "ascii",
    ),
    "thousands": (LOG.replace("1200", '"1,200"'), "ascii"),
    "spaces": (LOG.replace(",", "   "), "ascii"),
    "padded": (LOG.replace(",", " , "), "ascii"),
    "case": (HEADER.upper() + "\n" + BODY, "ascii"),
    "comment header": ("# VER. = 1.0\n#\n# " + HEADER.replace(",", ", ") + "\n" + BODY, "ascii"),
    "title units total": (
        "Borings by site, 2024\n\n"
        + HEADER
        + "\n,deg,deg,m,m,m/s\n\n"
        + BODY
        + ",,,,,\n合計,,,10,50.5,1350\n※ 注記\n",
        "utf-8",
    ),
    "repeated header": (f"{HEADER}\n{ROWS[0]}\n{HEADER}\n{ROWS[1]}\n", "ascii"),
    "full width": (HEADER + "\n" + BODY.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789."}), "utf-8"),
    "km/s in the header": (
        LOG.replace("vs", "Vs (km/s)").replace("150", "0.15").replace("1200", "1.2"),
        "ascii",
    ),
    "dms": (LOG.replace("139.7", "139°42′00″E").replace("35.7", "北緯35度42分0秒"), "utf-8"),
    "dms with colons": (LOG.replace("139.7", "139:42:00").replace("35.7", "35 42 00.0"), "ascii"),
    "merged cells": (f"{HEADER}\n{ROWS[0]}\n,,,10,40.5,1200\n", "ascii"),
    "trailing separators": (LOG.replace("\n", ",,\n"), "ascii"),
}


def assert_is_the_log(path, **options):
    (log,) = read_profiles(path, **options)
    assert (log.site, log.lon, log.lat) == ("A", pytest.approx(139.7), pytest.approx(35.7))
    np.testing.assert_allclose([log.top, log.bottom, log.vs], [[0, 10], [10, 40.5], [150, 1200]])


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form):
    assert_is_the_log(write("log.csv", *FORMS[form]))


def test_workbooks():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("柱状図")
    for row in [
        ["調査結果"],
        [],
        JAPANESE.split("\n")[0].split(","),
        ["A", 139.7, 35.7, 0, 10, 150],
        ["A", 139.7, 35.7, 10, "40.5", 1200],
    ]:
        sheet.append(row)
    book.save("log.xlsx")
    assert_is_the_log("log.xlsx")
    book.copy_worksheet(sheet)["E5"] = "=D5+30.5"
    book.save("log.xlsx")
    with pytest.raises(InputError, match="could each be the table"):
        read_profiles("log.xlsx")
    assert_is_the_log("log.xlsx|layername=柱状図")
    with pytest.raises(InputError, match="row 5"):  # a formula with no value is no half-space
        read_profiles("log.xlsx|layername=柱状図 Copy")


@pytest.mark.parametrize("name", ["log.gpkg", "log.geojson", "log.shp", "log.parquet"])
def test_vector_layers_in_a_plane_crs(name):
    frame = table(write("log.csv", LOG))
    layer = gpd.GeoDataFrame(
        frame.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(frame["lon"], frame["lat"]), crs=6668
    ).to_crs(6677)
    layer.to_parquet(name) if name.endswith("parquet") else layer.to_file(name)
    assert_is_the_log(name)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_shapefile_without_cpg_or_prj(encoding):
    gpd.GeoDataFrame(
        {"地点名": ["髙橋ソ①"], "avs30": [200.0]}, geometry=gpd.points_from_xy([139.7], [35.7]), crs=6668
    ).to_file("s.shp", encoding=encoding)
    Path("s.cpg").unlink()
    assert read_sites(Path("s.shp"), Intake())["site"].tolist() == ["髙橋ソ①"]
    Path("s.prj").unlink()
    with pytest.raises(InputError, match="has no CRS"):
        read_sites(Path("s.shp"), Intake())
    assert read_sites(Path("s.shp"), Intake(crs="EPSG:6668"))["lon"][0] == pytest.approx(139.7)


def test_plane_rectangular_columns():
    east, north = Transformer.from_crs(6668, 6677, always_xy=True).transform(139.7, 35.7)
    for header, first, second in (("X座標,Y座標", north, east), ("easting,northing", east, north)):
        assert_is_the_log(
            write("log.csv", LOG.replace("lon,lat", header).replace("139.7,35.7", f"{first},{second}")),
            crs="EPSG:6677",
        )
    write("log.csv", LOG.replace("lon,lat", "x,y").replace("139.7,35.7", f"{east},{north}"))
    with pytest.raises(InputError, match="ambiguous"):
        read_profiles("log.csv", crs="EPSG:6677")
    with pytest.raises(InputError, match="--crs"):
        read_profiles("log.csv")


def test_tokyo_datum_by_option_or_by_column():
    rows = "site,lon,lat,測地系\nold,140.026224,38.546789,日本測地系\nnew,140.022854,38.549703,2\nplain,140.026224,38.546789,\n"
    sites = read_sites(write("s.csv", rows), Intake(crs="tokyo"))
    np.testing.assert_allclose(sites[["lon", "lat"]], [[140.022854, 38.549703]] * 3, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG.replace("139.7,35.7", "35.7,139.7"), "row 2, column lat.*swapped"),
        (LOG.replace("150", "0.15"), "row 2, column vs.*km/s"),
        (LOG.replace("150", "soft"), "row 2, column vs: 'soft' is not a number"),
        (LOG.replace("150", "inf"), "row 2, column vs"),
        (LOG.replace("150", "-9999"), "row 2, column vs.*is empty"),
        (LOG.replace("150", "150,5"), "row 2.*more cells"),
        (LOG.replace("vs", "velocity_p"), "has no column vs"),
        (LOG.replace("top", "vs"), "both give vs"),
        (LOG.replace("vs", "vs (m)"), "cannot be in m"),
        (LOG.replace("35.7,10", "36.7,10"), "row 3, column lat.*two names"),
        (LOG.replace("0,10,150", "0,,150"), "half-space"),
        ("site;thickness;vs\nA;10;150\nA;30;1,200\n", "row 3, column vs.*ambiguous"),
        (HEADER + "\n", "no data rows"),
        ("", "is empty"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_profiles(write("log.csv", text))


def test_identifiers_stay_text():
    assert read_sites(
        write("s.csv", "site,lon,lat\n007,139,35\n1e5,139,35\nNA,139,35\n#1,139,35\n"), Intake()
    )["site"].tolist() == ["007", "1e5", "NA", "#1"]


@pytest.mark.parametrize(
    "code",
    [
        "5339454611",
        "5339454611.0",
        "5.339454611E+09",
        "5339-45-46-1-1",
        '"5,339,454,611"',
        "５３３９４５４６１１",
    ],
)
def test_mesh_codes_as_excel_leaves_them(code):
    assert read_mesh(write("m.csv", f"メッシュコード,landform\n{code},丘陵地\n"), Intake())[
        0
    ].codes.tolist() == [5339454611]


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ("5.33945E+07", "lost digits"),
        ("513583", "not a JIS X 0410 code"),
        ("53394546 53394546", "row 3.*duplicate"),
        ("53394546 53394547 533945461", "row 4.*another cell size"),
    ],
)
def test_bad_mesh_codes(codes, message):
    with pytest.raises(InputError, match=message):
        read_mesh(
            write("m.csv", "mesh,landform\n" + "".join(f"{code},hill\n" for code in codes.split())), Intake()
        )


def test_packed_tables():
    with zipfile.ZipFile("log.zip", "w") as archive:
        archive.writestr("folder/log.csv", LOG)
    Path("log.csv.gz").write_bytes(gzip.compress(LOG.encode()))
    assert_is_the_log("log.zip")
    assert_is_the_log("log.csv.gz")


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "parquet"])
def test_hostile_names_stay_text_and_come_back(suffix):
    names = ["=1+1", "<script>alert(1)</script>", '@a,"b"', "-東京", "$x^$"]
    pd.concat(table(write("log.csv", LOG)).assign(site=name) for name in names).to_csv("log.csv", index=False)
    tools.sites(["log.csv"], output=f"sites.{suffix}")
    assert read_sites(Path(f"sites.{suffix}"), Intake())["site"].tolist() == names
    if suffix == "csv":
        tools.transfer(["log.csv"], output="out")
        assert not any(
            name.startswith(("=", "@", "-"))
            for file in ("sites.csv", "out/transfer.csv")
            for name in table(file)["site"]
        )
        page = Path("out/report.html").read_text(encoding="utf-8")
        assert "<script>" not in page
        assert "&lt;script&gt;" in page


def test_check_lists_every_fault():
    write("log.csv", JAPANESE + "B,139.7,35.7,0,10,0.2\nC,139.7,35.7,0,x,200\n", "cp932")
    with pytest.raises(
        InputError, match=r"(?s)profiles table.*cp932.*2 faults.*row 4.*km/s.*row 5.*not a number"
    ):
        tools.check("log.csv")


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("input/borings.csv", "profiles"),
        ("input/landform.csv", "mesh"),
        ("mesh.csv", "mesh"),
        ("joined.gpkg", "sites"),
        ("input/rivers.gpkg", "vector layer"),
        ("input/elevation.tif", "raster"),
        ("input/source.toml", "source"),
        ("input/observed.csv", "motion"),
        ("input/stations.csv", "stations"),
        ("fit/coefficients.csv", "coefficients"),
        ("fit/model.toml", "coefficients"),
        ("input/records/DEMO013004011200.EW1", "records"),
    ],
)
def test_check_knows_each_demo_file(demo, file, kind):
    lines = tools.check(demo / file).text.splitlines()
    assert kind in lines[0]
    assert lines[-1] == "Nothing is wrong with it."
