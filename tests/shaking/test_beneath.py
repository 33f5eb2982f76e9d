"""The earthquake beneath every place, the older intensity formula, and what a map says of its earthquake."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from helpers import FAULT_SOURCE, band, table, write, write_raster

import siteamp_geo
from siteamp_geo import InputError, tools
from siteamp_geo.shaking.attenuation import base_pgv
from siteamp_geo.shaking.hazard import Beneath, Earthquake

pytestmark = pytest.mark.usefixtures("here")
AVS30, INTENSITIES = [150.0, 200, 400, 600], [6.32, 6.17, 5.81, 5.59]
SITES = "site,lon,lat,avs30\nA,139.5,35.7,150\nB,131,33,200\nC,141,43,400\nD,139.6,35.6,600\n"


def described(folder):
    with rasterio.open(f"{folder}/motion.tif") as raster:
        return json.loads(raster.tags()["earthquake"])


def test_the_usual_earthquake_gives_the_check_figures_on_cells_and_at_sites():
    usual = Beneath(6.9)
    assert usual.magnitude == pytest.approx(6.6, abs=0.005)
    assert base_pgv(usual.magnitude, usual.centre_depth, usual.distance) == pytest.approx(38.6, abs=0.06)
    result = tools.shake(
        beneath=6.9, avs30=write_raster("a.tif", [AVS30]), sites=write("s.csv", SITES), output="out"
    )
    assert band("out/motion.tif", 2)[0] == pytest.approx(INTENSITIES, abs=0.006)
    assert list(table("out/motion.csv")["intensity"]) == pytest.approx(INTENSITIES, abs=0.006)
    assert sum("is an assumption" in note for note in result.notes) == 1
    earthquake = Earthquake.from_dict(described("out"))
    assert earthquake == Earthquake.of(usual)
    assert earthquake.describe().startswith("Mj 6.9 directly beneath every place (Mw 6.6, crustal")


def test_distance_and_depth_are_options():
    tools.shake(beneath=6.9, beneath_distance=10, beneath_depth=15, sites=write("s.csv", SITES), output="far")
    tools.shake(beneath=6.9, sites="s.csv", output="near")
    spread = 0.0028 * 10 ** (6.6011 / 2)
    ratio = 10 ** (0.0038 * 5 - 0.002 * 6) * (4 + spread) / (10 + spread)
    assert list(table("far/motion.csv")["pgv"] / table("near/motion.csv")["pgv"]) == pytest.approx(
        [ratio] * 4
    )


@pytest.mark.parametrize(
    "given",
    [{}, {"source": "q.toml", "beneath": 6.9}, {"source": "q.toml", "beneath_depth": 5}, {"beneath": 69}],
)
def test_there_is_exactly_one_earthquake(given):
    write("q.toml", FAULT_SOURCE)
    with pytest.raises(InputError, match="--beneath"):
        tools.shake(**given, sites=write("s.csv", SITES), output="out")
    assert not Path("out").exists()


def test_the_older_formula_and_the_earthquake_outlast_a_correction():
    ground, sites = (
        write_raster("a.tif", np.full((60, 40), 250.0)),
        "site,lon,lat\nA,139.51,35.74\nB,139.6,35.7\n",
    )
    source = write("q.toml", "name = '立川'\n" + FAULT_SOURCE)
    tools.shake(source, avs30=ground, sites=write("s.csv", sites), intensity_formula="mfm1999", output="old")
    seen = "site,lon,lat,pgv\nP,139.52,35.73,30\nQ,139.61,35.72,35\nR,139.55,35.64,50\nS,139.61,35.63,60\n"
    tools.correct("old", write("seen.csv", seen), output="new")
    for folder in ("old", "new"):
        raster, rows = f"{folder}/motion.tif", table(f"{folder}/motion.csv")
        assert band(raster, 2) == pytest.approx(2.68 + 1.72 * np.log10(band(raster)), abs=1e-5)
        assert list(rows["intensity"]) == pytest.approx(list(2.68 + 1.72 * np.log10(rows["pgv"])))
    assert described("new") == described("old")
    assert described("new").items() >= {"name": "立川", "kind": "fault", "formula": "mfm1999"}.items()


def test_a_scenario_describes_its_earthquake_and_invents_no_jma_magnitude():
    tools.scenario(write("q.toml", FAULT_SOURCE), avs30=write_raster("a.tif", [[300.0]]), output="out")
    earthquake = Earthquake.from_dict(described("out"))
    assert (earthquake.method, earthquake.magnitude, earthquake.jma_magnitude) == ("scenario", 6.2, None)
    [(lon, lat)] = earthquake.outlines()
    assert (lon[:4].mean(), lat[:4].mean()) == pytest.approx((139.6, 35.6), abs=1e-3)


def test_the_library_takes_both():
    points = gpd.GeoDataFrame(
        {"avs30": AVS30}, geometry=gpd.points_from_xy([139, 140, 141, 142], [36] * 4), crs=6668
    )
    assert list(siteamp_geo.quick_motion(Beneath(6.9), points)["intensity"]) == pytest.approx(
        INTENSITIES, abs=0.006
    )
    older = siteamp_geo.quick_motion(Beneath(6.9), points, formula="mfm1999")
    assert list(older["intensity"]) == pytest.approx(list(2.68 + 1.72 * np.log10(older["pgv"])))
    with pytest.raises(InputError, match="mfm1999"):
        siteamp_geo.quick_motion(Beneath(6.9), points, formula="old")
    with pytest.raises(InputError, match="jma_magnitude"):
        Beneath(float("nan"))
