"""The built plugin in real QGIS. With SITEAMP_REQUIRE_QGIS set, as in CI, a missing QGIS is a failure."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simulation
from helpers import ROOT, band, table, write, write_raster

from siteamp_geo import tools
from siteamp_geo.tools.catalogue import COMMANDS

pytestmark = pytest.mark.xdist_group("qgis")
SYSTEM_PYTHON = os.environ.get("SITEAMP_QGIS_PYTHON", "/usr/bin/python3")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    if not (shutil.which("qgis") and shutil.which("xvfb-run")):
        (pytest.fail if os.environ.get("SITEAMP_REQUIRE_QGIS") else pytest.skip)(
            "QGIS and xvfb-run are not installed"
        )
    folder = tmp_path_factory.mktemp("qgis") / "地盤 work"
    tools.plugin(output=folder / "plugin.zip")
    zipfile.ZipFile(folder / "plugin.zip").extractall(folder / "profiles/default/python/plugins")
    return folder


def environment(work, **more):
    """QGIS must find its own Python first. The poisoned variables must never reach the engine."""
    poison = write(
        work / "poison/pyarrow.py", "raise SystemExit('the PYTHONPATH of QGIS reached the engine')"
    ).parent
    settings = {
        "HOME": str(work),
        "XDG_RUNTIME_DIR": str(work),
        "LANG": "C.UTF-8",
        "LC_ALL": "C.UTF-8",
        "PYTHONPATH": str(poison),
        "PATH": "/usr/bin:/bin",
    }
    return {**os.environ, **settings, "QGIS_CUSTOM_CONFIG_PATH": str(work), **more}


@pytest.fixture(scope="module")
def jobs(work, demo):
    """Each tool's arguments as a script gives them, and which Processing box takes an input that has several."""
    source, noise = (
        demo / "input",
        write(
            work / "noise.csv",
            pd.DataFrame(np.random.default_rng(0).normal(size=(4000, 3)), columns=["EW", "NS", "UD"]).to_csv(
                index=False
            ),
        ),
    )
    network, records, log = (
        simulation.write_network(work / "network", events=4, stations=3)[0],
        source / "records",
        source / "array_profile.csv",
    )
    return {
        "demo": {"inputs_only": True},
        "zone": {
            "profiles": source / "borings.csv",
            "landform_file": source / "landform.csv",
            "elevation": source / "elevation.tif",
            "model": "fm2003",
        },
        "sites": {"profiles_file": source / "borings.csv", "vsb": 700, "all_boundaries": True},
        "mesh": {
            "landform": source / "landform.csv",
            "scheme": "jshis",
            "elevation": source / "elevation.tif",
            "rivers": source / "rivers.gpkg",
            "cell": "500m",
        },
        "join": {"sites": demo / "sites.csv", "mesh": demo / "mesh.csv"},
        "fit": {"joined": demo / "joined.gpkg", "method": "paper", "folds": 2},
        "map": {
            "mesh": demo / "mesh.csv",
            "model_folder": demo / "fit",
            "sites": demo / "sites.csv",
            "reference_vs": 400,
        },
        "shake": {"source": source / "source.toml", "avs30": demo / "map/avs30.tif"},
        "scenario": {
            "source": source / "source.toml",
            "sites": demo / "sites.csv",
            "periods": "0.2,2",
            "bedrock_depth": "800",
        },
        "correct": {"motion": demo / "scenario", "observed": source / "observed.csv", "method": "kriging"},
        "transfer": {"profiles": log, "damping": 0.05},
        "spectra": {"records": records, "component": "rotd50"},
        "ratio": {"records": records, "profiles": log},
        "hv": {"records_file": noise, "dt": 0.05, "window": 20},
        "niom": {"records": records, "profiles": log},
        "coda": {"records": network, "reference": "S01"},
        "invert": {"records": network, "bands": "1,2"},
        "check": {"file": demo / "mesh.csv"},
        "crosswalk": {"scheme": "gsi"},
        "openquake": {"avs30": demo / "map/avs30.tif"},
        "plugin": {},
    }


def output_of(name, folder):
    kind = next((p.kind for p in getattr(tools, name).parameters if p.name == "output"), None)
    return (
        {}
        if kind is None
        else {
            "output": folder
            / name
            / ("out" if kind == "output_folder" else "out.zip" if name == "plugin" else "out.csv")
        }
    )


@pytest.fixture(scope="module")
def case(work, demo, jobs):
    boxes = {
        name: {
            key.upper(): str(value) if isinstance(value, Path) else value
            for key, value in (values | output_of(name, work / "qgis")).items()
        }
        for name, values in jobs.items()
    }
    old = write(work / "old_python", "#!/bin/sh\necho 0.0.1\n")
    old.chmod(0o755)
    bare = write_raster(work / "bare.tif", np.full((120, 120), 12.5, np.float32), 141.5, 35.25, crs=None)
    write(
        work / "jobs.json",
        json.dumps({"demo": str(demo), "tools": boxes, "old_engine": str(old), "bare_raster": str(bare)}),
    )
    variables = environment(work, QT_QPA_PLATFORM="offscreen", SITEAMP_PYTHON=sys.executable)
    done = subprocess.run(
        [SYSTEM_PYTHON, ROOT / "tests/in_qgis/cases.py", work],
        env=variables,
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert (work / "results.json").exists(), done.stderr
    results = json.loads((work / "results.json").read_text(encoding="utf-8"))

    def outcome(name):
        assert "error" not in results[name], results[name]["error"]
        return results[name]["value"]

    return outcome


def test_every_command_is_an_algorithm_with_real_parameter_types(case, jobs):
    found = case("algorithms")
    assert set(found) == set(COMMANDS) == set(jobs)
    for name in COMMANDS:
        assert {parameter.name.upper() for parameter in getattr(tools, name).parameters} <= set(found[name])
    kinds = [
        found["mesh"][name]
        for name in ("LANDFORM", "LANDFORM_RASTER", "FIELD", "BBOX", "CELL", "CRS", "OUTPUT")
    ]
    assert kinds == ["source", "raster", "field", "extent", "enum", "crs", "vectorDestination"]


@pytest.mark.parametrize("name", COMMANDS)
def test_an_algorithm_gives_the_commands_numbers(case, jobs, work, name):
    outcome = case("every_tool")[name]
    values = {key.removesuffix("_file").removesuffix("_folder"): value for key, value in jobs[name].items()}
    result = getattr(tools, name)(**values, **output_of(name, work / "direct"))
    if result.text:
        assert outcome == result.text.strip()
        return
    assert outcome[-1] == 100
    compared = [path for path in result.files.values() if path.suffix in (".csv", ".tif", ".zip")]
    assert compared
    for path in compared:
        twin = work / "qgis" / path.relative_to(work / "direct")
        if path.suffix == ".tif":
            np.testing.assert_array_equal(band(twin), band(path))
        else:
            assert twin.read_bytes() == path.read_bytes()


def test_progress_moves(case):
    steps = case("every_tool")["zone"]
    assert len(steps) > 8
    assert steps == sorted(steps)


def test_selections_memory_layers_filters_and_encodings(case, demo):
    sites = table(demo / "sites.csv").set_index("site")
    assert case("selection") == pytest.approx(sites["avs30"][:2].to_dict())
    assert case("memory_layer_in_another_crs") == pytest.approx(
        sites[["lon", "lat", "avs30"]].iloc[0].tolist()
    )
    assert case("filtered_geopackage_sublayer") == [len(sites), ["B003"]]
    assert case("delimited_text_in_cp932") == [{"高橋": pytest.approx(300)}] * 2
    assert case("raster_with_an_assigned_crs_and_an_extent") == [12.5] * 96


def test_awkward_layers(case, demo):
    assert case("names_that_geopackage_refuses") == {"A": 200}
    assert 48 <= case("a_circle").count("fan") <= 80  # its area in cells, and that of a box around it
    assert case("first_of_two_layers") == pytest.approx(table(demo / "mesh.csv")["river_distance"][0])


def test_layers_are_exported_on_a_background_thread(case, demo):
    errors, warning, output = case("in_the_background")
    assert (errors, "Only the first is read" in warning) == ([], True)
    cells = table(output)
    assert cells["elevation"].max() == pytest.approx(np.nanmax(band(demo / "scenario/motion.tif")), abs=0.1)
    assert cells["river_distance"].notna().all()


def test_pip_gets_the_proxy_of_qgis(case):
    assert case("proxy") == [{}, {"PIP_PROXY": "http://a%40b:c%2Fd@127.0.0.1:8080"}]


def test_a_saved_model_chains_three_tools(case, demo, here):
    tools.mesh(demo / "input/landform.csv", elevation=[demo / "input/elevation.tif"], output="mesh.gpkg")
    tools.map("mesh.gpkg", model="mm1995", output="map")
    tools.shake(demo / "input/source.toml", avs30="map/avs30.tif", output="shake")
    np.testing.assert_array_equal(band(case("chained_model")), band("shake/motion.tif"))


def test_landforms_from_a_folder(case):
    assert case("landform_folder") == ["loam_terrace", "delta"]


def test_results_load_named_and_styled(case):
    renderer, label, *points = case("loaded_layers")
    assert renderer == "singlebandpseudocolor"
    assert label.endswith("cm/s")
    assert points == ["EPSG:6668", 320, True]
    assert case("loaded_tables") == {
        "A": "AVS30 180 – 210 m/s",
        "B": "other, or no value",
        "fan": "fan",
        "delta": "delta",
    }


def test_cancel_ends_the_engine_and_leaves_no_output(case):
    message, *left = case("cancel")
    assert "Cancelled" in message
    assert left == [0, []]


def test_errors_are_one_clear_message(case):
    bad, empty = case("bad_input")
    assert "bad.csv, row 2, column vs: '0.15' looks like km/s" in bad
    assert "Traceback" not in bad
    assert "Borings is needed" in empty
    for message, expected in zip(
        case("missing_or_wrong_engine"),
        ("is not installed", "is not a Python that has", "version 0.0.1"),
        strict=True,
    ):
        assert expected in message


def test_japanese_and_unloading(case):
    assert case("japanese") == ["増幅率マップ", "基盤の S 波速度 (m/s)", "AVS30、"]
    assert case("unloading") == []


def test_groups_keep_their_ids(case):
    assert case("groups") == ["amplification_maps", "records", "scenario_shaking", "start_here", "utilities"]


def test_a_japanese_qgis_gets_the_engines_errors_in_japanese(case):
    bad, empty = case("japanese_engine")
    assert all(part in bad for part in ("bad.csv", "0.15", "km/s", "ください"))
    assert "looks like" not in bad
    assert "を指定してください" in empty


def test_legends_follow_the_language(case):
    tables, intensities = case("japanese_legends")
    assert [tables[key] for key in ("fan", "delta", "B")] == [
        "扇状地",
        "デルタ・後背湿地",
        "その他、または値なし",
    ]
    assert {"震度 4", "震度 5弱", "震度 6強"} <= set(intensities)


def test_qgis_process(work, demo):
    program = (
        shutil.which("qgis_process.bin") or "qgis_process"
    )  # Debian 12's wrapper passes a flag that it rejects
    variables = environment(work, QT_QPA_PLATFORM="offscreen", SITEAMP_PYTHON=sys.executable)
    for arguments in (
        ["plugins", "enable", "siteamp_qgis"],
        ["run", "siteamp:sites", "--", f"PROFILES={demo}/input/borings.csv", f"OUTPUT={work}/process.csv"],
    ):
        done = subprocess.run(
            [program, *arguments], env=variables, capture_output=True, text=True, timeout=300
        )
    assert (work / "process.csv").exists(), done.stdout + done.stderr
    assert (work / "process.csv").read_bytes() == (demo / "sites.csv").read_bytes()


@pytest.mark.install
def test_a_new_user_installs_the_zip_and_runs_the_demo(work):
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1400x900x24",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        work / "empty",
        "--code",
        ROOT / "tests/in_qgis/desktop.py",
    ]
    variables = {
        name: value
        for name, value in environment(work, SITEAMP_WORK=str(work), HOME=str(Path.home())).items()
        if name not in ("SITEAMP_PYTHON", "QGIS_CUSTOM_CONFIG_PATH")
    }
    subprocess.run(command, env=variables, capture_output=True, timeout=2400)
    seen = json.loads((work / "desktop.json").read_text(encoding="utf-8"))
    assert "error" not in seen, seen["error"]
    assert "not installed" in seen["asked"]
    assert "Cancelled" in seen["stopped"]
    assert "is ready" in seen["installed"], seen["log"]
    assert seen["layers"]["ARV (synthetic)"] == "singlebandpseudocolor"
    points, top, *hidden = seen["stack"]
    assert (points[0], top) == ("Borings (synthetic)", ["ARV (synthetic)", True])
    assert not any(legend_is_open for _, legend_is_open in hidden)
    assert (len(seen["layers"]), seen["reports"], seen["left"]) == (5, ["report.html"], [])
