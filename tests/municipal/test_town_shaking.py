"""A town's map by each method of shaking, on the stand-in services."""

import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from helpers import band, write

from siteamp_geo import InputError, read_source, tools
from siteamp_geo.shaking.models import predict

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.xdist_group("town")]
FAULT = "name = 'Near fault'\nmagnitude = 7.2\ntype = 'crustal'\n[hypocentre]\nlon = 139.6\nlat = 35.88\ndepth = 9\n[[segment]]\nstrike = 0\ndip = 90\n"
LOG = (
    "site,lon,lat,top,bottom,vs,soil\nB-1,139.641,35.871,0,20,140,clay\nB-1,139.641,35.871,20,40,420,gravel\n"
)


def cells_of(folder):
    return gpd.read_file(f"{folder}/cells.gpkg").dropna(subset="avs30")


def explained(cell):
    """The explanation, whose last equation must give the map's intensity."""
    centre = cell.geometry.centroid
    text = tools.explain("out", at=f"{centre.x},{centre.y}").text
    factor, pgv = re.search(r"L = log\((?:([\d.]+) × )?([\d.]+)\)", text).groups()
    level = np.log10(float(factor or 1) * float(pgv))
    assert 2.002 + 2.603 * level - 0.213 * level**2 == pytest.approx(cell["intensity"], abs=0.005)
    return text


def test_a_town_by_the_ensemble(stand_in):
    tools.town(
        "平野市", earthquake=[write("fault.toml", FAULT)], shaking="ensemble", cell="250m", output="out"
    )
    cells = cells_of("out")
    own = cells[cells["earthquake"] == 2]
    lon, lat = np.array([point.centroid.coords[0] for point in own.geometry]).T
    alone = predict(
        "ensemble", read_source("fault.toml"), lon, lat, own["avs30"], ["pgv"], fault_type="crustal"
    )
    np.testing.assert_allclose(own["pgv"], alone.median["pgv"], rtol=1e-4)
    text = explained(own.iloc[0])
    assert "geometric mean of three models" in text
    assert "Si & Midorikawa" not in text
    assert json.loads(Path("out/basis.json").read_text(encoding="utf-8"))["shaking"] == "ensemble"

    # The change that the report foretells for J-SHIS's AVS30 is the one that `--model given` brings.
    tools.town(settings="out/settings.toml", model="given", output="given")
    both = cells.dropna(subset="jshis_avs30").set_index("mesh")
    change = (
        (cells_of("given").set_index("mesh")["intensity"] - both["intensity"])
        .groupby(both["landform"])
        .mean()
    )
    assert change.abs().max() > 0.02
    report = Path("out/report.html").read_text(encoding="utf-8")
    for value in change:
        assert f">{value:+.2f}<" in report

    tools.shake("fault.toml", model="ensemble", periods=[1], avs30="out/avs30.tif", output="fault")
    tools.publish(["fault"], boundary="out/data/boundary.gpkg", output="sheet")
    assert np.nanmax(band("sheet/intensity.tif")) == pytest.approx(cells["intensity_2"].max(), abs=1e-4)


@pytest.mark.parametrize(
    ("shaking", "bedrock", "words"),
    [("scenario", "fault", "from a finite fault"), ("scenario-ensemble", "ensemble", "from an ensemble")],
)
def test_a_town_by_soil_columns(stand_in, shaking, bedrock, words):
    given = {"earthquake": [write("fault.toml", FAULT)], "profiles": [write("log.csv", LOG)]}
    result = tools.town("平野市", **given, shaking=shaking, beneath=5.5, cell="250m", output="out")
    assert any("has no finite fault" in text for text in result.notes)
    cells = cells_of("out")
    assert "the log of the boring B-1" in explained(cells[cells["column"] == "boring:B-1"].iloc[0])
    assert "the generic one" in explained(cells[cells["column"] == "generic"].iloc[0])
    assert words in explained(cells.iloc[0])
    tools.scenario(
        "fault.toml",
        bedrock_motion=bedrock,
        avs30="out/avs30.tif",
        profiles=["log.csv"],
        periods=[1],
        output="alone",
    )
    alone = band("alone/motion.tif", 3)
    np.testing.assert_allclose(np.sort(alone[np.isfinite(alone)]), np.sort(cells["intensity_2"]), atol=0.002)


def test_soil_columns_need_a_fault(stand_in):
    with pytest.raises(InputError, match="needs a fault"):
        tools.town("平野市", shaking="scenario", output="out")
