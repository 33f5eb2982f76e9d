from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import band, cells_in, table, write, write_mesh, write_raster
from pyproj import Transformer

from siteamp_geo import InputError, mesh_centre, mesh_code, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.zoning.crosswalks import read_crosswalk
from siteamp_geo.zoning.landforms import LANDFORMS

pytestmark = pytest.mark.usefixtures("here")
JSHIS = """# VER. = 1.0
# DATE = 2020-01-01
# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF
5339454611,  9, 250.0, 1.49,     -, 0
5339454612,  9, 160.0, 2.18, 300.1, 1
5339454613, 15, 207.5, 1.75,     -, 0
5339454614,  0,   0.0, 0.00,     -, 0
"""


def mesh_of(source, **options):
    tools.mesh(source, output="mesh.csv", **options)
    return table("mesh.csv").set_index("mesh")


def test_jshis_as_downloaded():
    result = tools.mesh(write("z.csv", JSHIS), output="mesh.csv")
    mesh = table("mesh.csv")
    assert mesh["landform"].tolist() == ["loam_terrace", "loam_terrace", "delta", "water"]
    np.testing.assert_allclose(mesh["avs30"], [250, 160, 207.5, np.nan])
    assert set(mesh["region"]) == {"C"}
    assert any("deltas will count as within 0.5 km" in note for note in result.notes)


def test_other_cell_sizes():
    larger = mesh_of(write("z.csv", JSHIS), cell="500m")
    assert larger["landform"].to_dict() == {"533945461": "loam_terrace"}
    assert larger["avs30"].iloc[0] == pytest.approx((250 * 160 * 207.5) ** (1 / 3))
    smaller = mesh_of(write("km.csv", "mesh,landform\n53394546,扇状地\n"), cell="250m")
    assert sorted(smaller.index) == [f"53394546{a}{b}" for a in "1234" for b in "1234"]
    assert set(smaller["landform"]) == {"fan"}


def test_largest_area_wins_and_codes_of_one_class_count_together():
    def strip(start, end):
        return shapely.box(139.7 + start / 80, 35.7, 139.7 + end / 80, 35.7 + 1 / 120)

    # The fan holds the centre and is the largest polygon, but the two kinds of levee together are larger.
    layer = gpd.GeoDataFrame(
        {"code": [10503, 10501, 3040101]},
        geometry=[strip(0, 0.31), strip(0.31, 0.71), strip(0.71, 1)],
        crs=6668,
    )
    layer.to_file("p.gpkg")
    assert mesh_of("p.gpkg", cell="1km")["landform"].to_dict() == {"53394546": "natural_levee"}
    layer.to_crs(6677).rename(columns={"code": "区分"}).to_file("q.gpkg")
    assert mesh_of("q.gpkg", field="区分", bbox=(139.7, 35.7, 139.7125, 35.7020))["landform"].tolist() == [
        "natural_levee",
        "fan",
        "fan",
        "natural_levee",
    ]


def test_a_raster_by_majority_and_unknown_codes():
    codes = np.full((4, 8), 11, np.int32)
    codes[:, :1], codes[1:3, 1:3], codes[:, 4:] = 3, 3, -9999
    codes[0, 0] = 11
    assert mesh_of(write_raster("l.tif", codes), scheme="jshis", cell="1km")["landform"].tolist() == ["fan"]
    codes[0, 0] = 99
    with pytest.raises(InputError, match="'99' is not a code of the jshis crosswalk"):
        mesh_of(write_raster("l.tif", codes), scheme="jshis")
    assert len(mesh_of("l.tif", scheme="jshis", skip_invalid=True)) == 15
    with pytest.raises(InputError, match="--scheme"):
        mesh_of("l.tif")


def test_elevation_is_the_cell_mean_from_a_dem_in_a_plane_crs():
    x = np.tile(-32000 + 12.5 + 25 * np.arange(600), (600, 1))
    rough = 40 * ((np.indices(x.shape).sum(axis=0) % 2) - 0.5)  # a mean removes this; a sample would not
    write_raster(
        "dem.tif", (1000 + 0.02 * x + rough).astype(np.float32), -32000, -30000, (25, 25), "EPSG:6677"
    )
    mesh = mesh_of(write_mesh("m.csv", (139.54, 35.65, 139.58, 35.68)), elevation=["dem.tif"])
    east = Transformer.from_crs(6668, 6677, always_xy=True).transform(*mesh_centre(mesh.index))[0]
    np.testing.assert_allclose(mesh["elevation"], 1000 + 0.02 * east, atol=0.5)
    np.testing.assert_allclose(mesh["slope"], 0.02, rtol=0.02)


def test_national_land_numerical_information():
    write("g04.csv", "G04a_001,G04a_002\n53394546,31.5\n53394547,unknown\n")
    lines = [shapely.LineString([(x, 35), (x, 36)]) for x in (139.70625, 139.8)]
    gpd.GeoDataFrame({"W05_003": ["3", "1"]}, geometry=lines, crs=4612).to_file("w05.shp")
    mesh = mesh_of(
        write("m.csv", "mesh,landform\n53394546,hill\n53394547,hill\n"),
        elevation=["g04.csv"],
        rivers=["w05.shp"],
    )
    np.testing.assert_allclose(mesh["elevation"], [31.5, np.nan])
    assert mesh["river_distance"].iloc[0] == pytest.approx(8.484, abs=0.003)  # to the first-class river only


def test_far_rivers_are_measured_and_those_of_another_area_refused():
    write("m.csv", "mesh,landform\n53394546,delta\n")
    for name, lon in (("far.gpkg", 140.1), ("elsewhere.gpkg", 135)):
        gpd.GeoDataFrame(geometry=[shapely.LineString([(lon, 35), (lon, 36)])], crs=6668).to_file(name)
    assert mesh_of("m.csv", rivers=["far.gpkg"])["river_distance"].item() == pytest.approx(35.63, abs=0.01)
    with pytest.raises(InputError, match="extent and CRS"):
        mesh_of("m.csv", rivers=["elsewhere.gpkg"])


def test_the_sea_of_a_dem_is_not_land():
    write_raster("dem.tif", np.array([[5.0, -2.0, 0.0, -40.0]]), 139.7, 35.7 + 1 / 480)
    write("m.csv", "mesh,landform\n5339454611,hill\n")
    mesh = mesh_of("m.csv", elevation=["dem.tif"], all_land=True, bbox=(139.7, 35.7, 139.72, 35.71))
    assert mesh["elevation"].tolist() == [5, -2]


def test_cells_that_fit_no_rule_are_named():
    write("own.csv", "code,landform,elevation_min\n7,hill,100\n")
    write("m.csv", "mesh,landform_code,elevation\n53394546,7,150\n53394547,7,50\n")
    result = tools.mesh("m.csv", scheme="own.csv", output="mesh.csv")
    assert any("code 7 fit no row" in warning for warning in result.warnings)


def test_tokyo_datum_codes_move():
    old = cells_in((140.0, 38.5, 140.1, 38.6))
    marked = old.codes == mesh_code(140.026224, 38.546789, "250m")
    pd.DataFrame({"mesh": old.codes, "landform": np.where(marked, "fan", "hill")}).to_csv(
        "old.csv", index=False
    )
    mesh = mesh_of("old.csv", crs="tokyo")
    assert abs(len(mesh) - len(old)) <= 80
    lon, lat = mesh_centre(mesh.index[mesh["landform"] == "fan"])
    old_lon, old_lat = old[marked].centres()
    np.testing.assert_allclose([lon - old_lon, lat - old_lat], [[-0.00337], [0.00291]], atol=0.0011)


def test_regions_from_a_column_or_a_layer():
    assert mesh_of(write("m.csv", "mesh,landform,都道府県\n53394546,hill,宮城県\n53394547,hill,\n"))[
        "region"
    ].tolist() == ["E", "C"]
    gpd.GeoDataFrame({"ward": ["北区"]}, geometry=[shapely.box(139, 35, 140, 36)], crs=6668).to_file("r.gpkg")
    assert set(mesh_of("m.csv", regions="r.gpkg", region_field="ward")["region"]) == {"北区"}


def test_a_printed_crosswalk_can_be_edited_and_passed_back():
    edited = tools.crosswalk("jshis").text.replace("9,loam_terrace", "9,volcano")
    assert (
        mesh_of(write("z.csv", JSHIS), scheme=str(write("own.csv", edited)))["landform"].iloc[0] == "volcano"
    )


def test_crosswalk_conditions():
    rows = "mesh,gsi_code,elevation\n53394546,10101,50\n53394547,10101,500\n52354546,10101,500\n53394548,3030101,3\n53394549,3030101,60\n53394556,3030101,\n"
    assert mesh_of(write("m.csv", rows))["landform"].tolist() == [
        "hill",
        "mountain_neogene",
        "mountain_old",
        "delta",
        "valley_bottom",
        "delta",
    ]
    assert any("class of 1 cells depends" in text for text in tools.mesh("m.csv", output="mesh.csv").warnings)


@pytest.mark.parametrize(("scheme", "file"), [("gsi", "codes_gsi.csv"), ("jshis", "codes_jshis_jcode.csv")])
def test_crosswalks_cover_the_published_codes(shared, scheme, file):
    crosswalk = read_crosswalk(scheme, Intake())
    codes = pd.read_csv(shared / "gis" / file, dtype=str).iloc[:, 0].tolist()
    # GSI's editions for low zooms have short codes, and one class for all lowland.
    assert crosswalk.unknown(codes) == [code for code in codes if scheme == "gsi" and len(code) < 3]
    assert {rule.landform for rule in crosswalk.rules} <= {"", *LANDFORMS}


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_a_mesh_comes_back_from_every_format(suffix):
    first = mesh_of(write("z.csv", JSHIS))
    tools.mesh("z.csv", output=f"m.{suffix}")
    pd.testing.assert_frame_equal(mesh_of(f"m.{suffix}", scheme="jshis"), first)


def test_join_reports_overrides_and_suggests():
    write_mesh(
        "m.csv",
        landform=lambda lon, lat: np.select([lat < 35.55, lon < 139.6], ["water", "delta"], "mountain_old"),
        river_distance=0.2,
    )
    rows = [
        "soft,139.55,35.6,160,",
        "rock,139.599,35.6,600,",
        "moved,139.599,35.6,600,丘陵地",
        "wet,139.55,35.51,160,",
        "far,141,35.6,160,",
        "lost,,,160,",
    ]
    tools.join(
        write("s.csv", "site,lon,lat,avs30,landform_override,mine\n" + "".join(f"{row},x\n" for row in rows)),
        "m.csv",
        output="j.csv",
    )
    joined = pd.read_csv("j.csv", keep_default_na=False)
    assert joined["join_status"].tolist() == ["ok", "ok", "overridden", "water", "off_mesh", "no_position"]
    assert joined["landform"].tolist() == ["delta", "delta", "hill", "water", "", ""]
    assert joined["landform_suggested"].tolist() == ["", "mountain_old", "", "", "", ""]
    assert set(joined["mine"]) == {"x"}
    tools.join("j.csv", "m.csv", output="again.csv")
    assert sorted(table("again.csv")) == sorted(joined)
    assert not Path("j.rejects.csv").exists()


def test_suggestions_need_a_contradiction_and_serve_any_districts():
    write_mesh(
        "m.csv",
        landform=lambda lon, lat: np.select([lon > 139.6, lat < 35.6], ["mountain_old", "delta"], "fan"),
        elevation=np.nan,
        river_distance=0.2,
        region="北区",
    )
    write("s.csv", "site,lon,lat,avs30\nrock,139.599,35.55,600\nbare,139.599,35.7,600\n")
    tools.join("s.csv", "m.csv", output="j.csv")
    assert table("j.csv")["landform_suggested"].fillna("").tolist() == ["mountain_old", ""]


def test_joining_again_leaves_nothing_of_the_first_mesh():
    write("s.csv", "site,lon,lat\nA,139.6,35.6\n")
    tools.join("s.csv", write_mesh("m.csv", avs30=300, landform_code=3, slope=0.1), output="j.csv")
    tools.join("j.csv", write_mesh("m.csv"), output="again.csv")
    assert not {"mesh_avs30", "landform_code", "slope"} & set(table("again.csv"))


def test_zone_converts_the_datum_once_and_reports_every_step():
    write(
        "b.csv",
        "site,lon,lat,top,bottom,vs\n"
        + "".join(
            f"{name},{lon},35.6,0,10,150\n{name},{lon},35.6,10,40,600\n"
            for name, lon in (("A", 139.6), ("far", 141))
        ),
    )
    tools.zone(["b.csv"], landform=write_mesh("m.csv"), model="fm2003", crs="tokyo", output="out")
    tools.map("out/mesh.parquet", sites="out/sites.csv", output="alone")
    np.testing.assert_array_equal(band("out/vsbar.tif"), band("alone/vsbar.tif"))
    assert "Sites off the mesh: far" in Path("out/report.html").read_text(encoding="utf-8")
