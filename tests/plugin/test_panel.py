"""The panel in a real QGIS desktop on a screen of 1366 × 768, and the parts of the engine that serve it."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from helpers import ROOT, write
from stand_in import StandIn

from siteamp_geo import tools
from siteamp_geo.tools.municipal.answers import serve

pytestmark = pytest.mark.xdist_group("qgis")
# No news feed and no checks for updates. Whatever else QGIS might ask for goes to the stand-in, which refuses it.
PROFILE = """
[PythonPlugins]
siteamp_qgis=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugins]
automatically-check-for-updates=false
[qgis]
checkVersion=false
[proxy]
proxyEnabled=true
proxyType=HttpProxy
proxyHost=127.0.0.1
proxyPort={port}
"""


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    if not (shutil.which("qgis") and shutil.which("xvfb-run")):
        (pytest.fail if os.environ.get("SITEAMP_REQUIRE_QGIS") else pytest.skip)(
            "QGIS and xvfb-run are not installed"
        )
    return tools.plugin(output=tmp_path_factory.mktemp("panel") / "plugin.zip").files["plugin.zip"]


def in_desktop(work, plugin_zip, mirror, language, **plan):
    """Take the plan's steps in a new profile. Returns a function that gives what a step saw."""
    profile = work / "profiles/default"
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(profile / "python/plugins")
    for version in (3, 4):
        write(profile / f"QGIS/QGIS{version}.ini", PROFILE.format(port=mirror.rpartition(":")[2]))
    write(work / "plan.json", json.dumps(plan))
    variables = {
        **{name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "QT_"))},
        **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "SITEAMP_WORK"), str(work)),
        **dict.fromkeys(("LANG", "LC_ALL"), "C.UTF-8"),
        **dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1"),
        "PATH": "/usr/bin:/bin",
        "XDG_CACHE_HOME": str(work / "cache"),
        "SITEAMP_MIRROR": mirror,
        "SITEAMP_PYTHON": sys.executable,
    }
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -dpi 96"]
    qgis = ["qgis", "--nologo", "--noversioncheck", "--lang", language, "--profiles-path", work]
    script = ["--code", ROOT / "tests/in_qgis/panel.py"]
    done = subprocess.run(
        [*screen, *qgis, *script], env=variables, capture_output=True, text=True, timeout=1500
    )
    assert done.returncode == 0, done.stdout + done.stderr
    seen = json.loads((work / "panel.json").read_text(encoding="utf-8"))

    def outcome(step):
        assert "error" not in seen[step], seen[step]["error"]
        return seen[step]["value"]

    return outcome


def test_one_name_and_four_clicks_give_a_pdf(plugin_zip, stand_in, tmp_path):
    steps = ["newcomer", "explained", "every_answer"]
    saw = in_desktop(tmp_path / "地盤 work", plugin_zip, stand_in.url, "ja", steps=steps, place="平野市")
    seen = saw("newcomer")
    folder, layout = Path(seen["folder"]), seen["layout"]
    assert seen["clicks"] == 4
    assert folder.parent == tmp_path / "地盤 work/Documents/SiteAmp"
    pdf = (folder / "layout.pdf").read_bytes()
    assert b"/DCTDecode" not in pdf  # JPEG, which smears the classes
    [size] = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert sorted(float(points) * 25.4 / 72 for points in size) == pytest.approx([297, 420], abs=0.3)

    assert seen["offered"] == ["埼玉県平野市 (11201)"]
    assert (seen["size"], seen["scrolls"], saw("every_answer")) == ([1366, 728], False, [1366, 728, False])
    assert len(seen["progress"]) > 8
    assert seen["progress"] == sorted(seen["progress"])

    assert seen["group"].startswith("平野市 揺れやすさマップ")
    assert seen["crs"] == "EPSG:6691"
    filled = [layer for layer in seen["stack"] if layer[2] != "singleSymbol"]
    assert filled[0] == ["最大の計測震度", True, "singlebandpseudocolor"]
    assert len(seen["credits"]) == len(seen["stack"])
    assert all("国土地理院" in "".join(lines) for lines in seen["credits"])
    area = pd.read_csv(folder / "summary.csv")["area_km2"].sum()
    assert seen["table_shown"]
    assert [(row[0], row[-1]) for row in seen["table"]] == [
        ("合計", f"{area:.3f}"),
        ("平野市", f"{area:.3f}"),
    ]

    words = "".join(layout["texts"]).replace("\n", "")
    for part in (
        "平野市 揺れやすさマップ",
        "作成",
        "6強",
        "6.0以上6.5未満",
        "6.9",
        "地盤調査に代わる",
        "国土地理院",
    ):
        assert part in words
    assert (layout["bars"], layout["arrows"]) == (2, 1)
    assert {"地区の境界", "陰影起伏", "対象区域の外側", "最大の計測震度"} <= set(layout["layers"])
    # The town is 6.0 km from south to north, and should fill most of a map of 200 to 300 mm.
    assert 20_000 <= layout["scales"][0] <= 30_000

    told = saw("explained")
    assert f"(計測震度 {int(told['raster'] * 10 + 0.05) / 10})です" in told["inside"]
    assert "微地形区分" in told["inside"]
    assert "平野市" in told["outside"]
    assert "微地形区分" not in told["outside"]


@pytest.fixture(scope="module")
def saw(plugin_zip, invented_world, tmp_path_factory):
    steps = "lacking ambiguous own_layers canvas_and_file bad_file cancelled islands reopened engine_dies unloaded"
    with StandIn(invented_world) as server:
        return in_desktop(
            tmp_path_factory.mktemp("desktop"), plugin_zip, server.url, "en", steps=steps.split()
        )


def settings_of(folder):
    return tomllib.loads((Path(folder) / "settings.toml").read_text(encoding="utf-8"))


def test_a_lacking_answer_is_one_sentence_with_its_remedy(saw):
    remedies = (
        "Type",
        "add a map",
        "add one",
        "Choose the layer",
        "Draw on the map",
        "source file",
        "in Japanese",
    )
    for said, remedy in zip(saw("lacking"), remedies, strict=True):
        assert remedy in said
        assert said.count(".") == 1


def test_an_ambiguous_name_is_picked_from_a_list(saw):
    seen = saw("ambiguous")
    assert "pick yours from the list" in seen["said"]
    assert (seen["offered"], seen["folders"]) == (["埼玉県府中市 (11202)", "東京都府中市 (13206)"], [])
    assert list(gpd.read_file(Path(seen["folder"]) / "data/boundary.gpkg")["code"]) == ["13206"]


def test_a_selection_points_and_a_drawn_fault(saw):
    seen = saw("own_layers")
    folder = Path(seen["folder"])
    bounds = gpd.read_file(folder / "data/boundary.gpkg").total_bounds
    assert bounds == pytest.approx([139.503, 35.762, 139.513, 35.772])
    assert sorted(gpd.read_file(folder / "sites.gpkg")["avs30"]) == [150, 420]
    quakes = pd.read_csv(folder / "earthquakes.csv")
    assert quakes[["name", "magnitude"]].to_numpy().tolist() == [["Drawn fault", 6.2]]
    trace = gpd.read_file(folder / "layout/features.gpkg", layer="faults").total_bounds
    assert trace == pytest.approx([139.50, 35.72, 139.51, 35.81], abs=0.001)
    assert not seen["drawing"]
    assert {"faults", "borings"} <= set(seen["roles"])
    assert {"Assumed fault", "Boring site"} <= set(seen["texts"])
    assert all((folder / path).is_file() for path in settings_of(folder)["profiles"])


def test_the_canvas_and_a_source_file(saw):
    folder = Path(saw("canvas_and_file"))
    west, south, east, north = settings_of(folder)["bbox"]
    assert 139.48 < west < 139.503 < 139.513 < east < 139.54
    assert 35.74 < south < 35.762 < 35.772 < north < 35.79
    assert len(pd.read_csv(folder / "earthquakes.csv")) == 2
    assert settings_of(folder)["shaking"] == "ensemble"


def test_an_error_of_the_engine_names_no_option(saw):
    said, clean = saw("bad_file")
    assert all(part in said for part in ("points.csv", "fast", "Leave out rows"))
    assert "--" not in said
    assert clean


def test_cancel_leaves_nothing(saw):
    said, clean = saw("cancelled")
    assert (said.startswith("Stopped"), clean) == (True, True)


def test_a_far_island_has_a_map_of_its_own(saw):
    seen = saw("islands")
    assert (len(seen["scales"]), seen["bars"]) == (2, 4)
    assert {"Key map", "27.07°N 142.18°E"} <= set(seen["texts"])


def test_a_saved_project_keeps_its_result_and_its_layout(saw):
    shown_when_closed, new_layouts, said = saw("reopened")
    assert (shown_when_closed, new_layouts) == (False, 0)
    assert "layout_2.pdf" in said


def test_the_warm_engine_starts_again_and_ends_with_the_plugin(saw):
    assert saw("engine_dies")[0] == "埼玉県彩都市 (11100)"
    assert saw("unloaded") == {"warm": False, "docks": 0, "left": []}


def test_without_an_engine_and_without_a_network(plugin_zip, stand_in, tmp_path):
    stand_in.fail("", 403)
    saw = in_desktop(tmp_path, plugin_zip, stand_in.url, "en", steps=["no_engine", "offline"])
    hint, offered, reason, still_offered, goes_on = saw("no_engine")
    assert "installing" in hint
    assert "not installed" in reason
    assert (offered, still_offered, goes_on) == (True, False, True)
    said, names = saw("offline")
    assert "check the network" in said
    assert names == []


def answers_to(*questions):
    serve(
        [json.dumps({"id": number, **own}) for number, own in enumerate(questions)], stream := io.StringIO()
    )
    return sorted(map(json.loads, stream.getvalue().splitlines()), key=lambda answer: answer["id"])


def test_names_are_answered_from_one_download(stand_in):
    begun, one, several, misspelt, none = answers_to(
        {"ask": "complete", "text": "彩都"},
        *({"ask": "resolve", "text": text} for text in ("霞ケ丘", "府中", "平埜市", "Atlantis")),
    )
    assert [own["code"] for own in begun["places"]] == ["11100", "11101", "11102"]
    assert one["place"] == {"code": "11302", "name": "霞ヶ丘町", "full_name": "埼玉県霞ヶ丘町"}
    assert (several["place"], [own["code"] for own in several["places"]]) == (None, ["11202", "13206"])
    assert (misspelt["place"], misspelt["places"][0]["name"]) == (None, "平野市")
    assert (none["place"], none["places"]) == (None, [])
    assert len(stand_in.requests) == 1


def test_typing_does_not_keep_asking_a_service_that_fails(stand_in, tmp_path):
    stand_in.fail("", 403)
    first, second, resolved, explained = answers_to(
        *({"ask": "complete", "text": text} for text in ("平", "平野")),
        {"ask": "resolve", "text": "平野市"},
        {"ask": "explain", "folder": str(tmp_path), "at": "139.6,35.8"},
    )
    assert first["error"] == resolved["error"]
    assert second["places"] == []
    assert len(stand_in.requests) == 2
    assert "is not a folder that" in explained["error"]
