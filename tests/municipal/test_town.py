"""From a name to the sheet, on the stand-in services; and `explain`."""

import re
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pypdf
import pyproj
import pytest
from helpers import at, band, write
from stand_in import StandIn

from siteamp_geo import InputError, tools, use_language

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.xdist_group("town")]
FAULT = "name = 'Near fault'\nmagnitude = 7.2\ntype = 'crustal'\n[hypocentre]\nlon = 139.525\nlat = 35.88\ndepth = 9\n[[segment]]\nstrike = 0\ndip = 90\n"
POINTS = "地点名,経度,緯度,AVS30\nsoft,139.641,35.871,110\nstiff,139.612,35.861,420\nbeyond,139.6612,35.89,120\nfar,135,34.7,200\n"
FILES = "intensity.tif intensity_class.tif earthquake.tif summary.csv summary.xlsx sheet.pdf sheet.png avs30.tif arv.tif cells.gpkg"


@pytest.fixture(scope="module")
def plain(invented_world, tmp_path_factory):
    """A town's folder, made from its name, with a few points of AVS30 and a fault. Tests must not change it."""
    folder = tmp_path_factory.mktemp("town")
    with StandIn(invented_world) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        tools.town(
            "平野市",
            profiles=[write(folder / "points.csv", POINTS)],
            earthquake=[write(folder / "fault.toml", FAULT)],
            mirror=server.url,
            output=folder / "out",
        )
    return folder / "out"


def check_areas(folder):
    land = gpd.read_file(folder / "data/boundary.gpkg").union_all()
    true = abs(pyproj.Geod(ellps="GRS80").geometry_area_perimeter(land.normalize())[0]) / 1e6
    summary = pd.read_csv(folder / "summary.csv")
    assert summary["area_km2"].sum() == pytest.approx(true, rel=0.001)
    assert "no_value" not in set(summary["intensity_class"])


def test_the_whole_deliverable_comes_from_a_name(plain):
    assert set(FILES.split()) <= {path.name for path in plain.iterdir()}
    check_areas(plain)
    report = (plain / "report.html").read_text(encoding="utf-8")
    assert "AVS30 beside that of J-SHIS" in report
    assert "127.0.0.1" not in report + (plain / "settings.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["山奥村", "海辺町"])
def test_a_mountain_town_and_a_coast_with_a_far_island(stand_in, name):
    with use_language("ja"):
        tools.town(name, cell="125m", output="out")
    check_areas(Path("out"))
    assert "ボーリングデータは使用していません" in explained(
        "out", gpd.read_file("out/cells.gpkg").dropna(subset="avs30").iloc[-1], "ja"
    )


def explained(folder, cell, language="en"):
    centre = cell.geometry.centroid
    with use_language(language):
        return tools.explain(folder, at=f"{centre.x},{centre.y}").text


def test_every_value_of_the_cells_follows_from_the_published_equations(plain):
    cells = gpd.read_file(plain / "cells.gpkg").dropna(subset="avs30")
    assert set(cells["mesh"].str.len()) == {12}
    np.testing.assert_allclose(cells["arv"], 10 ** (1.83 - 0.66 * np.log10(cells["avs30"])), rtol=1e-5)
    level = np.log10(38.6 * cells["arv"])  # the earthquake beneath, on 600 m/s ground
    np.testing.assert_allclose(cells["intensity_1"], 2.002 + 2.603 * level - 0.213 * level**2, atol=0.002)
    both = cells[["intensity_1", "intensity_2"]].to_numpy()
    np.testing.assert_array_equal(cells["intensity"], both.max(axis=1))
    np.testing.assert_array_equal(cells["earthquake"], both.argmax(axis=1) + 1)
    assert set(cells["earthquake"]) == {1, 2}
    for _, cell in cells.sample(5, random_state=0).iterrows():
        centre = cell.geometry.centroid
        for name in ("avs30", "intensity", "earthquake"):
            assert at(plain / f"{name}.tif", centre.x, centre.y) == pytest.approx(cell[name])


def test_a_point_bends_the_map_also_from_beyond_the_boundary(plain):
    cells = gpd.read_file(plain / "cells.gpkg")
    ratio = cells["avs30"] / cells["model_avs30"]
    near = {
        name: cells.sindex.nearest(gpd.points_from_xy([lon], [lat]))[1][0]
        for name, lon, lat in (
            ("soft", 139.641, 35.871),
            ("stiff", 139.612, 35.861),
            ("beyond", 139.6612, 35.89),
        )
    }
    assert ratio[near["soft"]] < 0.9 < 1.1 < ratio[near["stiff"]]
    assert "beyond, 0.1" in explained(plain, cells.iloc[near["beyond"]])
    assert cells.total_bounds[2] < 139.6607
    assert pd.read_csv(plain / "left_out.csv")["site"].tolist() == ["far"]


def check_explanations(folder):
    """A reader with a calculator must get the map's numbers from those that are printed."""
    for _, cell in (
        gpd.read_file(folder / "cells.gpkg").dropna(subset="avs30").groupby("landform").head(1).iterrows()
    ):
        text = explained(folder, cell)
        constant, rest = re.search(r"log AVS30 = ([\d.]+)(.*)", text).groups()
        terms = re.findall(r"([+-]) ([\d.]+) × log\(([^)]+)\)", rest)
        total = float(constant) + sum(
            float(sign + factor) * np.log10(float(value)) for sign, factor, value in terms
        )
        assert 10**total == pytest.approx(cell["model_avs30"], rel=0.01)
        moves = [1 + float(number) / 100 for number in re.findall(r"moves this cell by ([+-][\d.]+)%", text)]
        assert np.prod(moves) == pytest.approx(cell["avs30"] / cell["model_avs30"], abs=0.025)
        assert f"to {cell['pgv']:.1f} cm/s" in text
        assert ("Strongest earthquake: Near fault" in text) == (cell["earthquake"] == 2)


def test_an_explanation_adds_up(plain):
    check_explanations(plain)
    text = tools.explain(plain, at="139°38′27.6″, 35°52′15.6″").text
    assert "soft, 0.0" in text
    assert "no river distance" in text or "no flag" in text
    assert "elevation tiles of GSI" in text


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("35.87,139.64", "Is 139.64,35.87 meant"),
        ("139,35", "outside the map of 平野市"),
        ("川口", "longitude,latitude"),
    ],
)
def test_a_place_that_cannot_be_explained(plain, place, message):
    with pytest.raises(InputError, match=message):
        tools.explain(plain, at=place)


def test_fetched_borings_refit_the_model(stand_in):
    result = tools.town("百里市", borings=True, cell="250m", output="out")
    assert [text for text in result.notes if "held-out RMS log error" in text]
    assert "KuniJiban" in Path("out/report.html").read_text(encoding="utf-8")
    check_explanations(Path("out"))


def test_the_settings_repeat_a_run_after_a_move_and_with_no_service(plain):
    shutil.copytree(plain.parent, "moved", ignore=shutil.ignore_patterns("cache"))
    tools.town(settings="moved/out/settings.toml", output="moved/out")
    np.testing.assert_array_equal(band("moved/out/intensity.tif"), band(plain / "intensity.tif"))
    assert Path("moved/out/settings.toml").read_bytes() == (plain / "settings.toml").read_bytes()
    assert {path.name for path in Path("moved/out/data").iterdir()} == {
        path.name for path in (plain / "data").iterdir()
    }


@pytest.mark.parametrize(
    ("options", "failing", "message"),
    [
        ({"bbox": (141, 30, 141.1, 30.1)}, None, "no land"),
        ({"place": "府中市"}, None, "may mean 2 places"),
        ({"place": "霞ヶ丘町"}, ("cyberjapandata", "j-shis"), "No source has landforms"),
        ({"place": "山奥村", "data": "out/data"}, None, "holds the data of 平野市"),
        ({"place": "平野市", "no_beneath": True}, None, "leaves no earthquake"),
    ],
)
def test_a_run_that_cannot_be_made_says_why_and_leaves_earlier_results(
    plain, stand_in, options, failing, message
):
    shutil.copytree(plain, "out")
    for service in failing or ():
        stand_in.fail(service, "html")
    with pytest.raises(InputError, match=message):
        tools.town(**options, output="out")
    for name in ("sheet.pdf", "data/sources.json"):
        assert Path("out", name).read_bytes() == (plain / name).read_bytes()


def test_zone_takes_points_in_place_of_logs(plain):
    tools.zone([write("points.csv", POINTS)], landform=plain / "data", output="out")
    assert at("out/avs30.tif", 139.641, 35.871) < 160 < 260 < at("out/avs30.tif", 139.612, 35.861)


def test_settings_take_overrides_and_an_earthquake_given_twice_counts_once(plain):
    settings = write(
        "settings.toml", f"format = 1\ndata = '{(plain / 'data').as_posix()}'\nno_beneath = true\n"
    )
    fault, box = write("fault.toml", FAULT), (139.6125, 35.8625, 139.625, 35.875)
    other = write("other.toml", FAULT.replace("7.2", "5.5").replace("Near", "Small"))
    tools.town(
        settings=settings, beneath=6.9, earthquake=[fault, fault, other], bbox=box, cell="250m", output="out"
    )
    assert pd.read_csv("out/earthquakes.csv")["kind"].tolist() == ["beneath", "fault", "fault"]
    cells = gpd.read_file("out/cells.gpkg")
    assert "intensity_4" not in cells
    assert (cells["intensity_3"] < cells["intensity_2"] - 0.5).all()
    summary = pd.read_csv("out/summary.csv")
    assert "no_value" not in set(summary["intensity_class"])
    assert summary["area_km2"].sum() == pytest.approx(1.129 * 1.387, rel=0.005)


def test_another_town_takes_over_neither_the_title_nor_the_data_of_the_last(stand_in):
    tools.town("平野市", rivers=True, title="Old title", cell="1km", output="out")
    tools.town(settings="out/settings.toml", output="out")
    stand_in.fail("dem_png", "html")
    result = tools.town("霞ヶ丘町", settings="out/settings.toml", output="out")
    assert not Path("out/data/rivers.gpkg").exists()
    assert not [text for text in result.warnings if "another command" in text]
    text = " ".join(pypdf.PdfReader("out/sheet.pdf").pages[0].extract_text().split())
    assert "Old title" not in text
    assert "In 100% of the cells the elevation is missing" in text
